//! What `saf` and `lla` say over the air.

use super::labels::Label;
use crate::base::{NodeId, Time, Vec2};
use crate::routing::{Encapsulation, Message};

/// These keep a frame within 1500 bytes.
pub(super) const MOST_REPORTS: usize = 200;
pub(super) const MOST_ENTRIES_IN_BEACON: usize = 36;
pub(super) const MOST_ENTRIES_IN_UPDATE: usize = 120;

pub(in crate::routing) enum AnypathMessage {
    /// A beacon or, without its first part, an update that cannot wait for one.
    Control(Option<Beacon>, Vec<Entry>),
    Data(DataHeader),
    Ack(Ack),
}

pub(in crate::routing) struct Beacon {
    pub sequence: u32,
    /// Only LLA needs it.
    pub position: Option<Vec2>,
    /// By rising address: the share of each neighbour's beacons that arrived, in 255ths.
    pub reports: Vec<(NodeId, u8)>,
}

#[derive(Clone, Copy)]
pub(in crate::routing) enum Entry {
    /// An infinite cost withdraws an earlier one.
    Cost { destination: NodeId, label: Label },
    /// Asks the destination for a new round.
    Request { destination: NodeId, issued: Time },
}

pub(in crate::routing) struct DataHeader {
    pub exchange: u8,
    /// The sender's.
    pub label: Label,
    /// Highest priority first.
    pub forwarders: Vec<NodeId>,
}

#[derive(Clone, Copy)]
pub(in crate::routing) struct Ack {
    /// Who sent the data: the address field of an 802.11 ACK.
    pub sender: NodeId,
    pub exchange: u8,
    /// The strongest that this ACK's sender knows of.
    pub claim: Claim,
}

/// Who will pass a packet on. The least wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::routing) enum Claim {
    /// It has arrived, or a forwarder took it from an earlier frame.
    Settled,
    /// The forwarder at this place in the set.
    Rank(u8),
}

/// Times go over the air in milliseconds.
pub(super) fn stamp(now: Time) -> Time {
    Time::from_millis(now.nanos() / 1_000_000)
}

impl Message for AnypathMessage {
    /// Four bytes of type and counts come first. An address, a time, a cost and a sequence number
    /// take four each, and a position eight. An ACK has one each for the exchange and the claim.
    fn bytes(&self) -> u32 {
        let bytes = match self {
            Self::Control(beacon, entries) => {
                let beacon = beacon.as_ref().map_or(0, |beacon| {
                    4 + beacon.position.map_or(0, |_| 8) + 5 * beacon.reports.len()
                });
                4 + beacon + 12 * entries.len()
            }
            Self::Data(header) => 12 + 4 * header.forwarders.len(),
            Self::Ack(_) => 2,
        };
        bytes as u32
    }

    fn encapsulation(&self) -> Encapsulation {
        match self {
            Self::Ack(_) => Encapsulation::MacControl,
            _ => Encapsulation::Udp,
        }
    }
}
