//! The scenario's `[sidelink]` table.

use super::format::Generation;
use super::occupancy::OccupancyLimit;
use crate::base::SettingError;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Preset {
    Europe,
    Us,
}

/// Declares the table as the user gives it, and [`Values`], in which no key with a plain default is
/// open. Each such key reads `name: type = default, allowed range;`.
macro_rules! sidelink_settings {
    ($($key:ident: $kind:ty = $default:expr $(, $allowed:expr)?;)*) => {
        /// `docs/sidelink.md` explains every key.
        #[derive(Clone, Debug, Default, Deserialize, Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub(crate) struct SidelinkSettings {
            pub(super) preset: Option<Preset>,
            $($key: Option<$kind>,)*
            pub(super) subchannels: Option<u8>,
            pub(super) interval: Option<f64>,
            pub(super) window: Option<f64>,
            pub(super) reselect_after: Option<u8>,
            pub(super) sinr_db: Option<f64>,
        }

        pub(super) struct Values {
            $(pub $key: $kind,)*
        }

        impl Values {
            const DEFAULT: Self = Self { $($key: $default,)* };
        }

        impl SidelinkSettings {
            fn given_keys(&self) -> impl Iterator<Item = &'static str> {
                [
                    ("preset", self.preset.is_some()),
                    $((stringify!($key), self.$key.is_some()),)*
                    ("reselect_after", self.reselect_after.is_some()),
                    ("sinr_db", self.sinr_db.is_some()),
                ]
                .into_iter()
                .filter_map(|(key, is_given)| is_given.then_some(key))
            }

            fn laid_over(&self, defaults: Values) -> Values {
                Values { $($key: self.$key.unwrap_or(defaults.$key),)* }
            }

            fn check_ranges(&self) -> Result<(), SettingError> {
                $($(if let Some(value) = self.$key {
                    SettingError::check_range(stringify!($key), value, $allowed)?;
                })?)*
                Ok(())
            }

            /// Fills in every plain default that has an effect.
            pub(super) fn fill(&mut self, generation: Generation, has_levels: bool) {
                let values = self.values();
                $(if self.why_unused(stringify!($key), generation, &values).is_none()
                    && (has_levels || !needs_levels(stringify!($key)))
                {
                    self.$key = Some(values.$key);
                })*
            }
        }
    };
}

sidelink_settings! {
    bandwidth_mhz: u32 = 10;
    spacing_khz: u32 = 15;
    subchannel_blocks: u32 = 10;
    min_subchannels: u8 = 1, 1..=27;
    mcs: u8 = 5;
    max_mcs: u8 = 11;
    header_bytes: u32 = 16, 0..=100;
    copies: usize = 1, 1..=32;
    reserve: bool = true;
    keep_probability: f64 = 0.0, 0.0..=0.8;
    one_shots: bool = false;
    one_off_window: f64 = 0.02;
    lead_slots: u8 = 1;
    sensing: bool = true;
    threshold_dbm: f64 = -110.0, -150.0..=0.0;
    sensing_window: f64 = 1.1;
    share: f64 = 0.2;
    reevaluation: bool = true;
    occupancy_limit: OccupancyLimit = OccupancyLimit::None;
    busy_dbm: f64 = -94.0, -150.0..=0.0;
    in_band_emission: bool = true;
    sinr_offset_db: f64 = 0.0, -20.0..=40.0;
    sinr_spread_db: f64 = 2.0, 0.0..=10.0;
    control_sinr_db: f64 = 0.0, -30.0..=30.0;
    match_control_range: bool = true;
}

/// Whether a key is about levels of power, which the disk radio does not have.
fn needs_levels(key: &str) -> bool {
    key.ends_with("_db")
        || key.ends_with("_dbm")
        || ["preset", "in_band_emission", "match_control_range"].contains(&key)
}

impl SidelinkSettings {
    pub(super) fn values(&self) -> Values {
        let mut values = self.laid_over(match self.preset {
            None => Values::DEFAULT,
            Some(Preset::Europe) => {
                Values { occupancy_limit: OccupancyLimit::Etsi, ..Values::DEFAULT }
            }
            Some(Preset::Us) => Values {
                bandwidth_mhz: 20,
                min_subchannels: 2,
                copies: 2,
                keep_probability: 0.8,
                one_shots: true,
                occupancy_limit: OccupancyLimit::J3161,
                ..Values::DEFAULT
            },
        });
        values.max_mcs = self.max_mcs.or(self.mcs).unwrap_or(values.max_mcs);
        values.mcs = self.mcs.unwrap_or(values.mcs.min(values.max_mcs));
        values
    }

    /// The limit on occupancy is a part of that standard's congestion control.
    pub fn default_to_j3161s_limit(&mut self) {
        self.occupancy_limit.get_or_insert(OccupancyLimit::J3161);
    }

    /// A given key that only the urban or the city radio can honour.
    pub(super) fn key_with_levels(&self) -> Option<&'static str> {
        self.given_keys().find(|key| needs_levels(key))
    }

    /// Checks each key by itself, and that it has an effect.
    pub(super) fn check(&self, generation: Generation) -> Result<(), SettingError> {
        self.check_ranges()?;
        self.reselect_after
            .map_or(Ok(()), |n| SettingError::check_range("reselect_after", n, 1..=9))?;
        self.sinr_db.map_or(Ok(()), |db| SettingError::check_range("sinr_db", db, -20.0..=40.0))?;
        let values = self.values();
        for key in self.given_keys() {
            self.why_unused(key, generation, &values)
                .map_or(Ok(()), |why| Err(SettingError::new(key, why)))?;
        }
        Ok(())
    }

    fn why_unused(&self, key: &str, generation: Generation, all: &Values) -> Option<&'static str> {
        match key {
            "preset" if generation == Generation::Nr => {
                Some("names a profile of LTE-V2X: give NR-V2X's keys one by one")
            }
            "spacing_khz" | "sensing_window" | "share" | "reevaluation"
                if generation == Generation::Lte =>
            {
                Some("is fixed in LTE-V2X: remove it, or set `radio.standard = \"nr-v2x\"`")
            }
            "threshold_dbm" | "sensing_window" | "share" | "reevaluation" if !all.sensing => {
                Some("has no effect with `sensing = false`")
            }
            "keep_probability" | "reselect_after" | "one_shots" if !all.reserve => {
                Some("has no effect with `reserve = false`")
            }
            "sinr_db" if all.mcs != all.max_mcs => Some("is the SINR of one MCS: give `mcs` alone"),
            _ => None,
        }
    }
}
