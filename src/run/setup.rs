//! A scenario with what its files and its map add, and each layer's share of it.

use super::Progress;
use crate::base::interrupt::POLL_INTERVAL;
use crate::map::Streets;
use crate::network::nodes::Nodes;
use crate::radio::{Blueprint, Mast, Scenery, Tracing};
use crate::{app::ApplicationSettings, engine::Parts, output::Interventions, scenario::Scenario};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};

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
            has_helpers: false,
            nodes: &self.nodes,
            roads: self.scenery.roads.clone(),
            walls: &self.scenery.walls,
        }
    }

    /// On a map that the city radio meets for the first time, this takes seconds or minutes.
    pub fn prepare_radio(&self, tracing: &Tracing) -> anyhow::Result<Blueprint> {
        let masts =
            self.scenario.nodes.iter().zip(self.nodes.scripted()).map(|(node, scripted)| Mast {
                place: node.stands_still().then_some(scripted.track.origin),
                height_m: node.height_m(),
            });
        Blueprint::new(&self.scenario.radio, &self.scenery, &masts.collect::<Vec<_>>(), tracing)
    }

    pub fn interventions(&self) -> Interventions {
        Interventions {
            has_incidents: !self.scenario.incidents.is_empty(),
            steers: self.scenario.steers(),
            holds_density: self.scenario.mobility.generates_routes(),
        }
    }
}

/// Prepares each setup's radio on another thread, while this one does `work`.
pub(super) fn prepare_radios_during<T>(
    setups: &[Setup],
    work: impl FnOnce() -> anyhow::Result<T>,
    on_progress: &mut dyn FnMut(Progress),
) -> anyhow::Result<(Vec<Blueprint>, T)> {
    let (tracing, (sender, receiver)) = (&Tracing::default(), mpsc::channel());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let radios = setups.iter().map(|setup| setup.prepare_radio(tracing));
            _ = sender.send(radios.collect::<anyhow::Result<_>>());
        });
        let done = work().inspect_err(|_| tracing.call_off())?;
        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(radios) => return Ok((radios?, done)),
                Err(RecvTimeoutError::Disconnected) => anyhow::bail!("preparing the radio crashed"),
                Err(RecvTimeoutError::Timeout) => tracing
                    .share_done()
                    .into_iter()
                    .map(Progress::Tracing)
                    .for_each(&mut *on_progress),
            }
        }
    })
}
