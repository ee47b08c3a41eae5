//! `roadcast import`.

use super::arguments::Import;
use super::output;
use crate::error::bad_input;
use crate::map::{self, ImportOptions, ImportedMap, MapFigures};
use crate::traci::Installation;
use std::path::Path;

pub(super) fn import(arguments: &Import, sumo: Option<&Path>) -> anyhow::Result<()> {
    let out = &arguments.out;
    let earlier =
        ImportedMap::EXPORTED_FILES.iter().map(|name| out.join(name)).find(|path| path.exists());
    if let Some(path) = earlier.filter(|_| !arguments.force) {
        return Err(bad_input!("{} exists; choose another --out, or pass --force", path.display()));
    }
    let sumo = Installation::find(sumo)?;
    let imported =
        map::import(&arguments.map, &ImportOptions { lefthand: arguments.lefthand }, &sumo)?;
    let MapFigures { junctions, road_km, buildings, area_km2 } = imported.export(out)?;
    output::print(&format!(
        "{junctions} junctions, {road_km:.1} km of road, {buildings} buildings, {area_km2:.2} km²\nWritten to {}\n",
        out.display()
    ))
}
