//! The paper's binning (its Section III-B): the share of successes in each range of a metric.

use std::collections::BTreeMap;

/// Outcomes in the ranges [0, w], ]w, 2w], …
pub(super) struct Bins {
    pub width: f64,
    by_index: BTreeMap<u64, Bin>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Bin {
    pub samples: u64,
    pub successes: u64,
    total: f64,
}

impl Bin {
    /// The metric's mean over the samples.
    pub fn mean(&self) -> f64 {
        self.total / self.samples as f64
    }

    pub fn probability(&self) -> f64 {
        self.successes as f64 / self.samples as f64
    }
}

impl Bins {
    pub fn new(width: f64) -> Self {
        Self { width, by_index: BTreeMap::new() }
    }

    pub fn add(&mut self, value: f64, success: bool) {
        // The margin keeps a value on an upper edge in its bin, however the division rounds.
        let index = ((value / self.width - 1e-9).ceil() as u64).saturating_sub(1);
        let bin = self.by_index.entry(index).or_default();
        bin.samples += 1;
        bin.successes += u64::from(success);
        bin.total += value;
    }

    /// Those with a sample, in order, each with its lower edge.
    pub fn iter(&self) -> impl Iterator<Item = (f64, Bin)> {
        self.by_index.iter().map(|(&index, &bin)| (index as f64 * self.width, bin))
    }
}
