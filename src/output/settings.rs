//! The scenario's `[output]` table.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OutputSettings {
    pub traces: Traces,
    /// Record the traffic for replay.
    pub mobility: bool,
    /// Write every frame on the air to `frames.pcap`.
    pub pcap: bool,
    /// Write `report.html` and its plots.
    pub report: bool,
}

impl Default for OutputSettings {
    fn default() -> Self {
        Self { traces: Traces::default(), mobility: false, pcap: false, report: true }
    }
}

/// The form of `packets.csv` and `hops.csv`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Traces {
    #[default]
    Csv,
    Gzip,
    None,
}
