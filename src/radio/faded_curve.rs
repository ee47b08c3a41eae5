//! The frame error rate of 802.11p on a fading channel, as in the model that Sepulcre et al. publish
//! with "Analytical Models of the Performance of IEEE 802.11p Vehicle to Vehicle Communications".

use super::path_loss::to_db;

/// At an Eb/N0 of 5, 10, … dB, and linear between. It does not depend on the frame's length.
const ERROR_RATES: [f64; 7] = [1.0, 0.4, 0.015, 0.004, 0.003, 0.002, 0.001];
const STEP_DB: f64 = 5.0;
const BANDWIDTH_KHZ: f64 = 10_000.0;

fn gain_db(bitrate_kbps: u32) -> f64 {
    to_db(BANDWIDTH_KHZ / f64::from(bitrate_kbps))
}

/// −ln of the chance that a frame is intact.
pub(super) fn hazard(sinr: f64, bitrate_kbps: u32) -> f64 {
    let last = ERROR_RATES.len() - 1;
    let steps = ((to_db(sinr) + gain_db(bitrate_kbps)) / STEP_DB - 1.0).clamp(0.0, last as f64);
    let (below, above) = (ERROR_RATES[steps as usize], ERROR_RATES[last.min(steps as usize + 1)]);
    -libm::log(1.0 - below - (above - below) * steps.fract())
}

/// The SINR at which half of the frames arrive.
pub(super) fn even_chance_db(bitrate_kbps: u32) -> f64 {
    STEP_DB * (1.0 + 0.5 / (ERROR_RATES[0] - ERROR_RATES[1])) - gain_db(bitrate_kbps)
}
