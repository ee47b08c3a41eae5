//! The timer of contention-based forwarding in GeoNetworking (ETSI EN 302 636-4-1).

use crate::base::{SettingError, Time};

/// How long a node waits before it forwards: `longest` for no distance, falling in a straight line
/// to `shortest` at `max_distance_m` and beyond.
///
/// Towards a destination `distance_m` is the progress; inside an area, the distance from the sender.
pub(crate) fn contention_timer(
    distance_m: f64,
    max_distance_m: f64,
    shortest: Time,
    longest: Time,
) -> Time {
    longest - (longest - shortest).scaled((distance_m / max_distance_m).clamp(0.0, 1.0))
}

/// Refuses timers whose order a random wait of up to `access_delay` would drown.
pub(crate) fn check_contention_timers(
    min_timer_s: f64,
    max_timer_s: f64,
    access_delay: Time,
) -> Result<(), SettingError> {
    check_outlasts("max_timer", max_timer_s, Time::from_secs(min_timer_s) + access_delay * 2)
}

/// Refuses a timer that is shorter than a sidelink's access needs.
pub(crate) fn check_outlasts(key: &str, timer_s: f64, least: Time) -> Result<(), SettingError> {
    if Time::from_secs(timer_s) >= least {
        return Ok(());
    }
    let problem = format!(
        "must be at least {} where each hop waits up to `sidelink.one_off_window` for its slot, \
         but is {timer_s}",
        least.secs()
    );
    Err(SettingError::new(key, problem))
}
