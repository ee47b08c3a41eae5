//! A fine raster of the buildings, which shows at a glance that a line crosses many walls.

use super::grid::Grid;
use crate::base::Vec2;
use std::hint::select_unpredictable;

const SMALLEST_CELL_M: f64 = 2.5;
const STEPS: i64 = 16;

/// Each building has one of the seven low bits, and a cell holds the exclusive-or of the buildings
/// that cover it. Crossing a wall flips one bit, so two points are at least as many walls apart as
/// their cells differ in bits.
pub(super) struct Raster {
    grid: Grid,
    /// Row by row, like the cells in each.
    tiles: Vec<Tile>,
    tiles_across: usize,
}

const TILE_SIDE: usize = 8;

/// A square of cells that fills one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Tile([[u8; TILE_SIDE]; TILE_SIDE]);

/// Marks a cell that a wall runs through, which says nothing.
const MIXED: u8 = 0x80;

/// Faster than `count_ones`, which has no instruction on the baseline x86-64.
const BIT_COUNTS: [u8; 256] = {
    let (mut counts, mut byte) = ([0; 256], 0);
    while byte < 256 {
        counts[byte] = byte.count_ones() as u8;
        byte += 1;
    }
    counts
};

impl Raster {
    /// `walls` are whole outlines between the origin and `size`, with their buildings' numbers.
    pub fn new(size: Vec2, most_across: f64, walls: &[super::Wall]) -> Self {
        let grid = Grid::covering(size, SMALLEST_CELL_M, most_across);
        let mut cells = vec![0; grid.columns * grid.rows];
        for wall in walls {
            for cell in grid.cells_where_rows_are_crossed(wall.from, wall.to) {
                cells[cell] ^= 1 << (wall.building % 7);
            }
        }
        for row in cells.chunks_mut(grid.columns) {
            (1..row.len()).for_each(|column| row[column] ^= row[column - 1]);
        }
        for wall in walls {
            grid.cells_along(wall.from, wall.to).for_each(|cell| cells[cell] = MIXED);
        }
        let tiles_across = grid.columns.div_ceil(TILE_SIDE);
        let blank = Tile(Default::default());
        let mut tiles = vec![blank; tiles_across * grid.rows.div_ceil(TILE_SIDE)];
        for (row, cells) in cells.chunks(grid.columns).enumerate() {
            let tiles = &mut tiles[row / TILE_SIDE * tiles_across..];
            for (tile, part) in tiles.iter_mut().zip(cells.chunks(TILE_SIDE)) {
                tile.0[row % TILE_SIDE][..part.len()].copy_from_slice(part);
            }
        }
        Self { grid, tiles, tiles_across }
    }

    /// True only if more than `most` walls stand between `a` and `b`.
    #[inline]
    pub fn shows_more_walls_than(&self, most: usize, a: Vec2, b: Vec2) -> bool {
        let (mut walls, mut known) = (0, MIXED);
        // A point outside gets a cell of the border, which is outdoors or mixed.
        self.grid.places_at_even_steps(a, b, STEPS).any(|(column, row)| {
            let tile = &self.tiles[row / TILE_SIDE * self.tiles_across + column / TILE_SIDE];
            let cell = tile.0[row % TILE_SIDE][column % TILE_SIDE];
            let flips = BIT_COUNTS[usize::from(cell ^ known)];
            walls += usize::from(select_unpredictable((cell | known) < MIXED, flips, 0));
            known = select_unpredictable(cell == MIXED, known, cell);
            walls > most
        })
    }
}
