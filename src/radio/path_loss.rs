//! How the mean power falls with distance in line of sight.

use serde::{Deserialize, Serialize};
use std::f64::consts::PI;

const LIGHT_MPS: f64 = 299_792_458.0;

/// A power ratio from decibels, or milliwatts from dBm.
pub(crate) fn from_db(db: f64) -> f64 {
    libm::exp10(db / 10.0)
}

pub(crate) fn to_db(ratio: f64) -> f64 {
    10.0 * libm::log10(ratio)
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PathLossModel {
    FreeSpace,
    LogDistance,
    TwoRay,
    WinnerLos,
    /// This and the following are the city radio's.
    Streets,
    #[serde(rename = "3gpp-urban")]
    ThreeGppUrban,
    #[serde(rename = "3gpp-highway")]
    ThreeGppHighway,
    #[serde(rename = "winner-b1")]
    WinnerB1,
}

impl PathLossModel {
    pub(super) fn is_urban(self) -> bool {
        matches!(self, Self::FreeSpace | Self::LogDistance | Self::TwoRay | Self::WinnerLos)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct PathLoss {
    pub model: PathLossModel,
    pub frequency_mhz: f64,
    pub exponent: f64,
    pub far_exponent: f64,
    pub heights_m: [f64; 2],
    pub ground_permittivity: f64,
}

impl PathLoss {
    pub fn wavelength_m(&self) -> f64 {
        LIGHT_MPS / (self.frequency_mhz * 1e6)
    }

    /// Received over sent power. Antennas closer than a metre count as a metre apart.
    pub fn gain(&self, distance_m: f64) -> f64 {
        let distance_m = distance_m.max(1.0);
        let amplitude_at_1_m = self.wavelength_m() / (4.0 * PI);
        let at_1_m = amplitude_at_1_m * amplitude_at_1_m;
        let free_space = at_1_m / (distance_m * distance_m);
        match self.model {
            PathLossModel::FreeSpace => free_space,
            PathLossModel::LogDistance => at_1_m * libm::pow(distance_m, -self.exponent),
            PathLossModel::TwoRay => {
                let (reflection, phase) = self.ground_ray(distance_m);
                free_space * (1.0 + reflection * (2.0 * libm::cos(phase) + reflection))
            }
            PathLossModel::WinnerLos => {
                from_db(-self.in_sight_db(distance_m, self.heights_m)).min(free_space)
            }
            _ => from_db(-self.in_sight_db(distance_m, self.heights_m)),
        }
    }

    /// No less than the gain at `distance_m` or any greater distance.
    pub fn ceiling(&self, distance_m: f64) -> f64 {
        if self.model == PathLossModel::TwoRay && self.ground_ray(distance_m).1 > 0.5 * PI {
            // Both rays at full strength and in phase.
            return 4.0 * Self { model: PathLossModel::FreeSpace, ..*self }.gain(distance_m);
        }
        self.gain(distance_m)
    }

    /// The reflection coefficient of the ground, and how far the reflected ray's phase lags.
    fn ground_ray(&self, distance_m: f64) -> (f64, f64) {
        let heights_m = self.heights_m[0] + self.heights_m[1];
        let reflected_m = (distance_m * distance_m + heights_m * heights_m).sqrt();
        let (sine, cosine) = (heights_m / reflected_m, distance_m / reflected_m);
        let root = (self.ground_permittivity - cosine * cosine).sqrt();
        let detour_m = heights_m * heights_m / (reflected_m + distance_m);
        ((sine - root) / (sine + root), 2.0 * PI * detour_m / self.wavelength_m())
    }

    /// The greatest distance at which the gain is at least `gain`; 0 if there is none.
    pub fn reach_m(&self, gain: f64) -> f64 {
        const FARTHEST_M: f64 = 1e8;
        // The two-ray gain has dips, so walk inwards in small steps before bisecting.
        let (mut near_m, mut far_m) = (FARTHEST_M, FARTHEST_M);
        while self.gain(near_m) < gain {
            if near_m < 1.0 {
                return 0.0;
            }
            (near_m, far_m) = (near_m * 0.99, near_m);
        }
        for _ in 0..50 {
            let middle_m = 0.5 * (near_m + far_m);
            *(if self.gain(middle_m) < gain { &mut far_m } else { &mut near_m }) = middle_m;
        }
        near_m
    }
}
