//! Section IV of the paper: how likely candidates are to collide, and the window that follows.

use libm::{acos, cos, pow, sin};
use std::f64::consts::PI;

const INTEGRATION_STEPS: u32 = 4000;

/// Eq. 5: the probability density, per slot, of one candidate's backoff counter.
///
/// It is zero outside the window.
pub fn backoff_density(backoff_slots: f64, cw_max: u32) -> f64 {
    let window = f64::from(cw_max);
    if backoff_slots <= 0.0 || backoff_slots >= window {
        return 0.0;
    }
    8.0 / (PI * window * window) * (backoff_slots * (window - backoff_slots)).sqrt()
}

/// Eq. 6: the probability density, per slot, of the smallest counter among `candidates`.
pub fn first_backoff_density(backoff_slots: f64, cw_max: u32, candidates: u32) -> f64 {
    let density = backoff_density(backoff_slots, cw_max);
    if density == 0.0 || candidates == 0 {
        return 0.0;
    }
    // The integral of Eq. 5 from here up is the area of a circular segment.
    let angle = acos(1.0 - 2.0 * backoff_slots / f64::from(cw_max));
    let later = (1.0 - (angle - sin(angle) * cos(angle)) / PI).max(0.0);
    f64::from(candidates) * density * pow(later, f64::from(candidates - 1))
}

/// Eq. 7: the probability that a second candidate starts while the first sends its frame, which
/// lasts `frame_slots`. It is zero for fewer than two candidates.
///
/// The equation supposes that candidates cannot sense each other, and that the later counters are
/// uniform over the rest of the window.
pub fn collision_probability(cw_max: u32, candidates: u32, frame_slots: u32) -> f64 {
    if candidates < 2 {
        return 0.0;
    }
    if frame_slots >= cw_max {
        return 1.0;
    }
    let window = f64::from(cw_max);
    // The midpoint rule over the angle around the sender, in which Eq. 5 has no steep ends.
    let step = PI / f64::from(INTEGRATION_STEPS);
    let slice = |index| {
        let angle = (f64::from(index) + 0.5) * step;
        let (first, width) = (window * (1.0 - cos(angle)) / 2.0, window * sin(angle) / 2.0 * step);
        // Zero in the last `frame_slots` of the window, which gives the equation's second term.
        let one_is_clear = (1.0 - f64::from(frame_slots) / (window - first)).max(0.0);
        let collision = 1.0 - pow(one_is_clear, f64::from(candidates - 1));
        collision * first_backoff_density(first, cw_max, candidates) * width
    };
    (0..INTEGRATION_STEPS).map(slice).sum::<f64>().min(1.0)
}

/// Section IV-B: the probability that nobody relays, because one pair of candidates after another
/// collides. It is one without a candidate, and zero with a single one.
///
/// The paper gives no formula. This is [`collision_probability`] to the power of half the
/// candidates, not rounded to whole pairs. As in the paper, the window for a 5% target then shrinks
/// steadily up to nine candidates and grows beyond.
pub fn forwarding_failure_probability(cw_max: u32, candidates: u32, frame_slots: u32) -> f64 {
    pow(collision_probability(cw_max, candidates, frame_slots), f64::from(candidates) / 2.0)
}

/// The paper's choice of CW_max: the smallest whose [`forwarding_failure_probability`] is at most
/// `failure_target`, or `None` if no window achieves that.
pub fn smallest_cw_max(candidates: u32, frame_slots: u32, failure_target: f64) -> Option<u32> {
    let suffices =
        |cw_max| forwarding_failure_probability(cw_max, candidates, frame_slots) <= failure_target;
    let (mut too_small, mut enough) = (0, Some(u32::MAX).filter(|&widest| suffices(widest))?);
    while enough - too_small > 1 {
        let middle = too_small.midpoint(enough);
        if suffices(middle) { enough = middle } else { too_small = middle }
    }
    Some(enough)
}
