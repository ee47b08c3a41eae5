//! What a run leaves behind: per-packet traces and the metrics drawn from them.

pub(crate) mod beacons;
pub(crate) mod decisions;
mod delays;
mod effects;
mod frozen;
mod pcap;
pub(crate) mod places;
pub(crate) mod sample;
mod settings;
pub(crate) mod summary;
pub(crate) mod table;
mod trips;
mod writer;

pub(crate) use effects::{Driven, Interventions};
pub(crate) use frozen::FrozenWriter;
pub(crate) use settings::{OutputSettings, Traces};
pub(crate) use summary::{Measured, Summary};
pub(crate) use writer::TraceWriter;
