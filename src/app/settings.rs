//! The scenario's `[[flow]]` and `[beacon]` tables.

use crate::base::{RANDOM, SettingError, Time};
use crate::link::Category;
use serde::de::{self, Deserializer};
use serde::{Deserialize, Serialize, Serializer};

pub(crate) const NEAREST_RSU: &str = "nearest-rsu";
/// As `from`: every equipped vehicle.
pub(crate) const ALL: &str = "all";

/// The largest MSDU of 802.11, less the LLC, IP and UDP headers.
pub(super) const LARGEST_PAYLOAD_BYTES: u32 = 2304 - 36;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FlowSettings {
    pub from: String,
    pub to: String,
    pub rate: Rate,
    pub size: u32,
    pub start: f64,
    pub stop: Option<f64>,
    /// This many flows, their starts spread evenly over the gap between two packets.
    pub count: usize,
    pub category: Category,
    /// `from` is the keyword [`ALL`], and not the id of a node.
    #[serde(skip)]
    pub is_from_all: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rate {
    PerSecond(f64),
    /// The source always has a packet waiting.
    Saturate,
}

impl Default for FlowSettings {
    fn default() -> Self {
        Self {
            from: RANDOM.into(),
            to: RANDOM.into(),
            rate: Rate::PerSecond(2.0),
            size: 512,
            start: 0.0,
            stop: None,
            count: 1,
            category: Category::default(),
            is_from_all: false,
        }
    }
}

impl FlowSettings {
    pub const MOST: usize = 100_000;

    /// Over all its copies. A saturating flow limits itself.
    pub fn packets_per_s(&self) -> f64 {
        match self.rate {
            Rate::PerSecond(rate) => rate * self.count as f64,
            Rate::Saturate => 0.0,
        }
    }

    /// The ends that name a node or a vehicle.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        let ends = [&self.from, &self.to].into_iter().skip(usize::from(self.is_from_all));
        ends.filter(|name| ![RANDOM, NEAREST_RSU].contains(&name.as_str()))
    }

    pub fn check(&self) -> Result<(), SettingError> {
        if let Rate::PerSecond(rate) = self.rate {
            SettingError::check_range("rate", rate, 0.0001..=100_000.0)?;
        }
        SettingError::check_range("size", self.size, 1..=LARGEST_PAYLOAD_BYTES)?;
        SettingError::check_range("count", self.count, 1..=Self::MOST)?;
        Time::check_span(self.start, self.stop)?;
        if self.from == NEAREST_RSU {
            return Err(SettingError::new(
                "from",
                format!("cannot be {NEAREST_RSU:?}; only `to` can"),
            ));
        }
        if self.is_from_all && self.count > 1 {
            let problem = "must be 1 in a flow from \"all\", where every vehicle sends at `rate`";
            return Err(SettingError::new("count", problem));
        }
        if self.from == self.to && self.from != RANDOM {
            return Err(SettingError::new("to", format!("is {:?}, the same as `from`", self.to)));
        }
        Ok(())
    }
}

impl Serialize for Rate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::PerSecond(rate) => serializer.serialize_f64(*rate),
            Self::Saturate => serializer.serialize_str("saturate"),
        }
    }
}

impl<'de> Deserialize<'de> for Rate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::Integer(rate) => Ok(Self::PerSecond(rate as f64)),
            toml::Value::Float(rate) => Ok(Self::PerSecond(rate)),
            toml::Value::String(word) if word.eq_ignore_ascii_case("saturate") => {
                Ok(Self::Saturate)
            }
            other => Err(de::Error::custom(format!(
                "expected packets per second or \"saturate\", found {other}"
            ))),
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct BeaconSettings {
    /// Beacons per second; with `cam`, the most.
    pub rate: f64,
    pub size: u32,
    /// Send by ETSI's rules for cooperative awareness messages.
    pub cam: bool,
    /// The width of the bins of `beacons.csv`, and how far they reach.
    pub distance_bin: Option<f64>,
    pub max_distance: Option<f64>,
    pub category: Category,
    /// Nodes this near a sender are its neighbours, for the awareness metrics.
    pub within: Option<f64>,
    /// Beacons do not count before this time, or from this near an end of the highway.
    pub warmup: Option<f64>,
    pub margin: Option<f64>,
}

impl Default for BeaconSettings {
    fn default() -> Self {
        Self {
            rate: 10.0,
            size: 300,
            cam: false,
            distance_bin: None,
            max_distance: None,
            category: Category::default(),
            within: None,
            warmup: None,
            margin: None,
        }
    }
}

impl BeaconSettings {
    pub fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range(
            "rate",
            self.rate,
            if self.cam { 1.0..=10.0 } else { 0.001..=1000.0 },
        )?;
        if self.cam && self.rate.fract() != 0.0 {
            return Err(SettingError::new("rate", "must be a whole number with `cam`"));
        }
        SettingError::check_range("size", self.size, 1..=LARGEST_PAYLOAD_BYTES)?;
        let ranges = [
            ("distance_bin", self.distance_bin, 1.0..=10_000.0),
            ("within", self.within, 1.0..=100_000.0),
            ("max_distance", self.max_distance, 1.0..=100_000.0),
            ("warmup", self.warmup, 0.0..=Time::LONGEST_RUN_S),
            ("margin", self.margin, 0.0..=1e6),
        ];
        ranges.into_iter().try_for_each(|(key, value, allowed)| {
            value.map_or(Ok(()), |value| SettingError::check_range(key, value, allowed))
        })
    }
}
