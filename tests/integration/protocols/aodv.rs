//! AODV on networks whose right answer follows from RFC 3561 and their geometry.

use crate::common::*;
use rand::{RngExt, SeedableRng};
use std::collections::BTreeMap;

const REQUESTS: &str = "aodv.type == 1";
const REPLIES: &str = "aodv.type == 2 && wlan.fc.retry == 0";
const ERRORS: &str = "aodv.type == 3 && wlan.fc.retry == 0";

/// Runs AODV with a capture. Node `nK` has the address 10.0.0.(K + 1).
fn run(duration_s: u32, settings: &str, tables: &str) -> Run {
    simulate(&format!(
        "duration = {duration_s}\nprotocols = [\"aodv\"]\n[output]\npcap = true\n[aodv]\n{settings}\n{tables}"
    ))
}

fn lost(run: &Run) -> f64 {
    run.summary("aodv").number("sent") - run.summary("aodv").number("delivered")
}

#[test]
fn median_delays_on_a_chain_are_within_15_percent_of_ns3s() {
    for (hops, ns3_ms) in [(2, 1.805), (4, 3.707), (8, 7.509)] {
        let flow = flow(0, hops, "rate = 10, size = 500, start = 5, stop = 25");
        let run = run(30, "", &(chain(hops + 1, 200.0) + &flow));
        assert_eq!(lost(&run), 0.0);
        assert_near(run.summary("aodv").number("delay_median_ms"), ns3_ms, 0.15 * ns3_ms);
    }
}

#[test]
#[ignore = "needs tshark"]
fn two_sources_that_both_use_request_id_1_both_spread() {
    let flows = flow(0, 4, "start = 1, stop = 1.1") + &flow(1, 5, "start = 1.1, stop = 1.2");
    // Only requests that reach the destinations count, and only their first try.
    let run = run(2, "ttl_start = 35", &(chain(6, 200.0) + &flows));
    let at_n3 = format!("{REQUESTS} && ip.src == 10.0.0.4");
    let relayed = run.dissect("aodv", &at_n3, "aodv.orig_ip aodv.rreq_id");
    assert_eq!(relayed, ["10.0.0.1 1", "10.0.0.2 1"]);
    assert_eq!(lost(&run), 0.0);
}

#[test]
#[ignore = "needs tshark"]
fn the_ring_widens_then_backs_off_then_gives_up() {
    let run = run(30, "jitter = 0", &(chain(2, 900.0) + &flow(0, 1, "start = 1, stop = 1.1")));
    let requests = run.dissect("aodv", REQUESTS, "frame.time_epoch ip.ttl");
    let expected = [(1.0, 1), (1.24, 3), (1.64, 5), (2.2, 7), (2.92, 35), (5.72, 35), (11.32, 35)];
    assert_eq!(requests, expected.map(|(time_s, ttl)| format!("{time_s:.9} {ttl}")));
    let packet = &run.packets("aodv")[0];
    assert_eq!([&packet["outcome"], &packet["end_s"]], ["no-route", "22.520000"]);
}

#[test]
fn a_node_originates_at_most_ten_requests_a_second() {
    let flows: String = (1..30).map(|to| flow(0, to, "start = 1, stop = 1.1")).collect();
    let run = run(4, "jitter = 0", &(chain(30, 900.0) + &flows));
    assert_eq!(run.summary("aodv").number("control_frames"), 30.0);
}

#[test]
fn the_buffer_is_bounded_in_packets_and_in_time() {
    let tables = chain(2, 900.0) + &flow(0, 1, "rate = 10, stop = 0.75");
    let summary = run(5, "buffer_packets = 5\nbuffer_timeout = 2", &tables).summary("aodv");
    assert_eq!([summary.number("lost_queue_full"), summary.number("lost_timeout")], [3.0, 5.0]);
}

#[test]
#[ignore = "needs tshark"]
fn a_relay_with_a_route_replies_unless_forbidden_and_can_tell_the_destination() {
    let tables = chain(4, 200.0) + &flow(1, 3, "start = 1") + &flow(0, 3, "start = 3.1");
    let replies = |settings| {
        let later = format!("{REPLIES} && frame.time_epoch > 3");
        run(5, settings, &tables).dissect("aodv", &later, "ip.src aodv.dest_ip aodv.hopcount")
    };
    assert_eq!(replies(""), ["10.0.0.2 10.0.0.4 2"]);
    assert_eq!(
        replies("gratuitous_reply = true"),
        ["10.0.0.2 10.0.0.4 2", "10.0.0.2 10.0.0.1 1", "10.0.0.3 10.0.0.1 2"]
    );
    assert_eq!(
        replies("destination_only = true"),
        ["10.0.0.4 10.0.0.4 0", "10.0.0.3 10.0.0.4 1", "10.0.0.2 10.0.0.4 2"]
    );
}

/// A flow from n0 to n4 whose relay n3 leaves at 5.25 s. A way one hop longer has opened by then.
fn chain_that_loses_a_relay() -> String {
    chain(3, 200.0)
        + "[[node]]\nid = \"n3\"\nx = 600\ny = 0\nstop = 5.25\n\
           [[node]]\nid = \"n4\"\nx = 800\ny = 0\n\
           [[node]]\nid = \"n5\"\nx = 500\ny = 150\nstart = 3\n\
           [[node]]\nid = \"n6\"\nx = 700\ny = 150\nstart = 3\n"
        + &flow(0, 4, "start = 1, stop = 12")
}

#[test]
#[ignore = "needs tshark"]
fn local_repair_saves_the_packet_and_reports_the_longer_route() {
    let run = run(13, "", &chain_that_loses_a_relay());
    assert_eq!(lost(&run), 0.0);
    let errors =
        run.dissect("aodv", ERRORS, "ip.src aodv.flags.rerr_nodelete aodv.unreach_dest_ip");
    let for_n4: Vec<_> = errors.iter().filter(|error| error.ends_with("10.0.0.5")).collect();
    assert_eq!(for_n4, ["10.0.0.3 1 10.0.0.5", "10.0.0.2 1 10.0.0.5"]);
}

#[test]
#[ignore = "needs tshark"]
fn without_repair_a_break_costs_one_packet_and_the_source_searches_again() {
    let run = run(13, "local_repair = false", &chain_that_loses_a_relay());
    assert_eq!(lost(&run), 1.0);
    assert_eq!(
        run.dissect("aodv", ERRORS, "ip.src ip.dst"),
        ["10.0.0.3 10.0.0.2", "10.0.0.2 10.0.0.1"]
    );
    let again = format!("{REQUESTS} && ip.src == 10.0.0.1 && frame.time_epoch > 5");
    // The old hop count plus two, and a sequence number that the break has raised.
    assert_eq!(run.dissect("aodv", &again, "ip.ttl aodv.dest_seqno"), ["6 1"]);
}

#[test]
fn a_link_is_broken_after_link_failures_times_the_macs_seven_attempts() {
    for (settings, attempts) in [("", 21), ("link_failures = 1", 7)] {
        let hops = run(13, settings, &chain_that_loses_a_relay()).hops("aodv");
        let in_vain = hops.iter().filter(|hop| &hop["to"] == "n3" && hop.number("time_s") > 5.25);
        assert_eq!(in_vain.count(), attempts);
    }
}

#[test]
fn without_mac_feedback_only_hellos_find_a_break() {
    let tables = chain_that_loses_a_relay();
    assert_eq!(lost(&run(13, "mac_feedback = false", &tables)), 13.0);
    // It is noticed two to three seconds after the relay was last heard.
    let with_hellos = lost(&run(13, "mac_feedback = false\nhello = true", &tables));
    assert!((3.0..=6.0).contains(&with_hellos), "{with_hellos}");
}

#[test]
fn a_neighbour_that_a_reply_cannot_reach_is_ignored_for_a_while() {
    // n0's first request reaches n1, which can no longer answer it; n0 is back in range for good by 1.1 s.
    let workspace = || {
        let workspace = Workspace::new();
        let steps = [(0.0, 240), (1.0, 249), (1.0002, 251), (1.1, 251), (1.2, 240), (12.0, 240)];
        let step = |(time, x)| {
            format!("<timestep time=\"{time}\"><vehicle id=\"n0\" x=\"{x}\" y=\"0\"/></timestep>")
        };
        workspace.write("t.xml", format!("<fcd-export>{}</fcd-export>", steps.map(step).concat()));
        workspace
    };
    let run = |settings: &str| {
        workspace().simulate(&format!(
            "duration = 12\nprotocols = [\"aodv\"]\n[mobility]\ntrace = \"t.xml\"\n[aodv]\njitter = 0\n{settings}\n\
             [[node]]\nid = \"n1\"\nx = 0\ny = 0\n{}",
            flow(0, 1, "start = 1, stop = 1.1")
        ))
    };
    let delay_ms = |settings| run(settings).packets("aodv")[0].number("delay_ms");
    // The route that the request left at n1 outlives the failed reply, unless that counts as a break.
    let back = flow(1, 0, "start = 1.15, stop = 1.2");
    let back_ms =
        |settings| run(&format!("{settings}\n{back}")).packets("aodv")[1].number("delay_ms");
    assert!(back_ms("") < 1.0 && back_ms("control_feedback = true") > 1.2);
    // The second request is at 1.24 s, and the first after the 5.6 s on the blacklist at 11.32 s.
    assert_near(delay_ms("blacklist = false"), 240.0, 5.0);
    assert_near(delay_ms(""), 10_320.0, 5.0);
    assert_near(delay_ms("mac_feedback = false"), 240.0, 5.0);
    assert_near(delay_ms("mac_feedback = false\nreply_ack = true"), 10_320.0, 5.0);
}

#[test]
#[ignore = "needs tshark"]
fn a_vehicle_that_returns_searches_afresh_and_is_answered_at_once() {
    let workspace = Workspace::new();
    let step = |time: u32| {
        let car = if time == 3 { "" } else { "<vehicle id=\"n3\" x=\"600\" y=\"0\"/>" };
        format!("<timestep time=\"{time}\">{car}</timestep>")
    };
    workspace.write(
        "t.xml",
        format!("<fcd-export>{}</fcd-export>", (0..8).map(step).collect::<String>()),
    );
    let run = workspace.simulate(&format!(
        "protocols = [\"aodv\"]\n[output]\npcap = true\n[mobility]\ntrace = \"t.xml\"\n[aodv]\nttl_start = 5\n{}{}{}",
        chain(3, 200.0),
        flow(3, 0, "start = 1, stop = 1.1"),
        flow(3, 0, "start = 4.1, stop = 4.2")
    ));
    let own = format!("{REQUESTS} && aodv.hopcount == 0");
    assert_eq!(run.dissect("aodv", &own, "aodv.flags.rreq_unknown"), ["1", "1"]);
    assert!(run.packets("aodv")[1].number("delay_ms") < 50.0);
}

/// Whether a request of the packet's destination was spreading between `since_s` and `hop`. Such a
/// request replaces every route to it, also behind a packet that is already queued.
fn destination_flooded(run: &Run, protocol: &str, hop: &Row, since_s: f64) -> bool {
    let packets = run.packets(protocol);
    let index: u8 = packets[hop.number("packet") as usize]["destination"][1..].parse().unwrap();
    let filter = format!(
        "{REQUESTS} && aodv.orig_ip == 10.0.0.{} && frame.time_epoch > {since_s} && frame.time_epoch < {}",
        index + 1,
        &hop["time_s"]
    );
    !run.dissect(protocol, &filter, "ip.src").is_empty()
}

#[test]
#[ignore = "needs tshark"]
fn no_packet_goes_round_a_loop_on_mobile_networks() {
    let (mut breaks, mut hops) = (0.0, 0);
    for seed in 0..12 {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut draw = |limit: f64| random.random_range(-limit..limit);
        let node = |index| {
            let (x, y, vx, vy) = (draw(550.0), draw(550.0), draw(18.0), draw(18.0));
            format!("[[node]]\nid = \"n{index}\"\nx = {x:?}\ny = {y:?}\nvx = {vx:?}\nvy = {vy:?}\n")
        };
        let nodes: String = (0..60).map(node).collect();
        let settings = ["", "hello = true", "gratuitous_reply = true", "local_repair = false"];
        let settings = settings[seed as usize % 4];
        // Flows that share a destination, or pause for longer than a route lives, invite loops.
        let flows: String = (1..9)
            .map(|from| {
                flow(from, 0, ["rate = 5", "rate = 0.33"][from % 2]) + &flow(0, from, "rate = 0.3")
            })
            .collect();
        let run = simulate(&format!(
            "seed = {seed}\nduration = 30\nprotocols = [\"aodv\", \"aodv-gra\"]\n\
             [output]\npcap = true\n[aodv]\n{settings}\n[aodv-gra.aodv]\n{settings}\n{nodes}{flows}"
        ));
        for protocol in ["aodv", "aodv-gra"] {
            breaks += run.summary(protocol).number("route_breaks");
            // A repair may send a packet back the way it came, but only a loop takes it over one
            // link twice in the same direction with neither a break nor fresher routes in between.
            let mut crossed: BTreeMap<String, BTreeMap<[String; 2], f64>> = BTreeMap::new();
            for hop in run.hops(protocol) {
                let links = crossed.entry(hop["packet"].to_owned()).or_default();
                let link = ["from", "to"].map(|column| hop[column].to_owned());
                if &hop["result"] == "acked" {
                    if let Some(before_s) = links.insert(link, hop.number("time_s")) {
                        assert!(
                            destination_flooded(&run, protocol, &hop, before_s),
                            "seed {seed}, {protocol}: {links:?} then {hop:?}"
                        );
                    }
                    hops += 1;
                } else if &hop["attempt"] == "7" {
                    links.clear();
                }
            }
            assert_eq!(run.summary(protocol).number("lost_ttl"), 0.0);
        }
    }
    assert!(breaks > 500.0 && hops > 20_000, "too easy: {breaks} breaks in {hops} hops");
}

#[test]
fn settings_out_of_range_are_refused_by_name() {
    for (table, key) in [
        ("aodv", "ttl_start = 0"),
        ("aodv", "jitter = nan"),
        ("aodv-gra.aodv", "net_diameter = 0"),
        ("aodv-gra", "replies = 0"),
    ] {
        let message = refusal(&format!("duration = 1\n[{table}]\n{key}\n{}", chain(2, 100.0)));
        assert_contains(&message, &[&format!("{table}.{}", key.split(' ').next().unwrap())]);
    }
}

#[test]
fn two_links_that_fail_in_turn_both_break() {
    // Both neighbours drive out of range at 2.5 s, and n0 has a packet for each at 3 s.
    let leaving = |id, x, vx| format!("[[node]]\nid = \"{id}\"\nx = {x}\ny = 0\nvx = {vx}\n");
    let run = simulate(
        &("duration = 5\nprotocols = [\"aodv\"]\n".to_owned()
            + &nodes([(0.0, 0.0)])
            + &leaving("n1", 200, 20)
            + &leaving("n2", -200, -20)
            + &flow(0, 1, "rate = 1, start = 1, stop = 3.5")
            + &flow(0, 2, "rate = 1, start = 1, stop = 3.5")),
    );
    for neighbour in ["n1", "n2"] {
        let hops = run.hops("aodv").into_iter();
        let lost = hops.filter(|hop| &hop["to"] == neighbour && hop.number("time_s") >= 3.0);
        // `link_failures` frames, with the MAC's seven attempts each.
        assert_eq!(lost.count(), 3 * 7, "{neighbour}");
    }
}
