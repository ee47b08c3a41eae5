//! Routes that never end within the run.

use super::Driver;
use super::paths::Paths;
use super::streets::Slot;
use crate::sim::Time;
use crate::sim::random::Stream;

/// A longer walk is led back to its start and repeated, so that the route file stops growing.
const LONGEST_WALK_STREETS: usize = 400;
/// Drivers brake for what lies ahead, so a route goes on for a while after the run has ended.
const LOOK_AHEAD_S: f64 = 20.0;

/// A random walk from `slot` that outlasts `duration`, and how many more times to drive it.
pub(super) fn route(
    paths: &Paths,
    slot: Slot,
    driver: Driver,
    duration: Time,
    random: &mut Stream,
) -> (Vec<usize>, usize) {
    let streets = paths.streets;
    let needed_s = duration.secs() + LOOK_AHEAD_S;
    let mut route = streets.first_two(slot, random);
    // The vehicle may start at the very end of its first street, so that one does not count.
    let mut lasts_s = streets.quickest_s(&route[1..], driver);
    while lasts_s < needed_s {
        if route.len() == LONGEST_WALK_STREETS {
            paths.close(&mut route);
            let laps = needed_s / streets.quickest_s(&route[1..], driver);
            return (route, laps as usize);
        }
        let next = streets.next(route[route.len() - 1], random);
        route.push(next);
        lasts_s += streets.quickest_s(&[next], driver);
    }
    (route, 0)
}
