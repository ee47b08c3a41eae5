//! The command line.

mod arguments;
#[doc(hidden)]
pub mod embed;
mod export;
mod fit;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod import;
mod links;
mod machine;
mod output;
mod place;
mod report;
mod run;
mod sweep;
mod workers;

use crate::base::error::is_bad_input;
use crate::run::Options;
use crate::scenario::Registry;
use arguments::{Arguments, Command};
use clap::Parser;
use std::{ffi::OsString, path::PathBuf, process::ExitCode};

/// Runs the `roadcast` command line with the protocols in `registry`.
///
/// The exit code is 0 when done, 2 for bad input, 3 for an expectation that is not met, and 1 for any other failure.
pub fn main(registry: &Registry) -> ExitCode {
    main_with(&std::env::args_os().collect::<Vec<_>>(), registry).into()
}

fn main_with(words: &[OsString], registry: &Registry) -> u8 {
    let arguments = Arguments::try_parse_from(words).unwrap_or_else(|error| {
        if error.use_stderr() {
            output::print_failure_if_json(words, &cause_of(&error), 2);
        }
        error.exit()
    });
    crate::base::interrupt::install();
    let Err(error) = dispatch(arguments, registry) else { return 0 };
    output::tell(&format!("error: {error:#}"));
    let code = exit_code_of(&error);
    output::print_failure_if_json(words, &format!("{error:#}"), code);
    code
}

/// Without the hints on usage.
fn cause_of(error: &clap::Error) -> String {
    let text = error.to_string();
    text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ").to_owned()
}

fn exit_code_of(error: &anyhow::Error) -> u8 {
    if error.is::<output::Unmet>() {
        3
    } else if is_bad_input(error) {
        2
    } else {
        1
    }
}

fn dispatch(Arguments { command, sumo }: Arguments, registry: &Registry) -> anyhow::Result<()> {
    match command {
        Command::Demo(arguments) => run::demo(arguments, sumo, registry),
        Command::Run(arguments) => run::run(arguments, sumo, registry),
        Command::Import(arguments) => import::import(&arguments, sumo.as_deref()),
        Command::Sweep(arguments) => sweep::sweep(&arguments, sumo, registry),
        Command::Report { dir, json } => report::report(&dir, json),
        Command::Export { dir } => export::export(&dir),
        Command::Init { file } => run::init(&file),
        Command::Fit(arguments) => fit::fit(&arguments),
        Command::Links(arguments) => links::links(&arguments, sumo, registry),
        Command::Place(arguments) => place::place(&arguments, sumo, registry),
        Command::Protocols => output::list_protocols(registry),
        Command::Setup { if_missing } => machine::setup(if_missing, sumo.as_deref()),
        Command::Doctor => machine::doctor(sumo.as_deref()),
        Command::Completions { shell } => machine::completions(shell),
    }
}

fn run_options(sumo: Option<PathBuf>, force: bool) -> Options {
    Options { sumo, force, reporter: Some(crate::report::write_run_report), ..Options::default() }
}
