//! Lends a borrow to Python for the length of one call.
//!
//! Python may keep a handle for ever and pass it to any thread. It leads to the borrow only on the
//! simulation's thread, and only while its own node is being called.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use std::any::TypeId;
use std::cell::Cell;

#[derive(Clone, Copy)]
struct Loan {
    handle: (TypeId, *const ()),
    lent: *mut (),
}

thread_local! {
    static LOAN: Cell<Option<Loan>> = const { Cell::new(None) };
}

/// Puts an earlier loan back, also after a panic.
struct Restore(Option<Loan>);

impl Drop for Restore {
    fn drop(&mut self) {
        LOAN.set(self.0);
    }
}

/// What a node has while it is called.
pub struct Call<'borrow, C, H> {
    pub context: &'borrow mut C,
    pub holdings: &'borrow mut H,
}

pub trait Handle: Sized + 'static {
    type Context<'world>;
    type Holdings;

    fn lend<R>(
        &self,
        mut lent: Call<'_, Self::Context<'_>, Self::Holdings>,
        call: impl FnOnce() -> R,
    ) -> R {
        let loan = Loan { handle: identity(self), lent: (&raw mut lent).cast() };
        let _restore = Restore(LOAN.replace(Some(loan)));
        call()
    }

    fn with<R>(
        &self,
        work: impl FnOnce(&mut Call<'_, Self::Context<'_>, Self::Holdings>) -> R,
    ) -> PyResult<R> {
        let taken = Restore(LOAN.take());
        let Some(loan) = taken.0.filter(|loan| loan.handle == identity(self)) else {
            return Err(PyRuntimeError::new_err(
                "a context works only while its own node is being called, and not within `withdraw`",
            ));
        };
        // SAFETY: `lend` stored this pointer for a handle of this type and on this thread, and has
        // not returned. The loan is out of `LOAN` meanwhile, so this is the only reference. `work`
        // takes any lifetimes, so it can keep nothing.
        Ok(work(unsafe { &mut *loan.lent.cast() }))
    }
}

fn identity<H: Handle>(handle: &H) -> (TypeId, *const ()) {
    (TypeId::of::<H>(), std::ptr::from_ref(handle).cast())
}
