//! Files and folders of results.

use super::bad_input;
use anyhow::Context;
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// The version of the scenario file and the result folder.
pub(crate) const FORMAT_VERSION: u32 = 1;

pub(crate) fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Writes a file, and its folder if need be, so that a reader finds all of it or the old one.
pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> anyhow::Result<()> {
    stream_whole(path, |file| file.write_all(bytes))
}

/// As [`write_whole`], for content that need not be in memory all at once.
pub(crate) fn stream_whole(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<fs::File>) -> io::Result<()>,
) -> anyhow::Result<()> {
    // Shards on different machines may write the same file at once, with the same process id.
    let unique = RandomState::new().hash_one(std::process::id());
    let unfinished = path.with_added_extension(format!("{unique:x}.part"));
    let written = fs::create_dir_all(path.parent().unwrap_or(Path::new("")))
        .and_then(|()| fs::File::create(&unfinished).map(BufWriter::new))
        .and_then(|mut file| write(&mut file).and_then(|()| file.flush()))
        .and_then(|()| fs::rename(&unfinished, path));
    if written.is_err() {
        let _ = fs::remove_file(&unfinished);
    }
    written.with_context(|| cannot_write(path))
}

pub(crate) fn write_json(path: &Path, value: &impl serde::Serialize) -> anyhow::Result<()> {
    write_whole(path, (serde_json::to_string_pretty(value)? + "\n").as_bytes())
}

/// Removes a file or a folder, if there is one. A link is removed, not followed.
pub(crate) fn remove(path: &Path) -> anyhow::Result<()> {
    let is_folder = path.symlink_metadata().is_ok_and(|found| found.is_dir());
    match if is_folder { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.with_context(|| format!("cannot remove {}", path.display())),
    }
}

/// Makes a folder, and keeps other runs out of it until the handle is dropped.
pub(crate) fn lock_folder(path: &Path) -> anyhow::Result<fs::File> {
    let handle = fs::create_dir_all(path)
        .and_then(|()| fs::File::open(path))
        .with_context(|| cannot_write(path))?;
    // Some network file systems have no locks, which is no reason to stop.
    match handle.try_lock() {
        Err(fs::TryLockError::WouldBlock) => {
            Err(bad_input!("another run is writing to {}", path.display()))
        }
        _ => Ok(handle),
    }
}

/// Refuses results at `path` that were stored in another format than this release's.
pub(crate) fn check_format(path: &Path, found: u32) -> anyhow::Result<()> {
    if found == FORMAT_VERSION {
        return Ok(());
    }
    let path = path.display();
    Err(bad_input!("{path} has format {found}, but this roadcast reads format {FORMAT_VERSION}"))
}
