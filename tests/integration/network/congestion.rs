//! Each congestion control against its closed form, in full runs.

use crate::common::*;

/// This payload is on the air for 1 ms at 6 Mbit/s.
const ONE_MS: &str = "size = 680";

/// `stations` stand within 50 m of each other. `beacon` and `more` are lines of the scenario.
fn crowd(control: &str, stations: u32, seconds: u32, beacon: &str, more: &str) -> Run {
    simulate(&format!(
        "duration = {seconds}\nprotocols = [\"direct\"]\n[output]\nreport = false\n\
         [mobility]\nmodel = \"highway\"\nlength = 50\nvehicles = {stations}\nmax_speed = 0\n\
         [beacon]\nmargin = 0\n{beacon}\n[congestion]\ncontrol = {control:?}\n{more}"
    ))
}

fn rate_and_busy_ratio(run: &Run) -> (f64, f64) {
    let summary = run.summary("direct");
    (summary.number("beacon_rate_hz"), summary.number("beacon_busy_ratio"))
}

const DISK: &str = "[radio]\nrange = 250";

#[test]
fn reactive_dcc_holds_a_state_only_where_that_state_gives_its_own_busy_ratio() {
    let with = |stations, table: &str| {
        let more = format!("table = {table:?}\n{DISK}");
        rate_and_busy_ratio(&crowd(
            "dcc-reactive",
            stations,
            10,
            &format!("{ONE_MS}\nrate = 25"),
            &more,
        ))
    };
    for (stations, table, relaxed_hz) in [(20, "a1", 10.0), (10, "a2", 20.0)] {
        let (rate_hz, busy_ratio) = with(stations, table);
        assert_near(rate_hz, relaxed_hz, 0.05);
        assert_near(busy_ratio, 0.2, 0.01);
    }
    // 70 stations at the 5 Hz of the second state give 0.35, which lies within that state.
    assert_near(with(70, "a1").1, 0.35, 0.02);
    // At 10 Hz the busy ratio would be 0.45, and at 5 Hz 0.225: neither state can last.
    let (rate_hz, busy_ratio) = with(45, "a1");
    assert!((5.5..9.0).contains(&rate_hz), "{rate_hz}");
    assert_near(busy_ratio, 0.3, 0.04);
}

#[test]
fn adaptive_dcc_settles_at_its_duty_cycle() {
    for (stations, target) in [(25, 0.68), (100, 0.68), (50, 0.4)] {
        let more = format!("target = {target}\n{DISK}");
        let run = crowd("dcc-adaptive", stations, 25, &format!("{ONE_MS}\nrate = 25"), &more);
        let (rate_hz, busy_ratio) = rate_and_busy_ratio(&run);
        assert_near(rate_hz * 1e-3 / (0.075 * (target - busy_ratio)), 1.0, 0.05);
        // The ideal channel has no collisions.
        let ideal = 0.0012 * target / (0.016 + 0.0012 * f64::from(stations));
        assert_near(busy_ratio, f64::from(stations) * ideal, 0.02);
        let dropped = run.summary("direct").number("beacon_dropped_ratio");
        assert_near(dropped, 1.0 - rate_hz / 25.0, 0.01);
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    }
}

#[test]
fn dcc_slows_the_making_of_cams_so_that_none_is_dropped() {
    let summary = |control: &str| {
        simulate(&format!(
            "duration = 20\nprotocols = [\"direct\"]\n[beacon]\ncam = true\nsize = 2180\n\
             [congestion]\n{control}\n{}vx = 50\n{}",
            chain(1, 0.0),
            "[[node]]\nid = \"beside\"\nx = 0\ny = 5\nvx = 50\n",
        ))
        .summary("direct")
    };
    assert_near(summary("").number("beacon_rate_hz"), 10.0, 0.05);
    // 3 ms frames: δ = 0.075 (0.2 − 0.02) gives 222 ms, and the next check comes at 300 ms.
    let limited = summary("control = \"dcc-adaptive\"\ntarget = 0.2");
    assert_near(limited.number("beacon_rate_hz"), 1.0 / 0.3, 0.1);
    assert_eq!(&limited["beacon_dropped_ratio"], "0");
}

#[test]
fn dcc_holds_back_flows_too_and_charges_their_retries() {
    let frames = |apart_m: f64| {
        let flow = flow(0, 1, "rate = 100, size = 100");
        let control = "[congestion]\ncontrol = \"dcc-reactive\"";
        let scenario = format!(
            "duration = 70\nprotocols = [\"direct\"]\n{control}\n{}{flow}",
            chain(2, apart_m)
        );
        simulate(&scenario).hops("direct").len() as f64
    };
    assert_near(frames(100.0), 700.0, 1.0);
    assert_near(frames(900.0), 700.0, 7.0);
}

#[test]
fn j2945_spaces_messages_by_the_number_of_neighbours() {
    for (neighbours, interval_s) in [(20, 0.1), (50, 0.2), (160, 0.6)] {
        let run =
            crowd("j2945", neighbours + 1, 20, "", "[radio]\nmodel = \"urban\"\npower_dbm = 23");
        assert_near(rate_and_busy_ratio(&run).0 * interval_s, 1.0, 0.02);
        assert_near(run.summary("direct").number("beacon_power_mean_dbm"), 20.0, 0.01);
    }
}

#[test]
fn j3161_spaces_messages_on_sidelink_in_the_same_way() {
    for (neighbours, interval_s) in [(20, 0.1), (60, 0.24), (100, 0.4)] {
        // The rule counts those who are heard. The standard's own profile leaves nobody unheard.
        let profile = "[radio]\nstandard = \"lte-v2x\"\n[sidelink]\npreset = \"us\"";
        let run = crowd("j3161", neighbours + 1, 20, "", profile);
        assert_near(rate_and_busy_ratio(&run).0 * interval_s, 1.0, 0.02);
        assert_eq!(&run.summary("direct")["beacon_power_mean_dbm"], "");
    }
}

#[test]
fn j2945_lowers_the_power_on_a_busy_channel_and_so_the_reach() {
    // Without fading, 20 dBm carry 192 m and 15 dBm 121 m.
    let radio = "[radio]\nmodel = \"urban\"\npower_dbm = 23\nfading = \"none\"\n";
    let far = "[[node]]\nid = \"far\"\nx = 25\ny = 175\n";
    let too_weak_afar = |run: &Run| {
        let bins = run.workspace.table("out/direct/beacons.csv");
        let far = || bins.iter().filter(|bin| bin.number("distance_from_m") >= 150.0);
        let sum = |column| far().map(|bin| bin.number(column)).sum::<f64>();
        sum("lost_too_weak") / sum("pairs")
    };
    let busy = crowd("j2945", 22, 30, "size = 2180", &format!("{radio}{far}"));
    let busy_ratio = rate_and_busy_ratio(&busy).1;
    assert_near(busy_ratio, 0.65, 0.04);
    let expected_dbm = 20.0 - 10.0 * (busy_ratio - 0.5) / 0.3;
    assert_near(busy.summary("direct").number("beacon_power_mean_dbm"), expected_dbm, 0.7);
    // Half of these pairs are the far node's own beacons. It senses no load, and keeps its power.
    assert_near(too_weak_afar(&busy), 0.5, 0.03);
    assert_eq!(too_weak_afar(&crowd("j2945", 22, 20, "", &format!("{radio}{far}"))), 0.0);
}

#[test]
fn j2945_sends_early_only_when_a_vehicle_leaves_its_predicted_course() {
    // Fifty vehicles in a row drive at 10 m/s; those that weave turn round every half second.
    let rate_hz = |weave_m: f64, keys: &str| {
        let step = |half: u32| {
            let (x, y) = (5 * half, weave_m * f64::from(half % 2));
            let vehicle = |id| format!("<vehicle id=\"v{id}\" x=\"{}\" y=\"{y}\"/>", x + id);
            let vehicles: String = (0..51).map(vehicle).collect();
            format!("<timestep time=\"{}\">{vehicles}</timestep>", f64::from(half) / 2.0)
        };
        let workspace = Workspace::new();
        let steps: String = (0..=42).map(step).collect();
        workspace.write("fcd.xml", format!("<fcd-export>{steps}</fcd-export>"));
        let scenario = format!(
            "duration = 20\nprotocols = [\"direct\"]\n[mobility]\ntrace = \"fcd.xml\"\n[beacon]\n\
             [congestion]\ncontrol = \"j2945\"\n{keys}"
        );
        rate_and_busy_ratio(&workspace.simulate(&scenario)).0
    };
    assert_near(rate_hz(0.0, ""), 5.0, 0.1);
    assert_near(rate_hz(3.0, "early_messages = false"), 5.0, 0.1);
    assert!(rate_hz(3.0, "") > 5.3);
}

#[test]
fn a_control_that_does_not_fit_is_refused_and_doubts_are_told() {
    let scenario = |control: &str, more: &str| {
        format!("duration = 4\n[congestion]\ncontrol = {control:?}\n{more}\n{}", chain(2, 9.0))
    };
    for (control, more, parts) in [
        ("j3161", "[beacon]", ["congestion.control", "lte-v2x"]),
        ("dcc-adaptive", "[radio]\nstandard = \"802.11b\"", ["congestion.control", "802.11p"]),
        ("j3161", "[beacon]\n[radio]\nstandard = \"nr-v2x\"", ["congestion.control", "lte-v2x"]),
        ("dcc-reactive", "[radio]\nstandard = \"lte-v2x\"", ["congestion.control", "802.11p"]),
        ("j2945", "", ["congestion.control", "no [beacon]"]),
        ("j2945", "[beacon]\ncam = true", ["beacon.cam", "SAE"]),
        ("j2945", "[beacon]\nrate = 20", ["beacon.rate", "10"]),
        (
            "dcc-reactive",
            "[beacon]\nsize = 1500\n[radio]\nbitrate_mbps = 3",
            ["beacon.size", "4 ms"],
        ),
    ] {
        assert_contains(&refusal(&scenario(control, more)), &parts);
    }
    let run = simulate(&scenario(
        "dcc-adaptive",
        "table = \"a2\"\n[beacon]\n[radio]\npreset = \"veins\"",
    ));
    assert_contains(&run.stderr, &["congestion.table", "10 s to settle", "-110 dBm"]);
}
