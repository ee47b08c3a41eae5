//! Replay of recorded traffic.
//!
//! SUMO's output lists all vehicles step by step, and is streamed. Logs and ns-2 files give each
//! vehicle times of its own, in any order; they are read whole and sorted into tracks.

mod columns;
mod coordinates;
mod fcd_csv;
mod fcd_xml;
mod log;
mod ns2;
mod pauses;
mod spool;
mod sumo;
mod tracks;

use super::Mobility;
use crate::base::{Time, bad_input};
use crate::input::{TextFile, XmlReader};
use crate::map::{Frame, Projection};
use anyhow::Result;
use coordinates::{Conversion, Coordinates, Statement};
use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use tracks::{Playback, Tracks};

pub(super) use {columns::COLUMN_NAMES, fcd_xml::RECORDER_MARK};

const MAX_TIME_S: f64 = 1e9;

/// The map, and the scenario's keys of these names.
#[derive(Clone, Default)]
pub(crate) struct TraceOptions {
    /// Without one, degrees become metres east and north of the trace's first position.
    pub frame: Option<Frame>,
    pub lonlat: Option<bool>,
    pub step: Option<Time>,
    pub activity: Option<PathBuf>,
    pub columns: Option<Vec<String>>,
    pub time_format: Option<String>,
    pub max_gap: Option<Time>,
    pub warmup: Time,
    pub duration: Option<Time>,
}

/// A trace that can be played any number of times.
pub(crate) struct Trace {
    path: PathBuf,
    options: TraceOptions,
    content: Content,
    /// What was assumed or left out.
    pub warnings: Vec<String>,
}

enum Content {
    /// The reader serves the first replay, so that a pipe will do for one.
    Streamed(Cell<Option<Box<dyn Streamed>>>),
    Whole(Rc<Tracks>, Conversion),
}

trait Streamed: Mobility {
    fn coordinates(&self) -> &Coordinates;

    /// Whether it is one of ours, which lacks no step.
    fn is_recording(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Fcd,
    Log,
    Ns2,
}

impl Trace {
    /// Opens SUMO's FCD output, a log or an ns-2 movement file. The content tells which.
    pub fn open(path: &Path, options: TraceOptions) -> Result<Self> {
        let mut warnings = Vec::new();
        let content = Content::open(path, &options, &mut warnings)?;
        Ok(Self { path: path.to_owned(), options, content, warnings })
    }

    pub fn play(&self) -> Result<Box<dyn Mobility>> {
        Ok(match &self.content {
            Content::Streamed(unused) => match self.stream(unused)? {
                stream if stream.is_recording() => stream,
                stream => Box::new(pauses::WithPauses::new(stream)),
            },
            Content::Whole(tracks, _) => Box::new(Playback::new(tracks.clone())),
        })
    }

    /// What turns its degrees into metres, if it is in degrees.
    pub fn projection(&self) -> Result<Option<Projection>> {
        let unused = match &self.content {
            Content::Whole(_, conversion) => return Ok(conversion.projection().cloned()),
            Content::Streamed(unused) => unused,
        };
        let mut stream = self.stream(unused)?;
        while stream.coordinates().conversion().is_none() && stream.next_snapshot()?.is_some() {}
        Ok(stream.coordinates().conversion().and_then(Conversion::projection).cloned())
    }

    fn stream(&self, unused: &Cell<Option<Box<dyn Streamed>>>) -> Result<Box<dyn Streamed>> {
        if let Some(stream) = unused.take() {
            return Ok(stream);
        }
        let again = match Content::open(&self.path, &self.options, &mut Vec::new())? {
            Content::Streamed(stream) => stream.into_inner(),
            Content::Whole(..) => None,
        };
        again.ok_or_else(|| bad_input!("{} changed while it was read", self.path.display()))
    }
}

impl Content {
    fn open(path: &Path, options: &TraceOptions, warnings: &mut Vec<String>) -> Result<Self> {
        let file = TextFile::open(path)?;
        let start = file.start();
        let (lonlat, frame) = (options.lonlat, options.frame.clone());
        let mut statement = Statement { lonlat, is_projected: false, frame };
        let streamed = |stream: Box<dyn Streamed>| Self::Streamed(Cell::new(Some(stream)));
        if start.trim_start().starts_with('<') {
            options.check_fit(Kind::Fcd, path)?;
            return Ok(streamed(Box::new(fcd_xml::FcdXml::new(XmlReader::new(file), statement)?)));
        }
        if ns2::is_ns2(start) {
            options.check_fit(Kind::Ns2, path)?;
            return Ok(Self::Whole(ns2::read(file, options, warnings)?.into(), Conversion::None));
        }
        if start.starts_with("PAR1") {
            return Err(bad_input!("{} is Parquet; write FCD as XML or CSV", path.display()));
        }
        let (table, columns) = columns::open_table(file, options.columns.as_deref(), lonlat)?;
        statement.lonlat = lonlat.or(columns.is_lonlat.then_some(true));
        if table.column(fcd_csv::TIME_COLUMN).is_some() {
            options.check_fit(Kind::Fcd, path)?;
            return Ok(streamed(Box::new(fcd_csv::FcdCsv::new(table, columns, statement))));
        }
        options.check_fit(Kind::Log, path)?;
        let (tracks, conversion) = log::read(path, table, columns, &statement, options, warnings)?;
        Ok(Self::Whole(tracks.into(), conversion))
    }
}

impl TraceOptions {
    /// Refuses a key that would have no effect.
    fn check_fit(&self, kind: Kind, path: &Path) -> Result<()> {
        let is_idle = [
            ("step", self.step.is_some() && kind == Kind::Fcd),
            ("lonlat", self.lonlat == Some(true) && kind == Kind::Ns2),
            ("activity", self.activity.is_some() && kind != Kind::Ns2),
            ("columns", self.columns.is_some() && kind != Kind::Log),
            ("time_format", self.time_format.is_some() && kind != Kind::Log),
            ("max_gap", self.max_gap.is_some() && kind != Kind::Log),
        ];
        let what = match kind {
            Kind::Fcd => "SUMO's FCD output, which has its own steps",
            Kind::Log => "a table of positions",
            Kind::Ns2 => "an ns-2 file, which is in metres and seconds",
        };
        match is_idle.iter().find(|(_, is_idle)| *is_idle) {
            Some((key, _)) => Err(bad_input!("{} is {what}; remove `{key}`", path.display())),
            None => Ok(()),
        }
    }
}

/// Refuses times that the clock cannot hold.
fn time_from_secs(seconds: f64) -> Result<Time, String> {
    if seconds.abs() > MAX_TIME_S {
        return Err(format!("the time {seconds:?} s is past the limit of {MAX_TIME_S} s"));
    }
    Ok(Time::from_secs(seconds))
}
