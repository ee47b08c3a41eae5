//! Runs that drive a real SUMO.

mod highway;
mod incident;
mod live;
mod motorways;
mod sumo_options;
