//! Incidents, warnings and reactions, judged by SUMO's own trip and route output.

use crate::common::{Row, Run, Workspace, assert_contains, assert_near, finding};
use std::collections::BTreeMap;

/// One lane from west to east. Between `a` and `b`, the way over `north` is 280 m longer.
const NODES: &str = r#"<nodes>
    <node id="w" x="0" y="0"/> <node id="a" x="600" y="0"/> <node id="n" x="900" y="320"/>
    <node id="m" x="900" y="0"/> <node id="b" x="1200" y="0"/> <node id="e" x="1500" y="0"/>
</nodes>"#;
const EDGES: &str = r#"<edges>
    <edge id="in" from="w" to="a"/> <edge id="out" from="b" to="e"/>
    <edge id="short1" from="a" to="m"/> <edge id="short2" from="m" to="b"/>
    <edge id="north1" from="a" to="n"/> <edge id="north2" from="n" to="b"/>
</edges>"#;
const SHORT: &str = "in short1 short2 out";
const NORTH: &str = "in north1 north2 out";
/// `first` is on `short2` from 66 s to 87 s. `tourist` takes the long way by choice.
const ROUTES: &str = r#"<routes>
    <vType id="car" sigma="0" speedDev="0"/>
    <route id="short" edges="in short1 short2 out"/> <route id="north" edges="in north1 north2 out"/>
    <vehicle id="first" type="car" route="short" depart="0" departSpeed="max"/>
    <flow id="f" type="car" route="short" begin="8" end="160" period="8" departSpeed="max"/>
    <vehicle id="tourist" type="car" route="north" depart="60" departSpeed="max"/>
</routes>"#;
const CONFIG: &str = r#"<configuration>
    <net-file value="fork.net.xml"/> <route-files value="fork.rou.xml"/>
    <vehroute-output value="routes.xml"/> <vehroute-output.last-route value="true"/>
    <fcd-output value="fcd.xml"/>
</configuration>"#;
const SCENARIO: &str = r#"
duration = 200
protocols = ["gpsr"]
[mobility]
sumocfg = "fork.sumocfg"
[radio]
model = "disk"
range = 250
[[incident]]
vehicle = "first"
start = 70
duration = 200
"#;
const REROUTE: &str = "warning.reroute=true";
const FAR: &str = "warning.radius=1200";

fn fork() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("fork.nod.xml", NODES).write("fork.edg.xml", EDGES);
    workspace.write("fork.rou.xml", ROUTES).write("fork.sumocfg", CONFIG);
    workspace.write("scenario.toml", SCENARIO);
    workspace.sumo_tool("netconvert", "-n fork.nod.xml -e fork.edg.xml -o fork.net.xml -X never");
    workspace
}

fn attempt(workspace: &Workspace, code: i32, out: &str, settings: &[&str]) -> String {
    let mut arguments = vec!["run", "scenario.toml", "--out", out];
    arguments.extend(settings.iter().flat_map(|&setting| ["--set", setting]));
    workspace.expect(code, &arguments).1
}

fn run(settings: &[&str]) -> Run {
    let workspace = fork();
    let stderr = attempt(&workspace, 0, "out", settings);
    Run { workspace, stderr }
}

/// The attributes of every element `name` in one of SUMO's files, with those of the elements
/// `context` that came last before it.
fn elements(run: &Run, file: &str, name: &str, context: &str) -> Vec<Row> {
    let (mut rows, mut inherited) = (Vec::new(), BTreeMap::new());
    for tag in run.workspace.read(file).split('<') {
        let Some((found, rest)) = tag.split_once(' ') else { continue };
        let parts: Vec<_> = rest.split('"').collect();
        let pair = |pair: &[&str]| (pair[0].trim_matches([' ', '=']).into(), pair[1].into());
        let attributes = parts.chunks_exact(2).map(pair);
        if found == context {
            inherited = attributes.collect();
        } else if found == name {
            rows.push(Row(inherited.clone().into_iter().chain(attributes).collect()));
        }
    }
    rows
}

fn by(key: &str, rows: Vec<Row>) -> BTreeMap<String, Row> {
    rows.into_iter().map(|row| (row[key].to_owned(), row)).collect()
}

/// `folder` is `out` for the traffic without communication, and `out/PROTOCOL` with it.
fn sumo_trips(run: &Run, folder: &str) -> BTreeMap<String, Row> {
    by("id", elements(run, &format!("{folder}/sumo/tripinfo.xml"), "tripinfo", ""))
}

fn sumo_routes(run: &Run, folder: &str) -> BTreeMap<String, Row> {
    by("id", elements(run, &format!("{folder}/sumo/routes.xml"), "route", "vehicle"))
}

fn sumo_track(run: &Run, folder: &str, vehicle: &str) -> Vec<Row> {
    let mut rows = elements(run, &format!("{folder}/sumo/fcd.xml"), "vehicle", "timestep");
    rows.retain(|row| &row["id"] == vehicle);
    rows
}

fn warnings(run: &Run) -> BTreeMap<String, Row> {
    by("node", run.workspace.table("out/gpsr/warnings.csv"))
}

#[test]
fn warnings_are_relayed_and_divert_vehicles_on_sidelink_too() {
    for standard in ["radio.standard=lte-v2x", "radio.standard=nr-v2x"] {
        let run = run(&[REROUTE, FAR, standard]);
        let routes = sumo_routes(&run, "out/gpsr");
        // The fork lies beyond the range of the broken-down car, so these were told by relays.
        let early = warnings(&run).into_iter().filter(|(_, heard)| heard.number("x") < 550.0);
        let taken = Vec::from_iter(early.map(|(name, _)| &routes[&name]["edges"]));
        assert!(taken.len() >= 3 && taken.iter().all(|&edges| edges == NORTH), "{taken:?}");
    }
}

#[test]
fn warned_vehicles_take_the_other_route_and_arrive_sooner_and_the_rest_keep_theirs() {
    let run = run(&[REROUTE, FAR, "mobility.equipped=0.7"]);
    let (own, baseline) = (sumo_trips(&run, "out/gpsr"), sumo_trips(&run, "out"));
    let (routes, warned) = (sumo_routes(&run, "out/gpsr"), warnings(&run));
    let (mut diverted, mut unwarned, mut saved_s) = (0, 0, Vec::new());
    let trips = run.workspace.table("out/gpsr/trips.csv");
    assert_eq!(trips.len(), 21);
    for trip in &trips {
        let name = &trip["vehicle"];
        // SUMO's own figures, although most of these trips end after the run does.
        for (prefix, sumo) in [("", &own[name]), ("baseline_", &baseline[name])] {
            let column = |column: &str| trip.number(&format!("{prefix}{column}"));
            let wait_s = sumo.number("departDelay");
            assert_eq!(column("arrival_s"), sumo.number("arrival"));
            assert_near(column("travel_time_s"), sumo.number("duration") + wait_s, 1e-6);
            assert_near(column("time_lost_s"), sumo.number("timeLoss") + wait_s, 1e-6);
        }
        let gain_s = baseline[name].number("arrival") - own[name].number("arrival");
        saved_s.extend((name != "first").then_some(gain_s));
        match warned.get(name).map(|warning| warning.number("x")) {
            _ if name == "tourist" => {
                assert_eq!((&routes[name]["edges"], &trip["rerouted_s"]), (NORTH, ""));
            }
            Some(x) if x < 550.0 => {
                assert_eq!(&routes[name]["edges"], NORTH, "{name}");
                assert!(gain_s > 10.0, "{name} gained {gain_s} s");
                diverted += 1;
            }
            Some(x) if x <= 600.0 => {}
            heard => {
                assert_eq!((&routes[name]["edges"], &trip["rerouted_s"]), (SHORT, ""), "{name}");
                unwarned += usize::from(heard.is_none() && name != "first");
            }
        }
    }
    assert!(diverted >= 3 && unwarned >= 3, "{diverted} diverted, {unwarned} unwarned");
    let summary = run.summary("gpsr");
    assert_near(summary.number("time_saved_mean_s"), saved_s.iter().sum::<f64>() / 20.0, 1e-5);
    assert_eq!((&summary["trips"], &summary["trips_unfinished"]), ("20", "0"));
    assert!(
        sumo_routes(&run, "out").iter().all(|(id, it)| id == "tourist" || &it["edges"] == SHORT)
    );
}

#[test]
fn with_nobody_equipped_the_traffic_equals_that_without_communication() {
    let run = run(&[REROUTE, FAR, "warning.slow=true", "mobility.equipped=0"]);
    assert_eq!(sumo_trips(&run, "out/gpsr"), sumo_trips(&run, "out"));
    let states = |folder| elements(&run, &format!("{folder}/sumo/fcd.xml"), "vehicle", "timestep");
    assert_eq!(states("out/gpsr"), states("out"));
    let summary = run.summary("gpsr");
    assert_eq!((&summary["warned_vehicles"], &summary["time_saved_mean_s"]), ("0", "0"));
    // The stopped vehicle did warn: once a second from 70 s to 200 s.
    assert_eq!(&summary["geocast_frames"], "130");
}

#[test]
fn a_vehicle_slows_in_the_step_after_its_warning_and_returns_to_normal() {
    let run = run(&["warning.slow=true", FAR, "incident.duration=20", "warning.validity=3"]);
    let warned = warnings(&run);
    // One that is far from the queue, and one that hears a later warning as it enters.
    for name in ["f.6", "f.9"] {
        let warned_s = warned[name].number("time_s");
        let (own, baseline) = (sumo_track(&run, "out/gpsr", name), sumo_track(&run, "out", name));
        let departure = own.iter().zip(&baseline).find(|(own, other)| own != other).unwrap().0;
        // The state at t + 2 is the first that a command from between t and t + 1 can shape.
        assert_eq!(departure.number("time"), warned_s.floor() + 2.0, "{name}");
        let speed =
            |time| own.iter().find(|row| row.number("time") == time).unwrap().number("speed");
        assert_eq!([speed(88.0), speed(92.0)], [5.0; 2], "{name}");
        assert!(speed(99.0) > 13.0, "{name}");
    }
}

#[test]
fn the_summary_describes_each_protocols_own_traffic_and_the_same_seed_gives_the_same_bytes() {
    let settings = [REROUTE, FAR, "protocols=gpsr,flood", "node.id=rsu", "node.x=700", "node.y=20"];
    let run = run(&settings);
    attempt(&run.workspace, 0, "again", &settings);
    let files = ["packets", "hops", "warnings", "trips", "incidents"];
    let names = files.iter().flat_map(|file| [format!("gpsr/{file}"), format!("flood/{file}")]);
    for name in names.chain(["summary".into()]) {
        let [first, second] =
            ["out", "again"].map(|out| run.workspace.read(&format!("{out}/{name}.csv")));
        assert!(first == second && first.lines().count() > 1, "{name}");
    }
    let mean_speed = |folder: &str| {
        let mut states = elements(&run, &format!("{folder}/sumo/fcd.xml"), "vehicle", "timestep");
        states.retain(|state| state.number("time") < 200.0);
        states.iter().map(|state| state.number("speed")).sum::<f64>() / states.len() as f64
    };
    assert_near(run.summary("flood").number("speed_mean_mps"), mean_speed("out/flood"), 0.01);
    assert!(mean_speed("out/flood") > mean_speed("out") + 1.0);
}

#[test]
fn without_reactions_protocols_share_one_sumo_and_the_vehicle_stands_for_the_duration() {
    let run = run(&["protocols=gpsr,direct", "incident.duration=30", "output.mobility=true"]);
    assert!(run.workspace.path("out/sumo.log").exists());
    assert!(!run.workspace.path("out/gpsr/sumo.log").exists());
    let track = sumo_track(&run, "out", "first");
    let halts: Vec<_> = track.iter().filter(|row| row.number("speed") < 0.1).collect();
    // Braking from 13.9 m/s at 4.5 m/s² takes a little over 3 s.
    assert_near(halts[0].number("time"), 74.0, 1.0);
    assert_near(halts[halts.len() - 1].number("time"), 100.0, 1.0);
    let incident = &run.workspace.table("out/direct/incidents.csv")[0];
    assert_eq!(
        [&incident["start_s"], &incident["end_s"], &incident["edge"]],
        ["70", "100", "short2"]
    );
    assert_eq!(&run.summary("direct")["time_saved_mean_s"], "0");

    let (_, stderr) = run.workspace.expect(0, &["run", "out/replay.toml", "--out", "replay"]);
    assert!(!stderr.contains("drove on"), "{stderr}");
    let warned = |out| run.workspace.read(&format!("{out}/gpsr/warnings.csv"));
    assert_eq!(warned("replay"), warned("out"));
}

#[test]
fn a_geocast_stays_in_its_circle_and_contention_needs_fewer_frames_than_flooding() {
    let frames = ["cbf", "flood"].map(|method| {
        let run = run(&[
            &format!("geocast.forwarding={method}"),
            "warning.radius=400",
            "protocols=direct",
        ]);
        let warned = run.workspace.table("out/direct/warnings.csv");
        let farthest_m = warned.iter().map(|row| row.number("distance_m")).fold(0.0, f64::max);
        assert!((350.0..=400.5).contains(&farthest_m), "{farthest_m}");
        for row in warned.iter().filter(|row| row.number("distance_m") > 280.0) {
            assert!(row.number("hops") >= 2.0, "{row:?}");
        }
        assert_eq!(&run.summary("direct")["control_frames"], "0");
        run.summary("direct").number("geocast_frames")
    });
    assert!(frames[0] < frames[1] / 2.0, "{frames:?}");
}

#[test]
fn roadside_units_pass_a_warning_over_the_backbone_and_repeat_it() {
    let units = r#"node=[{id="near",x=1000,y=20},{id="far",x=100,y=20}]"#;
    let backbone =
        ["warning.backbone=true", "warning.backbone_delay=0.25", "warning.rsu_radius=150"];
    let run = run(&[&[units, "warning.radius=0", REROUTE], &backbone[..]].concat());
    let (warned, packets) = (warnings(&run), run.packets("gpsr"));
    assert_eq!(packets.len(), 130);
    assert!(packets.iter().all(|row| (&row["source"], &row["destination"]) == ("first", "near")));
    let delivered = packets.iter().filter(|row| &row["outcome"] == "delivered");
    let arrival_s = delivered.map(|row| row.number("end_s")).fold(f64::MAX, f64::min);
    assert_eq!((&warned["near"]["via"], warned["near"].number("time_s")), ("packet", arrival_s));
    assert_eq!(&warned["far"]["via"], "backbone");
    assert_near(warned["far"].number("time_s"), arrival_s + 0.25, 2e-6);
    assert_near(run.summary("gpsr").number("rsu_warning_delay_ms"), (arrival_s - 70.0) * 1e3, 2e-3);
    assert_eq!((&warned["f.12"]["via"], &warned["f.12"]["sender"]), ("geocast", "far"));
    assert_eq!(&sumo_routes(&run, "out/gpsr")["f.12"]["edges"], NORTH);
}

#[test]
fn an_incident_takes_the_nearest_or_a_random_vehicle_or_says_why_it_did_not_happen() {
    let run =
        run(&[r#"incident=[{x=400,y=0,within=20}, {start=50}, {vehicle="ghost"}, {start=900}]"#]);
    let incidents = run.workspace.table("out/gpsr/incidents.csv");
    assert_eq!(incidents.len(), 2);
    assert_eq!(&incidents[0]["vehicle"], "first");
    assert_near(incidents[0].number("x"), 390.0, 10.0);
    let drawn = sumo_track(&run, "out", &incidents[1]["vehicle"]);
    assert_eq!(drawn.iter().find(|row| row.number("time") == 105.0).unwrap().number("speed"), 0.0);
    assert_contains(&run.stderr, &["incident 2 did not happen", "\"ghost\"", "incident 3 did not"]);
}

#[test]
fn reactions_are_refused_where_no_command_would_act() {
    let workspace = fork();
    workspace.sumo_tool("sumo", "-c fork.sumocfg -X never --xml-validation.net never");
    let cases = [
        ("mobility.trace=fcd.xml", &["`warning.reroute`", "a trace is a recording"][..]),
        ("mobility.model=random-waypoint", &["`warning.reroute`", "take no commands"]),
        (r#"mobility.sumo_args=["--mesosim"]"#, &["`warning.reroute`", "mesosim"]),
        ("mobility.osm=city.osm", &["`mobility.trips = true`"]),
        ("output.mobility=true", &["each protocol its own"]),
        ("incident.duration=nan", &["`incident.0.duration`"]),
        ("incident.within=5", &["needs a place"]),
    ];
    for (setting, parts) in cases {
        assert_contains(&attempt(&workspace, 2, "out", &[REROUTE, setting]), parts);
    }
    let stderr = attempt(&workspace, 0, "out", &["mobility.trace=fcd.xml"]);
    assert_contains(&stderr, &["\"first\" sent warnings but drove on"]);
    assert!(!workspace.table("out/gpsr/warnings.csv").is_empty());
}

#[test]
fn a_sweep_shares_sumo_only_between_runs_with_the_same_incidents_and_no_reactions() {
    let workspace = fork();
    let study = "scenario = \"scenario.toml\"\nseeds = 1\n[vary]\n\"mobility.equipped\" = [0, 1]\n\
                 \"incident.duration\" = [20, 200]\n\"warning.reroute\" = [false, true]\n";
    workspace.write("study.toml", study);
    let (plan, _) = workspace.expect(0, &["sweep", "study.toml", "--out", "sweep", "--dry-run"]);
    let shared: Vec<_> = plan.lines().filter(|line| line.starts_with("  + ")).collect();
    assert!(
        shared.len() == 2 && shared.iter().all(|line| line.contains("reroute=false")),
        "{plan}"
    );
    workspace.expect(0, &["sweep", "study.toml", "--out", "sweep", "--jobs", "1"]);
    for row in workspace.table("sweep/runs.csv") {
        let reacts = &row["warning.reroute"] == "true" && row.number("mobility.equipped") == 1.0;
        assert_eq!(row.number("rerouted_vehicles") > 0.0, reacts, "{row:?}");
        let is_long = row.number("incident.duration") == 200.0;
        assert_eq!(row.number("baseline_time_lost_mean_s") > 60.0, is_long, "{row:?}");
    }
}

#[test]
fn trips_that_never_end_are_counted_and_leave_no_flattering_mean() {
    let run = run(&[
        REROUTE,
        FAR,
        "incident.duration=100000",
        r#"mobility.sumo_args=["--time-to-teleport=-1", "--fcd-output=/dev/null"]"#,
    ]);
    let stuck =
        sumo_trips(&run, "out").values().filter(|trip| trip.number("arrival") < 0.0).count();
    let summary = run.summary("gpsr");
    assert_eq!(
        (stuck, &summary["trips_unfinished"], &summary["time_saved_mean_s"]),
        (20, "19", "")
    );
    assert_contains(&run.stderr, &["no arrival for 19 trips"]);
}

#[test]
fn the_report_shows_each_protocols_own_traffic_and_who_was_warned() {
    let run = run(&[REROUTE, FAR]);
    let data: serde_json::Value =
        serde_json::from_str(&run.workspace.read("out/report-data.json")).unwrap();
    let own = &data["incidents"][0];
    assert_eq!(
        (&own["incidents"][0]["vehicle"], &own["incidents"][0]["start_s"]),
        (&"first".into(), &70.0.into())
    );
    assert_eq!(own["warned"].as_array().unwrap().len(), warnings(&run).len());
    assert!(
        own["traffic"]["packed"].is_string()
            && own["traffic"]["packed"] != data["traffic"]["packed"]
    );
    let page = run.workspace.read("out/report.html");
    assert_contains(&page, &["Time saved per trip", "time-lost.svg"]);
    run.workspace.expect(0, &["report", "out"]);
    assert!(page == run.workspace.read("out/report.html"));
}

#[test]
fn the_report_opens_with_the_time_saved_and_its_replay_knows_who_was_rerouted() {
    let run = run(&[REROUTE, FAR]);
    let (summary, said) = (run.summary("gpsr"), finding(&run.workspace, "out"));
    let number_after = |words: &str| -> f64 {
        said.split_once(words).expect(&said).1.split(' ').next().unwrap().parse().unwrap()
    };
    assert!(said.starts_with("On an average trip"), "{said}");
    assert_near(number_after("communication saved "), summary.number("time_saved_mean_s"), 0.5);
    assert_eq!(number_after("vehicles, and "), summary.number("rerouted_vehicles"));

    let trips = run.workspace.table("out/gpsr/trips.csv");
    let rerouted = trips.iter().filter(|trip| !trip["rerouted_s"].is_empty());
    let times_s: Vec<_> = rerouted.map(|trip| trip.number("rerouted_s")).collect();
    let marked = &run.workspace.json("out/report-data.json")["incidents"][0]["rerouted"];
    let marked_s: Vec<_> =
        marked.as_array().unwrap().iter().map(|it| it[1].as_f64().unwrap()).collect();
    assert!(!times_s.is_empty() && marked_s == times_s, "{marked_s:?} {times_s:?}");

    attempt(&run.workspace, 0, "short", &[REROUTE, FAR, "duration=90"]);
    assert_contains(&finding(&run.workspace, "short"), &["too few to tell"]);
}
