//! Picks the vehicle for each incident, stops it and lets it go again.

use super::unless_refused;
use crate::base::{Time, Vec2, random};
use crate::mobility::{IncidentSettings, Snapshot, VehicleInfo, VehicleState};
use crate::traci::{Client, LanePlace};
use anyhow::Result;

/// Reaching a lane with room to brake takes a few seconds; a longer wait is reported.
const USUAL_WAIT_S: f64 = 10.0;
/// So is a vehicle this far from the place that was asked for.
const USUAL_DISTANCE_M: f64 = 100.0;
/// SUMO's own tolerance for positions.
const STOP_MARGIN_M: f64 = 0.1;

/// What a stopped vehicle knows of its incident.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Incident {
    /// Its place among the scenario's `[[incident]]` tables, from 0.
    pub index: usize,
    /// Where the vehicle began to brake.
    pub position: Vec2,
    /// SUMO's id of the edge that it blocks; `None` in traffic without SUMO.
    pub edge: Option<String>,
    /// When it drives on.
    pub until: Time,
}

/// An incident that has happened.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Crash {
    pub incident: Incident,
    pub time: Time,
    pub vehicle_index: u32,
    pub vehicle: String,
}

pub(super) struct Incidents {
    settings: Vec<IncidentSettings>,
    seed: u64,
    /// Indices into `settings`.
    to_come: Vec<usize>,
    crashes: Vec<Crash>,
    /// Stops in SUMO that are still to be ended, by index into `crashes`.
    stops: Vec<(usize, LanePlace)>,
    /// Crashes in a recording whose vehicle has not been seen to halt.
    driving_on: Vec<usize>,
    latest: Time,
}

impl Incidents {
    pub fn new(settings: &[IncidentSettings], seed: u64) -> Self {
        Self {
            settings: settings.to_vec(),
            seed,
            to_come: (0..settings.len()).collect(),
            crashes: Vec::new(),
            stops: Vec::new(),
            driving_on: Vec::new(),
            latest: Time::ZERO,
        }
    }

    /// An incident whose vehicle cannot halt on its present lane is tried again at the next step.
    pub async fn begin(
        &mut self,
        client: &mut Client,
        snapshot: &Snapshot,
        vehicles: &[VehicleInfo],
        now: Time,
    ) -> Result<Vec<Crash>> {
        let known = self.crashes.len();
        for index in self.due(now) {
            let Some(state) = self.pick(index, snapshot, vehicles, now) else { continue };
            let name = &vehicles[state.index as usize].name;
            if let Some(place) = unless_refused(halt(client, name, state).await)?.flatten() {
                self.record(index, state, name, Some(place.edge.clone()), now);
                self.stops.push((self.crashes.len() - 1, place));
            }
        }
        Ok(self.crashes[known..].to_vec())
    }

    /// Like [`Self::begin`], for traffic in which nothing can be stopped.
    pub fn begin_in_recording(
        &mut self,
        snapshot: &Snapshot,
        vehicles: &[VehicleInfo],
        now: Time,
    ) -> Vec<Crash> {
        let known = self.crashes.len();
        for index in self.due(now) {
            let Some(state) = self.pick(index, snapshot, vehicles, now) else { continue };
            self.record(index, state, &vehicles[state.index as usize].name, None, now);
            self.driving_on.push(self.crashes.len() - 1);
        }
        self.driving_on.retain(|&crash| {
            let Crash { incident, vehicle_index, .. } = &self.crashes[crash];
            let halts = |state: &VehicleState| state.index == *vehicle_index && state.is_halted();
            now >= incident.until || !snapshot.vehicles.iter().any(halts)
        });
        self.crashes[known..].to_vec()
    }

    fn due(&mut self, now: Time) -> Vec<usize> {
        self.latest = now;
        let is_due = |&index: &usize| Time::from_secs(self.settings[index].start) <= now;
        self.to_come.iter().copied().filter(is_due).collect()
    }

    fn pick<'a>(
        &self,
        index: usize,
        snapshot: &'a Snapshot,
        vehicles: &[VehicleInfo],
        now: Time,
    ) -> Option<&'a VehicleState> {
        let settings = &self.settings[index];
        let purpose = format!("incident {index}");
        let rank = |state: &'a VehicleState| {
            let vehicle = &vehicles[state.index as usize];
            let rank = match (settings.named_vehicle(), place_of(settings)) {
                (Some(name), _) => (vehicle.name == name).then_some(0.0)?,
                (None, Some(place)) => Some(place.distance(state.position))
                    .filter(|&away_m| settings.within.is_none_or(|within| away_m <= within))?,
                // Drawn by name, so that traffic which differs a little gives the same vehicle.
                (None, None) => random::unit_for(self.seed, &purpose, &vehicle.name),
            };
            let is_in =
                |crash: &Crash| crash.vehicle_index == state.index && now < crash.incident.until;
            (!vehicle.is_pedestrian() && !self.crashes.iter().any(is_in)).then_some((rank, state))
        };
        snapshot.vehicles.iter().filter_map(rank).min_by(|a, b| a.0.total_cmp(&b.0)).map(|it| it.1)
    }

    fn record(
        &mut self,
        index: usize,
        state: &VehicleState,
        name: &str,
        edge: Option<String>,
        now: Time,
    ) {
        self.to_come.retain(|&other| other != index);
        let until = now + Time::from_secs(self.settings[index].duration);
        self.crashes.push(Crash {
            incident: Incident { index, position: state.position, edge, until },
            time: now,
            vehicle_index: state.index,
            vehicle: name.to_owned(),
        });
    }

    /// Lets the vehicles go whose incidents are over.
    pub async fn clear(&mut self, client: &mut Client, now: Time) -> Result<()> {
        let crashes = &self.crashes;
        let is_over = |(crash, _): &mut (usize, _)| crashes[*crash].incident.until <= now;
        for (crash, place) in self.stops.extract_if(.., is_over).collect::<Vec<_>>() {
            unless_refused(client.stop(&crashes[crash].vehicle, &place, Time::ZERO).await)?;
        }
        Ok(())
    }

    /// The incidents that happened, and where they were not what the scenario asked for.
    pub fn finish(self) -> (Vec<Crash>, Vec<String>) {
        let mut warnings = Vec::new();
        for &index in &self.to_come {
            let settings = &self.settings[index];
            let reason = match (settings.named_vehicle(), settings.within) {
                _ if Time::from_secs(settings.start) > self.latest => {
                    "the run ended before `start`".to_owned()
                }
                (Some(name), _) => {
                    format!("from `start` on, no vehicle {name:?} was there to stop")
                }
                (_, Some(within)) => {
                    format!("no vehicle could stop within {within} m of the place")
                }
                _ => "from `start` on, no vehicle was there to stop".to_owned(),
            };
            warnings.push(format!("incident {index} did not happen: {reason}"));
        }
        for (number, Crash { incident, time, vehicle, .. }) in self.crashes.iter().enumerate() {
            let (index, settings) = (incident.index, &self.settings[incident.index]);
            let late_s = time.secs() - settings.start;
            let away_m = place_of(settings).map_or(0.0, |place| place.distance(incident.position));
            if settings.within.is_none() && late_s > USUAL_WAIT_S {
                warnings.push(format!(
                    "incident {index} came {late_s:.0} s after `start`: {vehicle:?} could not be stopped sooner"
                ));
            }
            if settings.within.is_none() && away_m > USUAL_DISTANCE_M {
                warnings.push(format!(
                    "incident {index} happened {away_m:.0} m from its place; `within` waits for a nearer vehicle"
                ));
            }
            if self.driving_on.contains(&number) {
                warnings.push(format!(
                    "incident {index}: {vehicle:?} sent warnings but drove on, as only SUMO can stop a vehicle"
                ));
            }
        }
        (self.crashes, warnings)
    }
}

fn place_of(settings: &IncidentSettings) -> Option<Vec2> {
    Some(Vec2::new(settings.x?, settings.y?))
}

/// Brakes to a stop on the present lane. Unlike a speed of zero, a stop never leaves the vehicle
/// inside a junction, and SUMO does not teleport it away.
async fn halt(client: &mut Client, name: &str, state: &VehicleState) -> Result<Option<LanePlace>> {
    let place = client.lane_place(name).await?.filter(|place| !place.edge.starts_with(':'));
    let Some(mut place) = place else { return Ok(None) };
    let braking_m = state.speed_mps.powi(2) / (2.0 * client.deceleration_mps2(name).await?);
    place.position_m += braking_m + STOP_MARGIN_M;
    // SUMO would count the duration from the standstill, so `clear` ends the stop instead.
    client.stop(name, &place, Time::from_secs(2.0 * Time::LONGEST_RUN_S)).await?;
    Ok(Some(place))
}
