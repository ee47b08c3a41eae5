//! The times of a log: seconds, times of day, Unix times and dates.

use crate::base::Time;
use crate::input::{Row, excerpt, parse_number};
use crate::mobility::trace::columns::Columns;
use crate::mobility::trace::sumo::parse_time;
use crate::mobility::trace::{MAX_TIME_S, time_from_secs};
use anyhow::Result;
use jiff::civil;
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;

const DATE_FORMATS: [&str; 16] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%b %d %Y",
    "%b %d, %Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d.%m.%y",
];
const TIME_FORMATS: [&str; 5] = ["%H:%M:%S%.f", "%I:%M:%S%.f %p", "%H:%M", "%I:%M %p", "%H%M%S%.f"];
const ZONE_FORMATS: [&str; 3] = ["%:z", "%z", "%:::z"];
/// From 1970 to 2255, which whole nanoseconds can hold.
const UNIX_RANGE_S: std::ops::Range<f64> = 0.0..9e9;
const ADVICE: &str = "give its form as `mobility.time_format`, as in \"%d/%m/%Y %H:%M:%S\"";

pub(super) struct Clock<'a> {
    format: Option<&'a str>,
    /// Whether times count from 1970, once the first row has shown it.
    is_calendar: Option<bool>,
    /// The date formats that fit every row so far, each with the first row's time under it.
    readings: Vec<(&'static str, Time)>,
    /// The first row's time under the first reading. Dates count from it, whichever reading lasts.
    first_date: Option<Time>,
}

impl<'a> Clock<'a> {
    pub fn new(format: Option<&'a str>) -> Self {
        Self { format, is_calendar: None, readings: Vec::new(), first_date: None }
    }

    pub fn is_calendar(&self) -> bool {
        self.is_calendar == Some(true)
    }

    pub fn time_of(&mut self, row: Row, columns: &Columns) -> Result<Time> {
        let cell = row.text(columns.time)?;
        let is_time_of_day = cell.split_once(':').is_some_and(|(hours, _)| is_digits(hours));
        let date = row.get(columns.date).filter(|_| is_time_of_day || self.format.is_some());
        let joined = date.map(|date| format!("{date} {cell}"));
        let text = joined.as_deref().unwrap_or(cell);
        let is_compact_date = text.len() == 14 && is_digits(text) && text.starts_with("20");
        let is_number = || parse_number(text).or_else(|| parse_number(&text.replace(',', ".")));
        let read = if let Some(format) = self.format {
            in_format(text, format)
        } else if !is_compact_date && is_number().is_some() {
            let number = row.number(columns.time)?;
            from_number(if columns.time_is_in_ms { number / 1e3 } else { number })
        } else if joined.is_none() && (is_time_of_day || text.starts_with('-')) {
            parse_time(&text.replace(',', ".")).map(|time| (time, false))
        } else {
            self.date(text).map(|time| (time, true))
        };
        let (time, is_calendar) = read.map_err(|problem| row.error(problem))?;
        if *self.is_calendar.get_or_insert(is_calendar) != is_calendar {
            let problem = "only one of them is a date or a Unix time";
            let text = excerpt(text);
            return Err(
                row.error(format!("the time `{text}` is unlike the first row's: {problem}"))
            );
        }
        Ok(time)
    }

    /// Which of 01/02 is the day matters only once two readings give another time since the first row.
    fn date(&mut self, text: &str) -> Result<Time, String> {
        if self.readings.is_empty() {
            let reading = |&format| Some((format, parse_date(text, format)?));
            self.readings = DATE_FORMATS.iter().filter_map(reading).collect();
            self.first_date = self.readings.first().map(|reading| reading.1);
        }
        let mut elapsed = Vec::with_capacity(1);
        self.readings.retain(|&(format, first)| {
            parse_date(text, format).map(|time| elapsed.push(time - first)).is_some()
        });
        let text = excerpt(text);
        let Some((first, &since_first)) = self.first_date.zip(elapsed.first()) else {
            return Err(format!(
                "`{text}` is no time in seconds, and no date and time like those before it; {ADVICE}"
            ));
        };
        if elapsed.iter().any(|&other| other != since_first) {
            return Err(format!("`{text}` may have the day or the month first; {ADVICE}"));
        }
        let nanos = first.nanos().checked_add(since_first.nanos()).filter(|&nanos| nanos >= 0);
        nanos.map(Time::from_nanos).ok_or_else(|| format!("`{text}` is not from 1970 to 2255"))
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A Unix time's unit shows in its size: only one of them gives a date since 2001.
fn from_number(number: f64) -> Result<(Time, bool), String> {
    if number <= MAX_TIME_S {
        return Ok((time_from_secs(number)?, false));
    }
    let is_unit = |per_s: &f64| (MAX_TIME_S..UNIX_RANGE_S.end).contains(&(number / per_s));
    let per_s = [1.0, 1e3, 1e6, 1e9].into_iter().find(is_unit).ok_or_else(|| {
        format!("the time {number:?} is past {MAX_TIME_S} s, and no Unix time; {ADVICE}")
    })?;
    // An f64 holds no more of such a time than its microseconds.
    Ok((Time::from_micros((number * (1e6 / per_s)).round() as i64), true))
}

fn in_format(text: &str, format: &str) -> Result<(Time, bool), String> {
    let misfit = |why: &dyn std::fmt::Display| {
        format!("`{}` does not fit `mobility.time_format`: {why}", excerpt(text))
    };
    let parsed = BrokenDownTime::parse(format, text).map_err(|error| misfit(&error))?;
    let instant =
        parsed.to_timestamp().or_else(|_| Offset::UTC.to_timestamp(parsed.to_datetime()?));
    match instant {
        Ok(instant) => {
            let time = since_1970(instant).ok_or_else(|| misfit(&"it is not from 1970 to 2255"))?;
            Ok((time, true))
        }
        Err(error) if parsed.day().is_some() || parsed.hour().is_none() => Err(misfit(&error)),
        Err(_) => {
            let time = parsed.to_time().map_err(|error| misfit(&error))?;
            let nanos = time.duration_since(civil::Time::midnight()).as_nanos();
            Ok((Time::from_nanos(nanos as i64), false))
        }
    }
}

/// A date in `format` and a time of day. Without an offset it counts as UTC.
fn parse_date(text: &str, format: &str) -> Option<Time> {
    let (date, length) = BrokenDownTime::parse_prefix(format, text).ok()?;
    let (date, rest) = (date.to_date().ok()?, text.get(length..)?);
    let rest = rest.trim_start_matches([' ', 'T', 't', ',', '_']).replace(',', ".");
    TIME_FORMATS.iter().find_map(|format| {
        let (time, length) = BrokenDownTime::parse_prefix(format, &rest).ok()?;
        let offset = match rest.get(length..)?.trim() {
            "" | "Z" | "z" | "UTC" | "GMT" => Offset::UTC,
            zone => {
                ZONE_FORMATS.iter().find_map(|f| BrokenDownTime::parse(f, zone).ok()?.offset())?
            }
        };
        since_1970(offset.to_timestamp(date.to_datetime(time.to_time().ok()?)).ok()?)
    })
}

fn since_1970(instant: jiff::Timestamp) -> Option<Time> {
    let is_held = UNIX_RANGE_S.contains(&(instant.as_second() as f64));
    is_held.then(|| Time::from_nanos(instant.as_nanosecond() as i64))
}
