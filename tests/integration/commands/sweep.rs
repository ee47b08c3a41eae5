//! Sweeps: the same bytes however the work is divided, nothing lost, and honest statistics.

use crate::common::*;
use std::process::{Command, Stdio};

const TABLES: [&str; 3] = ["runs.csv", "results.csv", "differences.csv"];

/// 3 densities × 5 seeds × 4 protocols in a live SUMO.
fn city_study() -> Workspace {
    let workspace = Workspace::new();
    workspace.write(
        "city.osm.pbf",
        std::fs::read(repository_file("osm-maps/helsinki.osm.pbf")).unwrap(),
    );
    workspace.write(
        "city.toml",
        "duration = 10\nprotocols = [\"gpsr\", \"direct\", \"flood\", \"cbf\"]\n\
         [mobility]\nosm = \"city.osm.pbf\"\n[radio]\nmodel = \"disk\"",
    );
    workspace.write(
        "study.toml",
        "scenario = \"city.toml\"\nseeds = 5\n[vary]\n\"mobility.density\" = [20, 30, 40]",
    );
    workspace
}

/// A study without SUMO, with `study` after its `scenario` line.
fn waypoint_study(study: &str) -> Workspace {
    let workspace = Workspace::new();
    let scenario = "duration = 10\nprotocols = [\"direct\", \"gpsr\"]\n[mobility]\nmodel = \"random-waypoint\"\nvehicles = 30";
    workspace
        .write("field.toml", scenario)
        .write("study.toml", format!("scenario = \"field.toml\"\n{study}"));
    workspace
}

fn sweep(workspace: &Workspace, code: i32, out: &str, flags: &[&str]) -> (String, String) {
    workspace.expect(code, &[&["sweep", "study.toml", "--out", out], flags].concat())
}

fn tables(workspace: &Workspace, out: &str) -> [String; 3] {
    TABLES.map(|name| workspace.read(&format!("{out}/{name}")))
}

fn finished_runs(workspace: &Workspace, out: &str) -> Vec<std::path::PathBuf> {
    let points = workspace.path(out).join("runs").read_dir().into_iter().flatten().flatten();
    points
        .flat_map(|point| point.path().read_dir().unwrap())
        .map(|run| run.unwrap().path())
        .collect()
}

#[test]
fn one_job_two_jobs_three_shards_and_a_resumed_sweep_give_the_same_bytes() {
    let workspace = city_study();
    sweep(&workspace, 0, "one", &["--jobs", "1"]);
    let expected = tables(&workspace, "one");
    assert_eq!(
        expected.each_ref().map(|table| table.lines().count() - 1),
        [3 * 5 * 4, 3 * 4, 3 * 6]
    );

    sweep(&workspace, 0, "two", &["--jobs", "2"]);
    assert_eq!(tables(&workspace, "two"), expected);

    for shard in ["2/3", "0/3"] {
        sweep(&workspace, 0, "shards", &["--shard", shard]);
    }
    assert_contains(&workspace.expect(1, &["report", "shards"]).1, &["not run yet", "5 runs"]);
    sweep(&workspace, 0, "shards", &["--shard", "1/3"]);
    workspace.expect(0, &["report", "shards"]);
    assert_eq!(tables(&workspace, "shards"), expected);

    let mut command = workspace.command(&["sweep", "study.toml", "--out", "killed", "--jobs", "1"]);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until("three runs are done", || finished_runs(&workspace, "killed").len() >= 3);
    child.kill().unwrap();
    child.wait().unwrap();
    let survivors = finished_runs(&workspace, "killed");
    assert!(survivors.len() < 15 && !workspace.path("killed/results.csv").exists());
    for run in &survivors {
        assert_contains(&std::fs::read_to_string(run.join("run.json")).unwrap(), &["\"complete\""]);
    }
    let (_, progress) = sweep(&workspace, 0, "killed", &[]);
    assert_contains(
        &progress,
        &[&format!("{} runs to do, {} already done", 15 - survivors.len(), survivors.len())],
    );
    assert_eq!(tables(&workspace, "killed"), expected);
}

#[test]
#[ignore = "needs Slurm and munge"]
fn slurm_gives_the_same_bytes_and_gets_the_users_options() {
    let workspace = city_study();
    sweep(&workspace, 0, "local", &[]);
    let out = "a $(b) 'c' 100%";
    // The jobs see no variable of ours, and start in another folder.
    let script = "\"$0\" sweep study.toml --out \"$1\" --set mobility.osm=city.osm.pbf --slurm --tasks 4 \
                  --throttle 1 -- --partition=other --export=NONE --chdir=/ -c2 \
                  && squeue --noheader --format='%P %j %c %K' \
                  && timeout 600 sh -c 'while squeue --noheader | grep -q .; do sleep 0.5; done'";
    let mut command = Command::new(repository_file("scripts/with-slurm"));
    command
        .args(["sh", "-c", script, env!("CARGO_BIN_EXE_roadcast"), out])
        .current_dir(workspace.path(""));
    // Under another path, so that a job which looked for SUMO by itself would be noticed.
    let sumo = roadcast::traci::Installation::find(None).unwrap().program("sumo").unwrap();
    let (folder, calls) = (workspace.path("bin"), workspace.path("calls"));
    let wrapper =
        format!("#!/bin/sh\necho $SLURM_ARRAY_TASK_ID >> {calls:?}\nexec {sumo:?} \"$@\"");
    workspace.write("bin/sumo", wrapper);
    assert!(Command::new("chmod").arg("+x").arg(folder.join("sumo")).status().unwrap().success());
    let home = roadcast::traci::Installation::find(None).unwrap().home().to_owned();
    command.env("SUMO_HOME", home).env("ROADCAST_SUMO", "bin/sumo");
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_contains(
        &String::from_utf8_lossy(&output.stdout),
        &["4 tasks", "other roadcast-shard 2", "-3%1", "other roadcast-merge"],
    );
    assert_eq!(tables(&workspace, out), tables(&workspace, "local"));
    assert_contains(&workspace.read("calls"), &["0\n", "3\n"]);
    assert_contains(&workspace.read(&format!("{out}/slurm/shard-3.log")), &["This shard is done"]);
}

#[test]
fn one_sumo_feeds_every_radio_setting_and_gives_what_a_single_run_gives() {
    let workspace = city_study();
    let flags = [
        "--seeds",
        "2",
        "--vary",
        "mobility.density=30",
        "--vary",
        "radio.range=150,300",
        "--vary",
        "mobility.equipped=0.5,1",
    ];
    sweep(&workspace, 0, "out", &flags);
    let runs = finished_runs(&workspace, "out");
    assert_eq!(
        (runs.len(), runs.iter().filter(|run| run.join("sumo.log").exists()).count()),
        (8, 2)
    );

    workspace.expect(
        0,
        &[
            "run",
            "city.toml",
            "--out",
            "single",
            "--seed",
            "2",
            "--density",
            "30",
            "--set",
            "radio.range=300",
        ],
    );
    let swept = "out/runs/mobility.density=30+radio.range=300+mobility.equipped=1/seed-2";
    for file in ["summary.csv", "gpsr/packets.csv"] {
        assert_eq!(
            workspace.read(&format!("{swept}/{file}")),
            workspace.read(&format!("single/{file}"))
        );
    }
}

#[test]
fn intervals_are_student_t_and_differences_are_paired() {
    let workspace = waypoint_study("seeds = 5");
    sweep(&workspace, 0, "out", &[]);
    let runs = workspace.table("out/runs.csv");
    let of = |protocol| {
        runs.iter()
            .filter(move |run| &run["protocol"] == protocol)
            .map(|run| run.number("delivery_ratio"))
    };
    let gpsr = &workspace.table("out/results.csv")[1];
    assert_eq!(
        [&gpsr["baseline"], &gpsr["runs"], &gpsr["beacon_reception_ratio"]],
        ["direct", "5", ""]
    );
    let differences = of("gpsr").zip(of("direct")).map(|(own, other)| own - other).collect();
    for (column, values) in
        [("delivery_ratio", of("gpsr").collect::<Vec<_>>()), ("delivery_ratio_diff", differences)]
    {
        let mean = values.iter().sum::<f64>() / 5.0;
        let deviation =
            (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 4.0).sqrt();
        assert!(deviation > 0.0);
        assert_near(gpsr.number(column), mean, 1e-6);
        // The tabulated 97.5% quantile for four degrees of freedom.
        assert_near(
            gpsr.number(&format!("{column}_ci95")),
            2.776445 * deviation / 5f64.sqrt(),
            2e-6,
        );
    }
}

#[test]
fn a_changed_scenario_input_file_or_program_is_noticed_and_redone_only_with_force() {
    let trace = |x: u32| {
        format!(
            "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ {x}\n$node_(1) set Y_ 0\n"
        )
    };
    let scenario =
        "duration = 5\nprotocols = [\"direct\"]\n[mobility]\ntrace = \"two.ns2\"\n[[flow]]\n";
    let workspace = waypoint_study("seeds = 2");
    workspace.write("field.toml", scenario).write("two.ns2", trace(100));
    sweep(&workspace, 0, "out", &[]);
    assert_contains(
        &sweep(&workspace, 0, "out", &["--seeds", "3"]).1,
        &["1 runs to do, 2 already done"],
    );

    assert_contains(
        &sweep(&workspace, 2, "out", &["--set", "flow.size=100"]).1,
        &["the scenario has changed", "--force"],
    );
    workspace.write("two.ns2", trace(900));
    assert_contains(&sweep(&workspace, 2, "out", &[]).1, &["an input file has changed"]);
    assert_eq!(&workspace.table("out/results.csv")[0]["delivery_ratio"], "1");
    sweep(&workspace, 0, "out", &["--force"]);
    assert_eq!(&workspace.table("out/results.csv")[0]["delivery_ratio"], "0");

    let inputs = "out/runs/base/seed-1/inputs.json";
    workspace.write(inputs, workspace.read(inputs).replace(env!("CARGO_PKG_VERSION"), "0.0.1"));
    assert_contains(&sweep(&workspace, 2, "out", &[]).1, &["the roadcast program has changed"]);
}

#[test]
fn failed_points_are_reported_with_their_cause_and_the_others_finish() {
    let workspace = city_study();
    let flags = [
        "--seeds",
        "1",
        "--vary",
        "mobility.density=20,-1,90000",
        "--vary",
        "radio.carrier_sense_range=300,100",
    ];
    let causes = ["must be between", "must be at least the range", "mobility.density=90000"];
    assert_contains(
        &sweep(&workspace, 2, "out", &[&flags[..], &["--dry-run"]].concat()).1,
        &causes,
    );
    assert!(!workspace.path("out").exists());

    assert_contains(&sweep(&workspace, 1, "out", &flags).1, &causes);
    let runs = workspace.table("out/runs.csv");
    assert_eq!(runs.len(), 4);
    assert!(
        runs.iter()
            .all(|run| [&run["mobility.density"], &run["radio.carrier_sense_range"]]
                == ["20", "300"])
    );
    assert_contains(&workspace.read("out/study.json"), &["\"failed\""]);
}

#[test]
fn a_dry_run_lists_the_work_and_writes_nothing() {
    let workspace = city_study();
    let (listing, _) = sweep(&workspace, 0, "out", &["--dry-run", "--vary", "radio.range=100,200"]);
    assert_contains(
        &listing,
        &[
            "mobility.density=40, radio.range=200, seed 5 (gpsr, direct",
            "30 runs to do on 15 streams",
        ],
    );
    assert!(!workspace.path("out").exists());
}

#[test]
fn variants_set_several_keys_and_their_names_stay_text() {
    let variants = "[[variant]]\nname = \"=1+1\"\nflow.rate = 1\nflow.count = 1\n[[variant]]\nname = \"../b\"\n\"output.traces\" = \"gzip\"";
    let workspace = waypoint_study(&format!("[set]\noutput.traces = \"none\"\n{variants}"));
    sweep(&workspace, 0, "out", &[]);
    let runs = workspace.table("out/runs.csv");
    assert_eq!(
        [&runs[0]["variant"], &runs[0]["sent"], &runs[2]["variant"], &runs[2]["sent"]],
        ["'=1+1", "8", "../b", "160"]
    );
    let has = |file: &str| {
        finished_runs(&workspace, "out").iter().filter(|run| run.join(file).exists()).count()
    };
    assert_eq!(
        [has("summary.csv"), has("gpsr/packets.csv.gz"), has("gpsr/packets.csv")],
        [2, 1, 0]
    );
}

#[test]
fn an_unmet_expectation_gives_exit_code_3_and_shows_in_the_json() {
    let expect = "[vary]\nradio.range = [10, 2000]\n[[expect]]\nprotocol = \"direct\"\nmetric = \"delivery_ratio\"\nat_least = 0.9\n";
    let workspace = waypoint_study(expect);
    let (json, message) = sweep(&workspace, 3, "out", &["--json"]);
    assert_contains(
        &message,
        &["delivery_ratio of direct is 0, expected at least 0.9, at radio.range=10"],
    );
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!([&json["expectations"][0]["met"], &json["expectations"][1]["met"]], [false, true]);
    assert_eq!(
        [&json["results"][2]["radio.range"], &json["results"][2]["delivery_ratio"]],
        [2000, 1]
    );
    assert_eq!(workspace.json("out/study.json")["expectations"], json["expectations"]);
    let page = workspace.read("out/report.html");
    assert_contains(
        &page,
        &["that are not met", "is 0, expected at least 0.9, at radio.range=10", "that are met"],
    );
    sweep(&waypoint_study(&format!("{expect}where = {{ radio.range = 2000 }}")), 0, "out", &[]);
}

#[test]
fn a_faulty_study_is_refused_by_name() {
    let cases = [
        ("seed = 3", &["study.toml, line 2", "did you mean `seeds`"][..]),
        (
            "[vary]\nmobility.density = [5]\nmobility.vehicles = [6]",
            &["would undo `mobility.density`"],
        ),
        (
            "[vary]\nflow.rate = [5]\n[[variant]]\nname = \"a\"\n\"flow.0.rate\" = 1",
            &["would undo `flow.rate`"],
        ),
        (
            "[vary]\nprotocols = [\"gpsr\", \"cbf\"]\n[[expect]]\nmetric = \"sent\"\nat_least = 1\nprotocol = \"cbf\"\nwhere.protocols = \"gpsr\"",
            &["not among the protocols"],
        ),
        ("seeds = 0", &["line 2", "`seeds` must be between"]),
        ("[vary]\n\"radio.rnage\" = [1, 2]", &["study.toml, [vary]", "did you mean `range`"]),
        ("[vary]\n\"radio.range\" = 5", &["must be a list"]),
        ("[vary]\n\"radio.range\" = [5, 5.0]", &["has 5 twice"]),
        ("seeds = 100000\n[vary]\n\"radio.range\" = [5, 6]", &["more than 100000 runs"]),
        ("[[expect]]\nmetric = \"delivery\"\nat_least = 1", &["line 3", "did you mean"]),
        (
            "[[expect]]\nmetric = \"sent\"\nat_least = 1\nprotocol = \"cbf\"",
            &["line 5", "not among the protocols"],
        ),
    ];
    for (study, parts) in cases {
        assert_contains(&sweep(&waypoint_study(study), 2, "out", &[]).1, parts);
    }
}

#[test]
fn a_sweep_leaves_the_users_own_files_alone() {
    let workspace = waypoint_study("");
    workspace.write("theirs/plan.json", "{}");
    assert_contains(&sweep(&workspace, 2, "theirs", &[]).1, &["plan.json is in the way"]);
    sweep(&workspace, 0, "out", &[]);
    sweep(workspace.write("out/plots/mine.png", "mine"), 0, "out", &["--seeds", "2"]);
    assert_eq!(workspace.read("out/plots/mine.png"), "mine");
}

/// A car drives away from a unit at 10 m/s for 100 s, so a range of R metres covers R/1000 of its way.
#[test]
fn a_sweep_of_a_plain_scenario_finds_the_range_from_which_a_target_is_met() {
    let workspace = Workspace::new();
    workspace.write(
        "sub/drive.toml",
        format!(
            "protocols = [\"direct\"]\n{}vx = 10\n{}\
             [[expect]]\nmetric = \"on_time_ratio\"\nat_most = 0.95",
            chain(2, 0.0),
            flow(1, 0, "start = 0.25")
        ),
    );
    let sweep = |code, more: &str| {
        let words = format!("sweep sub/drive.toml --seeds 2 --out out {more}");
        workspace.expect(code, &words.split_whitespace().collect::<Vec<_>>())
    };
    let ranges = "--vary radio.range=800,200,400,600";
    let (stdout, _) = sweep(0, &format!("{ranges} --vary flow.size=100,200 --target 55%"));
    assert_contains(
        &stdout,
        &[
            "Under direct at flow.size=200: 55% on time from radio.range = 600; the mean crosses \
             near 550. The 95% intervals put it between 400 and 600.",
            "on_time_ratio at most 0.95 at every value tried",
        ],
    );
    let thresholds = workspace.json("out/study.json")["thresholds"].clone();
    assert_eq!(thresholds.as_array().unwrap().len(), 2 * (2 + 4));
    assert_near(thresholds[0]["crossing"].as_f64().unwrap(), 550.0, 1e-6);
    assert_eq!(workspace.expect(0, &["report", "out"]).0, stdout);

    let (stdout, stderr) = sweep(3, &format!("{ranges} --target 0.9"));
    assert_contains(&(stdout + &stderr), &["90% on time at no value tried", "reaches the target"]);
    assert_contains(&sweep(2, &format!("{ranges} --target 90")).1, &["such as 0.9 or 90%"]);
    assert_contains(&sweep(2, "--vary protocols=gpsr,aodv --target 0.9").1, &["over numbers"]);
}
