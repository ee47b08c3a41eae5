//! How well a curve fits its bins, and whether they support it at all.

use super::Metric;
use super::bins::{Bin, Bins};
use super::shapes::{Shape, weighted_sum};
use statrs::distribution::{ContinuousCDF, FisherSnedecor};

/// A bin with fewer samples is listed but not fitted.
const LEAST_SAMPLES: u64 = 20;
const LEAST_BINS: usize = 5;
/// Of successes, and of failures.
const LEAST_OUTCOMES: u64 = 20;
const LEAST_R_SQUARED: f64 = 0.5;
const SIGNIFICANCE: f64 = 0.01;

pub(crate) struct Verdict {
    /// Those that were full enough to fit.
    pub bins: usize,
    pub samples: u64,
    /// R² and RMSE of the best curve, if there was enough to fit one.
    pub quality: Option<(f64, f64)>,
    /// The curve, or why the data do not support one.
    pub(super) curve: Result<Shape, String>,
    /// What limits a supported curve.
    caveat: Option<String>,
}

pub(super) fn is_full_enough(bin: &Bin) -> bool {
    bin.samples >= LEAST_SAMPLES
}

impl Verdict {
    pub(super) fn new(metric: &Metric, all: &Bins) -> Self {
        let bins: Vec<_> = all.iter().map(|(_, bin)| bin).filter(is_full_enough).collect();
        let samples = bins.iter().map(|bin| bin.samples).sum();
        let successes: u64 = bins.iter().map(|bin| bin.successes).sum();
        let verdict =
            |quality, curve, caveat| Self { bins: bins.len(), samples, quality, curve, caveat };
        if let Some(reason) = shortage(bins.len(), successes, samples - successes) {
            return verdict(None, Err(reason), None);
        }
        let overall = successes as f64 / samples as f64;
        let variation = weighted_sum(&bins, |bin| (bin.probability() - overall).powi(2));
        if variation == 0.0 {
            return verdict(None, Err("every bin has the same share of successes".into()), None);
        }
        let shape = (metric.fit)(&bins);
        let error = shape.squared_error(&bins);
        let r_squared = 1.0 - error / variation;
        let curve = if r_squared < LEAST_R_SQUARED {
            Err(format!("{} explains less than half of the variation between bins", metric.shape))
        } else if !beats_a_constant(r_squared, bins.len(), shape.settings().len()) {
            Err("so few bins could fit this well by chance".into())
        } else {
            Ok(shape)
        };
        let quality = (r_squared, (error / samples as f64).sqrt());
        verdict(Some(quality), curve, caveat(shape, &bins))
    }

    pub fn is_supported(&self) -> bool {
        self.curve.is_ok()
    }

    /// What the user must know beside the figures.
    pub fn remark(&self) -> Option<String> {
        match &self.curve {
            Ok(_) => self.caveat.clone(),
            Err(reason) => Some(format!("the data do not support a curve: {reason}")),
        }
    }
}

fn shortage(bins: usize, successes: u64, failures: u64) -> Option<String> {
    if bins < LEAST_BINS {
        return Some(format!(
            "it takes {LEAST_BINS} bins of {LEAST_SAMPLES} samples or more, and there are {bins}"
        ));
    }
    (successes.min(failures) < LEAST_OUTCOMES).then(|| {
        format!(
            "it takes {LEAST_OUTCOMES} successes and as many failures, \
             and there are {successes} and {failures}"
        )
    })
}

/// The F-test. It measures noise by the bins' scatter, not by the number of samples, since the
/// decisions about one packet or one flow are not independent.
pub(super) fn beats_a_constant(r_squared: f64, bins: usize, parameters: usize) -> bool {
    let (explained, residual) = ((parameters - 1) as f64, (bins - parameters) as f64);
    let statistic = r_squared / explained / ((1.0 - r_squared).max(f64::EPSILON) / residual);
    FisherSnedecor::new(explained, residual).is_ok_and(|f| f.sf(statistic) < SIGNIFICANCE)
}

fn caveat(shape: Shape, bins: &[Bin]) -> Option<String> {
    let Shape::Bell { mean, .. } = shape else { return None };
    let (low, high) = (bins.first()?.mean(), bins.last()?.mean());
    (!(low..=high).contains(&mean)).then(|| {
        format!(
            "the data show one flank, from {low:.0} to {high:.0} per km², and no significant turn; \
             the peak lies outside them and is no finding"
        )
    })
}
