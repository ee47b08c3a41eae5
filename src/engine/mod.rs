//! The loop: one protocol on one stream of traffic.

mod dispatch;
mod reach;
mod simulation;

pub(crate) use simulation::{Ending, Parts, Simulation};
