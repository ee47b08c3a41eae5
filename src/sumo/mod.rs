//! Finding, installing, configuring and launching SUMO.

mod arguments;
mod config;
mod diagnosis;
mod inputs;
mod installation;
mod landing;
mod launch;
mod outputs;
mod setup;
#[cfg(test)]
pub(crate) mod tests;
mod trips;
mod versions;

pub use {installation::Installation, launch::Launch};

pub(crate) use inputs::{Inputs, included_by};
pub(crate) use setup::{PINNED_VERSION, setup};
pub(crate) use trips::{Trip, TripFile};
pub(crate) use {
    config::SumoConfig, diagnosis::diagnose, installation::cache_dir, launch::is_mesoscopic,
};
