//! Protocols and applications that are known only when the program runs, as those in Python are.

use crate::base::{NodeId, SettingError, Time};
use crate::input::unknown_key;
use std::path::PathBuf;
use toml::Table;

/// What a compiled protocol says in its constants.
pub struct Description {
    /// As [`Protocol::NAME`](super::Protocol::NAME).
    pub name: &'static str,
    /// As [`Protocol::ABOUT`](super::Protocol::ABOUT).
    pub about: &'static str,
    /// As [`Protocol::NEEDS_ROADS`](super::Protocol::NEEDS_ROADS).
    pub needs_roads: bool,
    /// As [`Protocol::NEEDS_WIFI_TIMING`](super::Protocol::NEEDS_WIFI_TIMING).
    pub needs_wifi_timing: bool,
    /// The keys of its table.
    pub keys: Vec<String>,
}

/// What a script makes of its table in a scenario.
pub struct Checked {
    /// Every setting, with the defaults filled in.
    pub table: Table,
    /// Its code and the files that it reads. A sweep's runs are out of date when one changes.
    pub inputs: Vec<PathBuf>,
    /// As [`Application::steers`](crate::app::Application::steers).
    pub steers: bool,
}

/// A protocol or an application. One compiled type runs all scripts of a kind, and finds the
/// [`Session`] in place of its settings.
pub trait Script: Send + Sync + 'static {
    /// The `Settings` of the compiled type.
    type Session: Session;

    /// What it is called, and what it needs.
    fn description(&self) -> &Description;

    /// As [`Settings::check`](super::Settings::check). The table has only known keys.
    fn check(&self, table: &Table) -> Result<Checked, SettingError>;

    /// As [`Settings::check_access_delay`](super::Settings::check_access_delay).
    fn check_access_delay(&self, table: &Table, delay: Time) -> Result<(), SettingError>;

    /// A session for one more simulation.
    fn session(&self, table: &Table) -> Self::Session;
}

/// A script's part in one simulation.
pub trait Session: Send + Sync + 'static {
    /// Calls `step`, within which the simulation makes all its calls to the script.
    fn enter(&self, step: &mut dyn FnMut()) -> Result<(), Fault>;

    /// The simulation and its traffic have come to a good end. Gives the script's warnings.
    fn finish(&self) -> Result<Vec<String>, Fault>;
}

/// A failure of a script, which ends the run.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The script's name.
    pub script: &'static str,
    /// Where and when, if it was in a call for a node.
    pub place: Option<(NodeId, Time)>,
    /// Such as a traceback.
    pub cause: String,
}

impl Fault {
    /// `names` are the nodes', by index.
    pub(crate) fn explain(&self, names: &[String]) -> anyhow::Error {
        let place = self.place.map(|(node, time)| {
            format!(" on node {:?}, {:.6} s into the run", names[node.index()], time.secs())
        });
        anyhow::anyhow!("{} failed{}:\n{}", self.script, place.unwrap_or_default(), self.cause)
    }
}

pub(crate) fn check_table(script: &impl Script, table: &Table) -> Result<Checked, SettingError> {
    let Description { name, keys, .. } = script.description();
    let checked = match table.keys().find(|key| !keys.contains(key)) {
        Some(key) => Err(unknown_key(key, &keys.iter().map(String::as_str).collect::<Vec<_>>())),
        None => script.check(table),
    };
    checked.map_err(|error| error.within(name))
}
