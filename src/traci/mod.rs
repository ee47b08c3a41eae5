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
mod client;
mod codec;
mod connection;
mod control;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod process;

pub use crate::sumo::{Installation, Launch};
pub use {census::Vehicle, client::Client, codec::Refused, control::LanePlace};

pub(crate) use connection::{Connection, LOADING_ALLOWANCE, within};
pub(crate) use {census::PendingCensus, process::Process};

#[cfg(test)]
mod tests {
    mod decoder;
    mod servers;
}
