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
    /// False if `steady` stays empty, and its ranges only count.
    names_them: bool,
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
            names_them: true,
            passing: Vec::new(),
        }
    }

    /// One that can only [`Self::count`], and needs far less memory.
    pub fn for_counting(radius_m: f64) -> Self {
        Self { names_them: false, ..Self::new(radius_m) }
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
        let place = self.place_of_list(motion, node);
        let list = &self.lists[place];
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

    /// How many nodes [`Self::within`] would find.
    pub fn count(&mut self, motion: &Motion, node: NodeId, now: Time) -> usize {
        let place = self.place_of_list(motion, node);
        let (list, elapsed_s) = (&self.lists[place], motion.elapsed_s(now));
        let passing = &self.passing[list.passing.clone()];
        prefetch_following(list);
        prefetch_following(passing);
        let is_near = |(_, relative): &&(NodeId, Track)| {
            let offset = relative.after(elapsed_s);
            offset.dot(offset) <= self.radius_m * self.radius_m
        };
        list.steady.len() + passing.iter().filter(is_near).count()
    }

    #[inline]
    fn place_of_list(&mut self, motion: &Motion, node: NodeId) -> usize {
        if self.places[node.index()] == UNLISTED {
            self.make_list(motion, node);
        }
        self.places[node.index()] as usize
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
                let relative = Track {
                    origin: track.origin - own.origin,
                    velocity: track.velocity - own.velocity,
                };
                let (first, last) = (relative.origin, relative.after(epoch_s));
                let (first_squared, last_squared) = (first.dot(first), last.dot(last));
                // The squared distance is a parabola in time: highest at an end of the epoch, and
                // never more than a quarter of the squared displacement below the lower end.
                let dip = 0.25 * first.distance_squared(last);
                let stays = (first_squared <= radius_squared) & (last_squared <= radius_squared);
                let comes = (first_squared - dip <= radius_squared)
                    | (last_squared - dip <= radius_squared);
                // Few only pass, so that alone is worth a branch.
                self.steady[steady_to] = other;
                steady_to += usize::from(stays & (other != node));
                if comes & !stays {
                    self.passing.push((other, relative));
                }
            }
        }
        self.steady.truncate(if self.names_them { steady_to } else { 0 });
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
            let mut counting = Neighbourhood::for_counting(radius_m);
            neighbourhood.begin_epoch(&motion);
            counting.begin_epoch(&motion);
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
                    assert_eq!(counting.count(&motion, node, now), expected.len(), "seed {seed}");
                }
            }
        }
    }
}
