//! Counts of pairs of a beacon and another node, by what became of the beacon there.

use super::Distances;
use crate::base::lanes::{Lanes, whole};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Received,
    TooWeak,
    Interference,
    HalfDuplex,
    /// It never went on the air.
    Dropped,
}

impl Fate {
    /// Lanes hold it in this form, beside distances.
    #[inline(always)]
    pub(super) const fn number(self) -> f64 {
        self as u8 as f64
    }
}

/// Indexed by [`Fate`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Pairs(pub [u64; 5]);

impl Pairs {
    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    pub fn share(&self, fate: Fate) -> Option<f64> {
        (self.total() > 0).then(|| self.0[fate as usize] as f64 / self.total() as f64)
    }
}

/// The pairs at one distance. It includes its far edge, as the range does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bin {
    pub from_m: f64,
    pub to_m: f64,
    pub pairs: Pairs,
}

impl Bin {
    pub fn middle_m(&self) -> f64 {
        (self.from_m + self.to_m) / 2.0
    }

    /// Empty bins from 0 to `reach_m`.
    fn row(width_m: f64, reach_m: f64) -> Vec<Self> {
        let bin = |index: usize| Self {
            from_m: index as f64 * width_m,
            to_m: ((index + 1) as f64 * width_m).min(reach_m),
            pairs: Pairs::default(),
        };
        (0..(reach_m / width_m - 1e-9).ceil() as usize).map(bin).collect()
    }
}

/// Counts each pair once, in a cell for its bin, its zone and its fate.
pub(super) struct Tally {
    distances: Distances,
    bins: Vec<Bin>,
    /// For each bin and for all beyond, the zones: a sum of [`Self::NEAR`] and [`Self::IN_RANGE`].
    cells: Vec<[[u64; Self::FATES]; Self::ZONES]>,
    /// Working memory: the cell of each pair.
    places: Vec<usize>,
}

impl Tally {
    const NEAR: usize = 1;
    const IN_RANGE: usize = 2;
    const ZONES: usize = 4;
    const FATES: usize = 8;

    pub fn new(distances: Distances) -> Self {
        let bins = Bin::row(distances.bin_m, distances.reach_m);
        Self {
            distances,
            cells: vec![Default::default(); bins.len() + 1],
            bins,
            places: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, distances_m: &[Lanes<f64>], fates: &[Lanes<f64>]) {
        let Distances { bin_m, reach_m, within_m, range_m } = self.distances;
        let (bins_per_m, beyond) = (1.0 / bin_m, self.bins.len() as f64);
        let pairs = distances_m.as_flattened().iter().zip(fates.as_flattened());
        self.places.resize(distances_m.as_flattened().len(), 0);
        // Apart from the counting, so that it vectorises.
        for (place, (&distance_m, &fate)) in self.places.iter_mut().zip(pairs) {
            // A hair nearer, since a bin includes its far edge.
            let bin = distance_m * bins_per_m - (0.5 + 1e-12);
            let bin = if bin > 0.0 { bin } else { 0.0 };
            let bin = if bin < beyond - 1.0 { bin } else { beyond - 1.0 };
            let bin = whole(if distance_m <= reach_m { bin } else { beyond }) as usize;
            let zone = usize::from(distance_m <= within_m) * Self::NEAR
                + usize::from(distance_m <= range_m) * Self::IN_RANGE;
            *place = (bin * Self::ZONES + zone) * Self::FATES + whole(fate) as usize;
        }
        let cells = self.cells.as_flattened_mut().as_flattened_mut();
        self.places.iter().for_each(|&place| cells[place] += 1);
    }

    /// The pairs by distance, those within `within_m`, and those within the range.
    pub fn sums(mut self) -> (Vec<Bin>, Pairs, Pairs) {
        let (mut near, mut in_range) = (Pairs::default(), Pairs::default());
        for (bin, zones) in self.bins.iter_mut().zip(&self.cells) {
            for (zone, counts) in zones.iter().enumerate() {
                let add = |pairs: &mut Pairs, times: bool| {
                    pairs
                        .0
                        .iter_mut()
                        .zip(counts)
                        .for_each(|(sum, count)| *sum += count * u64::from(times));
                };
                add(&mut bin.pairs, true);
                add(&mut near, zone & Self::NEAR != 0);
                add(&mut in_range, zone & Self::IN_RANGE != 0);
            }
        }
        (self.bins, near, in_range)
    }
}

/// Where reception first falls below `share`, between the middles of two bins. `None` if the bins
/// do not show it: it never falls, or does so after a distance at which there were no pairs.
/// Nothing arrives beyond `edge_m`.
pub(super) fn range_m(bins: &[Bin], share: f64, edge_m: Option<f64>) -> Option<f64> {
    let received = |bin: &Bin| bin.pairs.share(Fate::Received);
    let inside = &bins[..bins.partition_point(|bin| edge_m.is_none_or(|edge| bin.to_m <= edge))];
    let is_below = |bin: &Bin| received(bin).is_some_and(|found| found < share);
    let Some(first_below) = inside.iter().position(is_below) else {
        received(inside.last()?)?;
        return edge_m.filter(|&edge_m| bins.last().is_some_and(|last| last.to_m >= edge_m));
    };
    let (nearer, below) = (&inside[..first_below], &inside[first_below]);
    if nearer.iter().all(|bin| received(bin).is_none()) {
        return Some(0.0);
    }
    let above = nearer.last()?;
    let (high, low) = (received(above)?, received(below)?);
    Some(above.middle_m() + (below.middle_m() - above.middle_m()) * (high - share) / (high - low))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Bins of 100 m, with this many of 100 received; no pairs for a negative number.
    fn range_90_m(received: &[i64], edge_m: Option<f64>) -> Option<f64> {
        let mut bins = Bin::row(100.0, 100.0 * received.len() as f64);
        for (bin, &count) in bins.iter_mut().zip(received).filter(|(_, count)| **count >= 0) {
            bin.pairs = Pairs([count as u64, 100 - count as u64, 0, 0, 0]);
        }
        range_m(&bins, 0.9, edge_m).map(f64::round)
    }

    #[test]
    fn the_range_ends_at_the_first_fall_and_is_never_a_guess() {
        assert_eq!(range_90_m(&[100, 95, 75, 99, 0], None), Some(175.0));
        assert_eq!(range_90_m(&[-1, 89, 100], None), Some(0.0));
        assert_eq!(range_90_m(&[100, 95, -1], None), None);
        assert_eq!(range_90_m(&[100, -1, 0], None), None);
    }

    #[test]
    fn a_disk_that_loses_little_has_its_own_range() {
        assert_eq!(range_90_m(&[100, 95, 50, 0], Some(250.0)), Some(250.0));
        assert_eq!(range_90_m(&[100, 80, 40, 0], Some(250.0)), Some(100.0));
        assert_eq!(range_90_m(&[100, 95], Some(250.0)), None);
    }
}
