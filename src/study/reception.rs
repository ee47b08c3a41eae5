//! Beacon reception by distance, added up over the seeds of a point.

use super::merge::{Merged, Series};

use crate::app::{Bin, Fate};
use crate::base::{bad_input, files, statistics::Estimate};
use crate::output::{beacons, table::CsvFile};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

const LAST_COLUMN: &str = "reception_ratio_ci95";

#[derive(Default)]
pub(crate) struct Reception {
    /// Each with the ratios of the seeds that have pairs in it.
    bins: Vec<(Bin, Vec<f64>)>,
    lacks_causes: bool,
}

impl Reception {
    /// Adds the table in a protocol's folder, if there is one.
    pub(super) fn add(&mut self, folder: &Path) -> anyhow::Result<()> {
        let (bins, has_causes) = beacons::read(folder)?;
        self.lacks_causes |= !has_causes;
        for (index, bin) in bins.into_iter().enumerate() {
            if index == self.bins.len() {
                self.bins.push((Bin { pairs: Default::default(), ..bin }, Vec::new()));
            }
            let (sum, ratios) = &mut self.bins[index];
            sum.pairs.0.iter_mut().zip(bin.pairs.0).for_each(|(sum, count)| *sum += count);
            ratios.extend(bin.pairs.share(Fate::Received));
        }
        Ok(())
    }

    /// Each with half the width of the 95% interval of its seeds' ratios.
    pub fn bins(&self) -> impl Iterator<Item = (Bin, Option<f64>)> {
        self.bins.iter().map(|(bin, ratios)| (*bin, Estimate::of(ratios.iter().copied()).ci95))
    }
}

/// A warning, if a radio of short range is judged on nearer neighbours than another.
pub(super) fn unequal_terms(series: &[Series]) -> Option<String> {
    let distances_m = || series.iter().filter_map(|one| one.estimate("beacon_within_m").mean);
    let (least_m, most_m) = (distances_m().reduce(f64::min)?, distances_m().reduce(f64::max)?);
    (most_m - least_m >= 1.0).then(|| {
        format!(
            "beacons are judged within {least_m:.0} m at one point and {most_m:.0} m at another; \
             set `beacon.within` to compare them on equal terms"
        )
    })
}

/// Writes the sweep's `beacons.csv`, or removes an earlier sweep's if this one has no beacons.
pub(super) fn write(root: &Path, Merged { manifest, series }: &Merged) -> anyhow::Result<()> {
    let path = root.join(beacons::FILE);
    let is_ours = std::fs::File::open(&path).ok().map(|file| {
        let header = BufReader::new(file.take(1 << 16)).lines().next();
        header.is_some_and(|line| line.is_ok_and(|line| line.ends_with(LAST_COLUMN)))
    });
    if series.iter().all(|one| one.reception.bins.is_empty()) {
        return if is_ours == Some(true) { files::remove(&path) } else { Ok(()) };
    }
    if is_ours == Some(false) {
        let path = path.display();
        return Err(bad_input!(
            "{path} is in the way, and no sweep left it; move it, and merge again"
        ));
    }
    files::make_whole(&path, |path| {
        let keys = manifest.keys.iter().map(String::as_str);
        let columns = keys.chain(["protocol"]).chain(beacons::COLUMNS).chain([LAST_COLUMN]);
        let mut file = CsvFile::create(path, columns)?;
        for one in series {
            for (bin, ci95) in one.reception.bins() {
                let row = one.begin_row(&mut file);
                beacons::write_bin(row, &bin, !one.reception.lacks_causes)
                    .number(ci95)
                    .end_row()?;
            }
        }
        file.finish()
    })
}
