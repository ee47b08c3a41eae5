//! `--force` keeps the old results until the new are whole, and never takes a file of the user's.

use crate::common::*;

const MINE: [&str; 5] = [
    "plots/mine.svg",
    "gpsr/mine.csv",
    "gpsr/sumo/mine.xml",
    "sumo/mine.xml",
    "traffic/my/notes.txt",
];

/// A trace whose last step is cut off, which shows only when a run reaches it, unless `is_whole`.
fn trace(is_whole: bool) -> String {
    let step = |time| {
        format!(
            r#"<timestep time="{time}"><vehicle id="a" x="{time}" y="500"/>
               <vehicle id="b" x="100" y="500"/></timestep>"#
        )
    };
    let steps: String = (0..20).map(step).collect();
    format!("<fcd-export>{steps}{}", if is_whole { "</fcd-export>" } else { "<timestep" })
}

fn replayed() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("t.xml", trace(true)).write("s.toml", "mobility.trace = \"t.xml\"\n[[flow]]");
    workspace
}

#[test]
fn force_removes_every_file_of_the_old_run_and_none_of_the_users() {
    // Between them, these write every kind of file.
    replace_a_run_with("output.mobility = true\nsnapshots.start = 2");
    replace_a_run_with("warning.slow = true");
}

fn replace_a_run_with(keys: &str) {
    let map = repository_file("osm-maps/helsinki.osm.pbf");
    let scenario = format!(
        "duration = 8\nprotocols = [\"gpsr\", \"promrp\", \"lla\"]\n\
         output.pcap = true\noutput.traces = \"gzip\"\n\
         mobility = {{ osm = {map:?}, vehicles = 20, sumo_args = [\"--summary=steps.xml\"] }}\n\
         beacon.cam = true\n{keys}\n\
         [[incident]]\nstart = 1\nduration = 2\n[[flow]]\ncount = 5"
    );
    let workspace = replayed();
    workspace.write("all.toml", scenario).expect(0, &["run", "all.toml", "--out", "out"]);
    let mut names: Vec<_> = workspace.files_in("out").into_keys().collect();
    MINE.iter().for_each(|file| _ = workspace.write(&format!("out/{file}"), "mine"));

    // SUMO's next output has the name of one of the user's files.
    let clash = r#"mobility.sumo_args=["--summary=mine.xml"]"#;
    workspace.expect(0, &["run", "all.toml", "--out", "out", "--force", "--set", clash]);
    for name in &mut names {
        let is_taken = MINE.contains(&name.replace("steps", "mine").as_str());
        *name = name.replace("steps", if is_taken { "2.mine" } else { "mine" });
    }
    let others = || {
        let mut files = workspace.files_in("out");
        MINE.iter().for_each(|file| assert_eq!(files.remove(*file).unwrap(), b"mine"));
        files.into_keys().collect::<Vec<_>>()
    };
    names.sort();
    assert_eq!(others(), names);

    let small = ["run", "s.toml", "--out", "out", "--force", "--set", "output.report=false"];
    workspace.expect(0, &[&small[..], &["--protocol", "direct"]].concat());
    let expected =
        "direct/hops.csv direct/packets.csv map-data.json run.json scenario.toml summary.csv";
    assert_eq!(others().join(" "), expected);
    // The folders that the user's files keep alive are in nobody's way, but a file can be.
    workspace.expect(0, &small);
    workspace.write("out/aodv/packets.csv", "mine");
    let (_, refusal) = workspace.expect(2, &[&small[..], &["--protocol", "aodv"]].concat());
    assert_contains(&refusal, &["packets.csv is in the way"]);
}

#[test]
fn a_forced_run_that_fails_halfway_leaves_the_old_results_as_they_were() {
    let workspace = replayed();
    workspace.expect(0, &["run", "s.toml", "--out", "out"]);
    let old = workspace.files_in("out");
    workspace.write("t.xml", trace(false)).expect(2, &["run", "s.toml", "--out", "out", "--force"]);
    assert!(workspace.files_in("out") == old);
}

#[test]
fn a_forced_sweep_keeps_old_runs_until_they_are_redone_and_then_the_users_files() {
    let workspace = replayed();
    let sweep = ["sweep", "study.toml", "--out", "out", "--force"];
    workspace.write("study.toml", "scenario = \"s.toml\"").expect(0, &sweep);
    workspace.write("out/runs/base/seed-1/gpsr/mine.csv", "mine");
    let results = || (workspace.files_in("out/runs"), workspace.read("out/results.csv"));
    let old = results();
    let (_, message) = workspace.write("t.xml", trace(false)).expect(1, &sweep);
    assert_contains(&message, &["tables were kept", "t.xml"]);
    assert!(results() == old);
    assert_eq!(workspace.json("out/study.json")["status"], "failed");

    workspace.write("t.xml", trace(true).replace("\"100\"", "\"900\"")).expect(0, &sweep);
    assert_eq!(&workspace.table("out/results.csv")[0]["delivery_ratio"], "0");
    assert_eq!(workspace.read("out/runs/base/seed-1/gpsr/mine.csv"), "mine");
    assert!(!workspace.path("out/failed").exists());
}
