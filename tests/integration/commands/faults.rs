//! When something breaks, a run ends with a message, leaves no SUMO, and is not marked complete.
#![cfg(target_os = "linux")]

use crate::common::*;
use std::process::{Child, Command, Stdio};

/// A run that would go on for days, once it is under way.
struct Endless {
    workspace: Workspace,
    roadcast: Child,
    sumo_pid: i32,
}

impl Endless {
    fn start(timeout_s: u32) -> Self {
        let workspace = Workspace::new();
        workspace.sumo_tool("netgenerate", "--grid --grid.number 3 -o net.xml");
        workspace.write(
            "routes.xml",
            r#"<routes><flow id="f" from="A0B0" to="B2C2" end="9000000" period="5"/></routes>"#,
        );
        workspace.write("c.sumocfg", r#"<configuration><net-file value="net.xml"/><route-files value="routes.xml"/></configuration>"#);
        let timeout = format!("mobility.timeout={timeout_s}");
        let mut command =
            workspace.command(&["run", "c.sumocfg", "--out", "out", "--set", &timeout]);
        let roadcast = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let has_rows =
            || workspace.path("out/gpsr/packets.csv").metadata().is_ok_and(|file| file.len() > 0);
        wait_until("packets are being written", has_rows);
        let pids = std::fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let parent = roadcast.id().to_string();
        let sumo_pid =
            pids.into_iter().find(|&pid| status_fields(pid).get(1) == Some(&parent)).unwrap();
        Self { workspace, roadcast, sumo_pid }
    }

    /// Gives the exit code and the message.
    fn ends_cleanly(self) -> (Option<i32>, String) {
        self.end().1
    }

    fn end(self) -> (Workspace, (Option<i32>, String)) {
        let output = self.roadcast.wait_with_output().unwrap();
        wait_until("SUMO is gone", || {
            status_fields(self.sumo_pid).first().is_none_or(|state| state == "Z")
        });
        assert_not_complete(&self.workspace);
        (
            self.workspace,
            (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned()),
        )
    }
}

/// State, parent and so on; nothing for a process that is gone.
fn status_fields(pid: i32) -> Vec<String> {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
    stat.rsplit(')').next().unwrap().split_whitespace().map(String::from).collect()
}

fn signal(pid: i32, number: i32) {
    // SAFETY: `kill` takes no pointer, and the process is one that this test started.
    assert_eq!(unsafe { libc::kill(pid, number) }, 0);
}

#[track_caller]
fn assert_not_complete(workspace: &Workspace) {
    assert!(!workspace.read("out/run.json").contains("\"complete\""));
    assert!(
        !workspace.path("out/summary.csv").exists() && !workspace.path("out/report.html").exists()
    );
}

#[test]
fn a_killed_sumo_ends_the_run() {
    let run = Endless::start(600);
    signal(run.sumo_pid, libc::SIGKILL);
    let (code, message) = run.ends_cleanly();
    assert_eq!(code, Some(1));
    assert_contains(&message, &["SUMO", "SIGKILL"]);
}

#[test]
fn a_frozen_sumo_ends_the_run_after_the_time_out() {
    let run = Endless::start(3);
    signal(run.sumo_pid, libc::SIGSTOP);
    let (code, message) = run.ends_cleanly();
    assert_eq!(code, Some(1));
    assert_contains(&message, &["SUMO", "3 s"]);
}

#[test]
fn ctrl_c_sigterm_and_kill_9_leave_no_sumo_behind_and_a_folder_that_needs_no_force() {
    for (number, code, said) in [
        (libc::SIGINT, Some(1), "error: interrupted\n"),
        (libc::SIGTERM, Some(1), "error: interrupted\n"),
        (libc::SIGKILL, None, ""),
    ] {
        let run = Endless::start(600);
        signal(run.roadcast.id() as i32, number);
        let (workspace, ending) = run.end();
        assert_eq!(ending, (code, said.to_owned()));
        workspace.write("out/gpsr/notes.txt", "mine");
        workspace.expect(0, &["run", "c.sumocfg", "--out", "out", "--duration", "20"]);
        assert_eq!(workspace.table("out/summary.csv")[0].number("duration_s"), 20.0);
        assert_eq!(workspace.read("out/gpsr/notes.txt"), "mine");
    }
}

#[test]
fn a_second_run_cannot_take_a_folder_that_is_in_use() {
    let run = Endless::start(600);
    let (_, message) = run.workspace.expect(2, &["run", "c.sumocfg", "--out", "out", "--force"]);
    signal(run.roadcast.id() as i32, libc::SIGTERM);
    assert_contains(&message, &["another run is writing"]);
    run.ends_cleanly();
}

#[test]
fn a_suspended_run_that_was_taken_for_dead_spoils_nothing_when_it_wakes() {
    let Endless { workspace, roadcast, .. } = Endless::start(600);
    signal(roadcast.id() as i32, libc::SIGSTOP);
    workspace.expect(0, &["run", "c.sumocfg", "--out", "out", "--duration", "20"]);
    let results = workspace.files_in("out");
    signal(roadcast.id() as i32, libc::SIGCONT);
    let said = roadcast.wait_with_output().unwrap().stderr;
    assert_contains(&String::from_utf8_lossy(&said), &["another run has taken over"]);
    assert!(workspace.files_in("out") == results);
}

#[test]
#[ignore = "needs user namespaces"]
fn on_a_disk_that_is_really_full_the_status_is_failed() {
    // With 12 KiB, the claim, run.json and scenario.toml fill it, and nothing can be freed.
    for size in ["12k", "200k"] {
        let workspace = busy_pair();
        let script = "mkdir disk && mount -t tmpfs -o size=$1 none disk || exit; \
                      \"$0\" run s.toml --out disk/out; cp disk/out/run.json .";
        let mut command = Command::new("unshare");
        command.args(["-rm", "sh", "-c", script, env!("CARGO_BIN_EXE_roadcast"), size]);
        let said = command.current_dir(workspace.path("")).output().unwrap().stderr;
        assert_contains(&String::from_utf8_lossy(&said), &["No space left"]);
        let manifest = workspace.json("run.json");
        assert_eq!(manifest["status"], "failed");
        assert_contains(manifest["error"].as_str().unwrap(), &["cannot write"]);
    }
}

#[test]
fn a_second_copy_of_a_sweep_costs_neither_any_work() {
    let workspace = busy_pair();
    workspace.write("study.toml", "scenario = \"s.toml\"\n[set]\nduration = 300");
    let sweep = |out| ["sweep", "study.toml", "--out", out];
    workspace.expect(0, &sweep("alone"));
    let first = workspace
        .command(&sweep("out"))
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let is_under_way = |bench: std::fs::DirEntry| bench.path().join("run/gpsr/hops.csv").exists();
    wait_until("the first copy writes", || {
        workspace.path("out/.work").read_dir().into_iter().flatten().flatten().any(is_under_way)
    });
    signal(first.id() as i32, libc::SIGSTOP);
    let second = workspace.command(&sweep("out")).output().unwrap();
    signal(first.id() as i32, libc::SIGCONT);
    for copy in [first.wait_with_output().unwrap(), second] {
        assert!(copy.status.success(), "{}", String::from_utf8_lossy(&copy.stderr));
    }
    for file in ["results.csv", "runs/base/seed-1/gpsr/packets.csv"] {
        assert!(workspace.read(&format!("out/{file}")) == workspace.read(&format!("alone/{file}")));
    }
    assert!(!workspace.path("out/failed").exists() && !workspace.path("out/.work").exists());
}

#[test]
fn two_setups_at_once_both_succeed_with_one_download() {
    use std::os::unix::fs::PermissionsExt;
    // A stand-in for pip, which installs a stand-in for SUMO, slowly.
    let pip = r#"#!/bin/sh
        while [ "$1" != --target ]; do [ $# = 0 ] && exit; shift; done
        echo >> "$0.calls"; mkdir -p "$2/sumo/bin"; sleep 1; mkdir -p "$2/sumo/data/typemap"
        for tool in sumo netconvert; do
            printf '#!/bin/sh\necho Eclipse SUMO 1.28.0\n' > "$2/sumo/bin/$tool"; chmod +x "$2/sumo/bin/$tool"
        done"#;
    let workspace = Workspace::new();
    workspace.write("bin/python3", pip).write("cache/sumo-unfinished-killed/part", "");
    std::fs::set_permissions(workspace.path("bin/python3"), PermissionsExt::from_mode(0o755))
        .unwrap();
    let path = format!("{}:/usr/bin:/bin", workspace.path("bin").display());
    let setups = [(); 2].map(|()| {
        let mut setup = workspace.command(&["setup"]);
        setup.env_clear().env("PATH", &path).env("ROADCAST_CACHE", workspace.path("cache"));
        setup.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    });
    for ended in setups.map(|setup| setup.wait_with_output().unwrap()) {
        assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
    }
    assert_eq!(workspace.read("bin/python3.calls"), "\n");
    assert!(workspace.files_in("cache").keys().all(|file| !file.contains("unfinished")));
}

#[test]
fn sumos_own_message_is_shown_when_it_rejects_a_file() {
    let workspace = Workspace::new();
    workspace.sumo_tool("netgenerate", "--grid --grid.number 3 -o net.xml");
    workspace.write("c.sumocfg", r#"<configuration><net-file value="net.xml"/><route-files value="routes.xml"/></configuration>"#);
    let run = ["run", "c.sumocfg", "--out", "out"];
    assert_contains(&workspace.expect(2, &run).1, &["routes.xml", "not accessible"]);
    assert_not_complete(&workspace);
    // A run that failed before it had any result is no reason for --force.
    workspace.write(
        "routes.xml",
        r#"<routes><vehicle id="v" depart="0"><route edges="A0B0 atlantis"/></vehicle></routes>"#,
    );
    assert_contains(&workspace.expect(2, &run).1, &["atlantis"]);
}

fn busy_pair() -> Workspace {
    let workspace = Workspace::new();
    workspace
        .write("s.toml", format!("duration = 20\n{}{}", chain(2, 100.0), flow(0, 1, "rate = 500")));
    workspace
}

#[test]
fn a_full_disk_names_the_file() {
    let workspace = busy_pair();
    let said = workspace.fill_disk(200, &["run", "s.toml", "--out", "out"]);
    assert_contains(&said, &["cannot write out/gpsr/"]);
    assert_not_complete(&workspace);
}

#[test]
fn a_folder_that_cannot_be_written_is_named() {
    assert_contains(
        &busy_pair().expect(1, &["run", "s.toml", "--out", "/proc/results"]).1,
        &["cannot write /proc/results"],
    );
    assert_contains(
        &busy_pair().expect(2, &["run", "s.toml", "--out", "s.toml"]).1,
        &["is a file"],
    );
}

#[test]
fn a_closed_stdout_is_an_error_but_costs_no_results() {
    let workspace = busy_pair();
    for arguments in
        [&["run", "s.toml", "--out", "out"][..], &["protocols"], &["completions", "bash"]]
    {
        let (_, writer) = std::io::pipe().unwrap();
        let output = workspace.command(arguments).stdout(writer).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_contains(
            &String::from_utf8_lossy(&output.stderr),
            &["cannot write to standard output"],
        );
    }
    assert_contains(&workspace.read("out/run.json"), &["\"complete\""]);
}

#[test]
fn a_cut_off_trace_is_an_error_and_not_a_short_run() {
    let whole = std::fs::read(repository_file("benches/traces/light100.fcd.xml.gz")).unwrap();
    let workspace = Workspace::new();
    workspace
        .write("cut.xml.gz", &whole[..whole.len() * 3 / 4])
        .write("s.toml", "[mobility]\ntrace = \"cut.xml.gz\"\n[[flow]]");
    assert_contains(
        &workspace.expect(2, &["run", "s.toml", "--out", "out"]).1,
        &["cut.xml.gz", "line"],
    );
    assert_not_complete(&workspace);
}

#[test]
fn without_sumo_the_message_and_doctor_say_how_to_get_it() {
    let workspace = Workspace::new();
    for arguments in [&["demo"][..], &["doctor"]] {
        let mut command = workspace.command(arguments);
        let output = command
            .env_clear()
            .env("PATH", workspace.path(""))
            .env("ROADCAST_CACHE", workspace.path("cache"))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_contains(
            &String::from_utf8_lossy(&[output.stdout, output.stderr].concat()),
            &["roadcast setup"],
        );
    }
    assert!(!workspace.path("demo-results").exists());
    assert_contains(&workspace.expect(0, &["doctor"]).0, &["ok      sumo ", "ok      netconvert"]);
}
