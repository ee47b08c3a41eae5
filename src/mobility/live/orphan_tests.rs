//! These find SUMO among the running processes, and rely on Linux's parent-death signal.

use super::{LiveSource, LiveSumo, Mobility};
use crate::base::error::is_bad_input;
use crate::sumo::{Installation, Launch, tests::FLOW, tests::Town};
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

const ENDLESS: &str = r#"<end value="1e8"/><fcd-output value="fcd.xml"/>"#;

/// The SUMO that runs in this town's own temporary folder.
fn sumo_of(town: &Town) -> Option<libc::pid_t> {
    let folder = town.folder().canonicalize().unwrap();
    let mut processes = std::fs::read_dir("/proc").unwrap().flatten();
    let found = processes.find(|p| p.path().join("cwd").read_link().is_ok_and(|d| d == folder));
    found?.file_name().to_str()?.parse().ok()
}

fn signal(pid: libc::pid_t, signal: libc::c_int) {
    // SAFETY: `kill` takes no pointers.
    assert_eq!(unsafe { libc::kill(pid, signal) }, 0);
}

fn assert_no_sumo_stays(town: &Town) {
    let is_gone = |_| {
        std::thread::sleep(Duration::from_millis(10));
        sumo_of(town).is_none()
    };
    assert!((0..6000).any(is_gone), "SUMO was left running");
}

#[tokio::test]
async fn a_killed_sumo_is_reported_and_is_not_the_users_fault() {
    let town = Town::new(FLOW, "");
    let mut client = town.launch().start().await.unwrap();
    signal(sumo_of(&town).unwrap(), libc::SIGKILL);
    let error = client.step().await.unwrap_err();
    assert!(!is_bad_input(&error) && error.to_string().contains("SIGKILL"), "{error}");
    assert!(client.close().await.is_err());
}

#[tokio::test]
async fn a_frozen_sumo_times_out_and_is_removed() {
    let town = Town::new(FLOW, "");
    let mut client = town.launch().start().await.unwrap();
    client.step().await.unwrap();
    client.connection.timeout = Some(Duration::from_millis(100));
    signal(sumo_of(&town).unwrap(), libc::SIGSTOP);
    let error = client.step().await.unwrap_err();
    assert!(!is_bad_input(&error) && error.to_string().contains("within 0.1 s"), "{error}");
    assert_no_sumo_stays(&town);
}

#[test]
fn sumo_outlives_the_thread_that_launched_it_but_not_its_client() {
    let town = Town::new(FLOW, ENDLESS);
    let source = LiveSource::Launch(town.launch());
    let start = move || LiveSumo::start(&source, false).unwrap();
    let mut live = std::thread::spawn(start).join().unwrap();
    assert!(live.next_snapshot().unwrap().is_some());
    assert!(sumo_of(&town).is_some());
    drop(live);
    assert_no_sumo_stays(&town);
}

/// Runs itself again as the process to be signalled. Its SUMO is frozen, so that neither a
/// reply nor the closing of the socket can be what ends the two.
#[test]
fn no_signal_leaves_a_sumo_behind() {
    const ROLE: &str = "ROADCAST_TEST_CONFIG";
    if let Some(config) = std::env::var_os(ROLE).map(std::path::PathBuf::from) {
        crate::base::interrupt::install();
        let sumo = Installation::find(None).unwrap();
        let launch = Launch::new(&sumo, &config, config.with_file_name("out"));
        let mut live = LiveSumo::start(&LiveSource::Launch(launch), false).unwrap();
        eprintln!("started");
        let error = std::iter::repeat_with(|| live.next_snapshot()).find_map(Result::err);
        return eprintln!("{}", error.unwrap());
    }
    let town = Town::new(FLOW, ENDLESS);
    for sent in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
        let mut command = crate::base::os::tethered(std::env::current_exe().unwrap());
        command.args(["no_signal_leaves_a_sumo_behind", "--nocapture"]).env(ROLE, &town.config);
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert_eq!(said.next().unwrap(), "started");
        signal(sumo_of(&town).unwrap(), libc::SIGSTOP);
        signal(child.id() as libc::pid_t, sent);
        assert_eq!(said.next().as_deref(), (sent != libc::SIGKILL).then_some("interrupted"));
        child.wait().unwrap();
        assert_no_sumo_stays(&town);
    }
}
