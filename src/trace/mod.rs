//! What a run leaves behind: per-packet traces and the metrics drawn from them.

pub(crate) mod decisions;
mod delays;
mod effects;
mod pcap;
pub(crate) mod sample;
pub(crate) mod summary;
pub(crate) mod table;
mod trips;
mod writer;

pub(crate) use effects::Driven;
pub(crate) use summary::{Measured, Summary};
pub(crate) use writer::TraceWriter;
