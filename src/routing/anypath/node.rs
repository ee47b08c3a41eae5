//! One node of `saf` or `lla`: its beacons, its updates and the packets that wait at it.

use super::labels::Taken;
use super::links::Links;
use super::message::{
    AnypathMessage, Beacon, Entry, MOST_ENTRIES_IN_BEACON, MOST_ENTRIES_IN_UPDATE,
};
use super::relay::{Candidacy, Exchange};
use super::routes::Routes;
use super::settings::{Parameters, Variant};
use crate::base::{NodeId, Time};
use crate::routing::shared::buffer::{PacketBuffer, Waiting};
use crate::routing::upkeep::{Past, Round, Upkeep};
use crate::routing::{
    BeaconClock, Context, Frame, Loss, Outgoing, Packet, Protocol, TransmitResult,
};
use std::marker::PhantomData;

/// Keeps apart the updates of neighbours that heard the same frame.
const UPDATE_JITTER: Time = Time::from_millis(10);
const BUFFER_CHECK_INTERVAL: Time = Time::from_millis(100);
/// For how many buffer times a packet's id is remembered.
const SEEN_BUFFER_TIMES: f64 = 4.0;

pub(in crate::routing) struct Anypath<V> {
    pub(super) parameters: Parameters,
    pub(super) links: Links,
    pub(super) routes: Routes,
    /// Each with its `mode` for `hops.csv`.
    pub(super) buffer: PacketBuffer<&'static str>,
    /// The one packet that this node is sending.
    pub(super) exchange: Option<Exchange>,
    /// The number of the latest data frame.
    pub(super) exchange_number: u8,
    pub(super) candidacies: Vec<Candidacy>,
    pub(super) taken: Taken,
    clock: BeaconClock,
    checks_buffer: bool,
    variant: PhantomData<V>,
}

pub(in crate::routing) enum Timer {
    Beacon,
    Update,
    CheckBuffer,
    /// A packet has waited for all of `routing.hold`.
    HoldOver,
    /// This forwarder's turn to acknowledge a sender's exchange.
    AckSlot(NodeId, u8),
    /// The slots of a sender's exchange are over.
    Decide(NodeId, u8),
    /// The sender's own slot, after those of its forwarders.
    VerdictSlot(u8),
    Conclude(u8),
}

impl<V: Variant> Protocol for Anypath<V> {
    const NAME: &'static str = V::NAME;
    const ABOUT: &'static str = V::ABOUT;
    const NEEDS_WIFI_TIMING: bool = true;
    type Settings = V;
    type Message = AnypathMessage;
    type Timer = Timer;

    fn start(context: &mut Context<'_, Self>) -> Self {
        let (parameters, stability) = context.settings().parameters();
        let longest_wait_s = parameters.buffer_time.max(context.hold().map_or(0.0, Time::secs));
        Self {
            parameters,
            links: Links::new(context.id(), &parameters, stability),
            routes: Routes::new(context.id(), &parameters),
            buffer: PacketBuffer::new(parameters.buffer_packets),
            exchange: None,
            exchange_number: 0,
            candidacies: Vec::new(),
            taken: Taken::new(Time::from_secs(longest_wait_s * SEEN_BUFFER_TIMES)),
            clock: BeaconClock::start(context, parameters.beacon_intervals(1.0), Timer::Beacon),
            checks_buffer: false,
            variant: PhantomData,
        }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        self.take(context, packet, "source");
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, AnypathMessage>) {
        // An ACK does not tell who sent it.
        if !matches!(frame.message, AnypathMessage::Ack(_)) {
            self.links.note_alive(frame.from);
        }
        match (frame.message, frame.packet) {
            (AnypathMessage::Control(beacon, entries), _) => {
                self.on_control(context, frame.from, beacon.as_ref(), entries);
            }
            (AnypathMessage::Data(header), Some(packet)) => {
                self.on_data(context, frame.from, header, packet);
            }
            (AnypathMessage::Data(_), None) => {}
            (AnypathMessage::Ack(ack), _) => self.on_ack(context.id(), *ack),
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: Timer) {
        let now = context.now();
        match timer {
            Timer::Beacon => {
                if self.clock.on_timer(context, Timer::Beacon) {
                    self.routes.prepare_beacon(now);
                    let beacon = self.links.next_beacon(now, context.position());
                    self.announce(context, Some(beacon));
                }
            }
            Timer::Update => self.announce(context, None),
            Timer::CheckBuffer => {
                self.checks_buffer = false;
                self.check_buffer(context);
            }
            Timer::HoldOver => self.check_buffer(context),
            Timer::AckSlot(sender, exchange) => self.acknowledge(context, sender, exchange),
            Timer::Decide(sender, exchange) => self.decide(context, sender, exchange),
            Timer::VerdictSlot(exchange) => self.give_verdict(context, exchange),
            Timer::Conclude(exchange) => self.conclude(context, exchange),
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, Self>,
        frame: Frame<'_, AnypathMessage>,
        _: TransmitResult,
    ) {
        if let AnypathMessage::Data(header) = frame.message {
            Self::await_acks(context, header);
        }
    }
}

impl<V: Variant> Upkeep for Anypath<V> {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        self.taken.forget_ended(past);
    }

    fn prefetch_for_frame(&self, frame: Frame<'_, AnypathMessage>, round: Round) {
        if let AnypathMessage::Control(..) = frame.message {
            self.links.prefetch(frame.from, round);
        }
    }
}

impl<V: Variant> Anypath<V> {
    fn on_control(
        &mut self,
        context: &mut Context<'_, Self>,
        from: NodeId,
        beacon: Option<&Beacon>,
        entries: &[Entry],
    ) {
        let now = context.now();
        if let Some(beacon) = beacon {
            self.links.hear(from, beacon, now, context.position());
        }
        let quality = self.links.quality(from, now);
        let waits = entries.iter().filter_map(|&entry| self.routes.hear(from, entry, quality, now));
        waits.for_each(|wait| Self::update_after(context, Some(wait)));
        if quality.is_some() && !entries.is_empty() {
            self.send_next(context);
        }
    }

    pub(super) fn update_after(context: &mut Context<'_, Self>, wait: Option<Time>) {
        if let Some(wait) = wait {
            let jitter = context.jitter(UPDATE_JITTER);
            context.set_timer(wait + jitter, Timer::Update);
        }
    }

    fn announce(&mut self, context: &mut Context<'_, Self>, beacon: Option<Beacon>) {
        let now = context.now();
        let mut entries = self.routes.take_due(&self.links, now, now + UPDATE_JITTER);
        if beacon.is_some() {
            let first = entries.drain(..entries.len().min(MOST_ENTRIES_IN_BEACON)).collect();
            context.send(Outgoing::broadcast(AnypathMessage::Control(beacon, first)));
        }
        for entries in entries.chunks(MOST_ENTRIES_IN_UPDATE) {
            context.send(Outgoing::broadcast(AnypathMessage::Control(None, entries.to_vec())));
        }
    }

    /// Makes this node answerable for a packet.
    pub(super) fn take(
        &mut self,
        context: &mut Context<'_, Self>,
        packet: Packet,
        mode: &'static str,
    ) {
        let now = context.now();
        self.taken.note(packet.id(), self.routes.label(packet.destination()), now);
        let deadline = now + context.hold_or(self.parameters.buffer_time);
        self.enqueue(context, Waiting { packet, deadline, data: mode });
    }

    pub(super) fn enqueue(
        &mut self,
        context: &mut Context<'_, Self>,
        waiting: Waiting<&'static str>,
    ) {
        if !self.seek_route(context, waiting.packet.destination()) && context.hold().is_some() {
            context.set_timer(waiting.deadline - context.now(), Timer::HoldOver);
        }
        self.buffer.push(context, waiting);
        self.send_next(context);
        self.watch_buffer(context);
    }

    /// Starts on the oldest packet that has a route, unless one is under way.
    pub(super) fn send_next(&mut self, context: &mut Context<'_, Self>) {
        while self.exchange.is_none() && !self.buffer.is_empty() {
            let (now, mut found) = (context.now(), false);
            let mut next = self.buffer.take(|waiting| {
                let is_next =
                    !found && self.routes.reaches(waiting.packet.destination(), &self.links, now);
                found |= is_next;
                is_next
            });
            let Some(waiting) = next.pop_front() else { return };
            self.transmit(context, Exchange::new(waiting));
        }
    }

    /// True if there is one already.
    fn seek_route(&mut self, context: &mut Context<'_, Self>, destination: NodeId) -> bool {
        let now = context.now();
        let has_route = self.routes.reaches(destination, &self.links, now);
        if !has_route {
            Self::update_after(context, self.routes.request(destination, now));
        }
        has_route
    }

    fn watch_buffer(&mut self, context: &mut Context<'_, Self>) {
        if !self.buffer.is_empty() && !std::mem::replace(&mut self.checks_buffer, true) {
            context.set_timer(BUFFER_CHECK_INTERVAL, Timer::CheckBuffer);
        }
    }

    fn check_buffer(&mut self, context: &mut Context<'_, Self>) {
        for waiting in self.buffer.take(|_| true) {
            let has_route = self.seek_route(context, waiting.packet.destination());
            // With a route it only waits its turn, as others' packets do in the MAC's queue.
            if waiting.deadline > context.now() || has_route && context.hold().is_some() {
                self.buffer.push(context, waiting);
            } else {
                self.taken.release(waiting.packet.id(), context.now());
                let reason = if has_route { Loss::Timeout } else { Loss::NoRoute };
                context.discard(waiting.packet, reason);
            }
        }
        self.send_next(context);
        self.watch_buffer(context);
    }
}
