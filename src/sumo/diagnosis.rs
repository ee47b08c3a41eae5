//! Checks what roadcast needs from the machine.

use super::installation::{Installation, cache_dir, how_to_get_sumo, path_from_env};
use super::setup::{find_pip, how_to_get_pip};
use anyhow::{Context, Result, ensure};
use std::path::Path;

/// The result of one check.
#[derive(Debug)]
pub(crate) struct Finding {
    pub subject: &'static str,
    /// Ordinary runs fail without it.
    pub required: bool,
    /// What was found, or what is missing and how to get it.
    pub outcome: Result<String, String>,
}

/// Checks the SUMO that `Installation::find(explicit)` gives, pip and the cache.
pub(crate) fn diagnose(explicit: Option<&Path>) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut note = |subject, required, outcome: Result<String>| {
        let outcome = outcome.map_err(|error| format!("{error:#}"));
        findings.push(Finding { subject, required, outcome });
    };
    match Installation::find(explicit) {
        Ok(sumo) => {
            note("sumo", true, tool(&sumo, "sumo"));
            note("netconvert", true, tool(&sumo, "netconvert"));
            note("type maps", true, type_maps(&sumo));
            note("sumo-gui", false, tool(&sumo, "sumo-gui").context("only --gui needs it"));
        }
        Err(error) => note("sumo", true, Err(error)),
    }
    if let Some(home) = path_from_env("SUMO_HOME").filter(|home| Installation::at(home).is_none()) {
        let problem = anyhow::anyhow!("{} holds no bin/sumo and is passed over", home.display());
        note("SUMO_HOME", false, Err(problem));
    }
    let advice = || format!("only `roadcast setup` needs it. {}", how_to_get_pip());
    note("pip", false, find_pip().map(|(_, version)| version).with_context(advice));
    note("cache", true, writable_cache());
    findings
}

fn tool(sumo: &Installation, name: &str) -> Result<String> {
    Ok(format!("{} at {}", sumo.ask_version(name)?, sumo.program(name)?.display()))
}

fn type_maps(sumo: &Installation) -> Result<String> {
    let dir = sumo.home().join("data").join("typemap");
    let file = dir.join("osmNetconvert.typ.xml");
    ensure!(file.is_file(), "importing a map needs {}. {}", file.display(), how_to_get_sumo());
    Ok(dir.display().to_string())
}

fn writable_cache() -> Result<String> {
    let dir = cache_dir()?;
    std::fs::create_dir_all(&dir).and_then(|()| tempfile::tempfile_in(&dir)).with_context(
        || format!("cannot write to {}; name another folder in ROADCAST_CACHE", dir.display()),
    )?;
    Ok(dir.display().to_string())
}
