//! What incidents and warnings did to the traffic: `incidents.csv`, `warnings.csv`, and metrics.

use super::sample::IncidentSample;
use super::summary::Measured;
use super::trips::{self, TripTotals};
use super::writer::{create_table, write_position};
use crate::app::{Via, Warned};
use crate::base::Time;
use crate::mobility::{Crash, Steered, TrafficStatistics};
use crate::sumo::Trip;
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;

const INCIDENT_COLUMNS: &str = "incident,vehicle,start_s,end_s,x,y,edge";
const WARNING_COLUMNS: &str = "incident,node,kind,time_s,delay_ms,via,sender,hops,x,y,distance_m";

/// One stream of traffic, after its end.
#[derive(Default)]
pub(crate) struct Driven {
    /// What its clock showed when the run began.
    pub origin: Time,
    pub statistics: TrafficStatistics,
    pub steered: Steered,
    /// By vehicle, if trips are compared.
    pub trips: Option<FxHashMap<String, Trip>>,
}

/// What a run does to its traffic.
#[derive(Clone, Copy)]
pub(crate) struct Interventions {
    pub has_incidents: bool,
    pub steers: bool,
    /// Vehicles wait to enter until others have left.
    pub holds_density: bool,
}

/// Each is `None` where it does not apply.
#[derive(Default)]
pub(crate) struct Effects {
    incidents: Option<usize>,
    warned_vehicles: Option<usize>,
    rsu_delay_ms: Option<f64>,
    rerouted_vehicles: Option<usize>,
    trips: Option<TripTotals>,
}

impl Effects {
    pub(super) fn columns(&self) -> Vec<(&'static str, Option<f64>)> {
        let count = |value: Option<usize>| value.map(|value| value as f64);
        let mut columns = vec![
            ("incidents", count(self.incidents)),
            ("warned_vehicles", count(self.warned_vehicles)),
            ("rsu_warning_delay_ms", self.rsu_delay_ms),
            ("rerouted_vehicles", count(self.rerouted_vehicles)),
        ];
        columns.extend(TripTotals::columns(self.trips.as_ref()));
        columns
    }
}

impl Measured {
    /// Writes the files of a protocol that ran on the traffic `own`, which may be the baseline.
    /// Gives the reasons to distrust the comparison.
    pub fn add_effects(
        &mut self,
        interventions: Interventions,
        [own, baseline]: [&Driven; 2],
        folder: &Path,
    ) -> Result<Vec<String>> {
        let (crashes, warned) = (&own.steered.crashes, self.warned.as_deref().unwrap_or_default());
        let (effects, mut doubts) = (&mut self.effects, Vec::new());
        if interventions.has_incidents {
            write_incidents(folder, own)?;
            write_warnings(folder, own, warned)?;
            let vehicles = warned.iter().filter(|warned| warned.is_vehicle);
            effects.incidents = Some(crashes.len());
            effects.warned_vehicles =
                Some(vehicles.map(|warned| &warned.node).collect::<FxHashSet<_>>().len());
            effects.rsu_delay_ms = rsu_delay_ms(crashes, warned);
        }
        if *crashes != baseline.steered.crashes {
            doubts.push(
                "reactions changed when, where or to whom an incident happened, so the traffic \
                 without communication had other incidents"
                    .to_owned(),
            );
        }
        effects.rerouted_vehicles = interventions.steers.then_some(own.steered.rerouted.len());
        effects.trips =
            trips::compare(interventions.holds_density, [own, baseline], warned, folder)?;
        doubts.extend(effects.trips.as_ref().and_then(TripTotals::doubt));
        if interventions.steers && self.sample.is_some() {
            self.incident_sample = Some(IncidentSample::new(&own.steered, warned));
        }
        self.crashes.clone_from(crashes);
        Ok(doubts)
    }
}

fn crash_of<'a>(crashes: &'a [Crash], warned: &Warned) -> &'a Crash {
    let crash = crashes.iter().find(|crash| crash.incident.index == warned.incident);
    crash.expect("only an incident that happened is warned of")
}

/// The mean over the incidents that some `[[node]]` heard of.
fn rsu_delay_ms(crashes: &[Crash], warned: &[Warned]) -> Option<f64> {
    let mut heard = FxHashSet::default();
    let firsts = warned.iter().filter(|warned| !warned.is_vehicle && heard.insert(warned.incident));
    let total_s: f64 =
        firsts.map(|first| (first.time - crash_of(crashes, first).time).secs()).sum();
    super::summary::ratio(total_s * 1e3, heard.len() as f64)
}

fn write_incidents(folder: &Path, traffic: &Driven) -> Result<()> {
    let mut file = create_table(folder, "incidents.csv", INCIDENT_COLUMNS)?;
    for Crash { incident, time, vehicle, .. } in &traffic.steered.crashes {
        file.integer(incident.index).text(vehicle);
        for time in [*time, incident.until] {
            file.number(Some((traffic.origin + time).secs()));
        }
        write_position(&mut file, incident.position);
        file.text(incident.edge.as_deref().unwrap_or_default()).end_row()?;
    }
    file.finish()
}

fn write_warnings(folder: &Path, traffic: &Driven, warned: &[Warned]) -> Result<()> {
    let mut file = create_table(folder, "warnings.csv", WARNING_COLUMNS)?;
    for warned in warned {
        let crash = crash_of(&traffic.steered.crashes, warned);
        file.integer(warned.incident).text(&warned.node);
        file.text(if warned.is_vehicle { "vehicle" } else { "node" });
        file.fixed((traffic.origin + warned.time).rounded_micros(), 6);
        file.fixed((warned.time - crash.time).rounded_micros(), 3);
        file.text(match warned.via {
            Via::Geocast => "geocast",
            Via::Packet => "packet",
            Via::Backbone => "backbone",
        });
        file.text(&warned.sender).number(warned.hops.map(f64::from));
        let distance_m = warned.position.distance(crash.incident.position);
        write_position(&mut file, warned.position);
        file.fixed((distance_m * 100.0).round() as i64, 2).end_row()?;
    }
    file.finish()
}
