//! Puts the scenario's nodes and incidents on the map, however their places were written.

use super::site::Site;
use crate::base::{SettingError, Time, Vec2};
use crate::map::Reading;
use crate::mobility;
use crate::scenario::Scenario;
use anyhow::Result;

/// Leaves every node, and every incident that has a place, with `x` and `y` in the map's metres.
pub(super) fn settle(scenario: &mut Scenario, site: &Site) -> Result<()> {
    let mut central = None;
    for index in 0..scenario.nodes.len() {
        let (node, table) = (&scenario.nodes[index], format!("node.{index}"));
        let missing = |problem: String| SettingError::new("x", problem).within(&table);
        let place = match on_map(site, node.x.zip(node.y), node.lon.zip(node.lat)) {
            Err(error) => return Err(error.within(&table).into()),
            Ok(Some(place)) => place,
            Ok(None) => {
                if let Some(first) = central.replace(index) {
                    return Err(missing(format!(
                        "is missing: {:?} and {:?} would stand on the same central spot, so give \
                         all nodes but one a position",
                        scenario.nodes[first].id, node.id
                    ))
                    .into());
                }
                let no_map =
                    || missing("is missing, and there is no map to find a centre on".into());
                centre(scenario, site)?.ok_or_else(no_map)?
            }
        };
        let node = &mut scenario.nodes[index];
        (node.x, node.y, node.lon, node.lat) = (Some(place.x), Some(place.y), None, None);
    }
    for (index, incident) in scenario.incidents.iter_mut().enumerate() {
        let place =
            on_map(site, incident.x.zip(incident.y), incident.lon.take().zip(incident.lat.take()));
        if let Some(place) = place.map_err(|error| error.within(&format!("incident.{index}")))? {
            (incident.x, incident.y) = (Some(place.x), Some(place.y));
        }
    }
    Ok(())
}

pub(super) fn on_map(
    site: &Site,
    x_y: Option<(f64, f64)>,
    lon_lat: Option<(f64, f64)>,
) -> Result<Option<Vec2>, SettingError> {
    let project = |(lon, lat)| {
        let place = site.projection().to_xy(lon, lat);
        place.map_err(|error| SettingError::new("lon", format!("cannot be used: {error:#}")))
    };
    let Some((x, y)) = x_y else { return lon_lat.map(project).transpose() };
    let written = Vec2::new(x, y);
    Ok(Some(match site.frame.as_ref().map_or(Reading::Metres, |frame| frame.reading_of(written)) {
        Reading::Metres => written,
        Reading::Degrees => project((x, y))?,
        Reading::Projected => written + site.projection().offset(),
        Reading::SwappedDegrees => {
            let problem = "and `y` look like a latitude and a longitude; call them `lat` and `lon`";
            return Err(SettingError::new("x", problem));
        }
    }))
}

fn centre(scenario: &Scenario, site: &Site) -> Result<Option<Vec2>> {
    let settings = &scenario.mobility;
    if let Some(network) = &site.network {
        return Ok(Some(network.central_junction()));
    }
    if let Some(length_m) = settings.length {
        return Ok(Some(Vec2::new(length_m / 2.0, 0.0)));
    }
    if let Some((width, height)) = settings.width.zip(settings.height) {
        let middle = Vec2::new(width, height) * 0.5;
        let junctions = site.roads.iter().flat_map(|roads| roads.junctions());
        return Ok(middle.nearest(junctions.map(|junction| junction.position)).or(Some(middle)));
    }
    let Some(trace) = &site.trace else { return Ok(None) };
    mobility::central_position(trace.play()?, Time::from_secs(settings.warmup), scenario.duration())
}
