//! The place at which SUMO is told to write, so that its files end up in a folder of ours.

use crate::base::files::{self, cannot_write};
use crate::base::os;
use anyhow::{Context, Result};
use std::fs;
use std::path::{Component, Path, PathBuf};
use tempfile::TempDir;

/// A path in which SUMO finds nothing to replace or to split at.
#[derive(Debug, PartialEq)]
pub(super) struct PlainPath {
    /// See [`volume_of`].
    pub volume: String,
    /// From the volume's root, with `/` before each part.
    pub below: String,
}

impl PlainPath {
    fn of(folder: &Path) -> Option<Self> {
        let mut below = String::new();
        for part in folder.components() {
            if let Component::Normal(name) = part {
                below.extend(["/", name.to_str()?]);
            }
        }
        let volume = volume_of(folder);
        let is_plain = !below.contains("TIME") && !below.contains(['$', ',', ':', '%', '\\']);
        (is_plain && os::suits_any_program(&format!("{volume}{below}")))
            .then_some(Self { volume, below })
    }
}

/// `c:` or `//server/share` on Windows, and empty elsewhere. `..` cannot lead off it.
pub(super) fn volume_of(path: &Path) -> String {
    match path.components().next() {
        Some(Component::Prefix(prefix)) => {
            prefix.as_os_str().to_string_lossy().replace('\\', "/").to_lowercase()
        }
        _ => String::new(),
    }
}

/// Must live as long as SUMO does. It removes the folder again if SUMO wrote nothing.
pub(super) struct Landing {
    /// The folder itself if that will do, and else a link to it or a temporary folder.
    pub path: PlainPath,
    folder: PathBuf,
    stand_in: Option<TempDir>,
}

const STAND_IN: &str = "sumo";

impl Landing {
    /// Creates `folder`. The path to it will be on the same volume as `anchor`, if there is one.
    pub fn new(folder: &Path, anchor: Option<&Path>) -> Result<Self> {
        Self::linking_with(os::link_folder, folder, anchor)
    }

    fn linking_with(
        link: fn(&Path, &Path) -> std::io::Result<()>,
        folder: &Path,
        anchor: Option<&Path>,
    ) -> Result<Self> {
        let folder = (fs::create_dir_all(folder).and_then(|()| os::canonical(folder)))
            .with_context(|| format!("cannot create {}", folder.display()))?;
        let usable = |place: &Path| {
            PlainPath::of(place).filter(|it| anchor.is_none_or(|at| volume_of(at) == it.volume))
        };
        if let Some(path) = usable(&folder) {
            return Ok(Self { path, folder, stand_in: None });
        }
        let temp = os::canonical(&std::env::temp_dir()).ok();
        let above = anchor.unwrap_or(&folder).ancestors();
        // The anchor itself holds the user's inputs.
        let above = above.filter(|it| it.parent().is_none() || Some(*it) != anchor);
        let mut places = temp.as_deref().into_iter().chain(above);
        let found = places.find_map(|place| {
            usable(place)?;
            let stand_in = TempDir::with_prefix_in("roadcast-", place).ok()?;
            let entry = stand_in.path().join(STAND_IN);
            link(&folder, &entry).or_else(|_| fs::create_dir(&entry)).ok()?;
            Some((usable(&entry)?, stand_in))
        });
        let (path, stand_in) = found.with_context(|| {
            let drive = anchor.map(volume_of).filter(|volume| !volume.is_empty());
            format!(
                "SUMO cannot write to {}, and no temporary folder can stand in for it; choose an \
                 --out with a short, plain path{}",
                folder.display(),
                drive.map(|drive| format!(" on {drive}")).unwrap_or_default()
            )
        })?;
        Ok(Self { path, folder, stand_in: Some(stand_in) })
    }

    /// Fetches what SUMO, which has ended, wrote into a temporary folder.
    pub fn collect(self) -> Result<()> {
        let entry = self.stand_in.as_ref().map(|it| it.path().join(STAND_IN));
        let Some(entry) = entry.filter(|entry| !entry.is_symlink()) else { return Ok(()) };
        for file in files::list(&entry, |_| true) {
            let (from, to) = (entry.join(&file), self.folder.join(&file));
            let moved = fs::rename(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop));
            moved.with_context(|| cannot_write(&to))?;
        }
        Ok(())
    }
}

impl Drop for Landing {
    fn drop(&mut self) {
        // Fails, as it should, unless the folder is empty.
        let _ = fs::remove_dir(&self.folder);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_links_files_reach_an_awkward_folder_through_a_temporary_one() {
        let out = tempfile::tempdir().unwrap();
        let folder = out.path().join("a,b");
        let no_links = |_: &Path, _: &Path| Err(std::io::ErrorKind::Unsupported.into());
        let landing = Landing::linking_with(no_links, &folder, None).unwrap();
        let told = PathBuf::from(format!("{}{}", landing.path.volume, landing.path.below));
        assert!(!told.to_str().unwrap().contains(','));
        fs::write(told.join("trips.xml"), "trips").unwrap();
        landing.collect().unwrap();
        assert_eq!(fs::read_to_string(folder.join("trips.xml")).unwrap(), "trips");
        assert!(!told.parent().unwrap().exists());
    }
}
