//! Takes a radio's scout through the steps and epochs that a [`super::Simulation`] goes through.

use crate::base::motion::Motion;
use crate::mobility::Step;
use crate::network::nodes::Nodes;
use crate::radio::{Scout, SharedLinks};

pub(crate) struct Scouting {
    scout: Scout,
    nodes: Nodes,
    motion: Motion,
}

impl Scouting {
    pub fn new(scout: Scout, nodes: &Nodes) -> Self {
        Self { scout, nodes: nodes.clone(), motion: Motion::default() }
    }

    pub fn advance(&mut self, step: &Step, links: &SharedLinks) -> anyhow::Result<()> {
        let Self { scout, nodes, motion } = self;
        nodes.admit(&step.newcomers)?;
        step.crashes.iter().for_each(|crash| _ = nodes.equip(crash));
        scout.begin_step(step.start, &mut nodes.vehicles(step));
        while motion.end < step.end {
            let start = motion.end;
            motion.begin_epoch(start, nodes.epoch_end(step, start), nodes.tracks(step, start));
            scout.explore(motion, links)?;
        }
        Ok(())
    }
}
