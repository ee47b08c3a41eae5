//! Where the files go that a configuration asks for.

use super::{FLOW, Town};
use crate::base::error::is_bad_input;
use crate::sumo::Launch;
use std::path::Path;

fn files_under(dir: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in std::fs::read_dir(dir).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            names.extend(files_under(&entry.path()).iter().map(|file| format!("{name}/{file}")));
        }
        names.push(name);
    }
    names.sort();
    names
}

fn detector(id: &str, file: &str) -> String {
    format!(r#"<e1Detector id="{id}" lane="A0B0_0" pos="50" freq="10" file="{file}"/>"#)
}

async fn run(launch: Launch) {
    let mut client = launch.start().await.unwrap();
    while !client.is_over() {
        client.step().await.unwrap();
    }
    client.close().await.unwrap();
}

#[tokio::test]
async fn every_output_goes_to_the_result_folder_whatever_the_paths_look_like() {
    let elsewhere = tempfile::tempdir().unwrap();
    let absolute = elsewhere.path().display();
    let options = format!(
        r#"<a value="more/loops.add.xml"/> <output-prefix value="../mine_"/>
           <tripinfo value="trips.xml"/> <log>log.txt</log> <queue-output value="NUL"/>
           <summary-output value="missing/summary.xml"/> <fcd-output value="{absolute}/fcd.xml"/>
           <vehroute-output value="more/trips.xml"/> <save-state.times value="1"/>"#
    );
    let town = Town::build("Gràcia, 50% TIME/-a,é b.sumocfg", &[], FLOW, &options);
    let loops = [("a", "e1.xml"), ("b", "./e1.xml"), ("c", "../up.xml")];
    let loops = loops.map(|(id, file)| detector(id, file)).concat()
        + &detector("d", &format!("{absolute}/far.xml"));
    town.write("more/loops.add.xml", &format!("<additional>{loops}</additional>"));
    let before = files_under(town.folder());

    for out in ["plain é=out", "RUNTIME, ${HOME}:80%20"] {
        let out = town.scratch.path().join(out);
        run(Launch::new(&town.sumo, &town.config, &out)).await;
        let expected = "e1.xml far.xml fcd.xml log.txt state_1.00.xml.gz summary.xml trips.xml \
                        up.xml vehroute-output.trips.xml";
        let expected: Vec<_> = expected.split(' ').map(|name| format!("mine_{name}")).collect();
        assert_eq!(files_under(&out.join("sumo")), expected);
        let trips = std::fs::read_to_string(out.join("sumo/mine_trips.xml")).unwrap();
        assert_eq!(trips.matches("<tripinfo ").count(), 10);
        assert_eq!(files_under(town.folder()), before);
        assert_eq!(files_under(elsewhere.path()), [""; 0]);
    }
}

#[tokio::test]
async fn old_states_are_not_deleted_from_the_configurations_folder() {
    let options = r#"<save-state.period value="2"/><save-state.period.keep value="1"/><e v="7"/>"#;
    let town = Town::new(FLOW, options);
    town.write("state_2.00.xml.gz", "the user's");
    run(town.launch()).await;
    assert!(town.folder().join("state_2.00.xml.gz").exists());
    assert_eq!(files_under(&town.out_dir().join("sumo")), ["state_6.00.xml.gz"]);
}

#[tokio::test]
async fn without_outputs_only_the_log_is_left() {
    let town = Town::new(FLOW, r#"<verbose value="true"/>"#);
    run(town.launch()).await;
    assert_eq!(files_under(&town.out_dir()), ["sumo.log"]);
    let log = std::fs::read_to_string(town.out_dir().join("sumo.log")).unwrap();
    assert!(log.contains("Inserted: 10"), "{log}");
}

#[tokio::test]
async fn detector_files_that_would_overwrite_each_other_are_refused() {
    let town = Town::new(FLOW, r#"<additional-files value="loops.xml"/>"#);
    let include = r#"<include href="b/loops.xml"/>"#;
    town.write(
        "loops.xml",
        &format!("<additional>{}{include}</additional>", detector("a", "e.xml")),
    );
    town.write("b/loops.xml", &format!("<additional>\n{}</additional>", detector("b", "e.xml")));
    let error = town.launch().start().await.unwrap_err();
    assert!(is_bad_input(&error));
    assert!(error.to_string().contains("b/loops.xml, line 2: the output `e.xml`"), "{error}");
}

#[tokio::test]
async fn lists_and_unprefixed_outputs_go_there_too_also_from_extra_arguments() {
    let options = [
        ("vtk-output", "v"),
        ("save-state.times", "0,1,2"),
        ("save-state.files", "a/s.xml,b/s.xml,c/s.xml"),
        ("fcd-output", "missing/f.xml"),
        ("summary", "f.xml"),
        ("output-prefix", "my_"),
        ("end", "3"),
    ];
    let elements = options.map(|(name, value)| format!(r#"<{name} value="{value}"/>"#)).concat();
    let words = options.map(|(name, value)| [format!("--{name}"), value.to_owned()]).concat();
    for (elements, words) in [(elements.as_str(), Vec::new()), ("", words)] {
        let town = Town::new(FLOW, elements);
        town.write("a/notes.txt", "");
        let before = files_under(town.folder());
        run(town.launch().args(words)).await;
        let expected = "my_f.xml my_s.xml my_save-state.files.2.s.xml my_save-state.files.s.xml \
                        my_summary-output.f.xml v_0.vtp v_1.vtp v_2.vtp";
        assert_eq!(files_under(&town.out_dir().join("sumo")).join(" "), expected);
        assert_eq!(files_under(town.folder()), before);
    }
}
