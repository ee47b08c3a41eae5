//! The beacons' metrics, where geometry or a formula gives their values.

use crate::common::*;

const DIRECT: &str = "protocols = [\"direct\"]\n";

fn assert_causes_add_up(summary: &Row) {
    let fates = ["heard", "too_weak", "interference", "half_duplex", "dropped"];
    let shares = fates.map(|fate| summary.number(&format!("beacon_{fate}_ratio")));
    assert_near(shares.iter().sum(), 1.0, 1e-5);
}

#[test]
fn without_loss_the_gap_is_the_period_and_the_age_half_of_it_and_the_airtime() {
    let summary =
        simulate(&format!("{DIRECT}[beacon]\nrate = 4\n{}", chain(3, 240.0))).summary("direct");
    assert_eq!(&summary["beacon_gap_p95_ms"], "250");
    assert_near(summary.number("beacon_age_mean_ms"), 125.0 + 0.496, 0.2);
    assert_near(summary.number("beacon_rate_hz"), 4.0, 0.02);
    let exact = ["beacon_silent_ratio", "beacon_heard_ratio", "beacon_range_90_m"];
    assert_eq!(exact.map(|column| &summary[column]), ["0", "1", "250"]);
}

#[test]
fn at_the_range_fading_loses_what_the_normal_distribution_says() {
    // The mean power at 250 m is the sensitivity, so every second beacon arrives.
    let radio = "[radio]\nrange = 250\nfading = \"log-normal\"\n";
    let summary =
        simulate(&format!("duration = 500\n{DIRECT}{radio}[beacon]\n{}", chain(2, 250.0)))
            .summary("direct");
    assert_near(summary.number("beacon_too_weak_ratio"), 0.5, 0.02);
    // 1/2⁴ > 0.05 > 1/2⁵, and the age is (1/p − 1/2) periods.
    assert_eq!(&summary["beacon_gap_p95_ms"], "500");
    assert_near(summary.number("beacon_age_mean_ms"), 150.5, 8.0);
    assert_causes_add_up(&summary);
}

#[test]
fn the_range_for_90_percent_is_1_28_deviations_inside_the_mean_range() {
    // Beacons are rare, so that no two hidden senders share a phase and keep colliding.
    let run = simulate(&format!(
        "duration = 2000\n{DIRECT}[mobility]\nmodel = \"highway\"\nvehicles = 10\nlength = 1000\n\
         [radio]\nrange = 400\nfading = \"log-normal\"\n[beacon]\nsize = 1\nrate = 1\nmargin = 0"
    ));
    assert_eq!(&run.summary("direct")["beacon_interference_ratio"], "0");
    let expected_m = 400.0 * 10f64.powf(-1.2816 * 4.0 / 25.0);
    assert_near(run.summary("direct").number("beacon_range_90_m"), expected_m, 8.0);
}

#[test]
fn pairs_that_never_hear_each_other_are_not_left_out() {
    // Two of the six pairs are out of range.
    let scenario = format!("duration = 20\n{DIRECT}[beacon]\nwithin = 400\n{}", chain(3, 200.0));
    let summary = simulate(&scenario).summary("direct");
    assert_near(summary.number("beacon_gap_p95_ms"), 20_000.0, 100.0);
    assert_near(summary.number("beacon_age_mean_ms"), (4.0 * 50.0 + 2.0 * 10_000.0) / 6.0, 20.0);
    assert_near(summary.number("beacon_silent_ratio"), 2.0 / 6.0 * 0.95, 0.002);
    assert_near(summary.number("beacon_too_weak_ratio"), 2.0 / 6.0, 0.002);
}

#[test]
fn beacons_that_never_leave_the_queue_are_lost_and_those_that_do_are_old() {
    // Each takes 3 ms, so a third of them go, ever later. The queue never fills.
    let run = simulate(&format!(
        "duration = 2\n{DIRECT}[mac]\nqueue = 9999\n[beacon]\nrate = 500\nsize = 2100\n{}",
        chain(2, 10.0)
    ));
    let summary = run.summary("direct");
    let gone = summary.number("beacons_sent") / 2000.0;
    assert_near(gone, 0.35, 0.03);
    assert_near(summary.number("beacon_dropped_ratio"), 1.0 - gone, 0.005);
    assert_near(summary.number("beacon_age_mean_ms"), 1000.0 * (1.0 - gone), 30.0);
    assert!(summary.number("beacon_half_duplex_ratio") > 0.005);
    assert_causes_add_up(&summary);
    assert_contains(&run.stderr, &["never left"]);
    assert_contains(&run.workspace.read("out/report.html"), &["never went on the air"]);
    assert_contains(
        &run.workspace.read("out/plots/beacon-losses.svg"),
        &["dropped", "half duplex"],
    );
}

#[test]
fn the_ends_of_a_highway_and_the_warm_up_do_not_count() {
    let summary = |keys: &str| {
        let road = "[mobility]\nmodel = \"highway\"\nlength = 1500\nvehicles = 30\nmax_speed = 0\nspacing = \"even\"";
        let run = simulate(&format!(
            "duration = 4\n{DIRECT}{road}\n[radio]\nrange = 260\n[beacon]\n{keys}"
        ));
        let bins = run.workspace.table("out/direct/beacons.csv");
        let pairs: f64 = bins.iter().map(|bin| bin.number("pairs")).sum();
        (pairs, run.summary("direct").number("beacon_busy_ratio"))
    };
    // Ten senders in the middle third, each with ten others in range.
    let (pairs, busy_ratio) = summary("warmup = 1\nmax_distance = 260");
    assert_eq!(pairs, 30.0 * 10.0 * 10.0);
    assert_near(busy_ratio, 11.0 * 10.0 * 496e-6, 0.003);
    let (all_pairs, with_the_ends) = summary("margin = 0\nmax_distance = 260");
    assert_near(all_pairs, 40.0 * (30.0 * 10.0 - 30.0), 10.0);
    assert!(with_the_ends < busy_ratio - 0.003);
}

#[test]
fn a_sweep_adds_up_its_seeds_counts_and_spares_a_users_file() {
    let workspace = Workspace::new();
    let road = "[mobility]\nmodel = \"highway\"\nlength = 900\n[radio]\nrange = 200";
    workspace
        .write("road.toml", format!("duration = 1\n{DIRECT}{road}\n[beacon]\ndistance_bin = 100"));
    workspace.write(
        "study.toml",
        "scenario = \"road.toml\"\nseeds = 3\n[vary]\n\"mobility.per_km\" = [30, 90]",
    );
    workspace.expect(0, &["sweep", "study.toml", "--out", "out"]);
    let merged = workspace.table("out/beacons.csv");
    assert_eq!(merged.len(), 2 * 4);
    for (row, bin) in merged.iter().zip((0..4).cycle()) {
        let folder = format!("out/runs/mobility.per_km={}", &row["mobility.per_km"]);
        let sum = |column| -> f64 {
            let of = |seed| workspace.table(&format!("{folder}/seed-{seed}/direct/beacons.csv"));
            (1..=3).map(|seed| of(seed)[bin].number(column)).sum()
        };
        assert_eq!(row.number("lost_interference"), sum("lost_interference"));
        assert_near(row.number("reception_ratio"), sum("received") / sum("pairs"), 1e-6);
    }
    let plot = workspace.read("out/plots/beacons_by_distance-1.svg");
    assert_contains(&plot, &["mobility.per_km = 30", "mobility.per_km = 90"]);
    assert_contains(&workspace.read("out/report.html"), &["Beacon reception by distance"]);
    let unequal =
        ["sweep", "road.toml", "--vary", "radio.range=100,200", "--seeds", "1", "--out", "more"];
    assert_contains(&workspace.expect(0, &unequal).1, &["100 m at one point", "beacon.within"]);
    workspace.write("out/beacons.csv", "mine");
    assert_contains(&workspace.expect(2, &["report", "out"]).1, &["beacons.csv", "in the way"]);
    assert_eq!(workspace.read("out/beacons.csv"), "mine");
}

#[test]
fn keys_that_would_leave_nothing_to_count_are_refused() {
    let highway = "duration = 5\n[mobility]\nmodel = \"highway\"\n[beacon]\n";
    assert_contains(&refusal(&format!("{highway}margin = 1000")), &["beacon.margin", "half"]);
    assert_contains(&refusal(&format!("{highway}warmup = 5")), &["beacon.warmup", "duration"]);
    let fixed = format!("[beacon]\nmargin = 10\n{}", chain(2, 9.0));
    assert_contains(&refusal(&fixed), &["beacon.margin", "highway"]);
}

/// Sepulcre et al., "Analytical Models of the Performance of IEEE 802.11p Vehicle to Vehicle
/// Communications": their simulation of 60 vehicles per km with 500 bytes at 25 Hz.
#[test]
fn a_busy_highway_gives_the_published_reception_of_802_11p() {
    let workspace = Workspace::new();
    let scenario = repository_file("sumo-configs/validation/dot11p-highway.toml");
    let keys = ["beacon.size=489", "duration=2", "output.report=false"];
    let mut arguments = vec!["sweep", scenario.to_str().unwrap(), "--seeds", "4", "--out", "out"];
    arguments.extend(["--vary", "beacon.rate=25"]);
    arguments.extend(keys.iter().flat_map(|key| ["--set", key]));
    workspace.expect(0, &arguments);
    let bins = workspace.table("out/beacons.csv");
    for (distance_m, published) in [(100, 0.777), (200, 0.421), (300, 0.096)] {
        let around = &bins[2 * distance_m / 25 - 1..][..2];
        let sum = |column| around.iter().map(|bin| bin.number(column)).sum::<f64>();
        assert_near(sum("received") / sum("pairs"), published, 0.035);
    }
}

#[test]
fn a_short_run_gives_the_rate_that_was_set() {
    let run = simulate(&format!("duration = 1\n{DIRECT}[beacon]\n{}", chain(10, 500.0)));
    assert_near(run.summary("direct").number("beacon_rate_hz"), 10.0, 0.11);
}

#[test]
fn the_faded_curve_loses_its_share_and_refuses_fading_on_top() {
    // At the range, the SINR is 7.78 dB: an Eb/N0 of 10 dB at 6 Mbit/s.
    let radio = "[radio]\nrange = 250\nnoise_dbm = -92.78\nerror_model = \"faded-curve\"\n";
    let scenario =
        |more| format!("duration = 300\n{DIRECT}{radio}{more}\n[beacon]\n{}", chain(2, 250.0));
    let summary = simulate(&scenario("fading = \"none\"")).summary("direct");
    assert_near(summary.number("beacon_heard_ratio"), 0.6, 0.02);
    assert_contains(&refusal(&scenario("")), &["radio.error_model", "fading"]);
}
