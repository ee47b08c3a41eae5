//! A file of any encoding and line ending as a stream of UTF-8 with `\n`.

use super::{error_at, open_bytes};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

const CHUNK_BYTES: usize = 1 << 15;
/// The longest line, tag, comment or small file. It bounds the memory of every reader.
pub(super) const MAX_TOKEN_BYTES: usize = 16 << 20;

/// Reads a small file, such as a scenario, whole.
pub(crate) fn read_text(path: &Path) -> anyhow::Result<String> {
    let mut file = TextFile::open(path)?;
    let mut text = String::new();
    file.read_to_string(&mut text).map_err(|error| file.error(error))?;
    Ok(text)
}

/// A text file being read. It fails when too much is read without a call to `begin_token`.
pub(crate) struct TextFile {
    path: PathBuf,
    bytes: Box<dyn Read + Send>,
    decoder: Decoder,
    raw: Vec<u8>,
    text: Vec<u8>,
    /// The part of `text` that is decoded, and the part of that which has been consumed.
    filled: usize,
    consumed: usize,
    /// A place in `text` and its line. Lines are counted only when asked for, and per chunk.
    counted: Cell<(usize, u64)>,
    token_bytes: usize,
    after_carriage_return: bool,
    last_byte: u8,
    /// What follows `text`, once known: the end of the file, or a fault.
    ending: Option<Result<(), String>>,
}

impl TextFile {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        Self::open_as(path, None)
    }

    /// For a small file from a spreadsheet, which saves in the code page of its Windows unless told
    /// otherwise. Also gives the encoding's name, if it was assumed.
    pub fn open_assuming_code_page(path: &Path) -> anyhow::Result<(Self, Option<&'static str>)> {
        let mut bytes = Vec::new();
        // A failure comes up again when the text is read.
        let _ = open_bytes(path)?.take(MAX_TOKEN_BYTES as u64).read_to_end(&mut bytes);
        // A few stray bytes among letters in UTF-8 are damage, and no sign of a code page.
        let stray_bytes: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
        let letters = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
        let utf8_letters = letters.filter(|letter| !letter.is_ascii()).count();
        let is_legacy = Encoding::for_bom(&bytes).is_none()
            && !bytes.contains(&0)
            && str::from_utf8(&bytes).is_err_and(|error| error.error_len().is_some())
            && stray_bytes >= utf8_letters;
        let assumed = is_legacy.then_some(WINDOWS_1252);
        Ok((Self::open_as(path, assumed)?, assumed.map(Encoding::name)))
    }

    fn open_as(path: &Path, assumed: Option<&'static Encoding>) -> anyhow::Result<Self> {
        let mut file = Self {
            path: path.to_owned(),
            bytes: open_bytes(path)?,
            decoder: UTF_8.new_decoder(),
            raw: Vec::with_capacity(CHUNK_BYTES),
            text: Vec::new(),
            filled: 0,
            consumed: 0,
            counted: Cell::new((0, 1)),
            token_bytes: 0,
            after_carriage_return: false,
            last_byte: b'\n',
            ending: None,
        };
        file.read_raw();
        // This decoder still gives way to a byte-order mark, and removes it.
        let encoding = assumed.map_or_else(|| encoding_of(&file.raw), Ok);
        file.decoder = encoding.map_err(|problem| file.error(problem))?.new_decoder();
        file.decode();
        Ok(file)
    }

    /// The first kilobytes of a file that has just been opened, to tell its format by.
    pub fn start(&self) -> &str {
        std::str::from_utf8(&self.text[..self.filled]).unwrap_or_default()
    }

    /// Fails if [`Self::start`] is cut short by a fault, such as a byte that cannot be decoded.
    pub fn fault_in_start(&self) -> anyhow::Result<()> {
        let Some(Err(problem)) = &self.ending else { return Ok(()) };
        Err(error_at(&self.path, 1 + count_lines(self.start().as_bytes()), problem))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line, from 1, of the next byte.
    pub fn line(&self) -> u64 {
        let (from, line) = self.counted.get();
        let line = line + count_lines(&self.text[from..self.consumed]);
        self.counted.set((self.consumed, line));
        line
    }

    /// Bad input at the current line.
    pub fn error(&self, problem: impl Display) -> anyhow::Error {
        error_at(&self.path, self.line(), problem)
    }

    /// Replaces `line` with the next line, without its ending, and gives its number.
    pub fn next_line(&mut self, line: &mut String) -> anyhow::Result<Option<u64>> {
        line.clear();
        self.begin_token();
        let number = self.line();
        let length = self.read_line(line).map_err(|error| self.error(error))?;
        line.truncate(line.trim_end_matches('\n').len());
        Ok((length > 0).then_some(number))
    }

    /// Meaningful once the file has been read to its end.
    pub(super) fn ends_in_line_break(&self) -> bool {
        self.last_byte == b'\n'
    }

    pub(super) fn begin_token(&mut self) {
        self.token_bytes = 0;
    }

    fn read_raw(&mut self) {
        self.raw.clear();
        self.ending = match self.bytes.by_ref().take(CHUNK_BYTES as u64).read_to_end(&mut self.raw)
        {
            Ok(CHUNK_BYTES) => None,
            Ok(_) => Some(Ok(())),
            Err(error) if error.raw_os_error().is_some() => Some(Err(error.to_string())),
            Err(error) => Some(Err(format!("the compressed data is cut off or damaged ({error})"))),
        };
    }

    fn decode(&mut self) {
        // No encoding takes more than three bytes of UTF-8 for one of its own.
        self.text.resize(self.text.len().max(3 * self.raw.len() + 16), 0);
        let is_last = self.ending == Some(Ok(()));
        let (result, _, written) =
            self.decoder.decode_to_utf8_without_replacement(&self.raw, &mut self.text, is_last);
        self.filled = written;
        if result != DecoderResult::InputEmpty {
            let encoding = self.decoder.encoding().name();
            self.ending = Some(Err(format!("this is not {encoding} text; save the file as UTF-8")));
        }
        if self.after_carriage_return || self.text[..written].contains(&b'\r') {
            self.unify_line_endings();
        }
        self.last_byte = self.text[..self.filled].last().copied().unwrap_or(self.last_byte);
    }

    fn unify_line_endings(&mut self) {
        let length = std::mem::take(&mut self.filled);
        for at in 0..length {
            let byte = self.text[at];
            if !(byte == b'\n' && self.after_carriage_return) {
                self.text[self.filled] = if byte == b'\r' { b'\n' } else { byte };
                self.filled += 1;
            }
            self.after_carriage_return = byte == b'\r';
        }
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        while self.consumed == self.filled {
            if self.token_bytes > MAX_TOKEN_BYTES {
                let limit = MAX_TOKEN_BYTES >> 20;
                self.ending = Some(Err(format!("the text runs past the limit of {limit} MiB")));
            }
            if let Some(ending) = &self.ending {
                return ending.clone().map_err(io::Error::other);
            }
            self.counted.set((0, self.line()));
            self.consumed = 0;
            self.read_raw();
            self.decode();
        }
        Ok(())
    }
}

impl BufRead for TextFile {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.filled {
            self.refill()?;
        }
        Ok(&self.text[self.consumed..self.filled])
    }

    #[inline]
    fn consume(&mut self, amount: usize) {
        self.consumed += amount;
        self.token_bytes += amount;
    }
}

impl Read for TextFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(buffer)?;
        self.consume(amount);
        Ok(amount)
    }
}

pub(super) fn count_lines(text: &[u8]) -> u64 {
    // Sums that fit a byte let the compiler count 16 or more bytes at once.
    let in_block =
        |block: &[u8]| block.iter().fold(0u8, |n, &b| n.wrapping_add(u8::from(b == b'\n')));
    text.chunks(128).map(|block| u64::from(in_block(block))).sum()
}

/// The encoding of a file without a byte-order mark, from its first bytes.
fn encoding_of(start: &[u8]) -> Result<&'static Encoding, String> {
    match start {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [1..=255, 0, 0, 0, ..]
        | [0, 0, 0, 1..=255, ..] => {
            Err("this is UTF-32 or not text at all; save the file as UTF-8".to_owned())
        }
        [1..=255, 0, ..] => Ok(UTF_16LE),
        [0, 1..=255, ..] => Ok(UTF_16BE),
        _ => match declared_encoding(start) {
            None => Ok(UTF_8),
            // A declaration that is legible byte by byte is not in UTF-16, whatever it says.
            Some(label) => match Encoding::for_label_no_replacement(label) {
                Some(encoding) => Ok(encoding.output_encoding()),
                None => {
                    let label = String::from_utf8_lossy(label);
                    let label = super::excerpt(&label);
                    Err(format!("the encoding `{label}` is unknown; save the file as UTF-8"))
                }
            },
        },
    }
}

fn declared_encoding(start: &[u8]) -> Option<&[u8]> {
    let declaration =
        start.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&b| b == b'>').next()?;
    let key = declaration.windows(8).position(|word| word == b"encoding")?;
    declaration[key..].split(|b| b"\"'".contains(b)).nth(1)
}
