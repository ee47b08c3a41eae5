//! The scenario's `[routing]` table.

use crate::base::SettingError;
use serde::{Deserialize, Serialize};

/// What holds for every protocol.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RoutingSettings {
    pub hop_limit: u32,
    /// How often the location service learns positions; 0 is always.
    pub location_interval: f64,
}

impl Default for RoutingSettings {
    fn default() -> Self {
        Self { hop_limit: 255, location_interval: 0.0 }
    }
}

impl RoutingSettings {
    pub fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("hop_limit", self.hop_limit, 1..=255)?;
        if self.location_interval != 0.0 {
            SettingError::check_range("location_interval", self.location_interval, 1.0..=1e5)?;
        }
        Ok(())
    }
}
