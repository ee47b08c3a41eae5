//! Work on two cores.

/// Does `other` on a thread of its own while this one does `own`.
pub(crate) fn side_by_side<A, B: Send>(
    own: impl FnOnce() -> A,
    other: impl FnOnce() -> B + Send,
) -> (A, B) {
    std::thread::scope(|scope| {
        let thread = scope.spawn(other);
        (own(), thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
