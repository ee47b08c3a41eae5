//! The scenario's `[routing]` table.

use super::catalogue::Configured;
use crate::base::SettingError;
use serde::{Deserialize, Serialize};

/// The built-in protocols' own limits, which `hold` replaces.
const OWN_LIMITS: [&str; 10] = [
    "aodv.buffer_timeout",
    "aodv-gra.aodv.buffer_timeout",
    "dsdv.buffer_timeout",
    "mmr.buffer_timeout",
    "saf.buffer_time",
    "lla.buffer_time",
    "streetwise.buffer_time",
    "3mrp.carry_time",
    "promrp.carry_time",
    "epromrp.carry_time",
];

/// What holds for every protocol.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct RoutingSettings {
    pub hop_limit: u32,
    /// How often the location service learns positions; 0 is always.
    pub location_interval: f64,
    /// For how long a packet may wait at one node. `None` leaves each protocol its own limit.
    pub hold: Option<f64>,
    /// How far protocols take a link to reach. `None` leaves that to the radio.
    pub nominal_range: Option<f64>,
}

impl Default for RoutingSettings {
    fn default() -> Self {
        Self { hop_limit: 255, location_interval: 0.0, hold: None, nominal_range: None }
    }
}

impl RoutingSettings {
    pub fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("hop_limit", self.hop_limit, 1..=255)?;
        if self.location_interval != 0.0 {
            SettingError::check_range("location_interval", self.location_interval, 1.0..=1e5)?;
        }
        if let Some(range_m) = self.nominal_range {
            SettingError::check_range("nominal_range", range_m, 1.0..=1e6)?;
        }
        self.hold.map_or(Ok(()), |hold| SettingError::check_range("hold", hold, 0.0..=1000.0))
    }

    /// A warning if the user has changed a limit of `protocol` that `hold` replaces.
    pub fn idle_key(&self, protocol: &Configured) -> Option<String> {
        self.hold?;
        let own = |key: &&str| key.split('.').next() == Some(protocol.entry.name);
        let key = OWN_LIMITS.into_iter().find(own)?;
        let value = |table: toml::Table| {
            key.split('.')
                .skip(1)
                .try_fold(table.into(), |at: toml::Value, part| at.get(part).cloned())
        };
        let defaults = protocol.entry.configure(toml::Table::new()).ok()?.table;
        (value(protocol.table.clone()) != value(defaults))
            .then(|| format!("`{key}` has no effect: `routing.hold` replaces it"))
    }
}
