//! SUMO's `--fcd-output` as XML, and our own recordings.

use super::TraceOptions;
use super::coordinates::Coordinates;
use super::sumo::{Entry, Steps, class_of_type, parse_time};
use crate::base::Vec2;
use crate::input::{Element, XmlReader};
use crate::mobility::{Mobility, Snapshot};

/// An attribute of the root which says that positions are metres and that every jump is marked.
pub(crate) const RECORDER_MARK: &str = "roadcast";

pub(super) struct FcdXml {
    xml: XmlReader,
    steps: Steps,
    is_recording: bool,
}

impl FcdXml {
    pub fn new(mut xml: XmlReader, options: TraceOptions) -> anyhow::Result<Self> {
        let is_recording = match xml.next_element()? {
            Some(root) if root.name() == "fcd-export" => root.get(RECORDER_MARK).is_some(),
            _ => return Err(xml.error("expected <fcd-export>, which SUMO's --fcd-output writes")),
        };
        // A recording replaces the trace that `lonlat` spoke of, and is never in degrees.
        let lonlat = match is_recording {
            true => Some(false),
            false => options.lonlat.or_else(|| geo_option(xml.header())),
        };
        let steps = Steps::new(Coordinates::new(lonlat, options.projection));
        Ok(Self { xml, steps, is_recording })
    }
}

impl Mobility for FcdXml {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        let Some(step) = self.xml.next_element()? else {
            // A run on empty roads is recorded as such.
            let closed = if self.is_recording { Ok(()) } else { self.steps.close_trace() };
            return closed.map(|()| None).map_err(|problem| self.xml.error(problem));
        };
        if step.name() != "timestep" {
            return Err(step.error(format!("expected <timestep>, but found <{}>", step.name())));
        }
        let time = parse_time(step.text("time")?).map_err(|problem| step.error(problem))?;
        let depth = step.depth();
        while let Some(element) = self.xml.next_inside(depth)? {
            match element.name() {
                "vehicle" | "person" => add(&mut self.steps, element, self.is_recording)?,
                "container" | "param" => {}
                name => {
                    return Err(element.error(format!("expected <vehicle>, but found <{name}>")));
                }
            }
        }
        self.steps.close_step(time).map(Some).map_err(|problem| self.xml.error(problem))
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
    steps.add(entry, || class().map(str::to_owned)).map_err(|problem| element.error(problem))
}

/// The value of `fcd-output.geo` among the options that SUMO lists at the top of its output.
fn geo_option(header: &str) -> Option<bool> {
    let (_, rest) = header.split_once("<fcd-output.geo ")?;
    let value = rest.split(['"', '\'']).nth(1)?.to_ascii_lowercase();
    Some(["true", "1", "yes", "on", "x", "t"].contains(&value.as_str()))
}
