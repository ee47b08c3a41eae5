//! Runs that drive a real SUMO.

mod incident;
mod live;
