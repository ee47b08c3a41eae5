//! The receiver of the urban and the city radio: powers add up, and the SINR decides what is
//! detected and decoded.
//!
//! What a signal does at a node is as good as random, so a branch on it would often be guessed
//! wrong. One pass without branches therefore lists the nodes that need more, and others follow.

use super::decoder::Decoder;
use super::path_loss::from_db;
use super::profile::Profile;
use super::{Aftermath, PREAMBLE_DETECTION, Signal};
use crate::base::prefetch::prefetch_each;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time};
use rand::RngExt;
use std::{cell::Cell, hint::select_unpredictable};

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
    /// [`Air::even_chance_mw`] for the size and bit rate that were last asked about.
    even_chance: Cell<([u32; 2], f64)>,
    /// Without `sense_missed_frames`, by slot: the nodes that detected the signal, and so sense it.
    detectors: Option<Vec<Vec<NodeId>>>,
    /// Working memory, with room for all nodes: those whose frame has suffered, those that lock on
    /// to a frame or finish one, and those whose medium flips.
    harmed: Vec<(NodeId, Stretch)>,
    turning: Vec<(NodeId, f64)>,
    flipping: Vec<NodeId>,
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

impl Air {
    /// The least power at which `signal` has an even chance on a quiet channel.
    fn even_chance_mw(&self, signal: &Signal) -> f64 {
        let has_even_chance = |power_mw: f64| {
            let snr = power_mw / self.noise_mw;
            self.decoder.after(0.0, signal, signal.start..signal.end, snr) <= std::f64::consts::LN_2
        };
        // Positive floats are in the order of their bits.
        let least_mw = self.sensitivity_mw.max(self.noise_mw * self.preamble_sinr);
        let (mut low, mut high) = (least_mw.to_bits(), (least_mw + 1e9 * self.noise_mw).to_bits());
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if has_even_chance(f64::from_bits(middle)) {
                (low, middle)
            } else {
                (middle + 1, high)
            };
        }
        f64::from_bits(low)
    }
}

/// Fills one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Node {
    /// The sum over all signals that arrive.
    total_mw: f64,
    arriving: u32,
    /// The signals above the carrier-sense threshold, and the node's own.
    sensed: u32,
    /// The frame that it is receiving, counted from 1; 0 if there is none.
    locked: u32,
    is_sending: bool,
    is_busy: bool,
    lock: Lock,
}

/// The frame that a node is receiving; all zero without one.
#[derive(Clone, Copy, Default)]
struct Lock {
    power_mw: f64,
    /// From this SINR on, its fate does not change.
    harmless_sinr: f64,
    /// −ln of the chance that the frame is intact up to `settled`.
    hazard: f64,
    settled: Time,
    /// Until then a frame that starts competes with it as an equal.
    detected: Time,
}

/// A time of constant interference, up to now.
#[derive(Clone, Copy, Default)]
struct Stretch {
    since: Time,
    disturbance_mw: f64,
}

impl Node {
    #[inline]
    pub fn is_receiving(&self) -> bool {
        self.locked != 0
    }

    #[inline]
    fn unlock(&mut self) {
        (self.locked, self.lock) = Default::default();
    }

    /// Noise and interference.
    #[inline]
    fn disturbance_mw(&self, air: &Air, wanted_mw: f64) -> f64 {
        let others_mw = self.total_mw - wanted_mw;
        air.noise_mw + if others_mw > 0.0 { others_mw } else { 0.0 }
    }

    #[inline]
    fn has_sinr(&self, air: &Air, wanted_mw: f64, sinr: f64) -> bool {
        wanted_mw >= sinr * self.disturbance_mw(air, wanted_mw)
    }

    /// Ends the stretch since the interference last changed, and says whether it must be charged.
    #[inline]
    fn settle(&mut self, air: &Air, now: Time) -> (Stretch, bool) {
        let disturbance_mw = self.disturbance_mw(air, self.lock.power_mw);
        let since = std::mem::replace(&mut self.lock.settled, now);
        (
            Stretch { since, disturbance_mw },
            self.lock.power_mw < self.lock.harmless_sinr * disturbance_mw,
        )
    }

    #[inline]
    fn charge(&mut self, air: &Air, Stretch { since, disturbance_mw }: Stretch) {
        /// No draw can be as small as the chance that is then left.
        const HOPELESS: f64 = 40.0;
        let Some(slot) = self.locked.checked_sub(1) else { return };
        let (lock, (signal, _)) = (&mut self.lock, &air.frames[slot as usize]);
        lock.hazard = air.decoder.after(
            lock.hazard,
            signal,
            since..lock.settled,
            lock.power_mw / disturbance_mw,
        );
        lock.harmless_sinr = select_unpredictable(lock.hazard > HOPELESS, 0.0, lock.harmless_sinr);
    }

    #[inline]
    fn count_in(&mut self, air: &Air, power_mw: f64) {
        self.total_mw += power_mw;
        self.arriving += 1;
        self.sensed += u32::from(power_mw >= air.carrier_sense_mw);
    }

    #[inline]
    fn count_out(&mut self, air: &Air, power_mw: f64) {
        self.arriving -= 1;
        // Starting again from zero keeps rounding errors from piling up.
        let left = (self.total_mw - power_mw).to_bits();
        self.total_mw = f64::from_bits(select_unpredictable(self.arriving == 0, 0, left));
        self.sensed -= u32::from(power_mw >= air.carrier_sense_mw);
    }

    /// For a signal that is already on the air, and can only interfere.
    #[inline]
    pub fn add_power(&mut self, air: &Air, now: Time, power_mw: f64) {
        if let (stretch, true) = self.settle(air, now) {
            self.charge(air, stretch);
        }
        self.count_in(air, power_mw);
    }

    /// Whether it locks on to a signal that has just been counted in.
    #[inline]
    fn turns_to(&mut self, air: &Air, now: Time, power_mw: f64) -> bool {
        if now < self.lock.detected {
            let own_mw = self.lock.power_mw;
            if power_mw <= own_mw && self.has_sinr(air, own_mw, air.preamble_sinr) {
                return false;
            }
            self.unlock();
        }
        let needed_sinr = [air.preamble_sinr, air.capture_sinr][usize::from(self.is_receiving())];
        (power_mw >= air.sensitivity_mw)
            & !self.is_sending
            & self.has_sinr(air, power_mw, needed_sinr)
    }

    /// True if the medium turned from idle to busy, or back.
    #[inline]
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
            carrier_sense_mw: match profile.sense_missed_frames {
                true => threshold(profile.sensed_dbm()),
                false => f64::INFINITY,
            },
            energy_threshold_mw: threshold(profile.energy_threshold_dbm),
            preamble_sinr: threshold(profile.preamble_sinr_db),
            capture_sinr: threshold(capture_db.max(profile.preamble_sinr_db)),
            decoder: Decoder::new(profile.error_model, profile.lookup_tables),
            frames: Vec::new(),
        };
        let error_random = random::stream(seed, "bit errors");
        let (nodes, arrivals, even_chance, harmed, turning, flipping) = Default::default();
        let detectors = (!profile.sense_missed_frames).then(Vec::new);
        Self {
            air,
            nodes,
            arrivals,
            error_random,
            even_chance,
            detectors,
            harmed,
            turning,
            flipping,
        }
    }

    pub fn make_room(&mut self, node_count: usize) {
        self.nodes.resize(node_count, Node::default());
        self.harmed.resize(node_count, Default::default());
        self.turning.resize(node_count, Default::default());
        self.flipping.resize(node_count, NodeId::default());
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
        sender.unlock();
        sender.is_sending = true;
        sender.sensed += 1;
        if sender.medium_flips(&self.air) {
            busy.push(signal.sender);
        }
        let locking = self.pass(signal.slot, signal.start, busy, |node, air, power_mw| {
            node.count_in(air, power_mw);
            node.turns_to(air, signal.start, power_mw)
        });
        let lock = Lock {
            harmless_sinr: self.air.frames[signal.slot].1,
            settled: signal.start,
            detected: signal.start + PREAMBLE_DETECTION,
            ..Lock::default()
        };
        for &(id, power_mw) in &self.turning[..locking] {
            let node = &mut self.nodes[id.index()];
            (node.locked, node.lock) = (signal.slot as u32 + 1, Lock { power_mw, ..lock });
        }
        if let Some(detectors) = &mut self.detectors {
            detectors.resize_with(self.arrivals.len(), Vec::new);
            for &(id, _) in &self.turning[..locking] {
                detectors[signal.slot].push(id);
                self.nodes[id.index()].sensed += 1;
                busy.extend(self.nodes[id.index()].medium_flips(&self.air).then_some(id));
            }
        }
    }

    /// Settles each node that a signal arrives at, makes the `change`, and appends it to `flipped` if
    /// its medium flips. Gives how many it has put into `turning`: those for which `change` is true.
    #[inline(always)]
    fn pass(
        &mut self,
        slot: usize,
        now: Time,
        flipped: &mut Vec<NodeId>,
        change: impl Fn(&mut Node, &Air, f64) -> bool,
    ) -> usize {
        let (air, nodes, arrivals) = (&self.air, &mut self.nodes[..], &self.arrivals[slot][..]);
        let harmed = &mut self.harmed[..arrivals.len()];
        let (turning, flipping) =
            (&mut self.turning[..arrivals.len()], &mut self.flipping[..arrivals.len()]);
        let (mut harms, mut turns, mut flips) = (0, 0, 0);
        for &(id, power_mw) in arrivals {
            let node = &mut nodes[id.index()];
            let (stretch, is_harmful) = node.settle(air, now);
            (harmed[harms], turning[turns], flipping[flips]) = ((id, stretch), (id, power_mw), id);
            harms += usize::from(is_harmful);
            turns += usize::from(change(node, air, power_mw));
            flips += usize::from(node.medium_flips(air));
        }
        for &(id, stretch) in &harmed[..harms] {
            nodes[id.index()].charge(air, stretch);
        }
        flipped.extend_from_slice(&flipping[..flips]);
        turns
    }

    pub fn audible(&self, signal: &Signal, nodes: &mut Vec<NodeId>) {
        let kind = [signal.bytes, signal.bitrate_kbps];
        if self.even_chance.get().0 != kind {
            self.even_chance.set((kind, self.air.even_chance_mw(signal)));
        }
        let (least_mw, arrivals) = (self.even_chance.get().1, &self.arrivals[signal.slot]);
        let mut count = nodes.len();
        nodes.resize(count + arrivals.len(), signal.sender);
        let room = &mut nodes[..];
        for &(node, power_mw) in arrivals {
            room[count] = node;
            count += usize::from(power_mw >= least_mw);
        }
        nodes.truncate(count);
    }

    #[inline]
    pub fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath) {
        let sender = &mut self.nodes[signal.sender.index()];
        sender.is_sending = false;
        sender.sensed -= 1;
        if sender.medium_flips(&self.air) {
            aftermath.idle.push(signal.sender);
        }
        if let Some(detectors) = &mut self.detectors {
            detectors[signal.slot].drain(..).for_each(|id| self.nodes[id.index()].sensed -= 1);
        }
        prefetch_each(&self.nodes, self.arrivals[signal.slot].iter().map(|(node, _)| node));
        let finishing =
            self.pass(signal.slot, signal.end, &mut aftermath.idle, |node, air, power_mw| {
                node.count_out(air, power_mw);
                node.locked as usize == signal.slot + 1
            });
        for &(id, _) in &self.turning[..finishing] {
            let node = &mut self.nodes[id.index()];
            let hazard = node.lock.hazard;
            node.unlock();
            if hazard == 0.0 || is_below_chance(self.error_random.random(), hazard) {
                aftermath.decoded.push(id);
            } else {
                aftermath.garbled.push(id);
            }
        }
    }
}

/// Whether `draw < exp(−hazard)`. Most hazards are so small or so large that a bound decides.
#[inline]
fn is_below_chance(draw: f64, hazard: f64) -> bool {
    draw < 0.999 - hazard || draw * hazard < 1.0 && draw < libm::exp(-hazard)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::radio::nist::Mode;

    #[test]
    fn without_thresholds_a_frame_is_audible_from_where_the_error_model_gives_it_an_even_chance() {
        let profile =
            Profile { sensitivity_dbm: -200.0, preamble_sinr_db: -100.0, ..Profile::CITY };
        let (start, end, sender) = (Time::ZERO, Time::from_micros(448), NodeId(0));
        let signal =
            Signal { slot: 0, sender, start, end, bytes: 300, bitrate_kbps: 6000, gain: 1.0 };
        let air = Receivers::new(&profile, 1).air;
        let expected_mw = air.noise_mw * Mode::of(6000).sinr_for(2400.0, 0.5);
        assert!((air.even_chance_mw(&signal) / expected_mw - 1.0).abs() < 0.001);
    }
}
