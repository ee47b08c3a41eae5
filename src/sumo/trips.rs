//! Reads SUMO's own account of each trip.

use super::arguments::Options;
use super::config::parse_time;
use super::outputs::{is_file_name, is_null};
use crate::input::{TextFile, XmlReader, error_at, parse_number};
use anyhow::{Context, Result, ensure};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};

type Trips = FxHashMap<String, Trip>;

/// A `<tripinfo>`. For a vehicle that has not arrived, it covers the trip so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trip {
    pub depart_s: f64,
    pub arrival_s: Option<f64>,
    pub duration_s: f64,
    pub time_loss_s: f64,
    /// How long it waited for room to enter the network.
    pub depart_delay_s: f64,
    pub route_m: f64,
}

/// The options that make SUMO write every trip in a form that we read, and as the user asked if it can.
#[derive(Default)]
pub(super) struct TripRequest {
    pub options: Vec<(String, String)>,
    /// For each wish of the user's that gave way.
    pub warnings: Vec<String>,
    pub separator: Option<u8>,
}

impl TripRequest {
    /// Without `has_tables`, SUMO writes XML whatever a file is called.
    pub fn new(given: &Options, has_tables: bool) -> Self {
        const OUTPUT: &str = "tripinfo-output";
        let (mut request, get) = (Self::default(), |name| given.get(name).map(String::as_str));
        let mut is_csv = get("output.format") == Some("csv");
        if get("output.format") == Some("parquet") {
            request.overrule("output.format", "xml");
        }
        let own_name = if is_csv { "tripinfo.csv" } else { "tripinfo.xml" };
        match get(OUTPUT) {
            Some(name) if has_tables && name.ends_with(".parquet") => {
                request.overrule(OUTPUT, own_name)
            }
            Some(name) if is_file_name(name) => {
                is_csv |= has_tables && name.trim_end_matches(".gz").ends_with(".csv");
            }
            Some(stream) if !is_null(stream) => request.overrule(OUTPUT, own_name),
            _ => request.set(OUTPUT, own_name),
        }
        request.set("tripinfo-output.write-unfinished", "true");
        let share = get("device.tripinfo.probability").and_then(parse_number);
        if share.map_or(get("device.tripinfo.explicit").is_some(), |share| share != 1.0) {
            request.overrule("device.tripinfo.probability", "1");
        }
        if is_csv {
            let separator = get("output.column-separator").unwrap_or(";");
            // Any other may stand in a cell too, and SUMO quotes nothing.
            let usable = [";", ",", "\t", "|"].contains(&separator);
            if !usable {
                request.overrule("output.column-separator", ";");
            }
            request.separator = Some(if usable { separator.as_bytes()[0] } else { b';' });
            if get("output.column-header") == Some("none") {
                request.overrule("output.column-header", "plain");
            }
            if get("personinfo-output").is_none() {
                // In one file, the first trip to end decides the columns of all, be it a person's.
                request.set("personinfo-output", "personinfo.csv");
            }
        }
        request
    }

    fn set(&mut self, option: &str, value: &str) {
        self.options.push((option.to_owned(), value.to_owned()));
    }

    fn overrule(&mut self, option: &str, value: &str) {
        self.set(option, value);
        self.warnings.push(format!(
            "SUMO's `{option}` was changed to `{value}`, since this run needs all trips as XML, \
             or as CSV with a header"
        ));
    }
}

/// Where a SUMO will have written its trips once it has closed.
pub(crate) struct TripFile {
    /// It holds this SUMO's outputs and nothing else.
    pub(super) folder: PathBuf,
    /// What separates the columns, if SUMO writes CSV.
    pub(super) separator: Option<u8>,
}

impl TripFile {
    /// By vehicle id. The file is known by its content, since many options change its name.
    pub fn read(&self) -> Result<Trips> {
        let missing = || format!("SUMO left no trips in {}", self.folder.display());
        let mut found = None;
        for entry in std::fs::read_dir(&self.folder).with_context(missing)? {
            // The trips of persons may have a file of the same kind.
            if let Some(trips) = Self::read_file(&entry?.path(), self.separator.unwrap_or(b';'))? {
                found.get_or_insert_with(Trips::default).extend(trips);
            }
        }
        // Without a trip, CSV does not even have a header.
        ensure!(found.is_some() || self.separator.is_some(), missing());
        Ok(found.unwrap_or_default())
    }

    /// `None` for another kind of output.
    pub fn read_file(path: &Path, separator: u8) -> Result<Option<Trips>> {
        let Ok(file) = TextFile::open(path) else { return Ok(None) };
        let start = file.start();
        let header = start.lines().next().unwrap_or_default();
        if start.contains("<tripinfos") {
            read_xml(XmlReader::new(file)).map(Some)
        } else if ["departDelay", "routeLength", "vaporized"].iter().all(|it| header.contains(it)) {
            read_csv(file, separator).map(Some)
        } else {
            Ok(None)
        }
    }
}

fn read_xml(mut reader: XmlReader) -> Result<Trips> {
    let mut trips = Trips::default();
    while let Some(element) = reader.next_element()? {
        if element.name() == "tripinfo" {
            add(&mut trips, |key| element.get(key)).map_err(|problem| element.error(problem))?;
        }
    }
    Ok(trips)
}

fn read_csv(mut file: TextFile, separator: u8) -> Result<Trips> {
    // SUMO quotes nothing.
    let (separator, mut header, mut line) = (char::from(separator), String::new(), String::new());
    file.next_line(&mut header)?;
    let columns: Vec<_> =
        header.split(separator).map(|name| name.trim_start_matches("tripinfo_")).collect();
    let mut trips = Trips::default();
    while let Some(number) = file.next_line(&mut line)? {
        let cells: Vec<_> = line.split(separator).collect();
        let cell = |key: &str| cells.get(columns.iter().position(|name| *name == key)?).copied();
        if !line.is_empty() {
            add(&mut trips, cell).map_err(|problem| error_at(file.path(), number, problem))?;
        }
    }
    Ok(trips)
}

fn add<'a>(trips: &mut Trips, value: impl Fn(&str) -> Option<&'a str>) -> Result<(), String> {
    let text = |key: &str| value(key).ok_or_else(|| format!("`{key}` is missing"));
    // With `human-readable-time` these are no plain numbers.
    let seconds = |key| {
        let text = text(key)?;
        let (sign, text) = text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest));
        parse_time(text).map(|time| sign * time.secs()).ok_or_else(|| format!("`{key}` is no time"))
    };
    let was_removed = value("vaporized").is_some_and(|cause| !cause.is_empty());
    let trip = Trip {
        depart_s: seconds("depart")?,
        arrival_s: Some(seconds("arrival")?).filter(|&time| time >= 0.0 && !was_removed),
        duration_s: seconds("duration")?,
        time_loss_s: seconds("timeLoss")?,
        depart_delay_s: seconds("departDelay")?,
        route_m: parse_number(text("routeLength")?).ok_or("`routeLength` is no number")?,
    };
    if trip.depart_s >= 0.0 {
        trips.insert(text("id")?.to_owned(), trip);
    }
    Ok(())
}
