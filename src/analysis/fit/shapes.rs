//! Least squares for each of ProMRP's three curves, with bins weighted by their samples.

use super::bins::Bin;
use super::verdict::beats_a_constant;
use crate::routing::multimetric::curves;
use libm::exp;
use std::cmp::Ordering;

/// A curve with its parameters.
#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    Exponential { decay: f64, onset: f64 },
    Bell { mean: f64, deviation: f64, peak: f64 },
    Logistic { beta0: f64, beta1: f64 },
}

impl Shape {
    pub fn at(self, x: f64) -> f64 {
        match self {
            Self::Exponential { decay, onset } => curves::by_distance(x, decay, onset),
            Self::Bell { mean, deviation, peak } => peak * curves::by_density(x, mean, deviation),
            Self::Logistic { beta0, beta1 } => curves::by_bandwidth(x, beta0, beta1),
        }
    }

    /// Its keys in a `[promrp]` table.
    pub fn settings(self) -> Vec<(&'static str, f64)> {
        match self {
            Self::Exponential { decay, onset } => {
                vec![("distance_decay_per_m", decay), ("distance_onset", onset)]
            }
            Self::Bell { mean, deviation, peak } => vec![
                ("density_mean_per_km2", mean),
                ("density_deviation_per_km2", deviation),
                ("density_peak", peak),
            ],
            Self::Logistic { beta0, beta1 } => {
                vec![("bandwidth_beta0", beta0), ("bandwidth_beta1_per_mbps", beta1)]
            }
        }
    }

    pub fn squared_error(self, bins: &[Bin]) -> f64 {
        weighted_sum(bins, |bin| (bin.probability() - self.at(bin.mean())).powi(2))
    }
}

pub(super) fn weighted_sum(bins: &[Bin], term: impl Fn(&Bin) -> f64) -> f64 {
    bins.iter().map(|bin| bin.samples as f64 * term(bin)).sum()
}

/// The samples' mean, and the distance from the first bin to the last. The fits search in these
/// units, in which their two parameters hardly depend on each other.
fn centre_and_span(bins: &[Bin]) -> (f64, f64) {
    let centre = weighted_sum(bins, Bin::mean) / weighted_sum(bins, |_| 1.0);
    (centre, bins[bins.len() - 1].mean() - bins[0].mean())
}

pub(super) fn falling_exponential(bins: &[Bin]) -> Shape {
    let (centre, span) = centre_and_span(bins);
    closest(bins, [(-8.0, 8.0), (-7.0, 4.0)], |[log_at_centre, log_steepness]| {
        let decay = exp(log_steepness) / span;
        Shape::Exponential { decay, onset: centre + log_at_centre / decay }
    })
}

/// A bell also fits data that only level off. So its peak may lie among the bins only if they rise
/// towards it and fall beyond it; otherwise this is the best flank.
pub(super) fn bell(bins: &[Bin]) -> Shape {
    const FARTHEST: f64 = 4.0;
    let free = bell_within(bins, (-FARTHEST, FARTHEST));
    let Shape::Bell { mean, .. } = free else { return free };
    let (before, beyond) = bins.split_at(bins.partition_point(|bin| bin.mean() < mean));
    let is_peak = trend(before) == Some(Ordering::Greater) && trend(beyond) == Some(Ordering::Less);
    if is_peak || before.is_empty() || beyond.is_empty() {
        return free;
    }
    let (centre, span) = centre_and_span(bins);
    let first = (bins[0].mean() - centre) / span;
    let [falling, rising] = [(-FARTHEST, first - 0.01), (first + 1.01, FARTHEST)]
        .map(|offsets| bell_within(bins, offsets));
    if falling.squared_error(bins) < rising.squared_error(bins) { falling } else { rising }
}

/// The sign of the slope of a straight line through the bins, if it is significant.
fn trend(bins: &[Bin]) -> Option<Ordering> {
    let mean = |of: fn(&Bin) -> f64| weighted_sum(bins, of) / weighted_sum(bins, |_| 1.0);
    let (centre, level) = (mean(Bin::mean), mean(Bin::probability));
    let (x, y) = (|bin: &Bin| bin.mean() - centre, |bin: &Bin| bin.probability() - level);
    let together = weighted_sum(bins, |bin| x(bin) * y(bin));
    let apart = weighted_sum(bins, |bin| x(bin).powi(2)) * weighted_sum(bins, |bin| y(bin).powi(2));
    let is_significant = bins.len() > 2
        && apart > 0.0
        && beats_a_constant(together * together / apart, bins.len(), 2);
    is_significant.then(|| together.total_cmp(&0.0))
}

/// `offsets` bound the peak's distance from the centre, in spans.
fn bell_within(bins: &[Bin], offsets: (f64, f64)) -> Shape {
    let (centre, span) = centre_and_span(bins);
    closest(bins, [offsets, (-4.0, 3.0)], |[offset, log_width]| {
        let (mean, deviation) = (centre + offset * span, exp(log_width) * span);
        let unit = |bin: &Bin| curves::by_density(bin.mean(), mean, deviation);
        // The height is linear, and so has a closed form.
        let peak = weighted_sum(bins, |bin| unit(bin) * bin.probability())
            / weighted_sum(bins, |bin| unit(bin).powi(2));
        Shape::Bell { mean, deviation, peak: peak.min(1.0) }
    })
}

pub(super) fn rising_logistic(bins: &[Bin]) -> Shape {
    let (centre, span) = centre_and_span(bins);
    closest(bins, [(-60.0, 60.0), (-7.0, 5.0)], |[logit_at_centre, log_steepness]| {
        let beta1 = -exp(log_steepness) / span;
        Shape::Logistic { beta0: -logit_at_centre - beta1 * centre, beta1 }
    })
}

/// The shape with the least error. A grid over all of `bounds` finds the right valley; a small
/// grid then follows it, and shrinks whenever it finds nothing better.
fn closest(bins: &[Bin], bounds: [(f64, f64); 2], shape: impl Fn([f64; 2]) -> Shape) -> Shape {
    const COARSE_REACH: i32 = 60;
    const FINE_REACH: i32 = 8;
    const MOST_ROUNDS: usize = 2000;
    let mut best = (f64::INFINITY, bounds.map(|(low, high)| (low + high) / 2.0));
    let (mut reach, mut step) = (COARSE_REACH, 0.5 / f64::from(COARSE_REACH));
    for _ in 0..MOST_ROUNDS {
        let (error_before, middle) = best;
        for offsets in (-reach..=reach).flat_map(|a| (-reach..=reach).map(move |b| [a, b])) {
            let point = std::array::from_fn(|axis| {
                let (low, high) = bounds[axis];
                (middle[axis] + f64::from(offsets[axis]) * step * (high - low)).clamp(low, high)
            });
            let error = shape(point).squared_error(bins);
            if error < best.0 {
                best = (error, point);
            }
        }
        reach = FINE_REACH;
        if best.0 == error_before {
            step /= 2.0;
        }
        if step < 1e-9 {
            break;
        }
    }
    shape(best.1)
}
