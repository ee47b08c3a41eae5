//! When nodes exist. ns-2 has no such notion, so SUMO's traceExporter writes it to a second file.

use super::Nodes;
use super::script::{self, Action, BEFORE_START, Command};
use crate::base::{Time, Vec2, bad_input};
use crate::input::{TextFile, error_at, excerpt};
use anyhow::Result;
use std::path::Path;

/// In all activity lines together, which stay in memory.
pub(super) const MAX_SWITCHES: usize = 4_000_000;

#[derive(Clone, Copy)]
pub(super) struct Lifetime {
    pub start: Time,
    /// The first moment at which the node is gone.
    pub stop: Option<Time>,
}

/// By node.
pub(super) type Lifetimes = Vec<Vec<Lifetime>>;

/// `None` if the file has no commands.
pub(super) fn read(path: &Path, nodes: &Nodes) -> Result<Option<Lifetimes>> {
    let mut switches = Vec::new();
    script::read(&mut TextFile::open(path)?, |name, command| {
        let fault = |problem: String| error_at(path, command.line, problem);
        if !command.is_switch() {
            return Err(fault("expected `start` or `stop`: this is no activity file".into()));
        }
        if switches.len() == MAX_SWITCHES {
            return Err(fault(format!("past the limit of {MAX_SWITCHES} starts and stops")));
        }
        let unknown = || fault(format!("node {} is not in the trace", excerpt(name)));
        switches.push((nodes.index_of(name).ok_or_else(unknown)?, command));
        Ok(())
    })?;
    from_switches(switches, path, nodes)
}

pub(super) fn from_switches(
    mut switches: Vec<(usize, Command)>,
    path: &Path,
    nodes: &Nodes,
) -> Result<Option<Lifetimes>> {
    if switches.is_empty() {
        return Ok(None);
    }
    switches.sort_by_key(|(_, command)| command.time);
    let mut lifetimes: Lifetimes = vec![Vec::new(); nodes.names.len()];
    for (node, Command { time, line, action }) in switches {
        let (time, lives) = (time.max(Time::ZERO), &mut lifetimes[node]);
        match (action, lives.last_mut().filter(|life| life.stop.is_none())) {
            (Action::Start, None) => lives.push(Lifetime { start: time, stop: None }),
            (Action::Stop, Some(life)) => life.stop = Some(time),
            _ => {
                let name = excerpt(&nodes.names[node]);
                let problem = format!("node {name} must start and stop in turn");
                return Err(error_at(path, line, problem));
            }
        }
    }
    match lifetimes.iter().position(Vec::is_empty) {
        Some(node) => Err(bad_input!(
            "{} never starts node {} of the trace; was it made for another?",
            path.display(),
            excerpt(&nodes.names[node])
        )),
        None => Ok(Some(lifetimes)),
    }
}

/// The lifetimes from a file beside `trace` that has `activ` in its name and fits the trace.
pub(super) fn beside(trace: &Path, nodes: &Nodes, survey: &Survey) -> Option<Lifetimes> {
    let name_of =
        |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let folder = std::path::absolute(trace).ok()?.parent()?.read_dir().ok()?;
    let paths = folder.flatten().map(|entry| entry.path());
    let mut candidates: Vec<_> =
        paths.filter(|path| name_of(path).contains("activ") && path.is_file()).collect();
    let expected = name_of(trace).replace("mobility", "activity");
    candidates
        .sort_by_cached_key(|path| (strsim::levenshtein(&name_of(path), &expected), path.clone()));
    candidates.iter().filter_map(|path| read(path, nodes).ok()?).find(|found| survey.fits(found))
}

/// What the commands themselves say about lifetimes.
#[derive(Default)]
pub(super) struct Survey {
    /// By node: the times of its first and last timed command.
    spans: Vec<Option<[Time; 2]>>,
    /// Whether some node does what traceExporter never writes.
    has_other_forms: bool,
    intervals: usize,
    /// The first interval between two commands, and how many are as long.
    step: Option<(Time, usize)>,
}

impl Survey {
    /// Takes each node in turn, with its commands in order of time.
    pub fn add(&mut self, commands: &[Command]) {
        let (untimed, timed) =
            commands.split_at(commands.partition_point(|command| command.time == BEFORE_START));
        self.spans.push(timed.first().zip(timed.last()).map(|(a, b)| [a.time, b.time]));
        // traceExporter puts a node at its first place, and then sends it to that very place.
        let actions = |commands: &[Command]| commands.iter().take(3).map(|c| c.action).collect();
        let [placed, moved]: [Vec<_>; 2] = [untimed, timed].map(actions);
        let begins_in_place = matches!(
            (&placed[..], &moved[..]),
            (&[Action::SetX(x), Action::SetY(y)], &[Action::Head { to, .. }, ..])
                if to == Vec2::new(x, y)
        );
        let only_drives = timed.iter().all(|command| matches!(command.action, Action::Head { .. }));
        self.has_other_forms |= !begins_in_place || !only_drives;
        for pair in timed.windows(2) {
            let interval = pair[1].time - pair[0].time;
            let (step, count) = self.step.get_or_insert((interval, 0));
            *count += usize::from((interval - *step).nanos().abs() < 1000);
            self.intervals += 1;
        }
    }

    /// The step of a file in traceExporter's form, which has a command for every step of a life.
    pub fn exported_step(&self) -> Option<Time> {
        let (step, count) = self.step.filter(|_| !self.has_other_forms)?;
        let is_regular = count >= 2 * self.spans.len() && count * 10 >= self.intervals * 9;
        (is_regular && step > Time::ZERO).then_some(step)
    }

    /// From each node's first command until a step after its last, or until the file's last.
    pub fn lifetimes(&self, step: Time) -> Lifetimes {
        let end = self.spans.iter().flatten().map(|span| span[1]).max().unwrap_or_default();
        let life =
            |[start, last]: [Time; 2]| Lifetime { start, stop: Some((last + step).min(end)) };
        self.spans.iter().map(|span| Vec::from_iter(span.map(life))).collect()
    }

    /// Whether no node is commanded before it starts or after it stops. In traceExporter's form,
    /// none may outlive its commands either.
    fn fits(&self, lifetimes: &Lifetimes) -> bool {
        let exported_step = self.exported_step();
        self.spans.iter().zip(lifetimes).all(|(span, lives)| {
            let Some([first, last]) = *span else { return true };
            let (start, stop) =
                (lives[0].start, lives[lives.len() - 1].stop.unwrap_or(Time::NEVER));
            let is_tight = |step| start == first && stop <= last + step + Time::from_millis(1);
            start <= first && last <= stop && exported_step.is_none_or(is_tight)
        })
    }
}
