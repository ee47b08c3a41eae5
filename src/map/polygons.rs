//! Buildings in SUMO's polygon files.

use super::building::{Building, remove_duplicates, ring};
use super::net_file::{read_location, read_points};
use super::{Frame, Projection, Reading};
use crate::base::Bounds;
use crate::input::XmlReader;
use anyhow::Result;
use rustc_hash::FxHashSet;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// SUMO's polygons have no holes, so a polygon of this type is a hole in the building before it.
const COURTYARD: &str = "courtyard";
const MAX_CORNERS: usize = 50_000_000;

/// The buildings in polygon or additional files. `projection` is needed for `geo` shapes only.
pub(crate) fn read_polygons(
    paths: &[impl AsRef<Path>],
    projection: &Projection,
) -> Result<Vec<Building>> {
    Ok(Polygons::read(paths, projection, None)?.buildings)
}

/// What polygon files hold, with those that they include.
#[derive(Default)]
pub(crate) struct Polygons {
    pub buildings: Vec<Building>,
    /// How many are of other types.
    pub others: usize,
    /// Whether some building is in metres from an origin that its file does not name.
    pub has_unlocated: bool,
    corners_read: usize,
}

impl Polygons {
    /// Puts the buildings into the coordinates of `projection`. With the `bounds` of its map,
    /// degrees and UTM are known even where a file does not name them.
    pub fn read(
        paths: &[impl AsRef<Path>],
        projection: &Projection,
        bounds: Option<Bounds>,
    ) -> Result<Self> {
        let frame = bounds.map(|bounds| Frame { projection: projection.clone(), bounds });
        let mut polygons = Self::default();
        let mut unread: VecDeque<_> = paths.iter().map(|path| path.as_ref().to_owned()).collect();
        let mut seen = FxHashSet::default();
        while let Some(path) = unread.pop_front() {
            if seen.insert(crate::base::os::canonical(&path).unwrap_or_else(|_| path.clone())) {
                unread.extend(polygons.add_file(&path, projection, frame.as_ref())?);
            }
        }
        remove_duplicates(&mut polygons.buildings);
        Ok(polygons)
    }

    /// The projection that the first file names, as polyconvert's do.
    pub fn location(paths: &[PathBuf]) -> Result<Option<Projection>> {
        let Some(path) = paths.first() else { return Ok(None) };
        let mut xml = XmlReader::open(path)?;
        while let Some(element) = xml.next_element()?.filter(|element| element.name() != "poly") {
            if element.name() == "location" {
                return Ok(Some(read_location(element)?).filter(Projection::is_known));
            }
        }
        Ok(None)
    }

    /// Gives the files that it includes.
    fn add_file(
        &mut self,
        path: &Path,
        projection: &Projection,
        frame: Option<&Frame>,
    ) -> Result<Vec<PathBuf>> {
        let mut xml = XmlReader::open(path)?;
        let (mut included, mut location, mut reading) = (Vec::new(), None, None);
        let mut last_building: Option<usize> = None;
        while let Some(element) = xml.next_element()? {
            match element.name() {
                "include" => included.push(path.with_file_name("").join(element.text("href")?)),
                "location" => location = Some(read_location(element)?).filter(Projection::is_known),
                _ => {}
            }
            if element.name() != "poly" {
                continue;
            }
            let kind = element.get("type").unwrap_or_default().to_ascii_lowercase();
            let host = last_building.take().filter(|_| kind == COURTYARD);
            if host.is_none() && !is_building_type(&kind) {
                self.others += 1;
                continue;
            }
            element.text("shape")?;
            let mut corners = read_points(element, "shape")?;
            self.corners_read += corners.len();
            if self.corners_read > MAX_CORNERS {
                return Err(element.error(format!("the buildings have over {MAX_CORNERS} corners")));
            }
            let is_geo = element.get("geo").is_some_and(is_true);
            self.has_unlocated |= !is_geo && location.is_none();
            for corner in &mut corners {
                let of_file = || frame.map_or(Reading::Metres, |frame| frame.reading_of(*corner));
                let reading =
                    if is_geo { Reading::Degrees } else { *reading.get_or_insert_with(of_file) };
                let placed = match (reading, &location) {
                    (Reading::Degrees, _) => projection.to_xy(corner.x, corner.y),
                    (Reading::SwappedDegrees, _) => projection.to_xy(corner.y, corner.x),
                    (_, Some(own)) if projection.is_known() => projection.convert(*corner, own),
                    (Reading::Projected, _) => Ok(*corner + projection.offset()),
                    (Reading::Metres, _) => Ok(*corner),
                };
                *corner = placed.map_err(|error| element.error(error))?;
            }
            last_building = host;
            match (ring(corners), host) {
                (None, _) => {}
                (Some(outline), None) => {
                    last_building = Some(self.buildings.len());
                    self.buildings.push(Building { rings: vec![outline] });
                }
                (Some(courtyard), Some(host)) => self.buildings[host].rings.push(courtyard),
            }
        }
        Ok(included)
    }
}

/// `shop` and `amenity` do not count: polyconvert writes a polygon for each tag of an outline, so
/// those that are buildings are there as `building` too, and the others are open ground.
fn is_building_type(kind: &str) -> bool {
    kind.strip_prefix("building")
        .is_some_and(|rest| super::osm::has_walls(rest.trim_start_matches('.')))
}

/// SUMO's spellings of true.
pub(crate) fn is_true(value: &str) -> bool {
    ["1", "true", "yes", "on", "x", "t"].iter().any(|word| value.eq_ignore_ascii_case(word))
}

/// Writes a file for sumo-gui, from which [`read_polygons`] gets the same buildings to 1 cm.
pub(super) fn write_polygons(buildings: &[Building], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
    writeln!(out, "<!-- Map data © OpenStreetMap contributors, ODbL -->\n<additional>")?;
    for (number, building) in buildings.iter().enumerate() {
        for (index, ring) in building.rings.iter().enumerate() {
            let (kind, color, layer) =
                if index == 0 { ("building", "217,208,201", -2) } else { (COURTYARD, "white", -1) };
            write!(out, r#"    <poly id="b{number}.{index}" type="{kind}" color="{color}" "#)?;
            write!(out, r#"fill="1" layer="{layer}" shape=""#)?;
            for corner in ring {
                write!(out, "{:.2},{:.2} ", corner.x, corner.y)?;
            }
            writeln!(out, r#"{:.2},{:.2}"/>"#, ring[0].x, ring[0].y)?;
        }
    }
    writeln!(out, "</additional>")
}
