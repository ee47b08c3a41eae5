//! A node's own sequence number and request ids (6.1), and the requests that it has seen (6.5).

use super::message::{Reply, Request, Sequence};
use crate::base::{NodeId, Time};
use crate::routing::SeenCache;

pub(super) struct Numbers {
    own: NodeId,
    sequence: Sequence,
    request_id: u32,
    /// By originator and id.
    seen: SeenCache<(NodeId, u32)>,
    /// The latest of them. Most frames that a node hears are copies of it, and need no look-up.
    last_seen: (NodeId, u32),
}

impl Numbers {
    /// Ours: counting from the clock keeps a node that returns ahead of what others remember of it.
    pub fn new(own: NodeId, memory: Time, now: Time) -> Self {
        let request_id = (now.nanos() / 1_000_000) as u32;
        let (sequence, seen) = (Sequence(request_id), SeenCache::new(memory));
        Self { own, sequence, request_id, seen, last_seen: (own, request_id) }
    }

    pub fn current(&self) -> (u32, Sequence) {
        (self.request_id, self.sequence)
    }

    pub fn raise_for_request(&mut self) {
        (self.request_id, self.sequence) = (self.request_id.wrapping_add(1), self.sequence.next());
        self.last_seen = (self.own, self.request_id);
    }

    /// Ours: relays pass on a D request though they have a route, and would then drop a reply that
    /// is no fresher than it. So that raises the number in any case.
    pub fn raise_for_reply(&mut self, request: &Request) {
        let own = if request.destination_only { self.sequence.next() } else { self.sequence };
        self.sequence = own.at_least(request.destination_sequence);
    }

    /// A reply in which this node is the destination.
    pub fn reply(&self, originator: NodeId, lifetime: Time) -> Reply {
        let Self { own: destination, sequence, .. } = *self;
        Reply { wants_ack: false, hops: 0, destination, sequence, originator, lifetime }
    }

    pub fn is_last_seen(&self, request: &Request) -> bool {
        (request.originator, request.id) == self.last_seen
    }

    pub fn prefetch(&self, request: &Request) {
        self.seen.prefetch((request.originator, request.id));
    }

    /// Notes a request, and says whether it is new and another node's.
    pub fn see(&mut self, request: &Request, now: Time) -> bool {
        let key = (request.originator, request.id);
        let is_new = request.originator != self.own && self.seen.insert(key, (), now);
        self.last_seen = if is_new { key } else { self.last_seen };
        is_new
    }

    pub fn forget(&mut self, now: Time) {
        self.seen.forget(now, |_, ()| false);
    }
}
