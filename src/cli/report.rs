//! `roadcast report`.

use super::{output, sweep};
use crate::base::bad_input;
use crate::report;
use crate::run::Manifest;
use crate::study::Index;
use std::path::Path;

pub(super) fn report(folder: &Path, as_json: bool) -> anyhow::Result<()> {
    let shown = folder.display();
    if folder.join(Index::FILE).exists() {
        return sweep::merge(folder, as_json);
    }
    if !folder.join(Manifest::FILE).exists() {
        let (run, sweep) = (Manifest::FILE, Index::FILE);
        return Err(bad_input!("{shown} holds no results: it has neither {run} nor {sweep}"));
    }
    if as_json {
        return Err(bad_input!("--json is for a sweep, but {shown} holds a single run"));
    }
    report::rebuild_run_report(folder)?;
    output::print(&format!("The report is {}\n", folder.join(crate::run::PAGE).display()))
}
