//! Tests that cross the module's files. They run the real netconvert and SUMO.

mod damage;
mod importing;
mod networks;
mod open;
mod osm_dialects;
mod traffic;

use super::import::import_into;
use super::{ImportOptions, ImportedMap};
use crate::base::{child::run_to_end, error::is_bad_input};
use crate::sumo::Installation;
use anyhow::Result;
use std::fmt::Write;
use std::path::PathBuf;

/// A folder for one test's files, with a name that SUMO would misread if it were given it.
struct Workshop(tempfile::TempDir);

impl Workshop {
    fn new() -> Self {
        Self(tempfile::Builder::new().prefix("año 100%, ").tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn import(&self, content: impl AsRef<[u8]>) -> Result<ImportedMap> {
        let map = self.file("city.OSM", content);
        import_into(&self.path("cache"), &map, &ImportOptions::default(), &sumo())
    }

    /// Runs one of SUMO's programs in the folder, and returns its warnings.
    fn run(&self, tool: &str, arguments: &str) -> String {
        let mut command = sumo().command(tool).unwrap();
        let output = run_to_end(command.current_dir(&self.0).args(arguments.split(' '))).unwrap();
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{said}");
        said
    }

    /// The values of `keys` in each element called `name`.
    fn values<const N: usize>(&self, file: &str, name: &str, keys: [&str; N]) -> Vec<[f64; N]> {
        let mut xml = crate::input::XmlReader::open(&self.path(file)).unwrap();
        let mut rows = Vec::new();
        while let Some(element) = xml.next_element().unwrap() {
            if element.name() == name {
                rows.push(keys.map(|key| element.number(key).unwrap()));
            }
        }
        rows
    }
}

fn sumo() -> Installation {
    Installation::find(None).unwrap()
}

/// Two-way streets, `side` by `side`, 0.002° apart. Node `1000 + 100 row + column` is a junction.
fn town(lon: f64, lat: f64, side: u32, more: &str) -> String {
    let mut xml = String::from("<osm version=\"0.6\">\n");
    let node = |row, column| 1000 + 100 * row + column;
    for (row, column) in (0..side).flat_map(|row| (0..side).map(move |column| (row, column))) {
        let (lon, lat) = (lon + f64::from(column) * 0.002, lat + f64::from(row) * 0.002);
        writeln!(xml, r#"<node id="{}" lon="{lon}" lat="{lat}"/>"#, node(row, column)).unwrap();
    }
    for line in 0..side {
        let road = "highway=residential";
        xml += &way(100 + i64::from(line), (0..side).map(|i| node(line, i).into()), road);
        xml += &way(200 + i64::from(line), (0..side).map(|i| node(i, line).into()), road);
    }
    xml + more + "</osm>\n"
}

/// `tags` are written `key=value key=value`.
fn way(id: i64, nodes: impl IntoIterator<Item = i64>, tags: &str) -> String {
    let nodes: String = nodes.into_iter().map(|node| format!(r#"<nd ref="{node}"/>"#)).collect();
    format!("<way id=\"{id}\">{nodes}{}</way>\n", tag_elements(tags))
}

/// Members are given as type, id and role.
fn relation(id: i64, members: &[(&str, i64, &str)], tags: &str) -> String {
    let member =
        |(kind, id, role): &_| format!(r#"<member type="{kind}" ref="{id}" role="{role}"/>"#);
    let members: String = members.iter().map(member).collect();
    format!("<relation id=\"{id}\">{members}{}</relation>\n", tag_elements(tags))
}

fn tag_elements(tags: &str) -> String {
    let pairs = tags.split(' ').filter_map(|tag| tag.split_once('='));
    pairs.map(|(key, value)| format!(r#"<tag k="{key}" v="{value}"/>"#)).collect()
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, cause: &str) {
    let error = result.err().unwrap_or_else(|| panic!("accepted in spite of: {cause}"));
    assert!(is_bad_input(&error) && format!("{error:#}").contains(cause), "{error:#}");
}
