//! The loop's view of a routing protocol: one instance of it on every node.

use super::ledger::Ledger;
use super::packet::Packet;
use super::world::World;
use super::{NodeId, Time};
use std::any::Any;

/// A frame as the loop passes it on, its message's type erased.
#[derive(Clone, Copy)]
pub(crate) struct AnyFrame<'a> {
    pub from: NodeId,
    pub to: Option<NodeId>,
    pub message: &'a dyn Any,
    pub packet: Option<&'a Packet>,
}

/// What no node can meet again, and so need not remember. It is for freeing memory only: acting on
/// it would be knowledge that did not come over the air.
///
/// Other crates cannot name this type, so it is no part of the public interface.
#[derive(Clone, Copy)]
pub struct Past<'a> {
    pub(crate) now: Time,
    pub(super) ledger: &'a Ledger,
}

impl Past<'_> {
    /// Whether the last copy of a packet is gone.
    pub(crate) fn has_ended(self, packet: u64) -> bool {
        self.ledger.has_ended(packet)
    }
}

/// Calls for a node that is absent are ignored.
pub(crate) trait Agents {
    fn start(&mut self, world: &mut World, node: NodeId);
    fn stop(&mut self, node: NodeId);
    fn on_send(&mut self, world: &mut World, node: NodeId, packet: Packet);
    /// `receivers` decoded the frame, whether or not it was addressed to them.
    fn on_frame(&mut self, world: &mut World, frame: AnyFrame<'_>, receivers: &[NodeId]);
    fn on_transmit_result(&mut self, world: &mut World, frame: AnyFrame<'_>, success: bool);
    fn on_timer(&mut self, world: &mut World, key: u32);
    fn forget(&mut self, nodes: &[NodeId], past: Past<'_>);
}
