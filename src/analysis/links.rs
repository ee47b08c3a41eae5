//! The radio's mean loss between given places, and how far that is from measurements.

use crate::base::{SettingError, Vec2, geometry::check_place};
use crate::input::{Row, Table, TextFile, error_at};
use crate::output::table::format_number;
use crate::radio::{self, CAR_HEIGHT_M, Ends, Model, Probe};
use crate::run::Survey;
use anyhow::Result;
use std::fmt::Write;
use std::{ops::RangeInclusive, path::Path};

const MOST_ROWS: usize = 1_000_000;
const METRES: [&str; 4] = ["x1", "y1", "x2", "y2"];
const DEGREES: [&str; 4] = ["lon1", "lat1", "lon2", "lat2"];
const HEIGHTS: [[&str; 3]; 2] = [["height1", "height1m", "h1"], ["height2", "height2m", "h2"]];
const ADDED: [&str; 5] = ["distance_m", "sight", "loss_db", "power_dbm", "linked"];
/// In order of preference, each with whether it is a power. Only letters and digits count.
const MEASURED: [(&str, bool); 11] = [
    ("measuredlossdb", false),
    ("measuredpowerdbm", true),
    ("pathlossdb", false),
    ("pathloss", false),
    ("rxpowerdbm", true),
    ("rxpower", true),
    ("rssidbm", true),
    ("rssi", true),
    ("lossdb", false),
    ("powerdbm", true),
    ("rxdbm", true),
];
/// Loggers write 0 or −999 for a frame that did not arrive.
const LOSSES_DB: RangeInclusive<f64> = 20.0..=300.0;
const POWERS_DBM: RangeInclusive<f64> = -150.0..=-1.0;

/// A table of pairs of places, with what the radio makes of each.
pub(crate) struct Links {
    columns: Vec<String>,
    rows: Vec<Pair>,
    probes: Vec<Probe>,
    /// The column's name, and whether it holds a power and not a loss.
    measured: Option<(String, bool)>,
    pub warnings: Vec<String>,
}

struct Pair {
    cells: Vec<String>,
    ends: Ends,
    /// `None` where nothing was received.
    measured_db: Option<f64>,
}

impl Links {
    pub fn probe(survey: &Survey, pairs: &Path) -> Result<Self> {
        let has = |columns: &[String], names: [&str; 4]| {
            names.iter().all(|name| columns.iter().any(|it| it == name))
        };
        let is_header = |columns: &[String]| has(columns, METRES) || has(columns, DEGREES);
        let no_header = || {
            error_at(
                pairs,
                1,
                "expected a header with x1, y1, x2, y2 or with lon1, lat1, lon2, lat2",
            )
        };
        let mut table =
            Table::with_header(TextFile::open(pairs)?, is_header)?.ok_or_else(no_header)?;
        let mut columns = table.columns().to_vec();
        // The columns of an earlier answer are no measurements, and are replaced.
        if columns.ends_with(&ADDED.map(String::from)) {
            columns.truncate(columns.len() - ADDED.len());
        }
        let find = |key: &str| {
            columns
                .iter()
                .position(|name| name.chars().filter(|c| c.is_alphanumeric()).eq(key.chars()))
        };
        let is_lonlat = !has(&columns, METRES);
        let places = (if is_lonlat { DEGREES } else { METRES })
            .map(|name| table.column(name).unwrap_or_default());
        let heights = HEIGHTS.map(|names| names.into_iter().find_map(find));
        let measured = MEASURED.iter().find_map(|&(key, is_power)| Some((find(key)?, is_power)));
        let mut rows = Vec::new();
        while let Some(row) = table.next_row()? {
            if rows.len() == MOST_ROWS {
                return Err(row.error(format!("there are more than {MOST_ROWS} rows")));
            }
            let end = |end: usize| {
                read_place(row, [places[2 * end], places[2 * end + 1]], is_lonlat.then_some(survey))
            };
            let ends = (
                [end(0)?, end(1)?],
                [read_height(row, heights[0])?, read_height(row, heights[1])?],
            );
            let cells = (0..columns.len())
                .map(|column| row.get(column).unwrap_or_default().to_owned())
                .collect();
            rows.push(Pair { cells, ends, measured_db: read_level(row, measured)? });
        }
        let ends: Vec<_> = rows.iter().map(|row| row.ends).collect();
        let probes = radio::probe(&survey.radio, &survey.scenery, &ends)?;
        let measured = measured.map(|(at, is_power)| (columns[at].clone(), is_power));
        let mut warnings = survey.warnings.clone();
        if heights != [None; 2] && survey.radio.model != Some(Model::City) {
            warnings.push("the heights have no effect without the city radio".into());
        }
        warnings.extend(survey.doubt_about(ends.iter().flat_map(|(places, _)| *places)));
        Ok(Self { columns, rows, probes, measured, warnings })
    }

    pub fn to_csv(&self) -> Result<String> {
        let mut out = csv::Writer::from_writer(Vec::new());
        let own = |name: &String| {
            if ADDED.contains(&name.as_str()) { format!("measured_{name}") } else { name.clone() }
        };
        out.write_record(self.columns.iter().map(own).chain(ADDED.map(String::from)))?;
        let rounded = |value: f64| {
            if value.is_finite() {
                format_number((value * 100.0).round() / 100.0)
            } else {
                value.to_string()
            }
        };
        for (Pair { cells, ends: ([a, b], _), .. }, probe) in self.rows.iter().zip(&self.probes) {
            let (loss, power) = probe
                .levels_db
                .map(|(loss, power)| (rounded(loss), rounded(power)))
                .unwrap_or_default();
            let added = [
                rounded(a.distance(*b)),
                probe.is_in_sight.to_string(),
                loss,
                power,
                probe.is_linked.to_string(),
            ];
            out.write_record(cells.iter().chain(&added))?;
        }
        Ok(String::from_utf8(out.into_inner()?)?)
    }

    /// Bias and rms error in and out of sight, if the table has measurements.
    pub fn comparison(&self) -> Option<String> {
        let (column, is_power) = self.measured.as_ref()?;
        let mut text =
            format!("The model's {} less `{column}`:", if *is_power { "power" } else { "loss" });
        for (is_in_sight, name) in [(true, "in sight"), (false, "out of sight")] {
            let (mut errors_db, mut past_reach, mut unmeasured) = (Vec::new(), 0, 0);
            for (row, probe) in self
                .rows
                .iter()
                .zip(&self.probes)
                .filter(|(_, probe)| probe.is_in_sight == is_in_sight)
            {
                let Some((loss_db, power_dbm)) = probe.levels_db else {
                    return Some(format!(
                        "The disk radio has no levels to compare with `{column}`."
                    ));
                };
                match row.measured_db {
                    None => unmeasured += 1,
                    Some(_) if loss_db.is_infinite() => past_reach += 1,
                    Some(measured_db) => {
                        errors_db.push(if *is_power { power_dbm } else { loss_db } - measured_db)
                    }
                }
            }
            let count = errors_db.len();
            let _ = write!(text, "\n  {name}: {count} pairs");
            if count > 0 {
                let mean = |power| {
                    errors_db.iter().map(|error: &f64| error.powi(power)).sum::<f64>()
                        / count as f64
                };
                let _ =
                    write!(text, ", bias {:+.1} dB, rms error {:.1} dB", mean(1), mean(2).sqrt());
            }
            if past_reach + unmeasured > 0 {
                let _ = write!(
                    text,
                    "; left out: {unmeasured} without a measurement, {past_reach} past the model's reach"
                );
            }
        }
        Some(text)
    }
}

/// In degrees if there is a `survey` to project them.
fn read_place(row: Row<'_>, columns: [usize; 2], survey: Option<&Survey>) -> Result<Vec2> {
    let [east, north] = [row.number(columns[0])?, row.number(columns[1])?];
    let (given, absent) = ([Some(east), Some(north)], [None; 2]);
    let [[x, y], [lon, lat]] = if survey.is_some() { [absent, given] } else { [given, absent] };
    check_place([x, y, lon, lat]).map_err(|error| row.error(error))?;
    match survey {
        Some(survey) => {
            survey.projection.to_xy(east, north).map_err(|error| row.error(format!("{error:#}")))
        }
        None => Ok(Vec2::new(east, north)),
    }
}

fn read_height(row: Row<'_>, column: Option<usize>) -> Result<f64> {
    let height_m = row.optional_number(column)?.unwrap_or(CAR_HEIGHT_M);
    SettingError::check_range("height", height_m, radio::HEIGHTS_M)
        .map_err(|error| row.error(error))?;
    Ok(height_m)
}

fn read_level(row: Row<'_>, measured: Option<(usize, bool)>) -> Result<Option<f64>> {
    let Some((column, is_power)) = measured else { return Ok(None) };
    let is_silence = |cell: &str| {
        ["inf", "infinity", "nan", "na", "n/a", ""]
            .iter()
            .any(|word| cell.trim_start_matches(['-', '+']).eq_ignore_ascii_case(word))
    };
    let level =
        row.optional_number(Some(column).filter(|_| !row.get(column).is_some_and(is_silence)))?;
    Ok(level.filter(|level| if is_power { POWERS_DBM } else { LOSSES_DB }.contains(level)))
}
