//! A packet-level run that shows how often each kind of [`Way`] is in time.

use super::chances::Tally;
use super::lookout::Lookout;
use super::problem::{Problem, is_running};
use super::way::Way;
use crate::base::{NodeId, Time, interrupt};
use crate::engine::Simulation;
use crate::mobility::Step;
use crate::network::records::PacketRecord;
use crate::radio::SharedLinks;
use crate::run::Stage;
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// A packet is taken to meet the links of at most this long before it was sent.
const LOOK_INTERVAL: Time = Time::from_millis(500);
/// More would teach little.
const MOST_PACKETS: usize = 20_000;

pub(super) struct Pilot<'a> {
    problem: &'a Problem,
    simulation: Simulation,
    lookout: Lookout,
    lessons: Lessons<'a>,
}

struct Lessons<'a> {
    /// By moment and sender: the nearest unit, and the way there. Kept until its packets have ended.
    ways: BTreeMap<Time, FxHashMap<NodeId, (NodeId, Way)>>,
    deadline: Time,
    packets: usize,
    tally: &'a mut Tally,
}

impl<'a> Pilot<'a> {
    pub fn new(problem: &'a Problem, stage: &Stage, seed: u64, tally: &'a mut Tally) -> Self {
        let deadline = Time::from_secs(problem.scenario.deadline);
        Self {
            problem,
            simulation: stage.simulation(),
            lookout: Lookout::new(stage, seed),
            lessons: Lessons { ways: BTreeMap::new(), deadline, packets: 0, tally },
        }
    }

    pub fn advance(&mut self, step: &Step) -> Result<()> {
        if self.lessons.packets >= MOST_PACKETS {
            return Ok(());
        }
        let shared = SharedLinks::default();
        self.lookout.begin_step(step, &shared)?;
        let is_sending = self.problem.flows().any(|flow| is_running(flow, step));
        let mut now = step.start;
        while now < step.end {
            let end = self.lookout.begin_epoch(step, now);
            while now < end && is_sending {
                if self
                    .lessons
                    .ways
                    .last_key_value()
                    .is_none_or(|(&at, _)| now - at >= LOOK_INTERVAL)
                {
                    self.look(now);
                }
                now = end.min(now + LOOK_INTERVAL);
            }
            now = end;
        }
        let lessons = &mut self.lessons;
        self.simulation.advance(step, &shared, &mut |records, _| {
            lessons.learn(&std::mem::take(records).packets);
            interrupt::check()
        })
    }

    /// The new units do not count as relays here, since they cannot in the search.
    fn look(&mut self, now: Time) {
        let view = self.lookout.view(now);
        let (own, scripted) =
            (self.problem.scenario.nodes.len(), self.lookout.nodes.scripted().len());
        let is_new = |node: &NodeId| (own..scripted).contains(&node.index());
        let members: Vec<_> = view.present.iter().copied().filter(|node| !is_new(node)).collect();
        let units = view.present.iter().copied();
        let units: Vec<_> =
            units.filter(|node| is_new(node) || self.problem.is_kept_unit(*node)).collect();
        let ways = view.team(&members, self.problem.relays()).ways_to_nearest(&members, &units);
        self.lessons.ways.insert(now, ways);
    }

    pub fn finish(mut self) {
        // Where the pilot was cut short, the packets under way might yet have arrived.
        if self.lessons.packets < MOST_PACKETS {
            self.lessons.learn(&self.simulation.finish().records.packets);
        }
    }
}

impl Lessons<'_> {
    fn learn(&mut self, packets: &[PacketRecord]) {
        for PacketRecord { origin, fate, .. } in packets {
            // Records come in the order of sending.
            while self.ways.keys().nth(1).is_some_and(|&next| next <= origin.sent) {
                self.ways.pop_first();
            }
            let seen = self.ways.range(..=origin.sent).next_back();
            let seen = seen.and_then(|(_, ways)| ways.get(&origin.source));
            if let Some(&(_, way)) = seen.filter(|(unit, _)| *unit == origin.destination) {
                let delay = fate.delivery.map(|delivery| delivery.time - origin.sent);
                self.tally.add(way, delay.is_some_and(|delay| delay <= self.deadline));
                self.packets += 1;
            }
        }
    }
}
