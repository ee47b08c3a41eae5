//! AODV's messages (RFC 3561, section 5).

use crate::routing::Message;
use crate::sim::{NodeId, Time};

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
    /// No header at all.
    Data {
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
            Self::Data { .. } => 0,
        }
    }
}
