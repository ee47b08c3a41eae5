//! `roadcast fit`, on decisions drawn from known curves and on real runs.

use crate::common::*;
use rand::{RngExt, SeedableRng};

/// Distance, density, bandwidth, and then `mode`, `result` and the packet's `outcome`.
type Decision = ([f64; 3], [&'static str; 3]);

/// Leaves a run in `folder` that made one decision for each packet.
fn write_run(
    workspace: &Workspace,
    folder: &str,
    status: &str,
    decisions: impl IntoIterator<Item = Decision>,
) {
    let mut packets = "packet,outcome\n".to_owned();
    let mut rows = "packet,mode,distance_m,density_per_km2,bandwidth_mbps,result\n".to_owned();
    for (id, ([distance, density, bandwidth], [mode, result, outcome])) in (0..).zip(decisions) {
        packets += &format!("{id},{outcome}\n");
        rows += &format!("{id},{mode},{distance:.2},{density:.2},{bandwidth:.4},{result}\n");
    }
    let manifest =
        format!(r#"{{"format_version": 1, "status": "{status}", "protocols": ["promrp"]}}"#);
    workspace.write(&format!("{folder}/run.json"), manifest);
    workspace.write(&format!("{folder}/promrp/packets.csv"), packets);
    workspace.write(&format!("{folder}/promrp/decisions.csv"), rows);
}

/// A run of random decisions. `chances` gives that of the hop, and that of delivery after it.
fn drawn(seed: u64, count: usize, chances: impl Fn([f64; 3]) -> (f64, f64)) -> Workspace {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let decision = |_| {
        let metrics = [1500.0, 300.0, 6.0].map(|most| random.random_range(0.0..most));
        let (hop, delivery) = chances(metrics);
        let result = if random.random_bool(hop) { "acked" } else { "failed" };
        let outcome = if random.random_bool(delivery) { "delivered" } else { "timeout" };
        (metrics, ["scored", result, outcome])
    };
    let workspace = Workspace::new();
    write_run(&workspace, "out", "complete", (0..count).map(decision));
    workspace
}

/// Fits, and checks that the `[promrp]` table has exactly these keys, each within its tolerance.
fn assert_recovers(workspace: &Workspace, expected: &[(&str, f64, f64)]) -> String {
    let (report, _) = workspace.expect(0, &["fit", "out"]);
    let tables: toml::Table = workspace.read("out/fit/curves.toml").parse().unwrap();
    assert_eq!(tables["promrp"], tables["epromrp"]);
    assert_eq!(tables["promrp"].as_table().unwrap().len(), expected.len(), "{tables}");
    for &(key, value, tolerance) in expected {
        assert_near(tables["promrp"][key].as_float().unwrap(), value, tolerance);
    }
    report
}

fn bell(x: f64, mean: f64, deviation: f64) -> f64 {
    (-(x - mean).powi(2) / (2.0 * deviation * deviation)).exp()
}

#[test]
fn a_known_distance_curve_is_recovered_and_no_other_is_invented() {
    for (decay, onset) in [(0.00139, 200.0), (0.004, 600.0), (0.001, -400.0)] {
        let chance = |distance: f64| (-decay * (distance - onset)).exp().min(1.0);
        let report = assert_recovers(
            &drawn(1, 60_000, |[distance, ..]| (1.0, chance(distance))),
            &[("distance_decay_per_m", decay, 0.05 * decay), ("distance_onset", onset, 30.0)],
        );
        assert_contains(&report, &["density: the data do not support", "60000 and 0"]);
    }
}

#[test]
fn a_known_density_curve_is_recovered() {
    let report = assert_recovers(
        &drawn(2, 60_000, |[_, density, _]| (1.0, 0.8 * bell(density, 175.0, 93.0))),
        &[
            ("density_mean_per_km2", 175.0, 3.0),
            ("density_deviation_per_km2", 93.0, 3.0),
            ("density_peak", 0.8, 0.015),
        ],
    );
    assert!(!report.contains("flank"), "{report}");
}

#[test]
fn a_known_bandwidth_curve_is_recovered() {
    for (beta0, beta1) in [(3.0, -1.5), (12.0, -8.6707)] {
        let chance = |bandwidth: f64| 1.0 / (1.0 + (beta0 + beta1 * bandwidth).exp());
        assert_recovers(
            &drawn(3, 60_000, |[.., bandwidth]| (chance(bandwidth), 1.0)),
            &[
                ("bandwidth_beta0", beta0, 0.1 * beta0),
                ("bandwidth_beta1_per_mbps", beta1, -0.1 * beta1),
            ],
        );
    }
}

#[test]
fn a_peak_beyond_the_densities_seen_is_called_no_finding() {
    let workspace = drawn(4, 20_000, |[_, density, _]| (1.0, bell(density, 450.0, 200.0)));
    assert_contains(&workspace.expect(0, &["fit", "out"]).0, &["the peak lies outside"]);
    assert_contains(&workspace.read("out/fit/curves.toml"), &["the peak lies outside"]);
}

#[test]
fn data_that_only_level_off_have_no_peak() {
    let rising = |density: f64| 0.9 * (1.0 - (-density / 60.0).exp());
    for seed in 0..6 {
        let is_mirrored = seed % 2 == 1;
        let chance = |density| rising(if is_mirrored { 300.0 - density } else { density });
        let workspace =
            drawn(seed, 5000 << (seed / 2 * 2), |[_, density, _]| (1.0, chance(density)));
        assert_contains(&workspace.expect(0, &["fit", "out"]).0, &["no significant turn"]);
        let tables: toml::Table = workspace.read("out/fit/curves.toml").parse().unwrap();
        let peak = tables["promrp"]["density_mean_per_km2"].as_float().unwrap();
        assert!(if is_mirrored { peak < 5.0 } else { peak > 295.0 }, "{peak}");
    }
}

#[test]
fn noise_and_trends_of_the_wrong_sign_give_no_curves() {
    let noise = (0..8).map(|seed| drawn(seed, 700 << (seed % 4), |_| (0.8, 0.7)));
    let reversed = drawn(9, 9000, |[distance, _, mbps]| (1.0 - mbps / 6.0, distance / 1500.0));
    for workspace in noise.chain([reversed]) {
        workspace.write("out/fit/curves.toml", "from an earlier fit");
        let (_, error) = workspace.expect(1, &["fit", "out", "--force"]);
        assert_contains(&error, &["support none of the three curves"]);
        assert!(!workspace.path("out/fit/curves.toml").exists());
        assert!(workspace.table("out/fit/bins.csv").iter().all(|bin| bin["fitted"].is_empty()));
    }
}

#[test]
fn a_forced_fit_that_cannot_be_written_leaves_the_old_one() {
    let workspace = drawn(1, 9000, |[distance, ..]| (0.8, (-distance / 700.0).exp()));
    workspace.expect(0, &["fit", "out"]);
    let old = workspace.files_in("out/fit");
    assert_contains(&workspace.fill_disk(1, &["fit", "out", "--force"]), &["bins.csv"]);
    assert!(old.contains_key("curves.toml") && workspace.files_in("out/fit") == old);
}

#[test]
fn decisions_are_joined_with_outcomes_and_binned_as_in_the_paper() {
    let workspace = Workspace::new();
    // The paper's example: 0.1, 0.12 and 0.05 Mb/s with the outcomes 0, 1 and 0 give a third.
    let first = [
        ([100.0, 0.0, 0.1], ["scored", "failed", "delivered"]),
        ([60.0, 10.0, 0.12], ["carried", "acked", "delivered"]),
        ([80.0, 5.0, 0.05], ["scored", "failed", "retry-limit"]),
    ];
    let second = [
        ([100.01, 5.0, 0.6], ["scored", "acked", "timeout"]),
        ([0.0, 5.0, 0.5], ["direct", "acked", "delivered"]),
        ([70.0, 5.0, 0.5], ["scored", "acked", "in-flight"]),
        ([70.0, 5.0, 0.5], ["scored", "withdrawn", "delivered"]),
    ];
    write_run(&workspace, "sweep/runs/a", "complete", first);
    write_run(&workspace, "sweep/runs/b/seed-1", "complete", second);
    write_run(&workspace, "sweep/runs/killed", "running", first);
    let (report, warnings) = workspace.expect(1, &["fit", "sweep"]);
    assert_contains(&report, &["Runs used: 2", "it takes 5 bins"]);
    assert_contains(&warnings, &["not complete: 1"]);
    let bins = workspace.table("sweep/fit/bins.csv");
    let columns = ["metric", "from", "to", "samples", "probability"];
    let bins: Vec<_> = bins.iter().map(|bin| columns.map(|name| &bin[name]).join(" ")).collect();
    let expected = [
        "distance 50 100 3 0.333333",
        "distance 100 150 1 0",
        "density 0 10 4 0.25",
        "bandwidth 0 0.2 3 0.333333",
        "bandwidth 0.4 0.6 3 1",
    ];
    assert_eq!(bins, expected);
}

#[test]
fn the_tables_fitted_to_a_real_run_are_accepted_and_change_the_choices() {
    let strip = "duration = 30\nprotocols = [\"promrp\", \"epromrp\"]\n\
        [mobility]\nmodel = \"random-waypoint\"\nvehicles = 60\nwidth = 2500\nheight = 300\n\
        [[flow]]\ncount = 150\nrate = 0.3\nstart = 4\n";
    // With no second chance at any hop, delivery must fall with distance.
    let unaided = "mac_feedback = false\ncarry_time = 0\n";
    let scenario = format!("{strip}[promrp]\n{unaided}[epromrp]\n{unaided}");
    let run = simulate(&scenario);
    let (report, _) = run.workspace.expect(0, &["fit", "out"]);
    let tables = run.workspace.read("out/fit/curves.toml");
    assert_contains(&tables, &["distance_decay_per_m"]);
    let (published, fitted) = (simulate(strip), simulate(&format!("{strip}{tables}")));
    for protocol in ["promrp", "epromrp"] {
        assert!(fitted.hops(protocol) != published.hops(protocol), "{protocol}");
    }

    assert_contains(&run.workspace.expect(2, &["fit", "out"]).1, &["--force"]);
    assert_eq!(run.workspace.expect(0, &["fit", "out", "--force"]).0, report);

    let packed = simulate(&format!("{scenario}[output]\ntraces = \"gzip\""));
    assert!(packed.workspace.path("out/promrp/decisions.csv.gz").exists());
    assert_eq!(packed.workspace.expect(0, &["fit", "out"]).0, report);
}

#[test]
fn a_folder_without_usable_decisions_is_refused_with_the_cause() {
    let tables = chain(3, 200.0) + &flow(0, 2, "start = 3");
    for top in ["protocols = [\"gpsr\"]", "protocols = [\"promrp\"]\n[output]\ntraces = \"none\""] {
        let run = simulate(&format!("duration = 5\n{top}\n{tables}"));
        assert_contains(&run.workspace.expect(2, &["fit", "out"]).1, &["no decisions.csv"]);
        assert!(!run.workspace.path("out/fit").exists());
    }
    let workspace = drawn(0, 3, |_| (1.0, 1.0));
    write_run(&workspace, "failed", "failed", []);
    workspace.write("empty/notes.txt", "").write("out/promrp/packets.csv", "packet,outcome\n");
    for (arguments, cause) in [
        ("absent", "cannot read the folder absent"),
        ("empty", "no run.json"),
        ("failed", "no complete run"),
        ("out", "decisions.csv, line 2: packet 0 is not in packets.csv"),
        ("out --protocol 3mrp", "no decisions.csv of 3mrp"),
        ("out --density-bin 0", "--density-bin"),
    ] {
        let arguments: Vec<_> = ["fit"].into_iter().chain(arguments.split(' ')).collect();
        assert_contains(&workspace.expect(2, &arguments).1, &[cause]);
    }
}
