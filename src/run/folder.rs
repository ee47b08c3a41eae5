//! The result folder: never overwritten by accident, never marked complete unless it is.

use super::manifest::{Manifest, Status};
use super::site::Site;
use super::{Job, Setup};
use crate::base::bad_input;
use crate::base::files::{self, FORMAT_VERSION, cannot_write, write_whole};
use crate::output::sample::Sample;
use crate::radio::RadioSettings;
use crate::scenario::Scenario;
use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

pub(super) const SCENARIO: &str = "scenario.toml";
pub(crate) const SUMMARY: &str = "summary.csv";
pub(crate) const PAGE: &str = "report.html";
pub(crate) const PLOTS: &str = "plots";
pub(super) const TRAFFIC: &str = "traffic";
pub(super) const RECORDING: &str = "mobility.fcd.xml.gz";
pub(super) const REPLAY: &str = "replay.toml";

/// The files and folders that a run of `scenario` writes.
fn entries(scenario: &Scenario) -> Vec<String> {
    let groups: [(bool, &[&str]); 5] = [
        (true, &[SUMMARY, SCENARIO, Manifest::FILE]),
        (scenario.mobility.launches_sumo(), &["sumo", "sumo.log"]),
        (scenario.mobility.osm.is_some(), &[TRAFFIC]),
        (scenario.output.mobility, &[RECORDING, REPLAY]),
        (scenario.output.report, &[PAGE, PLOTS, Sample::FILE]),
    ];
    let fixed = groups.into_iter().filter(|group| group.0).flat_map(|group| group.1);
    fixed.map(|&name| name.to_owned()).chain(scenario.protocols.iter().cloned()).collect()
}

pub(super) struct ResultFolder {
    pub path: PathBuf,
    pub manifest: Manifest,
    /// As the user gave it, without the defaults of one model.
    pub given_radio: RadioSettings,
    started: Instant,
    /// Held until the run ends, so that no other run takes the folder.
    _lock: fs::File,
}

/// What an earlier run left that this one may and must remove.
pub(super) fn check_free(Job { scenario, out }: &Job, force: bool) -> Result<Vec<PathBuf>> {
    if out.exists() && !out.is_dir() {
        return Err(bad_input!("{} is a file; --out needs a folder", out.display()));
    }
    let earlier = Manifest::read(out).ok();
    let theirs = earlier.as_ref().map_or(&[][..], |manifest| &manifest.entries);
    let exists = |name: &&String| out.join(name).symlink_metadata().is_ok();
    if let Some(name) = entries(scenario).iter().filter(exists).find(|name| !theirs.contains(name))
    {
        let path = out.join(name);
        return Err(bad_input!(
            "{} is in the way, and no run of roadcast left it; choose another --out",
            path.display()
        ));
    }
    let Some(manifest) = &earlier else { return Ok(Vec::new()) };
    // A name from the manifest is trusted only as far as it stays inside the folder.
    let is_plain = |name: &&String| Path::new(name).file_name() == Some(name.as_ref());
    let taken: Vec<_> =
        theirs.iter().filter(is_plain).filter(exists).map(|name| out.join(name)).collect();
    let has_traces = manifest.protocols.iter().any(|name| out.join(name).exists());
    if !force && (manifest.status != Status::Failed || has_traces) {
        return Err(bad_input!(
            "{} already holds results; choose another --out, or pass --force",
            out.display()
        ));
    }
    let is_doomed = |input: &&PathBuf| {
        taken.iter().any(|path| path.canonicalize().is_ok_and(|path| input.starts_with(path)))
    };
    match scenario.mobility.clone().paths_mut().map(|path| &*path).find(is_doomed) {
        Some(input) => Err(bad_input!(
            "replacing {} would delete the input {}",
            out.display(),
            input.display()
        )),
        None => Ok(taken),
    }
}

impl ResultFolder {
    pub fn claim(
        job: &Job,
        setup: &Setup,
        site: &Site,
        force: bool,
        started: Instant,
    ) -> Result<Self> {
        let path = &job.out;
        let lock = files::lock_folder(path)?;
        let earlier = check_free(job, force)?;
        let scenario = &setup.scenario;
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            protocols: scenario.protocols.clone(),
            entries: entries(scenario),
            radio_model: toml::Value::try_from(scenario.radio.model)?
                .as_str()
                .unwrap_or_default()
                .to_owned(),
            range_m: scenario.radio.range_m(),
            buildings: site.buildings.len(),
            deadline_s: Some(scenario.deadline),
            warnings: site.warnings.clone(),
            ..Manifest::default()
        };
        if let Ok(replaced) = Manifest::read(path) {
            Manifest { status: Status::Running, ..replaced }.write(path)?;
        }
        for entry in earlier.iter().filter(|entry| !entry.ends_with(Manifest::FILE)) {
            files::remove(entry)?;
        }
        manifest.write(path)?;
        let folder = Self {
            path: path.clone(),
            manifest,
            given_radio: job.scenario.radio.clone(),
            started,
            _lock: lock,
        };
        folder.write_scenario(SCENARIO, scenario.clone())?;
        Ok(folder)
    }

    /// Inputs that lie in the folder get relative paths, so that it can be moved.
    pub fn write_scenario(&self, name: &str, mut scenario: Scenario) -> Result<()> {
        let folder = self.path.canonicalize().with_context(|| cannot_write(&self.path))?;
        for path in scenario.mobility.paths_mut() {
            if let Ok(relative) = path.strip_prefix(&folder) {
                *path = relative.to_owned();
            }
        }
        write_whole(&self.path.join(name), scenario.to_toml()?.as_bytes())
    }

    pub fn mark_complete(&mut self) -> Result<()> {
        self.mark(Status::Complete)
    }

    pub fn mark_failed(&mut self, error: &anyhow::Error) {
        self.manifest.error = Some(format!("{error:#}"));
        // If even this cannot be written, the status stays "running", which is not "complete".
        let _ = self.mark(Status::Failed);
        for name in [SUMMARY, PAGE, PLOTS] {
            let _ = files::remove(&self.path.join(name));
        }
    }

    fn mark(&mut self, status: Status) -> Result<()> {
        self.manifest.status = status;
        self.manifest.wall_s = self.started.elapsed().as_millis() as f64 / 1e3;
        self.manifest.write(&self.path)
    }
}
