//! A scenario's `[[node]]` tables.

use crate::app::{NEAREST_RSU, RANDOM};
use crate::error::SettingError;
use crate::sim::Time;
use serde::{Deserialize, Serialize};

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
}

impl NodeSettings {
    pub fn stands_still(&self) -> bool {
        self.vx == 0.0 && self.vy == 0.0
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
        Time::check_span(self.start, self.stop)
    }
}

/// Checks the keys `x`, `y`, `lon` and `lat`: one pair of them, or none.
pub(super) fn check_place(place: [Option<f64>; 4]) -> Result<(), SettingError> {
    let limits = [("x", 1e8), ("y", 1e8), ("lon", 180.0), ("lat", 90.0)];
    for ((key, limit), value) in limits.into_iter().zip(place) {
        value.map_or(Ok(()), |value| SettingError::check_range(key, value, -limit..=limit))?;
    }
    let (key, problem) = match place.map(|value| value.is_some()) {
        [true, true, false, false] | [false, false, true, true] | [false, false, false, false] => {
            return Ok(());
        }
        [false, true, false, false] => ("x", "is missing"),
        [true, false, false, false] => ("y", "is missing"),
        [false, false, false, true] => ("lon", "is missing"),
        [false, false, true, false] => ("lat", "is missing"),
        _ => ("lon", "and `lat` cannot be given beside `x` and `y`"),
    };
    Err(SettingError::new(key, problem))
}
