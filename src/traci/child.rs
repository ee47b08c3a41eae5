//! Child processes that do not outlive us.

use crate::interrupt;
use anyhow::{Context, Result};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Command, Output, Stdio};
use std::time::Duration;

/// A command whose process is killed when the *thread* that spawns it ends, however it ends.
pub(super) fn tethered(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.stdin(Stdio::null());
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::process::{CommandExt, parent_id};
        let parent = std::process::id();
        let tether = move || {
            // SAFETY: this `prctl` takes no pointers.
            if unsafe { libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong) } != 0 {
                return Err(std::io::Error::last_os_error());
            }
            // A parent that died before the call above sends no signal.
            if parent_id() == parent {
                Ok(())
            } else {
                Err(std::io::Error::from_raw_os_error(libc::ESRCH))
            }
        };
        // SAFETY: the closure makes only async-signal-safe calls and does not allocate.
        unsafe { command.pre_exec(tether) };
    }
    command
}

/// Like [`Command::output`], but an interrupt kills the child and is returned as the error.
pub(crate) fn run_to_end(command: &mut Command) -> Result<Output> {
    let program = command.get_program().display().to_string();
    let capture = || tempfile::tempfile().context("cannot create a temporary file");
    let (stdout, stderr) = (capture()?, capture()?);
    let mut child = (command.stdout(stdout.try_clone()?).stderr(stderr.try_clone()?).spawn())
        .with_context(|| format!("cannot start {program}"))?;
    let mut pause = Duration::from_millis(1);
    let status = loop {
        let status = child.try_wait()?;
        if let Err(interrupted) = interrupt::check() {
            child.kill()?;
            child.wait()?;
            return Err(interrupted);
        }
        if let Some(status) = status {
            break status;
        }
        std::thread::sleep(pause);
        pause = pause.mul_f32(1.2).min(interrupt::POLL_INTERVAL);
    };
    Ok(Output { status, stdout: contents(stdout)?, stderr: contents(stderr)? })
}

fn contents(mut file: File) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
