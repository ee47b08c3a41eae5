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
//! ```text
//! scenario ─► map ─► mobility ─► sim ( app ─► routing ─► mac ─► radio ) ─► trace ─► report
//!                       ▲ traci
//! ```
//!
//! The simulation is synchronous, does no I/O, and counts whole nanoseconds ([`Time`]). The same
//! input and seed give the same bytes, whatever the number of threads.

#![warn(missing_docs)]

pub mod app;
pub mod cli;
mod digest;
mod error;
mod files;
mod fit;
mod geometry;
mod input;
mod interrupt;
mod mac;
mod map;
mod mobility;
mod radio;
mod report;
pub mod routing;
mod run;
mod scenario;
mod sim;
mod snapshots;
mod study;
mod trace;
pub mod traci;

pub use error::SettingError;
pub use geometry::Vec2;
pub use map::{Junction, Road, RoadMap};
pub use sim::{NodeId, Time};
