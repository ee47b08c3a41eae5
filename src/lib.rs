//! A vehicular network co-simulator: SUMO moves the vehicles, and routing protocols send packets
//! between them over a model of IEEE 802.11p.
//!
//! Most people want the `roadcast` program. The library is for those who add to it:
//!
//! - [`routing`] has the [`Protocol`](routing::Protocol) trait and the parts that protocols share.
//! - [`app`] has the [`Application`](app::Application) trait, for what vehicles say and how they react.
//! - [`cli`] runs the ordinary command line with protocols and applications of your own.
//! - [`traci`] is an async client for SUMO, usable on its own.
//!
//! # Layers
//!
//! A module uses only those on lines below its own.
//!
//! ```text
//! cli
//! report
//! study  analysis
//! run
//! scenario
//! output
//! engine
//! app
//! routing
//! network
//! link
//! radio  mobility
//! map
//! sumo
//! traci
//! input
//! base
//! ```
//!
//! The simulation is synchronous, does no I/O, and counts whole nanoseconds ([`Time`]). The same
//! input and seed give the same bytes, whatever the number of threads.

#![warn(missing_docs)]

mod analysis;
pub mod app;
mod base;
pub mod cli;
mod engine;
mod input;
mod link;
mod map;
mod mobility;
mod network;
mod output;
mod radio;
mod report;
pub mod routing;
mod run;
mod scenario;
mod study;
mod sumo;
pub mod traci;

pub use base::{NodeId, SettingError, Time, Vec2};
pub use map::{Junction, Road, RoadMap};
