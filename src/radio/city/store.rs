//! Keeps traced tiles: in memory while any run uses them, and in the cache beside the imported maps.

use super::table::SITES_IN_PIECE;
use crate::base::{Vec2, digest, files};
use anyhow::Result;
use byteorder::{LittleEndian, ReadBytesExt, WriteBytesExt};
use flate2::{Compression, bufread::GzDecoder, write::GzEncoder};
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// Raise this whenever the same streets would be traced differently. It retires all cached tiles.
const FORMAT: u32 = 1;

pub(super) type Tile = [[u8; SITES_IN_PIECE]; SITES_IN_PIECE];
/// One piece's tiles, each with how many pieces ahead the other one is.
pub(super) type Row = Vec<(u32, Tile)>;

#[derive(Default)]
pub(super) struct Tiles {
    /// Where each row ends.
    ends: Vec<u32>,
    aheads: Vec<u32>,
    tiles: Vec<Tile>,
}

impl FromIterator<Row> for Tiles {
    fn from_iter<Rows: IntoIterator<Item = Row>>(rows: Rows) -> Self {
        let mut all = Self::default();
        for row in rows {
            all.aheads.extend(row.iter().map(|(ahead, _)| ahead));
            all.tiles.extend(row.iter().map(|(_, tile)| tile));
            all.ends.push(all.tiles.len() as u32);
        }
        all
    }
}

impl Tiles {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn row(&self, row: usize) -> (&[u32], &[Tile]) {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before]);
        let own = start as usize..self.ends[row] as usize;
        (&self.aheads[own.clone()], &self.tiles[own])
    }

    fn write(&self, file: impl Write) -> io::Result<()> {
        let mut out = BufWriter::new(GzEncoder::new(file, Compression::fast()));
        for (aheads, tiles) in (0..self.len()).map(|row| self.row(row)) {
            out.write_u32::<LittleEndian>(aheads.len() as u32)?;
            aheads.iter().try_for_each(|&ahead| out.write_u32::<LittleEndian>(ahead))?;
            out.write_all(tiles.as_flattened().as_flattened())?;
        }
        out.into_inner()?.finish().map(drop)
    }

    /// `None` if the file is missing or damaged. No row can be longer than there are `pieces`.
    fn read(path: &Path, rows: usize, pieces: usize) -> Option<Self> {
        let mut file =
            BufReader::new(GzDecoder::new(BufReader::new(std::fs::File::open(path).ok()?)));
        let mut all = Self::default();
        for row in 0..rows {
            let count = Some(file.read_u32::<LittleEndian>().ok()? as usize)
                .filter(|&count| count <= pieces)?;
            let start = all.tiles.len();
            all.aheads.resize(start + count, 0);
            all.tiles.resize(start + count, Tile::default());
            file.read_u32_into::<LittleEndian>(&mut all.aheads[start..]).ok()?;
            file.read_exact(all.tiles[start..].as_flattened_mut().as_flattened_mut()).ok()?;
            all.ends.push(all.tiles.len() as u32);
            all.aheads[start..]
                .iter()
                .all(|&ahead| row + (ahead as usize) < pieces)
                .then_some(())?;
        }
        // Reading to the end checks gzip's checksum.
        (file.read(&mut [0]).ok()? == 0).then_some(all)
    }
}

/// A name for the tiles that `rules` give among these lists of points.
pub(super) fn key<'a>(rules: &str, lists: impl Iterator<Item = &'a [Vec2]>) -> String {
    let mut content = format!("{FORMAT} {rules}").into_bytes();
    for list in lists {
        content.extend((list.len() as u64).to_le_bytes());
        content.extend(list.iter().flat_map(|point| [point.x, point.y]).flat_map(f64::to_le_bytes));
    }
    digest::of_text(&content, 16)
}

/// The tiles called `key`, which go into the cache if `is_kept`.
pub(super) fn fetch(
    key: &str,
    is_kept: bool,
    rows: usize,
    pieces: usize,
    trace: impl FnOnce() -> Result<Tiles>,
) -> Result<Arc<Tiles>> {
    static IN_USE: Mutex<Vec<(String, Weak<Tiles>)>> = Mutex::new(Vec::new());
    // Held throughout, so that the jobs of a sweep do not all trace the same map.
    let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
    in_use.retain(|(_, tiles)| tiles.strong_count() > 0);
    if let Some(tiles) =
        in_use.iter().find(|(name, _)| name == key).and_then(|(_, tiles)| tiles.upgrade())
    {
        return Ok(tiles);
    }
    let folder = crate::sumo::cache_dir().ok().filter(|_| is_kept);
    let path = folder.map(|cache| cache.join("streets").join(format!("{key}.gz")));
    let tiles = match path.as_ref().and_then(|path| Tiles::read(path, rows, pieces)) {
        Some(tiles) => Arc::new(tiles),
        None => {
            let tiles = trace()?;
            // The cache only saves time, so a run goes on without it.
            let _ = path.map(|path| files::stream_whole(&path, |file| tiles.write(file)));
            Arc::new(tiles)
        }
    };
    in_use.push((key.to_owned(), Arc::downgrade(&tiles)));
    Ok(tiles)
}
