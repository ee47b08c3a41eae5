//! The protocols that a program offers, by name.

use super::agents::AgentsOf;
use super::{Protocol, Settings};
use crate::error::SettingError;
use crate::scenario::read_table;
use crate::sim::agents::Agents;
use std::sync::Arc;

/// The protocols that scenarios and the command line can name.
#[derive(Clone)]
pub struct Registry {
    entries: Vec<Entry>,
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
        Self { entries }
    }

    /// Adds a protocol, in place of any other of the same name.
    #[must_use]
    pub fn with<P: Protocol>(mut self) -> Self {
        self.entries.retain(|entry| !entry.name.eq_ignore_ascii_case(P::NAME));
        self.entries.push(Entry::of::<P>());
        self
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

fn configure<P: Protocol>(table: toml::Table) -> Result<Configured, SettingError> {
    let settings: P::Settings = read_table(table).map_err(|error| error.within(P::NAME))?;
    settings.check().map_err(|error| error.within(P::NAME))?;
    let table = toml::Table::try_from(&settings).map_err(|error| {
        SettingError::new(P::NAME, format!("cannot be written as TOML: {error}"))
    })?;
    let settings = Arc::new(settings);
    let agents =
        Arc::new(move || Box::new(AgentsOf::<P>::new(settings.clone())) as Box<dyn Agents>);
    Ok(Configured { entry: Entry::of::<P>(), table, agents })
}
