//! The settings that the three protocols have in common.

use super::measurement::Link;
use crate::base::SettingError;

/// The engine's part of a protocol's table.
#[derive(Clone, Copy)]
pub(in crate::routing) struct Forwarding {
    pub beacon_interval: f64,
    /// The share of the interval by which a gap may differ from it.
    pub beacon_jitter: f64,
    /// Intervals of silence after which a neighbour is forgotten.
    pub timeout_intervals: f64,
    /// Intervals over which missed beacons and MAC losses are counted.
    pub history_intervals: u32,
    /// The beacons that a new neighbour sent before the first that was heard count as missed.
    pub distrust_newcomers: bool,
    /// ABE scales the share of missed beacons by the packet's size.
    pub scale_collisions: bool,
    pub progress_only: bool,
    /// Progress must also beat the distance that the last holder credited this one with.
    pub credit_distance: bool,
    /// Pass over a neighbour that is believed to be beyond the nominal range.
    pub range_filter: bool,
    pub building_filter: bool,
    /// Shun a neighbour that does not acknowledge, and route its packets again.
    pub mac_feedback: bool,
    pub carry_time: f64,
    pub carry_packets: usize,
}

impl Forwarding {
    pub fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("beacon_interval", self.beacon_interval, 0.01..=1000.0)?;
        SettingError::check_range("beacon_jitter", self.beacon_jitter, 0.0..=0.5)?;
        SettingError::check_range("timeout_intervals", self.timeout_intervals, 1.0..=1000.0)?;
        let histories = 1..=Link::LONGEST_HISTORY;
        SettingError::check_range("history_intervals", self.history_intervals, histories)?;
        SettingError::check_range("carry_time", self.carry_time, 0.0..=3600.0)?;
        SettingError::check_range("carry_packets", self.carry_packets, 1..=100_000)
    }
}

/// Defines a protocol's table: the keys of [`Forwarding`], then its own. serde's `flatten` would
/// lose the place of a fault and the suggestion for a misspelt key.
macro_rules! settings_table {
    ($name:ident, building_filter = $filter:literal, $own:tt) => {
        settings_table!(@define $name, {
            beacon_interval: f64 = 1.0,
            beacon_jitter: f64 = 0.5,
            timeout_intervals: f64 = 3.0,
            history_intervals: u32 = 10,
            distrust_newcomers: bool = true,
            scale_collisions: bool = true,
            progress_only: bool = true,
            credit_distance: bool = true,
            range_filter: bool = true,
            building_filter: bool = $filter,
            mac_feedback: bool = true,
            carry_time: f64 = 5.0,
            carry_packets: usize = 64,
        }, $own);
    };
    (
        @define $name:ident,
        { $($shared:ident: $shared_type:ty = $shared_default:expr,)* },
        { $($own:ident: $own_type:ty = $own_default:expr,)* }
    ) => {
        #[derive(Debug, serde::Deserialize, serde::Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub(in crate::routing) struct $name {
            $($shared: $shared_type,)*
            $($own: $own_type,)*
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($shared: $shared_default,)* $($own: $own_default,)* }
            }
        }

        impl $name {
            fn forwarding(&self) -> Forwarding {
                Forwarding { $($shared: self.$shared,)* }
            }
        }
    };
}
pub(super) use settings_table;
