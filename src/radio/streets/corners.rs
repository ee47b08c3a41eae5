//! The strongest way round the corners, by Berg, "A Recursive Method for Street Microcell Path Loss
//! Calculations".
//!
//! A route is a taut string. Each turn of θ raises its weight k by D·q₉₀·(θ/90°)^1.5, and each leg
//! of length s adds k·s to its illusory distance D. It loses 20·lg(D / length) more than a straight
//! way of its length, the same in both directions. Taking the best route, not the shortest, keeps
//! the loss from jumping where another route becomes shorter.
//!
//! A corner has two *flanks*, one along each wall. A taut route comes in on one flank and leaves on
//! the other. With each leg's *rise*, its angle to its flank's wall, the route turns by the
//! corner's outer angle less both rises.

use super::places::Places;
use super::{Streets, Targets};
use crate::base::Vec2;
use crate::map::Building;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::f64::consts::FRAC_PI_2;
use std::sync::OnceLock;

/// Lines of sight end this far off a corner, so that its own walls do not block them.
const CLEARANCE_M: f64 = 0.01;
/// In right angles: covers rounding on legs that run along a wall.
const SLACK: f64 = 1e-4;
/// A second route to a flank is followed only if it can be better than the first by this factor.
const WORTHWHILE: f64 = 1.05;
/// Nor is one whose illusory distance is this many times the best one's: 10 dB worse.
const HOPELESS: f64 = 3.16;

pub(super) struct Corners {
    corners: Vec<Corner>,
    places: Places,
    to_corners: Sightlines,
}

struct Corner {
    /// From the corner along each of its walls.
    walls: [Vec2; 2],
    outside: Vec2,
    /// The outer angle, in right angles like every angle here.
    angle: f64,
}

/// By corner, worked out when first needed: the legs from each flank, the highest rise first.
pub(super) struct Sightlines(Vec<OnceLock<[Vec<Leg>; 2]>>);

#[derive(Clone, Copy)]
struct Leg {
    rise: f32,
    length_m: f32,
    /// A place, or a flank: twice its corner's number, plus one for the second.
    to: u32,
    /// At that flank.
    far_rise: f32,
}

/// A route as it arrives at a flank.
#[derive(Clone, Copy)]
struct Route {
    flank: usize,
    rise: f64,
    length_m: f64,
    illusory_m: f64,
    weight: f64,
}

#[derive(Default)]
pub(super) struct RouteSearch {
    found: Vec<Route>,
    /// The bits of a route's illusory distance, which order as it does, and its place in `found`.
    waiting: BinaryHeap<Reverse<(u64, usize)>>,
    /// By flank: the routes that were followed on from there.
    followed: Vec<Vec<Route>>,
    /// By flank: the least illusory distance found.
    shortest_m: Vec<f64>,
}

impl Corners {
    /// Each ring must have its building on the left.
    pub fn new(blocks: &[Building]) -> Self {
        let (mut corners, mut places) = (Vec::new(), Vec::new());
        for ring in blocks.iter().flat_map(|block| &block.rings) {
            for (index, &at) in ring.iter().enumerate() {
                let towards = |step: usize| unit(ring[(index + step) % ring.len()] - at);
                let walls = [towards(ring.len() - 1), towards(1)];
                if walls[1].cross(walls[0]) > 0.0 {
                    let outside = at - unit(walls[0] + walls[1]) * CLEARANCE_M;
                    corners.push(Corner { walls, outside, angle: 2.0 - angle(walls[0], walls[1]) });
                    places.push(at);
                }
            }
        }
        let to_corners = Sightlines::unknown(corners.len());
        Self { corners, places: Places::new(places, 0.0), to_corners }
    }

    pub fn no_sightlines_yet(&self) -> Sightlines {
        Sightlines::unknown(self.corners.len())
    }
}

impl Corner {
    /// The flank from which a line in `direction` grazes this corner, if it does.
    #[inline]
    fn flank(&self, direction: Vec2) -> Option<usize> {
        let slack = SLACK * (direction.x.abs() + direction.y.abs());
        let sides = self.walls.map(|wall| wall.cross(direction));
        if sides[0].min(sides[1]) >= -slack {
            Some(0)
        } else {
            (sides[0].max(sides[1]) <= slack).then_some(1)
        }
    }

    fn rise(&self, flank: usize, direction: Vec2) -> f64 {
        angle(self.walls[flank], direction)
    }
}

fn unit(vector: Vec2) -> Vec2 {
    vector * (1.0 / vector.length())
}

fn angle(one: Vec2, other: Vec2) -> f64 {
    libm::atan2(one.cross(other).abs(), one.dot(other)) / FRAC_PI_2
}

impl Sightlines {
    fn unknown(corners: usize) -> Self {
        Self((0..corners).map(|_| OnceLock::new()).collect())
    }

    /// `ends` are the corners themselves, or else places.
    fn from(&self, streets: &Streets, flank: usize, ends: &Places, are_corners: bool) -> &[Leg] {
        let Corners { corners, places, .. } = &streets.corners;
        let (corner, at) = (&corners[flank / 2], places.at(flank / 2));
        let find = || {
            let (mut legs, mut sees) =
                ([Vec::new(), Vec::new()], streets.blocks.lookout(corner.outside));
            for (end, there) in ends.within(at, streets.rules.reach_m) {
                let Some(own) = corner.flank(there - at).filter(|_| there != at) else { continue };
                let far_flank = if are_corners { corners[end].flank(at - there) } else { Some(0) };
                let Some(far_flank) = far_flank else { continue };
                if !sees(if are_corners { corners[end].outside } else { there }) {
                    continue;
                }
                let (to, far_rise) = match are_corners {
                    true => (2 * end + far_flank, corners[end].rise(far_flank, at - there) as f32),
                    false => (end, 0.0),
                };
                let (rise, length_m) =
                    (corner.rise(own, there - at) as f32, at.distance(there) as f32);
                legs[own].push(Leg { rise, length_m, to: to as u32, far_rise });
            }
            legs.iter_mut().for_each(|legs| legs.sort_by(|a, b| b.rise.total_cmp(&a.rise)));
            legs
        };
        &self.0[flank / 2].get_or_init(find)[flank % 2]
    }
}

impl Route {
    #[inline]
    fn weight_after(&self, turn: f64, factor: f64) -> f64 {
        self.weight + self.illusory_m * factor * turn * turn.sqrt()
    }

    /// 0 if it is too weak or too long to follow.
    #[inline]
    fn gain(&self, streets: &Streets) -> f64 {
        let gain = streets.gain.at(self.length_m) * (self.length_m / self.illusory_m).powi(2);
        if gain >= streets.least_detour_gain && self.length_m <= streets.rules.reach_m {
            gain
        } else {
            0.0
        }
    }

    /// Those of `legs` along which it can go on tautly.
    #[inline]
    fn taut<'a>(&self, legs: &'a [Leg], corner_angle: f64) -> &'a [Leg] {
        &legs[legs.partition_point(|leg| f64::from(leg.rise) > corner_angle - self.rise + SLACK)..]
    }

    #[inline]
    fn continued(&self, leg: &Leg, corner_angle: f64, factor: f64) -> Self {
        let weight =
            self.weight_after((corner_angle - self.rise - f64::from(leg.rise)).max(0.0), factor);
        Self {
            flank: leg.to as usize,
            rise: leg.far_rise.into(),
            length_m: self.length_m + f64::from(leg.length_m),
            illusory_m: self.illusory_m + weight * f64::from(leg.length_m),
            weight,
        }
    }

    /// Whether `self` is about as good as `other`, straight on and round the whole corner. Where
    /// only `other` can go on tautly, `self` does better by leaving this corner out.
    #[inline]
    fn covers(&self, other: &Self, corner_angle: f64, factor: f64) -> bool {
        let extra = (other.rise - self.rise).max(0.0);
        let holds_at = |turn: f64| {
            self.weight_after(turn + extra, factor) <= WORTHWHILE * other.weight_after(turn, factor)
        };
        holds_at(0.0) && holds_at((corner_angle - other.rise).max(0.0))
    }
}

impl RouteSearch {
    /// Raises `gains`, by place from `first` on, to that of the best route from `source` round one
    /// corner or more.
    pub fn spread(
        &mut self,
        targets: &Targets<'_>,
        (source, first): (Vec2, usize),
        factor: f64,
        gains: &mut [f64],
    ) {
        let streets = targets.streets;
        let Corners { corners, places, to_corners } = &streets.corners;
        self.shortest_m.resize(2 * corners.len(), f64::INFINITY);
        self.followed.resize_with(2 * corners.len(), Vec::new);
        let mut sees = streets.blocks.lookout(source);
        for (index, at) in places.within(source, streets.rules.reach_m) {
            let (corner, back) = (&corners[index], source - at);
            if let Some(flank) = corner.flank(back).filter(|_| sees(corner.outside)) {
                let (rise, length_m) = (corner.rise(flank, back), back.length());
                self.offer(Route {
                    flank: 2 * index + flank,
                    rise,
                    length_m,
                    illusory_m: length_m,
                    weight: 1.0,
                });
            }
        }
        // Dijkstra's order: a route can be covered only by one with a shorter illusory distance.
        while let Some(Reverse((_, index))) = self.waiting.pop() {
            let route = self.found[index];
            if route.illusory_m > HOPELESS * self.shortest_m[route.flank]
                || self.is_covered(&route, corners, factor)
            {
                continue;
            }
            self.followed[route.flank].push(route);
            let (angle, most) = (corners[route.flank / 2].angle, route.gain(streets));
            let legs = targets.sightlines.from(streets, route.flank ^ 1, &targets.places, false);
            for leg in route.taut(legs, angle) {
                let best = &mut gains[leg.to as usize];
                if (*best < most) & (leg.to as usize >= first) {
                    *best = best.max(route.continued(leg, angle, factor).gain(streets));
                }
            }
            for leg in route.taut(to_corners.from(streets, route.flank ^ 1, places, true), angle) {
                let next = route.continued(leg, angle, factor);
                if next.illusory_m < HOPELESS * self.shortest_m[next.flank]
                    && next.gain(streets) > 0.0
                    && !self.is_covered(&next, corners, factor)
                {
                    self.offer(next);
                }
            }
        }
        for route in self.found.drain(..) {
            self.followed[route.flank].clear();
            self.shortest_m[route.flank] = f64::INFINITY;
        }
    }

    fn offer(&mut self, route: Route) {
        self.shortest_m[route.flank] = self.shortest_m[route.flank].min(route.illusory_m);
        self.waiting.push(Reverse((route.illusory_m.to_bits(), self.found.len())));
        self.found.push(route);
    }

    #[inline]
    fn is_covered(&self, route: &Route, corners: &[Corner], factor: f64) -> bool {
        let angle = corners[route.flank / 2].angle;
        self.followed[route.flank].iter().any(|earlier| earlier.covers(route, angle, factor))
    }
}
