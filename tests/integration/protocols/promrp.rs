//! ProMRP, EProMRP and 3MRP on small networks whose right choice can be worked out by hand.

use crate::common::*;

const ALL: [&str; 3] = ["promrp", "epromrp", "3mrp"];

fn decisions(run: &Run, protocol: &str) -> Vec<Row> {
    run.workspace.table(&format!("out/{protocol}/decisions.csv"))
}

/// Nodes `n0`, `n1`, … from their x, y, vx and vy.
fn moving(nodes: &[[f64; 4]]) -> String {
    let table = |(index, [x, y, vx, vy]): (usize, &[f64; 4])| {
        format!("[[node]]\nid = \"n{index}\"\nx = {x:?}\ny = {y:?}\nvx = {vx:?}\nvy = {vy:?}\n")
    };
    nodes.iter().enumerate().map(table).collect()
}

/// A scenario for one protocol. `keys` are its settings, separated by commas.
fn scenario(protocol: &str, duration_s: u32, keys: &str, tables: &str) -> String {
    let keys = keys.replace(", ", "\n");
    format!("duration = {duration_s}\nprotocols = [{protocol:?}]\n[{protocol}]\n{keys}\n{tables}")
}

/// The first decision about one packet, sent at 5 s from `n0` to `n1`.
fn first_decision(protocol: &str, keys: &str, tables: &str) -> Row {
    let tables = tables.to_owned() + &flow(0, 1, "start = 5, stop = 5.1");
    decisions(&simulate(&scenario(protocol, 6, keys, &tables)), protocol).remove(0)
}

#[test]
fn promrp_and_epromrp_choose_differently_between_the_papers_two_candidates() {
    // At 5 s, C1 (n2) and C2 (n3) are where the paper's Table 2 has them.
    let nodes = moving(&[
        [0.0, 0.0, 0.0, 0.0],
        [1000.0, 1000.0, 0.0, 0.0],
        [400.0, 400.0, 20.0, 20.0],
        [500.0, 500.0, 2.0, 2.0],
    ]);
    let flow = flow(0, 1, "start = 5.7, stop = 5.8");
    let mut misled = 0;
    for seed in 0..10 {
        let run = simulate(&format!(
            "seed = {seed}\nduration = 6\nprotocols = {ALL:?}\n[radio]\nrange = 900\n{nodes}{flow}"
        ));
        let enhanced = &decisions(&run, "epromrp")[0];
        assert_eq!(&enhanced["to"], "n2");
        assert_near(enhanced.number("distance_m"), 687.3, 0.05);
        // Eq. 4 with three neighbours in 2.545 km²: (0.50796 + 0.17435 + 1) / 3.
        assert_near(enhanced.number("score"), 0.56077, 1e-4);
        misled += usize::from(&decisions(&run, "promrp")[0]["to"] == "n3");
    }
    // ProMRP takes C2 unless C1's beacon is less than about 0.2 s old, as it is one time in five.
    assert!(misled >= 6, "ProMRP took C2 {misled} times");
}

#[test]
fn a_denser_neighbourhood_outweighs_a_little_progress() {
    // n3 is 21 m farther from n1 than n2 is, but it alone has n4 and n5 as neighbours.
    let places = [(0.0, 0.0), (900.0, 0.0), (150.0, -150.0), (130.0, 160.0)];
    let nodes = nodes(places.into_iter().chain([(130.0, 380.0), (140.0, 380.0)]));
    let chosen = first_decision("promrp", "", &nodes);
    assert_eq!([&chosen["to"], &chosen["candidates"], &chosen["mode"]], ["n3", "2", "scored"]);
    assert_near(chosen.number("density_per_km2"), 3.0 / (std::f64::consts::PI * 0.0625), 0.01);
    assert_eq!(&first_decision("promrp", "density_peak = 0", &nodes)["to"], "n2");
}

#[test]
fn available_bandwidth_is_the_idle_estimate_when_quiet_and_falls_with_the_busy_time() {
    let bandwidth_mbps = |load: &str| {
        let tables = chain(4, 20.0) + &flow(0, 1, "size = 512, start = 5, stop = 15") + load;
        let run = simulate(&scenario("promrp", 15, "", &tables));
        let own = decisions(&run, "promrp").into_iter().filter(|row| &row["from"] == "n0");
        let mut estimates: Vec<_> = own.map(|row| row.number("bandwidth_mbps")).collect();
        estimates.sort_by(f64::total_cmp);
        estimates[estimates.len() / 2]
    };
    // 596 bytes last 840 µs and the ACK with SIFS 96 µs; DIFS and the mean backoff take 155.5 µs.
    let idle_mbps = 6.0 * 936.0 / 1091.5;
    // Four beacons and two packets keep the channel busy for 0.25% of each second.
    assert_near(bandwidth_mbps(""), idle_mbps * 0.9975 * 0.9975, 0.02);
    // Another 500 frames of 840 µs, each with an ACK of 64 µs, take 45.2% at both ends.
    let load = flow(2, 3, "size = 512, rate = 500, start = 2");
    assert_near(bandwidth_mbps(&load), idle_mbps * 0.5455 * 0.5455, 0.03);
}

#[test]
fn beacons_lost_to_fading_lower_the_estimate_of_an_idle_link() {
    let mean_mbps = |distance_m: f64, keys: &str| {
        let radio = "[radio]\nmodel = \"urban\"\nfading = \"nakagami\"\nrange = 250\n";
        let tables = chain(2, distance_m) + radio + &flow(0, 1, "start = 20");
        let rows = decisions(&simulate(&scenario("promrp", 200, keys, &tables)), "promrp");
        rows.iter().map(|row| row.number("bandwidth_mbps")).sum::<f64>() / rows.len() as f64
    };
    let (near, far) = (mean_mbps(10.0, ""), mean_mbps(220.0, ""));
    let unscaled = mean_mbps(220.0, "scale_collisions = false");
    assert!(near > 5.0 && unscaled < 0.9 * near && far < unscaled, "{near} {unscaled} {far}");
}

#[test]
fn a_neighbour_that_has_just_come_into_range_is_trusted_only_on_request() {
    // n1 comes within range at 10 s, so at most three of its last ten beacons have been heard.
    let tables = moving(&[[0.0; 4], [450.0, 0.0, -20.0, 0.0]])
        + &flow(0, 1, "size = 512, start = 11.6, stop = 11.7");
    let bandwidth_mbps = |keys| {
        let run = simulate(&scenario("promrp", 12, keys, &tables));
        decisions(&run, "promrp")[0].number("bandwidth_mbps")
    };
    assert!(bandwidth_mbps("") < 0.5);
    assert_near(bandwidth_mbps("distrust_newcomers = false"), 6.0 * 936.0 / 1091.5, 0.02);
}

#[test]
fn the_building_filter_passes_over_a_neighbour_behind_a_wall() {
    let first_hop = |protocol: &str, keys: &str| {
        let workspace = Workspace::new();
        let house = r#"<poly id="house" type="building" shape="90,-9 110,-9 110,9 90,9 90,-9"/>"#;
        workspace.write("city.poly.xml", format!("<additional>{house}</additional>"));
        let tables = nodes([(0.0, 0.0), (600.0, 0.0), (220.0, 0.0), (150.0, 100.0)])
            + "[mobility]\npolygons = [\"city.poly.xml\"]\n[radio]\nmodel = \"disk\"\n"
            + &flow(0, 1, "start = 5, stop = 5.1");
        workspace.simulate(&scenario(protocol, 6, keys, &tables)).hops(protocol)[0]["to"].to_owned()
    };
    assert_eq!(first_hop("3mrp", ""), "n3");
    assert_eq!(first_hop("3mrp", "building_filter = false"), "n2");
    assert_eq!(first_hop("promrp", ""), "n2");
    assert_eq!(first_hop("promrp", "building_filter = true"), "n3");
}

#[test]
fn three_mrp_prefers_a_neighbour_that_drives_towards_the_destination() {
    // At 5 s, n2 is at x = 160 and n3 at x = 100.
    let nodes = moving(&[
        [0.0, 0.0, 0.0, 0.0],
        [900.0, 0.0, 0.0, 0.0],
        [195.0, 0.0, -7.0, 0.0],
        [65.0, 0.0, 7.0, 0.0],
    ]);
    assert_eq!(&first_decision("3mrp", "", &nodes)["to"], "n3");
    assert_eq!(&first_decision("3mrp", "top_speed = 1000", &nodes)["to"], "n2");
}

#[test]
fn a_packet_is_carried_across_a_gap_that_closes_in_time() {
    // n2 comes within range of n1 at 8 s.
    let tables = moving(&[[0.0; 4], [500.0, 0.0, 0.0, 0.0], [90.0, 0.0, 20.0, 0.0]])
        + &flow(0, 1, "start = 5, stop = 5.1");
    for protocol in ALL {
        let packet =
            |keys| simulate(&scenario(protocol, 12, keys, &tables)).packets(protocol).remove(0);
        // The first beacon comes at most 1.5 s later.
        assert_near(packet("").number("delay_ms"), 3750.0, 755.0);
        let late = packet("carry_time = 2");
        assert_eq!([&late["outcome"], &late["end_node"]], ["timeout", "n2"]);
        assert_near(late.number("end_s"), 7.0, 0.01);
        assert_eq!(&packet("carry_time = 0")["outcome"], "no-route");
    }
}

#[test]
fn a_full_carry_buffer_pushes_out_the_oldest_packet() {
    let tables = chain(2, 900.0) + &flow(0, 1, "start = 1, stop = 3");
    let run = simulate(&scenario("3mrp", 9, "carry_packets = 3", &tables));
    let outcomes: Vec<_> =
        run.packets("3mrp").iter().map(|row| row["outcome"].to_owned()).collect();
    assert_eq!(outcomes, ["queue-full", "timeout", "timeout", "timeout"]);
}

#[test]
fn vehicles_that_drive_away_side_by_side_pass_a_packet_round_only_without_the_progress_rule() {
    // By its last beacon, each is nearer to n1 than the other is now.
    let tables = moving(&[[0.0, 5.0, -20.0, 0.0], [900.0, 0.0, 0.0, 0.0], [0.0, -5.0, -20.0, 0.0]])
        + &flow(0, 1, "start = 5, stop = 5.1");
    let packet =
        |keys| simulate(&scenario("promrp", 12, keys, &tables)).packets("promrp").remove(0);
    let guarded = packet("");
    assert_eq!(&guarded["outcome"], "timeout");
    assert!(guarded.number("transmissions") < 40.0, "{guarded:?}");
    for keys in ["progress_only = false", "credit_distance = false"] {
        assert_eq!(&packet(keys)["outcome"], "ttl", "{keys}");
    }
}

#[test]
fn mac_feedback_saves_the_packets_for_a_neighbour_that_has_gone() {
    let tables = nodes([(0.0, 0.0), (480.0, 0.0), (235.0, 0.0), (245.0, 0.0)])
        + "stop = 10\n"
        + &flow(0, 1, "rate = 10, start = 5, stop = 19");
    let losses_and_failures = |keys| {
        let run = simulate(&scenario("promrp", 20, keys, &tables));
        let failed = decisions(&run, "promrp").into_iter().filter(|row| &row["result"] == "failed");
        let summary = run.summary("promrp");
        (summary.number("sent") - summary.number("delivered"), failed.count() as f64)
    };
    assert_eq!(losses_and_failures(""), (0.0, 1.0));
    // Ten a second until 3 s after its last beacon, which came up to 1.5 s before it left.
    let (lost, failed) = losses_and_failures("mac_feedback = false");
    assert_near(lost, 22.5, 8.5);
    assert_eq!(failed, lost);
}

#[test]
fn the_range_filter_avoids_a_neighbour_that_is_predicted_to_have_left() {
    // n2 leaves n0's range at 4.95 s.
    let nodes = moving(&[
        [0.0; 4],
        [900.0, 0.0, 0.0, 0.0],
        [151.0, 0.0, 20.0, 0.0],
        [100.0, 0.0, 0.0, 0.0],
    ]);
    let outcome = |keys| {
        let decision = first_decision("epromrp", keys, &nodes);
        format!("{} {}", &decision["to"], &decision["result"])
    };
    assert_eq!(outcome("range_filter = false"), "n2 failed");
    assert_eq!(outcome(""), "n3 acked");
}

#[test]
fn neighbours_heard_in_a_lucky_fade_do_not_multiply_copies() {
    // A long strip, since copies compound from hop to hop.
    let field = "[mobility]\nmodel = \"random-waypoint\"\nvehicles = 80\nwidth = 2000\nheight = 400\n\
        [radio]\nmodel = \"urban\"\n[[flow]]\ncount = 40\nrate = 0.5\nstart = 4\nstop = 9";
    let gpsr = simulate(&scenario("gpsr", 10, "", field)).summary("gpsr").number("duplicate_ratio");
    for protocol in ALL {
        let [filtered, bare] = ["", "range_filter = false"]
            .map(|keys| simulate(&scenario(protocol, 10, keys, field)).summary(protocol));
        assert!(filtered.number("delivery_ratio") >= 0.9, "{filtered:?}");
        let copies = [filtered, bare].map(|summary| summary.number("duplicate_ratio"));
        assert!(copies[0] < copies[1] / 2.0, "{protocol}: {copies:?}");
        assert!(copies[0] < 1.5 * gpsr, "{protocol}: {copies:?} beside {gpsr}");
    }
}

#[test]
fn beacons_cost_what_their_fields_take() {
    let run = simulate(&format!("duration = 5\nprotocols = {ALL:?}\n{}", chain(2, 100.0)));
    let sizes = ALL
        .map(|protocol| run.summary(protocol))
        .map(|summary| summary.number("control_bytes") / summary.number("control_frames") - 64.0);
    assert_eq!(sizes, [20.0, 28.0, 32.0]);
}

#[test]
fn bad_settings_are_refused_by_name() {
    for (protocol, keys, named) in [
        ("promrp", "density_deviation_per_km2 = 0", "promrp.density_deviation_per_km2"),
        ("epromrp", "distance_onset = nan", "epromrp.distance_onset"),
        ("promrp", "history_intervals = 0", "promrp.history_intervals"),
        ("3mrp", "carry_time = -1", "3mrp.carry_time"),
        ("3mrp", "dynamic_shar = 1", "dynamic_share"),
    ] {
        assert_contains(&refusal(&scenario(protocol, 1, keys, &chain(2, 100.0))), &[named]);
    }
}
