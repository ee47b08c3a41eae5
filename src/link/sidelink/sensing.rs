//! What each node remembers of the channel: the control messages that it decoded, the slots in
//! which it sent, and in LTE the power in every subchannel. A silent slot costs nothing.
//!
//! Every slot writes for nearly every node, and a node reads about once a second. So all nodes'
//! notes lie together in order of time, where writing them misses no cache however long the road.

use super::grid::{Burst, Slot};
use crate::base::prefetch::prefetch;
use std::collections::VecDeque;
use std::ops::Range;

/// A node's energy notes of so many slots lie side by side, so that reading them back is quick too.
const PAGE_SLOTS: Slot = 16;
/// Just over LTE's sensing window.
const PAGES: Slot = 64;
/// A node's decodings are linked in so many chains, so that as many loads can be under way at once.
const CHAINS: usize = 4;

/// The recent notes of all nodes. A node finds its own, and no others, by its [`History`].
pub(super) struct Log {
    /// Numbered from `first_burst`, wrapping around. Each has the number of its first decoding.
    bursts: VecDeque<(Burst, u64)>,
    first_burst: u32,
    /// Numbered from `first_decoding`, which is never 0.
    decodings: VecDeque<Decoding>,
    first_decoding: u64,
    /// A ring.
    energy: Vec<EnergyPage>,
    seats: u32,
    free_seats: Vec<u32>,
}

/// A node decoded a burst's SCI.
#[derive(Clone, Copy)]
struct Decoding {
    burst: u32,
    power_mw: f32,
    /// How far back the previous decoding of its chain lies.
    back: u32,
}

#[derive(Clone, Default)]
struct EnergyPage {
    number: Slot,
    /// By seat, slot and subchannel: the S-RSSI without the noise, as the upper half of a float.
    levels: Vec<u16>,
}

/// One node's keys to the [`Log`].
#[derive(Clone, Copy, Default)]
pub(super) struct History {
    /// The latest first.
    latest_decodings: [u64; CHAINS],
    /// Its place in the pages of energy, and the slot since which it has had it.
    seat: Option<(u32, Slot)>,
}

impl Default for Log {
    fn default() -> Self {
        Self {
            bursts: VecDeque::new(),
            first_burst: 0,
            decodings: VecDeque::new(),
            first_decoding: 1,
            energy: vec![EnergyPage::default(); PAGES as usize],
            seats: 0,
            free_seats: Vec::new(),
        }
    }
}

impl Log {
    fn next_decoding(&self) -> u64 {
        self.first_decoding + self.decodings.len() as u64
    }

    pub fn add(&mut self, burst: Burst) {
        self.bursts.push_back((burst, self.next_decoding()));
    }

    pub fn forget_before(&mut self, slot: Slot) {
        while self.bursts.pop_front_if(|(burst, _)| burst.resource.slot < slot).is_some() {
            self.first_burst = self.first_burst.wrapping_add(1);
        }
        let first = self.bursts.front().map_or(self.next_decoding(), |&(_, first)| first);
        self.decodings.drain(..(first - self.first_decoding) as usize);
        self.first_decoding = first;
    }

    /// The node decoded the SCI of the burst that was added last.
    #[inline]
    pub fn note_decoded(&mut self, history: &mut History, power_mw: f32) {
        let number = self.next_decoding();
        let [a, b, c, oldest] = history.latest_decodings;
        history.latest_decodings = [number, a, b, c];
        let burst = self.first_burst.wrapping_add(self.bursts.len() as u32 - 1);
        self.decodings.push_back(Decoding {
            burst,
            power_mw,
            back: (number - oldest).min(u32::MAX.into()) as u32,
        });
    }

    /// The bursts whose SCI the node decoded, each with its power, from the latest back.
    pub fn decoded(&self, history: &History) -> impl Iterator<Item = (&Burst, f32)> {
        let burst =
            |it: &Decoding| &self.bursts[it.burst.wrapping_sub(self.first_burst) as usize].0;
        let (mut numbers, mut found) = (history.latest_decodings, Vec::with_capacity(256));
        // All are listed before any is used, or each wrongly guessed branch would hold up the loads.
        while let Some(place) = numbers[0].checked_sub(self.first_decoding) {
            let (decoding, [latest, a, b, c]) = (&self.decodings[place as usize], numbers);
            numbers = [a, b, c, latest - u64::from(decoding.back)];
            prefetch(burst(decoding));
            found.push((burst(decoding), decoding.power_mw));
        }
        found.into_iter()
    }

    /// Starts the notes of a slot, which is later than all before. Give the result each node that
    /// sensed anything in it, with the power in each subchannel.
    pub fn note_energy(
        &mut self,
        slot: Slot,
        subchannels: usize,
    ) -> impl FnMut(&mut History, &[f32]) {
        let Self { energy, seats, free_seats, .. } = self;
        let (number, per_seat) = (slot / PAGE_SLOTS, PAGE_SLOTS as usize * subchannels);
        let page = &mut energy[(number % PAGES) as usize];
        if std::mem::replace(&mut page.number, number) != number {
            page.levels.clear();
        }
        page.levels.resize(*seats as usize * per_seat, 0);
        let offset = (slot % PAGE_SLOTS) as usize * subchannels;
        #[inline(always)]
        move |history, rssi_mw| {
            let (seat, _) = *history.seat.get_or_insert_with(|| {
                let seat = free_seats.pop().unwrap_or(*seats);
                *seats = (*seats).max(seat + 1);
                page.levels.resize(*seats as usize * per_seat, 0);
                (seat, slot)
            });
            let levels = &mut page.levels[seat as usize * per_seat + offset..][..subchannels];
            let rssi_mw = &rssi_mw[..subchannels];
            for subchannel in 0..subchannels {
                levels[subchannel] = (rssi_mw[subchannel].to_bits() >> 16) as u16;
            }
        }
    }

    /// Adds what the node sensed in `slots`, of the sensing window, to a row of `sums_mw` each.
    pub fn add_energy(
        &self,
        history: &History,
        slots: Range<Slot>,
        subchannels: usize,
        sums_mw: &mut [f32],
    ) {
        let Some((seat, since)) = history.seat else { return };
        let mut from = slots.start.max(since);
        while from < slots.end {
            let number = from / PAGE_SLOTS;
            let to = slots.end.min((number + 1) * PAGE_SLOTS);
            let page = &self.energy[(number % PAGES) as usize];
            if page.number == number {
                let place = (Slot::from(seat) * PAGE_SLOTS + from % PAGE_SLOTS) as usize;
                let count = (to - from) as usize * subchannels;
                let levels = &page.levels[place * subchannels..][..count];
                let sums_mw = &mut sums_mw[(from - slots.start) as usize * subchannels..][..count];
                for cell in 0..count {
                    sums_mw[cell] += f32::from_bits(u32::from(levels[cell]) << 16);
                }
            }
            from = to;
        }
    }

    /// The node leaves, and forgets all.
    pub fn release(&mut self, history: &mut History) {
        self.free_seats.extend(std::mem::take(history).seat.map(|(seat, _)| seat));
    }
}
