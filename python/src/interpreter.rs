//! Enters Python from the simulation's threads, in a way that Ctrl-C can break.

use pyo3::prelude::*;
use std::ffi::c_ulong;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Python's ids of the threads within [`enter`], once for each level.
static ENTERED: Mutex<Vec<c_ulong>> = Mutex::new(Vec::new());

fn this_thread() -> c_ulong {
    // SAFETY: it has no preconditions.
    unsafe { pyo3::ffi::PyThread_get_thread_ident() }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn enter<R>(work: impl FnOnce(Python<'_>) -> R) -> R {
    struct Entered(c_ulong);
    impl Drop for Entered {
        fn drop(&mut self) {
            let mut entered = lock(&ENTERED);
            let place = entered.iter().position(|&thread| thread == self.0);
            place.map(|place| entered.swap_remove(place));
        }
    }
    Python::attach(|py| {
        let entered = Entered(this_thread());
        lock(&ENTERED).push(entered.0);
        work(py)
    })
}

/// Raises `KeyboardInterrupt` in every script, which may be in an endless loop.
pub fn interrupt_scripts(_attached: Python<'_>) {
    for &thread in lock(&ENTERED).iter() {
        // SAFETY: this thread is attached, and the exception's type lives as long as Python.
        unsafe {
            pyo3::ffi::PyThreadState_SetAsyncExc(thread as _, pyo3::ffi::PyExc_KeyboardInterrupt)
        };
    }
}

#[pyfunction]
pub fn is_in_script() -> bool {
    lock(&ENTERED).contains(&this_thread())
}

/// The traceback, without roadcast's own frames.
pub fn explain(py: Python<'_>, error: PyErr) -> String {
    let brief = error.to_string();
    let scripts = py.import("roadcast._scripts");
    let text =
        scripts.and_then(|it| it.call_method1("explain", (error.into_value(py),))?.extract());
    text.unwrap_or(brief)
}
