//! `roadcast place`, mostly among parked cars, where the best sites can be worked out by hand.

use crate::common::*;
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

const CARS: f64 = 17.0;

/// Under the disk of 250 m: six cars in a huddle, three in another, and a chain of eight 200 m apart.
fn parked_cars() -> Workspace {
    let huddles = (0..6).map(|car| 5 * car).chain((0..3).map(|car| 2000 + 5 * car));
    let places = huddles.chain((0..8).map(|car| 5000 + 200 * car)).enumerate();
    let cars: String = places
        .map(|(id, x)| format!("<vehicle id=\"{id}\" x=\"{x}\" y=\"0\" speed=\"0\"/>"))
        .collect();
    let steps: String =
        (0..=30).map(|time| format!("<timestep time=\"{time}\">{cars}</timestep>\n")).collect();
    let workspace = Workspace::new();
    workspace.write("fcd.xml", format!("<fcd-export>\n{steps}</fcd-export>"));
    workspace.write(
        "s.toml",
        "[mobility]\ntrace = \"fcd.xml\"\n[output]\nreport = false\n\
         [[flow]]\nfrom = \"all\"\nto = \"nearest-rsu\"\nrate = 1\nstart = 5\nstop = 25\n",
    );
    workspace
}

fn command(workspace: &Workspace, code: i32, words: &str) -> (String, String) {
    workspace.expect(code, &words.split_whitespace().collect::<Vec<_>>())
}

/// Gives `placement.json`.
fn place(workspace: &Workspace, code: i32, words: &str) -> Value {
    let (stdout, _) = command(workspace, code, &format!("place {words} --out out --force --json"));
    assert_eq!(stdout, workspace.read("out/placement.json"));
    workspace.json("out/placement.json")
}

fn numbers(list: &Value, pointer: &str) -> Vec<f64> {
    let number = |item: &Value| item.pointer(pointer).and_then(Value::as_f64);
    list.as_array().unwrap().iter().filter_map(number).collect()
}

#[track_caller]
fn assert_serves(placed: &Value, cars_by_step: &[u32]) {
    let shares = numbers(&placed["steps"], "/on_time_ratio/mean");
    assert_eq!(shares.len(), cars_by_step.len(), "{placed:#}");
    for (share, &cars) in shares.into_iter().zip(cars_by_step) {
        assert_near(CARS * share, cars.into(), 0.3);
    }
}

#[test]
fn the_best_site_depends_on_the_protocol_the_deadline_and_the_radio() {
    let workspace = parked_cars();
    // A hop takes about a millisecond, so within 1.5 ms nothing can be relayed.
    for (changes, cars, is_in_chain) in [
        ("--protocol gpsr", 8, true),
        ("--protocol direct,gpsr", 6, false),
        ("--protocol gpsr --set deadline=0.0015", 6, false),
        ("--protocol gpsr --set radio.range=150", 6, false),
        // A sidelink's hop takes up to 21 ms.
        ("--protocol gpsr --set radio.standard=lte-v2x", 8, true),
        ("--protocol gpsr --set radio.standard=nr-v2x --set deadline=0.022", 6, false),
    ] {
        let placed = place(&workspace, 0, &format!("s.toml --units 1 {changes}"));
        assert_serves(&placed, &[cars]);
        assert_eq!(numbers(&placed["sites"], "/x")[0] >= 5000.0, is_in_chain, "{changes}");
        assert_eq!(placed["results"].as_array().unwrap().len(), changes.split(',').count());
    }
}

#[test]
fn relays_that_are_not_equipped_are_not_counted_on() {
    // A unit in the huddle serves 6 × 0.4 cars, and one in the chain under 0.4 + 2 × 0.4 / 0.6.
    let placed = place(&parked_cars(), 0, "s.toml --units 1 --seeds 2 --set mobility.equipped=0.4");
    assert!(numbers(&placed["sites"], "/x")[0] < 250.0, "{placed:#}");
}

#[test]
fn a_target_takes_the_fewest_units_beside_the_scenarios_own_or_is_out_of_reach() {
    let workspace = parked_cars();
    let placed = place(&workspace, 0, "s.toml --target 80%");
    assert_serves(&placed, &[8, 14]);
    assert_near(CARS * numbers(&placed["steps"], "/added/mean")[0], 6.0, 0.3);
    assert_eq!(placed["target"]["reached"], true);

    workspace.write("own.csv", "id,x,y\nunit-1,10,5\n");
    let placed = place(&workspace, 0, "s.toml --target 0.95 --set node=own.csv");
    assert_serves(&placed, &[6, 14, 17]);
    let units = workspace.table("out/units.csv");
    assert_eq!(Vec::from_iter(units.iter().map(|row| &row["id"])), ["unit-1", "unit-2", "unit-3"]);
    assert_serves(&place(&workspace, 0, "s.toml --target 0.3 --set node=own.csv"), &[6]);

    workspace.write("poles.csv", "x,y\n0,10\n2000,10\n");
    let (stdout, stderr) =
        command(&workspace, 3, "place s.toml --target 0.9 --candidates poles.csv --out far");
    assert_contains(&stderr, &["90% on time is out of reach", "2 candidates", "52.9"]);
    assert_contains(&stdout, &["With 2 units, 52.9"]);
    assert_eq!(workspace.json("far/placement.json")["target"]["reached"], false);
}

#[test]
fn the_figures_are_those_of_ordinary_runs_with_units_csv_on_seeds_that_the_search_never_saw() {
    let workspace = Workspace::new();
    workspace.write(
        "s.toml",
        "seed = 7\nduration = 20\n[mobility]\nmodel = \"random-waypoint\"\nvehicles = 25\n\
         [[node]]\nid = \"own\"\n[[node]]\nid = \"bus\"\nx = 0.123456789\ny = 80\nvx = 9\nstop = 15\n",
    );
    let placed = place(&workspace, 0, "s.toml --units 2 --seeds 3");
    let seeds = |list: &str| numbers(&placed[list], "");
    assert_eq!(seeds("confirming_seeds"), [7.0, 8.0, 9.0]);
    assert!(seeds("search_seeds").iter().all(|seed| !seeds("confirming_seeds").contains(seed)));
    command(&workspace, 0, "run s.toml --seed 8 --set node=out/units.csv --out again");
    for file in ["summary.csv", "gpsr/packets.csv"] {
        let [again, kept] =
            ["again", "out/runs/seed-8"].map(|run| workspace.read(&format!("{run}/{file}")));
        assert_eq!(again, kept);
    }
    let units = workspace.read("out/units.csv");
    workspace.write("fewer.csv", units.trim_end().rsplit_once('\n').unwrap().0);
    command(
        &workspace,
        0,
        "sweep s.toml --seeds 3 --vary node=fewer.csv,out/units.csv --out sweep",
    );
    let steps = &placed["steps"].as_array().unwrap()[1..];
    for (row, step) in workspace.table("sweep/results.csv").iter().zip(steps) {
        for (column, field) in [("on_time_ratio", "mean"), ("on_time_ratio_ci95", "ci95")] {
            assert_near(row.number(column), step["on_time_ratio"][field].as_f64().unwrap(), 1e-5);
        }
    }
    assert_eq!(place(&workspace, 0, "s.toml --units 2 --seeds 3"), placed);
    assert_eq!(place(&workspace, 0, "s.toml --units 2 --seeds 2")["sites"], placed["sites"]);
}

#[test]
fn candidates_come_as_spreadsheets_save_them_and_useless_ones_are_named() {
    let workspace = parked_cars();
    let house = "<poly id=\"a\" type=\"building\" shape=\"0,20 40,20 40,60 0,60\"/>";
    workspace.write("houses.xml", format!("<additional>{house}</additional>"));
    workspace.write(
        "poles.csv",
        "\u{feff}Lamp posts\r\nName;X (m);Y (m);Owner;Height (m)\r\n\
         3;10,5;-4;city;8\r\nIn the house;20;40;city;\r\nAt sea;90000;0;port;\r\n\
         3;2000;-4;city;\r\nTwice;2000;-4;city;\r\n",
    );
    let words =
        "s.toml --candidates poles.csv --protocol direct --set mobility.polygons=houses.xml";
    let placed = place(&workspace, 0, &format!("{words} --units 2 --height 6"));
    assert_eq!(
        workspace.read("out/units.csv"),
        "id,x,y,height\nsite-3,10.5,-4,8\nsite-3-2,2000,-4,6\n"
    );
    let warnings = placed["warnings"].to_string();
    assert_contains(&warnings, &["line 5: over 1 km off the map", "line 4: inside a building"]);
    assert!(!warnings.contains("owner"));
    let (_, stderr) = command(&workspace, 2, &format!("place {words} --units 3 --out more"));
    assert_contains(&stderr, &["poles.csv has too few usable places for 3 units: 2", "line 4"]);
    for (table, said) in [
        ("x,y\n1,2\n3,\n", "poles.csv, line 3"),
        ("name,x,y\na,,\n", "no position"),
        ("lon,lat\n24.9,60.2\n", "projection"),
        ("where\nhere\n", "x and y, or lon and lat"),
    ] {
        workspace.write("poles.csv", table);
        let (_, stderr) = command(&workspace, 2, &format!("place {words} --units 1 --out more"));
        assert_contains(&stderr, &[said]);
    }
    assert!(!workspace.path("more").exists());
}

#[test]
fn what_cannot_be_placed_is_refused_and_leaves_nothing() {
    let workspace = parked_cars();
    for (words, said) in [
        ("", "--units"),
        ("--units 0", "at least 1"),
        ("--units 11", "too few usable places for 11 units: 10"),
        ("--units 1 --target 0.9", "cannot be used with"),
        ("--units 1 --set flow.to=random", "nothing that goes to \"nearest-rsu\""),
        ("--units 1 --set flow.start=40 --set flow.stop=50", "before the run ends"),
        ("--units 1 --set flow.from=nobody", "nothing is sent"),
        ("--units 1 --set mobility.equipped=0", "nothing is sent"),
        ("--units 1 --set mobility.model=random-roads", "other roads for each seed"),
    ] {
        let (_, stderr) = command(&workspace, 2, &format!("place s.toml --out out {words}"));
        assert_contains(&stderr, &[said]);
        assert!(!workspace.path("out").exists(), "{words}");
    }
}

#[test]
fn an_earlier_placement_gives_way_only_to_a_whole_one_and_the_users_files_stay() {
    let workspace = parked_cars();
    workspace.write("mine/units.csv", "id");
    assert_contains(
        &command(&workspace, 2, "place s.toml --units 1 --out mine --force").1,
        &["in the way"],
    );
    place(&workspace, 0, "s.toml --units 1 --seeds 3");
    workspace.write("out/runs/seed-1/notes.txt", "mine");
    let before = workspace.files_in("out");
    assert_contains(&command(&workspace, 2, "place s.toml --units 2 --out out").1, &["--force"]);
    let (_, stderr) = command(&workspace, 2, "place out/scenario.toml --units 1 --out out --force");
    assert_contains(&stderr, &["would delete the input"]);

    let words = ["place", "s.toml", "--units=2", "--seeds=1000", "--out=out", "--force"];
    let mut child = workspace.command(&words).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.any(|line| line == "confirming, run 2 of 1000"));
    // SAFETY: `kill` takes no pointer, and the process is one that this test started.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGINT) }, 0);
    assert_eq!(lines.last().unwrap(), "error: interrupted");
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert!(workspace.files_in("out") == before);

    assert_serves(&place(&workspace, 0, "s.toml --units 2 --seeds 2"), &[8, 14]);
    assert!(workspace.path("out/runs/seed-1/notes.txt").exists());
    assert!(!workspace.path("out/runs/seed-3").exists());
}

#[test]
fn the_log_that_an_error_names_is_still_there() {
    let workspace = sample("motorway");
    workspace
        .write("r.rou.xml", "<routes><vehicle id=\"a\" depart=\"0\" route=\"none\"/></routes>");
    let mut place = workspace.command(&["place", "road.sumocfg", "--units=1", "--out=out"]);
    let stderr =
        String::from_utf8(place.env("TMPDIR", workspace.path("")).output().unwrap().stderr)
            .unwrap();
    let log = stderr.split("its log is ").nth(1).and_then(|rest| rest.split("):").next());
    assert_contains(&std::fs::read_to_string(log.expect(&stderr)).unwrap(), &["'none'"]);
}

#[test]
fn the_manuals_three_commands_lead_from_a_map_to_the_answers_and_the_layers() {
    let page = std::fs::read_to_string(repository_file("docs/placement.md")).unwrap();
    let script = page.split("```sh\n").nth(1).unwrap().split("```").next().unwrap();
    let workspace = Workspace::new();
    std::fs::copy(repository_file("osm-maps/helsinki.osm.pbf"), workspace.path("city.osm.pbf"))
        .unwrap();
    let run = |line: &str| command(&workspace, 0, line.strip_prefix("roadcast ").unwrap());
    let [placing, sweeping, _] = script.lines().map(run).collect::<Vec<_>>().try_into().unwrap();
    assert_contains(&placing.0, &["With 5 units", "katu"]);
    assert_contains(&sweeping.0, &["Under gpsr: 90% on time from", "% equipped"]);
    assert!(!(placing.1 + &sweeping.1).contains("warning"));
    assert!(["placed", "shares"].iter().all(|it| workspace.path(it).join("report.html").exists()));

    let placed = workspace.json("placed/placement.json");
    let features =
        |layer: &str| workspace.json(&format!("placed/gis/{layer}.geojson"))["features"].clone();
    let longitudes = numbers(&features("units"), "/geometry/coordinates/0");
    assert_eq!(longitudes.len(), 5);
    for (drawn, chosen) in longitudes.into_iter().zip(numbers(&placed["sites"], "/lon")) {
        assert_near(drawn, chosen, 1e-6);
        assert_near(drawn, 24.945, 0.012);
    }
    let streets = features("streets-gpsr");
    let [sent, on_time] = ["sent", "on_time"]
        .map(|it| numbers(&streets, &format!("/properties/{it}")).iter().sum::<f64>());
    let share = numbers(&placed["results"], "/on_time_ratio/mean")[0];
    assert_near(on_time / sent, share, 0.01);
    // The sweep passes through the share that the units were placed for.
    let rows = workspace.table("shares/results.csv");
    let same = rows.iter().find(|row| placed["equipped"] == row.number("mobility.equipped"));
    assert_near(same.unwrap().number("on_time_ratio"), share, 1e-5);
}
