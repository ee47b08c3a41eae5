//! Maps: OpenStreetMap import, the road graph, buildings, projection and demand.

mod building;
mod roads;
mod walls;

pub(crate) use building::Building;
pub use roads::{Junction, Road, RoadMap};
pub(crate) use walls::Walls;
