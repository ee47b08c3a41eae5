//! Building outlines.

use crate::base::Vec2;

/// One building's footprint. A point is indoors when an odd number of its rings enclose it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Building {
    /// Outer walls and courtyards. Each has at least three corners and does not repeat the first.
    pub rings: Vec<Vec<Vec2>>,
}

impl Building {
    pub(super) fn sides(&self) -> impl Iterator<Item = (Vec2, Vec2)> {
        self.rings.iter().flat_map(|ring| {
            let closing = ring.last().copied().zip(ring.first().copied());
            ring.windows(2).map(|pair| (pair[0], pair[1])).chain(closing)
        })
    }

    pub(super) fn encloses(&self, point: Vec2) -> bool {
        let is_to_the_east = |&(from, to): &(Vec2, Vec2)| {
            (from.y > point.y) != (to.y > point.y)
                && ((to - from).cross(point - from) > 0.0) == (to.y > from.y)
        };
        self.sides().filter(is_to_the_east).count() % 2 == 1
    }
}

/// An open or closed outline as a ring of a [`Building`], unless it encloses nothing.
pub(super) fn ring(mut corners: Vec<Vec2>) -> Option<Vec<Vec2>> {
    corners.dedup();
    if corners.first() == corners.last() {
        corners.pop();
    }
    (corners.len() >= 3 && ring_area_m2(&corners) > 0.01).then_some(corners)
}

/// The shoelace formula, relative to one corner so that raw UTM coordinates lose no precision.
pub(super) fn ring_area_m2(ring: &[Vec2]) -> f64 {
    let twice: f64 = ring.windows(2).map(|wall| (wall[0] - ring[0]).cross(wall[1] - ring[0])).sum();
    twice.abs() / 2.0
}

/// Keeps the first of the buildings that share an outer wall, whatever its start and direction.
pub(super) fn remove_duplicates(buildings: &mut Vec<Building>) {
    let mut seen = rustc_hash::FxHashSet::default();
    buildings.retain(|building| {
        let bits = |corner: &Vec2| (corner.x.to_bits(), corner.y.to_bits());
        let mut corners: Vec<_> = building.rings[0].iter().map(bits).collect();
        corners.sort_unstable();
        seen.insert(corners)
    });
}
