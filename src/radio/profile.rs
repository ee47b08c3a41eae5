//! The urban and the city radio's parameters with none left open, and the presets that supply them.

use super::faded_curve;
use super::nist::Mode;
use super::path_loss::{PathLoss, PathLossModel, from_db, to_db};
use serde::{Deserialize, Serialize};

pub(super) const DEFAULT_RANGE_M: f64 = 250.0;

/// The range is where a frame of this size, 500 bytes, has an even chance.
const NOMINAL_FRAME_BITS: f64 = 4000.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Preset {
    #[serde(rename = "veins")]
    Veins,
    #[serde(rename = "ns-3")]
    Ns3,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum FadingModel {
    None,
    Nakagami,
    LogNormal,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ErrorModel {
    Nist,
    FadedCurve,
}

/// Each field is the scenario key of the same name, which `docs/radio.md` explains.
#[derive(Clone, Debug)]
pub(super) struct Profile {
    pub path_loss: PathLossModel,
    pub path_loss_exponent: f64,
    pub antenna_height: f64,
    pub ground_permittivity: f64,
    pub frequency_mhz: f64,
    pub wall_db: f64,
    pub indoor_db_per_m: f64,
    pub fading: FadingModel,
    pub nakagami_shape: f64,
    pub nakagami_far_shape: f64,
    pub nakagami_far_from: f64,
    pub fading_sigma_db: f64,
    pub power_dbm: f64,
    pub noise_dbm: f64,
    pub sensitivity_dbm: f64,
    pub carrier_sense_dbm: f64,
    pub energy_threshold_dbm: f64,
    pub preamble_sinr_db: f64,
    pub capture: bool,
    pub capture_db: f64,
    pub sense_missed_frames: bool,
    pub error_model: ErrorModel,
    pub cutoff_db: f64,
    pub shadowing_interval: f64,
    pub lookup_tables: bool,
    pub near_exponent: f64,
    pub far_exponent: f64,
    pub corners: bool,
    pub corner_factor: f64,
    pub reflections: bool,
    pub roughness_db: f64,
    pub vehicles_block: bool,
    pub shadowing: bool,
    pub shadowing_db: f64,
    pub hidden_shadowing_db: f64,
    pub shadowing_distance: f64,
    pub fading_distance: f64,
    pub reach: f64,
    pub street_table: bool,
    /// No key. On sidelink it is the link threshold, and `noise_dbm` is that in a packet's band.
    pub sidelink_link_dbm: Option<f64>,
}

impl Profile {
    const URBAN: Self = Self {
        path_loss: PathLossModel::LogDistance,
        path_loss_exponent: 2.5,
        antenna_height: 1.5,
        ground_permittivity: 1.02,
        frequency_mhz: 5890.0,
        wall_db: 9.0,
        indoor_db_per_m: 0.4,
        fading: FadingModel::Nakagami,
        nakagami_shape: 3.0,
        nakagami_far_shape: 3.0,
        nakagami_far_from: 80.0,
        fading_sigma_db: 4.0,
        power_dbm: 23.0,
        noise_dbm: -97.0,
        sensitivity_dbm: -85.0,
        carrier_sense_dbm: -85.0,
        energy_threshold_dbm: -65.0,
        preamble_sinr_db: 4.0,
        capture: true,
        capture_db: 6.0,
        sense_missed_frames: true,
        error_model: ErrorModel::Nist,
        cutoff_db: 6.0,
        shadowing_interval: 0.5,
        lookup_tables: true,
        near_exponent: 1.81,
        far_exponent: 2.85,
        corners: true,
        corner_factor: 1.75,
        reflections: true,
        roughness_db: 7.0,
        vehicles_block: true,
        shadowing: true,
        shadowing_db: 3.0,
        hidden_shadowing_db: 4.0,
        shadowing_distance: 10.0,
        fading_distance: 0.043,
        reach: 1000.0,
        street_table: true,
        sidelink_link_dbm: None,
    };

    pub const CITY: Self = Self { path_loss: PathLossModel::Streets, ..Self::URBAN };

    const VEINS: Self = Self {
        path_loss: PathLossModel::FreeSpace,
        antenna_height: 1.895,
        fading: FadingModel::None,
        nakagami_shape: 1.5,
        nakagami_far_shape: 0.75,
        power_dbm: 13.0103,
        noise_dbm: -98.0,
        sensitivity_dbm: -110.0,
        carrier_sense_dbm: -110.0,
        // Veins has no such test: it locks on any frame that finds the receiver free.
        preamble_sinr_db: -100.0,
        capture: false,
        ..Self::URBAN
    };

    const NS_3: Self = Self {
        path_loss_exponent: 3.0,
        // Its loss of 46.68 dB at 1 m is that of free space at this frequency.
        frequency_mhz: 5150.0,
        wall_db: 0.0,
        indoor_db_per_m: 0.0,
        fading: FadingModel::None,
        nakagami_shape: 1.5,
        nakagami_far_shape: 0.75,
        power_dbm: 16.0206,
        noise_dbm: -96.98,
        sensitivity_dbm: -82.0,
        energy_threshold_dbm: -62.0,
        capture: false,
        cutoff_db: 7.0,
        ..Self::URBAN
    };

    pub fn of(preset: Option<Preset>) -> Self {
        match preset {
            None => Self::URBAN,
            Some(Preset::Veins) => Self::VEINS,
            Some(Preset::Ns3) => Self::NS_3,
        }
    }

    pub fn line_of_sight(&self) -> PathLoss {
        PathLoss {
            model: self.path_loss,
            frequency_mhz: self.frequency_mhz,
            exponent: if self.path_loss.is_urban() {
                self.path_loss_exponent
            } else {
                self.near_exponent
            },
            far_exponent: self.far_exponent,
            heights_m: [self.antenna_height; 2],
            ground_permittivity: self.ground_permittivity,
        }
    }

    /// The weakest single frame that makes the medium busy.
    pub fn sensed_dbm(&self) -> f64 {
        self.carrier_sense_dbm.min(self.sensitivity_dbm)
    }

    /// The weakest power at which a frame on a quiet channel is detected and has an even chance.
    pub fn link_threshold_dbm(&self, bitrate_kbps: u32) -> f64 {
        if let Some(link_dbm) = self.sidelink_link_dbm {
            return link_dbm;
        }
        let even_chance_db = match self.error_model {
            ErrorModel::Nist => to_db(Mode::of(bitrate_kbps).sinr_for(NOMINAL_FRAME_BITS, 0.5)),
            ErrorModel::FadedCurve => faded_curve::even_chance_db(bitrate_kbps),
        };
        self.sensitivity_dbm.max(self.noise_dbm + even_chance_db.max(self.preamble_sinr_db))
    }

    /// The greatest distance in line of sight at which the mean power is at least `level_dbm`.
    pub fn reach_m(&self, level_dbm: f64) -> f64 {
        self.line_of_sight().reach_m(from_db(level_dbm - self.power_dbm))
    }
}
