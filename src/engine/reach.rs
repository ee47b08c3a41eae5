//! Whether any chain of radio links joins two nodes.

use crate::base::{NodeId, Time, motion::Motion};
use crate::radio::Propagation;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Searches from both ends in turn, each towards the other. Where a path exists it visits little
/// more than that path; where none does, about twice the smaller of the two islands.
#[derive(Default)]
pub(super) struct ReachSearch {
    /// By node: `2 * search + side` of the last search that found it.
    found_by: Vec<u64>,
    searches: u64,
    /// Keyed by the bits of the squared distance to the other end, which order as it does.
    frontiers: [BinaryHeap<Reverse<(u64, NodeId)>>; 2],
    links: Vec<NodeId>,
}

impl ReachSearch {
    pub fn connects(
        &mut self,
        radio: &mut dyn Propagation,
        motion: &Motion,
        ends: [NodeId; 2],
        now: Time,
    ) -> bool {
        self.searches += 1;
        self.found_by.resize(motion.node_count(), 0);
        let marks = [2 * self.searches, 2 * self.searches + 1];
        for side in 0..2 {
            self.frontiers[side].clear();
            self.frontiers[side].push(Reverse((0, ends[side])));
            self.found_by[ends[side].index()] = marks[side];
        }
        let goals = [ends[1], ends[0]].map(|end| motion.position(end, now));
        let mut side = 0;
        while let Some(Reverse((_, node))) = self.frontiers[side].pop() {
            self.links.clear();
            radio.links(motion, node, now, &mut self.links);
            for &next in &self.links {
                let found_by = std::mem::replace(&mut self.found_by[next.index()], marks[side]);
                if found_by == marks[1 - side] {
                    return true;
                }
                if found_by != marks[side] {
                    let remaining = motion.position(next, now).distance_squared(goals[side]);
                    self.frontiers[side].push(Reverse((remaining.to_bits(), next)));
                }
            }
            side = 1 - side;
        }
        false
    }
}
