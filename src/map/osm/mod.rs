//! OpenStreetMap files, as editors and servers really write them.

mod buildings;
mod pbf;
mod road_file;
mod xml;

pub(super) use buildings::has_walls;
pub(crate) use pbf::is_pbf;

use crate::input::open_bytes;
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

/// Nodes, references to them, members and kept tags together. Paris has about a tenth of this.
const MAX_ITEMS: usize = 100_000_000;
/// Far above OpenStreetMap's own ids, and low enough to leave room for new ones.
const MAX_ID: i64 = 1 << 53;

/// What a file says about roads and buildings. References may point to objects that it lacks.
#[derive(Default)]
pub(super) struct OsmData {
    /// The south-west and north-east corners of the area that the file claims to cover.
    bounds: Option<[Place; 2]>,
    places: FxHashMap<i64, Place>,
    /// Of signals and other nodes that matter to a road.
    node_tags: FxHashMap<i64, Tags>,
    ways: BTreeMap<i64, Way>,
    relations: BTreeMap<i64, Relation>,
    items: usize,
}

/// In OpenStreetMap's own unit of 1e-7 degrees, so that XML and PBF give the same numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Place {
    lon: i32,
    lat: i32,
}

#[derive(Default)]
struct Tags(Vec<(String, String)>);

struct Way {
    nodes: Vec<i64>,
    tags: Tags,
}

struct Relation {
    members: Vec<Member>,
    tags: Tags,
}

struct Member {
    kind: Kind,
    id: i64,
    role: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Node,
    Way,
    Relation,
}

impl OsmData {
    /// Reads XML or PBF, compressed or not, whatever the file is called.
    pub fn read(path: &Path) -> Result<Self> {
        let mut start = Vec::new();
        // A failure here comes up again in the XML reader, which reports it.
        let _ = open_bytes(path)?.take(15).read_to_end(&mut start);
        if is_pbf(&start) { pbf::read(path) } else { xml::read(path) }
    }

    fn add_bounds(&mut self, [low, high]: [Place; 2]) {
        let [old_low, old_high] = self.bounds.unwrap_or([low, high]);
        self.bounds = Some([
            Place { lon: low.lon.min(old_low.lon), lat: low.lat.min(old_low.lat) },
            Place { lon: high.lon.max(old_high.lon), lat: high.lat.max(old_high.lat) },
        ]);
    }

    fn add_node(&mut self, id: i64, place: Place, tags: Tags) -> Result<(), String> {
        self.places.insert(checked_id(id)?, place);
        if tags.get("highway").is_none() {
            return self.count(1);
        }
        self.count(1 + tags.0.len())?;
        self.node_tags.insert(id, tags);
        Ok(())
    }

    fn add_way(&mut self, id: i64, mut way: Way) -> Result<(), String> {
        if way.tags.get("highway").or(way.tags.get("building")).is_none() {
            way.tags = Tags::default();
        }
        self.count(1 + way.nodes.len() + way.tags.0.len())?;
        // Overpass repeats a way without its tags when it is also a member of a relation.
        if !way.tags.0.is_empty() || !self.ways.contains_key(&id) {
            self.ways.insert(checked_id(id)?, way);
        }
        Ok(())
    }

    fn add_relation(&mut self, id: i64, relation: Relation) -> Result<(), String> {
        if matches!(relation.tags.get("type"), Some("multipolygon" | "restriction")) {
            self.count(1 + relation.members.len() + relation.tags.0.len())?;
            self.relations.insert(checked_id(id)?, relation);
        }
        Ok(())
    }

    fn remove(&mut self, kind: Kind, id: i64) {
        match kind {
            Kind::Node => drop(self.places.remove(&id)),
            Kind::Way => drop(self.ways.remove(&id)),
            Kind::Relation => drop(self.relations.remove(&id)),
        }
    }

    fn count(&mut self, items: usize) -> Result<(), String> {
        self.items += items;
        if self.items > MAX_ITEMS {
            return Err(format!("the map has over {MAX_ITEMS} items; cut out the city you need"));
        }
        Ok(())
    }
}

fn checked_id(id: i64) -> Result<i64, String> {
    if (-MAX_ID..=MAX_ID).contains(&id) { Ok(id) } else { Err(format!("the id {id} is too large")) }
}

impl Place {
    fn from_degrees(lon: f64, lat: f64) -> Result<Self, String> {
        if !(lon.abs() <= 180.0 && lat.abs() <= 90.0) {
            return Err(format!("longitude {lon}, latitude {lat} is no place on Earth"));
        }
        Ok(Self { lon: (lon * 1e7).round() as i32, lat: (lat * 1e7).round() as i32 })
    }

    /// Roughly, to a place nearby.
    fn distance_m(self, other: Self) -> f64 {
        let ((lon, lat), (other_lon, other_lat)) = (self.degrees(), other.degrees());
        111_200.0 * libm::hypot((lon - other_lon) * libm::cos(lat.to_radians()), lat - other_lat)
    }

    /// Longitude and latitude.
    fn degrees(self) -> (f64, f64) {
        (f64::from(self.lon) / 1e7, f64::from(self.lat) / 1e7)
    }
}

impl Tags {
    fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }
}

impl Kind {
    const ALL: [Self; 3] = [Self::Node, Self::Way, Self::Relation];

    fn name(self) -> &'static str {
        ["node", "way", "relation"][self as usize]
    }

    fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }
}
