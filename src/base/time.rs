//! Simulated time.

use super::SettingError;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

/// A moment or a span of simulated time, in whole nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

impl Time {
    /// The start of the run, or no time at all.
    pub const ZERO: Self = Self(0);
    /// Later than any run ends (36 years), yet small enough to add to without overflow.
    pub const NEVER: Self = Self(1 << 60);

    /// The limit on every setting that is a time: 116 days.
    pub(crate) const LONGEST_RUN_S: f64 = 1e7;

    /// A time from nanoseconds.
    #[inline]
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// A time from microseconds.
    #[inline]
    pub const fn from_micros(micros: i64) -> Self {
        Self(micros * 1_000)
    }

    /// A time from milliseconds.
    #[inline]
    pub const fn from_millis(millis: i64) -> Self {
        Self(millis * 1_000_000)
    }

    /// The nearest time to `seconds`, at most [`Time::NEVER`] either side of zero.
    pub fn from_secs(seconds: f64) -> Self {
        Self(((seconds * 1e9).round() as i64).clamp(-Self::NEVER.0, Self::NEVER.0))
    }

    /// In nanoseconds.
    #[inline]
    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// In seconds.
    #[inline]
    pub fn secs(self) -> f64 {
        self.0 as f64 / 1e9
    }

    pub(crate) fn rounded_micros(self) -> i64 {
        (self.0 + 500).div_euclid(1000)
    }

    /// Checks a pair of settings named `start` and `stop`.
    pub(crate) fn check_span(start_s: f64, stop_s: Option<f64>) -> Result<(), SettingError> {
        SettingError::check_range("start", start_s, 0.0..=Self::LONGEST_RUN_S)?;
        let Some(stop_s) = stop_s else { return Ok(()) };
        SettingError::check_range("stop", stop_s, 0.0..=Self::LONGEST_RUN_S)?;
        if stop_s <= start_s {
            return Err(SettingError::new(
                "stop",
                format!("must be after `start` ({start_s}), but is {stop_s}"),
            ));
        }
        Ok(())
    }

    /// This span times `factor`.
    pub fn scaled(self, factor: f64) -> Self {
        Self::from_secs(self.secs() * factor)
    }
}

impl Add for Time {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Time {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<i64> for Time {
    type Output = Self;
    #[inline]
    fn mul(self, factor: i64) -> Self {
        Self(self.0 * factor)
    }
}

impl Div<i64> for Time {
    type Output = Self;
    #[inline]
    fn div(self, divisor: i64) -> Self {
        Self(self.0 / divisor)
    }
}
