//! Flows, beacons, equipment and sensors, on traffic whose every position is known.

use crate::common::*;

/// An FCD trace from `begin_s` on, in which `vehicles` gives names and positions for each second.
fn trace(
    begin_s: u32,
    seconds: u32,
    vehicles: impl Fn(f64) -> Vec<(&'static str, f64, f64)>,
) -> Workspace {
    let step = |second: u32| {
        let vehicle =
            |(id, x, y)| format!("<vehicle id=\"{id}\" x=\"{x}\" y=\"{y}\" speed=\"20\"/>");
        let listed: String = vehicles(second.into()).into_iter().map(vehicle).collect();
        format!("<timestep time=\"{}\">{listed}</timestep>\n", begin_s + second)
    };
    let workspace = Workspace::new();
    workspace.write(
        "fcd.xml",
        format!("<fcd-export>\n{}</fcd-export>", (0..=seconds).map(step).collect::<String>()),
    );
    workspace
}

const ON_TRACE: &str = "protocols = [\"direct\"]\n[mobility]\ntrace = \"fcd.xml\"\n";

#[test]
fn flow_times_count_from_the_beginning_and_stamps_follow_the_traffic_at_any_coordinates() {
    for (x, y) in [(0.0, 0.0), (644_000.25, -5_491_000.5)] {
        let workspace = trace(21600, 20, |t| vec![("car", x + 20.0 * t, y)]);
        let run = workspace.simulate(&format!(
            "{ON_TRACE}{}[[flow]]\nfrom = \"car\"\nto = \"n0\"\nstart = 2.25",
            nodes([(x, y)])
        ));
        for hop in run.hops("direct") {
            assert_near(hop.number("x"), x + 20.0 * (hop.number("time_s") - 21600.0), 0.006);
            assert_eq!(hop.number("y"), y);
        }
        let packets = run.packets("direct");
        assert_eq!((&packets[0]["sent_s"], packets.len()), ("21602.250000", 36));
        for packet in packets {
            // It passes 250 m after 12.5 s.
            let in_range = packet.number("sent_s") < 21612.5;
            assert_eq!(
                [&packet["outcome"] == "delivered", &packet["reachable"] == "true"],
                [in_range; 2]
            );
        }
    }
}

#[test]
fn a_late_vehicle_keeps_its_name_is_silent_while_absent_and_is_not_moved_across_a_jump() {
    let workspace = trace(0, 12, |t| match t as u32 {
        3..=5 => vec![("flow0.12", 10.0, 0.0)],
        6 | 9 => vec![("flow0.12", 200.0, 0.0)],
        _ => vec![],
    });
    let run = workspace.simulate(&format!(
        "{ON_TRACE}[beacon]\n{}[[flow]]\nfrom = \"flow0.12\"\nto = \"n0\"\nstart = 0.25",
        chain(1, 0.0)
    ));
    let sent: Vec<_> = run
        .hops("direct")
        .iter()
        .map(|hop| (hop.number("time_s") as u32, hop.number("x") as u32))
        .step_by(2)
        .collect();
    assert_eq!(sent, [(3, 10), (4, 10), (5, 10), (6, 200), (9, 200)]);
    assert_eq!(run.summary("direct").number("beacons_sent"), 10.0 * (12.0 + 5.0));
    assert_contains(&run.stderr, &["\"flow0.12\"", "paused"]);
}

#[test]
fn a_flow_that_names_a_vehicle_which_never_appears_is_reported() {
    let run = trace(0, 3, |_| vec![("v1", 0.0, 0.0)])
        .simulate(&format!("{ON_TRACE}[[flow]]\nfrom = \"v1\"\nto = \"v17\""));
    for text in [&run.stderr, &run.workspace.read("out/run.json")] {
        assert_contains(text, &["v17", "no vehicle or node of that name appeared"]);
    }
    assert_eq!(&run.summary("direct")["delivery_ratio"], "");
}

#[test]
fn a_source_or_destination_that_leaves_takes_its_queued_packets_with_it() {
    for leaver in 0..2 {
        let node = |index| {
            format!(
                "[[node]]\nid = \"n{index}\"\nx = {index}\ny = 0\n{}\n",
                if index == leaver { "stop = 1" } else { "" }
            )
        };
        let run = simulate(&format!(
            "duration = 20\nprotocols = [\"direct\"]\n{}{}{}",
            node(0),
            node(1),
            flow(0, 1, "rate = 1200, size = 500")
        ));
        let summary = run.summary("direct");
        assert_near(summary.number("delivered"), 951.0, 6.0);
        assert_eq!(summary.number("lost_node_left"), 1200.0 - summary.number("delivered"));
    }
}

#[test]
fn a_random_source_is_replaced_when_it_leaves_and_sends_to_the_nearest_unit() {
    let workspace =
        trace(
            0,
            10,
            |t| if t < 5.0 { vec![("west", 100.0, 0.0)] } else { vec![("east", 900.0, 0.0)] },
        );
    let run = workspace.simulate(&format!(
        "{ON_TRACE}{}[[flow]]\nto = \"nearest-rsu\"\nrate = 0.4",
        chain(2, 1000.0)
    ));
    let ends: Vec<_> = run
        .packets("direct")
        .iter()
        .map(|packet| format!("{} {}", &packet["source"], &packet["destination"]))
        .collect();
    assert_eq!(ends, ["west n0", "west n0", "east n1", "east n1"]);
}

#[test]
fn the_share_of_equipped_vehicles_is_as_set() {
    let run = simulate(
        "duration = 1\n[mobility]\nmodel = \"random-waypoint\"\nvehicles = 4000\nwidth = 20000\nequipped = 0.3",
    );
    let summary = run.summary("gpsr");
    assert_eq!(summary.number("vehicles_mean"), 4000.0);
    // Three standard deviations of the binomial distribution.
    assert_near(summary.number("equipped_mean"), 1200.0, 3.0 * (4000.0_f64 * 0.3 * 0.7).sqrt());
}

#[test]
fn names_that_look_like_formulas_stay_text() {
    let workspace = trace(0, 2, |_| vec![("=1+1", 0.0, 0.0), ("&lt;script&gt;,&quot;", 10.0, 0.0)]);
    let run =
        workspace.simulate(&format!("{ON_TRACE}[[flow]]\nfrom = \"=1+1\"\nto = '<script>,\"'"));
    let (packet, hop) = (&run.packets("direct")[0], &run.hops("direct")[0]);
    assert_eq!(
        [&packet["source"], &hop["from"], &packet["destination"]],
        ["'=1+1", "'=1+1", "<script>,\""]
    );
}

#[test]
fn cams_follow_the_speed_and_reception_is_given_by_distance() {
    let nodes = nodes([(0.0, 0.0), (0.0, 300.0), (0.0, 110.0)]) + "vx = 9\n";
    let run =
        simulate(&format!("duration = 5\nprotocols = [\"direct\"]\n[beacon]\ncam = true\n{nodes}"));
    // One a second from those that stand, and one every 4.5 m from the third.
    assert_eq!(run.summary("direct").number("beacons_sent"), 5.0 + 5.0 + 10.0);
    let bins = run.workspace.table("out/direct/beacons.csv");
    let bin = |from| {
        bins.iter()
            .find(|bin| &bin["distance_from_m"] == from)
            .map(|bin| [&bin["pairs"], &bin["reception_ratio"]])
    };
    assert_eq!(
        [bin("0"), bin("100"), bin("175"), bin("275")].map(Option::unwrap),
        [["0", ""], ["15", "1"], ["15", "1"], ["10", "0"]]
    );
}

#[test]
fn beacon_reception_on_the_reference_traces_is_within_0_025_of_ns3() {
    for (name, seconds, ns3) in
        [("grid240", 100, 0.945), ("grid480", 10, 0.881), ("grid1000", 2, 0.754)]
    {
        let trace = repository_file(&format!("benches/traces/{name}.fcd.xml.gz"));
        let run = simulate(&format!(
            "duration = {seconds}\nprotocols = [\"direct\"]\n[mobility]\ntrace = {trace:?}\n[radio]\nrange = 340\n[beacon]"
        ));
        assert_near(run.summary("direct").number("beacon_reception_ratio"), ns3, 0.025);
    }
}

#[test]
fn position_error_misleads_as_often_as_the_normal_distribution_says() {
    // n1 and n2 are equally good relays but for 20 m, so GPSR picks n2 when its error, less n1's, makes up for that.
    let nodes = nodes([(0.0, 0.0), (200.0, 0.0), (180.0, 0.0), (420.0, 0.0)]);
    let run = simulate(&format!(
        "duration = 3000\n[mobility]\nposition_error = 14.142\n[gpsr]\nreach_ranges = 1000\n{nodes}{}",
        flow(0, 3, "rate = 0.5, start = 5")
    ));
    let first_hops: Vec<_> =
        run.hops("gpsr").into_iter().filter(|hop| &hop["from"] == "n0").collect();
    let share =
        first_hops.iter().filter(|hop| &hop["to"] == "n2").count() as f64 / first_hops.len() as f64;
    // The difference has a standard deviation of 20 m, and Φ(−1) = 0.159.
    assert_near(share, 0.159, 0.03);
}

#[test]
fn a_slow_location_service_sends_packets_to_where_the_destination_was() {
    let delivered = |interval: u32| {
        let nodes = nodes([(0.0, 0.0), (200.0, 0.0), (-200.0, 0.0), (400.0, 0.0)])
            + "vx = -100\nstop = 8.4\n";
        let settings = format!(
            "[routing]\nlocation_interval = {interval}\n[gpsr]\nperimeter = false\nbeacon_interval = 0.1"
        );
        simulate(&format!(
            "duration = 9\n{settings}\n{nodes}{}",
            flow(0, 3, "start = 7.6, stop = 8.2")
        ))
        .summary("gpsr")
        .number("delivered")
    };
    assert_eq!([delivered(0), delivered(60)], [2.0, 0.0]);
}

#[test]
fn the_default_unit_stands_amid_the_traffic_that_follows_the_warm_up() {
    let workspace = trace(0, 100, |t| vec![("car", 20.0 * t, 0.0)]);
    let run = workspace.simulate(&format!("duration = 11\n{ON_TRACE}warmup = 80"));
    assert_eq!(&run.packets("direct")[0]["end_x"], "1700.00");
}

#[test]
fn a_standing_node_sends_a_cam_each_second_at_any_rate_of_checks() {
    let run = simulate(&format!(
        "protocols = [\"direct\"]\n[beacon]\ncam = true\nrate = 3\n{}",
        chain(2, 9.0)
    ));
    assert_eq!(run.summary("direct").number("beacons_sent"), 200.0);
}

fn sent_by(run: &Run, source: &str) -> Vec<f64> {
    let packets = run.packets("direct");
    packets.iter().filter(|row| &row["source"] == source).map(|row| row.number("sent_s")).collect()
}

#[test]
fn in_a_flow_from_all_each_vehicle_keeps_its_own_beat_while_it_is_on_the_road() {
    let workspace = trace(0, 20, |t| {
        let visitor = matches!(t as u32, 4..=7 | 12..=13).then_some(("visitor", 0.0, 30.0));
        [("a", 10.0, 0.0), ("b", 20.0, 0.0)].into_iter().chain(visitor).collect()
    });
    let flow = "[[flow]]\nfrom = \"All\"\nto = \"nearest-rsu\"\nrate = 4\nstart = 2\nstop = 18";
    let run = workspace.simulate(&format!("{ON_TRACE}{}{flow}", chain(1, 0.0)));
    assert_eq!(run.stderr, "");
    let sent = ["a", "b", "visitor"].map(|name| sent_by(&run, name));
    assert_eq!(sent.each_ref().map(Vec::len), [16 * 4, 16 * 4, 6 * 4]);
    assert_eq!(run.packets("direct").len(), 38 * 4);
    assert!(sent[2].iter().all(|&at| (4.0..8.0).contains(&at) || (12.0..14.0).contains(&at)));
    for (own, other) in sent.iter().zip(sent.iter().cycle().skip(1)) {
        own.iter().for_each(|at| assert_near(at % 0.25, own[0] % 0.25, 2e-6));
        assert!((own[0] % 0.25 - other[0] % 0.25).abs() > 1e-4);
    }
    // Each source has a route of its own, which here never changes.
    assert_eq!(run.summary("direct").number("path_change_ratio"), 0.0);
}

#[test]
fn a_flow_from_all_follows_the_equipped_share_and_spreads_its_phases() {
    let scenario = "duration = 10\nprotocols = [\"direct\"]\n\
                    [mobility]\nmodel = \"random-waypoint\"\nvehicles = 400\n";
    let first_packets = |share: &str| {
        let workspace = Workspace::new();
        workspace.write("s.toml", scenario);
        let run = workspace.run_with(&format!(
            "s.toml --set flow.from=all --set flow.rate=0.125 --set mobility.equipped={share}"
        ));
        let packets = run.packets("direct");
        let sent = packets.iter().map(|row| (row["source"].to_owned(), row.number("sent_s")));
        sent.collect::<Vec<_>>()
    };
    // The default workload sends from 1 s to 9 s, which is one packet from each.
    let (all, some) = (first_packets("1"), first_packets("0.25"));
    assert_eq!(all.len(), 400);
    assert_near(some.len() as f64, 100.0, 3.0 * (400.0_f64 * 0.25 * 0.75).sqrt());
    assert!(some.iter().all(|packet| all.contains(packet)));
    for second in 1..9 {
        let count = all.iter().filter(|(_, at)| *at as u32 == second).count();
        assert_near(count as f64, 50.0, 3.5 * (50.0_f64 * 7.0 / 8.0).sqrt());
    }
}

#[test]
fn all_can_saturate_or_send_to_random_nodes_and_a_node_may_still_be_called_all() {
    let from_all = |keys: &str| {
        format!(
            "duration = 2\nprotocols = [\"direct\"]\n{}[[flow]]\nfrom = \"all\"\n{keys}",
            chain(4, 10.0)
        )
    };
    let run = simulate(&from_all("to = \"n0\"\nrate = \"saturate\""));
    let counts = ["n0", "n1", "n2", "n3"].map(|name| sent_by(&run, name).len());
    assert!(counts[0] == 0 && counts[1..].iter().all(|&count| count > 400), "{counts:?}");
    let packets = simulate(&from_all("")).packets("direct");
    assert_eq!(packets.len(), 4 * 2 * 2);
    assert!(packets.iter().all(|row| row["source"] != row["destination"]));
    let run = simulate(&from_all("to = \"n0\"").replace("n3", "all"));
    assert_eq!((sent_by(&run, "all").len(), run.packets("direct").len()), (4, 4));
    assert_contains(&refusal(&from_all("count = 10")), &["count", "must be 1"]);
    assert_contains(&refusal(&from_all("to = \"ALL\"")), &["only `from` can"]);
}
