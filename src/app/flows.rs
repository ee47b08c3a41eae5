//! When flows send, and between which nodes.
//!
//! Random ends are drawn at the start of an epoch, from the traffic alone, so every protocol of a
//! run sees the same flows.

use super::senders::Senders;
use super::settings::{FlowSettings, NEAREST_RSU, Rate};
use crate::base::motion::Motion;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, RANDOM, Time, Vec2};
use crate::link::Category;
use crate::network::nodes::ScriptedNode;
use crate::network::packet::Origin;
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
    seed: u64,
}

struct Flow {
    settings: FlowSettings,
    start: Time,
    stop: Time,
    /// Source and destination, where they are known.
    ends: [Option<NodeId>; 2],
    /// Empty unless it is from `"all"`.
    senders: Senders,
    due_count: u64,
    skipped_count: u64,
}

impl Flow {
    fn end_name(&self, end: usize) -> &str {
        [&self.settings.from, &self.settings.to][end]
    }

    /// The events that each source has scheduled at any time.
    fn backlog(&self) -> usize {
        if self.settings.rate == Rate::Saturate { SATURATING_BACKLOG } else { 1 }
    }

    fn runs_in(&self, motion: &Motion) -> bool {
        self.start < motion.end && self.stop > motion.start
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
            let gap_s = match settings.rate {
                Rate::PerSecond(rate) => 1.0 / rate,
                Rate::Saturate => 0.0,
            };
            for copy in 0..settings.count {
                let start =
                    Time::from_secs(settings.start + gap_s * copy as f64 / settings.count as f64);
                let stop = settings.stop.map_or(Time::NEVER, Time::from_secs);
                let flow = Flow {
                    settings: settings.clone(),
                    start,
                    stop,
                    ends: [None; 2],
                    senders: Senders::default(),
                    due_count: 0,
                    skipped_count: 0,
                };
                for _ in 0..if settings.is_from_all { 0 } else { flow.backlog() } {
                    world.events.push(start, event(flows.len(), None));
                }
                flows.push(flow);
            }
        }
        let names = tables.iter().flat_map(FlowSettings::names);
        Self {
            flows,
            named: names.map(|name| (name.clone(), None)).collect(),
            names_learnt: 0,
            roadside_units: roadside_units(scripted),
            first_candidate: NodeId(if has_vehicles { scripted.len() as u32 } else { 0 }),
            random: random::stream(seed, "flows"),
            seed,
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

    /// `names` holds every node so far, by index.
    pub fn begin_epoch(&mut self, world: &mut World, names: &[String]) {
        self.draw_ends(&world.motion);
        for index in 0..self.flows.len() {
            if self.is_from_all(index) && self.flows[index].runs_in(&world.motion) {
                self.enrol_senders(world, index, names);
            }
        }
    }

    fn candidates<'a>(&self, motion: &'a Motion) -> &'a [NodeId] {
        let present = motion.present();
        &present[present.partition_point(|&node| node < self.first_candidate)..]
    }

    /// Starts those who are not sending yet, and draws a random destination for each that lacks one.
    fn enrol_senders(&mut self, world: &mut World, index: usize, names: &[String]) {
        let (motion, candidates) = (&world.motion, self.candidates(&world.motion));
        let flow = &mut self.flows[index];
        let (backlog, seed) = (flow.backlog(), random::split_mix(self.seed) ^ index as u64);
        for &source in candidates.iter().filter(|&&node| Some(node) != flow.ends[1]) {
            let sender = flow.senders.enrol(source, &names[source.index()], seed);
            let first = match flow.settings.rate {
                Rate::PerSecond(rate) => sender.next_beat(flow.start, rate, motion.start),
                Rate::Saturate => flow.start.max(motion.start),
            };
            for _ in std::mem::replace(&mut sender.scheduled, backlog)..backlog {
                world.events.push(first, event(index, Some(source)));
            }
            let has_destination = sender.destination.is_some_and(|node| motion.is_present(node));
            if flow.settings.to == RANDOM && !has_destination && candidates.len() > 1 {
                let mut draws = std::iter::from_fn(|| candidates.choose(&mut self.random).copied());
                sender.destination = draws.find(|&node| node != source);
            }
        }
    }

    /// Draws the random ends that are missing or have left.
    fn draw_ends(&mut self, motion: &Motion) {
        let candidates = self.candidates(motion);
        let mut taken: Option<FxHashSet<NodeId>> = None;
        for index in 0..self.flows.len() {
            for end in 0..2 {
                let flow = &self.flows[index];
                let is_drawn = flow.end_name(end) == RANDOM && !flow.settings.is_from_all;
                let filled = flow.ends[end].is_some_and(|node| motion.is_present(node));
                if filled || !flow.runs_in(motion) || !is_drawn {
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

    /// Schedules the flow's next packet, and gives this one's ends if both are there. A flow from
    /// `"all"` is due for one `sender` at a time.
    pub fn on_due(
        &mut self,
        world: &mut World,
        index: usize,
        sender: Option<NodeId>,
    ) -> Option<[NodeId; 2]> {
        if world.now >= self.flows[index].stop {
            return None;
        }
        if let Some(gone) = sender.filter(|&node| !world.motion.is_present(node)) {
            self.flows[index].senders.release(gone);
            return None;
        }
        let ends = self.present_ends(&self.flows[index], sender, &world.motion, world.now);
        let flow = &mut self.flows[index];
        flow.due_count += 1;
        flow.skipped_count += u64::from(ends.is_none());
        let next = match (flow.settings.rate, sender) {
            (Rate::PerSecond(rate), None) => {
                Some(flow.start + Time::from_secs(flow.due_count as f64 / rate))
            }
            (Rate::PerSecond(rate), Some(node)) => {
                let later = world.now + Time::from_nanos(1);
                Some(flow.senders.get(node).next_beat(flow.start, rate, later))
            }
            (Rate::Saturate, _) => ends.is_none().then_some(world.now + SATURATING_RECHECK),
        };
        if let Some(next) = next {
            world.events.push(next, event(index, sender));
        }
        ends
    }

    fn present_ends(
        &self,
        flow: &Flow,
        sender: Option<NodeId>,
        motion: &Motion,
        now: Time,
    ) -> Option<[NodeId; 2]> {
        let source = sender.or(flow.ends[0]).filter(|&node| motion.is_present(node))?;
        let is_other = |node: &NodeId| motion.is_present(*node) && *node != source;
        let destination = if flow.settings.to == NEAREST_RSU {
            nearest(&self.roadside_units, source, motion, now)
        } else {
            let own = sender.and_then(|node| flow.senders.get(node).destination);
            own.or(flow.ends[1]).filter(is_other)
        };
        Some([source, destination?])
    }

    /// The flow number of an application's packets, which follows those of the flows.
    pub fn number_for(&self, application: usize) -> usize {
        self.flows.len() + application
    }

    pub fn is_from_all(&self, index: usize) -> bool {
        self.flows.get(index).is_some_and(|flow| flow.settings.is_from_all)
    }

    pub fn packet_kind(&self, index: usize) -> (u32, Category) {
        let settings = &self.flows[index].settings;
        (settings.size, settings.category)
    }

    /// A packet has left the source, so a saturating flow sends another.
    pub fn replenish(&self, world: &mut World, origin: &Origin, not_before: Time) {
        if self.flows.get(origin.flow).is_some_and(|flow| flow.settings.rate == Rate::Saturate) {
            let sender = origin.shares_flow.then_some(origin.source);
            world.events.push(not_before.max(world.now), event(origin.flow, sender));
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
            |flow| flow.due_count == 0 && !flow.settings.is_from_all,
        );
        report("sent nothing: no equipped vehicle was on the road when a packet was due", |flow| {
            flow.due_count == 0 && flow.settings.is_from_all
        });
        report("paused while source or destination was not on the road", |flow| {
            flow.skipped_count > 0
        });
        warnings
    }
}

fn event(index: usize, sender: Option<NodeId>) -> Event {
    let flow = index as u32;
    sender.map_or(Event::Flow(flow), |source| Event::FlowFrom { flow, source })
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
