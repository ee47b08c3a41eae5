//! Turns Ctrl-C and SIGTERM into an error, so that a run ends in good order.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// The longest that a wait should go without calling [`check`].
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(50);

static SIGNALLED: AtomicBool = AtomicBool::new(false);

/// The user asked the program to stop.
#[derive(Debug, thiserror::Error)]
#[error("interrupted")]
pub(crate) struct Interrupted;

/// Makes the first SIGINT or SIGTERM fail [`check`], and the second end the process at once.
pub(crate) fn install() {
    extern "C" fn on_signal(_: libc::c_int) {
        if SIGNALLED.swap(true, Ordering::Relaxed) {
            // SAFETY: `_exit` is async-signal-safe.
            unsafe { libc::_exit(1) }
        }
    }
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler touches only an atomic.
        unsafe { libc::signal(signal, on_signal as *const () as libc::sighandler_t) };
    }
    // A limit on file size should fail the write, with a message, and not end the process.
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Fails once a signal has arrived. Cheap enough to call on every step.
pub(crate) fn check() -> anyhow::Result<()> {
    if SIGNALLED.load(Ordering::Relaxed) { Err(Interrupted.into()) } else { Ok(()) }
}

/// Awaits `work`, but drops it and fails when a signal arrives.
pub(crate) async fn unless_signalled<T>(work: impl Future<Output = T>) -> anyhow::Result<T> {
    let mut work = std::pin::pin!(work);
    loop {
        check()?;
        if let Ok(done) = tokio::time::timeout(POLL_INTERVAL, &mut work).await {
            return Ok(done);
        }
    }
}
