//! Buildings merged into the solid blocks that a signal has to go round.

use super::Building;
use super::building::ring;
use crate::base::{Bounds, Vec2};
use i_overlay::core::fill_rule::FillRule;
use i_overlay::float::simplify::SimplifyShape;
use i_overlay::mesh::float::outline::offset::OutlineOffset;
use i_overlay::mesh::float::style::{LineJoin, OutlineStyle};

/// Neighbours are often drawn a little apart, and a signal must not slip between them.
const WIDEST_CRACK_M: f64 = 0.5;
/// Pilasters and the like are no corners worth following.
const SMALLEST_DETAIL_M: f64 = 0.3;
/// Sharper corners, in radians, are cut off when an outline grows.
pub(super) const SHARPEST_CORNER: f64 = 0.5;

/// An outer ring, counter-clockwise, and its holes, clockwise.
pub(super) type Shape = Vec<Vec<[f64; 2]>>;

/// Every ring of the result has the building on its left.
pub(crate) fn merge_into_blocks(buildings: &[Building]) -> Vec<Building> {
    let corners = buildings.iter().flat_map(|building| building.rings.concat());
    let Some(origin) = Bounds::around(corners).map(Bounds::centre) else { return Vec::new() };
    let grow = |by_m: f64| OutlineStyle::new(by_m).line_join(LineJoin::Miter(SHARPEST_CORNER));
    let shapes: Vec<Shape> = buildings.iter().flat_map(|one| shapes_of(one, origin)).collect();
    let closed = shapes.outline(&grow(WIDEST_CRACK_M / 2.0)).outline(&grow(-WIDEST_CRACK_M / 2.0));
    closed.iter().filter_map(|shape| building_of(shape, origin)).collect()
}

pub(super) fn relative(points: &[Vec2], origin: Vec2) -> Vec<[f64; 2]> {
    points.iter().map(|point| [point.x - origin.x, point.y - origin.y]).collect()
}

fn shapes_of(building: &Building, origin: Vec2) -> Vec<Shape> {
    let rings: Shape = building.rings.iter().map(|ring| relative(ring, origin)).collect();
    rings.simplify_shape(FillRule::EvenOdd)
}

pub(super) fn building_of(shape: &Shape, origin: Vec2) -> Option<Building> {
    let mut rings = shape.iter().map(|points| {
        let points: Vec<_> = points.iter().map(|&[x, y]| origin + Vec2::new(x, y)).collect();
        ring(without_detail(&points)).or_else(|| ring(points))
    });
    let outer = rings.next()??;
    Some(Building { rings: [outer].into_iter().chain(rings.flatten()).collect() })
}

/// Douglas and Peucker's simplification, from a corner that is sure to stay.
fn without_detail(ring: &[Vec2]) -> Vec<Vec2> {
    let by_place =
        |&a: &usize, &b: &usize| (ring[a].x + ring[a].y).total_cmp(&(ring[b].x + ring[b].y));
    let first = (0..ring.len()).min_by(by_place).unwrap_or_default();
    let point = |index: usize| ring[(first + index) % ring.len()];
    let (mut kept, mut chords) = (Vec::new(), vec![(0, ring.len())]);
    while let Some((from, to)) = chords.pop() {
        let off_m = |index| point(index).distance_to_segment(point(from), point(to));
        match (from + 1..to).max_by(|&a, &b| off_m(a).total_cmp(&off_m(b))) {
            Some(farthest) if off_m(farthest) > SMALLEST_DETAIL_M => {
                chords.extend([(farthest, to), (from, farthest)])
            }
            _ => kept.push(point(from)),
        }
    }
    kept
}

/// The direction that most metres of wall follow, or stand at right angles to.
pub(crate) fn grid_heading(buildings: &[Building]) -> Vec2 {
    // Four times its angle is the same for all sides of a rectangle.
    let doubled = |v: Vec2| Vec2::new(v.x * v.x - v.y * v.y, 2.0 * v.x * v.y) * (1.0 / v.length());
    let walls = buildings.iter().flat_map(Building::sides);
    let sum = walls.fold(Vec2::ZERO, |sum, (from, to)| sum + doubled(doubled(to - from)));
    let angle = libm::atan2(sum.y, sum.x) / 4.0;
    Vec2::new(libm::cos(angle), libm::sin(angle))
}
