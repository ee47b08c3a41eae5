//! Everything in a simulation but the protocol's own state.

use super::capture::WireFormat;
use super::ledger::Ledger;
use super::packet::{Loss, Packet};
use super::records::{Counters, Records};
use super::sensors::Sensors;
use crate::base::{NodeId, Time, motion::Motion, queue::EventQueue, random::Stream};
use crate::link::{Access, Frame, Link, Progress, Purpose, wifi};
use crate::map::{RoadMap, Walls};
use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) const IP_AND_UDP_BYTES: u32 = 28;

pub(crate) struct World {
    pub now: Time,
    pub motion: Motion,
    pub sensors: Sensors,
    pub link: Link<Payload>,
    pub events: EventQueue<Event>,
    /// By node: changes when it leaves, which makes its pending events stale.
    pub lives: Vec<u32>,
    pub protocol_random: Stream,
    pub roads: Option<Arc<RoadMap>>,
    pub walls: Arc<Walls>,
    /// What protocols are told in its place.
    pub nominal_range_m: f64,
    /// Every node within twice the range is sensed.
    pub senses_two_hops: bool,
    pub goes_round_corners: bool,
    pub hop_limit: u32,
    /// The scenario's `routing.hold`.
    pub hold: Option<Time>,
    pub(crate) ledger: Ledger,
    pub records: Records,
    pub counters: Counters,
}

#[derive(Clone, Copy)]
pub(crate) enum Event {
    /// A protocol's timer, by its key.
    Timer(u32),
    /// A flow, by its index, is due to send.
    Flow(u32),
    /// One sender of a flow from `"all"` is due.
    FlowFrom {
        flow: u32,
        source: NodeId,
    },
    /// Something for an application to do, by its key.
    Application(u32),
    Beacon {
        node: NodeId,
        life: u32,
    },
    /// A beacon under SAE's control may be due.
    SafetyMessage(NodeId),
}

/// What a frame carries. Receivers share it.
#[derive(Clone)]
pub(crate) enum Payload {
    /// The application's one-hop broadcast.
    Beacon {
        made: Time,
    },
    Routed(Rc<Routed<dyn Any>>),
}

/// A protocol's message, and the packet that it heads, if any.
pub(crate) struct Routed<M: ?Sized> {
    pub packet: Option<Packet>,
    pub mode: &'static str,
    /// Whether the packet's destination takes it from a broadcast.
    pub delivers: bool,
    pub message_bytes: u32,
    pub encapsulation: Encapsulation,
    /// Takes `message`, whose type is erased here.
    pub wire_format: fn(&dyn Any) -> Option<WireFormat>,
    pub message: M,
}

/// The headers around a message. Sidelink has its own in place of LLC, MAC header and FCS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encapsulation {
    /// UDP, IP, LLC, MAC header and FCS: 64 bytes.
    Udp,
    /// LLC, MAC header and FCS: 36 bytes.
    Link,
    /// A MAC control frame, like an ACK: 14 bytes.
    MacControl,
}

impl Payload {
    pub fn packet(&self) -> Option<&Packet> {
        match self {
            Self::Beacon { .. } => None,
            Self::Routed(routed) => routed.packet.as_ref(),
        }
    }
}

impl World {
    pub fn frame_bytes(&self, encapsulation: Encapsulation, content_bytes: u32) -> u32 {
        content_bytes
            + match encapsulation {
                Encapsulation::Udp => self.link.overhead_bytes() + IP_AND_UDP_BYTES,
                Encapsulation::Link => self.link.overhead_bytes(),
                Encapsulation::MacControl => wifi::ACK_BYTES,
            }
    }

    /// Hands a protocol's frame to the MAC. False if it was refused and is gone.
    pub fn send(
        &mut self,
        from: NodeId,
        to: Option<NodeId>,
        routed: Rc<Routed<dyn Any>>,
        access: Access,
        reserve: Time,
    ) -> bool {
        let packet = routed.packet.as_ref();
        if let Some(packet) = packet.filter(|packet| packet.hops() >= self.hop_limit) {
            packet.note(Loss::Ttl, from);
            return false;
        }
        let content_bytes = routed.message_bytes + packet.map_or(0, Packet::bytes);
        let is_discovery = to.is_none() && packet.is_none() && routed.delivers;
        let frame = Frame {
            to,
            bytes: self.frame_bytes(routed.encapsulation, content_bytes),
            bitrate_kbps: if to.is_some() || packet.is_some() {
                self.link.data_kbps()
            } else {
                self.link.basic_kbps()
            },
            gain: 1.0,
            category: packet
                .map_or(self.link.settings.control_category, |packet| packet.origin().category),
            urgent: packet.is_none(),
            purpose: if is_discovery { Purpose::Discovery } else { Purpose::Other },
            access,
            reserve,
            payload: Payload::Routed(routed),
            progress: Progress::default(),
        };
        let Err(refused) = self.link.enqueue(from, frame, self.now) else { return true };
        if let Some(packet) = refused.payload.packet() {
            packet.note(Loss::QueueFull, from);
        }
        false
    }
}
