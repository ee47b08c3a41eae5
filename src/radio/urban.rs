//! The urban radio: signals go straight, and every frame meets a fresh fade.
//!
//! A signal is followed to every node that might notice it. Far more nodes get it too faintly for
//! that. There it matters only as interference, so it is added only at those that receive a frame.

use super::coverage::Coverage;
use super::fading::{self, Fading};
use super::path_loss::from_db;
use super::profile::Profile;
use super::receivers::{Receivers, threshold};
use super::{Aftermath, Arrival, Propagation, Radio, Signal};
use crate::base::motion::Motion;
use crate::base::prefetch::prefetch;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time, Vec2};
use crate::map::Walls;
use std::collections::VecDeque;
use std::sync::Arc;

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
    receivers: Receivers,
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

impl Urban {
    /// Links are judged at `bitrate_kbps`.
    pub fn new(profile: &Profile, bitrate_kbps: u32, walls: &Arc<Walls>, seed: u64) -> Self {
        let link_dbm = profile.link_threshold_dbm(bitrate_kbps);
        let cutoff_dbm = profile.noise_dbm - profile.cutoff_db;
        let noticed_dbm = (profile.sensed_dbm() - fading::rare_gain_db(profile))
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
        // The table of path losses errs upwards by less than this.
        let slack_db = 0.01;
        Self {
            coverage: Coverage::new(profile, walls, floor_dbm - slack_db),
            faint,
            link_coverage: Coverage::new(profile, walls, link_dbm - slack_db),
            link_threshold_mw: threshold(link_dbm),
            fading: Fading::new(profile),
            fading_random: random::stream(seed, "fading"),
            receivers: Receivers::new(profile, seed),
        }
    }

    /// Adds the faint arrivals between `signal`, which is about to start, and those on the air.
    fn add_faint_arrivals(&mut self, motion: &Motion, signal: &Signal) {
        let Self {
            faint: Some(faint),
            coverage,
            fading,
            fading_random,
            receivers: Receivers { air, nodes, arrivals, .. },
            ..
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
            let Signal { sender, gain, .. } = air.frames[slot].0;
            faint.mark(sender, &arrivals[slot]);
            for &(id, _) in own.iter().filter(|arrival| arrival.1 >= air.sensitivity_mw) {
                if let Some(power_mw) = faint.is_new(id).then(|| power_mw(sender, id)).flatten() {
                    let power_mw = power_mw * f64::from(gain);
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
                if nodes[id.index()].is_receiving() && faint.is_new(id) {
                    own.extend(power_mw(signal.sender, id).map(|power_mw| (id, power_mw)));
                }
            }
        }
        arrivals[signal.slot] = own;
        faint.on_air.push_back((signal.slot, here));
        faint.nearby = nearby;
    }
}

impl Propagation for Urban {
    fn begin_epoch(&mut self, motion: &Motion) {
        self.receivers.make_room(motion.node_count());
        if let Some(faint) = &mut self.faint {
            faint.stamps.resize(motion.node_count(), 0);
        }
        self.coverage.begin_epoch(motion);
        self.link_coverage.begin_epoch(motion);
    }

    fn links(&mut self, motion: &Motion, node: NodeId, now: Time, linked: &mut Vec<NodeId>) {
        self.link_coverage.visit(motion, node, now, |other, mean_mw, _| {
            if mean_mw >= self.link_threshold_mw {
                linked.push(other);
            }
        });
    }

    fn margins(&mut self, motion: &Motion, node: NodeId, now: Time, found: &mut Vec<Arrival>) {
        self.coverage.visit(motion, node, now, |other, mean_mw, _| {
            found.push((other, (mean_mw / self.link_threshold_mw) as f32));
        });
    }

    fn powers(&mut self, motion: &Motion, sender: NodeId, now: Time, found: &mut Vec<Arrival>) {
        self.coverage.visit(motion, sender, now, |node, mean_mw, distance_m2| {
            let fade = self.fading.draw(distance_m2, &mut self.fading_random);
            found.push((node, (mean_mw * fade) as f32));
        });
    }
}

impl Radio for Urban {
    fn start(&mut self, motion: &Motion, signal: &Signal, busy: &mut Vec<NodeId>) {
        self.receivers.announce(signal);
        let arrivals = &mut self.receivers.arrivals[signal.slot];
        self.coverage.visit(motion, signal.sender, signal.start, |node, mean_mw, distance_m2| {
            prefetch(&self.receivers.nodes[node.index()]);
            arrivals.push((node, mean_mw * self.fading.draw(distance_m2, &mut self.fading_random)));
        });
        self.add_faint_arrivals(motion, signal);

        self.receivers.start(signal, busy);
    }

    fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath) {
        if let Some(Faint { on_air, .. }) = &mut self.faint
            && let Some(place) = on_air.iter().position(|other| other.0 == signal.slot)
        {
            on_air.remove(place);
        }
        self.receivers.end(signal, aftermath);
    }

    fn prefetch(&self, sender: NodeId) {
        prefetch(&self.receivers.nodes[sender.index()]);
        self.coverage.prefetch(sender);
    }

    fn audible(&self, signal: &Signal, nodes: &mut Vec<NodeId>) {
        self.receivers.audible(signal, nodes);
    }
}
