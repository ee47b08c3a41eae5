//! The loop's view of a routing protocol: one instance of it on every node.

use super::{Packet, Past, script::Session};
use crate::base::NodeId;
use crate::network::world::World;
use std::{any::Any, sync::Arc};

/// A frame as the loop passes it on, its message's type erased.
#[derive(Clone, Copy)]
pub(crate) struct AnyFrame<'a> {
    pub from: NodeId,
    pub to: Option<NodeId>,
    pub message: &'a dyn Any,
    pub packet: Option<&'a Packet>,
}

/// Calls for a node that is absent are ignored.
pub(crate) trait AnyProtocol {
    fn start(&mut self, world: &mut World, node: NodeId);
    fn stop(&mut self, node: NodeId);
    fn on_send(&mut self, world: &mut World, node: NodeId, packet: Packet);
    /// `receivers` decoded the frame, whether or not it was addressed to them.
    fn on_frame(&mut self, world: &mut World, frame: AnyFrame<'_>, receivers: &[NodeId]);
    fn on_transmit_result(&mut self, world: &mut World, frame: AnyFrame<'_>, success: bool);
    fn on_timer(&mut self, world: &mut World, key: u32);
    fn forget(&mut self, nodes: &[NodeId], past: Past<'_>);
    /// `None` unless it is a script.
    fn session(&self) -> Option<Arc<dyn Session>>;
}
