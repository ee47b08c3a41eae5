//! `roadcast report`.

use super::{output, sweep};
use crate::analysis::placement::record::Placement;
use crate::base::bad_input;
use crate::report;
use crate::run::Manifest;
use crate::study::Index;
use std::path::Path;

/// What a result folder holds.
pub(super) enum Stored {
    Run,
    Sweep,
    Placement,
}

impl Stored {
    pub fn in_folder(folder: &Path) -> anyhow::Result<Self> {
        let (run, sweep, placement) = (Manifest::FILE, Index::FILE, Placement::FILE);
        let kinds = [(sweep, Self::Sweep), (placement, Self::Placement), (run, Self::Run)];
        let found = kinds.into_iter().find(|(file, _)| folder.join(file).exists());
        let shown = folder.display();
        let none =
            || bad_input!("{shown} holds no results: it has no {run}, {sweep} or {placement}");
        found.map(|kind| kind.1).ok_or_else(none)
    }
}

pub(super) fn report(folder: &Path, as_json: bool) -> anyhow::Result<()> {
    let shown = folder.display();
    match Stored::in_folder(folder)? {
        Stored::Sweep => return sweep::merge(folder, as_json),
        _ if as_json => return Err(bad_input!("--json is for a sweep, but {shown} holds none")),
        Stored::Placement => report::write_placement_report(folder)?,
        Stored::Run => report::rebuild_run_report(folder)?,
    }
    output::print(&format!("The report is {}\n", folder.join(crate::run::PAGE).display()))
}
