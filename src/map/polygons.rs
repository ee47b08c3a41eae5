//! Buildings in SUMO's polygon files.

use super::building::{Building, remove_duplicates, ring};
use super::net_file::read_points;
use super::projection::Projection;
use crate::input::XmlReader;
use anyhow::Result;
use std::io::{self, Write};
use std::path::Path;

/// SUMO's polygons have no holes, so a polygon of this type is a hole in the building before it.
const COURTYARD: &str = "courtyard";
const MAX_CORNERS: usize = 50_000_000;

/// The buildings in polygon or additional files. `projection` is needed for `geo` shapes only.
pub(crate) fn read_polygons(
    paths: &[impl AsRef<Path>],
    projection: &Projection,
) -> Result<Vec<Building>> {
    let mut buildings = Vec::new();
    let mut corners_read = 0;
    for path in paths {
        let mut xml = XmlReader::open(path.as_ref())?;
        let mut last_building: Option<usize> = None;
        while let Some(element) = xml.next_element()? {
            if element.name() != "poly" {
                continue;
            }
            let kind = element.get("type").unwrap_or_default().to_ascii_lowercase();
            let host = last_building.take().filter(|_| kind == COURTYARD);
            if host.is_none() && !is_building_type(&kind) {
                continue;
            }
            element.text("shape")?;
            let mut corners = read_points(element, "shape")?;
            corners_read += corners.len();
            if corners_read > MAX_CORNERS {
                return Err(element.error(format!("the buildings have over {MAX_CORNERS} corners")));
            }
            if element.get("geo").is_some_and(is_true) {
                for corner in &mut corners {
                    *corner = projection.to_xy(corner.x, corner.y).map_err(|e| element.error(e))?;
                }
            }
            last_building = host;
            match (ring(corners), host) {
                (None, _) => {}
                (Some(outline), None) => {
                    last_building = Some(buildings.len());
                    buildings.push(Building { rings: vec![outline] });
                }
                (Some(courtyard), Some(host)) => buildings[host].rings.push(courtyard),
            }
        }
    }
    remove_duplicates(&mut buildings);
    Ok(buildings)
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
