//! Goes through a log sender by sender. The same neighbours then serve all of a sender's beacons,
//! and its neighbours' too, however large the fleet.

use super::log::{Log, Look, part};
use super::pairs::{Fate, Tally};
use super::sendings::Sendings;
use super::silences::{Audience, Neighbours, Silences};
use super::surroundings::Surroundings;
use super::{BeaconStatistics, Distances};
use crate::base::lanes::{Instructions, LANES, Lanes};
use crate::base::prefetch::prefetch;
use crate::base::{NodeId, Time, lists::Lists, motion::Motion};

const UNRANKED: u32 = u32::MAX;

pub(super) struct Review {
    /// The next to be reviewed, or the last.
    pub log: Log,
    distances: Distances,
    warmup: Time,
    period: Time,
    motion: Motion,
    /// By node, from its first look on.
    audiences: Vec<Option<Audience>>,
    /// By node; all `UNRANKED` between logs.
    ranks: Vec<u32>,
    instructions: Instructions,
    tally: Tally,
    silences: Silences,
    /// These two count only if the bins end short of the range.
    in_range: u64,
    received_in_range: u64,
    // The rest is about the sender at hand.
    surroundings: Surroundings,
    /// The places and ranks of those who may have sent during one of its beacons.
    rivals: Vec<[u32; 2]>,
    /// By place, and a bundle more to take the fates of all others.
    fates: Vec<Lanes<f64>>,
    distances_m: Vec<Lanes<f64>>,
}

impl Review {
    pub fn new(
        distances: Distances,
        warmup: Time,
        period: Time,
        instructions: Instructions,
    ) -> Self {
        Self {
            log: Log::default(),
            distances,
            warmup,
            period,
            motion: Motion::default(),
            audiences: Vec::new(),
            ranks: Vec::new(),
            instructions,
            tally: Tally::new(distances),
            silences: Silences::default(),
            in_range: 0,
            received_in_range: 0,
            surroundings: Surroundings::default(),
            rivals: Vec::new(),
            fates: Vec::new(),
            distances_m: Vec::new(),
        }
    }

    /// Must get every epoch, so that it knows where those who have left were last.
    pub fn go_through_log(&mut self) {
        let log = std::mem::take(&mut self.log);
        self.motion.begin_epoch(log.epoch.start, log.epoch.end, log.tracks.iter().copied());
        self.surroundings.begin_epoch(&self.motion);
        self.audiences.resize(self.motion.node_count(), None);
        let (looks, sendings) = self.sort_by_sender(&log);
        let of_rank = |rank| looks.of(rank).iter().map(|&look| &log.looks[look as usize]);
        for rank in 0..looks.count() {
            // A large log is not in the processor's cache.
            if rank + 2 < looks.count() {
                of_rank(rank + 2).for_each(prefetch);
                of_rank(rank + 1).for_each(|look| self.prefetch(&log, look));
            }
            self.instructions.run(
                #[inline(always)]
                |cpu| self.review_sender(cpu, &log, &sendings, of_rank(rank)),
            );
        }
        self.log = log;
    }

    /// Those who are present have their ranks in [`Motion::by_place`], and those who left follow.
    fn sort_by_sender(&mut self, log: &Log) -> (Lists<u32>, Sendings) {
        let (ranks, mut ranked) = (&mut self.ranks, Vec::new());
        ranks.resize(self.motion.node_count(), UNRANKED);
        let present = self.motion.by_place().iter().map(|&(node, _)| node);
        for node in present.chain(log.looks.iter().map(|look| look.sender)) {
            if ranks[node.index()] == UNRANKED {
                ranks[node.index()] = ranked.len() as u32;
                ranked.push(node);
            }
        }
        let rank = |node: NodeId| ranks[node.index()] as usize;
        let looks = log.looks.iter().map(|look| rank(look.sender)).zip(0..);
        let sendings = log.sendings.iter().map(|&(node, airing)| (rank(node), airing));
        let sendings = sendings.filter(|&(rank, _)| rank < ranked.len());
        let sorted = (
            Lists::new(ranked.len(), looks.collect()),
            Sendings::new(ranked.len(), sendings, self.period),
        );
        ranked.iter().for_each(|node| ranks[node.index()] = UNRANKED);
        sorted
    }

    #[inline]
    fn prefetch(&self, log: &Log, look: &Look) {
        prefetch(part(&log.nodes, &(look.receivers.start..look.audible.end)));
        prefetch(part(&log.airings, &look.airings));
    }

    #[inline(always)]
    fn review_sender<'a>(
        &mut self,
        cpu: Instructions,
        log: &Log,
        sendings: &Sendings,
        looks: impl Iterator<Item = &'a Look> + Clone,
    ) {
        let Some(&Look { sender, since, .. }) = looks.clone().next() else { return };
        let mut audience =
            self.audiences[sender.index()].take().unwrap_or_else(|| Audience::new(since));
        audience.prefetch();
        let Distances { reach_m, within_m, .. } = self.distances;
        self.surroundings.turn_to(
            cpu,
            &self.motion,
            sender,
            reach_m,
            self.distances.unbinned_range_m(),
        );
        let Surroundings { near, listed, places, .. } = &self.surroundings;
        self.silences.resume(&mut audience, near.all.len(), places);
        let mut phases = 0;
        for look in looks.clone() {
            phases |= sendings.phases_of(part(&log.airings, &look.airings));
        }
        self.rivals.clear();
        let is_rival = |&[_, rank]: &[u32; 2]| sendings.may_overlap(rank as usize, phases);
        self.rivals.extend((0..).zip(listed).map(|(at, it)| [at, it.1]).filter(is_rival));

        for look in looks {
            self.find_fates(log, sendings, look);
            self.measure(cpu, log, look);
            let neighbours =
                Neighbours { distances_m: &self.distances_m, fates: &self.fates, within_m };
            let counted_from = if look.counts { self.warmup } else { Time::NEVER };
            self.silences.look(cpu, &mut audience, neighbours, look.made, [counted_from, look.now]);
            if look.made.is_none() {
                return;
            }
        }
        self.silences.suspend(cpu, &mut audience, &self.surroundings.listed);
        self.audiences[sender.index()] = Some(audience);
    }

    /// Of several causes for a loss, the last that is written counts.
    #[inline(always)]
    fn find_fates(&mut self, log: &Log, sendings: &Sendings, look: &Look) {
        let Surroundings { near, places, .. } = &self.surroundings;
        let copies = part(&log.airings, &look.airings);
        let otherwise = if copies.is_empty() { Fate::Dropped } else { Fate::TooWeak };
        self.fates.clear();
        self.fates.resize(near.all.len() + 1, [otherwise.number(); LANES]);
        if copies.is_empty() {
            return;
        }
        let (fates, places) = (self.fates.as_flattened_mut(), &places[..]);
        let place = |node: &NodeId| (places[node.index()] as usize).min(near.all.len() * LANES);
        for node in part(&log.nodes, &look.audible) {
            fates[place(node)] = Fate::Interference.number();
        }
        for &[place, rank] in &self.rivals {
            if sendings.overlaps_all(rank as usize, copies) {
                fates[place as usize] = Fate::HalfDuplex.number();
            }
        }
        for node in part(&log.nodes, &look.receivers) {
            fates[place(node)] = Fate::Received.number();
        }
    }

    /// Fills `distances_m`, and counts the beacon's pairs.
    #[inline(always)]
    fn measure(&mut self, cpu: Instructions, log: &Log, look: &Look) {
        let (motion, elapsed_s) = (&self.motion, self.motion.elapsed_s(look.now));
        let here = motion.track(look.sender).after(elapsed_s);
        self.distances_m.resize(self.surroundings.near.all.len(), [0.0; LANES]);
        for (distances_m, tracks) in self.distances_m.iter_mut().zip(&self.surroundings.near.all) {
            let distances_m2 = tracks.distances_m2(here, elapsed_s);
            for lane in 0..LANES {
                distances_m[lane] = distances_m2[lane].sqrt();
            }
            // Or the compiler would mix the lanes of several bundles.
            std::hint::black_box(distances_m);
        }
        if !look.counts || look.made.is_none() {
            return;
        }
        self.tally.add(&self.distances_m, &self.fates);
        let Some(range_m) = self.distances.unbinned_range_m() else { return };
        let receivers = part(&log.nodes, &look.receivers);
        if let Some(audience) = look.audience {
            self.in_range += u64::from(audience);
            self.received_in_range += receivers.len() as u64;
            return;
        }
        self.in_range += self.surroundings.in_range(cpu, here, elapsed_s, range_m) as u64;
        for &node in receivers {
            let distance_m2 = motion.track(node).after(elapsed_s).distance_squared(here);
            self.received_in_range +=
                u64::from(motion.is_present(node) & (distance_m2 <= range_m * range_m));
        }
    }

    /// Fills in all that concerns pairs.
    pub fn report(self, statistics: &mut BeaconStatistics) {
        let (by_distance, near, in_range) = self.tally.sums();
        (statistics.by_distance, statistics.near) = (by_distance, near);
        (statistics.in_range, statistics.received_in_range) =
            match self.distances.unbinned_range_m() {
                Some(_) => (self.in_range, self.received_in_range),
                None => (in_range.total(), in_range.0[Fate::Received as usize]),
            };
        statistics.freshness = self.silences.totals;
    }
}
