//! `beacons.csv`, and the beacons' columns of `summary.csv`.

use super::summary::ratio;
use super::table::CsvFile;
use crate::app::{BeaconStatistics, Bin, Fate, Pairs};
use std::path::Path;

pub(crate) const FILE: &str = "beacons.csv";
pub(crate) const COLUMNS: [&str; 9] = [
    "distance_from_m",
    "distance_to_m",
    "pairs",
    "received",
    "reception_ratio",
    "lost_too_weak",
    "lost_interference",
    "lost_half_duplex",
    "lost_dropped",
];

/// The causes of loss in the order of [`COLUMNS`], each with its column of `summary.csv`.
pub(crate) const CAUSES: [(Fate, &str); 4] = [
    (Fate::TooWeak, "beacon_too_weak_ratio"),
    (Fate::Interference, "beacon_interference_ratio"),
    (Fate::HalfDuplex, "beacon_half_duplex_ratio"),
    (Fate::Dropped, "beacon_dropped_ratio"),
];

pub(super) fn summary_columns(
    beacons: Option<&BeaconStatistics>,
) -> Vec<(&'static str, Option<f64>)> {
    let none = BeaconStatistics::default();
    let all @ BeaconStatistics { freshness, near, counted, .. } = beacons.unwrap_or(&none);
    let mut columns = vec![
        ("beacon_gap_p95_ms", freshness.gaps.percentile_ms(95)),
        ("beacon_age_mean_ms", ratio(1e3 * freshness.age_s2, freshness.pair_s)),
        ("beacon_silent_ratio", ratio(freshness.silent_s, freshness.pair_s)),
        ("beacon_range_90_m", all.range_m(0.9)),
        ("beacon_within_m", beacons.map(|beacons| beacons.within_m)),
        ("beacon_heard_ratio", near.share(Fate::Received)),
    ];
    columns.extend(CAUSES.map(|(fate, column)| (column, near.share(fate))));
    columns.extend([
        ("beacon_rate_hz", ratio(*counted as f64, all.sender_s)),
        ("beacon_power_mean_dbm", all.power_dbm.and_then(|sum| ratio(sum, *counted as f64))),
        ("beacon_busy_ratio", ratio(all.busy_s, all.sensed_s)),
    ]);
    columns
}

/// Adds the fields of [`COLUMNS`] to a row.
pub(crate) fn write_bin<'a>(file: &'a mut CsvFile, bin: &Bin, has_causes: bool) -> &'a mut CsvFile {
    let Pairs(counts) = bin.pairs;
    file.number(Some(bin.from_m)).number(Some(bin.to_m)).integer(bin.pairs.total());
    file.integer(counts[Fate::Received as usize]).number(bin.pairs.share(Fate::Received));
    let count = |fate: Fate| has_causes.then_some(counts[fate as usize] as f64);
    CAUSES.iter().fold(file, |file, &(fate, _)| file.number(count(fate)))
}

pub(super) fn write(folder: &Path, bins: &[Bin]) -> anyhow::Result<()> {
    let mut file = super::writer::create_table(folder, FILE, &COLUMNS.join(","))?;
    bins.iter().try_for_each(|bin| write_bin(&mut file, bin, true).end_row())?;
    file.finish()
}

/// The table in a protocol's folder, and whether it gives causes. It is empty if there is none.
/// Release 0.1.0 wrote no causes: its losses are all read as too weak.
pub(crate) fn read(folder: &Path) -> anyhow::Result<(Vec<Bin>, bool)> {
    let (path, mut bins) = (folder.join(FILE), Vec::new());
    if !path.exists() {
        return Ok((bins, false));
    }
    let mut table = crate::input::Table::open(&path, &COLUMNS[..4])?;
    let places: Vec<_> = COLUMNS.iter().map(|name| table.column(name)).collect();
    while let Some(row) = table.next_row()? {
        let count = |column: usize| {
            anyhow::Ok(row.optional_number(places[column])?.unwrap_or(0.0).min(1e15) as u64)
        };
        let mut counts = [count(3)?, 0, count(6)?, count(7)?, count(8)?];
        counts[Fate::TooWeak as usize] = count(2)?.saturating_sub(counts.iter().sum());
        bins.push(Bin { from_m: row.number(0)?, to_m: row.number(1)?, pairs: Pairs(counts) });
    }
    Ok((bins, places.iter().all(Option::is_some)))
}
