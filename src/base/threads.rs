//! Work on two cores.

use std::{panic::resume_unwind, thread::JoinHandle};

/// Does `other` on a thread of its own while this one does `own`.
pub(crate) fn side_by_side<A, B: Send>(
    own: impl FnOnce() -> A,
    other: impl FnOnce() -> B + Send,
) -> (A, B) {
    std::thread::scope(|scope| {
        let thread = scope.spawn(other);
        (own(), thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}

/// A value that can be worked on by another thread between its uses.
pub(crate) enum Lent<T> {
    Here(T),
    Away(JoinHandle<T>),
}

impl<T: Send + 'static> Lent<T> {
    /// Does `work` on a thread of its own if `in_background`, and else at once.
    pub fn to(mut value: T, work: fn(&mut T), in_background: bool) -> Self {
        if !in_background {
            work(&mut value);
            return Self::Here(value);
        }
        Self::Away(std::thread::spawn(move || {
            work(&mut value);
            value
        }))
    }

    /// Waits for the work to end.
    pub fn take_back(self) -> T {
        match self {
            Self::Here(value) => value,
            Self::Away(thread) => thread.join().unwrap_or_else(|panic| resume_unwind(panic)),
        }
    }
}
