//! Nodes and flows in CSV files, as spreadsheets and GIS programs save them.

use crate::common::*;

const UNITS: &str = "north,1000.5,0\nrelay,1200.25,10.5\ndepot,1400.75,20\n";

fn run_with(list: &str, table: impl AsRef<[u8]>, code: i32) -> (Workspace, String) {
    let workspace = Workspace::new();
    let scenario = format!("duration = 1\noutput.report = false\n[[flow]]\n{}", chain(2, 100.0));
    workspace.write("s.toml", scenario).write("t.csv", table);
    let set = format!("{list}=t.csv");
    let (_, said) = workspace.expect(code, &["run", "s.toml", "--out", "out", "--set", &set]);
    (workspace, said)
}

/// The entries that ran, each as the values of `keys`; and the warnings.
fn read(list: &str, keys: &[&str], table: impl AsRef<[u8]>) -> (Vec<String>, String) {
    let (workspace, warnings) = run_with(list, table, 0);
    let scenario: toml::Table = workspace.read("out/scenario.toml").parse().unwrap();
    let describe = |entry: &toml::Value| {
        let values: Vec<_> = keys.iter().map(|key| entry[key].to_string()).collect();
        values.join(",").replace('"', "").replace(".0", "")
    };
    (scenario[list].as_array().unwrap().iter().map(describe).collect(), warnings)
}

fn nodes_in(table: impl AsRef<[u8]>) -> (Vec<String>, String) {
    read("node", &["id", "x", "y"], table)
}

#[test]
fn the_usual_names_of_columns_are_understood_with_their_units() {
    for header in ["id,x,y", "Name,X (m),Y [m]", "RSU\n\nRSU ID,x_m,y_m"] {
        let (nodes, warnings) = nodes_in(format!("{header}\n{UNITS}"));
        assert_eq!((nodes, warnings.as_str()), (UNITS.lines().map(String::from).collect(), ""));
    }
    assert_eq!(nodes_in(",id,x,y\n0,a,1,2\n1,b,3,4\n").0, ["a,1,2", "b,3,4"]);
    let flows = "Source,Destination,Rate (Hz),Size (bytes),End\nn0,n1,5,100,9\n";
    let (flows, _) = read("flow", &["from", "to", "rate", "size", "stop"], flows);
    assert_eq!(flows, ["n0,n1,5,100,9"]);
}

#[test]
fn latitude_and_longitude_give_the_place_that_lat_and_lon_do() {
    let place = |table: &str| {
        let workspace = Workspace::new();
        let map = repository_file("osm-maps/helsinki.osm.pbf");
        let flags = ["--out", "out", "--duration", "1", "--vehicles", "2", "--set", "node=t.csv"];
        workspace
            .write("t.csv", table)
            .expect(0, &[&["run", map.to_str().unwrap()], &flags[..]].concat());
        workspace.read("out/scenario.toml").parse::<toml::Table>().unwrap()["node"].clone()
    };
    let expected = place("id,lon,lat\nA,24.9445,60.1702\n");
    assert_eq!(place("Name,Latitude,Longitude\nA,60.1702,24.9445\n"), expected);
}

#[test]
fn a_column_that_is_no_key_is_named_and_passed_over() {
    let (nodes, warning) = nodes_in("Name,id,x,y,alt,Remarks\nA,a,1,2,9,checked\nB,b,3,4,9,\n");
    assert_eq!(nodes, ["a,1,2", "b,3,4"]);
    assert_contains(&warning, &["warning: ", "t.csv", "`name`, `alt`, `remarks`"]);
}

#[test]
fn a_column_that_may_be_meant_for_a_key_is_refused() {
    for (list, header, cause) in [
        ("node", "id,x,y,strat", "did you mean `start`"),
        ("node", "id,x,y,Stop (min)", "did you mean `stop`"),
        ("node", "id,x (km),y (km)", "did you mean `x`"),
        ("node", "id,lattitude,longitude", "did you mean `latitude`"),
        ("node", "id,easting,northing", "`easting`, `northing` is known as a position"),
        ("node", "place,x,y", "no column is `id`; there are: place, x, y"),
        ("flow", "from,to,packet size", "did you mean `size`"),
    ] {
        let (_, message) = run_with(list, format!("{header}\na,1,2\n"), 2);
        assert_contains(&message, &["t.csv, line 1", cause]);
    }
}

#[test]
fn a_row_of_totals_never_becomes_a_node_in_silence() {
    for (last, count, said) in [
        ("Total,3601.50,30.5", 3, "passed over the row `Total`"),
        ("Mittelwert:,1200.5,10.17", 3, "passed over the row `Mittelwert:`"),
        ("Grand Total,,", 3, "passed over"),
        ("Total,1300,40", 4, "`Total` was read as a node"),
        ("Yhteensä,3601.5,30.5", 4, "the sum of those above"),
    ] {
        let (nodes, warning) = nodes_in(format!("id,x,y\n{UNITS}{last}\n"));
        assert_eq!(nodes.len(), count, "{last}");
        assert_contains(&warning, &["t.csv, line 5", said]);
    }
    assert_eq!(nodes_in("id,x,y\na,0,0\nb,90,0\nc,0,70\nd,90,70\n").1, "");
}

#[test]
fn a_code_page_is_assumed_and_named() {
    let (nodes, warning) = nodes_in(b"id,x,y\nCaf\xe9 \x80,1,2\nb,3,4\n");
    assert_eq!(nodes[0], "Café €,1,2");
    assert_contains(&warning, &["t.csv is not UTF-8", "windows-1252"]);
    let damaged = ["id,x,y\nGràcia é".as_bytes(), b"\xff,1,2\n"].concat();
    assert_contains(&run_with("node", damaged, 2).1, &["line 2", "not UTF-8"]);
}

#[test]
fn a_table_without_rows_is_named() {
    assert_contains(&run_with("flow", "from,to\n", 0).1, &["t.csv has a header, but no flow"]);
}

#[test]
fn only_a_close_key_is_suggested() {
    for (key, meant) in [("rnage", "`range`"), ("tx_range", "`range`"), ("power", "`power_dbm`")] {
        assert_contains(&refusal(&format!("[radio]\n{key} = 1")), &[&format!("mean {meant}")]);
    }
    for scenario in ["colour = 1", "[radio]\nbandwidth = 1", "protocols = [\"olsr\"]"] {
        assert!(!refusal(scenario).contains("did you mean"), "{scenario}");
    }
}

#[test]
fn beacons_from_the_command_line_join_the_default_flows_and_the_run_says_so() {
    let workspace = Workspace::new();
    workspace
        .write("s.toml", "duration = 2\nmobility = { model = \"random-waypoint\", vehicles = 20 }");
    let run = |out: &str, more: &[&str]| {
        let arguments = ["run", "s.toml", "--out", out, "--set", "beacon.rate=10"];
        let (_, said) = workspace.expect(0, &[&arguments, more].concat());
        (workspace.table(&format!("{out}/summary.csv"))[0].number("sent") > 0.0, said)
    };
    let (has_flows, warning) = run("both", &[]);
    assert!(has_flows);
    assert_contains(&warning, &["the default flows were sent too", "flow=[]"]);
    assert_eq!(run("beacons", &["--set", "flow=[]"]), (false, String::new()));
    assert_eq!(run("kept", &["--set", "flow.count=10"]), (true, String::new()));
}
