//! Finds complete runs, and joins their decisions with what became of the packets.

use super::bins::Bins;
use crate::base::bad_input;
use crate::input::{Row, Table, excerpt};
use crate::output::decisions;
use crate::run::{Manifest, Status};
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// What lies in and below a folder.
#[derive(Default)]
pub(super) struct Found {
    /// The folder of each protocol with decisions, in each complete run.
    pub traces: Vec<PathBuf>,
    pub complete_runs: usize,
    pub runs_with_decisions: usize,
    pub incomplete_runs: usize,
}

/// Takes only `protocols`, unless that is empty.
pub(super) fn find(root: &Path, protocols: &[String]) -> Result<Found> {
    let is_wanted = |name: &&String| {
        protocols.is_empty() || protocols.iter().any(|wanted| wanted.eq_ignore_ascii_case(name))
    };
    let (mut found, mut visited) = (Found::default(), BTreeSet::new());
    let mut pending = vec![root.to_owned()];
    while let Some(folder) = pending.pop() {
        let unreadable = |error| bad_input!("cannot read the folder {}: {error}", folder.display());
        // Links may lead in a circle, or to a run that must not count twice.
        if !visited.insert(crate::base::os::canonical(&folder).map_err(unreadable)?) {
            continue;
        }
        if !folder.join(Manifest::FILE).is_file() {
            pending.extend(subfolders(&folder).map_err(unreadable)?);
            continue;
        }
        let manifest = Manifest::read(&folder)?;
        if manifest.status != Status::Complete {
            found.incomplete_runs += 1;
            continue;
        }
        let before = found.traces.len();
        let traces = manifest.protocols.iter().filter(is_wanted).map(|name| folder.join(name));
        found.traces.extend(traces.filter(|traces| trace_file(traces, decisions::FILE).exists()));
        found.complete_runs += 1;
        found.runs_with_decisions += usize::from(found.traces.len() > before);
    }
    Ok(found)
}

/// All but the hidden ones, sorted so that sums round alike on every file system.
fn subfolders(folder: &Path) -> std::io::Result<BTreeSet<PathBuf>> {
    let mut folders = BTreeSet::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        if entry.path().is_dir() && !entry.file_name().as_encoded_bytes().starts_with(b".") {
            folders.insert(entry.path());
        }
    }
    Ok(folders)
}

fn trace_file(folder: &Path, name: &str) -> PathBuf {
    let plain = folder.join(name);
    Some(plain.with_added_extension("gz"))
        .filter(|gzip| !plain.exists() && gzip.exists())
        .unwrap_or(plain)
}

fn open<const N: usize>(path: &Path, names: [&str; N]) -> Result<(Table, [usize; N])> {
    let table = Table::open(path, &names)?;
    let columns = names.map(|name| table.column(name).expect("`open` requires the column"));
    Ok((table, columns))
}

fn non_negative(row: Row<'_>, column: usize) -> Result<f64> {
    let value = row.number(column)?;
    if value < 0.0 { Err(row.error(format!("{value} cannot be negative"))) } else { Ok(value) }
}

/// By packet: whether it was delivered, or `None` if it was still under way at the end.
fn deliveries(folder: &Path) -> Result<FxHashMap<u64, Option<bool>>> {
    let (mut table, [packet, outcome]) =
        open(&trace_file(folder, "packets.csv"), ["packet", "outcome"])?;
    let mut deliveries = FxHashMap::default();
    while let Some(row) = table.next_row()? {
        let outcome = row.text(outcome)?;
        let delivered = (outcome != "in-flight").then_some(outcome == "delivered");
        deliveries.insert(non_negative(row, packet)? as u64, delivered);
    }
    Ok(deliveries)
}

/// Adds one protocol's decisions in one run to the bins of distance, density and bandwidth.
pub(super) fn add_decisions(folder: &Path, bins: &mut [Bins; 3]) -> Result<()> {
    let [by_distance, by_density, by_bandwidth] = bins;
    let deliveries = deliveries(folder)?;
    let (mut table, [packet, mode, distance, density, bandwidth, result]) = open(
        &trace_file(folder, decisions::FILE),
        ["packet", "mode", "distance_m", "density_per_km2", "bandwidth_mbps", "result"],
    )?;
    while let Some(row) = table.next_row()? {
        let acked = match row.text(result)? {
            "acked" => true,
            "failed" => false,
            "withdrawn" | "refused" => continue,
            other => return Err(row.error(format!("`{}` is no known result", excerpt(other)))),
        };
        // Eq. 3 is about the next hop; Eqs. 1 and 2 are about delivery through a chosen relay.
        by_bandwidth.add(non_negative(row, bandwidth)?, acked);
        let id = non_negative(row, packet)? as u64;
        let missing = || row.error(format!("packet {id} is not in packets.csv"));
        if let Some(delivered) = *deliveries.get(&id).ok_or_else(missing)?
            && row.text(mode)? != "direct"
        {
            by_distance.add(non_negative(row, distance)?, acked && delivered);
            by_density.add(non_negative(row, density)?, acked && delivered);
        }
    }
    Ok(())
}
