//! A run's settings: read from a file, changed from the command line, and checked.

mod awareness;
mod columns;
mod draft;
mod expect;
mod incident;
mod keys;
mod kind;
mod node;
mod registry;
mod scripts;
mod sheets;
mod sidelink;

pub(crate) use expect::{Expectation, Verdict};
pub use registry::Registry;
pub(crate) use sheets::read_candidates;
pub(crate) use {draft::Draft, keys::keys_overlap, node::NodeSettings};

use crate::app::{
    ALL, BeaconSettings, ConfiguredApplication, FlowSettings, GeocastSettings, NEAREST_RSU,
    WarningSettings,
};
use crate::base::{RANDOM, SettingError, Time, files::FORMAT_VERSION};
use crate::link::congestion::CongestionSettings;
use crate::link::sidelink::{Pool, SidelinkSettings};
use crate::mobility::{IncidentSettings, MobilitySettings};
use crate::routing::anypath::frozen::{ALGORITHMS, SnapshotSettings};
use crate::routing::{Configured, RoutingSettings};
use crate::{input::suggestion, link::MacSettings, output::OutputSettings, radio::RadioSettings};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// SUMO takes its seed as a signed 32-bit number.
pub(crate) const SEEDS: std::ops::RangeInclusive<u64> = 0..=i32::MAX as u64;
const MOST_PACKETS_PER_S: f64 = 1e6;
const MOST_NODES: usize = 100_000;

#[derive(Clone, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Scenario {
    pub format: u32,
    pub seed: u64,
    /// `None` is for as long as the traffic lasts.
    pub duration: Option<f64>,
    /// A packet that takes longer is not on time.
    pub deadline: f64,
    pub protocols: Vec<String>,
    /// They run even without a table.
    #[serde(rename = "applications", skip_serializing_if = "Vec::is_empty")]
    pub listed_applications: Vec<String>,
    pub mobility: MobilitySettings,
    pub radio: RadioSettings,
    pub mac: MacSettings,
    pub congestion: CongestionSettings,
    pub sidelink: Option<SidelinkSettings>,
    pub routing: RoutingSettings,
    pub output: OutputSettings,
    pub beacon: Option<BeaconSettings>,
    pub snapshots: Option<SnapshotSettings>,
    pub warning: Option<WarningSettings>,
    pub geocast: Option<GeocastSettings>,
    #[serde(rename = "node")]
    pub nodes: Vec<NodeSettings>,
    #[serde(rename = "flow")]
    pub flows: Vec<FlowSettings>,
    #[serde(rename = "incident", skip_serializing_if = "Vec::is_empty")]
    pub incidents: Vec<IncidentSettings>,
    #[serde(rename = "expect", skip_serializing_if = "Vec::is_empty")]
    pub expectations: Vec<Expectation>,
    /// A warning for each key that has no effect here, though it may at another point of a sweep.
    #[serde(skip)]
    pub idle_keys: Vec<String>,
    /// What `sidelink` comes to, if `radio.standard` is a sidelink.
    #[serde(skip)]
    pub pool: Option<Pool>,
    /// `protocols`, each with its table.
    #[serde(skip)]
    pub configured: Vec<Configured>,
    /// The registry's applications whose tables the scenario has.
    #[serde(skip)]
    pub applications: Vec<ConfiguredApplication>,
    /// By the name of a protocol or an application in Python, its file.
    #[serde(skip)]
    pub script_files: BTreeMap<String, String>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            format: FORMAT_VERSION,
            seed: 1,
            duration: None,
            deadline: 1.0,
            protocols: vec!["gpsr".to_owned()],
            mobility: MobilitySettings::default(),
            radio: RadioSettings::default(),
            mac: MacSettings::default(),
            congestion: CongestionSettings::default(),
            sidelink: None,
            pool: None,
            routing: RoutingSettings::default(),
            output: OutputSettings::default(),
            beacon: None,
            snapshots: None,
            warning: None,
            geocast: None,
            nodes: Vec::new(),
            flows: Vec::new(),
            incidents: Vec::new(),
            expectations: Vec::new(),
            idle_keys: Vec::new(),
            configured: Vec::new(),
            applications: Vec::new(),
            listed_applications: Vec::new(),
            script_files: BTreeMap::new(),
        }
    }
}

impl Scenario {
    /// The longest that the run lasts.
    pub fn duration(&self) -> Time {
        self.duration.map_or(Time::NEVER, Time::from_secs)
    }

    /// The text of a file that repeats the run.
    pub fn to_toml(&self) -> anyhow::Result<String> {
        let mut table = toml::Table::try_from(self)?;
        self.name_script_files(&mut table);
        for protocol in self.configured.iter().filter(|protocol| !protocol.table.is_empty()) {
            table.insert(protocol.entry.name.to_owned(), protocol.table.clone().into());
        }
        for application in &self.applications {
            table.insert(application.name.to_owned(), application.table.clone().into());
        }
        Ok(toml::to_string(&table)?)
    }

    fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("seed", self.seed, SEEDS)?;
        if let Some(duration) = self.duration {
            SettingError::check_range("duration", duration, 0.001..=Time::LONGEST_RUN_S)?;
        }
        SettingError::check_range("deadline", self.deadline, 1e-6..=Time::LONGEST_RUN_S)?;
        self.mobility.check().map_err(|error| error.within("mobility"))?;
        // A sidelink's radio is checked once its pool is known.
        if !self.radio.standard.is_sidelink() {
            self.radio.check().map_err(|error| error.within("radio"))?;
        }
        self.mac.check().map_err(|error| error.within("mac"))?;
        self.routing.check().map_err(|error| error.within("routing"))?;
        self.check_awareness()?;
        for (index, expectation) in self.expectations.iter().enumerate() {
            expectation
                .check(&self.protocols)
                .map_err(|error| error.within(&format!("expect.{index}")))?;
        }
        self.check_snapshots()?;
        self.check_nodes()?;
        self.check_incidents()?;
        self.check_flows()
    }

    fn check_snapshots(&self) -> Result<(), SettingError> {
        let Some(settings) = &self.snapshots else { return Ok(()) };
        settings.check().map_err(|error| error.within("snapshots"))?;
        if !ALGORITHMS.iter().any(|(name, _)| self.protocols.iter().any(|runs| runs == name)) {
            return Err(SettingError::new("snapshots", "needs \"saf\" or \"lla\" in `protocols`"));
        }
        let Some(end) = self.duration.filter(|&end| settings.start >= end) else { return Ok(()) };
        let problem = format!("must be before the run ends at {end} s, but is {}", settings.start);
        Err(SettingError::new("snapshots.start", problem))
    }

    fn check_nodes(&self) -> Result<(), SettingError> {
        if self.nodes.len() > MOST_NODES {
            return Err(SettingError::new("node", format!("lists more than {MOST_NODES} nodes")));
        }
        let mut ids = rustc_hash::FxHashSet::default();
        for (index, node) in self.nodes.iter().enumerate() {
            let repeated =
                || SettingError::new("id", format!("is {:?}, as that of an earlier node", node.id));
            let unique = if ids.insert(&node.id) { Ok(()) } else { Err(repeated()) };
            node.check().and(unique).map_err(|error| error.within(&format!("node.{index}")))?;
        }
        Ok(())
    }

    fn check_flows(&self) -> Result<(), SettingError> {
        for (index, flow) in self.flows.iter().enumerate() {
            let source = if flow.is_from_all { Ok(()) } else { self.check_end("from", &flow.from) };
            let checked = flow.check().and(source).and(self.check_end("to", &flow.to));
            checked.map_err(|error| error.within(&format!("flow.{index}")))?;
        }
        if self.flows.iter().map(FlowSettings::packets_per_s).sum::<f64>() > MOST_PACKETS_PER_S {
            return Err(SettingError::new(
                "flow",
                format!("adds up to more than {MOST_PACKETS_PER_S} packets per second"),
            ));
        }
        if self.flows.iter().map(|flow| flow.count).sum::<usize>() > FlowSettings::MOST {
            return Err(SettingError::new(
                "flow",
                format!("adds up to more than {} flows", FlowSettings::MOST),
            ));
        }
        Ok(())
    }

    fn check_end(&self, key: &str, name: &str) -> Result<(), SettingError> {
        let ids = || self.nodes.iter().map(|node| node.id.as_str());
        if name == NEAREST_RSU && !self.nodes.iter().any(NodeSettings::stands_still) {
            return Err(SettingError::new(
                key,
                format!("is {name:?}, but no [[node]] stands still"),
            ));
        }
        if name == RANDOM || name == NEAREST_RSU || ids().any(|id| id == name) {
            return Ok(());
        }
        if name.eq_ignore_ascii_case(ALL) {
            let problem = format!("cannot be {ALL:?}; only `from` can, and [beacon] broadcasts");
            return Err(SettingError::new(key, problem));
        }
        // Any other name may be a vehicle's, unless it is a node's in other letter case.
        if self.mobility.has_vehicles() && !ids().any(|id| id.eq_ignore_ascii_case(name)) {
            return Ok(());
        }
        Err(SettingError::new(
            key,
            format!("is {name:?}, but no [[node]] has that id{}", suggestion(name, ids())),
        ))
    }
}
