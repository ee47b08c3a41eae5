//! Maps that traffic enters and leaves.

use super::traffic::{demand, drive};
use super::*;
use crate::map::{Demand, Network};

const MOTORWAY: &str = "highway=motorway oneway=yes lanes=3 maxspeed=120";

/// A road of 5 km that passes 2.2 km south of a town at 2° east, 41° north. Its nodes are `first`
/// to `first + 5`, from the west.
fn road(first: i64, north_m: f64, eastbound: bool, tags: &str) -> String {
    let lat = 40.98 + north_m / 111_050.0;
    let node = |n: i64| {
        let lon = 1.975 + n as f64 * 1000.0 / 84_160.0;
        format!(r#"<node id="{}" lon="{lon}" lat="{lat}"/>"#, first + n)
    };
    let nodes = (0..=5).map(|n| first + if eastbound { n } else { 5 - n });
    String::from_iter((0..=5).map(node)) + &way(first, nodes, tags)
}

fn carriageways() -> String {
    road(10, 0.0, true, MOTORWAY) + &road(20, 20.0, false, MOTORWAY)
}

fn alone(roads: &str) -> String {
    format!("<osm>{roads}</osm>")
}

fn slip_road(from: i64, to: i64) -> String {
    way(from + to, [from, to], "highway=motorway_link oneway=yes")
}

/// Drives 60 vehicles, whose count must hold, and gives each position's x, y and speed.
fn positions(workshop: &Workshop, map: &ImportedMap, trips: bool) -> Vec<[f64; 3]> {
    let demand = Demand { trips, ..demand(60, 500.0) };
    assert!(
        drive(
            workshop,
            &map.net_path(),
            &demand,
            " --fcd-output fcd.xml --tripinfo-output trips.xml"
        ) > 10.0
    );
    workshop.values("fcd.xml", "vehicle", ["x", "y", "speed"])
}

#[test]
fn a_lone_road_has_a_length_but_no_area() {
    for roads in
        [road(10, 0.0, true, MOTORWAY), carriageways(), road(10, 0.0, true, "highway=primary")]
    {
        let network = Workshop::new().import(alone(&roads)).unwrap().network;
        let extent = network.extent();
        assert!(
            extent.area_km2.is_none() && (extent.road_km.unwrap() - 5.0).abs() < 0.02,
            "{extent:?}"
        );
        assert_eq!(network.share_without_traffic(), 0.0);
    }
}

#[test]
fn vehicles_enter_and_leave_a_motorway_at_its_ends_and_at_speed() {
    let workshop = Workshop::new();
    let map = workshop.import(alone(&carriageways())).unwrap();
    assert!((map.network.central_junction().x - 2500.0).abs() < 50.0);
    for trips in [false, true] {
        let positions = positions(&workshop, &map, trips);
        for km in 0..5 {
            let count = positions.iter().filter(|[x, ..]| (x / 1e3) as i32 == km).count();
            assert!(
                (0.15..0.25).contains(&(count as f64 / positions.len() as f64)),
                "{km}: {count}"
            );
        }
        let keys = ["depart", "departPos", "departSpeed", "arrivalPos"];
        for [depart, from_m, speed_mps, to_m] in workshop.values("trips.xml", "tripinfo", keys) {
            assert!(to_m > 4990.0 && (depart == 0.0 || from_m < 6.0 && speed_mps > 15.0));
        }
    }
}

#[test]
fn a_motorway_and_a_town_both_have_traffic_however_they_are_joined() {
    let (off, on) = (slip_road(11, 1000), slip_road(1004, 14));
    for joints in [String::new(), off.clone(), on.clone(), off + &on] {
        let workshop = Workshop::new();
        let map = workshop.import(town(2.0, 41.0, 5, &(carriageways() + &joints))).unwrap();
        assert_eq!(map.network.share_without_traffic(), 0.0);
        for trips in [false, true] {
            // The motorway has 30 km of lane, and the town 16 km.
            let positions = positions(&workshop, &map, trips);
            let on_motorway = positions.iter().filter(|[_, y, _]| *y < 300.0).count();
            let share = on_motorway as f64 / positions.len() as f64;
            assert!((0.6..0.95).contains(&share), "{share} with {joints}");
        }
    }
}

#[test]
fn a_town_keeps_its_circuit_unless_told_otherwise() {
    let workshop = Workshop::new();
    let stub = r#"<node id="1" lon="1.99" lat="41"/>"#.to_owned()
        + &way(1, [1000, 1], "highway=residential oneway=yes");
    let net = workshop.import(town(2.0, 41.0, 5, &stub)).unwrap().net_path();
    let mut network = Network::read(&net).unwrap();
    network.choose_roads(None);
    // 0.84 km of 16.4, less the junctions.
    assert!((0.045..0.06).contains(&network.share_without_traffic()));
    network.choose_roads(Some(true));
    assert_eq!(network.share_without_traffic(), 0.0);
}
