mod fcd;
mod highway;
mod logs;
mod models;
mod ns2;
mod recording;
mod roster;
mod sumo_output;

use super::{Mobility, Snapshot, Trace, TraceOptions};
use crate::base::{Bounds, Vec2};
use crate::input::tests::file_with;
use crate::map::{Frame, Projection};

fn take(mut source: Box<dyn Mobility>, most: usize) -> anyhow::Result<Vec<Snapshot>> {
    std::iter::from_fn(|| source.next_snapshot().transpose()).take(most).collect()
}

fn replay_with(trace: impl AsRef<[u8]>, options: TraceOptions) -> anyhow::Result<Vec<Snapshot>> {
    let file = file_with(trace);
    take(Trace::open(file.path(), options)?.play()?, usize::MAX)
}

fn replay(trace: impl AsRef<[u8]>) -> anyhow::Result<Vec<Snapshot>> {
    replay_with(trace, TraceOptions::default())
}

/// The warnings of a trace, as one text.
fn warnings_with(trace: impl AsRef<[u8]>, options: TraceOptions) -> String {
    Trace::open(file_with(trace).path(), options).unwrap().warnings.join("\n")
}

/// A map of 1 km², whose corner is 9° east on the equator: 500 km east in UTM's zone 32.
fn on_map() -> TraceOptions {
    let projection = Projection::new("+proj=utm +zone=32 +ellps=WGS84", Vec2::new(-500_000.0, 0.0));
    let bounds = Bounds { min: Vec2::ZERO, max: Vec2::new(1000.0, 1000.0) };
    TraceOptions { frame: Some(Frame { projection, bounds }), ..TraceOptions::default() }
}

fn names(snapshots: &[Snapshot]) -> Vec<&str> {
    snapshots.iter().flat_map(|step| &step.newcomers).map(|info| info.name.as_str()).collect()
}
