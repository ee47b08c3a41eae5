//! Reads TOML into settings, with errors that name file, line and key.

use crate::base::{SettingError, bad_input};
use crate::input;
use serde::de::DeserializeOwned;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

#[derive(Clone)]
pub(crate) struct TomlFile {
    pub path: PathBuf,
    text: String,
}

impl TomlFile {
    /// The file, and its content with every key in lower case.
    pub fn read(path: &Path) -> anyhow::Result<(Self, Table)> {
        let file = Self { path: path.to_owned(), text: input::read_text(path)? };
        let table = file.text.parse::<Table>().map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            input::error_at(path, file.line_at(offset), error.message().trim())
        })?;
        let table = lower_case_keys(table).map_err(|error| file.locate(&error))?;
        Ok((file, table))
    }

    /// Stands for a file of another kind, whose settings were made up around it.
    pub fn without_text(path: &Path) -> Self {
        Self { path: path.to_owned(), text: String::new() }
    }

    /// The folder that its paths are relative to.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Adds the file's name, and the line of the key or of the nearest table that holds it.
    pub fn locate(&self, error: &SettingError) -> anyhow::Error {
        match self.offset_of(&error.key) {
            Some(offset) => input::error_at(&self.path, self.line_at(offset), error),
            None => bad_input!("{}: {error}", self.path.display()),
        }
    }

    fn line_at(&self, offset: usize) -> u64 {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() as u64
    }

    fn offset_of(&self, key: &str) -> Option<usize> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (mut value, mut offset) = (&root, None);
        for part in key.split('.') {
            let found = match value {
                DeValue::Table(table) => table
                    .iter()
                    .find(|(name, _)| name.get_ref().eq_ignore_ascii_case(part))
                    .map(|(name, inner)| (name.span().start, inner.get_ref())),
                DeValue::Array(items) => {
                    let item = part.parse().ok().and_then(|index: usize| items.get(index));
                    item.map(|item| (item.span().start, item.get_ref()))
                }
                _ => None,
            };
            let Some((start, inner)) = found else { break };
            (offset, value) = (Some(start), inner);
        }
        offset
    }
}

fn lower_case_keys(table: Table) -> Result<Table, SettingError> {
    fn within(value: Value) -> Result<Value, SettingError> {
        Ok(match value {
            Value::Table(table) => Value::Table(lower_case_keys(table)?),
            Value::Array(items) => {
                Value::Array(items.into_iter().map(within).collect::<Result<_, _>>()?)
            }
            other => other,
        })
    }
    let mut lowered = Table::new();
    for (key, value) in table {
        let key = key.to_lowercase();
        let value = within(value).map_err(|error| error.within(&key))?;
        if lowered.insert(key.clone(), value).is_some() {
            return Err(SettingError::new(&key, "is given twice, in different letter case"));
        }
    }
    Ok(lowered)
}

/// Deserialises `table`. A word from a fixed list may be in any letter case.
pub(crate) fn read_table<T: DeserializeOwned>(table: Table) -> Result<T, SettingError> {
    let mut root = Value::Table(table);
    loop {
        let error = match serde_path_to_error::deserialize(root.clone()) {
            Ok(settings) => return Ok(settings),
            Err(error) => error,
        };
        let key = error.path().to_string().replace('[', ".").replace(']', "");
        let message = error.inner().message();
        // serde lists the offender and then the choices, each between backticks.
        let mut quoted = message.split('`').skip(1).step_by(2);
        let offender = quoted.next().unwrap_or_default();
        let choices: Vec<_> = quoted.collect();
        if message.starts_with("unknown field") {
            let key = if key.ends_with(offender) { key } else { format!("{key}.{offender}") };
            return Err(unknown_key(key.trim_start_matches('.'), &choices));
        }
        if !message.starts_with("unknown variant") {
            return Err(SettingError::new(
                &key,
                format!("cannot be read: {}", in_plain_words(message)),
            ));
        }
        let meant = choices.iter().find(|choice| choice.eq_ignore_ascii_case(offender));
        match meant.zip(value_at(&mut root, &key).filter(|value| value.as_str() == Some(offender)))
        {
            Some((meant, value)) => *value = (*meant).into(),
            None => {
                let problem =
                    format!("is {offender:?}, but must be one of: {}", choices.join(", "));
                return Err(SettingError::new(&key, problem));
            }
        }
    }
}

pub(crate) fn unknown_key(key: &str, known: &[&str]) -> SettingError {
    let hint = suggestion(key.rsplit('.').next().unwrap_or(key), known.iter().copied());
    let listing = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
    SettingError::new(key, format!("is not a known key{hint}\nThe keys here are: {listing}"))
}

fn value_at<'a>(root: &'a mut Value, key: &str) -> Option<&'a mut Value> {
    key.split('.').try_fold(root, |value, part| match part.parse::<usize>() {
        Ok(index) => value.get_mut(index),
        Err(_) => value.get_mut(part),
    })
}

/// Replaces Rust's type names in a message from serde.
fn in_plain_words(message: &str) -> String {
    let Some((found, expected)) = message.rsplit_once(", expected ") else {
        return message.to_owned();
    };
    let expected = match expected {
        "f64" => "a number",
        "u8" => "a whole number from 0 to 255",
        "u16" | "u32" | "u64" | "usize" => "a whole number, not negative and not huge",
        "a sequence" => "a list, or tables in double brackets",
        other if other.starts_with("struct ") => "a table",
        other => other,
    };
    let found = found.split_once(": ").map_or(found, |(_, found)| found);
    format!("expected {expected}, found {found}")
}

/// "; did you mean …?" with the choice nearest to `word`, or nothing if none is close.
pub(crate) fn suggestion<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let word = input::excerpt(word).to_lowercase();
    let distance = |choice: &'a str| {
        let lower = choice.to_lowercase();
        let slips = strsim::osa_distance(&word, &lower);
        let (short, long) =
            if word.len() < lower.len() { (&word, &lower) } else { (&lower, &word) };
        // As `delivery` is of `delivery_ratio`, or `range` of `tx_range`.
        let is_part = short.len() > 2
            && (long.starts_with(short) || long.split(['_', '-']).any(|part| part == short));
        (is_part || slips <= (long.len() + 1) / 4).then_some((slips, choice))
    };
    let nearest = choices.into_iter().filter_map(distance).min_by_key(|(slips, _)| *slips);
    nearest.map_or(String::new(), |(_, nearest)| format!("; did you mean `{nearest}`?"))
}

/// The keys of a table of settings, as its `Deserialize` announces them.
pub(crate) fn field_names<T: DeserializeOwned>() -> &'static [&'static str] {
    struct Probe<'a>(&'a mut &'static [&'static str]);

    impl<'de> serde::Deserializer<'de> for Probe<'_> {
        type Error = serde::de::value::Error;

        fn deserialize_any<V: serde::de::Visitor<'de>>(
            self,
            _: V,
        ) -> Result<V::Value, Self::Error> {
            Err(serde::de::Error::custom("only the names are wanted"))
        }

        fn deserialize_struct<V: serde::de::Visitor<'de>>(
            self,
            _: &'static str,
            fields: &'static [&'static str],
            visitor: V,
        ) -> Result<V::Value, Self::Error> {
            *self.0 = fields;
            self.deserialize_any(visitor)
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    let mut names: &[&str] = &[];
    let _ = T::deserialize(Probe(&mut names));
    names
}
