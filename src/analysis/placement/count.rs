//! The fewest units that reach a target, in few tries.

use anyhow::Result;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

/// With fewer units, noise could pass for a plateau.
const FEWEST_TO_GIVE_UP: usize = 16;
/// One percentage point.
const NEARLY: f64 = 0.01;

pub(super) struct Count {
    /// The fewest that reach the target, or else the fewest that do nearly as well as the best.
    pub units: usize,
    pub most_tried: usize,
}

/// Strides away from `guess`, and then bisects. `share_with` should rise with the count.
pub(super) fn fewest(
    mut target: f64,
    guess: usize,
    counts: RangeInclusive<usize>,
    mut share_with: impl FnMut(usize) -> Result<f64>,
) -> Result<Count> {
    let (least, most) = counts.into_inner();
    let (mut shares, mut count) = (BTreeMap::new(), guess.clamp(least, most));
    let mut stride = (count / 16).max(1);
    loop {
        shares.insert(count, share_with(count)?);
        let most_tried = shares.keys().next_back().copied().unwrap_or(count);
        let best = shares.values().copied().fold(0.0, f64::max);
        if best < target && (count == most || has_levelled_off(&shares, target, most)) {
            // Near a target that is only just missed, less is worth a unit.
            target = best - NEARLY.min((target - best) / 2.0);
        }
        let enough = shares.iter().find(|(_, share)| **share >= target).map(|(&count, _)| count);
        let too_few =
            shares.range(..enough.unwrap_or(usize::MAX)).next_back().map(|(&count, _)| count);
        count = match (too_few, enough) {
            (_, None) => (count + stride).min(most),
            (None, Some(enough)) if enough > least => enough.saturating_sub(stride).max(least),
            (Some(too_few), Some(enough)) if too_few + 1 < enough => too_few.midpoint(enough),
            (_, Some(units)) => return Ok(Count { units, most_tried }),
        };
        stride *= 2;
    }
}

/// Whether `most` units would fall short even if each added as much as those of the last quadrupling.
fn has_levelled_off(shares: &BTreeMap<usize, f64>, target: f64, most: usize) -> bool {
    let best_up_to = |count| shares.range(..=count).map(|(_, &share)| share).fold(0.0, f64::max);
    let now = shares.keys().next_back().copied().unwrap_or_default();
    let before = shares.range(..=now / 4).next_back().filter(|_| now >= FEWEST_TO_GIVE_UP);
    before.is_some_and(|(&before, _)| {
        let each = (best_up_to(now) - best_up_to(before)) / (now - before) as f64;
        best_up_to(now) + each * ((most - now) as f64) < target
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_guess_leads_to_the_fewest_and_a_plateau_ends_the_search() {
        for (guess, needed) in (0..40).flat_map(|guess| (0..40).map(move |at| (guess * 7, at * 6)))
        {
            let mut tries = 0;
            let share_with = |count: usize| {
                tries += 1;
                Ok(count as f64 / 256.0)
            };
            let found = fewest(needed as f64 / 256.0, guess, 0..=250, share_with).unwrap();
            assert!(found.units == needed && tries <= 16, "{needed} from {guess} in {tries}");
        }
        let found = fewest(0.9, 1, 1..=500, |count| Ok(count.min(4) as f64 / 10.0)).unwrap();
        assert_eq!((found.units, found.most_tried), (4, 16));
        let creeping = |count: usize| Ok(count.min(3) as f64 / 10.0 + count as f64 / 1e5);
        assert_eq!(fewest(0.9, 200, 1..=300, creeping).unwrap().units, 3);
        assert_eq!(fewest(0.9, 1, 1..=6, |count| Ok(count as f64 / 10.0)).unwrap().units, 6);
    }
}
