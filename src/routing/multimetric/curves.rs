//! ProMRP's three probabilities, as the protocol uses them and as `roadcast fit` fits them.

use libm::exp;

/// Eq. 1, scaled to reach 1 at `onset_m`.
pub(crate) fn by_distance(distance_m: f64, decay_per_m: f64, onset_m: f64) -> f64 {
    exp(-decay_per_m * (distance_m - onset_m)).min(1.0)
}

/// Eq. 2, scaled to a peak of 1.
pub(crate) fn by_density(density: f64, mean: f64, deviation: f64) -> f64 {
    exp(-0.5 * ((density - mean) / deviation).powi(2))
}

/// Eq. 3, with the sign that makes it rise for a negative `beta1_per_mbps`.
pub(crate) fn by_bandwidth(bandwidth_mbps: f64, beta0: f64, beta1_per_mbps: f64) -> f64 {
    1.0 / (1.0 + exp(beta0 + beta1_per_mbps * bandwidth_mbps))
}
