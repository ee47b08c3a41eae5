//! The protocols that a program offers, by name.

use super::agents::AgentsOf;
use super::{Protocol, Settings};
use crate::app::{Application, ApplicationEntry};
use crate::error::SettingError;
use crate::scenario::read_table;
use crate::sim::agents::Agents;
use std::sync::Arc;

/// The protocols and applications that scenarios and the command line can name.
#[derive(Clone)]
pub struct Registry {
    entries: Vec<Entry>,
    applications: Vec<ApplicationEntry>,
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub name: &'static str,
    pub about: &'static str,
    pub needs_roads: bool,
    /// Reads and checks the protocol's table.
    pub configure: fn(toml::Table) -> Result<Configured, SettingError>,
}

/// A protocol with its settings, ready to run on any thread.
#[derive(Clone)]
pub(crate) struct Configured {
    pub entry: Entry,
    /// Every setting, with the defaults filled in.
    pub table: toml::Table,
    pub agents: Arc<dyn Fn() -> Box<dyn Agents> + Send + Sync>,
}

impl Registry {
    /// The protocols that come with roadcast.
    pub fn builtin() -> Self {
        let entries = vec![
            // The order in which `roadcast protocols` lists them.
            Entry::of::<super::direct::Direct>(),
            Entry::of::<super::flood::Flood>(),
            Entry::of::<super::gpsr::Gpsr>(),
            Entry::of::<super::aodv::Aodv>(),
            Entry::of::<super::dsdv::Dsdv>(),
            Entry::of::<super::cbf::Cbf>(),
            Entry::of::<super::multimetric::ThreeMrp>(),
            Entry::of::<super::multimetric::Promrp>(),
            Entry::of::<super::multimetric::Epromrp>(),
            Entry::of::<super::relay_ack::RelayAck>(),
            Entry::of::<super::aodv::AodvGra>(),
            Entry::of::<super::mmr::Mmr>(),
            Entry::of::<super::anypath::Saf>(),
            Entry::of::<super::anypath::Lla>(),
        ];
        Self { entries, applications: Vec::new() }
    }

    /// Adds a protocol, in place of any other of the same name.
    #[must_use]
    pub fn with<P: Protocol>(mut self) -> Self {
        self.entries.retain(|entry| !entry.name.eq_ignore_ascii_case(P::NAME));
        self.entries.push(Entry::of::<P>());
        self
    }

    /// Adds an application, in place of any other of the same name. It runs in scenarios that
    /// have its table, whose name must be no protocol's and no other key's.
    #[must_use]
    pub fn with_application<A: Application>(mut self) -> Self {
        self.applications.retain(|entry| !entry.name.eq_ignore_ascii_case(A::NAME));
        self.applications.push(ApplicationEntry::of::<A>());
        self
    }

    pub(crate) fn applications(&self) -> &[ApplicationEntry] {
        &self.applications
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }
}

impl Entry {
    fn of<P: Protocol>() -> Self {
        Self {
            name: P::NAME,
            about: P::ABOUT,
            needs_roads: P::NEEDS_ROADS,
            configure: configure::<P>,
        }
    }
}

/// Reads and checks the table `name`, and gives it back with the defaults filled in.
pub(crate) fn read_settings<S: Settings>(
    name: &str,
    table: toml::Table,
) -> Result<(S, toml::Table), SettingError> {
    let settings: S = read_table(table).map_err(|error| error.within(name))?;
    settings.check().map_err(|error| error.within(name))?;
    let table = toml::Table::try_from(&settings)
        .map_err(|error| SettingError::new(name, format!("cannot be written as TOML: {error}")))?;
    Ok((settings, table))
}

fn configure<P: Protocol>(table: toml::Table) -> Result<Configured, SettingError> {
    let (settings, table) = read_settings::<P::Settings>(P::NAME, table)?;
    let settings = Arc::new(settings);
    let agents =
        Arc::new(move || Box::new(AgentsOf::<P>::new(settings.clone())) as Box<dyn Agents>);
    Ok(Configured { entry: Entry::of::<P>(), table, agents })
}
