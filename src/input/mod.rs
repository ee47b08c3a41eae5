//! Opening users' files: compression and text encodings, handled in this one place.

mod settings;
mod table;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod xml;

pub(crate) use settings::{TomlFile, field_names, read_table, suggestion, unknown_key};
pub(crate) use table::{Layout, Row, Table};
pub(crate) use text::{TextFile, read_text};
pub(crate) use xml::{Element, XmlReader};

use crate::base::bad_input;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

/// The bytes of a file, unpacked if its content (whatever its name) is gzip or bzip2.
pub(crate) fn open_bytes(path: &Path) -> anyhow::Result<Box<dyn Read + Send>> {
    let unreadable = |error: io::Error| bad_input!("cannot read {}: {error}", path.display());
    let mut file = File::open(path).map_err(unreadable)?;
    let mut magic = Vec::new();
    file.by_ref().take(4).read_to_end(&mut magic).map_err(unreadable)?;
    let whole = Cursor::new(magic.clone()).chain(file);
    let buffered = |bytes| BufReader::with_capacity(1 << 15, bytes);
    let packed_with = |tool| bad_input!("{} is a {tool} archive; unpack it first", path.display());
    Ok(match magic[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(buffered(whole))),
        [b'B', b'Z', b'h', b'1'..=b'9'] => {
            Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(whole)))
        }
        [b'P', b'K', 3, 4] => return Err(packed_with("zip")),
        [0xfd, b'7', b'z', b'X'] => return Err(packed_with("xz")),
        [0x28, 0xb5, 0x2f, 0xfd] => return Err(packed_with("zstd")),
        _ => Box::new(whole),
    })
}

/// A finite number, with or without spaces around it.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    short_decimal(text.as_bytes())
        .or_else(|| text.trim().parse().ok().filter(|number: &f64| number.is_finite()))
}

/// Most of a trace is numbers like `-1597.60`. With at most 15 digits, both they and the power of
/// ten are exact, so that one division rounds correctly (Clinger).
#[inline]
fn short_decimal(text: &[u8]) -> Option<f64> {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    if unsigned.len() > 15 || !unsigned.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut scale, mut after_point) = (0i64, 1i64, false);
    for &byte in unsigned {
        match byte {
            b'0'..=b'9' => {
                digits = digits * 10 + i64::from(byte - b'0');
                scale *= if after_point { 10 } else { 1 };
            }
            b'.' if !after_point => after_point = true,
            _ => return None,
        }
    }
    let size = digits as f64 / scale as f64;
    Some(if unsigned.len() < text.len() { -size } else { size })
}

/// The start of a user's text, short and printable enough for an error message.
pub(crate) fn excerpt(text: &str) -> Cow<'_, str> {
    const LONGEST: usize = 80;
    if text.len() <= LONGEST && !text.contains(char::is_control) {
        return text.into();
    }
    let shown = text.chars().take(LONGEST).map(|c| if c.is_control() { '\u{fffd}' } else { c });
    shown.chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}

/// Bad input in the form that every reader uses.
pub(crate) fn error_at(path: &Path, line: u64, problem: impl std::fmt::Display) -> anyhow::Error {
    bad_input!("{}, line {line}: {problem}", path.display())
}

pub(crate) fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> anyhow::Result<T> {
    let reader = BufReader::new(open_bytes(path)?);
    serde_json::from_reader(reader).map_err(|error| bad_input!("{}: {error}", path.display()))
}
