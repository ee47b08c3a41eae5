//! Files and folders of results.

use super::bad_input;
use super::os;
use anyhow::Context;
use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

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
    make_whole(path, |unfinished| {
        let written = fs::File::create(unfinished).map(BufWriter::new).and_then(|mut file| {
            write(&mut file)?;
            os::close(file.into_inner()?)
        });
        written.with_context(|| cannot_write(path))
    })
}

/// As [`write_whole`], for code that wants a path to write to.
pub(crate) fn make_whole(
    path: &Path,
    make: impl FnOnce(&Path) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let unfinished = path.with_added_extension(format!("{}.part", unique_name()));
    let made = fs::create_dir_all(path.parent().unwrap_or(Path::new("")))
        .with_context(|| cannot_write(path))
        .and_then(|()| make(&unfinished))
        .and_then(|()| move_to(&unfinished, path));
    if made.is_err() {
        let _ = fs::remove_file(&unfinished);
    }
    made
}

/// Lets `make` write files into an empty folder. Only if it succeeds do they replace those in `folder`.
pub(crate) fn make_together<T>(
    folder: &Path,
    make: impl FnOnce(&Path) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let (is_new, draft) = (!folder.exists(), folder.join(format!(".{}.part", unique_name())));
    fs::create_dir_all(&draft).with_context(|| cannot_write(folder))?;
    let made = make(&draft).and_then(|made| {
        let names = list(&draft, |_| true);
        names.iter().try_for_each(|name| check_replaceable(&folder.join(name)))?;
        names.iter().try_for_each(|name| move_to(&draft.join(name), &folder.join(name)))?;
        Ok(made)
    });
    let _ = remove(&draft);
    if is_new && made.is_err() {
        let _ = fs::remove_dir(folder);
    }
    made
}

/// No other process comes upon it, not even one with the same id on another machine.
pub(crate) fn unique_name() -> String {
    format!("{:016x}", RandomState::new().hash_one(std::process::id()))
}

/// Renames a file or a folder, and makes the folder above its new place if need be.
pub(crate) fn move_to(from: &Path, to: &Path) -> anyhow::Result<()> {
    let folder = fs::create_dir_all(to.parent().unwrap_or(Path::new("")));
    let moved = folder.and_then(|()| rename(from, to));
    moved.or_else(|error| check_replaceable(to).and(Err(error).with_context(|| cannot_write(to))))
}

/// As [`fs::rename`], but it outlasts a virus scanner's look at the file.
pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    os::patiently(|| fs::rename(from, to))
}

/// Refuses a file that another program keeps from being removed or replaced, as on Windows.
pub(crate) fn check_replaceable(path: &Path) -> anyhow::Result<()> {
    let path_is_free = os::patiently(|| os::check_not_held(path)).is_ok();
    anyhow::ensure!(path_is_free, "{} is open in another program; close it there", path.display());
    Ok(())
}

/// A relative path as every system reads it.
pub(crate) fn with_slashes(relative: &Path) -> String {
    relative.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}

/// `file` if nothing in `folder` has that name, and else the same with a number before its name.
pub(crate) fn free_name(folder: &Path, file: &str) -> String {
    let (above, name) = file.split_at(file.rfind('/').map_or(0, |slash| slash + 1));
    let mut names =
        [file.to_owned()].into_iter().chain((2..).map(|n| format!("{above}{n}.{name}")));
    names.find(|name| folder.join(name).symlink_metadata().is_err()).unwrap_or_default()
}

/// The files in and below those entries of `folder` that `is_chosen` accepts, relative to it and
/// with `/` between the parts. A link counts as a file.
pub(crate) fn list(folder: &Path, is_chosen: impl Fn(&str) -> bool) -> Vec<String> {
    let (mut files, mut unread) = (Vec::new(), vec![String::new()]);
    while let Some(above) = unread.pop() {
        for entry in folder.join(&above).read_dir().into_iter().flatten().flatten() {
            let name = format!("{above}{}", entry.file_name().to_string_lossy());
            match entry.file_type() {
                _ if above.is_empty() && !is_chosen(&name) => {}
                Ok(kind) if kind.is_dir() => unread.push(name + "/"),
                _ => files.push(name),
            }
        }
    }
    files.sort();
    files
}

/// The entries of `folder` whose names start with `prefix`.
pub(crate) fn starting_with(folder: &Path, prefix: &str) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let chosen = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix));
    chosen.map(|entry| entry.path()).collect()
}

pub(crate) fn write_json(path: &Path, value: &impl serde::Serialize) -> anyhow::Result<()> {
    write_whole(path, (serde_json::to_string_pretty(value)? + "\n").as_bytes())
}

/// Removes a file or a folder, if there is one. A link is removed, not followed.
pub(crate) fn remove(path: &Path) -> anyhow::Result<()> {
    let is_folder = path.symlink_metadata().is_ok_and(|found| found.is_dir());
    match os::patiently(|| if is_folder { fs::remove_dir_all(path) } else { fs::remove_file(path) })
    {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.with_context(|| format!("cannot remove {}", path.display())),
    }
}

/// Whether `error` sends its reader to a file in `folder`, such as SUMO's log, which must then stay.
pub(crate) fn is_named_in(error: &anyhow::Error, folder: &Path) -> bool {
    format!("{error:#}").contains(&*folder.to_string_lossy())
}

/// Refuses results at `path` that were stored in another format than this release's.
pub(crate) fn check_format(path: &Path, found: u32) -> anyhow::Result<()> {
    if found == FORMAT_VERSION {
        return Ok(());
    }
    let path = path.display();
    Err(bad_input!("{path} has format {found}, but this roadcast reads format {FORMAT_VERSION}"))
}
