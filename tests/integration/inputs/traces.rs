//! Traces as people have them.

use crate::common::*;

#[test]
fn exported_cars_relay_only_while_they_are_on_the_road() {
    for arguments in ["scenario.toml", "scenario.toml --set mobility.trace=fcd.xml.gz"] {
        let run = run_sample("ghost-relays", arguments);
        let summary = run.summary("gpsr");
        assert!(summary.number("sent") > 100.0 && summary.number("delivered") == 0.0);
        assert_near(summary.number("vehicles_mean"), 8.0 / 85.0, 1e-4);
        assert_eq!(run.stderr, "");
    }
    let workspace = sample("ghost-relays");
    std::fs::rename(workspace.path("activity.tcl"), workspace.path("lives.tcl")).unwrap();
    let run = workspace.run_with("scenario.toml");
    assert_eq!(run.summary("gpsr").number("delivered"), 0.0);
    assert_contains(&run.stderr, &["no activity file", "was assumed", "`mobility.activity`"]);
    assert_eq!(
        run.workspace.run_with("scenario.toml --set mobility.activity=lives.tcl").stderr,
        ""
    );
}

#[test]
fn ten_cabs_are_ten_cabs_in_every_form_of_log() {
    for log in ["control.csv", "cabs.csv", "city.tr", "with-header.tr"] {
        let run = run_sample("gps-logs", log);
        let summary = run.summary("gpsr");
        assert_eq!(
            [summary.number("vehicles_mean"), summary.number("speed_mean_mps")],
            [10.0, 2.0]
        );
        assert_near(summary.number("delivery_ratio"), 1.0, 0.005);
        assert_eq!((&*run.stderr, &summary["density_per_km2"]), ("", ""), "{log}");
    }
}

#[test]
fn a_bad_first_fix_does_not_turn_degrees_into_metres() {
    let (_, refusal) = sample("gps-logs").run_ending(2, "bad-first-fix.csv");
    assert_contains(&refusal, &["look like longitude and latitude", "`lonlat`"]);
    // The five cabs are 2 km apart, so only the one by the unit gets through.
    let run = run_sample("gps-logs", "bad-first-fix.csv --set mobility.lonlat=true");
    assert_near(run.summary("gpsr").number("reachable_ratio"), 0.2, 0.1);
    assert_contains(&run.stderr, &["bad fixes were left out: 1 ", "line 2"]);
}

#[test]
fn a_log_in_degrees_takes_units_in_degrees_without_a_map() {
    for place in ["lon = 116.3235, lat = 39.9001", "x = 116.3235, y = 39.9001"] {
        let scenario = format!(
            "node = [{{id = 'u', {place}}}]\nflow = [{{from = 'cab1', to = 'u', start = 1.5}}]\n\
             mobility.trace = 'lon-lat.csv'"
        );
        assert_eq!(
            sample("gps-logs").simulate(&scenario).summary("gpsr").number("delivery_ratio"),
            1.0
        );
    }
}

#[test]
fn sumos_metadata_is_no_obstacle() {
    assert_eq!(
        run_sample("utm-trace", "metadata.xml.gz").summary("gpsr").number("duration_s"),
        14.0
    );
}
