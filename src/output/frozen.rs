//! `snapshots.csv`: SAF and LLA on frozen moments of a run.

use super::{table::CsvFile, writer::create_table};
use crate::routing::anypath::frozen::{ALGORITHMS, COLUMNS, Findings, Observer};
use crate::{base::Time, mobility::Step};
use anyhow::Result;
use std::path::Path;

pub(crate) struct FrozenWriter<'a> {
    observer: Observer<'a>,
    origin: Time,
    /// By algorithm, if it is among the protocols.
    files: [Option<CsvFile>; 2],
}

impl<'a> FrozenWriter<'a> {
    pub fn create(
        observer: Observer<'a>,
        protocols: &[String],
        out: &Path,
        origin: Time,
    ) -> Result<Self> {
        let columns = format!("time_s,nodes,{}", COLUMNS.join(",").replace("snapshot_", ""));
        let create = |name: &String| create_table(&out.join(name), "snapshots.csv", &columns);
        let [saf, lla] =
            ALGORITHMS.map(|(name, _)| protocols.iter().find(|it| *it == name).map(create));
        Ok(Self { observer, origin, files: [saf.transpose()?, lla.transpose()?] })
    }

    pub fn observe(&mut self, step: &Step) -> Result<()> {
        for row in self.observer.observe(step)? {
            for (values, file) in row.values.into_iter().zip(&mut self.files) {
                let Some(file) = file else { continue };
                file.number(Some((self.origin + row.time).secs())).integer(row.nodes);
                values.into_iter().fold(file, CsvFile::number).end_row()?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Findings> {
        self.files.into_iter().flatten().try_for_each(CsvFile::finish)?;
        Ok(self.observer.finish())
    }
}
