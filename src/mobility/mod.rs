//! Traffic as a stream of snapshots: from a live SUMO, a trace or a synthetic model.

mod centre;
mod live;
mod model;
mod recorder;
mod reservoir;
mod roster;
mod settings;
mod sizes;
mod snapshot;
mod statistics;
mod steering;
mod steps;
#[cfg(test)]
mod tests;
mod trace;

pub(crate) use centre::central_position;
pub(crate) use live::{LiveSource, LiveSumo};
pub(crate) use model::{
    HighwayOptions, ModelOptions, Spacing, highway, highway_map, random_roads, random_waypoint,
};
pub(crate) use recorder::Recording;
pub(crate) use roster::Roster;
pub(crate) use settings::{MobilitySettings, Model, Source};
pub(crate) use snapshot::{Mobility, Snapshot, VehicleInfo, VehicleState};
pub(crate) use statistics::TrafficStatistics;
pub use steering::Incident;
pub(crate) use steering::{
    Action, Command, Crash, IncidentSettings, LONGEST_OVERTIME_S, Steered, Steering,
};
pub(crate) use steps::{NoTraffic, Step, Steps};
pub(crate) use trace::{Trace, TraceOptions};
