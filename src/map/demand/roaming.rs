//! Random walks, which end within the run only by leaving the map.

use super::paths::Paths;
use super::streets::Streets;
use super::{Demand, Driver};
use crate::base::Time;
use crate::base::random::Stream;

/// A longer walk is led back to its start and repeated, so that the route file stops growing.
const LONGEST_WALK_STREETS: usize = 400;
/// Drivers brake for what lies ahead, so a route goes on for a while after the run has ended.
const LOOK_AHEAD_S: f64 = 20.0;
/// A map may be nothing but a ring.
const MOST_CUT_LAPS: usize = 10_000;

/// A random walk from `beginning` that outlasts the run or ends outside, and how many more times
/// to drive it.
pub(super) fn route(
    paths: &mut Paths,
    beginning: Vec<usize>,
    driver: Driver,
    demand: &Demand,
    depart: Time,
    random: &mut Stream,
) -> (Vec<usize>, usize) {
    let streets = paths.streets;
    let needed_s = (demand.duration - depart + demand.step * 2).secs() + LOOK_AHEAD_S;
    let mut route = walk(streets, beginning, driver, demand, needed_s, random);
    // The vehicle may start at the very end of its first street, so that one does not count.
    let mut lasts_s = 0.0;
    for last in 1..route.len() {
        lasts_s += streets.quickest_s(&route[last..=last], driver);
        if lasts_s >= needed_s {
            route.truncate(last + 1);
            return (route, 0);
        }
    }
    if let Some(outside) = streets.outside.filter(|_| !streets.all[route[0]].is_sealed) {
        paths.extend_to_destination(&mut route, outside);
        return (route, 0);
    }
    paths.close(&mut route);
    let laps = needed_s / streets.quickest_s(&route[1..], driver);
    (route, laps as usize)
}

/// Continues `beginning` for `needed_s`, to the outside, or as far as a walk is listed.
pub(super) fn walk(
    streets: &Streets,
    beginning: Vec<usize>,
    driver: Driver,
    demand: &Demand,
    needed_s: f64,
    random: &mut Stream,
) -> Vec<usize> {
    Walker { streets, driver, step_s: demand.step.secs() }.walk(beginning, needed_s, random)
}

struct Walker<'a> {
    streets: &'a Streets<'a>,
    driver: Driver,
    step_s: f64,
}

impl Walker<'_> {
    /// Goes on past `needed_s` while its end might still be cut, so that a longer run has the
    /// same beginning.
    fn walk(&self, mut route: Vec<usize>, needed_s: f64, random: &mut Stream) -> Vec<usize> {
        let Self { streets, driver, .. } = *self;
        let (mut lasts_s, mut cut_laps) = (streets.quickest_s(&route[1..], driver), 0);
        while route.len() < LONGEST_WALK_STREETS
            && route.last().copied() != streets.outside
            && (lasts_s < needed_s || self.is_brief(&route[route.len() - 2..]))
        {
            let next = streets.next(route[route.len() - 1], random);
            route.push(next);
            lasts_s += streets.quickest_s(&[next], driver);
            if let Some(start) = self.unseen_lap(&route).filter(|_| cut_laps < MOST_CUT_LAPS) {
                route.truncate(start);
                (lasts_s, cut_laps) = (streets.quickest_s(&route[1..], driver), cut_laps + 1);
            }
        }
        route
    }

    /// Whether the junction between two streets can be passed between two of SUMO's steps.
    fn is_brief(&self, turn: &[usize]) -> bool {
        let crossing = self.streets.crossing(turn[0], turn[1]);
        self.driver.quickest_s(crossing.length_m, crossing.limit_mps) < self.step_s
    }

    /// Where a lap starts that ends `route` on a crossing of several lanes, if its other crossings
    /// are all brief.
    ///
    /// A vehicle can then be seen inside one junction twice, and inside no other between. SUMO 1.15
    /// takes that for one visit and aborts: "Assertion `curr.lane != nullptr' failed".
    fn unseen_lap(&self, route: &[usize]) -> Option<usize> {
        let mut turns = route.windows(2).enumerate().rev();
        let (_, last) = turns.next()?;
        if !self.streets.crossing(last[0], last[1]).has_several_lanes {
            return None;
        }
        let (place, turn) = turns.find(|&(_, turn)| turn == last || !self.is_brief(turn))?;
        (turn == last).then_some(place + 2)
    }
}
