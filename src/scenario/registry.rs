//! The protocols and applications that a program offers, by name.

use super::scripts::{PROTOCOLS, check_name};
use crate::app::{Application, ApplicationEntry};
use crate::routing::script::{Script, Session};
use crate::routing::{Entry, Protocol};
use std::path::Path;

/// Gives the protocols and applications in a file, or says why it cannot.
type Loader = std::sync::Arc<dyn Fn(&Path) -> Result<Registry, String> + Send + Sync>;

/// The protocols and applications that scenarios and the command line can name.
#[derive(Clone)]
pub struct Registry {
    entries: Vec<Entry>,
    applications: Vec<ApplicationEntry>,
    loader: Option<Loader>,
}

impl Registry {
    /// The protocols that come with roadcast.
    pub fn builtin() -> Self {
        Self { entries: Entry::builtin(), applications: Vec::new(), loader: None }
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

    /// The names that the scenario's list `key` can hold.
    pub(super) fn names_in(&self, key: &str) -> Vec<&'static str> {
        match key {
            PROTOCOLS => self.entries.iter().map(|entry| entry.name).collect(),
            _ => self.applications.iter().map(|entry| entry.name).collect(),
        }
    }

    /// The error continues the sentence "… lists FILE, ".
    pub(super) fn load(&self, file: &Path) -> Result<Self, String> {
        let load = self.loader.as_ref().ok_or(
            "but this roadcast was built without Python. Install the Python package (`pip install .` \
             in roadcast's source, or its wheel), and use the `roadcast` command that comes with it",
        )?;
        load(file).map_err(|cause| format!("which cannot be loaded:\n{cause}"))
    }

    /// Adds all of `other`, in place of whatever has the same name.
    pub(super) fn extend(&mut self, other: Self) {
        self.entries.retain(|entry| !other.has(entry.name));
        self.applications.retain(|entry| !other.has(entry.name));
        self.entries.extend(other.entries);
        self.applications.extend(other.applications);
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &'static str> {
        let applications = self.applications.iter().map(|entry| entry.name);
        self.entries.iter().map(|entry| entry.name).chain(applications)
    }

    fn has(&self, name: &str) -> bool {
        self.names().any(|known| known == name)
    }

    fn check_is_free(&self, name: &str) -> Result<(), String> {
        check_name(name)?;
        if self.has(name) { Err(format!("two classes have the NAME {name:?}")) } else { Ok(()) }
    }
}

/// For the Python package, as is [`crate::cli::embed`].
#[doc(hidden)]
impl Registry {
    pub fn empty() -> Self {
        Self { entries: Vec::new(), applications: Vec::new(), loader: None }
    }

    pub fn set_loader(&mut self, loader: Loader) {
        self.loader = Some(loader);
    }

    pub fn add_script<P: Protocol<Settings: Session>>(
        &mut self,
        script: impl Script<Session = P::Settings>,
    ) -> Result<(), String> {
        self.check_is_free(script.description().name)?;
        self.entries.push(Entry::scripted::<P>(script));
        Ok(())
    }

    pub fn add_application_script<A: Application<Settings: Session>>(
        &mut self,
        script: impl Script<Session = A::Settings>,
    ) -> Result<(), String> {
        self.check_is_free(script.description().name)?;
        self.applications.push(ApplicationEntry::scripted::<A>(script));
        Ok(())
    }
}
