//! SUMO's `--fcd-output` as CSV: a row for each vehicle in each step, in order of time.

use super::columns::{Columns, Subject};
use super::coordinates::{Coordinates, Statement};
use super::sumo::{Entry, Steps, parse_time};
use super::{Streamed, time_from_secs};
use crate::base::{Time, Vec2};
use crate::input::{Row, Table};
use crate::mobility::{Mobility, Snapshot, sizes};

/// The column by which SUMO's own tables are known.
pub(super) const TIME_COLUMN: &str = "timestep_time";

pub(super) struct FcdCsv {
    table: Table,
    columns: Columns,
    steps: Steps,
    /// The time of the step that is being collected.
    time: Option<Time>,
}

impl FcdCsv {
    pub fn new(table: Table, columns: Columns, statement: Statement) -> Self {
        Self { table, columns, steps: Steps::new(Coordinates::new(statement)), time: None }
    }

    fn last_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        if !self.table.ends_in_line_break() {
            return Err(self
                .table
                .error_at_end("the file is cut off: it ends without a line break"));
        }
        let last = self.time.take().map(|time| self.steps.close_step(time)).transpose();
        last.and_then(|last| self.steps.close_trace().map(|()| last))
            .map_err(|problem| self.table.error_at_end(problem))
    }
}

impl Streamed for FcdCsv {
    fn coordinates(&self) -> &Coordinates {
        &self.steps.coordinates
    }
}

impl Mobility for FcdCsv {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        let columns = &mut self.columns;
        while let Some(row) = self.table.next_row()? {
            check_whole(row)?;
            let time = time_of(row, columns.time)?;
            let before = self.time.replace(time).filter(|&before| before != time);
            if before.is_some_and(|before| before > time) {
                return Err(row.error(format!(
                    "time goes back; sort the rows by time, or rename `{TIME_COLUMN}` to `time`"
                )));
            }
            let closed = before.map(|before| self.steps.close_step(before)).transpose();
            let closed = closed.map_err(|problem| row.error(problem))?;
            if !columns.is_empty_step(row) {
                add(&mut self.steps, row, columns)?;
            }
            if closed.is_some() {
                return Ok(closed);
            }
        }
        self.last_snapshot()
    }
}

pub(super) fn check_whole(row: Row) -> anyhow::Result<()> {
    let cut_off = || row.error("the row is cut off: it has fewer cells than the header");
    row.is_whole().then_some(()).ok_or_else(cut_off)
}

fn time_of(row: Row, column: usize) -> anyhow::Result<Time> {
    let text = row.text(column)?;
    let time =
        if text.contains(':') { parse_time(text) } else { time_from_secs(row.number(column)?) };
    time.map_err(|problem| row.error(problem))
}

fn add(steps: &mut Steps, row: Row, columns: &mut Columns) -> anyhow::Result<()> {
    let (is_person, class) = match columns.subject(row) {
        Subject::Container => return Ok(()),
        Subject::Person => (true, None),
        Subject::Vehicle { class } => (false, class),
    };
    let entry = Entry {
        id: row.text(columns.id)?,
        is_person,
        written_position: Vec2::new(row.number(columns.x)?, row.number(columns.y)?),
        speed_mps: row.optional_number(columns.speed)?,
        jumped: None,
    };
    let id = entry.id;
    steps.add(entry, || class.map(str::to_owned)).map_err(|problem| row.error(problem))?;
    steps.roster.measure(id, || {
        (
            row.get(columns.vehicle_type).and_then(sizes::of_type),
            row.optional_number(columns.angle).ok().flatten(),
        )
    });
    Ok(())
}
