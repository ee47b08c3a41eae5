//! Traffic, roads, buildings and units lie in one place, or the run says that they do not.
//!
//! The map has four blocks between roads 150 m apart, with its corner at 11° east, 48° north.

use crate::common::*;

const ON_MAP: &str = "--set mobility.net=map.net.xml.gz --set mobility.polygons=map.poly.xml \
                      --set radio.model=urban";
const OFFSET: (f64, f64) = (649_180.09, 5_318_235.61);

fn town() -> Workspace {
    let workspace = sample("utm-trace");
    for name in ["plain.xml", "map.net.xml"] {
        let packed = std::fs::File::open(workspace.path(&format!("{name}.gz"))).unwrap();
        workspace
            .write(name, std::io::read_to_string(flate2::read::GzDecoder::new(packed)).unwrap());
    }
    workspace
}

/// The town's buildings, moved, after `header`.
fn polygons(header: &str, (east_m, north_m): (f64, f64)) -> String {
    let moved = |point: &str| {
        let (x, y) = point.split_once(',').unwrap();
        format!(
            "{:.2},{:.2} ",
            x.parse::<f64>().unwrap() + east_m,
            y.parse::<f64>().unwrap() + north_m
        )
    };
    let original = town().read("map.poly.xml");
    let shapes = original.split("shape=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let poly = |(id, shape): (usize, &str)| {
        let shape = String::from_iter(shape.split(' ').map(moved));
        format!(r#"<poly id="{id}" type="building" shape="{}"/>"#, shape.trim())
    };
    format!("<additional>{header}{}</additional>", String::from_iter(shapes.enumerate().map(poly)))
}

fn with_file(name: &str, content: &str, arguments: &str) -> Run {
    let workspace = town();
    workspace.write(name, content);
    workspace.run_with(arguments)
}

#[test]
fn utm_output_and_polygons_from_another_crop_are_put_on_the_map() {
    let plain = town().run_with(&format!("plain.xml {ON_MAP}"));
    let delivery = plain.summary("gpsr").number("delivery_ratio");
    assert_near(delivery, 0.832, 0.01);
    let location = format!(
        r#"<location netOffset="{},{}" projParameter="+proj=utm +zone=32 +ellps=WGS84"/>"#,
        70.0 - OFFSET.0,
        -OFFSET.1
    );
    let with_polygons = format!("plain.xml {ON_MAP} --set mobility.polygons=p.xml");
    for run in [
        town().run_with(&format!("utm.xml.gz {ON_MAP}")),
        with_file("p.xml", &polygons(&location, (70.0, 0.0)), &with_polygons),
        with_file("p.xml", &polygons("", OFFSET), &with_polygons),
        plain,
    ] {
        assert_near(run.summary("gpsr").number("delivery_ratio"), delivery, 0.002);
        assert_eq!(run.stderr, "");
    }
}

#[test]
fn layers_that_miss_each_other_are_named() {
    let with_polygons = format!("plain.xml {ON_MAP} --set mobility.polygons=p.xml");
    let without_roads = "plain.xml --set mobility.polygons=p.xml";
    for (shift_m, arguments, warning) in [
        (70.0, &*with_polygons, "roads run through"),
        (5000.0, &with_polygons, "only 0 of 4 buildings lie among the roads"),
        (70.0, without_roads, "the traffic drives through the buildings"),
        (5000.0, without_roads, "only 0 of 4 buildings lie among the traffic"),
    ] {
        assert_contains(
            &with_file("p.xml", &polygons("", (shift_m, 0.0)), arguments).stderr,
            &[warning],
        );
    }
    let log = "time,id,lon,lat\n0,a,11,48\n20,a,11.002,48\n";
    let run = with_file("log.csv", log, "log.csv --set mobility.polygons=map.poly.xml");
    assert_contains(&run.stderr, &["the trace is in degrees", "`mobility.net`"]);
    let log = "time,id,x,y\n0,a,70,80\n20,a,230,80\n";
    let run = with_file("log.csv", log, "log.csv --set mobility.net=map.net.xml");
    assert_contains(&run.stderr, &["the traffic is off the roads"]);
}

#[test]
fn units_are_put_on_the_map_or_named() {
    let with_units =
        |table: &str| with_file("u.csv", table, &format!("plain.xml {ON_MAP} --set node=u.csv"));
    let proper = with_units("id,lon,lat\nA,11.00201,48.00135\n");
    for table in ["X,Y,id\n11.00201,48.00135,A\n", "id,x,y\nA,649333.96,5318389.49\n"] {
        let run = with_units(table);
        let [found, expected] =
            [&run, &proper].map(|run| run.summary("gpsr").number("reachable_ratio"));
        assert!(expected > 0.5 && (found - expected).abs() < 0.02, "{found} for {table}");
        assert_eq!(run.stderr, "");
    }
    for (table, warning) in [
        ("id,x,y\nA,80,50\n", "node \"A\" stands inside a building; the nearest road is 48 m away"),
        ("id,x,y\nA,154,154\nB,154,1200\n", "node \"B\" stands 0.9 km outside the roads"),
        ("id,lon,lat\nA,48.00135,11.00201\n", "are `lon` and `lat` swapped?"),
        ("id,x,y\nA,2.158,41.3925\nB,2.16,41.39\n", "if these are degrees"),
    ] {
        assert_contains(&with_units(table).stderr, &[warning]);
    }
    let workspace = town();
    workspace.write("u.csv", "id,x,y\nA,48.00135,11.00201\n");
    let (_, refusal) = workspace.run_ending(2, &format!("plain.xml {ON_MAP} --set node=u.csv"));
    assert_contains(&refusal, &["look like a latitude and a longitude"]);
}

#[test]
fn two_nodes_cannot_both_take_the_centre() {
    let scenario = "node = [{id = 'a'}, {id = 'b'}]\nmobility.model = 'random-roads'";
    assert_contains(&refusal(scenario), &["\"a\" and \"b\" would stand on the same central spot"]);
}

#[test]
fn a_projection_that_cannot_be_used_gives_its_reason() {
    let workspace = town();
    let net = workspace.read("map.net.xml").replace("+proj=utm +zone=32", "EPSG:32632");
    workspace
        .write("map.net.xml", net)
        .write("log.csv", "time,id,lon,lat\n0,a,11,48\n9,a,11.002,48\n");
    let (_, refusal) = workspace.run_ending(2, "log.csv --set mobility.net=map.net.xml");
    assert_contains(&refusal, &["`EPSG:32632", "is not supported"]);
}

#[test]
fn the_networks_and_polygons_are_those_that_sumo_loads() {
    let workspace = Workspace::new();
    for (name, length) in [("small", 150), ("large", 300)] {
        workspace.sumo_tool(
            "netgenerate",
            &format!("--grid --grid.number 3 --grid.length {length} -o {name}.net.xml"),
        );
    }
    let block = |x: i32, kind: &str| {
        format!(
            r#"<additional><poly id="{x}" type="{kind}" shape="{x},20 {x},99 {},99"/></additional>"#,
            x + 40
        )
    };
    workspace
        .write("r.xml", r#"<routes><trip id="a" depart="0" from="A0B0" to="B0C0"/></routes>"#)
        .write("all.xml", r#"<additional><include href="more/next.xml"/></additional>"#)
        .write("more/next.xml", r#"<additional><include href="one.xml"/></additional>"#)
        .write("more/one.xml", block(20, "building"))
        .write("two.xml", block(70, "building"))
        .write("untyped.xml", block(70, "unknown"))
        .write("c.sumocfg", r#"<configuration><n v="small.net.xml"/><r v="r.xml"/><a v="all.xml"/><e v="9"/></configuration>"#);
    for (args, expected) in [
        ("", "1 buildings"),
        ("", "on 0.09 km²"),
        ("'+a','two.xml'", "2 buildings"),
        ("'--additional-files=two.xml,all.xml'", "2 buildings"),
        ("'-a','untyped.xml'", "0 buildings"),
        ("'-n','large.net.xml'", "on 0.36 km²"),
    ] {
        let (stdout, stderr) =
            workspace.run_ending(0, &format!("c.sumocfg --set mobility.sumo_args=[{args}]"));
        assert_contains(&stdout, &[expected]);
        assert_eq!(
            stderr.contains("holds no polygon of a building type"),
            args.contains("untyped")
        );
    }
}

#[test]
fn a_sweep_notices_a_change_in_included_polygons() {
    let workspace = town();
    let scenario = "duration = 5\nmobility = {trace = 'plain.xml', polygons = 'all.xml'}";
    workspace
        .write("all.xml", r#"<additional><include href="map.poly.xml"/></additional>"#)
        .write("s.toml", scenario)
        .write("study.toml", "scenario = 's.toml'\nseeds = 1");
    let sweep = ["sweep", "study.toml", "--out", "out"];
    workspace.expect(0, &sweep);
    workspace.write("map.poly.xml", polygons("", (1.0, 0.0)));
    assert_contains(&workspace.expect(2, &sweep).1, &["an input file has changed"]);
}
