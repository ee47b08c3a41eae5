//! The metrics of one protocol in one run: a row of `summary.csv`.

use super::delays::Delays;
use super::effects::Effects;
use super::places::Coverage;
use super::sample::{IncidentSample, PacketSample};
use super::table::CsvFile;
use crate::app::{BeaconStatistics, Warned};
use crate::base::Time;
use crate::mobility::{Crash, TrafficStatistics};
use crate::network::records::{Counters, Outcome, PacketRecord};
use crate::routing::anypath::frozen::Findings;
use std::path::Path;

/// What one simulation measured.
#[derive(Default)]
pub(crate) struct Measured {
    pub(super) packets: PacketTotals,
    pub(super) counters: Counters,
    pub(super) beacons: Option<BeaconStatistics>,
    /// `None` without applications.
    pub warned: Option<Vec<Warned>>,
    /// If reactions gave it a traffic of its own.
    pub own_traffic: Option<TrafficStatistics>,
    pub(super) effects: Effects,
    pub warnings: Vec<String>,
    pub coverage: Option<Coverage>,
    /// The incidents that happened in its traffic.
    pub crashes: Vec<Crash>,
    /// If there is to be a report.
    pub sample: Option<PacketSample>,
    pub incident_sample: Option<IncidentSample>,
}

impl Measured {
    pub fn overload_warning(&self, protocol: &str) -> Option<String> {
        let unsent = self.beacons.as_ref().map(|it| it.overloaded).filter(|&count| count > 0)?;
        Some(format!(
            "under {protocol}, {unsent} beacons found their queue full or never left it; they count as not received"
        ))
    }
}

#[derive(Default)]
pub(super) struct PacketTotals {
    by_outcome: [u64; Outcome::ALL.len()],
    reachable: u64,
    deadline: Time,
    on_time: u64,
    // The rest cover delivered packets only.
    pub delays: Delays,
    hops: u64,
    transmissions: u64,
    duplicates: u64,
    bytes: u64,
}

impl PacketTotals {
    pub fn new(deadline: Time) -> Self {
        Self { deadline, ..Self::default() }
    }

    pub fn add(&mut self, PacketRecord { origin, fate, outcome, .. }: &PacketRecord) {
        self.by_outcome[outcome.index()] += 1;
        self.reachable += u64::from(origin.reachable);
        if let Some(delivery) = fate.delivery {
            self.delays.add(delivery.time - origin.sent);
            self.on_time += u64::from(delivery.time - origin.sent <= self.deadline);
            self.hops += u64::from(delivery.hops);
            self.transmissions += u64::from(fate.transmissions);
            self.duplicates += u64::from(fate.duplicates);
            self.bytes += u64::from(origin.bytes);
        }
    }
}

/// The traffic that all protocols of a run shared.
pub(crate) struct Conditions<'a> {
    pub seed: u64,
    pub traffic: &'a TrafficStatistics,
    pub area_km2: Option<f64>,
    pub road_km: Option<f64>,
    pub requested_density_per_km2: Option<f64>,
    pub snapshots: &'a Findings,
}

#[derive(Clone, Debug)]
pub(crate) struct Summary {
    pub protocol: String,
    pub seed: u64,
    /// The remaining columns in order; `None` where a metric does not apply.
    pub metrics: Vec<(&'static str, Option<f64>)>,
}

pub(super) fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

impl Summary {
    pub fn new(protocol: &str, conditions: &Conditions<'_>, measured: &Measured) -> Self {
        let Measured { packets, counters, beacons, .. } = measured;
        let traffic = measured.own_traffic.as_ref().unwrap_or(conditions.traffic).total;
        let duration_s = traffic.elapsed.secs();
        let vehicles = ratio(traffic.vehicle_s, duration_s);
        let count = |value: u64| Some(value as f64);
        let share = |part: u64, whole: u64| ratio(part as f64, whole as f64);
        let (sent, delivered) =
            (packets.by_outcome.iter().sum(), packets.by_outcome[Outcome::Delivered.index()]);
        let overhead_bytes = counters.control_bytes + counters.header_bytes;
        let mut metrics = vec![
            ("vehicles_mean", vehicles),
            ("area_km2", conditions.area_km2),
            ("sent", count(sent)),
            ("delivered", count(delivered)),
            ("delivery_ratio", share(delivered, sent)),
            ("reachable_ratio", share(packets.reachable, sent)),
            ("delay_mean_ms", ratio(packets.delays.total_ms, delivered as f64)),
            ("delay_median_ms", packets.delays.quantile_ms(0.5)),
            ("delay_p95_ms", packets.delays.quantile_ms(0.95)),
            ("hops_mean", share(packets.hops, delivered)),
            ("control_frames", count(counters.control_frames)),
            ("control_bytes", count(counters.control_bytes)),
            (
                "beacon_reception_ratio",
                beacons.as_ref().and_then(|b| share(b.received_in_range, b.in_range)),
            ),
            ("duration_s", Some(duration_s)),
            (
                "density_per_km2",
                vehicles.zip(conditions.area_km2).and_then(|(count, area)| ratio(count, area)),
            ),
            ("density_requested_per_km2", conditions.requested_density_per_km2),
            ("equipped_mean", ratio(counters.equipped_vehicle_s, duration_s)),
            ("speed_mean_mps", ratio(traffic.driven_m, traffic.vehicle_s)),
            ("halted_ratio", ratio(traffic.halted_s, traffic.vehicle_s)),
            (
                "throughput_kbps",
                ratio(packets.bytes as f64 * 8e-3, duration_s).filter(|_| sent > 0),
            ),
            ("delay_per_hop_ms", ratio(packets.delays.total_ms, packets.hops as f64)),
            ("control_frames_per_delivered", share(counters.control_frames, delivered)),
            ("overhead_ratio", share(overhead_bytes, counters.control_bytes + counters.data_bytes)),
            ("duplicate_ratio", share(packets.duplicates, delivered)),
            ("transmissions_per_hop", share(packets.transmissions, packets.hops)),
            (
                "route_breaks",
                count(counters.route_breaks).filter(|_| counters.unicast_data_frames > 0),
            ),
            ("repair_mean_ms", ratio(counters.repair_s * 1e3, counters.repairs as f64)),
            ("path_change_ratio", share(counters.path_changes, counters.path_comparisons)),
            ("channel_busy_ratio", ratio(counters.busy_s, counters.node_s)),
            ("frames", count(counters.frames)),
            ("beacons_sent", beacons.as_ref().and_then(|beacons| count(beacons.sent))),
        ];
        let undelivered = Outcome::ALL
            .iter()
            .zip(packets.by_outcome)
            .filter(|(row, _)| row.0 != Outcome::Delivered);
        metrics.extend(undelivered.map(|(&(_, _, column), packets)| (column, count(packets))));
        metrics.extend(conditions.snapshots.columns(protocol));
        metrics
            .push(("geocast_frames", measured.warned.as_ref().and(count(counters.geocast_frames))));
        metrics.extend(measured.effects.columns());
        metrics.push(("on_time_ratio", share(packets.on_time, sent)));
        let per_km = vehicles.zip(conditions.road_km).and_then(|(count, km)| ratio(count, km));
        metrics.push(("density_per_km", per_km));
        metrics.extend(super::beacons::summary_columns(beacons.as_ref()));
        Self { protocol: protocol.to_owned(), seed: conditions.seed, metrics }
    }

    /// The columns after `protocol` and `seed`.
    pub fn metric_names() -> Vec<&'static str> {
        let traffic = &TrafficStatistics::default();
        let conditions = Conditions {
            seed: 0,
            traffic,
            area_km2: None,
            road_km: None,
            requested_density_per_km2: None,
            snapshots: &Findings::default(),
        };
        Self::new("", &conditions, &Measured::default())
            .metrics
            .iter()
            .map(|metric| metric.0)
            .collect()
    }

    pub fn get(&self, column: &str) -> Option<f64> {
        self.metrics.iter().find(|metric| metric.0 == column)?.1
    }
}

/// Writes `summary.csv`.
pub(crate) fn write(path: &Path, summaries: &[Summary]) -> anyhow::Result<()> {
    let mut file =
        CsvFile::create(path, ["protocol", "seed"].into_iter().chain(Summary::metric_names()))?;
    for summary in summaries {
        file.text(&summary.protocol).integer(summary.seed);
        for (_, value) in &summary.metrics {
            file.number(*value);
        }
        file.end_row()?;
    }
    file.finish()
}

/// Reads `summary.csv`. A metric that an earlier release did not write is empty.
pub(crate) fn read(path: &Path) -> anyhow::Result<Vec<Summary>> {
    let mut table = crate::input::Table::open(path, &["protocol", "seed"])?;
    let columns: Vec<_> =
        Summary::metric_names().into_iter().map(|name| (name, table.column(name))).collect();
    let mut summaries = Vec::new();
    while let Some(row) = table.next_row()? {
        let metrics =
            columns.iter().map(|&(name, column)| Ok((name, row.optional_number(column)?)));
        let (protocol, seed) = (row.text(0)?.to_owned(), row.number(1)? as u64);
        summaries.push(Summary {
            protocol,
            seed,
            metrics: metrics.collect::<anyhow::Result<_>>()?,
        });
    }
    Ok(summaries)
}
