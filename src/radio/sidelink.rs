//! What the `[radio]` table means when the standard is a sidelink.

use super::profile::{FadingModel, Profile};
use super::{Model, RadioSettings};
use crate::base::SettingError;

/// The keys of 802.11's receiver.
pub(super) const WIFI_KEYS: [&str; 8] = [
    "preset",
    "carrier_sense_dbm",
    "energy_threshold_dbm",
    "preamble_sinr_db",
    "capture",
    "capture_db",
    "sense_missed_frames",
    "error_model",
];
pub(super) const ONLY_WIFI: &str =
    "is a key of 802.11, and means nothing on sidelink: remove it, and see the [sidelink] table";

/// What the radio must know of the `[sidelink]` table. Levels are over the noise in 10 MHz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SidelinkBudget {
    /// Where the nominal packet has an even chance on a quiet channel.
    pub link_db: f64,
    /// What stands for the noise when the cut-off is set.
    pub floor_db: f64,
    /// A preset's frequency. A preset also has a power, so the default range does not apply.
    pub preset_mhz: Option<f64>,
    /// A given key that the disk radio cannot honour.
    pub key_with_levels: Option<&'static str>,
}

impl SidelinkBudget {
    /// The error curves hold the fast fading, and there is no preamble to detect.
    pub(super) fn defaults(&self, wifi: Profile) -> Profile {
        Profile {
            fading: FadingModel::None,
            sensitivity_dbm: -200.0,
            frequency_mhz: self.preset_mhz.unwrap_or(wifi.frequency_mhz),
            ..wifi
        }
    }

    /// `profile` has the noise in 10 MHz.
    pub(super) fn narrowed(&self, profile: Profile) -> Profile {
        Profile {
            sidelink_link_dbm: Some(profile.sensitivity_dbm.max(profile.noise_dbm + self.link_db)),
            noise_dbm: profile.noise_dbm + self.floor_db,
            ..profile
        }
    }
}

impl RadioSettings {
    /// The noise in 10 MHz and the sensitivity; `None` for the disk radio. Call it once resolved.
    pub fn sidelink_levels_dbm(&self) -> Option<(f64, f64)> {
        self.noise_dbm.zip(self.sensitivity_dbm)
    }

    pub(super) fn check_sidelink(&self) -> Result<(), SettingError> {
        let given = [
            ("bitrate_mbps", self.bitrate_mbps),
            ("basic_bitrate_mbps", self.basic_bitrate_mbps),
            ("carrier_sense_range", self.carrier_sense_range),
            ("interference_range", self.interference_range),
        ];
        let given = given.into_iter().filter_map(|(key, value)| value.map(|_| key));
        let of_receiver = self.given_profile_keys().filter(|key| WIFI_KEYS.contains(key));
        if let Some(key) = given.chain(of_receiver).next() {
            return Err(SettingError::new(key, ONLY_WIFI));
        }
        if self.fading == Some(FadingModel::Nakagami) {
            let problem = "cannot be \"nakagami\" on sidelink, whose error curves already hold the \
                           fast fading: remove it";
            return Err(SettingError::new("fading", problem));
        }
        match self.sidelink.and_then(|budget| budget.key_with_levels) {
            Some(key) if self.model == Some(Model::Disk) => Err(SettingError::new(
                "model",
                format!(
                    "is \"disk\", which has no levels of power, but `sidelink.{key}` needs them"
                ),
            )),
            _ => Ok(()),
        }
    }
}
