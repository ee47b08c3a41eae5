//! `roadcast import`.

use super::arguments::Import;
use super::output;
use crate::base::{bad_input, files};
use crate::map::{self, GeoBox, ImportOptions, ImportedMap, MapFigures};
use crate::sumo::Installation;
use std::path::Path;

const DOWNLOAD: &str = "map.osm";

pub(super) fn import(arguments: &Import, sumo: Option<&Path>) -> anyhow::Result<()> {
    let out = &arguments.out;
    let area = arguments.bbox.as_deref().map(str::parse::<GeoBox>).transpose()?;
    let names = ImportedMap::EXPORTED_FILES.into_iter().chain(area.map(|_| DOWNLOAD));
    let earlier = names.map(|name| out.join(name)).find(|path| path.exists());
    if let Some(path) = earlier.filter(|_| !arguments.force) {
        return Err(bad_input!("{} exists; choose another --out, or pass --force", path.display()));
    }
    let sumo = Installation::find(sumo)?;
    let MapFigures { junctions, road_km, buildings, area_km2 } =
        files::make_together(out, |draft| {
            // A download that replaces none is worth keeping even if it cannot be converted.
            let download = if out.join(DOWNLOAD).exists() { draft } else { out }.join(DOWNLOAD);
            let path = arguments.map.clone().unwrap_or(download);
            if let Some(area) = area {
                output::tell(&format!(
                    "Downloading from {}. Map data © OpenStreetMap contributors, ODbL.",
                    arguments.server
                ));
                map::download(area, &arguments.server, &path, output::tell)?;
            }
            map::import(&path, &ImportOptions { lefthand: arguments.lefthand }, &sumo)?
                .export(draft)
        })?;
    let area = area_km2.map(|area_km2| format!(", {area_km2:.2} km²")).unwrap_or_default();
    output::print(&format!(
        "{junctions} junctions, {road_km:.1} km of road, {buildings} buildings{area}\nWritten to {}\n",
        out.display()
    ))
}
