//! A small cache of the table, which spares most adverts a look at their route.
//!
//! Every neighbour's update is held against the table, though few of its entries are news. Fetching
//! routes from memory for the others would be most of what DSDV costs to simulate.

use super::table::{Advert, INFINITE};
use crate::base::{NodeId, prefetch::prefetch};

/// One advert for each bit of a word.
pub(super) const BATCH: usize = u64::BITS as usize;

/// As much of a route as tells whether an advert can change it.
#[derive(Clone, Copy)]
struct Gist {
    destination: NodeId,
    sequence: u32,
    /// In the table, if it fits.
    place: u16,
    /// The lowest byte of its address.
    next_hop: u8,
    hops: u8,
}

impl Gist {
    const NONE: Self =
        Self { destination: NodeId(u32::MAX), sequence: 0, place: 0, next_hop: 0, hops: 0 };

    /// Without a branch, since the answer is as good as random.
    #[inline]
    fn may_change(&self, advert: &Advert, from: NodeId) -> bool {
        let is_other = advert.destination != self.destination;
        let is_better = (advert.sequence > self.sequence)
            | ((advert.sequence == self.sequence) & (advert.hops.saturating_add(1) < self.hops));
        let contradicts = (advert.hops == INFINITE) & (self.hops != INFINITE);
        is_other | (from.0 as u8 == self.next_hop) | is_better | contradicts
    }
}

/// By the low bits of the destination. It may lack a route, but must never be out of date.
pub(super) struct Gists(Vec<Gist>);

impl Gists {
    pub fn with_room_for(routes: usize) -> Self {
        Self(vec![Gist::NONE; routes.next_power_of_two()])
    }

    #[inline]
    fn slot(&self, destination: NodeId) -> usize {
        destination.0 as usize & (self.0.len() - 1)
    }

    #[inline]
    pub fn note(&mut self, place: usize, route: Advert, next_hop: NodeId) {
        let Advert { destination, sequence, hops } = route;
        let (slot, next_hop) = (self.slot(destination), next_hop.0 as u8);
        self.0[slot] = Gist { destination, sequence, place: place as u16, next_hop, hops };
    }

    /// Where in the table to look first.
    #[inline]
    pub fn likely_place(&self, destination: NodeId) -> usize {
        self.0[self.slot(destination)].place.into()
    }

    #[inline]
    pub fn prefetch(&self, destination: NodeId) {
        prefetch(&self.0[self.slot(destination)]);
    }

    /// The adverts in their order, less some that cannot change the table. At most [`BATCH`].
    #[inline]
    pub fn news<'a>(
        &self,
        adverts: &'a [Advert],
        from: NodeId,
    ) -> impl Iterator<Item = Advert> + use<'a> {
        let is_news =
            |advert: &Advert| self.0[self.slot(advert.destination)].may_change(advert, from);
        let mut bits =
            adverts.iter().rfold(0, |bits, advert| 2 * bits + u64::from(is_news(advert)));
        std::iter::from_fn(move || {
            let first = (bits != 0).then(|| adverts[bits.trailing_zeros() as usize])?;
            bits &= bits - 1;
            Some(first)
        })
    }
}
