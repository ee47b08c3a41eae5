//! How well beacons keep nodes informed of their neighbours.

mod gaps;
mod pairs;
mod silences;

pub(crate) use pairs::{Bin, Fate, Pairs};

use super::settings::BeaconSettings;
use crate::base::motion::Motion;
use crate::base::neighbourhood::Neighbourhood;
use crate::base::prefetch::prefetch;
use crate::base::{NodeId, Time};
use crate::network::world::World;
use silences::{Audience, Freshness, Silences};

/// Reception by distance is followed this many times as far as the range, as fading reaches past it.
const BINNED_RANGES: f64 = 2.0;
const DEFAULT_BIN_M: f64 = 25.0;
const DEFAULT_WITHIN_M: f64 = 300.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct BeaconStatistics {
    // These two cover the whole run, and the rest only what is counted.
    pub sent: u64,
    /// Refused by a full queue, or left in it behind a newer one.
    pub overloaded: u64,
    /// Pairs of a beacon and a node within the radio's range, and the receptions among them.
    pub in_range: u64,
    pub received_in_range: u64,
    pub by_distance: Vec<Bin>,
    /// The disk's range.
    edge_m: Option<f64>,
    /// Nodes this near a sender are its neighbours.
    pub within_m: f64,
    pub near: Pairs,
    pub freshness: Freshness,
    pub counted: u64,
    pub sender_s: f64,
    /// The sum over the counted beacons, under power control.
    pub power_dbm: Option<f64>,
    pub busy_s: f64,
    pub sensed_s: f64,
}

impl BeaconStatistics {
    /// As far as which at least `share` of the beacons arrive.
    pub fn range_m(&self, share: f64) -> Option<f64> {
        pairs::range_m(&self.by_distance, share, self.edge_m)
    }
}

pub(super) struct Awareness {
    pub statistics: BeaconStatistics,
    warmup: Time,
    margin_m: f64,
    highway_m: Option<f64>,
    bins_per_m: f64,
    /// As far as the bins reach, which is at least `within_m`.
    binned: Neighbourhood,
    /// `None` if the bins cover the range.
    in_range: Option<Neighbourhood>,
    /// By node, from its first beacon on.
    senders: Vec<Option<Sender>>,
    silences: Silences,
    nearby: Vec<NodeId>,
    neighbours: Vec<(NodeId, Fate)>,
}

#[derive(Clone)]
struct Sender {
    audience: Audience,
    /// Its busy time at the last look.
    busy: Time,
}

/// Why a sender's neighbours are looked at.
#[derive(Clone, Copy)]
pub(super) enum Occasion {
    /// `audience` is the number of nodes in range, where the radio has it at hand.
    Ended {
        made: Time,
        audience: Option<usize>,
        power_dbm: Option<f64>,
    },
    Dropped {
        made: Time,
    },
    /// The sender leaves, or the run ends.
    Closed,
}

impl Awareness {
    pub fn new(settings: &BeaconSettings, range_m: f64, is_disk: bool) -> Self {
        let within_m = settings.within.unwrap_or(range_m.min(DEFAULT_WITHIN_M));
        let bin_m = settings.distance_bin.unwrap_or(DEFAULT_BIN_M);
        let wanted_m = match settings.distance_bin.is_some() || settings.cam {
            true => (BINNED_RANGES * range_m / bin_m).ceil() * bin_m,
            false => within_m,
        };
        let reach_m = settings.max_distance.unwrap_or(wanted_m).max(within_m);
        Self {
            statistics: BeaconStatistics {
                by_distance: Bin::row(bin_m, reach_m),
                edge_m: is_disk.then_some(range_m),
                within_m,
                ..BeaconStatistics::default()
            },
            warmup: Time::from_secs(settings.warmup.unwrap_or(0.0)),
            margin_m: settings.margin.unwrap_or(0.0),
            highway_m: None,
            bins_per_m: 1.0 / bin_m,
            binned: Neighbourhood::new(reach_m),
            in_range: (reach_m < range_m).then(|| Neighbourhood::for_counting(range_m)),
            senders: Vec::new(),
            silences: Silences::default(),
            nearby: Vec::new(),
            neighbours: Vec::new(),
        }
    }

    pub fn begin_epoch(&mut self, motion: &Motion, highway_m: Option<f64>) {
        self.highway_m = highway_m;
        self.binned.begin_epoch(motion);
        self.in_range.iter_mut().for_each(|in_range| in_range.begin_epoch(motion));
        self.senders.resize(motion.node_count(), None);
        self.silences.make_room(motion.node_count());
    }

    pub fn prefetch(&self, sender: NodeId) {
        prefetch(&self.senders[sender.index()]);
        self.binned.prefetch(sender);
        self.in_range.iter().for_each(|in_range| in_range.prefetch(sender));
    }

    /// The wait for a node's first beacon is a part of the time over which its rate is taken.
    pub fn on_start(&mut self, world: &World, node: NodeId, wait: Time) {
        let counted = (world.now + wait - world.now.max(self.warmup)).max(Time::ZERO);
        if self.is_clear_of_the_ends(world, node) {
            self.statistics.sender_s += counted.secs();
        }
    }

    pub fn on_made(&mut self, world: &World, node: NodeId) {
        self.senders[node.index()].get_or_insert_with(|| Sender {
            audience: Audience::new(world.now),
            busy: world.link.busy_time(node, world.now),
        });
    }

    pub fn look(&mut self, world: &mut World, node: NodeId, occasion: Occasion) {
        let Some(mut sender) = self.senders[node.index()].take() else { return };
        sender.audience.prefetch();
        let now = world.now;
        let counts = now >= self.warmup && self.is_clear_of_the_ends(world, node);
        self.find_fates(world, node, occasion, counts);

        let busy = world.link.busy_time(node, now);
        let (statistics, last_look) = (&mut self.statistics, sender.audience.last_look());
        if counts {
            statistics.sender_s += (now - last_look.max(self.warmup)).secs();
            statistics.sensed_s += (now - last_look).secs();
            statistics.busy_s += (busy - sender.busy).secs();
        }
        sender.busy = busy;
        let made = match occasion {
            Occasion::Ended { made, power_dbm, .. } if counts => {
                statistics.counted += 1;
                statistics.power_dbm =
                    power_dbm.map(|dbm| statistics.power_dbm.unwrap_or(0.0) + dbm);
                Some(made)
            }
            Occasion::Ended { made, .. } | Occasion::Dropped { made } => Some(made),
            Occasion::Closed => None,
        };
        let counted_from = if counts { self.warmup } else { Time::NEVER };
        self.silences.look(&mut sender.audience, &self.neighbours, made, [counted_from, now]);
        self.senders[node.index()] = made.and(Some(sender));
    }

    fn is_clear_of_the_ends(&self, world: &World, node: NodeId) -> bool {
        self.highway_m.filter(|_| self.margin_m > 0.0).is_none_or(|length_m| {
            let along_m = world.motion.position(node, world.now).x;
            (self.margin_m..=length_m - self.margin_m).contains(&along_m)
        })
    }

    /// Fills `neighbours`, and counts the beacon's pairs if `counts`.
    fn find_fates(&mut self, world: &mut World, sender: NodeId, occasion: Occasion, counts: bool) {
        let World { motion, now, range_m, link, .. } = world;
        let Self { statistics, nearby, neighbours, bins_per_m, .. } = self;
        let counts = counts && !matches!(occasion, Occasion::Closed);
        nearby.clear();
        self.binned.within(motion, sender, *now, nearby);
        motion.prefetch_each(nearby);
        self.silences.prefetch(nearby);
        let elapsed_s = motion.elapsed_s(*now);
        let here = motion.track(sender).after(elapsed_s);
        let distance_m = |node: NodeId| motion.track(node).after(elapsed_s).distance(here);
        neighbours.clear();
        neighbours.extend(nearby.iter().map(|&node| (node, Fate::Dropped)));
        if let Occasion::Ended { .. } = occasion {
            let mut unknown = neighbours.iter_mut();
            link.receptions(nearby, |_, got| {
                unknown.next().into_iter().for_each(|(_, fate)| *fate = got.into());
            });
        }
        let (bins, near) = (&mut statistics.by_distance[..], &mut statistics.near);
        let (within_m, range_m, bins_per_m) = (statistics.within_m, *range_m, *bins_per_m);
        let (all, mut kept, mut in_range, mut received) = (&mut neighbours[..], 0, 0, 0);
        // Without a branch, since distances and fates are as good as random.
        for place in 0..all.len() {
            let (node, fate) = all[place];
            let distance_m = distance_m(node);
            // A hair nearer, since a bin includes its far edge.
            let bin = (distance_m * bins_per_m - 1e-12) as u32 as usize;
            bins[bin.min(bins.len() - 1)].pairs.0[fate as usize] += u64::from(counts);
            near.0[fate as usize] += u64::from(counts & (distance_m <= within_m));
            in_range += usize::from(distance_m <= range_m);
            received += usize::from((distance_m <= range_m) & (fate == Fate::Received));
            all[kept] = (node, fate);
            kept += usize::from(distance_m <= within_m);
        }
        neighbours.truncate(kept);
        if !counts {
            return;
        }
        if let Some(neighbourhood) = &mut self.in_range {
            let is_heard = matches!(occasion, Occasion::Ended { .. });
            let receivers = if is_heard { link.receivers() } else { &[] };
            (in_range, received) = match occasion {
                Occasion::Ended { audience: Some(audience), .. } => (audience, receivers.len()),
                _ => {
                    motion.prefetch_each(receivers);
                    let all = neighbourhood.count(motion, sender, *now);
                    let is_in_range =
                        |&&node: &&NodeId| motion.is_present(node) & (distance_m(node) <= range_m);
                    (all, receivers.iter().filter(is_in_range).count())
                }
            };
        }
        statistics.in_range += in_range as u64;
        statistics.received_in_range += received as u64;
    }

    pub fn warnings(&self, now: Time) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.margin_m > 0.0 && self.highway_m.is_none() {
            warnings.push("`beacon.margin` has no effect: the traffic is no highway's".into());
        }
        let counted_none = self.statistics.sent > 0 && self.statistics.counted == 0;
        if counted_none && now <= self.warmup {
            warnings.push("no beacon was counted: the traffic ended within `beacon.warmup`".into());
        } else if counted_none {
            warnings.push("no beacon was counted: lower `beacon.margin` or `beacon.warmup`".into());
        }
        warnings
    }

    pub fn into_statistics(self) -> BeaconStatistics {
        BeaconStatistics { freshness: self.silences.totals, ..self.statistics }
    }
}
