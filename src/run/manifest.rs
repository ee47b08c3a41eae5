//! `run.json`: what made a result folder, and whether it is whole.

use crate::base::{bad_input, files};
use crate::scenario::Verdict;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::io::Write;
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
    /// The name of the map, trace or model.
    pub input: Option<String>,
    pub radio_model: String,
    /// Release 0.1.0 did not note it.
    pub radio_standard: Option<String>,
    pub range_m: f64,
    pub buildings: usize,
    /// The share of the road length that generated traffic does not drive on.
    pub road_without_traffic_ratio: Option<f64>,
    /// That of `on_time_ratio`.
    pub deadline_s: Option<f64>,
    /// What the traffic's clock showed when the run began.
    pub begin_s: Option<f64>,
    pub simulated_s: Option<f64>,
    pub wall_s: f64,
    /// Reasons to distrust the results.
    pub warnings: Vec<String>,
    pub error: Option<String>,
    pub expectations: Vec<Verdict>,
    /// The outputs that SUMO wrote. `None` is unknown, as after a kill.
    pub sumo_files: Option<BTreeSet<String>>,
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

    pub fn read_complete(folder: &Path) -> anyhow::Result<Self> {
        let manifest = Self::read(folder)?;
        if manifest.status != Status::Complete {
            let cause = manifest.error.as_deref().unwrap_or("it is under way, or was killed");
            return Err(bad_input!("the run in {} is not complete: {cause}", folder.display()));
        }
        Ok(manifest)
    }

    pub fn write(&self, folder: &Path) -> anyhow::Result<()> {
        files::write_json(&folder.join(Self::FILE), self)
    }

    /// For a disk with no room for another file: writes over the old one, and no more bytes than it has.
    pub(super) fn write_in_place(&self, folder: &Path) -> anyhow::Result<()> {
        let mut file = std::fs::File::options().write(true).open(folder.join(Self::FILE))?;
        let room = file.metadata()?.len() as usize;
        let cause = self.error.as_deref().map(|error| crate::input::excerpt(error).into_owned());
        let mut short =
            Self { error: cause, warnings: Vec::new(), sumo_files: None, ..self.clone() };
        if serde_json::to_vec(&short)?.len() > room {
            (short.error, short.expectations) = (None, Vec::new());
        }
        let mut text = serde_json::to_vec(&short)?;
        text.resize(room.max(text.len()), b' ');
        Ok(file.write_all(&text)?)
    }
}
