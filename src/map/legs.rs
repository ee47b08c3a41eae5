//! The straight pieces of roads, indexed by place.

use crate::base::{Bounds, Vec2};
use rstar::primitives::Line;
use rstar::{AABB, RTree};

pub(crate) struct LegIndex(RTree<Line<[f64; 2]>>);

fn point(position: Vec2) -> [f64; 2] {
    [position.x, position.y]
}

fn position([x, y]: [f64; 2]) -> Vec2 {
    Vec2::new(x, y)
}

impl LegIndex {
    pub fn new(legs: impl IntoIterator<Item = [Vec2; 2]>) -> Self {
        // The distance to a line of no length is NaN.
        let legs = legs.into_iter().filter(|[from, to]| from.distance(*to) > 1e-6);
        Self(RTree::bulk_load(legs.map(|[from, to]| Line::new(point(from), point(to))).collect()))
    }

    /// The nearest place on any leg.
    pub fn nearest(&self, to: Vec2) -> Option<Vec2> {
        self.0.nearest_neighbor(point(to)).map(|leg| position(leg.nearest_point(&point(to))))
    }

    pub(super) fn within(&self, distance_m: f64, of: Vec2) -> impl Iterator<Item = [Vec2; 2]> {
        let found = self.0.locate_within_distance(point(of), distance_m * distance_m);
        found.map(|leg| [leg.from, leg.to].map(position))
    }

    /// Whether a leg crosses the closed line through `corners`.
    pub fn crosses(&self, corners: &[Vec2]) -> bool {
        let Some(Bounds { min, max }) = Bounds::around(corners.iter().copied()) else {
            return false;
        };
        let parts = |[a, b]: [Vec2; 2], [c, d]: [Vec2; 2]| {
            (b - a).cross(c - a) * (b - a).cross(d - a) < 0.0
        };
        let sides = || corners.iter().zip(corners.iter().cycle().skip(1)).map(|(&a, &b)| [a, b]);
        let near =
            self.0.locate_in_envelope_intersecting(AABB::from_corners(point(min), point(max)));
        near.map(|leg| [leg.from, leg.to].map(position))
            .any(|leg| sides().any(|side| parts(leg, side) && parts(side, leg)))
    }
}
