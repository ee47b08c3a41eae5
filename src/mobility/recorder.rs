//! Writes snapshots as gzipped FCD XML, so that a replay gives exactly the same ones.

use super::trace::RECORDER_MARK;
use super::{Mobility, Snapshot};
use crate::base::{files::cannot_write, motion::Size};
use anyhow::Context;
use flate2::Compression;
use flate2::write::GzEncoder;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

/// A source of traffic whose snapshots also go into a file.
pub(crate) struct Recording {
    source: Box<dyn Mobility>,
    recorder: Recorder<File>,
    path: PathBuf,
}

impl Recording {
    pub fn start(source: Box<dyn Mobility>, path: PathBuf) -> anyhow::Result<Self> {
        let recorder =
            File::create(&path).and_then(Recorder::new).with_context(|| cannot_write(&path))?;
        Ok(Self { source, recorder, path })
    }
}

impl Mobility for Recording {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        let snapshot = self.source.next_snapshot()?;
        if let Some(snapshot) = &snapshot {
            self.recorder.record(snapshot).with_context(|| cannot_write(&self.path))?;
        }
        Ok(snapshot)
    }

    fn sumo(&mut self) -> Option<&mut super::LiveSumo> {
        self.source.sumo()
    }

    fn finish(self: Box<Self>) -> anyhow::Result<()> {
        self.recorder.finish().with_context(|| cannot_write(&self.path))?;
        self.source.finish()
    }
}

pub(super) struct Recorder<W: Write> {
    out: BufWriter<GzEncoder<W>>,
    /// Escaped, by index.
    names: Vec<String>,
}

impl<W: Write> Recorder<W> {
    pub fn new(out: W) -> io::Result<Self> {
        let mut out = BufWriter::with_capacity(1 << 16, GzEncoder::new(out, Compression::new(2)));
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<fcd-export {RECORDER_MARK}="1">"#)?;
        Ok(Self { out, names: Vec::new() })
    }

    /// Must be given every snapshot of the source, from the first.
    pub fn record(&mut self, snapshot: &Snapshot) -> io::Result<()> {
        let first_newcomer = self.names.len();
        self.names.extend(snapshot.newcomers.iter().map(|info| escape(&info.name)));
        let sign = if snapshot.time.nanos() < 0 { "-" } else { "" };
        let nanos = snapshot.time.nanos().unsigned_abs();
        let decimals = format!("{:09}", nanos % 1_000_000_000);
        let (whole, decimals) = (nanos / 1_000_000_000, decimals.trim_end_matches('0'));
        let lap = snapshot.lap_m.map(|lap_m| format!(r#" lap="{lap_m}""#)).unwrap_or_default();
        writeln!(self.out, r#"  <timestep time="{sign}{whole}.{decimals:0<2}"{lap}>"#)?;
        for vehicle in &snapshot.vehicles {
            let index = vehicle.index as usize;
            let (id, speed) = (&self.names[index], vehicle.speed_mps);
            let (x, y) = (vehicle.position.x, vehicle.position.y);
            write!(self.out, r#"    <vehicle id="{id}" x="{x}" y="{y}" speed="{speed}""#)?;
            let info = index.checked_sub(first_newcomer).map(|at| &snapshot.newcomers[at]);
            if let Some(class) = info.and_then(|info| info.class.as_deref()) {
                write!(self.out, r#" vclass="{}""#, escape(class))?;
            }
            if let Some(Size { length_m, width_m, height_m }) = info.and_then(|info| info.size) {
                write!(self.out, r#" length="{length_m}" width="{width_m}" height="{height_m}""#)?;
            }
            if let Some((_, angle)) = info.and_then(|info| info.first_angle) {
                write!(self.out, r#" angle="{angle}""#)?;
            }
            self.out.write_all(if vehicle.jumped { b" jumped=\"true\"/>\n" } else { b"/>\n" })?;
        }
        writeln!(self.out, "  </timestep>")
    }

    /// Completes the file. Without this call it lacks its closing tag, and replay refuses it.
    pub fn finish(mut self) -> io::Result<W> {
        writeln!(self.out, "</fcd-export>")?;
        let mut out = self.out.into_inner()?.finish()?;
        out.flush()?;
        Ok(out)
    }
}

fn escape(text: &str) -> String {
    // XML readers turn these three into spaces unless they are written as references.
    let escaped = quick_xml::escape::escape(text);
    escaped.replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;")
}
