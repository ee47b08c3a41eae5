//! Submits a sweep to Slurm: a job array of shards, and a job after it that merges them.

use crate::base::{bad_input, files::write_whole, program::Program};
use anyhow::{Context, Result, bail};
use std::ffi::{OsStr, OsString};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;

/// What decides how SUMO and Python run, and where maps are cached. Jobs get these whatever
/// `--export` says.
const PASSED_ON: [&str; 5] =
    ["PYTHONPATH", "ROADCAST_CACHE", "XDG_CACHE_HOME", "SUMO_HOME", "LD_LIBRARY_PATH"];
/// The working folder, variables, `--` and the command come in as the script's arguments, so that
/// no shell ever parses a user's text.
const SCRIPT: &str = r#"#!/bin/sh
cd "$1" || exit
shift
while [ "$1" != -- ]; do export "$1"; shift; done
shift
exec "$@""#;

/// The user's options for sbatch, with those apart that bear on ours.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct SbatchOptions {
    /// How many tasks may run at once.
    throttle: Option<NonZeroUsize>,
    pub cores_per_task: Option<NonZeroUsize>,
    /// For the array alone, which the merge waits for anyway.
    dependency: Option<String>,
    others: Vec<OsString>,
}

impl SbatchOptions {
    pub fn new(words: &[OsString], throttle: Option<NonZeroUsize>) -> Result<Self> {
        let mut options = Self::default();
        // sbatch reads this as if it stood before its options.
        if let Some(array) = std::env::var("SBATCH_ARRAY_INX").ok().filter(|it| !it.is_empty()) {
            options.throttle = Some(throttle_in(&array, "SBATCH_ARRAY_INX")?);
        }
        let mut words = words.iter();
        while let Some(word) = words.next() {
            let Some((name, joined)) = word.to_str().and_then(recognise) else {
                options.others.push(word.clone());
                continue;
            };
            let value = joined.or_else(|| words.next()?.to_str());
            let value = value.ok_or_else(|| bad_input!("sbatch's --{name} needs a value"))?;
            match name {
                "array" => options.throttle = Some(throttle_in(value, "sbatch's --array")?),
                "dependency" => options.dependency = Some(value.to_owned()),
                "cpus-per-task" => {
                    let cores =
                        value.parse().map_err(|_| bad_input!("sbatch's --{name} is no count"));
                    options.cores_per_task = Some(cores?);
                }
                _ => {
                    return Err(bad_input!("sbatch's --{name} would replace the sweep; remove it"));
                }
            }
        }
        if throttle.zip(options.throttle).is_some_and(|(ours, theirs)| ours != theirs) {
            return Err(bad_input!("--throttle and sbatch's --array disagree; give one of them"));
        }
        Ok(Self { throttle: throttle.or(options.throttle), ..options })
    }
}

/// The option's full name, and its value if that is in the same word.
fn recognise(word: &str) -> Option<(&'static str, Option<&str>)> {
    // Each with its letter, and the shortest abbreviation that sbatch takes for it.
    let known = [
        ("array", Some("-a"), "--ar"),
        ("cpus-per-task", Some("-c"), "--cpus-per-t"),
        ("dependency", Some("-d"), "--dep"),
        ("wrap", None, "--wr"),
    ];
    let (long, value) = word.split_once('=').map_or((word, None), |(long, it)| (long, Some(it)));
    known.into_iter().find_map(|(name, letter, shortest)| {
        if long.starts_with(shortest) && name.starts_with(&long[2..]) {
            return Some((name, value));
        }
        let joined = word.strip_prefix(letter?)?;
        Some((name, Some(joined).filter(|value| !value.is_empty())))
    })
}

fn throttle_in(array: &str, origin: &str) -> Result<NonZeroUsize> {
    array.strip_prefix('%').and_then(|count| count.parse().ok()).ok_or_else(|| {
        bad_input!(
            "{origin} is {array}, but the sweep numbers its own tasks; \
             --tasks N sets how many there are, and --throttle N how many run at once"
        )
    })
}

pub(crate) struct Submission<'a> {
    pub out: &'a Path,
    /// The arguments that make the program do this sweep, without `--shard`.
    pub sweep_arguments: Vec<OsString>,
    pub tasks: usize,
    pub cores_per_task: usize,
    pub options: &'a SbatchOptions,
}

/// Gives the ids of the array and of the merge job.
pub(crate) fn submit(submission: &Submission<'_>) -> Result<(String, String)> {
    let Submission { out, sweep_arguments, tasks, cores_per_task, options } = submission;
    let shard = format!("{SCRIPT} --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"\n");
    let throttle = options.throttle.map_or(String::new(), |most| format!("%{most}"));
    let cores = options.cores_per_task.map_or(*cores_per_task, usize::from);
    let mut array =
        vec![format!("--array=0-{}{throttle}", tasks - 1), format!("--cpus-per-task={cores}")];
    array.extend(options.dependency.iter().map(|jobs| format!("--dependency={jobs}")));
    let array_id = sbatch(submission, ("shard", "%a"), &shard, &array, sweep_arguments)?;
    let mut after = vec![format!("--dependency=afterany:{array_id}")];
    after.extend(options.cores_per_task.map(|cores| format!("--cpus-per-task={cores}")));
    let merge = ["report".into(), out.into()];
    let merge_id = sbatch(submission, ("merge", "%j"), &format!("{SCRIPT}\n"), &after, &merge)
        .with_context(|| {
            let out = out.display();
            format!("the runs are job {array_id}; when it ends, run `roadcast report {out}`")
        })?;
    Ok((array_id, merge_id))
}

fn sbatch(
    submission: &Submission<'_>,
    (name, log_pattern): (&str, &str),
    script: &str,
    own_options: &[String],
    arguments: &[OsString],
) -> Result<String> {
    let folder = std::path::absolute(submission.out)?.join("slurm");
    let script_path = folder.join(format!("{name}.sh"));
    write_whole(&script_path, script.as_bytes())?;
    let logs = folder.to_string_lossy().replace('%', "%%");
    let mut command = Command::new("sbatch");
    // Of two options, sbatch takes the later, and of an option and its variable the option.
    let defaults = [
        ("SBATCH_JOB_NAME", format!("--job-name=roadcast-{name}")),
        ("SBATCH_OUTPUT", format!("--output={logs}/{name}-{log_pattern}.log")),
    ];
    let defaults = defaults.iter().filter(|(variable, _)| std::env::var_os(variable).is_none());
    command.arg("--parsable").args(defaults.map(|(_, option)| option));
    command.env_remove("SBATCH_ARRAY_INX").args(own_options).args(&submission.options.others);
    let assignment =
        |name: &str| Some([name.into(), std::env::var_os(name)?].join(OsStr::new("=")));
    command.arg(script_path).arg(std::env::current_dir()?);
    command.args(PASSED_ON.into_iter().filter_map(assignment)).arg("--");
    command.args(Program::current()?.command).args(arguments);
    let output = crate::base::child::run_to_end(&mut command)
        .context("cannot run sbatch; --slurm needs a cluster's login node")?;
    // With --wait, sbatch fails when the job does, and the merge is still wanted.
    let printed = String::from_utf8_lossy(&output.stdout);
    let ids = printed.lines().filter_map(|line| line.split(';').next());
    match ids.into_iter().find(|id| id.parse::<u64>().is_ok()) {
        Some(id) => Ok(id.to_owned()),
        None => {
            bail!("sbatch submitted no job: {}", String::from_utf8_lossy(&output.stderr).trim())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(line: &str) -> Result<SbatchOptions> {
        SbatchOptions::new(&line.split(' ').map(OsString::from).collect::<Vec<_>>(), None)
    }

    #[test]
    fn options_that_bear_on_ours_are_found_in_every_spelling() {
        let expected = SbatchOptions {
            throttle: NonZeroUsize::new(5),
            cores_per_task: NonZeroUsize::new(2),
            dependency: Some("afterok:7".into()),
            others: vec!["--account=a".into(), "--cpus-per-gpu=1".into()],
        };
        for line in [
            "--array=%5 --account=a --cpus-per-task=2 --cpus-per-gpu=1 --dependency afterok:7",
            "-a %5 -c2 -dafterok:7 --account=a --cpus-per-gpu=1",
            "--account=a --arr %5 --cpus-per-t 2 --cpus-per-gpu=1 --depend=afterok:7",
        ] {
            assert_eq!(read(line).unwrap(), expected, "{line}");
        }
    }

    #[test]
    fn options_that_cannot_be_honoured_are_refused() {
        for (line, cause) in
            [("-a 0-9%2", "--throttle N"), ("--wrap=ls", "replace"), ("-c", "value")]
        {
            assert!(read(line).unwrap_err().to_string().contains(cause), "{line}");
        }
    }
}
