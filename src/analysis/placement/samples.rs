//! The stand-in's data: senders at many moments, and each one's way to every candidate.

use super::lookout::{Lookout, View};
use super::moments::Moments;
use super::problem::{Problem, is_running};
use super::way::Way;
use crate::app::Rate;
use crate::base::{NodeId, RANDOM, Vec2, interrupt, random};
use crate::mobility::Step;
use crate::network::nodes::Equipment;
use crate::run::Stage;
use anyhow::Result;

/// Where few vehicles are equipped, a moment serves several times, with other vehicles each time.
const MOST_DRAWS: f64 = 8.0;
/// What a saturating flow weighs beside others, in packets per second.
const SATURATING_RATE: f64 = 500.0;

pub(super) struct Samples {
    pub senders: Vec<Sender>,
    /// By candidate.
    pub places: Vec<Vec2>,
    /// By candidate, then by sender.
    pub ways: Vec<Vec<Way>>,
}

/// One node at one moment.
pub(super) struct Sender {
    pub place: Vec2,
    /// Packets per second to the nearest unit.
    pub rate: f32,
    /// The nearest of the scenario's own units, and the way there.
    pub kept: Option<(Vec2, Way)>,
}

/// The radio among the scenario's nodes, all candidates, and all vehicles that might be equipped.
pub(super) struct Sampler<'a> {
    problem: &'a Problem,
    stage: Stage,
}

impl<'a> Sampler<'a> {
    pub fn new(problem: &'a Problem, on_tracing: &mut dyn FnMut(f64)) -> Result<Self> {
        let mut scenario = problem.with_sites(&Vec::from_iter(0..problem.candidates.len()), 0);
        scenario.mobility.equipped = 1.0;
        Ok(Self { problem, stage: problem.rehearsal.stage(&scenario, on_tracing)? })
    }

    /// Adds about `wanted` senders to `samples`.
    pub fn add(
        &self,
        moments: &Moments,
        wanted: usize,
        samples: &mut Samples,
        on_progress: &mut dyn FnMut(f64),
    ) -> Result<()> {
        let share = self.problem.scenario.mobility.equipped;
        let mut lookout = Lookout::new(&self.stage, moments.seed);
        lookout.nodes.admit(&moments.vehicles)?;
        let may_be_equipped =
            moments.vehicles.iter().filter(|it| lookout.nodes.equipment.equips(it));
        let vehicles: Vec<_> = may_be_equipped.collect();
        let draws = (1.0 / share).round().min(MOST_DRAWS) as usize;
        let members = (moments.mean_fleet() * share * draws as f64).max(1.0);
        // Paths cost the same however few of the members send.
        let effort = if self.problem.flows().all(|flow| flow.names().count() > 0) { 4 } else { 1 };
        let count = ((effort * wanted) as f64 / members).ceil() as usize;
        let (count, every) =
            (count.min(moments.steps.len()), (members / wanted as f64).ceil() as usize);
        let first_vehicle = lookout.nodes.scripted().len();
        for (done, step) in moments.spread(count).enumerate() {
            on_progress(done as f64 / count as f64);
            let view = lookout.survey(step, self.problem.scenario.nodes.len()..first_vehicle)?;
            for draw in 0..draws {
                let seed = random::mix(moments.seed, &format!("{done} {draw}"));
                let equipment = Equipment { seed, share, ..lookout.nodes.equipment.clone() };
                let is_member = |node: &NodeId| match node.index().checked_sub(first_vehicle) {
                    Some(vehicle) => equipment.equips(vehicles[vehicle]),
                    None => node.index() < self.problem.scenario.nodes.len(),
                };
                let members: Vec<_> = view.present.iter().copied().filter(is_member).collect();
                let rates = self.rates(step, &members, lookout.nodes.names(), every);
                self.add_team(&view, &members, &rates, samples)?;
            }
        }
        Ok(())
    }

    /// What each member sends at this moment. Of a crowd, one in `every` stands for all.
    fn rates(
        &self,
        step: &Step,
        members: &[NodeId],
        names: &[String],
        every: usize,
    ) -> Vec<(NodeId, f32)> {
        let scenario = &self.problem.scenario;
        let first = if scenario.mobility.has_vehicles() { scenario.nodes.len() } else { 0 };
        let crowd = members.partition_point(|node| node.index() < first)..members.len();
        let mut rates = vec![0.0; members.len()];
        for flow in self.problem.flows().filter(|flow| is_running(flow, step)) {
            let rate = match flow.rate {
                Rate::PerSecond(_) => flow.packets_per_s(),
                Rate::Saturate => SATURATING_RATE * flow.count as f64,
            };
            if flow.is_from_all || flow.from == RANDOM {
                let each = if flow.is_from_all { rate } else { rate / crowd.len() as f64 };
                crowd.clone().step_by(every).for_each(|at| rates[at] += each * every as f64);
            } else if let Some(at) = members.iter().position(|it| names[it.index()] == flow.from) {
                rates[at] += rate;
            }
        }
        let sending = members.iter().zip(rates).filter(|(_, rate)| *rate > 0.0);
        sending.map(|(&node, rate)| (node, rate as f32)).collect()
    }

    fn add_team(
        &self,
        view: &View,
        members: &[NodeId],
        rates: &[(NodeId, f32)],
        samples: &mut Samples,
    ) -> Result<()> {
        let senders: Vec<_> = rates.iter().map(|&(node, _)| node).collect();
        let mut team = view.team(members, self.problem.relays());
        let kept = members.iter().copied().filter(|&node| self.problem.is_kept_unit(node));
        let kept = team.ways_to_nearest(&senders, &kept.collect::<Vec<_>>());
        samples.senders.extend(rates.iter().map(|&(node, rate)| Sender {
            place: view.place(node),
            rate,
            kept: kept.get(&node).map(|&(unit, way)| (view.place(unit), way)),
        }));
        for (node, ways) in (self.problem.scenario.nodes.len() as u32..).zip(&mut samples.ways) {
            interrupt::check()?;
            if ways.capacity() < ways.len() + senders.len() {
                // Doubling would waste much of the largest thing in memory.
                ways.reserve_exact(senders.len() + ways.len() / 4);
            }
            ways.extend(team.ways(&senders, NodeId(node)));
        }
        Ok(())
    }
}

impl Samples {
    pub fn new(places: Vec<Vec2>) -> Self {
        Self { senders: Vec::new(), ways: vec![Vec::new(); places.len()], places }
    }
}
