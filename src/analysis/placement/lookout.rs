//! Asks the scenario's own radio who hears whom.

use super::{mesh::Mesh, way::Way};
use crate::base::{NodeId, Time, Vec2, interrupt, motion::Motion};
use crate::mobility::Step;
use crate::network::nodes::Nodes;
use crate::radio::{Propagation, SharedLinks};
use crate::run::Stage;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Follows the nodes and the radio as a simulation does, but sends nothing.
pub(super) struct Lookout {
    pub nodes: Nodes,
    motion: Motion,
    radio: Box<dyn Propagation>,
}

/// All nodes at one moment.
#[derive(Default)]
pub(super) struct View {
    /// In rising order.
    pub present: Vec<NodeId>,
    /// By node, as `links` is.
    places: Vec<Vec2>,
    /// Each with its margin.
    links: Vec<Vec<(NodeId, f32)>>,
}

/// Some of a view's nodes, which alone send and relay.
pub(super) struct Team<'a> {
    view: &'a View,
    /// By node.
    member_of: Vec<Option<u32>>,
    mesh: Mesh,
}

impl Lookout {
    pub fn new(stage: &Stage, seed: u64) -> Self {
        Self { nodes: stage.nodes(), motion: Motion::default(), radio: stage.propagation(seed) }
    }

    pub fn begin_step(&mut self, step: &Step, shared: &SharedLinks) -> anyhow::Result<()> {
        self.nodes.admit(&step.newcomers)?;
        step.crashes.iter().for_each(|crash| _ = self.nodes.equip(crash));
        self.radio.begin_step(step.start, &mut self.nodes.vehicles(step), shared);
        Ok(())
    }

    /// Gives the end of the epoch.
    pub fn begin_epoch(&mut self, step: &Step, start: Time) -> Time {
        let end = self.nodes.epoch_end(step, start);
        self.motion.begin_epoch(start, end, self.nodes.tracks(step, start));
        self.radio.begin_epoch(&self.motion);
        end
    }

    /// `now` must be in the epoch.
    pub fn view(&mut self, now: Time) -> View {
        let mut view = View::default();
        self.add_to(&mut view, now, |_| true);
        view
    }

    /// The view at the start of `step`, in which the nodes numbered `candidates` will not relay.
    ///
    /// The radio works out all pairs, so they appear in batches no larger than the fleet.
    pub fn survey(&mut self, step: &Step, candidates: Range<usize>) -> anyhow::Result<View> {
        const SMALLEST_BATCH: usize = 100;
        let batches = candidates.len().div_ceil(step.vehicles.len().max(SMALLEST_BATCH));
        let (mut view, is_candidate) =
            (View::default(), |node: NodeId| candidates.contains(&node.index()));
        for batch in 0..batches {
            interrupt::check()?;
            self.begin_step(step, &SharedLinks::default())?;
            let tracks = self.nodes.tracks(step, step.start);
            let tracks =
                tracks.filter(|&(node, _)| !is_candidate(node) || node.index() % batches == batch);
            self.motion.begin_epoch(step.start, self.nodes.epoch_end(step, step.start), tracks);
            self.radio.begin_epoch(&self.motion);
            self.add_to(&mut view, step.start, |node| batch == 0 || is_candidate(node));
        }
        view.present.sort_unstable();
        Ok(view)
    }

    fn add_to(&mut self, view: &mut View, now: Time, is_chosen: impl Fn(NodeId) -> bool) {
        view.places.resize(self.motion.node_count(), Vec2::ZERO);
        view.links.resize(self.motion.node_count(), Vec::new());
        for &node in self.motion.present().iter().filter(|&&node| is_chosen(node)) {
            view.present.push(node);
            view.places[node.index()] = self.motion.position(node, now);
            self.radio.margins(&self.motion, node, now, &mut view.links[node.index()]);
        }
    }
}

impl View {
    pub fn place(&self, node: NodeId) -> Vec2 {
        self.places[node.index()]
    }

    /// Where a flow to the nearest unit goes from `sender`.
    pub fn nearest(&self, units: &[NodeId], sender: NodeId) -> Option<NodeId> {
        let distance = |unit| self.place(unit).distance_squared(self.place(sender));
        let others = units.iter().copied().filter(|&unit| unit != sender);
        others.min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    }

    pub fn team(&self, members: &[NodeId], relays: bool) -> Team<'_> {
        let mut member_of = vec![None; self.places.len()];
        (0..).zip(members).for_each(|(member, node)| member_of[node.index()] = Some(member));
        let links_of = |member: usize| {
            let links = if relays { &self.links[members[member].index()][..] } else { &[] };
            to_members(links, &member_of)
        };
        let mesh = Mesh::new(members.iter().map(|&node| self.place(node)).collect(), links_of);
        Team { view: self, member_of, mesh }
    }
}

fn to_members(
    links: &[(NodeId, f32)],
    member_of: &[Option<u32>],
) -> impl Iterator<Item = (u32, f32)> {
    links.iter().filter_map(|&(node, margin)| Some((member_of[node.index()]?, margin)))
}

impl Team<'_> {
    /// The way of each of `senders`, who must be members.
    pub fn ways(&mut self, senders: &[NodeId], unit: NodeId) -> impl Iterator<Item = Way> {
        let Self { view, member_of, mesh } = self;
        mesh.turn_to(view.place(unit), to_members(&view.links[unit.index()], member_of));
        senders.iter().filter_map(|node| Some(mesh.way_from(member_of[node.index()]? as usize)))
    }

    /// The nearest of `units` to each of `senders` that has one, and the way there.
    pub fn ways_to_nearest(
        &mut self,
        senders: &[NodeId],
        units: &[NodeId],
    ) -> FxHashMap<NodeId, (NodeId, Way)> {
        let pair = |&sender: &NodeId| Some((self.view.nearest(units, sender)?, sender));
        let mut pairs: Vec<_> = senders.iter().filter_map(pair).collect();
        pairs.sort_unstable();
        let mut found = FxHashMap::default();
        for cell in pairs.chunk_by(|a, b| a.0 == b.0) {
            let (unit, senders) = (cell[0].0, Vec::from_iter(cell.iter().map(|pair| pair.1)));
            let ways = self.ways(&senders, unit).map(|way| (unit, way));
            found.extend(senders.iter().copied().zip(ways));
        }
        found
    }
}
