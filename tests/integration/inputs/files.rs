//! Maps, SUMO folders and traces as people have them, each run with one command.

use crate::common::*;
use std::io::{BufRead, BufReader, Read, Write};

/// Nine crossings, about 110 m apart, as an editor saves new objects: negative ids, ways first.
fn small_town() -> String {
    let way = |id: i32, nodes: [i32; 3]| {
        let references = nodes.map(|node| format!("<nd ref='-{node}'/>")).concat();
        format!(
            "<way id='-{id}' action='modify'>{references}<tag k='highway' v='residential'/><tag k='name' v='ถนน'/></way>\n"
        )
    };
    let streets = (0..3).flat_map(|n| {
        [way(20 + n, [1, 2, 3].map(|k| k + 3 * n)), way(30 + n, [1, 4, 7].map(|k| k + n))]
    });
    let node = |n: i32| {
        format!(
            "<node id='-{}' lat='{}' lon='{}'/>\n",
            n + 1,
            -30.0 + f64::from(n / 3) / 1e3,
            -51.0 + f64::from(n % 3) / 1e3
        )
    };
    format!(
        "<?xml version='1.0' encoding='UTF-8'?>\n<osm version='0.6'>\n{}</osm>",
        streets.chain((0..9).map(node)).collect::<String>()
    )
}

#[test]
fn a_map_runs_from_any_folder_however_it_is_packed_and_named() {
    let workspace = Workspace::new();
    let mut packed = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    packed.write_all(small_town().as_bytes()).unwrap();
    workspace
        .write("town.osm", small_town())
        .write("São Paulo, centre/TOWN.OSM.BZ2", packed.finish().unwrap());
    for (map, out) in [("town.osm", "plain"), ("São Paulo, centre/TOWN.OSM.BZ2", "résultats, 1")]
    {
        workspace.expect(0, &["run", map, "--vehicles", "12", "--duration", "20", "--out", out]);
    }
    assert_eq!(workspace.table("plain/summary.csv")[0].number("delivery_ratio"), 1.0);
    assert_eq!(
        workspace.table("plain/gpsr/hops.csv"),
        workspace.table("résultats, 1/gpsr/hops.csv")
    );
}

#[test]
fn left_hand_traffic_drives_on_the_other_side_of_the_street() {
    let workspace = Workspace::new();
    workspace.write("town.osm", small_town());
    let offset_to_the_north = |lefthand: bool| {
        let (out, side) = (lefthand.to_string(), format!("mobility.lefthand={lefthand}"));
        workspace.expect(
            0,
            &[
                "run",
                "town.osm",
                "--vehicles",
                "12",
                "--protocol",
                "direct",
                "--set",
                &side,
                "--out",
                &out,
            ],
        );
        let hops = workspace.table(&format!("{out}/direct/hops.csv"));
        // The unit stands at the middle crossing. Take eastbound vehicles on the street through it.
        let on_street = |hop: &&Row| {
            (hop.number("y") - hop.number("to_y")).abs() < 3.0
                && (20.0..70.0).contains(&(hop.number("x") - hop.number("to_x")).abs())
        };
        let near: Vec<_> = hops.iter().filter(on_street).collect();
        let next_of = |at: usize| {
            near[at + 1..].iter().find(|later| {
                later["from"] == near[at]["from"]
                    && later.number("time_s") - near[at].number("time_s") < 0.6
            })
        };
        let eastbound = (0..near.len())
            .find(|&at| {
                next_of(at).is_some_and(|later| later.number("x") > near[at].number("x") + 1.0)
            })
            .unwrap();
        near[eastbound].number("y") - near[eastbound].number("to_y")
    };
    assert_near(offset_to_the_north(false), -1.6, 0.2);
    assert_near(offset_to_the_north(true), 1.6, 0.2);
}

/// As osmWebWizard leaves it: gzipped network and polygons, and trips of several kinds.
fn wizard_folder() -> Workspace {
    let workspace = Workspace::new();
    let trips = |name: &str, class: &str, count: u32| {
        let trip = |n| {
            format!(
                r#"<trip id="{name}{n}" type="{name}_{class}" depart="0" departPos="{}" from="A0B0" to="B2C2"/>"#,
                20 + 30 * n
            )
        };
        format!(
            r#"<routes><vType id="{name}_{class}" vClass="{class}"/>{}</routes>"#,
            (0..count).map(trip).collect::<String>()
        )
    };
    let mut polygons = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    polygons.write_all(br#"<additional><poly id="1" type="building.yes" shape="20,20 80,20 80,80"/><poly id="2" type="leisure.park" shape="0,0 9,0 9,9"/></additional>"#).unwrap();
    workspace
        .write("wizard/osm.view.xml", "<viewsettings/>")
        .write("wizard/osm.poly.xml.gz", polygons.finish().unwrap())
        .write("wizard/osm.passenger.trips.xml", trips("veh", "passenger", 4))
        .write("wizard/osm.bus.trips.xml", trips("bus", "bus", 1).replace("A0B0", "A1B1"))
        .write("wizard/osm.bicycle.trips.xml", trips("bike", "bicycle", 2).replace("A0B0", "A2B2"))
        .write("wizard/osm.pedestrian.rou.xml", r#"<routes><person id="ped0" depart="0"><walk edges="A0B0 B0C0"/></person></routes>"#)
        .write("wizard/osm.sumocfg", r#"<configuration><input><net-file value="osm.net.xml.gz"/>
            <route-files value="osm.passenger.trips.xml,osm.bus.trips.xml,osm.bicycle.trips.xml,osm.pedestrian.rou.xml"/>
            <additional-files value="osm.poly.xml.gz"/></input><ignore-route-errors value="true"/>
            <gui_only><gui-settings-file value="osm.view.xml"/></gui_only></configuration>"#)
        .sumo_tool("netgenerate", "--grid --grid.number 3 --grid.length 300 --sidewalks.guess -o wizard/osm.net.xml.gz");
    workspace
}

#[test]
fn a_web_wizard_folder_runs_and_classes_say_who_carries_a_radio() {
    let workspace = wizard_folder();
    let (table, _) =
        workspace.expect(0, &["run", "wizard", "--duration", "10", "--out", "default"]);
    assert_contains(&table, &["city radio", "1 buildings"]);
    assert_eq!(workspace.table("default/summary.csv")[0].number("equipped_mean"), 7.0);
    for (classes, equipped) in [("passenger", 4.0), ("bus,bicycle", 3.0), ("pedestrian,bus", 2.0)] {
        workspace.expect(
            0,
            &[
                "run",
                "wizard",
                "--duration",
                "10",
                "--set",
                &format!("mobility.classes={classes}"),
                "--out",
                classes,
            ],
        );
        let summary = &workspace.table(&format!("{classes}/summary.csv"))[0];
        assert_eq!(
            [summary.number("vehicles_mean"), summary.number("equipped_mean")],
            [7.0, equipped],
            "{classes}"
        );
    }
}

#[test]
fn the_mesoscopic_model_and_a_configuration_for_the_3d_view_run() {
    for option in ["mesosim", "osg-view"] {
        let workspace = wizard_folder();
        let config = workspace
            .read("wizard/osm.sumocfg")
            .replace("<input>", &format!("<{option} value=\"true\"/><input>"));
        workspace
            .write("wizard/osm.sumocfg", config)
            .expect(0, &["run", "wizard", "--duration", "20", "--out", "out"]);
        assert!(workspace.table("out/summary.csv")[0].number("delivered") > 0.0, "{option}");
    }
}

#[test]
fn fcd_as_csv_or_in_degrees_gives_the_distances_of_fcd_in_metres() {
    // On the equator a thousandth of a degree of longitude is 111.32 m.
    let steps = |east: &str| {
        [0, 1, 2].map(|time| format!(r#"<timestep time="{time}"><vehicle id="a" x="0" y="0"/><vehicle id="b" x="{east}" y="0"/></timestep>"#)).concat()
    };
    let rows = [0, 1, 2].map(|time| format!("{time};a;0;0\n{time};b;222.64;0\n")).concat();
    let traces = [
        format!("<fcd-export>{}</fcd-export>", steps("222.64")),
        format!(
            "<!-- <configuration><fcd-output.geo value=\"true\"/></configuration> -->\n<fcd-export>{}</fcd-export>",
            steps("0.002000")
        ),
        format!("timestep_time;vehicle_id;vehicle_x;vehicle_y\n{rows}"),
    ];
    for trace in traces {
        let workspace = Workspace::new();
        workspace.write("trace", &trace);
        let run = workspace.simulate("protocols = [\"direct\"]\n[mobility]\ntrace = \"trace\"\n[[flow]]\nfrom = \"a\"\nto = \"b\"");
        let hop = &run.hops("direct")[0];
        assert_near(hop.number("to_x") - hop.number("x"), 222.64, 0.3);
    }
}

#[test]
fn a_box_is_downloaded_from_the_server_that_is_named_and_imported() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let server = format!("http://{}/api/interpreter", listener.local_addr().unwrap());
    let serving = std::thread::spawn(move || {
        let (mut client, mut head) = (BufReader::new(listener.accept().unwrap().0), String::new());
        while client.read_line(&mut head).unwrap() > 2 {}
        let length = head
            .to_lowercase()
            .split_once("content-length: ")
            .unwrap()
            .1
            .lines()
            .next()
            .unwrap()
            .parse()
            .unwrap();
        let mut query = vec![0; length];
        client.read_exact(&mut query).unwrap();
        let map = small_town();
        write!(client.get_mut(), "HTTP/1.1 200 OK\r\nContent-Length: {}\r\n\r\n{map}", map.len())
            .unwrap();
        String::from_utf8(query).unwrap()
    });
    let workspace = Workspace::new();
    let import = |code, area| {
        workspace.expect(code, &["import", "--bbox", area, "--server", &server, "--out", "town"])
    };
    assert_contains(&import(2, "-51,-30,-50").1, &["four numbers"]);
    assert_contains(&import(0, "-51.001,-30.001,-50.997,-29.997").0, &["km of road"]);
    assert_contains(&serving.join().unwrap(), &["-30.001", "highway"]);
    assert_eq!(workspace.read("town/map.osm"), small_town());
}

#[test]
fn a_forced_import_replaces_the_old_files_only_when_the_new_are_whole() {
    let workspace = Workspace::new();
    workspace.write("a.osm", small_town()).write("b.osm", small_town().replace("ถนน", "Rua"));
    // The second is converted beforehand, so that the disk fills up while it is copied out.
    workspace.expect(0, &["import", "b.osm", "--out", "other"]);
    workspace.write("town/mine.txt", "mine").expect(0, &["import", "a.osm", "--out", "town"]);
    let (old, mut new) = (workspace.files_in("town"), workspace.files_in("other"));
    let forced = ["import", "b.osm", "--out", "town", "--force"];
    assert_contains(&workspace.fill_disk(1, &forced), &["cannot write town/"]);
    assert!(workspace.files_in("town") == old);
    workspace.expect(0, &forced);
    new.insert("mine.txt".into(), "mine".into());
    assert!(new != old && workspace.files_in("town") == new);
}

#[test]
fn one_stray_building_on_a_large_map_leaves_the_radio_a_disk() {
    let workspace = wizard_folder();
    workspace.sumo_tool(
        "netgenerate",
        "--grid --grid.number 3 --grid.length 3000 -o wizard/osm.net.xml.gz",
    );
    let (table, _) = workspace.expect(0, &["run", "wizard", "--duration", "2", "--out", "out"]);
    assert_contains(&table, &["disk radio", "1 buildings"]);
}

#[test]
fn on_a_map_with_two_islands_every_vehicle_has_a_route_that_it_can_drive() {
    let island = "<node id='1' lat='-30' lon='-50.98'/><node id='2' lat='-30' lon='-50.979'/>\
        <way id='3'><nd ref='1'/><nd ref='2'/><tag k='highway' v='residential'/></way></osm>";
    let workspace = Workspace::new();
    workspace.write("islands.osm", small_town().replace("</osm>", island));
    // SUMO stops at a route that it cannot drive.
    workspace.expect(0, &["run", "islands.osm", "--vehicles", "12", "--out", "out"]);
    let summary = &workspace.table("out/summary.csv")[0];
    // The small island is 2 km away, so a vehicle on it would have had no path.
    assert_eq!([summary.number("vehicles_mean"), summary.number("reachable_ratio")], [12.0, 1.0]);
}
