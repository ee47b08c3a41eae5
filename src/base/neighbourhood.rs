//! Who is within a fixed distance of whom, from candidate lists made once per epoch.

use super::motion::{Motion, Track};
use super::prefetch::{prefetch, prefetch_following};
use super::{NodeId, Time};
use std::ops::Range;

const UNLISTED: u32 = u32::MAX;

pub(crate) struct Neighbourhood {
    radius_m: f64,
    /// By node: an index into `lists`, or `UNLISTED` until the node is first asked about.
    places: Vec<u32>,
    lists: Vec<Candidates>,
    steady: Vec<NodeId>,
    /// With their movement relative to the list's owner.
    passing: Vec<(NodeId, Track)>,
}

struct Candidates {
    owner: NodeId,
    /// Within the radius for the whole epoch.
    steady: Range<usize>,
    /// Within it for a part of the epoch at most.
    passing: Range<usize>,
}

impl Neighbourhood {
    pub fn new(radius_m: f64) -> Self {
        Self {
            radius_m,
            lists: Vec::new(),
            places: Vec::new(),
            steady: Vec::new(),
            passing: Vec::new(),
        }
    }

    pub fn begin_epoch(&mut self, motion: &Motion) {
        for list in self.lists.drain(..) {
            self.places[list.owner.index()] = UNLISTED;
        }
        self.places.resize(motion.node_count(), UNLISTED);
        self.steady.clear();
        self.passing.clear();
    }

    /// Appends the other nodes that are at most the radius away from `node` at `now`.
    pub fn within(&mut self, motion: &Motion, node: NodeId, now: Time, found: &mut Vec<NodeId>) {
        if self.places[node.index()] == UNLISTED {
            self.make_list(motion, node);
        }
        let list = &self.lists[self.places[node.index()] as usize];
        let (steady, passing) =
            (&self.steady[list.steady.clone()], &self.passing[list.passing.clone()]);
        // Nodes that send periodically come round in the order in which their lists were made.
        prefetch_following(list);
        prefetch_following(steady);
        prefetch_following(passing);
        found.extend_from_slice(steady);
        let (elapsed_s, radius_squared) = (motion.elapsed_s(now), self.radius_m * self.radius_m);
        for (other, relative) in passing {
            let offset = relative.after(elapsed_s);
            if offset.dot(offset) <= radius_squared {
                found.push(*other);
            }
        }
    }

    pub fn prefetch(&self, node: NodeId) {
        prefetch(&self.places[node.index()]);
    }

    fn make_list(&mut self, motion: &Motion, node: NodeId) {
        let own = motion.track(node);
        let (epoch_s, radius_squared) = (motion.elapsed_s(motion.end), self.radius_m.powi(2));
        let (steady_from, passing_from) = (self.steady.len(), self.passing.len());
        let mut steady_to = steady_from;
        for row in motion.around(node, self.radius_m) {
            self.steady.resize(steady_to + row.len(), node);
            for &(other, track) in row {
                let relative = track.relative_to(own);
                let [comes, stays] =
                    relative.squared_lengths(epoch_s).map(|length| length <= radius_squared);
                // Few only pass, so that alone is worth a branch.
                self.steady[steady_to] = other;
                steady_to += usize::from(stays & (other != node));
                if comes & !stays {
                    self.passing.push((other, relative));
                }
            }
        }
        self.steady.truncate(steady_to);
        let list = Candidates {
            owner: node,
            steady: steady_from..steady_to,
            passing: passing_from..self.passing.len(),
        };
        self.places[node.index()] = self.lists.len() as u32;
        self.lists.push(list);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::{Vec2, random};
    use rand::RngExt;

    #[test]
    fn finds_the_same_nodes_as_measuring_every_pair() {
        for seed in 0..40 {
            let mut rng = random::stream(seed, "test");
            let side_m = rng.random_range(50.0..4000.0);
            let radius_m = rng.random_range(10.0..600.0);
            let mut draw = |limit: f64| {
                Vec2::new(rng.random_range(-limit..limit), rng.random_range(-limit..limit))
            };
            let raw_utm = Vec2::new(644_000.0, -5_491_000.0);
            let tracks: Vec<_> = (0..120)
                .map(|id| {
                    (NodeId(id), Track { origin: raw_utm + draw(side_m), velocity: draw(60.0) })
                })
                .collect();
            let mut motion = Motion::default();
            motion.begin_epoch(Time::from_millis(3000), Time::from_millis(4000), tracks);
            let mut neighbourhood = Neighbourhood::new(radius_m);
            neighbourhood.begin_epoch(&motion);
            for now in [3000, 3400, 3999].map(Time::from_millis) {
                for &node in motion.present() {
                    let mut found = Vec::new();
                    neighbourhood.within(&motion, node, now, &mut found);
                    found.sort();
                    let here = motion.position(node, now);
                    let mut expected = motion.present().to_vec();
                    expected.retain(|&other| {
                        other != node && motion.position(other, now).distance(here) <= radius_m
                    });
                    assert_eq!(found, expected, "seed {seed}");
                }
            }
        }
    }
}
