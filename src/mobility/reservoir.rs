//! A sample of fixed size from a stream of any length.

use crate::base::random::{Stream, stream};
use rand::RngExt;

const SIZE: usize = 4096;

/// Every item is as likely as any other to be kept (Vitter's algorithm R).
#[derive(Clone, Debug)]
pub(crate) struct Reservoir<T> {
    items: Vec<T>,
    seen: u64,
    random: Stream,
}

impl<T> Default for Reservoir<T> {
    fn default() -> Self {
        Self { items: Vec::new(), seen: 0, random: stream(0, "reservoir") }
    }
}

impl<T> Reservoir<T> {
    pub(super) fn add(&mut self, item: T) {
        self.seen += 1;
        if self.items.len() < SIZE {
            self.items.push(item);
        } else if let Some(kept) =
            self.items.get_mut(self.random.random_range(..self.seen) as usize)
        {
            *kept = item;
        }
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub(super) fn median_of(&self, value: impl Fn(&T) -> f64) -> Option<f64> {
        let mut values: Vec<_> = self.items.iter().map(value).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.get(values.len() / 2).copied()
    }
}
