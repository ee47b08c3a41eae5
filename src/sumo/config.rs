//! Reads a `.sumocfg` the way SUMO does.

use crate::base::Time;
use crate::input::{XmlReader, error_at, excerpt, parse_number};
use anyhow::Result;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// SUMO has about 450 options.
const MAX_OPTIONS: usize = 10_000;

/// Other names of the options that we look at, each after its main name.
const SYNONYMS: &[&[&str]] = &[
    &["net-file", "n", "net"],
    &["route-files", "r", "routes"],
    &["additional-files", "a", "additional"],
    &["begin", "b"],
    &["end", "e"],
    &["seed", "srand"],
    &["random", "abs-rand"],
    &["start", "S"],
    &["quit-on-end", "Q"],
    &["xml-validation", "X"],
    &["log", "l", "log-file"],
    &["save-configuration", "C", "save-config"],
    &["netstate-dump", "ndump", "netstate", "netstate-output"],
    &["statistic-output", "statistics-output"],
    &["device.rerouting.threads", "routing-threads"],
];

/// Outputs that can also be named without `-output`.
const SHORT_OUTPUTS: [(&str, &str); 6] = [
    ("summary", "summary-output"),
    ("tripinfo", "tripinfo-output"),
    ("personinfo", "personinfo-output"),
    ("person-fcd", "person-fcd-output"),
    ("vehroutes", "vehroute-output"),
    ("personroutes", "personroute-output"),
];

/// What a SUMO configuration says. Every path is absolute.
#[derive(Clone, Debug)]
pub(crate) struct SumoConfig {
    pub path: PathBuf,
    pub net_file: Option<PathBuf>,
    pub additional_files: Vec<PathBuf>,
    pub route_files: Vec<PathBuf>,
    pub end: Option<Time>,
    /// Every option under its main name, with its value as written.
    pub(super) options: BTreeMap<String, String>,
}

impl SumoConfig {
    pub fn read(path: &Path) -> Result<Self> {
        let written = read_options(path)?;
        let time = |name: &str| -> Result<Option<Time>> {
            let Some((value, line)) = written.get(name) else { return Ok(None) };
            let time = parse_time(&expand_variables(value));
            let is_usable = |time: &Time| name != "step-length" || *time > Time::ZERO;
            time.filter(is_usable).map(Some).ok_or_else(|| {
                error_at(path, *line, format!("`{}` is not a usable `{name}`", excerpt(value)))
            })
        };
        // SUMO would refuse these too, but without the line.
        time("begin").and(time("step-length"))?;
        let absolute = std::path::absolute(path)?;
        let files = |name: &str| -> Vec<PathBuf> {
            written.get(name).map_or_else(Vec::new, |(list, _)| files_in(list, &absolute))
        };
        Ok(Self {
            net_file: files("net-file").into_iter().next(),
            additional_files: files("additional-files"),
            route_files: files("route-files"),
            end: time("end")?.filter(|&end| end >= Time::ZERO),
            options: written.into_iter().map(|(name, (value, _))| (name, value)).collect(),
            path: absolute,
        })
    }
}

pub(super) fn main_name(option: &str) -> &str {
    let listed = SYNONYMS.iter().find(|names| names.contains(&option)).map(|names| names[0]);
    let short = || SHORT_OUTPUTS.iter().find(|(short, _)| *short == option).map(|(_, full)| *full);
    listed.or_else(short).unwrap_or(option)
}

/// Each option's value and line. SUMO takes `value="…"`, `v="…"` or the element's text.
fn read_options(path: &Path) -> Result<BTreeMap<String, (String, u64)>> {
    let mut reader = XmlReader::open(path)?;
    let mut options = BTreeMap::new();
    let mut previous: Option<(String, u64, Option<String>)> = None;
    loop {
        let next = reader.next_element()?.map(|element| {
            let value = element.get("value").or(element.get("v")).map(str::to_owned);
            (main_name(element.name()).to_owned(), element.line(), value)
        });
        let text = reader.take_text();
        if let Some((name, line, value)) = previous {
            let value = value.unwrap_or_else(|| text.trim().to_owned());
            if options.len() == MAX_OPTIONS {
                return Err(error_at(path, line, format!("more than {MAX_OPTIONS} options")));
            }
            if !value.is_empty() {
                options.entry(name).or_insert((value, line));
            }
        }
        if next.is_none() {
            return Ok(options);
        }
        previous = next;
    }
}

/// The files of a comma-separated list that stands in the file `named_in`.
pub(super) fn files_in(list: &str, named_in: &Path) -> Vec<PathBuf> {
    let list = expand_variables(list);
    let names = list.split(',').map(str::trim).filter(|name| !name.is_empty());
    let resolve = |name: &str| match (name.strip_prefix("~/"), dirs::home_dir()) {
        (Some(within), Some(home)) => home.join(percent_decoded(within)),
        _ => named_in.with_file_name("").join(percent_decoded(name)),
    };
    names.map(resolve).collect()
}

/// Replaces `${NAME}` by the environment variable, or by nothing.
fn expand_variables(mut text: &str) -> String {
    let mut expanded = String::new();
    while let Some((before, rest)) = text.split_once("${")
        && let Some((name, after)) = rest.split_once('}')
    {
        expanded.extend([before, &std::env::var(name).unwrap_or_default()]);
        text = after;
    }
    expanded + text
}

/// SUMO saves a space in a file name as `%20`.
fn percent_decoded(name: &str) -> OsString {
    let (mut rest, mut bytes) = (name.as_bytes(), Vec::new());
    while let Some(&byte) = rest.split_off_first() {
        let digit = |at: usize| char::from(*rest.get(at)?).to_digit(16);
        if let (b'%', Some(high), Some(low)) = (byte, digit(0), digit(1)) {
            bytes.push((high * 16 + low) as u8);
            rest = &rest[2..];
        } else {
            bytes.push(byte);
        }
    }
    crate::base::os::file_name_from(bytes)
}

/// Seconds, `H:M:S` or `D:H:M:S`, rounded to SUMO's milliseconds.
pub(super) fn parse_time(text: &str) -> Option<Time> {
    let parts: Vec<f64> = text.rsplit(':').map(parse_number).collect::<Option<_>>()?;
    let seconds: f64 = parts.iter().zip([1.0, 60.0, 3600.0, 86_400.0]).map(|(n, s)| n * s).sum();
    matches!(parts.len(), 1 | 3 | 4).then(|| Time::from_secs((seconds * 1e3).round() / 1e3))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(options: &str) -> (PathBuf, Result<SumoConfig>) {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("city.sumocfg");
        std::fs::write(&path, format!("<configuration>\n{options}</configuration>")).unwrap();
        (dir.path().to_owned(), SumoConfig::read(&path))
    }

    #[test]
    fn synonyms_and_all_three_forms_of_a_value_are_understood() {
        let (dir, config) = read(
            r#"<input><n v="my%20city.net.xml"/><routes> a.xml, ../b.xml </routes>
               <additional value="/abs/c.xml,${CARGO_PKG_NAME}.xml"/></input>
               <b value="6:00:00"/><e v="1:0:0:1.5"/><step-length value="0.1"/>"#,
        );
        let config = config.unwrap();
        assert_eq!(config.net_file, Some(dir.join("my city.net.xml")));
        assert_eq!(config.route_files, [dir.join("a.xml"), dir.join("../b.xml")]);
        assert_eq!(config.additional_files, ["/abs/c.xml".into(), dir.join("roadcast.xml")]);
        assert_eq!(config.end, Some(Time::from_millis(86_401_500)));
    }

    #[test]
    fn an_end_of_minus_one_is_no_end() {
        assert_eq!(read(r#"<end value="-1"/>"#).1.unwrap().end, None);
    }

    #[test]
    fn an_unusable_time_is_named_with_its_line() {
        for option in [r#"<begin value="noon"/>"#, r#"<step-length v="0"/>"#, "<end>nan</end>"] {
            let error = read(option).1.unwrap_err();
            assert!(crate::base::error::is_bad_input(&error));
            assert!(error.to_string().contains("city.sumocfg, line 2"), "{error}");
        }
    }
}
