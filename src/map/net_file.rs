//! Reads SUMO's `.net.xml` format.

use super::network::{Crossing, Direction, Edge, Lane, Network, Turn};
use super::projection::Projection;
use super::streets::Sign;
use crate::base::{Vec2, bad_input};
use crate::input::{Element, XmlReader, excerpt, parse_number};
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::path::Path;

const MAX_EDGES: usize = 5_000_000;
const MAX_LANES_PER_EDGE: u8 = 64;
/// More than twice round the Earth.
const MAX_COORDINATE_M: f64 = 1e8;

impl Network {
    /// Reads a network, plain or compressed, of any SUMO version since 0.13.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::read_all(&[path])?.0)
    }

    /// Joins one file or more, as SUMO does. Also tells whether they hold polygons.
    pub fn read_all(paths: &[impl AsRef<Path>]) -> Result<(Self, bool)> {
        let (mut net, mut has_polygons) = (NetFile::default(), false);
        for (index, path) in paths.iter().enumerate() {
            let mut xml = XmlReader::open(path.as_ref())?;
            while let Some(element) = xml.next_element()? {
                match (element.depth(), element.name()) {
                    (0, "net") => {}
                    (0, other) => {
                        let problem =
                            format!("expected a SUMO network, <net>, but found <{other}>");
                        return Err(element.error(problem));
                    }
                    (1, "location") if index == 0 => net.projection = read_location(element)?,
                    (1, "edge") => net.add_edge(element)?,
                    (2, "lane") => net.add_lane(element)?,
                    (1, "junction") => net.add_junction(element)?,
                    (1, "connection") => net.add_connection(element)?,
                    (1, "poly") => has_polygons = true,
                    _ => {}
                }
            }
        }
        let first = paths.first().map_or(Path::new(""), AsRef::as_ref).display();
        Ok((net.finish().map_err(|problem| bad_input!("{first}: {problem}"))?, has_polygons))
    }
}

#[derive(Default)]
struct NetFile {
    projection: Projection,
    edges: Vec<Edge>,
    edge_numbers: FxHashMap<String, usize>,
    /// Edges name their junctions before the file gives the positions.
    junctions: Vec<Option<Vec2>>,
    junction_numbers: FxHashMap<String, usize>,
    /// The lanes inside junctions, by id.
    crossings: FxHashMap<Box<str>, Crossing>,
    /// The road whose lanes follow, and how many of them have been read.
    open_edge: Option<(usize, u8)>,
}

impl NetFile {
    fn add_edge(&mut self, element: Element) -> Result<()> {
        self.open_edge = None;
        if element.get("function").is_some_and(|function| function != "normal") {
            return Ok(());
        }
        if self.edges.len() == MAX_EDGES {
            return Err(element.error(format!("the network has more than {MAX_EDGES} edges")));
        }
        let id = element.text("id")?.to_owned();
        if self.edge_numbers.insert(id.clone(), self.edges.len()).is_some() {
            return Err(element.error(format!("the edge `{}` appears twice", excerpt(&id))));
        }
        let ends = [element.text("from")?, element.text("to")?].map(|junction| {
            *self.junction_numbers.entry(junction.to_owned()).or_insert_with(|| {
                self.junctions.push(None);
                self.junctions.len() - 1
            })
        });
        let shape = read_points(element, "shape")?;
        self.open_edge = Some((self.edges.len(), 0));
        let sign = Sign {
            name: element.get("name").unwrap_or_default().to_owned(),
            priority: element.get("priority").and_then(parse_number).unwrap_or_default() as i32,
        };
        self.edges.push(Edge { id, sign, ends, shape, lanes: Vec::new(), turns: Vec::new() });
        Ok(())
    }

    fn add_lane(&mut self, element: Element) -> Result<()> {
        let Some((edge, index)) = self.open_edge else {
            self.add_junction_lane(element);
            return Ok(());
        };
        if index == MAX_LANES_PER_EDGE {
            return Err(element.error(format!("an edge has more than {MAX_LANES_PER_EDGE} lanes")));
        }
        self.open_edge = Some((edge, index + 1));
        let (length_m, limit_mps) = (element.number("length")?, element.number("speed")?);
        if !(0.0..MAX_COORDINATE_M).contains(&length_m) {
            return Err(element.error(format!("a lane cannot have the `length` {length_m}")));
        }
        if admits_cars(element) && limit_mps > 0.0 {
            self.edges[edge].lanes.push(Lane { index, length_m: length_m.max(0.1), limit_mps });
        }
        Ok(())
    }

    fn add_junction_lane(&mut self, element: Element) {
        let number = |key| element.get(key).and_then(parse_number);
        if let (Some(id), Some(length_m), Some(limit_mps)) =
            (element.get("id"), number("length"), number("speed"))
        {
            let crossing = Crossing { has_several_lanes: false, length_m, limit_mps };
            self.crossings.insert(id.into(), crossing);
        }
    }

    fn add_junction(&mut self, element: Element) -> Result<()> {
        if let Some(&junction) = self.junction_numbers.get(element.text("id")?) {
            let position = point(element.number("x")?, element.number("y")?);
            let position =
                position.ok_or_else(|| element.error("the junction is off the Earth"))?;
            self.junctions[junction] = Some(position);
        }
        Ok(())
    }

    fn add_connection(&mut self, element: Element) -> Result<()> {
        let (from, onto) = (element.text("from")?, element.text("to")?);
        let (Some(&from), Some(&onto)) = (self.edge_numbers.get(from), self.edge_numbers.get(onto))
        else {
            return Ok(()); // It belongs to the inside of a junction.
        };
        let car_lane = |edge: usize, key| -> Result<_> {
            let index = element.number(key)?;
            Ok(self.edges[edge]
                .lanes
                .iter()
                .map(|lane| lane.index)
                .find(|&i| f64::from(i) == index))
        };
        let (Some(lane), Some(_), true) =
            (car_lane(from, "fromLane")?, car_lane(onto, "toLane")?, admits_cars(element))
        else {
            return Ok(());
        };
        let direction = match element.get("dir") {
            Some("s") => Direction::Straight,
            Some("t" | "T") => Direction::Back,
            _ => Direction::Sideways,
        };
        let via = element.get("via").and_then(|lane| self.crossings.get(lane));
        let crossing = via.copied().unwrap_or(Crossing::ABSENT);
        let turns = &mut self.edges[from].turns;
        match turns.iter_mut().find(|turn| turn.onto == onto) {
            Some(turn) => {
                turn.from_lanes |= 1 << lane;
                turn.crossing = turn.crossing.beside(crossing);
            }
            None => turns.push(Turn { onto, direction, from_lanes: 1 << lane, crossing }),
        }
        Ok(())
    }

    fn finish(self) -> Result<Network, String> {
        let undefined =
            self.junction_numbers.iter().filter(|(_, at)| self.junctions[**at].is_none());
        if let Some((id, _)) = undefined.min() {
            return Err(format!(
                "an edge ends at the junction `{}`, which is missing",
                excerpt(id)
            ));
        }
        let junctions = self.junctions.into_iter().flatten().collect();
        Network::new(junctions, self.edges, self.projection)
            .ok_or("the network has no roads".into())
    }
}

pub(super) fn read_location(element: Element) -> Result<Projection> {
    let offset = read_points(element, "netOffset")?.first().copied().unwrap_or_default();
    Ok(Projection::new(element.get("projParameter").unwrap_or_default(), offset))
}

/// As in SUMO, `allow` wins over `disallow`.
fn admits_cars(element: Element) -> bool {
    let names_cars = |key| {
        let classes = element.get(key).filter(|classes| !classes.is_empty())?;
        Some(classes.split_ascii_whitespace().any(|class| matches!(class, "passenger" | "all")))
    };
    names_cars("allow").unwrap_or_else(|| names_cars("disallow") != Some(true))
}

/// A list such as `1,2 3,4`, in which heights are ignored. Empty if the attribute is absent.
pub(super) fn read_points(element: Element, key: &str) -> Result<Vec<Vec2>> {
    let parse = |text: &str| {
        let mut numbers = text.split(',').map(parse_number);
        let (x, y) = (numbers.next()??, numbers.next()??);
        point(x, y).filter(|_| numbers.count() <= 1)
    };
    let points = element.get(key).unwrap_or_default().split_ascii_whitespace();
    let malformed = |text| element.error(format!("`{}` in `{key}` is no x,y point", excerpt(text)));
    points.map(|text| parse(text).ok_or_else(|| malformed(text))).collect()
}

fn point(x: f64, y: f64) -> Option<Vec2> {
    (x.abs().max(y.abs()) < MAX_COORDINATE_M).then_some(Vec2::new(x, y))
}
