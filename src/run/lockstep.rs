//! Runs in which packets change driving: each protocol steps in lock with a SUMO of its own.
//!
//! The network needs the snapshot at the end of a step before it can run that step, so what it
//! commands during one step acts in the next: never before the packet that caused it.

use super::drive::{Runner, Task, Threads};
use super::traffic::Traffic;
use crate::base::Time;
use crate::output::sample::{TrafficSample, TrafficSampler};
use crate::output::{Driven, Measured};
use crate::sumo::Launch;
use anyhow::Result;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;

/// What all protocols' SUMOs have in common.
pub(super) struct Lockstep<'a> {
    pub launch: &'a Launch,
    /// The traffic without communication.
    pub baseline: &'a Driven,
    pub threads: Threads,
}

/// One protocol's run on its own traffic.
pub(super) struct Outcome {
    pub measured: Measured,
    pub traffic: Driven,
    /// If there is to be a report.
    pub sample: Option<TrafficSample>,
}

impl Lockstep<'_> {
    /// `on_step` gets the length of every step.
    pub fn run(&self, tasks: &[Task<'_>], on_step: &mut dyn FnMut(Time)) -> Result<Vec<Outcome>> {
        let mut results = Vec::new();
        let at_once = if self.threads == Threads::Single { 1 } else { tasks.len() };
        for group in tasks.chunks(at_once) {
            results.extend(self.run_together(group, on_step)?);
        }
        Ok(results)
    }

    fn run_together(
        &self,
        tasks: &[Task<'_>],
        on_step: &mut dyn FnMut(Time),
    ) -> Result<Vec<Outcome>> {
        let (sender, steps) = mpsc::channel();
        let has_failed = &AtomicBool::new(false);
        std::thread::scope(|scope| {
            let spawn = |task| {
                let sender = sender.clone();
                scope.spawn(move || {
                    let mut goes_on =
                        |length| sender.send(length).is_ok() && !has_failed.load(Ordering::Relaxed);
                    let outcome = self.run_one(task, &mut goes_on);
                    has_failed.fetch_or(outcome.is_err(), Ordering::Relaxed);
                    outcome
                })
            };
            let threads: Vec<_> = tasks.iter().map(spawn).collect();
            drop(sender);
            steps.into_iter().for_each(on_step);
            let ended: Vec<_> = tasks.iter().zip(threads).map(Task::join).collect();
            ended.into_iter().filter_map(Result::transpose).collect()
        })
    }

    /// `None` if it gave up because another task failed.
    fn run_one(
        &self,
        task: &Task<'_>,
        goes_on: &mut dyn FnMut(Time) -> bool,
    ) -> Result<Option<Outcome>> {
        let launch = self.launch.clone().writing_to(&task.folder);
        let mut traffic = Traffic::again(launch, task.setup, &self.baseline.steered.travellers)?;
        let mut runner = Runner::start(task, traffic.steps.origin(), self.threads)?;
        let mut sampler =
            task.setup.scenario.output.report.then(|| TrafficSampler::new(&task.setup.nodes));
        while let Some(step) = traffic.steps.next_step()? {
            runner.advance(&step, &Default::default())?;
            sampler.iter_mut().for_each(|sampler| sampler.observe(&step));
            traffic.steps.queue(runner.simulation.take_commands());
            if !goes_on(step.end - step.start) {
                return Ok(None);
            }
        }
        let sample = sampler.map(TrafficSampler::finish);
        Ok(Some(Outcome { measured: runner.finish()?, traffic: traffic.finish()?, sample }))
    }
}
