//! Shadowing and fast fading, which change with the distance that a link's two ends have driven.
//!
//! Both are functions of the seed, the pair and that distance. So they are the same both ways and
//! under every protocol, and no pair needs any memory.

use crate::base::lanes::{LANES, Lanes, split};
use crate::base::random::{self, split_mix};
use crate::base::{NodeId, Time};
use crate::radio::path_loss::from_db;
use crate::radio::profile::{FadingModel, Profile};
use statrs::distribution::{Continuous, ContinuousCDF, Gamma, Normal};
use std::sync::Arc;

const QUANTILE_BITS: u32 = 12;
/// Draws this many decorrelation distances apart, joined by straight lines, give a correlation of
/// 1/e at that distance.
const KNOT_SPACING: f64 = 1.11;

/// The values of a distribution at evenly spaced chances.
#[derive(Clone)]
struct Quantiles(Arc<[f32; 1 << QUANTILE_BITS]>);

impl Quantiles {
    fn new(mut inverse_cdf: impl FnMut(f64) -> f64) -> Self {
        let chance = |step: usize| (step as f64 + 0.5) / f64::from(1 << QUANTILE_BITS);
        Self(Arc::new(std::array::from_fn(|step| inverse_cdf(chance(step)) as f32)))
    }

    #[inline(always)]
    fn draw(&self, key: u64, number: u64) -> f32 {
        self.0[(split_mix(key.wrapping_add(number)) >> (64 - QUANTILE_BITS)) as usize]
    }
}

pub(super) struct Variation {
    normal: Quantiles,
    /// In sight, and hidden.
    shadowing_db: [f32; 2],
    knots_per_m: f64,
    shadowing_key: u64,
    fades: Option<Quantiles>,
    /// `None` if every frame meets a fresh fade.
    fades_per_m: Option<f64>,
    fading_key: u64,
}

/// A number for the pair, and with it a share by which its changes are out of step with others'.
#[inline(always)]
fn key_of(key: u64, [a, b]: [NodeId; 2]) -> (u64, f64) {
    let key = split_mix(key ^ (u64::from(a.min(b).0) << 32 | u64::from(a.max(b).0)));
    (key, f64::from(key as u16) / 65_536.0)
}

/// What [`Variation`] draws from, whatever the seed.
pub(super) struct Distributions {
    normal: Quantiles,
    fades: Option<Quantiles>,
}

impl Distributions {
    pub fn new(profile: &Profile) -> Self {
        let sigmas = |chance| Normal::standard().inverse_cdf(chance);
        let fades = match profile.fading {
            FadingModel::None => None,
            FadingModel::LogNormal => {
                Some(Quantiles::new(|chance| from_db(profile.fading_sigma_db * sigmas(chance))))
            }
            FadingModel::Nakagami => Some(gamma_quantiles(profile.nakagami_shape)),
        };
        Self { normal: Quantiles::new(sigmas), fades }
    }
}

/// Of the distribution with mean 1. Each but those of the tails is two of Newton's steps from the last.
fn gamma_quantiles(shape: f64) -> Quantiles {
    let (gamma, mut last) = (Gamma::new(shape, shape).expect("the shape was checked"), 0.0);
    Quantiles::new(|chance| {
        let step = |x: f64| x - (gamma.cdf(x) - chance) / gamma.pdf(x);
        last = if (0.02..0.98).contains(&chance) {
            step(step(last))
        } else {
            gamma.inverse_cdf(chance)
        };
        last
    })
}

impl Variation {
    pub fn new(profile: &Profile, distributions: &Distributions, seed: u64) -> Self {
        let spreads_db = [profile.shadowing_db as f32, profile.hidden_shadowing_db as f32];
        Self {
            normal: distributions.normal.clone(),
            shadowing_db: if profile.shadowing { spreads_db } else { [0.0; 2] },
            knots_per_m: 1.0 / (KNOT_SPACING * profile.shadowing_distance),
            shadowing_key: random::mix(seed, "shadowing"),
            fades: distributions.fades.clone(),
            fades_per_m: (profile.fading_distance > 0.0).then(|| 1.0 / profile.fading_distance),
            fading_key: random::mix(seed, "fading"),
        }
    }

    /// A standard normal variable that wanders slowly.
    #[inline(always)]
    fn sigmas(&self, key: u64, pair: [NodeId; 2], driven_m: f64) -> f32 {
        let (key, offset) = key_of(key, pair);
        let (knot, past) = split(driven_m * self.knots_per_m + offset);
        let (past, to_come) = (past as f32, 1.0 - past as f32);
        let sum = to_come * self.normal.draw(key, knot)
            + past * self.normal.draw(key, knot.wrapping_add(1));
        sum / (past * past + to_come * to_come).sqrt()
    }

    #[inline(always)]
    pub fn shadow_db(&self, pair: [NodeId; 2], driven_m: f64, hidden_share: f32) -> f32 {
        let [in_sight_db, hidden_db] = self.shadowing_db;
        (in_sight_db + (hidden_db - in_sight_db) * hidden_share)
            * self.sigmas(self.shadowing_key, pair, driven_m)
    }

    /// For the random part of a standard's loss behind a vehicle.
    #[inline(always)]
    pub fn blockage_sigmas(&self, pair: [NodeId; 2], driven_m: f64) -> f32 {
        self.sigmas(!self.shadowing_key, pair, driven_m)
    }

    /// The factors on the power of a frame that starts at `now`, by receiver and distance driven.
    #[inline(always)]
    pub fn fades(
        &self,
        now: Time,
        from: NodeId,
        to: Lanes<NodeId>,
        driven_m: Lanes<f64>,
    ) -> Lanes<f32> {
        let mut factors = [1.0; LANES];
        let Some(fades) = &self.fades else { return factors };
        let (mut keys, mut offsets) = ([0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            (keys[lane], offsets[lane]) = key_of(self.fading_key, [from, to[lane]]);
        }
        let mut numbers = [now.nanos() as u64; LANES];
        if let Some(per_m) = self.fades_per_m {
            for lane in 0..LANES {
                numbers[lane] = split(driven_m[lane] * per_m + offsets[lane]).0;
            }
        }
        for lane in 0..LANES {
            factors[lane] = fades.draw(keys[lane], numbers[lane]);
        }
        factors
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fade_has_its_chance() {
        for shape in [0.5, 1.0, 3.0, 100.0] {
            let gamma = Gamma::new(shape, shape).unwrap();
            for (step, &fade) in (0..).zip(gamma_quantiles(shape).0.iter()) {
                let found = gamma.cdf(fade.into()) * 4096.0;
                assert!((found - (f64::from(step) + 0.5)).abs() < 0.01, "{shape}: {step} {found}");
            }
        }
    }

    #[test]
    fn shadowing_has_its_spread_and_forgets_over_its_distance() {
        let variation = Variation::new(&Profile::CITY, &Distributions::new(&Profile::CITY), 1);
        let mean_product = |apart_m: f64, hidden_share| {
            let product = |other| {
                let (pair, back) = ([NodeId(0), NodeId(other)], [NodeId(other), NodeId(0)]);
                variation.shadow_db(pair, 100.0, hidden_share)
                    * variation.shadow_db(back, 100.0 + apart_m, hidden_share)
            };
            (1..=40_000).map(product).map(f64::from).sum::<f64>() / 40_000.0
        };
        let near = |found: f64, expected: f64, within: f64| {
            assert!((found - expected).abs() < within, "{found}")
        };
        near(mean_product(0.0, 0.0).sqrt(), 3.0, 0.05);
        near(mean_product(0.0, 1.0).sqrt(), 4.0, 0.05);
        near(mean_product(10.0, 0.0) / 9.0, (-1f64).exp(), 0.03);
        near(mean_product(40.0, 0.0) / 9.0, 0.0, 0.03);
    }
}
