//! Routing protocols, and what it takes to write one.
//!
//! A protocol implements [`Protocol`] and acts through its [`Context`]. Add it to a [`Registry`]
//! and pass that to [`crate::cli::main`] to run it with the ordinary command line.

mod agents;
pub mod anypath;
mod context;
mod frame;
mod protocol;
pub(crate) mod registry;
mod shared;

mod aodv;
mod cbf;
mod direct;
mod dsdv;
mod flood;
mod gpsr;
mod mmr;
pub(crate) mod multimetric;
pub mod relay_ack;

pub use crate::sim::capture::WireFormat;
pub use crate::sim::packet::{Loss, Packet};
pub use crate::sim::world::Encapsulation;
pub use context::{Context, LinkParameters};
pub use frame::{Frame, Outgoing};
pub use protocol::{Message, NoSettings, Protocol, Settings, TransmitResult};
pub use registry::Registry;
pub use shared::beacon::BeaconClock;
pub use shared::neighbours::{Neighbour, NeighbourTable};
pub use shared::seen::SeenCache;

pub(crate) use shared::contention::contention_timer;
