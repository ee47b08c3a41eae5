//! A running SUMO: its log, its last words, and making sure that it ends.

use crate::base::{bad_input, files::cannot_write, os};
use anyhow::{Context, Result, anyhow};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use tokio::sync::oneshot;

const KEPT_LINES: usize = 20;
const MAX_LINE_BYTES: u64 = 2048;
/// How long a SUMO whose socket was dropped gets to complete its output files.
const GRACE: Duration = Duration::from_secs(2);
/// Errors with these words are not the fault of the user's files.
const NOT_THE_INPUT: [&str; 5] =
    ["tcpip::Socket", "No space left", "quota exceeded", "bad_alloc", "open display"];

#[derive(Debug)]
pub(crate) struct Process {
    group: os::Group,
    /// Spawns SUMO and lives exactly as long, because the parent-death signal follows the thread.
    keeper: JoinHandle<()>,
    ending: oneshot::Receiver<Ending>,
    /// Only then does it notice that we have gone, and end by itself.
    pub is_connected: bool,
}

/// How SUMO ended.
#[derive(Debug)]
pub(crate) struct Ending {
    status: io::Result<ExitStatus>,
    last_words: String,
    log_path: PathBuf,
    files_written: Result<()>,
}

impl Process {
    /// Starts `command` with all that it prints going to `log_path`. Once SUMO has ended, `tidy`
    /// rewrites the lines that an error will quote, and puts its files in their place.
    pub fn spawn(
        mut command: Command,
        log_path: &Path,
        tidy: impl FnOnce(&str) -> (String, Result<()>) + Send + 'static,
    ) -> Result<Self> {
        let log_path = log_path.to_owned();
        let log = File::create(&log_path)
            .with_context(|| format!("cannot create {}", log_path.display()))?;
        let program = command.get_program().display().to_string();
        let (output, writer) = io::pipe()?;
        // In a group of its own, SUMO does not get the terminal's Ctrl-C: we end it in good order.
        os::give_own_group(command.stdout(writer.try_clone()?).stderr(writer));
        let (started, start) = std::sync::mpsc::channel();
        let (ended, ending) = oneshot::channel();
        let keeper = std::thread::Builder::new().name("sumo".into()).spawn(move || {
            let spawned = os::spawn(&mut command);
            // It holds the pipe open.
            drop(command);
            let (mut child, group) = match spawned {
                Ok(spawned) => spawned,
                Err(error) => return drop(started.send(Err(error))),
            };
            let _ = started.send(Ok(group));
            let (last_words, log_written) = drain(output, log);
            let status = child.wait();
            let (last_words, files_placed) = tidy(&last_words);
            let files_written =
                files_placed.and(log_written.with_context(|| cannot_write(&log_path)));
            let _ = ended.send(Ending { status, last_words, log_path, files_written });
        })?;
        let group = start.recv()?.with_context(|| format!("cannot start {program}"))?;
        Ok(Self { group, keeper, ending, is_connected: false })
    }

    /// Waits for SUMO to end. May be dropped and called again, but completes only once.
    pub async fn ending(&mut self) -> Result<Ending> {
        (&mut self.ending).await.context("lost track of SUMO's process")
    }

    /// SIGKILL, because SUMO ignores SIGTERM while it waits for its client.
    pub fn kill(&mut self) {
        if !self.keeper.is_finished() {
            self.group.kill();
            self.wait_briefly();
        }
    }

    fn wait_briefly(&self) {
        let start = Instant::now();
        while !self.keeper.is_finished() && start.elapsed() < GRACE {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.is_connected {
            self.wait_briefly();
        }
        self.kill();
    }
}

/// Copies `output` to `log` and returns SUMO's errors, or else its last lines. It reads on after
/// a failed write, since SUMO would block on a full pipe.
fn drain(output: impl Read, mut log: impl Write) -> (String, io::Result<()>) {
    let mut output = BufReader::new(output);
    let (mut kept, mut has_error) = (VecDeque::new(), false);
    let (mut line, mut written) = (Vec::new(), Ok(()));
    while (&mut output).take(MAX_LINE_BYTES).read_until(b'\n', &mut line).is_ok_and(|n| n > 0) {
        written = written.and_then(|()| log.write_all(&line));
        let text = String::from_utf8_lossy(&line).trim_end().to_owned();
        line.clear();
        let is_noise = text.is_empty()
            || text.starts_with("Warning:")
            || text.starts_with("Fontconfig warning:")
            || text.starts_with("Quitting (on")
            || text.contains("Answered with error to command");
        if is_noise {
            continue;
        }
        if !has_error && text.starts_with("Error:") {
            has_error = true;
            kept.clear();
        }
        if kept.len() == KEPT_LINES {
            // The first error is usually the cause, and the last one the reason for quitting.
            kept.remove(if has_error { KEPT_LINES / 2 } else { 0 });
        }
        kept.push_back(text);
    }
    (Vec::from(kept).join("\n  "), written)
}

impl Ending {
    /// For a SUMO that was told to end.
    pub fn into_result(self) -> Result<()> {
        if !self.status.as_ref().is_ok_and(ExitStatus::success) {
            return Err(self.into_error());
        }
        self.files_written
    }

    /// For a SUMO that should still be running.
    pub fn into_error(self) -> anyhow::Error {
        let Self { status, last_words, log_path, .. } = self;
        let status = match status {
            Ok(status) => status,
            Err(error) => return anyhow!("SUMO ended, but its status is unknown: {error}"),
        };
        let log = log_path.display();
        let blames_input = status.code() == Some(1)
            && !last_words.is_empty()
            && !NOT_THE_INPUT.iter().any(|words| last_words.contains(words));
        if blames_input {
            bad_input!("SUMO failed (its log is {log}):\n  {last_words}")
        } else if last_words.is_empty() {
            anyhow!("SUMO ended unexpectedly ({status}; its log is {log})")
        } else {
            anyhow!("SUMO ended unexpectedly ({status}; its log is {log}):\n  {last_words}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_last_error_survive_a_flood_and_a_full_disk() {
        let flood = "Error: again\nWarning: noise\n".repeat(1000);
        let output =
            format!("Loading done.\nError: cause\n{flood}Error: last\nQuitting (on error).\n");
        let (words, written) = drain(output.as_bytes(), &mut [0; 10][..]);
        assert!(words.starts_with("Error: cause\n") && words.ends_with("Error: last"), "{words}");
        assert_eq!(words.lines().count(), KEPT_LINES);
        assert!(written.is_err());
    }
}
