//! Room for traces that must be read whole: memory while they are small, then a temporary file.

use anyhow::{Context, Result};
use bytes::{Buf, BufMut};
use std::cell::RefCell;
use std::io::{Read, Seek, SeekFrom, Write};
use std::marker::PhantomData;
use tempfile::SpooledTempFile;

const IN_MEMORY_BYTES: usize = 4 << 20;
const UNSORTED_RECORDS: usize = 1 << 17;
/// One vehicle's records are in memory together.
pub(super) const MAX_RECORDS_OF_ONE: usize = 2_000_000;

/// Something that is stored in a fixed number of bytes.
pub(super) trait Record: Copy {
    const BYTES: usize;
    fn put(&self, bytes: &mut Vec<u8>);
    fn take(bytes: &mut &[u8]) -> Self;
}

/// Records that were stored one after the other.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    offset: u64,
    count: usize,
}

impl Record for Span {
    const BYTES: usize = 16;

    fn put(&self, bytes: &mut Vec<u8>) {
        bytes.put_u64_ne(self.offset);
        bytes.put_u64_ne(self.count as u64);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self { offset: bytes.get_u64_ne(), count: bytes.get_u64_ne() as usize }
    }
}

pub(super) struct Spool {
    file: RefCell<SpooledTempFile>,
    /// What follows the file's `written` bytes, collected to spare small writes.
    tail: Vec<u8>,
    written: u64,
}

impl Default for Spool {
    fn default() -> Self {
        let file = RefCell::new(SpooledTempFile::new(IN_MEMORY_BYTES));
        Self { file, tail: Vec::new(), written: 0 }
    }
}

impl Spool {
    pub fn store<T: Record>(&mut self, records: impl IntoIterator<Item = T>) -> Result<Span> {
        let start = self.tail.len();
        records.into_iter().for_each(|record| record.put(&mut self.tail));
        let count = (self.tail.len() - start) / T::BYTES;
        let span = Span { offset: self.written + start as u64, count };
        if self.tail.len() > 1 << 18 {
            let file = self.file.get_mut();
            let end = file.seek(SeekFrom::Start(self.written));
            end.and_then(|_| file.write_all(&self.tail)).with_context(no_room)?;
            self.written += self.tail.len() as u64;
            self.tail.clear();
        }
        Ok(span)
    }

    /// The first records of `span`, which is left with the others.
    pub fn take<T: Record>(&self, span: &mut Span, most: usize) -> Result<Vec<T>> {
        let count = span.count.min(most);
        let mut read = Vec::new();
        let mut bytes = match span.offset.checked_sub(self.written) {
            Some(in_tail) => &self.tail[in_tail as usize..],
            None => {
                read.resize(count * T::BYTES, 0);
                let mut file = self.file.borrow_mut();
                let start = file.seek(SeekFrom::Start(span.offset));
                start.and_then(|_| file.read_exact(&mut read)).with_context(no_room)?;
                &read[..]
            }
        };
        *span = Span { offset: span.offset + (count * T::BYTES) as u64, count: span.count - count };
        Ok((0..count).map(|_| T::take(&mut bytes)).collect())
    }

    pub fn load<T: Record>(&self, mut span: Span) -> Result<Vec<T>> {
        self.take(&mut span, usize::MAX)
    }
}

fn no_room() -> String {
    format!("cannot sort the trace in a temporary file in {}", std::env::temp_dir().display())
}

/// Takes the records of numbered vehicles in any order, and gives them back by vehicle.
pub(super) struct Grouper<T> {
    unsorted: Vec<(u32, T)>,
    groups: Groups<T>,
}

pub(super) struct Groups<T> {
    spool: Spool,
    /// By vehicle: the count of its records, and the link to its latest batch. A link is two
    /// spans: the batch, and the link before it. So memory does not grow with the batches.
    vehicles: Vec<(usize, Span)>,
    records: PhantomData<T>,
}

impl<T: Record> Grouper<T> {
    pub fn new() -> Self {
        let groups = Groups { spool: Spool::default(), vehicles: Vec::new(), records: PhantomData };
        Self { unsorted: Vec::new(), groups }
    }

    /// Gives the number of records that the vehicle now has.
    pub fn add(&mut self, vehicle: usize, record: T) -> Result<usize> {
        if self.unsorted.len() == UNSORTED_RECORDS {
            self.store_batches()?;
        }
        let vehicles = &mut self.groups.vehicles;
        vehicles.resize(vehicles.len().max(vehicle + 1), Default::default());
        vehicles[vehicle].0 += 1;
        self.unsorted.push((vehicle as u32, record));
        Ok(vehicles[vehicle].0)
    }

    pub fn finish(mut self) -> Result<Groups<T>> {
        self.store_batches()?;
        Ok(self.groups)
    }

    fn store_batches(&mut self) -> Result<()> {
        crate::base::interrupt::check()?;
        let Groups { spool, vehicles, .. } = &mut self.groups;
        self.unsorted.sort_by_key(|&(vehicle, _)| vehicle);
        for batch in self.unsorted.chunk_by(|a, b| a.0 == b.0) {
            let link = &mut vehicles[batch[0].0 as usize].1;
            let stored = spool.store(batch.iter().map(|&(_, record)| record))?;
            *link = spool.store([stored, *link])?;
        }
        self.unsorted.clear();
        Ok(())
    }
}

impl<T: Record> Groups<T> {
    /// In the order in which they were added.
    pub fn of(&self, vehicle: usize) -> Result<Vec<T>> {
        crate::base::interrupt::check()?;
        let (count, mut link) = self.vehicles.get(vehicle).copied().unwrap_or_default();
        let mut records = Vec::with_capacity(count);
        while let [batch, earlier] = self.spool.load(link)?[..] {
            records.extend(self.spool.load::<T>(batch)?.into_iter().rev());
            link = earlier;
        }
        records.reverse();
        Ok(records)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_come_back_by_vehicle_and_in_order_after_a_spell_on_disk() {
        let (mut grouper, total) = (Grouper::new(), 3 * UNSORTED_RECORDS as u64 + 5);
        for offset in 0..total {
            grouper.add(offset as usize % 7 * 2, Span { offset, count: 0 }).unwrap();
        }
        let groups = grouper.finish().unwrap();
        assert!(groups.spool.file.borrow().is_rolled());
        for vehicle in 0..7 {
            let found = groups.of(2 * vehicle).unwrap();
            assert!(found.iter().map(|span| span.offset).eq((vehicle as u64..total).step_by(7)));
            assert!(groups.of(2 * vehicle + 1).unwrap().is_empty());
        }
    }
}
