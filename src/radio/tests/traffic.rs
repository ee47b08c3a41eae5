//! Random frames among vehicles that drive through a grid of blocks.

use super::*;
use crate::base::random::{self, Stream};
use rand::RngExt;

const NODES: u32 = 40;

fn blocks() -> Vec<Building> {
    let at = |cell: i32| (f64::from(cell % 6) * 130.0, f64::from(cell / 6) * 130.0);
    (0..36).map(at).map(|(x, y)| block(x, y, x + 12.0, y + 90.0)).collect()
}

fn tracks(rng: &mut Stream) -> Vec<Track> {
    let mut draw = |low, high| Vec2::new(rng.random_range(low..high), rng.random_range(low..high));
    (0..NODES).map(|_| Track { origin: draw(0.0, 800.0), velocity: draw(-30.0, 30.0) }).collect()
}

/// Frames start on slot boundaries, so that some start together. No node sends two at once.
fn frames(rng: &mut Stream, from_us: i64) -> Vec<(u32, i64)> {
    let (mut now_us, mut free_us) = (from_us, [0; NODES as usize]);
    let mut frames = Vec::new();
    while frames.len() < 1500 {
        now_us += [0, 13, 260, 1300][rng.random_range(0..4)];
        let sender = rng.random_range(0..NODES);
        if free_us[sender as usize] <= now_us {
            free_us[sender as usize] = now_us + FRAME_US;
            frames.push((sender, now_us));
        }
    }
    frames
}

#[test]
fn every_medium_alternates_between_busy_and_idle_and_ends_idle() {
    let tables = [
        "",
        "carrier_sense_range = 400\ninterference_range = 500",
        "model = 'urban'",
        "preset = 'veins'",
        "fading = 'log-normal'\nenergy_threshold_dbm = -90\nshadowing_interval = 0",
    ];
    for table in tables {
        let mut rng = random::stream(1, table);
        let mut bench = Bench::new(table, &blocks(), &tracks(&mut rng));
        let frames = frames(&mut rng, 0);
        let mut reports = Vec::new();
        for (&(sender, start_us), fate) in frames.iter().zip(bench.play(&frames)) {
            assert!(!fate.decoded.contains(&(sender as usize)));
            assert!(fate.decoded.iter().all(|node| !fate.garbled.contains(node)));
            reports.extend(fate.busy.iter().map(|&node| (node, start_us, true)));
            reports.extend(fate.idle.iter().map(|&node| (node, start_us + FRAME_US, false)));
        }
        reports.sort_unstable();
        assert!(reports.len() > 2 * frames.len());
        for pair in reports.chunks(2) {
            assert!(matches!(pair, [(a, _, true), (b, _, false)] if a == b), "{table}: {pair:?}");
        }
    }
}

#[test]
fn the_disk_decodes_exactly_the_frames_that_nothing_overlaps() {
    for interference_m in [250.0, 400.0] {
        let mut rng = random::stream(2, "test");
        let table = format!("interference_range = {interference_m}");
        let mut bench = Bench::new(&table, &[], &tracks(&mut rng));
        let frames = frames(&mut rng, 0);
        for (frame, fate) in frames.iter().zip(bench.play(&frames)) {
            let distance_m = |&(sender, start_us): &(u32, i64), node| {
                let at = |id| bench.motion.position(NodeId(id), Time::from_micros(start_us));
                at(sender).distance(at(node))
            };
            let overlaps =
                |other: &&(u32, i64)| *other != frame && (other.1 - frame.1).abs() < FRAME_US;
            let others: Vec<_> = frames.iter().filter(overlaps).collect();
            let expected = (0..NODES)
                .filter(|&node| node != frame.0 && distance_m(frame, node) <= 250.0)
                .filter(|&node| {
                    others.iter().all(|other| distance_m(other, node) > interference_m)
                });
            assert_eq!(fate.decoded, expected.map(|node| node as usize).collect::<Vec<_>>());
        }
    }
}

#[test]
fn links_are_those_of_the_link_budget_for_every_pair() {
    let walls = Walls::new(&blocks());
    for (buildings, interval) in [(blocks(), 0.0), (Vec::new(), 1.0)] {
        let table = format!("range = 600\nlookup_tables = false\nshadowing_interval = {interval}");
        let mut bench = Bench::new(&table, &buildings, &tracks(&mut random::stream(3, "test")));
        for now in [0, 333, 999].map(Time::from_millis) {
            for node in 0..NODES {
                let at = |id| bench.motion.position(NodeId(id), now);
                let has_link = |&other: &u32| {
                    let between = walls.between(at(node), at(other), usize::MAX);
                    let between = between.filter(|_| !buildings.is_empty()).unwrap_or_default();
                    let margin_db = 25.0 * (600.0 / at(node).distance(at(other))).log10();
                    other != node
                        && 9.0 * between.walls as f64 + 0.4 * between.indoor_m <= margin_db
                };
                let expected: Vec<_> = (0..NODES).filter(has_link).map(|id| id as usize).collect();
                assert_eq!(bench.links(node, now), expected);
            }
        }
    }
}

#[test]
fn links_are_symmetric_and_neither_depend_on_frames_nor_disturb_them() {
    let mut rng = random::stream(4, "test");
    let [mut both, mut only_frames, mut only_links] =
        [(); 3].map(|()| Bench::new("model = 'urban'", &blocks(), &[]));
    for second in 0..3 {
        let (start, tracks) = (Time::from_millis(1000 * second), tracks(&mut rng));
        for bench in [&mut both, &mut only_frames, &mut only_links] {
            bench.begin_epoch(start, &tracks);
        }
        for frames in frames(&mut rng, 1_000_000 * second).chunks(300) {
            let now = Time::from_micros(frames[0].1);
            let links: Vec<_> = (0..NODES).map(|node| both.links(node, now)).collect();
            for (node, linked) in links.iter().enumerate().rev() {
                assert_eq!(&only_links.links(node as u32, now), linked);
                assert!(linked.iter().all(|&other| links[other].contains(&node)));
            }
            assert_eq!(both.play(frames), only_frames.play(frames));
        }
    }
}

#[test]
fn adding_faint_signals_only_at_receivers_changes_no_frame_of_the_exact_model() {
    let fates = |cutoff_db: &str| {
        let mut rng = random::stream(5, "test");
        let table =
            format!("fading = 'none'\nrange = 150\nlookup_tables = false\ncutoff_db = {cutoff_db}");
        let mut tracks = tracks(&mut rng);
        tracks.iter_mut().for_each(|track| track.velocity = Vec2::ZERO);
        let fates = Bench::new(&table, &blocks(), &tracks).play(&frames(&mut rng, 0));
        // Which of the frames that were locked on survive is left to chance.
        let locked = |fate: &Fate| fate.decoded.iter().chain(&fate.garbled).sum::<usize>();
        let decoded: usize = fates.iter().map(|fate| fate.decoded.len()).sum();
        (fates.iter().map(locked).collect::<Vec<_>>(), decoded as f64)
    };
    let (exact, lazy, without_faint) = (fates("inf"), fates("90"), fates("0"));
    assert!(lazy.0 == exact.0 && without_faint.0 != exact.0);
    assert_near(lazy.1, exact.1, 0.003 * exact.1);
}
