//! ns-2 movement files. Their lines come in any order, so they are read whole.

use super::{MAX_TIME_S, TraceOptions};
use crate::base::{Time, Vec2, bad_input};
use crate::input::{TextFile, error_at, excerpt, parse_number};
use crate::mobility::model::check_step;
use crate::mobility::roster::{MAX_COORDINATE_M, MAX_SPEED_MPS};
use crate::mobility::{Mobility, Roster, Snapshot};
use std::collections::BTreeMap;

const DEFAULT_STEP: Time = Time::from_millis(100);
const MAX_COMMANDS: usize = 20_000_000;
const MAX_NODES: usize = 1_000_000;
/// Files round their numbers: to be set down this near to where a node is, is no jump.
const ROUNDING_M: f64 = 0.05;
/// Commands without a time run before those at time zero.
const BEFORE_START: Time = Time::from_nanos(-1);

pub(super) struct Ns2 {
    nodes: Vec<Node>,
    /// When a velocity changes, latest first.
    changes: Vec<Time>,
    step: Time,
    next_time: Option<Time>,
    roster: Roster,
}

struct Node {
    name: String,
    /// In order of time. The node moves steadily from each to the next, and stays at the last.
    waypoints: Vec<Waypoint>,
    reached: usize,
}

#[derive(Clone, Copy)]
struct Waypoint {
    time: Time,
    position: Vec2,
    is_jump: bool,
}

#[derive(Clone, Copy)]
enum Action {
    SetX(f64),
    SetY(f64),
    Head { to: Vec2, speed_mps: f64 },
}

struct Command {
    time: Time,
    line: u64,
    action: Action,
}

pub(super) fn is_ns2(start: &str) -> bool {
    let mut lines = start.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
    lines.peek().is_some()
        && (lines.clone().all(|line| line.starts_with('#'))
            || lines.any(|line| ["$node", "$ns", "$god"].iter().any(|word| line.starts_with(word))))
}

impl Ns2 {
    pub fn read(mut file: TextFile, options: &TraceOptions) -> anyhow::Result<Self> {
        let step = options.step.unwrap_or(DEFAULT_STEP);
        check_step(step).map_err(|error| error.within("mobility"))?;
        if options.lonlat == Some(true) {
            let path = file.path().display();
            return Err(bad_input!("{path} is an ns-2 file, which is in metres; remove `lonlat`"));
        }
        let (mut nodes, mut changes) = (Vec::new(), Vec::from_iter(options.duration));
        for (number, commands) in read_commands(&mut file)? {
            let waypoints = follow(commands).map_err(|line| {
                error_at(file.path(), line, format!("node {number} needs both X_ and Y_ first"))
            })?;
            for point in &waypoints {
                changes.push(point.time);
                // Nothing moves between the two snapshots around a jump, so keep them close.
                changes.extend(point.is_jump.then(|| point.time - step));
            }
            nodes.push(Node { name: format!("v{number}"), waypoints, reached: 0 });
        }
        if nodes.is_empty() {
            return Err(file.error("the trace ends without a single node"));
        }
        changes.sort_unstable_by(|a, b| b.cmp(a));
        changes.dedup();
        changes.shrink_to_fit();
        Ok(Self { nodes, changes, step, next_time: Some(Time::ZERO), roster: Roster::default() })
    }
}

impl Mobility for Ns2 {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        let Some(now) = self.next_time else { return Ok(None) };
        for node in &mut self.nodes {
            if let Some((position, jumped)) = node.advance(now) {
                self.roster.add_with_jump(&node.name, || None, position, None, Some(jumped));
            }
        }
        while self.changes.pop_if(|time| *time <= now).is_some() {}
        self.next_time = self.changes.last().map(|&change| change.max(now + self.step));
        self.roster.snapshot(now).map(Some)
    }
}

impl Node {
    /// Where it is, and whether it has jumped since the last call.
    fn advance(&mut self, now: Time) -> Option<(Vec2, bool)> {
        let mut jumped = false;
        while let Some(point) = self.waypoints.get(self.reached).filter(|point| point.time <= now) {
            jumped |= point.is_jump;
            self.reached += 1;
        }
        let last = self.waypoints[self.reached.checked_sub(1)?];
        Some((last.towards(self.waypoints.get(self.reached).copied(), now), jumped))
    }
}

impl Waypoint {
    /// The position at `now`, which is no earlier than `self` and earlier than `next`.
    fn towards(self, next: Option<Self>, now: Time) -> Vec2 {
        let Some(next) = next else { return self.position };
        let share = (now - self.time).secs() / (next.time - self.time).secs();
        self.position + (next.position - self.position) * share
    }

    fn arrival(self, to: Vec2, speed_mps: f64) -> Self {
        let needed_s = self.position.distance(to) / speed_mps;
        if needed_s > MAX_TIME_S {
            let position = self.position + (to - self.position) * (MAX_TIME_S / needed_s);
            return Self {
                time: self.time + Time::from_secs(MAX_TIME_S),
                position,
                is_jump: false,
            };
        }
        // Speeds are rounded; whole microseconds let a node arrive just when the file means it to.
        let time = self.time + Time::from_micros((needed_s * 1e6).round() as i64);
        Self { time, position: to, is_jump: false }
    }
}

/// One node's waypoints, or the line of a command that finds it without a position.
fn follow(mut commands: Vec<Command>) -> Result<Vec<Waypoint>, u64> {
    commands.sort_by_key(|command| command.time);
    let mut points: Vec<Waypoint> = Vec::with_capacity(commands.len() + 1);
    let (mut first_x, mut first_y, mut goal) = (None, None, None::<Waypoint>);
    for command in &commands {
        let time = command.time.max(Time::ZERO);
        points.extend(goal.take_if(|goal| goal.time <= time));
        let Some(&last) = points.last() else {
            match command.action {
                Action::SetX(x) => first_x = Some(x),
                Action::SetY(y) => first_y = Some(y),
                Action::Head { .. } => return Err(command.line),
            }
            let position = first_x.zip(first_y).map(|(x, y)| Vec2::new(x, y));
            points.extend(position.map(|position| Waypoint { time, position, is_jump: false }));
            continue;
        };
        let here = Waypoint { time, position: last.towards(goal.take(), time), is_jump: false };
        points.extend((last.time < time).then_some(here));
        let position = match command.action {
            Action::SetX(x) => Vec2::new(x, here.position.y),
            Action::SetY(y) => Vec2::new(here.position.x, y),
            Action::Head { to, speed_mps } => {
                goal = (speed_mps > 0.0).then(|| here.arrival(to, speed_mps));
                continue;
            }
        };
        let is_jump = position.distance(here.position) > ROUNDING_M;
        points.push(Waypoint { time, position, is_jump });
    }
    points.extend(goal);
    if points.is_empty() { Err(commands[0].line) } else { Ok(points) }
}

fn read_commands(file: &mut TextFile) -> anyhow::Result<BTreeMap<u32, Vec<Command>>> {
    let mut commands = BTreeMap::<u32, Vec<Command>>::new();
    let (mut text, mut count) = (String::new(), 0);
    while let Some(line) = file.next_line(&mut text)? {
        let parsed = parse_line(&text).map_err(|problem| error_at(file.path(), line, problem))?;
        let Some((node, time, action)) = parsed else { continue };
        commands.entry(node).or_default().push(Command { time, line, action });
        count += 1;
        if count > MAX_COMMANDS || commands.len() > MAX_NODES {
            let problem = format!("past the limit of {MAX_COMMANDS} commands or {MAX_NODES} nodes");
            return Err(error_at(file.path(), line, problem));
        }
    }
    Ok(commands)
}

/// `None` for a line that moves no node.
fn parse_line(line: &str) -> Result<Option<(u32, Time, Action)>, String> {
    let line = line.trim();
    let unknown = || format!("`{}` is cut off or not a movement command", excerpt(line));
    let code = line.split('#').next().unwrap_or_default().trim_end_matches([';', ' ', '\t']);
    let (time, script) = match code.split_once(['"', '{']) {
        None => (BEFORE_START, code),
        Some((schedule, script)) => match words(schedule) {
            ["$ns_" | "$ns", "at", time, "", ..] => {
                let time = Time::from_secs(number("time", time, 0.0, MAX_TIME_S)?);
                (time, script.strip_suffix(['"', '}']).ok_or_else(unknown)?)
            }
            _ => return Err(unknown()),
        },
    };
    let coordinate = |text| number("coordinate", text, -MAX_COORDINATE_M, MAX_COORDINATE_M);
    let words = words(script.trim_start_matches('\\'));
    let action = match words {
        [_, "setdest", x, y, speed, ""] => Action::Head {
            to: Vec2::new(coordinate(x)?, coordinate(y)?),
            speed_mps: number("speed", speed, 0.0, MAX_SPEED_MPS)?,
        },
        [_, "set", "X_", x, "", _] => Action::SetX(coordinate(x)?),
        [_, "set", "Y_", y, "", _] => Action::SetY(coordinate(y)?),
        [_, "set", "Z_", _, "", _] | [_, "random-motion", "0", "", ..] => return Ok(None),
        ["" | "$god_", ..] | ["set", "god_", ..] => return Ok(None),
        _ => return Err(unknown()),
    };
    let node = words[0].strip_prefix("$node_(").or_else(|| words[0].strip_prefix("$node("));
    let node = node.and_then(|rest| rest.strip_suffix(')')?.parse().ok()).ok_or_else(unknown)?;
    Ok(Some((node, time, action)))
}

/// The first words, filled up with empty ones.
fn words(text: &str) -> [&str; 6] {
    let mut words = text.split_ascii_whitespace();
    std::array::from_fn(|_| words.next().unwrap_or_default())
}

fn number(what: &str, text: &str, low: f64, high: f64) -> Result<f64, String> {
    parse_number(text).filter(|number| (low..=high).contains(number)).ok_or_else(|| {
        format!("the {what} must be a number between {low} and {high}, but is `{}`", excerpt(text))
    })
}
