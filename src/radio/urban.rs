//! The urban radio: received powers add up, and the SINR decides what is detected and decoded.
//!
//! A signal is followed to every node that might notice it. Far more nodes get it too faintly for
//! that. There it matters only as interference, so it is added only at those that receive a frame.

use super::coverage::Coverage;
use super::decoder::Decoder;
use super::fading::{self, Fading};
use super::path_loss::from_db;
use super::profile::Profile;
use super::{Aftermath, PREAMBLE_DETECTION, Radio, Signal};
use crate::base::motion::Motion;
use crate::base::prefetch::prefetch;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time, Vec2};
use crate::map::Walls;
use rand::RngExt;
use std::collections::VecDeque;
use std::sync::Arc;

/// Thresholds give way by this much, so that rounding cannot cut off a node at exactly the range.
const ROUNDING_DB: f64 = 1e-9;

/// Signals this far below the energy threshold do not count towards it: it would take a hundred.
const ENERGY_MARGIN_DB: f64 = 20.0;

pub(super) struct Urban {
    /// Down to the weakest signal that a node might notice.
    coverage: Coverage,
    /// `None` if `coverage` reaches down to the cut-off.
    faint: Option<Faint>,
    /// Has a higher floor than `coverage`, and so shorter lists.
    link_coverage: Coverage,
    link_threshold_mw: f64,
    fading: Fading,
    fading_random: Stream,
    error_random: Stream,
    air: Air,
    nodes: Vec<Node>,
    /// By slot: the power that each node receives, in milliwatts.
    arrivals: Vec<Vec<(NodeId, f64)>>,
}

/// Signals between the cut-off and the floor of the coverage.
struct Faint {
    cutoff_mw: f64,
    /// Two senders farther apart cannot disturb each other's receivers.
    reach_m: f64,
    /// The slots and places of the signals on the air.
    on_air: VecDeque<(usize, Vec2)>,
    /// The slots of those within reach of the signal that starts.
    nearby: Vec<usize>,
    /// By node: equals `stamp` if the signal under examination is known to arrive there.
    stamps: Vec<u64>,
    stamp: u64,
}

impl Faint {
    fn mark(&mut self, sender: NodeId, arrivals: &[(NodeId, f64)]) {
        self.stamp += 1;
        for node in arrivals.iter().map(|arrival| arrival.0).chain([sender]) {
            self.stamps[node.index()] = self.stamp;
        }
    }

    /// Marks `node`, and says whether it was unmarked.
    fn is_new(&mut self, node: NodeId) -> bool {
        std::mem::replace(&mut self.stamps[node.index()], self.stamp) != self.stamp
    }
}

/// What all receivers share: their thresholds, and the frames on the air.
struct Air {
    noise_mw: f64,
    sensitivity_mw: f64,
    carrier_sense_mw: f64,
    energy_threshold_mw: f64,
    preamble_sinr: f64,
    capture_sinr: f64,
    decoder: Decoder,
    /// By slot, each with the SINR above which nothing can harm it.
    frames: Vec<(Signal, f64)>,
}

#[derive(Clone, Copy, Default)]
struct Node {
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
    fn add_power(&mut self, air: &Air, now: Time, power_mw: f64) {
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

impl Urban {
    /// Links are judged at `bitrate_kbps`.
    pub fn new(profile: &Profile, bitrate_kbps: u32, walls: &Arc<Walls>, seed: u64) -> Self {
        let threshold = |db: f64| from_db(db - ROUNDING_DB);
        let link_dbm = profile.link_threshold_dbm(bitrate_kbps);
        let carrier_sense_dbm = profile.carrier_sense_dbm.min(profile.sensitivity_dbm);
        let cutoff_dbm = profile.noise_dbm - profile.cutoff_db;
        let noticed_dbm = (carrier_sense_dbm - fading::rare_gain_db(profile))
            .min(profile.energy_threshold_dbm - ENERGY_MARGIN_DB);
        // Without a cut-off, nothing is approximated.
        let floor_dbm = if cutoff_dbm.is_finite() { noticed_dbm } else { cutoff_dbm };
        let faint = (cutoff_dbm < floor_dbm).then(|| Faint {
            cutoff_mw: from_db(cutoff_dbm),
            reach_m: profile.reach_m(cutoff_dbm) + profile.reach_m(floor_dbm),
            on_air: VecDeque::new(),
            nearby: Vec::new(),
            stamps: Vec::new(),
            stamp: 0,
        });
        let capture_db = if profile.capture { profile.capture_db } else { f64::INFINITY };
        // The table of path losses errs upwards by less than this.
        let slack_db = 0.01;
        Self {
            coverage: Coverage::new(profile, walls, floor_dbm - slack_db),
            faint,
            link_coverage: Coverage::new(profile, walls, link_dbm - slack_db),
            link_threshold_mw: threshold(link_dbm),
            fading: Fading::new(profile),
            fading_random: random::stream(seed, "fading"),
            error_random: random::stream(seed, "bit errors"),
            air: Air {
                noise_mw: from_db(profile.noise_dbm),
                sensitivity_mw: threshold(profile.sensitivity_dbm),
                carrier_sense_mw: threshold(carrier_sense_dbm),
                energy_threshold_mw: threshold(profile.energy_threshold_dbm),
                preamble_sinr: threshold(profile.preamble_sinr_db),
                capture_sinr: threshold(capture_db.max(profile.preamble_sinr_db)),
                decoder: Decoder::new(profile.lookup_tables),
                frames: Vec::new(),
            },
            nodes: Vec::new(),
            arrivals: Vec::new(),
        }
    }

    /// Adds the faint arrivals between `signal`, which is about to start, and those on the air.
    fn add_faint_arrivals(&mut self, motion: &Motion, signal: &Signal) {
        let Self {
            faint: Some(faint), coverage, fading, fading_random, air, nodes, arrivals, ..
        } = self
        else {
            return;
        };
        let (now, here) = (signal.start, motion.position(signal.sender, signal.start));
        let (cutoff_mw, reach_m2) = (faint.cutoff_mw, faint.reach_m * faint.reach_m);
        let mut power_mw = |from: NodeId, to: NodeId| {
            let (mean_mw, distance_m2) = coverage.between(motion, [from, to], now, cutoff_mw)?;
            Some(mean_mw * fading.draw(distance_m2, fading_random))
        };
        let mut nearby = std::mem::take(&mut faint.nearby);
        nearby.clear();
        for &(slot, there) in &faint.on_air {
            if there.distance_squared(here) <= reach_m2 {
                prefetch(&arrivals[slot][..]);
                nearby.push(slot);
            }
        }
        let mut own = std::mem::take(&mut arrivals[signal.slot]);

        // Those who may lock on to the new signal catch up on the others.
        for &slot in &nearby {
            let sender = air.frames[slot].0.sender;
            faint.mark(sender, &arrivals[slot]);
            for &(id, _) in own.iter().filter(|arrival| arrival.1 >= air.sensitivity_mw) {
                if let Some(power_mw) = faint.is_new(id).then(|| power_mw(sender, id)).flatten() {
                    nodes[id.index()].add_power(air, now, power_mw);
                    arrivals[slot].push((id, power_mw));
                }
            }
        }
        // Those who are receiving the others get the new one.
        if !nearby.is_empty() {
            faint.mark(signal.sender, &own);
        }
        for &slot in &nearby {
            for &(id, _) in arrivals[slot].iter().filter(|arrival| arrival.1 >= air.sensitivity_mw)
            {
                if nodes[id.index()].lock.is_some() && faint.is_new(id) {
                    own.extend(power_mw(signal.sender, id).map(|power_mw| (id, power_mw)));
                }
            }
        }
        arrivals[signal.slot] = own;
        faint.on_air.push_back((signal.slot, here));
        faint.nearby = nearby;
    }
}

impl Radio for Urban {
    fn begin_epoch(&mut self, motion: &Motion) {
        self.nodes.resize(motion.node_count(), Node::default());
        if let Some(faint) = &mut self.faint {
            faint.stamps.resize(motion.node_count(), 0);
        }
        self.coverage.begin_epoch(motion);
        self.link_coverage.begin_epoch(motion);
    }

    fn start(&mut self, motion: &Motion, signal: &Signal, busy: &mut Vec<NodeId>) {
        let frame = (*signal, self.air.decoder.flawless_sinr(signal));
        if signal.slot >= self.arrivals.len() {
            self.arrivals.resize_with(signal.slot + 1, Vec::new);
            self.air.frames.resize(signal.slot + 1, frame);
        }
        self.air.frames[signal.slot] = frame;

        let arrivals = &mut self.arrivals[signal.slot];
        arrivals.clear();
        self.coverage.visit(motion, signal.sender, signal.start, |node, mean_mw, distance_m2| {
            prefetch(&self.nodes[node.index()]);
            arrivals.push((node, mean_mw * self.fading.draw(distance_m2, &mut self.fading_random)));
        });
        self.add_faint_arrivals(motion, signal);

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

    fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath) {
        if let Some(Faint { on_air, .. }) = &mut self.faint
            && let Some(place) = on_air.iter().position(|other| other.0 == signal.slot)
        {
            on_air.remove(place);
        }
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

    fn prefetch(&self, sender: NodeId) {
        prefetch(&self.nodes[sender.index()]);
        self.coverage.prefetch(sender);
    }

    fn links(&mut self, motion: &Motion, node: NodeId, now: Time, linked: &mut Vec<NodeId>) {
        self.link_coverage.visit(motion, node, now, |other, mean_mw, _| {
            if mean_mw >= self.link_threshold_mw {
                linked.push(other);
            }
        });
    }
}
