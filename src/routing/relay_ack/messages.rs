//! What goes over the air.

use crate::base::{NodeId, Vec2};
use crate::routing::{Encapsulation, Message};

pub(in crate::routing) enum RelayMessage {
    Data(Header),
    Ack(Ack),
}

#[derive(Clone, Copy)]
pub(in crate::routing) struct Header {
    pub sender_position: Vec2,
    /// Where the source was told that the destination is.
    pub target: Vec2,
    /// The node whose broadcast the sender relays; `None` at the source and where recovery starts.
    pub previous: Option<NodeId>,
    /// The sender's window, which all its candidates use.
    pub cw_max: u32,
    /// How often the sender has broadcast the packet before.
    pub retransmission: u8,
    pub recovery: bool,
}

/// Says that `relay` has taken over from `forwarder`.
#[derive(Clone, Copy)]
pub(in crate::routing) struct Ack {
    pub packet: u64,
    pub forwarder: NodeId,
    pub relay: NodeId,
    pub recovery: bool,
    /// The packet has reached its destination.
    pub delivered: bool,
    /// It comes from the relay or the destination, and the forwarder has yet to confirm it.
    pub from_relay: bool,
}

/// A sequence number (4), two positions (16), an address (4), the window (2), the count of
/// retransmissions (1) and the flag (1).
pub(super) const HEADER_BYTES: u32 = 28;

/// The packet's source (4) and sequence number (4), the forwarder (4) and flags (2). The relay's
/// address is the one that any 802.11 ACK has.
const ACK_BYTES: u32 = 14;

impl Message for RelayMessage {
    fn bytes(&self) -> u32 {
        match self {
            Self::Data(_) => HEADER_BYTES,
            Self::Ack(_) => ACK_BYTES,
        }
    }

    fn encapsulation(&self) -> Encapsulation {
        match self {
            Self::Data(_) => Encapsulation::Udp,
            Self::Ack(_) => Encapsulation::MacControl,
        }
    }
}
