//! Reads a log's rows, and sorts them by vehicle.

use super::clock::Clock;
use super::fixes::{BadFixes, Fix};
use crate::base::{Time, Vec2};
use crate::input::{Row, Table, excerpt};
use crate::mobility::reservoir::Reservoir;
use crate::mobility::roster::{MAX_VEHICLES, PERSON_PREFIX, check_name, is_absent};
use crate::mobility::trace::columns::{Columns, Subject};
use crate::mobility::trace::coordinates::UnitSigns;
use crate::mobility::trace::fcd_csv::check_whole;
use crate::mobility::trace::spool::{Grouper, Groups, MAX_RECORDS_OF_ONE};
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const EARLY_STAMPS: usize = 1000;
/// What loggers and data frames write where a receiver had no fix.
const NO_VALUE: [&str; 6] = ["nan", "na", "n/a", "null", "none", "\\n"];

pub(super) struct Vehicle {
    pub name: Box<str>,
    pub class: Option<&'static str>,
    latest_row: Option<(Time, Vec2)>,
}

/// What all rows together show.
#[derive(Default)]
pub(super) struct Overview {
    pub vehicles: Vec<Vehicle>,
    /// The earliest and the latest time, each with its line.
    pub span: Option<[(Time, u64); 2]>,
    /// The earliest times that rows have.
    pub early_stamps: BTreeSet<Time>,
    /// These two leave out (0, 0), which as degrees stands for no fix.
    pub first_fix: Option<Fix>,
    pub fixes: Reservoir<Fix>,
    pub unit_signs: UnitSigns,
    pub bad_fixes: BadFixes,
    indices: FxHashMap<Box<str>, usize>,
}

pub(super) fn read(
    table: &mut Table,
    columns: &mut Columns,
    clock: &mut Clock,
) -> Result<(Overview, Groups<Fix>)> {
    let (mut overview, mut fixes) = (Overview::default(), Grouper::new());
    let time_name = table.columns()[columns.time].clone();
    while let Some(row) = table.next_row()? {
        check_whole(row)?;
        // Files that were joined repeat their header.
        let cell = row.text(columns.time)?;
        if cell.starts_with(char::is_alphabetic)
            && cell.to_lowercase().replace(' ', "_") == time_name
        {
            continue;
        }
        let (time, line) = (clock.time_of(row, columns)?, row.line());
        overview.add_stamp(time, line);
        if columns.is_empty_step(row) {
            continue;
        }
        let Some(vehicle) = overview.vehicle_of(row, columns)? else { continue };
        let (x, y) = (number(row, Some(columns.x))?, number(row, Some(columns.y))?);
        let Some(position) = x.zip(y).map(|(x, y)| Vec2::new(x, y)) else {
            overview.bad_fixes.missing.add(line);
            continue;
        };
        // Some loggers write -1 for an unknown speed.
        let speed_mps = number(row, columns.speed)?.filter(|&speed| speed >= 0.0);
        let fix = Fix { time, position, speed_mps, line };
        if is_absent(position) {
            continue;
        }
        overview.add_fix(vehicle, fix);
        if fixes.add(vehicle, fix)? > MAX_RECORDS_OF_ONE {
            return Err(row.error(format!("past the limit of {MAX_RECORDS_OF_ONE} rows a vehicle")));
        }
    }
    Ok((overview, fixes.finish()?))
}

fn number(row: Row, column: Option<usize>) -> Result<Option<f64>> {
    let is_no_value = |cell: &str| NO_VALUE.iter().any(|word| word.eq_ignore_ascii_case(cell));
    row.optional_number(column).or_else(|error| {
        if row.get(column).is_some_and(is_no_value) { Ok(None) } else { Err(error) }
    })
}

impl Overview {
    fn add_stamp(&mut self, time: Time, line: u64) {
        let [first, last] = self.span.get_or_insert([(time, line); 2]);
        (*first, *last) = ((*first).min((time, line)), (*last).max((time, line)));
        let stamps = &mut self.early_stamps;
        if stamps.len() < EARLY_STAMPS || stamps.last().is_some_and(|&latest| time < latest) {
            stamps.insert(time);
            if stamps.len() > EARLY_STAMPS {
                stamps.pop_last();
            }
        }
    }

    fn add_fix(&mut self, vehicle: usize, fix: Fix) {
        let before = self.vehicles[vehicle].latest_row.replace((fix.time, fix.position));
        self.unit_signs.add(fix.time, fix.position, before);
        if fix.position != Vec2::ZERO {
            self.fixes.add(fix);
            self.first_fix = self.first_fix.filter(|first| first.time <= fix.time).or(Some(fix));
        }
    }

    /// `None` for a container.
    fn vehicle_of(&mut self, row: Row, columns: &mut Columns) -> Result<Option<usize>> {
        let (id, person) = (row.text(columns.id)?, &mut String::new());
        let (name, class) = match columns.subject(row) {
            Subject::Container => return Ok(None),
            Subject::Vehicle { class } => (id, class),
            Subject::Person => {
                person.extend([PERSON_PREFIX, id]);
                (&**person, Some("pedestrian"))
            }
        };
        if let Some(&index) = self.indices.get(name) {
            return Ok(Some(index));
        }
        let fault = |problem: String| row.error(format!("vehicle `{}` {problem}", excerpt(name)));
        check_name(name).map_err(fault)?;
        if ["total", "totals", "sum", "grand total"].contains(&&*id.to_lowercase()) {
            return Err(fault("looks like a row of totals; remove it".into()));
        }
        if self.vehicles.len() == MAX_VEHICLES {
            return Err(fault(format!("is past the limit of {MAX_VEHICLES} vehicles in one run")));
        }
        self.indices.insert(name.into(), self.vehicles.len());
        self.vehicles.push(Vehicle { name: name.into(), class, latest_row: None });
        Ok(Some(self.vehicles.len() - 1))
    }
}
