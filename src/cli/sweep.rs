//! `roadcast sweep`, and the merging of its runs.

use super::arguments::Sweep as Arguments;
use super::output::{self, Notice, print, tell};
use super::workers::{self, OnEvent};
use crate::base::bad_input;
use crate::output::Summary;
use crate::scenario::{Expectation, Registry};
use crate::study::{
    self, Course, Merged, Overrides, Plan, SbatchOptions, Shard, Study, Submission, Sweep,
    SweepEvent, Threshold,
};
use crate::sumo::Installation;
use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value, json};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// Slurm's default `MaxArraySize` allows 1001.
const MOST_TASKS: usize = 1000;
const MOST_LINES_SHOWN: usize = 10;

pub(super) fn sweep(
    arguments: &Arguments,
    sumo: Option<PathBuf>,
    registry: &Registry,
) -> Result<()> {
    if let Some(events) = &arguments.worker {
        return workers::serve(events, |on_event| {
            let plan = plan(arguments, sumo.as_deref(), registry)?;
            let options = super::run_options(sumo, arguments.force);
            Sweep::new(&plan, &arguments.out, arguments.shard, options)?
                .execute(1, on_event)
                .map(drop)
        });
    }
    let sbatch = || SbatchOptions::new(&arguments.sbatch, arguments.throttle);
    let sbatch = arguments.slurm.then(sbatch).transpose()?;
    let plan = plan(arguments, sumo.as_deref(), registry)?;
    let options = super::run_options(sumo.clone(), arguments.force);
    let sweep = Sweep::new(&plan, &arguments.out, arguments.shard, options)?;
    if arguments.dry_run {
        return dry_run(&sweep);
    }
    tell_some("cannot run", &sweep.refusals());
    if let Some(sbatch) = sbatch.filter(|_| sweep.pending_runs() > 0) {
        // A job may have another PATH, and would then find another SUMO or none.
        let found = plan.needs_sumo().then(|| Installation::find(sumo.as_deref())?.program("sumo"));
        return submit(&sweep, arguments, &sbatch, found.transpose()?);
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let jobs = arguments.jobs.map_or(cores, usize::from);
    let failed = with_progress(&sweep, |on_event| match jobs.min(sweep.pending_batches()) {
        processes @ 2.. if plan.has_scripts() => {
            let words = words_for_job(arguments, 1, sumo.as_deref())?;
            workers::execute(&words, arguments.shard.unwrap_or(Shard::WHOLE), processes, on_event)
        }
        _ => sweep.execute(jobs, on_event),
    })?;
    if arguments.shard.is_none() {
        return merge(&arguments.out, arguments.json);
    }
    ensure!(failed == 0 && sweep.refusals().is_empty(), "some runs of this shard failed");
    print(&format!(
        "This shard is done. When all are, run `roadcast report {}`.\n",
        arguments.out.display()
    ))
}

fn plan(arguments: &Arguments, sumo: Option<&Path>, registry: &Registry) -> Result<Plan> {
    let overrides = Overrides {
        seeds: arguments.seeds,
        set: arguments.set.clone(),
        vary: arguments.vary.clone(),
        target: arguments.target,
    };
    Plan::new(&Study::read(&arguments.study, &overrides)?, registry, sumo)
}

fn dry_run(sweep: &Sweep<'_>) -> Result<()> {
    let (problems, lines) = (sweep.check_points()?, sweep.list());
    lines.iter().try_for_each(|line| print(&format!("{line}\n")))?;
    let (runs, streams, done) = (sweep.pending_runs(), lines.len(), sweep.done_before);
    print(&format!("{runs} runs to do on {streams} streams of traffic; {done} are done\n"))?;
    tell_some("cannot run", &problems);
    if problems.is_empty() {
        Ok(())
    } else {
        Err(bad_input!("{} points cannot run", problems.len()))
    }
}

fn with_progress(
    sweep: &Sweep<'_>,
    work: impl FnOnce(OnEvent<'_>) -> Result<usize>,
) -> Result<usize> {
    const TICKS_PER_RUN: f64 = 1000.0;
    let total = sweep.pending_runs();
    tell(&format!("{total} runs to do, {} already done", sweep.done_before));
    let style = ProgressStyle::with_template("{wide_bar} {msg}, {eta} left")
        .expect("the template is valid");
    let bar = output::unless_redirected(ProgressBar::new(total as u64 * TICKS_PER_RUN as u64))
        .with_style(style)
        .with_message(format!("0/{total} runs"));
    let (started, counts) = (std::time::Instant::now(), Mutex::new((0.0, 0)));
    let failed = work(&|event| {
        let Ok(mut counts) = counts.lock() else { return };
        let (advanced, finished) = &mut *counts;
        match event {
            SweepEvent::Advanced(runs) => *advanced += runs,
            SweepEvent::Finished { run, failure } => {
                *finished += 1;
                bar.set_message(format!("{finished}/{total} runs"));
                let left_s =
                    started.elapsed().as_secs_f64() * (total as f64 / *advanced - 1.0).max(0.0);
                match failure {
                    Some(cause) => {
                        bar.suspend(|| tell(&format!("[{finished}/{total}] {run} failed: {cause}")))
                    }
                    None if bar.is_hidden() => {
                        tell(&format!("[{finished}/{total}] {run}; about {left_s:.0} s left"))
                    }
                    None => {}
                }
            }
        }
        output::notify(Notice::Progress(&bar.message(), Some(*advanced / total as f64)));
        bar.set_position((*advanced * TICKS_PER_RUN) as u64);
    });
    bar.finish_and_clear();
    failed
}

/// The arguments with which another process does this sweep, but for `--shard`.
fn words_for_job(arguments: &Arguments, jobs: usize, sumo: Option<&Path>) -> Result<Vec<OsString>> {
    let mut words: Vec<OsString> =
        vec!["sweep".into(), std::path::absolute(&arguments.study)?.into()];
    let mut flag = |name: &str, value: &dyn AsRef<std::ffi::OsStr>| {
        words.extend([name.into(), value.as_ref().to_owned()])
    };
    flag("--out", &std::path::absolute(&arguments.out)?);
    flag("--jobs", &jobs.to_string());
    arguments.seeds.iter().for_each(|seeds| flag("--seeds", &seeds.to_string()));
    arguments.set.iter().for_each(|assignment| flag("--set", assignment));
    arguments.vary.iter().for_each(|values| flag("--vary", values));
    arguments.target.iter().for_each(|share| flag("--target", &share.to_string()));
    sumo.iter().for_each(|path| flag("--sumo", path));
    words.extend(arguments.force.then(|| "--force".into()));
    Ok(words)
}

fn submit(
    sweep: &Sweep<'_>,
    arguments: &Arguments,
    options: &SbatchOptions,
    sumo: Option<PathBuf>,
) -> Result<()> {
    let cores_per_task = arguments.jobs.or(options.cores_per_task).map_or(1, usize::from);
    let out = std::path::absolute(&arguments.out)?;
    let words = words_for_job(arguments, cores_per_task, sumo.as_deref())?;
    sweep.write_plan()?;
    let tasks = arguments.tasks.map_or(MOST_TASKS, usize::from).min(sweep.batches_in_plan());
    let submission =
        Submission { out: &out, sweep_arguments: words, tasks, cores_per_task, options };
    let (array, merge) = study::submit(&submission)?;
    if arguments.json {
        return print(&format!(
            "{:#}\n",
            json!({ "status": "submitted", "array_job": array, "merge_job": merge })
        ));
    }
    print(&format!(
        "Submitted job {array} with {tasks} tasks, and job {merge} to merge them into {}\n",
        out.display()
    ))
}

/// Writes a sweep's tables from the runs in `out`, and shows them.
pub(super) fn merge(out: &Path, as_json: bool) -> Result<()> {
    let merged = study::merge(out)?;
    crate::report::write_study_report(out)?;
    let failures = &merged.manifest.failures;
    tell_some("warning", &merged.manifest.warnings);
    match as_json {
        true => print(&format!("{:#}\n", to_json(&merged)))?,
        false => {
            let (table, findings) = (comparison(&merged), findings(&merged.manifest.thresholds));
            print(&format!("{table}\n{findings}{}", output::where_results_are(out)))?
        }
    }
    tell_some("failed", failures);
    ensure!(
        failures.is_empty(),
        "the results are incomplete: {} runs or points failed or are missing",
        failures.len()
    );
    output::check_expectations(&merged.manifest.expectations)?;
    merged.manifest.target.map_or(Ok(()), |share| check_target(share, &merged.manifest.thresholds))
}

fn findings(thresholds: &[Threshold]) -> String {
    let mut lines: Vec<_> =
        thresholds.iter().take(MOST_LINES_SHOWN).map(|it| format!("{it}\n")).collect();
    if thresholds.len() > MOST_LINES_SHOWN {
        lines.push(format!("study.json has {} more.\n", thresholds.len() - MOST_LINES_SHOWN));
    }
    lines.concat() + if lines.is_empty() { "" } else { "\n" }
}

fn check_target(share: f64, thresholds: &[Threshold]) -> Result<()> {
    let is_met = |it: &Threshold| {
        Expectation { protocol: None, ..it.expected.clone() } == Expectation::on_time(share)
            && it.course != Course::Never
    };
    let unmet = || output::Unmet("no point of the sweep reaches the target".into()).into();
    if thresholds.iter().any(is_met) { Ok(()) } else { Err(unmet()) }
}

pub(super) fn tell_some(kind: &str, lines: &[String]) {
    lines.iter().take(MOST_LINES_SHOWN).for_each(|line| tell(&format!("{kind}: {line}")));
    if lines.len() > MOST_LINES_SHOWN {
        tell(&format!("{kind}: and {} more", lines.len() - MOST_LINES_SHOWN));
    }
}

fn comparison(Merged { manifest, series, .. }: &Merged) -> String {
    let columns = [
        ("delivered %", "delivery_ratio", 100.0),
        ("on time %", "on_time_ratio", 100.0),
        ("reachable %", "reachable_ratio", 100.0),
        ("median delay ms", "delay_median_ms", 1.0),
        ("within m", "beacon_within_m", 1.0),
        ("beacons heard %", "beacon_heard_ratio", 100.0),
        ("never sent %", "beacon_dropped_ratio", 100.0),
        ("p95 gap ms", "beacon_gap_p95_ms", 1.0),
        ("mean age ms", "beacon_age_mean_ms", 1.0),
        ("90% range m", "beacon_range_90_m", 1.0),
        ("time saved s", "time_saved_mean_s", 1.0),
    ];
    let columns: Vec<_> = columns
        .iter()
        .filter(|column| series.iter().any(|one| one.estimate(column.1).count > 0))
        .collect();
    let headings = ["protocol", "runs"].into_iter().chain(columns.iter().map(|column| column.0));
    let mut rows = vec![manifest.keys.iter().cloned().chain(headings.map(String::from)).collect()];
    for one in series {
        let cells = columns.iter().map(|&&(_, metric, scale)| {
            let estimate = one.estimate(metric);
            let interval =
                estimate.ci95.map_or(String::new(), |half| format!(" ± {:.1}", half * scale));
            estimate.mean.map_or("-".to_owned(), |mean| format!("{:.1}{interval}", mean * scale))
        });
        rows.push(
            one.values
                .iter()
                .cloned()
                .chain([one.protocol.clone(), one.run_count().to_string()])
                .chain(cells)
                .collect(),
        );
    }
    output::aligned(&rows)
}

fn to_json(Merged { manifest, series }: &Merged) -> Value {
    let rows = series.iter().map(|one| {
        let typed = |text: &String| serde_json::from_str(text).unwrap_or_else(|_| json!(text));
        let mut row: Map<_, _> =
            manifest.keys.iter().cloned().zip(one.values.iter().map(typed)).collect();
        row.extend([
            ("protocol".into(), json!(one.protocol)),
            ("runs".into(), json!(one.run_count())),
        ]);
        for metric in Summary::metric_names() {
            let estimate = one.estimate(metric);
            let [mean, ci95] = [estimate.mean, estimate.ci95].map(output::json_number);
            row.extend([(metric.to_owned(), mean), (format!("{metric}_ci95"), ci95)]);
        }
        row
    });
    json!({
        "status": manifest.status,
        "results": rows.collect::<Vec<_>>(),
        "expectations": manifest.expectations,
        "thresholds": manifest.thresholds,
        "failures": manifest.failures,
        "warnings": manifest.warnings,
    })
}
