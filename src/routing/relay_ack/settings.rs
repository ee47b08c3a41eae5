//! The scenario's `[relay-ack]` table, and the equations that use it.

use crate::base::SettingError;
use crate::routing::Settings;
use serde::{Deserialize, Serialize};

/// `docs/protocols/relay-ack.md` derives the defaults.
#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::routing) struct RelayAckSettings {
    pub cw_min: u32,
    pub cw_low: u32,
    pub cw_high: u32,
    /// The paper's retransmission threshold.
    pub retransmissions: u8,
    /// A forwarder acknowledges its relay. The destination's ACK is sent in any case.
    pub acknowledge: bool,
    pub recovery: bool,
    /// Receivers that offer no progress contend too, as they always do in recovery.
    pub backward: bool,
    /// For how long a node remembers its part in a packet's journey.
    pub memory: f64,
}

impl Default for RelayAckSettings {
    fn default() -> Self {
        Self {
            cw_min: 31,
            cw_low: 830,
            cw_high: 2517,
            retransmissions: 2,
            acknowledge: true,
            recovery: true,
            backward: true,
            memory: 60.0,
        }
    }
}

impl Settings for RelayAckSettings {
    fn check(&self) -> Result<(), SettingError> {
        // The header has two bytes for the window.
        let widest = u32::from(u16::MAX);
        SettingError::check_range("cw_min", self.cw_min, 1..=widest)?;
        SettingError::check_range("cw_low", self.cw_low, 1..=widest)?;
        SettingError::check_range("cw_high", self.cw_high, self.cw_low..=widest)?;
        SettingError::check_range("retransmissions", self.retransmissions, 1..=100)?;
        SettingError::check_range("memory", self.memory, 5.0..=3600.0)
    }
}

impl RelayAckSettings {
    /// Eqs. 1 and 2. `random` is uniform from 0 to 1.
    pub fn backoff_slots(&self, progress_m: f64, range_m: f64, cw_max: u32, random: f64) -> u32 {
        // Fading carries some frames beyond the range.
        let priority = (0.5 - progress_m / (2.0 * range_m)).clamp(0.0, 1.0);
        let slots = (priority * f64::from(cw_max)).round() as u32;
        slots.saturating_sub((random * f64::from(self.cw_min)) as u32)
    }

    /// Eq. 3, after a broadcast that was relayed.
    pub fn narrowed(&self, cw_max: u32) -> u32 {
        (cw_max / 2).max(self.cw_low)
    }

    /// Eq. 3, after one that was not.
    pub fn widened(&self, cw_max: u32) -> u32 {
        (cw_max * 2).min(self.cw_high)
    }
}
