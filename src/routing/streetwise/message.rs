//! What goes over the air.

use crate::base::{NodeId, Time};
use crate::routing::{Encapsulation, Message};

/// Every frame tells its sender's height above one destination, whatever else it says.
pub(in crate::routing) struct Header {
    /// How many frames the sender has sent, so that a receiver can count those it missed.
    pub counter: u16,
    pub destination: NodeId,
    pub height: Option<Height>,
    pub body: Body,
}

#[derive(Clone, Copy)]
pub(in crate::routing) enum Body {
    Flood(Flood),
    /// Gives a packet to a node, and says whether the payload follows. It need not, if that node
    /// has a copy.
    Hand(Ticket, NodeId, bool),
    /// The sender has taken this packet at this turn.
    Ack(u64, u16),
    /// Asks for a relay below a height, or for any, for a packet of this many bytes.
    Call(Ticket, Option<Height>, u32),
    /// Answers the call for this packet, and says whether the sender has a copy.
    Claim(u64, bool),
}

/// The sum of the links' costs on the way to a destination, as of one of its waves.
#[derive(Clone, Copy)]
pub(in crate::routing) struct Height {
    /// When the wave started.
    pub wave: Time,
    pub cost: f32,
}

impl Height {
    /// Whether it is of a later wave, or of the same and lower.
    pub fn is_below(self, other: Self) -> bool {
        self.wave > other.wave || self.wave == other.wave && self.cost < other.cost
    }

    pub fn plus(self, cost: f32) -> Self {
        Self { cost: self.cost + cost, ..self }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::routing) struct Flood {
    /// A wave leaves the destination and gives nodes their heights. A query asks for one.
    pub is_wave: bool,
    pub started: Time,
    pub effort: Effort,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::routing) enum Effort {
    /// Nobody waits for it.
    Refresh,
    Search,
    /// A search has just failed, so fewer nodes keep quiet.
    Thorough,
}

/// What travels with a packet.
#[derive(Clone, Copy)]
pub(in crate::routing) struct Ticket {
    pub packet: u64,
    /// How often it has changed hands. Of two holders, the one with the later turn goes on.
    pub turn: u16,
    /// The lowest that it has been.
    pub lowest: Option<Height>,
}

const ADDRESS_BYTES: u32 = 4;
/// The wave's start in milliseconds and the cost in sixteenths, two bytes each.
const HEIGHT_BYTES: u32 = 4;
/// A packet's source and sequence number.
const PACKET_BYTES: u32 = ADDRESS_BYTES + 2;
const TICKET_BYTES: u32 = PACKET_BYTES + 2 + HEIGHT_BYTES;
/// Type and flags, the counter, the destination and the height.
const COMMON_BYTES: u32 = 1 + 2 + ADDRESS_BYTES + HEIGHT_BYTES;

impl Message for Header {
    fn bytes(&self) -> u32 {
        match self.body {
            Body::Flood(_) => COMMON_BYTES + 2,
            Body::Hand(..) => COMMON_BYTES + TICKET_BYTES + ADDRESS_BYTES,
            Body::Ack(..) => COMMON_BYTES + PACKET_BYTES + 2,
            // The limit is of the caller's own wave, so its cost is enough.
            Body::Call(..) => COMMON_BYTES + TICKET_BYTES + 2 + 2,
            Body::Claim(..) => COMMON_BYTES + PACKET_BYTES,
        }
    }

    /// Control frames are for neighbours only, so they need no IP.
    fn encapsulation(&self) -> Encapsulation {
        let has_payload = matches!(self.body, Body::Hand(_, _, true));
        if has_payload { Encapsulation::Udp } else { Encapsulation::Link }
    }
}
