//! When each frame goes on the air.
//!
//! A data frame is followed, a SIFS apart, by the previous hop's ACK if there is one, then by the
//! destination's if it was in range, and then by the sender's confirmation of that. Only the first
//! is reserved: Section III-B relies on the gaps being shorter than DIFS.

use super::messages::{Ack, HEADER_BYTES, Header, RelayMessage};
use super::protocol::RelayAck;
use crate::base::Time;
use crate::routing::{Context, Outgoing, Packet};

pub(super) type Node<'a> = Context<'a, RelayAck>;

/// A SIFS and an ACK.
fn ack_turn(context: &Node<'_>) -> Time {
    let id = context.id();
    let any_ack = Ack {
        packet: 0,
        forwarder: id,
        relay: id,
        recovery: false,
        delivered: false,
        from_relay: false,
    };
    context.link().sifs + context.control_airtime(&RelayMessage::Ack(any_ack))
}

/// How much nearer to the destination this node is than the sender of `heard`.
pub(super) fn progress_m(context: &Node<'_>, heard: &Header) -> f64 {
    heard.sender_position.distance(heard.target) - context.position().distance(heard.target)
}

/// This node's backoff counter in the contention that `heard` opens.
pub(super) fn backoff_slots(context: &mut Node<'_>, heard: &Header) -> u32 {
    let (progress_m, random) = (progress_m(context, heard), context.random());
    context.settings().backoff_slots(progress_m, context.nominal_range_m(), heard.cw_max, random)
}

pub(super) fn data_frame(
    context: &Node<'_>,
    packet: Packet,
    header: Header,
) -> Outgoing<RelayMessage> {
    let mode = match header {
        Header { retransmission: 1.., .. } => "retransmission",
        Header { previous: None, recovery: false, .. } => "source",
        Header { previous: None, recovery: true, .. } => "recovery",
        Header { recovery: false, .. } => "relay",
        Header { recovery: true, .. } => "recovery-relay",
    };
    let header = Header { sender_position: context.position(), ..header };
    Outgoing::broadcast(RelayMessage::Data(header))
        .carrying(packet, mode)
        .reserving(ack_turn(context))
}

/// The forwarder's ACK.
pub(super) fn acknowledge(context: &mut Node<'_>, ack: Ack) {
    if context.settings().acknowledge {
        context.send(Outgoing::timed(context.link().sifs, RelayMessage::Ack(ack)));
    }
}

pub(in crate::routing) enum Timer {
    Window(RelayWindow),
    /// The previous hop's ACK has begun by now, if the medium has been busy for longer than this.
    Delivery(Ack, Time),
}

/// The destination's ACK. It yields to the previous hop's, with which it would always collide.
pub(super) fn acknowledge_delivery(context: &mut Node<'_>, ack: Ack, heard: &Header) {
    let link = context.link();
    if heard.previous.is_none() || !context.settings().acknowledge {
        context.send(Outgoing::timed(link.sifs, RelayMessage::Ack(ack)));
    } else if link.senses_two_hops {
        context.set_timer(link.sifs + link.slot, Timer::Delivery(ack, context.busy_time()));
    } else {
        context.send(Outgoing::timed(ack_turn(context) + link.sifs, RelayMessage::Ack(ack)));
    }
}

/// A slot into the previous hop's turn: follows its ACK, or takes the turn that it has left unused.
pub(super) fn follow_previous_hop(context: &mut Node<'_>, ack: Ack, busy_before: Time) {
    let is_taken = context.busy_time() > busy_before;
    let delay = if is_taken { ack_turn(context) - context.link().slot } else { Time::ZERO };
    context.send(Outgoing::timed(delay, RelayMessage::Ack(ack)));
}

/// Takes this node's copy of a packet out of the MAC's queue.
pub(super) fn withdraw(context: &mut Node<'_>, packet: u64) {
    context.withdraw(|queued| (queued.packet?.id() == packet).then_some(()));
}

/// The time that the candidates of a broadcast have to relay it. Like their backoff counters, it
/// runs only while the medium is idle.
pub(in crate::routing) struct RelayWindow {
    pub(super) packet: Packet,
    pub(super) header: Header,
    /// The broadcast was this node's, and not its relay's.
    pub(super) own: bool,
    /// The node's total idle time at which the window closes.
    closes_at_idle: Time,
}

impl RelayWindow {
    /// Call as the broadcast ends.
    pub(super) fn open(context: &mut Node<'_>, packet: Packet, header: Header, own: bool) {
        let link = context.link();
        // One frame more, for a candidate that a sender hidden from this node has held up.
        let length = ack_turn(context)
            + link.difs
            + link.slot * header.cw_max.into()
            + frame_airtime(context, &packet);
        let closes_at_idle = idle_time(context) + length;
        context.set_timer(length, Timer::Window(Self { packet, header, own, closes_at_idle }));
    }

    /// Call when its timer runs out. Gives the window back if it has closed, or else waits on.
    pub(super) fn closed(self, context: &mut Node<'_>) -> Option<Self> {
        let left = self.closes_at_idle - idle_time(context);
        if left <= Time::ZERO {
            return Some(self);
        }
        // At least a frame, so that a busy medium is not polled in tiny steps.
        context.set_timer(left.max(frame_airtime(context, &self.packet)), Timer::Window(self));
        None
    }
}

fn idle_time(context: &Node<'_>) -> Time {
    context.now() - context.busy_time()
}

fn frame_airtime(context: &Node<'_>, packet: &Packet) -> Time {
    context.data_airtime(packet.bytes() + HEADER_BYTES)
}
