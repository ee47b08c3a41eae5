//! `roadcast links`, and with it the city radio on real outlines.

use crate::common::*;

fn links(workspace: &Workspace, arguments: &[&str]) -> (Vec<Row>, String) {
    let (table, said) = workspace.expect(0, &[&["links"], arguments].concat());
    (workspace.write("links.csv", table).table("links.csv"), said)
}

/// A block from (10, 10) to (400, 400).
fn one_block() -> Workspace {
    let workspace = Workspace::new();
    let shape = "10,10 400,10 400,400 10,400";
    workspace.write(
        "b.poly.xml",
        format!(r#"<additional><poly id="b" type="building" shape="{shape}"/></additional>"#),
    );
    workspace.write("s.toml", "[mobility]\npolygons = 'b.poly.xml'");
    workspace
}

#[test]
fn it_finds_the_links_that_ray_tracing_finds_in_helsinki() {
    let (workspace, data) = (Workspace::new(), repository_file("tests/ray-traced"));
    workspace
        .write("s.toml", format!("[mobility]\npolygons = {:?}", data.join("helsinki.poly.xml.gz")));
    let (rows, said) = links(
        &workspace,
        &["s.toml", "--pairs", data.join("helsinki-pairs.csv.gz").to_str().unwrap()],
    );
    let share = |among: &dyn Fn(&Row) -> bool, holds: &dyn Fn(&Row) -> bool| {
        let among: Vec<_> = rows.iter().filter(|row| among(row)).collect();
        among.iter().filter(|row| holds(row)).count() as f64 / among.len() as f64
    };
    let (traced, is_linked) =
        (|row: &Row| row.number("path_loss_db"), |row: &Row| &row["linked"] == "true");
    assert_eq!(rows.len(), 1831);
    assert!(share(&|row| &row["los"] == "0" && traced(row) < 100.0, &is_linked) >= 0.85);
    assert!(share(&|row| traced(row) > 112.0, &is_linked) <= 0.03);
    assert!(share(&|_| true, &|row| is_linked(row) == (traced(row) < 108.0)) >= 0.9);
    assert!(share(&|_| true, &|row| (&row["sight"] == "true") == (&row["los"] == "1")) >= 0.99);
    assert!(!said.contains("warning"), "{said}");
}

#[test]
fn it_keeps_the_files_columns_and_compares_with_measured_powers() {
    let workspace = one_block();
    // In sight, 100 m lose 47.85 + 18.1 × 2 dB, so 20 dBm arrive as −64.05.
    let table = "Note;X1;Y1;X2;Y2;RSSI\n\"a, b\";0;0;100;0;-67,05\nc;0;0;0;100;-63,05\nd;0;300;300;0;\ne;0;0;5000;0;-90\n";
    workspace.write("pairs.csv", table);
    let (rows, said) =
        links(&workspace, &["s.toml", "--pairs", "pairs.csv", "--set", "radio.power_dbm=20"]);
    assert!(workspace.read("links.csv").starts_with("note,x1,y1,x2,y2,rssi,distance_m,sight,loss_db,power_dbm,linked\n\"a, b\",0,0,100,0,\"-67,05\",100,true,84.05,-64.05,true\n"));
    assert_eq!(
        [&rows[2]["sight"], &rows[2]["linked"], &rows[3]["loss_db"]],
        ["false", "false", "inf"]
    );
    assert_contains(
        &said,
        &[
            "in sight: 2 pairs, bias +1.0 dB, rms error 2.2 dB",
            "1 past the model's reach",
            "out of sight: 0 pairs",
        ],
    );
}

#[test]
fn its_own_answer_can_be_read_again_and_marks_of_silence_are_left_out() {
    let workspace = one_block();
    workspace.write(
        "links.csv",
        "x1,y1,x2,y2,RSSI (dBm)\n0,0,100,0,-64.05\n0,0,100,0,-999\n0,0,100,0,0\n",
    );
    for _ in 0..2 {
        let (rows, said) = links(&workspace, &["s.toml", "--pairs", "links.csv"]);
        assert_contains(&said, &["in sight: 1 pairs, bias +3.0 dB", "2 without a measurement"]);
        assert_eq!(rows[0].0.len(), 10);
    }
}

#[test]
fn it_serves_the_other_radios_and_takes_heights() {
    let workspace = one_block();
    workspace.write("pairs.csv", "x1,y1,x2,y2,height1\n0,30,30,0,\n0,0,400,0,6\n");
    let with =
        |model: &str| links(&workspace, &["s.toml", "--pairs", "pairs.csv", "--set", model]).0;
    // 42.43 m with two walls, 14.14 m of it indoors.
    assert_near(with("radio.model=urban")[0].number("loss_db"), 47.85 + 40.69 + 18.0 + 5.66, 0.02);
    assert_eq!(
        with("radio.model=disk").iter().map(|row| &row["linked"]).collect::<Vec<_>>(),
        ["true", "false"]
    );
    // A mast of 6 m moves the steeper slope out to 707 m.
    assert_near(with("radio.model=city")[1].number("loss_db"), 47.85 + 18.1 * 400f64.log10(), 0.01);
}

#[test]
fn it_projects_degrees_onto_a_map() {
    let (workspace, map) = (Workspace::new(), repository_file("osm-maps/helsinki.osm.pbf"));
    workspace.write("pairs.csv", "lon1,lat1,lon2,lat2\n24.94576,60.16711,24.94576,60.16811\n");
    let (rows, _) = links(&workspace, &[map.to_str().unwrap(), "--pairs", "pairs.csv"]);
    assert_near(rows[0].number("distance_m"), 111.4, 0.2);
}

#[test]
fn bad_pairs_are_refused_or_doubted() {
    let workspace = one_block();
    let cases = [
        (2, "a,b\n1,2\n", "pairs.csv, line 1: expected a header with x1"),
        (2, "x1,y1,x2,y2\n0,0,1,\n", "pairs.csv, line 2: `y2` is empty"),
        (2, "x1,y1,x2,y2\n0,0,1e300,0\n", "pairs.csv, line 2: `x` must be"),
        (2, "lon1,lat1,lon2,lat2\n24,60,24,60.1\n", "pairs.csv, line 2"),
        (0, "x1,y1,x2,y2\n24.94,60.16,24.95,60.17\n", "warning: all places are within a metre"),
        (0, "x1,y1,x2,y2\n385000,6671000,385100,6671000\n", "warning: 2 of 2 places lie over 1 km"),
        (0, "x1,y1,x2,y2\n50,50,90,90\n", "warning: 2 of 2 places lie inside"),
    ];
    for (code, table, words) in cases {
        let (_, said) = workspace
            .write("pairs.csv", table)
            .expect(code, &["links", "s.toml", "--pairs", "pairs.csv"]);
        assert_contains(&said, &[words]);
    }
}
