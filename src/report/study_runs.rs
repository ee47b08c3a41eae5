//! What a sweep's page says of its single runs: what they ran on, and where they are.

use super::finding::listed;
use super::metrics::{Quantity, grouped};
use crate::output::sample::Sample;
use crate::run::{Manifest, PAGE, SUMMARY};
use crate::study::StoredPoint;
use serde::Serialize;
use std::path::Path;

const MOST_LINKS: usize = 5000;
const MOST_NAMES: usize = 4;

/// The maps, traces or models, if the runs tell them; and facts about the radios.
pub(super) fn setting(folder: &Path, points: &[StoredPoint]) -> (String, Vec<(String, String)>) {
    let [mut inputs, mut radios, mut standards, mut ranges, mut deadlines] =
        [(); 5].map(|()| Vec::new());
    for (_, run) in points.iter().filter_map(|point| point.runs.first()) {
        let Ok(manifest) = Manifest::read(&folder.join(run)) else { continue };
        let earlier = || Sample::read(&folder.join(run)).ok().map(|sample| sample.title);
        inputs.extend(manifest.input.or_else(earlier));
        radios.push(manifest.radio_model);
        standards.extend(manifest.radio_standard);
        ranges.push(grouped(manifest.range_m, 0));
        deadlines.extend(manifest.deadline_s.map(|seconds| seconds.to_string()));
    }
    let facts = [
        (radios, "", "radio"),
        (standards, "", "standard"),
        (ranges, " m", "range"),
        (deadlines, " s", "deadline"),
    ];
    let facts = facts.into_iter().filter(|fact| !fact.0.is_empty());
    let fact = |(values, unit, what): (_, &str, &str)| (few_of(values, unit), what.to_owned());
    (few_of(inputs, ""), facts.map(fact).collect())
}

fn few_of(values: Vec<String>, unit: &str) -> String {
    let mut values = super::study::distinct(values.into_iter().map(|value| value + unit));
    if values.len() > MOST_NAMES {
        let more = values.split_off(MOST_NAMES - 1).len();
        values.push(format!("{more} more"));
    }
    listed(values)
}

#[derive(Serialize)]
pub(super) struct Links {
    point: String,
    /// Each seed, and its [`address`].
    runs: Vec<(u64, String)>,
}

/// Of the report in `run`, which is below `folder`, or else of its summary.
pub(super) fn address(folder: &Path, run: &str) -> String {
    format!("./{run}/{}", if folder.join(run).join(PAGE).exists() { PAGE } else { SUMMARY })
}

/// Also gives the number of runs for which there is no room.
pub(super) fn links(folder: &Path, keys: &[&str], points: &[StoredPoint]) -> (Vec<Links>, usize) {
    let (mut links, mut count) = (Vec::new(), 0);
    for point in points.iter().filter(|point| !point.runs.is_empty()) {
        let link = |(seed, run): &(u64, String)| (*seed, address(folder, run));
        let runs = point.runs.iter().take(MOST_LINKS.saturating_sub(count)).map(link);
        let settings = keys.iter().zip(&point.values).map(|(key, it)| Quantity::setting(key, it));
        links.push(Links { point: settings.collect::<Vec<_>>().join(", "), runs: runs.collect() });
        count += point.runs.len();
    }
    links.retain(|it| !it.runs.is_empty());
    (links, count.saturating_sub(MOST_LINKS))
}
