//! The distribution of the gaps between receptions, in memory that does not grow with their number.

use crate::base::Time;

/// Gaps are kept to the millisecond up to this, and to the tenth of a second beyond.
const FINE_MS: i64 = 10_000;
const COARSE_STEP_MS: i64 = 100;

#[derive(Clone, Debug, Default)]
pub(crate) struct Gaps {
    fine: Vec<u64>,
    coarse: std::collections::BTreeMap<i64, u64>,
}

impl Gaps {
    #[inline]
    pub(super) fn add(&mut self, gap: Time, count: u64) {
        let millis = (gap.nanos() + 500_000) / 1_000_000;
        if millis < FINE_MS {
            self.fine.resize(self.fine.len().max(millis as usize + 1), 0);
            self.fine[millis as usize] += count;
        } else {
            let rounded = (millis + COARSE_STEP_MS / 2) / COARSE_STEP_MS * COARSE_STEP_MS;
            *self.coarse.entry(rounded).or_default() += count;
        }
    }

    /// The shortest gap that at least `percent` of them do not exceed.
    pub fn percentile_ms(&self, percent: u64) -> Option<f64> {
        let coarse = self.coarse.iter().map(|(&millis, count)| (millis, count));
        let mut counts = (0..).zip(&self.fine).chain(coarse);
        let total: u64 = counts.clone().map(|(_, count)| count).sum();
        let mut passed = 0;
        counts.find_map(|(millis, count)| {
            passed += count;
            (passed > 0 && 100 * passed >= percent * total).then_some(millis as f64)
        })
    }
}
