//! The program itself, which is an executable unless Python has loaded it.

use anyhow::{Context, Result};
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;

static EMBEDDED: OnceLock<Program> = OnceLock::new();

/// How roadcast is installed.
#[derive(Clone)]
pub struct Program {
    /// The words that start its command line.
    pub command: Vec<OsString>,
    /// The files that hold its code.
    pub files: Vec<PathBuf>,
    /// The home of the SUMO that came with it.
    pub sumo: Option<PathBuf>,
}

impl Program {
    /// Says that this is what runs, and not the process's executable. The first call holds.
    pub fn declare(self) {
        EMBEDDED.get_or_init(|| self);
    }

    pub(crate) fn current() -> Result<Self> {
        if let Some(program) = EMBEDDED.get() {
            return Ok(program.clone());
        }
        let file = std::env::current_exe().context("cannot find the program's own file")?;
        Ok(Self { command: vec![file.clone().into()], files: vec![file], sumo: None })
    }
}
