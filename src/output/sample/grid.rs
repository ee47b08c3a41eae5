//! Sums by square of the map. The squares grow so that their number does not.

use super::packing::Place;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

const MAX_CELLS: usize = 2000;

pub(super) struct Grid {
    cell_dm: i64,
    /// By column, row and kind.
    sums: FxHashMap<[i64; 3], [i64; 3]>,
}

#[derive(Clone, Deserialize, Serialize)]
pub(super) struct GridSample {
    cell_m: i64,
    /// Column, row, kind and the three sums.
    cells: Vec<[i64; 6]>,
}

impl Grid {
    pub fn new(cell_m: i64) -> Self {
        Self { cell_dm: cell_m * 10, sums: FxHashMap::default() }
    }

    pub fn add(&mut self, at: Place, kind: usize, amounts: [i64; 3]) {
        let [column, row] = at.map(|dm| i64::from(dm).div_euclid(self.cell_dm));
        self.add_to_cell([column, row, kind as i64], amounts);
        while self.sums.len() > MAX_CELLS {
            self.cell_dm *= 2;
            for ([column, row, kind], sums) in std::mem::take(&mut self.sums) {
                self.add_to_cell([column >> 1, row >> 1, kind], sums);
            }
        }
    }

    fn add_to_cell(&mut self, cell: [i64; 3], amounts: [i64; 3]) {
        for (sum, amount) in self.sums.entry(cell).or_default().iter_mut().zip(amounts) {
            *sum = sum.saturating_add(amount);
        }
    }

    pub fn finish(self) -> GridSample {
        let flat =
            |([column, row, kind], [a, b, c]): ([i64; 3], [i64; 3])| [column, row, kind, a, b, c];
        let mut cells: Vec<_> = self.sums.into_iter().map(flat).collect();
        cells.sort_unstable();
        GridSample { cell_m: self.cell_dm / 10, cells }
    }
}
