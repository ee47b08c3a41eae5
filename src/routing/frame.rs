//! Frames as a protocol builds and sees them.

use super::{AnyFrame, Packet};
use crate::base::{NodeId, Time};
use crate::link::Access;

/// A frame that was received or sent.
#[non_exhaustive]
pub struct Frame<'a, M> {
    /// The node that transmitted it.
    pub from: NodeId,
    /// Its addressee; `None` for a broadcast.
    pub to: Option<NodeId>,
    /// The protocol's message or header.
    pub message: &'a M,
    /// The packet in a data frame. Clone it to keep it or pass it on.
    pub packet: Option<&'a Packet>,
}

impl<M> Clone for Frame<'_, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Frame<'_, M> {}

impl<'a, M: 'static> Frame<'a, M> {
    /// `None` if the message is another protocol's.
    pub(super) fn downcast(frame: AnyFrame<'a>) -> Option<Self> {
        let AnyFrame { from, to, message, packet } = frame;
        Some(Self { from, to, message: message.downcast_ref()?, packet })
    }
}

/// A frame to hand to [`Context::send`](super::Context::send).
#[must_use]
pub struct Outgoing<M> {
    pub(super) to: Option<NodeId>,
    pub(super) message: M,
    pub(super) packet: Option<Packet>,
    pub(super) mode: &'static str,
    pub(super) access: Access,
    pub(super) reserve: Time,
    /// False for a broadcast that is addressed to a set of nodes without the packet's destination.
    pub(super) delivers: bool,
}

impl<M> Outgoing<M> {
    /// A frame for one neighbour, repeated until it is acknowledged or the retry limit is reached.
    pub fn unicast(to: NodeId, message: M) -> Self {
        Self { to: Some(to), ..Self::broadcast(message) }
    }

    /// A frame for everyone in range, sent once.
    pub fn broadcast(message: M) -> Self {
        Self {
            to: None,
            message,
            packet: None,
            mode: "",
            access: Access::Contend,
            reserve: Time::ZERO,
            delivers: true,
        }
    }

    /// A broadcast that goes out exactly `delay` from now, past the queue and without carrier
    /// sense, as an ACK does after SIFS.
    pub fn timed(delay: Time, message: M) -> Self {
        Self { access: Access::After(delay.max(Time::ZERO)), ..Self::broadcast(message) }
    }

    /// Makes it a data frame. `mode` says how the next hop was chosen, and goes into `hops.csv`.
    pub fn carrying(self, packet: Packet, mode: &'static str) -> Self {
        Self { packet: Some(packet), mode, ..self }
    }

    /// Sets the MAC's backoff counter for this frame, in place of a random one.
    pub fn with_backoff(self, slots: u32) -> Self {
        Self { access: Access::Backoff(slots), ..self }
    }

    /// Sets a broadcast's Duration field: its sender and all who decode it hold back their queued
    /// frames for this long after it ends.
    pub fn reserving(self, duration: Time) -> Self {
        Self { reserve: duration, ..self }
    }
}
