//! Traffic as a stream of snapshots: from a live SUMO, a trace or a synthetic model.

mod snapshot;

pub(crate) use snapshot::{Mobility, Roster, Snapshot, VehicleInfo, VehicleState};
