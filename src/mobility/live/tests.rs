//! Live snapshots against the FCD output of the same SUMO running alone.

use super::*;
use crate::base::Vec2;
use crate::input::XmlReader;
use crate::mobility::VehicleInfo;
use crate::sumo::tests::{FLOW, Town};
use std::collections::{BTreeMap, BTreeSet};

type Step = (Time, BTreeMap<String, (Vec2, f64)>);

struct Run {
    steps: Vec<Step>,
    vehicles: Vec<VehicleInfo>,
    jumps: BTreeSet<(Time, String)>,
    /// What SUMO printed when it ran alone.
    warnings: String,
}

fn run_alone(town: &Town, persons: bool) -> (Vec<Step>, String) {
    let options = "-c town.sumocfg --seed 3 --precision 6 --fcd-output alone.xml \
                   --fcd-output.attributes x,y,speed,vehicle";
    let warnings = town.run("sumo", &Vec::from_iter(options.split(' ')));
    let mut fcd = XmlReader::open(&town.folder().join("alone.xml")).unwrap();
    let mut steps: Vec<Step> = Vec::new();
    while let Some(element) = fcd.next_element().unwrap() {
        let number = |key| element.number(key).unwrap();
        let is_on_foot = element.get("vehicle").is_none_or(str::is_empty);
        let prefix = match element.name() {
            "timestep" => {
                steps.push((Time::from_secs(number("time")), BTreeMap::new()));
                continue;
            }
            "vehicle" => "",
            "person" if persons && is_on_foot => "person ",
            _ => continue,
        };
        let state = (Vec2::new(number("x"), number("y")), number("speed"));
        let name = format!("{prefix}{}", element.get("id").unwrap());
        steps.last_mut().unwrap().1.insert(name, state);
    }
    (steps, warnings)
}

/// Runs the town live, and checks every stamp, name, position and speed.
fn run_checked(town: &Town, persons: bool) -> Run {
    let (steps, warnings) = run_alone(town, persons);
    let mut live = LiveSumo::start(&LiveSource::Launch(town.launch().seed(3)), persons).unwrap();
    let (mut vehicles, mut jumps) = (Vec::new(), BTreeSet::new());
    for (time, expected) in &steps {
        let snapshot = live.next_snapshot().unwrap().expect("the live run ended early");
        assert_eq!(snapshot.time, *time);
        vehicles.extend(snapshot.newcomers);
        let name = |index: u32| &vehicles[index as usize].name;
        let names: BTreeSet<_> = snapshot.vehicles.iter().map(|state| name(state.index)).collect();
        assert_eq!(names, expected.keys().collect(), "at {time:?}");
        for state in &snapshot.vehicles {
            let (position, speed_mps) = expected[name(state.index)];
            let error = state.position.distance(position) + (state.speed_mps - speed_mps).abs();
            assert!(error < 1e-5, "at {time:?}: {state:?} is not {position:?}, {speed_mps}");
            if state.jumped {
                jumps.insert((*time, name(state.index).clone()));
            }
        }
    }
    assert_eq!(live.next_snapshot().unwrap(), None);
    assert_eq!(live.next_snapshot().unwrap(), None);
    Box::new(live).finish().unwrap();
    Run { steps, vehicles, jumps, warnings }
}

impl Run {
    fn class_of(&self, name: &str) -> &str {
        self.vehicles.iter().find(|info| info.name == name).unwrap().class.as_deref().unwrap()
    }

    fn is_present(&self, name: &str, time: Time) -> bool {
        self.steps.iter().any(|step| step.0 == time && step.1.contains_key(name))
    }

    /// From lines such as "Vehicle 'f.1' ends teleporting on edge 'B0C0', time=31.00."
    fn teleport_ends(&self) -> impl Iterator<Item = (Time, String)> {
        self.warnings.lines().filter(|line| line.contains("ends teleporting")).map(|line| {
            let time = line.trim_end_matches('.').rsplit(['=', ' ']).next().unwrap();
            (Time::from_secs(time.parse().unwrap()), line.split('\'').nth(1).unwrap().to_owned())
        })
    }
}

#[test]
fn without_an_end_the_run_bridges_gaps_in_demand_and_stops_after_the_last_arrival() {
    let late = r#"<vType id="coach" vClass="bus"/>
                  <trip id="spät" type="coach" depart="500" from="A0B0" to="B1C1"/>"#;
    let run = run_checked(&Town::new(&format!("{FLOW}{late}"), ""), false);
    assert_eq!((run.class_of("f.9"), run.class_of("spät")), ("passenger", "bus"));
    assert_eq!(run.jumps, BTreeSet::new());
}

#[test]
fn clocks_agree_from_six_in_the_morning_in_tenths_of_a_second() {
    // More than the street can take, so that some wait for insertion.
    let demand = r#"<flow id="f" begin="21590" end="21620" period="0.5" from="A0B0" to="C0C1"/>"#;
    let options = r#"<begin v="21600"/><end v="21660.05"/><step-length v="0.1"/>"#;
    let run = run_checked(&Town::new(demand, options), false);
    assert_eq!((run.steps[0].0, run.steps.len()), (Time::from_millis(21_600_000), 601));
    assert!((10..40).contains(&run.vehicles.len()), "{}", run.vehicles.len());
    assert_eq!(run.jumps, BTreeSet::new());
}

#[test]
fn an_empty_town_runs_to_its_end_or_else_for_one_step() {
    assert_eq!(run_checked(&Town::new("", r#"<end value="5"/>"#), true).steps.len(), 5);
    assert_eq!(run_checked(&Town::new("", ""), false).steps.len(), 1);
}

#[test]
fn a_parked_vehicle_stays_and_does_not_jump() {
    let parks = r#"<trip id="p" depart="20" from="A0B0" to="B0C0">
                   <stop lane="B0C0_0" endPos="80" duration="30" parking="true"/></trip>"#;
    let run = run_checked(&Town::new(&format!("{FLOW}{parks}"), ""), false);
    let standing = run.steps.iter().filter(|step| step.1.get("p").is_some_and(|p| p.1 == 0.0));
    assert!(standing.count() >= 29);
    assert_eq!(run.jumps, BTreeSet::new());
}

#[test]
fn teleports_and_nothing_else_are_jumps() {
    // `f` queues behind a halted vehicle in mid-street, `g` hops across a junction at which it must
    // yield, and `h` spends a while off the road because a lorry fills its next street.
    let demand = r#"<vType id="long" length="180"/>
        <trip id="halts" depart="0" from="A0B0" to="A0B0" departPos="100">
            <stop lane="A0B0_0" endPos="100" duration="300"/></trip>
        <trip id="fills" type="long" depart="0" from="B2C2" to="B2C2" departPos="183">
            <stop lane="B2C2_0" endPos="183" duration="60"/></trip>
        <flow id="f" begin="0" end="60" period="3" from="A0B0" to="C0C1"/>
        <flow id="g" begin="0" end="200" period="2" from="A1B1" to="B1C1"/>
        <flow id="main" begin="0" end="200" period="2" from="B0B1" to="B1B2"/>
        <flow id="h" begin="0" end="60" period="3" from="A2B2" to="C2C1"/>"#;
    for step_s in [1.0, 0.1] {
        let options =
            format!(r#"<time-to-teleport v="5"/><step-length v="{step_s}"/><e v="150"/>"#);
        let run = run_checked(&Town::new(demand, &options), false);
        let step = Time::from_secs(step_s);
        let (direct, after_absence): (BTreeSet<_>, _) =
            run.teleport_ends().partition(|(time, name)| run.is_present(name, *time - step));
        assert!(direct.len() >= 20 && !after_absence.is_empty(), "{direct:?} {after_absence:?}");
        assert_eq!(run.jumps, direct, "with steps of {step_s} s");
    }
}

#[test]
fn the_mesoscopic_model_gives_the_positions_of_its_fcd() {
    let run = run_checked(&Town::new(FLOW, r#"<mesosim value="true"/>"#), false);
    assert_eq!(run.vehicles.len(), 10);
}

#[test]
fn pedestrians_have_names_of_their_own_and_vanish_while_they_ride() {
    let demand = r#"
        <person id="x" depart="0" departPos="20"><walk edges="A0B0" arrivalPos="50"/>
            <ride to="B0C0" lines="x" arrivalPos="100"/><walk edges="B0C0" arrivalPos="130"/></person>
        <person id="late" depart="10"><walk from="A1B1" to="A1B1" arrivalPos="40"/></person>
        <trip id="x" depart="40" from="A0B0" to="B0C0">
            <stop lane="A0B0_1" startPos="40" endPos="60" duration="5"/>
            <stop lane="B0C0_1" startPos="90" endPos="110" duration="5"/></trip>"#;
    let town = Town::build("town/town.sumocfg", &["--sidewalks.guess"], demand, "");
    let run = run_checked(&town, true);
    assert_eq!((run.class_of("x"), run.class_of("person x")), ("passenger", "pedestrian"));
    let mut on_foot: Vec<_> =
        run.steps.iter().map(|step| step.1.contains_key("person x")).collect();
    on_foot.dedup();
    assert_eq!(on_foot, [true, false, true, false]);
    assert_eq!(run_checked(&town, false).vehicles.len(), 1);
}
