mod fcd;
mod models;
mod ns2;
mod recording;
mod roster;
mod sumo_output;

use super::{Mobility, Snapshot, TraceOptions, open_trace};
use crate::input::tests::file_with;

fn take(mut source: Box<dyn Mobility>, most: usize) -> anyhow::Result<Vec<Snapshot>> {
    std::iter::from_fn(|| source.next_snapshot().transpose()).take(most).collect()
}

fn replay_with(trace: impl AsRef<[u8]>, options: TraceOptions) -> anyhow::Result<Vec<Snapshot>> {
    let file = file_with(trace);
    take(open_trace(file.path(), options)?, usize::MAX)
}

fn replay(trace: impl AsRef<[u8]>) -> anyhow::Result<Vec<Snapshot>> {
    replay_with(trace, TraceOptions::default())
}

fn names(snapshots: &[Snapshot]) -> Vec<&str> {
    snapshots.iter().flat_map(|step| &step.newcomers).map(|info| info.name.as_str()).collect()
}
