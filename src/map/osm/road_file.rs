//! The roads of a map as a file that netconvert reads without surprises: sorted, with positive
//! ids, no dangling references, and nothing beyond the declared bounds.

use super::{Kind, Member, OsmData, Place, Relation, Tags};
use crate::base::Vec2;
use crate::map::Projection;
use petgraph::unionfind::UnionFind;
use quick_xml::escape::escape;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::io::{self, Write};

/// netconvert would drop these too, but only after building them.
const CAR_FREE: [&str; 12] = [
    "footway",
    "path",
    "cycleway",
    "steps",
    "pedestrian",
    "bridleway",
    "platform",
    "corridor",
    "elevator",
    "proposed",
    "construction",
    "raceway",
];

/// The kinds that any car may use, with their slip roads.
const PUBLIC: [&str; 8] = [
    "motorway",
    "trunk",
    "primary",
    "secondary",
    "tertiary",
    "unclassified",
    "residential",
    "living_street",
];

/// Roads ready to be written. Ids are still the map's own, plus new ones above them.
pub(in crate::map) struct RoadFile<'a> {
    data: &'a OsmData,
    nodes: BTreeMap<i64, Place>,
    /// By the id of the way that they were cut from: each piece's id and nodes.
    pieces: BTreeMap<i64, Vec<(i64, Vec<i64>)>>,
    last_node_id: i64,
    last_way_id: i64,
}

impl OsmData {
    /// `None` if the map has no road within its bounds.
    pub fn roads(&self) -> Option<RoadFile<'_>> {
        let mut file = RoadFile {
            data: self,
            nodes: BTreeMap::new(),
            pieces: BTreeMap::new(),
            last_node_id: self.places.keys().fold(0, |last, &id| last.max(id)),
            last_way_id: self.ways.keys().fold(0, |last, &id| last.max(id)),
        };
        for (&id, way) in &self.ways {
            let is_road = way.tags.get("highway").is_some_and(|kind| !CAR_FREE.contains(&kind));
            if is_road && way.tags.get("area") != Some("yes") {
                file.add_road(id, &way.nodes);
            }
        }
        (!file.pieces.is_empty()).then_some(file)
    }
}

impl RoadFile<'_> {
    /// The longer side of the rectangle around the roads, roughly.
    pub fn extent_km(&self) -> f64 {
        const KM_PER_UNIT: f64 = 111.2 / 1e7;
        let range = |of: fn(&Place) -> i32| {
            let values = || self.nodes.values().map(of);
            [values().min(), values().max()].map(|value| f64::from(value.unwrap_or(0)))
        };
        let ([west, east], [south, north]) = (range(|at| at.lon), range(|at| at.lat));
        let width = (east - west) * libm::cos(((south + north) / 2e7).to_radians());
        width.max(north - south) * KM_PER_UNIT
    }

    /// Whether the connected part with the most junctions stands for the map: the other parts
    /// have under a fifth of the public roads' length, and under 500 m of motorway or trunk road.
    pub fn is_one_town(&self) -> bool {
        let indices: FxHashMap<_, _> = self.nodes.keys().copied().zip(0..).collect();
        let mut legs = Vec::new();
        for (way, pieces) in &self.pieces {
            let tags = &self.data.ways[way].tags;
            let kind = tags.get("highway").unwrap_or_default();
            let access = ["motorcar", "motor_vehicle", "vehicle", "access"]
                .iter()
                .find_map(|key| tags.get(key));
            if PUBLIC.contains(&kind.trim_end_matches("_link"))
                && !matches!(access, Some("no" | "private"))
            {
                let ends = pieces.iter().flat_map(|(_, nodes)| nodes.windows(2));
                legs.extend(ends.map(|leg| {
                    let length_m = self.nodes[&leg[0]].distance_m(self.nodes[&leg[1]]);
                    (
                        [indices[&leg[0]], indices[&leg[1]]],
                        length_m,
                        matches!(kind, "motorway" | "trunk"),
                    )
                }));
            }
        }
        let (mut parts, mut degrees) =
            (UnionFind::<usize>::new(indices.len()), vec![0; indices.len()]);
        for &([from, to], ..) in &legs {
            parts.union(from, to);
            [from, to].into_iter().for_each(|node| degrees[node] += 1);
        }
        let (part_of, mut junctions) = (parts.into_labeling(), vec![0; indices.len()]);
        part_of
            .iter()
            .zip(degrees)
            .for_each(|(&part, degree)| junctions[part] += u32::from(degree > 2));
        let town = (0..junctions.len())
            .max_by_key(|&part| junctions[part])
            .filter(|&part| junctions[part] > 0);
        let elsewhere = || legs.iter().filter(|leg| Some(part_of[leg.0[0]]) != town);
        let [all_m, elsewhere_m, fast_m]: [f64; 3] = [
            legs.iter().map(|leg| leg.1).sum(),
            elsewhere().map(|leg| leg.1).sum(),
            elsewhere().filter(|leg| leg.2).map(|leg| leg.1).sum(),
        ];
        elsewhere_m < all_m / 5.0 && fast_m < 500.0
    }

    /// Splits a way where it leaves the bounds or lacks a node: bridging a gap would invent a road.
    fn add_road(&mut self, way: i64, nodes: &[i64]) {
        let mut pieces: Vec<Vec<i64>> = Vec::new();
        for leg in nodes.windows(2).filter(|leg| leg[0] != leg[1]) {
            let (Some(&from), Some(&to)) =
                (self.data.places.get(&leg[0]), self.data.places.get(&leg[1]))
            else {
                continue;
            };
            let Some([entry, exit]) = clip([from, to], self.data.bounds) else { continue };
            let [start, end] = [(leg[0], from, entry), (leg[1], to, exit)].map(|(id, at, kept)| {
                let id = if kept == at { id } else { next(&mut self.last_node_id) };
                self.nodes.insert(id, kept);
                id
            });
            match pieces.last_mut().filter(|piece| piece.last() == Some(&start)) {
                Some(piece) => piece.push(end),
                None => pieces.push(vec![start, end]),
            }
        }
        for (index, piece) in pieces.into_iter().enumerate() {
            let id = if index == 0 { way } else { next(&mut self.last_way_id) };
            self.pieces.entry(way).or_default().push((id, piece));
        }
    }

    /// Each piece of road with its name, or else its number, as in `A 73`. It may have neither.
    pub fn named_lines(&self, projection: &Projection) -> Vec<(String, Vec<Vec2>)> {
        let project = |node: &i64| {
            let (lon, lat) = self.nodes[node].degrees();
            projection.to_xy(lon, lat).ok()
        };
        let lines = self.pieces.iter().flat_map(|(way, pieces)| {
            let tags = &self.data.ways[way].tags;
            let name = clean(tags.get("name").or(tags.get("ref")).unwrap_or_default());
            pieces.iter().map(move |it| (name.clone(), it.1.iter().filter_map(project).collect()))
        });
        lines.collect()
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        // SUMO names the reverse of edge 5 "-5", so an editor's negative ids could collide.
        let node_id = |id: i64| if id > 0 { id } else { self.last_node_id + 1 - id };
        let way_id = |id: i64| if id > 0 { id } else { self.last_way_id + 1 - id };
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<osm version=\"0.6\">")?;

        let mut nodes: Vec<_> = self.nodes.iter().collect();
        nodes.sort_by_key(|(id, _)| node_id(**id));
        for (id, place) in nodes {
            let (lon, lat) = place.degrees();
            writeln!(out, r#"<node id="{}" lat="{lat:.7}" lon="{lon:.7}">"#, node_id(*id))?;
            self.data.node_tags.get(id).map_or(Ok(()), |tags| write_tags(tags, out))?;
            writeln!(out, "</node>")?;
        }

        let mut ways = BTreeMap::new();
        for (way, pieces) in &self.pieces {
            let tags = &self.data.ways[way].tags;
            ways.extend(pieces.iter().map(|(id, nodes)| (way_id(*id), (nodes, tags))));
        }
        for (id, (nodes, tags)) in ways {
            writeln!(out, r#"<way id="{id}">"#)?;
            nodes.iter().try_for_each(|&node| writeln!(out, r#"<nd ref="{}"/>"#, node_id(node)))?;
            write_tags(tags, out)?;
            writeln!(out, "</way>")?;
        }

        for (index, relation) in self.data.relations.values().enumerate() {
            let Some(ids) = self.restriction_members(relation) else { continue };
            writeln!(out, r#"<relation id="{}">"#, index + 1)?;
            for (Member { kind, role, .. }, id) in ids {
                let id = if *kind == Kind::Node { node_id(id) } else { way_id(id) };
                writeln!(out, r#"<member type="{}" ref="{id}" role="{role}"/>"#, kind.name())?;
            }
            write_tags(&relation.tags, out)?;
            writeln!(out, "</relation>")?;
        }
        writeln!(out, "</osm>")
    }

    /// The members of a turn restriction with their ids after cutting, if all are still there.
    fn restriction_members<'r>(&self, relation: &'r Relation) -> Option<Vec<(&'r Member, i64)>> {
        relation.tags.get("type").filter(|kind| *kind == "restriction")?;
        let via = relation.members.iter().find(|member| member.role == "via")?;
        let touches_via = |nodes: &[i64]| via.kind != Kind::Node || nodes.contains(&via.id);
        let surviving_id = |member: &Member| match member.kind {
            Kind::Node => self.nodes.contains_key(&member.id).then_some(member.id),
            Kind::Way => {
                let mut pieces = self.pieces.get(&member.id)?.iter();
                pieces.find(|(_, nodes)| touches_via(nodes)).map(|(id, _)| *id)
            }
            Kind::Relation => None,
        };
        let has_part = |member: &&Member| matches!(member.role.as_str(), "from" | "via" | "to");
        let members = relation.members.iter().filter(has_part);
        members.map(|member| Some((member, surviving_id(member)?))).collect()
    }
}

fn next(last_id: &mut i64) -> i64 {
    *last_id += 1;
    *last_id
}

/// PBF can hold characters that XML cannot.
fn clean(text: &str) -> String {
    text.replace(|c| matches!(c, ..' ' | '\u{fffe}' | '\u{ffff}'), " ")
}

fn write_tags(tags: &Tags, out: &mut impl Write) -> io::Result<()> {
    for (key, value) in tags.0.iter().filter(|(key, value)| !key.is_empty() && !value.is_empty()) {
        writeln!(out, r#"<tag k="{}" v="{}"/>"#, escape(clean(key)), escape(clean(value)))?;
    }
    Ok(())
}

/// The part of a leg inside the bounds (Liang and Barsky). Bounds without area say nothing.
fn clip(leg: [Place; 2], bounds: Option<[Place; 2]>) -> Option<[Place; 2]> {
    let Some(bounds) = bounds.filter(|[low, high]| low.lon < high.lon && low.lat < high.lat) else {
        return Some(leg);
    };
    let [from, to] = leg.map(|at| [at.lon, at.lat].map(f64::from));
    let [low, high] = bounds.map(|at| [at.lon, at.lat].map(f64::from));
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for axis in 0..2 {
        let run = to[axis] - from[axis];
        if run != 0.0 {
            let [a, b] = [low, high].map(|side| (side[axis] - from[axis]) / run);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        } else if !(low[axis]..=high[axis]).contains(&from[axis]) {
            return None;
        }
    }
    (enters < leaves).then(|| {
        [enters, leaves].map(|share| {
            let [lon, lat] = [0, 1].map(|i| (from[i] + (to[i] - from[i]) * share).round() as i32);
            Place { lon, lat }
        })
    })
}
