//! An async client for SUMO's TraCI protocol, and finding and launching SUMO.

mod child;
mod diagnosis;
mod installation;
mod setup;

pub(crate) use child::run_to_end;
pub(crate) use diagnosis::{Finding, diagnose};
pub use installation::Installation;
pub(crate) use installation::cache_dir;
pub(crate) use setup::{PINNED_VERSION, setup};
