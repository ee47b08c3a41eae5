//! `roadcast run`, `demo` and `init`.

use super::arguments::{Changes, Demo, Run};
use super::output::{self, ProgressDisplay};
use crate::base::{bad_input, files::write_whole};
use crate::run::{self, Job, Options};
use crate::scenario::{Draft, Registry};
use anyhow::Result;
use std::path::{Path, PathBuf};
use toml::Value;

const DEMO_PROTOCOLS: [&str; 4] = ["gpsr", "aodv", "cbf", "streetwise"];

pub(super) fn run(
    Run { input, out, changes }: Run,
    sumo: Option<PathBuf>,
    registry: &Registry,
) -> Result<()> {
    let mut draft = Draft::open(&input)?;
    apply(&changes, &mut draft)?;
    let job = Job { scenario: draft.build(registry)?, out };
    let options = Options { gui: changes.gui, ..super::run_options(sumo, changes.force) };
    let display = ProgressDisplay::new();
    let outcome =
        run::execute(std::slice::from_ref(&job), &options, &mut |progress| display.show(progress));
    drop(display);
    let results = &outcome.map_err(|error| draft.explain(error))?[0];
    results
        .manifest
        .warnings
        .iter()
        .for_each(|warning| output::tell(&format!("warning: {warning}")));
    match changes.json {
        true => output::print_results_as_json(results)?,
        false => output::print_results(results, &job.out)?,
    }
    output::check_expectations(&results.manifest.expectations)
}

pub(super) fn init(file: &Path) -> Result<()> {
    if file.exists() {
        return Err(bad_input!("{} exists; name another file", file.display()));
    }
    let map = write_demo_city(file.parent().unwrap_or(Path::new("")))?;
    write_whole(file, include_bytes!("scenario-template.toml"))?;
    let (file, map) = (file.display(), map.display());
    output::print(&format!("Wrote {file} and {map}. Next: roadcast run {file} --out results\n"))
}

pub(super) fn demo(
    Demo { out, mut changes }: Demo,
    sumo: Option<PathBuf>,
    registry: &Registry,
) -> Result<()> {
    // Without SUMO, fail before anything is written.
    crate::sumo::Installation::find(sumo.as_deref())?;
    let out = out.unwrap_or_else(|| {
        let numbered = (2..).map(|number| PathBuf::from(format!("demo-results-{number}")));
        let mut names = std::iter::once(PathBuf::from("demo-results")).chain(numbered);
        names.find(|path| changes.force || !path.exists()).unwrap_or_default()
    });
    let input = write_demo_city(&out)?;
    if changes.protocol.is_empty() {
        changes.protocol = DEMO_PROTOCOLS.map(String::from).into();
    }
    output::tell("Central Helsinki. Map data © OpenStreetMap contributors, ODbL.");
    run(Run { input, out, changes }, sumo, registry)
}

/// Puts the built-in map into `folder`, and gives its path.
fn write_demo_city(folder: &Path) -> Result<PathBuf> {
    let path = folder.join("helsinki.osm.pbf");
    match std::fs::read(&path) {
        Ok(found) if found == crate::map::DEMO_CITY => {}
        Ok(_) => return Err(bad_input!("{} is in the way; choose another folder", path.display())),
        Err(_) => write_whole(&path, crate::map::DEMO_CITY)?,
    }
    Ok(path)
}

pub(super) fn apply(changes: &Changes, draft: &mut Draft) -> Result<()> {
    let list = |names: &[String]| {
        (!names.is_empty()).then(|| names.iter().map(|it| it.trim()).collect::<Vec<_>>().into())
    };
    let flags = [
        ("--protocol", "protocols", list(&changes.protocol)),
        ("--application", "applications", list(&changes.application)),
        ("--seed", "seed", changes.seed.map(Value::from)),
        ("--duration", "duration", changes.duration.map(Value::from)),
        ("--density", "mobility.density", changes.density.map(Value::from)),
        ("--vehicles", "mobility.vehicles", changes.vehicles.map(Value::from)),
    ];
    for (flag, key, value) in flags {
        value.map_or(Ok(()), |value| draft.set(key, value, Path::new(""), flag))?;
    }
    changes.set.iter().try_for_each(|assignment| draft.assign(assignment))
}
