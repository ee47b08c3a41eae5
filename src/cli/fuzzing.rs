//! What the targets in `fuzz/` call. Any bytes must be read or refused as bad input, without a panic.

use crate::base::error::is_bad_input;
use crate::mobility::{Trace, TraceOptions};
use crate::scenario::{Draft, Registry};
use crate::study::{Overrides, Study};
use crate::sumo::{SumoConfig, TripFile};
use anyhow::Result;
use std::path::Path;

const SCENARIO: &str = "duration = 5\n[mobility]\nmodel = \"random-waypoint\"";
/// A short trace may describe years of driving.
const MOST_SNAPSHOTS: usize = 200;

/// Replies from SUMO.
pub fn traci(bytes: &[u8]) {
    crate::traci::fuzzing::decode(bytes);
}

/// OpenStreetMap's XML and PBF.
pub fn osm(bytes: &[u8]) {
    with_file("map", bytes, crate::map::fuzzing::use_osm);
}

/// SUMO's networks, polygons, configurations and trips.
pub fn sumo_file(bytes: &[u8]) {
    with_file("file.xml", bytes, |path| match bytes.get(..4) {
        Some(b"<net") => crate::map::fuzzing::use_network(path),
        Some(b"<add") => crate::map::fuzzing::use_polygons(path),
        Some(b"<con") => SumoConfig::read(path).map(drop),
        _ => TripFile::read_file(path, b';').map(drop),
    });
}

/// Scenarios and studies.
pub fn scenario(bytes: &[u8]) {
    // They may name other files, which must stay within the scratch folder.
    if bytes.iter().any(|byte| b"/\\".contains(byte)) {
        return;
    }
    with_file("input.toml", bytes, |path| {
        if !bytes.starts_with(b"scenario") {
            return build(&Draft::open(path)?);
        }
        std::fs::write(path.with_file_name("base.toml"), SCENARIO)?;
        let study = Study::read(path, &Overrides::default())?;
        study.points().take(8).try_for_each(|point| build(&point.draft?))
    });
}

/// Tables of nodes and of flows.
pub fn table(bytes: &[u8]) {
    for list in ["node", "flow"] {
        with_file("table.csv", bytes, |path| {
            let scenario = path.with_file_name("base.toml");
            std::fs::write(&scenario, format!("{list} = \"table.csv\"\n{SCENARIO}"))?;
            build(&Draft::open(&scenario)?)
        });
    }
}

/// Traces of every kind.
pub fn trace(bytes: &[u8]) {
    with_file("trace", bytes, |path| {
        let mut trace = Trace::open(path, TraceOptions::default())?.play()?;
        let mut previous = None;
        for _ in 0..MOST_SNAPSHOTS {
            let Some(snapshot) = trace.next_snapshot()? else { break };
            assert!(previous.replace(snapshot.time) < Some(snapshot.time));
            assert!(snapshot.vehicles.is_sorted_by(|a, b| a.index < b.index));
            for vehicle in snapshot.vehicles {
                assert!(vehicle.position.length().is_finite() && vehicle.speed_mps.is_finite());
            }
        }
        Ok(())
    });
}

fn build(draft: &Draft) -> Result<()> {
    draft.build(&Registry::builtin())?.to_toml().map(drop)
}

fn with_file(name: &str, bytes: &[u8], read: impl Fn(&Path) -> Result<()>) {
    thread_local!(static FOLDER: tempfile::TempDir = tempfile::tempdir().unwrap());
    let path = FOLDER.with(|folder| folder.path().join(name));
    std::fs::write(&path, bytes).unwrap();
    if let Err(error) = read(&path) {
        assert!(is_bad_input(&error), "{error:#}");
    }
}

#[test]
fn every_seed_and_earlier_finding_passes() {
    for target in Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/seeds").read_dir().unwrap() {
        let target = target.unwrap();
        let check = match target.file_name().to_str().unwrap() {
            "traci" => traci,
            "osm_xml" | "osm_pbf" => osm,
            "sumo_files" => sumo_file,
            "scenario" => scenario,
            "table" => table,
            "fcd_xml" | "fcd_csv" | "ns2" => trace,
            other => panic!("{other} is no target"),
        };
        for seed in target.path().read_dir().unwrap() {
            check(&std::fs::read(seed.unwrap().path()).unwrap());
        }
    }
}
