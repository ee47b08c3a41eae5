//! Runs a command on a thread of its own, while the caller's thread looks after Ctrl-C.

use crate::interpreter::{self, lock};
use crate::script;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use roadcast::cli::embed::{self, Notice, Program};
use roadcast::routing::Registry;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

const TICK: Duration = Duration::from_millis(100);
/// That of a program's main thread on Linux.
const STACK_BYTES: usize = 8 << 20;

#[derive(Default)]
struct Heard {
    printed: String,
    told: Vec<String>,
    progress: (String, Option<f64>),
}

#[pyfunction]
pub fn declare(command: Vec<OsString>, files: Vec<PathBuf>, sumo: Option<PathBuf>) {
    Program { command, files, sumo }.declare();
}

#[pyfunction]
pub fn main(py: Python<'_>, words: Vec<OsString>, load: Py<PyAny>) -> PyResult<u8> {
    let registry = registry(load);
    watch(py, || embed::main(&words, &registry), || Ok(()))
}

/// Gives the exit code, the error's message, and what would have gone to stdout and stderr.
#[pyfunction]
pub fn call(
    py: Python<'_>,
    words: Vec<OsString>,
    load: Py<PyAny>,
    definitions: Vec<Bound<'_, PyAny>>,
    on_progress: Py<PyAny>,
) -> PyResult<(u8, String, String, Vec<String>)> {
    let mut registry = registry(load);
    for definition in &definitions {
        script::add(&mut registry, definition)?.map_err(PyValueError::new_err)?;
    }
    let heard = Arc::new(Mutex::new(Heard::default()));
    let hearing = heard.clone();
    let listener = Box::new(move |notice: Notice<'_>| match notice {
        Notice::Printed(text) => lock(&hearing).printed += text,
        Notice::Told(line) => lock(&hearing).told.push(line.to_owned()),
        Notice::Progress(what, share) => lock(&hearing).progress = (what.to_owned(), share),
    });
    let on_tick = || {
        let progress = lock(&heard).progress.clone();
        Python::attach(|py| {
            py.check_signals().and_then(|()| on_progress.call1(py, progress).map(drop))
        })
    };
    let failure = watch(py, || embed::call(&words, &registry, listener), on_tick)?.err();
    let (code, message) = failure.map(|it| (it.exit_code, it.message)).unwrap_or_default();
    let Heard { printed, told, .. } = std::mem::take(&mut *lock(&heard));
    Ok((code, message, printed, told))
}

fn registry(load: Py<PyAny>) -> Registry {
    let mut registry = Registry::builtin();
    registry.set_loader(Arc::new(move |file| script::load(&load, file)));
    registry
}

/// If `on_tick` fails, stops the work, waits until it has tidied up, and gives that error.
fn watch<R: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> R + Send,
    on_tick: impl Fn() -> PyResult<()> + Sync,
) -> PyResult<R> {
    embed::set_interrupted(false);
    py.detach(|| {
        std::thread::scope(|scope| {
            let (sender, ended) = mpsc::channel::<()>();
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let thread = thread.spawn_scoped(scope, move || (work(), drop(sender)).0)?;
            let mut ticked = Ok(());
            while ended.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
                ticked = ticked.and_then(|()| on_tick());
                if ticked.is_err() || embed::is_interrupted() {
                    embed::set_interrupted(true);
                    Python::attach(interpreter::interrupt_scripts);
                }
            }
            let outcome = thread.join().map_err(|_| PyRuntimeError::new_err("roadcast crashed"));
            ticked.and_then(|()| on_tick()).and(outcome)
        })
    })
}
