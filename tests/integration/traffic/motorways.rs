//! Maps without a circuit, and densities along a road.

use crate::common::*;

#[test]
fn forty_vehicles_drive_on_five_kilometres_of_motorway() {
    for map in ["with-exit.osm", "two-carriageways.osm"] {
        let run = run_sample("motorway", &format!("{map} --vehicles 40 --duration 200"));
        let summary = run.summary("gpsr");
        assert_eq!((summary.number("vehicles_mean"), &*run.stderr), (40.0, ""));
        // The side streets allow 14 m/s.
        assert!(summary.number("speed_mean_mps") > 25.0, "{summary:?}");
        assert_eq!([&summary["area_km2"], &summary["density_per_km2"]], ["", ""]);
    }
}

#[test]
fn a_density_per_km_counts_both_directions_together() {
    for (arguments, vehicles) in [("--set mobility.per_km=12", 60.0), ("", 100.0)] {
        let summary =
            run_sample("motorway", &format!("two-carriageways.osm --duration 20 {arguments}"))
                .summary("gpsr");
        assert_eq!(summary.number("vehicles_mean"), vehicles);
        assert_near(summary.number("density_per_km"), vehicles / 5.0, 0.02);
    }
    let (_, refusal) = sample("motorway").run_ending(2, "two-carriageways.osm --density 100");
    assert_contains(&refusal, &["without an area", "`per_km`"]);
}

#[test]
fn a_sumo_network_takes_a_generated_fleet() {
    let run = sample("motorway").simulate("[mobility]\nnet = 'road.net.xml'\nper_km = 15");
    assert_eq!((run.summary("gpsr").number("vehicles_mean"), &*run.stderr), (30.0, ""));
    assert!(run.summary("gpsr").number("sent") > 0.0);
}

#[test]
fn ten_cars_on_two_kilometres_are_five_per_km() {
    let workspace = sample("motorway");
    let (stdout, _) = workspace.run_ending(0, "road.sumocfg");
    assert!(stdout.contains(" per km of road") && !stdout.contains("km²"), "{stdout}");
    let summary = &workspace.table("out/summary.csv")[0];
    assert_near(summary.number("density_per_km"), 5.0, 0.3);
    assert_eq!(&summary["density_per_km2"], "");
}

#[test]
fn roads_without_traffic_are_counted() {
    let arguments = "with-exit.osm --vehicles 10 --duration 10 --set mobility.open=false";
    let (stdout, stderr) = sample("motorway").run_ending(0, arguments);
    assert_contains(&stdout, &["no traffic on 8"]);
    assert_contains(&stderr, &["% of the road length has no traffic"]);
}
