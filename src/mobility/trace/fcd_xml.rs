//! SUMO's `--fcd-output` as XML, and our own recordings.

use super::Streamed;
use super::coordinates::{Coordinates, Statement};
use super::sumo::{Entry, Steps, class_of_type, parse_time};
use crate::base::Vec2;
use crate::input::{Element, XmlReader, parse_number};
use crate::map::is_true;
use crate::mobility::{Mobility, Snapshot, roster::MAX_COORDINATE_M, sizes};

/// An attribute of the root which says that positions are metres and that every jump is marked.
pub(crate) const RECORDER_MARK: &str = "roadcast";
/// SUMO's options that change what `x` and `y` mean.
const GEO: &str = "fcd-output.geo";
const UTM: &str = "fcd-output.utm";

pub(super) struct FcdXml {
    xml: XmlReader,
    steps: Steps,
    is_recording: bool,
}

impl FcdXml {
    pub fn new(mut xml: XmlReader, mut statement: Statement) -> anyhow::Result<Self> {
        let is_recording = match xml.next_element()? {
            Some(root) if root.name() == "fcd-export" => root.get(RECORDER_MARK).is_some(),
            _ => return Err(xml.error("expected <fcd-export>, which SUMO's --fcd-output writes")),
        };
        for option in [GEO, UTM] {
            heed(&mut statement, option, value_in_header(xml.header(), option));
        }
        if is_recording {
            // It replaces the trace that `lonlat` spoke of, and is in the map's coordinates.
            statement = Statement { lonlat: Some(false), ..Statement::default() };
        }
        Ok(Self { xml, steps: Steps::new(Coordinates::new(statement)), is_recording })
    }
}

impl Streamed for FcdXml {
    fn coordinates(&self) -> &Coordinates {
        &self.steps.coordinates
    }

    fn is_recording(&self) -> bool {
        self.is_recording
    }
}

impl Mobility for FcdXml {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        let (time, lap_m, depth) = loop {
            let Some(step) = self.xml.next_element()? else {
                // A run on empty roads is recorded as such.
                let closed = if self.is_recording { Ok(()) } else { self.steps.close_trace() };
                return closed.map(|()| None).map_err(|problem| self.xml.error(problem));
            };
            let depth = step.depth();
            match step.name() {
                "timestep" => {
                    let lap_m = step.optional_number("lap")?.filter(|_| self.is_recording);
                    if lap_m.is_some_and(|lap_m| !(1.0..=MAX_COORDINATE_M).contains(&lap_m)) {
                        return Err(step.error("`lap` is not the length of a road"));
                    }
                    let time = parse_time(step.text("time")?).map_err(|p| step.error(p))?;
                    break (time, lap_m, depth);
                }
                // Under `--write-metadata`, the options stand here and not in a comment.
                "metadata" => {
                    let statement = &mut self.steps.coordinates.statement;
                    while let Some(option) = self.xml.next_inside(depth)? {
                        heed(statement, option.name(), option.get("value"));
                    }
                }
                name => return Err(step.error(format!("expected <timestep>, but found <{name}>"))),
            }
        };
        while let Some(element) = self.xml.next_inside(depth)? {
            match element.name() {
                "vehicle" | "person" => add(&mut self.steps, element, self.is_recording)?,
                "container" | "param" => {}
                name => {
                    return Err(element.error(format!("expected <vehicle>, but found <{name}>")));
                }
            }
        }
        let snapshot = self.steps.close_step(time).map_err(|problem| self.xml.error(problem))?;
        Ok(Some(Snapshot { lap_m, ..snapshot }))
    }
}

fn add(steps: &mut Steps, element: Element, is_recording: bool) -> anyhow::Result<()> {
    let entry = Entry {
        id: element.text("id")?,
        is_person: element.name() == "person",
        written_position: Vec2::new(element.number("x")?, element.number("y")?),
        speed_mps: element.optional_number("speed")?,
        jumped: is_recording.then(|| element.get("jumped") == Some("true")),
    };
    let class = || element.get("vclass").or_else(|| class_of_type(element.get("type")?));
    let id = entry.id;
    steps.add(entry, || class().map(str::to_owned)).map_err(|problem| element.error(problem))?;
    steps.roster.measure(id, || {
        let stated =
            ["length", "width", "height"].map(|name| element.get(name).and_then(parse_number));
        let size = sizes::checked(stated.map(Option::unwrap_or_default))
            .or_else(|| sizes::of_type(element.get("type")?));
        (size, element.get("angle").and_then(parse_number))
    });
    Ok(())
}

/// Takes note of an option that made the file. The scenario's `lonlat` outweighs it.
fn heed(statement: &mut Statement, option: &str, value: Option<&str>) {
    match option {
        GEO => statement.lonlat = statement.lonlat.or(value.map(is_true)),
        UTM => statement.is_projected = value.is_some_and(is_true),
        _ => {}
    }
}

/// SUMO lists its options in a comment at the top of its output.
fn value_in_header<'a>(header: &'a str, option: &str) -> Option<&'a str> {
    header.split_once(&format!("<{option} "))?.1.split(['"', '\'']).nth(1)
}
