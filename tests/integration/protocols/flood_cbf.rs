//! Flooding and contention-based forwarding on networks whose answer follows from their geometry.

use crate::common::*;

/// Sends one packet from the first node to the last.
fn one_packet(protocol: &str, tables: &str, places: &[(f64, f64)]) -> Run {
    simulate(&format!(
        "duration = 3\nprotocols = [{protocol:?}]\n{tables}\n{}{}",
        nodes(places.iter().copied()),
        flow(0, places.len() - 1, "start = 1, stop = 1.1")
    ))
}

fn senders(run: &Run, protocol: &str) -> Vec<String> {
    run.hops(protocol).iter().map(|hop| hop["from"].to_owned()).collect()
}

/// From the start of the first transmission to the start of the second.
fn first_gap_ms(run: &Run, protocol: &str) -> f64 {
    let hops = run.hops(protocol);
    (hops[1].number("time_s") - hops[0].number("time_s")) * 1e3
}

/// 512 + 64 + 20 bytes at 6 Mb/s: 40 µs of preamble and 100 symbols of 8 µs.
const CBF_AIRTIME_MS: f64 = 0.84;

#[test]
fn a_flood_is_repeated_once_by_every_node_but_the_destination() {
    let places = [(0.0, 0.0), (-200.0, 0.0), (-400.0, 0.0), (200.0, 0.0), (400.0, 0.0)];
    let run = one_packet("flood", "", &places);
    let mut senders = senders(&run, "flood");
    senders.sort();
    assert_eq!(senders, ["n0", "n1", "n2", "n3"]);
    assert_eq!(&run.packets("flood")[0]["hops"], "2");
}

#[test]
fn a_node_remembers_a_packet_for_as_long_as_a_copy_is_under_way() {
    // With up to a second at each hop, a node hears the packet again long after it has sent it.
    let run = simulate(&format!(
        "duration = 20\nprotocols = ['flood']\n[flood]\njitter = 1\n{}{}",
        nodes((0..12).map(|place| (200.0 * f64::from(place), 0.0))),
        flow(0, 11, "start = 1, stop = 1.1")
    ));
    assert!(run.packets("flood")[0].number("delay_ms") > 2000.0);
    assert_eq!(senders(&run, "flood"), Vec::from_iter((0..11).map(|place| format!("n{place}"))));
}

#[test]
fn jitter_keeps_hidden_repeaters_from_colliding() {
    let diamond = nodes([(0.0, 0.0), (150.0, 150.0), (150.0, -150.0), (300.0, 0.0)]);
    let delivery = |jitter: f64| {
        let flow = flow(0, 3, "rate = 20, stop = 50");
        let top = format!("duration = 51\nprotocols = [\"flood\"]\nflood.jitter = {jitter:?}");
        simulate(&format!("{top}\n{diamond}{flow}")).summary("flood").number("delivery_ratio")
    };
    assert_eq!(delivery(0.0), 0.0);
    // Two uniform starts within 10 ms lie more than a frame of 0.824 ms apart this often.
    assert_near(delivery(0.01), (1.0_f64 - 0.0824).powi(2), 0.04);
}

#[test]
fn the_timer_falls_from_100_to_1_ms_over_the_largest_distance() {
    for (progress_m, max_distance_m, timer_ms) in
        [(200.0, 1000, 80.2), (100.0, 1000, 90.1), (200.0, 250, 20.8), (200.0, 150, 1.0)]
    {
        let places = [(0.0, 0.0), (progress_m, 0.0), (340.0, 0.0)];
        let run = one_packet("cbf", &format!("cbf.max_distance = {max_distance_m}"), &places);
        assert_near(first_gap_ms(&run, "cbf"), CBF_AIRTIME_MS + timer_ms, 0.002);
    }
}

#[test]
fn the_most_progress_wins_and_silences_the_rest() {
    let places = [(0.0, 0.0), (-100.0, 0.0), (100.0, 0.0), (220.0, 0.0), (450.0, 0.0)];
    let run = one_packet("cbf", "", &places);
    assert_eq!(senders(&run, "cbf"), ["n0", "n3"]);
    assert_eq!(&run.packets("cbf")[0]["outcome"], "delivered");
}

#[test]
fn a_duplicate_cancels_a_copy_that_is_already_in_the_mac() {
    // The timer of n1 runs out 0.4 ms after that of n2, in the middle of n2's frame.
    let run = one_packet("cbf", "", &[(0.0, 0.0), (196.0, 0.0), (200.0, 0.0), (400.0, 0.0)]);
    assert_eq!(senders(&run, "cbf"), ["n0", "n2"]);
}

#[test]
fn candidates_that_cannot_hear_each_other_both_forward() {
    let run = one_packet("cbf", "", &[(0.0, 0.0), (180.0, 130.0), (150.0, -150.0), (330.0, 0.0)]);
    assert_eq!(senders(&run, "cbf"), ["n0", "n1", "n2"]);
    assert_eq!(run.summary("cbf").number("duplicate_ratio"), 1.0);
}

#[test]
fn without_progress_nobody_relays() {
    let run = one_packet("cbf", "", &[(0.0, 0.0), (-50.0, 200.0), (500.0, 0.0)]);
    assert_eq!(senders(&run, "cbf"), ["n0"]);
    assert_eq!(&run.packets("cbf")[0]["outcome"], "no-relay");
}

#[test]
fn unusable_settings_are_refused_by_name() {
    for setting in ["flood.jitter = nan", "cbf.max_timer = 0.0001", "cbf.max_distance = 0"] {
        let top = "duration = 1\nprotocols = [\"flood\", \"cbf\"]";
        let message = refusal(&format!("{top}\n{setting}\n{}", chain(2, 100.0)));
        assert_contains(&message, &[setting.split(' ').next().unwrap(), "must be between"]);
    }
}
