//! Carries out what applications ask of their own vehicles.

use super::unless_refused;
use crate::base::Time;
use crate::traci::Client;
use anyhow::{Context, Result};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// What a driver assumes for a road to be avoided: more than any detour takes.
const BLOCKED_TRAVEL_TIME: Time = Time::from_millis(86_400_000);

pub(crate) struct Command {
    pub vehicle: String,
    pub action: Action,
}

pub(crate) enum Action {
    SetSpeed(Option<f64>),
    SlowDown { speed_mps: f64, duration: Time },
    Avoid { edge: String },
    StopAvoiding { edge: String },
}

#[derive(Default)]
pub(super) struct Reactions {
    pub waiting: Vec<Command>,
    pub rerouted: FxHashMap<String, Time>,
    held_at_speed: BTreeSet<String>,
}

impl Reactions {
    pub fn forget(&mut self, arrived: &[String]) {
        self.waiting.retain(|command| !arrived.contains(&command.vehicle));
        for vehicle in arrived {
            self.held_at_speed.remove(vehicle);
        }
    }

    pub async fn carry_out(&mut self, client: &mut Client, now: Time) -> Result<()> {
        for Command { vehicle, action } in std::mem::take(&mut self.waiting) {
            unless_refused(self.act(client, &vehicle, action, now).await)
                .with_context(|| format!("cannot steer vehicle {vehicle:?}"))?;
        }
        Ok(())
    }

    async fn act(
        &mut self,
        client: &mut Client,
        vehicle: &str,
        action: Action,
        now: Time,
    ) -> Result<()> {
        match action {
            Action::SetSpeed(speed_mps) => {
                match speed_mps {
                    Some(_) => self.held_at_speed.insert(vehicle.to_owned()),
                    None => self.held_at_speed.remove(vehicle),
                };
                client.set_speed(vehicle, speed_mps).await
            }
            Action::SlowDown { speed_mps, duration } => {
                client.slow_down(vehicle, speed_mps, duration).await
            }
            Action::StopAvoiding { edge } => client.forget_travel_time_for(vehicle, &edge).await,
            Action::Avoid { edge } => {
                client.set_travel_time_for(vehicle, &edge, BLOCKED_TRAVEL_TIME).await?;
                // SUMO would also shorten a route that never came near the edge, and the warning
                // would get the credit. The first edge is too late to avoid, the last impossible.
                let passes = |route: &[String]| match route {
                    [_, between @ .., _] => between.contains(&edge),
                    _ => false,
                };
                let before = client.route_ahead(vehicle).await?;
                if passes(&before) {
                    client.reroute(vehicle).await?;
                    if client.route_ahead(vehicle).await? != before {
                        self.rerouted.entry(vehicle.to_owned()).or_insert(now);
                    }
                }
                Ok(())
            }
        }
    }

    /// The run is over, so no application is left to do this.
    pub async fn release_speeds(&mut self, client: &mut Client) -> Result<()> {
        for vehicle in std::mem::take(&mut self.held_at_speed) {
            unless_refused(client.set_speed(&vehicle, None).await)?;
        }
        Ok(())
    }
}
