//! Who was sending, and so deaf, during a beacon.

use super::log::Airing;
use crate::base::{Time, lists::Lists};

pub(super) struct Sendings {
    airings: Lists<Airing>,
    phases: Vec<Phases>,
    bits_per_ns: f64,
}

/// A bit for each 64th of the beacons' period. Airings with no bit in common cannot overlap, and
/// a node that sends only beacons has few bits.
pub(super) type Phases = u64;

impl Sendings {
    /// `all` are in the order of their starts, each with one of `count` senders.
    pub fn new(count: usize, all: impl Iterator<Item = (usize, Airing)>, period: Time) -> Self {
        let (airings, bits_per_ns) =
            (Lists::new(count, all.collect()), 64.0 / period.nanos() as f64);
        let mut sendings = Self { airings, phases: Vec::new(), bits_per_ns };
        let of_sender = |sender| sendings.phases_of(sendings.airings.of(sender));
        sendings.phases = (0..count).map(of_sender).collect();
        sendings
    }

    #[inline(always)]
    pub fn phases_of(&self, airings: &[Airing]) -> Phases {
        airings.iter().fold(0, |phases, airing| {
            let [first, last] = airing.map(|time| (time.nanos() as f64 * self.bits_per_ns) as i64);
            phases | (Phases::MAX >> (63 - (last - first).min(63))).rotate_left(first as u32)
        })
    }

    #[inline(always)]
    pub fn may_overlap(&self, sender: usize, phases: Phases) -> bool {
        self.phases[sender] & phases != 0
    }

    /// Whether `sender` sent during each of `copies`.
    #[inline(always)]
    pub fn overlaps_all(&self, sender: usize, copies: &[Airing]) -> bool {
        let own = self.airings.of(sender);
        copies.iter().all(|&[start, end]| {
            let ended = own.partition_point(|&[_, until]| until <= start);
            own.get(ended).is_some_and(|&[from, _]| from < end)
        })
    }
}
