//! IEEE 802.11 channel access outside a BSS: DCF or EDCA, ACKs, retries and queues.

mod access;
mod exchange;
mod gate;
mod station;
mod stations;
mod timing;

pub(crate) use timing::{ACK_BYTES, Timing};

use super::{Access, Frame, MacSettings, Notice};
use crate::base::motion::Motion;
use crate::base::prefetch::prefetch;
use crate::base::queue::EventQueue;
use crate::base::random::{self, Stream};
use crate::base::slots::Slots;
use crate::base::{NodeId, Time};
use crate::radio::{Aftermath, Radio, Signal};
use access::Sense;
use exchange::Transmission;
use gate::Gates;
use station::Station;
use stations::Stations;

const LLC_BYTES: u32 = 8;

/// The MACs of all nodes, and the medium between them.
pub(super) struct Mac<T> {
    pub timing: Timing,
    settings: MacSettings,
    pub radio: Box<dyn Radio>,
    /// What the last step brought. The caller empties it.
    pub notices: Vec<Notice<T>>,
    eifs_extra: Time,
    ack_exchange: Time,
    senses: Vec<Sense>,
    stations: Stations<T>,
    /// Under DCC.
    gates: Option<Gates<T>>,
    on_air: Slots<Transmission<T>>,
    events: EventQueue<Event>,
    random: Stream,
    turned_busy: Vec<NodeId>,
    aftermath: Aftermath,
    /// The signal that ended last.
    ended: Option<Signal>,
}

#[derive(Clone, Copy)]
enum Event {
    Access(NodeId),
    Timed(NodeId),
    End(u32),
    AckDue { from: NodeId, to: NodeId },
    AckTimeout(NodeId),
    GateOpens(NodeId),
    Measure(NodeId),
}

impl<T: Clone> Mac<T> {
    pub fn new(settings: MacSettings, timing: Timing, radio: Box<dyn Radio>, seed: u64) -> Self {
        Self {
            stations: Stations::new(timing.contention(settings.edca)),
            eifs_extra: timing.eifs_extra(),
            ack_exchange: timing.ack_exchange(),
            timing,
            settings,
            radio,
            notices: Vec::new(),
            senses: Vec::new(),
            gates: None,
            on_air: Slots::default(),
            events: EventQueue::default(),
            random: random::stream(seed, "backoff"),
            turned_busy: Vec::new(),
            aftermath: Aftermath::default(),
            ended: None,
        }
    }

    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.senses.resize(motion.node_count(), Sense::default());
        self.stations.make_room(motion.node_count());
        self.radio.begin_epoch(motion);
    }

    pub fn switch_on(&mut self, node: NodeId, now: Time) {
        self.stations.add(node);
        self.add_gate(node, now);
        let sense = &mut self.senses[node.index()];
        sense.idle_from = sense.idle_from.max(now);
    }

    /// Drops the node's queues. A frame that it has on the air still ends as usual.
    pub fn switch_off(&mut self, node: NodeId) {
        self.stations.remove(node);
        self.remove_gate(node);
        self.senses[node.index()].contending = false;
    }

    /// The MAC header, LLC and FCS of a data frame.
    pub fn overhead_bytes(&self) -> u32 {
        LLC_BYTES + if self.settings.edca { 30 } else { 28 }
    }

    /// Of data frames, and of other broadcasts.
    pub fn rates_kbps(&self) -> [u32; 2] {
        [self.timing.data_kbps, self.timing.basic_kbps]
    }

    /// `node` is about to send.
    pub fn prefetch(&self, node: NodeId) {
        prefetch(&self.senses[node.index()]);
        self.stations.prefetch(node);
        self.radio.prefetch(node);
    }

    /// Gives the frame back if its queue is full.
    pub fn enqueue(&mut self, node: NodeId, frame: Frame<T>, now: Time) -> Result<(), Frame<T>> {
        // Frames outside the queue answer others as an ACK does, and pass as it does.
        match self.gates.is_some() && !matches!(frame.access, Access::After(_)) {
            true => self.enqueue_at_gate(node, frame, now),
            false => self.contend(node, frame, now),
        }
    }

    fn contend(&mut self, node: NodeId, frame: Frame<T>, now: Time) -> Result<(), Frame<T>> {
        let sense = self.senses[node.index()];
        let Some(station) = self.stations.activate(node) else { return Err(frame) };
        if let Access::After(delay) = frame.access {
            station.timed.push((now + delay, frame));
            self.events.push(now + delay, Event::Timed(node));
            return Ok(());
        }
        let index = if self.settings.edca { frame.category as usize } else { 0 };
        let in_exchange = station.exchange.as_ref().is_some_and(|exchange| exchange.queue == index);
        let queue = &mut station.queues[index];
        queue.insert(frame, self.settings.queue)?;
        if queue.frames.len() == 1 && !in_exchange {
            let idle_from = if sense.busy { Time::NEVER } else { sense.idle_from };
            queue.on_first_frame(now, idle_from, self.timing.slot, &mut self.random);
            self.schedule_access(node, now);
        }
        Ok(())
    }

    /// Takes back the waiting frames for which `unwanted` holds. One that is on the air or waits
    /// for its ACK is past recall.
    pub fn withdraw(
        &mut self,
        node: NodeId,
        now: Time,
        mut unwanted: impl FnMut(&Frame<T>) -> bool,
    ) -> Vec<Frame<T>> {
        let mut withdrawn = self.withdraw_at_gate(node, &mut unwanted);
        let Some(station) = self.stations.active(node) else { return withdrawn };
        let timed = station.timed.extract_if(.., |(_, frame)| unwanted(frame));
        withdrawn.extend(timed.map(|(_, frame)| frame));
        for (index, queue) in station.queues.iter_mut().enumerate() {
            let mut first_withdrawn = false;
            for place in 0..queue.frames.len() {
                let Some(frame) = queue.frames.pop_front() else { break };
                if unwanted(&frame) {
                    first_withdrawn |= place == 0;
                    withdrawn.push(frame);
                } else {
                    queue.frames.push_back(frame);
                }
            }
            if first_withdrawn
                && station.exchange.as_ref().is_none_or(|exchange| exchange.queue != index)
            {
                queue.restart(now, &mut self.random);
            }
        }
        self.schedule_access(node, now);
        withdrawn
    }

    /// For how long in all the node has sent or sensed a signal.
    pub fn busy_time(&self, node: NodeId, now: Time) -> Time {
        let sense = &self.senses[node.index()];
        if sense.busy { sense.busy_balance + now } else { sense.busy_balance }
    }

    /// The nodes that decoded the frame that ended last.
    pub fn receivers(&self) -> &[NodeId] {
        &self.aftermath.decoded
    }

    /// Appends the nodes that would have decoded the frame that ended last on a quiet channel.
    pub fn audible(&self, nodes: &mut Vec<NodeId>) {
        self.ended.iter().for_each(|signal| self.radio.audible(signal, nodes));
    }

    pub fn airings(&self) -> impl Iterator<Item = [Time; 2]> {
        self.ended.iter().map(|signal| [signal.start, signal.end])
    }

    pub fn next_time(&self) -> Time {
        self.events.next_time()
    }

    /// Handles the next event.
    pub fn step(&mut self, motion: &Motion) {
        let Some((now, event)) = self.events.pop() else { return };
        match event {
            Event::Access(node) => self.on_access(motion, node, now),
            Event::Timed(node) => self.on_timed(motion, node, now),
            Event::End(key) => self.on_end(key, now),
            Event::AckDue { from, to } => self.on_ack_due(motion, from, to, now),
            Event::AckTimeout(node) => self.conclude_unicast(node, false, now),
            Event::GateOpens(node) => self.on_gate_opens(node, now),
            Event::Measure(node) => self.on_measure(node, now),
        }
    }

    fn station(&mut self, node: NodeId) -> &mut Station<T> {
        self.stations.active(node).expect("a node that contends has a station")
    }
}
