//! The experiment of Rak's LLA paper: SAF and LLA on frozen moments of a run.
//!
//! This is an observer, not a protocol. It sees every node's true position, sends nothing, and
//! changes nothing in the simulations.

mod metrics;
mod settings;

pub(crate) use settings::SnapshotSettings;

use crate::error::{SettingError, bad_input};
use crate::files::cannot_write;
use crate::geometry::Vec2;
use crate::mobility::Step;
use crate::scenario::Scenario;
use crate::sim::motion::Track;
use crate::sim::nodes::Nodes;
use crate::sim::{NodeId, Setup, Time};
use crate::trace::table::CsvFile;
use anyhow::{Context, Result};
use metrics::{ALGORITHMS, COLUMNS, FrozenNode, Means};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::path::Path;

/// The work for all pairs grows with the square of this, or faster.
const MOST_NODES: usize = 2000;

/// Checks the scenario's `[snapshots]`, if it has any.
pub(crate) fn check(scenario: &Scenario) -> Result<(), SettingError> {
    let Some(settings) = &scenario.snapshots else { return Ok(()) };
    settings.check().map_err(|error| error.within("snapshots"))?;
    if !ALGORITHMS.iter().any(|(name, _)| lists(scenario, name)) {
        return Err(SettingError::new("snapshots", "needs \"saf\" or \"lla\" in `protocols`"));
    }
    match scenario.duration.filter(|&duration| settings.start >= duration) {
        Some(duration) => Err(SettingError::new(
            "snapshots.start",
            format!("must be before the run ends at {duration} s, but is {}", settings.start),
        )),
        None => Ok(()),
    }
}

fn lists(scenario: &Scenario, protocol: &str) -> bool {
    scenario.configured.iter().any(|configured| configured.entry.name == protocol)
}

pub(crate) struct Observer<'a> {
    settings: &'a SnapshotSettings,
    range_m: f64,
    origin: Time,
    nodes: Nodes,
    /// When the next snapshot is due.
    next: Time,
    /// For that and the following snapshots: the positions one `stability_interval` before.
    earlier: VecDeque<FxHashMap<NodeId, Vec2>>,
    /// By algorithm, if the scenario lists it.
    files: [Option<CsvFile>; 2],
    findings: Findings,
}

/// The means over a run's snapshots. The default is that of a run without `[snapshots]`.
#[derive(Default)]
pub(crate) struct Findings {
    means: [Means; 2],
    pub warning: Option<String>,
}

impl Findings {
    /// A protocol's `snapshot_*` columns in `summary.csv`.
    pub fn columns(&self, protocol: &str) -> impl Iterator<Item = (&'static str, Option<f64>)> {
        let place = ALGORITHMS.iter().position(|(name, _)| *name == protocol);
        let means = place.map(|place| self.means[place]).unwrap_or_default();
        COLUMNS.into_iter().zip(means.values())
    }
}

impl<'a> Observer<'a> {
    /// `None` if the scenario asks for no snapshots.
    pub fn start(setup: &'a Setup, out: &Path, origin: Time) -> Result<Option<Self>> {
        let Some(settings) = &setup.scenario.snapshots else { return Ok(None) };
        let create = |name: &str| {
            let folder = out.join(name);
            std::fs::create_dir_all(&folder).with_context(|| cannot_write(&folder))?;
            let metrics = COLUMNS.map(|column| column.trim_start_matches("snapshot_"));
            let columns = ["time_s", "nodes"].into_iter().chain(metrics);
            CsvFile::create(&folder.join("snapshots.csv"), columns)
        };
        let [saf, lla] =
            ALGORITHMS.map(|(name, _)| lists(&setup.scenario, name).then(|| create(name)));
        Ok(Some(Self {
            settings,
            range_m: setup.scenario.radio.range_m(),
            origin,
            nodes: Nodes::new(setup.scripted.clone(), setup.equipment.clone()),
            next: Time::from_secs(settings.start),
            earlier: VecDeque::new(),
            files: [saf.transpose()?, lla.transpose()?],
            findings: Findings::default(),
        }))
    }

    pub fn observe(&mut self, step: &Step) -> Result<()> {
        self.nodes.admit(&step.newcomers)?;
        let interval = Time::from_secs(self.settings.interval);
        let look_back = Time::from_secs(self.settings.stability_interval);
        loop {
            let moment = self.next + interval * self.earlier.len() as i64 - look_back;
            if moment < step.end.min(self.next) {
                let tracks = self.nodes.tracks(step, moment);
                self.earlier.push_back(tracks.map(|(node, track)| (node, track.origin)).collect());
            } else if self.next < step.end {
                self.take_snapshot(step)?;
                self.next += interval;
            } else {
                return Ok(());
            }
        }
    }

    fn take_snapshot(&mut self, step: &Step) -> Result<()> {
        let earlier = self.earlier.pop_front().unwrap_or_default();
        let freeze = |(node, track): (NodeId, Track)| {
            // A node that has only just appeared is taken to have moved as it does now.
            let assumed = track.after(-self.settings.stability_interval);
            let before = earlier.get(&node).copied().unwrap_or(assumed);
            FrozenNode { position: track.origin, movement: track.origin - before }
        };
        let nodes: Vec<_> = self.nodes.tracks(step, self.next).map(freeze).collect();
        if nodes.len() > MOST_NODES {
            return Err(bad_input!(
                "[snapshots] takes all pairs of at most {MOST_NODES} nodes, but there are {} after \
                 {} s; use fewer vehicles, lower `mobility.equipped`, or remove the table",
                nodes.len(),
                self.next.secs()
            ));
        }
        let found = metrics::evaluate(&nodes, self.settings, self.range_m)?;
        for ((found, file), means) in
            found.iter().zip(&mut self.files).zip(&mut self.findings.means)
        {
            means.add(found.values());
            let Some(file) = file else { continue };
            file.number(Some((self.origin + self.next).secs())).integer(nodes.len());
            for value in found.values() {
                file.number(value);
            }
            file.end_row()?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Findings> {
        self.files.into_iter().flatten().try_for_each(CsvFile::finish)?;
        let warning = (self.next == Time::from_secs(self.settings.start))
            .then(|| "the traffic ended before `snapshots.start`".to_owned());
        Ok(Findings { warning, ..self.findings })
    }
}
