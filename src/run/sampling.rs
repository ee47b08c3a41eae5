//! Gathers, while a run goes, what its report shows beyond the summary.

use super::Setup;
use super::site::Site;
use crate::mobility::{Model, Source, Step};
use crate::output::Measured;
use crate::output::sample::{MapSample, Sample, TrafficSampler};
use crate::scenario::Scenario;

pub(super) struct Sampling<'a> {
    scenario: &'a Scenario,
    traffic: TrafficSampler<'a>,
}

impl<'a> Sampling<'a> {
    /// `None` if the scenario wants no report.
    pub fn start(setup: &'a Setup) -> Option<Self> {
        let scenario = &setup.scenario;
        scenario
            .output
            .report
            .then(|| Self { scenario, traffic: TrafficSampler::new(&setup.nodes) })
    }

    pub fn observe(&mut self, step: &Step) {
        self.traffic.observe(step);
    }

    pub fn finish(self, site: &Site, measured: &mut [Measured]) -> Sample {
        Sample {
            format_version: Sample::FORMAT_VERSION,
            title: title(self.scenario),
            map: MapSample::new(site.roads.as_deref(), &site.buildings, site.is_from_openstreetmap),
            traffic: self.traffic.finish(),
            protocols: measured.iter_mut().filter_map(|one| one.sample.take()).collect(),
            incidents: measured.iter_mut().filter_map(|one| one.incident_sample.take()).collect(),
        }
    }
}

/// The name of the map, trace or model.
pub(super) fn title(scenario: &Scenario) -> String {
    match scenario.mobility.source() {
        Source::Osm(path) | Source::Net(path) | Source::Sumocfg(path) | Source::Trace(path) => {
            path.file_name().unwrap_or_default().to_string_lossy().into()
        }
        Source::Attach(address) => format!("SUMO at {address}"),
        Source::Model(Model::RandomRoads) => "Random roads".into(),
        Source::Model(Model::RandomWaypoint) => "Random waypoints".into(),
        Source::Model(Model::Highway) => "Highway".into(),
        Source::Nowhere => "Nodes without traffic".into(),
    }
}
