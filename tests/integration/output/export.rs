//! `roadcast export`, held to the map's own degrees, to the run's tables, and to GDAL.

use crate::common::*;
use serde_json::Value;
use std::process::Command;

pub const NAMES: [&str; 3] = ["ถนนนิมมานเหมินท์", "</script><img src=x> \"&\\", "=Rua São João"];
/// Of the south-west corner, in Porto Alegre, and between two streets: about 380 and 330 m.
const CORNER: [f64; 2] = [-51.23, -30.04];
const BLOCK: [f64; 2] = [0.004, 0.003];

/// Three named streets from west to east, three without a name across them, and a unit in the
/// south-west corner that reaches only part of them.
pub fn town(keys: &str) -> Workspace {
    let mut map = String::from("<osm version='0.6'>");
    for id in 0..9 {
        let [lon, lat] = junction(id % 3, id / 3);
        map += &format!("<node id='{}' lon='{lon}' lat='{lat}'/>", id + 1);
    }
    for (index, name) in NAMES.iter().enumerate() {
        let name = format!("<tag k='name' v='{}'/>", quick_xml::escape::escape(*name));
        for (id, first, step, tag) in [(index, 3 * index, 1, &*name), (3 + index, index, 3, "")] {
            let nodes = [0, 1, 2].map(|at| format!("<nd ref='{}'/>", 1 + first + at * step));
            let kind = "<tag k='highway' v='residential'/>";
            map += &format!("<way id='{}'>{}{kind}{tag}</way>", id + 1, nodes.concat());
        }
    }
    let scenario = format!(
        "duration = 40\nprotocols = ['direct', 'gpsr']\ndeadline = 0.002\n{keys}\n\
         mobility = {{ osm = 'town.osm', vehicles = 20 }}\nradio = {{ model = 'disk', range = 250 }}\n\
         [[node]]\nid = '=rsu'\nlon = {}\nlat = {}\n\
         [[flow]]\nfrom = 'all'\nto = '=rsu'\nrate = 1\nstart = 3",
        CORNER[0], CORNER[1]
    );
    let workspace = Workspace::new();
    workspace.write("town.osm", map + "</osm>").write("scenario.toml", scenario);
    workspace
}

/// The town with two more units, in `out`.
pub fn placed_town() -> Workspace {
    let workspace = town("");
    let scenario = workspace.read("scenario.toml").replace("to = '=rsu'", "to = 'nearest-rsu'");
    workspace.write("scenario.toml", scenario);
    workspace
        .expect(0, &["place", "scenario.toml", "--out", "out", "--units", "2", "--seeds", "2"]);
    workspace
}

fn junction(column: usize, row: usize) -> [f64; 2] {
    [CORNER[0] + column as f64 * BLOCK[0], CORNER[1] + row as f64 * BLOCK[1]]
}

fn exported(workspace: Workspace, arguments: &str) -> Run {
    let run = workspace.run_with(arguments);
    run.workspace.expect(0, &["export", "out"]);
    run
}

fn features(workspace: &Workspace, layer: &str) -> Vec<Value> {
    workspace.json(&format!("out/gis/{layer}.geojson"))["features"].as_array().unwrap().clone()
}

fn sum<'a>(features: impl IntoIterator<Item = &'a Value>, property: &str) -> f64 {
    features.into_iter().map(|it| it["properties"][property].as_f64().unwrap()).sum()
}

fn coordinates<T: serde::de::DeserializeOwned>(feature: &Value) -> T {
    serde_json::from_value(feature["geometry"]["coordinates"].clone()).unwrap()
}

/// 2e-6 degrees are 20 cm.
#[track_caller]
fn assert_at(found: [f64; 2], expected: [f64; 2]) {
    (0..2).for_each(|axis| assert_near(found[axis], expected[axis], 2e-6));
}

#[test]
fn streets_lie_where_the_map_has_them_and_their_figures_are_those_of_their_packets() {
    let run = exported(town(""), "scenario.toml");
    let workspace = &run.workspace;
    let [unit] = &features(workspace, "units")[..] else { panic!("not one unit") };
    assert_eq!(unit["properties"]["name"], "=rsu");
    assert_at(coordinates(unit), CORNER);

    for protocol in ["direct", "gpsr"] {
        let (streets, summary) =
            (features(workspace, &format!("streets-{protocol}")), run.summary(protocol));
        let sent = summary.number("sent");
        assert_eq!(sum(&streets, "sent"), sent);
        for (count, share) in [
            ("reachable", "reachable_ratio"),
            ("delivered", "delivery_ratio"),
            ("on_time", "on_time_ratio"),
        ] {
            assert_near(sum(&streets, count) / sent, summary.number(share), 1e-5);
        }
        let delay_ms = |it: &Value| {
            it["properties"]["delay_mean_ms"].as_f64().unwrap_or(0.0) * sum([it], "delivered")
        };
        let mean_ms = streets.iter().map(delay_ms).sum::<f64>() / summary.number("delivered");
        assert_near(mean_ms, summary.number("delay_mean_ms"), 1e-3);
        let losses = features(workspace, &format!("losses-{protocol}"));
        let lost = sent - summary.number("delivered") - summary.number("in_flight");
        assert!(lost > 0.0 && sum(&losses, "packets") == lost);
        let without_route = losses.iter().filter(|it| it["properties"]["cause"] == "no-route");
        assert_eq!(sum(without_route, "packets"), summary.number("lost_no_route"));
    }
    let summary = run.summary("gpsr");
    assert!(summary.number("on_time_ratio") < summary.number("delivery_ratio"));

    // netconvert joins the edges at the town's corners, so only the middle street is all its own.
    let streets = features(workspace, "streets-direct");
    let named =
        |name: &'static str| streets.iter().filter(move |it| it["properties"]["name"] == name);
    let points: Vec<[f64; 2]> = named(NAMES[1]).flat_map(coordinates::<Vec<_>>).collect();
    points.iter().for_each(|at| assert_near(at[1], junction(0, 1)[1], 2e-6));
    for expected in [0, 1, 2].map(|column| junction(column, 1)) {
        let away = |at: &[f64; 2]| (at[0] - expected[0]).abs();
        assert_at(*points.iter().min_by(|a, b| away(a).total_cmp(&away(b))).unwrap(), expected);
    }
    for (row, name) in NAMES.into_iter().enumerate() {
        let lats = named(name).flat_map(coordinates::<Vec<[f64; 2]>>).map(|at| at[1]);
        assert!(lats.filter(|lat| (lat - junction(0, row)[1]).abs() < 2e-6).count() >= 6, "{name}");
    }

    // Without relays, exactly the packets sent within range arrive, and so only from near streets.
    let [x, y] = ["x", "y"].map(|axis| sum([unit], axis));
    for packet in run.packets("direct") {
        let away_m = (packet.number("sent_x") - x).hypot(packet.number("sent_y") - y);
        assert!(
            (away_m - 250.0).abs() < 1.0 || (away_m < 250.0) == (&packet["outcome"] == "delivered")
        );
    }
    assert!(sum(named(NAMES[0]), "delivered") > 0.0);
    assert!(sum(named(NAMES[2]), "sent") > 0.0 && sum(named(NAMES[2]), "delivered") == 0.0);

    let before = workspace.files_in("out/gis");
    let bare =
        exported(run.workspace, "scenario.toml --set output.traces=none --set output.report=false");
    assert!(bare.workspace.files_in("out/gis") == before);
}

#[test]
fn a_street_with_no_or_few_packets_says_so_and_a_units_own_packets_colour_none() {
    let workspace = town("");
    let more = "\nstop = 8\n[[flow]]\nfrom = '=rsu'\nto = 'random'\nrate = 1\nstart = 3\nstop = 33\n\
                [[incident]]\nstart = 38\nduration = 5";
    workspace.write("scenario.toml", workspace.read("scenario.toml") + more);
    let run = exported(workspace, "scenario.toml --protocol gpsr");
    let [streets, squares, incidents] =
        ["streets-gpsr", "squares-gpsr", "incidents"].map(|it| features(&run.workspace, it));
    assert_eq!(sum(&squares, "sent"), 30.0);
    assert_eq!(sum(&streets, "sent") + 30.0, run.summary("gpsr").number("sent"));
    let mut seen = [0; 3];
    for street in &streets {
        let (figures, sent) = (&street["properties"], sum([street], "sent"));
        let kind = usize::from(sent > 0.0) + usize::from(sent >= 10.0);
        let class = figures["on_time_class"].as_str().unwrap();
        assert!(class.contains(["no packets", "few packets", "%"][kind]), "{figures}");
        assert_eq!(figures["on_time_ratio"].is_null(), sent == 0.0);
        seen[kind] += 1;
    }
    assert!(seen.iter().all(|&count| count > 0), "{seen:?}");

    let row = &run.workspace.table("out/gpsr/incidents.csv")[0];
    assert_eq!(incidents[0]["properties"]["vehicle"], row["vehicle"]);
    assert_eq!(sum(&incidents, "start_s"), row.number("start_s"));
}

/// A car that stands at `LOGGED`, 80 m from a unit.
fn logged() -> Workspace {
    let rows: String =
        (0..9).map(|time| format!("{time},car,{},{}\n", LOGGED[0], LOGGED[1])).collect();
    let scenario = "protocols = ['direct']\nmobility.trace = 'gps.csv'\nradio.model = 'disk'\n\
                    [[node]]\nid = 'rsu'\nlon = 151.2101\nlat = -33.8688\n\
                    [[flow]]\nfrom = 'car'\nto = 'rsu'\nrate = 1\nstart = 1\nstop = 6";
    let workspace = Workspace::new();
    workspace.write("gps.csv", format!("time,id,lon,lat\n{rows}")).write("scenario.toml", scenario);
    workspace
}

const LOGGED: [f64; 2] = [151.2093, -33.8688];

#[test]
fn a_trace_in_degrees_without_a_map_gives_squares() {
    let run = exported(logged(), "scenario.toml");
    assert_at(coordinates(&features(&run.workspace, "units")[0]), [151.2101, -33.8688]);
    let [square] = &features(&run.workspace, "squares-direct")[..] else {
        panic!("not one square")
    };
    let [[south_west, south_east, north_east, _, last]]: [[[f64; 2]; 5]; 1] = coordinates(square);
    assert!(last == south_west && south_east[0] > south_west[0] && north_east[1] > south_east[1]);
    assert!((0..2).all(|axis| (south_west[axis]..=north_east[axis]).contains(&LOGGED[axis])));
    assert_eq!(sum([square], "sent"), 5.0);
}

#[test]
fn new_results_remove_the_layers_of_the_old_and_no_file_of_the_users() {
    let workspace = exported(logged(), "scenario.toml").workspace;
    let names = || workspace.files_in("out/gis").into_keys().collect::<Vec<_>>();
    workspace.write("out/gis/streets-gpsr.geojson", "mine");
    let before = names();
    workspace.expect(0, &["export", "out"]);
    workspace.run_ending(2, "scenario.toml --set radio.range=-1");
    assert_eq!(names(), before);
    workspace.run_ending(0, "scenario.toml --protocol gpsr");
    assert_eq!(names(), ["streets-gpsr.geojson"]);
    assert_contains(&workspace.expect(2, &["export", "out"]).1, &["gpsr.geojson is in the way"]);
    assert_eq!(workspace.read("out/gis/streets-gpsr.geojson"), "mine");
}

#[test]
fn a_sweep_gives_layers_for_each_point_summed_over_its_seeds() {
    let workspace = logged();
    workspace.write("study.toml", "scenario = 'scenario.toml'\nvary.'radio.range' = [50, 100]");
    let sweep = |more: &[&str]| {
        workspace.expect(0, &[&["sweep", "study.toml", "--out", "out", "--seeds"], more].concat())
    };
    sweep(&["3"]);
    workspace.expect(0, &["export", "out"]);
    for (range, delivered) in [(50, 0.0), (100, 15.0)] {
        let squares = features(&workspace, &format!("squares-direct+radio.range={range}"));
        assert_eq!([sum(&squares, "sent"), sum(&squares, "delivered")], [15.0, delivered]);
    }
    std::fs::remove_dir_all(workspace.path("out/runs/radio.range=50/seed-2")).unwrap();
    assert_contains(&workspace.expect(0, &["export", "out"]).1, &["radio.range=50 lacks runs"]);

    let single = "out/runs/radio.range=50/seed-1";
    workspace.expect(0, &["export", single]);
    sweep(&["3", "--set", "flow.rate=2", "--force"]);
    assert!(!workspace.path("out/gis").exists() && !workspace.path(single).join("gis").exists());
}

#[test]
fn what_cannot_be_exported_is_refused_with_what_it_needs() {
    let workspace = simulate(&format!("duration = 2\n{}", chain(2, 100.0))).workspace;
    let refusal = |folder: &str| workspace.expect(2, &["export", folder]).1;
    assert_contains(&refusal("out"), &["it has no map", "OpenStreetMap", "`projParameter`"]);
    assert_contains(&refusal("nowhere"), &["holds no results"]);
    workspace.write(
        "out/map-data.json",
        workspace
            .read("out/map-data.json")
            .replace("\"streets\":[],\"squ", "\"streets\":[[1,1,1,1,1,1]],\"squ"),
    );
    assert_contains(&refusal("out"), &["map-data.json", "do not match"]);
    assert!(!workspace.path("out/gis").exists());
}

fn gdal(workspace: &Workspace, program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).current_dir(workspace.path("")).args(arguments).output();
    let output = output.expect("this test needs GDAL's programs on PATH");
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_reads_every_layer_and_projects_it_back_to_the_networks_metres() {
    let run = exported(town("incident = [{ start = 20, duration = 5 }]"), "scenario.toml");
    for (layer, geometry, field) in [
        ("units", "Point", "height_m: Real"),
        ("streets-gpsr", "Line String", "on_time_ratio: Real"),
        ("losses-gpsr", "Point", "packets: Integer"),
        ("incidents", "Point", "start_s: Real"),
    ] {
        let told = gdal(&run.workspace, "ogrinfo", &["-al", &format!("out/gis/{layer}.geojson")]);
        let count = format!("Feature Count: {}\n", features(&run.workspace, layer).len());
        let geometry = format!("Geometry: {geometry}\n");
        assert_contains(&told, &[&geometry, &count, field, "WGS 84", "© OpenStreetMap"]);
        assert_contains(&told, if layer == "streets-gpsr" { &NAMES } else { &[] });
    }

    // A network in raw UTM, without an offset.
    let workspace = Workspace::new();
    let net = "<net><location netOffset='0,0' projParameter='+proj=utm +zone=32 +ellps=WGS84 \
               +datum=WGS84'/><edge id='e' from='a' to='b'><lane id='e_0' length='99' speed='9'/>\
               </edge><junction id='a' x='644465.1' y='5491786.3'/>\
               <junction id='b' x='644565.1' y='5491796.3'/></net>";
    let step = |time| {
        format!("<timestep time='{time}'><vehicle id='v' x='644500' y='5491790'/></timestep>")
    };
    let trace = format!("<fcd-export>{}</fcd-export>", (0..5).map(step).collect::<String>());
    workspace.write("utm.net.xml", net).write("fcd.xml", trace);
    let run = exported(workspace, "fcd.xml --set mobility.net=utm.net.xml");
    let back = ["-t_srs", "EPSG:32632", "out/gis/back.geojson", "out/gis/streets-gpsr.geojson"];
    gdal(&run.workspace, "ogr2ogr", &back);
    let ends: [[f64; 2]; 2] = coordinates(&features(&run.workspace, "back")[0]);
    for (found, expected) in ends.concat().iter().zip([644465.1, 5491786.3, 644565.1, 5491796.3]) {
        assert_near(*found, expected, 0.02);
    }
}
