use super::networks::{SMALL_NET, grid};
use super::*;
use crate::map::{DEMO_CITY, Demand, Network, write_traffic};
use crate::sim::Time;

pub(super) fn demand(vehicles: usize, duration_s: f64) -> Demand {
    let (duration, step) = (Time::from_secs(duration_s), Time::from_secs(1.0));
    let (min_speed_mps, max_speed_mps) = (None, None);
    Demand { vehicles, duration, step, min_speed_mps, max_speed_mps, seed: 1, trips: false }
}

/// Runs SUMO alone, checks the count at every step, and returns how many vehicles arrived.
fn drive(workshop: &Workshop, net: &std::path::Path, demand: &Demand, outputs: &str) -> f64 {
    write_traffic(&Network::read(net).unwrap(), net, demand, &workshop.path("run")).unwrap();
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
fn traffic_does_not_drain_away_from_where_it_started() {
    let workshop = Workshop::new();
    let city = workshop.import(DEMO_CITY).unwrap();
    let (network, run) = (&city.network, workshop.path("run"));
    write_traffic(network, &city.net_path(), &demand(300, 1000.0), &run).unwrap();
    let routes = workshop.read("run/traffic.rou.xml");
    let mut visits = rustc_hash::FxHashMap::<&str, f64>::default();
    for route in routes.split("edges=\"").skip(1) {
        for edge in route.split('"').next().unwrap().split(' ').skip(50) {
            *visits.entry(edge).or_default() += 1.0;
        }
    }
    // Each lane's length, and the time that vehicles spend on a metre of it at the speed limit.
    let lanes = network.drivable.iter().map(|&edge| &network.edges[edge]).flat_map(|edge| {
        let passes = visits.get(edge.id.as_str()).unwrap_or(&0.0) / edge.lanes.len() as f64;
        edge.lanes.iter().map(move |lane| (lane.length_m, passes / lane.limit_mps))
    });
    let moment = |power| lanes.clone().map(|(m, density)| m * density.powi(power)).sum::<f64>();
    // Jain's index: 1 for an even spread, and 1/2 if half of the lanes had all the traffic.
    let evenness = moment(1).powi(2) / (moment(0) * moment(2));
    assert!(evenness > 0.75, "{evenness}");
}
