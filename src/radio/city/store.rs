//! Keeps traced rows: in memory while any run uses them, and in the cache beside the imported maps.

use super::table::SITES_IN_PIECE;
use crate::base::{Vec2, digest, files};
use anyhow::Result;
use byteorder::{LittleEndian, ReadBytesExt, WriteBytesExt};
use flate2::{CrcReader, CrcWriter};
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::SystemTime;

/// Raise this whenever the same streets would be traced differently. It retires all cached rows.
const FORMAT: u32 = 2;
/// Beyond this, the files that have not been used for longest go.
const MOST_CACHED_BYTES: u64 = 4 << 30;

/// One piece against the later ones that it can hear.
pub(super) struct Row {
    /// Those, in runs of consecutive pieces in rising order: how far ahead each begins and ends.
    pub runs: Vec<[u32; 2]>,
    /// For each site of its own, a byte for each site of those. One more byte follows at the end.
    pub excesses: Vec<u8>,
}

pub(super) type Rows = Arc<Vec<Row>>;

impl Row {
    /// `aheads` says how many pieces ahead each of the others is, in rising order.
    pub fn new(aheads: &[u32], excesses: Vec<u8>) -> Self {
        let runs = aheads.chunk_by(|&one, &next| one + 1 == next);
        Self { runs: runs.map(|run| [run[0], run[0] + run.len() as u32]).collect(), excesses }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.runs[..]) + self.excesses.len()
    }
}

/// Not compressed, since unpacking would take longer than a short run.
fn write(rows: &[Row], file: impl Write) -> io::Result<()> {
    let mut out = CrcWriter::new(file);
    for Row { runs, excesses } in rows {
        let aheads = Vec::from_iter(runs.iter().flat_map(|&[start, end]| start..end));
        let numbers = [aheads.len() as u32, excesses.len() as u32].into_iter();
        out.write_all(&Vec::from_iter(numbers.chain(aheads).flat_map(u32::to_le_bytes)))?;
        out.write_all(excesses)?;
    }
    let sum = out.crc().sum();
    out.write_u32::<LittleEndian>(sum)
}

/// `None` if the file is missing or damaged. No row can be longer than there are `pieces`.
fn read(path: &Path, count: usize, pieces: usize) -> Option<Vec<Row>> {
    let file = File::open(path).ok()?;
    // Marks it as used, where the cache can be written to.
    let _ = file.set_modified(SystemTime::now());
    let mut file = CrcReader::new(BufReader::with_capacity(1 << 16, file));
    let mut rows = Vec::with_capacity(count);
    for row in 0..count {
        let mut length = |most: usize| {
            Some(file.read_u32::<LittleEndian>().ok()? as usize).filter(|&length| length <= most)
        };
        let mut aheads = vec![0; length(pieces)?];
        let mut excesses = vec![0; length(aheads.len() * SITES_IN_PIECE.pow(2) + 1)?];
        file.read_u32_into::<LittleEndian>(&mut aheads).ok()?;
        file.read_exact(&mut excesses).ok()?;
        aheads.iter().all(|&ahead| (ahead as usize) < pieces - row).then_some(())?;
        rows.push(Row::new(&aheads, excesses));
    }
    (file.crc().sum() == file.read_u32::<LittleEndian>().ok()?).then_some(rows)
}

/// Removes the files of `folder` that were used longest ago, until the others fit. The newest stays.
fn prune(folder: &Path, most_bytes: u64) {
    let described = files::starting_with(folder, "").into_iter().filter_map(|path| {
        let file = path.symlink_metadata().ok().filter(|found| found.is_file())?;
        Some((file.modified().ok()?, file.len(), path))
    });
    let (mut described, mut bytes) = (Vec::from_iter(described), 0);
    described.sort();
    for (place, (_, length, path)) in described.into_iter().rev().enumerate() {
        bytes += length;
        if place > 0 && bytes > most_bytes {
            let _ = std::fs::remove_file(path);
        }
    }
}

/// A name for the rows that `rules` give among these lists of points.
pub(super) fn key<'a>(rules: &str, lists: impl Iterator<Item = &'a [Vec2]>) -> String {
    let mut content = format!("{FORMAT} {rules}").into_bytes();
    for list in lists {
        content.extend((list.len() as u64).to_le_bytes());
        for coordinate in list.iter().flat_map(|point| [point.x, point.y]) {
            content.extend_from_slice(&coordinate.to_le_bytes());
        }
    }
    digest::of_text(&content, 16)
}

/// The `count` rows called `key`, which go into the cache if `is_kept`.
pub(super) fn fetch(
    key: &str,
    is_kept: bool,
    count: usize,
    pieces: usize,
    trace: impl FnOnce() -> Result<Vec<Row>>,
) -> Result<Rows> {
    static IN_USE: Mutex<Vec<(String, Weak<Vec<Row>>)>> = Mutex::new(Vec::new());
    // Held throughout, so that the jobs of a sweep do not all trace the same map.
    let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
    in_use.retain(|(_, rows)| rows.strong_count() > 0);
    if let Some(rows) =
        in_use.iter().find(|(name, _)| name == key).and_then(|(_, rows)| rows.upgrade())
    {
        return Ok(rows);
    }
    let folder =
        crate::sumo::cache_dir().ok().filter(|_| is_kept).map(|cache| cache.join("streets"));
    let rows = match folder.as_ref().and_then(|folder| read(&folder.join(key), count, pieces)) {
        Some(rows) => Arc::new(rows),
        None => {
            let rows = trace()?;
            if let Some(folder) = folder {
                // The cache only saves time, so a run goes on without it.
                let _ = files::stream_whole(&folder.join(key), |file| write(&rows, file));
                prune(&folder, MOST_CACHED_BYTES);
            }
            Arc::new(rows)
        }
    };
    in_use.push((key.to_owned(), Arc::downgrade(&rows)));
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn a_full_cache_loses_what_was_read_longest_ago() {
        let folder = tempfile::tempdir().unwrap();
        let rows = [Row::new(&[0], vec![7; 34])];
        for (age_s, name) in [(300, "a"), (200, "b"), (100, "c")] {
            let file = File::create(folder.path().join(name)).unwrap();
            write(&rows, &file).unwrap();
            file.set_modified(SystemTime::now() - Duration::from_secs(age_s)).unwrap();
        }
        assert_eq!(read(&folder.path().join("a"), 1, 1).unwrap()[0].excesses, [7; 34]);
        for (most_bytes, left) in [(150, "abc"), (149, "ac"), (0, "a")] {
            prune(folder.path(), most_bytes);
            assert_eq!(files::list(folder.path(), |_| true).concat(), left);
        }
    }
}
