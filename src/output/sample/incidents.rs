//! What one protocol's replay shows of incidents and reactions.

use super::TrafficSample;
use super::packing::{Place, place};
use crate::app::Warned;
use crate::mobility::{Crash, Steered};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
pub(crate) struct IncidentSample {
    incidents: Vec<Incident>,
    /// Each warned vehicle's index, and when it was first warned.
    warned: Vec<(u32, f64)>,
    /// Likewise, when it first changed its route. Earlier releases did not keep this.
    #[serde(default)]
    rerouted: Vec<(u32, f64)>,
    /// If reactions gave the protocol a traffic of its own.
    pub traffic: Option<TrafficSample>,
}

#[derive(Deserialize, Serialize)]
struct Incident {
    vehicle: String,
    vehicle_index: u32,
    place: Place,
    start_s: f64,
    end_s: f64,
}

impl IncidentSample {
    pub fn new(steered: &Steered, warned: &[Warned]) -> Self {
        let incident = |Crash { incident, time, vehicle_index, vehicle }: &Crash| Incident {
            vehicle: vehicle.clone(),
            vehicle_index: *vehicle_index,
            place: place(incident.position),
            start_s: time.secs(),
            end_s: incident.until.secs(),
        };
        let mut unwarned: FxHashMap<_, _> = steered.vehicles.iter().zip(0..).collect();
        let first = |warned: &Warned| Some((unwarned.remove(&warned.node)?, warned.time.secs()));
        let vehicles = (0..).zip(&steered.vehicles);
        let rerouted =
            vehicles.filter_map(|(at, name)| Some((at, steered.rerouted.get(name)?.secs())));
        Self {
            rerouted: rerouted.collect(),
            incidents: steered.crashes.iter().map(incident).collect(),
            warned: warned.iter().filter_map(first).collect(),
            traffic: None,
        }
    }
}
