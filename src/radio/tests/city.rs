use super::*;
use crate::base::{motion::Size, random};
use crate::map::RoadMap;
use crate::radio::{Probe, SharedLinks, Vehicle, probe};
use rand::RngExt;

const STEADY: &str = "model = 'city'\nshadowing = false\nfading = 'none'";

fn losses_db(table: &str, buildings: &[Building], pairs: &[[Vec2; 2]]) -> Vec<f64> {
    let pairs: Vec<_> = pairs.iter().map(|&pair| (pair, [1.5; 2])).collect();
    let probes = probe(&resolved(table), &scenery(buildings), &pairs).unwrap();
    probes.iter().map(|Probe { levels_db, .. }| levels_db.unwrap().0).collect()
}

fn in_the_open_db(table: &str, distance_m: f64) -> f64 {
    losses_db(table, &[], &[[Vec2::ZERO, Vec2::new(distance_m, 0.0)]])[0]
}

/// Two streets that cross at the origin.
fn crossing(width_m: f64) -> Vec<Building> {
    let (near, far) = (width_m / 2.0, 400.0);
    [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)]
        .map(|(x, y)| block(near * x, near * y, far * x, far * y))
        .into()
}

fn round_the_corner(first_m: f64, second_m: f64) -> [Vec2; 2] {
    [Vec2::new(-first_m, 0.0), Vec2::new(0.0, second_m)]
}

#[test]
fn at_a_crossing_it_follows_mangels_fit_to_measurements() {
    let mut errors_db = Vec::new();
    for width_m in [15.0f64, 20.0, 30.0] {
        let legs = [30.0, 60.0, 100.0]
            .into_iter()
            .flat_map(|dt| [30.0, 50.0, 75.0, 100.0, 150.0].map(|dr| (dt, dr)));
        let legs: Vec<(f64, f64)> = legs.filter(|&(dt, dr)| f64::max(dt, dr) > width_m).collect();
        let pairs: Vec<_> = legs.iter().map(|&(dt, dr)| round_the_corner(dt, dr)).collect();
        for ((dt, dr), loss_db) in
            legs.into_iter().zip(losses_db(STEADY, &crossing(width_m), &pairs))
        {
            let ratio = dt.powf(0.957) / (width_m / 2.0 * width_m).powf(0.81)
                * 4.0
                * std::f64::consts::PI
                * dr
                / 0.050_812_3;
            errors_db.push(loss_db - (3.75 + 26.9 * ratio.log10()));
        }
    }
    assert_eq!(errors_db.len(), 44);
    assert_near(errors_db.iter().sum::<f64>() / 44.0, 0.0, 2.0);
    assert_near((errors_db.iter().map(|error| error * error).sum::<f64>() / 44.0).sqrt(), 0.0, 4.1);
}

#[test]
fn in_sight_it_lies_near_tr_37_885_and_abbas() {
    let loss_db = |distance_m| in_the_open_db(STEADY, distance_m);
    for distance_m in (10..=400).step_by(10).map(f64::from) {
        assert_near(
            loss_db(distance_m),
            38.77 + 16.7 * distance_m.log10() + 18.2 * 5.9f64.log10(),
            4.0,
        );
        let abbas_db = 63.9
            + 18.1 * (distance_m.min(104.0) / 10.0).log10()
            + 28.5 * (distance_m.max(104.0) / 104.0).log10();
        assert_near(loss_db(distance_m), abbas_db, 6.0);
    }
    assert_near((loss_db(120.0) - loss_db(10.0)) / 10.0 / 12f64.log10(), 2.1, 0.3);
    assert_near((loss_db(800.0) - loss_db(400.0)) / 10.0 / 2f64.log10(), 2.85, 1e-6);
}

#[test]
fn one_corner_costs_what_bergs_recursion_gives() {
    // Legs of 22.361 and 41.231 m at 49.399° lose 100.70 dB over free space with q₉₀ = 1.
    let table = format!(
        "{STEADY}\nfrequency_mhz = 5900\nnear_exponent = 2\nfar_exponent = 2\ncorner_factor = 1\nreflections = false"
    );
    assert_near(
        losses_db(&table, &crossing(20.0), &[round_the_corner(30.0, 50.0)])[0],
        100.70,
        0.02,
    );
}

#[test]
fn a_wall_reflects_what_the_image_method_gives() {
    // A screen between the two, and a long wall 50 m to the side, met at 45°: 6.42 dB for ε = 4.5.
    let buildings = [block(-20.0, -200.0, 20.0, 10.0), block(-300.0, 50.0, 300.0, 70.0)];
    let table =
        format!("{STEADY}\nnear_exponent = 2\nfar_exponent = 2\ncorners = false\nroughness_db = 0");
    let pair = [Vec2::new(-50.0, 0.0), Vec2::new(50.0, 0.0)];
    let image_db = 47.85 + 20.0 * (100.0 * 2f64.sqrt()).log10() + 6.42;
    assert_near(losses_db(&table, &buildings, &[pair])[0], image_db, 0.3);
    // Without it, two walls and 40 m indoors remain.
    let without = format!("{STEADY}\ncorners = false\nreflections = false");
    assert_near(
        losses_db(&without, &buildings, &[pair])[0],
        in_the_open_db(STEADY, 100.0) + 18.0 + 16.0,
        1e-3,
    );
}

#[test]
fn nothing_jumps_on_the_way_round_a_corner() {
    for first_m in [15.0, 40.0, 100.0] {
        let pairs: Vec<_> =
            (0..240).map(|step| round_the_corner(first_m, 8.0 + 0.1 * f64::from(step))).collect();
        let losses_db = losses_db(STEADY, &crossing(20.0), &pairs);
        losses_db.windows(2).for_each(|both| assert_near(both[1], both[0], 1.0));
        assert!(first_m < 20.0 || losses_db[239] > losses_db[0] + 15.0);
    }
}

#[test]
fn an_antenna_on_a_facade_is_outdoors_and_one_in_a_hall_is_not_in_sight() {
    let across = |y| [Vec2::new(-30.0, y), Vec2::new(0.0, -50.0)];
    let found_db = losses_db(STEADY, &crossing(20.0), &[9.5, 10.0, 10.8, 12.0].map(across));
    assert_near(found_db[1], found_db[0], 0.5);
    assert_near(found_db[2], found_db[0], 0.5);
    assert!(found_db[3] > found_db[0] + 9.0);
    let indoors = [Vec2::new(20.0, 20.0), Vec2::new(80.0, 20.0)];
    assert_near(
        losses_db(STEADY, &crossing(20.0), &[indoors])[0],
        in_the_open_db(STEADY, 60.0) + 24.0,
        1e-3,
    );
}

#[test]
fn masts_are_linked_beyond_the_reach_and_the_table_holds_any_loss() {
    let linked = |table: &str, building: Building, x: f64| {
        let places = [Vec2::ZERO, Vec2::new(x, 0.0)];
        let masts = places.map(|place| Mast { place: Some(place), height_m: 5.0 });
        let radio = radio(
            &resolved(&format!("{STEADY}\nreach = 1000\n{table}")),
            &scenery(&[building]),
            &masts,
            1,
        );
        let mut bench = Bench { radio, motion: Motion::default(), bitrate_kbps: 6000 };
        bench.begin_epoch(Time::ZERO, &places.map(|origin| Track { origin, velocity: Vec2::ZERO }));
        bench.links(0, Time::ZERO) == [1]
    };
    // 47.85 + 18.1 lg 1500 is 105.3 dB, and 2500 m lose over 109.
    assert!(
        linked("", block(0.0, 50.0, 9.0, 59.0), 1500.0)
            && !linked("", block(0.0, 50.0, 9.0, 59.0), 2500.0)
    );
    // 10 m lose 66 dB, and a thin wall twice `wall_db`; there are 135 dB to spend.
    let through = |wall_db: u32| {
        linked(
            &format!("power_dbm = 50\nfar_exponent = 8\nwall_db = {wall_db}"),
            block(4.0, -2000.0, 6.0, 2000.0),
            10.0,
        )
    };
    assert!(through(33) && !through(37));
}

#[test]
fn a_crack_between_neighbours_is_no_street() {
    let solid = [block(-200.0, 0.0, 200.0, 40.0)];
    let cracked = [block(-200.0, 0.0, -0.1, 40.0), block(0.1, 0.0, 200.0, 40.0)];
    let pair = [[Vec2::new(-4.0, -10.0), Vec2::new(-3.0, 50.0)]];
    assert_eq!(losses_db(STEADY, &cracked, &pair), losses_db(STEADY, &solid, &pair));
}

#[test]
fn among_random_buildings_the_loss_is_the_same_both_ways_and_between_its_bounds() {
    let mut detours = 0;
    for seed in 0..8 {
        let random = &mut random::stream(seed, "test");
        let mut point =
            || Vec2::new(random.random_range(0.0..300.0), random.random_range(0.0..300.0));
        let buildings: Vec<_> = (0..25)
            .map(|_| (point(), point() * 0.2))
            .map(|(at, size)| block(at.x, at.y, at.x + 2.0 + size.x, at.y + 2.0 + size.y))
            .collect();
        let pairs: Vec<_> = (0..30).map(|_| [point(), point()]).collect();
        let back: Vec<_> = pairs.iter().rev().map(|&[a, b]| [b, a]).collect();
        let (there, back) =
            (losses_db(STEADY, &buildings, &pairs), losses_db(STEADY, &buildings, &back));
        let straight = losses_db(
            &format!("{STEADY}\ncorners = false\nreflections = false"),
            &buildings,
            &pairs,
        );
        let walls = Walls::new(&buildings);
        let placed: Vec<_> =
            pairs.iter().map(|pair| pair.map(|end| walls.off_the_wall(end))).collect();
        let open = losses_db(STEADY, &[], &placed);
        for (at, &loss_db) in there.iter().enumerate() {
            assert!(
                loss_db == back[29 - at] || (loss_db - back[29 - at]).abs() < 1e-6,
                "seed {seed}"
            );
            assert!(open[at] <= loss_db && loss_db <= straight[at] + 1e-9, "seed {seed}");
        }
        detours += there.iter().zip(&straight).filter(|(all, walls)| *all + 10.0 < **walls).count();
    }
    assert!(detours >= 12, "{detours}");
}

#[test]
fn the_standards_laws_give_their_test_values() {
    let wall = [block(4.0, -1.0, 5.0, 1.0)];
    // ns-3's test vectors.
    let urban = "path_loss = '3gpp-urban'\nfrequency_mhz = 5000";
    for (distance_m, in_sight_db, hidden_db) in
        [(10.0, 68.1913, 80.0605), (100.0, 84.8913, 110.0605), (1000.0, 101.5913, 140.0605)]
    {
        assert_near(in_the_open_db(urban, distance_m), in_sight_db, 1e-3);
        assert_near(
            losses_db(urban, &wall, &[[Vec2::ZERO, Vec2::new(distance_m, 0.0)]])[0],
            hidden_db,
            1e-3,
        );
    }
    assert_near(
        in_the_open_db("path_loss = '3gpp-highway'\nfrequency_mhz = 5000", 100.0),
        86.3794,
        1e-3,
    );
    let winner = "path_loss = 'winner-b1'\nfrequency_mhz = 5900";
    for (distance_m, loss_db) in [(10.0, 65.12), (50.0, 88.02), (400.0, 124.14)] {
        assert_near(in_the_open_db(winner, distance_m), loss_db, 0.01);
    }
    let parallel = [Vec2::new(-50.0, 0.0), Vec2::new(70.0, 5.0)];
    assert_eq!(losses_db(winner, &[block(0.0, -500.0, 20.0, 500.0)], &[parallel]), [f64::INFINITY]);
    // The streets need not follow the axes.
    let turn =
        |point: Vec2| Vec2::new(0.8 * point.x - 0.6 * point.y, 0.6 * point.x + 0.8 * point.y);
    let mut turned = crossing(20.0);
    turned.iter_mut().flat_map(|one| &mut one.rings[0]).for_each(|point| *point = turn(*point));
    let pairs =
        [(30.0, 30.0), (30.0, 100.0), (60.0, 100.0)].map(|(a, b)| round_the_corner(a, b).map(turn));
    for (found_db, loss_db) in
        losses_db(winner, &turned, &pairs).into_iter().zip([104.95, 119.21, 130.72])
    {
        assert_near(found_db, loss_db, 0.01);
    }
}

/// The loss between two masts 50 m apart, found as the least power that links them.
fn blocked_db(heights_m: [f64; 2], vehicles: &[(Vec2, Size)]) -> f64 {
    let places = [Vec2::ZERO, Vec2::new(50.0, 0.0)];
    let masts = [0, 1].map(|end| Mast { place: Some(places[end]), height_m: heights_m[end] });
    let is_linked = |power_dbm: f64| {
        let settings =
            resolved(&format!("{STEADY}\nfrequency_mhz = 5900\npower_dbm = {power_dbm}"));
        let radio = radio(&settings, &Scenery::default(), &masts, 1);
        let mut bench = Bench { radio, motion: Motion::default(), bitrate_kbps: 6000 };
        let standing = |origin| Track { origin, velocity: Vec2::ZERO };
        let vehicle = |(index, &(at, size))| Vehicle {
            index,
            node: None,
            track: standing(at),
            size,
            heading: Vec2::ZERO,
            is_obstacle: true,
        };
        bench.radio.begin_step(
            Time::ZERO,
            &mut (0..).zip(vehicles).map(vehicle),
            &SharedLinks::default(),
        );
        bench.begin_epoch(Time::ZERO, &places.map(standing));
        bench.links(0, Time::ZERO) == [1]
    };
    let (mut weak_dbm, mut strong_dbm) = (-20.0, 44.0);
    for _ in 0..10 {
        let middle_dbm = (weak_dbm + strong_dbm) / 2.0;
        *(if is_linked(middle_dbm) { &mut strong_dbm } else { &mut weak_dbm }) = middle_dbm;
    }
    strong_dbm + 85.0 - (47.865 + 18.1 * 50f64.log10())
}

#[test]
fn vehicles_cost_what_knife_edges_do() {
    let (middle, cars) = (Vec2::new(25.0, 0.0), [1.5; 2]);
    let truck = Size { length_m: 10.0, width_m: 4.0, height_m: 3.0 };
    // v = 2.662 over the roof, and for a narrow one v = 1 round its side.
    assert_near(blocked_db(cars, &[(middle, truck)]), 21.40, 0.1);
    assert_near(blocked_db(cars, &[(middle, Size { width_m: 2.0 * 0.5635, ..truck })]), 13.93, 0.1);
    assert_near(blocked_db(cars, &[(middle, Size::CAR)]), 6.03, 0.1);
    // Three edges that just touch the line leave a quarter of the field.
    assert_near(
        blocked_db(cars, &[12.5, 25.0, 37.5].map(|x| (Vec2::new(x, 0.0), Size::CAR))),
        12.04,
        0.15,
    );
    assert_near(
        blocked_db(cars, &[(Vec2::new(25.0, 3.2), truck), (Vec2::new(60.0, 0.0), truck)]),
        0.0,
        0.1,
    );
    assert_near(blocked_db([1.5, 6.0], &[(middle, truck)]), 0.0, 0.1);
}

#[test]
fn the_table_gives_the_links_that_tracing_gives() {
    let ends = [(-300.0, 0.0), (0.0, 0.0), (300.0, 0.0), (0.0, -300.0), (0.0, 300.0)]
        .map(|(x, y)| Vec2::new(x, y));
    let roads = RoadMap::new(ends, [0, 2, 3, 4].map(|end| ([end, 1], Vec::new())));
    let town = Scenery { roads: Some(Arc::new(roads)), ..scenery(&crossing(20.0)) };
    // A mast on a corner, cars on the centre lines, and one in a yard of its own.
    let mast = Vec2::new(8.0, 8.0);
    let along = (1..=15).flat_map(|step| {
        [Vec2::new(-11.3 * f64::from(step), 0.0), Vec2::new(0.0, 9.7 * f64::from(step))]
    });
    let places: Vec<_> = [mast].into_iter().chain(along).chain([Vec2::new(-420.0, 3.0)]).collect();
    let settings = resolved(STEADY);
    let radio = radio(&settings, &town, &[Mast { place: Some(mast), height_m: 1.5 }], 1);
    let mut bench = Bench { radio, motion: Motion::default(), bitrate_kbps: 6000 };
    bench.begin_epoch(
        Time::ZERO,
        &Vec::from_iter(places.iter().map(|&origin| Track { origin, velocity: Vec2::ZERO })),
    );
    let mut hidden_links = 0;
    for (node, &from) in places.iter().enumerate() {
        let linked = bench.links(node as u32, Time::ZERO);
        let pairs: Vec<_> = places.iter().map(|&to| [from, to]).collect();
        for (other, loss_db) in losses_db(STEADY, &town.buildings, &pairs).into_iter().enumerate() {
            if other != node && (loss_db - 108.0).abs() > 1.5 {
                assert_eq!(
                    linked.contains(&other),
                    loss_db < 108.0,
                    "{node} to {other}: {loss_db}"
                );
                hidden_links +=
                    usize::from(loss_db < 108.0 && town.walls.blocks(from, places[other]));
            }
        }
    }
    assert!(hidden_links > 50);
}

/// Whether node 1 gets frames of node 0 that start at `times_us`, at a distance with an even chance.
fn receptions(table: &str, seed: u64, speed_mps: f64, times_us: &[i64]) -> Vec<bool> {
    let settings = resolved(table);
    let radio = radio(&settings, &Scenery::default(), &[], seed);
    let mut bench = Bench { radio, motion: Motion::default(), bitrate_kbps: 6000 };
    let track = |x| Track { origin: Vec2::new(x, 0.0), velocity: Vec2::new(0.0, speed_mps) };
    bench.begin_epoch(Time::ZERO, &[track(0.0), track(settings.range_m())]);
    let frames: Vec<_> = times_us.iter().map(|&start_us| (0, start_us)).collect();
    bench.play(&frames).iter().map(|fate| !fate.decoded.is_empty()).collect()
}

#[test]
fn a_retry_meets_the_same_fade_until_the_ends_have_moved() {
    let times_us: Vec<_> = (0..900).map(|frame| frame * 1000).collect();
    let changes = |table: &str, speed_mps| {
        let table = format!("model = 'city'\nshadowing = false\n{table}");
        receptions(&table, 1, speed_mps, &times_us)
            .windows(2)
            .filter(|both| both[0] != both[1])
            .count() as f64
            / 899.0
    };
    // At mean power, m = 3 lets 42.3% through, so two fresh draws differ in 48.8% of the cases.
    assert_eq!(changes("", 0.0), 0.0);
    assert_near(changes("fading_distance = 0", 0.0), 0.488, 0.05);
    assert_near(changes("", 30.0), 0.488, 0.05);
    // Both ends together drive 8.6 mm between frames, a fifth of a fade's length.
    assert_near(changes("", 4.3), 0.488 / 5.0, 0.03);
}
