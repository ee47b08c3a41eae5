//! Turns a sweep's runs into `runs.csv`, `results.csv`, `differences.csv` and `beacons.csv`.

use super::plan::{Index, Run};
use super::reception::{self, Reception};
use super::store::{State, Store};
use super::threshold::Threshold;
use crate::base::files::{self, FORMAT_VERSION};
use crate::base::statistics::Estimate;
use crate::output::table::CsvFile;
use crate::output::{Summary, summary};
use crate::run::{Manifest, Status};
use crate::scenario::{Expectation, Verdict};
use anyhow::{Result, bail};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// `study.json`. It is written last, so the tables beside it are whole.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct StudyManifest {
    pub format_version: u32,
    /// `Failed` if any run failed or is missing; the tables then hold the others.
    pub status: Status,
    pub program_version: String,
    pub keys: Vec<String>,
    pub protocols: Vec<String>,
    /// The most that a point has.
    pub seeds: usize,
    pub failures: Vec<String>,
    pub warnings: Vec<String>,
    pub expectations: Vec<Verdict>,
    /// The share on time that `--target` asked for. Unlike an expectation, it need not hold everywhere.
    pub target: Option<f64>,
    /// For the target and each expectation, along each key whose values are numbers.
    pub thresholds: Vec<Threshold>,
}

impl StudyManifest {
    pub const FILE: &str = "study.json";
}

pub(crate) struct Merged {
    pub manifest: StudyManifest,
    pub series: Vec<Series>,
}

/// One protocol at one point, over the seeds.
pub(crate) struct Series {
    point: usize,
    pub values: Vec<String>,
    pub protocol: String,
    runs: Vec<Summary>,
    pub reception: Reception,
}

impl Series {
    pub fn estimate(&self, metric: &str) -> Estimate {
        Estimate::of(self.runs.iter().filter_map(|run| run.get(metric)))
    }

    pub fn run_count(&self) -> usize {
        self.runs.len()
    }

    /// This less `baseline`, seed by seed: both saw the same traffic, so its variance drops out.
    fn difference(&self, baseline: &Self, metric: &str) -> Estimate {
        let pairs = self.runs.iter().zip(&baseline.runs);
        Estimate::of(pairs.filter_map(|(own, other)| Some(own.get(metric)? - other.get(metric)?)))
    }

    pub(super) fn begin_row<'a>(&self, file: &'a mut CsvFile) -> &'a mut CsvFile {
        self.values.iter().fold(file, |file, value| file.text(value)).text(&self.protocol)
    }
}

/// Needs nothing but the folder.
pub(crate) fn merge(root: &Path) -> Result<Merged> {
    let index: Index = crate::input::read_json(&root.join(Index::FILE))?;
    files::check_format(root, index.format_version)?;
    let store = Store { root, index: &index };
    let mut merged = Merged { manifest: StudyManifest::default(), series: Vec::new() };
    merged.manifest.failures = index.refusals();
    index.runs().try_for_each(|run| merged.add_run(store, run))?;
    for series in &merged.series {
        let judge = |expectation: &Expectation| {
            expectation.judge(&index.describe_point(series.point), &series.protocol, |metric| {
                series.estimate(metric).mean
            })
        };
        let expected = &index.points[series.point].expectations;
        merged.manifest.expectations.extend(expected.iter().filter_map(judge));
    }
    merged.manifest.thresholds =
        (0..index.keys.len()).flat_map(|axis| merged.thresholds_along(&index, axis)).collect();
    if !index.keys.iter().any(|key| key == "beacon.within") {
        merged.manifest.warnings.extend(reception::unequal_terms(&merged.series));
    }
    let manifest = &mut merged.manifest;
    manifest.target = index.target;
    manifest.format_version = FORMAT_VERSION;
    manifest.status = if manifest.failures.is_empty() { Status::Complete } else { Status::Failed };
    manifest.keys.clone_from(&index.keys);
    manifest.seeds = index.points.iter().map(|point| point.seeds.len()).max().unwrap_or(0);

    let results = root.join("results.csv");
    let is_outdated = |run| matches!(store.state(run), State::Outdated(_));
    if merged.series.is_empty() && results.exists() && index.runs().any(is_outdated) {
        files::write_json(&root.join(StudyManifest::FILE), &merged.manifest)?;
        let first = &merged.manifest.failures[0];
        bail!("no run succeeded, so the earlier sweep's tables were kept; {first}");
    }
    files::make_whole(&root.join("runs.csv"), |path| merged.write_runs(path))?;
    files::make_whole(&results, |path| merged.write_results(path))?;
    files::make_whole(&root.join("differences.csv"), |path| merged.write_differences(path))?;
    reception::write(root, &merged)?;
    files::write_json(&root.join(StudyManifest::FILE), &merged.manifest)?;
    store.tidy();
    Ok(merged)
}

impl Merged {
    fn add_run(&mut self, store: Store<'_>, run: Run) -> Result<()> {
        let (name, manifest) = (store.index.describe(run), &mut self.manifest);
        let failure = match store.state(run) {
            State::Done => None,
            State::Outdated(what) => {
                store.failure(run).or(Some(format!("made before {what} changed")))
            }
            State::Failed(cause) => Some(cause),
            State::Missing => Some("not run yet".to_owned()),
        };
        if let Some(cause) = failure {
            manifest.failures.push(format!("{name}: {cause}"));
            return Ok(());
        }
        let made = Manifest::read(&store.results(run))?;
        manifest.program_version = made.program_version;
        manifest.warnings.extend(made.warnings.iter().map(|warning| format!("{name}: {warning}")));
        for summary in summary::read(&store.results(run).join("summary.csv"))? {
            if !manifest.protocols.contains(&summary.protocol) {
                manifest.protocols.push(summary.protocol.clone());
            }
            let mut of_point = self.series.iter().rev().take_while(|it| it.point == run.point);
            let from_end = of_point.position(|series| series.protocol == summary.protocol);
            if from_end.is_none() {
                self.series.push(Series {
                    point: run.point,
                    values: store.index.points[run.point].values.clone(),
                    protocol: summary.protocol.clone(),
                    runs: Vec::new(),
                    reception: Reception::default(),
                });
            }
            let place = self.series.len() - 1 - from_end.unwrap_or(0);
            self.series[place].reception.add(&store.results(run).join(&summary.protocol))?;
            self.series[place].runs.push(summary);
        }
        Ok(())
    }

    fn thresholds_along(&self, index: &Index, axis: usize) -> Vec<Threshold> {
        let numbers = index
            .points
            .iter()
            .map(|point| point.values[axis].parse().ok().filter(|value: &f64| value.is_finite()));
        let Some(numbers) = numbers.collect::<Option<Vec<_>>>() else { return Vec::new() };
        let (mut lines, mut places) = (Vec::new(), FxHashMap::default());
        for series in &self.series {
            let others = index.keys.iter().zip(&series.values).enumerate();
            let others = others.filter(|(at, _)| *at != axis);
            let others: Vec<_> = others.map(|(_, (key, value))| format!("{key}={value}")).collect();
            let own = index.points[series.point].expectations.iter().cloned();
            for expected in index.target.map(Expectation::on_time).into_iter().chain(own) {
                if !expected.applies_to(&series.protocol) {
                    continue;
                }
                let result = (numbers[series.point], series.estimate(&expected.metric));
                let expected = Expectation { protocol: Some(series.protocol.clone()), ..expected };
                let place =
                    *places.entry(format!("{others:?} {expected:?}")).or_insert_with(|| {
                        lines.push((others.join(", "), expected, Vec::<(f64, _)>::new()));
                        lines.len() - 1
                    });
                // The scenario and the study may expect the same.
                if lines[place].2.last().is_none_or(|last| last.0 != result.0) {
                    lines[place].2.push(result);
                }
            }
        }
        let lines = lines.into_iter().filter(|(.., results)| results.len() > 1);
        let key = &index.keys[axis];
        lines
            .map(|(point, expected, results)| Threshold::find(key, point, expected, &results))
            .collect()
    }

    fn points(&self) -> impl Iterator<Item = &[Series]> {
        self.series.chunk_by(|a, b| a.point == b.point)
    }

    fn create(&self, path: &Path, fixed: &[&str], per_metric: &[&str]) -> Result<CsvFile> {
        let metrics = Summary::metric_names().into_iter();
        let metrics = metrics
            .flat_map(|metric| per_metric.iter().map(move |suffix| format!("{metric}{suffix}")));
        let leading =
            self.manifest.keys.iter().cloned().chain(fixed.iter().map(|&column| column.to_owned()));
        CsvFile::create(path, leading.chain(metrics))
    }

    fn write_runs(&self, path: &Path) -> Result<()> {
        let (mut file, metrics) =
            (self.create(path, &["protocol", "seed"], &[""])?, Summary::metric_names());
        for point in self.points() {
            for (run, series) in (0..point[0].runs.len())
                .flat_map(|run| point.iter().map(move |series| (run, series)))
            {
                let Some(summary) = series.runs.get(run) else { continue };
                let row = series.begin_row(&mut file).integer(summary.seed);
                metrics
                    .iter()
                    .fold(row, |row, metric| row.number(summary.get(metric)))
                    .end_row()?;
            }
        }
        file.finish()
    }

    fn write_results(&self, path: &Path) -> Result<()> {
        let mut file = self.create(
            path,
            &["protocol", "runs", "baseline"],
            &["", "_ci95", "_n", "_diff", "_diff_ci95"],
        )?;
        for point in self.points() {
            for (place, series) in point.iter().enumerate() {
                let baseline = (place > 0).then_some(&point[0]);
                series
                    .begin_row(&mut file)
                    .integer(series.runs.len())
                    .text(baseline.map_or("", |baseline| &baseline.protocol));
                for metric in Summary::metric_names() {
                    let own = series.estimate(metric);
                    let difference = baseline
                        .map(|baseline| series.difference(baseline, metric))
                        .unwrap_or_default();
                    file.number(own.mean)
                        .number(own.ci95)
                        .integer(own.count)
                        .number(difference.mean)
                        .number(difference.ci95);
                }
                file.end_row()?;
            }
        }
        file.finish()
    }

    fn write_differences(&self, path: &Path) -> Result<()> {
        let mut file = self.create(path, &["protocol", "baseline"], &["_diff", "_diff_ci95"])?;
        for point in self.points() {
            for (place, series) in point.iter().enumerate() {
                for baseline in &point[..place] {
                    let row = series.begin_row(&mut file).text(&baseline.protocol);
                    let differences = Summary::metric_names()
                        .into_iter()
                        .map(|metric| series.difference(baseline, metric));
                    differences
                        .fold(row, |row, difference| {
                            row.number(difference.mean).number(difference.ci95)
                        })
                        .end_row()?;
                }
            }
        }
        file.finish()
    }
}
