//! Tells the user's mistakes (exit code 2) from every other failure (exit code 1).

use std::ops::RangeInclusive;

/// Something that the user can fix in a file or an argument. Its text names file, place and cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BadInput(pub String);

/// Builds an `anyhow::Error` that counts as bad input. Takes the arguments of `format!`.
macro_rules! bad_input {
    ($($arg:tt)*) => { anyhow::Error::new($crate::base::error::BadInput(format!($($arg)*))) };
}
pub(crate) use bad_input;

/// A setting whose value cannot be used. The scenario reader adds the file and the line.
#[derive(Debug, thiserror::Error)]
#[error("`{key}` {problem}")]
pub struct SettingError {
    pub(crate) key: String,
    problem: String,
}

impl SettingError {
    /// `key` is relative to the table being checked; `problem` continues the sentence "`key` …".
    pub fn new(key: &str, problem: impl Into<String>) -> Self {
        let (key, problem) = (key.to_owned(), problem.into());
        Self { key, problem }
    }

    /// Refuses a value outside `allowed`, and NaN.
    pub fn check_range<T: PartialOrd + std::fmt::Display>(
        key: &str,
        value: T,
        allowed: RangeInclusive<T>,
    ) -> Result<(), Self> {
        if allowed.contains(&value) {
            return Ok(());
        }
        let (low, high) = allowed.into_inner();
        let problem = format!("must be between {low} and {high}, but is {value}");
        Err(Self::new(key, problem))
    }

    /// Puts the name of the enclosing table before the key.
    pub(crate) fn within(mut self, table: &str) -> Self {
        self.key = format!("{table}.{}", self.key);
        self
    }
}

pub(crate) fn is_bad_input(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| cause.is::<BadInput>() || cause.is::<SettingError>())
}
