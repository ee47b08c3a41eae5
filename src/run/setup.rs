//! A scenario with what its files and its map add, and each layer's share of it.

use crate::map::Streets;
use crate::network::nodes::Nodes;
use crate::radio::{Blueprint, Mast, Scenery};
use crate::{app::ApplicationSettings, engine::Parts, output::Interventions, scenario::Scenario};
use std::sync::Arc;

/// All protocols of a run share it.
pub(super) struct Setup {
    pub scenario: Scenario,
    /// Before any vehicle has appeared.
    pub nodes: Nodes,
    pub scenery: Scenery,
    pub streets: Arc<Streets>,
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
            congestion: &self.scenario.congestion,
            sidelink: self.scenario.pool.as_ref(),
            routing,
            flows,
            beacon: beacon.as_ref(),
            applications: ApplicationSettings { warning, geocast, others },
            captures_frames: output.pcap,
            nodes: &self.nodes,
            roads: self.scenery.roads.clone(),
            walls: &self.scenery.walls,
        }
    }

    /// On a map that the city radio meets for the first time, this takes seconds or minutes.
    pub fn prepare_radio(&self) -> anyhow::Result<Blueprint> {
        let masts =
            self.scenario.nodes.iter().zip(self.nodes.scripted()).map(|(node, scripted)| Mast {
                place: node.stands_still().then_some(scripted.track.origin),
                height_m: node.height_m(),
            });
        Blueprint::new(&self.scenario.radio, &self.scenery, &masts.collect::<Vec<_>>())
    }

    pub fn interventions(&self) -> Interventions {
        Interventions {
            has_incidents: !self.scenario.incidents.is_empty(),
            steers: self.scenario.steers(),
            holds_density: self.scenario.mobility.generates_routes(),
        }
    }
}
