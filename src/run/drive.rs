//! Feeds one stream of traffic to several simulations.

use super::Setup;
use crate::base::Time;
use crate::engine::{Parts, Scouting, Simulation};
use crate::mobility::{Step, Steps};
use crate::output::places::CoverageCounter;
use crate::output::{Measured, TraceWriter};
use crate::radio::{Blueprint, SharedLinks};
use crate::routing::{Configured, script::Session};
use anyhow::{Result, anyhow};
use std::sync::{Arc, OnceLock, mpsc};
use std::{path::PathBuf, thread::ScopedJoinHandle};

/// How far the traffic may run ahead of the slowest simulation.
const STEPS_AHEAD: usize = 8;

/// For each radio. The events seldom keep up with more.
const MOST_SCOUTS: usize = 4;

/// Results are the same either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Threads {
    /// Each simulation has a thread, beside the one that reads the traffic, those that work
    /// out its links ahead, and one that reviews its beacons.
    #[default]
    OnePerProtocol,
    /// Everything runs on the caller's thread, for callers that run several of these at once.
    Single,
}

/// One protocol in one scenario.
pub(super) struct Task<'a> {
    pub setup: &'a Setup,
    pub radio: &'a Blueprint,
    pub protocol: &'a Configured,
    pub folder: PathBuf,
    /// Those of its scripts, once it has started.
    pub sessions: OnceLock<Vec<Arc<dyn Session>>>,
}

impl Task<'_> {
    /// Only for a run that has gone well, so that no script keeps what it learnt in half of one.
    pub fn finish_scripts(&self, warnings: &mut Vec<String>) -> Result<()> {
        for session in self.sessions.get().into_iter().flatten() {
            let mut new = session.finish().map_err(|fault| fault.explain(&[]))?;
            // An application has a session under each protocol.
            new.retain(|warning| !warnings.contains(warning));
            warnings.extend(new);
        }
        Ok(())
    }

    pub fn join<T>((task, thread): (&Self, ScopedJoinHandle<'_, Result<T>>)) -> Result<T> {
        thread
            .join()
            .map_err(|_| anyhow!("the simulation of {} crashed", task.protocol.entry.name))?
    }
}

pub(super) struct Runner {
    pub simulation: Simulation,
    writer: TraceWriter,
}

impl Runner {
    pub fn start(task: &Task<'_>, origin: Time, threads: Threads) -> Result<Self> {
        let Setup { scenario, nodes, streets, .. } = task.setup;
        let (protocol, deadline) = (task.protocol.entry.name, Time::from_secs(scenario.deadline));
        let places = CoverageCounter::new(protocol, streets.clone(), nodes, deadline);
        let writer = TraceWriter::create(&task.folder, &scenario.output, origin, deadline, places)?;
        let parts = Parts { has_helpers: threads != Threads::Single, ..task.setup.parts() };
        let simulation = Simulation::new(parts, task.radio, (task.protocol.start)());
        task.sessions.get_or_init(|| simulation.sessions());
        Ok(Self { simulation, writer })
    }

    pub fn advance(&mut self, step: &Step, links: &SharedLinks) -> Result<()> {
        let writer = &mut self.writer;
        self.simulation.advance(step, links, &mut |records, names| {
            crate::base::interrupt::check()?;
            writer.write(records, names)
        })
    }

    pub fn finish(self) -> Result<Measured> {
        self.writer.finish(self.simulation.finish())
    }
}

type OnStep<'a> = &'a mut dyn FnMut(&Step) -> Result<()>;

/// Runs the tasks to the end of the traffic, and gives what each measured.
pub(super) fn drive(
    steps: &mut Steps,
    tasks: &[Task<'_>],
    threads: Threads,
    on_step: OnStep<'_>,
) -> Result<Vec<Measured>> {
    match threads {
        Threads::Single => on_this_thread(steps, tasks, on_step),
        Threads::OnePerProtocol => on_own_threads(steps, tasks, on_step),
    }
}

fn on_this_thread(
    steps: &mut Steps,
    tasks: &[Task<'_>],
    on_step: OnStep<'_>,
) -> Result<Vec<Measured>> {
    let mut runners = tasks
        .iter()
        .map(|task| Runner::start(task, steps.origin(), Threads::Single))
        .collect::<Result<Vec<_>>>()?;
    while let Some(step) = steps.next_step()? {
        let links = SharedLinks::default();
        runners.iter_mut().try_for_each(|runner| runner.advance(&step, &links))?;
        on_step(&step)?;
    }
    runners.into_iter().map(Runner::finish).collect()
}

fn on_own_threads(
    steps: &mut Steps,
    tasks: &[Task<'_>],
    on_step: OnStep<'_>,
) -> Result<Vec<Measured>> {
    let origin = steps.origin();
    std::thread::scope(|scope| {
        let spawn = |task| {
            let (sender, receiver) = mpsc::sync_channel::<Arc<(Step, SharedLinks)>>(STEPS_AHEAD);
            let thread = scope.spawn(move || {
                let mut runner = Runner::start(task, origin, Threads::OnePerProtocol)?;
                receiver.into_iter().try_for_each(|step| runner.advance(&step.0, &step.1))?;
                runner.finish()
            });
            (sender, thread)
        };
        let (mut senders, threads): (Vec<_>, Vec<_>) = tasks.iter().map(spawn).unzip();
        for mut scouting in scouts(tasks) {
            let (sender, receiver) = mpsc::sync_channel::<Arc<(Step, SharedLinks)>>(STEPS_AHEAD);
            senders.push(sender);
            // What stops a scout stops the simulations too, and they report it.
            scope.spawn(move || {
                receiver.into_iter().try_for_each(|step| scouting.advance(&step.0, &step.1))
            });
        }
        let fed = feed(steps, senders, on_step);
        let measured: Vec<_> = tasks.iter().zip(threads).map(Task::join).collect();
        fed?;
        measured.into_iter().collect()
    })
}

fn scouts(tasks: &[Task<'_>]) -> Vec<Scouting> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let count = if cores > 1 { cores.min(MOST_SCOUTS) } else { 0 };
    let radios = tasks.chunk_by(|one, other| std::ptr::eq(one.radio, other.radio));
    let scout = |Task { setup, radio, .. }: &Task<'_>| {
        Some(Scouting::new(radio.scout(setup.scenario.seed)?, &setup.nodes))
    };
    radios.flat_map(|same| std::iter::repeat_n(&same[0], count)).filter_map(scout).collect()
}

/// Stops early if a simulation does; that one's thread has the reason.
fn feed(
    steps: &mut Steps,
    senders: Vec<mpsc::SyncSender<Arc<(Step, SharedLinks)>>>,
    on_step: OnStep<'_>,
) -> Result<()> {
    while let Some(step) = steps.next_step()? {
        let step = Arc::new((step, SharedLinks::default()));
        if senders.iter().any(|sender| sender.send(step.clone()).is_err()) {
            break;
        }
        on_step(&step.0)?;
    }
    Ok(())
}
