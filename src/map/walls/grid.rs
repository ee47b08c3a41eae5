//! A grid of square cells, and the walk along a line through it.

use crate::base::Vec2;
use std::ops::{ControlFlow, Range, RangeInclusive};

/// Walls are also listed in cells that they miss by less than this, which covers rounding.
const MARGIN_M: f64 = 1e-3;

/// Square cells, numbered row by row from the origin. Points outside belong to the nearest cell.
pub(crate) struct Grid {
    cells_per_m: f64,
    pub columns: usize,
    pub rows: usize,
}

impl Grid {
    pub fn cell_count(&self) -> usize {
        self.columns * self.rows
    }

    pub fn covering(size: Vec2, smallest_cell_m: f64, most_across: f64) -> Self {
        let cells_per_m = 1.0 / (size.x.max(size.y) / most_across).max(smallest_cell_m);
        let count = |metres: f64| (metres * cells_per_m) as usize + 1;
        Self { cells_per_m, columns: count(size.x), rows: count(size.y) }
    }

    #[inline]
    fn place(&self, point: Vec2) -> (usize, usize) {
        let index = |metres: f64, count: usize| {
            ((metres * self.cells_per_m) as u32 as usize).min(count - 1)
        };
        (index(point.x, self.columns), index(point.y, self.rows))
    }

    #[inline]
    pub fn cell_at(&self, point: Vec2) -> usize {
        let (column, row) = self.place(point);
        row * self.columns + column
    }

    /// The columns and rows of the rectangle with the opposite corners `a` and `b`.
    #[inline]
    pub fn span(&self, a: Vec2, b: Vec2) -> (RangeInclusive<usize>, RangeInclusive<usize>) {
        let (a, b) = (self.place(a), self.place(b));
        (a.0.min(b.0)..=a.0.max(b.0), a.1.min(b.1)..=a.1.max(b.1))
    }

    pub fn cells_touching(&self, a: Vec2, b: Vec2) -> impl Iterator<Item = usize> {
        self.rows_touching(a, b).flatten()
    }

    /// The same cells, row by row.
    #[inline]
    pub fn rows_touching(&self, a: Vec2, b: Vec2) -> impl Iterator<Item = Range<usize>> + use<> {
        let margin = Vec2::new(MARGIN_M.copysign(b.x - a.x), MARGIN_M.copysign(b.y - a.y));
        let ((columns, rows), stride) = (self.span(a - margin, b + margin), self.columns);
        let (west, east) = columns.into_inner();
        (*rows.start()..rows.end() + 1).map(move |row| row * stride + west..row * stride + east + 1)
    }

    pub fn cells_along(&self, from: Vec2, to: Vec2) -> impl Iterator<Item = usize> {
        let (way, cell_m) = (to - from, 1.0 / self.cells_per_m);
        let widest = (0.5 * cell_m + MARGIN_M) * (way.x.abs() + way.y.abs());
        self.cells_touching(from, to).filter(move |cell| {
            let (column, row) = ((cell % self.columns) as f64, (cell / self.columns) as f64);
            way.cross(Vec2::new(column + 0.5, row + 0.5) * cell_m - from).abs() <= widest
        })
    }

    /// The cells in which the line from `from` to `to` crosses the middle line of a row.
    pub fn cells_where_rows_are_crossed(
        &self,
        from: Vec2,
        to: Vec2,
    ) -> impl Iterator<Item = usize> {
        self.span(from, to).1.filter_map(move |row| {
            let y = (row as f64 + 0.5) / self.cells_per_m;
            let crossing = || from + (to - from) * ((y - from.y) / (to.y - from.y));
            ((from.y > y) != (to.y > y)).then(|| self.cell_at(crossing()))
        })
    }

    /// The column and row of `a`, of `b` and of points evenly between; any cell of the border for a
    /// point outside. It steps in fixed point, because turning floats into indices is slow.
    #[inline]
    pub fn places_at_even_steps(
        &self,
        a: Vec2,
        b: Vec2,
        steps: i64,
    ) -> impl Iterator<Item = (usize, usize)> {
        const FRACTION_BITS: u32 = 24;
        let scale = self.cells_per_m * f64::from(1 << FRACTION_BITS);
        let [x, y, dx, dy] = [a.x, a.y, b.x - a.x, b.y - a.y].map(|metres| (metres * scale) as i64);
        let index = |fixed: i64, count: usize| ((fixed >> FRACTION_BITS) as usize).min(count - 1);
        (0..steps + 1).map(move |step| {
            let along = |start: i64, way: i64| start.wrapping_add((way / steps).wrapping_mul(step));
            (index(along(x, dx), self.columns), index(along(y, dy), self.rows))
        })
    }

    /// A summed-area table of the cells for which `counts` holds.
    pub fn running_totals(&self, counts: impl Fn(usize) -> bool) -> Vec<u32> {
        let stride = self.columns + 1;
        let mut totals = vec![0; stride * (self.rows + 1)];
        for row in 0..self.rows {
            let mut in_row = 0;
            for column in 0..self.columns {
                in_row += u32::from(counts(row * self.columns + column));
                let below = row * stride + column + 1;
                totals[below + stride] = totals[below] + in_row;
            }
        }
        totals
    }

    /// Visits the cells on the way from `start`, with the shares of the way at which each is entered
    /// and left (Amanatides and Woo). The shares divide 0..1 without gap or overlap.
    #[inline]
    pub fn walk(
        &self,
        start: Vec2,
        way: Vec2,
        mut visit: impl FnMut(usize, f64, f64) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (column, row) = self.place(start);
        let (from, by) = (start * self.cells_per_m, way * self.cells_per_m);
        let mut across = Axis::new(from.x, by.x, column, self.columns, 1);
        let mut up = Axis::new(from.y, by.y, row, self.rows, self.columns as isize);
        let (mut cell, mut entered) = (row * self.columns + column, 0.0);
        loop {
            let axis = if across.next < up.next { &mut across } else { &mut up };
            if axis.next >= 1.0 {
                return visit(cell, entered, 1.0);
            }
            visit(cell, entered, axis.next)?;
            (cell, entered) = (cell.wrapping_add_signed(axis.stride), axis.next);
            axis.advance();
        }
    }
}

/// Where a line meets the borders between columns, or those between rows.
struct Axis {
    /// The share of the way at the next border; infinite after the last.
    next: f64,
    share_per_cell: f64,
    borders_left: usize,
    stride: isize,
}

impl Axis {
    #[inline]
    fn new(from: f64, by: f64, index: usize, count: usize, stride: isize) -> Self {
        let (border, borders_left, stride) =
            if by > 0.0 { (index + 1, count - 1 - index, stride) } else { (index, index, -stride) };
        let share_per_cell = 1.0 / by.abs();
        let next = if borders_left == 0 || by == 0.0 {
            f64::INFINITY
        } else {
            (border as f64 - from).abs() * share_per_cell
        };
        Self { next, share_per_cell, borders_left, stride }
    }

    #[inline]
    fn advance(&mut self) {
        self.borders_left -= 1;
        self.next += if self.borders_left == 0 { f64::INFINITY } else { self.share_per_cell };
    }
}
