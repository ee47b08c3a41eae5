//! A scenario's `[[incident]]` tables.

use crate::base::{RANDOM, SettingError, Time, geometry::check_place};
use serde::{Deserialize, Serialize};

/// Stops one vehicle: the one named, the one nearest a place, or else one drawn at random.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct IncidentSettings {
    pub vehicle: Option<String>,
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub lon: Option<f64>,
    pub lat: Option<f64>,
    /// Wait until a vehicle is this near the place.
    pub within: Option<f64>,
    pub start: f64,
    pub duration: f64,
}

impl Default for IncidentSettings {
    fn default() -> Self {
        let [x, y, lon, lat, within] = [None; 5];
        Self { vehicle: None, x, y, lon, lat, within, start: 0.0, duration: 60.0 }
    }
}

impl IncidentSettings {
    pub fn named_vehicle(&self) -> Option<&str> {
        self.vehicle.as_deref().filter(|&name| name != RANDOM)
    }

    pub fn check(&self) -> Result<(), SettingError> {
        check_place([self.x, self.y, self.lon, self.lat])?;
        Time::check_span(self.start, None)?;
        SettingError::check_range("duration", self.duration, 1.0..=Time::LONGEST_RUN_S)?;
        let has_place = self.x.or(self.lon).is_some();
        if has_place && self.vehicle.is_some() {
            return Err(SettingError::new("vehicle", "cannot be given beside a place"));
        }
        match self.within {
            Some(_) if !has_place => {
                Err(SettingError::new("within", "needs a place: `x` and `y`, or `lon` and `lat`"))
            }
            Some(within) => SettingError::check_range("within", within, 1.0..=1e6),
            None => Ok(()),
        }
    }
}
