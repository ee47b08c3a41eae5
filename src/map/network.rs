//! A SUMO road network as a car sees it.

use super::area::{is_strip, served_area_km2};
use super::reach::Reach;
use super::streets::Sign;
use super::{LegIndex, Projection, RoadMap};
use crate::base::{Bounds, Vec2};
use rustc_hash::{FxHashMap, FxHashSet};

/// Just under 70 km/h.
const FAST_MPS: f64 = 19.0;

/// The junctions and edges of a `.net.xml` file, without the lanes inside junctions.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    junctions: Vec<Vec2>,
    pub(super) edges: Vec<Edge>,
    /// The roads of generated traffic: the largest circuit, until they are chosen.
    pub(super) reach: Reach,
    bounds: Bounds,
    projection: Projection,
}

/// How much ground and road some traffic has to spread over.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    /// `None` where it is unknown or means nothing, as along a motorway.
    pub area_km2: Option<f64>,
    /// With the two directions of a road as one.
    pub road_km: Option<f64>,
}

/// One direction of a road.
#[derive(Clone, Debug)]
pub(super) struct Edge {
    pub id: String,
    pub sign: Sign,
    /// The junctions where it starts and ends.
    pub ends: [usize; 2],
    /// Empty for a straight edge.
    pub shape: Vec<Vec2>,
    /// Those that cars may use.
    pub lanes: Vec<Lane>,
    /// Where a car can go next.
    pub turns: Vec<Turn>,
}

impl Edge {
    /// For a car: 0 if it has no lane for one.
    pub fn length_m(&self) -> f64 {
        self.lanes.first().map_or(0.0, |lane| lane.length_m)
    }

    pub fn is_fast(&self) -> bool {
        self.lanes.iter().any(|lane| lane.limit_mps > FAST_MPS)
    }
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
        let reach = Reach::circuit(&edges);
        Some(Self { junctions, edges, reach, bounds, projection })
    }

    /// Gives generated traffic all roads and a rim if `open`, or else the largest circuit.
    /// Unless told, it takes the circuit where that stands for the map.
    pub fn choose_roads(&mut self, open: Option<bool>) {
        if self.is_open() {
            self.reach = Reach::circuit(&self.edges);
        }
        if open.unwrap_or_else(|| self.reach.falls_short(&self.edges)) {
            let remoteness =
                |edge: &Edge| self.junctions[edge.ends[1]].distance(self.bounds.centre());
            self.reach = Reach::open(&self.edges, remoteness);
        }
    }

    /// Whether generated traffic enters and leaves.
    pub fn is_open(&self) -> bool {
        self.reach.rim.is_some()
    }

    /// The share of the road length on which generated traffic does not drive.
    pub fn share_without_traffic(&self) -> f64 {
        let driven_m: f64 = self.reach.edges.iter().map(|&edge| self.edges[edge].length_m()).sum();
        (1.0 - driven_m / self.edges.iter().map(Edge::length_m).sum::<f64>()).max(0.0)
    }

    /// The rectangle around all roads.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    pub fn projection(&self) -> &Projection {
        &self.projection
    }

    /// That of generated traffic.
    pub fn extent(&self) -> Extent {
        self.extent_of(&self.drivable_edges())
    }

    /// That of all roads, for traffic from elsewhere.
    pub fn whole_extent(&self) -> Extent {
        self.extent_of(&self.road_edges())
    }

    /// Every edge, also those for trams, bicycles and buses only.
    pub fn all_ways(&self) -> LegIndex {
        LegIndex::new(self.edges.iter().flat_map(|edge| self.legs(edge)))
    }

    /// The length of all roads, counting each direction.
    pub fn road_km(&self) -> f64 {
        let legs = self.road_edges().into_iter().flat_map(|edge| self.legs(edge));
        legs.map(|[from, to]| from.distance(to)).sum::<f64>() / 1e3
    }

    /// Among the drivable junctions where three roads or more meet, the one nearest to the
    /// roads' centre of gravity. A motorway may have none near it, and then any place on it will do.
    pub fn central_junction(&self) -> Vec2 {
        const FARTHEST_M: f64 = 250.0;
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
        let junction = best.map_or(centre, |(.., position)| position);
        let legs = || LegIndex::new(edges.iter().flat_map(|edge| self.legs(edge)));
        let on_road = self.reach.rim.as_ref().and_then(|_| legs().nearest(centre));
        let is_better =
            |place: &Vec2| place.distance(centre) + FARTHEST_M < junction.distance(centre);
        on_road.filter(is_better).unwrap_or(junction)
    }

    /// The roads, with the two directions of a street as one.
    pub fn road_map(&self) -> RoadMap {
        /// Two edges between the same junctions whose middles are farther apart are two streets.
        const SAME_STREET_M: f64 = 15.0;
        let mut junctions = Vec::new();
        let mut renumbered = vec![None; self.junctions.len()];
        let mut middles = FxHashMap::<[usize; 2], Vec<Vec2>>::default();
        let (mut roads, mut signs) = (Vec::new(), Vec::new());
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
            signs.push(edge.sign.clone());
        }
        RoadMap::new(junctions, roads).with_signs(signs)
    }

    pub(super) fn line_of(&self, edge: &Edge) -> Vec<Vec2> {
        centre_line(&self.junctions, edge).collect()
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

    /// The edges of generated traffic, or all roads if it would have none.
    fn drivable_edges(&self) -> Vec<&Edge> {
        if self.reach.edges.is_empty() {
            return self.road_edges();
        }
        self.reach.edges.iter().map(|&edge| &self.edges[edge]).collect()
    }

    fn extent_of(&self, edges: &[&Edge]) -> Extent {
        let legs: Vec<_> = edges.iter().flat_map(|edge| self.legs(edge)).collect();
        let across_m =
            Bounds::around(legs.iter().flatten().copied()).map_or(0.0, |all| all.size().length());
        Extent {
            area_km2: Some(served_area_km2(&legs))
                .filter(|&area_km2| !is_strip(area_km2, across_m)),
            road_km: Some(self.two_way_m(edges, &LegIndex::new(legs)) / 1e3).filter(|&km| km > 0.0),
        }
    }

    /// Counts half of each stretch that has oncoming traffic beside it.
    fn two_way_m(&self, edges: &[&Edge], index: &LegIndex) -> f64 {
        /// Between the centre lines of two carriageways, at most.
        const APART_M: f64 = 50.0;
        /// The cosine of 160°.
        const ONCOMING: f64 = -0.94;
        let directions: FxHashSet<_> = edges.iter().map(|edge| edge.ends).collect();
        let mut total_m = 0.0;
        for edge in edges {
            let is_two_way = directions.contains(&[edge.ends[1], edge.ends[0]]);
            for [from, to] in self.legs(edge) {
                let (along, length_m) = (to - from, from.distance(to));
                let is_oncoming =
                    |[a, b]: [Vec2; 2]| along.dot(b - a) < ONCOMING * length_m * a.distance(b);
                let pieces = (length_m / APART_M).ceil().clamp(1.0, 100.0);
                let middles =
                    (0..pieces as usize).map(|n| from + along * ((n as f64 + 0.5) / pieces));
                let shared =
                    middles.filter(|&at| is_two_way || index.within(APART_M, at).any(is_oncoming));
                total_m += length_m * (1.0 - shared.count() as f64 / pieces / 2.0);
            }
        }
        total_m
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
