//! The scenario's `[snapshots]` table.

use crate::base::{SettingError, Time};
use crate::routing::anypath::Stability;
use serde::{Deserialize, Serialize};

/// `docs/protocols/lla.md` explains every key.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SnapshotSettings {
    pub start: f64,
    pub interval: f64,
    pub stability_interval: f64,
    pub stability_limit: f64,
    pub stability_floor: f64,
    pub nakagami_shape: f64,
    pub path_loss_exponent: f64,
    pub hop_delay: f64,
}

impl Default for SnapshotSettings {
    fn default() -> Self {
        Self {
            start: 1.0,
            interval: 10.0,
            stability_interval: Stability::PAPER.interval_s,
            stability_limit: Stability::PAPER.limit_m,
            stability_floor: Stability::PAPER.floor,
            nakagami_shape: 3.0,
            path_loss_exponent: 2.0,
            // Table I's delay over its hop count, in both rows.
            hop_delay: 0.00274,
        }
    }
}

impl SnapshotSettings {
    pub(super) fn stability(&self) -> Stability {
        Stability {
            interval_s: self.stability_interval,
            limit_m: self.stability_limit,
            floor: self.stability_floor,
        }
    }

    pub fn check(&self) -> Result<(), SettingError> {
        self.stability().check()?;
        // A snapshot needs the movements of the interval before it.
        let starts_s = self.stability_interval..=Time::LONGEST_RUN_S;
        SettingError::check_range("start", self.start, starts_s)?;
        SettingError::check_range("interval", self.interval, 0.1..=Time::LONGEST_RUN_S)?;
        SettingError::check_range("nakagami_shape", self.nakagami_shape, 0.5..=1000.0)?;
        SettingError::check_range("path_loss_exponent", self.path_loss_exponent, 1.0..=8.0)?;
        SettingError::check_range("hop_delay", self.hop_delay, 1e-6..=10.0)
    }

    /// The chance that a faded frame is at least as strong as it is, on average, at the range.
    pub fn delivery(&self, distance_m: f64, range_m: f64) -> f64 {
        let shape = self.nakagami_shape;
        let threshold = shape * libm::pow(distance_m / range_m, self.path_loss_exponent);
        if threshold > 0.0 { statrs::function::gamma::gamma_ur(shape, threshold) } else { 1.0 }
    }
}
