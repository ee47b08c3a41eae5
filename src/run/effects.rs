//! Completes a run that has incidents or reactions, once the shared traffic has ended.

use super::drive::Task;
use super::folder::ResultFolder;
use super::lockstep::{Lockstep, Outcome};
use super::{Options, Progress, Threads};
use crate::base::Time;
use crate::output::{Driven, Measured};
use crate::sumo::Launch;
use anyhow::{Context, Result};

/// Shows the streams of traffic that a run takes as one.
pub(super) fn progress(done: Time, total: Option<Time>, tasks: &[Task<'_>]) -> Progress {
    let own = tasks.iter().filter(|task| task.setup.scenario.closes_loop()).count();
    Progress::Simulating { done: done / (1 + own as i64), total }
}

/// Adds the effects to tasks that shared `traffic`.
pub(super) fn without_reactions(
    tasks: &[Task<'_>],
    measured: &mut [Measured],
    traffic: &Driven,
) -> Result<()> {
    for (task, measured) in tasks.iter().zip(measured) {
        let doubts =
            measured.add_effects(task.setup.interventions(), [traffic; 2], &task.folder)?;
        measured.warnings.extend(doubts);
    }
    Ok(())
}

/// Runs tasks with reactions, and compares each one's traffic with `baseline`.
pub(super) fn with_reactions(
    tasks: &[Task<'_>],
    launch: Option<Launch>,
    baseline: &Driven,
    folder: &mut ResultFolder,
    options: &Options,
    on_progress: &mut dyn FnMut(Progress),
) -> Result<Vec<Measured>> {
    let launch = &launch.context("reactions need a SUMO that roadcast starts")?.gui(options.gui);
    let threads = if options.gui { Threads::Single } else { options.threads };
    let length = baseline.statistics.total.elapsed;
    let mut done = length;
    let results = Lockstep { launch, baseline, threads }.run(tasks, &mut |step| {
        done += step;
        on_progress(progress(done, Some(length), tasks));
    })?;
    let complete = |(outcome, task): (Outcome, &Task<'_>)| {
        let Outcome { mut measured, traffic: own, sample } = outcome;
        let mut doubts =
            measured.add_effects(task.setup.interventions(), [&own, baseline], &task.folder)?;
        doubts.extend(own.statistics.gridlock_warning());
        let is_new = |warning: &&String| !baseline.steered.warnings.contains(warning);
        doubts.extend(own.steered.warnings.iter().filter(is_new).cloned());
        let name = task.protocol.entry.name;
        folder.manifest.warnings.extend(doubts.iter().map(|doubt| format!("with {name}, {doubt}")));
        measured.own_traffic = Some(own.statistics);
        if let Some(incidents) = &mut measured.incident_sample {
            incidents.traffic = sample;
        }
        Ok(measured)
    };
    results.into_iter().zip(tasks).map(complete).collect()
}
