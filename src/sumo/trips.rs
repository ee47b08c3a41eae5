//! Reads SUMO's own account of each trip.

use super::config::parse_time;
use crate::input::XmlReader;
use anyhow::{Context, Result};
use rustc_hash::FxHashMap;
use std::path::PathBuf;

/// A `<tripinfo>`. For a vehicle that has not arrived, it covers the trip so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trip {
    pub depart_s: f64,
    pub arrival_s: Option<f64>,
    pub duration_s: f64,
    pub time_loss_s: f64,
    /// How long it waited for room to enter the network.
    pub depart_delay_s: f64,
    pub route_m: f64,
}

/// Where a SUMO will have written its trips once it has closed.
pub(crate) struct TripFile {
    pub(super) folder: PathBuf,
    /// Without the configuration's `output-prefix`, which may hold the time of day.
    pub(super) name: String,
}

impl TripFile {
    /// By vehicle id.
    pub fn read(&self) -> Result<FxHashMap<String, Trip>> {
        let missing = || format!("SUMO left no {} in {}", self.name, self.folder.display());
        let entries = std::fs::read_dir(&self.folder).with_context(missing)?.flatten();
        let names = entries.map(|entry| entry.file_name());
        let names = names.filter(|name| name.as_encoded_bytes().ends_with(self.name.as_bytes()));
        let name = names.min_by_key(|name| name.len()).with_context(missing)?;
        let mut reader = XmlReader::open(&self.folder.join(name))?;
        let mut trips = FxHashMap::default();
        while let Some(element) = reader.next_element()? {
            if element.name() != "tripinfo" {
                continue;
            }
            // With `human-readable-time` these are no plain numbers.
            let seconds = |key| {
                let text = element.text(key)?;
                let (sign, text) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
                let time = parse_time(text).map(|time| sign * time.secs());
                time.ok_or_else(|| element.error(format!("`{key}` is no time")))
            };
            let was_removed = element.get("vaporized").is_some_and(|cause| !cause.is_empty());
            let trip = Trip {
                depart_s: seconds("depart")?,
                arrival_s: Some(seconds("arrival")?).filter(|&time| time >= 0.0 && !was_removed),
                duration_s: seconds("duration")?,
                time_loss_s: seconds("timeLoss")?,
                depart_delay_s: seconds("departDelay")?,
                route_m: element.number("routeLength")?,
            };
            if trip.depart_s >= 0.0 {
                trips.insert(element.text("id")?.to_owned(), trip);
            }
        }
        Ok(trips)
    }
}
