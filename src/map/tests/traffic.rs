use super::networks::{SMALL_NET, grid};
use super::*;
use crate::base::Time;
use crate::map::{DEMO_CITY, Demand, Network, write_traffic};

pub(super) fn demand(vehicles: usize, duration_s: f64) -> Demand {
    let (duration, step) = (Time::from_secs(duration_s), Time::from_secs(1.0));
    let (min_speed_mps, max_speed_mps) = (None, None);
    Demand { vehicles, duration, step, min_speed_mps, max_speed_mps, seed: 1, trips: false }
}

/// Runs SUMO alone, checks the count at every step, and returns how many vehicles arrived.
pub(super) fn drive(
    workshop: &Workshop,
    net: &std::path::Path,
    demand: &Demand,
    outputs: &str,
) -> f64 {
    let mut network = Network::read(net).unwrap();
    network.choose_roads(None);
    write_traffic(&network, net, demand, &workshop.path("run")).unwrap();
    workshop.run("sumo", &format!("-c run/traffic.sumocfg --summary-output summary.xml{outputs}"));
    let steps = workshop.values("summary.xml", "step", ["time", "running", "arrived"]);
    assert_eq!(steps.iter().find(|step| step[1] != demand.vehicles as f64), None);
    let [end_s, _, arrived] = *steps.last().unwrap();
    assert_eq!(end_s, demand.duration.secs());
    arrived
}

fn grid_file(workshop: &Workshop) -> PathBuf {
    grid(workshop, "grid.net.xml");
    workshop.path("grid.net.xml")
}

#[test]
fn the_demo_city_holds_its_count_from_the_first_step_and_keeps_moving() {
    let workshop = Workshop::new();
    let net = workshop.import(DEMO_CITY).unwrap().net_path();
    assert_eq!(drive(&workshop, &net, &demand(120, 300.0), ""), 0.0);
    let steps = workshop.values("summary.xml", "step", ["meanSpeed"]);
    let late_speed_mps = steps[200..300].iter().map(|[speed]| speed).sum::<f64>() / 100.0;
    assert!(late_speed_mps > 4.0, "{late_speed_mps}");
}

#[test]
fn trips_arrive_and_are_replaced_at_once() {
    let workshop = Workshop::new();
    let trips = Demand { trips: true, ..demand(50, 400.0) };
    assert!(drive(&workshop, &grid_file(&workshop), &trips, "") > 100.0);
}

#[test]
fn a_long_run_repeats_its_routes_instead_of_listing_more() {
    let workshop = Workshop::new();
    let net = grid_file(&workshop);
    assert_eq!(drive(&workshop, &net, &demand(3, 20_000.0), ""), 0.0);
    let bytes = workshop.read("run/traffic.rou.xml").len();
    let network = Network::read(&net).unwrap();
    write_traffic(&network, &net, &demand(3, 2e6), &workshop.path("run")).unwrap();
    assert!(workshop.read("run/traffic.rou.xml").len() < bytes + 20);
}

/// Three lanes round three junctions, each with a dead end.
fn roundabout(workshop: &Workshop, corner_radius_m: f64) -> PathBuf {
    let at = |degrees: i32, metres: f64| {
        let (sin, cos) = f64::from(degrees).to_radians().sin_cos();
        (cos * metres, sin * metres)
    };
    let (mut nodes, mut edges) = (String::new(), String::new());
    for arm in [0, 120, 240] {
        for (name, (x, y)) in [("in", at(arm, 25.0)), ("out", at(arm, 100.0))] {
            nodes +=
                &format!(r#"<node id="{name}{arm}" x="{x}" y="{y}" radius="{corner_radius_m}"/>"#);
        }
        let arc = (arm..=arm + 120).step_by(10).map(|degrees| at(degrees, 25.0));
        let shape = arc.map(|(x, y)| format!("{x},{y}")).collect::<Vec<_>>().join(" ");
        let next = (arm + 120) % 360;
        edges += &format!(
            r#"<edge id="ring{arm}" from="in{arm}" to="in{next}" numLanes="3" shape="{shape}"/>
            <edge id="off{arm}" from="in{arm}" to="out{arm}"/>
            <edge id="on{arm}" from="out{arm}" to="in{arm}"/>"#
        );
    }
    workshop.file("nodes.xml", format!("<nodes>{nodes}</nodes>"));
    workshop.file("edges.xml", format!("<edges>{edges}</edges>"));
    workshop.run("netconvert", "-n nodes.xml -e edges.xml -o net.xml --xml-validation never");
    workshop.path("net.xml")
}

#[test]
fn no_vehicle_laps_a_roundabout_whose_junctions_it_can_pass_between_two_steps() {
    // The junctions take 0.4 s, 1.5 s and 1.9 s to cross.
    for (corner_radius_m, max_speed_mps, has_laps) in
        [(0.0, None, false), (8.0, None, true), (0.0, Some(3.0), true)]
    {
        let workshop = Workshop::new();
        let net = roundabout(&workshop, corner_radius_m);
        assert_eq!(drive(&workshop, &net, &Demand { max_speed_mps, ..demand(4, 3000.0) }, ""), 0.0);
        let routes = workshop.read("run/traffic.rou.xml");
        assert_eq!(routes.contains("ring0 ring120 ring240 ring0 ring120"), has_laps);
    }
}

#[test]
fn a_longer_run_begins_with_the_routes_of_a_shorter_one() {
    let workshop = Workshop::new();
    let net = roundabout(&workshop, 0.0);
    let network = Network::read(&net).unwrap();
    let [short, long] = [30.0, 300.0].map(|duration_s| {
        write_traffic(&network, &net, &demand(60, duration_s), &workshop.path("run")).unwrap();
        workshop.read("run/traffic.rou.xml")
    });
    assert_eq!(listed_routes(&short).count(), 60);
    for (short, long) in listed_routes(&short).zip(listed_routes(&long)) {
        assert!(long.starts_with(short), "{short}\n{long}");
    }
}

fn listed_routes(xml: &str) -> impl Iterator<Item = &str> {
    xml.split("edges=\"").skip(1).map(|rest| rest.split('"').next().unwrap())
}

#[test]
fn a_speed_range_is_reached_even_above_the_limit_of_the_roads() {
    let workshop = Workshop::new();
    let net = grid_file(&workshop);
    for (min_speed_mps, max_speed_mps, expected) in
        [(Some(20.0), Some(22.0), 20.0..=22.0), (None, Some(5.0), 4.9..=5.0)]
    {
        let step = Time::from_millis(500);
        let demand = Demand { min_speed_mps, max_speed_mps, step, ..demand(10, 100.0) };
        drive(&workshop, &net, &demand, " --fcd-output fcd.xml");
        let speeds = workshop.values("fcd.xml", "vehicle", ["speed"]);
        let fastest = speeds.iter().fold(0.0, |fastest, [speed]| speed.max(fastest));
        assert!(expected.contains(&fastest), "{fastest}");
    }
}

#[test]
fn the_largest_count_fits_and_one_more_is_refused() {
    let workshop = Workshop::new();
    let net = grid_file(&workshop);
    let network = Network::read(&net).unwrap();
    let write = |demand| write_traffic(&network, &net, &demand, &workshop.path("run"));
    // 80 lanes of 184 to 192 m, at 8 m a car.
    let most = 80 * 23;
    assert_refused(write(demand(most + 1, 1.0)), &format!("from 1 to {most}"));
    drive(&workshop, &net, &demand(most, 1.0), "");
    assert_refused(write(demand(0, 1.0)), "0 vehicles");
    assert_refused(write(demand(100, 1e9)), "shorter run");
    let speeds = |min, max| Demand { min_speed_mps: min, max_speed_mps: max, ..demand(1, 1.0) };
    assert_refused(write(speeds(None, Some(f64::NAN))), "`max_speed` must be between");
    assert_refused(write(speeds(Some(9.0), Some(8.0))), "`min_speed` must not be above");

    let one_way = Network::read(&workshop.file("net", SMALL_NET.replace("tram", "all"))).unwrap();
    assert_refused(
        write_traffic(&one_way, &net, &demand(1, 1.0), &workshop.path("run")),
        "circuit",
    );
}

#[test]
fn the_seed_alone_decides_and_a_larger_fleet_keeps_the_smaller_one() {
    let workshop = Workshop::new();
    let network = grid(&workshop, "net.xml");
    let routes = |demand| {
        write_traffic(&network, &workshop.path("net.xml"), &demand, &workshop.path("run")).unwrap();
        workshop.read("run/traffic.rou.xml").replace("</routes>\n", "")
    };
    assert!(routes(demand(40, 60.0)).starts_with(&routes(demand(20, 60.0))));
    assert_ne!(routes(Demand { seed: 2, ..demand(20, 60.0) }), routes(demand(20, 60.0)));
}

#[test]
fn traffic_does_not_drain_towards_where_more_streets_lead() {
    // Nine junctions in a row, with one street east and two west between neighbours. Equal shares
    // at each junction would halve the traffic with every block, and leave the east 1/17 of it.
    let streets =
        || (0..8).flat_map(|i| [(i, "e", i, i + 1), (i, "v", i + 1, i), (i, "w", i + 1, i)]);
    let mut net = String::from("<net>");
    for (block, name, from, to) in streets() {
        net += &format!(r#"<edge id="{block}{name}" from="{from}" to="{to}">"#);
        net += r#"<lane speed="10" length="100"/></edge>"#;
    }
    net.extend((0..9).map(|i| format!(r#"<junction id="{i}" x="{i}00" y="0"/>"#)));
    for (block, name, _, end) in streets() {
        for (next, onto, ..) in streets().filter(|street| street.2 == end) {
            net += &format!(r#"<connection from="{block}{name}" to="{next}{onto}" "#);
            net += r#"fromLane="0" toLane="0"/>"#;
        }
    }
    let workshop = Workshop::new();
    let net = workshop.file("net", net + "</net>");
    write_traffic(&Network::read(&net).unwrap(), &net, &demand(200, 2000.0), &workshop.path("run"))
        .unwrap();
    let routes = workshop.read("run/traffic.rou.xml");
    let late_edges: Vec<_> =
        listed_routes(&routes).flat_map(|route| route.split(' ').skip(100)).collect();
    let in_the_east = late_edges.iter().filter(|&&edge| edge >= "4").count();
    let share = in_the_east as f64 / late_edges.len() as f64;
    assert!((0.4..0.6).contains(&share), "{share}");
}
