//! Runs another program to its end.

use super::{interrupt, os};
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Command, Output};
use std::time::Duration;

/// Like [`Command::output`], but an interrupt kills the child and is returned as the error.
pub(crate) fn run_to_end(command: &mut Command) -> Result<Output> {
    let program = command.get_program().display().to_string();
    let capture = || tempfile::tempfile().context("cannot create a temporary file");
    let (stdout, stderr) = (capture()?, capture()?);
    command.stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let (mut child, _group) =
        os::spawn(command).with_context(|| format!("cannot start {program}"))?;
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
