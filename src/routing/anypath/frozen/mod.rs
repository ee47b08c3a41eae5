//! The experiment of Rak's LLA paper: SAF and LLA on frozen moments of a run.
//!
//! This is an observer, not a protocol. It sees every node's true position, sends nothing, and
//! changes nothing in the simulations.

mod metrics;
mod settings;

pub(crate) use metrics::{ALGORITHMS, COLUMNS};
pub(crate) use settings::SnapshotSettings;

use crate::base::{NodeId, Time, Vec2, bad_input, motion::Track};
use crate::{mobility::Step, network::nodes::Nodes};
use anyhow::Result;
use metrics::{FrozenNode, Means};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// The work for all pairs grows with the square of this, or faster.
const MOST_NODES: usize = 2000;

/// What one snapshot gave.
pub(crate) struct Row {
    pub time: Time,
    pub nodes: usize,
    /// The [`COLUMNS`] of each of the [`ALGORITHMS`].
    pub values: [[Option<f64>; COLUMNS.len()]; 2],
}

pub(crate) struct Observer<'a> {
    settings: &'a SnapshotSettings,
    range_m: f64,
    nodes: Nodes,
    /// When the next snapshot is due.
    next: Time,
    /// For that and the following snapshots: the positions one `stability_interval` before.
    earlier: VecDeque<FxHashMap<NodeId, Vec2>>,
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
    pub fn new(settings: &'a SnapshotSettings, range_m: f64, nodes: Nodes) -> Self {
        let (next, (earlier, findings)) = (Time::from_secs(settings.start), Default::default());
        Self { settings, range_m, nodes, next, earlier, findings }
    }

    pub fn observe(&mut self, step: &Step) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        self.nodes.admit(&step.newcomers)?;
        let interval = Time::from_secs(self.settings.interval);
        let look_back = Time::from_secs(self.settings.stability_interval);
        loop {
            let moment = self.next + interval * self.earlier.len() as i64 - look_back;
            if moment < step.end.min(self.next) {
                let tracks = self.nodes.tracks(step, moment);
                self.earlier.push_back(tracks.map(|(node, track)| (node, track.origin)).collect());
            } else if self.next < step.end {
                rows.push(self.take_snapshot(step)?);
                self.next += interval;
            } else {
                return Ok(rows);
            }
        }
    }

    fn take_snapshot(&mut self, step: &Step) -> Result<Row> {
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
        let values = metrics::evaluate(&nodes, self.settings, self.range_m)?.map(|it| it.values());
        self.findings.means.iter_mut().zip(values).for_each(|(means, values)| means.add(values));
        Ok(Row { time: self.next, nodes: nodes.len(), values })
    }

    pub fn finish(self) -> Findings {
        let warning = (self.next == Time::from_secs(self.settings.start))
            .then(|| "the traffic ended before `snapshots.start`".to_owned());
        Findings { warning, ..self.findings }
    }
}
