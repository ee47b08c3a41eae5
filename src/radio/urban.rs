//! The urban radio: signals go straight, and every frame meets a fresh fade.
//!
//! A signal is followed to every node that might notice it. Far more nodes get it too faintly for
//! that, which [`super::faint`] takes care of.

use super::coverage::Coverage;
use super::fading::{self, Fading};
use super::faint::Faint;
use super::path_loss::from_db;
use super::profile::Profile;
use super::receivers::{Receivers, threshold};
use super::{Aftermath, Arrival, Propagation, Radio, Signal};
use crate::base::motion::Motion;
use crate::base::prefetch::{NODES_THAT_FIT_THE_CACHE, prefetch};
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time};
use crate::map::Walls;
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

impl Urban {
    /// Links are judged at `bitrate_kbps`.
    pub fn new(profile: &Profile, bitrate_kbps: u32, walls: &Arc<Walls>, seed: u64) -> Self {
        let link_dbm = profile.link_threshold_dbm(bitrate_kbps);
        let cutoff_dbm = profile.noise_dbm - profile.cutoff_db;
        let noticed_dbm = (profile.sensed_dbm() - fading::rare_gain_db(profile))
            .min(profile.energy_threshold_dbm - ENERGY_MARGIN_DB);
        // Without a cut-off, nothing is approximated. Sidelink senses every signal above it.
        let has_faint = cutoff_dbm.is_finite() && profile.sidelink_link_dbm.is_none();
        let floor_dbm = if has_faint { noticed_dbm } else { cutoff_dbm };
        let faint = (cutoff_dbm < floor_dbm).then(|| {
            Faint::new(
                from_db(cutoff_dbm),
                profile.reach_m(cutoff_dbm) + profile.reach_m(floor_dbm),
            )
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
}

impl Propagation for Urban {
    fn begin_epoch(&mut self, motion: &Motion) {
        self.receivers.make_room(motion.node_count());
        if let Some(faint) = &mut self.faint {
            faint.make_room(motion.node_count());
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
        let is_large = motion.present().len() > NODES_THAT_FIT_THE_CACHE;
        self.coverage.visit(motion, signal.sender, signal.start, |node, mean_mw, distance_m2| {
            if is_large {
                prefetch(&self.receivers.nodes[node.index()]);
            }
            arrivals.push((node, mean_mw * self.fading.draw(distance_m2, &mut self.fading_random)));
        });
        if let Some(faint) = &mut self.faint {
            let fading = (&self.fading, &mut self.fading_random);
            faint.start(motion, signal, &mut self.coverage, fading, &mut self.receivers);
        }
        self.receivers.start(signal, busy);
    }

    fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath) {
        if let Some(faint) = &mut self.faint {
            faint.end(signal, &self.receivers.arrivals[signal.slot]);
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
