//! Tells what kind of file `roadcast run` was given.

use crate::base::bad_input;
use crate::input::{self, XmlReader};
use std::io::Read;
use std::path::{Path, PathBuf};

/// The `[mobility]` key that `input` belongs under, or `None` for a scenario; and the file itself,
/// which for a folder is the one SUMO configuration in it.
pub(super) fn of_input(input: &Path) -> anyhow::Result<(Option<&'static str>, PathBuf)> {
    if input.is_dir() {
        return Ok((Some("sumocfg"), only_configuration_in(input)?));
    }
    let mut start = Vec::new();
    let read = input::open_bytes(input)?.take(1024).read_to_end(&mut start);
    read.map_err(|error| bad_input!("cannot read {}: {error}", input.display()))?;
    // Without the zero bytes of UTF-16 and a byte-order mark, the first character is plain ASCII.
    let is_xml = start.iter().find(|byte| byte.is_ascii_graphic()) == Some(&b'<');
    let key = if has_ending(input, ".toml") {
        None
    } else if crate::map::is_pbf(&start) || has_ending(input, ".pbf") {
        Some("osm")
    } else if is_xml {
        Some(of_xml(input)?)
    } else {
        Some("trace")
    };
    Ok((key, input.to_owned()))
}

fn of_xml(input: &Path) -> anyhow::Result<&'static str> {
    let mut reader = XmlReader::open(input)?;
    match reader.next_element()?.map_or("", |root| root.name()) {
        "osm" => Ok("osm"),
        "configuration" | "sumoConfiguration" => Ok("sumocfg"),
        "fcd-export" => Ok("trace"),
        root => Err(bad_input!(
            "{} holds <{}>, which is neither an OpenStreetMap file, a SUMO configuration nor an FCD trace",
            input.display(),
            input::excerpt(root)
        )),
    }
}

fn only_configuration_in(folder: &Path) -> anyhow::Result<PathBuf> {
    let entries = folder
        .read_dir()
        .map_err(|error| bad_input!("cannot read {}: {error}", folder.display()))?;
    let paths = entries.flatten().map(|entry| entry.path());
    let mut found: Vec<_> = paths
        .filter(|path| has_ending(path, ".sumocfg") || has_ending(path, ".sumo.cfg"))
        .collect();
    match found.len() {
        1 => Ok(found.remove(0)),
        count => Err(bad_input!(
            "{} is a folder with {count} SUMO configurations; name one file",
            folder.display()
        )),
    }
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.to_string_lossy().to_lowercase().ends_with(ending)
}
