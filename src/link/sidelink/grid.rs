//! Places on the grid of slots and subchannels, and what a control message says about them.

use std::ops::Range;

/// Slots are counted from the start of the run. LTE calls them subframes.
pub(super) type Slot = i64;

/// Adjoining subchannels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Span {
    pub first: u8,
    pub width: u8,
}

impl Span {
    pub fn subchannels(self) -> Range<usize> {
        self.first.into()..usize::from(self.first + self.width)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Resource {
    pub slot: Slot,
    pub span: Span,
}

/// One copy of a packet on the air, as its control message (SCI) describes it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Burst {
    pub resource: Resource,
    /// After how many slots its resources are used again; 0 if they are not.
    pub interval: u16,
    /// Other copies, each by its distance in slots and its first subchannel.
    pub others: [Option<(i8, u8)>; 2],
    /// The share of its power that one resource element of the data has.
    pub element_share: f32,
}

impl Burst {
    /// Its own resource, and those of the other copies that it tells of.
    pub fn resources(&self) -> impl Iterator<Item = Resource> {
        let Resource { slot, span } = self.resource;
        let others = self.others.into_iter().flatten().map(move |(gap, first)| Resource {
            slot: slot + Slot::from(gap),
            span: Span { first, ..span },
        });
        [self.resource].into_iter().chain(others)
    }
}
