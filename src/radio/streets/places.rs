//! Points, sorted into square cells.

use crate::base::lists::Lists;
use crate::base::{Bounds, Vec2};
use crate::map::Grid;
use std::ops::ControlFlow;

const SMALLEST_CELL_M: f64 = 24.0;

pub(crate) struct Places {
    points: Vec<Vec2>,
    margin_m: f64,
    corner: Vec2,
    grid: Grid,
    by_cell: Lists<(u32, Vec2)>,
    /// Each in every cell that its margin touches.
    near_cell: Lists<(u32, Vec2)>,
}

impl Places {
    pub fn new(points: Vec<Vec2>, margin_m: f64) -> Self {
        let bounds = Bounds::around(points.iter().copied());
        let (corner, size) = bounds.map_or((Vec2::ZERO, Vec2::ZERO), |all| (all.min, all.size()));
        let grid = Grid::covering(size, SMALLEST_CELL_M, 1.0 + 2.0 * (points.len() as f64).sqrt());
        let (margin, numbered) =
            (Vec2::new(margin_m, margin_m), || (0..).zip(points.iter().copied()));
        let own = numbered().map(|place| (grid.cell_at(place.1 - corner), place));
        let near = numbered().filter(|_| margin_m > 0.0).flat_map(|place| {
            let at = place.1 - corner;
            grid.cells_touching(at - margin, at + margin).map(move |cell| (cell, place))
        });
        let [by_cell, near_cell] =
            [own.collect(), near.collect()].map(|all| Lists::new(grid.cell_count(), all));
        Self { points, margin_m, corner, grid, by_cell, near_cell }
    }

    #[inline]
    pub fn all(&self) -> &[Vec2] {
        &self.points
    }

    #[inline]
    pub fn at(&self, place: usize) -> Vec2 {
        self.points[place]
    }

    #[inline]
    pub fn within(&self, centre: Vec2, radius_m: f64) -> impl Iterator<Item = (usize, Vec2)> {
        self.within_from(centre, radius_m, f64::NEG_INFINITY)
    }

    /// May leave out those south of `south_m`.
    #[inline]
    pub fn within_from(
        &self,
        centre: Vec2,
        radius_m: f64,
        south_m: f64,
    ) -> impl Iterator<Item = (usize, Vec2)> {
        let at = centre - self.corner;
        let low = Vec2::new(at.x - radius_m, (at.y - radius_m).max(south_m - self.corner.y));
        let rows = self.grid.rows_touching(low, at + Vec2::new(radius_m, radius_m));
        rows.flat_map(|cells| &self.by_cell.all()[self.by_cell.places_of(cells)])
            .filter(move |(_, point)| point.distance_squared(centre) <= radius_m * radius_m)
            .map(|&(place, point)| (place as usize, point))
    }

    /// The places from `first` on that lie within the margin of a line. `room` is working memory.
    #[inline]
    pub fn beside<'a>(
        &self,
        (from, heading, length_m): (Vec2, Vec2, f64),
        first: usize,
        room: &'a mut Vec<Beside>,
    ) -> &'a [Beside] {
        room.resize(self.points.len() + 1, Beside::default());
        let (room, mut count) = (&mut room[..], 0);
        let _ = self.grid.walk(from - self.corner, heading * length_m, |cell, entered, left| {
            let (entered_m, left_m) = (entered * length_m, left * length_m);
            for &(place, point) in self.near_cell.of(cell) {
                let (along_m, off_m) =
                    (heading.dot(point - from), heading.cross(point - from).abs());
                // Which are beside it is too hard to guess for a branch.
                room[count] = Beside { place: place as usize, along_m, off_m };
                let is_here = (entered_m <= along_m) & (along_m < left_m);
                count += usize::from(is_here & (off_m < self.margin_m) & (place as usize >= first));
            }
            ControlFlow::Continue(())
        });
        &room[..count]
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Beside {
    pub place: usize,
    /// Along the line to its foot, and from there to it.
    pub along_m: f64,
    pub off_m: f64,
}
