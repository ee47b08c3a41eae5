//! What a run with incidents or reactions adds to its report.

use super::page::Figure;
use super::plot::{Axis, Chart, Point, Series, Shape};
use super::sheet::{Row, Sheet};
use anyhow::Result;
use std::path::Path;

/// The columns of the table that compares the traffic.
pub(super) const COLUMNS: [&str; 9] = [
    "warned_vehicles",
    "rerouted_vehicles",
    "trips",
    "travel_time_mean_s",
    "baseline_travel_time_mean_s",
    "time_lost_mean_s",
    "baseline_time_lost_mean_s",
    "time_saved_mean_s",
    "time_saved_rerouted_mean_s",
];
pub(super) const BASELINE: &str = "no communication";
const MOST_POINTS: usize = 300;

/// The distribution of the time lost on a trip, with each protocol and without any.
pub(super) fn time_lost(folder: &Path, rows: &[Row<'_>]) -> Result<Option<Figure>> {
    let mut series = Vec::new();
    for row in rows.iter().filter(|row| row.number("trips") > Some(0.0)) {
        let protocol = row.text("protocol");
        let trips = Sheet::read(&folder.join(protocol).join("trips.csv"), &["vehicle", "stopped"])?;
        if series.is_empty() {
            let points = distribution(&trips, "baseline_time_lost_s");
            series.push(Series { protocol: BASELINE, points });
        }
        series.push(Series { protocol, points: distribution(&trips, "time_lost_s") });
    }
    if series.is_empty() {
        return Ok(None);
    }
    let title = "Time lost on the way";
    let caption = "Time lost by driving below the speed wanted; further left is better. The extra \
                   length of a detour is not in it, but counts in the travel time.";
    let x = Axis::from_zero("Time lost (s)".into(), super::run::all_x(&series));
    let y = Axis::of_shares("Trips that lost no more (%)".into(), [100.0]);
    let chart = Chart { title, x: &x, y: &y, shape: Shape::Steps, series, note: "" };
    Figure::save(folder, "time-lost", title, caption, chart.draw()?).map(Some)
}

/// Over the trips behind the summary's means.
fn distribution(trips: &Sheet, column: &str) -> Vec<Point> {
    let counts =
        |row: &Row<'_>| row.text("stopped") == "false" && row.number("time_saved_s").is_some();
    let mut values: Vec<_> =
        trips.rows().into_iter().filter(counts).filter_map(|row| row.number(column)).collect();
    values.sort_by(f64::total_cmp);
    let ranks = (0..values.len()).rev().step_by(values.len().div_ceil(MOST_POINTS).max(1)).rev();
    ranks
        .map(|rank| Point::at(values[rank], (rank + 1) as f64 / values.len() as f64 * 100.0))
        .collect()
}
