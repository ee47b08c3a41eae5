//! The application's one-hop broadcast by every node, and how many receive it.

use super::cam::CamRules;
use super::settings::BeaconSettings;
use crate::base::motion::Motion;
use crate::base::neighbourhood::Neighbourhood;
use crate::base::prefetch::prefetch;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time};
use crate::link::{Access, Frame, Progress, Purpose};
use crate::network::world::{Encapsulation, Event, Payload, World};
use rand::RngExt;

/// Reception by distance is followed this many times as far as the range, as fading reaches past it.
const BINNED_RANGES: f64 = 2.0;

pub(crate) struct Beacons {
    settings: BeaconSettings,
    period: Time,
    phases: Stream,
    /// By node, with `cam`.
    cam_rules: Vec<CamRules>,
    neighbourhood: Neighbourhood,
    nearby: Vec<NodeId>,
    statistics: BeaconStatistics,
}

/// Pairs of a beacon on the air and another node, and how many of them ended in a reception.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pairs {
    pub possible: u64,
    pub received: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct BeaconStatistics {
    pub sent: u64,
    /// By a full queue.
    pub refused: u64,
    pub in_range: Pairs,
    pub bin_m: Option<f64>,
    pub by_distance: Vec<Pairs>,
}

impl Beacons {
    pub fn new(settings: &BeaconSettings, range_m: f64, seed: u64) -> Self {
        let bin_m = settings.distance_bin_m();
        let bins = bin_m.map_or(0.0, |bin_m| (BINNED_RANGES * range_m / bin_m).ceil());
        Self {
            settings: settings.clone(),
            // Rounded up, so that a whole number of periods is never short of a second.
            period: Time::from_nanos((1e9 / settings.rate).ceil() as i64),
            phases: random::stream(seed, "beacon-phase"),
            cam_rules: Vec::new(),
            neighbourhood: Neighbourhood::new(bin_m.map_or(range_m, |bin_m| bins * bin_m)),
            nearby: Vec::new(),
            statistics: BeaconStatistics {
                bin_m,
                by_distance: vec![Pairs::default(); bins as usize],
                ..BeaconStatistics::default()
            },
        }
    }

    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.neighbourhood.begin_epoch(motion);
        if self.settings.cam {
            self.cam_rules.resize(motion.node_count(), CamRules::default());
        }
    }

    pub fn start(&mut self, world: &mut World, node: NodeId) {
        if let Some(rules) = self.cam_rules.get_mut(node.index()) {
            *rules = CamRules::default();
        }
        let phase = Time::from_nanos(self.phases.random_range(0..self.period.nanos()));
        Self::schedule(world, node, phase);
    }

    fn schedule(world: &mut World, node: NodeId, delay: Time) {
        world.events.push_periodic(
            world.now + delay,
            Event::Beacon { node, life: world.lives[node.index()] },
        );
    }

    pub fn on_timer(&mut self, world: &mut World, node: NodeId) {
        Self::schedule(world, node, self.period);
        if let Some(&Event::Beacon { node, .. }) = world.events.upcoming() {
            prefetch(&world.lives[node.index()]);
            world.link.prefetch(node);
        }
        let World { now, sensors, motion, .. } = &*world;
        if let Some(rules) = self.cam_rules.get_mut(node.index())
            && !rules.is_due(
                *now,
                sensors.position(motion, node, *now),
                sensors.velocity(motion, node, *now),
            )
        {
            return;
        }
        let frame = Frame {
            to: None,
            bytes: world.frame_bytes(Encapsulation::Link, self.settings.size),
            bitrate_kbps: world.link.basic_kbps(),
            category: self.settings.category,
            urgent: false,
            purpose: Purpose::Beacon,
            access: Access::Contend,
            reserve: Time::ZERO,
            payload: Payload::Beacon,
            progress: Progress::default(),
        };
        // A beacon that finds the queue full was due to be heard all the same.
        if world.link.enqueue(node, frame, world.now).is_err() {
            self.statistics.refused += 1;
            self.count_pairs(world, node, &[]);
        }
    }

    /// `audience` is the number of nodes in range, where the radio has it at hand.
    pub fn on_ended(&mut self, world: &World, sender: NodeId, audience: Option<usize>) {
        self.statistics.sent += 1;
        match audience {
            Some(audience) if self.statistics.bin_m.is_none() => {
                self.statistics.in_range.possible += audience as u64;
                self.statistics.in_range.received += world.link.receivers().len() as u64;
            }
            _ if world.motion.is_present(sender) => {
                self.count_pairs(world, sender, world.link.receivers())
            }
            _ => {}
        }
    }

    fn count_pairs(&mut self, world: &World, sender: NodeId, receivers: &[NodeId]) {
        let World { motion, now, range_m, .. } = world;
        self.nearby.clear();
        self.neighbourhood.within(motion, sender, *now, &mut self.nearby);
        let statistics = &mut self.statistics;
        if statistics.bin_m.is_none() {
            statistics.in_range.possible += self.nearby.len() as u64;
        }
        let here = motion.position(sender, *now);
        let bin_m = statistics.bin_m;
        let mut count = |node: NodeId, counter: fn(&mut Pairs) -> &mut u64| {
            let distance_m = motion.position(node, *now).distance(here);
            *counter(&mut statistics.in_range) += u64::from(distance_m <= *range_m);
            // A bin includes its far edge, as the range does.
            let bin = bin_m.map(|bin_m| ((distance_m / bin_m).ceil() as usize).saturating_sub(1));
            if let Some(pairs) = bin.and_then(|bin| statistics.by_distance.get_mut(bin)) {
                *counter(pairs) += 1;
            }
        };
        for &node in self.nearby.iter().filter(|_| bin_m.is_some()) {
            count(node, |pairs| &mut pairs.possible);
        }
        for &node in receivers.iter().filter(|&&node| motion.is_present(node)) {
            count(node, |pairs| &mut pairs.received);
        }
    }

    pub fn into_statistics(self) -> BeaconStatistics {
        self.statistics
    }
}
