//! The scenario's `[relay-ack]` table, and the equations that use it.

use crate::base::SettingError;
use crate::routing::shared::settings::settings;

/// The header has two bytes for the window.
const WIDEST: u32 = u16::MAX as u32;

// `docs/protocols/relay-ack.md` derives the defaults.
settings!(RelayAckSettings and Self::check_windows {
    cw_min: u32 = 31, 1..=WIDEST;
    cw_low: u32 = 684, 1..=WIDEST;
    cw_high: u32 = 1548;
    /// The paper's retransmission threshold.
    retransmissions: u8 = 2, 1..=100;
    /// A forwarder acknowledges its relay. The destination's ACK is sent in any case.
    acknowledge: bool = true;
    recovery: bool = true;
    /// Receivers that offer no progress contend too, as they always do in recovery.
    backward: bool = true;
    /// For how long a node remembers its part in a packet's journey.
    memory: f64 = 60.0, 5.0..=3600.0;
});

impl RelayAckSettings {
    fn check_windows(&self) -> Result<(), SettingError> {
        SettingError::check_range("cw_high", self.cw_high, self.cw_low..=WIDEST)
    }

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counter_follows_eqs_1_and_2() {
        let settings = RelayAckSettings { cw_min: 32, ..Default::default() };
        let slots = |progress_m, random| settings.backoff_slots(progress_m, 100.0, 1000, random);
        let by_progress =
            [150.0, 100.0, 50.0, 0.0, -100.0, -150.0].map(|metres| slots(metres, 0.0));
        assert_eq!(by_progress, [0, 0, 250, 500, 1000, 1000]);
        assert_eq!([slots(0.0, 0.5), slots(0.0, 0.999), slots(99.0, 0.5)], [484, 469, 0]);
    }

    #[test]
    fn the_window_follows_eq_3() {
        let settings = RelayAckSettings { cw_low: 100, cw_high: 640, ..Default::default() };
        assert_eq!([640, 160].map(|window| settings.narrowed(window)), [320, 100]);
        assert_eq!([100, 400].map(|window| settings.widened(window)), [200, 640]);
        assert!(RelayAckSettings { cw_high: 99, ..settings }.check_windows().is_err());
    }
}
