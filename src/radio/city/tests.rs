//! The links that lanes work out, beside the formulas applied to each pair and each vehicle.

use super::blockers::Body;
use super::links::{Antenna, Links};
use super::variation::Variation;
use super::*;
use crate::base::{motion::Size, random};
use rand::RngExt;

const TRUCK: Size = Size { length_m: 12.0, width_m: 2.5, height_m: 3.5 };

fn city(table: &str) -> City {
    let mut settings: RadioSettings = toml::from_str(table).unwrap();
    settings.resolve(true);
    City::new(&settings, &Scenery::default(), &[], &Tracing::default()).unwrap()
}

/// At raw UTM coordinates, in a strip that is a square for some seeds and a road for others.
fn traffic(seed: u64) -> (Vec<Antenna>, Vec<Body>) {
    let random = &mut random::stream(seed, "test");
    let (width_m, turn) = ([400.0, 12.0][seed as usize % 2], random.random_range(0.0..7f64));
    let (along, across) = (Vec2::new(turn.cos(), turn.sin()), Vec2::new(-turn.sin(), turn.cos()));
    let (mut antennas, mut bodies) = (Vec::new(), Vec::new());
    for id in 0..120 {
        let position = Vec2::new(644_000.0, -5_491_000.0)
            + along * random.random_range(0.0..700.0)
            + across * random.random_range(0.0..width_m);
        let heading = [along, across, Vec2::ZERO][random.random_range(0..3)];
        let size = if id % 7 == 0 { TRUCK } else { Size::CAR };
        let node = (id % 5 != 0).then_some(NodeId(id));
        bodies.push(Body { node, centre: position - heading * 2.5, heading, size });
        let height_m = size.height_m;
        antennas.extend(node.map(|node| Antenna { node, position, height_m, driven_m: 9.0 }));
    }
    (antennas, bodies)
}

fn links(city: &City, (antennas, bodies): &(Vec<Antenna>, Vec<Body>)) -> Links {
    Links::among(city, &Variation::new(&city.profile, &city.distributions, 1), antennas, bodies)
}

/// Each body between the two: the share of the way, how far it reaches across, and its height.
fn between<'a>(
    [a, b]: [&'a Antenna; 2],
    bodies: &'a [Body],
) -> impl Iterator<Item = (f64, f64, f64)> + 'a {
    let distance_m = a.position.distance(b.position);
    let way = (b.position - a.position) * (1.0 / distance_m);
    let others = bodies.iter().filter(|body| ![Some(a.node), Some(b.node)].contains(&body.node));
    others.filter_map(move |&Body { centre, heading, size, .. }| {
        let heading = if heading == Vec2::ZERO { way } else { heading };
        let width_m =
            size.length_m * heading.cross(way).abs() + size.width_m * heading.dot(way).abs();
        let across_m = width_m / 2.0 - way.cross(centre - a.position).abs();
        let share = way.dot(centre - a.position) / distance_m;
        (0.0 < share && share < 1.0).then_some((share, across_m, size.height_m))
    })
}

/// `blocked_db` is given the two ends and all bodies. Returns how many links it touched.
fn hold_to(table: &str, blocked_db: impl Fn([&Antenna; 2], &[Body], &Variation) -> f64) -> usize {
    let (city, mut blocked) = (city(&format!("{table}\ncutoff_db = 40\nreach = 1000")), 0);
    let variation = Variation::new(&city.profile, &city.distributions, 1);
    for seed in 0..6 {
        let traffic @ (antennas, bodies) = &traffic(seed);
        let links = links(&city, traffic);
        for a in antennas {
            assert_eq!(links.of(a.node).len(), antennas.len() - 1);
            for link in links.of(a.node) {
                let b = antennas.iter().find(|b| b.node == link.to).unwrap();
                let law = city.profile.line_of_sight();
                let extra_db = blocked_db([a, b], bodies, &variation);
                let loss_db = law
                    .in_sight_db(a.position.distance(b.position), [a.height_m, b.height_m])
                    + f64::from(variation.shadow_db([a.node, b.node], 18.0, 0.0))
                    + extra_db;
                let error_db = 23.0 - loss_db - 10.0 * f64::from(link.power_mw).log10();
                assert!(error_db.abs() < 0.01, "seed {seed}: {error_db} dB");
                blocked += usize::from(extra_db > 0.0);
            }
        }
    }
    blocked
}

#[test]
fn every_link_loses_what_its_knife_edges_do() {
    let blocked = hold_to("model = 'city'", |ends @ [a, b], bodies, _| {
        let excess = |(share, across_m, height_m): (f64, f64, f64)| {
            let above_m = height_m - (a.height_m + (b.height_m - a.height_m) * share);
            let depth_m = a.position.distance(b.position) * share * (1.0 - share);
            let v = above_m.min(across_m) * (2.0 / (0.050_898_55 * depth_m)).sqrt();
            let edge_db = 6.9 + 20.0 * ((v - 0.1).hypot(1.0) + v - 0.1).log10();
            if v > -0.78 { 10f64.powf(edge_db / 20.0) - 1.0 } else { 0.0 }
        };
        (20.0 * (1.0 + between(ends, bodies).map(excess).sum::<f64>()).log10()).min(30.0)
    });
    assert!(blocked > 20_000, "{blocked}");
}

#[test]
fn every_link_loses_what_tr_37_885_gives_for_its_tallest_blocker() {
    let blocked = hold_to("path_loss = '3gpp-highway'", |ends @ [a, b], bodies, variation| {
        let crossed = between(ends, bodies).filter(|&(_, across_m, _)| across_m > 0.0);
        let tallest_m = crossed.map(|(.., height_m)| height_m).fold(0.0, f64::max);
        let far_db = (15.0 * a.position.distance(b.position).log10() - 41.0).max(0.0);
        let sigmas = f64::from(variation.blockage_sigmas([a.node, b.node], 18.0));
        match tallest_m {
            _ if tallest_m < a.height_m.min(b.height_m) => 0.0,
            _ if tallest_m > a.height_m.max(b.height_m) => (9.0 + far_db + 4.5 * sigmas).max(0.0),
            _ => (5.0 + far_db + 4.0 * sigmas).max(0.0),
        }
    });
    assert!(blocked > 20_000, "{blocked}");
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    for table in ["model = 'city'", "path_loss = '3gpp-urban'"] {
        let mut city = city(table);
        for traffic in [0, 1].map(traffic) {
            let widest = links(&city, &traffic);
            for instructions in Instructions::available() {
                let before = std::mem::replace(&mut city.instructions, instructions);
                let found = links(&city, &traffic);
                let is_same = |from: &Antenna| found.of(from.node) == widest.of(from.node);
                assert!(traffic.0.iter().all(is_same), "{instructions:?}");
                city.instructions = before;
            }
        }
    }
}
