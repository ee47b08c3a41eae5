//! DSDV against a breadth-first search, and as links come and go.

use crate::common::*;
use rand::{RngExt, SeedableRng};
use std::collections::{BTreeSet, VecDeque};

fn dsdv(top: &str, settings: &str, tables: &str) -> Run {
    simulate(&format!("protocols = [\"dsdv\"]\n{top}\n[dsdv]\n{settings}\n{tables}"))
}

fn fewest_hops(places: &[(f64, f64)], from: usize, to: usize) -> Option<u32> {
    let (mut hops, mut queue) = (vec![None; places.len()], VecDeque::from([(from, 0)]));
    while let Some((node, distance)) = queue.pop_front() {
        if hops[node].is_none() {
            hops[node] = Some(distance);
            let (x, y) = places[node];
            let in_range =
                |&other: &usize| (places[other].0 - x).hypot(places[other].1 - y) <= 250.0;
            queue.extend((0..places.len()).filter(in_range).map(|other| (other, distance + 1)));
        }
    }
    hops[to]
}

#[test]
fn routes_on_a_static_graph_are_the_shortest() {
    let mut longest = 0;
    for seed in 0..8 {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut coordinate = || random.random_range(0.0..1200.0);
        let places: Vec<_> = (0..45).map(|_| (coordinate(), coordinate())).collect();
        // One sequence number for the whole run and no hidden nodes, so that the tables converge.
        let run = dsdv(
            &format!("seed = {seed}\nduration = 70"),
            "update_interval = 10000\ntrigger_interval = 1\nbuffer_timeout = 0",
            &format!(
                "[radio]\ncarrier_sense_range = 2000\n{}[[flow]]\ncount = 200\nrate = 0.1\nstart = 50\nstop = 60",
                nodes(places.iter().copied())
            ),
        );
        for packet in run.packets("dsdv") {
            let [from, to] = ["source", "destination"].map(|end| packet[end][1..].parse().unwrap());
            let expected = fewest_hops(&places, from, to);
            assert_eq!(packet["hops"].parse().ok(), expected, "seed {seed}: {packet:?}");
            longest = longest.max(expected.unwrap_or(0));
        }
    }
    assert!(longest >= 8);
}

#[test]
fn no_packet_comes_back_to_a_node_under_mobility() {
    for mac_feedback in [false, true] {
        // A packet that has waited may rightly turn back, so none waits.
        let run = dsdv(
            "duration = 60",
            &format!("buffer_timeout = 0\nmac_feedback = {mac_feedback}"),
            "[mobility]\nmodel = \"random-waypoint\"\nwidth = 1500\nheight = 500\nvehicles = 50\n\
             min_speed = 10\nmax_speed = 30\n[[flow]]\ncount = 20\nsize = 64\nstart = 10",
        );
        let mut visited = BTreeSet::new();
        for hop in run.hops("dsdv").iter().filter(|hop| &hop["attempt"] == "1") {
            assert!(visited.insert([&hop["packet"], &hop["from"]].map(str::to_owned)), "{hop:?}");
        }
        let summary = run.summary("dsdv");
        assert!(summary.number("route_breaks") > 50.0 && summary.number("hops_mean") > 2.0);
    }
}

/// n0 reaches n1 through a relay until that leaves at 30 s, and then only through n2 and n3.
fn with_leaving_relay(settings: &str) -> Vec<Row> {
    let others = nodes([(0.0, 0.0), (400.0, 0.0), (90.0, 230.0), (310.0, 230.0)]);
    let relay = "[[node]]\nid = \"relay\"\nx = 200\ny = -50\nstop = 30\n";
    let tables = others + relay + &flow(0, 1, "start = 30.1, stop = 70");
    dsdv("duration = 80", settings, &tables).packets("dsdv")
}

#[test]
fn mac_feedback_repairs_a_break_without_loss() {
    let packets = with_leaving_relay("update_interval = 10000\ntrigger_interval = 1");
    assert!(packets.iter().all(|packet| &packet["hops"] == "3"), "{packets:?}");
    // The break takes three triggered updates to reach n1, and its answer three to come back.
    assert!((1.0..6.0 * 1500.0).contains(&packets[0].number("delay_ms")));
}

#[test]
fn without_feedback_packets_are_lost_until_the_link_times_out() {
    let packets = with_leaving_relay(
        "mac_feedback = false\nupdate_interval = 10\ntimeout_intervals = 1.5\nsequence_changes = \"dump\"",
    );
    let lost: Vec<_> = packets.iter().filter(|packet| &packet["outcome"] != "delivered").collect();
    assert!(!lost.is_empty());
    for packet in lost {
        assert!(
            &packet["outcome"] == "retry-limit" && packet.number("sent_s") <= 45.0,
            "{packet:?}"
        );
    }
}

#[test]
fn a_full_dump_is_split_at_the_mtu() {
    // Ten nodes in range of each other, and room for five entries of nine bytes in a frame.
    let control = |duration_s: u32| {
        let run = dsdv(
            &format!("duration = {duration_s}"),
            "mtu = 77\nupdate_interval = 2",
            &chain(10, 10.0),
        );
        ["control_frames", "control_bytes"].map(|column| run.summary("dsdv").number(column))
    };
    let (early, late) = (control(30), control(230));
    let frames = late[0] - early[0];
    assert_near(frames, 2.0 * 10.0 * 200.0 / 2.0, 100.0);
    assert_eq!(late[1] - early[1], frames * (64.0 + 4.0 + 5.0 * 9.0));
}

#[test]
fn the_buffer_keeps_the_newest_packets_for_each_destination() {
    let late = "[[node]]\nid = \"n1\"\nx = 450\ny = 0\nvx = -10\n";
    let tables = chain(1, 0.0) + late + &flow(0, 1, "start = 10, stop = 14");
    let packets = dsdv("duration = 30", "buffer_per_destination = 5", &tables).packets("dsdv");
    let outcomes: Vec<_> = packets.iter().map(|packet| &packet["outcome"]).collect();
    assert_eq!(outcomes, [["queue-full"; 3].as_slice(), &["delivered"; 5]].concat());
}
