//! `placement.json`: the sites that were chosen, and what the confirming runs measured.

use crate::base::{bad_input, files, statistics::Estimate};
use crate::{run::Status, scenario::Verdict};
use serde::{Deserialize, Serialize};
use std::path::Path;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Placement {
    pub format_version: u32,
    pub status: Status,
    pub program_version: String,
    /// The one that the sites were chosen for: the scenario's first.
    pub protocol: String,
    pub deadline_s: f64,
    /// The share of the vehicles that have a radio.
    pub equipped: f64,
    /// How many places there were to choose from.
    pub candidates: usize,
    /// The scenario's own units.
    pub kept: Vec<Unit>,
    /// The new ones, the most useful first.
    pub sites: Vec<Unit>,
    /// By rising count, up to all of `sites`. Many sites are measured only at some counts.
    pub steps: Vec<Step>,
    /// With all units, for each protocol.
    pub results: Vec<Confirmed>,
    pub target: Option<Target>,
    /// The scenario's, held against the means.
    pub expectations: Vec<Verdict>,
    /// The traffic is a trace, so the confirming runs had the same as the search.
    pub repeats_traffic: bool,
    pub search_seeds: Vec<u64>,
    pub confirming_seeds: Vec<u64>,
    /// By confirming seed: the result folder of the run with all units, relative to this file.
    pub runs: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(crate) struct Unit {
    pub id: String,
    pub x: f64,
    pub y: f64,
    pub lon: Option<f64>,
    pub lat: Option<f64>,
    /// The streets that it stands on, as far as the map names them.
    pub streets: Vec<String>,
}

/// The confirming runs with the kept units and the first `units` of the sites.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Step {
    pub units: usize,
    pub on_time_ratio: Estimate,
    /// Less that of the step before, seed by seed. The first step has none before it.
    pub added: Option<Estimate>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Confirmed {
    pub protocol: String,
    pub on_time_ratio: Estimate,
    pub delivery_ratio: Estimate,
    pub reachable_ratio: Estimate,
    pub delay_median_ms: Estimate,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Target {
    pub on_time_ratio: f64,
    /// By the mean. If not, `sites` are the fewest that come within a point of the best.
    pub reached: bool,
    /// The whole 95% interval lies on the same side of the target.
    pub sure: bool,
    pub most_units_tried: usize,
}

impl Placement {
    pub const FILE: &str = "placement.json";
    /// The name of the report's one plot.
    pub const PLOT: &str = "units";

    pub fn read(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(Self::FILE);
        let placement: Self = crate::input::read_json(&path)?;
        files::check_format(&path, placement.format_version)?;
        if placement.status != Status::Complete {
            return Err(bad_input!(
                "the placement in {} was cut short; run it again",
                folder.display()
            ));
        }
        Ok(placement)
    }
}
