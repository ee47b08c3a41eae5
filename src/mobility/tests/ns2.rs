use super::{names, replay, replay_with, take, warnings_with};
use crate::base::Time;
use crate::input::tests::{assert_refused, file_with, fuzz};
use crate::mobility::{Snapshot, Trace, TraceOptions};

const START: &str = "$node_(7) set X_ 0\n$node_(7) set Y_ 0\n$node_(7) set Z_ 0\n";

/// Time, x, y and `jumped` of the first node in every snapshot.
fn path(commands: &str) -> Vec<(f64, f64, f64, bool)> {
    let steps = replay(format!("{START}{commands}")).unwrap();
    assert_eq!(names(&steps)[0], "v7");
    let states = steps.iter().map(|step| (step.time.secs(), step.vehicles[0]));
    states.map(|(time, node)| (time, node.position.x, node.position.y, node.jumped)).collect()
}

#[test]
fn a_node_waits_drives_turns_and_stops_whatever_the_order_of_lines() {
    let commands = r#"# a comment
        set god_ [God instance]
        $ns_ at 6.25 "$node_(7) setdest 15 100 10"
        $god_ set-dist 0 1 2
        $ns_ at 1.0 "$god_ set-dist 0 1 1"
        $ns_ at 1.25 "$node_(7) setdest 30 40 5" ;# half way at 6.25
    "#;
    let expected = [(0.0, 0.0, 0.0), (1.25, 0.0, 0.0), (6.25, 15.0, 20.0), (14.25, 15.0, 100.0)];
    assert_eq!(path(commands), expected.map(|(time, x, y)| (time, x, y, false)));
}

#[test]
fn setting_a_position_is_a_jump_and_speed_zero_a_stop() {
    let commands = r#"$ns_ at 0 "$node_(7) setdest 80 0 10"
        $ns_ at 2 "$node_(7) setdest 80 0 0"
        $ns_ at 5 "$node_(7) set Y_ 3""#;
    let before = [(0.0, 0.0, 0.0, false), (2.0, 20.0, 0.0, false), (4.9, 20.0, 0.0, false)];
    assert_eq!(path(commands), [&before[..], &[(5.0, 20.0, 3.0, true)]].concat());
}

#[test]
fn changes_closer_than_the_step_share_a_snapshot() {
    let turn = |n: i32| format!("$ns_ at {} \"$node_(7) setdest 1 0 1\"\n", f64::from(n) / 100.0);
    let path = path(&String::from_iter((0..100).map(turn)));
    assert_eq!(path.len(), 11);
    assert!(path.iter().all(|&(time, x, ..)| (x - time).abs() < 1e-5), "{path:?}");
}

#[test]
fn nodes_stay_for_the_whole_duration() {
    let duration = Some(Time::from_secs(60.0));
    let steps = replay_with(START, TraceOptions { duration, ..TraceOptions::default() }).unwrap();
    assert_eq!(steps.last().map(|step| (step.time.secs(), step.vehicles.len())), Some((60.0, 1)));
}

#[test]
fn faulty_commands_are_refused_with_their_line() {
    for (command, expected) in [
        ("$ns_ at 1 \"$node_(7) setdest 1 2 3", "line 4: `$ns_ at 1"),
        ("$ns_ at 1 \"$node_(7) setdest 1 2 -3\"", "line 4: the speed"),
        ("$ns_ at -1 \"$node_(7) setdest 1 2 3\"", "line 4: the time"),
        ("$ns_ at 1 \"$node_(8) setdest 1 2 3\"", "line 4: node 8 needs both X_ and Y_"),
        ("$node_(8) set X_ 1", "line 4: node 8 needs both"),
        ("$node_(8) set X_ nan", "line 4: the coordinate"),
        ("$node_(7) random-motion 1", "not a movement command"),
    ] {
        assert_refused(replay(format!("{START}{command}")), expected);
    }
}

/// As traceExporter writes it: node 0 is seen from 0 to 3 s, and node 1 from 6 to 9 s.
fn exported() -> String {
    let node = |(node, first): (i32, i32)| {
        let drive =
            |n| format!("$ns_ at {}.0 \"$node_({node}) setdest {} 5 10\"\n", first + n, 10 * n);
        let drives = String::from_iter((0..4).map(drive));
        format!("$node_({node}) set X_ 0\n$node_({node}) set Y_ 5\n{drives}")
    };
    String::from_iter([(0, 0), (1, 6)].map(node))
}

const ACTIVITY: &str = r#"$ns_ at 0.0 "$g(0) start"; # SUMO-ID: early
$ns_ at 4.0 "$g(0) stop"; # SUMO-ID: early
$ns_ at 6.0 "$g(1) start"; # SUMO-ID: late
$ns_ at 9.0 "$g(1) stop"; # SUMO-ID: late
"#;

/// For each node, the times at which it comes and goes.
fn comings_and_goings(steps: &[Snapshot]) -> [Vec<f64>; 2] {
    [0, 1].map(|index| {
        let mut was_there = false;
        let changes = steps.iter().filter(|step| {
            let is_there = step.vehicles.iter().any(|vehicle| vehicle.index == index);
            std::mem::replace(&mut was_there, is_there) != is_there
        });
        changes.map(|step| step.time.secs()).collect()
    })
}

fn with_activity(lines: &str) -> anyhow::Result<Vec<Snapshot>> {
    let file = file_with(lines);
    replay_with(
        exported(),
        TraceOptions { activity: Some(file.path().into()), ..Default::default() },
    )
}

#[test]
fn exported_nodes_live_as_long_as_their_activity_file_or_else_their_commands_say() {
    let expected = [[0.0, 4.0], [6.0, 9.0]];
    assert_eq!(comings_and_goings(&with_activity(ACTIVITY).unwrap()), expected);
    assert_eq!(comings_and_goings(&replay(exported() + ACTIVITY).unwrap()), expected);
    assert_eq!(warnings_with(exported() + ACTIVITY, TraceOptions::default()), "");
    let again = format!("{ACTIVITY}$ns_ at 7 \"$g(0) start\"\n$ns_ at 8.5 \"$g(0) stop\"");
    assert_eq!(comings_and_goings(&with_activity(&again).unwrap())[0], [0.0, 4.0, 7.0, 8.5]);
    assert_eq!(comings_and_goings(&with_activity("").unwrap()), [[0.0], [0.0]]);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mobility.tcl");
    std::fs::write(&path, exported()).unwrap();
    // The first is left over from another trace.
    for (activity, is_assumed) in [(&*ACTIVITY.replace("4.0", "5.5"), true), (ACTIVITY, false)] {
        std::fs::write(folder.path().join("activity.tcl"), activity).unwrap();
        let trace = Trace::open(&path, TraceOptions::default()).unwrap();
        assert_eq!(comings_and_goings(&take(trace.play().unwrap(), 100).unwrap()), expected);
        assert_eq!(trace.warnings.concat().contains("was assumed to exist"), is_assumed);
    }
}

#[test]
fn sumos_ids_name_the_nodes_where_the_exporter_kept_them() {
    assert_eq!(names(&replay(exported().replace("(1)", "(flow0.1)")).unwrap()), ["v0", "flow0.1"]);
}

#[test]
fn an_activity_file_that_does_not_fit_is_refused() {
    assert_refused(with_activity(&ACTIVITY.replace("g(1)", "g(2)")), "line 3: node 2 is not in");
    assert_refused(with_activity(&ACTIVITY.replace("g(1)", "g(0)")), "never starts node 1");
    assert_refused(with_activity(&ACTIVITY.replace("stop", "start")), "line 2: node 0 must start");
    assert_refused(with_activity(&exported()), "this is no activity file");
    assert_refused(replay(ACTIVITY), "give it as `mobility.activity`");
}

#[test]
fn damaged_files_never_cause_a_panic() {
    let commands = "$ns_ at 1.5 \"$node_(7) setdest 30 40 5\"\n$ns_ at 4 \"$node_(7) set X_ 9\"\n";
    fuzz(format!("{START}{commands}").as_bytes(), |bytes| replay(bytes));
    fuzz((exported() + ACTIVITY).as_bytes(), |bytes| replay(bytes));
}
