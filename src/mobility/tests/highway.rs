use super::take;
use crate::base::Time;
use crate::mobility::{HighwayOptions, Spacing, Steps, highway};

const OPTIONS: HighwayOptions = HighwayOptions {
    length_m: 600.0,
    lanes: 3,
    lane_width_m: 4.0,
    spacing: Spacing::Even,
    vehicles: 60,
    min_speed_mps: 30.0,
    max_speed_mps: 30.0,
    step: Time::from_millis(1000),
    seed: 1,
};

#[test]
fn lanes_are_equally_filled_and_even_spacing_is_even() {
    let first = take(highway(&OPTIONS).unwrap(), 1).unwrap().remove(0).vehicles;
    for y in [-10.0, -6.0, -2.0, 2.0, 6.0, 10.0] {
        assert_eq!(first.iter().filter(|vehicle| vehicle.position.y == y).count(), 10);
    }
    assert!(
        first.windows(2).all(|two| (two[1].position.x - two[0].position.x - 10.0).abs() < 1e-9)
    );
}

#[test]
fn random_places_and_speeds_stay_evenly_spread() {
    let options =
        HighwayOptions { spacing: Spacing::Random, vehicles: 6000, min_speed_mps: 20.0, ..OPTIONS };
    let last = take(highway(&options).unwrap(), 50).unwrap().pop().unwrap().vehicles;
    let in_first_third = last.iter().filter(|vehicle| vehicle.position.x < 200.0).count();
    let slow = last.iter().filter(|vehicle| vehicle.speed_mps < 22.5).count();
    // Three standard deviations of the binomial distributions.
    assert!(in_first_third.abs_diff(2000) < 110 && slow.abs_diff(1500) < 101);
}

#[test]
fn a_vehicle_keeps_right_and_keeps_its_speed_through_re_entry() {
    let duration = Time::from_millis(45_000);
    let mut steps = Steps::new(highway(&OPTIONS).unwrap(), Time::ZERO, duration).unwrap();
    while let Some(step) = steps.next_step().unwrap() {
        assert_eq!(step.vehicles.len(), 60);
        for (_, track) in step.vehicles {
            assert!((0.0..=600.0).contains(&track.origin.x));
            assert!((track.velocity.x + 30f64.copysign(track.origin.y)).abs() < 1e-9, "{track:?}");
        }
    }
}
