use super::{names, on_map, replay, replay_with};
use crate::base::{Time, Vec2};
use crate::input::tests::{assert_refused, fuzz, gzip};
use crate::mobility::TraceOptions;

/// The same traffic in the two forms that SUMO 1.28 writes: a person and a car, both named `a`.
const XML: &str = r#"<fcd-export>
<timestep time="0.00"/>
<timestep time="1.00"><person id="a" x="5.20" y="-4.80" speed="0.00" edge="e"/></timestep>
<timestep time="2.00">
<vehicle id="a" x="10.30" y="-1.60" type="DEFAULT_VEHTYPE" speed="13.03" lane="e_1"/>
<vehicle id="b" x="0.00" y="0.00" type="own" speed="1.00" lane="e_1"/>
<person id="a" x="6.41" y="-4.80" speed="1.21" edge="e"/>
</timestep>
</fcd-export>"#;
const CSV: &str = "\
timestep_time;person_id;person_x;person_y;person_type;person_speed;person_lane;person_edge
0.00;;;;;;;
1.00;a;5.20;-4.80;walker;0.00;;e
2.00;a;10.30;-1.60;DEFAULT_VEHTYPE;13.03;e_1;
2.00;b;0.00;0.00;own;1.00;e_1;
2.00;a;6.41;-4.80;walker;1.21;;e
";

/// A thousandth of a degree north, then east, at 60° N.
const DEGREES: &str = r#"<fcd-export>
<timestep time="0"><vehicle id="a" x="25.000" y="60.000"/></timestep>
<timestep time="10"><vehicle id="a" x="25.000" y="60.001"/></timestep>
<timestep time="20"><vehicle id="a" x="25.001" y="60.000"/></timestep>
</fcd-export>"#;
const GEO_HEADER: &str = r#"<!-- <output> <fcd-output.geo value="true"/> </output> -->"#;

fn stating(lonlat: bool) -> TraceOptions {
    TraceOptions { lonlat: Some(lonlat), ..TraceOptions::default() }
}

#[test]
fn xml_and_csv_give_the_same_vehicles_and_persons() {
    let steps = replay(XML).unwrap();
    assert_eq!(names(&steps), ["person a", "a", "b"]);
    let classes = steps.iter().flat_map(|step| &step.newcomers).map(|info| info.class.as_deref());
    assert_eq!(Vec::from_iter(classes), [Some("pedestrian"), Some("passenger"), None]);
    let car = steps[2].vehicles[1];
    assert_eq!((car.position, car.speed_mps), (Vec2::new(10.3, -1.6), 13.03));
    for form in [gzip(XML), CSV.into(), CSV.replace('.', ",").into()] {
        assert_eq!(replay(form).unwrap(), steps);
    }
}

#[test]
fn the_road_is_empty_during_the_steps_that_a_trace_skips() {
    let step = |(time, id)| {
        format!(r#"<timestep time="{time}"><vehicle id="{id}" x="500" y="0"/></timestep>"#)
    };
    let counts = |last| {
        let steps = String::from_iter([(0, "a"), (1, "a"), (2, "a"), (90, last)].map(step));
        let steps = replay(format!("<fcd-export>{steps}</fcd-export>")).unwrap();
        Vec::from_iter(steps[2..].iter().map(|step| (step.time.secs(), step.vehicles.len())))
    };
    assert_eq!(counts("b"), [(2.0, 1), (3.0, 0), (90.0, 1)]);
    assert_eq!(counts("a"), [(2.0, 1), (90.0, 1)]);
}

#[test]
fn mesoscopic_vehicles_are_not_taken_for_persons() {
    let csv =
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;vehicle_lane;vehicle_edge\n0;a;1;2;;e\n";
    assert_eq!(names(&replay(csv).unwrap()), ["a"]);
}

#[test]
fn human_readable_times_are_understood() {
    let trace = XML.replace("\"1.00\">", "\"06:00:01.50\">").replace("2.00", "1:00:00:02");
    let times = replay_with(trace, stating(false)).unwrap().into_iter().map(|step| step.time);
    assert_eq!(Vec::from_iter(times), [0, 21_601_500, 86_402_000].map(Time::from_millis));
}

#[test]
fn degrees_become_metres_when_the_header_or_the_option_says_so() {
    let steps = replay(format!("{GEO_HEADER}{DEGREES}")).unwrap();
    assert_eq!(replay_with(DEGREES, stating(true)).unwrap(), steps);
    // On WGS 84, a degree at 60° is 111,412 m of latitude or 55,800 m of longitude.
    for (step, (x, y)) in steps.iter().zip([(0.0, 0.0), (0.0, 111.412), (55.8, 0.0)]) {
        assert!(step.vehicles[0].position.distance(Vec2::new(x, y)) < 0.002, "{step:?}");
    }
    let metadata =
        r#"<fcd-export><metadata><output><fcd-output.geo value="true"/></output></metadata>"#;
    assert_eq!(replay(DEGREES.replace("<fcd-export>", metadata)).unwrap(), steps);
}

#[test]
fn degrees_and_utm_are_put_on_the_map_whether_or_not_the_file_names_them() {
    let first = |header: &str, x: f64, y: f64| {
        let step = format!(r#"<timestep time="0"><vehicle id="a" x="{x}" y="{y}"/></timestep>"#);
        let steps = replay_with(format!("{header}<fcd-export>{step}</fcd-export>"), on_map());
        steps.map(|steps| steps[0].vehicles[0].position)
    };
    // On the equator a degree is 111,319.5 m east or 110,574.3 m north, which UTM scales by 0.9996.
    let expected = Vec2::new(111.275, 221.060);
    for header in ["", GEO_HEADER] {
        assert!(first(header, 9.001, 0.002).unwrap().distance(expected) < 0.002);
    }
    assert_refused(first("", 0.002, 9.001), "only as latitude and longitude");
    assert_eq!(first("", 500_100.0, 200.0).unwrap(), Vec2::new(100.0, 200.0));
    let utm = r#"<!-- <fcd-output.utm value="true"/> -->"#;
    assert_eq!(first(utm, 509_000.0, 200.0).unwrap(), Vec2::new(9000.0, 200.0));
    assert_eq!(first("", 100.0, 200.0).unwrap(), Vec2::new(100.0, 200.0));
}

#[test]
fn one_bad_fix_does_not_pass_degrees_off_as_metres() {
    let step = |time: i32| {
        let x = if time == 0 { 116.4 } else { 116.3 + f64::from(time) / 1e4 };
        format!(r#"<timestep time="{time}"><vehicle id="a" x="{x}" y="39.9"/></timestep>"#)
    };
    let steps = String::from_iter((0..5).map(step));
    assert_refused(replay(format!("<fcd-export>{steps}</fcd-export>")), "look like longitude");
}

#[test]
fn degrees_and_metres_are_never_silently_confused() {
    assert_refused(replay(DEGREES), "look like longitude and latitude");
    assert_refused(replay("time,id,x,y\n0,a,25.0,60.0\n0,b,25.01,60.0\n"), "look like longitude");
    assert_eq!(replay_with(DEGREES, stating(false)).unwrap()[0].vehicles[0].position.x, 25.0);
    assert_refused(replay(format!("{GEO_HEADER}{XML}")), "from the first position");
    assert_refused(replay_with(XML.replace("5.20", "520"), stating(true)), "is not a longitude");
}

#[test]
fn faulty_traces_are_refused_with_their_line() {
    for (trace, expected) in [
        (XML.replace("</fcd-export>", ""), "line 9: the file is cut off"),
        (XML.replace("id=\"b\"", "id=\"a\""), "line 6: vehicle `a` appears twice"),
        (XML.replace("2.00", "1.00"), "time must rise"),
        (XML.replace("2.00", "1700000000"), "line 4: the time"),
        (XML.replace(" x=\"0.00\"", ""), "line 6: <vehicle> lacks `x`"),
        ("<net/>".to_owned(), "expected <fcd-export>"),
        ("<fcd-export><timestep time='0'/></fcd-export>".to_owned(), "without a single vehicle"),
        (CSV[..CSV.len() - 9].to_owned(), "line 6: the row is cut off"),
        (CSV.trim_end().to_owned(), "line 6: the file is cut off"),
        (CSV.replace("2.00;b", "0.50;b"), "line 5: time goes back"),
        (String::new(), "is not a trace"),
    ] {
        assert_refused(replay(trace), expected);
    }
    let packed = gzip(CSV);
    assert_refused(replay(&packed[..packed.len() - 4]), "cut off");
}

#[test]
fn damaged_traces_never_cause_a_panic() {
    for sample in [XML, CSV, &format!("{GEO_HEADER}{DEGREES}")] {
        fuzz(sample.as_bytes(), |bytes| replay(bytes));
    }
}
