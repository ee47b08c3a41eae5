//! Runs one instance of a protocol on every node, behind the loop's untyped interface.

use super::script::Session;
use super::upkeep::{Past, Round, Upkeep};
use super::{AnyFrame, AnyProtocol, Context, Frame, Packet, Protocol, TransmitResult};
use crate::base::prefetch::{NODES_THAT_FIT_THE_CACHE, prefetch};
use crate::base::{NodeId, slots::Slots};
use crate::network::world::World;
use std::sync::Arc;

/// Of nodes with a neighbour. The tables of more outgrow the processor's cache.
const PAIRS_THAT_FIT_THE_CACHE: usize = 4000;

/// Pending timers, each with its node and that node's life when it was set.
pub(super) type Timers<T> = Slots<(NodeId, u32, T)>;

pub(super) struct ProtocolInstances<P: Protocol> {
    settings: Arc<P::Settings>,
    /// Boxed, so that a vehicle that has left takes next to no memory.
    nodes: Vec<Option<Box<P>>>,
    timers: Timers<P::Timer>,
    chores: Chores<P>,
    pub session: Option<Arc<dyn Session>>,
}

type States<P> = [Option<Box<P>>];

/// A protocol's [`Upkeep`], if it has any.
pub(super) struct Chores<P: Protocol> {
    free: fn(&mut P, Past<'_>),
    prefetch: fn(&States<P>, Frame<'_, P::Message>, &[NodeId]),
}

impl<P: Protocol> Chores<P> {
    pub fn none() -> Self {
        Self { free: |_, _| {}, prefetch: |_, _, _| {} }
    }
}

impl<P: Upkeep> Chores<P> {
    pub fn own() -> Self {
        // All receivers get a round before any gets the next, so that their loads overlap.
        let prefetch = |states: &States<P>, frame: Frame<'_, P::Message>, receivers: &[NodeId]| {
            let states = || receivers.iter().filter_map(|node| states[node.index()].as_deref());
            states().for_each(|state| state.prefetch_for_frame(frame, Round::Addresses));
            states().for_each(|state| state.prefetch_for_frame(frame, Round::Entry));
        };
        Self { free: P::free_spent_memory, prefetch }
    }
}

impl<P: Protocol> ProtocolInstances<P> {
    pub fn new(settings: Arc<P::Settings>, chores: Chores<P>) -> Self {
        Self { settings, nodes: Vec::new(), timers: Timers::default(), chores, session: None }
    }

    fn with(
        &mut self,
        world: &mut World,
        node: NodeId,
        call: impl FnOnce(&mut P, &mut Context<'_, P>),
    ) {
        if let Some(protocol) = &mut self.nodes[node.index()] {
            call(
                protocol,
                &mut Context { world, settings: &self.settings, timers: &mut self.timers, node },
            );
        }
    }
}

impl<P: Protocol> AnyProtocol for ProtocolInstances<P> {
    fn start(&mut self, world: &mut World, node: NodeId) {
        self.nodes.resize_with(world.motion.node_count(), || None);
        let mut context =
            Context { world, settings: &*self.settings, timers: &mut self.timers, node };
        self.nodes[node.index()] = Some(Box::new(P::start(&mut context)));
    }

    fn stop(&mut self, node: NodeId) {
        self.nodes[node.index()] = None;
    }

    fn on_send(&mut self, world: &mut World, node: NodeId, packet: Packet) {
        self.with(world, node, |protocol, context| protocol.on_send(context, packet));
    }

    fn on_frame(&mut self, world: &mut World, frame: AnyFrame<'_>, receivers: &[NodeId]) {
        let Some(frame) = Frame::downcast(frame) else { return };
        let nodes = world.motion.present().len();
        if nodes > NODES_THAT_FIT_THE_CACHE {
            receivers
                .iter()
                .filter_map(|node| self.nodes[node.index()].as_deref())
                .for_each(prefetch);
            world.motion.prefetch_each(receivers);
        }
        if nodes * receivers.len() > PAIRS_THAT_FIT_THE_CACHE {
            (self.chores.prefetch)(&self.nodes, frame, receivers);
        }
        for &node in receivers {
            self.with(world, node, |protocol, context| match frame.to {
                Some(addressee) if addressee != node => protocol.on_overhear(context, frame),
                _ => protocol.on_receive(context, frame),
            });
        }
    }

    fn on_transmit_result(&mut self, world: &mut World, frame: AnyFrame<'_>, success: bool) {
        let Some(frame) = Frame::downcast(frame) else { return };
        let result = if success { TransmitResult::Sent } else { TransmitResult::Failed };
        self.with(world, frame.from, |protocol, context| {
            protocol.on_transmit_result(context, frame, result)
        });
    }

    fn forget(&mut self, nodes: &[NodeId], past: Past<'_>) {
        for node in nodes {
            if let Some(protocol) = &mut self.nodes[node.index()] {
                (self.chores.free)(protocol, past);
            }
        }
    }

    fn session(&self) -> Option<Arc<dyn Session>> {
        self.session.clone()
    }

    fn on_timer(&mut self, world: &mut World, key: u32) {
        let (node, life, timer) = self.timers.remove(key);
        if world.lives[node.index()] == life {
            self.with(world, node, |protocol, context| protocol.on_timer(context, timer));
        }
    }
}
