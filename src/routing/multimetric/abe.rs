//! Sarr et al.'s available bandwidth estimator: ABE = (1 − K)·(1 − p)·T_s·T_r·C.
//!
//! The idle shares T_s and T_r are the caller's to apply.

use crate::base::Time;
use crate::routing::LinkParameters;

const CW_MAX: u32 = 1023;

/// f(m): how much likelier a frame of m bytes is to collide than a beacon.
pub(super) fn size_factor(bytes: u32) -> f64 {
    // The cubic peaks at 1000 bytes, and soon turns negative beyond.
    let m = f64::from(bytes.min(1000));
    ((-5.65e-9 * m + 11.27e-6) * m - 5.58e-3) * m + 2.19
}

/// A data frame with its ACK.
pub(super) struct Exchange {
    pub link: LinkParameters,
    pub data_airtime: Time,
}

impl Exchange {
    /// (1 − K)·(1 − p)·C, where p is `collision` and K the share of time spent in DIFS and backoff.
    pub fn usable_bps(&self, collision: f64) -> f64 {
        let link = &self.link;
        let waiting_s = link.difs.secs() + link.slot.secs() * mean_backoff(link.cw_min, collision);
        let sending_s = (self.data_airtime + link.ack_exchange).secs();
        sending_s / (waiting_s + sending_s) * (1.0 - collision) * link.bitrate_bps
    }
}

/// In slots: half the window, which doubles with each collision up to its maximum.
fn mean_backoff(window: u32, collision: f64) -> f64 {
    if window >= CW_MAX {
        return f64::from(CW_MAX) / 2.0;
    }
    (1.0 - collision) * f64::from(window) / 2.0
        + collision * mean_backoff(2 * window + 1, collision)
}

#[cfg(test)]
mod tests {
    use super::super::candidates::examples::LINK;
    use super::*;

    #[test]
    fn the_estimate_matches_hand_arithmetic() {
        let exchange = Exchange { link: LINK, data_airtime: Time::from_micros(840) };
        // 58 + 7.5 · 13 = 155.5 µs of waiting beside 936 µs of sending.
        assert!((exchange.usable_bps(0.0) - 6e6 * 936.0 / 1091.5).abs() < 1.0);
        // 7.5/2 + 15.5/4 + 31.5/8 + 63.5/16 + 127.5/32 + 255.5/64 + 511.5/64 = 31.5 slots.
        assert!((exchange.usable_bps(0.5) - 3e6 * 936.0 / 1403.5).abs() < 1.0);
        assert_eq!(exchange.usable_bps(1.0), 0.0);
    }

    #[test]
    fn the_size_factor_follows_the_cubic_up_to_its_peak() {
        for (bytes, expected) in [(100, 1.73905), (1000, 2.23), (2000, 2.23)] {
            assert!((size_factor(bytes) - expected).abs() < 1e-9);
        }
    }
}
