//! Turns Ctrl-C and SIGTERM into an error, so that a run ends in good order.

use super::os;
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
    os::on_request_to_stop(|| SIGNALLED.swap(true, Ordering::Relaxed));
}

/// Does what a signal does, or undoes it.
pub(crate) fn set(is_signalled: bool) {
    SIGNALLED.store(is_signalled, Ordering::Relaxed);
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
