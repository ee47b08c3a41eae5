//! The folder of a result's GIS layers, which must not outlive the results that they show.
//!
//! A list in it names the files that roadcast wrote. All others are the user's.

use crate::base::{bad_input, files};
use anyhow::Result;
use std::path::{Path, PathBuf};

pub(crate) const FOLDER: &str = "gis";
const LIST: &str = ".roadcast-layers";

/// The files in [`FOLDER`] that roadcast wrote, by name.
fn listed(results: &Path) -> Vec<String> {
    let list = std::fs::read_to_string(results.join(FOLDER).join(LIST)).unwrap_or_default();
    let is_layer = |name: &&str| {
        name.ends_with(".geojson") && Path::new(name).file_name() == Some(name.as_ref())
    };
    list.lines().filter(is_layer).chain([LIST]).map(String::from).collect()
}

/// The same, relative to the result folder.
pub(crate) fn own_files(results: &Path) -> Vec<String> {
    listed(results).iter().map(|name| format!("{FOLDER}/{name}")).collect()
}

pub(crate) fn remove(results: &Path) -> Result<()> {
    if results.join(FOLDER).join(LIST).exists() {
        own_files(results).iter().try_for_each(|file| files::remove(&results.join(file)))?;
        let _ = std::fs::remove_dir(results.join(FOLDER));
    }
    Ok(())
}

/// Moves the files called `names` from `draft` into the place of the earlier export.
pub(crate) fn replace(results: &Path, draft: &Path, names: &[String]) -> Result<Vec<PathBuf>> {
    let (folder, earlier) = (results.join(FOLDER), listed(results));
    let new = names.iter().filter(|name| !earlier.contains(name));
    if let Some(path) = new.map(|name| folder.join(name)).find(|it| it.symlink_metadata().is_ok()) {
        return Err(bad_input!("{} is in the way, and no export left it", path.display()));
    }
    remove(results)?;
    files::write_whole(&folder.join(LIST), (names.join("\n") + "\n").as_bytes())?;
    let moved = |name| files::move_to(&draft.join(name), &folder.join(name));
    names.iter().map(|name| moved(name).map(|()| folder.join(name))).collect()
}
