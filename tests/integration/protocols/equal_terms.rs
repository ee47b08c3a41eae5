//! `routing.hold` and `deadline`, which put protocols on equal terms.

use crate::common::*;

const BUFFERING: [&str; 10] =
    ["aodv", "aodv-gra", "dsdv", "mmr", "saf", "lla", "3mrp", "promrp", "epromrp", "streetwise"];

fn on_a_road(top: &str, tables: &str) -> Run {
    let workspace = Workspace::new();
    workspace.sumo_tool("netgenerate", "--grid --grid.number 2 --grid.length 600 -o grid.net.xml");
    workspace.simulate(&format!(
        "duration = 60\nprotocols = {BUFFERING:?}\nmobility.net = \"grid.net.xml\"\n{top}\n{tables}"
    ))
}

#[test]
fn every_protocol_that_buffers_gives_up_exactly_when_the_hold_is_over() {
    // Far from any junction, so that MMR too has to wait.
    let tables = nodes([(300.0, 300.0), (600.0, 0.0)]) + &flow(0, 1, "start = 20, stop = 20.1");
    for hold in [0.0, 0.25, 7.0] {
        let run = on_a_road(&format!("routing.hold = {hold}"), &tables);
        for protocol in BUFFERING {
            let packet = &run.packets(protocol)[0];
            assert!(["timeout", "no-route"].contains(&&packet["outcome"]), "{packet:?}");
            let waited_s = packet.number("end_s") - packet.number("sent_s");
            if protocol == "streetwise" && hold == 0.0 {
                // It keeps no list of neighbours, so it takes one call to learn that it has none.
                assert!((0.0007..0.0035).contains(&waited_s), "{waited_s}");
            } else {
                assert_near(waited_s, hold, 1e-5);
            }
        }
    }
}

#[test]
fn a_long_hold_lets_every_one_of_them_bridge_a_gap() {
    // n1 stands near a junction, and n0 comes within its range at 26 s.
    let tables =
        "[[node]]\nid = \"n0\"\nx = 510\ny = 0\nvx = -10\n[[node]]\nid = \"n1\"\nx = 0\ny = 0\n"
            .to_owned()
            + &flow(0, 1, "start = 20, stop = 20.1");
    for (hold, delivered) in [(5, 0.0), (30, 1.0)] {
        let run = on_a_road(&format!("routing.hold = {hold}"), &tables);
        for protocol in BUFFERING {
            let found =
                ["delivery_ratio", "on_time_ratio"].map(|it| run.summary(protocol).number(it));
            assert_eq!(found, [delivered, 0.0], "{protocol} with a hold of {hold}");
        }
    }
}

#[test]
fn without_any_hold_a_packet_that_has_a_route_still_travels() {
    let tables = chain(4, 200.0) + &flow(0, 3, "rate = 5, start = 30, stop = 50");
    let run = on_a_road("routing.hold = 0", &tables);
    for protocol in BUFFERING {
        assert!(run.summary(protocol).number("delivery_ratio") >= 0.95, "{protocol}");
    }
}

#[test]
fn a_limit_that_the_hold_replaces_is_warned_of() {
    let warnings = |keys: &str| on_a_road(keys, &(chain(2, 100.0) + &flow(0, 1, ""))).stderr;
    let own = "saf.buffer_time = 9\naodv-gra.aodv.buffer_timeout = 9";
    assert_eq!([warnings(own), warnings("routing.hold = 3")], ["", ""]);
    let both = warnings(&format!("{own}\nrouting.hold = 3"));
    assert_contains(&both, &["`saf.buffer_time` has no effect", "`aodv-gra.aodv.buffer_timeout`"]);
}

#[test]
fn the_on_time_ratio_is_the_share_of_the_packets_sent_that_met_the_deadline() {
    // The relay is there for half of the time, and AODV keeps the packets until it comes.
    let tables = chain(2, 400.0)
        + "[[node]]\nid = \"relay\"\nx = 200\ny = 0\nstart = 5\nstop = 15\n"
        + &flow(0, 1, "rate = 2, start = 1, stop = 21");
    let mut ratios = Vec::new();
    for deadline_s in [0.001, 0.1, 3.0, 100.0] {
        let run = simulate(&format!(
            "duration = 22\ndeadline = {deadline_s}\nprotocols = [\"aodv\"]\n{tables}"
        ));
        let met =
            |packet: &&Row| packet["delay_ms"].parse().is_ok_and(|ms: f64| ms <= deadline_s * 1e3);
        let (summary, on_time) =
            (run.summary("aodv"), run.packets("aodv").iter().filter(met).count());
        assert_near(summary.number("on_time_ratio"), on_time as f64 / 40.0, 1e-6);
        ratios.push(summary.number("on_time_ratio"));
    }
    assert!(ratios[0] == 0.0 && ratios.is_sorted_by(|a, b| a < b) && ratios[3] < 0.8, "{ratios:?}");
}

#[test]
fn the_deadline_shows_in_the_table_the_report_a_sweep_and_an_expectation() {
    let workspace = Workspace::new();
    // Two hops of 0.9 ms for one flow, and no way for the other.
    let flows = flow(0, 2, "start = 3, stop = 8") + &flow(0, 3, "start = 3.25, stop = 8.25");
    let places = nodes([0.0, 200.0, 400.0, 2000.0].map(|x| (x, 0.0)));
    let expect = "[[expect]]\nmetric = \"on_time_ratio\"\nat_least = 0.5\n";
    workspace.write("s.toml", format!("duration = 9\ndeadline = 0.1\n{places}{flows}{expect}"));
    let (table, _) = workspace.expect(0, &["run", "s.toml", "--out", "out"]);
    assert_contains(&table, &["delivered  within 0.1 s", "50.0%         50.0%"]);
    assert_contains(&workspace.read("out/report.html"), &["On time", "0.1 s"]);

    workspace.write("study.toml", "scenario = \"s.toml\"\nseeds = 1\nvary.deadline = [0.001, 0.1]");
    let (table, error) = workspace.expect(3, &["sweep", "study.toml", "--out", "sweep"]);
    assert_contains(&(table + &error), &["on time %", "on_time_ratio of gpsr is 0, expected"]);
    let results = workspace.table("sweep/results.csv");
    assert_eq!([0, 1].map(|point| results[point].number("on_time_ratio")), [0.0, 0.5]);
    assert!(workspace.path("sweep/plots/on_time_ratio.svg").exists());
}

#[test]
fn a_deadline_or_a_hold_that_is_no_time_is_refused() {
    for (key, value) in [("deadline", "0"), ("deadline", "nan"), ("routing.hold", "-1")] {
        let message = refusal(&format!("{key} = {value}\n{}", chain(2, 100.0)));
        assert_contains(&message, &[key, "must be between"]);
    }
}

#[test]
fn a_failed_frame_does_not_start_the_wait_afresh() {
    // One weak link under fading, to a node near a junction.
    let tables = nodes([(330.0, 0.0), (0.0, 0.0)]) + &flow(0, 1, "rate = 5, start = 5, stop = 50");
    let keys = "dsdv.update_interval = 0.5\nmmr.ria_interval = 0.5\nradio.model = \"urban\"";
    let own = "dsdv.buffer_timeout = 3\nmmr.buffer_timeout = 3";
    for limit in [own, "routing.hold = 3"] {
        // MMR trusts a link only within the range, so it gets one that merely fades more.
        for (protocol, radio) in [("dsdv", ""), ("mmr", "radio.range = 331\nmac.attempts = 1")] {
            let run = on_a_road(&format!("{keys}\n{limit}\n{radio}"), &tables);
            let waits = run
                .packets(protocol)
                .into_iter()
                .map(|it| it.number("end_s") - it.number("sent_s"));
            let longest_s = waits.fold(0.0, f64::max);
            assert!((2.99..3.2).contains(&longest_s), "{protocol} with {limit}: {longest_s}");
        }
    }
}

#[test]
fn beacons_without_jitter_are_strictly_periodic() {
    let keys =
        ["gpsr.beacon_jitter", "promrp.beacon_jitter", "3mrp.beacon_jitter", "mmr.ria_jitter"];
    let is_exact = |jitter: f64| {
        let workspace = Workspace::new();
        workspace.sumo_tool("netgenerate", "--grid --grid.number 2 -o grid.net.xml");
        let names = keys.map(|key| key.split('.').next().unwrap());
        let keys = keys.map(|key| format!("{key} = {jitter}\n")).concat();
        let run = workspace.simulate(&format!(
            "duration = 2000\nprotocols = {names:?}\nmobility.net = \"grid.net.xml\"\n{keys}{}",
            chain(1, 0.0)
        ));
        names.map(|name| run.summary(name).number("control_frames") == 2000.0)
    };
    assert_eq!([is_exact(0.0), is_exact(0.5)], [[true; 4], [false; 4]]);
}
