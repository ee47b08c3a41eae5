//! What the report needs beyond the summary: the map, and a bounded sample of traffic and packets.
//!
//! It is taken while the run goes, so it costs the same whether traces are written or not.

mod incidents;
mod map;
mod packets;
mod packing;
mod traffic;

pub(crate) use incidents::IncidentSample;
pub(crate) use map::MapSample;
pub(crate) use packets::{PacketSample, PacketSampler};
pub(crate) use packing::{Place, place, position};
pub(crate) use traffic::{TrafficSample, TrafficSampler};

use crate::base::bad_input;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The content of [`Sample::FILE`]. `report/assets/sample.js` unpacks it.
#[derive(Deserialize, Serialize)]
pub(crate) struct Sample {
    pub format_version: u32,
    /// The name of the map, trace or model that was run.
    pub title: String,
    pub map: MapSample,
    pub traffic: TrafficSample,
    /// In the order of `summary.csv`.
    pub protocols: Vec<PacketSample>,
    /// In the same order, if the run has incidents or reactions.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub incidents: Vec<IncidentSample>,
}

impl Sample {
    pub const FILE: &str = "report-data.json";
    pub const FORMAT_VERSION: u32 = 1;

    pub fn read(folder: &Path) -> anyhow::Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            format_version: u32,
        }
        let path = folder.join(Self::FILE);
        let shown = path.display();
        let bytes =
            std::fs::read(&path).map_err(|error| bad_input!("cannot read {shown}: {error}"))?;
        let damaged = |error| bad_input!("{shown}: {error}");
        let found = serde_json::from_slice::<Versioned>(&bytes).map_err(damaged)?.format_version;
        if found != Self::FORMAT_VERSION {
            return Err(bad_input!(
                "{shown} has format {found}, but this roadcast reads format {}",
                Self::FORMAT_VERSION
            ));
        }
        serde_json::from_slice(&bytes).map_err(damaged)
    }
}

/// Keeps one in 2^`halvings` of consecutive numbers, and a subset of them after each halving.
///
/// Multiples of the golden ratio spread evenly, and unlike a fixed stride they do not fall in step
/// with flows that take turns.
fn survives(number: u64, halvings: u32) -> bool {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15).leading_zeros() >= halvings
}
