//! Points, sorted into square cells.

use crate::base::{Bounds, Vec2};
use crate::map::{CellLists, Grid};
use std::ops::ControlFlow;

const SMALLEST_CELL_M: f64 = 30.0;

pub(crate) struct Places {
    points: Vec<Vec2>,
    corner: Vec2,
    grid: Grid,
    by_cell: CellLists<(u32, Vec2)>,
    /// Each in every cell that its margin touches.
    near_cell: CellLists<(u32, Vec2)>,
}

impl Places {
    pub fn new(points: Vec<Vec2>, margin_m: f64) -> Self {
        let bounds = Bounds::around(points.iter().copied());
        let (corner, size) = bounds.map_or((Vec2::ZERO, Vec2::ZERO), |all| (all.min, all.size()));
        let grid = Grid::covering(size, SMALLEST_CELL_M, 1.0 + 2.0 * (points.len() as f64).sqrt());
        let (margin, numbered) =
            (Vec2::new(margin_m, margin_m), || (0..).zip(points.iter().copied()));
        let own = numbered().map(|place| (grid.cell_at(place.1 - corner), place));
        let near = numbered().flat_map(|place| {
            let at = place.1 - corner;
            grid.cells_touching(at - margin, at + margin).map(move |cell| (cell, place))
        });
        let [by_cell, near_cell] =
            [own.collect(), near.collect()].map(|all| CellLists::new(&grid, all));
        Self { points, corner, grid, by_cell, near_cell }
    }

    #[inline]
    pub fn all(&self) -> &[Vec2] {
        &self.points
    }

    #[inline]
    pub fn at(&self, place: usize) -> Vec2 {
        self.points[place]
    }

    pub fn within(&self, centre: Vec2, radius_m: f64) -> impl Iterator<Item = (usize, Vec2)> {
        let (at, reach) = (centre - self.corner, Vec2::new(radius_m, radius_m));
        let rows = self.grid.rows_touching(at - reach, at + reach);
        rows.flat_map(|cells| &self.by_cell.all()[self.by_cell.places_of(cells)])
            .filter(move |(_, point)| point.distance_squared(centre) <= radius_m * radius_m)
            .map(|&(place, point)| (place as usize, point))
    }

    /// Visits the places within the margin of a line, and some farther off, each with the metres
    /// along the line to its foot and the metres from there to the left.
    #[inline]
    pub fn beside(
        &self,
        from: Vec2,
        heading: Vec2,
        length_m: f64,
        mut visit: impl FnMut(usize, f64, f64),
    ) {
        let _ = self.grid.walk(from - self.corner, heading * length_m, |cell, entered, left| {
            for &(place, point) in self.near_cell.of(cell) {
                let along_m = heading.dot(point - from);
                if (entered * length_m..left * length_m).contains(&along_m) {
                    visit(place as usize, along_m, heading.cross(point - from));
                }
            }
            ControlFlow::Continue(())
        });
    }
}
