//! `saf` and `lla` at packet level.

use crate::common::*;
use roadcast::routing::anypath::{Graph, Metric};

const BOTH: [(&str, Metric); 2] = [("saf", Metric::Saf), ("lla", Metric::Lla)];

/// n0 sends to the last. Most nodes have a near, sure forwarder and a far, unsure one.
const PLACES: [(f64, f64); 6] =
    [(0.0, 0.0), (180.0, 40.0), (265.0, -20.0), (455.0, 30.0), (535.0, -10.0), (740.0, 0.0)];
const LAST: usize = PLACES.len() - 1;

/// The chance that Nakagami fading with m = 3 leaves a frame above the power that it has, on
/// average, at 250 m, with a path-loss exponent of 2.5.
fn delivery(a: (f64, f64), b: (f64, f64)) -> f64 {
    let x = 3.0 * ((a.0 - b.0).hypot(a.1 - b.1) / 250.0).powf(2.5);
    (-x).exp() * (1.0 + x + x * x / 2.0)
}

fn graph(places: &[(f64, f64)]) -> Graph {
    let mut graph = Graph::new(places.len());
    for (from, &a) in places.iter().enumerate() {
        for (to, &b) in places.iter().enumerate() {
            graph.add_link(from, to, delivery(a, b), 1.0);
        }
    }
    graph
}

/// The first node sends 2000 packets to the last.
fn with_fading(places: &[(f64, f64)], keys: &str) -> Run {
    simulate(&format!(
        "protocols = [\"saf\", \"lla\"]\nduration = 245\n[radio]\nmodel = \"urban\"\n\
         [saf]\n{keys}\n[lla]\n{keys}\n{}{}",
        nodes(places.iter().copied()),
        flow(0, places.len() - 1, "rate = 10, start = 40, stop = 240")
    ))
}

#[test]
fn a_static_network_arrives_at_the_forwarding_sets_of_the_algorithm() {
    let run =
        with_fading(&PLACES, "beacon_interval = 0.1\nwindow_beacons = 128\ntimeout_intervals = 50");
    let graph = graph(&PLACES);
    let delivery = |from: usize, to: usize| delivery(PLACES[from], PLACES[to]);
    for (protocol, metric) in BOTH {
        // By sender and relay: the ranks at which the relay took packets.
        let mut ranks = vec![vec![Vec::<f64>::new(); LAST]; LAST];
        let (mut packets, mut sender) = ([0.0; LAST], 0);
        for hop in run.hops(protocol) {
            let node: usize = hop["from"][1..].parse().unwrap();
            if let Some(rank) = hop["mode"].strip_prefix("relay-") {
                ranks[sender][node].push(rank.parse().unwrap());
            }
            packets[node] += f64::from(&hop["mode"] != "retry");
            sender = node;
        }
        let anypaths = graph.anypaths_to(LAST, metric);
        for sender in [0, 1, 2] {
            let set: Vec<_> = anypaths.forwarding_set(sender).nodes().collect();
            let missed = |set: &[usize]| set.iter().map(|&j| 1.0 - delivery(sender, j)).product();
            let weight = |relay| match set.iter().position(|&j| j == relay) {
                Some(place) => {
                    let (before, all): (f64, f64) = (missed(&set[..place]), missed(&set));
                    delivery(sender, relay) * before / (1.0 - all)
                }
                None => 0.0,
            };
            let share = |relay: usize| ranks[sender][relay].len() as f64 / packets[sender];
            (0..LAST).for_each(|relay| assert_near(share(relay), weight(relay), 0.08));

            let mean_rank = |&relay: &usize| {
                ranks[sender][relay].iter().sum::<f64>() / ranks[sender][relay].len() as f64
            };
            let mut used: Vec<_> = (0..LAST).filter(|&relay| share(relay) > 0.1).collect();
            used.sort_by(|a, b| mean_rank(a).total_cmp(&mean_rank(b)));
            let expected: Vec<_> = set.iter().copied().filter(|&j| weight(j) > 0.1).collect();
            assert!(expected.len() >= 2);
            assert_eq!(used, expected, "{protocol} at n{sender}");
        }
    }
}

#[test]
fn with_fading_it_needs_fewer_transmissions_than_the_best_single_path() {
    // Three groups of four, with about an even chance from each group to the next.
    let relays = (0..12).map(|i| (240.0 * f64::from(1 + i / 4), 15.0 * f64::from(i % 4)));
    let places: Vec<_> = [(0.0, 20.0)].into_iter().chain(relays).chain([(820.0, 20.0)]).collect();
    let last = places.len() - 1;
    // A unicast is repeated until both it and its ACK arrive: 1/p² times.
    let mut single_path = vec![0.0; places.len()];
    for from in (0..last).rev() {
        let via = |to: usize| delivery(places[from], places[to]).powi(-2) + single_path[to];
        single_path[from] = (from + 1..=last).map(via).fold(f64::INFINITY, f64::min);
    }
    let run = with_fading(&places, "");
    let ideal = graph(&places).anypaths_to(last, Metric::Saf).cost(0);
    for (protocol, _) in BOTH {
        let summary = run.summary(protocol);
        assert!(summary.number("delivery_ratio") > 0.99, "{summary:?}");
        let used = run.hops(protocol).len() as f64 / summary.number("delivered");
        println!(
            "{protocol}: {ideal:.2} ideally, {used:.2} used, {:.2} on one path",
            single_path[0]
        );
        assert!((ideal..0.7 * single_path[0]).contains(&used));
    }
}

fn on_a_disk(duration: u32, tables: &str) -> Run {
    simulate(&format!("protocols = [\"saf\", \"lla\"]\nduration = {duration}\n{tables}"))
}

#[test]
fn lla_takes_a_detour_to_avoid_a_passing_vehicle() {
    let fixed = nodes([(0.0, 0.0), (100.0, 200.0), (300.0, 200.0), (400.0, 0.0)]);
    let passing = "[[node]]\nid = \"passing\"\nx = 200\ny = 100\nvy = -12\n";
    let run = on_a_disk(15, &format!("{fixed}{passing}{}", flow(0, 3, "start = 8, stop = 14")));
    // Two links of stability 0.25 cost 8, and three of stability 1 cost 3.
    let hops = BOTH.map(|(protocol, _)| run.summary(protocol).number("hops_mean"));
    assert_near(hops[0], 2.0, 0.1);
    assert_near(hops[1], 3.0, 0.1);
}

#[test]
fn the_first_packet_of_a_flow_does_not_wait_for_beacons() {
    let run = on_a_disk(12, &(chain(10, 200.0) + &flow(0, 9, "start = 10, stop = 10.1")));
    for (protocol, _) in BOTH {
        // Per hop at most 10 ms for the request, 15 ms for the cost, and the frames themselves.
        assert!(run.packets(protocol)[0].number("delay_ms") < 9.0 * 28.0 + 10.0);
    }
}

#[test]
fn a_destination_is_forgotten_once_it_is_unused() {
    let tables = chain(5, 200.0) + &flow(0, 4, "start = 10, stop = 20");
    let [early, late] = [46, 100].map(|duration| on_a_disk(duration, &tables));
    // Headers, type, sequence number and position; then 5 for each neighbour. A cost would add 12.
    for (protocol, bare_bytes) in [("saf", 72.0), ("lla", 80.0)] {
        assert_eq!(early.summary(protocol).number("delivered"), 20.0);
        let between =
            |column| late.summary(protocol).number(column) - early.summary(protocol).number(column);
        let bytes = between("control_bytes") / between("control_frames");
        assert_near(bytes, bare_bytes + 5.0 * 8.0 / 5.0, 0.3);
    }
}

#[test]
fn packets_do_not_circle_when_the_destination_is_cut_off() {
    let ring = nodes([(0.0, 0.0), (150.0, 100.0), (150.0, -100.0), (300.0, 0.0), (700.0, 0.0)]);
    let bridge = "[[node]]\nid = \"bridge\"\nx = 500\ny = 0\nstop = 15\n";
    let run = on_a_disk(40, &format!("{ring}{bridge}{}", flow(0, 4, "start = 10, stop = 30")));
    for (protocol, _) in BOTH {
        let summary = run.summary(protocol);
        let counts = ["delivered", "lost_no_route"].map(|column| summary.number(column));
        assert_eq!(counts, [10.0, 30.0], "{summary:?}");
        let late = run.hops(protocol).into_iter().filter(|hop| hop.number("time_s") > 17.0);
        assert_eq!(late.count(), 0, "{protocol} still forwards");
    }
}

#[test]
fn a_longer_way_is_found_when_a_relay_leaves() {
    let detour = nodes([(0.0, 0.0), (100.0, 200.0), (300.0, 200.0), (400.0, 0.0)]);
    let relay = "[[node]]\nid = \"relay\"\nx = 200\ny = -100\nstop = 15\n";
    let run = on_a_disk(22, &format!("{detour}{relay}{}", flow(0, 3, "start = 10, stop = 20")));
    for (protocol, _) in BOTH {
        let hops: Vec<_> = run.packets(protocol).iter().map(|row| row.number("hops")).collect();
        assert_eq!(hops, [[2.0; 10], [3.0; 10]].concat(), "{protocol}");
        assert!(run.summary(protocol).number("delay_p95_ms") < 200.0);
    }
}

#[test]
fn a_packet_can_return_through_a_node_whose_cost_has_fallen_within_the_round() {
    // The way n0, n1, bridge, n2, n3 breaks, and the last packet waits at n1. Then n0 gains a shortcut.
    let fixed = nodes([(0.0, 0.0), (0.0, 200.0), (400.0, 200.0), (400.0, 0.0)]);
    let bridge = "[[node]]\nid = \"bridge\"\nx = 200\ny = 300\nstop = 24.9\n";
    let shortcut = "[[node]]\nid = \"shortcut\"\nx = 200\ny = 0\nstart = 26\n";
    let keys =
        "round_interval = 100\nroute_timeout = 200\nrequest_interval = 100\nbuffer_time = 20";
    let flow = flow(0, 3, "start = 20, stop = 25.1");
    let run =
        on_a_disk(45, &format!("[saf]\n{keys}\n[lla]\n{keys}\n{fixed}{bridge}{shortcut}{flow}"));
    for (protocol, _) in BOTH {
        let packets = run.packets(protocol);
        assert!(packets.iter().all(|packet| &packet["outcome"] == "delivered"), "{packets:?}");
        let by_n1 = |hop: &&Row| &hop["from"] == "n1" && hop.number("time_s") > 26.0;
        assert_eq!(run.hops(protocol).iter().filter(by_n1).count(), 1, "{protocol}");
    }
}

#[test]
fn settings_that_cannot_work_are_refused() {
    for (table, message) in [
        ("[lla]\nforwarders = 9", "`lla.forwarders` must be between 1 and 8"),
        ("[lla]\nstability_limit = 0", "`lla.stability_limit` must be between"),
        ("[saf]\nround_interval = 11", "`saf.route_timeout` must exceed"),
        ("[saf]\nstability_limit = 16", "stability_limit"),
    ] {
        let scenario = format!("protocols = [\"saf\", \"lla\"]\n{table}\n{}", chain(2, 100.0));
        assert_contains(&refusal(&scenario), &[message]);
    }
}

#[test]
fn a_destination_takes_no_packet_from_a_frame_that_does_not_name_it() {
    // The destination hears about one in four of the source's frames, but the way over n1 is cheaper.
    let keys = "forwarders = 1\nbeacon_interval = 0.1\nwindow_beacons = 128";
    let run = with_fading(&[(0.0, 0.0), (140.0, 0.0), (280.0, 0.0)], keys);
    for (protocol, _) in BOTH {
        let summary = run.summary(protocol);
        assert_eq!(summary.number("delivery_ratio"), 1.0);
        assert_near(summary.number("hops_mean"), 2.0, 0.01);
    }
}

#[test]
fn lla_warns_of_a_road_that_is_too_fast_for_its_limit() {
    let highway = |keys: &str| {
        simulate(&format!(
            "protocols = [\"lla\"]\nduration = 15\n[lla]\n{keys}\n[mobility]\nmodel = \"highway\"\n\
             length = 1000\nper_km = 20\nmin_speed = 25\nmax_speed = 25\n\
             [[node]]\nid = \"rsu\"\nx = 500\ny = 20\n\
             [[flow]]\nto = \"rsu\"\ncount = 3\nstart = 5\nstop = 10\n"
        ))
    };
    let (paper, raised) = (highway(""), highway("stability_limit = 60"));
    assert_contains(&paper.stderr, &["differ by 16.0 m/s", "25.0 m/s", "`lla.stability_limit`"]);
    assert_eq!(paper.summary("lla").number("delivery_ratio"), 0.0);
    assert!(!raised.stderr.contains("warning"), "{}", raised.stderr);
    assert!(raised.summary("lla").number("delivery_ratio") > 0.9);
}
