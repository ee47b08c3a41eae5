//! `map-data.json`: the streets, the units, and what became of the packets sent from each place.
//!
//! Every run writes it, whatever its traces, so that maps and exports need only the result folder.

mod grid;
mod tally;

pub(crate) use grid::Grid;
pub(crate) use tally::{Coverage, CoverageCounter, IncidentPlace, Spot, Tally};

use super::sample::{Place, place};
use crate::base::bad_input;
use crate::base::files::{self, stream_whole};
use crate::map::{StoredProjection, Stretch};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// Porto Alegre's 1,925 km of road take 2 MB.
const LARGEST_FILE_BYTES: u64 = 1 << 30;

#[derive(Default, Deserialize, Serialize)]
pub(crate) struct MapData {
    pub format_version: u32,
    pub projection: StoredProjection,
    pub from_openstreetmap: bool,
    pub streets: Vec<Street>,
    pub units: Vec<Unit>,
    /// In the order of `summary.csv`.
    pub protocols: Vec<Coverage>,
}

/// A [`Stretch`].
#[derive(PartialEq, Deserialize, Serialize)]
pub(crate) struct Street {
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    pub priority: i32,
    pub shape: Vec<Place>,
}

impl From<&Stretch> for Street {
    fn from(Stretch { sign, shape }: &Stretch) -> Self {
        let shape = shape.iter().copied().map(place).collect();
        Self { name: sign.name.clone(), priority: sign.priority, shape }
    }
}

/// A node of the scenario that stands still.
#[derive(PartialEq, Deserialize, Serialize)]
pub(crate) struct Unit {
    pub name: String,
    pub place: Place,
    pub height_m: f64,
    /// The one that it stands in, or empty.
    pub street: String,
}

impl MapData {
    pub const FILE: &str = "map-data.json";

    pub fn write(&self, folder: &Path) -> Result<()> {
        stream_whole(&folder.join(Self::FILE), |file| Ok(serde_json::to_writer(file, self)?))
    }

    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        if path.metadata().is_ok_and(|file| file.len() > LARGEST_FILE_BYTES) {
            return Err(bad_input!("{} is larger than 1 GiB", path.display()));
        }
        let data: Self = crate::input::read_json(&path)?;
        files::check_format(&path, data.format_version)?;
        if data.protocols.iter().any(|coverage| coverage.streets.len() != data.streets.len()) {
            return Err(bad_input!("{}: its figures do not match its streets", path.display()));
        }
        Ok(data)
    }

    /// The sum of runs that differ only in their seed. The units are those of the first.
    pub fn pool(first: &Path, others: &[PathBuf]) -> Result<Self> {
        let mut pooled = Self::read(first)?;
        for folder in others {
            let more = Self::read(folder)?;
            let protocols = |data: &Self| -> Vec<_> {
                data.protocols.iter().map(|coverage| coverage.protocol.clone()).collect()
            };
            if more.streets != pooled.streets || protocols(&more) != protocols(&pooled) {
                let (first, other) = (first.display(), folder.display());
                return Err(bad_input!("{first} and {other} differ in streets or protocols"));
            }
            pooled.protocols.iter_mut().zip(more.protocols).for_each(|(sum, own)| sum.merge(own));
        }
        Ok(pooled)
    }
}
