//! The lines of ns-2 movement and activity files.

use crate::base::{Time, Vec2};
use crate::input::{TextFile, error_at, excerpt, parse_number};
use crate::mobility::roster::{MAX_COORDINATE_M, MAX_SPEED_MPS};
use crate::mobility::trace::MAX_TIME_S;
use crate::mobility::trace::spool::Record;
use bytes::{Buf, BufMut};
use std::borrow::Cow;

/// Commands without a time run before those at time zero.
pub(super) const BEFORE_START: Time = Time::from_nanos(-1);

#[derive(Clone, Copy)]
pub(super) struct Command {
    pub time: Time,
    pub line: u64,
    pub action: Action,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    SetX(f64),
    SetY(f64),
    Head { to: Vec2, speed_mps: f64 },
    Start,
    Stop,
}

impl Command {
    /// Whether it belongs to an activity file.
    pub fn is_switch(&self) -> bool {
        matches!(self.action, Action::Start | Action::Stop)
    }
}

impl Record for Command {
    const BYTES: usize = 41;

    fn put(&self, bytes: &mut Vec<u8>) {
        let (kind, numbers) = match self.action {
            Action::SetX(x) => (b'x', [x, 0.0, 0.0]),
            Action::SetY(y) => (b'y', [0.0, y, 0.0]),
            Action::Head { to, speed_mps } => (b'h', [to.x, to.y, speed_mps]),
            Action::Start => (b'+', [0.0; 3]),
            Action::Stop => (b'-', [0.0; 3]),
        };
        bytes.put_i64_ne(self.time.nanos());
        bytes.put_u64_ne(self.line);
        numbers.into_iter().for_each(|number| bytes.put_f64_ne(number));
        bytes.put_u8(kind);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let (time, line) = (Time::from_nanos(bytes.get_i64_ne()), bytes.get_u64_ne());
        let [x, y, speed_mps] = [(); 3].map(|()| bytes.get_f64_ne());
        let action = match bytes.get_u8() {
            b'x' => Action::SetX(x),
            b'y' => Action::SetY(y),
            b'h' => Action::Head { to: Vec2::new(x, y), speed_mps },
            b'+' => Action::Start,
            _ => Action::Stop,
        };
        Self { time, line, action }
    }
}

pub(in crate::mobility::trace) fn is_ns2(start: &str) -> bool {
    let mut lines = start.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
    lines.peek().is_some()
        && (lines.clone().all(|line| line.starts_with('#'))
            || lines.any(|line| ["$node", "$ns", "$god"].iter().any(|word| line.starts_with(word))))
}

/// Hands each command to `take`, with its node's number or name.
pub(super) fn read(
    file: &mut TextFile,
    mut take: impl FnMut(&str, Command) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut text = String::new();
    while let Some(line) = file.next_line(&mut text)? {
        let parsed = parse_line(&text).map_err(|problem| error_at(file.path(), line, problem))?;
        if let Some((node, time, action)) = parsed {
            take(&node, Command { time, line, action })?;
        }
    }
    Ok(())
}

/// `None` for a line that does nothing to a node.
fn parse_line(line: &str) -> Result<Option<(Cow<'_, str>, Time, Action)>, String> {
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
        [_, "start", "", ..] => Action::Start,
        [_, "stop", "", ..] => Action::Stop,
        [_, "set", "Z_", _, "", _] | [_, "random-motion", "0", "", ..] => return Ok(None),
        ["" | "$god_", ..] | ["set", "god_", ..] => return Ok(None),
        _ => return Err(unknown()),
    };
    let node = ["$node_(", "$node(", "$g("].iter().find_map(|array| words[0].strip_prefix(array));
    // A `$` would be a variable of a script that we do not run.
    let is_name = |name: &&str| !name.is_empty() && !name.contains('$');
    let node = node.and_then(|rest| rest.strip_suffix(')')).filter(is_name).ok_or_else(unknown)?;
    let padded =
        node.parse::<u32>().ok().filter(|_| node.len() > 1 && node.starts_with(['0', '+']));
    Ok(Some((padded.map_or(node.into(), |number| number.to_string().into()), time, action)))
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
