//! Whole runs in a real SUMO.

use crate::common::*;

/// A grid that begins at 06:00 with short steps, where vehicles come, park and go.
fn morning_traffic(step_s: f64) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("a b/é.rou.xml", r#"<routes>
        <flow id="flow0" from="A0B0" to="C2D2" begin="21600" end="21640" period="3"/>
        <vehicle id="parker" depart="21601"><route edges="A1B1 B1C1"/><stop edge="A1B1" endPos="60" duration="10" parking="true"/></vehicle>
        <flow id="flow1" from="D2C2" to="B0A0" begin="21605" end="21640" period="4"/>
    </routes>"#);
    workspace.sumo_tool("netgenerate", "--grid --grid.number 4 --grid.length 120 -o grid.net.xml");
    workspace.write("a b/city.sumocfg", format!(r#"<configuration>
        <net-file value="../grid.net.xml"/><route-files value="é.rou.xml"/><tripinfo-output value="trips.xml"/>
        <begin value="21600"/><end value="21680"/><step-length value="{step_s}"/>
    </configuration>"#));
    workspace
}

const WORKLOAD: &str = "duration = 70\nprotocols = [\"gpsr\", \"aodv\"]\n[[flow]]\ncount = 3\nstart = 8\n\
                        [[flow]]\nfrom = \"flow0.12\"\nto = \"parker\"\n[radio]\nmodel = \"urban\"\nrange = 150\n";

#[track_caller]
fn assert_same_packets(workspace: &Workspace, one: &str, other: &str) {
    for file in ["gpsr/packets.csv", "gpsr/hops.csv", "aodv/packets.csv", "aodv/hops.csv"] {
        let expected = workspace.read(&format!("{one}/{file}"));
        assert!(expected.lines().count() > 100);
        assert!(
            workspace.read(&format!("{other}/{file}")) == expected,
            "{file} differs between {one} and {other}"
        );
    }
}

#[test]
fn a_live_run_and_a_replay_of_sumos_own_fcd_give_the_same_packets() {
    for step_s in [0.1, 1.0] {
        let fcd = "sumo_args = [\"--fcd-output\", \"fcd.xml.gz\", \"--precision\", \"20\"]";
        let run = morning_traffic(step_s)
            .simulate(&format!("{WORKLOAD}[mobility]\nsumocfg = \"a b/city.sumocfg\"\n{fcd}"));
        let workspace = run
            .workspace
            .write("replay.toml", format!("{WORKLOAD}[mobility]\ntrace = \"out/sumo/fcd.xml.gz\""));
        workspace.expect(0, &["run", "replay.toml", "--out", "replayed"]);
        assert_same_packets(workspace, "out", "replayed");
        assert_eq!(&run.packets("gpsr")[0]["sent_s"], "21608.000000");
    }
}

#[test]
fn a_configuration_runs_unchanged_to_its_end_and_its_folder_is_not_written_to() {
    let workspace = morning_traffic(1.0);
    workspace.expect(0, &["run", "a b/city.sumocfg", "--out", "out"]);
    assert_eq!(workspace.path("a b").read_dir().unwrap().count(), 2);
    assert_contains(&workspace.read("out/sumo/trips.xml"), &["<tripinfo id=\"flow0.0\""]);
    let summary = &workspace.table("out/summary.csv")[0];
    assert_eq!(summary.number("duration_s"), 79.0);
    assert!(summary.number("delivery_ratio") > 0.9, "{summary:?}");
}

#[test]
fn the_demo_holds_its_density_repeats_itself_and_can_be_replayed_from_anywhere() {
    let workspace = Workspace::new();
    let demo = |out| {
        workspace.expect(
            0,
            &[
                "demo",
                "--out",
                out,
                "--duration",
                "15",
                "--protocol",
                "gpsr,aodv",
                "--set",
                "output.mobility=true",
            ],
        )
    };
    assert_contains(
        &demo("first").0,
        &["(100 asked for)", "city radio", "delivered", "median delay"],
    );
    assert_near(workspace.table("first/summary.csv")[0].number("density_per_km2"), 100.0, 2.0);
    demo("second");
    assert_same_packets(&workspace, "first", "second");

    std::fs::rename(workspace.path("second"), workspace.path("moved")).unwrap();
    workspace
        .expect(0, &["run", "moved/replay.toml", "--out", "replayed", "--sumo", "no-such-sumo"]);
    assert_same_packets(&workspace, "first", "replayed");
    let density =
        |out: &str| workspace.table(&format!("{out}/summary.csv"))[0].number("density_per_km2");
    assert_eq!(density("replayed"), density("first"));
}

#[test]
fn the_measured_density_stands_beside_the_requested_one_and_gridlock_gives_a_warning() {
    let workspace = Workspace::new();
    let run = |density: &str| {
        let (_, warnings) = workspace.expect(
            0,
            &[
                "demo",
                "--out",
                density,
                "--density",
                density,
                "--duration",
                "60",
                "--protocol",
                "direct",
            ],
        );
        let summary = &workspace.table(&format!("{density}/summary.csv"))[0];
        assert_eq!(&summary["density_requested_per_km2"], density);
        assert_near(
            summary.number("vehicles_mean")
                / summary.number("area_km2")
                / summary.number("density_requested_per_km2"),
            1.0,
            0.02,
        );
        warnings.contains("gridlock")
    };
    assert_eq!(["50", "200", "2000"].map(run), [false, false, true]);
}

#[test]
fn a_node_given_in_degrees_stands_where_sumo_puts_that_place() {
    let workspace = Workspace::new();
    let map = repository_file("osm-maps/helsinki.osm.pbf");
    let fcd = "sumo_args = [\"--fcd-output\", \"geo.xml\", \"--fcd-output.geo\", \"--precision.geo\", \"8\"]";
    let scenario = format!(
        "duration = 1\nprotocols = [\"direct\"]\n[mobility]\nosm = {map:?}\nvehicles = 1\n{fcd}\n[[flow]]\nfrom = \"v0\"\nto = \"unit\"\n[[node]]\nid = \"unit\"\n"
    );
    let run = workspace.simulate(&scenario);
    let geo = run.workspace.read("out/sumo/geo.xml");
    let attribute = |name: &str| {
        geo.split_once("<vehicle ")
            .unwrap()
            .1
            .split_once(&format!(" {name}=\""))
            .unwrap()
            .1
            .split('"')
            .next()
            .unwrap()
    };

    let at_vehicle =
        simulate(&format!("{scenario}lon = {}\nlat = {}", attribute("x"), attribute("y")));
    let hop = &at_vehicle.hops("direct")[0];
    assert_near(hop.number("to_x"), hop.number("x"), 0.03);
    assert_near(hop.number("to_y"), hop.number("y"), 0.03);
}

#[test]
fn an_import_leaves_a_network_and_buildings_that_a_scenario_can_use() {
    let workspace = Workspace::new();
    let map = repository_file("osm-maps/helsinki.osm.pbf");
    let import = ["import", map.to_str().unwrap(), "--out", "city"];
    assert_contains(&workspace.expect(0, &import).0, &["435 buildings"]);
    assert_contains(&workspace.expect(2, &import).1, &["--force"]);
    let files = "[mobility]\nnet = \"city/map.net.xml\"\npolygons = \"city/map.poly.xml\"\n";
    let near = workspace
        .simulate(&format!("duration = 1\n{files}{}", nodes([(500.0, 500.0), (9000.0, 500.0)])));
    assert_contains(
        &near.workspace.read("out/run.json"),
        &["\"buildings\": 435", "\"city\"", "outside the roads"],
    );

    let elsewhere = "<additional><poly id=\"p\" type=\"building\" shape=\"90000,0 90010,0 90010,10\"/></additional>";
    near.workspace.write("city/map.poly.xml", elsewhere);
    let (counted, warnings) = near.workspace.expect(0, &["run", "scenario.toml", "--out", "other"]);
    assert_contains(&counted, &["1 buildings"]);
    assert_contains(&warnings, &["buildings"]);
}
