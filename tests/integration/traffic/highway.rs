//! `mobility.model = "highway"`.

use crate::common::*;

const HIGHWAY: &str = "[mobility]\nmodel = \"highway\"\n";

#[test]
fn a_highway_has_its_density_a_central_unit_and_the_highway_law_without_a_warning() {
    let run = simulate(&format!("duration = 5\n{HIGHWAY}length = 1500\nper_km = 20"));
    let summary = run.summary("gpsr");
    assert_eq!([&summary["density_per_km"], &summary["area_km2"]], ["20", ""]);
    assert!(summary.number("delivery_ratio") > 0.5);
    assert_contains(&run.workspace.read("out/scenario.toml"), &["far_exponent = 4.0", "x = 750.0"]);
    assert_eq!(run.workspace.json("out/run.json")["warnings"], serde_json::json!([]));
}

/// Gonzalez-Martín et al. (2019) have 20·lg d + 47.85 dB, and 40·lg d + 3.55 dB from 177 m on.
#[test]
fn the_highway_law_is_within_a_decibel_of_the_published_one() {
    let run = simulate(&format!("duration = 1\n{HIGHWAY}"));
    run.workspace.write("pairs.csv", "x1,y1,x2,y2\n0,0,100,0\n0,0,1000,0\n");
    let (links, _) =
        run.workspace.expect(0, &["links", "out/scenario.toml", "--pairs", "pairs.csv"]);
    let links = run.workspace.write("links.csv", links).table("links.csv");
    assert_near(links[0].number("loss_db"), 87.85, 1.0);
    assert_near(links[1].number("loss_db"), 123.55, 1.0);
}

#[test]
fn re_entry_costs_no_cam_and_a_replay_gives_the_same() {
    // At 25 m/s, every second check finds over 4 m driven. Each vehicle re-enters twice.
    let run = simulate(&format!(
        "duration = 40\nprotocols = [\"direct\"]\n{HIGHWAY}length = 500\nvehicles = 10\nmax_speed = 25\n\
         [beacon]\ncam = true\n[output]\nmobility = true"
    ));
    assert_near(run.summary("direct").number("beacons_sent"), 10.0 * 40.0 * 5.0, 10.0);
    run.workspace.expect(0, &["run", "out/replay.toml", "--out", "again"]);
    let read = |folder| run.workspace.read(&format!("{folder}/direct/beacons.csv"));
    assert_eq!(read("again"), read("out"));
}

#[test]
fn keys_that_do_not_fit_are_refused() {
    for (keys, parts) in [
        ("density = 50", ["mobility.density", "per_km"]),
        ("width = 50", ["mobility.width", "random-roads"]),
        ("lanes = 0", ["mobility.lanes", "1"]),
        ("length = 50", ["mobility.step", "half the road"]),
    ] {
        assert_contains(&refusal(&format!("{HIGHWAY}{keys}")), &parts);
    }
    assert_contains(&refusal("[mobility]\nmodel = \"random-roads\"\nlanes = 2"), &["highway"]);
}
