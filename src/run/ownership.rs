//! Which files in a result folder a run wrote. All others are the user's, and are never removed.

use super::folder::{PLOTS, TRAFFIC};
use super::manifest::Manifest;
use crate::base::files;
use anyhow::Result;
use std::path::Path;

pub(super) const SUMO_OUTPUTS: &str = "sumo";
pub(super) const SUMO_LOG: &str = "sumo.log";

/// What a run may write into its subfolders, with or without `.gz`. A new file must be added here.
const OF_PROTOCOL: &str = "packets.csv hops.csv beacons.csv decisions.csv snapshots.csv \
                           incidents.csv warnings.csv trips.csv frames.pcap addresses.csv sumo.log";
const OF_PLOTS: &str = "losses.svg delay.svg beacons.svg beacon-losses.svg time-lost.svg";
const OF_TRAFFIC: &str = "traffic.rou.xml traffic.sumocfg traffic.net.xml map.net.xml map.poly.xml";

impl Manifest {
    /// The files below `folder` that are in the run's entries, whoever wrote them.
    pub(super) fn files_in_entries(&self, folder: &Path) -> Vec<String> {
        files::list(folder, |name| self.entries.iter().any(|entry| entry == name))
    }

    /// Whether the run wrote `file`, which is relative to its folder.
    pub(crate) fn owns(&self, file: &str) -> bool {
        let (entry, rest) = file.split_once('/').unwrap_or((file, ""));
        let is_among = |names: &str| names.split(' ').any(|it| it == rest.trim_end_matches(".gz"));
        let is_known = match entry {
            PLOTS => is_among(OF_PLOTS),
            TRAFFIC => is_among(OF_TRAFFIC),
            SUMO_OUTPUTS => false,
            _ if self.protocols.iter().any(|name| name == entry) => is_among(OF_PROTOCOL),
            _ => rest.is_empty(),
        };
        let is_listed = || self.sumo_files.as_ref().is_some_and(|files| files.contains(file));
        self.entries.iter().any(|own| own == entry) && (is_known || is_listed())
    }

    /// SUMO's outputs have names of the user's choosing, so they are listed when it has ended.
    pub(super) fn list_sumo_files(&mut self, folder: &Path) {
        let found = self.files_in_entries(folder).into_iter();
        self.sumo_files = Some(found.filter(|file| is_sumos(file)).collect());
    }

    /// Fails if another program holds one of the run's files, so that only some could be removed.
    pub(super) fn check_replaceable(&self, folder: &Path) -> Result<()> {
        let mut own = self.files_in_entries(folder).into_iter().filter(|file| self.owns(file));
        own.try_for_each(|file| files::check_replaceable(&folder.join(file)))
    }

    /// Removes the run's files that `is_chosen` accepts, and the folders that this leaves empty.
    pub(super) fn remove_files(
        &self,
        folder: &Path,
        is_chosen: impl Fn(&str) -> bool,
    ) -> Result<()> {
        for file in self.files_in_entries(folder) {
            if file != Self::FILE && self.owns(&file) && is_chosen(&file) {
                files::remove(&folder.join(file))?;
            }
        }
        let is_plain = |name: &&String| Path::new(name).file_name() == Some(name.as_ref());
        for entry in self.entries.iter().filter(is_plain).map(|entry| folder.join(entry)) {
            let _ = std::fs::remove_dir(entry.join(SUMO_OUTPUTS));
            let _ = std::fs::remove_dir(entry);
        }
        Ok(())
    }
}

pub(super) fn is_sumos(file: &str) -> bool {
    Path::new(file).parent().is_some_and(|folder| folder.ends_with(SUMO_OUTPUTS))
}
