//! The review against a plain count of every pair.

use super::log::{Airing, Log, Look, append};
use super::review::Review;
use super::{BeaconStatistics, Distances, Fate};
use crate::base::lanes::Instructions;
use crate::base::motion::{Motion, Track};
use crate::base::{NodeId, Time, Vec2, random};
use rand::RngExt;

const NODES: u32 = 40;
const PERIOD: Time = Time::from_millis(100);

/// What plain loops find.
#[derive(Default)]
struct Count {
    by_distance: [[u64; 5]; 8],
    near: [u64; 5],
    in_range: [u64; 2],
    pair_s: f64,
    age_s2: f64,
}

/// Two seconds of beacons with random fates. A log ends after a look with `chance_to_turn`.
fn run(
    seed: u64,
    range_m: f64,
    chance_to_turn: f64,
    cpu: Instructions,
) -> (BeaconStatistics, Count) {
    let (random, turns) = (&mut random::stream(seed, "test"), &mut random::stream(seed, "turns"));
    let distances = Distances { bin_m: 50.0, reach_m: 400.0, within_m: 220.0, range_m };
    let mut review = Review::new(distances, Time::ZERO, PERIOD, cpu);
    let (mut log, mut motion, mut count) = (Log::default(), Motion::default(), Count::default());
    let mut turn = |log: &mut Log, motion: &Motion| {
        std::mem::swap(log, &mut review.log);
        log.begin(&review.log, motion);
        review.go_through_log();
    };
    let mut sendings: Vec<(NodeId, Airing)> = Vec::new();
    let mut last_looks = [Time::ZERO; NODES as usize];
    // By sender and listener: when the newest beacon that counts as heard was made.
    let mut known = [[Time::ZERO; NODES as usize]; NODES as usize];
    for now in (0..2000).map(Time::from_millis) {
        if now == motion.end {
            let mut draw =
                |most| Vec2::new(random.random_range(0.0..most), random.random_range(0.0..most));
            let track = |id| (NodeId(id), Track { origin: draw(900.0), velocity: draw(150.0) });
            motion.begin_epoch(now, now + PERIOD * 5, Vec::from_iter((0..NODES).map(track)));
            turn(&mut log, &motion);
        }
        // Each millisecond a beacon of up to two copies ends, and some node starts to send.
        let sender = NodeId(random.random_range(0..NODES));
        let copies = [7, 3].map(|ago| [ago, ago - 3].map(|ago| now - Time::from_millis(ago)));
        let copies = &copies[..random.random_range(0..=2) * usize::from(now > PERIOD)];
        let mut some = || {
            Vec::from_iter(
                motion
                    .present()
                    .iter()
                    .copied()
                    .filter(|&node| node != sender && random.random_bool(0.4)),
            )
        };
        let [receivers, audible] =
            [some(), some()].map(|all| if copies.is_empty() { vec![] } else { all });
        let since = std::mem::replace(&mut last_looks[sender.index()], now);
        for &node in motion.present().iter().filter(|&&node| node != sender) {
            let overlaps = |&[start, end]: &[Time; 2]| {
                sendings
                    .iter()
                    .rev()
                    .take(20)
                    .any(|&(by, [from, to])| by == node && from < end && to > start)
            };
            let fate = match () {
                _ if copies.is_empty() => Fate::Dropped,
                _ if receivers.contains(&node) => Fate::Received,
                _ if copies.iter().all(overlaps) => Fate::HalfDuplex,
                _ if audible.contains(&node) => Fate::Interference,
                _ => Fate::TooWeak,
            };
            let distance_m = motion.position(node, now).distance(motion.position(sender, now));
            if let Some(bin) = count.by_distance.get_mut((distance_m / 50.0) as usize) {
                bin[fate as usize] += 1;
            }
            count.in_range[0] += u64::from(distance_m <= range_m);
            count.in_range[1] += u64::from(distance_m <= range_m && fate == Fate::Received);
            let made = &mut known[sender.index()][node.index()];
            if distance_m <= 220.0 {
                count.near[fate as usize] += 1;
                count.pair_s += (now - since).secs();
                count.age_s2 +=
                    ((now - *made).secs().powi(2) - (since - *made).secs().powi(2)) / 2.0;
            }
            if distance_m > 220.0 || fate == Fate::Received {
                *made = now;
            }
        }
        let look = Look {
            receivers: append(&mut log.nodes, |all| all.extend(receivers)),
            audible: append(&mut log.nodes, |all| all.extend(audible)),
            airings: append(&mut log.airings, |all| all.extend(copies)),
            ..Look { sender, counts: true, since, now, made: Some(now), ..Look::default() }
        };
        log.looks.push(look);
        sendings.push((NodeId(random.random_range(0..NODES)), [now, now + Time::from_millis(2)]));
        log.sendings.extend(sendings.last());
        if turns.random_bool(chance_to_turn) {
            turn(&mut log, &motion);
        }
    }
    turn(&mut log, &motion);
    let mut statistics = BeaconStatistics::default();
    review.report(&mut statistics);
    (statistics, count)
}

#[test]
fn the_review_finds_what_plain_loops_do_however_the_log_is_cut() {
    for (seed, range_m) in [(1, 150.0), (2, 300.0), (3, 600.0)] {
        let mut gaps_ms = Vec::new();
        for (cpu, chance_to_turn) in
            Instructions::available().into_iter().flat_map(|cpu| [(cpu, 0.0), (cpu, 0.2)])
        {
            let (found, count) = run(seed, range_m, chance_to_turn, cpu);
            assert!(count.near.iter().all(|&pairs| pairs > 20), "{:?}", count.near);
            assert_eq!(found.near.0, count.near);
            assert!(found.by_distance.iter().map(|bin| bin.pairs.0).eq(count.by_distance));
            assert_eq!([found.in_range, found.received_in_range], count.in_range);
            assert!((found.freshness.pair_s / count.pair_s - 1.0).abs() < 1e-9);
            assert!((found.freshness.age_s2 / count.age_s2 - 1.0).abs() < 1e-9);
            gaps_ms.push([50, 90, 99].map(|percent| found.freshness.gaps.percentile_ms(percent)));
        }
        assert!(gaps_ms.iter().all(|gaps| *gaps == gaps_ms[0] && gaps[0].is_some()));
    }
}
