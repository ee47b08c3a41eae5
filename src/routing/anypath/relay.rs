//! One hop: a data frame to a forwarding set, and the slotted ACKs that pick its relay.
//!
//! ```text
//! | data | ACK of the 1st | ACK of the 2nd | … | the sender's verdict |
//! ```
//!
//! The paper's rule is that a forwarder relays only if none of a higher priority has acknowledged.
//! So each that has the frame answers in its slot with the strongest claim that it knows of, and
//! relays only if that is still its own at the end. The verdict is ours: if the ACKs disagree, some
//! forwarders cannot hear each other, and the sender repeats the winning claim.

use super::message::{Ack, AnypathMessage, Claim, DataHeader};
use super::node::{Anypath, Timer};
use super::settings::{MOST_FORWARDERS, Variant};
use crate::base::{NodeId, Time};
use crate::routing::shared::buffer::Waiting;
use crate::routing::{Context, Frame, Loss, Outgoing, Packet};

/// By the rank at which the node took the packet.
const RELAY_MODES: [&str; MOST_FORWARDERS] =
    ["relay-1", "relay-2", "relay-3", "relay-4", "relay-5", "relay-6", "relay-7", "relay-8"];
const RETRY_MODE: &str = "retry";
/// 802.11's CWmax, plus one.
const WIDEST_WINDOW: u32 = 1024;

/// A packet that this node is sending.
pub(super) struct Exchange {
    waiting: Waiting<&'static str>,
    attempts: u32,
    forwarders: Vec<NodeId>,
    claim: Option<Claim>,
    is_disputed: bool,
}

impl Exchange {
    pub fn new(waiting: Waiting<&'static str>) -> Self {
        Self { waiting, attempts: 0, forwarders: Vec::new(), claim: None, is_disputed: false }
    }
}

/// A data frame that named this node, while its slots last.
pub(super) struct Candidacy {
    /// With the strongest claim so far.
    ack: Ack,
    rank: u8,
    packet: Packet,
    end: Time,
}

/// Counted from the end of the data frame.
struct Slots {
    sifs: Time,
    length: Time,
    forwarders: usize,
}

impl Slots {
    fn start(&self, slot: usize) -> Time {
        self.length * slot as i64 + self.sifs
    }

    /// A lone forwarder needs no verdict.
    fn end(&self) -> Time {
        self.length * (self.forwarders + usize::from(self.forwarders > 1)) as i64
    }

    /// When the last frame has been received.
    fn over(&self) -> Time {
        self.end() + Time::from_nanos(1)
    }
}

impl<V: Variant> Anypath<V> {
    fn slots(context: &Context<'_, Self>, forwarders: usize) -> Slots {
        let sifs = context.link().sifs;
        Slots { sifs, length: sifs + Self::ack_airtime(context), forwarders }
    }

    fn ack_airtime(context: &Context<'_, Self>) -> Time {
        let ack = Ack { sender: context.id(), exchange: 0, claim: Claim::Settled };
        context.control_airtime(&AnypathMessage::Ack(ack))
    }

    /// Makes one attempt, with the forwarders that are best now. There must be some.
    pub(super) fn transmit(&mut self, context: &mut Context<'_, Self>, mut exchange: Exchange) {
        let packet = exchange.waiting.packet.clone();
        let (forwarders, label) =
            self.routes.choose(packet.destination(), &self.links, context.now());
        let reserved = Self::slots(context, forwarders.len()).end();
        // The MAC never repeats a broadcast, so the window is doubled here.
        let window = ((context.link().cw_min + 1) << exchange.attempts.min(10)).min(WIDEST_WINDOW);
        let backoff = (context.random() * f64::from(window)) as u32;
        let mode = std::mem::replace(&mut exchange.waiting.data, RETRY_MODE);
        exchange.attempts += 1;
        exchange.forwarders.clone_from(&forwarders);
        self.exchange_number = self.exchange_number.wrapping_add(1);
        // As with a unicast, a destination that the frame does not name does not take it.
        let delivers = forwarders.contains(&packet.destination());
        let header = DataHeader { exchange: self.exchange_number, label, forwarders };
        let frame = Outgoing::broadcast(AnypathMessage::Data(header)).carrying(packet, mode);
        let frame = Outgoing { delivers, ..frame };
        if context.send(frame.with_backoff(backoff).reserving(reserved)) {
            self.exchange = Some(exchange);
        }
    }

    pub(super) fn await_acks(context: &mut Context<'_, Self>, header: &DataHeader) {
        let slots = Self::slots(context, header.forwarders.len());
        context.set_timer(slots.start(slots.forwarders), Timer::VerdictSlot(header.exchange));
        context.set_timer(slots.over(), Timer::Conclude(header.exchange));
    }

    pub(super) fn on_data(
        &mut self,
        context: &mut Context<'_, Self>,
        sender: NodeId,
        header: &DataHeader,
        packet: &Packet,
    ) {
        let (now, destination) = (context.now(), packet.destination());
        let Some(rank) = header.forwarders.iter().position(|&node| node == context.id()) else {
            let own = self.routes.label(destination);
            if self.taken.is_overtaken(packet.id(), header.label, own, now) {
                self.leave_to_another(context, packet.id());
            }
            return;
        };
        let has_arrived = destination == context.id();
        if has_arrived {
            self.routes.note_arrival(now);
        }
        let claim = if has_arrived || self.taken.is_repeat(packet.id(), header.label, now) {
            Claim::Settled
        } else if self.routes.reaches(destination, &self.links, now) {
            Claim::Rank(rank as u8)
        } else {
            return Self::update_after(context, self.routes.retract(destination, now));
        };
        let slots = Self::slots(context, header.forwarders.len());
        context.set_timer(slots.start(rank), Timer::AckSlot(sender, header.exchange));
        context.set_timer(slots.over(), Timer::Decide(sender, header.exchange));
        self.candidacies.push(Candidacy {
            ack: Ack { sender, exchange: header.exchange, claim },
            rank: rank as u8,
            packet: packet.clone(),
            end: now + slots.end(),
        });
    }

    /// Drops this node's copy of a packet that a nearer node was heard to send.
    fn leave_to_another(&mut self, context: &mut Context<'_, Self>, id: u64) {
        let mut dropped = !self.buffer.take(|waiting| waiting.packet.id() == id).is_empty();
        if self.exchange.take_if(|exchange| exchange.waiting.packet.id() == id).is_some() {
            context.withdraw(|frame: Frame<'_, _>| frame.packet.map(drop));
            dropped = true;
        }
        if dropped {
            self.taken.release(id, context.now());
            self.send_next(context);
        }
    }

    fn candidacy(&self, sender: NodeId, exchange: u8) -> Option<usize> {
        let is_it = |own: &Candidacy| (own.ack.sender, own.ack.exchange) == (sender, exchange);
        self.candidacies.iter().position(is_it)
    }

    pub(super) fn acknowledge(&self, context: &mut Context<'_, Self>, sender: NodeId, number: u8) {
        let Some(place) = self.candidacy(sender, number) else { return };
        let Candidacy { ack, end, .. } = self.candidacies[place];
        let rest = end - context.now() - Self::ack_airtime(context);
        context.send(Outgoing::timed(Time::ZERO, AnypathMessage::Ack(ack)).reserving(rest));
    }

    pub(super) fn on_ack(&mut self, own: NodeId, ack: Ack) {
        if let Some(place) = self.candidacy(ack.sender, ack.exchange) {
            let claim = &mut self.candidacies[place].ack.claim;
            *claim = ack.claim.min(*claim);
        } else if (ack.sender, ack.exchange) == (own, self.exchange_number)
            && let Some(exchange) = &mut self.exchange
        {
            let claim = exchange.claim.get_or_insert(ack.claim);
            exchange.is_disputed |= *claim != ack.claim;
            *claim = ack.claim.min(*claim);
        }
    }

    pub(super) fn give_verdict(&self, context: &mut Context<'_, Self>, number: u8) {
        if let Some(Exchange { claim: Some(claim), is_disputed: true, .. }) = self.exchange
            && number == self.exchange_number
        {
            let ack = Ack { sender: context.id(), exchange: number, claim };
            context.send(Outgoing::timed(Time::ZERO, AnypathMessage::Ack(ack)));
        }
    }

    pub(super) fn decide(&mut self, context: &mut Context<'_, Self>, sender: NodeId, number: u8) {
        let Some(place) = self.candidacy(sender, number) else { return };
        let Candidacy { ack, rank, packet, .. } = self.candidacies.swap_remove(place);
        if ack.claim == Claim::Rank(rank) {
            self.take(context, packet, RELAY_MODES[usize::from(rank)]);
        }
    }

    pub(super) fn conclude(&mut self, context: &mut Context<'_, Self>, number: u8) {
        let Some(exchange) = self.exchange.take_if(|_| number == self.exchange_number) else {
            return;
        };
        if exchange.claim.is_none() {
            self.try_again(context, exchange);
        }
        self.send_next(context);
    }

    fn try_again(&mut self, context: &mut Context<'_, Self>, exchange: Exchange) {
        let (now, packet) = (context.now(), &exchange.waiting.packet);
        if exchange.attempts >= self.parameters.attempts {
            exchange.forwarders.iter().for_each(|&node| self.links.suspend(node, now));
        } else if self.routes.reaches(packet.destination(), &self.links, now) {
            return self.transmit(context, exchange);
        }
        if now < exchange.waiting.deadline {
            self.enqueue(context, exchange.waiting);
        } else {
            self.taken.release(packet.id(), now);
            context.discard(exchange.waiting.packet, Loss::RetryLimit);
        }
    }
}
