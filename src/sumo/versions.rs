//! What depends on SUMO's release.

use crate::input::XmlReader;
use std::path::Path;

/// Major and minor, from `1.15.0` or a nightly build's `v1_20_0+0123-abcdef`.
pub(super) fn release(version: &str) -> Option<(u32, u32)> {
    let mut numbers = version.split(|c: char| !c.is_ascii_digit()).filter_map(|n| n.parse().ok());
    numbers.next().zip(numbers.next())
}

/// SUMO's complaints about what it does not know, told in one sentence if the network is newer than it.
pub(super) fn blame_newer_network(said: &str, net: &Path, version: &str) -> Option<String> {
    let is_symptom = |line: &&str| {
        ["Unknown", "unknown", "not a valid", "not declared", "no declaration"]
            .iter()
            .any(|it| line.contains(it))
    };
    let symptom = said.lines().find(is_symptom)?.trim();
    // The format is named after the release that first wrote it.
    let format =
        XmlReader::open(net).ok()?.next_element().ok()??.get("version").and_then(release)?;
    let (major, minor) = Some(format).filter(|format| Some(*format) > release(version))?;
    Some(format!(
        "{symptom}\n  The versions differ: {} was made by SUMO {major}.{minor} or later, but this is \
         SUMO {version}. Name a newer SUMO with --sumo (`roadcast setup` installs one), or make the \
         network again with this one's netconvert",
        net.display()
    ))
}
