//! Which column of a table holds what.

use super::sumo::class_of_type;
use crate::base::bad_input;
use crate::input::{Layout, Row, Table, TextFile, excerpt, parse_number};
use anyhow::Result;

// Names without their punctuation, the likeliest first. A plain `id` may number the rows.
const TIME: &str = "time timesteptime timestamp datetime times timesec timestamps timeutc \
    timestamputc datetimeutc utc utctime gpstime unixtime epoch recordedat timestep seconds ts t";
const TIME_MS: &str = "timems timestampms unixtimems epochms";
const ID: &str = "vehicleid vehid taxiid cabid carid busid id personid containerid vehicle vid \
    deviceid nodeid node unitid driverid trackid tripid taxi cab car bus device name";
const X: &str = "x vehiclex personx containerx xm posx positionx xpos xcoord easting";
const Y: &str = "y vehicley persony containery ym posy positiony ypos ycoord northing";
const LON: &str = "lon longitude lng long londeg longitudedeg gpslon gpslongitude \
    positionlongitude vehiclelongitude locationlong";
const LAT: &str = "lat latitude latdeg latitudedeg gpslat gpslatitude positionlatitude \
    vehiclelatitude locationlat";
const SPEED: &str = "speed vehiclespeed personspeed containerspeed speedms speedmps";
/// What `mobility.columns` may list, beside `-` for a column to pass over.
pub(crate) const COLUMN_NAMES: [&str; 10] =
    ["time", "time_ms", "date", "id", "x", "y", "lon", "lat", "speed", "type"];
/// The layout of the TAPAS Cologne trace, which others have copied.
const USUAL_ORDER: [&str; 5] = ["time", "id", "x", "y", "speed"];
const ADVICE: &str = "name the columns in order with `mobility.columns`, as in \
    [\"id\", \"time\", \"lon\", \"lat\"], with \"-\" for one to pass over";

pub(super) struct Columns {
    pub time: usize,
    pub time_is_in_ms: bool,
    /// The day that belongs to a time of day.
    pub date: Option<usize>,
    pub id: usize,
    pub x: usize,
    pub y: usize,
    /// Whether `x` and `y` are called longitude and latitude.
    pub is_lonlat: bool,
    pub speed: Option<usize>,
    /// Nothing names the columns, so their meaning needs proof.
    pub are_guessed: bool,
    pub vehicle_type: Option<usize>,
    pub angle: Option<usize>,
    lane: Option<usize>,
    edge: Option<usize>,
    /// Whether vehicles are on edges rather than lanes, once the first row has shown it.
    is_mesoscopic: Option<bool>,
}

/// What a row is about.
pub(super) enum Subject {
    Vehicle { class: Option<&'static str> },
    Person,
    Container,
}

impl Columns {
    /// Or what is missing. SUMO names the columns after whatever comes first, and uses them for all.
    fn find(names: &[String], lonlat: Option<bool>) -> Result<Self, Vec<&'static str>> {
        let bare: Vec<_> =
            names.iter().map(|n| n.replace(|c: char| !c.is_alphanumeric(), "")).collect();
        let find = |aliases: &str| {
            aliases.split_whitespace().find_map(|alias| bare.iter().position(|name| name == alias))
        };
        let of_sumo = |key| find(&format!("{key} vehicle{key} person{key} container{key}"));
        let (metres, degrees) = (find(X).zip(find(Y)), find(LON).zip(find(LAT)));
        let degrees = degrees.filter(|_| metres.is_none() || lonlat == Some(true));
        let (time_s, time_ms, date) = (find(TIME), find(TIME_MS), find("date"));
        let (time, id, place) = (time_s.or(time_ms).or(date), find(ID), degrees.or(metres));
        let (Some(time), Some(id), Some((x, y))) = (time, id, place) else {
            let needs = [
                ("`time`", time.is_none()),
                ("`id`", id.is_none()),
                ("`x` and `y`, or `lon` and `lat`", place.is_none()),
            ];
            return Err(needs.iter().filter(|need| need.1).map(|need| need.0).collect());
        };
        Ok(Self {
            time,
            time_is_in_ms: Some(time) == time_ms,
            date: date.filter(|&date| date != time),
            id,
            x,
            y,
            is_lonlat: degrees.is_some(),
            speed: find(SPEED),
            are_guessed: false,
            vehicle_type: of_sumo("type"),
            angle: of_sumo("angle"),
            lane: of_sumo("lane"),
            edge: of_sumo("edge"),
            is_mesoscopic: (!names.iter().any(|name| name == "vehicle_id")).then_some(false),
        })
    }

    /// A step without vehicles is a row with nothing but its time.
    pub fn is_empty_step(&self, row: Row) -> bool {
        [self.id, self.x, self.y].iter().all(|&at| row.get(at).is_none())
    }

    pub fn subject(&mut self, row: Row) -> Subject {
        let vehicle_type = row.get(self.vehicle_type);
        if vehicle_type == Some("DEFAULT_CONTAINERTYPE") {
            return Subject::Container;
        }
        let class = vehicle_type.and_then(class_of_type);
        let has_no_lane = row.get(self.lane).is_none() && row.get(self.edge).is_some();
        let walks = !*self.is_mesoscopic.get_or_insert(has_no_lane) && has_no_lane;
        match class.map_or(walks, |class| class == "pedestrian") {
            true => Subject::Person,
            false => Subject::Vehicle { class },
        }
    }
}

/// Finds the header, or does without one. `given` is the scenario's `columns`.
pub(super) fn open_table(
    file: TextFile,
    given: Option<&[String]>,
    lonlat: Option<bool>,
) -> Result<(Table, Columns)> {
    let layouts = || {
        let start = file.start();
        Layout::of_each_line(start, b",;\t").chain(Layout::of_each_line(start, b" "))
    };
    let named = |layout: Layout| Some((Columns::find(&layout.columns, lonlat).ok()?, layout));
    let found = match given {
        Some(given) => Some(under_given_names(layouts(), given, lonlat, &file)?),
        None => layouts().find_map(named).or_else(|| in_usual_order(layouts())),
    };
    let Some((columns, layout)) = found else {
        // An undecodable byte above the header is the better explanation.
        file.fault_in_start()?;
        let found = what_was_found(layouts());
        return Err(bad_input!(
            "{} is not a trace that can be read: {found}",
            file.path().display()
        ));
    };
    let table = Table::new(file, layout)?;
    if table.column("vehicle_id").is_some() && table.column("person_id").is_some() {
        return Err(table.error("vehicles and persons have columns of their own; use FCD XML"));
    }
    Ok((table, columns))
}

fn is_number(cell: &str) -> bool {
    parse_number(&cell.replace(',', ".")).is_some()
}

/// The rows begin at the first line with a position in its place. A header is passed over.
fn under_given_names(
    mut layouts: impl Iterator<Item = Layout>,
    given: &[String],
    lonlat: Option<bool>,
    file: &TextFile,
) -> Result<(Columns, Layout)> {
    let columns = Columns::find(given, lonlat)
        .map_err(|missing| bad_input!("`mobility.columns` lacks {}", missing.join("; ")))?;
    let has_position = |Layout { columns: cells, .. }: &Layout| {
        cells.len() >= given.len() && is_number(&cells[columns.x]) && is_number(&cells[columns.y])
    };
    let Some(first_row) = layouts.find(has_position) else {
        file.fault_in_start()?;
        return Err(bad_input!(
            "{}: no line near the start has the {} cells that `mobility.columns` lists, with \
             numbers for its position",
            file.path().display(),
            given.len()
        ));
    };
    Ok((columns, first_row.into_first_row_under(given)))
}

/// Four columns have no speed to prove the guess, so their ids must be unlike times.
fn in_usual_order(mut layouts: impl Iterator<Item = Layout>) -> Option<(Columns, Layout)> {
    let first_row = layouts.find(|layout| {
        let numbers: Vec<_> = layout.columns.iter().map(|cell| is_number(cell)).collect();
        layout.follows_only_comments
            && matches!(numbers[..], [true, _, true, true, true] | [true, false, true, true])
    })?;
    let names: Vec<_> = USUAL_ORDER[..first_row.columns.len()].iter().map(|&n| n.into()).collect();
    let columns = Columns { are_guessed: true, ..Columns::find(&names, None).ok()? };
    Some((columns, first_row.into_first_row_under(&names)))
}

pub(super) fn unproven_guess() -> String {
    format!(
        "the file has no header, and does not fit the usual order `{}`, in seconds and metres; \
         {ADVICE}",
        USUAL_ORDER.join(" ")
    )
}

/// Describes the line that comes nearest to a header.
fn what_was_found(layouts: impl Iterator<Item = Layout>) -> String {
    let tables = layouts.filter(|layout| layout.columns.len() >= 3);
    let judged =
        tables.filter_map(|layout| Some((Columns::find(&layout.columns, None).err()?, layout)));
    let Some((missing, layout)) = judged.min_by_key(|(missing, _)| missing.len()) else {
        return "expected SUMO's FCD output, an ns-2 movement file, or a table with the columns \
                time, id, x and y"
            .into();
    };
    let cells = layout.columns.join(", ");
    let (line, cells, missing) = (layout.line, excerpt(&cells), missing.join("; "));
    format!("line {line} has `{cells}`, and no header names {missing}; {ADVICE}")
}
