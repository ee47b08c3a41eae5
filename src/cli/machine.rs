//! Commands about this machine: `setup`, `doctor` and `completions`.

use super::arguments::Arguments;
use super::output;
use crate::sumo;
use crate::sumo::Installation;
use anyhow::{Result, ensure};
use clap::CommandFactory;
use std::path::Path;

pub(super) fn setup(if_missing: bool, sumo: Option<&Path>) -> Result<()> {
    let sumo = match Installation::find(sumo) {
        Ok(found) if if_missing => found,
        _ => {
            output::tell(&format!("Setting up SUMO {}", sumo::PINNED_VERSION));
            sumo::setup()?
        }
    };
    output::print(&format!("SUMO {} is in {}\n", sumo.version()?, sumo.home().display()))
}

pub(super) fn doctor(sumo: Option<&Path>) -> Result<()> {
    let findings = sumo::diagnose(sumo);
    for finding in &findings {
        let (verdict, text) = match &finding.outcome {
            Ok(found) => ("ok", found),
            Err(problem) => (if finding.required { "MISSING" } else { "note" }, problem),
        };
        output::print(&format!("{verdict:<8}{:<12}{text}\n", finding.subject))?;
    }
    let is_ready = findings.iter().all(|finding| finding.outcome.is_ok() || !finding.required);
    ensure!(
        is_ready,
        "maps and SUMO configurations cannot run yet; traces and synthetic models can"
    );
    Ok(())
}

pub(super) fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "roadcast", &mut script);
    output::print(&String::from_utf8_lossy(&script))
}
