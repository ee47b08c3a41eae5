//! Where a ray meets its first wall, and what stands around a point.

use super::{Wall, WallIndex, Walls, encloses};
use crate::base::Vec2;
use std::ops::ControlFlow;

/// The first wall in a ray's way.
pub(crate) struct Hit {
    /// Of the way.
    pub share: f64,
    wall: Wall,
}

impl Hit {
    pub fn normal(&self) -> Vec2 {
        self.wall.normal()
    }
}

impl Wall {
    /// Of unit length, to either side.
    fn normal(&self) -> Vec2 {
        let along = self.to - self.from;
        Vec2::new(along.y, -along.x) * (1.0 / along.length())
    }
}

impl Walls {
    /// The wall nearest to `from` on the way to `from + way`.
    pub fn first_hit(&self, from: Vec2, way: Vec2) -> Option<Hit> {
        let (start, mut first) = (self.local(from), None::<Hit>);
        let WallIndex { grid, by_cell, .. } = self.index();
        let _ = grid.walk(start, way, |cell, _, left| {
            for wall in by_cell.of(cell) {
                if let Some(share) = wall.crossing(start, way)
                    && (0.0..first.as_ref().map_or(left, |hit| hit.share)).contains(&share)
                {
                    first = Some(Hit { share, wall: *wall });
                }
            }
            if first.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        first
    }

    /// A test of what can be seen from `from`. It is quickest if neighbours are asked about in turn,
    /// as one wall mostly hides them all.
    pub fn lookout(&self, from: Vec2) -> impl FnMut(Vec2) -> bool {
        let (start, mut last) = (self.local(from), None::<Wall>);
        move |to| {
            let way = to - from;
            if last
                .and_then(|wall| wall.crossing(start, way))
                .is_some_and(|share| (0.0..1.0).contains(&share))
            {
                return false;
            }
            let hit = self.first_hit(from, way);
            last = hit.as_ref().map(|hit| hit.wall).or(last);
            hit.is_none()
        }
    }

    pub fn is_indoors(&self, point: Vec2) -> bool {
        let point = self.local(point);
        self.buildings_by_cell.of(self.grid.cell_at(point)).iter().any(|&building| {
            let (bounds, outline) = &self.buildings[building as usize];
            encloses(bounds, outline, point)
        })
    }

    /// Whether the line is outdoors all the way.
    pub fn is_clear(&self, a: Vec2, b: Vec2) -> bool {
        !self.blocks(a, b) && !self.is_indoors(a)
    }

    /// The nearest point of each wall within `radius_m`, some more than once.
    fn feet_within(&self, point: Vec2, radius_m: f64) -> impl Iterator<Item = (Vec2, Wall)> {
        let (point, reach) = (point - self.corner, Vec2::new(radius_m, radius_m));
        let WallIndex { grid, by_cell, .. } = self.index();
        let cells = grid.cells_touching(point - reach, point + reach);
        let walls = cells.flat_map(|cell| by_cell.of(cell));
        walls
            .map(move |wall| {
                (wall.from + (wall.to - wall.from) * point.share_along(wall.from, wall.to), *wall)
            })
            .filter(move |(foot, _)| foot.distance(point) <= radius_m)
            .map(|(foot, wall)| (foot + self.corner, wall))
    }

    pub fn has_wall_within(&self, point: Vec2, radius_m: f64) -> bool {
        self.feet_within(point, radius_m).next().is_some()
    }

    /// An antenna that is drawn on a facade, or a little to either side, hangs in front of it.
    pub fn off_the_wall(&self, point: Vec2) -> Vec2 {
        /// More than is lost when outlines are simplified.
        const BRACKET_M: f64 = 0.4;
        const DEEPEST_M: f64 = 1.0;
        let near_m = if self.is_indoors(point) { DEEPEST_M } else { BRACKET_M };
        let in_front = self.feet_within(point, near_m).flat_map(|(foot, wall)| {
            [BRACKET_M, -BRACKET_M].map(|out_m| foot + wall.normal() * out_m)
        });
        point.nearest(in_front.filter(|&place| !self.is_indoors(place))).unwrap_or(point)
    }
}
