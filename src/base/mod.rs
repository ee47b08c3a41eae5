//! The floor: time, ids, geometry, motion, random streams, the queue, errors and files.

pub(crate) mod child;
pub(crate) mod claim;
pub(crate) mod digest;
pub(crate) mod error;
pub(crate) mod files;
pub(crate) mod geometry;
mod ids;
pub(crate) mod interrupt;
pub(crate) mod lanes;
pub(crate) mod lists;
pub(crate) mod motion;
pub(crate) mod neighbourhood;
pub(crate) mod os;
pub(crate) mod port;
pub(crate) mod prefetch;
pub(crate) mod program;
pub(crate) mod queue;
pub(crate) mod random;
pub(crate) mod slots;
pub(crate) mod statistics;
pub(crate) mod threads;
mod time;

pub use {error::SettingError, geometry::Vec2, ids::NodeId, time::Time};
pub(crate) use {error::bad_input, geometry::Bounds, ids::RANDOM};
