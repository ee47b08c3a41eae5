//! Keeps traced rows and merged blocks in the cache beside the imported maps. Rows also stay in
//! memory while any run uses them.

use super::table::SITES_IN_PIECE;
use crate::base::{Vec2, digest, files};
use crate::map::{Building, merge_into_blocks};
use crate::radio::Scenery;
use anyhow::Result;
use byteorder::{LittleEndian, ReadBytesExt, WriteBytesExt};
use flate2::{CrcReader, CrcWriter};
use std::convert::Infallible;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::SystemTime;

/// Raise this whenever the same streets would be merged or traced differently. It retires all files.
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

type Source = CrcReader<BufReader<File>>;

/// Not compressed, since unpacking would take longer than a short run.
fn write_rows(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    for Row { runs, excesses } in rows {
        let aheads = Vec::from_iter(runs.iter().flat_map(|&[start, end]| start..end));
        let numbers = [aheads.len() as u32, excesses.len() as u32].into_iter();
        out.write_all(&Vec::from_iter(numbers.chain(aheads).flat_map(u32::to_le_bytes)))?;
        out.write_all(excesses)?;
    }
    Ok(())
}

/// No row can be longer than there are `pieces`.
fn read_rows(file: &mut Source, count: usize, pieces: usize) -> Option<Vec<Row>> {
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
    Some(rows)
}

/// Each list follows its length.
fn write_blocks(blocks: &[Building], out: &mut dyn Write) -> io::Result<()> {
    let mut bytes = Vec::from((blocks.len() as u32).to_le_bytes());
    for Building { rings } in blocks {
        bytes.extend((rings.len() as u32).to_le_bytes());
        for ring in rings {
            bytes.extend((ring.len() as u32).to_le_bytes());
            bytes.extend(ring.iter().flat_map(|at| [at.x, at.y]).flat_map(f64::to_le_bytes));
        }
    }
    out.write_all(&bytes)
}

/// Lists grow only as they are read, so the file's size limits them whatever their lengths say.
fn read_blocks(file: &mut Source) -> Option<Vec<Building>> {
    fn list<T>(file: &mut Source, item: impl Fn(&mut Source) -> Option<T>) -> Option<Vec<T>> {
        (0..file.read_u32::<LittleEndian>().ok()?).map(|_| item(file)).collect()
    }
    let point = |file: &mut Source| {
        let mut both = [0.0; 2];
        file.read_f64_into::<LittleEndian>(&mut both).ok().map(|()| Vec2::new(both[0], both[1]))
    };
    list(file, |file| Some(Building { rings: list(file, |file| list(file, point))? }))
}

/// `None` if the file is missing or damaged.
fn read_checked<T>(path: &Path, read: impl FnOnce(&mut Source) -> Option<T>) -> Option<T> {
    let file = File::open(path).ok()?;
    // Marks it as used, where the cache can be written to.
    let _ = file.set_modified(SystemTime::now());
    let mut file = CrcReader::new(BufReader::with_capacity(1 << 16, file));
    let content = read(&mut file)?;
    (file.crc().sum() == file.read_u32::<LittleEndian>().ok()?).then_some(content)
}

/// What the file `key` in `folder` holds. Failing that, it is made and put there.
fn cached<T, E>(
    folder: Option<&Path>,
    key: &str,
    read: impl FnOnce(&mut Source) -> Option<Vec<T>>,
    write: fn(&[T], &mut dyn Write) -> io::Result<()>,
    make: impl FnOnce() -> Result<Vec<T>, E>,
) -> Result<Vec<T>, E> {
    let Some(folder) = folder else { return make() };
    if let Some(content) = read_checked(&folder.join(key), read) {
        return Ok(content);
    }
    let content = make()?;
    // The cache only saves time, so a run goes on without it.
    let _ = files::stream_whole(&folder.join(key), |file| {
        let mut out = CrcWriter::new(file);
        write(&content, &mut out)?;
        let sum = out.crc().sum();
        out.write_u32::<LittleEndian>(sum)
    });
    prune(folder, MOST_CACHED_BYTES);
    Ok(content)
}

/// Where the files of `scenery` go. Without roads there is little to trace, and no other run is
/// likely to ask again.
pub(super) fn folder_for(scenery: &Scenery) -> Option<PathBuf> {
    scenery.roads.as_ref().and(crate::sumo::cache_dir().ok()).map(|cache| cache.join("streets"))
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

/// A name for what `rules` give for these lists of points among `buildings`.
pub(super) fn key<'a>(
    rules: &str,
    lists: impl Iterator<Item = &'a [Vec2]>,
    buildings: &'a [Building],
) -> String {
    // An empty list marks where a building ends.
    let rings = buildings.iter().flat_map(|it| it.rings.iter().map(Vec::as_slice).chain([&[][..]]));
    let mut content = format!("{FORMAT} {rules}").into_bytes();
    for list in lists.chain(rings) {
        content.extend((list.len() as u64).to_le_bytes());
        for coordinate in list.iter().flat_map(|point| [point.x, point.y]) {
            content.extend_from_slice(&coordinate.to_le_bytes());
        }
    }
    digest::of_text(&content, 16)
}

/// Merging takes over a second in a region, and any vehicle off the roads needs it.
pub(super) fn blocks(folder: Option<&Path>, buildings: &[Building]) -> Vec<Building> {
    let key = key("blocks", std::iter::empty(), buildings);
    let merge = || Ok::<_, Infallible>(merge_into_blocks(buildings));
    let Ok(blocks) = cached(folder, &key, read_blocks, write_blocks, merge);
    blocks
}

/// The `count` rows called `key`.
pub(super) fn fetch(
    folder: Option<&Path>,
    key: &str,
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
    let read = |file: &mut Source| read_rows(file, count, pieces);
    let rows = Arc::new(cached(folder, key, read, write_rows, trace)?);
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
        let rows = |name, byte| {
            let (read, make) = (
                |file: &mut Source| read_rows(file, 1, 1),
                || vec![Row::new(&[0], vec![byte; 34])],
            );
            cached(Some(folder.path()), name, read, write_rows, || anyhow::Ok(make())).unwrap()
        };
        for (age_s, name) in [(300, "a"), (200, "b"), (100, "c")] {
            rows(name, 7);
            let file = File::options().write(true).open(folder.path().join(name)).unwrap();
            file.set_modified(SystemTime::now() - Duration::from_secs(age_s)).unwrap();
        }
        assert_eq!(rows("a", 8)[0].excesses, [7; 34]);
        for (most_bytes, left) in [(150, "abc"), (149, "ac"), (0, "a")] {
            prune(folder.path(), most_bytes);
            assert_eq!(files::list(folder.path(), |_| true).concat(), left);
        }
    }

    #[test]
    fn cached_blocks_are_the_merged_ones_even_if_their_file_is_damaged() {
        let house = |west: f64| {
            let corners = [(0.0, 0.0), (10.1, 0.0), (10.1, 9.7), (0.0, 9.7)];
            Building { rings: vec![corners.map(|(x, y)| Vec2::new(west + x, y)).into()] }
        };
        let (houses, folder) = ([0.0, 10.1, 50.0].map(house), tempfile::tempdir().unwrap());
        let merged = merge_into_blocks(&houses);
        assert_eq!((merged.len(), &blocks(Some(folder.path()), &houses)), (2, &merged));
        let path = &files::starting_with(folder.path(), "")[0];
        assert_eq!(read_checked(path, read_blocks).as_ref(), Some(&merged));
        let whole = std::fs::read(path).unwrap();
        for place in 0..whole.len() {
            let mut damaged = whole.clone();
            damaged[place] ^= 0x80;
            std::fs::write(path, damaged).unwrap();
            assert_eq!(read_checked(path, read_blocks), None, "byte {place}");
        }
        assert_eq!(blocks(Some(folder.path()), &houses), merged);
        assert_eq!(blocks(Some(folder.path()), &houses[..2]).len(), 1);
    }
}
