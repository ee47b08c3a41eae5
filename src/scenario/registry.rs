//! The protocols and applications that a program offers, by name.

use crate::app::{Application, ApplicationEntry};
use crate::routing::{Entry, Protocol};

/// The protocols and applications that scenarios and the command line can name.
#[derive(Clone)]
pub struct Registry {
    entries: Vec<Entry>,
    applications: Vec<ApplicationEntry>,
}

impl Registry {
    /// The protocols that come with roadcast.
    pub fn builtin() -> Self {
        Self { entries: Entry::builtin(), applications: Vec::new() }
    }

    /// Adds a protocol, in place of any other of the same name.
    #[must_use]
    pub fn with<P: Protocol>(mut self) -> Self {
        self.entries.retain(|entry| !entry.name.eq_ignore_ascii_case(P::NAME));
        self.entries.push(Entry::of::<P>());
        self
    }

    /// Adds an application, in place of any other of the same name. It runs in scenarios that
    /// have its table, whose name must be no protocol's and no other key's.
    #[must_use]
    pub fn with_application<A: Application>(mut self) -> Self {
        self.applications.retain(|entry| !entry.name.eq_ignore_ascii_case(A::NAME));
        self.applications.push(ApplicationEntry::of::<A>());
        self
    }

    pub(crate) fn applications(&self) -> &[ApplicationEntry] {
        &self.applications
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }
}
