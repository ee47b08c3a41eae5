//! The distribution of delays, in memory that does not grow with their number.

use crate::base::Time;
use rustc_hash::FxHashMap;

/// Delays keep this many distinct values per power of ten: whole microseconds below 0.1 s.
const RESOLUTION: i64 = 100_000;

#[derive(Default)]
pub(super) struct Delays {
    /// The counts of each multiple of 1, 10, 100 … microseconds.
    rows: Vec<Vec<u16>>,
    /// By microseconds: what did not fit into `rows`.
    carried: FxHashMap<i64, u64>,
    count: u64,
    pub total_ms: f64,
}

impl Delays {
    pub fn add(&mut self, delay: Time) {
        let micros = delay.rounded_micros();
        let (mut row, mut unit) = (0, 1);
        while (micros + unit / 2) / unit >= RESOLUTION {
            (row, unit) = (row + 1, unit * 10);
        }
        while self.rows.len() <= row {
            self.rows.push(vec![0; RESOLUTION as usize]);
        }
        let multiple = (micros + unit / 2) / unit;
        match &mut self.rows[row][multiple as usize] {
            &mut u16::MAX => *self.carried.entry(multiple * unit).or_default() += 1,
            count => *count += 1,
        }
        self.count += 1;
        self.total_ms += micros as f64 / 1e3;
    }

    /// Interpolates between ranks, as pandas and R do.
    pub fn quantile_ms(&self, share: f64) -> Option<f64> {
        let rank = share * self.count.checked_sub(1)? as f64;
        let (below, above) = (self.ranked_ms(rank.floor())?, self.ranked_ms(rank.ceil())?);
        Some(below + (above - below) * rank.fract())
    }

    /// Points of the cumulative distribution, enough to draw it: milliseconds, and the share of
    /// delays that are no longer. Steps of less than 1/250 are merged.
    pub fn curve(&self) -> Vec<[f64; 2]> {
        let (mut points, mut passed, mut drawn) = (Vec::new(), 0, 0);
        for (micros, count) in self.counts_by_micros() {
            passed += count;
            if drawn == 0 || passed == self.count || (passed - drawn) * 250 >= self.count {
                points.push([micros as f64 / 1e3, (passed * 10_000 / self.count) as f64 / 1e4]);
                drawn = passed;
            }
        }
        points
    }

    /// Those that occurred, in rising order.
    fn counts_by_micros(&self) -> impl Iterator<Item = (i64, u64)> {
        (0..).zip(&self.rows).flat_map(move |(power, row)| {
            (0..).zip(row).filter(|(_, count)| **count > 0).map(move |(multiple, &count)| {
                let micros = multiple * 10i64.pow(power);
                (micros, u64::from(count) + self.carried.get(&micros).unwrap_or(&0))
            })
        })
    }

    fn ranked_ms(&self, rank: f64) -> Option<f64> {
        let mut passed = 0;
        self.counts_by_micros().find_map(|(micros, count)| {
            passed += count;
            (passed as f64 > rank).then_some(micros as f64 / 1e3)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random;
    use rand::RngExt;

    #[test]
    fn quantiles_interpolate_between_ranks() {
        let mut delays = Delays::default();
        assert_eq!(delays.quantile_ms(0.5), None);
        for micros in [4000, 1000, 2000, 2000, 3000, 1_234_567] {
            delays.add(Time::from_micros(micros));
        }
        assert_eq!(delays.quantile_ms(0.5), Some(2.5));
        assert_eq!(delays.quantile_ms(1.0), Some(1234.6));
    }

    #[test]
    fn ranks_agree_with_a_sorted_list_across_powers_of_ten() {
        let random = &mut random::stream(1, "test");
        let mut all_micros = vec![99_999, 100_000, 999_994, 999_995, 9_999_999];
        all_micros.extend((0..200).map(|_| 10f64.powf(random.random_range(2.0..8.0)) as i64));
        let mut delays = Delays::default();
        all_micros.iter().for_each(|&micros| delays.add(Time::from_micros(micros)));
        all_micros.sort_unstable();
        for (rank, &micros) in all_micros.iter().enumerate() {
            let share_off = delays.ranked_ms(rank as f64).unwrap() * 1e3 / micros as f64 - 1.0;
            assert!(share_off.abs() <= if micros < 100_000 { 1e-12 } else { 5e-5 }, "{micros}");
        }
    }

    #[test]
    fn one_delay_can_occur_more_often_than_a_row_counts() {
        let mut delays = Delays::default();
        for (millis, times) in [(1, 70_000), (2, 1), (300, 70_000)] {
            (0..times).for_each(|_| delays.add(Time::from_millis(millis)));
        }
        let quantiles_ms = [0.49, 0.5, 1.0].map(|share| delays.quantile_ms(share).unwrap());
        assert_eq!(quantiles_ms, [1.0, 2.0, 300.0]);
    }
}
