//! Reads back a table that roadcast wrote.

use crate::base::bad_input;
use crate::input::{error_at, excerpt, parse_number};
use anyhow::Result;
use std::path::Path;

pub(super) struct Sheet {
    pub columns: Vec<String>,
    cells: Vec<Vec<String>>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    columns: &'a [String],
    cells: &'a [String],
}

impl Sheet {
    /// The columns named in `texts` must be there. All others must hold numbers or nothing.
    pub fn read(path: &Path, texts: &[&str]) -> Result<Self> {
        let unreadable = |error| bad_input!("cannot read {}: {error}", path.display());
        let mut reader = csv::Reader::from_path(path).map_err(unreadable)?;
        let columns = restore(reader.headers().map_err(unreadable)?);
        if let Some(missing) = texts.iter().find(|text| !columns.iter().any(|it| it == *text)) {
            return Err(error_at(path, 1, format!("the column `{missing}` is missing")));
        }
        let mut cells = Vec::new();
        for record in reader.records() {
            let record = record.map_err(unreadable)?;
            let is_damaged = |(column, cell): &(&String, &str)| {
                !texts.contains(&column.as_str())
                    && !cell.is_empty()
                    && parse_number(cell).is_none()
            };
            if let Some((column, cell)) = columns.iter().zip(&record).find(is_damaged) {
                let problem = format!("`{column}` is `{}`, which is no number", excerpt(cell));
                return Err(error_at(path, record.position().map_or(0, |at| at.line()), problem));
            }
            cells.push(restore(&record));
        }
        Ok(Self { columns, cells })
    }

    pub fn rows(&self) -> Vec<Row<'_>> {
        self.cells.iter().map(|cells| Row { columns: &self.columns, cells }).collect()
    }
}

/// Drops the apostrophe that keeps a spreadsheet from running a text.
fn restore(record: &csv::StringRecord) -> Vec<String> {
    record.iter().map(|cell| cell.strip_prefix('\'').unwrap_or(cell).to_owned()).collect()
}

impl<'a> Row<'a> {
    /// Empty if there is no such column.
    pub fn text(self, column: &str) -> &'a str {
        self.columns.iter().position(|it| it == column).map_or("", |at| &self.cells[at])
    }

    pub fn number(self, column: &str) -> Option<f64> {
        parse_number(self.text(column))
    }
}
