//! Expected values are worked out by hand from the standards' rules, or quoted with their source.

use super::emission::Emission;
use super::format::{ErrorCurve, Generation, Modulation};
use super::grid::{Burst, Resource, Slot, Span};
use super::occupancy::Occupancy;
use super::reservation::{Reservation, draw_counter};
use super::selection::{self, Knowledge, Request};
use super::sensing::{History, Log};
use super::{Load, Mac, Pool};
use crate::base::{NodeId, Time, random};
use crate::link::{Access, Frame, MacSettings, Purpose};
use crate::radio::{Blueprint, RadioSettings, Standard, from_db, to_db};
use rand::RngExt;
use std::collections::BTreeSet;

const NOW: Slot = 5000;

fn pool(standard: Standard, keys: &str) -> Pool {
    let load = Load { beacon_period_s: None, nominal_bytes: 100, smallest_bytes: 100 };
    Pool::new(&toml::from_str(keys).unwrap(), standard, load).unwrap().0
}

fn lte(keys: &str) -> Pool {
    pool(Standard::LteV2x, keys)
}

fn nr(keys: &str) -> Pool {
    pool(Standard::NrV2x, keys)
}

fn at(slot: Slot, first: u8, width: u8) -> Resource {
    Resource { slot: NOW + slot, span: Span { first, width } }
}

/// Slots from now, and first subchannels.
type Places = BTreeSet<(Slot, u8)>;

fn places(resources: &[Resource]) -> Places {
    resources.iter().map(|it| (it.slot - NOW, it.span.first)).collect()
}

fn grid(slots: impl IntoIterator<Item = Slot>, starts: u8) -> Places {
    slots.into_iter().flat_map(|slot| (0..starts).map(move |first| (slot, first))).collect()
}

/// A sensing history made by hand, and a request: by default for one subchannel every 100 slots.
struct Scene {
    pool: Pool,
    request: Request,
    /// Each with its power in dBm, and whether its SCI was decoded.
    heard: Vec<(Burst, f64, bool)>,
    deaf: Vec<Slot>,
    booked: Vec<Slot>,
}

impl Scene {
    fn new(pool: Pool) -> Self {
        let request =
            Request { now: NOW, window: NOW + 1..=NOW + 100, width: 1, interval: 100, uses: 100 };
        Self { pool, request, heard: Vec::new(), deaf: Vec::new(), booked: Vec::new() }
    }

    /// A decoded packet, whose RSRP lies 20 dB below its power.
    fn reserve(&mut self, resource: Resource, interval: u16, rsrp_dbm: f64) -> &mut Burst {
        let burst = Burst { resource, interval, others: [None; 2], element_share: 0.01 };
        &mut self.heard.push_mut((burst, rsrp_dbm + 20.0, true)).0
    }

    /// Power that could not be decoded.
    fn energy(&mut self, resource: Resource, power_dbm: f64) {
        self.reserve(resource, 100, power_dbm - 20.0);
        self.heard.last_mut().unwrap().2 = false;
    }

    fn knowledge<R>(&self, then: impl FnOnce(Knowledge<'_>) -> R) -> R {
        let (mut log, mut heard) = (Log::default(), self.heard.clone());
        let [mut history, mut other] = [History::default(); 2];
        heard.sort_by_key(|(burst, ..)| burst.resource.slot);
        for in_slot in heard.chunk_by(|(a, ..), (b, ..)| a.resource.slot == b.resource.slot) {
            let mut rssi_mw = vec![0.0; self.pool.subchannels.into()];
            for &(burst, power_dbm, is_decoded) in in_slot {
                let (span, power_mw) = (burst.resource.span, from_db(power_dbm) as f32);
                span.subchannels().for_each(|at| rssi_mw[at] += power_mw / f32::from(span.width));
                log.add(burst);
                // What another node notes must change nothing.
                log.note_decoded(&mut other, 1.0);
                if is_decoded {
                    log.note_decoded(&mut history, power_mw);
                }
            }
            let mut note_energy = log.note_energy(in_slot[0].0.resource.slot, rssi_mw.len());
            note_energy(&mut other, &vec![1.0; rssi_mw.len()]);
            note_energy(&mut history, &rssi_mw);
        }
        let deaf = &self.deaf.iter().map(|slot| NOW + slot).collect();
        let booked: Vec<_> = self.booked.iter().map(|slot| NOW + slot).collect();
        then(Knowledge { history: &history, log: &log, deaf, booked: &booked })
    }

    /// After step 7.
    fn left(&self) -> Places {
        places(&self.knowledge(|all| selection::after_exclusion(&self.pool, &self.request, all)))
    }

    fn excluded(&self) -> Vec<(Slot, u8)> {
        let slots = self.request.window.clone().map(|slot| slot - NOW);
        let all = grid(slots, self.pool.subchannels - self.request.width + 1);
        all.difference(&self.left()).copied().collect()
    }

    /// After step 9.
    fn best(&self, seed: u64) -> Places {
        let random = &mut random::stream(seed, "test");
        places(&self.knowledge(|all| selection::candidates(&self.pool, &self.request, all, random)))
    }
}

const ONE_SUBCHANNEL: &str = "subchannels = 1";

#[test]
fn step_1_takes_every_run_of_subchannels_in_the_window() {
    let mut scene = Scene::new(lte(""));
    (scene.request.window, scene.request.width) = (NOW + 4..=NOW + 20, 2);
    assert_eq!(scene.left(), grid(4..=20, 4));
    // A fifth of 68, rounded up.
    assert_eq!(scene.best(1).len(), 14);
}

#[test]
fn step_2_senses_the_last_second_in_lte() {
    let mut scene = Scene::new(lte("subchannels = 1\ninterval = 1.0"));
    // The other copy of the oldest would come back in the window, had it been sensed.
    scene.reserve(at(-1001, 0, 1), 1000, -60.0).others[0] = Some((4, 0));
    scene.reserve(at(-1000, 0, 1), 1000, -60.0).others[0] = Some((5, 0));
    scene.reserve(at(-1, 0, 1), 0, -60.0).others[0] = Some((10, 0));
    scene.reserve(at(0, 0, 1), 0, -60.0).others[0] = Some((12, 0));
    assert_eq!(scene.excluded(), [(5, 0), (9, 0)]);
}

#[test]
fn step_2_in_nr_leaves_out_the_last_slots_and_may_be_short() {
    for (spacing_khz, last_sensed) in [(15, -2), (30, -2), (60, -3)] {
        let mut scene = Scene::new(nr(&format!("subchannels = 1\nspacing_khz = {spacing_khz}")));
        for slot in [last_sensed, last_sensed + 1] {
            scene.reserve(at(slot, 0, 1), 0, -60.0).others[0] = Some((20, 0));
        }
        assert_eq!(scene.excluded(), [(last_sensed + 20, 0)]);
    }
    for (window_s, excluded) in [(1.1, vec![(50, 0)]), (0.1, vec![])] {
        let keys = format!("subchannels = 1\ninterval = 0.2\nsensing_window = {window_s}");
        let mut scene = Scene::new(nr(&keys));
        scene.reserve(at(-150, 0, 1), 200, -60.0);
        assert_eq!(scene.excluded(), excluded);
    }
}

#[test]
fn step_3_holds_the_rsrp_and_not_the_whole_power_against_the_threshold() {
    let mut scene = Scene::new(lte("subchannels = 1\nthreshold_dbm = -104"));
    scene.reserve(at(-90, 0, 1), 100, -103.9);
    scene.reserve(at(-80, 0, 1), 100, -104.1);
    assert_eq!(scene.excluded(), [(10, 0)]);
}

#[test]
fn step_4_lets_a_candidate_stand_for_all_its_uses() {
    let mut scene = Scene::new(lte("subchannels = 1\ninterval = 1.0"));
    scene.reserve(at(-670, 0, 1), 1000, -60.0);
    for (uses, excluded) in [(1, vec![]), (3, vec![]), (4, vec![(30, 0)])] {
        scene.request.uses = uses;
        assert_eq!(scene.excluded(), excluded);
    }
}

#[test]
fn step_5_shuns_the_slot_one_interval_after_each_that_the_node_sent_in() {
    let mut scene = Scene::new(lte("subchannels = 2"));
    scene.deaf = vec![-160, -100, -93, -1];
    assert_eq!(scene.excluded(), [(7, 0), (7, 1), (99, 0), (99, 1)]);
}

#[test]
fn step_5_is_undone_in_nr_if_it_leaves_too_little_and_in_lte_only_if_it_leaves_nothing() {
    let left =
        |pool, last_deaf| Scene { deaf: (-99..=last_deaf).collect(), ..Scene::new(pool) }.left();
    assert_eq!(left(nr(ONE_SUBCHANNEL), -20), grid(81..=100, 1));
    assert_eq!(left(nr(ONE_SUBCHANNEL), -19), grid(1..=100, 1));
    assert_eq!(left(lte(ONE_SUBCHANNEL), -19), grid(82..=100, 1));
    let mut scene = Scene { deaf: (-99..0).collect(), ..Scene::new(lte(ONE_SUBCHANNEL)) };
    scene.request.window = NOW + 1..=NOW + 20;
    assert_eq!(scene.left(), grid(1..=20, 1));
}

#[test]
fn step_6_excludes_what_overlaps_a_decoded_reservation_one_interval_ahead() {
    let mut scene = Scene::new(lte(""));
    scene.request.width = 2;
    scene.reserve(at(-60, 2, 1), 100, -60.0);
    scene.reserve(at(-50, 0, 2), 100, -60.0);
    // Too old, reserving nothing, and not decoded.
    scene.reserve(at(-105, 0, 5), 100, -60.0);
    scene.reserve(at(-30, 0, 5), 0, -60.0);
    scene.energy(at(-20, 0, 5), -40.0);
    assert_eq!(scene.excluded(), [(40, 1), (40, 2), (50, 0), (50, 1)]);
}

#[test]
fn step_6_excludes_the_other_copy_that_an_sci_tells_of() {
    let mut scene = Scene::new(lte(""));
    scene.reserve(at(-4, 0, 1), 100, -60.0).others[0] = Some((10, 3));
    scene.reserve(at(-50, 1, 1), 100, -60.0).others[0] = Some((-15, 4));
    assert_eq!(scene.excluded(), [(6, 3), (35, 4), (50, 1), (96, 0)]);
}

#[test]
fn steps_5_and_6_project_a_short_interval_over_100_ms_in_lte_and_over_t2_in_nr() {
    let slots = |scene: &Scene| Vec::from_iter(scene.excluded().into_iter().map(|it| it.0));
    let mut scene = Scene::new(lte("subchannels = 1\ninterval = 0.02"));
    scene.reserve(at(-5, 0, 1), 20, -60.0);
    scene.reserve(at(-21, 0, 1), 20, -60.0);
    scene.deaf = vec![-27, -8];
    assert_eq!(slots(&scene), [12, 15, 32, 35, 52, 55, 72, 75, 92, 95]);

    let mut scene = Scene::new(nr("subchannels = 1\ninterval = 0.03"));
    scene.reserve(at(-25, 0, 1), 30, -60.0);
    assert_eq!(slots(&scene), [5, 35, 65, 95]);
    // ⌈40 / 30⌉ = 2 times. A third, at 65, would meet the second use of slot 15.
    (scene.request.window, scene.request.interval) = (NOW + 1..=NOW + 40, 50);
    assert_eq!(slots(&scene), [5, 35]);
}

/// Slot y is reserved at −109.95 + y / 10 dBm.
fn rising_reservations(pool: Pool) -> Scene {
    let mut scene = Scene::new(pool);
    scene.request.window = NOW + 1..=NOW + 90;
    for slot in 1..=90 {
        scene.reserve(at(slot - 100, 0, 1), 100, -109.95 + slot as f64 / 10.0);
    }
    scene
}

#[test]
fn step_7_raises_the_threshold_by_3_db_until_the_share_is_left() {
    assert_eq!(rising_reservations(lte(ONE_SUBCHANNEL)).left(), grid(1..=29, 1));
    // 35% are 32, which −107 dBm does not leave.
    assert_eq!(rising_reservations(nr("subchannels = 1\nshare = 0.35")).left(), grid(1..=59, 1));
}

#[test]
fn step_7_takes_its_share_of_all_candidates_and_not_of_those_left_by_step_5() {
    let mut scene = rising_reservations(lte(ONE_SUBCHANNEL));
    // 17 are left at −107 dBm: more than a fifth of 78, but less than a fifth of 90.
    scene.deaf = (-99..=-88).collect();
    assert_eq!(scene.left(), grid(13..=59, 1));
}

/// Ten candidates, of which two are kept. The first `quiet` are silent so far.
fn ten_slots(quiet: Slot, level_dbm: f64) -> Scene {
    let mut scene = Scene::new(lte(ONE_SUBCHANNEL));
    scene.request.window = NOW + 1..=NOW + 10;
    (quiet + 1..=10).for_each(|slot| scene.energy(at(slot - 100, 0, 1), level_dbm));
    scene
}

#[test]
fn step_8_takes_the_mean_in_milliwatts_over_every_hundredth_slot() {
    let mut scene = ten_slots(4, -50.0);
    // Once −80 dBm is more than ten times −91, though its mean in decibels is far less.
    scene.energy(at(1 - 1000, 0, 1), -80.0);
    (1..=10).for_each(|back| scene.energy(at(2 - 100 * back, 0, 1), -91.0));
    (1..=10).for_each(|back| scene.energy(at(3 - 100 * back, 0, 1), -89.0));
    scene.energy(at(4 - 1100, 0, 1), -40.0);
    scene.energy(at(4 - 550, 0, 1), -40.0);
    scene.energy(at(4 - 300, 0, 1), -80.5);
    assert_eq!(scene.best(1), grid([2, 4], 1));
}

#[test]
fn step_8_leaves_out_the_slots_in_which_the_node_sent() {
    let mut scene = ten_slots(3, -50.0);
    scene.energy(at(2 - 300, 0, 1), -80.0);
    scene.energy(at(3 - 300, 0, 1), -79.0);
    assert_eq!(scene.best(1), grid([1, 2], 1));
    // The sum over seven slots, not ten, is 1.5 dB more.
    scene.deaf = vec![2 - 900, 2 - 800, 2 - 700];
    assert_eq!(scene.best(1), grid([1, 3], 1));
}

#[test]
fn step_8_looks_back_by_the_own_interval_if_that_is_short() {
    let mut scene = ten_slots(3, -50.0);
    scene.request.interval = 20;
    scene.energy(at(1 - 40, 0, 1), -80.0);
    assert_eq!(scene.best(1), grid([2, 3], 1));
}

#[test]
fn step_8_adds_up_a_candidates_subchannels() {
    let mut scene = Scene::new(lte("subchannels = 3"));
    (scene.request.window, scene.request.width) = (NOW + 1..=NOW + 2, 2);
    for (slot, first, power_dbm) in
        [(1, 0, -80.0), (1, 1, -80.0), (1, 2, -70.0), (2, 1, -78.0), (2, 2, -90.0)]
    {
        scene.energy(at(slot - 100, first, 1), power_dbm);
    }
    assert_eq!(scene.best(1), Places::from([(2, 0)]));
}

#[test]
fn step_8_takes_nothing_from_an_earlier_turn_of_the_ring() {
    for last_heard in [-2000, -100] {
        let mut scene = Scene::new(lte(ONE_SUBCHANNEL));
        scene.request.window = NOW + 1..=NOW + 5;
        scene.energy(at(1 - 200 - 2048, 0, 1), -50.0);
        scene.energy(at(last_heard, 0, 1), -50.0);
        assert_eq!(Places::from_iter((0..40).flat_map(|seed| scene.best(seed))), grid(1..=5, 1));
    }
}

#[test]
fn step_9_keeps_a_fifth_breaks_ties_at_random_and_is_not_in_nr() {
    let scene = ten_slots(5, -80.0);
    assert!((0..40).all(|seed| scene.best(seed).len() == 2));
    assert_eq!(Places::from_iter((0..40).flat_map(|seed| scene.best(seed))), grid(1..=5, 1));
    assert_eq!(Scene { pool: nr(ONE_SUBCHANNEL), ..scene }.best(1), grid(1..=10, 1));
}

#[test]
fn a_node_that_arrives_knows_nothing_of_what_one_that_left_had_sensed() {
    let (mut log, [mut first, mut second]) = (Log::default(), [History::default(); 2]);
    log.note_energy(10, 1)(&mut first, &[1.0]);
    log.release(&mut first);
    log.note_energy(11, 1)(&mut second, &[2.0]);
    let mut sums_mw = [0.0; 3];
    log.add_energy(&second, 10..13, 1, &mut sums_mw);
    assert_eq!(sums_mw, [0.0, 2.0, 0.0]);
}

/// An NR node with one subchannel, which has chosen a slot for a beacon on a quiet channel.
fn about_to_send(seed: u64) -> Mac<()> {
    let mut radio = RadioSettings::default();
    radio.resolve(false);
    let medium = Blueprint::Disk(radio.clone()).build(seed);
    let mut mac = Mac::new(MacSettings::default(), &nr(ONE_SUBCHANNEL), &radio, medium, seed);
    mac.stations.push(None);
    mac.air.make_room(1);
    mac.switch_on(NodeId(0), Time::ZERO);
    let beacon = Frame {
        to: None,
        bytes: 50,
        bitrate_kbps: 0,
        gain: 1.0,
        category: Default::default(),
        urgent: false,
        purpose: Purpose::Beacon,
        access: Access::Contend,
        reserve: Time::ZERO,
        payload: (),
        progress: Default::default(),
    };
    assert!(mac.enqueue(NodeId(0), beacon, Time::from_millis(NOW)).is_ok());
    mac
}

#[test]
fn reevaluation_moves_a_packet_and_its_reservation_only_if_its_resource_is_now_excluded() {
    let held = |mac: &mut Mac<()>| {
        let station = mac.station(NodeId(0));
        let reserved = station.reservation.as_ref().unwrap().copies[0];
        [station.processes[0].copies[0].slot - NOW, reserved.slot - NOW]
    };
    let seed = (0..).find(|&seed| (20..80).contains(&held(&mut about_to_send(seed))[0])).unwrap();
    for (offset, rsrp_dbm, moves) in [(0, -109.9, true), (0, -110.1, false), (1, -60.0, false)] {
        let mut mac = about_to_send(seed);
        let [chosen, _] = held(&mut mac);
        // Since the choice, an SCI has told of a copy in that slot, or in the next.
        let (resource, others) = (at(chosen - 10, 0, 1), [Some((10 + offset, 0)), None]);
        mac.air.log.add(Burst { resource, interval: 0, others, element_share: 1.0 });
        mac.air.log.note_decoded(&mut mac.air.ears[0].history, from_db(rsrp_dbm) as f32);
        mac.reevaluate(NodeId(0), 1, NOW + chosen - 3);
        let [slot, reserved] = held(&mut mac);
        assert_eq!((slot != chosen, reserved), (moves, slot + 100));
        assert!((chosen - 2..=100).contains(&slot));
    }
}

#[test]
fn no_use_of_a_candidate_meets_a_slot_in_which_the_node_will_send() {
    let mut scene =
        Scene { booked: vec![3, 27], ..Scene::new(lte("subchannels = 1\nsensing = false")) };
    (scene.request.window, scene.request.interval) = (NOW + 1..=NOW + 20, 20);
    assert_eq!(scene.excluded(), [(3, 0), (7, 0)]);
}

#[test]
fn copies_take_slots_of_their_own_within_reach_of_an_sci() {
    let candidates = vec![at(1, 0, 1), at(1, 1, 1), at(16, 0, 1), at(32, 0, 1)];
    let draw = |seed| {
        let mut chosen = Vec::new();
        selection::draw(candidates.clone(), &mut chosen, 2, 15, &mut random::stream(seed, "test"));
        Vec::from_iter(chosen.iter().map(|it| it.slot - NOW))
    };
    assert_eq!(BTreeSet::from_iter((0..40).map(draw)), BTreeSet::from([vec![1, 16], vec![32]]));
}

#[test]
fn any_history_leaves_enough_candidates_and_none_louder_than_one_that_was_excluded() {
    for seed in 0..60 {
        let (mut scene, mut random) = (Scene::new(nr("")), random::stream(seed, "test"));
        let mut levels = [[-200.0f64; 5]; 101];
        for _ in 0..random.random_range(0..1500) {
            let (slot, first) = (random.random_range(1..99), random.random_range(0..5));
            let rsrp_dbm = random.random_range(-130.0..-50.0);
            scene.reserve(at(slot - 100, first, 1), 100, rsrp_dbm);
            let level = &mut levels[slot as usize][usize::from(first)];
            *level = level.max(rsrp_dbm);
        }
        let level = |&(slot, first): &(Slot, u8)| levels[slot as usize][usize::from(first)];
        let passing = |most_dbm| {
            Places::from_iter(grid(1..=100, 5).into_iter().filter(|it| level(it) <= most_dbm))
        };
        let mut steps = (0..).map(|step| passing(-110.0 + 3.0 * f64::from(step)));
        assert_eq!(Some(scene.left()), steps.find(|left| left.len() >= 100), "seed {seed}");
    }
}

#[test]
fn counters_follow_the_interval() {
    let mut random = random::stream(1, "test");
    for (pool, range) in [
        (lte("interval = 0.3"), 5..=15),
        (lte("interval = 0.05"), 10..=30),
        (lte("interval = 0.02"), 25..=75),
        (nr("interval = 0.03\nspacing_khz = 30"), 20..=60),
        (nr("interval = 0.005"), 25..=75),
    ] {
        let drawn = BTreeSet::from_iter((0..2000).map(|_| draw_counter(&pool, &mut random)));
        assert_eq!(drawn, range.collect());
    }
}

#[test]
fn a_resource_is_held_for_a_second_over_the_chance_of_giving_it_up() {
    let mut random = random::stream(1, "test");
    for keep in [0.0, 0.4, 0.8] {
        let (pool, mut packets) = (lte(&format!("keep_probability = {keep}")), 0);
        for _ in 0..10_000 {
            let mut held =
                Some(Reservation::new(vec![at(0, 0, 1)], draw_counter(&pool, &mut random)));
            while let Some(reservation) = held {
                (held, packets) = (reservation.take(&pool, &mut random).1, packets + 1);
            }
        }
        let held_s = f64::from(packets) * 0.1 / 10_000.0;
        assert!((held_s * (1.0 - keep) - 1.0).abs() < 0.03, "{held_s}");
    }
}

#[test]
fn a_reservation_is_given_up_when_it_is_late_unused_or_of_another_size() {
    let serves = |keys, from: Slot, length: Slot, width| {
        let window = NOW + from..=NOW + from + length;
        Reservation::new(vec![at(50, 0, 2)], 10).serves(&lte(keys), &window, width)
    };
    assert!(serves("", 1, 99, 2) && !serves("", 1, 99, 3));
    assert!(serves("", 1, 49, 2) && !serves("", 1, 48, 2));
    assert!(serves("", 901, 99, 2) && !serves("", 1001, 99, 2));
    assert!(serves("reselect_after = 2", 101, 99, 2) && !serves("reselect_after = 2", 201, 99, 2));
}

#[test]
fn the_occupancy_limit_drops_the_second_copy_before_any_packet() {
    // Two copies of 2 in 10 subchannels at 10 Hz occupy 0.004.
    let copies_in_a_second = |limit: &str, busy_ratio, width| {
        let pool = lte(&format!("bandwidth_mhz = 20\ncopies = 2\noccupancy_limit = '{limit}'"));
        let mut occupancy = Occupancy::new(0.05);
        occupancy.busy_ratio = busy_ratio;
        let send = |tenth: Slot| occupancy.grant_beacon(&pool, 100 * tenth, width);
        Vec::from_iter((0..100).map(send)).split_off(90)
    };
    assert_eq!(copies_in_a_second("j3161", 0.9, 2), [2; 10]);
    assert_eq!(copies_in_a_second("etsi", 0.8, 2), [2; 10]);
    assert_eq!(copies_in_a_second("etsi", 0.81, 2), [1; 10]);
    // 30 subchannels a second are 6 such packets, and no two in a row are dropped.
    let thinned = copies_in_a_second("etsi", 0.81, 5);
    assert_eq!(thinned.iter().sum::<usize>(), 6);
    assert!(thinned.windows(2).all(|pair| pair != [0, 0]), "{thinned:?}");
}

#[test]
fn other_packets_get_what_beacons_leave_of_the_occupancy_limit() {
    // 0.003 of 5 subchannels are 15 in a second.
    let (pool, mut occupancy) = (lte("occupancy_limit = 'etsi'"), Occupancy::new(0.0));
    occupancy.busy_ratio = 0.9;
    occupancy.grant_beacon(&pool, 0, 5);
    occupancy.note(&pool, 7, 100, 7);
    let mut allowed = |now, width| occupancy.copies_allowed(&pool, now, width);
    assert_eq!([allowed(999, 3), allowed(999, 4), allowed(1000, 4)], [1, 0, 1]);
}

/// TS 36.213 table 7.1.7.2.1-1, for 1 to 5 subchannels of 10 blocks.
#[test]
fn lte_block_sizes_are_within_three_percent_of_the_standards_table() {
    for (mcs, sizes) in [
        (3, [55, 129, 193, 261, 349]),
        (5, [85, 193, 293, 389, 533]),
        (6, [101, 233, 349, 469, 621]),
        (7, [121, 277, 421, 549, 749]),
        (9, [157, 357, 533, 717, 935]),
        (11, [173, 389, 597, 775, 1063]),
    ] {
        for (width, bytes) in (1..).zip(sizes) {
            let found = Generation::Lte.format(width, 10, mcs).capacity_bytes;
            assert!(found.abs_diff(bytes) * 100 <= 3 * bytes, "MCS {mcs} in {width}: {found}");
        }
    }
    let nr_bytes = |blocks| Generation::Nr.format(1, blocks, 7).capacity_bytes;
    assert!(nr_bytes(21) < 300 && nr_bytes(22) >= 300);
}

/// WiLabV2Xsim's curves for a highway in line of sight: the SINR at 50% and at 10% errors.
#[test]
fn error_curves_are_within_0_7_db_of_simulated_ones() {
    let curve = ErrorCurve::new(2.0);
    let mut needed: Vec<_> = (0..20_000).map(|key| curve.draw(key)).collect();
    needed.sort_by(f32::total_cmp);
    for (mcs, levels_db) in [
        (3, [-2.5, -0.5]),
        (4, [-1.6, 0.1]),
        (5, [-0.4, 1.9]),
        (5, [-0.7, 1.2]),
        (7, [2.0, 4.1]),
        (11, [5.2, 7.5]),
    ] {
        for (place, level_db) in [10_000, 18_000].into_iter().zip(levels_db) {
            let median_db = Generation::Lte.format(2, 10, mcs).median_sinr_db;
            let found_db = median_db + to_db(needed[place].into());
            assert!((found_db - level_db).abs() < 0.7, "MCS {mcs}: {found_db}");
        }
    }
}

/// As WiLabV2Xsim works it out.
#[test]
fn leaks_are_within_0_7_db_of_another_implementations() {
    let wide = || lte("bandwidth_mhz = 20\nsubchannel_blocks = 20");
    for (pool, modulation, from, to, leak_db) in [
        (lte("subchannel_blocks = 25"), Modulation::Qpsk, 0, 1, -22.4),
        (nr("subchannel_blocks = 25"), Modulation::Qpsk, 1, 0, -19.1),
        (wide(), Modulation::Qam16, 0, 1, -26.7),
        (wide(), Modulation::Qam16, 1, 3, -27.0),
        (wide(), Modulation::Qam16, 0, 4, -27.8),
    ] {
        let (mut emission, span) = (Emission::default(), Span { first: from, width: 1 });
        let found_db = to_db(emission.shares(&pool, span, modulation).as_flattened()[to].into());
        assert!((found_db - leak_db).abs() < 0.7, "{from} to {to}: {found_db}");
    }
}
