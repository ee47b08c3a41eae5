//! CSV as people and spreadsheets save it.

use super::{TextFile, error_at, excerpt, parse_number};
use csv::{ReaderBuilder, StringRecord};
use std::fmt::Display;
use std::io::{Chain, Read};
use std::path::Path;

/// Follows the file's own text. If it does not come back as a row, a quote was left open.
const END_MARK: &str = "\n\u{4}end\n";

/// The rows below a header. Titles above the header and empty rows are passed over.
pub(crate) struct Table {
    reader: csv::Reader<Chain<TextFile, &'static [u8]>>,
    columns: Vec<String>,
    header_line: u64,
    decimal_marks: DecimalMarks,
    record: StringRecord,
    /// Any run of spaces and tabs parts the cells, and `#` starts a line of comment.
    is_spaced: bool,
    has_ended: bool,
}

/// One line near the start of a file, read as a header under one delimiter.
pub(crate) struct Layout {
    pub line: u64,
    /// In the form of [`Table::columns`].
    pub columns: Vec<String>,
    pub follows_only_comments: bool,
    delimiter: u8,
}

/// One row of a table. Its cells are named by [`Table::column`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    table: &'a Table,
}

impl Table {
    /// The header is the first row that has all of the `required` columns.
    pub fn open(path: &Path, required: &[&str]) -> anyhow::Result<Self> {
        let has_all = |columns: &[String]| required.iter().all(|r| columns.iter().any(|c| c == r));
        Self::with_header(TextFile::open(path)?, has_all)?.ok_or_else(|| {
            let problem = format!("expected a header with the columns {}", required.join(", "));
            error_at(path, 1, problem)
        })
    }

    /// The table below the first row that `is_header` accepts, if one is near the file's start.
    pub fn with_header(
        file: TextFile,
        is_header: impl Fn(&[String]) -> bool,
    ) -> anyhow::Result<Option<Self>> {
        let mut layouts = Layout::of_each_line(file.start(), b",;\t");
        let header = layouts.find(|layout| is_header(&layout.columns));
        drop(layouts);
        match header {
            Some(header) => Self::new(file, header).map(Some),
            // An undecodable byte above the header is the better explanation.
            None => file.fault_in_start().map(|()| None),
        }
    }

    /// The table below `header`, which is one of the layouts of a file that has just been opened.
    pub fn new(mut file: TextFile, header: Layout) -> anyhow::Result<Self> {
        let Layout { line: header_line, delimiter, columns, .. } = header;
        let decimal_marks = DecimalMarks::in_sample(file.start(), delimiter);
        for _ in 0..header_line {
            file.next_line(&mut String::new())?;
        }
        let is_repeat =
            |&at: &usize| !columns[at].is_empty() && columns[..at].contains(&columns[at]);
        if let Some(at) = (0..columns.len()).find(is_repeat) {
            let problem = format!("the column `{}` appears twice", excerpt(&columns[at]));
            return Err(error_at(file.path(), header_line, problem));
        }
        let reader = csv_reader(file.chain(END_MARK.as_bytes()), delimiter);
        let record = StringRecord::new();
        let (is_spaced, has_ended) = (delimiter == b' ', false);
        Ok(Self { reader, columns, header_line, decimal_marks, record, is_spaced, has_ended })
    }

    /// The header's names in lower case, with `_` for inner spaces. Some may be empty.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|column| column == name)
    }

    /// Bad input at the header.
    pub fn error(&self, problem: impl Display) -> anyhow::Error {
        error_at(self.file().path(), self.header_line, problem)
    }

    /// Bad input at the last line, once all rows have been read.
    pub fn error_at_end(&self, problem: impl Display) -> anyhow::Error {
        self.file().error(problem)
    }

    /// Meaningful once all rows have been read.
    pub fn ends_in_line_break(&self) -> bool {
        self.file().ends_in_line_break()
    }

    pub fn next_row(&mut self) -> anyhow::Result<Option<Row<'_>>> {
        while !self.has_ended {
            self.reader.get_mut().get_mut().0.begin_token();
            let read = self.reader.read_record(&mut self.record);
            let is_row = read.map_err(|error| self.file().error(error))?;
            if !is_row || self.record.as_slice().ends_with(END_MARK) {
                let line = Row { table: self }.line() + 1;
                return Err(error_at(self.file().path(), line, "a quote is never closed"));
            }
            self.has_ended = self.record.as_slice() == END_MARK.trim();
            if self.is_spaced && !self.has_ended {
                if self.record.as_slice().starts_with('#') {
                    continue;
                }
                self.record = spaced_cells(&self.record);
            }
            let is_filled = |cell: &str| !cell.trim().is_empty();
            if self.has_ended || !self.record.iter().any(is_filled) {
                continue;
            }
            let (row, width) = (Row { table: self }, self.columns.len());
            if self.record.len() > width && self.record.iter().skip(width).any(is_filled) {
                let problem = format!("the row has more cells than the header's {width}");
                return Err(row.error(format!("{problem}; write decimals with a point")));
            }
            return Ok(Some(row));
        }
        Ok(None)
    }

    fn file(&self) -> &TextFile {
        self.reader.get_ref().get_ref().0
    }
}

impl<'a> Row<'a> {
    /// The line on which the row starts.
    pub fn line(self) -> u64 {
        let inner_breaks = self.table.record.as_slice().matches('\n').count() as u64;
        self.table.header_line + self.table.reader.position().line() - 1 - inner_breaks
    }

    /// Whether it has a cell, even an empty one, for every column.
    pub fn is_whole(self) -> bool {
        self.table.record.len() >= self.table.columns.len()
    }

    /// A cell without the spaces around it, unless it is empty or the table lacks the column.
    pub fn get(self, column: impl Into<Option<usize>>) -> Option<&'a str> {
        Some(self.table.record.get(column.into()?)?.trim()).filter(|cell| !cell.is_empty())
    }

    /// A cell that must be filled.
    pub fn text(self, column: usize) -> anyhow::Result<&'a str> {
        let name = &self.table.columns[column];
        self.get(column).ok_or_else(|| self.error(format!("`{name}` is empty")))
    }

    /// A cell that must hold a finite number.
    pub fn number(self, column: usize) -> anyhow::Result<f64> {
        let (cell, name) = (self.text(column)?, &self.table.columns[column]);
        let number = self.table.decimal_marks.read(cell);
        number.map_err(|problem| self.error(format!("`{name}` is `{}`, {problem}", excerpt(cell))))
    }

    /// A cell that must hold a finite number if it is there and filled.
    pub fn optional_number(self, column: Option<usize>) -> anyhow::Result<Option<f64>> {
        column.filter(|&at| self.get(at).is_some()).map(|at| self.number(at)).transpose()
    }

    /// Bad input at this row.
    pub fn error(self, problem: impl Display) -> anyhow::Error {
        error_at(self.table.file().path(), self.line(), problem)
    }
}

fn csv_reader<R: Read>(text: R, delimiter: u8) -> csv::Reader<R> {
    ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(text)
}

fn spaced_cells(record: &StringRecord) -> StringRecord {
    let mut cells = StringRecord::with_capacity(record.as_slice().len(), record.len());
    cells.extend(record.iter().flat_map(|cell| cell.split('\t')).filter(|cell| !cell.is_empty()));
    cells
}

impl Layout {
    /// Each line that may be the header, under each of `delimiters` or the one that `sep=` states.
    pub fn of_each_line<'a>(
        start: &'a str,
        delimiters: &[u8],
    ) -> impl Iterator<Item = Self> + use<'a> {
        const MAX_LINES_ABOVE: usize = 100;
        let first =
            start.lines().next().unwrap_or_default().trim_start_matches('"').to_ascii_lowercase();
        let stated = first.strip_prefix("sep=").and_then(|rest| rest.as_bytes().get(..1));
        let delimiters = stated.filter(|byte| byte.is_ascii()).unwrap_or(delimiters).to_vec();
        let is_comment = |line: &&str| line.trim().is_empty() || line.starts_with('#');
        let comments = start.lines().take_while(is_comment).count() as u64;
        (1..).zip(start.lines().take(MAX_LINES_ABOVE + 1)).flat_map(move |(line, text)| {
            delimiters.clone().into_iter().filter_map(move |delimiter| {
                let columns = column_names(text, delimiter)?;
                Some(Self { line, columns, follows_only_comments: line == comments + 1, delimiter })
            })
        })
    }

    /// For a file without a header: this line is the first row, and its first cells are `names`.
    pub fn into_first_row_under(self, names: &[String]) -> Self {
        let names = names.iter().map(|name| if name == "-" { String::new() } else { name.clone() });
        let columns =
            names.chain(std::iter::repeat(String::new())).take(self.columns.len()).collect();
        Self { line: self.line - 1, columns, ..self }
    }
}

fn column_names(line: &str, delimiter: u8) -> Option<Vec<String>> {
    let plain = |name: &str| {
        let words: Vec<_> = name.trim().trim_matches('"').split_whitespace().collect();
        words.join("_").to_lowercase()
    };
    let is_spaced = delimiter == b' ';
    let line = if is_spaced { line.trim_start_matches(['#', '%']) } else { line };
    // A CSV reader is slow to build, and hundreds of lines and delimiters may be tried.
    let cells = match line.is_empty() || line.contains(['"', '\u{feff}']) {
        true => csv_reader(line.as_bytes(), delimiter).into_records().next()?.ok()?,
        false => line.split(char::from(delimiter)).collect(),
    };
    Some(if is_spaced { spaced_cells(&cells) } else { cells }.iter().map(plain).collect())
}

/// Which marks are known to start decimals in a file, rather than to group thousands.
#[derive(Clone, Copy)]
struct DecimalMarks {
    point: bool,
    comma: bool,
}

impl DecimalMarks {
    fn in_sample(sample: &str, delimiter: u8) -> Self {
        let (mut point, mut comma) = (false, false);
        for row in csv_reader(sample.as_bytes(), delimiter).into_records().flatten() {
            for cell in row.iter().map(str::trim) {
                if !could_be_thousands(cell) && with_either_mark(cell).is_some() {
                    point |= cell.contains('.');
                    comma |= cell.contains(',');
                }
            }
        }
        // Spreadsheets choose semicolons where the comma is the decimal mark.
        Self { point: !comma && (point || delimiter != b';'), comma: comma && !point }
    }

    fn read(self, cell: &str) -> Result<f64, &'static str> {
        let number = with_either_mark(cell)
            .ok_or("but must be a finite number, without a unit or thousands separators")?;
        if could_be_thousands(cell) && !(if cell.contains('.') { self.point } else { self.comma }) {
            return Err("which may hold decimals or thousands; remove the mark or append a 0");
        }
        Ok(number)
    }
}

fn with_either_mark(cell: &str) -> Option<f64> {
    parse_number(cell).or_else(|| parse_number(&cell.replace(',', ".")))
}

fn could_be_thousands(cell: &str) -> bool {
    match cell.trim_start_matches(['-', '+']).as_bytes() {
        [whole @ .., b'.' | b',', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => {
            (1..=3).contains(&whole.len()) && whole[0] != b'0'
        }
        _ => false,
    }
}
