//! The result folder: never overwritten by accident, never marked complete unless it is.
//!
//! A run writes straight into a folder that has none of its entries. Otherwise it writes into a
//! draft folder there, and its files take the place of the earlier run's only once they are whole.

use super::manifest::{Manifest, Status};
use super::ownership::{SUMO_LOG, SUMO_OUTPUTS, is_sumos};
use super::site::Site;
use super::{Job, Options, Setup};
use crate::base::files::{self, FORMAT_VERSION, cannot_write, write_whole};
use crate::base::{bad_input, claim::Claim, os};
use crate::output::places::MapData;
use crate::output::sample::Sample;
use crate::radio::RadioSettings;
use crate::scenario::Scenario;
use anyhow::{Context, Result, ensure};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

pub(crate) const SCENARIO: &str = "scenario.toml";
pub(crate) const SUMMARY: &str = "summary.csv";
pub(crate) const PAGE: &str = "report.html";
pub(crate) const PLOTS: &str = "plots";
pub(super) const TRAFFIC: &str = "traffic";
pub(super) const RECORDING: &str = "mobility.fcd.xml.gz";
pub(super) const REPLAY: &str = "replay.toml";
pub(crate) const CLAIM: &str = ".roadcast-claim";
const DRAFT_PREFIX: &str = ".roadcast-draft-";

/// The files and folders that a run of `scenario` writes.
fn entries(scenario: &Scenario) -> Vec<String> {
    let groups: [(bool, &[&str]); 5] = [
        (true, &[SUMMARY, SCENARIO, Manifest::FILE, MapData::FILE]),
        (scenario.mobility.launches_sumo(), &[SUMO_OUTPUTS, SUMO_LOG]),
        (scenario.mobility.generates_routes(), &[TRAFFIC]),
        (scenario.output.mobility, &[RECORDING, REPLAY]),
        (scenario.output.report, &[PAGE, PLOTS, Sample::FILE]),
    ];
    let fixed = groups.into_iter().filter(|group| group.0).flat_map(|group| group.1);
    fixed.map(|&name| name.to_owned()).chain(scenario.protocols.iter().cloned()).collect()
}

pub(super) struct ResultFolder {
    /// Where the run writes: `home`, or a draft folder in it.
    pub path: PathBuf,
    home: PathBuf,
    pub manifest: Manifest,
    /// As the user gave it, without the defaults of one model.
    pub given_radio: RadioSettings,
    started: Instant,
    /// Held until the run ends, so that no other run takes the folder.
    claim: Option<Claim>,
}

/// Refuses a folder in which something would be lost, and gives the earlier run there.
pub(super) fn check_free(Job { scenario, out }: &Job, force: bool) -> Result<Option<Manifest>> {
    if out.exists() && !out.is_dir() {
        return Err(bad_input!("{} is a file; --out needs a folder", out.display()));
    }
    let (entries, protocols) = (entries(scenario), scenario.protocols.clone());
    let planned = Manifest { entries, protocols, ..Manifest::default() };
    let earlier = Manifest::read(out).ok();
    let obstacle = match &earlier {
        None => planned.entries.iter().find(|name| exists(out, name)).cloned(),
        Some(earlier) => planned.files_in_entries(out).into_iter().find(|file| {
            (planned.owns(file) || planned.entries.contains(file)) && !earlier.owns(file)
        }),
    };
    if let Some(name) = obstacle {
        return Err(bad_input!(
            "{} is in the way, and no run of roadcast left it; choose another --out",
            out.join(name).display()
        ));
    }
    let Some(manifest) = &earlier else { return Ok(None) };
    if !force && manifest.status == Status::Complete {
        return Err(bad_input!(
            "{} already holds results; choose another --out, or pass --force",
            out.display()
        ));
    }
    let home = os::canonical(out).with_context(|| cannot_write(out))?;
    let is_doomed = |input: &&PathBuf| {
        input.strip_prefix(&home).is_ok_and(|file| manifest.owns(&files::with_slashes(file)))
    };
    match scenario.mobility.clone().paths_mut().map(|path| &*path).find(is_doomed) {
        Some(input) => Err(bad_input!(
            "replacing {} would delete the input {}",
            out.display(),
            input.display()
        )),
        None => manifest.check_replaceable(out).map(|()| earlier),
    }
}

/// Removes what a run wrote into `folder`, and the folder too unless it holds files of the user's.
pub(crate) fn remove(folder: &Path) -> Result<()> {
    if let Ok(manifest) = Manifest::read(folder) {
        super::exports::remove(folder)?;
        manifest.remove_files(folder, |_| true)?;
        files::remove(&folder.join(Manifest::FILE))?;
    }
    let _ = fs::remove_dir(folder);
    Ok(())
}

fn exists(folder: &Path, name: &str) -> bool {
    folder.join(name).symlink_metadata().is_ok()
}

impl ResultFolder {
    pub fn claim(
        job: &Job,
        setup: &Setup,
        site: &Site,
        options: &Options,
        started: Instant,
    ) -> Result<Self> {
        let home = job.out.clone();
        let in_use = || bad_input!("another run is writing to {}", home.display());
        let take = || Claim::take(&home.join(CLAIM))?.ok_or_else(in_use);
        let claim = (!options.has_private_folders).then(take).transpose()?;
        let earlier = check_free(job, options.force)?;
        let scenario = &setup.scenario;
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            protocols: scenario.protocols.clone(),
            entries: entries(scenario),
            input: Some(super::sampling::title(scenario)),
            radio_model: toml::Value::try_from(scenario.radio.model)?
                .as_str()
                .unwrap_or_default()
                .to_owned(),
            radio_standard: toml::Value::try_from(scenario.radio.standard)?
                .as_str()
                .map(Into::into),
            range_m: scenario.radio.range_m(),
            buildings: site.buildings.len(),
            road_without_traffic_ratio: site.share_without_traffic,
            deadline_s: Some(scenario.deadline),
            warnings: site.warnings.clone(),
            ..Manifest::default()
        };
        files::starting_with(&home, DRAFT_PREFIX)
            .iter()
            .try_for_each(|draft| files::remove(draft))?;
        let keeps_earlier = earlier.as_ref().is_some_and(|run| run.status == Status::Complete);
        if let Some(unfinished) = earlier.as_ref().filter(|_| !keeps_earlier) {
            unfinished.remove_files(&home, |_| true)?;
        }
        let is_taken = |name: &String| name != Manifest::FILE && exists(&home, name);
        let needs_draft = keeps_earlier || manifest.entries.iter().any(is_taken);
        if !keeps_earlier {
            // What is left of SUMO's files is the user's, if the earlier run listed its own.
            let listed = earlier.and_then(|run| run.sumo_files).filter(|_| needs_draft);
            Manifest { sumo_files: listed.map(|_| [].into()), ..manifest.clone() }.write(&home)?;
        }
        let draft = needs_draft.then(|| home.join(DRAFT_PREFIX.to_owned() + &files::unique_name()));
        let (path, given_radio) = (draft.unwrap_or(home.clone()), job.scenario.radio.clone());
        let mut folder = Self { path, home, manifest, given_radio, started, claim };
        folder
            .write_scenario(SCENARIO, scenario.clone())
            .inspect_err(|it| folder.mark_failed(it))?;
        Ok(folder)
    }

    /// Fails if another run has taken this one for dead. Without `is_final`, it may notice late.
    pub fn check_claim(&self, is_final: bool) -> Result<()> {
        let holds = if is_final { Claim::is_held } else { Claim::seems_held };
        let folder = self.home.display();
        ensure!(self.claim.as_ref().is_none_or(holds), "another run has taken over {folder}");
        Ok(())
    }

    /// Inputs that lie in the folder get relative paths, so that it can be moved.
    pub fn write_scenario(&self, name: &str, mut scenario: Scenario) -> Result<()> {
        let folder = os::canonical(&self.home).with_context(|| cannot_write(&self.home))?;
        for path in scenario.mobility.paths_mut() {
            if let Ok(relative) = path.strip_prefix(&folder) {
                *path = relative.to_owned();
            }
            if path.is_relative() {
                *path = files::with_slashes(path).into();
            }
        }
        write_whole(&self.path.join(name), scenario.to_toml()?.as_bytes())
    }

    pub fn mark_complete(&mut self) -> Result<()> {
        self.check_claim(true)?;
        self.end_as(Status::Complete);
        super::exports::remove(&self.home)?;
        if self.path != self.home {
            self.replace_earlier_run()?;
        }
        self.manifest.write(&self.home)
    }

    fn replace_earlier_run(&mut self) -> Result<()> {
        let (home, new) = (&self.home, &mut self.manifest);
        let earlier = Manifest::read(home).unwrap_or_default();
        earlier.check_replaceable(home)?;
        // Until the end, the manifest covers the files of both, so that a kill strands none.
        let mut both = Manifest { status: Status::Running, ..earlier.clone() };
        both.entries.extend(new.entries.iter().cloned());
        both.protocols.extend(new.protocols.iter().cloned());
        both.write(home)?;
        earlier.remove_files(home, |_| true)?;
        let mut sumo_files = std::collections::BTreeSet::new();
        for file in new.files_in_entries(&self.path) {
            debug_assert!(new.owns(&file), "{file} is missing from the lists in ownership.rs");
            let mut name = file.clone();
            if is_sumos(&file) {
                if earlier.sumo_files.is_some() {
                    // A file that is still there is the user's.
                    name = files::free_name(home, &file);
                }
                sumo_files.insert(name.clone());
            }
            files::move_to(&self.path.join(file), &home.join(name))?;
        }
        new.sumo_files = Some(sumo_files);
        files::remove(&self.path)
    }

    /// There is no one left to tell of a further failure here, and none leads to "complete".
    pub fn mark_failed(&mut self, error: &anyhow::Error) {
        if self.check_claim(true).is_err() {
            return;
        }
        self.end_as(Status::Failed);
        let is_bulk = |file: &str| !file.ends_with(SUMO_LOG);
        if self.path != self.home {
            // SUMO's log stays, since the message may point to it.
            let _ = self.manifest.remove_files(&self.path, is_bulk);
            let _ = fs::remove_dir(&self.path);
            match Manifest::read(&self.home) {
                Ok(there) if there.status != Status::Complete => self.manifest = there,
                _ => return,
            }
        }
        let (home, manifest) = (&self.home, &mut self.manifest);
        (manifest.status, manifest.error) = (Status::Failed, Some(format!("{error:#}")));
        let looks_whole = |file: &str| [SUMMARY, PAGE].contains(&file) || file.starts_with(PLOTS);
        let _ = manifest.remove_files(home, looks_whole);
        if manifest.write(home).is_err() {
            // The disk is probably full, and traces that are cut off are worth less than the status.
            let _ = manifest.remove_files(home, is_bulk);
            let _ = manifest.write(home).or_else(|_| manifest.write_in_place(home));
        }
    }

    fn end_as(&mut self, status: Status) {
        self.manifest.status = status;
        self.manifest.wall_s = self.started.elapsed().as_millis() as f64 / 1e3;
        self.manifest.list_sumo_files(&self.path);
    }
}
