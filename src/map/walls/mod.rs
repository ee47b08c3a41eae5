//! What buildings put in the way of a straight line.

mod circles;
mod grid;
mod raster;
mod rays;
#[cfg(test)]
mod tests;

use super::Building;
use crate::base::{Bounds, Vec2};
use circles::Circles;
pub(crate) use grid::Grid;

use crate::base::lists::Lists;
use raster::Raster;
use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// Queries are moved by this micrometre in an odd direction, so that a node on a corner, or a line
/// along a wall, falls clearly to one side.
const NUDGE: Vec2 = Vec2::new(7.548_776_7e-7, 5.698_402_9e-7);

const SMALLEST_CELL_M: f64 = 20.0;
/// Among few buildings, a walk spends more on empty cells than on walls.
const SMALLEST_SPARSE_CELL_M: f64 = 40.0;
/// Of the cells in the rectangle around all buildings.
const SPARSE_BELOW_SHARE: f64 = 0.25;

/// What lies between two points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Obstruction {
    /// Crossings of outlines. Where two buildings touch, each has its own wall.
    pub walls: usize,
    /// The length that is inside at least one building.
    pub indoor_m: f64,
}

impl Obstruction {
    #[inline]
    pub fn loss_db(self, wall_db: f64, indoor_db_per_m: f64) -> f64 {
        self.walls as f64 * wall_db + self.indoor_m * indoor_db_per_m
    }
}

/// Building outlines, sorted into square cells. Coordinates inside are relative to `corner`.
pub(crate) struct Walls {
    corner: Vec2,
    size: Vec2,
    is_sparse: bool,
    grid: Grid,
    buildings: Vec<(Bounds, Building)>,
    index: OnceLock<WallIndex>,
    /// The buildings whose bounds touch the cell.
    buildings_by_cell: Lists<u32>,
    /// For each grid point, how many cells to its south-west touch a building's bounds.
    built_cells: Vec<u32>,
}

/// Finds the walls on a line. It is made when first needed, so SUMO's start need not wait for it.
struct WallIndex {
    /// `None` where buildings are so few that it would seldom spare a walk.
    raster: Option<Raster>,
    /// Only where buildings are few.
    circles: Option<Circles>,
    grid: Grid,
    by_cell: Lists<Wall>,
}

impl WallIndex {
    fn new(&Walls { size, is_sparse, ref buildings, .. }: &Walls) -> Self {
        let (mut walls, most_across) = (Vec::new(), most_across(buildings.len()));
        for ((_, outline), building) in buildings.iter().zip(0..) {
            walls.extend(outline.sides().map(|(from, to)| Wall { from, to, building }));
        }
        let cell_m = if is_sparse { SMALLEST_SPARSE_CELL_M } else { SMALLEST_CELL_M };
        let grid = Grid::covering(size, cell_m, most_across);
        let listings = |&wall: &Wall| grid.cells_along(wall.from, wall.to).map(move |c| (c, wall));
        Self {
            raster: (!is_sparse).then(|| Raster::new(size, 4.0 * most_across, &walls)),
            circles: (is_sparse && (1..=circles::MOST_BUILDINGS).contains(&buildings.len()))
                .then(|| Circles::new(&walls)),
            by_cell: Lists::new(grid.cell_count(), walls.iter().flat_map(listings).collect()),
            grid,
        }
    }
}

/// Of cells. Memory follows the number of buildings, however far apart they are.
fn most_across(buildings: usize) -> f64 {
    256.0 + 4.0 * (buildings as f64).sqrt()
}

#[derive(Clone, Copy)]
struct Wall {
    from: Vec2,
    to: Vec2,
    building: u32,
}

impl Wall {
    /// For each end, a number that is positive if it lies left of the endless line through `start`.
    #[inline(always)]
    fn sides_of(&self, start: Vec2, way: Vec2) -> [f64; 2] {
        [way.cross(self.from - start), way.cross(self.to - start)]
    }

    /// The share of `way` at which the line through `start` crosses it, if that does.
    #[inline]
    fn crossing(&self, start: Vec2, way: Vec2) -> Option<f64> {
        let [from, to] = self.sides_of(start, way);
        ((from > 0.0) != (to > 0.0))
            .then(|| (self.from - start).cross(self.to - start) / (to - from))
    }
}

/// A share of the way, and the building whose wall is there.
type Crossing = (f64, u32);

thread_local! {
    /// Working memory for [`Walls::between`].
    static SCRATCH: RefCell<(Vec<Crossing>, Vec<u32>)> = const { RefCell::new((Vec::new(), Vec::new())) };
}

impl Default for Walls {
    fn default() -> Self {
        Self::new(&[])
    }
}

impl Walls {
    pub fn new(buildings: &[Building]) -> Self {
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

        let grid = Grid::covering(size, SMALLEST_CELL_M, most_across(buildings.len()));
        let mut touching = Vec::new();
        for ((bounds, _), building) in buildings.iter().zip(0..) {
            touching.extend(grid.cells_touching(bounds.min, bounds.max).map(|c| (c, building)));
        }
        let buildings_by_cell = Lists::new(grid.cell_count(), touching);
        let built_cells = grid.running_totals(|cell| !buildings_by_cell.of(cell).is_empty());
        let built_share =
            f64::from(built_cells.last().copied().unwrap_or(0)) / (grid.columns * grid.rows) as f64;
        let (is_sparse, index) = (built_share < SPARSE_BELOW_SHARE, OnceLock::new());
        Self { corner, size, is_sparse, grid, buildings, index, buildings_by_cell, built_cells }
    }

    /// Does now what the first question about a line would have to.
    pub fn prepare(&self) {
        self.index();
    }

    #[inline]
    fn index(&self) -> &WallIndex {
        self.index.get_or_init(|| WallIndex::new(self))
    }

    pub fn is_empty(&self) -> bool {
        self.buildings.is_empty()
    }

    /// Whether most lines are in the open.
    pub fn is_sparse(&self) -> bool {
        self.is_sparse
    }

    /// Whether a wall stands between `a` and `b`.
    pub fn blocks(&self, a: Vec2, b: Vec2) -> bool {
        self.between(a, b, 0).is_none()
    }

    /// What lies between `a` and `b`, or `None` as soon as that is more than `most_walls` walls.
    pub fn between(&self, a: Vec2, b: Vec2, most_walls: usize) -> Option<Obstruction> {
        // From `a` on, so that lines from one sender look at the same few cells.
        let index = self.index();
        if let Some(raster) = &index.raster
            && raster.shows_more_walls_than(most_walls, self.local(a), self.local(b))
        {
            return None;
        }
        if index.circles.is_none() && self.is_open_around(a, b) {
            return Some(Obstruction::default());
        }
        let (a, b) = self.local_ends(a, b);
        SCRATCH.with_borrow_mut(|(crossings, inside)| {
            self.find_crossings(a, b, most_walls, crossings).continue_value()?;
            let indoor_m = self.indoor_share(a, crossings, inside) * a.distance(b);
            Some(Obstruction { walls: crossings.len(), indoor_m })
        })
    }

    /// In a fixed order, so that both directions give the same bits.
    #[inline]
    fn local_ends(&self, a: Vec2, b: Vec2) -> (Vec2, Vec2) {
        let (a, b) = if (a.x, a.y) <= (b.x, b.y) { (a, b) } else { (b, a) };
        (self.local(a), self.local(b))
    }

    #[inline]
    fn local(&self, point: Vec2) -> Vec2 {
        point - self.corner + NUDGE
    }

    /// A quick test that is true only if no building touches the rectangle from `a` to `b`.
    #[inline]
    pub fn is_open_around(&self, a: Vec2, b: Vec2) -> bool {
        let (columns, rows) = self.grid.span(a - self.corner, b - self.corner);
        let total = |column, row| self.built_cells[row * (self.grid.columns + 1) + column];
        let (west, east) = (*columns.start(), columns.end() + 1);
        let (south, north) = (*rows.start(), rows.end() + 1);
        total(east, north) + total(west, south) == total(west, north) + total(east, south)
    }

    /// Lists the crossings from `a` to `b`, and breaks off if there are more than `most`.
    fn find_crossings(
        &self,
        a: Vec2,
        b: Vec2,
        most: usize,
        crossings: &mut Vec<Crossing>,
    ) -> ControlFlow<()> {
        let way = b - a;
        crossings.clear();
        let WallIndex { circles, grid, by_cell, .. } = self.index();
        if let Some(circles) = circles {
            return circles.find_crossings(a, way, most, crossings);
        }
        grid.walk(a, way, |cell, entered, left| {
            for wall in by_cell.of(cell) {
                // A wall is listed in several cells, and counts in the one it is crossed in.
                if let Some(share) = wall.crossing(a, way).filter(|&at| entered <= at && at < left)
                {
                    crossings.push((share, wall.building));
                }
            }
            if crossings.len() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }

    fn indoor_share(&self, a: Vec2, crossings: &mut [Crossing], inside: &mut Vec<u32>) -> f64 {
        inside.clear();
        for &building in self.buildings_by_cell.of(self.grid.cell_at(a)) {
            let (bounds, outline) = &self.buildings[building as usize];
            if encloses(bounds, outline, a) {
                inside.push(building);
            }
        }
        crossings.sort_by(|one, other| one.0.total_cmp(&other.0));
        let (mut indoors, mut reached) = (0.0, 0.0);
        for &(share, building) in &*crossings {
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

fn corners(building: &Building) -> impl Iterator<Item = Vec2> {
    building.rings.iter().flatten().copied()
}

/// The same for two copies of one outline, wherever they start and whichever way they run.
fn fingerprint(building: &Building) -> Vec<(u64, u64)> {
    let mut bits = Vec::with_capacity(building.rings.iter().map(Vec::len).sum());
    bits.extend(corners(building).map(|point| (point.x.to_bits(), point.y.to_bits())));
    bits.sort_unstable();
    bits
}

fn encloses(bounds: &Bounds, building: &Building, point: Vec2) -> bool {
    (bounds.min.x..bounds.max.x).contains(&point.x)
        && (bounds.min.y..bounds.max.y).contains(&point.y)
        && building.encloses(point)
}
