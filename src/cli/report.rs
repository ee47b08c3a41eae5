//! `roadcast report`.

use super::{output, sweep};
use crate::base::bad_input;
use crate::report;
use crate::run::Manifest;
use crate::study::Index;
use std::path::Path;

/// What a result folder holds.
pub(super) enum Stored {
    Run,
    Sweep,
}

impl Stored {
    pub fn in_folder(folder: &Path) -> anyhow::Result<Self> {
        let (shown, run, sweep) = (folder.display(), Manifest::FILE, Index::FILE);
        let mut kinds = [(sweep, Self::Sweep), (run, Self::Run)].into_iter();
        let found = kinds.find(|(file, _)| folder.join(file).exists()).map(|kind| kind.1);
        found
            .ok_or_else(|| bad_input!("{shown} holds no results: it has neither {run} nor {sweep}"))
    }
}

pub(super) fn report(folder: &Path, as_json: bool) -> anyhow::Result<()> {
    let shown = folder.display();
    match Stored::in_folder(folder)? {
        Stored::Sweep => return sweep::merge(folder, as_json),
        _ if as_json => return Err(bad_input!("--json is for a sweep, but {shown} holds none")),
        Stored::Run => report::rebuild_run_report(folder)?,
    }
    output::print(&format!("The report is {}\n", folder.join(crate::run::PAGE).display()))
}
