//! Traffic as a stream of snapshots: from a live SUMO, a trace or a synthetic model.

mod roster;
mod snapshot;

pub(crate) use roster::Roster;
pub(crate) use snapshot::{Mobility, Snapshot, VehicleInfo, VehicleState};
