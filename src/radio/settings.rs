//! The scenario's `[radio]` table.

use super::nist::OFDM_RATES_KBPS;
use super::path_loss::{PathLossModel, to_db};
use super::profile::{DEFAULT_RANGE_M, ErrorModel, FadingModel, Preset, Profile};
use super::sidelink::{ONLY_WIFI, SidelinkBudget, WIFI_KEYS};
use crate::base::SettingError;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

const DSSS_RATES_KBPS: [u32; 4] = [1000, 2000, 5500, 11000];
const RANGES_M: RangeInclusive<f64> = 1.0..=1e6;
const LEVELS_DBM: RangeInclusive<f64> = -200.0..=0.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Model {
    Disk,
    Urban,
    City,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Standard {
    #[default]
    #[serde(rename = "802.11p")]
    Dot11p,
    #[serde(rename = "802.11b")]
    Dot11b,
    #[serde(rename = "lte-v2x")]
    LteV2x,
    #[serde(rename = "nr-v2x")]
    NrV2x,
}

impl Standard {
    pub fn is_sidelink(self) -> bool {
        matches!(self, Self::LteV2x | Self::NrV2x)
    }

    fn rates_kbps(self) -> &'static [u32] {
        match self {
            Self::Dot11p => &OFDM_RATES_KBPS,
            Self::Dot11b => &DSSS_RATES_KBPS,
            Self::LteV2x | Self::NrV2x => &[],
        }
    }
}

/// Declares the table. Each key of the urban or the city radio is named once here, with the values it allows,
/// and has a field of the same name in [`Profile`].
macro_rules! radio_settings {
    ($($key:ident: $kind:ty $(= $allowed:expr)?,)*) => {
        /// `docs/radio.md` explains every key.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub(crate) struct RadioSettings {
            pub model: Option<Model>,
            pub standard: Standard,
            pub bitrate_mbps: Option<f64>,
            pub basic_bitrate_mbps: Option<f64>,
            pub range: Option<f64>,
            pub carrier_sense_range: Option<f64>,
            pub interference_range: Option<f64>,
            pub preset: Option<Preset>,
            $(pub $key: Option<$kind>,)*
            /// The scenario sets it before it checks a radio whose standard is a sidelink.
            #[serde(skip)]
            pub sidelink: Option<SidelinkBudget>,
        }

        impl RadioSettings {
            pub(super) fn given_profile_keys(&self) -> impl Iterator<Item = &'static str> {
                [("preset", self.preset.is_some()), $((stringify!($key), self.$key.is_some())),*]
                    .into_iter()
                    .filter_map(|(key, is_given)| is_given.then_some(key))
            }

            fn check_profile_values(&self) -> Result<(), SettingError> {
                $($(if let Some(value) = self.$key {
                    SettingError::check_range(stringify!($key), value, $allowed)?;
                })?)*
                Ok(())
            }

            fn laid_over(&self, defaults: Profile) -> Profile {
                Profile { $($key: self.$key.unwrap_or(defaults.$key),)* ..defaults }
            }

            fn fill_profile_keys(&mut self, profile: &Profile) {
                $(if self.why_unused(stringify!($key), profile).is_none() {
                    self.$key = Some(profile.$key);
                })*
            }
        }
    };
}

radio_settings! {
    path_loss: PathLossModel,
    path_loss_exponent: f64 = 1.0..=8.0,
    antenna_height: f64 = 0.1..=100.0,
    ground_permittivity: f64 = 1.0..=100.0,
    frequency_mhz: f64 = 100.0..=100_000.0,
    wall_db: f64 = 0.0..=1000.0,
    indoor_db_per_m: f64 = 0.0..=1000.0,
    fading: FadingModel,
    nakagami_shape: f64 = 0.5..=1000.0,
    nakagami_far_shape: f64 = 0.5..=1000.0,
    nakagami_far_from: f64 = 0.0..=1e6,
    fading_sigma_db: f64 = 0.0..=20.0,
    power_dbm: f64 = -50.0..=100.0,
    noise_dbm: f64 = LEVELS_DBM,
    sensitivity_dbm: f64 = LEVELS_DBM,
    carrier_sense_dbm: f64 = LEVELS_DBM,
    energy_threshold_dbm: f64 = LEVELS_DBM,
    preamble_sinr_db: f64 = -100.0..=50.0,
    capture: bool,
    capture_db: f64 = 0.0..=100.0,
    sense_missed_frames: bool,
    error_model: ErrorModel,
    cutoff_db: f64 = 0.0..=f64::INFINITY,
    shadowing_interval: f64 = 0.0..=1.0,
    lookup_tables: bool,
    near_exponent: f64 = 1.0..=8.0,
    far_exponent: f64 = 1.0..=8.0,
    corners: bool,
    corner_factor: f64 = 0.1..=100.0,
    reflections: bool,
    roughness_db: f64 = 0.0..=100.0,
    vehicles_block: bool,
    shadowing: bool,
    shadowing_db: f64 = 0.0..=20.0,
    hidden_shadowing_db: f64 = 0.0..=20.0,
    shadowing_distance: f64 = 0.1..=1e4,
    fading_distance: f64 = 0.0..=1e4,
    reach: f64 = 10.0..=1e5,
    street_table: bool,
}

const URBAN_KEYS: &str = "preset path_loss_exponent antenna_height ground_permittivity nakagami_far_shape nakagami_far_from";
/// The city radio's, unless it follows a standard's law.
const STREET_KEYS: &str =
    "near_exponent far_exponent corners corner_factor reflections roughness_db street_table";
const OTHER_CITY_KEYS: &str = "vehicles_block shadowing shadowing_db hidden_shadowing_db shadowing_distance fading_distance reach";

fn lists(keys: &str, key: &str) -> bool {
    keys.split_whitespace().any(|listed| listed == key)
}

impl RadioSettings {
    /// Fills in every default that has an effect. Of two keys that say the same, such as `range`
    /// and `power_dbm`, one stays empty.
    pub fn resolve(&mut self, has_buildings: bool) {
        let model = self.model.unwrap_or_else(|| self.default_model(has_buildings));
        self.model = Some(model);
        self.range = self.wanted_range_m();
        if !self.standard.is_sidelink() {
            self.bitrate_mbps = Some(self.data_mbps());
            self.basic_bitrate_mbps = Some(self.basic_mbps());
        }
        let noise_dbm = self.laid_over(self.defaults()).noise_dbm;
        match model {
            Model::Disk if self.standard.is_sidelink() => {}
            Model::Disk => {
                self.carrier_sense_range = self.carrier_sense_range.or(self.range);
                self.interference_range = self.interference_range.or(self.range);
            }
            Model::Urban => self.fill_profile_keys(&self.profile()),
            Model::City => {
                let profile = self.profile();
                // Only buildings make it worth stopping short of the cut-off.
                let wanted_m = match has_buildings {
                    true => self.free_range_m(&profile),
                    false => profile.reach_m(profile.noise_dbm - profile.cutoff_db),
                };
                let reach = self
                    .reach
                    .unwrap_or(((wanted_m / 500.0).ceil() * 500.0).clamp(profile.reach, 1e5));
                self.fill_profile_keys(&Profile { reach, ..profile })
            }
        }
        // A sidelink's profile has the noise in a packet's band, and the key that in 10 MHz.
        self.noise_dbm = self.noise_dbm.and(Some(noise_dbm));
    }

    /// Chooses the city radio with the slopes of a flat road, unless some key asks for another.
    ///
    /// They are within 1 dB of the law of Gonzalez-Martín et al., and lie between what Abbas et al.
    /// measured in sight and behind vehicles, so vehicles do not block on top of them. 3GPP's
    /// highway law has no far slope, and would carry a sidelink's packets over 4 km.
    pub fn default_to_highway(&mut self) {
        let has_range =
            self.range.or(self.carrier_sense_range).or(self.interference_range).is_some();
        if self.model.is_none() && !has_range && self.standard != Standard::Dot11b {
            self.model = Some(self.default_model(true));
        }
        if self.is_city() && self.path_loss.is_none() {
            self.near_exponent.get_or_insert(2.0);
            self.far_exponent.get_or_insert(4.0);
            self.vehicles_block.get_or_insert(false);
        }
    }

    fn default_model(&self, has_buildings: bool) -> Model {
        let given = || self.given_profile_keys();
        let needs = |model| given().any(|key| self.only_model_with(key) == Some(model));
        let has_range = self.range.or(self.carrier_sense_range).is_some();
        let sidelink_key = self.sidelink.and_then(|budget| budget.key_with_levels);
        if needs(Model::City) || has_buildings && !has_range && !needs(Model::Urban) {
            Model::City
        } else if has_buildings || given().next().or(sidelink_key).is_some() {
            Model::Urban
        } else {
            Model::Disk
        }
    }

    /// `None` for a key that the urban and the city radio share.
    fn only_model_with(&self, key: &str) -> Option<Model> {
        match self.path_loss {
            Some(law) if key == "path_loss" => {
                Some(if law.is_urban() { Model::Urban } else { Model::City })
            }
            _ if lists(URBAN_KEYS, key) => Some(Model::Urban),
            _ => (lists(STREET_KEYS, key) || lists(OTHER_CITY_KEYS, key)).then_some(Model::City),
        }
    }

    fn is_city(&self) -> bool {
        self.model == Some(Model::City)
    }

    /// Call it after [`Self::resolve`]; before, it cannot tell which keys suit the model.
    pub fn check(&self) -> Result<(), SettingError> {
        if self.standard.is_sidelink() {
            self.check_sidelink()?;
        } else {
            self.check_bitrate("bitrate_mbps", self.data_mbps())?;
            self.check_bitrate("basic_bitrate_mbps", self.basic_mbps())?;
        }
        if self.basic_mbps() > self.data_mbps() {
            let problem = format!("must not exceed `bitrate_mbps`, which is {}", self.data_mbps());
            return Err(SettingError::new("basic_bitrate_mbps", problem));
        }
        let wider_ranges = [
            ("carrier_sense_range", self.carrier_sense_range),
            ("interference_range", self.interference_range),
        ];
        for (key, value) in [("range", self.range)].into_iter().chain(wider_ranges) {
            value.map_or(Ok(()), |metres| SettingError::check_range(key, metres, RANGES_M))?;
        }
        self.check_profile_values()?;
        match self.model {
            Some(Model::Disk) => self.check_disk()?,
            Some(Model::Urban) => self.check_profile()?,
            Some(Model::City) => self.check_city().and_then(|()| self.check_profile())?,
            None => {}
        }
        let range_m = self.range_m();
        match wider_ranges.iter().find(|(_, value)| value.is_some_and(|metres| metres < range_m)) {
            Some((key, _)) => {
                Err(SettingError::new(key, format!("must be at least the range, {range_m:.1} m")))
            }
            None => Ok(()),
        }
    }

    /// How far a frame carries in line of sight at mean power.
    pub fn range_m(&self) -> f64 {
        self.wanted_range_m().unwrap_or_else(|| self.free_range_m(&self.profile()))
    }

    fn free_range_m(&self, profile: &Profile) -> f64 {
        profile.reach_m(profile.link_threshold_dbm(self.bitrate_kbps()))
    }

    /// `None` for the disk, which knows no powers.
    pub fn sent_dbm(&self) -> Option<f64> {
        (self.model != Some(Model::Disk)).then(|| self.profile().power_dbm)
    }

    /// The weakest frame that makes an 802.11 medium busy; `None` for the disk.
    pub fn sensed_dbm(&self) -> Option<f64> {
        self.sent_dbm().map(|_| self.profile().sensed_dbm())
    }

    pub fn bitrate_kbps(&self) -> u32 {
        (self.data_mbps() * 1000.0) as u32
    }

    /// The rate of broadcasts and ACKs.
    pub fn basic_bitrate_kbps(&self) -> u32 {
        (self.basic_mbps() * 1000.0) as u32
    }

    fn defaults(&self) -> Profile {
        let wifi = if self.is_city() { Profile::CITY } else { Profile::of(self.preset) };
        match &self.sidelink {
            Some(budget) => budget.defaults(wifi),
            None => wifi,
        }
    }

    pub(super) fn profile(&self) -> Profile {
        let mut profile = self.laid_over(self.defaults());
        if let Some(budget) = &self.sidelink {
            profile = budget.narrowed(profile);
        }
        profile.nakagami_far_shape =
            self.nakagami_far_shape.or(self.nakagami_shape).unwrap_or(profile.nakagami_far_shape);
        let line_of_sight = profile.line_of_sight();
        let gain_db = |distance_m| to_db(line_of_sight.gain(distance_m));
        if let Some(range_m) = self.wanted_range_m().filter(|_| self.power_dbm.is_none()) {
            profile.power_dbm = profile.link_threshold_dbm(self.bitrate_kbps()) - gain_db(range_m);
        }
        let has_power = self.power_dbm.or(self.range).is_some() || self.is_city();
        if !has_power && self.sidelink.is_some_and(|budget| budget.preset_mhz.is_none()) {
            profile.power_dbm = Profile::of(None).sensitivity_dbm - gain_db(DEFAULT_RANGE_M);
        }
        profile.carrier_sense_dbm = match (self.carrier_sense_dbm, self.carrier_sense_range) {
            (Some(level_dbm), _) => level_dbm,
            (None, Some(distance_m)) => profile.power_dbm + gain_db(distance_m),
            (None, None) => profile.carrier_sense_dbm.min(profile.sensitivity_dbm),
        };
        profile
    }

    /// `None` when the power is given and the range follows from it.
    fn wanted_range_m(&self) -> Option<f64> {
        let has_power = self.power_dbm.is_some() || self.preset.is_some() || self.is_city();
        // A sidelink gets the power that 802.11p would have, and its range follows from that.
        let has_power = has_power || self.sidelink.is_some() && self.model == Some(Model::Urban);
        self.range.or((!has_power).then_some(DEFAULT_RANGE_M))
    }

    fn data_mbps(&self) -> f64 {
        self.bitrate_mbps.unwrap_or(match self.standard {
            Standard::Dot11b => 2.0,
            _ => 6.0,
        })
    }

    fn basic_mbps(&self) -> f64 {
        self.basic_bitrate_mbps.unwrap_or(self.data_mbps())
    }

    fn check_bitrate(&self, key: &str, mbps: f64) -> Result<(), SettingError> {
        let offered = self.standard.rates_kbps().iter().map(|&kbps| f64::from(kbps) / 1000.0);
        if offered.clone().any(|rate| rate == mbps) {
            return Ok(());
        }
        let list = offered.map(|rate| rate.to_string()).collect::<Vec<_>>().join(", ");
        Err(SettingError::new(key, format!("must be one of {list}, but is {mbps}")))
    }

    fn check_disk(&self) -> Result<(), SettingError> {
        let Some(key) = self.given_profile_keys().next() else { return Ok(()) };
        let model = if self.only_model_with(key) == Some(Model::City) { "city" } else { "urban" };
        let problem =
            format!("has no effect on the disk radio: remove it, or set `model = {model:?}`");
        Err(SettingError::new(key, problem))
    }

    fn check_city(&self) -> Result<(), SettingError> {
        let levels = [
            ("range", self.range, "power_dbm"),
            ("carrier_sense_range", self.carrier_sense_range, "carrier_sense_dbm"),
        ];
        if let Some((key, _, level)) = levels.iter().find(|(_, metres, _)| metres.is_some()) {
            let problem = format!(
                "is no key of the city radio, where the streets decide how far a frame carries: give `{level}`"
            );
            return Err(SettingError::new(key, problem));
        }
        let profile = self.profile();
        if profile.far_exponent < profile.near_exponent {
            let problem =
                format!("must be at least `near_exponent`, which is {}", profile.near_exponent);
            return Err(SettingError::new("far_exponent", problem));
        }
        if self.shadowing_interval == Some(0.0) {
            return Err(SettingError::new(
                "shadowing_interval",
                "must be at least 0.001 in the city radio",
            ));
        }
        match self.range_m() {
            range_m if range_m > 1e5 => {
                Err(SettingError::new("power_dbm", "carries over 100 km with these slopes"))
            }
            range_m if self.reach.is_some_and(|reach| reach < range_m) => Err(SettingError::new(
                "reach",
                format!("must be at least the range, {range_m:.1} m"),
            )),
            _ => Ok(()),
        }
    }

    fn check_profile(&self) -> Result<(), SettingError> {
        let needs_disk = "works with the disk radio only: remove it, or set `model = \"disk\"`";
        if self.standard == Standard::Dot11b {
            return Err(SettingError::new("standard", format!("\"802.11b\" {needs_disk}")));
        }
        if self.interference_range.is_some() {
            return Err(SettingError::new("interference_range", needs_disk));
        }
        let profile = self.profile();
        for key in self.given_profile_keys() {
            self.why_unused(key, &profile)
                .map_or(Ok(()), |why| Err(SettingError::new(key, why)))?;
        }
        if profile.error_model == ErrorModel::FadedCurve && profile.fading == FadingModel::Nakagami
        {
            let problem = "already holds fast fading: set `fading = \"none\"`";
            return Err(SettingError::new("error_model", problem));
        }
        if !profile.sense_missed_frames && profile.carrier_sense_dbm < profile.sensitivity_dbm {
            let problem = "is false, so carrier sense cannot reach farther than `sensitivity_dbm`";
            return Err(SettingError::new("sense_missed_frames", problem));
        }
        if self.shadowing_interval.is_some_and(|seconds| seconds > 0.0 && seconds < 0.001) {
            return Err(SettingError::new("shadowing_interval", "must be 0 or at least 0.001"));
        }
        if self.range_m() < *RANGES_M.start() {
            return Err(SettingError::new("power_dbm", "is too weak to be received a metre away"));
        }
        if self.carrier_sense_dbm.is_some_and(|level_dbm| level_dbm > profile.sensitivity_dbm) {
            let problem = "must not exceed `sensitivity_dbm`: a receiving radio is always busy";
            return Err(SettingError::new("carrier_sense_dbm", problem));
        }
        let detection_m = profile.reach_m(profile.sensitivity_dbm);
        if self.carrier_sense_range.is_some_and(|metres| metres < detection_m - 0.05) {
            let problem = format!(
                "must be at least {detection_m:.1} m: as far as that, frames exceed \
                 `sensitivity_dbm` and keep the receiver busy"
            );
            return Err(SettingError::new("carrier_sense_range", problem));
        }
        Ok(())
    }

    /// Why a key of the profile would be ignored, given the other keys.
    fn why_unused(&self, key: &str, profile: &Profile) -> Option<&'static str> {
        let has_streets = profile.path_loss == PathLossModel::Streets;
        let (is_used, why) = match key {
            _ if self.standard.is_sidelink() && WIFI_KEYS.contains(&key) => (false, ONLY_WIFI),
            _ if self.only_model_with(key).is_some_and(|only| Some(only) != self.model) => (
                false,
                if self.is_city() {
                    "needs `model = \"urban\"`"
                } else {
                    "needs `model = \"city\"`"
                },
            ),
            _ if self.is_city()
                && !has_streets
                && (lists(STREET_KEYS, key) || lists("wall_db indoor_db_per_m", key)) =>
            {
                (false, "has no effect without `path_loss = \"streets\"`")
            }
            "corner_factor" => (profile.corners, "has no effect without `corners = true`"),
            "roughness_db" => (profile.reflections, "has no effect without `reflections = true`"),
            "vehicles_block" => (
                profile.path_loss != PathLossModel::WinnerB1,
                "has no effect: WINNER+ B1 knows no vehicles",
            ),
            "shadowing_db" | "hidden_shadowing_db" | "shadowing_distance" => {
                (profile.shadowing, "has no effect without `shadowing = true`")
            }
            "fading_distance" => {
                (profile.fading != FadingModel::None, "has no effect with `fading = \"none\"`")
            }
            "path_loss_exponent" => (
                profile.path_loss == PathLossModel::LogDistance,
                "has no effect without `path_loss = \"log-distance\"`",
            ),
            "antenna_height" => (
                matches!(profile.path_loss, PathLossModel::TwoRay | PathLossModel::WinnerLos),
                "has no effect without `path_loss = \"two-ray\"` or `\"winner-los\"`",
            ),
            "ground_permittivity" => (
                profile.path_loss == PathLossModel::TwoRay,
                "has no effect without `path_loss = \"two-ray\"`",
            ),
            "nakagami_shape" | "nakagami_far_shape" | "nakagami_far_from" => (
                profile.fading == FadingModel::Nakagami,
                "has no effect without `fading = \"nakagami\"`",
            ),
            "fading_sigma_db" => (
                profile.fading == FadingModel::LogNormal,
                "has no effect without `fading = \"log-normal\"`",
            ),
            "capture_db" => (profile.capture, "has no effect without `capture = true`"),
            "power_dbm" => (self.range.is_none(), "and `range` both set the power: give only one"),
            "carrier_sense_dbm" => (
                self.carrier_sense_range.is_none(),
                "and `carrier_sense_range` both set the threshold: give only one",
            ),
            _ => return None,
        };
        (!is_used).then_some(why)
    }
}
