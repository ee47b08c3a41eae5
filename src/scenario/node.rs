//! A scenario's `[[node]]` tables.

use crate::app::NEAREST_RSU;
use crate::base::{RANDOM, SettingError, Time, geometry::check_place};
use crate::radio::{CAR_HEIGHT_M, HEIGHTS_M};
use serde::{Deserialize, Serialize};

/// That of a roadside unit in 3GPP TR 37.885.
const POLE_HEIGHT_M: f64 = 5.0;

/// A roadside unit, or with a velocity a node that moves in a straight line. Without a position it
/// stands at a central junction.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NodeSettings {
    pub id: String,
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub lon: Option<f64>,
    pub lat: Option<f64>,
    pub vx: f64,
    pub vy: f64,
    pub start: f64,
    pub stop: Option<f64>,
    /// Of the antenna.
    pub height: Option<f64>,
}

impl NodeSettings {
    pub fn stands_still(&self) -> bool {
        self.vx == 0.0 && self.vy == 0.0
    }

    pub fn height_m(&self) -> f64 {
        self.height.unwrap_or(if self.stands_still() { POLE_HEIGHT_M } else { CAR_HEIGHT_M })
    }

    pub(super) fn check(&self) -> Result<(), SettingError> {
        if self.id.is_empty() {
            return Err(SettingError::new("id", "is missing"));
        }
        if [RANDOM, NEAREST_RSU].iter().any(|word| word.eq_ignore_ascii_case(&self.id)) {
            return Err(SettingError::new(
                "id",
                format!("cannot be {:?}, which flows use as a keyword", self.id),
            ));
        }
        check_place([self.x, self.y, self.lon, self.lat])?;
        SettingError::check_range("vx", self.vx, -1000.0..=1000.0)?;
        SettingError::check_range("vy", self.vy, -1000.0..=1000.0)?;
        SettingError::check_range("height", self.height_m(), HEIGHTS_M)?;
        Time::check_span(self.start, self.stop)
    }
}
