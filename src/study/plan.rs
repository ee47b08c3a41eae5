//! The runs of a study, and which of them share their traffic.

use super::file::{Seeds, Study};
use super::inputs::{Digester, Inputs};
use crate::base::{bad_input, digest, error::is_bad_input, files::FORMAT_VERSION};
use crate::mobility::Source;
use crate::scenario::{Draft, Expectation, Registry, SEEDS, Scenario};
use anyhow::Result;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::path::Path;

const LONGEST_FOLDER_NAME: usize = 120;

/// `plan.json`: all that it takes to merge a sweep's runs without the study or its inputs.
#[derive(Deserialize, Serialize)]
pub(crate) struct Index {
    pub format_version: u32,
    pub keys: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) target: Option<f64>,
    pub(super) points: Vec<PointEntry>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct PointEntry {
    pub values: Vec<String>,
    pub folder: String,
    pub seeds: Vec<u64>,
    /// Or why the point cannot run.
    pub inputs: Result<Inputs, String>,
    pub expectations: Vec<Expectation>,
}

/// A point, by its index, with one seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Run {
    pub point: usize,
    pub seed: u64,
}

pub(crate) struct Plan {
    pub(super) index: Index,
    /// By point; `None` where it cannot run.
    pub(super) scenarios: Vec<Option<(Draft, Scenario)>>,
    /// Runs that one stream of traffic feeds, the slowest first.
    pub(super) batches: Vec<Vec<Run>>,
}

impl Index {
    pub const FILE: &str = "plan.json";

    pub(super) fn runs(&self) -> impl Iterator<Item = Run> {
        let points = self.points.iter().enumerate();
        points.flat_map(|(point, entry)| entry.seeds.iter().map(move |&seed| Run { point, seed }))
    }

    /// As in `mobility.density=50, radio.range=250`.
    pub(super) fn describe_point(&self, point: usize) -> String {
        let pairs = self.keys.iter().zip(&self.points[point].values);
        pairs.map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(", ")
    }

    pub(super) fn describe(&self, Run { point, seed }: Run) -> String {
        let separator = if self.keys.is_empty() { "" } else { ", " };
        format!("{}{separator}seed {seed}", self.describe_point(point))
    }

    /// The points that cannot run, each with the reason.
    pub(super) fn refusals(&self) -> Vec<String> {
        let refused = self
            .points
            .iter()
            .enumerate()
            .filter_map(|(index, point)| Some((index, point.inputs.as_ref().err()?)));
        refused.map(|(index, reason)| format!("{}: {reason}", self.describe_point(index))).collect()
    }
}

impl Plan {
    /// A point with bad input is noted and left out, unless all points have it.
    pub fn new(study: &Study, registry: &Registry, sumo: Option<&Path>) -> Result<Self> {
        let index = Index {
            format_version: FORMAT_VERSION,
            keys: study.columns(),
            target: study.target,
            points: Vec::new(),
        };
        let mut plan = Self { index, scenarios: Vec::new(), batches: Vec::new() };
        let mut digester = Digester::new(sumo);
        for mut point in study.points() {
            let built = point.draft.and_then(|draft| {
                let mut scenario = draft.build(registry)?;
                if let Source::Attach(_) = scenario.mobility.source() {
                    return Err(bad_input!(
                        "a sweep cannot use `mobility.attach`: each run needs a SUMO of its own"
                    ));
                }
                point.expectations.append(&mut scenario.expectations);
                Ok((digester.inputs_of(&scenario)?, draft, scenario))
            });
            let (inputs, scenario) = match built {
                Ok((inputs, draft, scenario)) => (Ok(inputs), Some((draft, scenario))),
                Err(error) if is_bad_input(&error) => (Err(format!("{error:#}")), None),
                Err(error) => return Err(error),
            };
            let seeds = match (&study.seeds, &scenario) {
                (_, None) => Vec::new(),
                (Seeds::Listed(seeds), _) => seeds.clone(),
                (Seeds::Count(count), Some((_, scenario))) => {
                    (scenario.seed..scenario.seed + count).collect()
                }
            };
            if let Some(seed) = seeds.iter().find(|seed| !SEEDS.contains(seed)) {
                return Err(bad_input!(
                    "the seeds run up to {seed}, past the largest, {}",
                    SEEDS.end()
                ));
            }
            let folder = folder_name(&plan.index.keys, &point.values);
            plan.index.points.push(PointEntry {
                values: point.values,
                folder,
                seeds,
                inputs,
                expectations: point.expectations,
            });
            plan.scenarios.push(scenario);
        }
        if let (true, Err(reason)) =
            (plan.scenarios.iter().all(Option::is_none), &plan.index.points[0].inputs)
        {
            return Err(bad_input!("{reason}"));
        }
        let sound = plan.index.points.iter().zip(&plan.scenarios);
        let sound = sound.filter_map(|(point, built)| {
            Some((&point.values[..], &built.as_ref()?.1.protocols[..]))
        });
        study.check_expectations(&sound.collect::<Vec<_>>())?;
        plan.batches = plan.batch_runs();
        Ok(plan)
    }

    pub fn needs_sumo(&self) -> bool {
        self.scenarios.iter().flatten().any(|(_, scenario)| scenario.mobility.launches_sumo())
    }

    pub fn has_scripts(&self) -> bool {
        let mut scenarios = self.scenarios.iter().flatten();
        scenarios.any(|(_, scenario)| scenario.script_inputs().next().is_some())
    }

    fn batch_runs(&self) -> Vec<Vec<Run>> {
        let mut batches: Vec<(f64, Vec<Run>)> = Vec::new();
        let mut by_traffic = FxHashMap::default();
        for (point, entry) in self.index.points.iter().enumerate() {
            let Some((_, scenario)) = &self.scenarios[point] else { continue };
            // Without SUMO, traffic is cheap to make again, and single runs spread better over cores.
            // With reactions, each run has SUMOs of its own.
            let shares = scenario.mobility.launches_sumo() && !scenario.closes_loop();
            let alone = (!shares).then_some(point);
            let Scenario { duration, mobility, incidents, .. } = scenario;
            let traffic = format!("{alone:?} {duration:?} {:?} {incidents:?}", mobility.movement());
            let fleet =
                scenario.mobility.density.or(scenario.mobility.vehicles.map(|count| count as f64));
            for &seed in &entry.seeds {
                let batch = *by_traffic.entry((traffic.clone(), seed)).or_insert_with(|| {
                    batches.push((fleet.unwrap_or_default(), Vec::new()));
                    batches.len() - 1
                });
                batches[batch].1.push(Run { point, seed });
            }
        }
        batches.sort_by(|a, b| b.0.total_cmp(&a.0));
        batches.into_iter().map(|(_, runs)| runs).collect()
    }

    pub(super) fn scenario(&self, run: Run) -> (&Draft, Scenario) {
        let (draft, scenario) =
            self.scenarios[run.point].as_ref().expect("only a sound point has runs");
        (draft, Scenario { seed: run.seed, ..scenario.clone() })
    }
}

/// Made of the values, so that a point keeps its folder when the study grows.
fn folder_name(keys: &[String], values: &[String]) -> String {
    let pairs: Vec<_> =
        keys.iter().zip(values).map(|(key, value)| format!("{key}={value}")).collect();
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "._-=".contains(c);
    let name = pairs.join("+");
    if pairs.is_empty() {
        "base".to_owned()
    } else if name.len() <= LONGEST_FOLDER_NAME
        // Windows would drop a final dot.
        && !name.ends_with('.')
        && pairs.iter().all(|pair| pair.chars().all(is_plain))
    {
        name
    } else {
        let plain: String = name
            .chars()
            .map(|c| if is_plain(c) { c } else { '_' })
            .take(LONGEST_FOLDER_NAME)
            .collect();
        format!("{plain}~{}", digest::of_text(&format!("{pairs:?}"), 6))
    }
}
