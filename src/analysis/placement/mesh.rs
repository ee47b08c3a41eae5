//! Follows a packet from each sender to a unit, over the links of one moment.

use super::way::{DeadEnd, WEAKEST_DIRECT_MARGIN, Way};
use crate::base::{NodeId, Time, Vec2};
use crate::routing::Neighbour;
use crate::routing::perimeter::{Planarisation, Tour, Vertex};
use std::cell::{Cell, OnceCell};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A longer walk round one void is taken to be a loop.
const LONGEST_TOUR: usize = 32;

/// The expected transmissions over a link, whose chance rises from a half at the threshold.
fn transmissions(margin: f32) -> f32 {
    1.0 + 1.0 / (margin * margin)
}

/// The nodes that send and relay at one moment, and their links.
#[derive(Default)]
pub(super) struct Mesh {
    places: Vec<Vec2>,
    /// By member: its neighbours, each with the link's cost.
    links: Vec<Vec<(u32, f32)>>,
    planar: Vec<OnceCell<Vec<Vertex>>>,
    /// The unit that it was last turned to. The rest is by member, for that unit.
    unit: Vec2,
    margins: Vec<f32>,
    costs: Vec<f32>,
    distances_m2: Vec<f32>,
    /// The neighbour that is nearest to the unit, or the member itself if none is nearer.
    greedy_hops: Vec<u32>,
    traps: Vec<Cell<Option<bool>>>,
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
        Self { planar: vec![OnceCell::new(); places.len()], places, links, ..Self::default() }
    }

    /// Prepares [`Self::way_from`] for a unit at `place`, with these links to members.
    pub fn turn_to(&mut self, place: Vec2, links: impl Iterator<Item = (u32, f32)>) {
        (self.unit, self.traps) = (place, vec![Cell::new(None); self.places.len()]);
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
        let dead_end = self.dead_end_from(sender).map(|member| DeadEnd {
            cost: self.costs[member],
            is_trap: self.costs[member].is_infinite() || self.is_trap(member),
        });
        Way::new(self.margins[sender], self.costs[sender], dead_end, self.distances_m2[sender])
    }

    fn dead_end_from(&self, mut holder: usize) -> Option<usize> {
        while self.margins[holder] < 1.0 && self.greedy_hops[holder] as usize != holder {
            holder = self.greedy_hops[holder] as usize;
        }
        (self.margins[holder] < 1.0).then_some(holder)
    }

    /// Among buildings, GPSR's planar graph has faults, and they lie in the same streets all day.
    fn is_trap(&self, dead_end: usize) -> bool {
        let is_trap =
            self.traps[dead_end].get().unwrap_or_else(|| match self.tour_from(dead_end) {
                Some(exit) if self.margins[exit] >= 1.0 => false,
                // Each dead end is nearer to the unit than the last, so this ends.
                Some(exit) => self.dead_end_from(exit).is_some_and(|next| self.is_trap(next)),
                None => true,
            });
        self.traps[dead_end].set(Some(is_trap));
        is_trap
    }

    /// The first member on the way round the void that is nearer to the unit, or linked to it.
    fn tour_from(&self, dead_end: usize) -> Option<usize> {
        let (mut holder, mut tour) = (dead_end, None);
        for _ in 0..LONGEST_TOUR {
            let here = (NodeId(holder as u32), self.places[holder]);
            let (next, onward) = Tour::step(tour, here, self.unit, self.planar_edges(holder))?;
            (holder, tour) = (next.index(), Some(onward));
            if self.margins[holder] >= 1.0
                || self.distances_m2[holder] < self.distances_m2[dead_end]
            {
                return Some(holder);
            }
        }
        None
    }

    fn planar_edges(&self, member: usize) -> &[Vertex] {
        self.planar[member].get_or_init(|| {
            let neighbour = |&(other, _): &(u32, f32)| Neighbour {
                id: NodeId(other),
                heard: Time::ZERO,
                position: self.places[other as usize],
                data: (),
            };
            let neighbours: Vec<_> = self.links[member].iter().map(neighbour).collect();
            Planarisation::Gabriel.edges(self.places[member], &neighbours)
        })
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
        assert_eq!([3, 4].map(|sender| ways[sender].is_trap()), [false, true]);
        assert_eq!([3, 4].map(|sender| ways[sender].distance_doublings()), [2.0, 4.0]);
    }

    #[test]
    fn a_wall_that_breaks_the_planar_graph_makes_a_trap() {
        // The only way on from 0 is 1. But 2 lies between them, so that edge is not planar, and a
        // wall keeps 2 from reaching 1.
        let places = [(100., 0.), (100., 80.), (110., 40.)].map(|(x, y)| Vec2::new(x, y));
        for (has_wall, links) in
            [(true, [&[1, 2][..], &[0], &[0]]), (false, [&[1, 2], &[0, 2], &[0, 1]])]
        {
            let mut mesh =
                Mesh::new(places.into(), |member| links[member].iter().map(|&to| (to, 9.0)));
            mesh.turn_to(Vec2::ZERO, [(1, 9.0)].into_iter());
            let way = mesh.way_from(0);
            assert_eq!((way.dead_end(), way.is_trap()), (1, has_wall));
        }
    }
}
