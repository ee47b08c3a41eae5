//! For how long neighbours go without news of a sender.
//!
//! A sender's neighbours are looked at whenever one of its beacons ends or is dropped. Only those
//! that missed the latest need any memory. One that comes near is taken to have heard the beacon
//! before, so its wait counts from its arrival.

use super::gaps::Gaps;
use super::pairs::Fate;
use crate::base::prefetch::{prefetch, prefetch_each};
use crate::base::{NodeId, Time};

/// No CAM is due later than this after the one before.
const LONG_SILENCE: Time = Time::from_millis(1000);
const UNLISTED: u32 = u32::MAX;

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
pub(super) struct News {
    pub made: Time,
    pub heard: Time,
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

    pub fn last_look(&self) -> Time {
        self.latest.heard
    }
}

#[derive(Default)]
pub(super) struct Silences {
    pub totals: Freshness,
    /// By node: its place in `before`; all `UNLISTED` between looks.
    places: Vec<u32>,
    before: Vec<Silence>,
}

impl Silences {
    pub fn make_room(&mut self, node_count: usize) {
        self.places.resize(node_count, UNLISTED);
    }

    pub fn prefetch(&self, listeners: &[NodeId]) {
        prefetch_each(&self.places, listeners);
    }

    /// Accounts for the time since the last look, as far as it lies after `counted_from`.
    /// Without a `beacon`, the sender is at its end, and the fates say nothing.
    pub fn look(
        &mut self,
        audience: &mut Audience,
        neighbours: &[(NodeId, Fate)],
        beacon: Option<Time>,
        [counted_from, now]: [Time; 2],
    ) {
        let Self { totals, places, before } = self;
        before.clear();
        before.append(&mut audience.silences);
        for (place, silence) in before.iter().enumerate() {
            places[silence.listener.index()] = place as u32;
        }
        let (from, counts) = (audience.last_look().max(counted_from), counted_from <= now);
        let span = (now - from).max(Time::ZERO);
        let (mut ages_s, mut silent) = (0.0, Time::ZERO);
        let mut wait = |latest: News, pairs: i64| {
            ages_s += (from + span / 2 - latest.made).secs() * pairs as f64;
            silent += (now - latest.heard - LONG_SILENCE).clamp(Time::ZERO, span) * pairs;
        };
        let (mut up_to_date, mut unbroken) = (0, 0);
        for &(listener, fate) in neighbours {
            let place = std::mem::replace(&mut places[listener.index()], UNLISTED);
            let is_received = beacon.is_some() && fate == Fate::Received;
            let silence = match before.get(place as usize) {
                Some(silence) => {
                    wait(silence.latest, 1);
                    if is_received && counts {
                        totals.gaps.add(now - silence.latest.heard, 1);
                    }
                    *silence
                }
                None => {
                    up_to_date += 1;
                    unbroken += u64::from(is_received);
                    Silence { listener, missed: 0, latest: audience.latest }
                }
            };
            if !is_received {
                let missed = silence.missed + u32::from(beacon.is_some());
                audience.silences.push(Silence { missed, ..silence });
            }
        }
        wait(audience.latest, up_to_date);
        if counts {
            totals.pair_s += span.secs() * neighbours.len() as f64;
            totals.age_s2 += span.secs() * ages_s;
            totals.silent_s += silent.secs();
            totals.gaps.add(now - audience.last_look(), unbroken * u64::from(audience.has_sent));
        }

        // A gap that never closes counts once for each beacon missed in it. So a neighbour that
        // hears nothing weighs as much as one that hears all.
        let mut leave_open = |silence: &Silence, until: Time| {
            if counts {
                totals.gaps.add(until - silence.latest.heard, silence.missed.into());
            }
        };
        for silence in &*before {
            if std::mem::replace(&mut places[silence.listener.index()], UNLISTED) != UNLISTED {
                leave_open(silence, audience.last_look());
            }
        }
        match beacon {
            Some(made) => (audience.latest, audience.has_sent) = (News { made, heard: now }, true),
            None => audience.silences.iter().for_each(|silence| leave_open(silence, now)),
        }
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
        silences.make_room(10);
        let mut neighbours = Vec::new();
        for beacon in 0..beacons {
            let of = |heard| if heard { Fate::Received } else { Fate::TooWeak };
            neighbours =
                (0..10).filter_map(|node| Some((NodeId(node), of(fate(beacon, node)?)))).collect();
            let made = PERIOD * beacon;
            silences.look(&mut audience, &neighbours, Some(made), [Time::ZERO, made + DELAY]);
        }
        silences.look(&mut audience, &neighbours, None, [Time::ZERO, PERIOD * beacons + DELAY]);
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
