//! Labels, and how they keep a packet to one copy. All of this is ours: the paper's network is
//! frozen, so its costs never change under a packet and no ACK is lost.

use crate::base::Time;
use crate::routing::SeenCache;
use crate::routing::upkeep::Past;

/// How near a node is to a destination.
#[derive(Clone, Copy)]
pub(in crate::routing) struct Label {
    /// When the destination started the round that the cost belongs to.
    pub round: Time,
    pub cost: f32,
}

impl Label {
    pub const NONE: Self = Self { round: Time::from_millis(-1), cost: f32::INFINITY };

    /// A packet is only ever handed to a node whose label is ahead of its holder's.
    pub fn is_ahead_of(self, other: Self) -> bool {
        self.round > other.round || self.round == other.round && self.cost < other.cost
    }
}

/// By packet: this node's label when it took it; `None` if it let go without passing it on.
pub(super) struct Taken(SeenCache<u64, Option<Label>>);

impl Taken {
    pub fn new(memory: Time) -> Self {
        Self(SeenCache::new(memory))
    }

    pub fn note(&mut self, packet: u64, own: Label, now: Time) {
        self.0.set(packet, Some(own), now);
    }

    /// Lets a later copy of the packet try its luck here.
    pub fn release(&mut self, packet: u64, now: Time) {
        self.0.get_mut(packet, now).map(Option::take);
    }

    /// Whether `sender` offers a second copy of a packet that this node took. One that is ahead of
    /// where this node was then may have got it from here, and be returning the only copy.
    pub fn is_repeat(&mut self, packet: u64, sender: Label, now: Time) -> bool {
        self.label(packet, now).is_some_and(|then| !sender.is_ahead_of(then))
    }

    /// Whether `sender` is further on with a packet that this node took too. Only costs of the same
    /// round tell that.
    pub fn is_overtaken(&mut self, packet: u64, sender: Label, own: Label, now: Time) -> bool {
        sender.round == own.round && sender.cost < own.cost && self.label(packet, now).is_some()
    }

    pub fn forget_ended(&mut self, past: Past<'_>) {
        self.0.forget(past.now, |&packet, _| past.has_ended(packet));
    }

    fn label(&mut self, packet: u64, now: Time) -> Option<Label> {
        *self.0.get_mut(packet, now)?
    }
}
