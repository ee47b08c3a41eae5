//! A SUMO road network as a car sees it.

use super::area::served_area_km2;
use super::{Projection, RoadMap};
use crate::base::{Bounds, Vec2};
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

/// The junctions and edges of a `.net.xml` file, without the lanes inside junctions.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    junctions: Vec<Vec2>,
    pub(super) edges: Vec<Edge>,
    /// The largest set of edges in which a car can get from each to every other, in file order.
    pub(super) drivable: Vec<usize>,
    bounds: Bounds,
    projection: Projection,
}

/// One direction of a road.
#[derive(Clone, Debug)]
pub(super) struct Edge {
    pub id: String,
    /// The junctions where it starts and ends.
    pub ends: [usize; 2],
    /// Empty for a straight edge.
    pub shape: Vec<Vec2>,
    /// Those that cars may use.
    pub lanes: Vec<Lane>,
    /// Where a car can go next.
    pub turns: Vec<Turn>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Lane {
    pub index: u8,
    pub length_m: f64,
    pub limit_mps: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Turn {
    pub onto: usize,
    pub direction: Direction,
    /// Bit `i` is set if lane `i` leads there.
    pub from_lanes: u64,
    pub crossing: Crossing,
}

/// The lanes inside a junction that make one turn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossing {
    pub has_several_lanes: bool,
    /// Of the shortest, up to its first stop line; infinite if the network has no such lanes.
    pub length_m: f64,
    /// Of the fastest.
    pub limit_mps: f64,
}

impl Crossing {
    pub const ABSENT: Self =
        Self { has_several_lanes: false, length_m: f64::INFINITY, limit_mps: 0.0 };

    pub fn beside(self, other: Self) -> Self {
        Self {
            has_several_lanes: self.length_m.is_finite() && other.length_m.is_finite(),
            length_m: self.length_m.min(other.length_m),
            limit_mps: self.limit_mps.max(other.limit_mps),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Direction {
    Straight,
    Sideways,
    Back,
}

impl Network {
    /// `None` if there are no edges.
    pub(super) fn new(
        junctions: Vec<Vec2>,
        edges: Vec<Edge>,
        projection: Projection,
    ) -> Option<Self> {
        let bounds = Bounds::around(edges.iter().flat_map(|edge| centre_line(&junctions, edge)))?;
        let drivable = largest_strong_component(&edges);
        Some(Self { junctions, edges, drivable, bounds, projection })
    }

    /// The rectangle around all roads.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    pub fn projection(&self) -> &Projection {
        &self.projection
    }

    /// The area behind the density of generated traffic, which keeps to strongly connected roads.
    pub fn area_km2(&self) -> f64 {
        self.area_of(&self.drivable_edges())
    }

    /// The area of all roads, for traffic from elsewhere, which may enter and leave at the rim.
    pub fn whole_area_km2(&self) -> f64 {
        self.area_of(&self.road_edges())
    }

    /// The length of all roads, counting each direction.
    pub fn road_km(&self) -> f64 {
        let legs = self.road_edges().into_iter().flat_map(|edge| self.legs(edge));
        legs.map(|[from, to]| from.distance(to)).sum::<f64>() / 1e3
    }

    /// Among the drivable junctions where three roads or more meet, the one nearest to the
    /// roads' centre of gravity.
    pub fn central_junction(&self) -> Vec2 {
        let edges = self.drivable_edges();
        let (mut moment, mut total_m) = (Vec2::ZERO, f64::MIN_POSITIVE);
        for [from, to] in edges.iter().flat_map(|edge| self.legs(edge)) {
            moment = moment + (from + to) * (from.distance(to) / 2.0);
            total_m += from.distance(to);
        }
        let centre = moment * (1.0 / total_m);
        let mut links: Vec<_> =
            edges.iter().flat_map(|&&Edge { ends: [a, b], .. }| [(a, b), (b, a)]).collect();
        links.sort_unstable();
        links.dedup();
        let candidates = links.chunk_by(|a, b| a.0 == b.0).map(|roads| {
            let position = self.junctions[roads[0].0];
            (roads.len() < 3, position.distance(centre), position)
        });
        let best = candidates.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        best.map_or(centre, |(.., position)| position)
    }

    /// The roads, with the two directions of a street as one.
    pub fn road_map(&self) -> RoadMap {
        /// Two edges between the same junctions whose middles are farther apart are two streets.
        const SAME_STREET_M: f64 = 15.0;
        let mut junctions = Vec::new();
        let mut renumbered = vec![None; self.junctions.len()];
        let mut middles = FxHashMap::<[usize; 2], Vec<Vec2>>::default();
        let mut roads = Vec::new();
        for edge in self.road_edges() {
            let [from, to] = edge.ends;
            let middle = Bounds::around(centre_line(&self.junctions, edge))
                .map_or(Vec2::ZERO, Bounds::centre);
            let known = middles.entry([from.min(to), from.max(to)]).or_default();
            if known.iter().any(|other| other.distance(middle) < SAME_STREET_M) {
                continue;
            }
            known.push(middle);
            let ends = edge.ends.map(|end| {
                *renumbered[end].get_or_insert_with(|| {
                    junctions.push(self.junctions[end]);
                    junctions.len() - 1
                })
            });
            let is_bend = |at: &Vec2| *at != self.junctions[from] && *at != self.junctions[to];
            roads.push((ends, edge.shape.iter().copied().filter(is_bend).collect()));
        }
        RoadMap::new(junctions, roads)
    }

    /// The centre line of each direction of each road, and its number of lanes.
    pub(super) fn lines_with_lanes(&self) -> impl Iterator<Item = (Vec<Vec2>, usize)> {
        let line =
            |edge: &Edge| (centre_line(&self.junctions, edge).collect(), edge.lanes.len().max(1));
        self.road_edges().into_iter().map(line)
    }

    /// The edges for cars, or all edges in a network that has none for cars.
    fn road_edges(&self) -> Vec<&Edge> {
        let for_cars: Vec<_> = self.edges.iter().filter(|edge| !edge.lanes.is_empty()).collect();
        if for_cars.is_empty() { self.edges.iter().collect() } else { for_cars }
    }

    /// The strongly connected edges, or all roads in a network without a circuit.
    fn drivable_edges(&self) -> Vec<&Edge> {
        if self.drivable.is_empty() {
            return self.road_edges();
        }
        self.drivable.iter().map(|&edge| &self.edges[edge]).collect()
    }

    fn area_of(&self, edges: &[&Edge]) -> f64 {
        served_area_km2(&edges.iter().flat_map(|edge| self.legs(edge)).collect::<Vec<_>>())
    }

    fn legs(&self, edge: &Edge) -> impl Iterator<Item = [Vec2; 2]> {
        let points = || centre_line(&self.junctions, edge);
        points().zip(points().skip(1)).map(<[Vec2; 2]>::from)
    }
}

fn centre_line(junctions: &[Vec2], edge: &Edge) -> impl Iterator<Item = Vec2> {
    let [from, to] = edge.ends.map(|end| junctions[end]);
    [from].into_iter().chain(edge.shape.iter().copied()).chain([to])
}

/// Largest by lane length. Empty if no route leads back to its start.
fn largest_strong_component(edges: &[Edge]) -> Vec<usize> {
    let turns = edges.iter().enumerate().flat_map(|(from, edge)| {
        edge.turns.iter().map(move |turn| (from as u32, turn.onto as u32))
    });
    let lane_m = |component: &Vec<usize>| -> f64 {
        component.iter().flat_map(|&edge| &edges[edge].lanes).map(|lane| lane.length_m).sum()
    };
    // Unlike petgraph's Tarjan, its Kosaraju does not recurse, so a long road cannot fill the stack.
    let mut largest = petgraph::algo::kosaraju_scc(&DiGraph::<(), ()>::from_edges(turns))
        .into_iter()
        .filter(|component| component.len() > 1)
        .map(|component| component.iter().map(|edge| edge.index()).collect())
        .max_by(|a, b| lane_m(a).total_cmp(&lane_m(b)))
        .unwrap_or_default();
    largest.sort_unstable();
    largest
}
