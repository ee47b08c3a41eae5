//! What a simulation hands to those who write traces and work out metrics.

use super::capture::FrameRecord;
use super::packet::{Fate, Loss, Origin};
use crate::base::{NodeId, Time, Vec2};
use crate::link::Attempt;

/// Rows that have piled up since the caller last emptied them.
#[derive(Default)]
pub(crate) struct Records {
    /// In the order of their ids.
    pub packets: Vec<PacketRecord>,
    pub hops: Vec<HopRecord>,
    /// `None` unless the run writes a pcap file.
    pub frames: Option<Vec<FrameRecord>>,
    pub decisions: Vec<DecisionRecord>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Delivered,
    InFlight,
    Lost(Loss),
}

impl Outcome {
    /// Each with its name in `packets.csv` and the column of `summary.csv` that counts it.
    pub const ALL: [(Self, &str, &str); 10] = [
        (Self::Delivered, "delivered", "delivered"),
        (Self::InFlight, "in-flight", "in_flight"),
        (Self::Lost(Loss::NoRoute), "no-route", "lost_no_route"),
        (Self::Lost(Loss::RetryLimit), "retry-limit", "lost_retry_limit"),
        (Self::Lost(Loss::QueueFull), "queue-full", "lost_queue_full"),
        (Self::Lost(Loss::Ttl), "ttl", "lost_ttl"),
        (Self::Lost(Loss::NodeLeft), "node-left", "lost_node_left"),
        (Self::Lost(Loss::NoRelay), "no-relay", "lost_no_relay"),
        (Self::Lost(Loss::Timeout), "timeout", "lost_timeout"),
        (Self::Lost(Loss::Dropped), "dropped", "lost_dropped"),
    ];

    /// Its place in [`Outcome::ALL`].
    pub fn index(self) -> usize {
        Self::ALL.iter().position(|row| row.0 == self).expect("every outcome is listed")
    }

    pub fn name(self) -> &'static str {
        Self::ALL[self.index()].1
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PacketRecord {
    pub origin: Origin,
    pub fate: Fate,
    pub outcome: Outcome,
    pub end_time: Time,
    pub end_node: NodeId,
    pub end_position: Vec2,
}

/// One transmission of a data packet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HopRecord {
    pub packet: u64,
    pub time: Time,
    pub from: NodeId,
    pub to: Option<NodeId>,
    pub position: Vec2,
    /// Where the addressee was, if there is one.
    pub to_position: Option<Vec2>,
    pub mode: &'static str,
    pub result: Attempt,
    pub attempt: u8,
    /// How many hops this copy had made before.
    pub hops_before: u32,
}

/// A next hop that a multimetric protocol chose, and what came of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DecisionRecord {
    pub packet: u64,
    pub node: NodeId,
    pub hops_before: u32,
    pub choice: Choice,
    pub result: DecisionResult,
}

/// The chosen neighbour, as the node that chose it believed it to be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Choice {
    pub time: Time,
    pub neighbour: NodeId,
    pub mode: &'static str,
    /// From the neighbour to the destination.
    pub distance_m: f64,
    pub density_per_km2: f64,
    pub bandwidth_mbps: f64,
    /// Its score and the number of candidates, unless it is the destination.
    pub contest: Option<(f64, usize)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum DecisionResult {
    Acked,
    Failed,
    /// Taken back from the MAC's queue.
    Withdrawn,
    /// The queue was full, or the packet at its hop limit.
    Refused,
}

/// Totals over the run that no single packet's record holds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Counters {
    /// Everything on the air, with retries and ACKs.
    pub frames: u64,
    // The next five leave out the MAC's retries.
    pub control_frames: u64,
    pub control_bytes: u64,
    pub unicast_data_frames: u64,
    pub data_bytes: u64,
    /// The protocol's share of `data_bytes`.
    pub header_bytes: u64,
    pub geocast_frames: u64,
    pub route_breaks: u64,
    pub repairs: u64,
    pub repair_s: f64,
    /// Deliveries that followed another between the same two nodes of a flow.
    pub path_comparisons: u64,
    pub path_changes: u64,
    /// Summed over all nodes.
    pub busy_s: f64,
    pub node_s: f64,
    pub equipped_vehicle_s: f64,
}
