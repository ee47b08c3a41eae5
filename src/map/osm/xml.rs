//! OpenStreetMap's XML format, in the dialects of the web export, JOSM, Osmosis and Overpass.

use super::{Kind, MAX_ID, Member, OsmData, Place, Relation, Tags, Way};
use crate::input::{Element, XmlReader, excerpt, parse_number};
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::path::Path;

/// OpenStreetMap itself allows 2,000 nodes in a way and 32,000 members in a relation.
const MAX_CHILDREN: usize = 1_000_000;
/// Stands for a node whose place Overpass left out. No node can have this id.
const UNKNOWN_NODE: i64 = i64::MIN;

pub(super) fn read(path: &Path) -> Result<OsmData> {
    let mut xml = XmlReader::open(path)?;
    let mut file = OsmFile::default();
    while let Some(element) = xml.next_element()? {
        match (element.depth(), element.name()) {
            (0, "osm") => {}
            (0, other) => {
                let problem = format!("expected an OpenStreetMap file, <osm>, but found <{other}>");
                return Err(element.error(problem));
            }
            (1, "bounds" | "bound") => file.data.add_bounds(read_bounds(element)?),
            (1, "remark" | "error") => {
                let is_error = element.name() == "error";
                let text = xml.text_inside(1)?;
                if is_error || text.contains("error") {
                    let text: String = text.split_whitespace().collect::<Vec<_>>().join(" ");
                    let text: String = text.chars().take(300).collect();
                    return Err(xml.error(format!("the download is incomplete: {text}")));
                }
            }
            (1, name) => {
                let Some(kind) = Kind::named(name) else { continue };
                let id = read_id(element, "id")?;
                if element.get("action") == Some("delete")
                    || element.get("visible") == Some("false")
                {
                    file.data.remove(kind, id);
                    continue;
                }
                let place = read_place(element)?;
                let children = file.read_children(&mut xml)?;
                file.add(kind, id, place, children).map_err(|problem| xml.error(problem))?;
            }
            _ => {}
        }
    }
    Ok(file.data)
}

#[derive(Default)]
struct OsmFile {
    data: OsmData,
    /// Overpass's `out geom` gives places without ids. They get ids from the far negative end.
    unnamed_nodes: FxHashMap<Place, i64>,
}

#[derive(Default)]
struct Children {
    tags: Tags,
    nodes: Vec<i64>,
    /// With the nodes that `out geom` lists inside each.
    members: Vec<(Member, Vec<i64>)>,
}

impl OsmFile {
    fn read_children(&mut self, xml: &mut XmlReader) -> Result<Children> {
        let mut children = Children::default();
        for _ in 0..MAX_CHILDREN {
            let Some(child) = xml.next_inside(1)? else { return Ok(children) };
            match child.name() {
                "tag" => children.tags.0.push((child.text("k")?.into(), child.text("v")?.into())),
                "nd" => {
                    let node = self.read_node_reference(child)?;
                    let member = children.members.last_mut().map(|(_, nodes)| nodes);
                    member.unwrap_or(&mut children.nodes).push(node);
                }
                "member" => {
                    let kind = Kind::named(child.text("type")?)
                        .ok_or_else(|| child.error("`type` must be node, way or relation"))?;
                    let role = child.get("role").unwrap_or_default().to_owned();
                    let member = Member { kind, id: read_id(child, "ref")?, role };
                    children.members.push((member, Vec::new()));
                }
                _ => {}
            }
        }
        Err(xml.error(format!("an object has more than {MAX_CHILDREN} parts")))
    }

    fn read_node_reference(&mut self, element: Element) -> Result<i64> {
        let place = read_place(element)?;
        let unused_id = self.unnamed_nodes.len() as i64 - MAX_ID;
        let id = match (element.get("ref"), place) {
            (Some(_), _) => read_id(element, "ref")?,
            (None, Some(place)) => *self.unnamed_nodes.entry(place).or_insert(unused_id),
            (None, None) => UNKNOWN_NODE,
        };
        if let Some(place) = place {
            self.data.add_node(id, place, Tags::default()).map_err(|e| element.error(e))?;
        }
        Ok(id)
    }

    fn add(
        &mut self,
        kind: Kind,
        id: i64,
        place: Option<Place>,
        Children { tags, nodes, members: listed }: Children,
    ) -> Result<(), String> {
        match kind {
            Kind::Node => {
                self.data.add_node(id, place.ok_or("<node> lacks `lon` and `lat`")?, tags)
            }
            Kind::Way => self.data.add_way(id, Way { nodes, tags }),
            Kind::Relation => {
                let mut members = Vec::new();
                for (member, nodes) in listed {
                    if !nodes.is_empty() {
                        self.data.add_way(member.id, Way { nodes, tags: Tags::default() })?;
                    }
                    members.push(member);
                }
                self.data.add_relation(id, Relation { members, tags })
            }
        }
    }
}

fn read_id(element: Element, key: &str) -> Result<i64> {
    let text = element.text(key)?;
    let problem = || format!("`{key}` must be a whole number, but is `{}`", excerpt(text));
    text.trim().parse().map_err(|_| element.error(problem()))
}

fn read_place(element: Element) -> Result<Option<Place>> {
    if element.get("lon").or(element.get("lat")).is_none() {
        return Ok(None);
    }
    let place = Place::from_degrees(element.number("lon")?, element.number("lat")?);
    place.map(Some).map_err(|problem| element.error(problem))
}

fn read_bounds(element: Element) -> Result<[Place; 2]> {
    let numbers: Vec<f64> = match element.get("box") {
        Some(list) => list.split(',').filter_map(parse_number).collect(),
        None => ["minlat", "minlon", "maxlat", "maxlon"]
            .into_iter()
            .map(|key| element.number(key))
            .collect::<Result<_>>()?,
    };
    let [south, west, north, east] = numbers[..] else {
        return Err(element.error("`box` must hold four numbers"));
    };
    let corner = |lon, lat| Place::from_degrees(lon, lat).map_err(|problem| element.error(problem));
    Ok([corner(west, south)?, corner(east, north)?])
}
