//! Studies: a scenario run over varied keys and seeds, with confidence intervals.
//!
//! A study file expands to a [`Plan`] of runs. Each run gets a folder that appears only when the
//! run is whole, and [`merge`] turns whichever folders there are into tables. So a resumed, a
//! sharded and a scheduled sweep are all the same thing.

mod file;
mod inputs;
mod merge;
mod plan;
mod reception;
mod slurm;
mod store;
mod threshold;
mod work;

pub(crate) use file::{Overrides, Study};
pub(crate) use merge::{Merged, StudyManifest, merge};
pub(crate) use plan::{Index, Plan};
pub(crate) use slurm::{SbatchOptions, Submission, submit};
pub(crate) use store::{StoredPoint, stored_points};
pub(crate) use threshold::{Course, Threshold};
pub(crate) use work::{Shard, Sweep, SweepEvent};
