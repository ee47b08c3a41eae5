//! The built-in protocols, and how any protocol is made ready to run.

use super::instances::{Chores, ProtocolInstances};
use super::{AnyProtocol, Protocol, Settings, upkeep::Upkeep};
use crate::{
    base::{SettingError, Time},
    input::read_table,
};
use std::sync::Arc;

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub name: &'static str,
    pub about: &'static str,
    pub needs_roads: bool,
    pub needs_wifi_timing: bool,
    /// Reads and checks the protocol's table.
    pub configure: fn(toml::Table) -> Result<Configured, SettingError>,
}

/// A protocol with its settings, ready to run on any thread.
#[derive(Clone)]
pub(crate) struct Configured {
    pub entry: Entry,
    /// Every setting, with the defaults filled in.
    pub table: toml::Table,
    pub start: Arc<dyn Fn() -> Box<dyn AnyProtocol> + Send + Sync>,
    /// [`Settings::check_access_delay`].
    pub check_access_delay: Arc<dyn Fn(Time) -> Result<(), SettingError> + Send + Sync>,
}

impl Entry {
    /// In the order in which `roadcast protocols` lists them.
    pub fn builtin() -> Vec<Self> {
        vec![
            Self::of::<super::direct::Direct>(),
            Self::with_upkeep::<super::flood::Flood>(),
            Self::with_upkeep::<super::gpsr::Gpsr>(),
            Self::with_upkeep::<super::aodv::Aodv>(),
            Self::of::<super::dsdv::Dsdv>(),
            Self::with_upkeep::<super::cbf::Cbf>(),
            Self::with_upkeep::<super::multimetric::ThreeMrp>(),
            Self::with_upkeep::<super::multimetric::Promrp>(),
            Self::with_upkeep::<super::multimetric::Epromrp>(),
            Self::with_upkeep::<super::relay_ack::RelayAck>(),
            Self::with_upkeep::<super::aodv::AodvGra>(),
            Self::with_upkeep::<super::mmr::Mmr>(),
            Self::with_upkeep::<super::anypath::Saf>(),
            Self::with_upkeep::<super::anypath::Lla>(),
            Self::with_upkeep::<super::streetwise::Streetwise>(),
        ]
    }

    pub fn of<P: Protocol>() -> Self {
        let configure = |table| configure(Self::of::<P>(), table, Chores::<P>::none);
        Self {
            name: P::NAME,
            about: P::ABOUT,
            needs_roads: P::NEEDS_ROADS,
            needs_wifi_timing: P::NEEDS_WIFI_TIMING,
            configure,
        }
    }

    fn with_upkeep<P: Protocol + Upkeep>() -> Self {
        let configure = |table| configure(Self::with_upkeep::<P>(), table, Chores::<P>::own);
        Self { configure, ..Self::of::<P>() }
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

fn configure<P: Protocol>(
    entry: Entry,
    table: toml::Table,
    chores: fn() -> Chores<P>,
) -> Result<Configured, SettingError> {
    let (settings, table) = read_settings::<P::Settings>(P::NAME, table)?;
    let settings = Arc::new(settings);
    let checked = settings.clone();
    let check_access_delay = Arc::new(move |delay| checked.check_access_delay(delay));
    let start = Arc::new(move || Box::new(ProtocolInstances::new(settings.clone(), chores())) as _);
    Ok(Configured { entry, table, start, check_access_delay })
}
