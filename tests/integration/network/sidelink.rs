//! LTE-V2X and NR-V2X in whole runs, against closed forms. See also docs/sidelink.md.

use crate::common::*;
use std::collections::{BTreeMap, BTreeSet};

const BOTH: [&str; 2] = ["lte-v2x", "nr-v2x"];

/// With the disk radio unless a key asks for another. Keys are separated by commas.
fn scenario(standard: &str, top: &str, radio: &str, sidelink: &str, tables: &str) -> String {
    let [top, radio, sidelink] = [top, radio, sidelink].map(|keys| keys.replace(", ", "\n"));
    format!("{top}\n[radio]\nstandard = {standard:?}\n{radio}\n[sidelink]\n{sidelink}\n{tables}")
}

fn direct(seconds: u32) -> String {
    format!("duration = {seconds}, protocols = ['direct']")
}

/// `count` nodes within a few metres of each other, each with a beacon of `size` bytes at 10 Hz.
fn crowd(standard: &str, count: usize, size: u32, seconds: u32, keys: &str) -> Row {
    let tables = format!("[beacon]\nsize = {size}\n{}", chain(count, 0.1));
    simulate(&scenario(standard, &direct(seconds), "", keys, &tables)).summary("direct")
}

fn counts(rows: &[Row], column: &str) -> BTreeMap<String, f64> {
    let mut counts = BTreeMap::new();
    rows.iter().for_each(|row| *counts.entry(row[column].to_owned()).or_default() += 1.0);
    counts
}

#[test]
fn random_selection_meets_its_closed_form_and_sensing_beats_it() {
    let ratio = |standard, keys: &str| {
        let keys = format!("subchannels = 2, {keys}");
        crowd(standard, 100, 100, 20, &keys).number("beacon_reception_ratio")
    };
    // Half duplex in one slot of T, and none of the other K − 2 in the same of T·S resources.
    let closed_form = |slots: f64| (1.0 - 1.0 / slots) * (1.0 - 0.5 / slots).powi(98);
    let random = "sensing = false, reserve = false";
    assert_near(ratio("lte-v2x", random), closed_form(100.0), 0.01);
    assert_near(ratio("nr-v2x", &format!("{random}, spacing_khz = 30")), closed_form(200.0), 0.01);
    assert!(BOTH.iter().all(|standard| ratio(standard, "") > 0.75));
}

#[test]
fn lost_beacons_have_their_causes() {
    let summary =
        crowd("lte-v2x", 50, 100, 20, "subchannels = 2, sensing = false, reserve = false");
    assert_near(summary.number("beacon_half_duplex_ratio"), 0.01, 0.001);
    assert_near(
        summary.number("beacon_interference_ratio"),
        0.99 * (1.0 - 0.995f64.powi(48)),
        0.015,
    );
    assert_eq!(summary.number("beacon_too_weak_ratio"), 0.0);
}

#[test]
fn the_busy_ratio_counts_subchannels_and_own_slots() {
    // 20 packets in 100 slots. A node's own fills its slot, and each other one 2 subchannels of 5.
    let found = crowd("lte-v2x", 20, 300, 20, "").number("channel_busy_ratio");
    assert_near(found, 0.01 + 19.0 * 0.004, 0.003);
}

#[test]
fn reevaluation_avoids_a_resource_that_another_node_has_just_announced() {
    let ratio = |reevaluates| {
        let keys =
            format!("subchannels = 1, copies = 3, reserve = false, reevaluation = {reevaluates}");
        let tables = format!("[beacon]\nsize = 50\n{}", chain(30, 0.1));
        let run = simulate(&scenario("nr-v2x", &direct(30), "", &keys, &tables)).summary("direct");
        // Copies that share a slot leave another one idle.
        run.number("channel_busy_ratio")
    };
    assert!(ratio(true) > ratio(false) + 0.05, "{} and {}", ratio(true), ratio(false));
}

#[test]
fn the_occupancy_limit_thins_the_beacons_on_a_full_channel() {
    let rate_hz = |count: usize, limit| {
        let keys = format!("subchannels = 1, occupancy_limit = '{limit}'");
        let tables = format!("[beacon]\nsize = 100\nrate = 50\nwarmup = 2\n{}", chain(count, 1.0));
        let run = simulate(&scenario("lte-v2x", &direct(5), "", &keys, &tables));
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        run.summary("direct").number("beacon_rate_hz")
    };
    assert_near(rate_hz(5, "j3161"), 50.0, 0.5);
    assert_near(rate_hz(130, "none"), 50.0, 0.5);
    // 0.015 of one subchannel in 1000 slots.
    assert_near(rate_hz(130, "j3161"), 15.0, 0.3);
    // From a busy ratio of 0.3 to 0.65, ETSI allows 0.03.
    assert_near(rate_hz(15, "etsi"), 30.0, 0.6);
}

#[test]
fn beacons_count_once_the_first_blind_choices_have_been_replaced() {
    let run = |seconds, keys| {
        let tables = format!("[beacon]\n{}", chain(2, 9.0));
        simulate(&scenario("lte-v2x", &direct(seconds), "", keys, &tables))
    };
    let settled = run(4, "");
    assert_contains(&settled.workspace.read("out/scenario.toml"), &["warmup = 2.0"]);
    assert!(!settled.stderr.contains("warning"), "{}", settled.stderr);
    assert_contains(&run(4, "keep_probability = 0.8").stderr, &["resources", "10 s to settle"]);
}

#[test]
fn on_a_quiet_channel_the_wait_is_uniform_from_t1_to_t2() {
    for (standard, keys, slot_ms, slots) in [
        ("lte-v2x", "lead_slots = 4", 1.0, 4..=20),
        ("nr-v2x", "spacing_khz = 60, bandwidth_mhz = 40, one_off_window = 0.002", 0.25, 1..=8),
    ] {
        let tables = chain(2, 100.0) + &flow(0, 1, "rate = 1, size = 100");
        let run = simulate(&scenario(standard, &direct(2000), "", keys, &tables));
        let waits: Vec<_> =
            run.packets("direct").iter().map(|it| it.number("delay_ms") / slot_ms).collect();
        // A packet has arrived when its slot ends.
        let seen = BTreeSet::from_iter(waits.iter().map(|slots| slots.round() as i32 - 1));
        assert_eq!(seen, slots.clone().collect());
        let mean = f64::from(slots.start() + slots.end()) / 2.0 + 1.0;
        assert_near(waits.iter().sum::<f64>() / waits.len() as f64, mean, 0.04 * mean);
    }
}

/// One link in free space, on which a packet in one subchannel has `snr_db`.
fn weak_link(snr_db: f64, sidelink: &str, mac: &str) -> Run {
    // −97 dBm in 10 MHz, of which 10 blocks take 1.8; a kilometre costs 107.85 dB.
    let power_dbm = snr_db - 97.0 + 10.0 * 0.18f64.log10() + 107.85;
    let radio = format!("path_loss = 'free-space', power_dbm = {power_dbm}");
    let tables = format!("[mac]\n{mac}\n{}{}", chain(2, 1000.0), flow(0, 1, "rate = 2, size = 20"));
    let sidelink = format!("mcs = 7, sinr_db = 10, {sidelink}");
    simulate(&scenario("nr-v2x", &direct(2000), &radio, &sidelink, &tables))
}

#[test]
fn the_error_curve_has_no_fading_on_top_and_copies_add_their_sinr() {
    for (snr_db, keys, ratio) in
        [(10.0, "", 0.5), (12.0, "", 0.9), (8.0, "", 0.1), (7.0, "copies = 2", 0.5)]
    {
        let run = weak_link(snr_db, keys, "attempts = 1");
        assert_near(run.summary("direct").number("delivery_ratio"), ratio, 0.025);
    }
    // Two copies whose control messages cannot be read are worth nothing.
    let run = weak_link(7.0, "copies = 2, control_sinr_db = 7.1", "attempts = 1");
    assert_eq!(run.summary("direct").number("delivered"), 0.0);
}

#[test]
fn reachable_ends_where_the_flows_packet_has_an_even_chance() {
    for (snr_db, keys, reachable) in
        [(10.05, "", "true"), (9.95, "", "false"), (7.05, "copies = 2", "true")]
    {
        let packets = weak_link(snr_db, keys, "attempts = 1").packets("direct");
        assert!(packets.iter().all(|packet| &packet["reachable"] == reachable), "{snr_db}");
    }
}

#[test]
fn the_acknowledgement_goes_over_the_air_and_can_be_lost() {
    let run = weak_link(10.0, "", "attempts = 2");
    let (hops, packets) = (run.hops("direct"), run.packets("direct"));
    let results = counts(&hops, "result");
    for (result, share) in [("lost", 0.5), ("ack-lost", 0.25), ("acked", 0.25)] {
        assert_near(results[result] / hops.len() as f64, share, 0.02);
    }
    let outcomes = counts(&packets, "outcome");
    assert_near(outcomes["retry-limit"] / packets.len() as f64, 0.25, 0.02);
    assert_eq!(outcomes["retry-limit"] + outcomes["delivered"], packets.len() as f64);
    assert!(packets.iter().all(|packet| packet.number("duplicates") == 0.0));
    let acks = results["acked"] + results["ack-lost"];
    assert_eq!(run.summary("direct").number("frames"), hops.len() as f64 + acks);
}

#[test]
fn a_packet_is_passed_up_at_its_first_copy_and_only_once() {
    let tables = chain(2, 100.0) + &flow(0, 1, "rate = 1, size = 100");
    let run = simulate(&scenario("lte-v2x", &direct(50), "", "copies = 2", &tables));
    let (packets, hops) = (run.packets("direct"), run.hops("direct"));
    assert_eq!((packets.len(), hops.len()), (50, 50));
    for (packet, hop) in packets.iter().zip(&hops) {
        let arrival_s = packet.number("sent_s") + packet.number("delay_ms") / 1000.0;
        assert_near(arrival_s, hop.number("time_s") + 0.001, 1e-6);
        assert_eq!((&packet["transmissions"], &packet["duplicates"]), ("2", "0"));
    }
}

/// Six nodes, each at 70% of the range from the next, and a flow from end to end.
fn relay_chain(standard: &str, protocols: &str, keys: &str) -> Run {
    let top = format!("duration = 40, protocols = {protocols:?}");
    let tables = chain(6, 210.0) + &flow(0, 5, "start = 10, stop = 38");
    simulate(&scenario(
        standard,
        &top,
        "model = 'urban', range = 300, path_loss_exponent = 4",
        keys,
        &tables,
    ))
}

#[test]
fn protocols_route_over_several_hops() {
    let protocols = ["flood", "cbf", "gpsr", "aodv", "aodv-gra", "dsdv"];
    for standard in BOTH {
        let run = relay_chain(standard, &protocols.join(","), "");
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        for protocol in protocols {
            let summary = run.summary(protocol);
            assert!(summary.number("on_time_ratio") > 0.95, "{standard}: {summary:?}");
            assert_near(summary.number("hops_mean"), 5.0, 0.1);
        }
    }
}

#[test]
fn short_control_frames_at_full_power_find_links_that_data_cannot_use() {
    let run = relay_chain("lte-v2x", "dsdv", "match_control_range = false");
    assert!(run.summary("dsdv").number("on_time_ratio") < 0.5);
}

#[test]
fn a_long_table_is_cut_to_fit_a_slot() {
    // 80 routes take 720 bytes, and a slot holds 352.
    let tables = chain(80, 1.0) + &flow(0, 79, "start = 20, size = 100");
    let top = "duration = 40, protocols = ['dsdv']";
    let run = simulate(&scenario("lte-v2x", top, "", "mcs = 3", &tables));
    assert!(run.summary("dsdv").number("delivery_ratio") > 0.8);
}

/// Figures quoted from Gonzalez-Martín et al. (2019) and from runs of WiLabV2Xsim 6.2, by the middle
/// of a bin of 25 m. `scripts/validate-radios.py` has all cases, with more seeds.
#[test]
fn reception_by_distance_is_that_of_other_simulators() {
    for (name, keys, tolerance, quoted) in [
        ("mode4-highway", "--duration 6", 0.05, [(200.0, 0.968), (300.0, 0.916), (400.0, 0.715)]),
        (
            "wilab-mode4",
            "--set mobility.per_km=200",
            0.04,
            [(87.5, 0.858), (187.5, 0.592), (287.5, 0.404)],
        ),
        ("wilab-mode4-two-copies", "", 0.06, [(187.5, 0.967), (287.5, 0.908), (362.5, 0.802)]),
        ("wilab-mode2-15khz", "", 0.06, [(87.5, 0.930), (187.5, 0.784), (287.5, 0.501)]),
    ] {
        let (workspace, file) = (Workspace::new(), format!("sumo-configs/validation/{name}.toml"));
        workspace.write("scenario.toml", std::fs::read(repository_file(&file)).unwrap());
        let run = workspace.run_with(&format!("scenario.toml {keys}"));
        let bins = run.workspace.table("out/direct/beacons.csv");
        for (middle_m, ratio) in quoted {
            let is_inside = |bin: &&Row| {
                ["distance_from_m", "distance_to_m"]
                    .iter()
                    .all(|edge| (bin.number(edge) - middle_m).abs() <= 12.5)
            };
            let sum =
                |column| bins.iter().filter(is_inside).map(|bin| bin.number(column)).sum::<f64>();
            assert_near(sum("received") / sum("pairs"), ratio, tolerance);
        }
    }
}

#[test]
fn changing_only_the_standard_keeps_the_power() {
    let power_dbm = |standard: &str, radio: &str| {
        let workspace = Workspace::new();
        workspace.write("pairs.csv", "x1,y1,x2,y2\n0,0,100,0\n");
        workspace.write("scenario.toml", format!("[radio]\nstandard = {standard:?}\n{radio}"));
        let (links, _) = workspace.expect(0, &["links", "scenario.toml", "--pairs", "pairs.csv"]);
        workspace.write("links.csv", links).table("links.csv")[0].number("power_dbm")
    };
    for radio in ["model = 'urban'", "path_loss = 'free-space'", "model = 'city'"] {
        assert_eq!(power_dbm("lte-v2x", radio), power_dbm("802.11p", radio), "{radio}");
    }
}

#[test]
fn a_runs_own_scenario_repeats_it() {
    for (standard, radio, keys) in [("lte-v2x", "", "preset = 'us'"), ("nr-v2x", "range = 300", "")]
    {
        let tables = format!("[beacon]\n{}{}", chain(5, 200.0), flow(0, 4, "rate = 5"));
        let run = simulate(&scenario(standard, "duration = 5", radio, keys, &tables));
        let again = simulate(&run.workspace.read("out/scenario.toml"));
        assert_eq!(again.workspace.files_in("out/gpsr"), run.workspace.files_in("out/gpsr"));
    }
}

#[test]
fn what_cannot_be_true_on_sidelink_is_refused() {
    let link = chain(2, 100.0);
    let refused = |standard, top, radio, keys, tables: &str, parts: &[&str]| {
        assert_contains(
            &refusal(&scenario(standard, top, radio, keys, &format!("{tables}\n{link}"))),
            parts,
        );
    };
    for name in ["relay-ack", "saf", "lla", "3mrp", "promrp", "epromrp"] {
        let top = format!("protocols = [{name:?}]");
        assert_contains(
            &refusal(&scenario("nr-v2x", &top, "", "", &link)),
            &[name, "802.11's timing"],
        );
    }
    for key in
        ["bitrate_mbps = 6", "capture = true", "carrier_sense_range = 300", "preset = 'veins'"]
    {
        refused("lte-v2x", "", key, "", "", &[key.split(' ').next().unwrap(), "of 802.11"]);
    }
    for (standard, keys, parts) in [
        ("802.11p", "mcs = 7", ["`sidelink`", "radio.standard"]),
        ("lte-v2x", "spacing_khz = 30", ["sidelink.spacing_khz", "fixed in LTE-V2X"]),
        ("nr-v2x", "preset = 'us'", ["sidelink.preset", "LTE-V2X"]),
        ("lte-v2x", "copies = 3", ["sidelink.copies", "between 1 and 2"]),
        ("lte-v2x", "interval = 0.03", ["sidelink.interval", "0.02, 0.05"]),
        ("lte-v2x", "one_off_window = 0.01", ["sidelink.one_off_window", "0.02"]),
        ("lte-v2x", "reserve = false, one_shots = true", ["sidelink.one_shots", "no effect"]),
        ("lte-v2x", "sinr_db = 3", ["sidelink.sinr_db", "one MCS"]),
        ("lte-v2x", "busy_dbm = -110", ["sidelink.busy_dbm", "noise"]),
    ] {
        refused(standard, "", "", keys, "", &parts);
    }
    refused("lte-v2x", "", "fading = 'nakagami'", "", "", &["radio.fading", "already hold"]);
    refused("lte-v2x", "", "model = 'disk'", "sinr_offset_db = 1", "", &["disk", "sinr_offset_db"]);
    refused("lte-v2x", "", "", "", "[output]\npcap = true", &["output.pcap", "802.11 frames"]);
    refused("lte-v2x", "", "", "", "[mac]\nedca = true", &["mac.edca", "access categories"]);
    refused("lte-v2x", "", "", "", "[beacon]\nrate = 100", &["beacon.rate", "20 ms"]);
    refused("lte-v2x", "", "", "", "[beacon]\nsize = 1100", &["beacon.size", "1116 bytes"]);
    // It fits, until GPSR adds its header.
    refused("lte-v2x", "", "", "", &flow(0, 1, "size = 1010"), &["1074 bytes", "max_mcs"]);
    let slow = "one_off_window = 0.1";
    refused("lte-v2x", "protocols = ['aodv']", "", slow, "", &["aodv.node_traversal_time", "0.2"]);
    refused("lte-v2x", "protocols = ['cbf']", "", slow, "", &["cbf.max_timer", "0.201"]);
}
