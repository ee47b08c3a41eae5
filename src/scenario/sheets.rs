//! Flows and nodes from a CSV file, whose columns are the keys of `[[flow]]` or `[[node]]`.

use super::columns::Columns;
use super::{MOST_NODES, NodeSettings};
use crate::app::FlowSettings;
use crate::input::{self, Row, TextFile, excerpt, field_names, read_table};
use anyhow::Result;
use std::path::Path;
use toml::{Table, Value};

/// The columns that hold names or words; all others hold numbers.
const TEXT_COLUMNS: [&str; 4] = ["id", "from", "to", "category"];
/// What spreadsheets call a row of sums or means, in several languages.
const TOTAL_WORDS: &str = "total totals subtotal sum average mean summe gesamt gesamtergebnis \
                           ergebnis mittelwert somme moyenne suma totale totaal 合计 总计 合計 итого";

/// What a file gave for one list.
pub(super) struct Sheet {
    pub rows: Value,
    /// What was assumed or passed over.
    pub warnings: Vec<String>,
}

/// The rows as the tables of `list`, which is `"node"` or `"flow"`.
pub(super) fn read(list: &str, path: &Path) -> Result<Sheet> {
    let (required, known): (&[&str], _) = match list {
        "node" => (&["id"], field_names::<NodeSettings>()),
        _ => (&["from", "to"], field_names::<FlowSettings>()),
    };
    let (mut sheet, doubt_about_encoding) = open(path, required, known)?;
    let names = sheet.columns().to_vec();
    let columns = Columns::new(&names, known);
    columns.check(list).map_err(|problem| sheet.error(problem))?;
    if let Some(key) = required.iter().find(|key| !columns.has(key)) {
        let found = names.join(", ");
        return Err(sheet.error(format!("no column is `{key}`; there are: {}", excerpt(&found))));
    }
    let file = path.display();
    let mut warnings = Vec::from_iter(doubt_about_encoding);
    warnings.extend(columns.passed_over().map(|names| {
        format!("{file}: passed over the columns that are no key of a {list}: {names}")
    }));
    let (mut tables, mut sums) = (Vec::new(), Sums::default());
    while let Some(row) = sheet.next_row()? {
        if tables.len() == MOST_NODES {
            return Err(row.error(format!("there are more than {MOST_NODES} rows")));
        }
        let read = read_row(row, &names, &columns, required)
            .and_then(|table| check_row(row, list, &columns, table));
        let name_column = columns.keys.iter().position(|key| *key == Some(required[0]));
        let label = row.get(name_column).or(row.get(0)).filter(|cell| names_total(cell));
        let doubt = match (label.map(excerpt), &read) {
            (Some(label), Ok(table)) if !sums.are_matched_by(table) => {
                Some(format!("`{label}` was read as a {list}; is it a row of totals?"))
            }
            (Some(label), _) => {
                warnings.push(row.error(format!("passed over the row `{label}`")).to_string());
                continue;
            }
            (None, Ok(table)) if sums.is_telling() && sums.equal(table, 1.0) => {
                Some(format!("this {list} is the sum of those above; is it a row of totals?"))
            }
            (None, _) => None,
        };
        warnings.extend(doubt.map(|doubt| row.error(doubt).to_string()));
        let table = read?;
        sums.add(&table);
        tables.push(table);
    }
    warnings.extend(tables.is_empty().then(|| format!("{file} has a header, but no {list}")));
    Ok(Sheet { rows: tables.into(), warnings })
}

/// Possible sites for a node, each with its line. A name is optional, and other columns are expected.
pub(crate) fn read_candidates(
    path: &Path,
    most: usize,
    warnings: &mut Vec<String>,
) -> Result<Vec<(u64, NodeSettings)>> {
    const KNOWN: &[&str] = &["id", "x", "y", "lon", "lat", "height"];
    let (mut sheet, doubt_about_encoding) = open(path, &["x and y, or lon and lat"], KNOWN)?;
    warnings.extend(doubt_about_encoding);
    let names = sheet.columns().to_vec();
    let mut columns = Columns::new(&names, KNOWN);
    columns.check("node").map_err(|problem| sheet.error(problem))?;
    // Beside degrees, metres are likely to be those of some national grid.
    let has_degrees = columns.has("lon") && columns.has("lat");
    columns
        .keys
        .iter_mut()
        .for_each(|key| _ = key.take_if(|key| has_degrees && ["x", "y"].contains(key)));
    let mut candidates = Vec::new();
    while let Some(row) = sheet.next_row()? {
        if (0..names.len()).any(|column| row.get(column).is_some_and(names_total)) {
            warnings.push(row.error("passed over a row of totals").to_string());
            continue;
        }
        if candidates.len() == most {
            return Err(row.error(format!("there are more than {most} rows")));
        }
        let table = read_row(row, &names, &columns, &[])?;
        let node: NodeSettings = read_table(table).map_err(|error| row.error(error))?;
        NodeSettings { id: "site".into(), ..node.clone() }
            .check()
            .map_err(|error| row.error(error))?;
        candidates.push((row.line(), node));
    }
    Ok(candidates)
}

/// Also gives a warning if the encoding had to be assumed.
fn open(
    path: &Path,
    required: &[&str],
    known: &'static [&'static str],
) -> Result<(input::Table, Option<String>)> {
    // A title may be one word such as "RSU", so a row with several keys is looked for first.
    for fewest_keys in [2, 1] {
        let is_header = |names: &[String]| {
            let columns = Columns::new(names, known);
            columns.keys.iter().flatten().count() >= fewest_keys
        };
        let (file, assumed) = TextFile::open_assuming_code_page(path)?;
        if let Some(table) = input::Table::with_header(file, is_header)? {
            let file = path.display();
            let doubt = |it| format!("{file} is not UTF-8, and was read as {it}; check its names");
            return Ok((table, assumed.map(doubt)));
        }
    }
    let problem = format!("expected a header with the columns {}", required.join(", "));
    Err(input::error_at(path, 1, problem))
}

fn read_row(row: Row<'_>, names: &[String], columns: &Columns, required: &[&str]) -> Result<Table> {
    let mut table = Table::new();
    for (column, key) in columns.keys.iter().enumerate() {
        let Some(key) = *key else {
            // pandas and R write their row numbers into a first column without a name.
            match row.get(column).filter(|_| column > 0 && names[column].is_empty()).map(excerpt) {
                Some(text) => {
                    return Err(row.error(format!("`{text}` stands in a column without a name")));
                }
                None => continue,
            }
        };
        if row.get(column).is_none() && !required.contains(&key) {
            continue;
        }
        let text = row.text(column)?;
        let value = if TEXT_COLUMNS.contains(&key) || text.eq_ignore_ascii_case("saturate") {
            text.into()
        } else {
            match row.number(column)? {
                whole if whole.fract() == 0.0 && whole.abs() < 1e15 => Value::Integer(whole as i64),
                number => Value::Float(number),
            }
        };
        table.insert(key.to_owned(), value);
    }
    Ok(table)
}

fn check_row(row: Row<'_>, list: &str, columns: &Columns, table: Table) -> Result<Table> {
    // Or a note under the table would become a unit at the centre.
    if columns.has_place() && !table.contains_key("x") && !table.contains_key("lon") {
        return Err(row.error("the row has no position"));
    }
    let checked = match list {
        "node" => read_table::<NodeSettings>(table.clone()).and_then(|node| node.check()),
        _ => read_table::<FlowSettings>(table.clone()).and_then(|flow| flow.check()),
    };
    checked.map(|()| table).map_err(|error| row.error(error))
}

fn names_total(cell: &str) -> bool {
    let cell = cell.to_lowercase();
    let word = cell.trim_start_matches("grand ").trim_end_matches([':', ' ']);
    TOTAL_WORDS.split(' ').any(|total| total == word)
}

/// The sum of each column of numbers so far.
#[derive(Default)]
struct Sums {
    by_key: std::collections::BTreeMap<String, f64>,
    rows: usize,
}

impl Sums {
    fn add(&mut self, row: &Table) {
        self.rows += 1;
        numbers(row)
            .for_each(|(key, number)| *self.by_key.entry(key.clone()).or_default() += number);
    }

    /// Whether the row holds the sums or the means.
    fn are_matched_by(&self, row: &Table) -> bool {
        self.rows > 0 && (self.equal(row, 1.0) || self.equal(row, self.rows as f64))
    }

    fn equal(&self, row: &Table, divisor: f64) -> bool {
        // Spreadsheets save what they show, which may be rounded.
        let is_near = |(key, number): (&String, f64)| {
            let sum = self.by_key.get(key).copied().unwrap_or_default();
            (sum / divisor - number).abs() <= 0.005
        };
        numbers(row).next().is_some() && numbers(row).all(is_near)
    }

    /// In a regular layout, such as the corners of a square, whole numbers add up by chance.
    fn is_telling(&self) -> bool {
        self.rows > 2 && self.by_key.values().any(|sum| sum.fract() != 0.0)
    }
}

fn numbers(row: &Table) -> impl Iterator<Item = (&String, f64)> {
    row.iter().filter_map(|(key, value)| {
        Some((key, value.as_float().or(value.as_integer().map(|whole| whole as f64))?))
    })
}
