//! What each node remembers of the channel: the control messages that it decoded, the slots in
//! which it sent, and in LTE the power in every subchannel. A silent slot costs nothing.

use super::grid::{Burst, Slot};
use std::collections::VecDeque;
use std::ops::Range;

/// Just over LTE's sensing window.
const ENERGY_SLOTS: Slot = 1024;

/// The recent bursts of all nodes, by numbers that wrap around.
#[derive(Default)]
pub(super) struct Log {
    first: u32,
    bursts: VecDeque<Burst>,
}

impl Log {
    pub fn add(&mut self, burst: Burst) -> u32 {
        self.bursts.push_back(burst);
        self.first.wrapping_add(self.bursts.len() as u32 - 1)
    }

    pub fn forget_before(&mut self, slot: Slot) {
        while self.bursts.pop_front_if(|burst| burst.resource.slot < slot).is_some() {
            self.first = self.first.wrapping_add(1);
        }
    }

    #[inline]
    fn get(&self, number: u32) -> Option<&Burst> {
        self.bursts.get(number.wrapping_sub(self.first) as usize)
    }
}

#[derive(Default)]
pub(super) struct History {
    /// The number of each burst whose SCI was decoded, and its power.
    decoded: VecDeque<(u32, f32)>,
    /// The slots in which the node sent, and so sensed nothing, in rising order.
    pub deaf: VecDeque<Slot>,
    /// A ring of slots by subchannels: the S-RSSI without the noise, as the upper half of a float.
    /// Empty until something is sensed.
    energy: Box<[u16]>,
    /// Later slots have been silent, whatever the ring holds in their places.
    energy_until: Slot,
}

/// The parts of the ring that `slots`, no more than it has, take.
fn in_ring(slots: Range<Slot>, subchannels: usize) -> [Range<usize>; 2] {
    let first = slots.start.rem_euclid(ENERGY_SLOTS);
    let end = first + (slots.end - slots.start).max(0);
    [first..end.min(ENERGY_SLOTS), 0..(end - ENERGY_SLOTS).max(0)]
        .map(|part| part.start as usize * subchannels..part.end as usize * subchannels)
}

impl History {
    #[inline]
    pub fn note_decoded(&mut self, log: &Log, number: u32, power_mw: f32) {
        if self.decoded.len() == self.decoded.capacity() {
            self.make_room(log);
        }
        self.decoded.push_back((number, power_mw));
    }

    #[cold]
    fn make_room(&mut self, log: &Log) {
        self.decoded.drain(..self.forgotten(log));
        self.decoded.reserve(self.decoded.len() / 4);
    }

    fn forgotten(&self, log: &Log) -> usize {
        self.decoded.partition_point(|&(number, _)| log.get(number).is_none())
    }

    /// The bursts whose SCI was decoded, each with its power.
    pub fn decoded<'a>(&'a self, log: &'a Log) -> impl Iterator<Item = (&'a Burst, f32)> {
        let known = self.decoded.range(self.forgotten(log)..);
        known.filter_map(|&(number, power_mw)| Some((log.get(number)?, power_mw)))
    }

    pub fn note_sending(&mut self, slot: Slot, window_slots: Slot) {
        while self.deaf.pop_front_if(|sent| *sent < slot - window_slots).is_some() {}
        self.deaf.push_back(slot);
    }

    /// Slots must come in rising order.
    #[inline]
    pub fn note_energy(&mut self, slot: Slot, rssi_mw: &[f32]) {
        if slot != self.energy_until || self.energy.is_empty() {
            self.note_silence_before(slot, rssi_mw.len());
        }
        self.energy_until = slot + 1;
        let row = &mut self.energy[(slot % ENERGY_SLOTS) as usize * rssi_mw.len()..];
        for subchannel in 0..rssi_mw.len() {
            row[subchannel] = (rssi_mw[subchannel].to_bits() >> 16) as u16;
        }
    }

    fn note_silence_before(&mut self, slot: Slot, subchannels: usize) {
        if self.energy.is_empty() {
            self.energy = vec![0; ENERGY_SLOTS as usize * subchannels].into();
        }
        for part in in_ring(self.energy_until.max(slot - ENERGY_SLOTS)..slot, subchannels) {
            self.energy[part].fill(0);
        }
    }

    /// Adds the energy of `slots`, which lie in the sensing window, to a row of `sums_mw` each.
    pub fn add_energy(&self, slots: Range<Slot>, subchannels: usize, mut sums_mw: &mut [f32]) {
        if self.energy.is_empty() {
            return;
        }
        for part in in_ring(slots.start..slots.end.min(self.energy_until), subchannels) {
            let (these_mw, rest_mw) = sums_mw.split_at_mut(part.len());
            for (sum_mw, &half) in these_mw.iter_mut().zip(&self.energy[part]) {
                *sum_mw += f32::from_bits(u32::from(half) << 16);
            }
            sums_mw = rest_mw;
        }
    }
}
