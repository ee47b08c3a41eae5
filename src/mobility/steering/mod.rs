//! Changes the traffic between two steps: incidents, and what warned drivers do about them.

mod incidents;
mod reactions;
mod settings;

pub use incidents::Incident;
pub(crate) use reactions::{Action, Command};
pub(crate) use {incidents::Crash, settings::IncidentSettings};

use super::{LiveSumo, Mobility, Snapshot, VehicleInfo};
use crate::base::Time;
use crate::traci::Refused;
use anyhow::Result;
use incidents::Incidents;
use reactions::Reactions;
use rustc_hash::{FxHashMap, FxHashSet};

/// How long SUMO may go on after the run, for the trips under way to end.
pub(crate) const LONGEST_OVERTIME_S: f64 = 3600.0;

pub(crate) struct Steering {
    /// By vehicle index.
    vehicles: Vec<VehicleInfo>,
    incidents: Incidents,
    reactions: Reactions,
    /// `None` if no trips are compared.
    travellers: Option<Travellers>,
}

/// The vehicles whose trips are followed to their end.
#[derive(Default)]
struct Travellers {
    names: Vec<String>,
    under_way: FxHashSet<String>,
    /// By vehicle index. `None` if the names were given beforehand.
    enrolled: Option<FxHashSet<u32>>,
}

/// What steering did to one stream of traffic.
#[derive(Clone, Debug, Default)]
pub(crate) struct Steered {
    /// The names of all vehicles, by index.
    pub vehicles: Vec<String>,
    pub crashes: Vec<Crash>,
    /// When each vehicle first changed its route.
    pub rerouted: FxHashMap<String, Time>,
    /// The vehicles whose trips count, in the order in which they appeared.
    pub travellers: Vec<String>,
    pub warnings: Vec<String>,
}

impl Steering {
    pub fn new(incidents: &[IncidentSettings], seed: u64) -> Self {
        let (vehicles, reactions, travellers) = Default::default();
        Self { vehicles, incidents: Incidents::new(incidents, seed), reactions, travellers }
    }

    /// Follows the trips of `travellers`, or else of all who are on the road during the run.
    pub fn follow(&mut self, travellers: Option<&[String]>) {
        let travellers = match travellers {
            Some(names) => Travellers {
                names: names.to_vec(),
                under_way: names.iter().cloned().collect(),
                enrolled: None,
            },
            None => Travellers { enrolled: Some(FxHashSet::default()), ..Travellers::default() },
        };
        self.travellers = Some(travellers);
    }

    /// Takes commands to carry out before the next step.
    pub fn queue(&mut self, commands: Vec<Command>) {
        self.reactions.waiting.extend(commands);
    }

    /// `source` rests at `snapshot`, which is `now` into the run. Gives the incidents that begin.
    pub(super) fn before_step(
        &mut self,
        source: &mut dyn Mobility,
        snapshot: &Snapshot,
        now: Time,
    ) -> Result<Vec<Crash>> {
        self.vehicles.extend_from_slice(&snapshot.newcomers);
        let Some(sumo) = source.sumo() else {
            return Ok(self.incidents.begin_in_recording(snapshot, &self.vehicles, now));
        };
        sumo.control(async |client| {
            let arrived = client.arrived().await?;
            if let Some(travellers) = &mut self.travellers {
                travellers.enrol(snapshot, &self.vehicles);
                travellers.note_arrivals(&arrived);
            }
            // SUMO would refuse them, and fill its log with errors.
            self.reactions.forget(&arrived);
            self.reactions.carry_out(client, now).await?;
            self.incidents.clear(client, now).await?;
            self.incidents.begin(client, snapshot, &self.vehicles, now).await
        })
    }

    /// Lets the travellers arrive: a mean that left out the late ones would flatter a jam.
    pub(super) fn finish(mut self, sumo: Option<&mut LiveSumo>, origin: Time) -> Result<Steered> {
        if let (Some(sumo), Some(travellers)) = (sumo, &mut self.travellers) {
            sumo.control(async |client| {
                let arrived = client.arrived().await?;
                travellers.note_arrivals(&arrived);
                self.reactions.forget(&arrived);
                self.reactions.release_speeds(client).await?;
                let limit = client.time() + Time::from_secs(LONGEST_OVERTIME_S);
                while !travellers.under_way.is_empty() && client.time() < limit {
                    let now = client.time() - client.step_length() - origin;
                    self.incidents.clear(client, now).await?;
                    client.step().await?;
                    travellers.note_arrivals(&client.arrived().await?);
                }
                Ok(())
            })?;
        }
        let (crashes, warnings) = self.incidents.finish();
        let travellers = self.travellers.unwrap_or_default().names;
        let vehicles = self.vehicles.into_iter().map(|vehicle| vehicle.name).collect();
        Ok(Steered { vehicles, crashes, rerouted: self.reactions.rerouted, travellers, warnings })
    }
}

impl Travellers {
    fn enrol(&mut self, snapshot: &Snapshot, vehicles: &[VehicleInfo]) {
        let Some(enrolled) = &mut self.enrolled else { return };
        for state in &snapshot.vehicles {
            let vehicle = &vehicles[state.index as usize];
            if !vehicle.is_pedestrian() && enrolled.insert(state.index) {
                self.names.push(vehicle.name.clone());
                self.under_way.insert(vehicle.name.clone());
            }
        }
    }

    fn note_arrivals(&mut self, arrived: &[String]) {
        for name in arrived {
            self.under_way.remove(name);
        }
    }
}

/// `None` if SUMO declined, as it does for a stop that is too close to brake for.
fn unless_refused<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.is::<Refused>() => Ok(None),
        other => other.map(Some),
    }
}
