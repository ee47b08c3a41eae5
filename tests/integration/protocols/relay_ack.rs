//! The relay ACK paper's worked examples, and its analysis against random draws.

use crate::common::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use roadcast::routing::relay_ack::*;

const NAME: &str = "relay-ack";
/// The paper's radio, at the range of its vehicular scenario.
const PAPER_RADIO: &str = "radio = { standard = \"802.11b\", bitrate_mbps = 11, \
                           basic_bitrate_mbps = 2, carrier_sense_range = 550 }\n";
const RADIOS: [&str; 3] = [PAPER_RADIO, "", "radio = { model = \"urban\", fading = \"none\" }\n"];

fn scenario(keys: &str, tables: &str) -> Run {
    simulate(&format!("duration = 10\nprotocols = [{NAME:?}]\n{keys}\n{tables}"))
}

/// Sends one packet from the first node to the last.
fn one_packet(keys: &str, places: &[(f64, f64)]) -> Run {
    let flow = flow(0, places.len() - 1, "start = 1, stop = 1.1");
    scenario(keys, &(nodes(places.iter().copied()) + &flow))
}

/// Each transmission's sender and mode.
fn route(run: &Run) -> String {
    let hops = run.hops(NAME).into_iter().map(|hop| format!("{} {}", &hop["from"], &hop["mode"]));
    hops.collect::<Vec<_>>().join(", ")
}

fn outcome(run: &Run) -> String {
    run.packets(NAME)[0]["outcome"].to_owned()
}

/// Fig. 1: n1 wins, n2 overhears it, and n3 is out of its range.
const HIDDEN: [(f64, f64); 6] =
    [(0.0, 0.0), (220.0, 60.0), (120.0, 60.0), (20.0, -200.0), (430.0, 30.0), (640.0, 0.0)];

#[test]
fn the_relay_ack_silences_the_hidden_candidate() {
    for radio in RADIOS {
        let run = one_packet(radio, &HIDDEN);
        assert_eq!(route(&run), "n0 source, n1 relay, n4 relay", "{radio}");
        let summary = run.summary(NAME);
        // One ACK for each hop and the destination's own, of 28 bytes each.
        let columns = ["delivered", "transmissions_per_hop", "control_frames", "control_bytes"];
        assert_eq!(columns.map(|column| summary.number(column)), [1.0, 1.0, 4.0, 112.0]);
    }
}

#[test]
fn without_the_relay_ack_only_the_candidate_that_overhears_is_silenced() {
    for radio in &RADIOS[..2] {
        let route = route(&one_packet(&format!("{radio}relay-ack.acknowledge = false"), &HIDDEN));
        assert!(route.contains("n3 relay") && !route.contains("n2"), "{route}");
    }
}

#[test]
fn the_destinations_ack_ends_the_contention_on_both_sides_of_the_last_sender() {
    // n2 hears the destination; n3 hears only the source.
    let places = [(0.0, 0.0), (-400.0, 0.0), (150.0, 50.0), (-150.0, 0.0), (200.0, 0.0)];
    for radio in RADIOS {
        assert_eq!(route(&one_packet(radio, &places)), "n0 source", "{radio}");
    }
}

/// Fig. 3: n1 and n2 lead straight to a void, and the way round starts behind the source.
const DEAD_END: [(f64, f64); 9] = [
    (0.0, 0.0),
    (200.0, 0.0),
    (400.0, 0.0),
    (-20.0, 220.0),
    (150.0, 380.0),
    (380.0, 400.0),
    (600.0, 350.0),
    (750.0, 200.0),
    (800.0, 0.0),
];
const INTO_THE_DEAD_END: &str =
    "n0 source, n1 relay, n2 relay, n2 retransmission, n2 retransmission";

#[test]
fn the_node_before_a_dead_end_recovers_the_packet() {
    let way_round = [0, 3, 4, 5, 6, 7].map(|node| format!("n{node} recovery-relay")).join(", ");
    for radio in &RADIOS[..2] {
        let run = one_packet(radio, &DEAD_END);
        assert_eq!(route(&run), format!("{INTO_THE_DEAD_END}, n1 recovery, {way_round}"));
        assert_eq!(outcome(&run), "delivered");
    }
    let run = one_packet("relay-ack.recovery = false", &DEAD_END);
    assert_eq!([route(&run), outcome(&run)], [INTO_THE_DEAD_END, "no-relay"]);
}

#[test]
fn a_second_dead_end_is_final() {
    let run = one_packet("", &[&DEAD_END[..5], &DEAD_END[8..]].concat());
    let route = route(&run);
    assert!(route.ends_with("n4 recovery-relay, n4 retransmission, n4 retransmission"), "{route}");
    assert_eq!(outcome(&run), "no-relay");
}

#[test]
fn a_receiver_without_progress_relays_unless_that_is_turned_off() {
    let places = [&DEAD_END[..1], &DEAD_END[3..]].concat();
    assert_eq!(outcome(&one_packet("", &places)), "delivered");
    assert_eq!(outcome(&one_packet("relay-ack.backward = false", &places)), "no-relay");
}

#[test]
fn a_relay_that_its_forwarder_missed_answers_the_retransmission() {
    // n1 and n2 are equally good and hidden from each other, so their relays collide at n0.
    let places = [(0.0, 0.0), (150.0, 150.0), (150.0, -150.0), (150.0, 380.0), (150.0, -380.0)];
    let far_destination = nodes(places.into_iter().chain([(5000.0, 0.0)]));
    let run = scenario("", &(far_destination + &flow(0, 5, "rate = 5, stop = 9")));
    let count = |from: &str, mode: &str| {
        run.hops(NAME).iter().filter(|hop| &hop["from"] == from && &hop["mode"] == mode).count()
    };
    assert_eq!([count("n0", "source"), count("n1", "relay"), count("n2", "relay")], [45; 3]);
    // Unanswered, each packet would be retransmitted twice. Some answers collide as well.
    assert!((45..80).contains(&count("n0", "retransmission")), "{}", route(&run));
}

#[test]
fn the_window_doubles_on_failure_and_halves_on_success_within_its_bounds() {
    // The relay appears after the first packet has failed three times: 100, 200, 400, then 640.
    let relay = "[[node]]\nid = \"relay\"\nx = 125\ny = 0\nstart = 1.5\n";
    let run = scenario(
        "relay-ack = { cw_min = 1, cw_low = 100, cw_high = 640 }",
        &(chain(2, 350.0) + relay + &flow(0, 1, "rate = 1, start = 1, stop = 6.5")),
    );
    let hops = run.hops(NAME);
    // From a frame's start: 856 µs on the air, SIFS, an ACK of 88 µs, DIFS, then slots of 13 µs.
    let slots_before = |index: usize| {
        let gap_us = (hops[index].number("time_s") - hops[index - 1].number("time_s")) * 1e6;
        ((gap_us - 856.0 - 32.0 - 88.0 - 58.0) / 13.0).round()
    };
    assert_eq!(slots_before(2) - slots_before(1), 100.0);
    // Progress of half the range gives the priority 1/4 (Eq. 1).
    assert_eq!([4, 6, 8, 10, 12].map(slots_before), [160.0, 80.0, 40.0, 25.0, 25.0]);
}

/// 1000 + 64 + 28 bytes at 11 Mb/s after a preamble of 192 µs, in slots of 20 µs.
const FRAME_SLOTS: u32 = 50;
/// For 5 to 12 candidates, from a separate program that sums Eqs. 5 to 7 as they are printed.
const WINDOWS_FOR_5_PERCENT: [u32; 8] = [759, 715, 694, 686, 684, 688, 694, 702];

#[test]
fn the_default_windows_follow_from_the_analysis() {
    let resolved: toml::Table =
        one_packet("", &HIDDEN).workspace.read("out/scenario.toml").parse().unwrap();
    let default = |key: &str| resolved[NAME][key].as_integer().map(|slots| slots as u32);
    assert_eq!(default("cw_low"), WINDOWS_FOR_5_PERCENT.into_iter().min());
    // By the same summation, 1% takes most for 5 candidates, of any number from 5 to 21.
    assert_eq!(default("cw_high"), Some(1548));
    assert_eq!(smallest_cw_max(5, FRAME_SLOTS, 0.01), Some(1548));
}

/// n0 sends over n1 to n2, while n3 sends to n4 as fast as it can. All sense each other, but n1
/// cannot decode n3's frames and so learns of no reservation.
#[test]
fn cross_traffic_does_not_make_a_relay_start_before_the_destinations_ack() {
    let places = [0.0, 200.0, 300.0, -200.0, -190.0].map(|x| (x, 0.0));
    let flows = flow(0, 2, "rate = 5, size = 1000, start = 1, stop = 41")
        + &flow(3, 4, "rate = \"saturate\", size = 1000");
    let run = simulate(&format!(
        "duration = 42\nprotocols = [{NAME:?}]\n{PAPER_RADIO}{}{flows}",
        nodes(places)
    ));
    let own: Vec<_> = run.packets(NAME).into_iter().filter(|row| &row["source"] == "n0").collect();
    let repeated = own.iter().filter(|packet| packet.number("transmissions") > 2.0).count();
    assert!(own.iter().all(|packet| &packet["outcome"] == "delivered"));
    // What is left are starts in the same slot: about one in 16 for each of the two hops.
    assert!(own.len() == 200 && repeated <= 200 / 8, "{repeated} of {}", own.len());
}

#[test]
#[ignore = "needs tshark"]
fn no_gap_between_the_last_data_frame_and_its_acks_is_as_long_as_difs() {
    let chain = |places: &[f64]| nodes(places.iter().map(|&x| (x, 0.0)));
    let last = "[[node]]\nid = \"n2\"\nx = 200\ny = 0\n[[node]]\nid = \"n1\"\nx = 400\ny = 0\n";
    // One hop; two hops; and two hops whose source leaves before it can acknowledge its relay.
    let cases = [
        (chain(&[0.0, 200.0]), 2),
        (chain(&[0.0]) + last, 3),
        (chain(&[0.0]) + "stop = 1.0015\n" + last, 2),
    ];
    for (tables, acks) in cases {
        let flow = flow(0, 1, "size = 1000, start = 1, stop = 1.1");
        let run = scenario(&format!("{PAPER_RADIO}output.pcap = true"), &(tables + &flow));
        let starts = run.dissect(NAME, "frame", "frame.time_epoch");
        let starts_us: Vec<_> = starts.iter().map(|s| s.parse::<f64>().unwrap() * 1e6).collect();
        assert_eq!(starts_us.len(), run.hops(NAME).len() + acks);
        // The data lasts 987 µs and an ACK 304 µs; SIFS is 10 µs and DIFS 50 µs.
        for (pair, airtime_us) in
            starts_us[run.hops(NAME).len() - 1..].windows(2).zip([987.0, 304.0, 304.0])
        {
            assert!((8.0..45.0).contains(&(pair[1] - pair[0] - airtime_us)), "{starts_us:?}");
        }
    }
}

#[test]
fn unusable_settings_are_refused_by_name() {
    for setting in ["cw_min = 0", "cw_high = 10", "retransmissions = 0", "memory = nan"] {
        let top = format!("duration = 1\nprotocols = [{NAME:?}]\n{NAME}.{setting}\n");
        let key = setting.split(' ').next().unwrap();
        assert_contains(&refusal(&(top + &chain(2, 100.0))), &[key, "must be between"]);
    }
}

const DRAWS: u32 = 100_000;

/// The counters, in rising order, of candidates placed at random within a sender's range.
fn draw_counters(random: &mut Xoshiro256PlusPlus, cw_max: u32, candidates: u32) -> Vec<f64> {
    let points = std::iter::repeat_with(|| [(); 2].map(|()| random.random_range(-1.0..1.0_f64)));
    let in_range = points.filter(|[x, y]| x.hypot(*y) <= 1.0).take(candidates as usize);
    let mut counters: Vec<_> =
        in_range.map(|[progress, _]| (0.5 - progress / 2.0) * f64::from(cw_max)).collect();
    counters.sort_by(f64::total_cmp);
    counters
}

fn share_of_draws(mut happens: impl FnMut() -> bool) -> f64 {
    (0..DRAWS).filter(|_| happens()).count() as f64 / f64::from(DRAWS)
}

#[test]
fn the_densities_match_candidates_placed_at_random() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for (candidates, below) in [(1, 300), (3, 200), (21, 100), (7, 1000)] {
        let drawn =
            share_of_draws(|| draw_counters(&mut random, 1000, candidates)[0] < f64::from(below));
        let density = |slot| match candidates {
            1 => backoff_density(f64::from(slot) + 0.5, 1000),
            _ => first_backoff_density(f64::from(slot) + 0.5, 1000, candidates),
        };
        assert_near((0..below).map(density).sum(), drawn, 0.005);
    }
}

#[test]
fn the_collision_probability_matches_a_monte_carlo_draw_of_its_model() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for (cw_max, candidates, frame) in [(1000, 3, 50), (1000, 21, 50), (300, 7, 1), (80, 2, 50)] {
        let drawn = share_of_draws(|| {
            let first = draw_counters(&mut random, cw_max, candidates)[0];
            (1..candidates)
                .any(|_| random.random_range(first..f64::from(cw_max)) < first + f64::from(frame))
        });
        assert_near(collision_probability(cw_max, candidates, frame), drawn, 0.005);
    }
}

#[test]
fn the_collision_probability_is_near_the_true_one_for_few_candidates_and_too_high_for_many() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    for (candidates, excess) in [(3, -0.01), (7, 0.025), (21, 0.125)] {
        let drawn = share_of_draws(|| {
            let counters = draw_counters(&mut random, 1000, candidates);
            counters[1] - counters[0] < 50.0
        });
        assert_near(collision_probability(1000, candidates, 50) - drawn, excess, 0.01);
    }
}

#[test]
fn the_chosen_window_falls_up_to_nine_candidates_and_then_rises_as_in_the_papers_fig_6() {
    for (candidates, window) in (5..).zip(WINDOWS_FOR_5_PERCENT) {
        assert_eq!(smallest_cw_max(candidates, FRAME_SLOTS, 0.05), Some(window));
    }
}

#[test]
fn the_analysis_gives_the_values_of_its_equations() {
    // Half-way, the density is that of a circle's diameter, and half of the counters are later.
    let half_way = 4.0 / (std::f64::consts::PI * 1000.0);
    assert_near(backoff_density(500.0, 1000), half_way, 1e-12);
    assert_near(first_backoff_density(500.0, 1000, 3), 3.0 * half_way / 4.0, 1e-12);
    assert_eq!([-1.0, 1001.0].map(|slots| backoff_density(slots, 1000)), [0.0; 2]);
    assert_eq!(
        [first_backoff_density(1001.0, 1000, 3), first_backoff_density(500.0, 1000, 0)],
        [0.0; 2]
    );
    // From the same program as the windows. With two, both collide or neither.
    for (candidates, expected) in [(1, 0.0), (3, 0.14517), (7, 0.31558), (21, 0.67493)] {
        assert_near(collision_probability(1000, candidates, FRAME_SLOTS), expected, 1e-4);
    }
    assert_eq!(forwarding_failure_probability(1000, 2, 50), collision_probability(1000, 2, 50));
}

#[test]
fn the_analysis_holds_at_its_edges() {
    assert_eq!([0, 50].map(|cw_max| collision_probability(cw_max, 2, 50)), [1.0; 2]);
    assert_eq!([0, 1].map(|few| forwarding_failure_probability(1000, few, 50)), [1.0, 0.0]);
    assert_eq!(smallest_cw_max(1, 50, 0.01), Some(1));
    assert_eq!(smallest_cw_max(0, 50, 0.5), None);
    assert_eq!([0.0, f64::NAN].map(|target| smallest_cw_max(3, 50, target)), [None; 2]);
}
