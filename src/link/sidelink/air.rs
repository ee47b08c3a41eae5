//! The medium: who senses and who decodes the bursts of one slot.
//!
//! Slots are aligned, so all that a slot holds is known at its start. Interference is summed by
//! subchannel, and a packet meets that of its own subchannels.

use super::emission::{Emission, Quad};
use super::format::{ErrorCurve, Format, Generation};
use super::grid::{Burst, Slot};
use super::pool::Pool;
use super::sensing::{History, Log};
use crate::base::{NodeId, Time, motion::Motion};
use crate::radio::{Arrival, Propagation, RadioSettings, from_db};
use std::collections::VecDeque;

/// With the disk radio everyone in range gets a milliwatt, and any overlap must be fatal.
const DISK_SINR: f32 = 1e4;
const DISK_NOISE_DBM: f64 = -100.0;

pub(super) struct Air {
    pub log: Log,
    emission: Emission,
    /// By node.
    pub ears: Vec<Ear>,
    /// By node: the slots in which it sent, and so sensed nothing, in rising order.
    pub deaf: Vec<VecDeque<Slot>>,
    receiver: Receiver,
    /// `quads` for each node; all zero between slots.
    rssi_mw: Vec<Quad>,
    quads: usize,
    /// By node; all `Idle` between slots.
    parts: Vec<Part>,
    /// Room to list the nodes that a slot's bursts reach, and one more.
    reached: Vec<NodeId>,
    /// By node; all zero between bursts.
    sums: Vec<Sums>,
    /// For each burst of the slot.
    arrivals: Vec<Vec<Arrival>>,
}

/// What a node does in the slot at hand.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Idle,
    Listening,
    /// Half duplex: it neither receives nor senses.
    Sending,
}

#[derive(Default)]
pub(super) struct Ear {
    pub history: History,
    /// Summed over all slots. A slot in which the node sends is busy throughout.
    pub busy_subchannels: u64,
}

/// What all receivers share.
struct Receiver {
    /// In one resource block.
    noise_mw: f64,
    sensitivity_mw: f32,
    /// The signal that makes a subchannel busy, on top of its noise.
    busy_mw: f32,
    control_sinr: f32,
    curve: ErrorCurve,
    is_disk: bool,
}

/// A packet's SINR summed over its copies, and what that would be on a quiet channel.
#[derive(Clone, Copy, Default)]
struct Sums {
    sinr: f32,
    snr: f32,
}

/// What the copies of one packet have achieved so far.
#[derive(Default)]
pub(super) struct Tally {
    /// In the order in which they decoded it.
    pub receivers: Vec<NodeId>,
    /// Those who would have decoded it on a quiet channel.
    pub audible: Vec<NodeId>,
    sums: Vec<(NodeId, Sums)>,
}

impl Tally {
    pub fn clear(&mut self) {
        self.receivers.clear();
        self.audible.clear();
        self.sums.clear();
    }
}

/// A copy that is about to be sent.
pub(super) struct Shot {
    pub sender: NodeId,
    pub burst: Burst,
    pub format: Format,
    /// The factor on the radio's power.
    pub gain: f32,
    /// The same for all copies of a packet, and random otherwise.
    pub luck: u64,
    /// Whether the packet has other copies.
    pub combines: bool,
    pub tally: Tally,
}

impl Air {
    pub fn new(pool: &Pool, radio: &RadioSettings) -> Self {
        let levels = radio.sidelink_levels_dbm();
        let (noise_dbm, sensitivity_dbm) = levels.unwrap_or((DISK_NOISE_DBM, DISK_NOISE_DBM));
        let (noise_mw, is_disk) = (from_db(noise_dbm + pool.noise_db(1.0)), levels.is_none());
        let receiver = Receiver {
            noise_mw,
            sensitivity_mw: from_db(sensitivity_dbm) as f32,
            busy_mw: (from_db(pool.busy_dbm) - noise_mw * f64::from(pool.subchannel_blocks)) as f32,
            control_sinr: if is_disk { DISK_SINR } else { from_db(pool.control_sinr_db) as f32 },
            curve: ErrorCurve::new(if is_disk { 0.0 } else { pool.sinr_spread_db }),
            is_disk,
        };
        Self {
            log: Log::default(),
            emission: Emission::default(),
            ears: Vec::new(),
            deaf: Vec::new(),
            receiver,
            rssi_mw: Vec::new(),
            quads: usize::from(pool.subchannels).div_ceil(4),
            parts: Vec::new(),
            reached: Vec::new(),
            sums: Vec::new(),
            arrivals: Vec::new(),
        }
    }

    pub fn make_room(&mut self, node_count: usize) {
        self.ears.resize_with(node_count, Ear::default);
        self.deaf.resize_with(node_count, VecDeque::new);
        self.rssi_mw.resize(node_count * self.quads, Quad::default());
        self.parts.resize(node_count, Part::Idle);
        self.reached.resize(node_count + 1, NodeId(0));
        self.sums.resize(node_count, Sums::default());
    }

    /// Drops all that `node` has sensed.
    pub fn forget(&mut self, node: NodeId) {
        self.log.release(&mut self.ears[node.index()].history);
        self.deaf[node.index()] = VecDeque::new();
    }

    /// Sends all `shots` of the slot that starts at `now`, and adds to their tallies.
    pub fn carry(
        &mut self,
        pool: &Pool,
        radio: &mut dyn Propagation,
        motion: &Motion,
        now: Time,
        shots: &mut [Shot],
    ) {
        let slot = pool.slot_at(now);
        // Nothing earlier can tell of a coming slot.
        self.log.forget_before(slot - pool.interval - pool.copy_gap);
        for shot in shots.iter() {
            let deaf = &mut self.deaf[shot.sender.index()];
            while deaf.pop_front_if(|sent| *sent < slot - pool.sensing_window).is_some() {}
            deaf.push_back(slot);
            self.ears[shot.sender.index()].busy_subchannels += u64::from(pool.subchannels);
            self.parts[shot.sender.index()] = Part::Sending;
        }
        let (mut all_arrivals, mut reached) = (std::mem::take(&mut self.arrivals), 0);
        all_arrivals.resize_with(all_arrivals.len().max(shots.len()), Vec::new);
        for (shot, arrivals) in shots.iter().zip(&mut all_arrivals) {
            arrivals.clear();
            radio.powers(motion, shot.sender, now, arrivals);
            reached = self.spread(pool, shot, arrivals, reached);
        }
        for (shot, arrivals) in shots.iter_mut().zip(&all_arrivals) {
            self.receive(pool, shot, arrivals);
        }
        self.arrivals = all_arrivals;
        self.measure(pool, slot, reached);
        for shot in shots {
            self.parts[shot.sender.index()] = Part::Idle;
            self.rssi_mw[shot.sender.index() * self.quads..][..self.quads].fill(Quad::default());
        }
    }

    /// Adds a burst's power wherever it arrives, and returns how many nodes are now `reached`.
    fn spread(
        &mut self,
        pool: &Pool,
        shot: &Shot,
        arrivals: &mut [Arrival],
        mut count: usize,
    ) -> usize {
        let shares = self.emission.shares(pool, shot.burst.resource.span, shot.format.modulation);
        let (parts, reached) = (&mut self.parts[..], &mut self.reached[..]);
        let (rssi_mw, gain) = (&mut self.rssi_mw[..], shot.gain);
        for (node, power_mw) in arrivals {
            *power_mw *= gain;
            let (index, power_mw) = (node.index(), *power_mw);
            reached[count] = *node;
            count += usize::from(parts[index] == Part::Idle);
            parts[index] = parts[index].max(Part::Listening);
            let sums_mw = &mut rssi_mw[index * shares.len()..][..shares.len()];
            for quad in 0..shares.len() {
                let ([a, b, c, d], [e, f, g, h]) = (sums_mw[quad], shares[quad]);
                sums_mw[quad] =
                    [a + e * power_mw, b + f * power_mw, c + g * power_mw, d + h * power_mw];
            }
        }
        count
    }

    /// Lets the first `count` of `reached` note the power in each subchannel, and clears it.
    fn measure(&mut self, pool: &Pool, slot: Slot, count: usize) {
        let (ranks, busy_mw) =
            (pool.sensing && pool.generation == Generation::Lte, self.receiver.busy_mw);
        let mut note_energy = ranks.then(|| self.log.note_energy(slot, pool.subchannels.into()));
        for node in &self.reached[..count] {
            let (ear, quads) = (&mut self.ears[node.index()], self.quads);
            let rssi_mw = &mut self.rssi_mw[node.index() * quads..][..quads];
            if let Some(note_energy) = &mut note_energy {
                note_energy(&mut ear.history, rssi_mw.as_flattened());
            }
            for quad in rssi_mw {
                let [a, b, c, d] = std::mem::take(quad);
                let busy = |level_mw: f32| u64::from(level_mw > busy_mw);
                ear.busy_subchannels += busy(a) + busy(b) + busy(c) + busy(d);
            }
            self.parts[node.index()] = Part::Idle;
        }
    }

    fn receive(&mut self, pool: &Pool, shot: &mut Shot, arrivals: &[Arrival]) {
        let Self { log, ears, receiver, rssi_mw, quads, parts, sums, .. } = self;
        let Shot { burst, format, luck, combines, tally, .. } = shot;
        log.add(*burst);
        let span = burst.resource.span.subchannels();
        let noise_mw = (receiver.noise_mw * format.weighted_blocks) as f32;
        // The SCI lies in the first subchannel. Its boost helps against noise, but not against
        // other packets, whose own SCI may lie there too.
        let control_noise_mw = noise_mw / pool.generation.control_boost() as f32;
        let weakest_mw = receiver.sensitivity_mw.max(receiver.control_sinr * control_noise_mw);
        let median_sinr =
            if receiver.is_disk { DISK_SINR } else { from_db(format.median_sinr_db) as f32 };
        let (width, rssi_mw) = (span.len() as f32, rssi_mw.as_flattened());
        tally.sums.iter().for_each(|&(node, earlier)| sums[node.index()] = earlier);
        for &(node, power_mw) in arrivals {
            if power_mw < weakest_mw || parts[node.index()] == Part::Sending {
                continue;
            }
            let total_mw = &rssi_mw[node.index() * 4 * *quads..][span.clone()];
            let interference_mw = |total_mw: f32| (total_mw - power_mw).max(0.0);
            let on_control_mw = control_noise_mw + interference_mw(width * total_mw[0]);
            let before = if *combines { sums[node.index()] } else { Sums::default() };
            let mut after = Sums { snr: before.snr + power_mw / noise_mw, ..before };
            if power_mw >= receiver.control_sinr * on_control_mw {
                after.sinr += power_mw / (noise_mw + interference_mw(total_mw.iter().sum()));
                if pool.sensing {
                    log.note_decoded(&mut ears[node.index()].history, power_mw);
                }
            }
            let needed = median_sinr * receiver.curve.draw(luck.wrapping_add(node.0.into()));
            if before.sinr < needed && after.sinr >= needed {
                tally.receivers.push(node);
            } else if before.snr < needed && after.snr >= needed {
                tally.audible.push(node);
            }
            if *combines {
                tally.sums.extend((before.snr == 0.0).then_some((node, after)));
                sums[node.index()] = after;
            }
        }
        for (node, kept) in &mut tally.sums {
            *kept = std::mem::take(&mut sums[node.index()]);
        }
    }
}
