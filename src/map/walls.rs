//! What buildings put in the way of a straight line.

use super::Building;
use crate::geometry::{Bounds, Vec2};
use std::ops::{ControlFlow, RangeInclusive};

/// Queries are moved by this micrometre in an odd direction, so that a node on a corner, or a line
/// along a wall, falls clearly to one side.
const NUDGE: Vec2 = Vec2::new(7.548_776_7e-7, 5.698_402_9e-7);

/// Walls are also listed in cells that they miss by less than this, which covers rounding.
const MARGIN_M: f64 = 1e-3;

const SMALLEST_CELL_M: f64 = 20.0;

/// What lies between two points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Obstruction {
    /// Crossings of outlines. Where two buildings touch, each has its own wall.
    pub walls: usize,
    /// The length that is inside at least one building.
    pub indoor_m: f64,
}

/// Building outlines, sorted into square cells. Coordinates inside are relative to `corner`.
pub(crate) struct Walls {
    corner: Vec2,
    grid: Grid,
    buildings: Vec<(Bounds, Building)>,
    walls_by_cell: CellLists<Wall>,
    /// The buildings whose bounds touch the cell.
    buildings_by_cell: CellLists<u32>,
    /// For each grid point, how many cells to its south-west touch a building's bounds.
    built_cells: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Wall {
    from: Vec2,
    to: Vec2,
    building: u32,
}

impl Walls {
    pub fn new(buildings: &[Building]) -> Self {
        let corners = |building: &Building| building.rings.concat();
        let extent = Bounds::around(buildings.iter().flat_map(corners));
        let (corner, size) = extent.map_or((Vec2::ZERO, Vec2::ZERO), |all| (all.min, all.size()));
        let mut seen = rustc_hash::FxHashSet::default();
        let buildings: Vec<_> = buildings
            .iter()
            .filter(|building| seen.insert(fingerprint(building)))
            .filter_map(|building| {
                let mut moved = building.clone();
                moved.rings.iter_mut().flatten().for_each(|point| *point = *point - corner);
                Some((Bounds::around(corners(&moved))?, moved))
            })
            .collect();

        let grid = Grid::covering(size, buildings.len());
        let (mut walls, mut touching) = (Vec::new(), Vec::new());
        for ((bounds, outline), building) in buildings.iter().zip(0..) {
            touching.extend(grid.cells_touching(bounds.min, bounds.max).map(|c| (c, building)));
            for (from, to) in sides(outline) {
                let wall = Wall { from, to, building };
                walls.extend(grid.cells_along(from, to).map(|cell| (cell, wall)));
            }
        }
        let buildings_by_cell = CellLists::new(&grid, touching);
        let built_cells = grid.running_totals(|cell| !buildings_by_cell.of(cell).is_empty());
        let walls_by_cell = CellLists::new(&grid, walls);
        Self { corner, grid, buildings, walls_by_cell, buildings_by_cell, built_cells }
    }

    pub fn is_empty(&self) -> bool {
        self.buildings.is_empty()
    }

    /// Whether a wall stands between `a` and `b`.
    pub fn blocks(&self, a: Vec2, b: Vec2) -> bool {
        let (a, b) = self.local_ends(a, b);
        self.is_built_around(a, b) && self.cross(a, b, |_, _| ControlFlow::Break(())).is_break()
    }

    /// What lies between `a` and `b`, or `None` as soon as that is more than `most_walls` walls.
    pub fn between(&self, a: Vec2, b: Vec2, most_walls: usize) -> Option<Obstruction> {
        let (a, b) = self.local_ends(a, b);
        if !self.is_built_around(a, b) {
            return Some(Obstruction::default());
        }
        // Most lines in a city are given up, so count first and leave the sorting for the rest.
        let mut walls = 0;
        let count = |_, _| {
            walls += 1;
            if walls > most_walls { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.cross(a, b, count).continue_value()?;
        Some(Obstruction { walls, indoor_m: self.indoor_share(a, b, walls) * a.distance(b) })
    }

    /// In a fixed order, so that both directions give the same bits.
    fn local_ends(&self, a: Vec2, b: Vec2) -> (Vec2, Vec2) {
        let (a, b) = if (a.x, a.y) <= (b.x, b.y) { (a, b) } else { (b, a) };
        (a - self.corner + NUDGE, b - self.corner + NUDGE)
    }

    /// False if no building can touch the rectangle between `a` and `b`.
    fn is_built_around(&self, a: Vec2, b: Vec2) -> bool {
        let (columns, rows) = self.grid.span(a, b);
        let total = |column, row| self.built_cells[row * (self.grid.columns + 1) + column];
        let (west, east) = (*columns.start(), columns.end() + 1);
        let (south, north) = (*rows.start(), rows.end() + 1);
        total(east, north) + total(west, south) > total(west, north) + total(east, south)
    }

    /// Tells `visit` each crossing's share of the way from `a` to `b`, and its building.
    #[inline]
    fn cross(
        &self,
        a: Vec2,
        b: Vec2,
        mut visit: impl FnMut(f64, u32) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let way = b - a;
        self.grid.walk(a, way, |cell, entered, left| {
            for wall in self.walls_by_cell.of(cell) {
                let (from, to) = (wall.from - a, wall.to - a);
                let (from_side, to_side) = (way.cross(from), way.cross(to));
                if (from_side > 0.0) != (to_side > 0.0) {
                    let share = from.cross(to) / (to_side - from_side);
                    // A wall is listed in several cells, and counts in the one it is crossed in.
                    if entered <= share && share < left {
                        visit(share, wall.building)?;
                    }
                }
            }
            ControlFlow::Continue(())
        })
    }

    fn indoor_share(&self, a: Vec2, b: Vec2, walls: usize) -> f64 {
        let mut inside = Vec::new();
        for &building in self.buildings_by_cell.of(self.grid.cell_at(a)) {
            let (bounds, outline) = &self.buildings[building as usize];
            if encloses(bounds, outline, a) {
                inside.push(building);
            }
        }
        let mut crossings = Vec::with_capacity(walls);
        if walls > 0 {
            let _ = self.cross(a, b, |share, building| {
                crossings.push((share, building));
                ControlFlow::Continue(())
            });
            crossings.sort_by(|one, other| one.0.total_cmp(&other.0));
        }
        let (mut indoors, mut reached) = (0.0, 0.0);
        for (share, building) in crossings {
            indoors += if inside.is_empty() { 0.0 } else { share - reached };
            reached = share;
            match inside.iter().position(|&entered| entered == building) {
                Some(place) => _ = inside.swap_remove(place),
                None => inside.push(building),
            }
        }
        indoors + if inside.is_empty() { 0.0 } else { 1.0 - reached }
    }
}

/// The same for two copies of one outline, wherever they start and whichever way they run.
fn fingerprint(building: &Building) -> Vec<(u64, u64)> {
    let bits = |point: &Vec2| (point.x.to_bits(), point.y.to_bits());
    let mut corners: Vec<_> = building.rings.iter().flatten().map(bits).collect();
    corners.sort_unstable();
    corners
}

fn sides(building: &Building) -> impl Iterator<Item = (Vec2, Vec2)> {
    building.rings.iter().flat_map(|ring| {
        let closing = ring.last().copied().zip(ring.first().copied());
        ring.windows(2).map(|pair| (pair[0], pair[1])).chain(closing)
    })
}

fn encloses(bounds: &Bounds, building: &Building, point: Vec2) -> bool {
    let is_to_the_east = |&(from, to): &(Vec2, Vec2)| {
        (from.y > point.y) != (to.y > point.y)
            && ((to - from).cross(point - from) > 0.0) == (to.y > from.y)
    };
    (bounds.min.x..bounds.max.x).contains(&point.x)
        && (bounds.min.y..bounds.max.y).contains(&point.y)
        && sides(building).filter(is_to_the_east).count() % 2 == 1
}

/// Square cells, numbered row by row from the origin. Points outside belong to the nearest cell.
struct Grid {
    cells_per_m: f64,
    columns: usize,
    rows: usize,
}

impl Grid {
    fn covering(size: Vec2, buildings: usize) -> Self {
        // Memory follows the number of buildings, however far apart they are.
        let most_across = 256.0 + 4.0 * (buildings as f64).sqrt();
        let cells_per_m = 1.0 / (size.x.max(size.y) / most_across).max(SMALLEST_CELL_M);
        let count = |metres: f64| (metres * cells_per_m) as usize + 1;
        Self { cells_per_m, columns: count(size.x), rows: count(size.y) }
    }

    fn place(&self, point: Vec2) -> (usize, usize) {
        let index = |metres: f64, count: usize| {
            ((metres * self.cells_per_m) as i32).clamp(0, count as i32 - 1) as usize
        };
        (index(point.x, self.columns), index(point.y, self.rows))
    }

    fn cell_at(&self, point: Vec2) -> usize {
        let (column, row) = self.place(point);
        row * self.columns + column
    }

    /// The columns and rows of the rectangle with the opposite corners `a` and `b`.
    fn span(&self, a: Vec2, b: Vec2) -> (RangeInclusive<usize>, RangeInclusive<usize>) {
        let (a, b) = (self.place(a), self.place(b));
        (a.0.min(b.0)..=a.0.max(b.0), a.1.min(b.1)..=a.1.max(b.1))
    }

    fn cells_touching(&self, a: Vec2, b: Vec2) -> impl Iterator<Item = usize> {
        let margin = Vec2::new(MARGIN_M.copysign(b.x - a.x), MARGIN_M.copysign(b.y - a.y));
        let (columns, rows) = self.span(a - margin, b + margin);
        rows.flat_map(move |row| columns.clone().map(move |column| row * self.columns + column))
    }

    fn cells_along(&self, from: Vec2, to: Vec2) -> impl Iterator<Item = usize> {
        let (way, cell_m) = (to - from, 1.0 / self.cells_per_m);
        let widest = (0.5 * cell_m + MARGIN_M) * (way.x.abs() + way.y.abs());
        self.cells_touching(from, to).filter(move |cell| {
            let (column, row) = ((cell % self.columns) as f64, (cell / self.columns) as f64);
            way.cross(Vec2::new(column + 0.5, row + 0.5) * cell_m - from).abs() <= widest
        })
    }

    /// A summed-area table of the cells for which `counts` holds.
    fn running_totals(&self, counts: impl Fn(usize) -> bool) -> Vec<u32> {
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
    fn walk(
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

    fn advance(&mut self) {
        self.borders_left -= 1;
        self.next += if self.borders_left == 0 { f64::INFINITY } else { self.share_per_cell };
    }
}

/// A list for each cell, all in one array.
struct CellLists<T> {
    first: Vec<u32>,
    items: Vec<T>,
}

impl<T> CellLists<T> {
    fn new(grid: &Grid, mut entries: Vec<(usize, T)>) -> Self {
        entries.sort_by_key(|entry| entry.0);
        let first = (0..=grid.columns * grid.rows)
            .map(|cell| entries.partition_point(|entry| entry.0 < cell) as u32)
            .collect();
        Self { first, items: entries.into_iter().map(|entry| entry.1).collect() }
    }

    fn of(&self, cell: usize) -> &[T] {
        &self.items[self.first[cell] as usize..self.first[cell + 1] as usize]
    }
}
