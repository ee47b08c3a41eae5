//! The built-in protocols, and how any protocol is made ready to run.

use super::instances::{Chores, ProtocolInstances};
use super::script::{Checked, Description, Script, Session, check_table};
use super::{AnyProtocol, Protocol, Settings, upkeep::Upkeep};
use crate::{
    base::{SettingError, Time},
    input::read_table,
};
use std::{path::PathBuf, sync::Arc};

#[derive(Clone)]
pub(crate) struct Entry {
    pub name: &'static str,
    pub about: &'static str,
    pub needs_roads: bool,
    pub needs_wifi_timing: bool,
    configure: Configure,
}

type Configure = Arc<dyn Fn(Entry, toml::Table) -> Result<Configured, SettingError> + Send + Sync>;

/// A protocol with its settings, ready to run on any thread.
#[derive(Clone)]
pub(crate) struct Configured {
    pub entry: Entry,
    /// Every setting, with the defaults filled in.
    pub table: toml::Table,
    pub start: Arc<dyn Fn() -> Box<dyn AnyProtocol> + Send + Sync>,
    /// [`Settings::check_access_delay`].
    pub check_access_delay: Arc<dyn Fn(Time) -> Result<(), SettingError> + Send + Sync>,
    /// A script's code, and the files that it reads.
    pub inputs: Vec<PathBuf>,
}

impl Entry {
    /// In the order in which `roadcast protocols` lists them.
    pub fn builtin() -> Vec<Self> {
        vec![
            Self::of::<super::direct::Direct>(),
            Self::with_upkeep::<super::flood::Flood>(),
            Self::with_upkeep::<super::gpsr::Gpsr>(),
            Self::with_upkeep::<super::aodv::Aodv>(),
            Self::with_upkeep::<super::dsdv::Dsdv>(),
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
        let configure = Arc::new(|entry, table| configure(entry, table, Chores::<P>::none));
        Self {
            name: P::NAME,
            about: P::ABOUT,
            needs_roads: P::NEEDS_ROADS,
            needs_wifi_timing: P::NEEDS_WIFI_TIMING,
            configure,
        }
    }

    fn with_upkeep<P: Protocol + Upkeep>() -> Self {
        let configure = Arc::new(|entry, table| configure(entry, table, Chores::<P>::own));
        Self { configure, ..Self::of::<P>() }
    }

    /// `P` runs the script.
    pub fn scripted<P: Protocol>(script: impl Script<Session = P::Settings>) -> Self
    where
        P::Settings: Session,
    {
        let Description { name, about, needs_roads, needs_wifi_timing, .. } = *script.description();
        let script = Arc::new(script);
        let configure = Arc::new(move |entry, table| {
            let Checked { table, inputs, .. } = check_table(&*script, &table)?;
            let for_start = Arc::new((script.clone(), table.clone()));
            let for_check = for_start.clone();
            let start = Arc::new(move || {
                let session = Arc::new(for_start.0.session(&for_start.1));
                let mut instances = ProtocolInstances::<P>::new(session.clone(), Chores::none());
                instances.session = Some(session);
                Box::new(instances) as _
            });
            let check_access_delay =
                Arc::new(move |delay| for_check.0.check_access_delay(&for_check.1, delay));
            Ok(Configured { entry, table, start, check_access_delay, inputs })
        });
        Self { name, about, needs_roads, needs_wifi_timing, configure }
    }

    /// Reads and checks the protocol's table.
    pub fn configure(&self, table: toml::Table) -> Result<Configured, SettingError> {
        (self.configure)(self.clone(), table)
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
    Ok(Configured { entry, table, start, check_access_delay, inputs: Vec::new() })
}
