//! What goes into the MAC, and what it tells the layer above.

use super::Category;
use crate::base::{NodeId, Time};

/// A frame whose contents, `T`, the MAC never looks at.
#[derive(Clone)]
pub(crate) struct Frame<T> {
    /// `None` is a broadcast, which is neither acknowledged nor repeated.
    pub to: Option<NodeId>,
    /// On the air, with the MAC header and FCS.
    pub bytes: u32,
    pub bitrate_kbps: u32,
    /// Its share of the radio's power, under 802.11.
    pub gain: f32,
    pub category: Category,
    /// Waits behind other urgent frames only.
    pub urgent: bool,
    pub purpose: Purpose,
    pub access: Access,
    /// The Duration field of a broadcast: how long after its end those who hear it keep quiet.
    pub reserve: Time,
    pub payload: T,
    pub progress: Progress,
}

/// What a frame is for. Sidelink and DCC tell them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// One of a series that comes at regular times.
    Beacon,
    /// A protocol's broadcast without a packet. Those who hear it take the sender for a neighbour.
    Discovery,
    Other,
}

/// How a frame gets on the air.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// By the standard's rules.
    Contend,
    /// As `Contend`, but with this backoff counter for its first attempt.
    Backoff(u32),
    /// After this delay, outside the queue and without sensing, as an ACK does.
    After(Time),
}

/// The MAC's own notes on a frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Progress {
    /// Attempts so far, with those lost to another queue of the same station.
    pub attempts: u8,
    /// When the latest transmission began.
    pub started: Option<Time>,
    /// The addressee has it. This stands in for the addressee's cache of sequence numbers.
    pub(super) arrived: bool,
}

/// What became of one transmission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attempt {
    Acked,
    /// The addressee received it, but the sender got no ACK.
    AckLost,
    /// The addressee did not receive it.
    Lost,
    /// A broadcast that some node received.
    Heard,
    Unheard,
}

pub(crate) enum Notice<T> {
    /// A frame went on the air.
    Started { from: NodeId, frame: Frame<T>, repeated: bool, until: Time },
    /// An ACK for `to` went on the air.
    AckStarted { from: NodeId, to: NodeId, until: Time },
    /// Sidelink: a copy ended that is not the last, and [`super::Link::new_receivers`] decoded it.
    CopyEnded { from: NodeId, frame: Frame<T>, duplicate: bool },
    /// A frame ended, and the nodes in [`super::Link::receivers`] decoded it. If `duplicate`, its
    /// addressee has had it before. This is the last notice of a broadcast.
    Ended { from: NodeId, frame: Frame<T>, duplicate: bool, audience: Option<usize> },
    /// One transmission of a unicast frame is over.
    Attempted { from: NodeId, frame: Frame<T>, attempt: Attempt },
    /// The MAC is done with a frame: it was acknowledged, or else given up.
    Done { from: NodeId, frame: Frame<T>, success: bool },
}
