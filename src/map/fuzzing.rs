//! Reads a file and uses it as a run would, for tests with damaged files.

use super::osm::OsmData;
use super::polygons::read_polygons;
use super::{Network, Projection};
use crate::base::Vec2;
use anyhow::Result;
use std::path::Path;

pub(crate) fn use_osm(path: &Path) -> Result<()> {
    let data = OsmData::read(path)?;
    assert!(data.buildings(&utm()).iter().flat_map(|b| &b.rings).all(|ring| ring.len() >= 3));
    Ok(data.roads().map_or(Ok(()), |roads| roads.write(&mut std::io::sink()))?)
}

pub(crate) fn use_network(path: &Path) -> Result<()> {
    checked_network(path)?.projection().to_xy(9.0, 50.0).map(drop)
}

pub(super) fn checked_network(path: &Path) -> Result<Network> {
    let mut network = Network::read(path)?;
    network.choose_roads(None);
    assert!(
        network.extent().area_km2.is_none_or(f64::is_finite)
            && network.central_junction().length().is_finite()
    );
    assert!(!network.road_map().roads().is_empty());
    Ok(network)
}

pub(crate) fn use_polygons(path: &Path) -> Result<()> {
    read_polygons(&[path], &utm()).map(drop)
}

fn utm() -> Projection {
    Projection::new("+proj=utm +zone=31 +ellps=WGS84", Vec2::ZERO)
}
