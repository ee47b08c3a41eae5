//! The command line.

mod arguments;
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

use crate::base::error::is_bad_input;
use crate::run::Options;
use crate::scenario::Registry;
use arguments::{Arguments, Command};
use clap::Parser;
use std::{path::PathBuf, process::ExitCode};

/// Runs the `roadcast` command line with the protocols in `registry`.
///
/// The exit code is 0 when done, 2 for bad input, 3 for an expectation that is not met, and 1 for any other failure.
pub fn main(registry: &Registry) -> ExitCode {
    let arguments = Arguments::try_parse().unwrap_or_else(|error| {
        if error.use_stderr() {
            let text = error.to_string();
            let cause = text.split("\n\n").next().unwrap_or_default();
            output::print_failure_if_json(cause.trim_start_matches("error: "), 2);
        }
        error.exit()
    });
    crate::base::interrupt::install();
    match dispatch(arguments, registry) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::tell(&format!("error: {error:#}"));
            let is_unmet = error.is::<output::Unmet>();
            let code = if is_unmet {
                3
            } else if is_bad_input(&error) {
                2
            } else {
                1
            };
            output::print_failure_if_json(&format!("{error:#}"), code);
            ExitCode::from(code)
        }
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
