use super::names;
use crate::base::{Time, Vec2};
use crate::input::tests::assert_refused;
use crate::mobility::{Roster, Snapshot};

fn step(roster: &mut Roster, seconds: f64, vehicles: &[(&str, f64)]) -> anyhow::Result<Snapshot> {
    for &(name, x) in vehicles {
        roster.add(name, || None, Vec2::new(x, 0.0), None);
    }
    roster.snapshot(Time::from_secs(seconds))
}

#[test]
fn indices_do_not_depend_on_the_order_of_listing() {
    let mut vehicles = [("v10", 1.0), ("f.2", 2.0), ("v2", 3.0), ("f.11", 4.0), ("v02", 5.0)];
    let forward = step(&mut Roster::default(), 0.0, &vehicles).unwrap();
    vehicles.reverse();
    assert_eq!(step(&mut Roster::default(), 0.0, &vehicles).unwrap(), forward);
    assert_eq!(forward.vehicles[2].position.x, 3.0);
    assert_eq!(names(&[forward]), ["f.2", "f.11", "v2", "v02", "v10"]);
}

#[test]
fn a_vehicle_keeps_its_index_across_an_absence_and_gains_no_speed_from_it() {
    let mut roster = Roster::default();
    step(&mut roster, 0.0, &[("b", 0.0)]).unwrap();
    assert_eq!(step(&mut roster, 2.0, &[("b", 30.0)]).unwrap().vehicles[0].speed_mps, 15.0);
    let away = step(&mut roster, 3.0, &[("b", -(2f64.powi(30))), ("a", 0.0)]).unwrap();
    assert_eq!(Vec::from_iter(away.vehicles.iter().map(|vehicle| vehicle.index)), [1]);
    let back = step(&mut roster, 4.0, &[("b", 60.0)]).unwrap();
    assert_eq!(
        (back.newcomers.len(), back.vehicles[0].index, back.vehicles[0].speed_mps),
        (0, 0, 0.0)
    );
}

#[test]
fn only_a_move_that_cannot_be_driven_is_a_jump() {
    for (case, elapsed_s, speeds, moved_m, is_jump) in [
        ("parking", 0.1, [Some(0.0); 2], 3.2, false),
        ("lane change", 0.1, [Some(40.0); 2], 7.5, false),
        ("from one red light to the next", 30.0, [Some(0.0); 2], 350.0, false),
        ("motorway without speeds", 1.0, [None; 2], 55.0, false),
        ("pulling away", 1.0, [Some(0.0), Some(2.6)], 12.0, false),
        ("short teleport", 1.0, [Some(0.0), Some(13.9)], 14.0, true),
        ("teleport into a queue", 1.0, [Some(0.0), Some(1.5)], 30.0, true),
        ("teleport without speeds", 1.0, [None; 2], 300.0, true),
    ] {
        let mut roster = Roster::default();
        roster.add("a", || None, Vec2::ZERO, speeds[0]);
        roster.snapshot(Time::ZERO).unwrap();
        roster.add("a", || unreachable!(), Vec2::new(0.0, moved_m), speeds[1]);
        let after = roster.snapshot(Time::from_secs(elapsed_s)).unwrap();
        assert_eq!(after.vehicles[0].jumped, is_jump, "{case}");
    }
}

#[test]
fn impossible_steps_are_refused() {
    for (seconds, vehicles, expected) in [
        (1.0, &[("a", 0.0), ("a", 1.0)][..], "`a` appears twice"),
        (1.0, &[("new", 0.0), ("new", 1.0)], "`new` appears twice"),
        (1.0, &[("a", f64::NAN)], "`a` is at (NaN, 0.0)"),
        (1.0, &[("a", 1e12)], "coordinates must be within"),
        (1.0, &[(&"x".repeat(257), 0.0)], "1 to 256 bytes"),
        (0.0, &[], "time must rise"),
    ] {
        let mut roster = Roster::default();
        step(&mut roster, 0.0, &[("a", 0.0)]).unwrap();
        assert_refused(step(&mut roster, seconds, vehicles), expected);
    }
}
