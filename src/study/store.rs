//! A sweep's folder. A run is made in `.work/`, and moves to `runs/` whole, or to `failed/`.
//!
//! Nothing here needs a lock. Each attempt at a run has a bench of its own, and a rename either
//! moves all of it or fails. If two processes make the same run, the first to finish supplies it.

use super::StudyManifest;
use super::inputs::Inputs;
use super::plan::{Index, Run};
use crate::base::files::{self, cannot_write, write_whole};
use crate::base::{bad_input, digest};
use crate::run::{Manifest, Status, exports};
use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};

const INPUTS: &str = "inputs.json";
const CAUSE: &str = "error.txt";
const WORK: &str = ".work";
/// What a merge writes. The report looks after its own plots.
const MERGED: [&str; 5] =
    [StudyManifest::FILE, "runs.csv", "results.csv", "differences.csv", "report.html"];

#[derive(Clone, Copy)]
pub(super) struct Store<'a> {
    pub root: &'a Path,
    pub index: &'a Index,
}

#[derive(Debug, PartialEq)]
pub(super) enum State {
    Done,
    /// Made before this changed.
    Outdated(&'static str),
    Failed(String),
    Missing,
}

/// The place where one process makes a run.
pub(super) struct Bench {
    folder: PathBuf,
}

impl Bench {
    pub fn out(&self) -> PathBuf {
        self.folder.join("run")
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// A point of a sweep, as far as it has been run.
pub(crate) struct StoredPoint {
    /// That of its folder.
    pub name: String,
    /// Of the varied keys.
    pub values: Vec<String>,
    /// The seeds that are done, each with its folder below the sweep's.
    pub runs: Vec<(u64, String)>,
    pub is_complete: bool,
}

pub(crate) fn stored_points(root: &Path) -> Result<Vec<StoredPoint>> {
    let index: Index = crate::input::read_json(&root.join(Index::FILE))?;
    files::check_format(root, index.format_version)?;
    let store = Store { root, index: &index };
    let points = index.points.iter().enumerate().map(|(point, entry)| {
        let done =
            entry.seeds.iter().filter(|&&seed| store.state(Run { point, seed }) == State::Done);
        let runs: Vec<_> =
            done.map(|&seed| (seed, format!("runs/{}/seed-{seed}", entry.folder))).collect();
        let is_complete = entry.inputs.is_ok() && runs.len() == entry.seeds.len();
        StoredPoint { name: entry.folder.clone(), values: entry.values.clone(), runs, is_complete }
    });
    Ok(points.collect())
}

impl Store<'_> {
    fn path(&self, area: &str, run: Run) -> PathBuf {
        self.root
            .join(area)
            .join(&self.index.points[run.point].folder)
            .join(format!("seed-{}", run.seed))
    }

    pub fn results(&self, run: Run) -> PathBuf {
        self.path("runs", run)
    }

    pub fn state(&self, run: Run) -> State {
        let made_from: Option<Inputs> =
            crate::input::read_json(&self.results(run).join(INPUTS)).ok();
        let change = made_from
            .zip(self.index.points[run.point].inputs.as_ref().ok())
            .map(|(old, new)| new.change_since(&old));
        match change {
            Some(None) => State::Done,
            Some(Some(what)) => State::Outdated(what),
            None => self.failure(run).map_or(State::Missing, State::Failed),
        }
    }

    /// Why the last attempt failed, if it did.
    pub fn failure(&self, run: Run) -> Option<String> {
        let cause = fs::read_to_string(self.path("failed", run).join(CAUSE)).ok()?;
        Some(cause.trim_end().to_owned())
    }

    /// Refuses a folder in which the sweep's files would replace someone else's.
    pub fn check_is_ours(&self) -> Result<()> {
        let names = MERGED.iter().chain(&["runs", "failed", Index::FILE, Manifest::FILE]);
        // The plan is looked for last, since another shard may write both in between.
        match names.map(|name| self.root.join(name)).find(|path| path.exists()) {
            Some(path)
                if crate::input::read_json::<Index>(&self.root.join(Index::FILE)).is_err() =>
            {
                Err(bad_input!(
                    "{} is in the way, and no sweep left it; choose another --out",
                    path.display()
                ))
            }
            _ => Ok(()),
        }
    }

    /// Writes the plan. Earlier tables stay until the merge, but are no longer called complete.
    pub fn begin(&self, has_work: bool) -> Result<()> {
        let (plan, manifest) = (self.root.join(Index::FILE), self.root.join(StudyManifest::FILE));
        let is_same_plan =
            crate::input::read_json(&plan).ok() == Some(serde_json::to_value(self.index)?);
        if let Ok(earlier) = crate::input::read_json(&manifest)
            && (has_work || !is_same_plan)
        {
            files::write_json(&manifest, &StudyManifest { status: Status::Running, ..earlier })?;
        }
        if has_work || !is_same_plan {
            exports::remove(self.root)?;
        }
        files::write_json(&plan, self.index)
    }

    /// The start of the name of every bench on which this run is made from these inputs.
    fn bench_key(&self, run: Run) -> String {
        let point = &self.index.points[run.point];
        digest::of_text(&format!("{} {} {:?}", point.folder, run.seed, point.inputs), 12)
    }

    pub fn bench(&self, run: Run) -> Bench {
        let name = format!("{}-{}", self.bench_key(run), files::unique_name());
        Bench { folder: self.root.join(WORK).join(name) }
    }

    pub fn keep(&self, run: Run, bench: &Bench) -> Result<()> {
        let inputs = self.index.points[run.point].inputs.as_ref().ok();
        files::write_json(&bench.out().join(INPUTS), &inputs)?;
        self.replace(run, bench, &["failed", "runs"])
    }

    /// Outdated results of the run stay.
    pub fn keep_failure(&self, run: Run, bench: &Bench, cause: &str) -> Result<()> {
        write_whole(&bench.out().join(CAUSE), format!("{cause}\n").as_bytes())?;
        self.replace(run, bench, &["failed"])
    }

    /// Moves the bench's run into the last of `areas`, and removes the run from the others.
    fn replace(&self, run: Run, bench: &Bench, areas: &[&str]) -> Result<()> {
        let places: Vec<_> = areas.iter().map(|area| self.path(area, run)).collect();
        places.iter().try_for_each(|place| carry_users_files(place, &bench.out()))?;
        if self.state(run) == State::Done {
            return Ok(());
        }
        // What was there moves aside in one step, so that a kill cannot leave half of it.
        for (place, area) in places.iter().zip(areas) {
            let _ = files::rename(place, &bench.folder.join(area));
        }
        let target = &places[places.len() - 1];
        if let Err(error) = files::move_to(&bench.out(), target) {
            for (place, area) in places.iter().zip(areas) {
                let _ = files::rename(&bench.folder.join(area), place);
            }
            // Another process may have been quicker.
            let is_supplied = target.join(CAUSE).exists() || self.state(run) == State::Done;
            return if is_supplied { Ok(()) } else { Err(error) };
        }
        for emptied in self.path("failed", run).ancestors().skip(1).take(2) {
            let _ = fs::remove_dir(emptied);
        }
        Ok(())
    }

    /// Removes the benches of runs that are done: a killed process left them, or one that is late.
    pub fn tidy(&self) {
        let work = self.root.join(WORK);
        let benches = files::starting_with(&work, "");
        for run in self.index.runs().take_while(|_| !benches.is_empty()) {
            let key = self.bench_key(run);
            let is_own = |bench: &&PathBuf| bench.to_string_lossy().contains(&key);
            for bench in benches.iter().filter(is_own).filter(|_| self.state(run) == State::Done) {
                // In one step, so that a late process cannot hand in what remains of it.
                let doomed = work.join(format!("{key}-{}", files::unique_name()));
                let _ = fs::rename(bench, &doomed).and_then(|()| fs::remove_dir_all(&doomed));
            }
        }
        let _ = fs::remove_dir(work);
    }
}

/// Gives the folder `new` every file in `old` that no run wrote.
fn carry_users_files(old: &Path, new: &Path) -> Result<()> {
    let manifest = Manifest::read(old).unwrap_or_default();
    let exported = exports::own_files(old);
    for file in files::list(old, |name| ![INPUTS, CAUSE, Manifest::FILE].contains(&name)) {
        if !manifest.owns(&file) && !exported.contains(&file) {
            let (from, to) = (old.join(&file), new.join(files::free_name(new, &file)));
            let copied = fs::create_dir_all(to.parent().unwrap_or(new)).and_then(|()| {
                fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop))
            });
            // Another process may just have replaced the folder.
            if from.exists() {
                copied.with_context(|| cannot_write(&to))?;
            }
        }
    }
    Ok(())
}
