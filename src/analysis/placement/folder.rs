//! A placement's folder. All is made in a draft, which replaces an earlier placement only when whole.

use super::record::Placement;
use crate::base::{bad_input, claim::Claim, files, os::canonical};
use crate::output::table::CsvFile;
use crate::run::{self, Manifest, Status};
use crate::scenario::{NodeSettings, Scenario};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

pub(crate) const UNITS: &str = "units.csv";
const RUNS: &str = "runs";
const DRAFT: &str = ".roadcast-placing";

pub(super) fn run_name(seed: u64) -> String {
    format!("{RUNS}/seed-{seed}")
}

pub(super) struct Folder {
    home: PathBuf,
    pub draft: PathBuf,
    earlier: Option<Placement>,
    /// Whether `home` is to go again if nothing comes of it.
    is_new: bool,
    /// The next placement here removes it.
    pub keeps_draft: bool,
    claim: Option<Claim>,
}

impl Folder {
    /// Refuses a folder in which something would be lost.
    pub fn claim(home: &Path, seeds: &[u64], inputs: &[&Path], force: bool) -> Result<Self> {
        let shown = home.display();
        if home.exists() && !home.is_dir() {
            return Err(bad_input!("{shown} is a file; --out needs a folder"));
        }
        let is_new = !home.exists();
        let claim = Claim::take(&home.join(run::CLAIM))?;
        let claim = Some(claim.ok_or_else(|| bad_input!("another run is writing to {shown}"))?);
        let earlier = crate::input::read_json::<Placement>(&home.join(Placement::FILE)).ok();
        let earlier = earlier.filter(|it| it.format_version == files::FORMAT_VERSION);
        let folder = Self {
            home: home.to_owned(),
            draft: home.join(DRAFT),
            earlier,
            is_new,
            keeps_draft: false,
            claim,
        };
        let own =
            [Placement::FILE, UNITS, run::SCENARIO, run::PAGE, run::PLOTS, RUNS, Manifest::FILE];
        let taken: Vec<_> = match &folder.earlier {
            None => own.map(String::from).into(),
            Some(earlier) => {
                let new = seeds.iter().filter(|seed| !earlier.confirming_seeds.contains(seed));
                new.filter(|&&seed| home.join(run_name(seed)).join(Manifest::FILE).exists())
                    .map(|&seed| run_name(seed))
                    .collect()
            }
        };
        if let Some(path) =
            taken.iter().map(|name| home.join(name)).find(|it| it.symlink_metadata().is_ok())
        {
            let path = path.display();
            return Err(bad_input!(
                "{path} is in the way, and no placement left it; choose another --out"
            ));
        }
        if !force && folder.earlier.as_ref().is_some_and(|it| it.status == Status::Complete) {
            return Err(bad_input!(
                "{shown} already holds results; choose another --out, or pass --force"
            ));
        }
        let doomed = [UNITS, run::SCENARIO].map(|name| canonical(&home.join(name)).ok());
        let runs = canonical(&home.join(RUNS));
        let is_doomed = |input: PathBuf| {
            runs.as_ref().is_ok_and(|runs| input.starts_with(runs)) || doomed.contains(&Some(input))
        };
        if let Some(input) = inputs.iter().find(|it| canonical(it).is_ok_and(is_doomed)) {
            return Err(bad_input!("replacing {shown} would delete the input {}", input.display()));
        }
        files::remove(&folder.draft)?;
        Ok(folder)
    }

    /// `scenario` has all units.
    pub fn complete(self, placement: &Placement, scenario: &Scenario) -> Result<()> {
        let (home, record) = (&self.home, self.home.join(Placement::FILE));
        files::make_whole(&self.draft.join(UNITS), |path| write_units(path, &scenario.nodes))?;
        files::write_whole(&self.draft.join(run::SCENARIO), scenario.to_toml()?.as_bytes())?;
        ensure!(
            self.claim.as_ref().is_some_and(Claim::is_held),
            "another run has taken over {}",
            home.display()
        );
        // Until the end, the record covers the runs of both, so that a kill strands none.
        let mut both = Placement { status: Status::Running, ..placement.clone() };
        both.confirming_seeds.extend(self.earlier.iter().flat_map(|it| &it.confirming_seeds));
        files::write_json(&record, &both)?;
        run::exports::remove(home)?;
        files::remove(&home.join(run::PAGE))?;
        files::remove(&home.join(run::PLOTS).join(Placement::PLOT).with_extension("svg"))?;
        for &seed in &both.confirming_seeds {
            run::remove(&home.join(run_name(seed)))?;
        }
        for file in files::list(&self.draft, |name| [UNITS, run::SCENARIO, RUNS].contains(&name)) {
            files::move_to(&self.draft.join(&file), &home.join(file))?;
        }
        files::write_json(&record, placement)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.claim.take().is_some_and(|claim| claim.is_held()) && !self.keeps_draft {
            let _ = files::remove(&self.draft);
        }
        if self.is_new {
            let _ = std::fs::remove_dir(&self.home);
        }
    }
}

/// With all digits, and only the columns that some node needs.
fn write_units(path: &Path, nodes: &[NodeSettings]) -> Result<()> {
    type Column = (&'static str, fn(&NodeSettings) -> Option<f64>);
    let columns: [Column; 7] = [
        ("x", |node| node.x),
        ("y", |node| node.y),
        ("height", |node| node.height),
        ("vx", |node| Some(node.vx).filter(|&vx| vx != 0.0)),
        ("vy", |node| Some(node.vy).filter(|&vy| vy != 0.0)),
        ("start", |node| Some(node.start).filter(|&start| start != 0.0)),
        ("stop", |node| node.stop),
    ];
    let is_needed = |(_, cell): &&Column| nodes.iter().any(|node| cell(node).is_some());
    let columns: Vec<_> = columns.iter().filter(is_needed).collect();
    let mut file = CsvFile::create(path, ["id"].into_iter().chain(columns.iter().map(|it| it.0)))?;
    for node in nodes {
        let cells =
            columns.iter().map(|(_, cell)| cell(node).map(|it| it.to_string()).unwrap_or_default());
        cells.fold(file.text(&node.id), |row, cell| row.text(&cell)).end_row()?;
    }
    file.finish()
}
