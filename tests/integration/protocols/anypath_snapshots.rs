//! `[snapshots]`: SAF and LLA on frozen moments of a run.

use crate::common::*;

const TOP: &str = "protocols = [\"direct\", \"saf\", \"lla\"]\nduration = 6\n";

/// Nakagami fading with m = 3 in free space, for a range of 250 m.
fn delivery(distance_m: f64) -> f64 {
    let x = 3.0 * (distance_m / 250.0).powi(2);
    (-x).exp() * (1.0 + x + x * x / 2.0)
}

/// At 2 s, three nodes stand in a row 200 m apart, and the middle one moves at `speed_mps`.
fn row(speed_mps: f64, keys: &str) -> Run {
    simulate(&format!(
        "{TOP}[snapshots]\nstart = 2\n{keys}\n{}[[node]]\nid = \"middle\"\nx = 200\ny = {:?}\n\
         vy = {speed_mps:?}",
        chain(2, 400.0),
        -2.0 * speed_mps
    ))
}

#[test]
fn a_row_of_three_gives_the_metrics_worked_out_by_hand() {
    let run = row(4.0, "");
    // Four of the six pairs are one hop apart, and two are two hops apart.
    let hops = 8.0 / 6.0;
    let expected = [
        ("connected_ratio", 1.0),
        ("priced_ratio", 1.0),
        ("path_cost", hops / (delivery(200.0) * 0.75)),
        ("stability_least", 0.75),
        ("stability_mean", 0.75),
        ("stability_end_to_end", (4.0 * 0.75 + 2.0 * 0.75 * 0.75) / 6.0),
        ("hops", hops),
        ("delay_ms", hops * 2.74),
    ];
    for protocol in ["saf", "lla"] {
        let rows = run.workspace.table(&format!("out/{protocol}/snapshots.csv"));
        assert_eq!((rows.len(), &rows[0]["time_s"], &rows[0]["nodes"]), (1, "2", "3"));
        for (column, value) in expected {
            assert_near(rows[0].number(column), value, 1e-6);
            assert_near(run.summary(protocol).number(&format!("snapshot_{column}")), value, 1e-6);
        }
    }
    assert_eq!(&run.summary("direct")["snapshot_hops"], "");
}

#[test]
fn pairs_that_need_a_link_without_stability_are_counted_but_not_averaged() {
    let run = row(20.0, "");
    for (protocol, connected) in [("saf", "1"), ("lla", "0")] {
        let summary = run.summary(protocol);
        let columns = ["connected_ratio", "compared_ratio", "priced_ratio", "path_cost", "hops"];
        let found = columns.map(|column| &summary[&format!("snapshot_{column}")]);
        assert_eq!(found, [connected, "0", "0", "", ""]);
    }
    let floored = row(20.0, "stability_floor = 0.01").summary("saf");
    assert_near(floored.number("snapshot_path_cost"), 8.0 / 6.0 / (delivery(200.0) * 0.01), 1e-5);
}

#[test]
fn stability_comes_from_the_movement_before_the_snapshot() {
    let workspace = Workspace::new();
    let steps = [0, 4, 12, 24, 24, 24, 24].into_iter().enumerate().map(|(time, x)| {
        format!(
            "<timestep time=\"{time}\"><vehicle id=\"v\" x=\"{x}\" y=\"9\" speed=\"0\"/></timestep>"
        )
    });
    workspace.write("t.xml", format!("<fcd-export>{}</fcd-export>", steps.collect::<String>()));
    let run = workspace.simulate(&format!(
        "{TOP}[mobility]\ntrace = \"t.xml\"\n[snapshots]\ninterval = 0.5\n{}",
        chain(1, 0.0)
    ));
    let rows = run.workspace.table("out/lla/snapshots.csv");
    let moved_m = rows.iter().map(|row| 16.0 * (1.0 - row.number("stability_mean")));
    assert_eq!(moved_m.collect::<Vec<_>>(), [4.0, 6.0, 8.0, 10.0, 12.0, 6.0, 0.0, 0.0, 0.0, 0.0]);
    assert_near(run.summary("lla").number("snapshot_stability_mean"), 1.0 - 4.6 / 16.0, 1e-6);
}

#[test]
fn observing_changes_nothing_and_lla_is_never_dearer_by_its_own_cost() {
    let scenario = format!(
        "{TOP}[mobility]\nmodel = \"random-waypoint\"\nvehicles = 30\nwidth = 700\nheight = 700\n\
         [[flow]]\ncount = 3\nstart = 3\n"
    );
    let (plain, observed) =
        (simulate(&scenario), simulate(&(scenario + "[snapshots]\ninterval = 1")));
    assert_eq!(plain.hops("lla"), observed.hops("lla"));
    assert_eq!(&plain.summary("lla")["snapshot_path_cost"], "");
    let [saf, lla] =
        ["saf", "lla"].map(|name| observed.workspace.table(&format!("out/{name}/snapshots.csv")));
    assert_eq!(saf.len(), 5);
    assert!(
        saf.iter().zip(lla).all(|(saf, lla)| lla.number("path_cost") < saf.number("path_cost"))
    );
}

#[test]
fn snapshots_that_cannot_be_taken_are_refused() {
    for (top, keys, count, message) in [
        (TOP, "interval = 0", 2, "`snapshots.interval` must be between"),
        (TOP, "start = 0.5", 2, "`snapshots.start` must be between 1 and"),
        (TOP, "start = 6", 2, "must be before the run ends"),
        ("duration = 6\n", "", 2, "needs \"saf\" or \"lla\""),
        (TOP, "", 2001, "at most 2000 nodes, but there are 2001"),
    ] {
        let scenario = format!("{top}[snapshots]\n{keys}\n{}", chain(count, 300.0));
        assert_contains(&refusal(&scenario), &[message]);
    }
}
