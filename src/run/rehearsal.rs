//! Traffic and simulations on one map that leave no result folder, for a search to learn from.

use super::{Options, Progress, Setup, places, setup, site::Site, traffic};
use crate::base::{SettingError, Vec2, files, interrupt};
use crate::engine::Simulation;
use crate::map::{Projection, Streets};
use crate::mobility::Step;
use crate::network::nodes::Nodes;
use crate::radio::{Blueprint, Model, Propagation, Scenery};
use crate::scenario::{NodeSettings, Scenario};
use anyhow::{Context, Result};
use std::path::Path;

/// The scenarios that it is given must share the map of the first.
pub(crate) struct Rehearsal(Site);

/// A scenario with its radio prepared.
pub(crate) struct Stage {
    setup: Setup,
    radio: Blueprint,
}

impl Rehearsal {
    pub fn new(scenario: &Scenario, options: &Options) -> Result<Self> {
        Site::load(scenario, options).map(Self)
    }

    pub fn scenery(&self) -> Scenery {
        self.0.scenery()
    }

    pub fn streets(&self) -> &Streets {
        &self.0.streets
    }

    pub fn projection(&self) -> Projection {
        self.0.projection()
    }

    /// Gives each node `x` and `y` in the map's metres, and fits the default fleet to the map.
    pub fn settle(&self, scenario: Scenario) -> Result<Scenario> {
        let Scenario { nodes, mobility, .. } = self.0.set_up(&scenario)?.scenario;
        Ok(Scenario { nodes, mobility, ..scenario })
    }

    /// `None` for a node without a position.
    pub fn locate(&self, node: &NodeSettings) -> Result<Option<Vec2>, SettingError> {
        places::on_map(&self.0, node.x.zip(node.y), node.lon.zip(node.lat))
    }

    pub fn radio_model(&self, scenario: &Scenario) -> Result<Option<Model>, SettingError> {
        Ok(self.0.resolve_radio(scenario)?.model)
    }

    /// `on_tracing` takes the share of the streets that the city radio has traced, if it has to.
    pub fn stage(&self, scenario: &Scenario, on_tracing: &mut dyn FnMut(f64)) -> Result<Stage> {
        let setups = [self.0.set_up(scenario)?];
        let (mut radios, ()) = setup::prepare_radios_during(&setups, || Ok(()), &mut |progress| {
            if let Progress::Tracing(share) = progress {
                on_tracing(share);
            }
        })?;
        let [setup] = setups;
        Ok(Stage { radio: radios.swap_remove(0), setup })
    }

    /// Plays the scenario's traffic to its end, without reactions.
    pub fn play(
        &self,
        scenario: &Scenario,
        on_step: &mut dyn FnMut(Step) -> Result<()>,
    ) -> Result<()> {
        let mut scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
        let played = self.play_in(scratch.path(), scenario, on_step);
        played
            .inspect_err(|error| scratch.disable_cleanup(files::is_named_in(error, scratch.path())))
    }

    fn play_in(
        &self,
        scratch: &Path,
        scenario: &Scenario,
        on_step: &mut dyn FnMut(Step) -> Result<()>,
    ) -> Result<()> {
        let (site, setup) = (&self.0, self.0.set_up(scenario)?);
        let mut traffic = traffic::prepare(scenario, site)?.start_alone(&setup, site, scratch)?;
        while let Some(step) = traffic.steps.next_step()? {
            interrupt::check()?;
            on_step(step)?;
        }
        traffic.finish().map(drop)
    }
}

impl Stage {
    /// Before any vehicle has appeared.
    pub fn nodes(&self) -> Nodes {
        self.setup.nodes.clone()
    }

    pub fn propagation(&self, seed: u64) -> Box<dyn Propagation> {
        self.radio.build(seed)
    }

    /// Of the first protocol.
    pub fn simulation(&self) -> Simulation {
        let protocol = (self.setup.scenario.configured[0].start)();
        Simulation::new(self.setup.parts(), &self.radio, protocol)
    }
}
