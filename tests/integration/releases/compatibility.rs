//! What an earlier release stored still opens. The files in `format-1/` must never be changed.

use crate::common::*;
use std::path::Path;

fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        std::fs::create_dir_all(to).unwrap();
        from.read_dir()
            .unwrap()
            .flatten()
            .for_each(|entry| copy(&entry.path(), &to.join(entry.file_name())));
    } else {
        std::fs::copy(from, to).unwrap();
    }
}

fn stored() -> Workspace {
    let workspace = Workspace::new();
    copy(&repository_file("tests/format-1"), &workspace.path(""));
    workspace
}

#[track_caller]
fn assert_extends(new: &str, old: &str) {
    assert_eq!(new.lines().count(), old.lines().count());
    new.lines()
        .zip(old.lines())
        .for_each(|(new, old)| assert!(new.starts_with(old), "{new}\n{old}"));
}

#[test]
fn a_stored_scenario_with_every_default_runs_and_columns_keep_their_places() {
    let workspace = stored();
    workspace.expect(0, &["run", "run/scenario.toml", "--out", "again"]);
    for file in [
        "summary.csv",
        "gpsr/packets.csv",
        "gpsr/hops.csv",
        "gpsr/beacons.csv",
        "promrp/decisions.csv",
    ] {
        let header = |folder: &str| {
            workspace.read(&format!("{folder}/{file}")).lines().next().unwrap().to_owned()
        };
        assert_extends(&header("again"), &header("run"));
    }
    let sent = |folder: &str| {
        workspace
            .table(&format!("{folder}/summary.csv"))
            .iter()
            .map(|row| row.number("sent"))
            .collect::<Vec<_>>()
    };
    assert_eq!(sent("again"), sent("run"));
}

#[test]
fn a_stored_run_gives_its_report() {
    let workspace = stored();
    workspace.expect(0, &["report", "run"]);
    assert_contains(&workspace.read("run/report.html"), &["relay-ack", "aodv-gra"]);
}

#[test]
fn export_says_what_a_stored_run_or_sweep_lacks_and_how_to_get_it() {
    for folder in ["run", "sweep"] {
        let (_, message) = stored().expect(2, &["export", folder]);
        assert_contains(&message, &["earlier roadcast", "projection", "scenario.toml --out"]);
    }
}

#[test]
fn a_stored_sweep_merges_to_the_same_tables_and_its_study_still_runs() {
    let workspace = stored();
    let tables = || {
        ["runs.csv", "results.csv", "differences.csv"]
            .map(|name| workspace.read(&format!("sweep/{name}")))
    };
    let old = tables();
    workspace.expect(0, &["report", "sweep"]);
    tables().iter().zip(&old).for_each(|(new, old)| assert_extends(new, old));
    workspace.expect(0, &["sweep", "study.toml", "--out", "sweep", "--force"]);
    assert_eq!(workspace.table("sweep/runs.csv").len() + 1, old[0].lines().count());
}
