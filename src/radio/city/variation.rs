//! Shadowing and fast fading, which change with the distance that a link's two ends have driven.
//!
//! Both are functions of the seed, the pair and that distance. So they are the same both ways and
//! under every protocol, and no pair needs any memory.

use crate::base::random::{self, split_mix};
use crate::base::{NodeId, Time};
use crate::radio::path_loss::from_db;
use crate::radio::profile::{FadingModel, Profile};
use statrs::distribution::{ContinuousCDF, Gamma, Normal};

const QUANTILE_BITS: u32 = 12;
/// Draws this many decorrelation distances apart, joined by straight lines, give a correlation of
/// 1/e at that distance.
const KNOT_SPACING: f64 = 1.11;

/// The values of a distribution at evenly spaced chances.
struct Quantiles(Box<[f32; 1 << QUANTILE_BITS]>);

impl Quantiles {
    fn new(inverse_cdf: impl Fn(f64) -> f64) -> Self {
        let chance = |step: usize| (step as f64 + 0.5) / f64::from(1 << QUANTILE_BITS);
        Self(Box::new(std::array::from_fn(|step| inverse_cdf(chance(step)) as f32)))
    }

    #[inline]
    fn draw(&self, key: u64, number: u64) -> f64 {
        self.0[(split_mix(key.wrapping_add(number)) >> (64 - QUANTILE_BITS)) as usize].into()
    }
}

pub(super) struct Variation {
    normal: Quantiles,
    /// In sight, and hidden.
    shadowing_db: [f64; 2],
    knots_per_m: f64,
    shadowing_key: u64,
    fades: Option<Quantiles>,
    /// `None` if every frame meets a fresh fade.
    fades_per_m: Option<f64>,
    fading_key: u64,
}

/// A number for the pair, and with it a share by which its changes are out of step with others'.
#[inline]
fn key_of(key: u64, [a, b]: [NodeId; 2]) -> (u64, f64) {
    let key = split_mix(key ^ (u64::from(a.min(b).0) << 32 | u64::from(a.max(b).0)));
    (key, f64::from(key as u16) / 65_536.0)
}

impl Variation {
    pub fn new(profile: &Profile, seed: u64) -> Self {
        let sigmas = |chance| Normal::standard().inverse_cdf(chance);
        let shape = profile.nakagami_shape;
        let fades = match profile.fading {
            FadingModel::None => None,
            FadingModel::LogNormal => {
                Some(Quantiles::new(|chance| from_db(profile.fading_sigma_db * sigmas(chance))))
            }
            FadingModel::Nakagami => {
                let power = Gamma::new(shape, shape).expect("the shape was checked");
                Some(Quantiles::new(|chance| power.inverse_cdf(chance)))
            }
        };
        let spreads_db = [profile.shadowing_db, profile.hidden_shadowing_db];
        Self {
            normal: Quantiles::new(sigmas),
            shadowing_db: if profile.shadowing { spreads_db } else { [0.0; 2] },
            knots_per_m: 1.0 / (KNOT_SPACING * profile.shadowing_distance),
            shadowing_key: random::mix(seed, "shadowing"),
            fades,
            fades_per_m: (profile.fading_distance > 0.0).then(|| 1.0 / profile.fading_distance),
            fading_key: random::mix(seed, "fading"),
        }
    }

    /// A standard normal variable that wanders slowly.
    #[inline]
    fn sigmas(&self, key: u64, pair: [NodeId; 2], driven_m: f64) -> f64 {
        let (key, offset) = key_of(key, pair);
        let knots = driven_m * self.knots_per_m + offset;
        let knot = knots as i64;
        let (past, to_come) = (knots - knot as f64, (knot + 1) as f64 - knots);
        let sum = to_come * self.normal.draw(key, knot as u64)
            + past * self.normal.draw(key, knot as u64 + 1);
        sum / (past * past + to_come * to_come).sqrt()
    }

    #[inline]
    pub fn shadow_db(&self, pair: [NodeId; 2], driven_m: f64, hidden_share: f64) -> f64 {
        let [in_sight_db, hidden_db] = self.shadowing_db;
        (in_sight_db + (hidden_db - in_sight_db) * hidden_share)
            * self.sigmas(self.shadowing_key, pair, driven_m)
    }

    /// For the random part of a standard's loss behind a vehicle.
    pub fn blockage_sigmas(&self, pair: [NodeId; 2], driven_m: f64) -> f64 {
        self.sigmas(!self.shadowing_key, pair, driven_m)
    }

    /// The factor on the power of a frame that starts at `now`.
    #[inline]
    pub fn fade(&self, pair: [NodeId; 2], driven_m: f64, now: Time) -> f64 {
        let Some(fades) = &self.fades else { return 1.0 };
        let (key, offset) = key_of(self.fading_key, pair);
        let number =
            self.fades_per_m.map_or(now.nanos(), |per_m| (driven_m * per_m + offset) as i64);
        fades.draw(key, number as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shadowing_has_its_spread_and_forgets_over_its_distance() {
        let variation = Variation::new(&Profile::CITY, 1);
        let mean_product = |apart_m: f64, hidden_share| {
            let product = |other| {
                let (pair, back) = ([NodeId(0), NodeId(other)], [NodeId(other), NodeId(0)]);
                variation.shadow_db(pair, 100.0, hidden_share)
                    * variation.shadow_db(back, 100.0 + apart_m, hidden_share)
            };
            (1..=40_000).map(product).sum::<f64>() / 40_000.0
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
