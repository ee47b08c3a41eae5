//! From one vehicle's fixes to its path: where it drives, and when it is away.

use super::fixes::{Fix, Tally};
use crate::base::Time;
use crate::mobility::roster::{MAX_SPEED_MPS, reach_m};
use crate::mobility::trace::tracks::{Arrival, Waypoint};

/// A silence of more than this many usual intervals is a gap.
const INTERVALS_IN_GAP: f64 = 5.0;
/// Fewer fixes show no habit: they may be the corners of a path. Only a long silence is a gap then.
const FEWEST_FOR_HABIT: usize = 6;
const LONG_SILENCE: Time = Time::from_millis(300_000);

/// What holds for all vehicles of a log.
pub(super) struct Rules {
    pub begin: Time,
    pub end: Time,
    /// For a vehicle with too few fixes to have its own.
    pub usual_interval: Time,
    pub max_gap: Option<Time>,
    pub has_own_clocks: bool,
    pub trusts_speeds: bool,
}

/// What became of the stretches between fixes.
#[derive(Default)]
pub(super) struct Legs {
    pub driven: u64,
    pub driven_s: f64,
    pub gaps: Tally,
    pub gaps_s: f64,
    pub jumps: Tally,
}

/// The lower median.
pub(super) fn usual_interval(fixes: &[Fix]) -> Option<Time> {
    let mut intervals: Vec<_> = fixes.windows(2).map(|leg| leg[1].time - leg[0].time).collect();
    let middle = intervals.len().checked_sub(1)? / 2;
    Some(*intervals.select_nth_unstable(middle).1)
}

impl Rules {
    pub fn path(&self, fixes: &[Fix], legs: &mut Legs) -> Vec<Waypoint> {
        let own_interval = usual_interval(fixes).filter(|_| fixes.len() > 2);
        let interval = own_interval.unwrap_or(self.usual_interval);
        let shortest_gap = if fixes.len() < FEWEST_FOR_HABIT { LONG_SILENCE } else { Time::ZERO };
        let max_gap = self.max_gap.unwrap_or(interval.scaled(INTERVALS_IN_GAP).max(shortest_gap));
        let stretches: Vec<_> = fixes.chunk_by(|a, b| self.joins(a, b, max_gap, legs)).collect();
        let mut points = Vec::with_capacity(fixes.len() + 2);
        for (at, stretch) in stretches.iter().enumerate() {
            let first = points.len();
            points.extend((0..stretch.len()).map(|at| self.waypoint(stretch, at)));
            // A log is a window in time. Whoever reports at its usual pace from the window's
            // opening, or up to its closing, was on the road then.
            let is_due =
                |wait: Time| wait > Time::ZERO && own_interval.is_some_and(|own| wait < own);
            if self.has_own_clocks && stretch.len() > 1 {
                if at == 0 && is_due(points[0].time - self.begin) {
                    let position = points[0].towards(Some(points[1]), self.begin);
                    points.insert(0, Waypoint { time: self.begin, position, ..points[0] });
                }
                if let [.., before, last] = points[first..]
                    && at + 1 == stretches.len()
                    && is_due(self.end - last.time)
                {
                    let position = before.towards(Some(last), self.end);
                    points.push(Waypoint { time: self.end, position, ..last });
                }
            }
            let (last, back) = (points[points.len() - 1], stretches.get(at + 1));
            let time =
                (last.time + interval).min(back.map_or(Time::NEVER * 4, |next| next[0].time));
            points.push(Waypoint { time, arrival: Arrival::Gone, ..last });
        }
        points
    }

    fn joins(&self, from: &Fix, to: &Fix, max_gap: Time, legs: &mut Legs) -> bool {
        let seconds = from.seconds_to(to);
        if to.time - from.time > max_gap {
            legs.gaps.add(to.line);
            legs.gaps_s += seconds;
            return false;
        }
        let speeds_mps = from.speed_mps.zip(to.speed_mps).filter(|_| self.trusts_speeds);
        if from.position.distance(to.position) > reach_m(speeds_mps.map(Into::into), seconds) {
            legs.jumps.add(to.line);
            return false;
        }
        legs.driven += 1;
        legs.driven_s += seconds;
        true
    }

    fn waypoint(&self, stretch: &[Fix], at: usize) -> Waypoint {
        let Fix { time, position, speed_mps, .. } = stretch[at];
        let leg = stretch[at.saturating_sub(1)..].first_chunk();
        let derived_mps = leg.map_or(0.0, |[from, to]| from.speed_to_mps(to));
        let speed_mps = speed_mps.filter(|_| self.trusts_speeds).unwrap_or(derived_mps);
        Waypoint {
            speed_mps: Some(speed_mps.min(MAX_SPEED_MPS)),
            ..Waypoint::driven(time, position)
        }
    }
}
