//! SUMO's `--fcd-output` as CSV, and any table of time, id, x and y in order of time.

use super::coordinates::Coordinates;
use super::sumo::{Entry, Steps, class_of_type, parse_time};
use super::{TraceOptions, time_from_secs};
use crate::base::{Time, Vec2};
use crate::input::{Row, Table, TextFile};
use crate::mobility::{Mobility, Snapshot};

pub(super) struct FcdCsv {
    table: Table,
    columns: Columns,
    steps: Steps,
    /// The time of the step that is being collected.
    time: Option<Time>,
    /// Whether vehicles are on edges rather than lanes, once the first row has shown it.
    is_mesoscopic: Option<bool>,
}

struct Columns {
    time: usize,
    id: usize,
    x: usize,
    y: usize,
    speed: Option<usize>,
    vehicle_type: Option<usize>,
    lane: Option<usize>,
    edge: Option<usize>,
}

impl Columns {
    /// SUMO names the columns after whatever comes first, and then uses them for all.
    fn find(names: &[String]) -> Option<Self> {
        let find = |key: &str| {
            let prefixes = ["", "timestep_", "vehicle_", "person_", "container_"];
            prefixes.iter().find_map(|p| names.iter().position(|n| n.strip_prefix(p) == Some(key)))
        };
        Some(Self {
            time: find("time")?,
            id: find("id")?,
            x: find("x")?,
            y: find("y")?,
            speed: find("speed"),
            vehicle_type: find("type"),
            lane: find("lane"),
            edge: find("edge"),
        })
    }
}

impl FcdCsv {
    /// `None` if the file has no such header.
    pub fn new(file: TextFile, options: TraceOptions) -> anyhow::Result<Option<Self>> {
        let table = Table::with_header(file, |names| Columns::find(names).is_some())?;
        let Some(table) = table else { return Ok(None) };
        if table.column("vehicle_id").is_some() && table.column("person_id").is_some() {
            return Err(table.error("vehicles and persons have columns of their own; use FCD XML"));
        }
        let steps = Steps::new(Coordinates::new(options.lonlat, options.projection));
        let is_mesoscopic = table.column("vehicle_id").is_none().then_some(false);
        let columns = Columns::find(table.columns());
        Ok(columns.map(|columns| Self { table, columns, steps, time: None, is_mesoscopic }))
    }

    fn last_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        if self.table.column("timestep_time").is_some() && !self.table.ends_in_line_break() {
            return Err(self
                .table
                .error_at_end("the file is cut off: it ends without a line break"));
        }
        let last = self.time.take().map(|time| self.steps.close_step(time)).transpose();
        last.and_then(|last| self.steps.close_trace().map(|()| last))
            .map_err(|problem| self.table.error_at_end(problem))
    }
}

impl Mobility for FcdCsv {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        let columns = &self.columns;
        while let Some(row) = self.table.next_row()? {
            if !row.is_whole() {
                return Err(row.error("the row is cut off: it has fewer cells than the header"));
            }
            let time = time_of(row, columns.time)?;
            let before = self.time.replace(time).filter(|&before| before != time);
            if before.is_some_and(|before| before > time) {
                return Err(row.error("time goes back; sort the rows by time"));
            }
            let closed = before.map(|before| self.steps.close_step(before)).transpose();
            let closed = closed.map_err(|problem| row.error(problem))?;
            // A step without vehicles is a row with nothing but its time.
            if [columns.id, columns.x, columns.y].iter().any(|&at| row.get(at).is_some()) {
                add(&mut self.steps, row, columns, &mut self.is_mesoscopic)?;
            }
            if closed.is_some() {
                return Ok(closed);
            }
        }
        self.last_snapshot()
    }
}

fn time_of(row: Row, column: usize) -> anyhow::Result<Time> {
    let text = row.text(column)?;
    let time =
        if text.contains(':') { parse_time(text) } else { time_from_secs(row.number(column)?) };
    time.map_err(|problem| row.error(problem))
}

fn add(
    steps: &mut Steps,
    row: Row,
    columns: &Columns,
    is_mesoscopic: &mut Option<bool>,
) -> anyhow::Result<()> {
    let vehicle_type = row.get(columns.vehicle_type);
    if vehicle_type == Some("DEFAULT_CONTAINERTYPE") {
        return Ok(());
    }
    let class = vehicle_type.and_then(class_of_type);
    let has_no_lane = row.get(columns.lane).is_none() && row.get(columns.edge).is_some();
    let walks = !*is_mesoscopic.get_or_insert(has_no_lane) && has_no_lane;
    let entry = Entry {
        id: row.text(columns.id)?,
        is_person: class.map_or(walks, |class| class == "pedestrian"),
        written_position: Vec2::new(row.number(columns.x)?, row.number(columns.y)?),
        speed_mps: row.optional_number(columns.speed)?,
        jumped: None,
    };
    steps.add(entry, || class.map(str::to_owned)).map_err(|problem| row.error(problem))
}
