//! What the Python package needs beyond the public interface. It may change in any release.

use super::{arguments::Arguments, output};
use crate::base::{NodeId, interrupt};
use crate::scenario::Registry;
use clap::Parser;
use std::ffi::OsString;

pub use super::output::{Listener, Notice};
pub use crate::base::program::Program;
pub use crate::routing::script::{Checked, Description, Fault, Script, Session};

/// Why a command failed.
pub struct Failure {
    /// As [`main`](super::main) would give it.
    pub exit_code: u8,
    /// What would follow "error:".
    pub message: String,
}

/// As [`main`](super::main), with `words` in place of the process's arguments.
pub fn main(words: &[OsString], registry: &Registry) -> u8 {
    super::main_with(words, registry)
}

/// Runs a command for `listener` in place of the terminal, and leaves signals to the caller.
/// Only one may run at a time.
pub fn call(words: &[OsString], registry: &Registry, listener: Listener) -> Result<(), Failure> {
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(error) if error.use_stderr() => {
            return Err(Failure { exit_code: 2, message: super::cause_of(&error) });
        }
        Err(help) => {
            listener(Notice::Printed(&help.to_string()));
            return Ok(());
        }
    };
    output::redirect(Some(listener));
    let outcome = super::dispatch(arguments, registry);
    output::redirect(None);
    outcome.map_err(|error| Failure {
        exit_code: super::exit_code_of(&error),
        message: format!("{error:#}"),
    })
}

/// Asks the command under way to stop, as Ctrl-C does, or takes that back for the next one.
pub fn set_interrupted(is_interrupted: bool) {
    interrupt::set(is_interrupted);
}

/// Whether the command has been asked to stop.
pub fn is_interrupted() -> bool {
    interrupt::check().is_err()
}

/// The inverse of [`NodeId::index`]. The caller sees to it that the node exists.
pub fn node_id(index: u32) -> NodeId {
    NodeId(index)
}
