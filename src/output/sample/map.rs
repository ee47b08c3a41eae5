//! Roads and buildings, as far as a page can draw them.

use super::packing::{Packer, place};
use crate::base::{Bounds, Vec2};
use crate::map::{Building, RoadMap};
use serde::{Deserialize, Serialize};

/// For the roads, and again for the buildings.
const MAX_POINTS: usize = 200_000;

#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct MapSample {
    pub from_openstreetmap: bool,
    pub roads: Shapes,
    pub buildings: Shapes,
}

#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Shapes {
    pub total: usize,
    pub kept: usize,
    /// For each shape its number of lines; for each line its number of points, then the points.
    packed: String,
}

impl MapSample {
    pub fn new(roads: Option<&RoadMap>, buildings: &[Building], from_openstreetmap: bool) -> Self {
        let roads = roads.map_or(&[][..], RoadMap::roads);
        Self {
            from_openstreetmap,
            roads: pack(roads.iter().map(|road| std::slice::from_ref(&road.shape)).collect()),
            buildings: pack(buildings.iter().map(|building| &building.rings[..]).collect()),
        }
    }
}

/// Leaves out the smallest shapes if there are too many points.
fn pack(mut shapes: Vec<&[Vec<Vec2>]>) -> Shapes {
    let total = shapes.len();
    let points = |shape: &&[Vec<Vec2>]| shape.iter().map(Vec::len).sum::<usize>();
    if shapes.iter().map(points).sum::<usize>() > MAX_POINTS {
        shapes.sort_by_cached_key(|shape| {
            let bounds = Bounds::around(shape.iter().flatten().copied());
            std::cmp::Reverse(bounds.map_or(0, |bounds| bounds.size().length() as u64))
        });
        let mut room = MAX_POINTS;
        shapes.retain(|shape| room.checked_sub(points(shape)).map(|left| room = left).is_some());
    }
    let (mut packer, mut last) = (Packer::default(), [0, 0]);
    for shape in &shapes {
        packer.count(shape.len());
        for line in *shape {
            packer.count(line.len());
            for at in line.iter().copied().map(place) {
                packer.offset(std::mem::replace(&mut last, at), at);
            }
        }
    }
    Shapes { total, kept: shapes.len(), packed: packer.finish() }
}
