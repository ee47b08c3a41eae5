//! A vehicular network co-simulator.

mod error;
mod geometry;
mod input;
mod interrupt;
mod map;
mod mobility;
mod radio;
mod sim;
pub mod traci;

pub use geometry::Vec2;
pub use sim::{NodeId, Time};
