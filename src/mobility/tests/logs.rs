use super::{names, replay, replay_with, warnings_with};
use crate::base::{Time, Vec2};
use crate::input::tests::{assert_refused, fuzz};
use crate::mobility::{Snapshot, TraceOptions};
use proptest::prelude::*;

/// Three cabs, 100 m apart, that drive east at 2 m/s and report every 15 s for five minutes.
/// `row` writes the time, the cab and its x.
fn cabs(header: &str, row: impl Fn(i64, i64, i64) -> String) -> String {
    let fixes = (0..=20).flat_map(|n| (0..3).map(move |cab| (15 * n, cab, 100 * cab + 30 * n)));
    fixes.fold(header.to_owned(), |text, (time, cab, x)| text + &row(time, cab, x) + "\n")
}

fn plain() -> String {
    timed(|time| time.to_string())
}

fn timed(stamp: impl Fn(i64) -> String) -> String {
    cabs("time,id,x,y\n", |time, cab, x| format!("{},cab{cab},{x},0", stamp(time)))
}

/// From two minutes before midnight.
fn dated(today: &str, tomorrow: &str, zone: &str) -> String {
    timed(|time| match time + 58 * 60 {
        s if s < 3600 => format!("{today}23:{}:{:02}{zone}", s / 60, s % 60),
        s => format!("{tomorrow}00:{:02}:{:02}{zone}", s / 60 - 60, s % 60),
    })
}

fn warnings(trace: &str) -> String {
    warnings_with(trace, TraceOptions::default())
}

#[track_caller]
fn assert_like_plain(trace: &str, options: TraceOptions) {
    assert_eq!(replay_with(trace, options.clone()).unwrap(), replay(plain()).unwrap(), "{trace}");
    assert_eq!(warnings_with(trace, options), "");
}

/// The times at which the first cab is missing.
fn absences(steps: &[Snapshot]) -> Vec<f64> {
    let away = steps.iter().filter(|step| step.vehicles.iter().all(|cab| cab.index != 0));
    away.map(|step| step.time.secs()).collect()
}

#[track_caller]
fn assert_on_course(steps: &[Snapshot]) {
    for (step, cab) in steps.iter().flat_map(|step| step.vehicles.iter().map(move |v| (step, v))) {
        let expected = Vec2::new(100.0 * f64::from(cab.index) + 2.0 * step.time.secs(), 0.0);
        assert!(cab.position.distance(expected) < 1e-6, "{cab:?} at {:?}", step.time);
        assert!((cab.speed_mps - 2.0).abs() < 1e-6 && !cab.jumped, "{cab:?}");
    }
}

#[test]
fn a_table_on_one_clock_has_a_snapshot_at_each_of_its_times() {
    let steps = replay(plain()).unwrap();
    assert!(steps.iter().map(|step| step.time.secs() as i64).eq((0..=300).step_by(15)));
    assert_on_course(&steps);
    // Neither is carried back nor forth: they had their chance to report.
    let steps =
        replay("time,id,x,y\n0,a,0,0\n5,a,9,0\n5,b,0,500\n50,b,9,500\n99,b,0,500\n").unwrap();
    assert_eq!(Vec::from_iter(steps.iter().map(|step| step.vehicles.len()))[..2], [1, 2]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn cabs_on_their_own_clocks_are_all_on_the_road_in_any_order_of_rows(
        late_ms in [1..7_000_i64, 7_000..15_000],
        order in Just(Vec::from_iter(0..63)).prop_shuffle(),
    ) {
        let log = cabs("", |time, cab, x| {
            let late_s = [0, late_ms[0], late_ms[1]][cab as usize] as f64 / 1e3;
            format!("{:.4},cab{cab},{:.4},0", time as f64 + late_s, x as f64 + 2.0 * late_s)
        });
        let rows: Vec<_> = log.lines().collect();
        let log = order.iter().fold("time,id,x,y".to_owned(), |text, &at| text + "\n" + rows[at]);
        let steps = replay(&log).unwrap();
        prop_assert!(steps.iter().all(|step| step.vehicles.len() == 3));
        prop_assert_eq!(steps.last().unwrap().time, Time::from_millis(300_000 + late_ms[1]));
        assert_on_course(&steps);
        prop_assert_eq!(warnings(&log), "");
    }
}

#[test]
fn a_few_lost_reports_are_bridged_and_a_long_silence_is_not() {
    let silent = |seconds: std::ops::Range<i64>| {
        let row = |time, cab, x| format!("{time},cab{cab},{x},0");
        let is_lost = |time, cab| cab == 0 && seconds.contains(&time);
        cabs(
            "time,id,x,y\n",
            |t, cab, x| if is_lost(t, cab) { String::new() } else { row(t, cab, x) },
        )
    };
    assert_like_plain(&silent(60..120), TraceOptions::default());
    let steps = replay(silent(60..150)).unwrap();
    assert_eq!(absences(&steps), [60.0, 75.0, 90.0, 105.0, 120.0, 135.0]);
    assert_on_course(&steps);
    assert!(warnings(&silent(60..150)).contains("`mobility.max_gap`"));
    let max_gap = Some(Time::from_secs(105.0));
    assert_like_plain(&silent(60..150), TraceOptions { max_gap, ..TraceOptions::default() });
}

#[test]
fn nobody_stays_on_the_road_while_the_whole_log_is_silent() {
    let steps =
        replay(timed(|time| (time + if time > 150 { 3600 } else { 0 }).to_string())).unwrap();
    assert_eq!(absences(&steps), [165.0]);
}

#[test]
fn bad_fixes_are_left_out_and_named() {
    let good = replay(plain()).unwrap();
    for (from, to, said) in [
        (
            "\n30,cab0,60,0",
            "\n30,cab0,90000,0",
            "1 where the vehicle cannot have been (the first on line 8)",
        ),
        ("\n30,cab0,60,0", "\n30,cab0,60,900", "1 where the vehicle cannot"),
        ("\n30,cab0,60,0", "\n30,cab0,60,0\n30,cab0,60,9000", "1 where the vehicle cannot"),
        ("\n30,cab0,60,0", "\n30,cab0,60,0\n30,cab0,61,0", "1 with the time of another"),
        ("\n30,cab0,60,0", "\n30,cab0,,", "1 without a position (the first on line 8)"),
        ("\n30,cab0,60,0", "\n30,cab0,NaN,NaN", "1 without a position"),
    ] {
        let log = plain().replace(from, to);
        assert_eq!(replay(&log).unwrap(), good, "{to}");
        assert!(warnings(&log).contains(said), "{}", warnings(&log));
    }
    for (from, time) in [("\n0,cab0,0,0", 0.0), ("\n300,cab0,600,0", 300.0)] {
        let steps = replay(plain().replace(from, &format!("{from}9000"))).unwrap();
        let strays = steps.iter().filter(|step| step.vehicles.len() < 3);
        assert_eq!(Vec::from_iter(strays.map(|step| step.time.secs())), [time]);
    }
    assert_like_plain(&(plain() + &plain()), TraceOptions::default());
    assert_refused(replay(plain() + &plain().replace(",0\n", ",9000\n")), "share one `id`");
}

/// The cabs at 60° N, where a degree of longitude is 55,800 m.
fn in_degrees(header: &str) -> String {
    cabs(header, |time, cab, x| format!("{time},cab{cab},{:.8},60", 25.0 + x as f64 / 55_800.0))
}

#[test]
fn degrees_are_known_by_their_names_and_no_bad_fix_becomes_the_origin() {
    for header in ["time,id,lon,lat\n", "Timestamp,Taxi ID,Longitude (deg),Latitude (deg)\n"] {
        for first in ["", "0,cab9,0,0\n", "0,cab9,181,91\n", "0,cab9,-25,60\n"] {
            let steps = replay(in_degrees(&format!("{header}{first}"))).unwrap();
            assert_eq!(names(&steps), ["cab0", "cab1", "cab2"]);
            let [a, b] = [0, 2].map(|cab| steps[20].vehicles[cab].position);
            assert!((a.distance(b) - 200.0).abs() < 0.01 && a.length() < 601.0, "{a:?} {b:?}");
        }
    }
    assert_refused(replay(in_degrees("time,id,x,y\n-15,cab0,26,60\n")), "look like longitude");
    let beijing = in_degrees("time,id,y,x\n").replace(",25.", ",116.");
    assert_refused(replay(beijing), "look like longitude");
}

#[test]
fn unix_times_and_dates_count_from_the_first() {
    for log in [
        timed(|time| (1_700_000_000 + time).to_string()),
        timed(|time| format!("{}.25", 1_700_000_000 + time)),
        timed(|time| format!("{}123", 1_700_000_000 + time)),
        timed(|time| format!("{}000000000", 1_700_000_000 + time)),
        timed(|time| format!("{time}000")).replace("time", "time_ms"),
        timed(|time| format!("00:{:02}:{:02}", time / 60, time % 60)),
        timed(|time| format!("2024013112{:02}{:02}", time / 60, time % 60)),
        dated("2024-02-29T", "2024-03-01T", "Z"),
        dated("2023-12-31 ", "2024-01-01 ", ".739166+01"),
        dated("2024/01/31 ", "2024/02/01 ", " UTC"),
        dated("31/01/2024 ", "01/02/2024 ", ""),
        dated("1/12/2024 ", "1/13/2024 ", ""),
        dated("31 Jan 2024 ", "1 Feb 2024 ", "-0500"),
        dated("31.01.2024,", "01.02.2024,", "").replace("time", "date,time"),
        timed(|time| {
            let (hour, zone) = if time < 150 { (1, "+01:00") } else { (2, "+02:00") };
            format!("2024-03-31T{hour:02}:{:02}:{:02}{zone}", time / 60, time % 60)
        }),
    ] {
        assert_like_plain(&log, TraceOptions::default());
    }
    let unclear = dated("01/02/2024 ", "02/02/2024 ", "");
    assert_refused(
        replay(&unclear),
        "line 26: `02/02/2024 00:00:00` may have the day or the month first",
    );
    let time_format = Some("%d/%m/%Y %H:%M:%S".into());
    assert_like_plain(&unclear, TraceOptions { time_format, ..TraceOptions::default() });
}

#[test]
fn spaces_part_the_cells_with_or_without_a_header() {
    let spaced = |header| cabs(header, |time, cab, x| format!(" {time:3}  cab{cab}\t{x} 0 2.0 "));
    for header in ["", "time id x y speed\n", "# Cologne\n\n", "# time id x y speed\n"] {
        assert_like_plain(&spaced(header), TraceOptions::default());
    }
    let by_id = cabs("", |time, cab, x| format!("{cab} {time} {x} 0 2"));
    assert_refused(replay(by_id), "does not fit the usual order `time id x y speed`");
}

#[test]
fn columns_that_cannot_be_told_are_named_by_the_scenario() {
    let columns = Some(["id", "-", "y", "x", "time"].map(String::from).into());
    for header in ["", "who,free,north,east,when,driver\n"] {
        let log = cabs(header, |time, cab, x| format!("cab{cab},1,0,{x},{time},Ann"));
        assert_refused(replay(&log), "no header names `time`; ");
        assert_refused(replay(&log), "`mobility.columns`");
        assert_like_plain(&log, TraceOptions { columns: columns.clone(), ..Default::default() });
    }
    let said = "line 1 has `time, who, x, y`, and no header names `id`;";
    assert_refused(replay(plain().replace("id", "who")), said);
    let numbered =
        cabs("time,id,x,y,taxi_id\n", |t, cab, x| format!("{t},{t}{cab},{x},0,cab{cab}"));
    assert_like_plain(&numbered, TraceOptions::default());
    assert_refused(replay(numbered.replace("taxi_id", "who")), "does not name vehicles");
}

#[test]
fn other_units_do_not_pass_in_silence() {
    let in_kmh = cabs("time,id,x,y,speed\n", |time, cab, x| format!("{time},cab{cab},{x},0,7.2"));
    assert_on_course(&replay(&in_kmh).unwrap());
    assert!(warnings(&in_kmh).contains("3.6 times"));
    assert!(warnings(&timed(|time| format!("{time}000"))).contains("are the times seconds"));
    assert!(warnings(&plain().replace("0,0\n", "000,0\n")).contains("too fast to be driven"));
    let days = timed(|time| format!("{:.8}", 45_322.5 + time as f64 / 86_400.0));
    assert_refused(replay(days), "day numbers");
    assert_refused(replay(plain() + "9450,Total,25200,0\n"), "line 65: vehicle `Total` looks like");
    let unix = timed(|time| (1_700_000_000 + time).to_string());
    assert_refused(replay(format!("{unix}0,cab0,0,0")), "line 65: the time `0` is unlike");
    assert_refused(replay(format!("{unix}1300000000,cab0,0,0")), "whose clock was not set");
}

#[test]
fn damaged_logs_never_cause_a_panic() {
    let short = |log: String| log.lines().take(20).collect::<Vec<_>>().join("\n");
    for log in
        [in_degrees("time,id,lon,lat\n"), dated("2024-02-29T", "", "Z"), plain().replace(',', " ")]
    {
        fuzz(short(log).as_bytes(), |bytes| replay(bytes));
    }
}
