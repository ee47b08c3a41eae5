//! How well beacons keep nodes informed of their neighbours.
//!
//! Nothing here acts on the network. So the events only write a [`log`], which is [`review`]ed
//! afterwards, on another core if it is long.

mod gaps;
mod log;
mod pairs;
mod review;
mod sendings;
mod silences;
mod surroundings;
#[cfg(test)]
mod tests;

pub(crate) use pairs::{Bin, Fate, Pairs};

use super::settings::BeaconSettings;
use crate::base::lanes::Instructions;
use crate::base::{NodeId, Time, motion::Motion, prefetch::prefetch, threads::Lent};
use crate::network::world::World;
use crate::radio::RadioSettings;
use log::{Log, Look, append};
use review::Review;
use silences::Freshness;

/// A log is reviewed at the end of its epoch, or at this size. There are two at a time.
const MOST_LOG_BYTES: usize = 320 << 20;
/// With fewer looks, a review takes hardly longer than starting a thread.
const LOOKS_WORTH_A_THREAD: usize = 1000;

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

#[derive(Clone, Copy)]
struct Distances {
    bin_m: f64,
    /// As far as the bins reach, which is at least `within_m`.
    reach_m: f64,
    within_m: f64,
    range_m: f64,
}

impl Distances {
    fn new(settings: &BeaconSettings, range_m: f64) -> Self {
        let within_m = settings.within.unwrap_or(range_m.min(DEFAULT_WITHIN_M));
        let bin_m = settings.distance_bin.unwrap_or(DEFAULT_BIN_M);
        let wanted_m = match settings.distance_bin.is_some() || settings.cam {
            true => (BINNED_RANGES * range_m / bin_m).ceil() * bin_m,
            false => within_m,
        };
        let reach_m = settings.max_distance.unwrap_or(wanted_m).max(within_m);
        Self { bin_m, reach_m, within_m, range_m }
    }

    /// `None` if the bins cover the range.
    #[inline(always)]
    fn unbinned_range_m(self) -> Option<f64> {
        (self.reach_m < self.range_m).then_some(self.range_m)
    }
}

pub(super) struct Awareness {
    /// Without what concerns pairs, until the end.
    pub statistics: BeaconStatistics,
    warmup: Time,
    margin_m: f64,
    highway_m: Option<f64>,
    /// By node, from its first beacon on.
    senders: Vec<Option<LastLook>>,
    log: Log,
    /// `None` only while the log is handed over.
    review: Option<Lent<Box<Review>>>,
    has_helpers: bool,
}

#[derive(Clone, Copy)]
struct LastLook {
    time: Time,
    /// The sender's busy time until then.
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
    pub fn new(
        settings: &BeaconSettings,
        radio: &RadioSettings,
        period: Time,
        has_helpers: bool,
    ) -> Self {
        let distances = Distances::new(settings, radio.range_m());
        let warmup = Time::from_secs(settings.warmup.unwrap_or(0.0));
        Self {
            statistics: BeaconStatistics {
                edge_m: radio.sent_dbm().is_none().then_some(distances.range_m),
                within_m: distances.within_m,
                ..BeaconStatistics::default()
            },
            warmup,
            margin_m: settings.margin.unwrap_or(0.0),
            highway_m: None,
            senders: Vec::new(),
            log: Log::default(),
            review: Some(Lent::Here(Box::new(Review::new(
                distances,
                warmup,
                period,
                Instructions::widest(),
            )))),
            has_helpers,
        }
    }

    pub fn begin_epoch(&mut self, motion: &Motion, highway_m: Option<f64>) {
        self.highway_m = highway_m;
        self.senders.resize(motion.node_count(), None);
        self.hand_over_log(motion);
    }

    fn hand_over_log(&mut self, motion: &Motion) {
        self.review = self.review.take().map(|review| {
            let mut review = review.take_back();
            std::mem::swap(&mut self.log, &mut review.log);
            self.log.begin(&review.log, motion);
            let is_long = review.log.looks.len() >= LOOKS_WORTH_A_THREAD;
            Lent::to(review, |review| review.go_through_log(), self.has_helpers && is_long)
        });
    }

    pub fn prefetch(&self, sender: NodeId) {
        prefetch(&self.senders[sender.index()]);
    }

    /// The wait for a node's first beacon is a part of the time over which its rate is taken.
    pub fn on_start(&mut self, world: &World, node: NodeId, wait: Time) {
        let counted = (world.now + wait - world.now.max(self.warmup)).max(Time::ZERO);
        if self.is_clear_of_the_ends(world, node) {
            self.statistics.sender_s += counted.secs();
        }
    }

    pub fn on_made(&mut self, world: &World, node: NodeId) {
        self.senders[node.index()].get_or_insert_with(|| LastLook {
            time: world.now,
            busy: world.link.busy_time(node, world.now),
        });
    }

    #[inline]
    pub fn on_sending(&mut self, world: &World, node: NodeId, until: Time) {
        self.log.sendings.push((node, [world.now, until]));
    }

    pub fn look(&mut self, world: &World, node: NodeId, occasion: Occasion) {
        let Some(last) = self.senders[node.index()] else { return };
        let (now, link) = (world.now, &world.link);
        let counts = now >= self.warmup && self.is_clear_of_the_ends(world, node);
        let (statistics, busy) = (&mut self.statistics, link.busy_time(node, now));
        if counts {
            statistics.sender_s += (now - last.time.max(self.warmup)).secs();
            statistics.sensed_s += (now - last.time).secs();
            statistics.busy_s += (busy - last.busy).secs();
        }
        let mut look = Look { sender: node, counts, since: last.time, now, ..Look::default() };
        match occasion {
            Occasion::Ended { made, audience, power_dbm } => {
                if counts {
                    statistics.counted += 1;
                    statistics.power_dbm =
                        power_dbm.map(|dbm| statistics.power_dbm.unwrap_or(0.0) + dbm);
                }
                let Log { nodes, airings, .. } = &mut self.log;
                (look.made, look.audience) = (Some(made), audience.map(|count| count as u32));
                look.receivers = append(nodes, |all| all.extend_from_slice(link.receivers()));
                look.audible = append(nodes, |all| link.audible(all));
                look.airings = append(airings, |all| link.airings(all));
            }
            Occasion::Dropped { made } => look.made = Some(made),
            Occasion::Closed => {}
        }
        self.senders[node.index()] = look.made.map(|_| LastLook { time: now, busy });
        self.log.looks.push(look);
        if self.log.bytes() > MOST_LOG_BYTES {
            self.hand_over_log(&world.motion);
        }
    }

    fn is_clear_of_the_ends(&self, world: &World, node: NodeId) -> bool {
        self.highway_m.filter(|_| self.margin_m > 0.0).is_none_or(|length_m| {
            let along_m = world.motion.position(node, world.now).x;
            (self.margin_m..=length_m - self.margin_m).contains(&along_m)
        })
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

    pub fn into_statistics(mut self, motion: &Motion) -> BeaconStatistics {
        self.hand_over_log(motion);
        self.review.into_iter().for_each(|review| review.take_back().report(&mut self.statistics));
        self.statistics
    }
}
