//! From an OpenStreetMap file to a SUMO network and buildings, through netconvert and a cache.

use super::osm::OsmData;
use super::polygons::{read_polygons, write_polygons};
use super::street_names::with_names;
use super::{Building, Network, Projection};
use crate::base::{bad_input, child::run_to_end, files, interrupt, threads::side_by_side};
use crate::sumo::{Installation, cache_dir};
use anyhow::{Context, Result, bail};
use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// Raise this whenever the same map would be imported differently. It retires all cached imports.
const IMPORT_FORMAT: u32 = 4;
const NET_FILE: &str = "map.net.xml";
const POLYGON_FILE: &str = "map.poly.xml";
const VIEW_FILE: &str = "map.sumocfg";
const ROAD_FILE: &str = "roads.osm";
/// Without the second, city streets get 80 to 100 km/h.
const TYPE_FILES: [&str; 2] = ["osmNetconvert.typ.xml", "osmNetconvertUrbanDe.typ.xml"];
/// Signals are actuated, since guessed fixed cycles jam a city centre at ordinary densities.
const NETCONVERT_OPTIONS: &str = "--geometry.remove --ramps.guess --junctions.join \
    --tls.guess-signals --tls.discard-simple --tls.join --tls.default-type actuated \
    --keep-edges.by-vclass passenger --xml-validation never --no-warnings";
/// These drop the scraps that a crop leaves at its rim. They would drop a motorway too.
const LARGEST_PART_ONLY: &str = "--remove-edges.isolated --keep-edges.components 1";
/// One UTM zone is at most 670 km wide.
const MAX_EXTENT_KM: f64 = 500.0;

/// What a map does not say about itself.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ImportOptions {
    /// Whether traffic keeps to the left.
    pub lefthand: bool,
}

/// A map as SUMO and the radio need it.
#[derive(Debug)]
pub(crate) struct ImportedMap {
    pub network: Network,
    /// In the network's coordinates.
    pub buildings: Vec<Building>,
    /// The entry in the cache.
    dir: PathBuf,
}

/// What to tell the user about an import.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MapFigures {
    pub junctions: usize,
    /// Counting each direction.
    pub road_km: f64,
    pub buildings: usize,
    pub area_km2: Option<f64>,
}

/// Converts `map`, unless the cache holds the result. Any number of processes may do so at once.
pub(crate) fn import(
    map: &Path,
    options: &ImportOptions,
    sumo: &Installation,
) -> Result<ImportedMap> {
    import_into(&cache_dir()?.join("maps"), map, options, sumo)
}

pub(super) fn import_into(
    cache: &Path,
    map: &Path,
    options: &ImportOptions,
    sumo: &Installation,
) -> Result<ImportedMap> {
    let entry = cache.join(cache_key(map, options, sumo)?);
    if let Ok(imported) = ImportedMap::load(&entry) {
        return Ok(imported);
    }
    let unwritable = || format!("cannot write to the cache {} (ROADCAST_CACHE)", cache.display());
    fs::create_dir_all(cache).with_context(unwritable)?;
    let lock = File::create(entry.with_extension("lock")).with_context(unwritable)?;
    // The lock only saves work. Where the file system has none, the rename below is enough.
    while let Err(TryLockError::WouldBlock) = lock.try_lock() {
        interrupt::check()?;
        std::thread::sleep(interrupt::POLL_INTERVAL);
    }
    let is_there = entry.exists();
    match ImportedMap::load(&entry) {
        Ok(imported) => return Ok(imported),
        Err(_) if is_there => {
            interrupt::check()?;
            fs::remove_dir_all(&entry).with_context(unwritable)?;
        }
        Err(_) => {}
    }
    let draft = tempfile::Builder::new().prefix("draft").tempdir_in(cache);
    let draft = draft.with_context(unwritable)?;
    convert(map, options, sumo, draft.path())?;
    if let Err(error) = files::rename(draft.path(), &entry)
        && !entry.exists()
    {
        return Err(error).with_context(unwritable);
    }
    ImportedMap::load(&entry)
}

impl ImportedMap {
    /// What [`ImportedMap::export`] writes.
    pub const EXPORTED_FILES: [&str; 3] = [NET_FILE, POLYGON_FILE, VIEW_FILE];

    /// The network's file in the cache.
    pub fn net_path(&self) -> PathBuf {
        self.dir.join(NET_FILE)
    }

    /// The buildings' polygon file in the cache.
    pub fn polygon_path(&self) -> PathBuf {
        self.dir.join(POLYGON_FILE)
    }

    /// Writes the network, the buildings, and a configuration that shows both in sumo-gui.
    pub fn export(&self, dir: &Path) -> Result<MapFigures> {
        fs::create_dir_all(dir).with_context(|| format!("cannot create {}", dir.display()))?;
        for name in [NET_FILE, POLYGON_FILE] {
            let cached = self.dir.join(name);
            write_file(&dir.join(name), |out| io::copy(&mut File::open(cached)?, out).map(drop))?;
        }
        write_file(&dir.join(VIEW_FILE), |out| {
            writeln!(out, "<configuration>\n    <net-file value=\"{NET_FILE}\"/>")?;
            writeln!(out, "    <additional-files value=\"{POLYGON_FILE}\"/>\n</configuration>")
        })?;
        Ok(MapFigures {
            junctions: self.network.road_map().junctions().len(),
            road_km: self.network.road_km(),
            buildings: self.buildings.len(),
            area_km2: self.network.extent().area_km2,
        })
    }

    /// The buildings come from their file even on the first run, so that all runs round alike.
    fn load(dir: &Path) -> Result<Self> {
        let (network, buildings) = side_by_side(
            || Network::read(&dir.join(NET_FILE)),
            // They are in the network's metres already.
            || read_polygons(&[dir.join(POLYGON_FILE)], &Projection::default()),
        );
        let mut network = network?;
        network.choose_roads(None);
        Ok(Self { network, buildings: buildings?, dir: dir.to_owned() })
    }
}

fn cache_key(map: &Path, options: &ImportOptions, sumo: &Installation) -> Result<String> {
    let conversion = format!("{IMPORT_FORMAT} {options:?} {}\n", sumo.version()?);
    // It is read more than once, which a pipe would not allow.
    if fs::metadata(map).is_ok_and(|found| !found.is_file()) {
        return Err(bad_input!("cannot read {}: it is not a regular file", map.display()));
    }
    crate::base::digest::of_file(&conversion, map, 16)
}

/// Leaves the network and the buildings in `dir`.
fn convert(map: &Path, options: &ImportOptions, sumo: &Installation, dir: &Path) -> Result<()> {
    let data = OsmData::read(map)?;
    let name = map.display();
    let roads = data.roads().ok_or_else(|| {
        bad_input!("{name} holds no road for cars that has its nodes and lies within its bounds")
    })?;
    if roads.extent_km() > MAX_EXTENT_KM {
        let extent = roads.extent_km();
        return Err(bad_input!("{name} spans {extent:.0} km; the limit is {MAX_EXTENT_KM} km"));
    }
    write_file(&dir.join(ROAD_FILE), |out| roads.write(out))?;
    let build = |keeps_all_parts| {
        run_netconvert(map, options, keeps_all_parts, sumo, dir)?;
        Network::read(&dir.join(NET_FILE)).map_err(|error| {
            error.context(format!("netconvert made no usable network from {name}"))
        })
    };
    let network = match roads.is_one_town() {
        // netconvert may know of closures that leave the town nothing but lone roads.
        true => build(false).or_else(|_| interrupt::check().and_then(|()| build(true)))?,
        false => build(true)?,
    };
    for name in TYPE_FILES.into_iter().chain([ROAD_FILE]) {
        fs::remove_file(dir.join(name))?;
    }
    // Without this check, a SUMO built without PROJ would lose every building in silence.
    network.projection().to_lon_lat(network.bounds().centre())?;
    let buildings = data.buildings(network.projection());
    write_file(&dir.join(POLYGON_FILE), |out| write_polygons(&buildings, out))?;
    let (net, ways) = (dir.join(NET_FILE), roads.named_lines(network.projection()));
    let named = with_names(&fs::read_to_string(&net)?, &network, &ways);
    write_file(&net, |out| out.write_all(named.as_bytes()))
}

/// All files are named relative to `dir`, since SUMO takes a comma in a path for a separator.
fn run_netconvert(
    map: &Path,
    options: &ImportOptions,
    keeps_all_parts: bool,
    sumo: &Installation,
    dir: &Path,
) -> Result<()> {
    for name in TYPE_FILES {
        let source = sumo.home().join("data/typemap").join(name);
        fs::copy(&source, dir.join(name))
            .with_context(|| format!("cannot copy SUMO's road types from {}", source.display()))?;
    }
    let mut command = sumo.command("netconvert")?;
    command.current_dir(dir).args(["--osm-files", ROAD_FILE, "--output-file", NET_FILE]);
    command.arg("--type-files").arg(TYPE_FILES.join(","));
    command.args(NETCONVERT_OPTIONS.split(' ')).args(options.lefthand.then_some("--lefthand"));
    command.args(LARGEST_PART_ONLY.split(' ').filter(|_| !keeps_all_parts));
    let output = run_to_end(&mut command)?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        let (name, status, said) = (map.display(), output.status, said.trim());
        let message = format!("netconvert cannot convert {name} ({status}):\n{said}");
        if said.contains("No edges loaded") || said.contains("No nodes loaded") {
            return Err(bad_input!("{message}\nThe map has no connected roads for cars."));
        }
        bail!(message);
    }
    Ok(())
}

fn write_file(
    path: &Path,
    fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let written = File::create(path).map(BufWriter::new).and_then(|mut out| {
        fill(&mut out)?;
        out.flush()
    });
    written.with_context(|| format!("cannot write {}", path.display()))
}
