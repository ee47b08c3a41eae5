//! What buildings put in the way of a straight line.

use super::Building;

pub(crate) struct Walls {
    buildings: Vec<Building>,
}

impl Walls {
    pub fn new(buildings: &[Building]) -> Self {
        Self { buildings: buildings.to_vec() }
    }

    pub fn is_empty(&self) -> bool {
        self.buildings.is_empty()
    }
}
