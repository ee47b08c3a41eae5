//! Replay of recorded traffic.

mod coordinates;
mod fcd_csv;
mod fcd_xml;
mod ns2;
mod sumo;

use super::Mobility;
use crate::base::{Time, Vec2, bad_input};
use crate::input::{TextFile, XmlReader};
use std::path::Path;

pub(super) use fcd_xml::RECORDER_MARK;

const MAX_TIME_S: f64 = 1e9;

/// Turns a longitude and a latitude, in degrees, into a network's coordinates.
pub(crate) type Projection = Box<dyn Fn(f64, f64) -> Vec2 + Send>;

#[derive(Default)]
pub(crate) struct TraceOptions {
    /// Whether FCD holds longitude and latitude. `None` leaves it to the file.
    pub lonlat: Option<bool>,
    /// Without one, degrees become metres east and north of the trace's first position.
    pub projection: Option<Projection>,
    /// For ns-2 files: the shortest time between snapshots, if not 0.1 s.
    pub step: Option<Time>,
    /// For ns-2 files, which have no end: the nodes stay at least this long.
    pub duration: Option<Time>,
}

/// Opens SUMO's FCD output, as XML or CSV, or an ns-2 movement file. The content tells which.
pub(crate) fn open_trace(path: &Path, options: TraceOptions) -> anyhow::Result<Box<dyn Mobility>> {
    let file = TextFile::open(path)?;
    let start = file.start();
    let is_xml = start.trim_start().starts_with('<');
    if !is_xml && ns2::is_ns2(start) {
        return Ok(Box::new(ns2::Ns2::read(file, &options)?));
    }
    if options.step.is_some() {
        return Err(bad_input!(
            "{} is no ns-2 file, and has its own steps; remove `step`",
            path.display()
        ));
    }
    if is_xml {
        return Ok(Box::new(fcd_xml::FcdXml::new(XmlReader::new(file), options)?));
    }
    if start.starts_with("PAR1") {
        return Err(bad_input!("{} is Parquet; write FCD as XML or CSV", path.display()));
    }
    match fcd_csv::FcdCsv::new(file, options)? {
        Some(trace) => Ok(Box::new(trace)),
        None => Err(bad_input!(
            "{} is not a trace: expected SUMO's FCD output (XML, or CSV with the columns time, \
             id, x and y) or an ns-2 movement file",
            path.display()
        )),
    }
}

/// Refuses times that the clock cannot hold.
fn time_from_secs(seconds: f64) -> Result<Time, String> {
    if seconds.abs() > MAX_TIME_S {
        return Err(format!("the time {seconds:?} s is past the limit of {MAX_TIME_S} s"));
    }
    Ok(Time::from_secs(seconds))
}
