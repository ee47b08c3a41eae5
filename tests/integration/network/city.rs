//! The city radio in whole runs.

use crate::common::*;

const STEADY: &str = "[radio]\nmodel = 'city'\nshadowing = false\nfading = 'none'\n";

/// A grid of 100 m blocks without buildings, with `demand` on it.
fn grid(junctions: usize, demand: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.sumo_tool(
        "netgenerate",
        &format!("--grid --grid.number={junctions} --grid.length=100 -o g.net.xml"),
    );
    workspace.write("g.rou.xml", format!("<routes>{demand}</routes>"));
    let inputs = r#"<net-file value="g.net.xml"/><route-files value="g.rou.xml"/>"#;
    workspace.write("g.sumocfg", format!("<configuration>{inputs}</configuration>"));
    workspace
}

fn delivered(workspace: &Workspace, input: &str, settings: &[&str]) -> f64 {
    let mut arguments = vec!["run", input, "--out", "again", "--force"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    workspace.expect(0, &arguments);
    workspace.table("again/summary.csv")[0].number("delivery_ratio")
}

#[test]
fn a_vehicle_without_a_radio_blocks_by_its_size_in_sumo_live_and_replayed() {
    let parked = r#"<vType id="t" height="3.5" width="2.5"/><vehicle id="v" type="t" depart="0" departPos="45">
        <route edges="A0B0"/><stop lane="A0B0_0" endPos="45" duration="99"/></vehicle>"#;
    // 100 m lose 84 dB, which leaves 8.5 dB: enough for a car's 6, but not for the 14 round a wider side.
    let scenario = format!(
        "duration = 3\nprotocols = ['direct']\noutput.mobility = true\n[mobility]\nsumocfg = 'g.sumocfg'\nequipped = 0\n\
         {STEADY}power_dbm = 7.5\n{}{}",
        nodes([(0.0, -1.6), (100.0, -1.6)]).replace("id =", "height = 1.5\nid ="),
        flow(0, 1, "")
    );
    let run = grid(2, parked).simulate(&scenario);
    let summary = run.summary("direct");
    assert_eq!([summary.number("delivery_ratio"), summary.number("reachable_ratio")], [0.0; 2]);
    let workspace = run.workspace;
    assert_eq!(delivered(&workspace, "out/replay.toml", &[]), 0.0);
    assert_eq!(delivered(&workspace, "scenario.toml", &["radio.vehicles_block=false"]), 1.0);
    assert_eq!(delivered(&workspace, "scenario.toml", &["node.0.height=8"]), 1.0);
    workspace.write(
        "g.rou.xml",
        format!("<routes>{}</routes>", parked.replace(r#"height="3.5" width="2.5""#, "")),
    );
    assert_eq!(delivered(&workspace, "scenario.toml", &[]), 1.0);
}

#[test]
fn a_parked_bus_blocks_as_it_stands_and_a_person_does_not() {
    let arrives = |entry: &str| {
        let steps: String =
            (0..3).map(|time| format!(r#"<timestep time="{time}">{entry}</timestep>"#)).collect();
        let workspace = Workspace::new();
        workspace.write("t.xml", format!("<fcd-export>{steps}</fcd-export>"));
        // 50 m lose 78.6 dB, which leaves 4.4.
        let ends = chain(2, 50.0).replace("id =", "height = 1.5\nid =");
        let run = workspace.simulate(&format!("protocols = ['direct']\n[mobility]\ntrace = 't.xml'\nequipped = 0\n{STEADY}power_dbm = -2\n{ends}{}", flow(0, 1, "")));
        run.summary("direct").number("delivery_ratio") == 1.0
    };
    let bus = |angle: u32| {
        format!(r#"<vehicle id="b" type="city_bus" x="25" y="6" angle="{angle}" speed="0"/>"#)
    };
    assert!(!arrives(&bus(0)) && arrives(&bus(90)) && arrives(&bus(180)));
    assert!(arrives(&(bus(90) + r#"<person id="p" x="25" y="0" speed="0"/>"#)));
}

#[test]
fn a_town_without_buildings_is_warned_of_and_can_be_filled() {
    let workspace = grid(8, "");
    let hut = |at: u32| {
        format!(r#"<poly id="{at}" type="building" shape="{at},{at} {0},{at} {at},{0}"/>"#, at + 5)
    };
    let huts: String = (20..700).step_by(100).map(hut).chain([hut(705)]).collect();
    workspace.write("huts.poly.xml", format!("<additional>{huts}</additional>"));
    let scenario = format!(
        "duration = 1\nprotocols = ['direct']\n[mobility]\nnet = 'g.net.xml'\npolygons = 'huts.poly.xml'\n{STEADY}{}{}{}",
        nodes([(150.0, 100.0), (450.0, 300.0), (550.0, 100.0)]),
        flow(0, 1, ""),
        flow(0, 2, "start = 0.1"),
    );
    let Run { workspace, stderr } = workspace.simulate(&scenario);
    assert_contains(&stderr, &["warning: the map has a town's streets", "mobility.fill_blocks"]);
    assert_eq!(delivered(&workspace, "scenario.toml", &[]), 1.0);
    // Filled, the street stays open and the way across the blocks is shut.
    assert_eq!(delivered(&workspace, "scenario.toml", &["mobility.fill_blocks=true"]), 0.5);
    let manifest: serde_json::Value =
        serde_json::from_str(&workspace.read("again/run.json")).unwrap();
    assert_eq!(
        (&manifest["buildings"], &manifest["warnings"]),
        (&(8 + 49).into(), &serde_json::json!([]))
    );
}

#[test]
fn results_depend_neither_on_the_cache_nor_on_the_other_protocols() {
    let workspace = grid(4, "");
    let block = |at: u32| {
        let (x, y) = (at % 3 * 100, at / 3 * 100);
        let (west, south, east, north) = (x + 10, y + 10, x + 90, y + 90);
        format!(
            r#"<poly id="{at}" type="building" shape="{west},{south} {east},{south} {east},{north} {west},{north}"/>"#
        )
    };
    workspace.write(
        "b.poly.xml",
        format!("<additional>{}</additional>", (0..9).map(block).collect::<String>()),
    );
    let flow = |id: &str, from: &str, to: &str| {
        format!(r#"<flow id="{id}" end="30" period="3" from="{from}" to="{to}"/>"#)
    };
    workspace.write(
        "g.rou.xml",
        format!("<routes>{}{}</routes>", flow("a", "A0B0", "C3D3"), flow("b", "A3A2", "C0D0")),
    );
    workspace.write(
        "s.toml",
        "duration = 30\n[mobility]\nsumocfg = 'g.sumocfg'\npolygons = 'b.poly.xml'",
    );
    let hops = |protocols: &str| {
        let mut run = workspace.command(&[
            "run",
            "s.toml",
            "--out",
            "out",
            "--force",
            "--protocol",
            protocols,
        ]);
        let output = run
            .env("ROADCAST_CACHE", workspace.path("cache"))
            .env(
                "ROADCAST_SUMO",
                roadcast::traci::Installation::find(None).unwrap().program("sumo").unwrap(),
            )
            .output()
            .unwrap();
        assert_contains(&String::from_utf8_lossy(&output.stdout), &["city radio"]);
        workspace.read("out/gpsr/hops.csv")
    };
    let traced = hops("gpsr");
    assert_contains(&traced, &["acked", "lost"]);
    assert_eq!(hops("flood,gpsr,aodv"), traced);
    let cached: Vec<_> = workspace
        .path("cache/streets")
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().path())
        .collect();
    assert_eq!(cached.len(), 3, "the roads' rows, the unit's, and the merged blocks");
    for path in cached {
        let mut bytes = std::fs::read(&path).unwrap();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 0x10;
        std::fs::write(path, bytes).unwrap();
    }
    assert_eq!(hops("gpsr"), traced);
}

#[test]
fn protocols_use_the_longer_range_of_a_mast_unless_told_otherwise() {
    // Two cars reach 852 m; a car and a mast of 5 m reach 1322 m.
    let scenario = format!(
        "duration = 6\n{STEADY}{}height = 1.5\n{}",
        chain(2, 1100.0),
        flow(1, 0, "start = 3")
    );
    let run = simulate(&scenario);
    assert_eq!(run.summary("gpsr").number("delivery_ratio"), 1.0);
    assert_eq!(delivered(&run.workspace, "scenario.toml", &["routing.nominal_range=852"]), 0.0);
}

#[test]
fn a_height_that_no_radio_uses_is_warned_of() {
    let run = simulate(&format!("duration = 1\n{}height = 8\n{}", chain(2, 100.0), flow(0, 1, "")));
    assert_contains(&run.stderr, &["`height` has no effect"]);
}

/// On one core, each protocol works out the links itself. On more, other threads do so ahead of it.
#[cfg(target_os = "linux")]
#[test]
fn results_are_the_same_on_one_core_as_on_all() {
    let workspace = grid(4, r#"<flow id="a" end="20" period="1" from="A0B0" to="C3D3"/>"#);
    let comes_and_goes = "[[node]]\nid = 'late'\nx = 90\ny = 5\nvx = 3\nstart = 3.3\nstop = 14.8\n";
    workspace.write(
        "s.toml",
        format!(
            "duration = 20\nprotocols = ['flood', 'gpsr']\n[mobility]\nsumocfg = 'g.sumocfg'\nequipped = 0.6\n\
             [radio]\nmodel = 'city'\npower_dbm = 5\n[beacon]\n[[flow]]\nto = 'random'\ncount = 5\n{comes_and_goes}"
        ),
    );
    workspace.expect(0, &["run", "s.toml", "--out", "all"]);
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let allowed = status.split("Cpus_allowed_list:").nth(1).unwrap().trim_start();
    let core = allowed.split(|c: char| !c.is_ascii_digit()).next().unwrap();
    let pinned = std::process::Command::new("taskset")
        .args(["-c", core, env!("CARGO_BIN_EXE_roadcast"), "run", "s.toml", "--out", "one"])
        .current_dir(workspace.path(""))
        .output();
    assert!(pinned.unwrap().status.success());
    assert_contains(&workspace.read("all/gpsr/hops.csv"), &["acked", "lost"]);
    for protocol in ["flood", "gpsr"] {
        let [all, one] = ["all", "one"].map(|out| workspace.files_in(&format!("{out}/{protocol}")));
        assert!(all == one, "{protocol}");
    }
}
