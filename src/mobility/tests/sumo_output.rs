use super::{names, replay};
use crate::sumo::Installation;
use std::fs;

/// `stuck` waits behind `block` until SUMO teleports it; `parker` pulls off the road for a while.
const ROUTES: &str = r#"<routes>
    <vehicle id="block" depart="0"><route edges="A0B0"/>
        <stop lane="A0B0_0" endPos="50" duration="100"/></vehicle>
    <vehicle id="parker" depart="0"><route edges="A1B1 B1B2 B2C2"/>
        <stop lane="B1B2_0" endPos="50" duration="5" parking="true"/></vehicle>
    <vehicle id="stuck" depart="3"><route edges="A0B0 B0C0 C0C1"/></vehicle>
</routes>"#;

#[test]
fn the_only_jump_in_sumos_output_is_the_teleport_that_it_reports() {
    let (sumo, folder) = (Installation::find(None).unwrap(), tempfile::tempdir().unwrap());
    let run = |tool: &str, arguments: &str| {
        let mut command = sumo.command(tool).unwrap();
        let output = command.current_dir(&folder).args(arguments.split(' ')).output().unwrap();
        let messages = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{messages}");
        messages
    };
    fs::write(folder.path().join("routes.xml"), ROUTES).unwrap();
    run("netgenerate", "--grid --grid.number 3 --grid.length 200 -o net.xml");
    for step_s in [1.0, 0.1] {
        let options =
            "-n net.xml -r routes.xml --time-to-teleport 10 -e 80 --fcd-output fcd.xml.gz";
        let warnings = run("sumo", &format!("{options} --step-length {step_s}"));
        let steps = replay(fs::read(folder.path().join("fcd.xml.gz")).unwrap()).unwrap();
        let jumps = steps.iter().flat_map(|step| {
            let jumpers = step.vehicles.iter().filter(|vehicle| vehicle.jumped);
            jumpers.map(|vehicle| (vehicle.index as usize, step.time.secs()))
        });
        let [(index, time_s)] = Vec::from_iter(jumps)[..] else { panic!("not exactly one jump") };
        let who = format!("Vehicle '{}' ends teleporting", names(&steps)[index]);
        let is_reported =
            |line: &str| line.contains(&who) && line.contains(&format!("{time_s:.2}"));
        assert!(warnings.lines().any(is_reported), "{who} at {time_s}: {warnings}");
    }
}
