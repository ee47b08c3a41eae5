//! What a run with incidents or reactions adds to its report.

use super::figures::{Figure, Gallery};
use super::plot::{Axis, Chart, Point, Series, Shape, Style};
use super::sheet::{Row, Sheet};
use crate::base::statistics::Estimate;
use anyhow::Result;
use std::path::Path;

/// The columns of the table that compares the traffic.
pub(super) const COLUMNS: [&str; 9] = [
    "time_saved_mean_s",
    "time_saved_rerouted_mean_s",
    "rerouted_vehicles",
    "warned_vehicles",
    "trips",
    "travel_time_mean_s",
    "baseline_travel_time_mean_s",
    "time_lost_mean_s",
    "baseline_time_lost_mean_s",
];
const MOST_POINTS: usize = 300;

/// Each protocol's `trips.csv`, if it has trips.
pub(super) struct Trips<'a>(Vec<(&'a str, Option<Sheet>)>);

impl<'a> Trips<'a> {
    pub fn read(folder: &Path, rows: &[Row<'a>]) -> Result<Self> {
        let read = |row: &Row<'a>| {
            let protocol = row.text("protocol");
            let sheet = (row.number("trips") > Some(0.0)).then(|| {
                Sheet::read(&folder.join(protocol).join("trips.csv"), &["vehicle", "stopped"])
            });
            Ok((protocol, sheet.transpose()?))
        };
        rows.iter().map(read).collect::<Result<_>>().map(Self)
    }

    /// By protocol.
    pub fn savings(&self) -> Vec<Estimate> {
        let saving = |sheet: &Sheet| Estimate::of(values(sheet, "time_saved_s"));
        self.0.iter().map(|(_, sheet)| sheet.as_ref().map(saving).unwrap_or_default()).collect()
    }

    /// The distribution of the time lost on a trip, with each protocol and without any.
    pub fn time_lost(&self, gallery: &Gallery<'_>) -> Result<Option<Figure>> {
        let sheets = || self.0.iter().filter_map(|(name, sheet)| Some((*name, sheet.as_ref()?)));
        let Some((_, first)) = sheets().next() else { return Ok(None) };
        let points = distribution(first, "baseline_time_lost_s");
        let mut series = vec![Series { protocol: Style::BASELINE, points }];
        series.extend(sheets().map(|(protocol, sheet)| Series {
            protocol,
            points: distribution(sheet, "time_lost_s"),
        }));
        let caption = "Time lost by driving below the speed wanted; further left is better. The \
                       extra length of a detour is not in it, but counts in the travel time.";
        let x = Axis::from_zero("Time lost (s)".into(), Series::all_x(&series));
        let y = Axis::of_shares("Trips that lost no more (%)".into(), [100.0]);
        let chart = Chart::new("Time lost on the way", [&x, &y], Shape::Steps, series);
        gallery.save("time-lost", &chart, caption).map(Some)
    }
}

/// Of the trips behind the summary's means.
fn values(trips: &Sheet, column: &str) -> Vec<f64> {
    let counts =
        |row: &Row<'_>| row.text("stopped") == "false" && row.number("time_saved_s").is_some();
    trips.rows().into_iter().filter(counts).filter_map(|row| row.number(column)).collect()
}

fn distribution(trips: &Sheet, column: &str) -> Vec<Point> {
    let mut values = values(trips, column);
    values.sort_by(f64::total_cmp);
    let ranks = (0..values.len()).rev().step_by(values.len().div_ceil(MOST_POINTS).max(1)).rev();
    ranks
        .map(|rank| Point::at(values[rank], (rank + 1) as f64 / values.len() as f64 * 100.0))
        .collect()
}
