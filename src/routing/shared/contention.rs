//! The timer of contention-based forwarding in GeoNetworking (ETSI EN 302 636-4-1).

use crate::base::Time;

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
