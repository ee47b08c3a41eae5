//! What buildings put in the way of a straight line.

mod grid;
#[cfg(test)]
mod tests;

use super::Building;
use crate::geometry::{Bounds, Vec2};
use grid::{CellLists, Grid};
use std::ops::ControlFlow;

/// Queries are moved by this micrometre in an odd direction, so that a node on a corner, or a line
/// along a wall, falls clearly to one side.
const NUDGE: Vec2 = Vec2::new(7.548_776_7e-7, 5.698_402_9e-7);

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
