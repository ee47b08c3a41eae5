//! An application from another crate: the example's speed zone, judged by SUMO's own output.

use crate::common::{Workspace, assert_contains, assert_near, example};

const NODES: &str = r#"<nodes><node id="w" x="0" y="0"/><node id="e" x="700" y="0"/></nodes>"#;
const EDGES: &str = r#"<edges><edge id="road" from="w" to="e" speed="14"/></edges>"#;
const ROUTES: &str = r#"<routes><vType id="car" sigma="0" speedDev="0"/>
    <trip id="a" type="car" depart="0" departSpeed="max" from="road" to="road"/></routes>"#;
const CONFIG: &str = r#"<configuration><net-file value="net.xml"/><route-files value="rou.xml"/>
    <fcd-output value="fcd.xml"/></configuration>"#;
const SCENARIO: &str = r#"
flow = []
mobility.sumocfg = "road.sumocfg"
radio.model = "disk"
node = [{ id = "rsu", x = 300, y = 10 }]
speed-zone = { radius = 100, speed = 6 }
"#;

#[test]
fn the_speed_zone_slows_a_vehicle_while_it_hears_the_roadside_unit() {
    let workspace = Workspace::new();
    workspace.write("nod.xml", NODES).write("edg.xml", EDGES).write("rou.xml", ROUTES);
    workspace.write("road.sumocfg", CONFIG).write("zone.toml", SCENARIO);
    workspace.sumo_tool("netconvert", "-n nod.xml -e edg.xml -o net.xml -X never");
    let output = example("application")
        .current_dir(workspace.path(""))
        .args(["run", "zone.toml", "--out", "out"])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let fcd = workspace.read("out/gpsr/sumo/fcd.xml");
    let number = |state: &str, key: &str| -> f64 {
        let (_, value) = state.split_once(&format!(" {key}=\"")).unwrap();
        value.split('"').next().unwrap().parse().unwrap()
    };
    let speed_at = |x| {
        let mut states = fcd.split("<vehicle").skip(1);
        number(states.find(|state| number(state, "x") >= x).unwrap(), "speed")
    };
    assert_eq!([190.0, 300.0, 550.0].map(speed_at), [14.0, 6.0, 14.0]);
    // About 200 m at 6 m/s in place of 14 m/s cost 19 s.
    let summary = &workspace.table("out/summary.csv")[0];
    assert_near(summary.number("time_saved_mean_s"), -19.0, 3.0);
    assert_eq!((&summary["sent"], &summary["delivered"]), ("1", "1"));
    assert_contains(&workspace.read("out/scenario.toml"), &["[speed-zone]"]);
}
