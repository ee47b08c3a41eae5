//! What lies between a sender and a unit at one moment, in a few bits.

use crate::base::Vec2;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A link's mean power over the link threshold. Fading and retries let a weaker one work at times.
const WEAKEST_DIRECT_MARGIN: f32 = 0.5;
/// The margins from which a direct link has strength 1, 2, and so on.
const STRENGTH_MARGINS: [f32; 5] = [WEAKEST_DIRECT_MARGIN, 1.0, 2.0, 4.0, 16.0];
/// The costs still to go from which a dead end has depth 1, 2 and 3.
const DEAD_END_COSTS: [f32; 3] = [0.0, 3.5, 6.0];
const SHORTEST_M: f32 = 32.0;
const NO_PATH: u16 = 31;

/// Four grades: the strength of the direct link, the cost of the best path, the depth of the dead
/// end that greedy forwarding meets, and the distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Way(u16);

impl Way {
    pub const COUNT: usize = 1 << 15;
    pub const STRONGEST: u16 = STRENGTH_MARGINS.len() as u16;

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u16).map(Self)
    }

    /// `cost` is infinite without a path, and `dead_end_cost` is that from where greedy forwarding stops.
    fn new(margin: f32, cost: f32, dead_end_cost: Option<f32>, distance_m2: f32) -> Self {
        let passed =
            |limits: &[f32], value| limits.iter().filter(|&&it| value >= it).count() as u16;
        // A float's exponent and first bits count doublings and their parts.
        let steps = |ratio: f32, shift: u32| (ratio.max(1.0).to_bits() - 1f32.to_bits()) >> shift;
        let cost = if cost.is_finite() { steps(cost, 21).min(30) as u16 } else { NO_PATH };
        let dead_end = dead_end_cost.map_or(0, |cost| passed(&DEAD_END_COSTS, cost));
        let distance = steps(distance_m2 / (SHORTEST_M * SHORTEST_M), 22).min(31) as u16;
        Self(passed(&STRENGTH_MARGINS, margin) << 12 | dead_end << 10 | cost << 5 | distance)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    /// From 0, for no direct link, to [`Self::STRONGEST`].
    pub fn strength(self) -> u16 {
        self.0 >> 12
    }

    /// From 0, where greedy forwarding arrives, to 3.
    pub fn dead_end(self) -> u16 {
        self.0 >> 10 & 3
    }

    /// The base-2 logarithm of the transmissions that the best path takes, if there is one.
    pub fn cost_doublings(self) -> Option<f64> {
        Some(self.0 >> 5 & 31).filter(|&cost| cost != NO_PATH).map(|cost| f64::from(cost) / 4.0)
    }

    pub fn distance_doublings(self) -> f64 {
        f64::from(self.0 & 31) / 4.0
    }
}

/// The expected transmissions over a link, whose chance rises from a half at the threshold.
fn transmissions(margin: f32) -> f32 {
    1.0 + 1.0 / (margin * margin)
}

/// The nodes that send and relay at one moment, and their links.
pub(super) struct Mesh {
    places: Vec<Vec2>,
    /// By member: its neighbours, each with the link's cost.
    links: Vec<Vec<(u32, f32)>>,
    // By member, for the unit that it was last turned to.
    margins: Vec<f32>,
    costs: Vec<f32>,
    distances_m2: Vec<f32>,
    /// The neighbour that is nearest to the unit, or the member itself if none is nearer.
    greedy_hops: Vec<u32>,
}

impl Mesh {
    /// `links_of` gives a member's neighbours, each with the link's margin.
    pub fn new<Links: Iterator<Item = (u32, f32)>>(
        places: Vec<Vec2>,
        links_of: impl Fn(usize) -> Links,
    ) -> Self {
        let holding = |member| {
            let links = links_of(member).filter(|&(_, margin)| margin >= 1.0);
            links.map(|(to, margin)| (to, transmissions(margin))).collect()
        };
        let links = (0..places.len()).map(holding).collect();
        let (margins, costs, distances_m2, greedy_hops) = Default::default();
        Self { places, links, margins, costs, distances_m2, greedy_hops }
    }

    /// Prepares [`Self::way_from`] for a unit at `place`, with these links to members.
    pub fn turn_to(&mut self, place: Vec2, links: impl Iterator<Item = (u32, f32)>) {
        let Self { margins, costs, distances_m2, .. } = self;
        *margins = vec![0.0; self.places.len()];
        *costs = vec![f32::INFINITY; self.places.len()];
        *distances_m2 = self.places.iter().map(|at| at.distance_squared(place) as f32).collect();
        // Dijkstra's algorithm. The bits of a positive float order as it does.
        let mut frontier = BinaryHeap::new();
        for (member, margin) in links.filter(|&(_, margin)| margin >= WEAKEST_DIRECT_MARGIN) {
            (margins[member as usize], costs[member as usize]) = (margin, transmissions(margin));
            frontier.push(Reverse((transmissions(margin).to_bits(), member)));
        }
        self.greedy_hops = (0..self.places.len() as u32).collect();
        while let Some(Reverse((bits, member))) = frontier.pop() {
            let (cost, mut nearest) = (f32::from_bits(bits), member);
            if cost > costs[member as usize] {
                continue;
            }
            for &(next, link_cost) in &self.links[member as usize] {
                if cost + link_cost < costs[next as usize] {
                    costs[next as usize] = cost + link_cost;
                    frontier.push(Reverse(((cost + link_cost).to_bits(), next)));
                }
                if distances_m2[next as usize] < distances_m2[nearest as usize] {
                    nearest = next;
                }
            }
            self.greedy_hops[member as usize] = nearest;
        }
    }

    pub fn way_from(&self, sender: usize) -> Way {
        let mut holder = sender;
        while self.margins[holder] < 1.0 && self.greedy_hops[holder] as usize != holder {
            holder = self.greedy_hops[holder] as usize;
        }
        let dead_end_cost = (self.margins[holder] < 1.0).then(|| self.costs[holder]);
        Way::new(self.margins[sender], self.costs[sender], dead_end_cost, self.distances_m2[sender])
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// The ways of `places` to a unit at the origin, under a disk of 100 m.
    pub fn ways(places: &[(f64, f64)]) -> Vec<Way> {
        let places: Vec<_> = places.iter().map(|&(x, y)| Vec2::new(x, y)).collect();
        let around = |from: Vec2| {
            let near = (0..).zip(&places).filter(move |(_, at)| at.distance(from) <= 100.0);
            near.map(|(member, _)| (member, f32::INFINITY))
        };
        let mut mesh = Mesh::new(places.clone(), |member| around(places[member]));
        mesh.turn_to(Vec2::ZERO, around(Vec2::ZERO));
        (0..places.len()).map(|sender| mesh.way_from(sender)).collect()
    }

    #[test]
    fn a_way_tells_of_hops_dead_ends_and_islands() {
        // A hook, whose tip comes back towards the unit, and a node on its own.
        let ways = ways(&[(90., 0.), (128., 80.), (80., 160.), (0., 128.), (-512., 0.)]);
        let grades = |way: &Way| (way.strength(), way.cost_doublings(), way.dead_end());
        assert_eq!(grades(&ways[0]), (Way::STRONGEST, Some(0.0), 0));
        assert_eq!(grades(&ways[1]), (0, Some(1.0), 0));
        assert_eq!(grades(&ways[3]), (0, Some(2.0), 2));
        assert_eq!(grades(&ways[4]), (0, None, 3));
        assert_eq!([3, 4].map(|sender| ways[sender].distance_doublings()), [2.0, 4.0]);
    }
}
