//! XML as a stream of elements and their attributes, which is all that SUMO and OSM files hold.

use super::text::count_lines;
use super::{TextFile, error_at, excerpt, parse_number};
use quick_xml::events::Event;
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

const MAX_DEPTH: usize = 64;
const MAX_ATTRIBUTES: usize = 256;
const MAX_ELEMENT_NAME_BYTES: usize = 1024;
const MAX_HEADER_BYTES: usize = 1 << 20;

/// Reads a well-formed document in bounded memory. Entities that a DTD defines are refused.
pub(crate) struct XmlReader {
    reader: quick_xml::Reader<TextFile>,
    buffer: Vec<u8>,
    tag: Tag,
    open_elements: usize,
    has_root: bool,
    header: String,
    text: String,
}

/// The start tag that the reader has just passed.
#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    tag: &'a Tag,
    file: &'a TextFile,
}

#[derive(Default)]
struct Tag {
    /// The tag as written, then the values that had to be unescaped.
    text: String,
    written_bytes: usize,
    name_bytes: usize,
    attributes: Vec<(Range<usize>, Range<usize>)>,
    depth: usize,
}

impl XmlReader {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        TextFile::open(path).map(Self::new)
    }

    pub fn new(file: TextFile) -> Self {
        let mut reader = quick_xml::Reader::from_reader(file);
        reader.config_mut().trim_text_start = true;
        let (buffer, tag, header, text) = Default::default();
        Self { reader, buffer, tag, open_elements: 0, has_root: false, header, text }
    }

    /// The next element at any depth, or `None` at the end of a complete document.
    pub fn next_element(&mut self) -> anyhow::Result<Option<Element<'_>>> {
        self.next_while_open(0)
    }

    /// The next element inside the one that was read at `depth`, or `None` once that has closed.
    pub fn next_inside(&mut self, depth: usize) -> anyhow::Result<Option<Element<'_>>> {
        self.next_while_open(depth + 1)
    }

    /// The start of the text in the element that was read at `depth`, which is passed in full.
    pub fn text_inside(&mut self, depth: usize) -> anyhow::Result<String> {
        self.text.clear();
        while self.next_inside(depth)?.is_some() {}
        Ok(self.take_text())
    }

    /// The text between tags that has been passed since the last call.
    pub fn take_text(&mut self) -> String {
        std::mem::take(&mut self.text)
    }

    /// The comments before the root element, where SUMO lists the options that made the file.
    pub fn header(&self) -> &str {
        &self.header
    }

    /// Bad input at the line that has been reached.
    pub fn error(&self, problem: impl Display) -> anyhow::Error {
        self.reader.get_ref().error(problem)
    }

    fn next_while_open(&mut self, elements: usize) -> anyhow::Result<Option<Element<'_>>> {
        while self.open_elements >= elements {
            self.buffer.clear();
            self.reader.get_mut().begin_token();
            let (start, has_content) = match self.reader.read_event_into(&mut self.buffer) {
                Ok(Event::Start(start)) => (start, true),
                Ok(Event::Empty(start)) => (start, false),
                Ok(Event::End(_)) => {
                    self.open_elements -= 1;
                    continue;
                }
                Ok(Event::Comment(text)) if !self.has_root => {
                    if self.header.len() < MAX_HEADER_BYTES {
                        self.header.push_str(&text);
                    }
                    continue;
                }
                Ok(Event::Text(_)) if self.open_elements == 0 => {
                    return Err(self.error("this is not XML: text stands outside any element"));
                }
                Ok(Event::Text(text)) if self.text.len() < MAX_HEADER_BYTES => {
                    self.text.push_str(&text);
                    continue;
                }
                Ok(Event::Eof) if self.open_elements > 0 => {
                    return Err(self.error("the file is cut off before its closing tags"));
                }
                Ok(Event::Eof) if self.has_root => break,
                Ok(Event::Eof) => return Err(self.error("the file holds no XML element")),
                Ok(_) => continue,
                Err(quick_xml::Error::Io(error)) => return Err(self.error(error)),
                Err(error) => {
                    let error = error.to_string();
                    let problem = format!("the XML is cut off or malformed: {}", excerpt(&error));
                    return Err(self.error(problem));
                }
            };
            let parsed = self.tag.parse(&start, start.name().0.len(), self.open_elements);
            let element = Element { tag: &self.tag, file: self.reader.get_ref() };
            parsed.map_err(|problem| element.error(problem))?;
            if self.has_root && self.open_elements == 0 {
                return Err(element.error("a second root element follows the first"));
            }
            self.has_root = true;
            self.open_elements += usize::from(has_content);
            return Ok(Some(element));
        }
        Ok(None)
    }
}

impl Tag {
    /// Finds all attributes in one pass, so that looking one up costs next to nothing.
    fn parse(&mut self, written: &str, name_bytes: usize, depth: usize) -> Result<(), String> {
        self.text.clear();
        self.text.push_str(written);
        self.attributes.clear();
        (self.written_bytes, self.name_bytes, self.depth) = (written.len(), name_bytes, depth);
        if depth >= MAX_DEPTH {
            return Err(format!("elements are nested more than {MAX_DEPTH} deep"));
        }
        if name_bytes > MAX_ELEMENT_NAME_BYTES {
            return Err(format!("an element's name is longer than {MAX_ELEMENT_NAME_BYTES} bytes"));
        }
        let bytes = written.as_bytes();
        let has_escapes = bytes.contains(&b'&');
        let mut at = skip(bytes, name_bytes, |byte| byte <= b' ');
        while at < bytes.len() {
            let Some((key, mut value)) = attribute_at(bytes, at) else {
                return Err(format!("expected name=\"value\" at `{}`", excerpt(&written[at..])));
            };
            at = skip(bytes, value.end + 1, |byte| byte <= b' ');
            if self.find(&bytes[key.clone()]).is_some() {
                return Err(format!("the attribute `{}` appears twice", excerpt(&written[key])));
            }
            if self.attributes.len() == MAX_ATTRIBUTES {
                return Err(format!("an element has more than {MAX_ATTRIBUTES} attributes"));
            }
            if has_escapes {
                let escaped = &written[value];
                let plain = quick_xml::escape::unescape(escaped).map_err(|_| {
                    format!("`{}` has an unknown entity; write & as &amp;", excerpt(escaped))
                })?;
                value = self.text.len()..self.text.len() + plain.len();
                self.text.push_str(&plain);
            }
            self.attributes.push((key, value));
        }
        Ok(())
    }

    #[inline]
    fn find(&self, key: &[u8]) -> Option<&str> {
        let text = self.text.as_bytes();
        // Keys are a few bytes long: a call to memcmp would cost more than this loop.
        let is_key = |at: &Range<usize>| {
            at.len() == key.len() && text[at.clone()].iter().zip(key).all(|(a, b)| a == b)
        };
        let (_, value) = self.attributes.iter().find(|(at, _)| is_key(at))?;
        Some(&self.text[value.clone()])
    }
}

/// The key and the value of the attribute that starts at `start`.
#[inline]
fn attribute_at(tag: &[u8], start: usize) -> Option<(Range<usize>, Range<usize>)> {
    let key_end = skip(tag, start, |byte| byte != b'=' && byte > b' ');
    let equals = skip(tag, key_end, |byte| byte <= b' ');
    let opening = skip(tag, equals + 1, |byte| byte <= b' ');
    let quote = *tag.get(opening)?;
    let closing = skip(tag, opening + 1, |byte| byte != quote);
    let is_whole = tag[equals] == b'=' && matches!(quote, b'"' | b'\'') && closing < tag.len();
    (is_whole && key_end > start).then_some((start..key_end, opening + 1..closing))
}

#[inline]
fn skip(bytes: &[u8], mut at: usize, passes: impl Fn(u8) -> bool) -> usize {
    while at < bytes.len() && passes(bytes[at]) {
        at += 1;
    }
    at
}

impl<'a> Element<'a> {
    pub fn name(self) -> &'a str {
        &self.tag.text[..self.tag.name_bytes]
    }

    /// 0 for the root, 1 for its children, and so on.
    pub fn depth(self) -> usize {
        self.tag.depth
    }

    /// The line on which the tag starts.
    pub fn line(self) -> u64 {
        self.file.line() - count_lines(&self.tag.text.as_bytes()[..self.tag.written_bytes])
    }

    /// An attribute's value, unescaped, if it is there.
    #[inline]
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.tag.find(key.as_bytes())
    }

    /// An attribute that must be there.
    #[inline]
    pub fn text(self, key: &str) -> anyhow::Result<&'a str> {
        self.get(key).ok_or_else(|| self.error(format!("<{}> lacks `{key}`", self.name())))
    }

    /// An attribute that must be there and be a finite number.
    #[inline]
    pub fn number(self, key: &str) -> anyhow::Result<f64> {
        self.as_number(key, self.text(key)?)
    }

    /// An attribute that must be a finite number if it is there.
    #[inline]
    pub fn optional_number(self, key: &str) -> anyhow::Result<Option<f64>> {
        self.get(key).map(|value| self.as_number(key, value)).transpose()
    }

    /// Bad input at this element.
    pub fn error(self, problem: impl Display) -> anyhow::Error {
        error_at(self.file.path(), self.line(), problem)
    }

    fn as_number(self, key: &str, value: &str) -> anyhow::Result<f64> {
        parse_number(value).ok_or_else(|| {
            self.error(format!("`{key}` must be a finite number, but is `{}`", excerpt(value)))
        })
    }
}
