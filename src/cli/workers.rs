//! A sweep's jobs as processes, for scripts: threads would take turns at one interpreter.
//!
//! Each worker is this program on a shard. It writes its events to a file, and stops when that
//! file is gone.

use crate::base::{interrupt, os, program::Program};
use crate::study::{Shard, SweepEvent};
use anyhow::{Context, Result, ensure};
use std::ffi::OsString;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::Child;
use tempfile::NamedTempFile;

pub(super) type OnEvent<'a> = &'a (dyn Fn(SweepEvent<'_>) + Sync);

/// A line of a worker's file.
#[derive(serde::Deserialize, serde::Serialize)]
enum Line {
    Advanced(f64),
    Finished { run: String, failure: Option<String> },
    Ended { error: Option<String> },
}

struct Worker {
    child: Child,
    _group: os::Group,
    events: BufReader<NamedTempFile>,
    /// The start of a line that is still being written.
    partial: Vec<u8>,
    ending: Option<Result<(), String>>,
    failed_runs: usize,
}

/// Does `shard` of the sweep that `words` describe, and gives the number of runs that failed.
pub(super) fn execute(
    words: &[OsString],
    shard: Shard,
    jobs: usize,
    on_event: OnEvent<'_>,
) -> Result<usize> {
    let part = |job| Shard { index: shard.index + job * shard.count, count: shard.count * jobs };
    let mut workers =
        (0..jobs).map(|job| Worker::start(words, part(job))).collect::<Result<Vec<_>>>()?;
    let mut failed_runs = 0;
    while !workers.is_empty() {
        std::thread::sleep(interrupt::POLL_INTERVAL);
        for index in (0..workers.len()).rev() {
            let status = workers[index].child.try_wait()?;
            interrupt::check()?;
            workers[index].pass_on(on_event)?;
            let Some(status) = status else { continue };
            let mut worker = workers.swap_remove(index);
            let ending = worker.ending.take();
            let ending = ending.with_context(|| format!("a job of the sweep died ({status})"))?;
            ending.map_err(anyhow::Error::msg)?;
            ensure!(status.success(), "a job of the sweep failed ({status})");
            failed_runs += worker.failed_runs;
        }
    }
    Ok(failed_runs)
}

impl Worker {
    fn start(words: &[OsString], Shard { index, count }: Shard) -> Result<Self> {
        let events = NamedTempFile::new().context("cannot create a temporary file")?;
        let program = Program::current()?.command;
        let mut command = os::tethered(&program[0]);
        command.args(&program[1..]).args(words);
        command.arg(format!("--shard={index}/{count}")).arg("--worker").arg(events.path());
        let (child, _group) = os::spawn(&mut command).context("cannot start a job of the sweep")?;
        let events = BufReader::new(events);
        Ok(Self { child, _group, events, partial: Vec::new(), ending: None, failed_runs: 0 })
    }

    fn pass_on(&mut self, on_event: OnEvent<'_>) -> Result<()> {
        while self.events.read_until(b'\n', &mut self.partial)? > 0 && self.partial.ends_with(b"\n")
        {
            match serde_json::from_slice(&std::mem::take(&mut self.partial))? {
                Line::Advanced(runs) => on_event(SweepEvent::Advanced(runs)),
                Line::Finished { run, failure } => {
                    self.failed_runs += usize::from(failure.is_some());
                    on_event(SweepEvent::Finished { run: &run, failure: failure.as_deref() });
                }
                Line::Ended { error } => self.ending = Some(error.map_or(Ok(()), Err)),
            }
        }
        Ok(())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(self.events.get_ref().path());
        let _ = self.child.wait();
    }
}

/// The worker's side. The parent reports the error that `work` may end in.
pub(super) fn serve(events: &Path, work: impl FnOnce(OnEvent<'_>) -> Result<()>) -> Result<()> {
    /// Finer steps would make the file grow with the simulated time.
    const LEAST_ADVANCE: f64 = 0.02;
    let file = File::options().append(true).open(events)?;
    let write = |line: Line| (&file).write_all(format!("{}\n", serde_json::json!(line)).as_bytes());
    let watched = events.to_owned();
    std::thread::spawn(move || {
        while watched.exists() {
            std::thread::sleep(interrupt::POLL_INTERVAL);
        }
        interrupt::set(true);
    });
    let untold = std::sync::Mutex::new(0.0);
    // A failed write shows again below.
    let outcome = work(&|event| match (event, untold.lock()) {
        (SweepEvent::Advanced(runs), Ok(mut untold)) => {
            *untold += runs;
            if f64::abs(*untold) >= LEAST_ADVANCE {
                let _ = write(Line::Advanced(std::mem::take(&mut *untold)));
            }
        }
        (SweepEvent::Advanced(_), Err(_)) => {}
        (SweepEvent::Finished { run, failure }, _) => {
            let _ = write(Line::Finished { run: run.into(), failure: failure.map(Into::into) });
        }
    });
    Ok(write(Line::Ended { error: outcome.err().map(|error| format!("{error:#}")) })?)
}
