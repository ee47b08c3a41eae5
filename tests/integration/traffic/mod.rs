//! Runs that drive a real SUMO.

mod incident;
mod live;
mod sumo_options;
