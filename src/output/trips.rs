//! `trips.csv`: each vehicle's trip, beside the same trip in the traffic without communication.

use super::Driven;
use super::summary::ratio;
use super::table::CsvFile;
use super::writer::create_table;
use crate::app::Warned;
use crate::mobility::LONGEST_OVERTIME_S;
use crate::sumo::Trip;
use anyhow::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;

const COLUMNS: &str = "vehicle,stopped,warned_s,rerouted_s,\
    depart_s,arrival_s,travel_time_s,time_lost_s,route_m,\
    baseline_depart_s,baseline_arrival_s,baseline_travel_time_s,baseline_time_lost_s,baseline_route_m,\
    time_saved_s";

/// With more trips unfinished than this, a mean of the others would flatter the jam.
const MOST_UNFINISHED_SHARE: f64 = 0.05;

/// Sums over the vehicles that no incident stopped and that arrived in both traffics.
/// Arrays hold the protocol's and the baseline's.
#[derive(Clone, Copy, Default)]
pub(super) struct TripTotals {
    count: usize,
    unfinished: usize,
    travel_s: [f64; 2],
    lost_s: [f64; 2],
    rerouted: usize,
    saved_by_rerouted_s: f64,
}

impl TripTotals {
    pub fn columns(totals: Option<&Self>) -> [(&'static str, Option<f64>); 8] {
        let all = totals.copied().filter(Self::has_means).unwrap_or_default();
        let mean = |sum: f64| ratio(sum, all.count as f64);
        [
            ("trips", totals.map(|totals| totals.count as f64)),
            ("trips_unfinished", totals.map(|totals| totals.unfinished as f64)),
            ("travel_time_mean_s", mean(all.travel_s[0])),
            ("baseline_travel_time_mean_s", mean(all.travel_s[1])),
            ("time_lost_mean_s", mean(all.lost_s[0])),
            ("baseline_time_lost_mean_s", mean(all.lost_s[1])),
            ("time_saved_mean_s", mean(all.travel_s[1] - all.travel_s[0])),
            ("time_saved_rerouted_mean_s", ratio(all.saved_by_rerouted_s, all.rerouted as f64)),
        ]
    }

    fn has_means(&self) -> bool {
        self.unfinished as f64 <= MOST_UNFINISHED_SHARE * (self.count + self.unfinished) as f64
    }

    pub fn doubt(&self) -> Option<String> {
        let outcome =
            if self.has_means() { "the means leave them out" } else { "there are no means" };
        (self.unfinished > 0).then(|| {
            format!(
                "SUMO reports no arrival for {} trips, even {LONGEST_OVERTIME_S} s after the run; \
                 {outcome}",
                self.unfinished
            )
        })
    }
}

/// Writes the file, unless the scenario has no trips to compare.
pub(super) fn compare(
    holds_density: bool,
    [own, baseline]: [&Driven; 2],
    warned: &[Warned],
    folder: &Path,
) -> Result<Option<TripTotals>> {
    let (Some(own_trips), Some(baseline_trips)) = (&own.trips, &baseline.trips) else {
        return Ok(None);
    };
    // A queue that reaches back to where vehicles enter costs them time. Generated traffic,
    // though, makes them wait on purpose, to hold its density.
    let with_wait = |trip: &Trip| {
        let wait_s = if holds_density { 0.0 } else { trip.depart_delay_s };
        Trip {
            duration_s: trip.duration_s + wait_s,
            time_loss_s: trip.time_loss_s + wait_s,
            ..*trip
        }
    };
    let first_warned: FxHashMap<_, _> =
        warned.iter().rev().map(|warned| (&warned.node, warned.time)).collect();
    let crashes = own.steered.crashes.iter().chain(&baseline.steered.crashes);
    let stopped: FxHashSet<_> = crashes.map(|crash| &crash.vehicle).collect();
    let (mut file, mut totals) =
        (create_table(folder, "trips.csv", COLUMNS)?, TripTotals::default());
    for vehicle in &baseline.steered.travellers {
        let pair = [own_trips, baseline_trips].map(|trips| trips.get(vehicle).map(with_wait));
        let rerouted = own.steered.rerouted.get(vehicle);
        file.text(vehicle).text(if stopped.contains(vehicle) { "true" } else { "false" });
        for time in [first_warned.get(vehicle), rerouted] {
            file.number(time.map(|&time| (own.origin + time).secs()));
        }
        pair.iter().for_each(|trip| write_trip(&mut file, trip.as_ref()));
        let arrived = pair.iter().all(|trip| trip.is_some_and(|trip| trip.arrival_s.is_some()));
        let both = pair[0].zip(pair[1]).filter(|_| arrived);
        let saved_s = both.map(|(own, other)| other.duration_s - own.duration_s);
        file.number(saved_s).end_row()?;
        if stopped.contains(vehicle) {
            continue;
        }
        totals.unfinished += usize::from(!arrived);
        let Some(saved_s) = saved_s else { continue };
        totals.count += 1;
        for (side, trip) in pair.iter().flatten().enumerate() {
            totals.travel_s[side] += trip.duration_s;
            totals.lost_s[side] += trip.time_loss_s;
        }
        if rerouted.is_some() {
            totals.rerouted += 1;
            totals.saved_by_rerouted_s += saved_s;
        }
    }
    file.finish()?;
    Ok(Some(totals))
}

fn write_trip(file: &mut CsvFile, trip: Option<&Trip>) {
    file.number(trip.map(|trip| trip.depart_s)).number(trip.and_then(|trip| trip.arrival_s));
    file.number(trip.map(|trip| trip.duration_s)).number(trip.map(|trip| trip.time_loss_s));
    file.number(trip.map(|trip| trip.route_m));
}
