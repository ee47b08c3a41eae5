//! Traffic from a running SUMO.

#[cfg(all(test, target_os = "linux"))]
mod orphan_tests;
#[cfg(test)]
mod tests;

use super::{Mobility, Roster, Snapshot, sizes};
use crate::base::{Time, interrupt::unless_signalled};
use crate::sumo::Launch;
use crate::traci::{Client, PendingCensus};
use anyhow::{Context, Result};
use std::time::Duration;
use tokio::runtime::Runtime;

/// Which SUMO to take the traffic from.
#[derive(Clone, Debug)]
pub(crate) enum LiveSource {
    Launch(Launch),
    /// `address` is `HOST:PORT`. Without a time-out, SUMO may pause for ever.
    Attach {
        address: String,
        timeout: Option<Duration>,
    },
}

/// Drives SUMO from synchronous code. SUMO computes the next step while the caller works.
pub(crate) struct LiveSumo {
    traffic: Traffic,
    runtime: Runtime,
}

struct Traffic {
    client: Client,
    roster: Roster,
    persons: bool,
    /// SUMO waits at each snapshot, open to commands, until the next is asked for.
    rests: bool,
    /// `None` before the first step and after the last.
    pending: Option<PendingCensus>,
}

impl LiveSumo {
    /// Returns once SUMO has loaded. With `persons`, snapshots also hold those who are on foot.
    pub fn start(source: &LiveSource, persons: bool) -> Result<Self> {
        let runtime = (tokio::runtime::Builder::new_current_thread().enable_all().build())
            .context("cannot start the runtime for SUMO's socket")?;
        let client = wait_for(&runtime, async {
            match source {
                LiveSource::Launch(launch) => launch.start().await,
                LiveSource::Attach { address, timeout } => Client::connect(address, *timeout).await,
            }
        })?;
        let traffic =
            Traffic { client, roster: Roster::default(), persons, rests: false, pending: None };
        Ok(Self { traffic, runtime })
    }

    /// With `rests`, SUMO does not run ahead, which [`Self::control`] needs.
    pub fn resting(mut self, rests: bool) -> Self {
        self.traffic.rests = rests;
        self
    }

    /// Talks to a SUMO that rests at the latest snapshot.
    pub(super) fn control<T>(
        &mut self,
        talk: impl AsyncFnOnce(&mut Client) -> Result<T>,
    ) -> Result<T> {
        wait_for(&self.runtime, talk(&mut self.traffic.client))
    }

    pub fn sumo_version(&self) -> &str {
        self.traffic.client.sumo_version()
    }

    /// SUMO's `end`. The last snapshot is the last step before it.
    pub fn end(&self) -> Option<Time> {
        self.traffic.client.end()
    }
}

impl Mobility for LiveSumo {
    fn next_snapshot(&mut self) -> Result<Option<Snapshot>> {
        wait_for(&self.runtime, self.traffic.next_snapshot())
    }

    fn sumo(&mut self) -> Option<&mut LiveSumo> {
        Some(self)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        wait_for(&self.runtime, self.traffic.client.close())
    }
}

impl Traffic {
    async fn next_snapshot(&mut self) -> Result<Option<Snapshot>> {
        let pending = match self.pending.take() {
            Some(pending) => pending,
            None if self.client.is_over() => return Ok(None),
            None => {
                self.client.step().await?;
                self.request_census().await?
            }
        };
        let has_stepped = pending.then_step;
        let census = self.client.receive_census(pending).await?;
        for vehicle in census.vehicles {
            let (position, speed_mps) = (vehicle.position, Some(vehicle.speed_mps));
            self.roster.add(&vehicle.id, || vehicle.class, position, speed_mps);
            let [length_m, width_m, height_m, angle] = vehicle.looks;
            self.roster.measure(&vehicle.id, || {
                (sizes::checked([length_m, width_m, height_m]), Some(angle))
            });
        }
        if has_stepped {
            self.pending = Some(self.request_census().await?);
        }
        for person in census.pedestrians {
            self.roster.add_person(&person.id, person.position, Some(person.speed_mps));
        }
        self.roster.snapshot(census.time).map(Some)
    }

    /// Asks for the present state and, in the same message, for the step after it.
    async fn request_census(&mut self) -> Result<PendingCensus> {
        let then_step = !self.rests && !self.client.is_over();
        self.client.request_census(self.persons, |id| !self.roster.knows(id), then_step).await
    }
}

fn wait_for<T>(runtime: &Runtime, work: impl Future<Output = Result<T>>) -> Result<T> {
    runtime.block_on(unless_signalled(work))?
}
