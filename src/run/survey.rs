//! A scenario's map and radio, for questions that need no run.

use super::{Options, alignment::centre_if_degrees, site::Site};
use crate::base::{Bounds, Vec2};
use crate::map::Projection;
use crate::radio::{RadioSettings, Scenery};
use crate::scenario::Scenario;
use std::path::PathBuf;

pub(crate) struct Survey {
    /// Resolved.
    pub radio: RadioSettings,
    pub scenery: Scenery,
    pub projection: Projection,
    pub warnings: Vec<String>,
}

impl Survey {
    pub fn of(scenario: &Scenario, sumo: Option<PathBuf>) -> anyhow::Result<Self> {
        let site = Site::load(scenario, &Options { sumo, ..Options::default() })?;
        let mut warnings = site.warnings.clone();
        warnings.extend(site.missing_buildings_warning(scenario));
        Ok(Self {
            radio: site.resolve_radio(scenario)?,
            scenery: site.scenery(),
            projection: site.projection(),
            warnings,
        })
    }

    /// A warning if many of `places` lie indoors or far from the buildings, as they do when they
    /// are in other coordinates than the map.
    pub fn doubt_about(&self, places: impl Iterator<Item = Vec2>) -> Option<String> {
        const MARGIN_M: f64 = 1000.0;
        const USUAL_INDOOR_SHARE: f64 = 0.25;
        let built = Bounds::around(
            self.scenery.buildings.iter().flat_map(|building| building.rings.concat()),
        )?;
        let places: Vec<_> = places.collect();
        let count =
            |holds: &dyn Fn(Vec2) -> bool| places.iter().filter(|&&place| holds(place)).count();
        let (indoors, all) = (count(&|place| self.scenery.walls.is_indoors(place)), places.len());
        let far = count(&|place| built.distance_to(place) > MARGIN_M);
        let doubt = if centre_if_degrees(places.iter().copied()).is_some() {
            "all places are within a metre of each other; degrees go under lon1, lat1, lon2, lat2"
                .to_owned()
        } else if 2 * far > all {
            format!(
                "{far} of {all} places lie over 1 km from the buildings; are they in the map's coordinates?"
            )
        } else if indoors as f64 > USUAL_INDOOR_SHARE * all as f64 {
            format!(
                "{indoors} of {all} places lie inside buildings; are they in the map's coordinates?"
            )
        } else {
            return None;
        };
        Some(doubt)
    }
}
