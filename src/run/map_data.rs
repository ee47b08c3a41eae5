//! Gathers a run's `map-data.json`.

use super::site::Site;
use crate::base::{Vec2, files::FORMAT_VERSION};
use crate::output::places::{IncidentPlace, MapData, Street, Unit};
use crate::output::sample::place;
use crate::output::{Driven, Measured};
use crate::scenario::{NodeSettings, Scenario};

pub(super) fn gather(
    scenario: &Scenario,
    site: &Site,
    traffic: &Driven,
    measured: &mut [Measured],
) -> MapData {
    let unit = |node: &NodeSettings| {
        let position = Vec2::new(node.x.unwrap_or_default(), node.y.unwrap_or_default());
        let (name, street) = (node.id.clone(), site.streets.name_at(position).to_owned());
        Unit { name, place: place(position), height_m: node.height_m(), street }
    };
    let coverage = |own: &mut Measured| {
        let mut coverage = own.coverage.take()?;
        let incident =
            |crash| IncidentPlace::new(crash, scenario.seed, traffic.origin, &site.streets);
        coverage.incidents = own.crashes.iter().map(incident).collect();
        Some(coverage)
    };
    MapData {
        format_version: FORMAT_VERSION,
        projection: site.projection().stored(),
        from_openstreetmap: site.is_from_openstreetmap,
        streets: site.streets.stretches.iter().map(Street::from).collect(),
        units: scenario.nodes.iter().filter(|node| node.stands_still()).map(unit).collect(),
        protocols: measured.iter_mut().filter_map(coverage).collect(),
    }
}
