//! Memory does not grow with simulated time.

use crate::common::{Workspace, assert_contains};
use std::process::{Command, Stdio};

const ALONE: &str = "ROADCAST_TEST_ALONE";
const SCENARIO: &str = r#"
    [mobility]
    model = "random-waypoint"
    vehicles = 200
    width = 1400
    height = 1400

    [[flow]]
    count = 10
    rate = 4

    [output]
    report = false
"#;

/// The largest resident set of a run, in the system's unit.
#[expect(clippy::zombie_processes, reason = "wait4 reaps it")]
fn peak_memory(protocol: &str, seconds: &str) -> f64 {
    let workspace = Workspace::new();
    let arguments =
        ["run", "s.toml", "--out", "out", "--protocol", protocol, "--duration", seconds];
    let mut command = workspace.write("s.toml", SCENARIO).command(&arguments);
    let child = command.stdout(Stdio::null()).spawn().unwrap();
    let mut status = -1;
    // SAFETY: a `rusage` is plain numbers, and both pointers outlive the call.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage);
        usage
    };
    assert_eq!(status, 0, "{protocol}");
    usage.ru_maxrss as f64
}

#[test]
fn ten_times_the_duration_costs_no_more_memory() {
    // A child's peak starts at its parent's, which other tests in this process would raise.
    if std::env::var_os(ALONE).is_none() {
        let name = std::thread::current().name().unwrap().to_owned();
        let mut alone = Command::new(std::env::current_exe().unwrap());
        let output = alone.env(ALONE, "1").args(["--exact", &name]).output().unwrap();
        return assert_contains(&String::from_utf8_lossy(&output.stdout), &["ok. 1 passed"]);
    }
    for protocol in ["gpsr", "flood", "cbf", "promrp"] {
        let [short, long] = ["12", "120"].map(|seconds| peak_memory(protocol, seconds));
        // The allocator and the pages of the program itself vary by this much.
        assert!(long < 1.1 * short, "{protocol}: {short} and {long}");
    }
}
