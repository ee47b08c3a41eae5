//! The receiver of the urban and the city radio: powers add up, and the SINR decides what is
//! detected and decoded.

use super::decoder::Decoder;
use super::path_loss::from_db;
use super::profile::Profile;
use super::{Aftermath, PREAMBLE_DETECTION, Signal};
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time};
use rand::RngExt;

/// Thresholds give way by this much, so that rounding cannot cut off a node at exactly the range.
const ROUNDING_DB: f64 = 1e-9;

pub(super) fn threshold(db: f64) -> f64 {
    from_db(db - ROUNDING_DB)
}

/// Every node's receiver. The radio fills a signal's arrivals, as at full power, between `announce` and `start`.
pub(super) struct Receivers {
    pub air: Air,
    pub nodes: Vec<Node>,
    /// By slot: the power that each node receives, in milliwatts.
    pub arrivals: Vec<Vec<(NodeId, f64)>>,
    error_random: Stream,
}

/// What all receivers share: their thresholds, and the frames on the air.
pub(super) struct Air {
    noise_mw: f64,
    pub sensitivity_mw: f64,
    carrier_sense_mw: f64,
    energy_threshold_mw: f64,
    preamble_sinr: f64,
    capture_sinr: f64,
    decoder: Decoder,
    /// By slot, each with the SINR above which nothing can harm it.
    pub frames: Vec<(Signal, f64)>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    /// The sum over all signals that arrive.
    total_mw: f64,
    arriving: u32,
    /// The signals above the carrier-sense threshold, and the node's own.
    sensed: u32,
    is_sending: bool,
    is_busy: bool,
    lock: Option<Lock>,
}

/// The frame that a node is receiving.
#[derive(Clone, Copy)]
struct Lock {
    slot: u32,
    power_mw: f64,
    /// −ln of the chance that the frame is intact up to `settled`.
    hazard: f64,
    settled: Time,
}

impl Node {
    pub fn is_receiving(&self) -> bool {
        self.lock.is_some()
    }

    fn noise_and_interference_mw(&self, air: &Air, wanted_mw: f64) -> f64 {
        air.noise_mw + (self.total_mw - wanted_mw).max(0.0)
    }

    fn has_sinr(&self, air: &Air, wanted_mw: f64, sinr: f64) -> bool {
        wanted_mw >= sinr * self.noise_and_interference_mw(air, wanted_mw)
    }

    /// Charges the frame being received for the time since the interference last changed.
    #[inline]
    fn settle(&mut self, air: &Air, now: Time) {
        let Some(mut lock) = self.lock else { return };
        let (signal, flawless_sinr) = &air.frames[lock.slot as usize];
        if !self.has_sinr(air, lock.power_mw, *flawless_sinr) {
            let sinr = lock.power_mw / self.noise_and_interference_mw(air, lock.power_mw);
            lock.hazard += air.decoder.hazard(signal, lock.settled..now, sinr);
        }
        self.lock = Some(Lock { settled: now, ..lock });
    }

    #[inline]
    pub fn add_power(&mut self, air: &Air, now: Time, power_mw: f64) {
        self.settle(air, now);
        self.total_mw += power_mw;
        self.arriving += 1;
        self.sensed += u32::from(power_mw >= air.carrier_sense_mw);
    }

    #[inline]
    fn on_arrival(&mut self, air: &Air, signal: &Signal, power_mw: f64) {
        self.add_power(air, signal.start, power_mw);
        let mut needed_sinr = air.preamble_sinr;
        if let Some(lock) = self.lock {
            if signal.start - air.frames[lock.slot as usize].0.start >= PREAMBLE_DETECTION {
                needed_sinr = air.capture_sinr;
            } else if power_mw <= lock.power_mw
                && self.has_sinr(air, lock.power_mw, air.preamble_sinr)
            {
                return;
            } else {
                self.lock = None;
            }
        }
        if power_mw >= air.sensitivity_mw
            && !self.is_sending
            && self.has_sinr(air, power_mw, needed_sinr)
        {
            let slot = signal.slot as u32;
            self.lock = Some(Lock { slot, power_mw, hazard: 0.0, settled: signal.start });
        }
    }

    /// Returns the frame's hazard if the node was receiving it.
    #[inline]
    fn on_departure(&mut self, air: &Air, signal: &Signal, power_mw: f64) -> Option<f64> {
        self.settle(air, signal.end);
        self.arriving -= 1;
        // Starting again from zero keeps rounding errors from piling up.
        self.total_mw = if self.arriving == 0 { 0.0 } else { self.total_mw - power_mw };
        self.sensed -= u32::from(power_mw >= air.carrier_sense_mw);
        self.lock.take_if(|lock| lock.slot as usize == signal.slot).map(|lock| lock.hazard)
    }

    /// True if the medium turned from idle to busy, or back.
    fn medium_flips(&mut self, air: &Air) -> bool {
        let is_busy = (self.sensed > 0) | (self.total_mw >= air.energy_threshold_mw);
        std::mem::replace(&mut self.is_busy, is_busy) != is_busy
    }
}

impl Receivers {
    pub fn new(profile: &Profile, seed: u64) -> Self {
        let capture_db = if profile.capture { profile.capture_db } else { f64::INFINITY };
        let air = Air {
            noise_mw: from_db(profile.noise_dbm),
            sensitivity_mw: threshold(profile.sensitivity_dbm),
            carrier_sense_mw: threshold(profile.sensed_dbm()),
            energy_threshold_mw: threshold(profile.energy_threshold_dbm),
            preamble_sinr: threshold(profile.preamble_sinr_db),
            capture_sinr: threshold(capture_db.max(profile.preamble_sinr_db)),
            decoder: Decoder::new(profile.lookup_tables),
            frames: Vec::new(),
        };
        let error_random = random::stream(seed, "bit errors");
        Self { air, nodes: Vec::new(), arrivals: Vec::new(), error_random }
    }

    pub fn make_room(&mut self, node_count: usize) {
        self.nodes.resize(node_count, Node::default());
    }

    /// Empties the signal's slot.
    pub fn announce(&mut self, signal: &Signal) {
        let frame = (*signal, self.air.decoder.flawless_sinr(signal));
        if signal.slot >= self.arrivals.len() {
            self.arrivals.resize_with(signal.slot + 1, Vec::new);
            self.air.frames.resize(signal.slot + 1, frame);
        }
        self.air.frames[signal.slot] = frame;
        self.arrivals[signal.slot].clear();
    }

    #[inline]
    pub fn start(&mut self, signal: &Signal, busy: &mut Vec<NodeId>) {
        if signal.gain != 1.0 {
            let arrivals = self.arrivals[signal.slot].iter_mut();
            arrivals.for_each(|(_, power_mw)| *power_mw *= f64::from(signal.gain));
        }
        let sender = &mut self.nodes[signal.sender.index()];
        (sender.is_sending, sender.lock) = (true, None);
        sender.sensed += 1;
        if sender.medium_flips(&self.air) {
            busy.push(signal.sender);
        }
        for &(id, power_mw) in &self.arrivals[signal.slot] {
            let node = &mut self.nodes[id.index()];
            node.on_arrival(&self.air, signal, power_mw);
            if node.medium_flips(&self.air) {
                busy.push(id);
            }
        }
    }

    pub fn audible(&self, signal: &Signal, nodes: &mut Vec<NodeId>) {
        let Air { noise_mw, sensitivity_mw, preamble_sinr, decoder, frames, .. } = &self.air;
        let least_mw = sensitivity_mw.max(noise_mw * preamble_sinr);
        let has_even_chance = |snr| {
            snr >= frames[signal.slot].1
                || decoder.hazard(signal, signal.start..signal.end, snr) <= std::f64::consts::LN_2
        };
        for &(node, power_mw) in &self.arrivals[signal.slot] {
            if power_mw >= least_mw && has_even_chance(power_mw / noise_mw) {
                nodes.push(node);
            }
        }
    }

    #[inline]
    pub fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath) {
        let sender = &mut self.nodes[signal.sender.index()];
        sender.is_sending = false;
        sender.sensed -= 1;
        if sender.medium_flips(&self.air) {
            aftermath.idle.push(signal.sender);
        }
        for &(id, power_mw) in &self.arrivals[signal.slot] {
            let node = &mut self.nodes[id.index()];
            if let Some(hazard) = node.on_departure(&self.air, signal, power_mw) {
                if hazard == 0.0 || self.error_random.random::<f64>() < libm::exp(-hazard) {
                    aftermath.decoded.push(id);
                } else {
                    aftermath.garbled.push(id);
                }
            }
            if node.medium_flips(&self.air) {
                aftermath.idle.push(id);
            }
        }
    }
}
