//! When flows send, and between which nodes.
//!
//! Random ends are drawn at the start of an epoch, from the traffic alone, so every protocol of a
//! run sees the same flows.

use super::settings::{FlowSettings, NEAREST_RSU, Rate};
use crate::base::motion::Motion;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, RANDOM, Time, Vec2};
use crate::link::wifi::Category;
use crate::network::nodes::ScriptedNode;
use crate::network::world::{Event, World};
use rand::seq::IndexedRandom;
use rustc_hash::{FxHashMap, FxHashSet};

/// Packets that a saturating flow keeps at its source: one on the air and one behind it.
const SATURATING_BACKLOG: usize = 2;
/// How often a saturating flow looks whether its missing end has appeared.
const SATURATING_RECHECK: Time = Time::from_millis(10);

pub(crate) struct Flows {
    flows: Vec<Flow>,
    /// Names that flows use, and their nodes once they have appeared.
    named: FxHashMap<String, Option<NodeId>>,
    names_learnt: usize,
    roadside_units: Vec<NodeId>,
    /// Random ends are vehicles if there is traffic, and scripted nodes otherwise.
    first_candidate: NodeId,
    random: Stream,
}

struct Flow {
    settings: FlowSettings,
    start: Time,
    stop: Time,
    /// Source and destination, where they are known.
    ends: [Option<NodeId>; 2],
    due_count: u64,
    skipped_count: u64,
}

impl Flow {
    fn end_name(&self, end: usize) -> &str {
        [&self.settings.from, &self.settings.to][end]
    }
}

impl Flows {
    pub fn new(
        tables: &[FlowSettings],
        scripted: &[ScriptedNode],
        has_vehicles: bool,
        seed: u64,
        world: &mut World,
    ) -> Self {
        let mut flows = Vec::new();
        for settings in tables {
            let (gap_s, backlog) = match settings.rate {
                Rate::PerSecond(rate) => (1.0 / rate, 1),
                Rate::Saturate => (0.0, SATURATING_BACKLOG),
            };
            for copy in 0..settings.count {
                let start =
                    Time::from_secs(settings.start + gap_s * copy as f64 / settings.count as f64);
                let stop = settings.stop.map_or(Time::NEVER, Time::from_secs);
                for _ in 0..backlog {
                    world.events.push(start, Event::Flow(flows.len() as u32));
                }
                let settings = settings.clone();
                flows.push(Flow {
                    settings,
                    start,
                    stop,
                    ends: [None; 2],
                    due_count: 0,
                    skipped_count: 0,
                });
            }
        }
        let names = tables.iter().flat_map(|table| [&table.from, &table.to]);
        Self {
            flows,
            named: names
                .filter(|name| ![RANDOM, NEAREST_RSU].contains(&name.as_str()))
                .map(|name| (name.clone(), None))
                .collect(),
            names_learnt: 0,
            roadside_units: roadside_units(scripted),
            first_candidate: NodeId(if has_vehicles { scripted.len() as u32 } else { 0 }),
            random: random::stream(seed, "flows"),
        }
    }

    /// `names` holds every node so far, by index.
    pub fn learn_names(&mut self, names: &[String]) {
        let mut learnt_any = false;
        for (index, name) in names.iter().enumerate().skip(self.names_learnt) {
            if let Some(node) = self.named.get_mut(name) {
                *node = Some(NodeId(index as u32));
                learnt_any = true;
            }
        }
        self.names_learnt = names.len();
        for flow in self.flows.iter_mut().filter(|_| learnt_any) {
            for end in 0..2 {
                if let Some(&node) = self.named.get(flow.end_name(end)) {
                    flow.ends[end] = node;
                }
            }
        }
    }

    /// Draws the random ends that are missing or have left.
    pub fn begin_epoch(&mut self, motion: &Motion) {
        let present = motion.present();
        let candidates = &present[present.partition_point(|&node| node < self.first_candidate)..];
        let mut taken: Option<FxHashSet<NodeId>> = None;
        for index in 0..self.flows.len() {
            for end in 0..2 {
                let flow = &self.flows[index];
                let running = flow.start < motion.end && flow.stop > motion.start;
                let filled = flow.ends[end].is_some_and(|node| motion.is_present(node));
                if filled || !running || flow.end_name(end) != RANDOM {
                    continue;
                }
                let other_end = flow.ends[1 - end];
                let taken = taken.get_or_insert_with(|| {
                    let unfinished = self.flows.iter().filter(|flow| flow.stop > motion.start);
                    unfinished.flat_map(|flow| flow.ends).flatten().collect()
                });
                // A node serves two flows only when there are too few nodes.
                let mut choices = candidates.to_vec();
                choices.retain(|node| !taken.contains(node));
                if choices.is_empty() {
                    choices.extend(candidates.iter().filter(|&&node| Some(node) != other_end));
                }
                let drawn = choices.choose(&mut self.random).copied();
                taken.extend(drawn);
                self.flows[index].ends[end] = drawn;
            }
        }
    }

    /// Schedules the flow's next packet, and gives this one's ends if both are there.
    pub fn on_due(&mut self, world: &mut World, index: usize) -> Option<[NodeId; 2]> {
        if world.now >= self.flows[index].stop {
            return None;
        }
        let ends = self.present_ends(&self.flows[index], &world.motion, world.now);
        let flow = &mut self.flows[index];
        flow.due_count += 1;
        flow.skipped_count += u64::from(ends.is_none());
        let next = match flow.settings.rate {
            Rate::PerSecond(rate) => {
                Some(flow.start + Time::from_secs(flow.due_count as f64 / rate))
            }
            Rate::Saturate => ends.is_none().then_some(world.now + SATURATING_RECHECK),
        };
        if let Some(next) = next {
            world.events.push(next, Event::Flow(index as u32));
        }
        ends
    }

    fn present_ends(&self, flow: &Flow, motion: &Motion, now: Time) -> Option<[NodeId; 2]> {
        let source = flow.ends[0].filter(|&node| motion.is_present(node))?;
        let is_other = |node: &NodeId| motion.is_present(*node) && *node != source;
        let destination = if flow.settings.to == NEAREST_RSU {
            nearest(&self.roadside_units, source, motion, now)
        } else {
            flow.ends[1].filter(is_other)
        };
        Some([source, destination?])
    }

    /// The flow number of an application's packets, which follows those of the flows.
    pub fn number_for(&self, application: usize) -> usize {
        self.flows.len() + application
    }

    pub fn packet_kind(&self, index: usize) -> (u32, Category) {
        let settings = &self.flows[index].settings;
        (settings.size, settings.category)
    }

    /// A packet has left the source, so a saturating flow sends another.
    pub fn replenish(&self, world: &mut World, index: usize, not_before: Time) {
        if self.flows.get(index).is_some_and(|flow| flow.settings.rate == Rate::Saturate) {
            world.events.push(not_before.max(world.now), Event::Flow(index as u32));
        }
    }

    /// Says which flows sent less than they were set to, and why.
    pub fn warnings(&self) -> Vec<String> {
        let mut unseen: Vec<_> = self.named.iter().filter(|(_, node)| node.is_none()).collect();
        unseen.sort();
        let mut warnings: Vec<_> = unseen
            .into_iter()
            .map(|(name, _)| format!("a flow names {name:?}, but no vehicle or node of that name appeared, so it sent nothing"))
            .collect();
        let mut report = |what: &str, applies: fn(&Flow) -> bool| {
            let mut flows = self.flows.iter().enumerate().filter(|(_, flow)| applies(flow));
            if let Some((index, Flow { settings: FlowSettings { from, to, .. }, .. })) =
                flows.next()
            {
                let others = match flows.count() {
                    0 => String::new(),
                    count => format!(" and {count} more"),
                };
                warnings.push(format!("flow {index} ({from:?} to {to:?}){others} {what}"));
            }
        };
        report(
            "sent nothing: its first packet was due after `stop` or the end of the run",
            |flow| flow.due_count == 0,
        );
        report("paused while source or destination was not on the road", |flow| {
            flow.skipped_count > 0
        });
        warnings
    }
}

/// The scenario's nodes that stand still, in rising order.
pub(super) fn roadside_units(scripted: &[ScriptedNode]) -> Vec<NodeId> {
    let nodes = (0..).map(NodeId).zip(scripted);
    nodes.filter(|(_, node)| node.track.velocity == Vec2::ZERO).map(|(id, _)| id).collect()
}

/// Of the `units` that are present, the nearest to `source` other than itself.
pub(super) fn nearest(
    units: &[NodeId],
    source: NodeId,
    motion: &Motion,
    now: Time,
) -> Option<NodeId> {
    let distance = |unit| motion.position(unit, now).distance_squared(motion.position(source, now));
    let others = units.iter().copied().filter(|&unit| motion.is_present(unit) && unit != source);
    others.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
}
