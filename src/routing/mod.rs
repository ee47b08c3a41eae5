//! Routing protocols, and what it takes to write one.
//!
//! A protocol implements [`Protocol`] and acts through its [`Context`]. Add it to a [`Registry`]
//! and pass that to [`crate::cli::main`] to run it with the ordinary command line.

mod any_protocol;
pub mod anypath;
mod catalogue;
mod context;
mod frame;
mod instances;
mod protocol;
pub(crate) mod script;
mod settings;
mod shared;
mod upkeep;

mod aodv;
mod cbf;
mod direct;
mod dsdv;
mod flood;
mod gpsr;
mod mmr;
pub(crate) mod multimetric;
pub mod relay_ack;
mod streetwise;

pub use crate::network::capture::WireFormat;
pub use crate::network::packet::{Loss, Packet};
pub use crate::network::world::Encapsulation;
pub use crate::scenario::Registry;
pub use context::{Context, LinkParameters};
pub use frame::{Frame, Outgoing};
pub use protocol::{Message, NoSettings, Protocol, Settings, TransmitResult};
pub use shared::beacon::BeaconClock;
pub use shared::neighbours::{Neighbour, NeighbourTable};
pub use shared::seen::SeenCache;

pub(crate) use any_protocol::{AnyFrame, AnyProtocol};
pub(crate) use catalogue::{Configured, Entry, read_settings};
pub(crate) use gpsr::perimeter;
pub(crate) use shared::contention::{check_contention_timers, contention_timer};
pub(crate) use {settings::RoutingSettings, upkeep::Past};
