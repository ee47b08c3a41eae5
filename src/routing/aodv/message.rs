//! AODV's messages (section 5), and those that `aodv-gra` adds.

use super::gra::Forecast;
use crate::base::{NodeId, Time, Vec2};
use crate::routing::{Message, WireFormat};

/// A destination sequence number. It wraps, so there is no total order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sequence(pub u32);

impl Sequence {
    pub fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    pub fn is_newer_than(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0).cast_signed() > 0
    }

    /// The newer of the two.
    pub fn at_least(self, other: Option<Self>) -> Self {
        other.filter(|other| other.is_newer_than(self)).unwrap_or(self)
    }
}

pub(crate) enum AodvMessage {
    Request(Request),
    Reply(Reply),
    ReplyAck,
    /// A reply about its own sender, broadcast.
    Hello(Reply),
    Error(RouteError),
    /// The RMEA packet of `aodv-gra`.
    Measurement(Measurement),
    /// A path that `aodv-gra` measured is broken.
    PathError {
        destination: NodeId,
        label: u32,
    },
    Data {
        /// The measured path to follow. Without one there is no header at all.
        label: Option<u32>,
        /// Not sent: when the sender stops looking for another route if this link fails.
        deadline: Time,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct Request {
    /// The IP header's.
    pub ttl: u8,
    pub gratuitous: bool,
    pub destination_only: bool,
    /// A reserved bit, with which `aodv-gra` asks for several replies and their RMEAs.
    pub measure: bool,
    pub hops: u8,
    pub id: u32,
    pub destination: NodeId,
    /// `None` is the U flag.
    pub destination_sequence: Option<Sequence>,
    pub originator: NodeId,
    pub originator_sequence: Sequence,
}

#[derive(Clone, Copy)]
pub(crate) struct Reply {
    pub wants_ack: bool,
    pub hops: u8,
    pub destination: NodeId,
    pub sequence: Sequence,
    pub originator: NodeId,
    pub lifetime: Time,
}

#[derive(Clone, Copy)]
pub(crate) struct Measurement {
    pub hops: u8,
    pub destination: NodeId,
    pub sequence: Sequence,
    pub originator: NodeId,
    /// The destination's name for this path.
    pub label: u32,
    /// The sender's.
    pub position: Vec2,
    pub velocity: Vec2,
    pub forecast: Forecast,
}

pub(crate) struct RouteError {
    /// The N flag: the route was repaired and has become longer.
    pub no_delete: bool,
    pub unreachable: Vec<(NodeId, Sequence)>,
}

impl Message for AodvMessage {
    fn bytes(&self) -> u32 {
        match self {
            Self::Request(_) => 24,
            Self::Reply(_) | Self::Hello(_) => 20,
            Self::ReplyAck => 2,
            Self::Error(error) => 4 + 8 * error.unreachable.len() as u32,
            Self::Measurement(_) => 46,
            Self::PathError { .. } => 18,
            Self::Data { label, .. } => label.map_or(0, |_| 4),
        }
    }

    fn wire_format(&self) -> Option<WireFormat> {
        super::wire::encode(self)
    }
}
