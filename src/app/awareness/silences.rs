//! For how long neighbours go without news of a sender.
//!
//! A sender's neighbours are looked at whenever one of its beacons ends or is dropped. Only those
//! that missed the latest need any memory. One that comes near is taken to have heard the beacon
//! before, so its wait counts from its arrival.

use super::gaps::Gaps;
use super::pairs::Fate;
use crate::base::lanes::{Instructions, LANES, Lanes, ones};
use crate::base::{NodeId, Time, prefetch::prefetch};
use std::hint::select_unpredictable;

/// No CAM is due later than this after the one before.
const LONG_SILENCE: Time = Time::from_millis(1000);

/// Over all pairs of a sender and a neighbour.
#[derive(Clone, Debug, Default)]
pub(crate) struct Freshness {
    pub gaps: Gaps,
    pub pair_s: f64,
    /// The integral of the age of the latest beacon received.
    pub age_s2: f64,
    /// The part of `pair_s` that lies over [`LONG_SILENCE`] after a reception.
    pub silent_s: f64,
}

/// When a beacon was made, and when it arrived.
#[derive(Clone, Copy, Default)]
struct News {
    made: Time,
    heard: Time,
}

#[derive(Clone, Copy)]
struct Silence {
    listener: NodeId,
    missed: u32,
    latest: News,
}

#[derive(Clone, Default)]
pub(super) struct Audience {
    /// What all neighbours know that are not in `silences`.
    latest: News,
    /// False while `latest` stands for the sender's start, and for no beacon.
    has_sent: bool,
    silences: Vec<Silence>,
}

impl Audience {
    pub fn new(now: Time) -> Self {
        Self { latest: News { made: now, heard: now }, ..Self::default() }
    }

    pub fn prefetch(&self) {
        prefetch(&self.silences[..]);
    }
}

/// The nodes around a sender at one look. Those beyond `within_m` are no neighbours.
pub(super) struct Neighbours<'a> {
    pub distances_m: &'a [Lanes<f64>],
    /// As [`Fate::number`]s.
    pub fates: &'a [Lanes<f64>],
    pub within_m: f64,
}

/// The [`Silence`]s of a bundle of nodes. One that has missed none has the audience's latest news.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Waits {
    missed: Lanes<f64>,
    made_ns: Lanes<f64>,
    heard_ns: Lanes<f64>,
}

/// Follows one audience at a time, from [`Self::resume`] to [`Self::suspend`].
#[derive(Default)]
pub(super) struct Silences {
    pub totals: Freshness,
    waits: Vec<Waits>,
}

#[inline(always)]
fn ns(time: Time) -> f64 {
    time.nanos() as f64
}

impl Waits {
    #[inline(always)]
    fn news(&self, lane: usize) -> News {
        let time = |ns: Lanes<f64>| Time::from_nanos(ns[lane] as i64);
        News { made: time(self.made_ns), heard: time(self.heard_ns) }
    }
}

impl Silences {
    /// `places` has each node's lane among `bundles`. Those without one stay in the audience's list.
    #[inline(always)]
    pub fn resume(&mut self, audience: &mut Audience, bundles: usize, places: &[u32]) {
        let [made_ns, heard_ns] =
            [audience.latest.made, audience.latest.heard].map(|time| [ns(time); LANES]);
        self.waits.clear();
        self.waits.resize(bundles, Waits { missed: [0.0; LANES], made_ns, heard_ns });
        audience.silences.retain(|&Silence { listener, missed, latest }| {
            let place = places[listener.index()] as usize;
            let Some(waits) = self.waits.get_mut(place / LANES) else { return true };
            waits.missed[place % LANES] = missed.into();
            waits.made_ns[place % LANES] = ns(latest.made);
            waits.heard_ns[place % LANES] = ns(latest.heard);
            false
        });
    }

    /// `listed` starts with the node of each lane.
    #[inline(always)]
    pub fn suspend(&self, cpu: Instructions, audience: &mut Audience, listed: &[(NodeId, u32)]) {
        let waiting = |waits: &Waits| !cpu.at_most(&waits.missed, 0.0);
        let count: u32 = self.waits.iter().map(|waits| waiting(waits).count_ones()).sum();
        audience.silences.reserve_exact(count as usize);
        for (waits, listed) in self.waits.iter().zip(listed.chunks(LANES)) {
            for lane in ones(waiting(waits)) {
                let (listener, missed) = (listed[lane].0, waits.missed[lane] as u32);
                audience.silences.push(Silence { listener, missed, latest: waits.news(lane) });
            }
        }
    }

    /// Accounts for the time since the last look, as far as it lies after `counted_from`.
    /// Without a `beacon`, the sender is at its end, and none may have received.
    #[inline(always)]
    pub fn look(
        &mut self,
        cpu: Instructions,
        audience: &mut Audience,
        Neighbours { distances_m, fates, within_m }: Neighbours<'_>,
        beacon: Option<Time>,
        [counted_from, now]: [Time; 2],
    ) {
        let (totals, last_look) = (&mut self.totals, audience.latest.heard);
        let (from, counts) = (last_look.max(counted_from), counted_from <= now);
        let span = (now - from).max(Time::ZERO);
        let latest = News { made: beacon.unwrap_or(now), heard: now };
        let (middle_ns, overdue_ns) = (ns(from + span / 2), ns(now - LONG_SILENCE));
        // A gap that never closes counts once for each beacon missed in it. So a neighbour that
        // hears nothing weighs as much as one that hears all.
        for Silence { missed, latest, .. } in audience.silences.drain(..).filter(|_| counts) {
            totals.gaps.add(last_look - latest.heard, missed.into());
        }
        let (mut ages_ns, mut silent_ns) = ([0.0; LANES], [0.0; LANES]);
        let (mut pairs, mut unbroken) = (0, 0);
        for ((waits, distances_m), fates) in self.waits.iter_mut().zip(distances_m).zip(fates) {
            let near = cpu.at_most(distances_m, within_m);
            let received = near & cpu.at_most(fates, Fate::Received.number());
            let waiting = !cpu.at_most(&waits.missed, 0.0);
            if near | waiting == 0 {
                (waits.made_ns, waits.heard_ns) = ([ns(latest.made); LANES], [ns(now); LANES]);
                continue;
            }
            pairs += near.count_ones();
            unbroken += (received & !waiting).count_ones();
            let ending = if beacon.is_some() { received | !near } else { waiting };
            for lane in ones(if counts { waiting & ending } else { 0 }) {
                let until = if near >> lane & 1 == 1 { now } else { last_look };
                let times = if received >> lane & 1 == 1 { 1 } else { waits.missed[lane] as u32 };
                totals.gaps.add(until - waits.news(lane).heard, times.into());
            }
            let mut next = *waits;
            for lane in 0..LANES {
                let is_near = distances_m[lane] <= within_m;
                let late_ns = overdue_ns - next.heard_ns[lane];
                let late_ns = if late_ns < ns(span) { late_ns } else { ns(span) };
                ages_ns[lane] += select_unpredictable(is_near, middle_ns - next.made_ns[lane], 0.0);
                silent_ns[lane] += select_unpredictable(is_near & (late_ns > 0.0), late_ns, 0.0);
                let misses = is_near & (fates[lane] > Fate::Received.number());
                next.missed[lane] = select_unpredictable(misses, next.missed[lane] + 1.0, 0.0);
                next.made_ns[lane] =
                    select_unpredictable(misses, next.made_ns[lane], ns(latest.made));
                next.heard_ns[lane] = select_unpredictable(misses, next.heard_ns[lane], ns(now));
            }
            *waits = next;
        }
        if counts {
            totals.pair_s += span.secs() * f64::from(pairs);
            totals.age_s2 += span.secs() * ages_ns.iter().sum::<f64>() * 1e-9;
            totals.silent_s += silent_ns.iter().sum::<f64>() * 1e-9;
            totals.gaps.add(now - last_look, u64::from(unbroken) * u64::from(audience.has_sent));
        }
        (audience.latest, audience.has_sent) = (latest, true);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random;
    use rand::RngExt;

    const PERIOD: Time = Time::from_millis(100);
    const DELAY: Time = Time::from_millis(20);

    /// `fate` says what each of ten listeners made of each beacon; `None` while it is away.
    fn totals(beacons: i64, mut fate: impl FnMut(i64, u32) -> Option<bool>) -> Freshness {
        let (mut silences, mut audience) = (Silences::default(), Audience::new(Time::ZERO));
        silences.resume(&mut audience, 2, &[]);
        let (mut distances_m, mut fates) =
            ([[f64::MAX; LANES]; 2], [[Fate::Dropped.number(); LANES]; 2]);
        for beacon in 0..=beacons {
            let made = Some(PERIOD * beacon).filter(|_| beacon < beacons);
            for node in (0..10).filter(|_| made.is_some()) {
                let heard = fate(beacon, node as u32);
                distances_m.as_flattened_mut()[node] = heard.map_or(f64::MAX, |_| 0.0);
                if heard == Some(true) {
                    fates.as_flattened_mut()[node] = Fate::Received.number();
                }
            }
            let neighbours = Neighbours { distances_m: &distances_m, fates: &fates, within_m: 1.0 };
            silences.look(
                Instructions::widest(),
                &mut audience,
                neighbours,
                made,
                [Time::ZERO, PERIOD * beacon + DELAY],
            );
            fates = [[Fate::Dropped.number(); LANES]; 2];
        }
        silences.totals
    }

    #[test]
    fn independent_losses_give_geometric_gaps() {
        let random = &mut random::stream(1, "test");
        let found = totals(20_000, |_, _| Some(random.random_bool(0.4)));
        // 0.6⁵ > 0.05 > 0.6⁶. The age is the delay and (1/p − 1/2) periods.
        assert_eq!(found.gaps.percentile_ms(95), Some(600.0));
        assert!((found.age_s2 / found.pair_s - 0.220).abs() < 0.003);
        assert!((found.silent_s / found.pair_s - 0.6f64.powi(10)).abs() < 0.001);
    }

    #[test]
    fn a_neighbour_that_never_hears_counts_whether_it_stays_or_leaves() {
        let stays = totals(200, |_, node| Some(node > 0));
        assert_eq!(stays.gaps.percentile_ms(95), Some(20_000.0));
        assert_eq!(stays.gaps.percentile_ms(85), Some(100.0));
        assert!((stays.age_s2 / stays.pair_s - (0.9 * 0.07 + 0.1 * 10.0)).abs() < 0.002);
        assert!((stays.silent_s - 19.02).abs() < 1e-6);
        let passes = totals(200, |beacon, node| match node {
            0 => (20..170).contains(&beacon).then_some(false),
            _ => Some(true),
        });
        assert_eq!(passes.gaps.percentile_ms(95), Some(15_000.0));
    }
}
