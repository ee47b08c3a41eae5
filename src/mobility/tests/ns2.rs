use super::{names, replay, replay_with};
use crate::base::Time;
use crate::input::tests::{assert_refused, fuzz};
use crate::mobility::TraceOptions;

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

#[test]
fn damaged_files_never_cause_a_panic() {
    let commands = "$ns_ at 1.5 \"$node_(7) setdest 30 40 5\"\n$ns_ at 4 \"$node_(7) set X_ 9\"\n";
    fuzz(format!("{START}{commands}").as_bytes(), |bytes| replay(bytes));
}
