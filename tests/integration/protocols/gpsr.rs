//! GPSR on networks whose right answer follows from their geometry.

use crate::common::*;
use rand::{RngExt, SeedableRng};

const RANGE_M: f64 = 250.0;

fn distance(a: (f64, f64), b: (f64, f64)) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// The largest connected part of random nodes that keep out of three round voids.
fn network_with_voids(seed: u64) -> Vec<(f64, f64)> {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut place = || (random.random_range(0.0..1800.0), random.random_range(0.0..1800.0));
    let voids = [place(), place(), place()];
    let outside_voids = |&node: &(f64, f64)| voids.iter().all(|&void| distance(node, void) > 350.0);
    let mut rest: Vec<_> = std::iter::repeat_with(place).filter(outside_voids).take(90).collect();
    let mut largest = Vec::new();
    while let Some(first) = rest.pop() {
        let (mut island, mut next) = (vec![first], 0);
        while let Some(&node) = island.get(next) {
            island.extend(rest.extract_if(.., |&mut other| distance(node, other) <= RANGE_M));
            next += 1;
        }
        largest = std::cmp::max_by_key(largest, island, Vec::len);
    }
    largest
}

#[test]
fn connected_static_networks_with_voids_deliver_at_least_99_percent() {
    let mut perimeter_hops = 0;
    for seed in 0..24 {
        let planarisation = ["gabriel", "rng"][seed as usize % 2];
        let run = simulate(&format!(
            "seed = {seed}\nduration = 60\n[gpsr]\nplanarisation = \"{planarisation}\"\n{}\
             [[flow]]\ncount = 40\nrate = 0.1\nstart = 5\nstop = 55",
            nodes(network_with_voids(seed))
        ));
        let summary = run.summary("gpsr");
        assert_eq!(summary.number("reachable_ratio"), 1.0);
        assert!(summary.number("delivery_ratio") >= 0.99, "seed {seed}: {summary:?}");
        perimeter_hops += run.hops("gpsr").iter().filter(|hop| &hop["mode"] == "perimeter").count();
    }
    assert!(
        perimeter_hops > 1000,
        "the voids must matter, but only {perimeter_hops} hops went round one"
    );
}

/// n0's only neighbour is farther from n5 than n0 is.
const VOID: [(f64, f64); 6] =
    [(0.0, 0.0), (-50.0, 200.0), (100.0, 350.0), (300.0, 350.0), (450.0, 200.0), (500.0, 0.0)];

#[test]
fn a_packet_goes_round_a_void_and_turns_greedy_once_it_is_nearer() {
    let run =
        simulate(&format!("duration = 6\n{}{}", nodes(VOID), flow(0, 5, "start = 5, stop = 5.1")));
    let route: Vec<_> =
        run.hops("gpsr").iter().map(|hop| format!("{} {}", &hop["to"], &hop["mode"])).collect();
    assert_eq!(route, ["n1 perimeter", "n2 perimeter", "n3 perimeter", "n4 greedy", "n5 greedy"]);
}

#[test]
fn without_perimeter_mode_a_void_is_a_dead_end() {
    let run = simulate(&format!(
        "duration = 6\n[gpsr]\nperimeter = false\n{}{}",
        nodes(VOID),
        flow(0, 5, "start = 5, stop = 5.1")
    ));
    let packet = &run.packets("gpsr")[0];
    assert_eq!(
        [&packet["outcome"], &packet["end_node"], &packet["reachable"]],
        ["no-route", "n0", "true"]
    );
}

#[test]
fn an_unreachable_destination_costs_one_tour_of_the_face() {
    let places = VOID[..5].iter().copied().chain([(2000.0, 0.0)]);
    let run = simulate(&format!(
        "duration = 6\n{}{}",
        nodes(places),
        flow(4, 5, "start = 5, stop = 5.1")
    ));
    let packet = &run.packets("gpsr")[0];
    assert_eq!(
        [&packet["outcome"], &packet["transmissions"], &packet["reachable"]],
        ["no-route", "8", "false"]
    );
}

#[test]
fn mac_feedback_saves_the_packets_for_a_neighbour_that_has_gone() {
    let losses = |mac_feedback: bool| {
        let nodes = nodes([(0.0, 0.0), (400.0, 0.0), (180.0, 0.0), (240.0, 0.0)]) + "stop = 10\n";
        let flow = flow(0, 1, "rate = 10, start = 5, stop = 19");
        let run = simulate(&format!(
            "duration = 20\n[gpsr]\nmac_feedback = {mac_feedback}\n{nodes}{flow}"
        ));
        let summary = run.summary("gpsr");
        assert_eq!(summary.number("route_breaks"), 1.0);
        summary.number("sent") - summary.number("delivered")
    };
    assert_eq!(losses(true), 0.0);
    // Ten a second until the entry times out after 4.5 s.
    assert_near(losses(false), 45.0, 1.0);
}

#[test]
fn a_destination_that_drops_out_of_the_table_ends_its_packets_in_bounded_steps() {
    let nodes = nodes([(0.0, 0.0), (100.0, 50.0), (100.0, -50.0), (200.0, 0.0)]) + "vx = 20\n";
    let run = simulate(&format!(
        "duration = 20\n{nodes}{}",
        flow(0, 3, "rate = 10, start = 2, stop = 19")
    ));
    // It leaves the range of both relays at 7.25 s.
    assert_eq!(run.summary("gpsr").number("delivered"), 53.0);
    for packet in run.packets("gpsr") {
        assert!(["delivered", "no-route"].contains(&&packet["outcome"]), "{packet:?}");
        assert!(packet.number("transmissions") <= 20.0, "{packet:?}");
    }
}

#[test]
fn fading_does_not_set_off_a_storm_of_copies() {
    let run = |guards: &str| {
        let field =
            "[mobility]\nmodel = \"random-waypoint\"\nwidth = 1500\n[radio]\nmodel = \"urban\"";
        let flows = "[[flow]]\ncount = 5\nstart = 4\nstop = 7";
        simulate(&format!("duration = 8\n{field}\n{flows}\n[gpsr]\n{guards}")).summary("gpsr")
    };
    let (guarded, bare) = (run(""), run("reach_ranges = 1000\nloop_guard = false"));
    assert!(guarded.number("delivery_ratio") >= 0.9, "{guarded:?}");
    // No more than the retry limit allows one copy.
    assert!(guarded.number("transmissions_per_hop") < 7.0, "{guarded:?}");
    assert!(bare.number("transmissions_per_hop") > 7.0, "{bare:?}");
}

#[test]
fn the_loop_guard_ends_a_packet_that_stale_positions_pass_back_and_forth() {
    // Both drive away from the destination, so each knows the other as nearer to it than itself.
    let car = |id| format!("[[node]]\nid = \"{id}\"\nx = 0\ny = 0\nvx = -30\n");
    let tables =
        nodes([(2000.0, 0.0)]) + &car("n1") + &car("n2") + &flow(1, 0, "start = 5, stop = 5.1");
    let fate = |guard: bool| {
        let keys = format!("implicit_beacons = false\nloop_guard = {guard}");
        let top = "duration = 6\nrouting.hop_limit = 20";
        let packet = &simulate(&format!("{top}\n[gpsr]\n{keys}\n{tables}")).packets("gpsr")[0];
        format!("{} {}", &packet["outcome"], &packet["transmissions"])
    };
    assert_eq!([fate(true), fate(false)], ["no-route 3", "ttl 20"]);
}

#[test]
fn the_loop_guard_lets_a_packet_pass_again_when_the_table_has_changed() {
    // n2 drives away from n6, and n1 learns how far only from the packet that it hands back.
    let still = [(-200.0, -120.0), (0.0, 0.0), (150.0, 100.0), (15.0, -200.0), (250.0, -230.0)];
    let tables = nodes(still.into_iter().chain([(470.0, -150.0), (600.0, 0.0)]));
    let tables = tables.replace("y = 100.0\n", "y = 100.0\nvx = -30\n");
    let flow = flow(0, 6, "rate = 1, start = 4.9, stop = 5");
    let run = simulate(&format!("duration = 8\n{tables}{flow}"));
    let route: Vec<_> = run.hops("gpsr").iter().map(|hop| hop["to"].to_owned()).collect();
    assert_eq!(route[..3], ["n1", "n2", "n1"]);
    assert_eq!(&run.packets("gpsr")[0]["outcome"], "delivered");
}
