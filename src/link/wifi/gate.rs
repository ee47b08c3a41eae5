//! DCC's gatekeeper (ETSI TS 102 687): frames wait before the MAC, and pass one at a time.

use super::{Event, Mac};
use crate::base::{NodeId, Time, random};
use crate::link::congestion::{CongestionSettings, Dcc, WINDOW};
use crate::link::{Frame, Notice, Purpose};
use rand::RngExt;
use std::collections::VecDeque;

pub(super) struct Gates<T> {
    first_state: Dcc,
    /// By node; `None` while it is absent.
    gates: Vec<Option<Box<Gate<T>>>>,
    phases: random::Stream,
}

struct Gate<T> {
    dcc: Dcc,
    /// From the most urgent access category down, and in each the urgent frames first.
    waiting: [VecDeque<Frame<T>>; 8],
    /// When the latest frame passed, and for how long it is on the air.
    passed: Time,
    airtime: Time,
    opens: Time,
    /// What the MAC's retries have used up since; the gate stays shut for that much longer.
    owed: Time,
    /// The first pause is longer by this share. Else nodes that start together with frames waiting
    /// would stay in step for ever, as real ones, which start at any time, do not.
    stagger: f64,
    /// Events for other times than these are stale.
    wakes: Time,
    measures: Time,
    /// The node's busy time at the last measurement; `None` before its first whole window.
    busy: Option<Time>,
}

impl<T> Gate<T> {
    /// The interval has changed from `before`.
    fn revise(&mut self, before: Time, now: Time) {
        let interval = self.dcc.interval(self.airtime);
        if self.dcc.is_adaptive() {
            // Annex B: the new duty cycle applies to what is left of the pause.
            let left = (self.opens + std::mem::take(&mut self.owed) - now).max(Time::ZERO);
            self.opens = now + left.scaled(interval.secs() / before.secs());
        } else {
            self.opens = self.passed + interval;
        }
    }
}

impl<T: Clone> Mac<T> {
    pub fn control_congestion(&mut self, settings: &CongestionSettings, seed: u64) {
        let phases = random::stream(seed, "dcc-phase");
        self.gates =
            Dcc::new(settings).map(|first_state| Gates { first_state, gates: Vec::new(), phases });
    }

    pub fn dcc_interval(&self, node: NodeId, airtime: Time) -> Option<Time> {
        Some(self.gates.as_ref()?.gates[node.index()].as_ref()?.dcc.interval(airtime))
    }

    /// Drops the frames that wait there.
    pub(super) fn remove_gate(&mut self, node: NodeId) {
        self.gates.iter_mut().for_each(|all| all.gates[node.index()] = None);
    }

    fn gate(&mut self, node: NodeId) -> Option<&mut Gate<T>> {
        self.gates.as_mut()?.gates.get_mut(node.index())?.as_deref_mut()
    }

    pub(super) fn add_gate(&mut self, node: NodeId, now: Time) {
        let Some(Gates { first_state, gates, phases }) = &mut self.gates else { return };
        // Adaptive stations share a clock, on which they pair their measurements.
        let pair = 2 * WINDOW.nanos();
        let (measures, stagger) = match first_state.is_adaptive() {
            true => (Time::from_nanos((now.nanos() + pair - 1) / pair * pair), phases.random()),
            false => (now + WINDOW.scaled(phases.random()), 0.0),
        };
        gates.resize_with(gates.len().max(node.index() + 1), || None);
        gates[node.index()] = Some(Box::new(Gate {
            dcc: *first_state,
            waiting: Default::default(),
            passed: now,
            airtime: Time::ZERO,
            opens: now,
            owed: Time::ZERO,
            stagger,
            wakes: Time::NEVER,
            measures,
            busy: None,
        }));
        self.events.push(measures, Event::Measure(node));
    }

    /// A beacon takes the place of the one before it, which is given back.
    pub(super) fn enqueue_at_gate(
        &mut self,
        node: NodeId,
        frame: Frame<T>,
        now: Time,
    ) -> Result<(), Frame<T>> {
        let category = if self.settings.edca { frame.category as usize } else { 0 };
        let capacity = self.settings.queue;
        let Some(gate) = self.gate(node) else { return Err(frame) };
        let queue = &mut gate.waiting[2 * category + usize::from(!frame.urgent)];
        let is_beacon = |frame: &Frame<T>| frame.purpose == Purpose::Beacon;
        if is_beacon(&frame) {
            if let Some(outdated) = queue.iter_mut().find(|waiting| is_beacon(waiting)) {
                return Err(std::mem::replace(outdated, frame));
            }
        } else if queue.len() >= capacity {
            return Err(frame);
        }
        queue.push_back(frame);
        self.wake_gate(node, now);
        Ok(())
    }

    pub(super) fn withdraw_at_gate(
        &mut self,
        node: NodeId,
        mut unwanted: impl FnMut(&Frame<T>) -> bool,
    ) -> Vec<Frame<T>> {
        let mut withdrawn = Vec::new();
        for queue in self.gate(node).into_iter().flat_map(|gate| &mut gate.waiting) {
            for _ in 0..queue.len() {
                match queue.pop_front() {
                    Some(frame) if unwanted(&frame) => withdrawn.push(frame),
                    kept => queue.extend(kept),
                }
            }
        }
        withdrawn
    }

    /// Call after anything that may change when the node's next frame passes.
    fn wake_gate(&mut self, node: NodeId, now: Time) {
        let Some(gate) = self.gate(node) else { return };
        let due = (gate.opens + gate.owed).max(now);
        if gate.waiting.iter().any(|queue| !queue.is_empty())
            && std::mem::replace(&mut gate.wakes, due) != due
        {
            self.events.push(due, Event::GateOpens(node));
        }
    }

    pub(super) fn on_gate_opens(&mut self, node: NodeId, now: Time) {
        let timing = self.timing;
        let Some(gate) = self.gate(node).filter(|gate| gate.wakes == now) else { return };
        gate.wakes = Time::NEVER;
        let Some(frame) = gate.waiting.iter_mut().find_map(VecDeque::pop_front) else { return };
        gate.airtime = timing.airtime(frame.bytes, frame.bitrate_kbps);
        (gate.passed, gate.opens) = (now, now + gate.dcc.interval(gate.airtime));
        gate.owed = (gate.opens - now).scaled(std::mem::take(&mut gate.stagger));
        self.wake_gate(node, now);
        if let Err(frame) = self.contend(node, frame, now) {
            self.notices.push(Notice::Done { from: node, frame, success: false });
        }
    }

    /// The MAC repeats a frame without asking the gate, which makes up for it afterwards.
    pub(super) fn charge_retry(&mut self, node: NodeId, frame: &Frame<T>, now: Time) {
        let timing = self.timing;
        let Some(gate) = self.gate(node) else { return };
        gate.owed += gate.dcc.interval(timing.airtime(frame.bytes, frame.bitrate_kbps));
        self.wake_gate(node, now);
    }

    pub(super) fn on_measure(&mut self, node: NodeId, now: Time) {
        let busy = self.busy_time(node, now);
        let Some(gate) = self.gate(node).filter(|gate| gate.measures == now) else { return };
        gate.measures += WINDOW;
        if let Some(before) = gate.busy.replace(busy) {
            let interval = gate.dcc.interval(gate.airtime);
            gate.dcc.on_measured((busy - before).secs() / WINDOW.secs());
            if gate.airtime > Time::ZERO && gate.dcc.interval(gate.airtime) != interval {
                gate.revise(interval, now);
                self.wake_gate(node, now);
            }
        }
        self.events.push(now + WINDOW, Event::Measure(node));
    }
}
