//! Scenario files and flags: what they mean, and how mistakes in them are reported.

use crate::common::*;

const PAIR: &str = "[[node]]\nid = \"a\"\nx = 0\ny = 0\n[[node]]\nid = \"b\"\nx = 100\ny = 0\n";

fn pair_with_flow() -> String {
    format!("duration = 5\nprotocols = [\"direct\"]\n{PAIR}[[flow]]\nfrom = \"a\"\nto = \"b\"\n")
}

#[test]
fn a_mistake_is_refused_with_file_line_and_cause() {
    let cases = [
        ("durration = 5", &["scenario.toml, line 1", "did you mean `duration`"][..]),
        ("[radio]\n\nrnage = 5", &["line 3", "`radio.rnage`", "did you mean `range`"]),
        ("[gspr]", &["did you mean `gpsr`"]),
        ("[gpsr]\nbeacon_intervall = 1", &["line 2", "did you mean `beacon_interval`"]),
        ("[gpsr]\nbeacon_interval = 0", &["line 2", "`gpsr.beacon_interval` must be between"]),
        ("protocols = [\"aodv\", \"gspr\"]", &["did you mean `gpsr`"]),
        ("protocols = [\"gpsr\", \"GPSR\"]", &["twice"]),
        ("duration = nan", &["`duration`", "NaN"]),
        ("duration = 0", &["`duration` must be between"]),
        ("duration = \"long\"", &["`duration`", "expected a number"]),
        ("seed = -1", &["`seed`", "whole number"]),
        ("seed = 1\nSeed = 2", &["given twice"]),
        ("format = 2", &["reads format 1"]),
        ("seed = 1\nduration = = 3", &["line 2"]),
        ("[radio]\nmodel = \"disc\"", &["line 2", "one of: disk, urban"]),
        ("[radio]\nrange = -250", &["line 2", "`radio.range`"]),
        ("[mobility]\ndensity = 50", &["line 2", "works only with `osm` or `model`"]),
        ("[mobility]\ntrace = \"a\"\nmodel = \"random-roads\"", &["cannot be given beside"]),
        ("[mobility]\ntrace = \"nowhere.xml\"", &["nowhere.xml", "No such file"]),
        ("[mobility]\nclasses = [\"buss\"]", &["did you mean `bus`"]),
        ("[[flow]]\n[[flow]]\nrate = inf", &["line 3", "`flow.1.rate`"]),
        ("[[flow]]\nsize = 0", &["`flow.0.size`"]),
        ("[[flow]]\nstart = 5\nstop = 5", &["line 3", "must be after"]),
        ("[[flow]]\nto = \"B\"", &["line 2", "did you mean `b`"]),
        ("[[flow]]\ncount = 100000\n[[flow]]", &["more than 100000 flows"]),
        ("[flow]\nrate = 1", &["double brackets"]),
        ("[[node]]\nid = \"a\"\nx = 1\ny = 1", &["`node.1.id`", "earlier node"]),
        ("[[node]]\nid = \"c\"\nx = 1", &["`node.0.y` is missing"]),
        ("[[node]]\nid = \"c\"\nlon = 2\nlat = 41", &["line 3", "`node.0.lon`"]),
        ("[mobility]\nequipped = 0.5", &["works only with a source of traffic"]),
        ("[mobility]\nsumocfg = \"c\"\nsumo_args = [\"--seed=5\"]", &["cannot set SUMO's seed"]),
        ("[[flow]]\ncount = 1000\nrate = 100000", &["packets per second"]),
        ("[beacon]\nrate = 0", &["`beacon.rate`"]),
        ("[[expect]]\nmetric = \"sent\"", &["`at_most` must be given"]),
    ];
    for (mistake, parts) in cases {
        assert_contains(&refusal(&format!("{mistake}\n{PAIR}")), parts);
    }
    assert_contains(&refusal(""), &["nothing to simulate"]);
    assert_contains(
        &refusal(&format!("seed = {}1{}", "[".repeat(100_000), "]".repeat(100_000))),
        &["line 1"],
    );
}

#[test]
fn a_mistake_in_a_flag_names_the_flag() {
    let workspace = Workspace::new();
    workspace.write("s.toml", pair_with_flow());
    let cases = [
        (["--set", "radio.rnage=3"], &["--set radio.rnage=3", "did you mean `range`"][..]),
        (["--set", "radio.range"], &["KEY=VALUE"]),
        (["--set", "flow.7.rate=3"], &["no entry 7"]),
        (["--set", "duration.x=3"], &["not a table"]),
        (["--duration", "-3"], &["--duration", "must be between"]),
        (["--duration", "NaN"], &["--duration", "NaN"]),
        (["--density", "50"], &["--density", "works only with"]),
        (["--protocol", "olsr"], &["--protocol", "no protocol"]),
    ];
    for (flags, parts) in cases {
        assert_contains(
            &workspace.expect(2, &[&["run", "s.toml", "--out", "out"], &flags[..]].concat()).1,
            parts,
        );
    }
    assert!(!workspace.path("out").exists());
}

#[test]
fn encodings_line_ends_and_letter_case_make_no_difference() {
    let clean = pair_with_flow().replace("\"a\"", "\"Töölö\"") + "[radio]\nmodel = \"urban\"\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{clean}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let shouted = clean
        .replace("direct", "Direct")
        .replace("urban", "URBAN")
        .replace("[radio]", "[Radio]")
        .replace("duration", "DURATION");
    let expected = simulate(&clean).packets("direct");
    assert_eq!(&expected[0]["source"], "Töölö");
    for saved in [
        format!("\u{feff}{clean}").into(),
        clean.replace('\n', "\r\n").into(),
        shouted.into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        let workspace = Workspace::new();
        workspace
            .write("Mön dossier/S.TOML", saved)
            .expect(0, &["run", "Mön dossier/S.TOML", "--out", "out"]);
        assert_eq!(workspace.table("out/direct/packets.csv"), expected);
    }
    let workspace = Workspace::new();
    workspace.write("s.toml", clean.chars().map(|c| c as u8).collect::<Vec<_>>());
    assert_contains(
        &workspace.expect(2, &["run", "s.toml", "--out", "out"]).1,
        &["s.toml, line 4", "UTF-8"],
    );
}

#[test]
fn flows_and_nodes_can_come_from_a_spreadsheet() {
    let workspace = Workspace::new();
    workspace.write(
        "units.csv",
        "\u{feff}Roadside units;;\r\n\r\nID;X;Y\r\na;0;0\r\n007;99,5;0\r\n;;\r\n",
    );
    workspace.write("flows.csv", "From,To,Rate,Size,Stop\na,007,0.5,100,\n007,a,4,,1\n");
    let run = workspace.simulate(
        "duration = 5\nprotocols = [\"direct\"]\nnode = \"units.csv\"\nflow = \"flows.csv\"",
    );
    let packets = run.packets("direct");
    let of_flow = |flow| packets.iter().filter(move |packet| &packet["flow"] == flow);
    assert_eq!([of_flow("0").count(), of_flow("1").count()], [3, 4]);
    assert_eq!(
        [&packets[0]["destination"], &packets[0]["bytes"], &packets[0]["end_x"]],
        ["007", "100", "99.50"]
    );

    let cases = [
        ("from,to,rtae\n", &["flows.csv, line 1", "did you mean `rate`"]),
        ("from,to,rate\na,007,1\na,007,-1\n", &["flows.csv, line 3", "`rate`"]),
    ];
    for (sheet, parts) in cases {
        assert_contains(
            &run.workspace
                .write("flows.csv", sheet)
                .expect(2, &["run", "scenario.toml", "--out", "other"])
                .1,
            parts,
        );
    }
}

#[test]
fn the_resolved_scenario_repeats_the_run() {
    let run = simulate(
        "duration = 10\nprotocols = [\"gpsr\", \"aodv\"]\n[mobility]\nmodel = \"random-roads\"\nequipped = 0.7\n\
         position_error = 5\n[radio]\nfading = \"log-normal\"",
    );
    run.workspace.expect(0, &["run", "out/scenario.toml", "--out", "again"]);
    for file in ["scenario.toml", "summary.csv", "gpsr/packets.csv", "aodv/hops.csv"] {
        assert!(
            run.workspace.read(&format!("out/{file}"))
                == run.workspace.read(&format!("again/{file}")),
            "{file}"
        );
    }
    assert_contains(
        &run.workspace.read("out/scenario.toml"),
        &["beacon_interval = 1.0", "noise_dbm", "density = 100.0"],
    );
}

#[test]
fn results_are_replaced_only_with_force_and_other_files_never() {
    let run = simulate(&pair_with_flow());
    let workspace = run.workspace.write("out/traffic/notes.txt", "mine");
    let again = ["run", "scenario.toml", "--out", "out", "--protocol", "gpsr"];
    assert_contains(&workspace.expect(2, &again).1, &["already holds results", "--force"]);
    workspace
        .expect(2, &[&again[..], &["--force", "--set", "radio.carrier_sense_range=1"]].concat());
    assert_eq!(run.packets("direct").len(), 10);

    workspace.expect(0, &[&again[..], &["--force"]].concat());
    assert!(!workspace.path("out/direct").exists() && workspace.path("out/gpsr").exists());
    assert_eq!(workspace.read("out/traffic/notes.txt"), "mine");

    workspace.expect(2, &["run", "scenario.toml", "--out", ".", "--force"]);
    assert_eq!(workspace.read("scenario.toml"), pair_with_flow());
}

#[test]
fn an_unmet_expectation_gives_exit_code_3_with_whole_results() {
    let workspace = Workspace::new();
    workspace.write(
        "s.toml",
        pair_with_flow() + "[[expect]]\nmetric = \"delivery_ratio\"\nat_least = 0.9",
    );
    let (json, _) = workspace.expect(0, &["run", "s.toml", "--out", "near", "--json"]);
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!([&json["summary"][0]["sent"], &json["expectations"][0]["value"]], [10.0, 1.0]);
    assert!(json["summary"][0]["beacon_reception_ratio"].is_null());

    let (_, message) =
        workspace.expect(3, &["run", "s.toml", "--out", "far", "--set", "radio.range=50"]);
    assert_contains(&message, &["delivery_ratio of direct is 0, expected at least 0.9"]);
    let manifest = workspace.json("far/run.json");
    assert_eq!(manifest["status"], "complete");
    assert_eq!(manifest["expectations"][0]["met"], false);
    assert_eq!(workspace.json("near/run.json")["expectations"], json["expectations"]);
    workspace.expect(0, &["report", "far"]);
    let page = workspace.read("far/report.html");
    assert_contains(&page, &["that are not met", "direct is 0, expected at least 0.9"]);
}

#[test]
fn with_json_a_failure_prints_json_too() {
    let workspace = Workspace::new();
    workspace.write("s.toml", pair_with_flow());
    for (arguments, code, cause) in [
        ("run missing.toml --out out --json", 2, "missing.toml"),
        ("run s.toml --json --out s.toml/out", 1, "cannot write"),
        ("run s.toml --json --out out --seed x", 2, "--seed"),
        ("sweep s.toml --out out --json", 2, "not a known key"),
        ("report . --json", 2, "no results"),
    ] {
        let (json, message) = workspace.expect(code, &arguments.split(' ').collect::<Vec<_>>());
        let json: serde_json::Value = serde_json::from_str(&json).unwrap();
        assert!(json["status"] == "failed" && json["exit_code"] == code, "{json}");
        assert_contains(json["error"].as_str().unwrap(), &[cause]);
        assert_contains(&message, &[cause]);
    }
}

#[test]
fn the_scenario_from_init_runs_and_is_never_overwritten() {
    let workspace = Workspace::new();
    workspace.expect(0, &["init"]);
    workspace.expect(0, &["run", "scenario.toml", "--out", "out", "--duration", "10"]);
    assert_eq!(workspace.table("out/summary.csv")[0].number("sent"), 100.0);
    assert_contains(&workspace.expect(2, &["init"]).1, &["exists"]);
}

#[test]
fn keys_that_have_no_effect_in_this_run_give_a_warning() {
    let workspace = Workspace::new();
    workspace.write("s.toml", pair_with_flow() + "category = \"vo\"");
    let (_, warnings) =
        workspace.expect(0, &["run", "s.toml", "--out", "idle", "--set", "aodv.hello=true"]);
    assert_contains(&warnings, &["`aodv.hello` has no effect", "without `mac.edca"]);
    assert_eq!(
        workspace.expect(0, &["run", "s.toml", "--out", "used", "--set", "mac.edca=true"]).1,
        ""
    );
}
