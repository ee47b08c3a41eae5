//! A scenario with what its files and its map add, and each layer's share of it.

use crate::map::{RoadMap, Walls};
use crate::network::nodes::Nodes;
use crate::{app::ApplicationSettings, engine::Parts, output::Interventions, scenario::Scenario};
use std::sync::Arc;

/// All protocols of a run share it.
pub(super) struct Setup {
    pub scenario: Scenario,
    /// Before any vehicle has appeared.
    pub nodes: Nodes,
    pub roads: Option<Arc<RoadMap>>,
    pub walls: Arc<Walls>,
}

impl Setup {
    pub fn parts(&self) -> Parts<'_> {
        let Scenario { seed, mobility, radio, mac, routing, flows, beacon, output, .. } =
            &self.scenario;
        let Scenario { warning, geocast, applications: ref others, .. } = self.scenario;
        Parts {
            seed: *seed,
            mobility,
            radio,
            mac,
            routing,
            flows,
            beacon: beacon.as_ref(),
            applications: ApplicationSettings { warning, geocast, others },
            captures_frames: output.pcap,
            nodes: &self.nodes,
            roads: self.roads.clone(),
            walls: &self.walls,
        }
    }

    pub fn interventions(&self) -> Interventions {
        Interventions {
            has_incidents: !self.scenario.incidents.is_empty(),
            steers: self.scenario.steers(),
            holds_density: self.scenario.mobility.osm.is_some(),
        }
    }
}
