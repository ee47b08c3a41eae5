//! `roadcast export`.

use super::output::print;
use super::report::Stored;
use super::sweep::tell_some;
use crate::analysis::export::{self, Pool};
use crate::analysis::placement::record::Placement;
use crate::base::bad_input;
use crate::study::{self, StoredPoint};
use anyhow::Result;
use std::path::Path;

pub(super) fn export(folder: &Path) -> Result<()> {
    let (pools, mut warnings) = match Stored::in_folder(folder)? {
        Stored::Run => (vec![Pool { runs: vec![folder.into()], ..Pool::default() }], Vec::new()),
        Stored::Sweep => of_sweep(folder)?,
        Stored::Placement => {
            let Placement { runs, sites, warnings, .. } = Placement::read(folder)?;
            let runs = runs.iter().map(|run| folder.join(run)).collect();
            let placed = sites.into_iter().map(|site| site.id).collect();
            (vec![Pool { runs, placed, ..Pool::default() }], warnings)
        }
    };
    let exported = export::export(folder, &pools)?;
    warnings.retain(|warning| !exported.warnings.contains(warning));
    warnings.extend(exported.warnings);
    tell_some("warning", &warnings);
    for (path, features) in &exported.files {
        let plural = if *features == 1 { "" } else { "s" };
        print(&format!("{}: {features} feature{plural}\n", path.display()))?;
    }
    Ok(())
}

/// A pool for each point, and a warning if runs are missing from them.
fn of_sweep(folder: &Path) -> Result<(Vec<Pool>, Vec<String>)> {
    let points = study::stored_points(folder)?;
    if points.iter().all(|point| point.runs.is_empty()) {
        return Err(bad_input!("no run of the sweep in {} has finished", folder.display()));
    }
    let incomplete = points
        .iter()
        .filter(|point| !point.is_complete)
        .map(|point| format!("{} lacks runs, so its layers are incomplete or missing", point.name));
    let pool = |StoredPoint { name, runs, .. }: &StoredPoint| Pool {
        label: if points.len() > 1 { name.clone() } else { String::new() },
        runs: runs.iter().map(|(_, path)| folder.join(path)).collect(),
        placed: Vec::new(),
    };
    Ok((points.iter().map(pool).collect(), incomplete.collect()))
}
