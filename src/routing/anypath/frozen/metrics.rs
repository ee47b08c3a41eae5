//! The metrics of Table I on one frozen network.

use super::SnapshotSettings;
use crate::base::Vec2;
use crate::routing::anypath::{Graph, Metric};

/// By the name of the protocol whose results they join.
pub(crate) const ALGORITHMS: [(&str, Metric); 2] = [("saf", Metric::Saf), ("lla", Metric::Lla)];

/// In `summary.csv`; `snapshots.csv` has them without the prefix.
pub(crate) const COLUMNS: [&str; 9] = [
    "snapshot_connected_ratio",
    "snapshot_compared_ratio",
    "snapshot_priced_ratio",
    "snapshot_path_cost",
    "snapshot_stability_least",
    "snapshot_stability_mean",
    "snapshot_stability_end_to_end",
    "snapshot_hops",
    "snapshot_delay_ms",
];

/// A running mean for each column.
#[derive(Clone, Copy, Default)]
pub(super) struct Means([(f64, u64); COLUMNS.len()]);

impl Means {
    pub fn add(&mut self, values: [Option<f64>; COLUMNS.len()]) {
        for ((sum, count), value) in self.0.iter_mut().zip(values) {
            *sum += value.unwrap_or_default();
            *count += u64::from(value.is_some());
        }
    }

    pub fn values(&self) -> [Option<f64>; COLUMNS.len()] {
        self.0.map(|(sum, count)| (count > 0).then(|| sum / count as f64))
    }
}

pub(super) struct FrozenNode {
    pub position: Vec2,
    /// Over the last `stability_interval`.
    pub movement: Vec2,
}

/// Means over the ordered pairs of nodes, for each of [`ALGORITHMS`]. Both are judged on the same
/// pairs: those that both connect and, for the cost, those for which both costs are finite.
pub(super) fn evaluate(
    nodes: &[FrozenNode],
    settings: &SnapshotSettings,
    range_m: f64,
) -> anyhow::Result<[Means; 2]> {
    let graph = graph(nodes, settings, range_m);
    let mut means = [Means::default(); 2];
    for destination in 0..nodes.len() {
        crate::base::interrupt::check()?;
        let found = ALGORITHMS.map(|(_, metric)| {
            let anypaths = graph.anypaths_to(destination, metric);
            (anypaths.primary_paths(), anypaths.costs_by(Metric::Lla))
        });
        for source in (0..nodes.len()).filter(|&source| source != destination) {
            let is_compared = found.iter().all(|(paths, _)| paths[source].is_some());
            let is_priced = found.iter().all(|(_, costs)| costs[source].is_finite());
            for (means, (paths, costs)) in means.iter_mut().zip(&found) {
                let path = paths[source].filter(|_| is_compared);
                let hops = path.map(|path| f64::from(path.hops));
                means.add([
                    Some(paths[source].is_some().into()),
                    Some(is_compared.into()),
                    Some(is_priced.into()),
                    is_priced.then_some(costs[source]),
                    path.map(|path| path.least_stability),
                    path.map(|path| path.mean_stability),
                    path.map(|path| path.end_to_end_stability),
                    hops,
                    hops.map(|hops| hops * settings.hop_delay * 1e3),
                ]);
            }
        }
    }
    Ok(means)
}

fn graph(nodes: &[FrozenNode], settings: &SnapshotSettings, range_m: f64) -> Graph {
    let mut graph = Graph::new(nodes.len());
    for (one, a) in nodes.iter().enumerate() {
        for (other, b) in nodes[..one].iter().enumerate() {
            let distance_m = a.position.distance(b.position);
            if distance_m <= range_m {
                let delivery = settings.delivery(distance_m, range_m);
                let stability = settings.stability().of(a.movement, b.movement);
                graph.add_link(one, other, delivery, stability);
                graph.add_link(other, one, delivery, stability);
            }
        }
    }
    graph
}
