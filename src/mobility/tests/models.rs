use super::take;
use crate::base::{Time, Vec2};
use crate::map::Road;
use crate::mobility::{ModelOptions, Snapshot, VehicleState, random_roads, random_waypoint};

const OPTIONS: ModelOptions = ModelOptions {
    width_m: 1000.0,
    height_m: 1000.0,
    vehicles: 5000,
    min_speed_mps: 1.0,
    max_speed_mps: 20.0,
    step: Time::from_millis(10_000),
    seed: 1,
};

fn mean(step: &Snapshot, measure: impl Fn(&VehicleState) -> f64) -> f64 {
    step.vehicles.iter().map(measure).sum::<f64>() / step.vehicles.len() as f64
}

#[test]
fn random_waypoint_starts_and_stays_in_its_steady_state() {
    // Two random points of a square lie 0.5214 sides apart, and the mean of 1 / v is ln 20 / 19.
    let (drive_m, pause_s) = (521.4, 30.0);
    let cycle_s = drive_m * 20f64.ln() / 19.0 + pause_s;
    let steps = take(random_waypoint(&OPTIONS, pause_s).unwrap(), 101).unwrap();
    let off_centre_m = |step| mean(step, |v| v.position.distance(Vec2::new(500.0, 500.0)));
    for step in [&steps[0], &steps[3], &steps[100]] {
        assert!((mean(step, |v| v.speed_mps) - drive_m / cycle_s).abs() < 0.25);
        assert!((mean(step, |v| f64::from(v.speed_mps == 0.0)) - pause_s / cycle_s).abs() < 0.02);
        // An even spread would give 383 m.
        assert!((off_centre_m(step) - off_centre_m(&steps[50])).abs() < 10.0);
        assert!(off_centre_m(step) < 340.0);
    }
}

#[test]
fn a_path_depends_on_the_seed_but_not_on_the_step_or_the_fleet() {
    let after_100_s = |seed, vehicles, step_ms: usize| {
        let step = Time::from_millis(step_ms as i64);
        let model = random_waypoint(&ModelOptions { seed, vehicles, step, ..OPTIONS }, 0.0);
        take(model.unwrap(), 100_000 / step_ms + 1).unwrap().pop().unwrap().vehicles[0]
    };
    assert_eq!(after_100_s(1, 1, 100), after_100_s(1, 20, 2000));
    assert_ne!(after_100_s(1, 1, 100), after_100_s(2, 1, 100));
}

fn is_on(road: &Road, point: Vec2) -> bool {
    road.shape.iter().map(|end| end.distance(point)).sum::<f64>() < road.length_m + 1e-9
}

#[test]
fn random_roads_are_connected_and_cross_only_at_junctions() {
    for seed in 0..30 {
        let options = ModelOptions { seed, vehicles: 1, height_m: 100.0, ..OPTIONS };
        let (_, map) = random_roads(&options, 10).unwrap();
        let with_degree = |n| map.junctions().iter().filter(|j| j.roads.len() == n).count();
        assert_eq!((with_degree(1), with_degree(4)), (20, map.junctions().len() - 20));
        let links = map.roads().iter().map(|road| (road.ends[0] as u32, road.ends[1] as u32));
        let graph = petgraph::graph::UnGraph::<(), ()>::from_edges(links);
        assert_eq!(petgraph::algo::connected_components(&graph), 1);
        let splits = |a: &Road, b: &Road| {
            let side = |point: Vec2| (a.shape[1] - a.shape[0]).cross(point - a.shape[0]);
            side(b.shape[0]) * side(b.shape[1]) < -1e-9
        };
        let crossed = |a| map.roads().iter().any(|b| splits(a, b) && splits(b, a));
        assert!(!map.roads().iter().any(crossed));
    }
}

#[test]
fn vehicles_keep_to_the_roads_and_to_their_speed_and_turn_at_crossings() {
    let step = Time::from_millis(1000);
    let options = ModelOptions { vehicles: 3, min_speed_mps: 15.0, step, ..OPTIONS };
    let (traffic, map) = random_roads(&options, 4).unwrap();
    let steps = take(traffic, 5000).unwrap();
    for index in 0..3 {
        let states = Vec::from_iter(steps.iter().map(|step| step.vehicles[index]));
        assert!(states.iter().all(|state| map.roads().iter().any(|r| is_on(r, state.position))));
        let mut long_roads = map.roads().iter().filter(|road| road.length_m > 20.0);
        assert!(long_roads.all(|road| states.iter().any(|state| is_on(road, state.position))));
        let moves_m = states.windows(2).map(|pair| pair[0].position.distance(pair[1].position));
        assert!((moves_m.fold(0.0, f64::max) - states[0].speed_mps).abs() < 1e-6);
    }
}

#[test]
fn unusable_settings_are_refused_by_name() {
    let key = |options, pause_s| random_waypoint(&options, pause_s).err().unwrap().key;
    assert_eq!(key(ModelOptions { min_speed_mps: 0.0, ..OPTIONS }, 0.0), "min_speed");
    assert_eq!(key(ModelOptions { max_speed_mps: 0.5, ..OPTIONS }, 0.0), "max_speed");
    assert_eq!(key(ModelOptions { width_m: f64::NAN, ..OPTIONS }, 0.0), "width");
    assert_eq!(key(ModelOptions { step: Time::ZERO, ..OPTIONS }, 0.0), "step");
    assert_eq!(key(OPTIONS, -1.0), "pause");
    assert_eq!(random_roads(&OPTIONS, 0).err().unwrap().key, "roads");
}
