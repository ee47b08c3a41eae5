//! The loop: one protocol on one stream of traffic.

mod dispatch;
mod reach;
mod scouting;
mod simulation;

pub(crate) use scouting::Scouting;
pub(crate) use simulation::{Ending, Parts, Simulation};
