//! `run.json`: what made a result folder, and whether it is whole.

use crate::base::files;
use serde::{Deserialize, Serialize};
use std::path::Path;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Manifest {
    pub format_version: u32,
    pub status: Status,
    pub program_version: String,
    pub sumo_version: Option<String>,
    pub protocols: Vec<String>,
    /// The files and folders that belong to the run.
    pub entries: Vec<String>,
    pub radio_model: String,
    pub range_m: f64,
    pub buildings: usize,
    /// That of `on_time_ratio`.
    pub deadline_s: Option<f64>,
    /// What the traffic's clock showed when the run began.
    pub begin_s: Option<f64>,
    pub simulated_s: Option<f64>,
    pub wall_s: f64,
    /// Reasons to distrust the results.
    pub warnings: Vec<String>,
    pub error: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    /// Under way, or killed.
    #[default]
    Running,
    Complete,
    Failed,
}

impl Manifest {
    pub const FILE: &str = "run.json";

    pub fn read(folder: &Path) -> anyhow::Result<Self> {
        let path = folder.join(Self::FILE);
        let manifest: Self = crate::input::read_json(&path)?;
        files::check_format(&path, manifest.format_version)?;
        Ok(manifest)
    }

    pub fn write(&self, folder: &Path) -> anyhow::Result<()> {
        files::write_json(&folder.join(Self::FILE), self)
    }
}
