//! Describes the frames on the air, for a run that writes `frames.pcap`.

use super::world::{Encapsulation, Payload, World};
use crate::base::{NodeId, Time};
use crate::link::{Category, Frame, wifi::ACK_BYTES};

/// A message as it appears in `frames.pcap`. It has no effect on the simulation.
#[derive(Clone, Debug, Default)]
pub struct WireFormat {
    pub(crate) bytes: Vec<u8>,
    pub(crate) port: Option<u16>,
    pub(crate) ttl: Option<u8>,
}

impl WireFormat {
    /// The message's bytes. They are cut, or filled up with zeros, to its size on the air.
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// Sets the UDP source and destination port.
    #[must_use]
    pub fn on_port(self, port: u16) -> Self {
        Self { port: Some(port), ..self }
    }

    /// Sets the TTL in the IP header.
    #[must_use]
    pub fn with_ttl(self, ttl: u8) -> Self {
        Self { ttl: Some(ttl), ..self }
    }
}

/// One transmission. It holds no copy of a packet, which would put off that packet's outcome.
pub(crate) struct FrameRecord {
    pub time: Time,
    pub to: Option<NodeId>,
    /// With the MAC header and FCS.
    pub bytes: u32,
    pub bitrate_kbps: u32,
    /// The Duration field.
    pub reserve: Time,
    /// `None` in an ACK.
    pub body: Option<Body>,
}

pub(crate) struct Body {
    pub from: NodeId,
    pub retry: bool,
    /// `None` without EDCA.
    pub category: Option<Category>,
    /// `None` in the application's beacon.
    pub encapsulation: Option<Encapsulation>,
    pub message: WireFormat,
    pub packet: Option<PacketHeader>,
}

pub(crate) struct PacketHeader {
    pub id: u64,
    pub source: NodeId,
    pub destination: NodeId,
    pub hops_left: u32,
}

impl World {
    pub(crate) fn capture_frame(&mut self, from: NodeId, frame: &Frame<Payload>, retry: bool) {
        let Some(frames) = &mut self.records.frames else { return };
        let Some(timing) = self.link.wifi_timing() else { return };
        let (encapsulation, message) = match &frame.payload {
            Payload::Beacon { .. } => (None, WireFormat::default()),
            Payload::Routed(routed) => {
                let mut message = (routed.wire_format)(&routed.message).unwrap_or_default();
                message.bytes.truncate(routed.message_bytes as usize);
                (Some(routed.encapsulation), message)
            }
        };
        let packet = frame.payload.packet().map(|packet| PacketHeader {
            id: packet.id(),
            source: packet.source(),
            destination: packet.destination(),
            hops_left: self.hop_limit - packet.hops(),
        });
        let category = self.link.settings.edca.then_some(frame.category);
        frames.push(FrameRecord {
            time: self.now,
            to: frame.to,
            bytes: frame.bytes,
            bitrate_kbps: frame.bitrate_kbps,
            reserve: frame.to.map_or(frame.reserve, |_| timing.ack_exchange()),
            body: Some(Body { from, retry, category, encapsulation, message, packet }),
        });
    }

    pub(crate) fn capture_ack(&mut self, to: NodeId) {
        let Some(frames) = &mut self.records.frames else { return };
        frames.push(FrameRecord {
            time: self.now,
            to: Some(to),
            bytes: ACK_BYTES,
            bitrate_kbps: self.link.basic_kbps(),
            reserve: Time::ZERO,
            body: None,
        });
    }
}
