//! The files of a report. `report_browser.rs` has what needs a browser.

use crate::common::{Workspace, assert_contains, assert_near, chain, flow, simulate};
use quick_xml::events::Event;
use serde_json::Value;
use std::collections::BTreeMap;

fn relay(settings: &str, flow_keys: &str) -> String {
    let (nodes, flow) = (chain(3, 200.0), flow(0, 2, flow_keys));
    format!("protocols = ['direct', 'gpsr']\nradio.model = 'disk'\n{settings}\n{nodes}{flow}")
}

fn sample(workspace: &Workspace) -> Value {
    serde_json::from_str(&workspace.read("out/report-data.json")).unwrap()
}

/// An element of an SVG file: its attributes, and under `text` its text or title.
type Mark = BTreeMap<String, String>;

/// Fails unless the file is well-formed XML.
fn marks(workspace: &Workspace, plot: &str) -> Vec<Mark> {
    let svg = workspace.read(&format!("out/plots/{plot}.svg"));
    let (mut reader, mut marks) = (quick_xml::Reader::from_str(&svg), Vec::<Mark>::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) if tag.name().as_ref() != "title" => {
                let attributes = tag.attributes().map(Result::unwrap);
                marks
                    .push(attributes.map(|it| (it.key.as_ref().into(), it.value.into())).collect());
            }
            Event::Text(text) => {
                *marks.last_mut().unwrap().entry("text".into()).or_default() += text.trim();
            }
            Event::Eof => return marks,
            _ => {}
        }
    }
}

fn texts(marks: &[Mark]) -> String {
    marks.iter().filter_map(|mark| Some(format!("|{}|", mark.get("text")?))).collect()
}

#[test]
fn the_report_is_rebuilt_byte_for_byte_from_a_moved_folder_without_its_traces() {
    let workspace = simulate(&relay(
        "duration = 8\nbeacon = { rate = 5, distance_bin = 50 }",
        "rate = 5, start = 3",
    ))
    .workspace;
    std::fs::rename(workspace.path("out"), workspace.path("moved")).unwrap();
    let made = ["report.html", "plots/losses.svg", "plots/delay.svg", "plots/beacons.svg"];
    let made = made.map(|name| format!("moved/{name}"));
    let before = made.each_ref().map(|name| workspace.read(name));
    for name in made.iter().map(String::as_str).chain(["moved/gpsr/hops.csv", "scenario.toml"]) {
        std::fs::remove_file(workspace.path(name)).unwrap();
    }
    workspace.expect(0, &["report", "moved"]);
    assert!(made.map(|name| workspace.read(&name)) == before);
    assert!(!before[0].contains("This run is thinned") && !before[0].contains("Map data ©"));
}

#[test]
fn a_folder_that_is_incomplete_damaged_or_foreign_is_refused() {
    let workspace = simulate(&relay("duration = 4", "rate = 1")).workspace;
    assert_contains(&workspace.expect(2, &["report", "."]).1, &["holds no results"]);
    for (file, from, to, complaint) in [
        ("run.json", "\"complete\"", "\"running\"", "is not complete"),
        ("report-data.json", "\"format_version\":1", "\"format_version\":9", "has format 9"),
        ("report-data.json", "\"traffic\"", "\"other\"", "missing field `traffic`"),
        ("summary.csv", "gpsr,1,", "gpsr,one,", "line 3: `seed` is `one`"),
        ("summary.csv", "gpsr,", "aodv,", "different protocols"),
    ] {
        let (file, whole) = (format!("out/{file}"), workspace.read(&format!("out/{file}")));
        workspace.write(&file, whole.replace(from, to));
        assert_contains(&workspace.expect(2, &["report", "out"]).1, &[complaint]);
        workspace.write(&file, whole);
    }
}

#[test]
fn a_report_that_is_turned_off_leaves_no_file_and_changes_no_result() {
    let workspace = simulate(&relay("duration = 5", "rate = 5")).workspace;
    let summary = workspace.read("out/summary.csv");
    let again = ["run", "scenario.toml", "--out", "out", "--force", "--set", "output.report=false"];
    workspace.expect(0, &again);
    for name in ["report.html", "report-data.json", "plots"] {
        assert!(!workspace.path("out").join(name).exists(), "{name}");
    }
    assert_eq!(workspace.read("out/summary.csv"), summary);
    assert_contains(&workspace.expect(2, &["report", "out"]).1, &["output.report = true"]);
}

#[test]
fn many_packets_are_thinned_in_the_replay_but_all_counted_on_the_maps() {
    let run = simulate(&relay(
        "duration = 400\noutput.traces = 'none'",
        "rate = 50, start = 0, stop = 399",
    ));
    let sample = sample(&run.workspace);
    let places = run.workspace.json("out/map-data.json");
    let sum = |grid: &Value, column: usize| -> f64 {
        let cells = grid["cells"].as_array().unwrap().iter();
        cells.map(|cell| cell[1][column].as_f64().unwrap()).sum()
    };
    for (index, protocol) in ["direct", "gpsr"].into_iter().enumerate() {
        let (summary, packets) = (run.summary(protocol), &places["protocols"][index]);
        assert_eq!(sum(&packets["squares"], 0), 50.0 * 399.0);
        assert_eq!(sum(&packets["squares"], 2), summary.number("delivered"));
        let lost =
            summary.number("sent") - summary.number("delivered") - summary.number("in_flight");
        assert_eq!(sum(&packets["losses"], 0), lost);
    }
    // Three halvings bring 19,950 packets below the limit of 3,000.
    assert_near(sample["protocols"][1]["kept"].as_f64().unwrap(), 19_950.0 / 8.0, 3.0);
    assert_contains(&run.workspace.read("out/report.html"), &["This run is thinned", "of 19,950"]);
}

#[test]
fn a_long_run_and_a_large_fleet_give_a_page_of_bounded_size_that_says_so() {
    for (vehicles, duration_s, thinned) in
        [(20, 9000, "every 8 s"), (5000, 100, "one vehicle in 8")]
    {
        let run = simulate(&format!(
            "protocols = ['direct']\nduration = {duration_s}\n[mobility]\nmodel = 'random-waypoint'\n\
             vehicles = {vehicles}\nwidth = 9000\nheight = 9000\nstep = 1\nequipped = 0.01"
        ));
        let page = run.workspace.read("out/report.html");
        assert!(page.contains("This run is thinned") && page.contains(thinned), "{thinned}");
        assert!(page.len() < 2_000_000, "{}", page.len());
    }
}

#[test]
fn a_map_from_openstreetmap_is_credited_also_when_its_run_is_replayed() {
    let workspace = Workspace::new();
    let demo =
        "demo --out demo --duration 2 --vehicles 5 --protocol direct --set output.mobility=true";
    workspace.expect(0, &demo.split(' ').collect::<Vec<_>>());
    workspace.expect(0, &["run", "demo/replay.toml", "--out", "out"]);
    for page in ["demo/report.html", "out/report.html"] {
        assert!(workspace.read(page).contains("Map data ©"), "{page}");
    }
    let manifest: Value = serde_json::from_str(&workspace.read("out/run.json")).unwrap();
    assert_eq!(sample(&workspace)["map"]["buildings"]["kept"], manifest["buildings"]);
}

fn sweep(workspace: &Workspace, code: i32, study: &str) {
    workspace.write("scenario.toml", relay("duration = 6", "rate = 5, start = 3"));
    workspace.write("study.toml", format!("scenario = 'scenario.toml'\n{study}"));
    workspace.expect(code, &["sweep", "study.toml", "--out", "out", "--force"]);
}

#[test]
fn a_point_stands_where_the_axes_put_its_value_in_the_results() {
    let workspace = Workspace::new();
    sweep(&workspace, 0, "seeds = 2\nvary.'flow.size' = [200, 600, 1400]");
    let marks = marks(&workspace, "throughput_kbps");
    assert_contains(&texts(&marks), &["|flow.size (bytes)|", "|direct|", "|gpsr|"]);
    assert!(!texts(&marks).contains("seeds"));
    assert_contains(&workspace.read("out/report.html"), &["<figcaption>Means of 2 seeds"]);
    let number = |mark: &Mark, key: &str| mark[key].replace(',', "").parse::<f64>().unwrap();
    let y_ticks = marks.iter().filter(|mark| mark.get("text-anchor").is_some_and(|it| it == "end"));
    let y_ticks: Vec<_> = y_ticks.map(|tick| (number(tick, "text"), number(tick, "y"))).collect();
    let (top, bottom) = (y_ticks[y_ticks.len() - 1], y_ticks[0]);
    let with_text = |start: &str| {
        marks.iter().find(|mark| mark.get("text").is_some_and(|it| it.starts_with(start))).unwrap()
    };
    let row = &workspace.table("out/results.csv")[3];
    assert_eq!([&row["flow.size"], &row["protocol"]], ["600", "gpsr"]);
    let centre = with_text("gpsr at 600")["d"][1..].split('m').next().unwrap().to_owned();
    let (x, y) = centre.split_once(' ').unwrap();
    // Protocols may stand a little to the side, so that their intervals show.
    assert_near(x.parse().unwrap(), number(with_text("600"), "x"), 2.1);
    let share = (row.number("throughput_kbps") - bottom.0) / (top.0 - bottom.0);
    // A label's baseline lies 4.5 pixels below its tick.
    assert_near(y.parse().unwrap(), bottom.1 + share * (top.1 - bottom.1) - 4.5, 0.2);
}

#[test]
fn other_keys_make_panels_texts_make_categories_and_no_key_compares_protocols() {
    let workspace = Workspace::new();
    sweep(
        &workspace,
        0,
        "seeds = 1\nvary = { 'output.traces' = ['csv', 'gzip'], 'radio.range' = [250, 450] }",
    );
    let second = texts(&marks(&workspace, "delivery_ratio-2"));
    assert_contains(&second, &["|radio.range (m)|", "|direct at 450: 100.0 %"]);
    let captions = workspace.read("out/plots/captions.csv");
    assert_contains(
        &captions,
        &["delivery_ratio-2.svg,Delivered,\"output.traces = gzip. One seed"],
    );

    sweep(&workspace, 0, "seeds = 1\nvary.'output.traces' = ['csv', 'gzip']");
    assert!(!workspace.path("out/plots/delivery_ratio-2.svg").exists());
    assert_contains(&texts(&marks(&workspace, "delivery_ratio")), &["|csv|", "|gzip|"]);
    assert_contains(
        &texts(&marks(&workspace, "reachable_ratio")),
        &["|all protocols at csv: 100.0 %"],
    );

    sweep(&workspace, 0, "seeds = 2");
    assert_contains(
        &texts(&marks(&workspace, "delivery_ratio")),
        &["|Protocol|", "|direct: 0.0 ± 0.0 %"],
    );
}

#[test]
fn a_study_with_a_failed_point_says_so_above_the_results() {
    let workspace = Workspace::new();
    sweep(&workspace, 1, "seeds = 1\nvary.'radio.range' = [250, -1]");
    assert_contains(&workspace.read("out/report.html"), &["the results are incomplete", "must be"]);
}
