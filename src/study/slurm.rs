//! Submits a sweep to Slurm: a job array of shards, and a job after it that merges them.

use crate::base::files::write_whole;
use anyhow::{Context, Result, bail};
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

pub(crate) struct Submission<'a> {
    pub out: &'a Path,
    /// The arguments that make the program do this sweep, without `--shard`.
    pub sweep_arguments: Vec<OsString>,
    pub tasks: usize,
    pub cores_per_task: usize,
    pub sbatch_options: &'a [OsString],
}

/// Gives the ids of the array and of the merge job.
pub(crate) fn submit(submission: &Submission<'_>) -> Result<(String, String)> {
    let Submission { out, sweep_arguments, tasks, cores_per_task, .. } = submission;
    // The command comes in as the script's arguments, so that no shell ever parses a user's text.
    let shard = format!("#!/bin/sh\nexec \"$@\" --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"\n");
    let array = [format!("--array=0-{}", tasks - 1), format!("--cpus-per-task={cores_per_task}")];
    let array_id = sbatch(submission, ("shard", "%a"), &shard, &array, sweep_arguments)?;
    let after = [format!("--dependency=afterany:{array_id}")];
    let merge_id = sbatch(
        submission,
        ("merge", "%j"),
        "#!/bin/sh\nexec \"$@\"\n",
        &after,
        &["report".into(), out.into()],
    )
    .with_context(|| {
        format!(
            "the runs are job {array_id}; when it ends, run `roadcast report {}`",
            out.display()
        )
    })?;
    Ok((array_id, merge_id))
}

fn sbatch(
    submission: &Submission<'_>,
    (name, log_pattern): (&str, &str),
    script: &str,
    required_options: &[String],
    arguments: &[OsString],
) -> Result<String> {
    let folder = std::path::absolute(submission.out)?.join("slurm");
    let script_path = folder.join(format!("{name}.sh"));
    write_whole(&script_path, script.as_bytes())?;
    let logs = folder.to_string_lossy().replace('%', "%%");
    let mut command = Command::new("sbatch");
    // Of two options, sbatch takes the later.
    command.args([
        "--parsable".into(),
        format!("--job-name=roadcast-{name}"),
        format!("--output={logs}/{name}-{log_pattern}.log"),
    ]);
    command.args(submission.sbatch_options).args(required_options);
    command.arg(script_path).arg(std::env::current_exe()?).args(arguments);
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
