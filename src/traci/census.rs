//! Reads where everybody is. One message of gets costs SUMO less than any subscription, and it
//! is the only way that also works in the mesoscopic model.

use super::Client;
use super::client::read_step;
use super::codec::command::{GET_PERSON, GET_VEHICLE};
use super::codec::{Decoded, NO_VALUE, Reply, Request, variable};
use crate::base::{Time, Vec2};
use anyhow::Result;

/// A vehicle that is driving or parked. One that is teleporting or waiting to enter has no state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Vehicle {
    /// SUMO's id.
    pub id: String,
    /// The middle of the front bumper, in the network's coordinates.
    pub position: Vec2,
    /// In metres per second.
    pub speed_mps: f64,
    /// Only where it was asked for.
    pub(crate) class: Option<String>,
    /// Length, width, height and angle, which come with the class.
    pub(crate) looks: [f64; 4],
}

const LOOKS: [u8; 4] = [variable::LENGTH, variable::WIDTH, variable::HEIGHT, variable::ANGLE];

/// Everybody on the road at one moment.
pub(crate) struct Census {
    /// The stamp that SUMO's output files give this state.
    pub time: Time,
    pub vehicles: Vec<Vehicle>,
    /// Persons who are not riding in a vehicle.
    pub pedestrians: Vec<Vehicle>,
}

/// A census that has been sent for. [`Client::receive_census`] must be the client's next call.
pub(crate) struct PendingCensus {
    /// For each of the client's vehicle ids.
    pub(super) asks_class: Vec<bool>,
    pub(super) person_ids: Vec<String>,
    /// SUMO takes a step as soon as it has gathered the answers.
    pub then_step: bool,
}

impl Client {
    /// Every vehicle on the road.
    pub async fn vehicles(&mut self) -> Result<Vec<Vehicle>> {
        let pending = self.request_census(false, |_| false, false).await?;
        Ok(self.receive_census(pending).await?.vehicles)
    }

    /// [`Client::vehicles`] and then [`Client::step`], in a single round trip.
    pub async fn vehicles_then_step(&mut self) -> Result<Vec<Vehicle>> {
        let pending = self.request_census(false, |_| false, true).await?;
        Ok(self.receive_census(pending).await?.vehicles)
    }

    /// Sends for the present state without waiting for it, so that SUMO and the caller can work
    /// at the same time.
    pub(crate) async fn request_census(
        &mut self,
        persons: bool,
        needs_class: impl Fn(&str) -> bool,
        then_step: bool,
    ) -> Result<PendingCensus> {
        let mut person_ids = Vec::new();
        if persons {
            // SUMO silently drops a subscription to this list.
            person_ids = self.get(GET_PERSON, variable::ID_LIST, "", |list| list.texts()).await?;
        }
        let mut request = Request::new();
        let mut asks_class = Vec::with_capacity(self.progress.vehicle_ids.len());
        for id in &self.progress.vehicle_ids {
            let is_new = needs_class(id);
            ask_state(&mut request, GET_VEHICLE, id, is_new.then_some(variable::CLASS));
            for variable in LOOKS.into_iter().filter(|_| is_new) {
                request.get(GET_VEHICLE, variable, id);
            }
            asks_class.push(is_new);
        }
        for id in &person_ids {
            ask_state(&mut request, GET_PERSON, id, Some(variable::RIDDEN_VEHICLE));
        }
        if then_step {
            request.step();
        } else if request.is_empty() {
            // SUMO does not answer an empty message.
            request.get(GET_VEHICLE, variable::ID_LIST, "");
        }
        self.connection.send(&mut request).await?;
        Ok(PendingCensus { asks_class, person_ids, then_step })
    }

    pub(crate) async fn receive_census(&mut self, pending: PendingCensus) -> Result<Census> {
        let time = self.time() - self.step_length();
        let vehicle_ids = &self.progress.vehicle_ids;
        let decode = |reply: &mut Reply| {
            let census = pending.read(reply, time, vehicle_ids)?;
            Ok((census, pending.then_step.then(|| read_step(reply)).transpose()?))
        };
        let (census, progress) = self.connection.receive(decode).await?;
        if let Some(progress) = progress {
            self.advance_to(progress)?;
        }
        Ok(census)
    }
}

impl PendingCensus {
    pub(super) fn read(&self, reply: &mut Reply, time: Time, ids: &[String]) -> Decoded<Census> {
        let mut vehicles = Vec::with_capacity(ids.len());
        for (id, &asks_class) in ids.iter().zip(&self.asks_class) {
            let (state, mut class) = (read_state(reply, GET_VEHICLE, id)?, None);
            let mut looks = [0.0; 4];
            if asks_class {
                class = Some(reply.answer(GET_VEHICLE, variable::CLASS, id)?.text()?.to_owned());
                for (value, variable) in looks.iter_mut().zip(LOOKS) {
                    *value = reply.answer(GET_VEHICLE, variable, id)?.double()?;
                }
            }
            vehicles.extend(state.map(|vehicle| Vehicle { class, looks, ..vehicle }));
        }
        let mut pedestrians = Vec::new();
        for id in &self.person_ids {
            let state = read_state(reply, GET_PERSON, id)?;
            if reply.answer(GET_PERSON, variable::RIDDEN_VEHICLE, id)?.text()?.is_empty() {
                pedestrians.extend(state);
            }
        }
        Ok(Census { time, vehicles, pedestrians })
    }
}

fn ask_state(request: &mut Request, domain: u8, id: &str, also: Option<u8>) {
    for variable in [variable::POSITION, variable::SPEED].into_iter().chain(also) {
        request.get(domain, variable, id);
    }
}

fn read_state(reply: &mut Reply, domain: u8, id: &str) -> Decoded<Option<Vehicle>> {
    let (x, y) = reply.answer(domain, variable::POSITION, id)?.position()?;
    let speed_mps = reply.answer(domain, variable::SPEED, id)?.double()?;
    let vehicle = || Vehicle {
        id: id.to_owned(),
        position: Vec2::new(x, y),
        speed_mps,
        class: None,
        looks: [0.0; 4],
    };
    Ok((![x, y, speed_mps].contains(&NO_VALUE)).then(vehicle))
}
