//! Random gains, drawn anew for each frame and receiver.

use super::path_loss::{from_db, to_db};
use super::profile::{FadingModel, Profile};
use crate::base::random::Stream;
use rand_distr::{Distribution, Gamma, StandardNormal};

/// A standard normal draw exceeds this once in a thousand.
const RARE_SIGMAS: f64 = 3.09;

pub(super) enum Fading {
    None,
    /// The power is Gamma distributed with mean 1.
    Nakagami {
        near: Gamma<f64>,
        far: Gamma<f64>,
        far_from_m2: f64,
    },
    /// The gain in decibels is normal with mean 0.
    LogNormal {
        sigma_db: f64,
    },
}

impl Fading {
    pub fn new(profile: &Profile) -> Self {
        let gamma = |shape: f64| Gamma::new(shape, 1.0 / shape).expect("the shape was checked");
        match profile.fading {
            FadingModel::None => Self::None,
            FadingModel::Nakagami => Self::Nakagami {
                near: gamma(profile.nakagami_shape),
                far: gamma(profile.nakagami_far_shape),
                far_from_m2: profile.nakagami_far_from * profile.nakagami_far_from,
            },
            FadingModel::LogNormal => Self::LogNormal { sigma_db: profile.fading_sigma_db },
        }
    }

    #[inline]
    pub fn draw(&self, distance_m2: f64, random: &mut Stream) -> f64 {
        match self {
            Self::None => 1.0,
            Self::Nakagami { near, far, far_from_m2 } => {
                if distance_m2 < *far_from_m2 { near } else { far }.sample(random)
            }
            Self::LogNormal { sigma_db } => {
                let sigmas: f64 = StandardNormal.sample(random);
                from_db(sigma_db * sigmas)
            }
        }
    }
}

/// The gain that about one draw in a thousand exceeds.
pub(super) fn rare_gain_db(profile: &Profile) -> f64 {
    match profile.fading {
        FadingModel::None => 0.0,
        FadingModel::Nakagami => {
            // Wilson and Hilferty: the cube root of a Gamma variable is nearly normal.
            let variance = 1.0 / (9.0 * profile.nakagami_shape.min(profile.nakagami_far_shape));
            3.0 * to_db(1.0 - variance + RARE_SIGMAS * variance.sqrt())
        }
        FadingModel::LogNormal => RARE_SIGMAS * profile.fading_sigma_db,
    }
}
