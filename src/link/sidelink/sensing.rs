//! What each node remembers of the channel: the control messages that it decoded, the slots in
//! which it sent, and in LTE the power in every subchannel. A silent slot costs nothing.
//!
//! Every slot writes for nearly every node, and a node reads about once a second. So all nodes'
//! notes lie together in order of time, where writing them misses no cache however long the road.

use super::grid::{Burst, Slot};
use std::collections::VecDeque;
use std::ops::Range;

/// A node's energy notes of so many slots lie side by side, so that reading them back is quick too.
const PAGE_SLOTS: Slot = 16;
/// Just over LTE's sensing window.
const PAGES: Slot = 64;

/// So many decodings fill a cache line.
const CARD_ENTRIES: usize = 7;

/// The recent notes of all nodes. A node finds its own, and no others, by its [`History`].
pub(super) struct Log {
    /// Numbered from `first_burst`, wrapping around. Each has the first card that can name it.
    bursts: VecDeque<(Burst, u64)>,
    first_burst: u32,
    /// Numbered from `first_card`, which is never 0.
    cards: VecDeque<Card>,
    first_card: u64,
    /// Earlier cards take no more entries, so that they can soon be forgotten.
    first_open_card: u64,
    cards_open_until: Slot,
    /// A ring.
    energy: Vec<EnergyPage>,
    seats: u32,
    free_seats: Vec<u32>,
}

/// Some of the SCIs that one node decoded.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Card {
    /// Each is the number of a burst, and its power in milliwatts.
    entries: [(u32, f32); CARD_ENTRIES],
    count: u32,
    /// How far back that node's previous card lies.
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
    latest_card: u64,
    is_card_full: bool,
    /// Its place in the pages of energy, and the slot since which it has had it.
    seat: Option<(u32, Slot)>,
}

impl Default for Log {
    fn default() -> Self {
        Self {
            bursts: VecDeque::new(),
            first_burst: 0,
            cards: VecDeque::new(),
            first_card: 1,
            first_open_card: 1,
            cards_open_until: 0,
            energy: vec![EnergyPage::default(); PAGES as usize],
            seats: 0,
            free_seats: Vec::new(),
        }
    }
}

impl Log {
    fn next_card(&self) -> u64 {
        self.first_card + self.cards.len() as u64
    }

    pub fn add(&mut self, burst: Burst) {
        if burst.resource.slot >= self.cards_open_until {
            self.cards_open_until = burst.resource.slot + PAGE_SLOTS;
            self.first_open_card = self.next_card();
        }
        self.bursts.push_back((burst, self.first_open_card));
    }

    pub fn forget_before(&mut self, slot: Slot) {
        while self.bursts.pop_front_if(|(burst, _)| burst.resource.slot < slot).is_some() {
            self.first_burst = self.first_burst.wrapping_add(1);
        }
        let first = self.bursts.front().map_or(self.first_open_card, |&(_, first)| first);
        self.cards.drain(..(first - self.first_card) as usize);
        self.first_card = first;
    }

    /// The node decoded the SCI of the burst that was added last.
    #[inline]
    pub fn note_decoded(&mut self, history: &mut History, power_mw: f32) {
        if history.latest_card < self.first_open_card || history.is_card_full {
            let number = self.next_card();
            let back = number - std::mem::replace(&mut history.latest_card, number);
            self.cards
                .push_back(Card { back: back.min(u32::MAX.into()) as u32, ..Card::default() });
        }
        let card = &mut self.cards[(history.latest_card - self.first_card) as usize];
        let burst = self.first_burst.wrapping_add(self.bursts.len() as u32 - 1);
        card.entries[card.count as usize] = (burst, power_mw);
        card.count += 1;
        history.is_card_full = card.count as usize == CARD_ENTRIES;
    }

    /// Visits the bursts whose SCI the node decoded, each with its power.
    #[inline]
    pub fn for_each_decoded(&self, history: &History, mut visit: impl FnMut(&Burst, f32)) {
        let mut number = history.latest_card;
        while number >= self.first_card {
            let card = &self.cards[(number - self.first_card) as usize];
            number -= u64::from(card.back);
            for &(burst, power_mw) in &card.entries[..card.count as usize] {
                let place = burst.wrapping_sub(self.first_burst) as usize;
                if let Some((burst, _)) = self.bursts.get(place) {
                    visit(burst, power_mw);
                }
            }
        }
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
