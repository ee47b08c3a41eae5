//! Where a ray meets its first wall, and what stands around a point.

use super::{Wall, Walls, encloses};
use crate::base::Vec2;
use std::ops::ControlFlow;

/// The first wall in a ray's way.
pub(crate) struct Hit {
    /// Of the way.
    pub share: f64,
    wall: Wall,
}

impl Hit {
    /// Of unit length, to either side of the wall.
    pub fn normal(&self) -> Vec2 {
        let along = self.wall.to - self.wall.from;
        Vec2::new(along.y, -along.x) * (1.0 / along.length())
    }
}

impl Walls {
    /// The wall nearest to `from` on the way to `from + way`.
    pub fn first_hit(&self, from: Vec2, way: Vec2) -> Option<Hit> {
        let (start, mut first) = (self.local(from), None::<Hit>);
        let _ = self.wall_grid.walk(start, way, |cell, _, left| {
            for wall in self.walls_by_cell.of(cell) {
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

    pub fn has_wall_within(&self, point: Vec2, radius_m: f64) -> bool {
        let (point, reach) = (self.local(point), Vec2::new(radius_m, radius_m));
        let cells = self.wall_grid.cells_touching(point - reach, point + reach);
        let mut walls = cells.flat_map(|cell| self.walls_by_cell.of(cell));
        walls.any(|wall| point.distance_to_segment(wall.from, wall.to) <= radius_m)
    }
}
