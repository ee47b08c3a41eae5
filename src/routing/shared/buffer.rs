//! Packets that wait at a node for a route or a neighbour.

use crate::base::Time;
use crate::routing::{Context, Loss, Packet, Protocol};
use std::collections::VecDeque;

/// A bounded buffer, oldest first. `T` is what the protocol keeps beside each packet.
pub(crate) struct PacketBuffer<T = ()> {
    capacity: usize,
    waiting: VecDeque<Waiting<T>>,
}

pub(crate) struct Waiting<T> {
    pub packet: Packet,
    pub deadline: Time,
    pub data: T,
}

impl<T> PacketBuffer<T> {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, waiting: VecDeque::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Adds a packet, pushing out the oldest if there is no room. The caller sets a timer for
    /// [`expire`](Self::expire).
    pub fn push<P: Protocol>(&mut self, context: &mut Context<'_, P>, waiting: Waiting<T>) {
        self.waiting.push_back(waiting);
        if self.waiting.len() > self.capacity
            && let Some(oldest) = self.waiting.pop_front()
        {
            context.discard(oldest.packet, Loss::QueueFull);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Waiting<T>> {
        self.waiting.iter()
    }

    /// Removes and returns the packets for which `wanted` holds.
    pub fn take(&mut self, mut wanted: impl FnMut(&Waiting<T>) -> bool) -> VecDeque<Waiting<T>> {
        let (taken, kept) =
            std::mem::take(&mut self.waiting).into_iter().partition(|waiting| wanted(waiting));
        self.waiting = kept;
        taken
    }

    /// Discards the packets whose deadline has come.
    pub fn expire<P: Protocol>(&mut self, context: &mut Context<'_, P>) {
        let now = context.now();
        for waiting in self.take(|waiting| waiting.deadline <= now) {
            context.discard(waiting.packet, Loss::Timeout);
        }
    }
}

/// Discards a packet that may wait no longer, or that a limit of zero does not let wait at all.
pub(crate) fn give_up<P: Protocol>(context: &mut Context<'_, P>, packet: Packet, own_limit_s: f64) {
    let could_wait = context.hold_or(own_limit_s) > Time::ZERO;
    context.discard(packet, if could_wait { Loss::Timeout } else { Loss::NoRoute });
}
