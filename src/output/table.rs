//! Writing CSV files: RFC 4180, the same bytes on every platform, safe in a spreadsheet.

use crate::base::files::cannot_write;
use anyhow::Context;
use flate2::Compression;
use flate2::write::GzEncoder;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub(crate) struct CsvFile {
    path: PathBuf,
    writer: csv::Writer<Sink>,
    row: csv::ByteRecord,
}

enum Sink {
    Plain(File),
    Gzip(Box<GzEncoder<File>>),
}

impl CsvFile {
    /// The file is compressed if its name ends in `.gz`.
    pub fn create(
        path: &Path,
        columns: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> anyhow::Result<Self> {
        let file = File::create(path).with_context(|| cannot_write(path))?;
        let sink = match path.extension().is_some_and(|extension| extension == "gz") {
            true => Sink::Gzip(Box::new(GzEncoder::new(file, Compression::fast()))),
            false => Sink::Plain(file),
        };
        let writer = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(sink);
        let mut table = Self { path: path.to_owned(), writer, row: csv::ByteRecord::new() };
        for column in columns {
            table.text(column.as_ref());
        }
        table.end_row()?;
        Ok(table)
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.row.push_field(defuse(text).as_bytes());
        self
    }

    pub fn integer(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.row.push_field(itoa::Buffer::new().format(value).as_bytes());
        self
    }

    /// Writes `units` / 10^`decimals` with exactly that many decimals.
    pub fn fixed(&mut self, units: i64, decimals: usize) -> &mut Self {
        let mut field = [b'0'; 24];
        let mut first = field.len();
        let mut rest = units.unsigned_abs();
        while rest > 0 || first > field.len() - decimals - 2 {
            first -= 1;
            if first == field.len() - decimals - 1 {
                field[first] = b'.';
            } else {
                field[first] += (rest % 10) as u8;
                rest /= 10;
            }
        }
        if units < 0 {
            first -= 1;
            field[first] = b'-';
        }
        self.row.push_field(&field[first..]);
        self
    }

    /// Empty if there is no value.
    pub fn number(&mut self, value: Option<f64>) -> &mut Self {
        self.row.push_field(value.map(format_number).unwrap_or_default().as_bytes());
        self
    }

    pub fn end_row(&mut self) -> anyhow::Result<()> {
        let written = self.writer.write_byte_record(&self.row);
        self.row.clear();
        written.with_context(|| cannot_write(&self.path))
    }

    pub fn finish(self) -> anyhow::Result<()> {
        let flushed = self.writer.into_inner().map_err(|error| error.into_error());
        let finished = flushed.and_then(|sink| match sink {
            Sink::Plain(file) => crate::base::os::close(file),
            Sink::Gzip(encoder) => encoder.finish().and_then(crate::base::os::close),
        });
        finished.with_context(|| cannot_write(&self.path))
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(file) => file.write(bytes),
            Self::Gzip(encoder) => encoder.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Up to six decimals, without trailing zeros.
pub(crate) fn format_number(value: f64) -> String {
    let text = format!("{value:.6}");
    match text.trim_end_matches('0').trim_end_matches('.') {
        "-0" => "0".to_owned(),
        trimmed => trimmed.to_owned(),
    }
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula, and before text that
/// already starts with one, so that dropping one leading apostrophe always gives the name back.
fn defuse(text: &str) -> Cow<'_, str> {
    let risky =
        text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\n', '\'']);
    let is_number = || text.parse::<f64>().is_ok_and(f64::is_finite);
    if risky && !is_number() { format!("'{text}").into() } else { text.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_awkward_names_are_written_as_a_spreadsheet_needs_them() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        let mut table = CsvFile::create(&path, ["a", "b", "c", "d"]).unwrap();
        table.fixed(-5, 2).fixed(0, 3).fixed(2_160_012, 2).fixed(i64::MIN, 6).end_row().unwrap();
        table.text("=1+1").text("-17").text("a,\"b\"").text("'x").end_row().unwrap();
        table
            .number(None)
            .number(Some(100.0))
            .number(Some(2.0 / 3.0))
            .number(Some(-1e-9))
            .end_row()
            .unwrap();
        table.finish().unwrap();
        let expected = "a,b,c,d\n-0.05,0.000,21600.12,-9223372036854.775808\n\
                        '=1+1,-17,\"a,\"\"b\"\"\",''x\n,100,0.666667,0\n";
        assert_eq!(std::fs::read_to_string(path).unwrap(), expected);
    }
}
