//! Does the runs that a sweep's folder lacks.

use super::plan::{Plan, Run};
use super::store::{Bench, State, Store};
use crate::base::bad_input;
use crate::run::{self, Job, Options, Progress, Threads};
use anyhow::Result;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Part `index` of `count`, counted from 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        let valid = numbers.filter(|(index, count)| index < count);
        valid
            .map(|(index, count)| Self { index, count })
            .ok_or("expected I/N with I from 0 to N - 1, as in 0/3")
    }
}

pub(crate) enum SweepEvent<'a> {
    /// This much more of the work is done, counted in runs.
    Advanced(f64),
    Finished {
        run: &'a str,
        failure: Option<&'a str>,
    },
}

/// The part of a plan that one process is to do.
pub(crate) struct Sweep<'a> {
    plan: &'a Plan,
    store: Store<'a>,
    options: Options,
    /// The batches of this shard, without the runs that are done.
    pending: Vec<Vec<Run>>,
    pub done_before: usize,
}

impl<'a> Sweep<'a> {
    /// Writes nothing. Outdated runs are an error, unless `options.force` lets them be redone.
    pub fn new(
        plan: &'a Plan,
        out: &'a Path,
        shard: Option<Shard>,
        options: Options,
    ) -> Result<Self> {
        let store = Store { root: out, index: &plan.index };
        store.check_is_ours()?;
        let mut sweep = Self { plan, store, options, pending: Vec::new(), done_before: 0 };
        let Shard { index, count } = shard.unwrap_or(Shard::WHOLE);
        for batch in plan.batches.iter().skip(index).step_by(count) {
            let mut missing = Vec::new();
            for &run in batch {
                match store.state(run) {
                    State::Done => sweep.done_before += 1,
                    State::Outdated(what) if !sweep.options.force => {
                        return Err(bad_input!(
                            "{what} has changed since {} was made; choose another --out, or pass --force to redo the runs that are out of date",
                            store.results(run).display()
                        ));
                    }
                    _ => missing.push(run),
                }
            }
            sweep.pending.extend((!missing.is_empty()).then_some(missing));
        }
        Ok(sweep)
    }

    pub fn pending_runs(&self) -> usize {
        self.pending.iter().map(Vec::len).sum()
    }

    /// The most jobs that all get work.
    pub fn pending_batches(&self) -> usize {
        self.pending.len()
    }

    /// How many streams of traffic the whole plan has: the most shards that all get work.
    pub fn batches_in_plan(&self) -> usize {
        self.plan.batches.len()
    }

    /// The points that cannot run, each with the reason.
    pub fn refusals(&self) -> Vec<String> {
        self.plan.index.refusals()
    }

    /// A line for each stream of traffic that is still needed, with the runs that it feeds.
    pub fn list(&self) -> Vec<String> {
        let describe = |&run: &Run| {
            format!(
                "{} ({})",
                self.plan.index.describe(run),
                self.plan.scenario(run).1.protocols.join(", ")
            )
        };
        self.pending
            .iter()
            .map(|batch| batch.iter().map(describe).collect::<Vec<_>>().join("\n  + "))
            .collect()
    }

    /// Opens the map and the traffic of every point, and gives those that fail, with the reason.
    pub fn check_points(&self) -> Result<Vec<String>> {
        let mut problems = self.refusals();
        for (point, entry) in self.plan.index.points.iter().enumerate() {
            let Some(&seed) = entry.seeds.first() else { continue };
            let (draft, scenario) = self.plan.scenario(Run { point, seed });
            if let Err(error) = run::check(&scenario, &self.options) {
                crate::base::interrupt::check()?;
                problems.push(format!(
                    "{}: {:#}",
                    self.plan.index.describe_point(point),
                    draft.explain(error)
                ));
            }
        }
        Ok(problems)
    }

    pub fn write_plan(&self) -> Result<()> {
        self.store.begin(!self.pending.is_empty())
    }

    /// Uses `jobs` cores, and gives the number of runs that failed.
    pub fn execute(
        &self,
        jobs: usize,
        on_event: &(dyn Fn(SweepEvent<'_>) + Sync),
    ) -> Result<usize> {
        self.write_plan()?;
        crate::base::os::raise_open_file_limit();
        let threads =
            if self.pending.len() < jobs { Threads::OnePerProtocol } else { Threads::Single };
        let options =
            Options { threads, force: false, has_private_folders: true, ..self.options.clone() };
        let (queue, failed) = (Mutex::new(self.pending.iter()), AtomicUsize::new(0));
        let work = || -> Result<()> {
            while let Some(batch) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                failed.fetch_add(self.execute_batch(batch, &options, on_event)?, Ordering::Relaxed);
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let workers: Vec<_> =
                (0..jobs.min(self.pending.len())).map(|_| scope.spawn(work)).collect();
            workers.into_iter().try_for_each(|worker| {
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })?;
        Ok(failed.into_inner())
    }

    /// A run's failure is stored and counted. An error means that the sweep cannot go on.
    fn execute_batch(
        &self,
        batch: &[Run],
        options: &Options,
        on_event: &dyn Fn(SweepEvent<'_>),
    ) -> Result<usize> {
        crate::base::interrupt::check()?;
        let benches: Vec<_> = batch.iter().map(|&run| self.store.bench(run)).collect();
        let job = |(&run, bench): (&Run, &Bench)| Job {
            scenario: self.plan.scenario(run).1,
            out: bench.out(),
        };
        let jobs: Vec<_> = batch.iter().zip(&benches).map(job).collect();
        let mut shown = 0.0;
        let mut advance_to = |share: f64| {
            on_event(SweepEvent::Advanced(
                (share - std::mem::replace(&mut shown, share)) * batch.len() as f64,
            ));
        };
        let mut on_progress = |progress| {
            if let Progress::Simulating { done, total: Some(total) } = progress {
                advance_to(done.secs() / total.secs());
            }
        };
        let is_done_elsewhere = || batch.iter().all(|&run| self.store.state(run) == State::Done);
        // A fault in one protocol, perhaps a user's own, should cost its run and not the sweep.
        let attempt = std::panic::AssertUnwindSafe(|| match is_done_elsewhere() {
            true => Ok(()),
            false => run::execute(&jobs, options, &mut on_progress).map(drop),
        });
        let outcome = std::panic::catch_unwind(attempt)
            .unwrap_or_else(|_| Err(anyhow::anyhow!("the simulation crashed")));
        if outcome.is_err() {
            crate::base::interrupt::check()?;
        }
        let outcome =
            outcome.or_else(|error| if is_done_elsewhere() { Ok(()) } else { Err(error) });
        if outcome.is_err() && batch.len() > 1 {
            // One run may have brought down the others, so each gets a try of its own.
            advance_to(0.0);
            drop(benches);
            return batch.chunks(1).map(|run| self.execute_batch(run, options, on_event)).sum();
        }
        advance_to(1.0);
        let failure = outcome
            .err()
            .map(|error| format!("{:#}", self.plan.scenario(batch[0]).0.explain(error)));
        for (&run, bench) in batch.iter().zip(&benches) {
            match &failure {
                _ if self.store.state(run) == State::Done => {}
                None => self.store.keep(run, bench)?,
                Some(cause) => self.store.keep_failure(run, bench, cause)?,
            }
            on_event(SweepEvent::Finished {
                run: &self.plan.index.describe(run),
                failure: failure.as_deref(),
            });
        }
        Ok(usize::from(failure.is_some()))
    }
}
