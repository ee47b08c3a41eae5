//! Sums by square of the map. The squares grow so that their number does not.

use crate::output::sample::Place;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::AddAssign;

const MOST_CELLS: usize = 10_000;

/// A column, a row, and a kind that is summed apart from others.
pub(crate) type Cell = [i32; 3];

#[derive(Clone, Deserialize, Serialize)]
#[serde(bound(serialize = "T: Serialize", deserialize = "T: Deserialize<'de>"))]
pub(crate) struct Grid<T> {
    pub cell_m: u32,
    #[serde(with = "as_list")]
    pub cells: BTreeMap<Cell, T>,
}

impl<T: AddAssign + Default> Grid<T> {
    pub fn new(cell_m: u32) -> Self {
        Self { cell_m, cells: BTreeMap::new() }
    }

    pub fn add(&mut self, at: Place, kind: usize, amount: T) {
        let [column, row] = at.map(|dm| i64::from(dm).div_euclid(i64::from(self.cell_m) * 10));
        *self.cells.entry([column as i32, row as i32, kind as i32]).or_default() += amount;
        self.limit_to(MOST_CELLS);
    }

    /// Both must have begun with squares of one size.
    pub fn merge(&mut self, mut other: Self) {
        while self.cell_m != other.cell_m {
            if self.cell_m < other.cell_m { &mut *self } else { &mut other }.double();
        }
        other.cells.into_iter().for_each(|(cell, sum)| *self.cells.entry(cell).or_default() += sum);
        self.limit_to(MOST_CELLS);
    }

    pub fn limit_to(&mut self, most_cells: usize) {
        while self.cells.len() > most_cells && self.cell_m < u32::MAX {
            self.double();
        }
    }

    fn double(&mut self) {
        self.cell_m = self.cell_m.saturating_mul(2).max(1);
        for ([column, row, kind], sum) in std::mem::take(&mut self.cells) {
            *self.cells.entry([column >> 1, row >> 1, kind]).or_default() += sum;
        }
    }
}

/// A key in JSON can only be a text.
mod as_list {
    use super::{BTreeMap, Cell, Deserialize, Serialize};

    pub fn serialize<S: serde::Serializer>(
        cells: &BTreeMap<Cell, impl Serialize>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        to.collect_seq(cells)
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>, T: Deserialize<'de>>(
        from: D,
    ) -> Result<BTreeMap<Cell, T>, D::Error> {
        Ok(Vec::<(Cell, T)>::deserialize(from)?.into_iter().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random;
    use rand::RngExt;

    #[test]
    fn grids_of_different_sizes_merge_to_the_grid_of_all_their_points() {
        let random = &mut random::stream(1, "test");
        let [mut few, mut many, mut all] = [(); 3].map(|()| Grid::<u64>::new(10));
        for index in 0..30_000 {
            let at = [(); 2].map(|()| random.random_range(-20_000..20_000));
            if index < 100 { &mut few } else { &mut many }.add(at, index % 2, 1);
            all.add(at, index % 2, 1);
        }
        assert!(few.cell_m < many.cell_m);
        few.merge(many);
        assert!(few.cell_m == all.cell_m && few.cells == all.cells);
        assert_eq!(all.cells.values().sum::<u64>(), 30_000);
    }
}
