//! The senders of a flow from `"all"`. Each keeps a beat of its own for as long as it is on the road.

use crate::base::{NodeId, Time, random};
use rustc_hash::FxHashMap;

/// Holds only those who have a packet scheduled, so it does not grow with the vehicles that have left.
#[derive(Default)]
pub(super) struct Senders(FxHashMap<NodeId, Sender>);

pub(super) struct Sender {
    /// The share of a gap by which its packets follow the flow's start.
    phase: f64,
    /// Events that are to come for it: one, or a saturating flow's backlog.
    pub scheduled: usize,
    /// Of a flow to `"random"`.
    pub destination: Option<NodeId>,
}

impl Senders {
    /// The phase follows from the name, so it is the same at any equipped share, and after a return.
    pub fn enrol(&mut self, node: NodeId, name: &str, seed: u64) -> &mut Sender {
        self.0.entry(node).or_insert_with(|| Sender {
            phase: random::unit_for(seed, "flow phase", name),
            scheduled: 0,
            destination: None,
        })
    }

    pub fn get(&self, node: NodeId) -> &Sender {
        &self.0[&node]
    }

    /// An event has come for a node that is no longer there, and none follows it.
    pub fn release(&mut self, node: NodeId) {
        if let Some(sender) = self.0.get_mut(&node) {
            sender.scheduled -= 1;
            if sender.scheduled == 0 {
                self.0.remove(&node);
            }
        }
    }
}

impl Sender {
    /// Its first beat from `not_before` on, in a flow of `rate` packets a second from `start`.
    pub fn next_beat(&self, start: Time, rate: f64, not_before: Time) -> Time {
        let passed = ((not_before.secs() - start.secs()) * rate - self.phase).max(0.0) as u64;
        let mut beats =
            (passed..).map(|beat| start + Time::from_secs((beat as f64 + self.phase) / rate));
        beats.find(|&beat| beat >= not_before).unwrap_or(Time::NEVER)
    }
}
