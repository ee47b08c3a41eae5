//! ns-2 movement files. Their lines come in any order, so they are read whole.

mod activity;
mod motion;
mod script;

pub(super) use script::is_ns2;

use super::TraceOptions;
use super::spool::{Grouper, Groups, MAX_RECORDS_OF_ONE};
use super::tracks::{End, Schedule, TrackWriter, Tracks};
use crate::base::{Time, bad_input};
use crate::input::{TextFile, error_at, excerpt};
use crate::map::Reading;
use crate::mobility::roster::check_name;
use activity::{Lifetimes, MAX_SWITCHES, Survey};
use anyhow::Result;
use rustc_hash::FxHashMap;
use script::Command;
use std::path::Path;

const DEFAULT_STEP: Time = Time::from_millis(100);
const MAX_NODES: usize = 1_000_000;
/// Traffic that begins later than this was probably simulated from some hour of the day.
const LATEST_START: Time = Time::from_millis(600_000);

/// As the file numbers or names them.
#[derive(Default)]
struct Nodes {
    names: Vec<Box<str>>,
    indices: FxHashMap<Box<str>, usize>,
}

impl Nodes {
    fn index_of(&self, name: &str) -> Option<usize> {
        self.indices.get(name).copied()
    }

    fn admit(&mut self, name: &str) -> Result<usize, String> {
        check_name(&vehicle_name(name)).map_err(|problem| format!("the node {problem}"))?;
        if self.names.len() == MAX_NODES {
            return Err(format!("past the limit of {MAX_NODES} nodes"));
        }
        self.indices.insert(name.into(), self.names.len());
        self.names.push(name.into());
        Ok(self.names.len() - 1)
    }
}

/// traceExporter's `--orig-ids` writes SUMO's ids in place of numbers.
fn vehicle_name(node: &str) -> String {
    if node.bytes().all(|byte| byte.is_ascii_digit()) {
        format!("v{node}")
    } else {
        node.to_owned()
    }
}

struct Script {
    nodes: Nodes,
    moves: Groups<Command>,
    /// The lines of an activity file that was appended to this one.
    switches: Vec<(usize, Command)>,
}

pub(super) fn read(
    mut file: TextFile,
    options: &TraceOptions,
    warnings: &mut Vec<String>,
) -> Result<Tracks> {
    let (path, step) = (&file.path().to_owned(), options.step.unwrap_or(DEFAULT_STEP));
    let mut script = Script::read(&mut file)?;
    let lifetimes = script.lifetimes(path, options, warnings)?;
    let first_start = lifetimes.iter().flatten().flatten().map(|life| life.start).min();
    if let Some(start) = first_start.filter(|&start| start > options.warmup + LATEST_START) {
        warnings.push(format!(
            "{}: the road is empty until {1} s; `mobility.warmup = {1}` begins the run there",
            path.display(),
            start.secs()
        ));
    }
    let (mut tracks, mut shift) = (TrackWriter::default(), None);
    for (node, name) in script.nodes.names.iter().enumerate() {
        let mut points = motion::follow(&script.moves_of(node)?, step).map_err(|line| {
            error_at(path, line, format!("node {} needs both X_ and Y_ first", excerpt(name)))
        })?;
        if let Some(frame) = &options.frame {
            let first = points[0].position;
            match *shift.get_or_insert_with(|| frame.reading_of(first)) {
                Reading::Metres => {}
                Reading::Projected => {
                    let offset = frame.projection.offset();
                    points.iter_mut().for_each(|point| point.position = point.position + offset);
                }
                Reading::Degrees | Reading::SwappedDegrees => {
                    let (path, problem) = (path.display(), "ns-2 files are in metres");
                    return Err(bad_input!(
                        "{path} holds degrees, but {problem}; use the FCD file"
                    ));
                }
            }
        }
        if let Some(lifetimes) = &lifetimes {
            points = motion::within(&points, &lifetimes[node]);
        }
        tracks.add(vehicle_name(name).into(), None, points)?;
    }
    let is_endless =
        lifetimes.is_none_or(|all| all.iter().flatten().any(|life| life.stop.is_none()));
    let until = options.duration.filter(|_| is_endless).map(|duration| options.warmup + duration);
    let end = End::NotBefore(until.unwrap_or_default());
    Ok(tracks.finish(Schedule { begin: Time::ZERO, step, end }))
}

impl Script {
    fn read(file: &mut TextFile) -> Result<Self> {
        let path = file.path().to_owned();
        let (mut nodes, mut moves, mut switches) = (Nodes::default(), Grouper::new(), Vec::new());
        let mut named_switches: Vec<(Box<str>, Command)> = Vec::new();
        script::read(file, |name, command| {
            let fault = |problem| error_at(&path, command.line, problem);
            if command.is_switch() {
                check_name(name).map_err(|problem| fault(format!("the node {problem}")))?;
                named_switches.push((name.into(), command));
                let too_many =
                    || fault(format!("past the limit of {MAX_SWITCHES} starts and stops"));
                return (named_switches.len() <= MAX_SWITCHES).then_some(()).ok_or_else(too_many);
            }
            let node = nodes.index_of(name).map_or_else(|| nodes.admit(name).map_err(fault), Ok)?;
            if moves.add(node, command)? > MAX_RECORDS_OF_ONE {
                return Err(fault(format!(
                    "past the limit of {MAX_RECORDS_OF_ONE} commands a node"
                )));
            }
            Ok(())
        })?;
        if nodes.names.is_empty() {
            return Err(file.error(match named_switches.is_empty() {
                true => "the trace ends without a single node",
                false => {
                    "this is an activity file: give it as `mobility.activity`, and the \
                          movement file as the trace"
                }
            }));
        }
        for (name, command) in named_switches {
            let problem = || format!("node {} has no position", excerpt(&name));
            let node =
                nodes.index_of(&name).ok_or_else(|| error_at(&path, command.line, problem()));
            switches.push((node?, command));
        }
        Ok(Self { nodes, moves: moves.finish()?, switches })
    }

    fn moves_of(&self, node: usize) -> Result<Vec<Command>> {
        let mut commands = self.moves.of(node)?;
        commands.sort_by_key(|command| command.time);
        Ok(commands)
    }

    /// `None` if the nodes exist throughout, as they do in ns-2.
    fn lifetimes(
        &mut self,
        path: &Path,
        options: &TraceOptions,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Lifetimes>> {
        if let Some(activity) = &options.activity {
            return activity::read(activity, &self.nodes);
        }
        if !self.switches.is_empty() {
            return activity::from_switches(std::mem::take(&mut self.switches), path, &self.nodes);
        }
        let mut survey = Survey::default();
        for node in 0..self.nodes.names.len() {
            survey.add(&self.moves_of(node)?);
        }
        if let Some(lifetimes) = activity::beside(path, &self.nodes, &survey) {
            return Ok(Some(lifetimes));
        }
        Ok(survey.exported_step().map(|step| {
            warnings.push(format!(
                "{} is in the form of SUMO's traceExporter, but has no activity file: each vehicle \
                 was assumed to exist from its first command to its last; name that file as \
                 `mobility.activity`",
                path.display()
            ));
            survey.lifetimes(step)
        }))
    }
}
