//! SUMO's options that rename or reformat its outputs, or that bear on the results.

use crate::common::*;

/// The person arrives first.
const ROUTES: &str = r#"<routes>
    <person id="p" depart="0"><walk edges="A0B0" arrivalPos="1"/></person>
    <flow id="f" begin="0" end="12" period="3" from="A0B0" to="C1C2"/></routes>"#;

fn town(options: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.sumo_tool("netgenerate", "--grid --grid.number 3 --sidewalks.guess -o net.xml");
    let inputs = r#"<net-file value="net.xml"/><route-files value="r.xml"/>"#;
    workspace.write("c.sumocfg", format!("<configuration>{inputs}{options}</configuration>"));
    workspace.write("r.xml", ROUTES);
    workspace
}

fn with_incident(options: &str) -> Run {
    town(options).simulate(
        "duration = 25\nmobility.sumocfg = \"c.sumocfg\"\noutput.report = false\n\
         warning.slow = true\n[[incident]]\nvehicle = \"f.0\"\nstart = 5\nduration = 10",
    )
}

#[test]
fn trips_are_read_whatever_their_file_is_called_and_the_user_gets_it_too() {
    // Options, the file that results, and the option that a warning must name.
    let mut cases = vec![
        ("output-prefix=my.run_ tripinfo=t.xml.gz", "my.run_t.xml.gz", ""),
        ("tripinfo=mine.csv", "mine.csv", ""),
        ("tripinfo=mine human-readable-time=true", "mine", ""),
        ("tripinfo=NUL tripinfo-output.write-unfinished=false", "tripinfo.xml", ""),
        ("device.tripinfo.probability=0.1", "tripinfo.xml", "device.tripinfo.probability"),
        ("tripinfo=stdout", "tripinfo.xml", "tripinfo-output"),
    ];
    if !roadcast::traci::Installation::find(None).unwrap().version().unwrap().starts_with("1.15") {
        cases.extend([
            ("output-suffix=_run1", "tripinfo_run1.xml", ""),
            ("output-suffix=_b tripinfo=t.csv.gz output.column-separator=,", "t_b.csv.gz", ""),
            ("output.format=csv output.column-header=plain", "tripinfo.csv", ""),
            ("output.format=csv tripinfo=t.xml device.emissions.probability=1", "t.xml", ""),
            ("tripinfo=t.csv output.column-header=none", "t.csv", "output.column-header"),
            ("tripinfo=t.parquet", "tripinfo.xml", "tripinfo-output"),
            ("output.format=parquet write-metadata=true", "tripinfo.xml", "output.format"),
        ]);
    }
    let plain = with_incident("");
    assert_eq!(plain.summary("gpsr").number("trips"), 3.0);
    for (options, file, overruled) in cases {
        let element = |option: &str| format!("<{}\"/>", option.replace('=', " value=\""));
        let run = with_incident(&options.split(' ').map(element).collect::<String>());
        let trips = |run: &Run| run.workspace.read("out/gpsr/trips.csv");
        assert_eq!(trips(&run), trips(&plain), "{options}");
        for folder in ["out/sumo", "out/gpsr/sumo"] {
            assert!(run.workspace.files_in(folder).contains_key(file), "{options}");
        }
        match overruled {
            "" => assert_eq!(run.stderr, plain.stderr, "{options}"),
            option => assert_contains(&run.stderr, &[&format!("SUMO's `{option}` was changed")]),
        }
    }
}

#[test]
fn threads_that_make_one_seed_give_different_traffic_are_warned_of() {
    for (option, count, warns) in [
        ("device.rerouting.threads", 4, true),
        ("routing-threads", 2, true),
        ("threads", 2, true),
        ("threads", 1, false),
    ] {
        let workspace = town(&format!(r#"<{option} value="{count}"/>"#));
        let (_, said) =
            workspace.expect(0, &["run", "c.sumocfg", "--out", "out", "--duration", "9"]);
        assert_eq!(said.contains("threads`, one seed may give other traffic"), warns, "{said}");
    }
}

#[test]
fn a_network_from_a_newer_sumo_is_called_that() {
    let workspace = town("");
    let net = workspace.read("net.xml").replace("disallow=\"", "disallow=\"hovercraft rocket ");
    let net = net.replace("type=\"priority\"", "type=\"invented\"");
    let run = ["run", "c.sumocfg", "--out", "out"];
    assert!(!workspace.write("net.xml", &net).expect(2, &run).1.contains("versions differ"));
    workspace.write("net.xml", net.replace("<net version=\"1.", "<net version=\"7."));
    let (_, message) = workspace.expect(2, &run);
    assert_contains(
        &message,
        &["versions differ", "net.xml was made by SUMO 7.", "roadcast setup"],
    );
    assert_eq!(message.matches("Error:").count(), 1, "{message}");
}
