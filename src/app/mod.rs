//! What nodes want to send: flows between two of them, and one-hop beacons.

mod beacons;
mod cam;
mod flows;
mod settings;

pub(crate) use beacons::{BeaconStatistics, Beacons};
pub(crate) use flows::Flows;
pub(crate) use settings::{BeaconSettings, FlowSettings, NEAREST_RSU, RANDOM};
