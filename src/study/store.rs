//! A sweep's folder. A run is made in `.work/`, and moves to `runs/` whole, or to `failed/`.

use super::inputs::Inputs;
use super::plan::{Index, Run};
use crate::base::bad_input;
use crate::base::files::{self, cannot_write, write_whole};
use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};

const INPUTS: &str = "inputs.json";
const CAUSE: &str = "error.txt";
const WORK: &str = ".work";
/// What a merge writes, the manifest first. The report looks after its own plots.
const MERGED: [&str; 5] =
    [super::StudyManifest::FILE, "runs.csv", "results.csv", "differences.csv", "report.html"];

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
    _lock: fs::File,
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
        match (change, fs::read_to_string(self.path("failed", run).join(CAUSE))) {
            (Some(None), _) => State::Done,
            (Some(Some(what)), _) => State::Outdated(what),
            (None, Ok(cause)) => State::Failed(cause.trim_end().to_owned()),
            (None, Err(_)) => State::Missing,
        }
    }

    /// Refuses a folder in which the sweep's files would replace someone else's.
    pub fn check_is_ours(&self) -> Result<()> {
        let names =
            MERGED.iter().chain(&["runs", "failed", Index::FILE, crate::run::Manifest::FILE]);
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

    /// Writes the plan, and takes away tables that may no longer match it.
    pub fn begin(&self) -> Result<()> {
        MERGED.iter().try_for_each(|name| files::remove(&self.root.join(name)))?;
        files::write_json(&self.root.join(Index::FILE), self.index)
    }

    pub fn bench(&self, run: Run) -> Result<Bench> {
        let folder = self
            .root
            .join(WORK)
            .join(format!("{}+{}", self.index.points[run.point].folder, run.seed));
        let bench = Bench { _lock: files::lock_folder(&folder)?, folder };
        files::remove(&bench.out())?;
        Ok(bench)
    }

    pub fn keep(&self, run: Run, bench: &Bench) -> Result<()> {
        files::write_json(
            &bench.out().join(INPUTS),
            &self.index.points[run.point].inputs.as_ref().ok(),
        )?;
        self.replace(run, bench, "runs")
    }

    pub fn keep_failure(&self, run: Run, bench: &Bench, cause: &str) -> Result<()> {
        write_whole(&bench.out().join(CAUSE), format!("{cause}\n").as_bytes())?;
        self.replace(run, bench, "failed")
    }

    fn replace(&self, run: Run, bench: &Bench, area: &str) -> Result<()> {
        let (target, failure) = (self.path(area, run), self.path("failed", run));
        files::remove(&failure)?;
        for emptied in failure.ancestors().skip(1).take(2) {
            let _ = fs::remove_dir(emptied);
        }
        // Outdated results move aside in one step, so that a kill cannot leave half of them.
        files::remove(&bench.folder.join("old"))?;
        let _ = fs::rename(&target, bench.folder.join("old"));
        let moved = fs::create_dir_all(target.parent().unwrap_or(self.root))
            .and_then(|()| fs::rename(bench.out(), &target));
        moved.with_context(|| cannot_write(&target))
    }

    /// Call only when no run is missing: until then, a shard may need the folder.
    pub fn tidy(&self) {
        let _ = fs::remove_dir(self.root.join(WORK));
    }
}
