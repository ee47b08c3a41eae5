//! Channel access, against ns-3.37 (see docs/validation.md) and the standard's arithmetic.

use crate::common::*;

const SECONDS: f64 = 10.0;

/// Every other node saturates the channel towards `n0`.
fn saturate(places: &[(f64, f64)], size: u32, tables: &str) -> Run {
    let flows: String = (1..places.len())
        .map(|from| flow(from, 0, &format!("rate = \"saturate\", size = {size}")))
        .collect();
    let nodes = nodes(places.iter().copied());
    simulate(&format!("duration = {SECONDS}\nprotocols = [\"direct\"]\n{tables}\n{nodes}{flows}"))
}

fn packets_per_s(run: &Run) -> f64 {
    run.summary("direct").number("delivered") / SECONDS
}

const LINK: [(f64, f64); 2] = [(0.0, 0.0), (100.0, 0.0)];
const HIDDEN: [(f64, f64); 3] = [(0.0, 0.0), (-200.0, 0.0), (200.0, 0.0)];

#[test]
fn a_saturated_link_is_within_one_percent_of_ns3() {
    for (size, ns3) in [(100, 1937.6), (500, 954.2), (1000, 582.7)] {
        assert_near(packets_per_s(&saturate(&LINK, size, "")), ns3, ns3 * 0.01);
    }
}

#[test]
fn a_saturated_cell_is_within_five_percent_of_ns3() {
    for (senders, ns3) in [(2, 934.0), (5, 880.0), (10, 821.0), (20, 754.0), (50, 646.0)] {
        let on_circle =
            |index| (std::f64::consts::TAU * f64::from(index) / f64::from(senders)).sin_cos();
        let circle = (0..senders).map(on_circle).map(|(y, x)| (50.0 * x, 50.0 * y));
        let places: Vec<_> = [(0.0, 0.0)].into_iter().chain(circle).collect();
        assert_near(packets_per_s(&saturate(&places, 500, "")), ns3, ns3 * 0.05);
    }
}

#[test]
fn hidden_senders_lose_as_much_as_in_ns3() {
    let rate = packets_per_s(&saturate(&HIDDEN, 500, ""));
    assert!((450.0..=620.0).contains(&rate), "{rate}");
}

#[test]
fn a_wider_carrier_sense_range_makes_hidden_senders_share_the_channel() {
    let rate = packets_per_s(&saturate(&HIDDEN, 500, "[radio]\ncarrier_sense_range = 550"));
    assert_near(rate, 934.0, 934.0 * 0.05);
}

#[test]
fn a_saturated_link_follows_the_timing_of_802_11b() {
    let run = saturate(
        &LINK,
        1036,
        "[radio]\nstandard = \"802.11b\"\nbitrate_mbps = 11\nbasic_bitrate_mbps = 2",
    );
    // DIFS, mean backoff, 1100 bytes at 11 Mb/s, SIFS, 14 bytes at 2 Mb/s.
    let cycle_us = 50.0 + 15.5 * 20.0 + (192.0 + 800.0) + 10.0 + (192.0 + 56.0);
    assert_near(packets_per_s(&run), 1e6 / cycle_us, 3.0);
}

#[test]
fn the_busy_ratio_is_the_share_of_time_that_frames_and_acks_take() {
    let run = simulate(&format!(
        "protocols = [\"direct\"]\n{}{}",
        nodes(LINK),
        flow(1, 0, "rate = 100, size = 500")
    ));
    assert_near(run.summary("direct").number("channel_busy_ratio"), 100.0 * (800e-6 + 64e-6), 1e-6);
    assert_eq!(run.summary("direct").number("delay_median_ms"), 0.8);
}

#[test]
fn each_access_category_waits_its_own_aifs_and_window() {
    for (category, aifs_us, cw_min) in
        [("vo", 58.0, 3.0), ("vi", 71.0, 7.0), ("be", 110.0, 15.0), ("bk", 149.0, 15.0)]
    {
        let flow =
            flow(1, 0, &format!("rate = \"saturate\", size = 500, category = \"{category}\""));
        let run = simulate(&format!(
            "duration = 10\nprotocols = [\"direct\"]\n[mac]\nedca = true\n{}{flow}",
            nodes(LINK)
        ));
        assert_near(
            packets_per_s(&run),
            1e6 / (aifs_us + cw_min / 2.0 * 13.0 + 800.0 + 32.0 + 64.0),
            2.0,
        );
    }
}

#[test]
fn saturated_voice_starves_background_at_the_same_node() {
    let flows = ["vo", "bk"]
        .map(|category| flow(1, 0, &format!("rate = \"saturate\", category = \"{category}\"")));
    let run = simulate(&format!(
        "duration = 2\nprotocols = [\"direct\"]\n[mac]\nedca = true\n{}{}",
        nodes(LINK),
        flows.concat()
    ));
    // Voice waits at most 2 + 3 slots, background at least 9.
    let packets = run.packets("direct");
    let delivered: Vec<_> =
        packets.iter().filter(|packet| &packet["outcome"] == "delivered").collect();
    assert!(delivered.len() > 1900 && delivered.iter().all(|packet| &packet["flow"] == "0"));
}

#[test]
fn a_node_that_retries_to_a_dead_peer_while_it_acknowledges_others_makes_exactly_the_limit() {
    let nodes = nodes([(0.0, 0.0), (100.0, 0.0), (5000.0, 0.0)]);
    let flows = flow(0, 2, "rate = 2, stop = 4") + &flow(1, 0, "rate = 200, stop = 5");
    let run = simulate(&format!("duration = 6\nprotocols = [\"direct\"]\n{nodes}{flows}"));
    let doomed: Vec<_> =
        run.packets("direct").into_iter().filter(|packet| &packet["flow"] == "0").collect();
    assert_eq!(doomed.len(), 8);
    for packet in doomed {
        assert_eq!(
            [&packet["outcome"], &packet["transmissions"], &packet["reachable"]],
            ["retry-limit", "7", "false"]
        );
    }
    assert_eq!(run.summary("direct").number("delivered"), 1000.0);
}

#[test]
fn a_full_queue_refuses_packets_and_the_rest_are_in_flight_at_the_end() {
    let flow = flow(1, 0, "rate = 2000, size = 500");
    let run = simulate(&format!(
        "duration = 2\nprotocols = [\"direct\"]\n[mac]\nqueue = 20\n{}{flow}",
        nodes(LINK)
    ));
    let summary = run.summary("direct");
    assert_near(summary.number("in_flight"), 20.0, 1.0);
    assert_near(summary.number("delivered"), 2.0 * 951.0, 15.0);
    assert_eq!(
        summary.number("lost_queue_full"),
        4000.0 - summary.number("delivered") - summary.number("in_flight")
    );
}

#[test]
fn a_bystander_of_a_garbled_frame_waits_an_eifs() {
    // n1 and n2 cannot hear each other, and overlap at n0, which gets a packet meanwhile.
    let nodes = nodes([(0.0, 0.0), (-200.0, 0.0), (200.0, 0.0), (9000.0, 0.0)]);
    let flows = [(1, 0.5), (2, 0.5002), (0, 0.5004)]
        .map(|(from, start)| flow(from, 3, &format!("size = 500, start = {start}")));
    let run = simulate(&format!(
        "protocols = [\"direct\"]\n[mac]\nattempts = 1\n{nodes}{}",
        flows.concat()
    ));
    let own = run.hops("direct").into_iter().filter(|hop| &hop["from"] == "n0");
    let waits_us: Vec<_> =
        own.map(|hop| ((hop.number("time_s") % 0.5 - 0.001) * 1e6).round() as i64).collect();
    assert_eq!(
        (waits_us.iter().min(), waits_us.iter().max()),
        (Some(&178), Some(&(178 + 15 * 13)))
    );
}

#[test]
fn a_node_that_hears_data_but_not_its_ack_defers_by_the_nav() {
    // n2 hears n1 but not n0, whose ACK ends 96 µs after the data.
    let nodes = nodes([(0.0, 0.0), (200.0, 0.0), (400.0, 0.0)]);
    let flows = flow(1, 0, "size = 500, start = 0.5") + &flow(2, 1, "size = 500, start = 0.5004");
    let run = simulate(&format!("protocols = [\"direct\"]\n{nodes}{flows}"));
    let own = run.hops("direct").into_iter().filter(|hop| &hop["from"] == "n2");
    let waits_us = own.map(|hop| ((hop.number("time_s") % 0.5 - 0.0008) * 1e6).round() as i64);
    assert_eq!(waits_us.min(), Some(96 + 58));
}
