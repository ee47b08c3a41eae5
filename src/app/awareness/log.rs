//! What became of the beacons of one epoch, noted down to be reviewed later.

use crate::base::motion::{Motion, Track};
use crate::base::{NodeId, Time};
use crate::link::LONGEST_BROADCAST;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Log {
    pub epoch: Range<Time>,
    pub tracks: Vec<(NodeId, Track)>,
    pub looks: Vec<Look>,
    /// Every transmission that can overlap a beacon of `looks`, in the order of their starts.
    pub sendings: Vec<(NodeId, Airing)>,
    /// These two hold the lists of all `looks`.
    pub nodes: Vec<NodeId>,
    pub airings: Vec<Airing>,
}

/// The start and the end of a transmission.
pub(super) type Airing = [Time; 2];

/// A moment at which a sender's neighbours are looked at.
#[derive(Default)]
pub(super) struct Look {
    pub sender: NodeId,
    pub counts: bool,
    /// The sender's look before, or else when it made its first beacon.
    pub since: Time,
    pub now: Time,
    /// When the beacon was made; `None` if the sender leaves, or the run ends.
    pub made: Option<Time>,
    /// The number of nodes in range, where the radio has it at hand.
    pub audience: Option<u32>,
    pub receivers: Range<u32>,
    /// Those with an even chance on a quiet channel. Receivers may be among them.
    pub audible: Range<u32>,
    /// One for each copy, so none if the beacon was dropped.
    pub airings: Range<u32>,
}

impl Log {
    /// Makes this the log that follows `before`.
    pub fn begin(&mut self, before: &Self, motion: &Motion) {
        self.epoch = motion.start..motion.end;
        self.tracks.clear();
        self.tracks.extend(motion.present().iter().map(|&node| (node, motion.track(node))));
        let latest = before.sendings.last().map_or(Time::ZERO, |(_, [start, _])| *start);
        let is_past = |(_, [_, end]): &&(NodeId, Airing)| *end + LONGEST_BROADCAST <= latest;
        self.sendings.clear();
        self.sendings.extend(before.sendings.iter().skip_while(is_past));
        self.looks.clear();
        self.nodes.clear();
        self.airings.clear();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.looks[..])
            + size_of_val(&self.sendings[..])
            + size_of_val(&self.nodes[..])
    }
}

/// Gives the part of `all` that `add` has appended.
#[inline]
pub(super) fn append<T>(all: &mut Vec<T>, add: impl FnOnce(&mut Vec<T>)) -> Range<u32> {
    let start = all.len() as u32;
    add(all);
    start..all.len() as u32
}

#[inline(always)]
pub(super) fn part<'a, T>(all: &'a [T], part: &Range<u32>) -> &'a [T] {
    &all[part.start as usize..part.end as usize]
}
