//! What nodes want to send: flows, beacons, warnings, and applications of your own.
//!
//! An application implements [`Application`] and acts through its [`Context`]. Add it to a
//! [`Registry`](crate::scenario::Registry) and pass that to [`crate::cli::main`];
//! `examples/application.rs` does so.

mod application;
mod awareness;
mod beacons;
mod context;
mod flows;
mod geocast;
mod host;
mod senders;
mod settings;
mod warning;

pub use crate::mobility::Incident;
pub use application::{Application, Via};
pub use context::Context;

pub(crate) use application::{ApplicationEntry, ConfiguredApplication};
pub(crate) use awareness::{BeaconStatistics, Bin, Fate, Pairs};
pub(crate) use beacons::Beacons;
pub(crate) use flows::Flows;
pub(crate) use geocast::{GeocastFrame, GeocastSettings};
pub(crate) use host::{ApplicationSettings, Applications, PacketOrder, Warned};
pub(crate) use settings::{ALL, BeaconSettings, FlowSettings, NEAREST_RSU, Rate};
pub(crate) use warning::WarningSettings;
