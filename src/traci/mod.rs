//! An async client for SUMO's TraCI protocol, and finding and launching SUMO.
//!
//! It needs a tokio runtime with I/O and timers, and nothing else of this crate.
//!
//! ```no_run
//! use roadcast::traci::{Installation, Launch};
//!
//! #[tokio::main(flavor = "current_thread")]
//! async fn main() -> anyhow::Result<()> {
//!     let installation = Installation::find(None)?;
//!     let mut sumo = Launch::new(&installation, "city.sumocfg", "out").seed(1).start().await?;
//!     // Or, for one that is already running: Client::connect("127.0.0.1:8813", None).await?
//!     while !sumo.is_over() {
//!         sumo.step().await?;
//!         for vehicle in sumo.vehicles().await? {
//!             if vehicle.position.x > 500.0 {
//!                 sumo.set_speed(&vehicle.id, Some(5.0)).await?;
//!             }
//!         }
//!     }
//!     sumo.close().await
//! }
//! ```

mod census;
mod child;
mod client;
mod codec;
mod config;
mod connection;
mod control;
mod diagnosis;
mod installation;
mod launch;
mod outputs;
mod process;
mod setup;
#[cfg(test)]
pub(crate) mod tests;
mod trips;

pub use census::Vehicle;
pub use client::Client;
pub use codec::Refused;
pub use control::LanePlace;
pub use installation::Installation;
pub use launch::Launch;

pub(crate) use census::PendingCensus;
pub(crate) use child::run_to_end;
pub(crate) use config::SumoConfig;
pub(crate) use diagnosis::diagnose;
pub(crate) use installation::cache_dir;
pub(crate) use launch::is_mesoscopic;
pub(crate) use setup::{PINNED_VERSION, setup};
pub(crate) use trips::{Trip, TripFile};
