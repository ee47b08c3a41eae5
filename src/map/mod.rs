//! Maps: OpenStreetMap import, the road graph, buildings, projection and demand.

mod area;
mod blocks;
mod building;
mod demand;
mod fill;
mod frame;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod import;
mod legs;
mod net_file;
mod network;
mod osm;
mod overpass;
mod polygons;
mod projection;
mod reach;
mod roads;
mod street_names;
mod streets;
mod tangent_plane;
#[cfg(test)]
mod tests;
mod walls;

pub(crate) use area::is_strip;
pub(crate) use blocks::{grid_heading, merge_into_blocks};
pub(crate) use building::Building;
pub(crate) use demand::{Demand, write_traffic};
pub(crate) use fill::{filled_blocks, missing_buildings_warning};
pub(crate) use frame::{Frame, Reading};
pub(crate) use import::{ImportOptions, ImportedMap, MapFigures, import};
pub(crate) use legs::LegIndex;
pub(crate) use network::{Extent, Network};
pub(crate) use osm::is_pbf;
pub(crate) use overpass::{DEFAULT_OVERPASS_SERVER, GeoBox, download};
pub(crate) use polygons::{Polygons, is_true};
pub(crate) use projection::{Projection, StoredProjection};
pub use roads::{Junction, Road, RoadMap};
pub(crate) use streets::{Streets, Stretch};
pub(crate) use walls::{Grid, Walls};

/// Central Helsinki in PBF format. © OpenStreetMap contributors, ODbL.
pub(crate) const DEMO_CITY: &[u8] = include_bytes!("../../osm-maps/helsinki.osm.pbf");
