//! The scenario's `[mmr]` table.

use crate::base::SettingError;
use crate::routing::Settings;
use crate::routing::shared::advertiser;
use serde::{Deserialize, Serialize};

#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::routing) struct MmrSettings {
    /// T: a node within this distance of a vertex is near it.
    pub threshold: f64,
    pub ria_interval: f64,
    /// A new vertex triggers an RIA, no sooner than `trigger_interval` after the last.
    pub triggered: bool,
    pub trigger_interval: f64,
    /// RIA intervals of silence after which a neighbour or a route is forgotten.
    pub timeout_intervals: f64,
    /// The cap on LET and VET, which are infinite for standing vehicles.
    pub max_lifetime: f64,
    /// Work out VET from the node's real course, in place of Algorithm 2.
    pub exact_vet: bool,
    /// Scale lifetimes by S = 1 − α.
    pub error_scaling: bool,
    pub max_hops: u8,
    /// For how long a node refuses paths that may be echoes of its own.
    pub hold_down: f64,
    pub max_swaps: u8,
    /// Forget a neighbour that does not acknowledge, and route its packets again.
    pub mac_feedback: bool,
    /// Packets that may wait for a route to their vertex.
    pub buffer: usize,
    pub buffer_timeout: f64,
    pub mtu: u32,
}

impl Default for MmrSettings {
    fn default() -> Self {
        Self {
            threshold: 125.0,
            ria_interval: 1.0,
            triggered: true,
            trigger_interval: 0.5,
            timeout_intervals: 4.5,
            max_lifetime: 60.0,
            exact_vet: false,
            error_scaling: true,
            max_hops: 32,
            hold_down: 3.0,
            max_swaps: 1,
            mac_feedback: true,
            buffer: 64,
            buffer_timeout: 1.0,
            mtu: 1500,
        }
    }
}

impl Settings for MmrSettings {
    fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("threshold", self.threshold, 1.0..=10_000.0)?;
        SettingError::check_range("ria_interval", self.ria_interval, 0.01..=100.0)?;
        SettingError::check_range("trigger_interval", self.trigger_interval, 0.01..=100.0)?;
        SettingError::check_range("timeout_intervals", self.timeout_intervals, 1.5..=1000.0)?;
        // Two bytes hold a PET of up to 655 s.
        SettingError::check_range("max_lifetime", self.max_lifetime, 1.0..=600.0)?;
        SettingError::check_range("max_hops", self.max_hops, 1..=254)?;
        SettingError::check_range("hold_down", self.hold_down, 0.0..=600.0)?;
        SettingError::check_range("max_swaps", self.max_swaps, 0..=100)?;
        SettingError::check_range("buffer", self.buffer, 1..=100_000)?;
        SettingError::check_range("buffer_timeout", self.buffer_timeout, 0.0..=1000.0)?;
        advertiser::check_mtu(self.mtu)
    }
}
