//! Where ns-2 would take a node.

use super::activity::Lifetime;
use super::script::{Action, Command};
use crate::base::{Time, Vec2};
use crate::mobility::trace::MAX_TIME_S;
use crate::mobility::trace::tracks::{Arrival, Waypoint};

/// Files round their numbers: to be set down this near to where a node is, is no jump.
const ROUNDING_M: f64 = 0.05;

/// One node's waypoints, or the line of a command that finds it without a position.
/// The commands are in order of time, and there is one at least.
pub(super) fn follow(commands: &[Command], step: Time) -> Result<Vec<Waypoint>, u64> {
    let mut points: Vec<Waypoint> = Vec::with_capacity(commands.len() + 1);
    let (mut first_x, mut first_y, mut goal) = (None, None, None::<Waypoint>);
    for command in commands {
        let time = command.time.max(Time::ZERO);
        points.extend(goal.take_if(|goal| goal.time <= time));
        let Some(&last) = points.last() else {
            match command.action {
                Action::SetX(x) => first_x = Some(x),
                Action::SetY(y) => first_y = Some(y),
                _ => return Err(command.line),
            }
            points
                .extend(first_x.zip(first_y).map(|(x, y)| Waypoint::driven(time, Vec2::new(x, y))));
            continue;
        };
        let here = Waypoint::driven(time, last.towards(goal.take(), time));
        points.extend((last.time < time).then_some(here));
        let position = match command.action {
            Action::SetX(x) => Vec2::new(x, here.position.y),
            Action::SetY(y) => Vec2::new(here.position.x, y),
            Action::Head { to, speed_mps } => {
                goal = (speed_mps > 0.0).then(|| arrival(here, to, speed_mps));
                continue;
            }
            Action::Start | Action::Stop => continue,
        };
        let mut point = Waypoint::driven(time, position);
        if position.distance(here.position) > ROUNDING_M {
            point.arrival = Arrival::Jumped;
            // Nothing moves between the two snapshots around a jump, so keep them close.
            split_at(&mut points, time - step);
        }
        points.push(point);
    }
    points.extend(goal);
    if points.is_empty() { Err(commands[0].line) } else { Ok(points) }
}

fn arrival(from: Waypoint, to: Vec2, speed_mps: f64) -> Waypoint {
    let needed_s = from.position.distance(to) / speed_mps;
    if needed_s > MAX_TIME_S {
        let position = from.position + (to - from.position) * (MAX_TIME_S / needed_s);
        return Waypoint::driven(from.time + Time::from_secs(MAX_TIME_S), position);
    }
    // Speeds are rounded; whole microseconds let a node arrive just when the file means it to.
    Waypoint::driven(from.time + Time::from_micros((needed_s * 1e6).round() as i64), to)
}

/// The node's place at `time`, if it has one by then, and the index of the next waypoint.
fn place_at(points: &[Waypoint], time: Time) -> (Option<Waypoint>, usize) {
    let next = points.partition_point(|point| point.time <= time);
    let position = |last: &Waypoint| last.towards(points.get(next).copied(), time);
    (points[..next].last().map(|last| Waypoint::driven(time, position(last))), next)
}

fn split_at(points: &mut Vec<Waypoint>, time: Time) {
    if let (Some(point), next) = place_at(points, time)
        && points[next - 1].time < time
    {
        points.insert(next, point);
    }
}

/// The parts of a path that fall within `lifetimes`.
pub(super) fn within(points: &[Waypoint], lifetimes: &[Lifetime]) -> Vec<Waypoint> {
    let mut kept = Vec::new();
    for &Lifetime { start, stop } in lifetimes {
        let (first, next) = place_at(points, start);
        kept.extend(first);
        let is_before_stop = |point: &&Waypoint| stop.is_none_or(|stop| point.time <= stop);
        kept.extend(points[next..].iter().take_while(is_before_stop));
        if let Some(last) = stop.and_then(|stop| place_at(points, stop).0) {
            kept.extend([last, Waypoint { arrival: Arrival::Gone, ..last }]);
        }
    }
    kept
}
