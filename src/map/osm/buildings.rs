//! Building outlines from ways and multipolygon relations.

use super::{Kind, OsmData, Place, Relation, Tags, Way};
use crate::base::Vec2;
use crate::map::building::{Building, remove_duplicates, ring, ring_area_m2};
use crate::map::projection::Projection;
use rustc_hash::{FxHashMap, FxHashSet};

/// Whether `building=VALUE` stands in a radio signal's way.
pub(in crate::map) fn has_walls(value: &str) -> bool {
    let is_open = matches!(value, "roof" | "canopy" | "carport" | "bridge");
    !is_open && !matches!(value, "no" | "none" | "demolished" | "proposed" | "underground")
}

fn is_building(tags: &Tags) -> bool {
    let number = |key| tags.get(key).and_then(|value| value.parse::<f64>().ok());
    // A negative layer alone may only mean "below a bridge".
    let has_storeys = number("building:levels").is_some_and(|levels| levels > 0.0);
    let is_underground = tags.get("location") == Some("underground")
        || (!has_storeys && tags.get("parking") == Some("underground"))
        || (!has_storeys && number("layer").is_some_and(|layer| layer < 0.0));
    tags.get("building").is_some_and(has_walls) && !is_underground
}

impl OsmData {
    /// Every building whose outline is complete, once.
    pub fn buildings(&self, projection: &Projection) -> Vec<Building> {
        let mut buildings = Vec::new();
        let mut used_ways = FxHashSet::default();
        for relation in self.relations.values() {
            let (outer, inner) = (self.members(relation, false), self.members(relation, true));
            // Until 2017 the tags could be on the outer way, and be repeated on the holes.
            let is_old_style = relation.tags.0.len() == 1;
            let tags = match outer.first() {
                Some((_, way)) if is_old_style => &way.tags,
                _ => &relation.tags,
            };
            if relation.tags.get("type") != Some("multipolygon") || !is_building(tags) {
                continue;
            }
            let repeats_tag = |way: &Way| way.tags.get("building") == tags.get("building");
            let holes = inner.iter().filter(|(_, way)| is_old_style && repeats_tag(way));
            used_ways.extend(outer.iter().chain(holes).map(|(id, _)| *id));
            let [outlines, courtyards] = [outer, inner].map(|ways| {
                let lines = ways.iter().filter_map(|(_, way)| self.line(way)).collect();
                join(lines).iter().filter_map(|line| project(line, projection)).collect()
            });
            buildings.extend(assign_courtyards(outlines, courtyards));
        }
        for (id, way) in &self.ways {
            if is_building(&way.tags) && !used_ways.contains(id) {
                let closed = self.line(way).filter(|line| line.first() == line.last());
                let outline = closed.and_then(|line| project(&line, projection));
                buildings.extend(outline.map(|outline| Building { rings: vec![outline] }));
            }
        }
        remove_duplicates(&mut buildings);
        buildings
    }

    /// The inner or the outer ways of a relation that the file holds.
    fn members(&self, relation: &Relation, inner: bool) -> Vec<(i64, &Way)> {
        let roles: &[&str] = if inner { &["inner"] } else { &["outer", ""] };
        let mut seen = FxHashSet::default();
        (relation.members.iter())
            .filter(|member| member.kind == Kind::Way && roles.contains(&member.role.as_str()))
            .filter(|member| seen.insert(member.id))
            .filter_map(|member| Some((member.id, self.ways.get(&member.id)?)))
            .collect()
    }

    /// `None` if a node is missing.
    fn line(&self, way: &Way) -> Option<Vec<Place>> {
        let places = way.nodes.iter().map(|node| self.places.get(node).copied());
        places.collect::<Option<Vec<_>>>().filter(|line| line.len() >= 2)
    }
}

fn project(line: &[Place], projection: &Projection) -> Option<Vec<Vec2>> {
    let corners = line.iter().map(|at| at.degrees()).map(|(lon, lat)| projection.to_xy(lon, lat));
    ring(corners.collect::<Result<_, _>>().ok()?)
}

/// Joins lines, in any order and direction, into closed ones. What stays open is dropped.
fn join(lines: Vec<Vec<Place>>) -> Vec<Vec<Place>> {
    let (mut closed, mut open): (Vec<_>, Vec<_>) =
        lines.into_iter().partition(|line| line.first() == line.last());
    let mut ending_at = FxHashMap::<Place, Vec<usize>>::default();
    for (index, line) in open.iter().enumerate() {
        for end in [line[0], line[line.len() - 1]] {
            ending_at.entry(end).or_default().push(index);
        }
    }
    for first in 0..open.len() {
        // A line that has been used is left empty.
        let mut chain = std::mem::take(&mut open[first]);
        while let Some(&end) = chain.last() {
            if end == chain[0] {
                closed.push(chain);
                break;
            }
            let Some(next) = ending_at.get_mut(&end).and_then(Vec::pop) else { break };
            let mut line = std::mem::take(&mut open[next]);
            if line.first() != Some(&end) {
                line.reverse();
            }
            chain.extend(line.into_iter().skip(1));
        }
    }
    closed
}

/// Gives each courtyard to the smallest outline around it. One whose outline is missing is dropped.
fn assign_courtyards(mut outlines: Vec<Vec<Vec2>>, courtyards: Vec<Vec<Vec2>>) -> Vec<Building> {
    outlines.sort_by(|a, b| ring_area_m2(a).total_cmp(&ring_area_m2(b)));
    let mut buildings: Vec<_> =
        outlines.into_iter().map(|outline| Building { rings: vec![outline] }).collect();
    for courtyard in courtyards {
        // A courtyard may touch the outer wall, so no single corner decides.
        let surrounds = |building: &&mut Building| {
            let inside = courtyard.iter().filter(|&&corner| encloses(&building.rings[0], corner));
            inside.count() * 2 >= courtyard.len()
        };
        if let Some(building) = buildings.iter_mut().find(surrounds) {
            building.rings.push(courtyard);
        }
    }
    buildings
}

/// The even-odd rule.
fn encloses(ring: &[Vec2], point: Vec2) -> bool {
    let walls = ring.iter().zip(ring.iter().cycle().skip(1));
    let crossed = walls.filter(|&(&a, &b)| {
        (a.y > point.y) != (b.y > point.y) && ((b - a).cross(point - a) > 0.0) == (b.y > a.y)
    });
    crossed.count() % 2 == 1
}
