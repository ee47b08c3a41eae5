//! What is to be solved: a scenario, its map, and the candidates.

use super::candidates::Candidate;
use super::record::Unit;
use crate::app::{ALL, FlowSettings, NEAREST_RSU};
use crate::base::{NodeId, RANDOM, SettingError, Vec2};
use crate::mobility::{Model, Source, Step};
use crate::run::Rehearsal;
use crate::scenario::{NodeSettings, Scenario};
use rustc_hash::FxHashSet;
use std::ops::RangeInclusive;

/// The most that a target is pursued with.
const MOST_UNITS: usize = 500;

pub(super) struct Problem {
    /// With its own nodes only, each in the map's metres.
    pub scenario: Scenario,
    pub rehearsal: Rehearsal,
    pub candidates: Vec<Candidate>,
}

/// Refuses a scenario in which sites make no difference, or none that would hold for another seed.
pub(super) fn check(scenario: &Scenario) -> Result<(), SettingError> {
    if flows_to_units(scenario).next().is_none() {
        let problem = format!(
            "has nothing that goes to {NEAREST_RSU:?}, so new units would receive nothing; for reports \
             from every vehicle, add --set 'flow=[{{from=\"all\", to=\"{NEAREST_RSU}\", rate=0.2}}]'"
        );
        return Err(SettingError::new("flow", problem));
    }
    let (key, problem) = match scenario.mobility.source() {
        Source::Attach(_) => {
            ("attach", "gives its traffic only once, and a placement takes many runs")
        }
        Source::Trace(path) if path.exists() && !path.is_file() => {
            ("trace", "is a pipe, and a placement reads it many times")
        }
        Source::Model(Model::RandomRoads) => {
            ("model", "draws other roads for each seed, so no site would hold")
        }
        _ => return Ok(()),
    };
    Err(SettingError::new(key, problem).within("mobility"))
}

pub(super) fn flows_to_units(scenario: &Scenario) -> impl Iterator<Item = &FlowSettings> {
    scenario.flows.iter().filter(|flow| flow.to == NEAREST_RSU)
}

pub(super) fn is_running(flow: &FlowSettings, step: &Step) -> bool {
    flow.start < step.end.secs() && flow.stop.is_none_or(|stop| stop > step.start.secs())
}

impl Problem {
    /// Those that go to the nearest unit.
    pub fn flows(&self) -> impl Iterator<Item = &FlowSettings> {
        flows_to_units(&self.scenario)
    }

    /// How well any other protocol relays is left to the pilots.
    pub fn relays(&self) -> bool {
        self.scenario.protocols[0] != "direct"
    }

    pub fn is_kept_unit(&self, node: NodeId) -> bool {
        self.scenario.nodes.get(node.index()).is_some_and(NodeSettings::stands_still)
    }

    /// How many new units a target may take. The flows need one, unless the scenario has its own.
    pub fn counts(&self) -> RangeInclusive<usize> {
        let is_source = |node: &NodeSettings| self.flows().any(|flow| flow.from == node.id);
        let has_unit =
            self.scenario.nodes.iter().any(|node| node.stands_still() && !is_source(node));
        usize::from(!has_unit)..=self.candidates.len().min(MOST_UNITS)
    }

    /// The scenario with units at these candidates, after its own nodes.
    pub fn with_sites(&self, sites: &[usize], seed: u64) -> Scenario {
        let mut scenario = Scenario { seed, ..self.scenario.clone() };
        let in_use = self.scenario.nodes.iter().map(|node| node.id.as_str());
        let in_use = in_use
            .chain(self.scenario.flows.iter().flat_map(FlowSettings::names).map(String::as_str));
        let mut in_use: FxHashSet<_> =
            in_use.chain([ALL, RANDOM, NEAREST_RSU]).map(str::to_lowercase).collect();
        let mut numbered = (1..).map(|number| format!("unit-{number}"));
        for Candidate { place, name, height_m } in sites.iter().map(|&site| &self.candidates[site])
        {
            let is_free = |id: &String| in_use.insert(id.to_lowercase());
            let id = match name {
                None => numbered.find(is_free),
                Some(name) => {
                    // Vehicles often have plain numbers for names.
                    let name = if name.parse::<f64>().is_ok() {
                        format!("site-{name}")
                    } else {
                        name.clone()
                    };
                    [name.clone()]
                        .into_iter()
                        .chain((2..).map(|copy| format!("{name}-{copy}")))
                        .find(is_free)
                }
            };
            let (id, x, y) = (id.unwrap_or_default(), Some(place.x), Some(place.y));
            scenario.nodes.push(NodeSettings {
                id,
                x,
                y,
                height: *height_m,
                ..NodeSettings::default()
            });
        }
        scenario
    }

    /// Those of `nodes` that stand still.
    pub fn describe(&self, nodes: &[NodeSettings]) -> Vec<Unit> {
        let projection = self.rehearsal.projection();
        let unit = |node: &NodeSettings| {
            let place = Vec2::new(node.x.unwrap_or_default(), node.y.unwrap_or_default());
            let to_a_centimetre = |degrees: f64| (degrees * 1e7).round() / 1e7;
            let (lon, lat) = projection.to_lon_lat(place).ok().unzip();
            Unit {
                id: node.id.clone(),
                x: place.x,
                y: place.y,
                lon: lon.map(to_a_centimetre),
                lat: lat.map(to_a_centimetre),
                streets: self.rehearsal.streets().names_around(place),
            }
        };
        nodes.iter().filter(|node| node.stands_still()).map(unit).collect()
    }
}
