//! Routes that never end within the run.

use super::paths::Paths;
use super::streets::{Slot, Streets};
use super::{Demand, Driver};
use crate::sim::random::Stream;

/// A longer walk is led back to its start and repeated, so that the route file stops growing.
const LONGEST_WALK_STREETS: usize = 400;
/// Drivers brake for what lies ahead, so a route goes on for a while after the run has ended.
const LOOK_AHEAD_S: f64 = 20.0;

/// A random walk from `slot` that outlasts the run, and how many more times to drive it.
pub(super) fn route(
    paths: &Paths,
    slot: Slot,
    driver: Driver,
    demand: &Demand,
    random: &mut Stream,
) -> (Vec<usize>, usize) {
    let streets = paths.streets;
    let needed_s = (demand.duration + demand.step * 2).secs() + LOOK_AHEAD_S;
    let mut route = streets.first_two(slot, random);
    // The vehicle may start at the very end of its first street, so that one does not count.
    let mut lasts_s = streets.quickest_s(&route[1..], driver);
    // There is a limit, because a map may be nothing but a ring.
    let mut laps_to_cut = LONGEST_WALK_STREETS;
    while lasts_s < needed_s {
        if route.len() == LONGEST_WALK_STREETS {
            paths.close(&mut route);
            let laps = needed_s / streets.quickest_s(&route[1..], driver);
            return (route, laps as usize);
        }
        let next = streets.next(route[route.len() - 1], random);
        route.push(next);
        lasts_s += streets.quickest_s(&[next], driver);
        if laps_to_cut > 0
            && let Some(start) =
                unseen_lap(streets, &route, demand.step.secs() * driver.speed_factor)
        {
            lasts_s -= streets.quickest_s(&route[start..], driver);
            route.truncate(start);
            laps_to_cut -= 1;
        }
    }
    (route, 0)
}

/// Where a lap starts that ends `route` on a crossing of several lanes, if each other crossing in
/// it takes less than `step_s` at the limit.
///
/// A vehicle can then be seen inside one junction twice, and inside no other between. SUMO 1.15
/// takes that for one visit and aborts: "Assertion `curr.lane != nullptr' failed".
fn unseen_lap(streets: &Streets, route: &[usize], step_s: f64) -> Option<usize> {
    let mut turns = route.windows(2).enumerate().rev();
    let (_, last) = turns.next()?;
    if !streets.crossing(last[0], last[1]).has_several_lanes {
        return None;
    }
    let is_brief = |turn: &[usize]| streets.crossing(turn[0], turn[1]).quickest_s < step_s;
    let (place, turn) = turns.find(|&(_, turn)| turn == last || !is_brief(turn))?;
    (turn == last).then_some(place + 2)
}
