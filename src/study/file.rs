//! The study file: a scenario, seeds, and what to vary.

use crate::base::{SettingError, bad_input};
use crate::input::{TomlFile, field_names, read_table};
use crate::scenario::{Draft, Expectation, keys_overlap};
use anyhow::Result;
use serde::Deserialize;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

const MOST_RUNS: usize = 100_000;
/// The column that holds a `[[variant]]`'s name.
const VARIANT: &str = "variant";

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct StudyTable {
    scenario: Option<PathBuf>,
    target: Option<f64>,
    seeds: Option<Value>,
    set: Table,
    vary: Table,
    variant: Vec<Table>,
    expect: Vec<Table>,
}

/// What the command line changes in a study.
#[derive(Default)]
pub(crate) struct Overrides {
    pub seeds: Option<i64>,
    /// Each `KEY=VALUE`.
    pub set: Vec<String>,
    /// Each `KEY=A,B,…`.
    pub vary: Vec<String>,
    pub target: Option<f64>,
}

pub(crate) struct Study {
    file: TomlFile,
    base: Draft,
    axes: Vec<Axis>,
    pub(super) seeds: Seeds,
    pub(super) target: Option<f64>,
    /// Each with the axes and values that it is limited to.
    expectations: Vec<(Expectation, Vec<(usize, String)>)>,
}

pub(super) enum Seeds {
    /// This many, from the scenario's seed upwards.
    Count(u64),
    Listed(Vec<u64>),
}

/// One column of the results, and the settings behind each of its values.
struct Axis {
    column: String,
    steps: Vec<(String, Vec<(String, Value)>)>,
    /// What its paths are relative to.
    folder: PathBuf,
    /// Where it was given, for error messages.
    origin: String,
}

/// One value of every varied key.
pub(crate) struct Point {
    pub values: Vec<String>,
    pub draft: Result<Draft>,
    pub expectations: Vec<Expectation>,
}

impl Study {
    pub fn read(path: &Path, overrides: &Overrides) -> Result<Self> {
        let (file, table) = read_study_or_scenario(path, overrides)?;
        let table: StudyTable = read_table(table).map_err(|error| file.locate(&error))?;
        let missing = || {
            file.locate(&SettingError::new(
                "scenario",
                "is missing; a study names the scenario that it varies",
            ))
        };
        let mut base =
            Draft::open(&file.folder().join(table.scenario.as_ref().ok_or_else(missing)?))?;
        for (key, value) in dotted(table.set.clone()) {
            base.set(&key, value, file.folder(), &format!("{}, [set]", path.display()))?;
        }
        overrides.set.iter().try_for_each(|assignment| base.assign(assignment))?;
        let seeds = match overrides.seeds {
            Some(count) => {
                read_seeds(Some(&count.into())).map_err(|error| bad_input!("--seeds: {error}"))?
            }
            None => read_seeds(table.seeds.as_ref()).map_err(|error| file.locate(&error))?,
        };
        let target = overrides.target.or(table.target);
        let checked =
            table.target.map(|share| SettingError::check_range("target", share, 0.0..=1.0));
        checked.transpose().map_err(|error| file.locate(&error))?;
        let mut study =
            Self { file, base, axes: Vec::new(), seeds, target, expectations: Vec::new() };
        study.read_axes(&table).map_err(|error| study.file.locate(&error))?;
        study.override_axes(overrides)?;
        study.check_overlaps(overrides)?;
        for axis in &study.axes {
            let settings = axis.steps.iter().flat_map(|step| &step.1);
            settings.for_each(|(key, value)| study.base.foresee(key, value, &axis.folder));
        }
        if target.is_some() && !study.axes.iter().any(Axis::has_several_numbers) {
            return Err(bad_input!(
                "a target needs a key that is varied over numbers, as in --vary mobility.equipped=0.2,0.6,1"
            ));
        }
        study.read_expectations(table.expect).map_err(|error| study.file.locate(&error))?;
        let seeds = match &study.seeds {
            Seeds::Count(count) => *count as usize,
            Seeds::Listed(seeds) => seeds.len(),
        };
        if study.axes.iter().fold(seeds, |runs, axis| runs.saturating_mul(axis.steps.len()))
            > MOST_RUNS
        {
            return Err(bad_input!("{}: the study has more than {MOST_RUNS} runs", path.display()));
        }
        Ok(study)
    }

    fn read_axes(&mut self, table: &StudyTable) -> Result<(), SettingError> {
        let (folder, name) = (self.file.folder(), self.file.path.display());
        for (key, values) in dotted(table.vary.clone()) {
            let axis = Axis::of_key(&key, values, folder, format!("{name}, [vary]"));
            self.axes.push(axis.map_err(|error| error.within("vary"))?);
        }
        let mut steps = Vec::new();
        for (index, mut variant) in table.variant.iter().cloned().enumerate() {
            let Some(Value::String(name)) = variant.remove("name") else {
                return Err(SettingError::new(
                    &format!("variant.{index}.name"),
                    "must be given, as text",
                ));
            };
            steps.push((name, dotted(variant)));
        }
        if !steps.is_empty() {
            let origin = format!("{name}, [[variant]]");
            self.axes.push(
                Axis { column: VARIANT.into(), steps, folder: folder.to_owned(), origin }
                    .checked()?,
            );
        }
        Ok(())
    }

    fn override_axes(&mut self, overrides: &Overrides) -> Result<()> {
        for text in &overrides.vary {
            let (key, list) = text
                .split_once('=')
                .ok_or_else(|| bad_input!("--vary {text}: expected KEY=A,B"))?;
            let unquoted = |_| list.split(',').map(str::trim).collect::<Vec<_>>().into();
            let values = format!("[{list}]").parse().unwrap_or_else(unquoted);
            let axis = Axis::of_key(
                &key.trim().to_lowercase(),
                values,
                Path::new(""),
                format!("--vary {text}"),
            );
            let axis = axis.map_err(|error| bad_input!("--vary {text}: {error}"))?;
            match self.axes.iter_mut().find(|known| known.column == axis.column) {
                Some(known) => *known = axis,
                None => self.axes.push(axis),
            }
        }
        Ok(())
    }

    /// If one setting undid another, rows would carry values that never ran.
    fn check_overlaps(&self, overrides: &Overrides) -> Result<()> {
        let key_of = |assignment: &String| {
            assignment.split('=').next().unwrap_or_default().trim().to_lowercase()
        };
        let mut earlier: Vec<_> =
            overrides.set.iter().map(|text| (key_of(text), format!("--set {text}"))).collect();
        for axis in &self.axes {
            let keys: BTreeSet<_> =
                axis.steps.iter().flat_map(|step| &step.1).map(|(key, _)| key).collect();
            for key in &keys {
                if let Some((other, origin)) =
                    earlier.iter().find(|(other, _)| keys_overlap(key, other))
                {
                    return Err(bad_input!(
                        "{}: `{key}` would undo `{other}` from {origin}; --vary replaces a varied key's values",
                        axis.origin
                    ));
                }
            }
            earlier.extend(keys.into_iter().map(|key| (key.clone(), axis.origin.clone())));
        }
        Ok(())
    }

    fn read_expectations(&mut self, tables: Vec<Table>) -> Result<(), SettingError> {
        for (index, mut table) in tables.into_iter().enumerate() {
            let within = |error: SettingError| error.within(&format!("expect.{index}"));
            let limits = table.remove("where").map_or(Ok(Table::new()), Value::try_into);
            let limits = limits.map_err(|_| {
                within(SettingError::new("where", "must be a table of varied keys"))
            })?;
            let locate = |(key, value): (String, Value)| {
                let label = label(&value);
                let has_step = |axis: &Axis| {
                    axis.column == key && axis.steps.iter().any(|step| step.0 == label)
                };
                let absent = || {
                    within(SettingError::new(
                        "where",
                        format!("matches no point: {key} is never {label}"),
                    ))
                };
                Ok((self.axes.iter().position(has_step).ok_or_else(absent)?, label))
            };
            let limits =
                dotted(limits).into_iter().map(locate).collect::<Result<_, SettingError>>()?;
            self.expectations.push((read_table(table).map_err(within)?, limits));
        }
        Ok(())
    }

    /// `points` are the values and the protocols of each point that can run.
    pub(super) fn check_expectations(&self, points: &[(&[String], &[String])]) -> Result<()> {
        self.expectations.iter().enumerate().try_for_each(|(index, (expectation, limits))| {
            let chosen = points.iter().filter(|(values, _)| is_within(limits, values));
            let protocols: Vec<_> =
                chosen.flat_map(|(_, protocols)| protocols.iter().cloned()).collect();
            expectation
                .check(&protocols)
                .map_err(|error| self.file.locate(&error.within(&format!("expect.{index}"))))
        })
    }

    pub(super) fn columns(&self) -> Vec<String> {
        self.axes.iter().map(|axis| axis.column.clone()).collect()
    }

    /// Every combination, the last key changing fastest.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        let count: usize = self.axes.iter().map(|axis| axis.steps.len()).product();
        (0..count).map(move |number| {
            let (mut stride, mut values, mut draft) = (count, Vec::new(), Ok(self.base.clone()));
            for axis in &self.axes {
                stride /= axis.steps.len();
                let (label, settings) = &axis.steps[number / stride % axis.steps.len()];
                values.push(label.clone());
                for (key, value) in settings {
                    draft = draft.and_then(|mut draft: Draft| {
                        draft.set(key, value.clone(), &axis.folder, &axis.origin).map(|()| draft)
                    });
                }
            }
            let here = self.expectations.iter().filter(|(_, limits)| is_within(limits, &values));
            Point {
                expectations: here.map(|(expectation, _)| expectation.clone()).collect(),
                values,
                draft,
            }
        })
    }
}

impl Axis {
    fn of_key(
        key: &str,
        values: Value,
        folder: &Path,
        origin: String,
    ) -> Result<Self, SettingError> {
        let values = values.as_array().filter(|values| !values.is_empty());
        let values = values
            .ok_or_else(|| SettingError::new(key, "must be a list of values, as in [50, 100]"))?;
        let steps = values
            .iter()
            .map(|value| (label(value), vec![(key.to_owned(), value.clone())]))
            .collect();
        Self { column: key.to_owned(), steps, folder: folder.to_owned(), origin }.checked()
    }

    fn has_several_numbers(&self) -> bool {
        let is_number = |label: &str| label.parse().is_ok_and(f64::is_finite);
        self.steps.len() > 1 && self.steps.iter().all(|(label, _)| is_number(label))
    }

    fn checked(self) -> Result<Self, SettingError> {
        let mut labels = rustc_hash::FxHashSet::default();
        if let Some((label, _)) = self.steps.iter().find(|(label, _)| !labels.insert(label)) {
            return Err(SettingError::new(&self.column, format!("has {label} twice")));
        }
        if self.steps.iter().flat_map(|step| &step.1).any(|(key, _)| key == "seed") {
            return Err(SettingError::new(&self.column, "cannot set the seed; use `seeds`"));
        }
        Ok(self)
    }
}

/// With `--vary`, anything that `roadcast run` takes stands for a study of it.
fn read_study_or_scenario(path: &Path, overrides: &Overrides) -> Result<(TomlFile, Table)> {
    let study = TomlFile::read(path);
    let is_study = |table: &Table| {
        table
            .keys()
            .any(|key| key != "expect" && field_names::<StudyTable>().contains(&key.as_str()))
    };
    if overrides.vary.is_empty() || study.as_ref().is_ok_and(|(_, table)| is_study(table)) {
        return study;
    }
    let scenario = Value::try_from(path.file_name().map_or(path, Path::new))?;
    Ok((TomlFile::without_text(path), Table::from_iter([("scenario".to_owned(), scenario)])))
}

fn is_within(limits: &[(usize, String)], values: &[String]) -> bool {
    limits.iter().all(|(axis, label)| values[*axis] == *label)
}

fn read_seeds(value: Option<&Value>) -> Result<Seeds, SettingError> {
    let malformed =
        || SettingError::new("seeds", "must be a count, or a list of different whole numbers");
    match value {
        None => Ok(Seeds::Count(1)),
        Some(&Value::Integer(count)) => {
            SettingError::check_range("seeds", count, 1..=MOST_RUNS as i64)
                .map(|()| Seeds::Count(count as u64))
        }
        Some(list) => {
            let seeds: Vec<u64> = list.clone().try_into().map_err(|_| malformed())?;
            seeds.iter().try_for_each(|&seed| {
                SettingError::check_range("seeds", seed, crate::scenario::SEEDS)
            })?;
            let distinct: rustc_hash::FxHashSet<_> = seeds.iter().collect();
            if seeds.is_empty() || distinct.len() < seeds.len() {
                Err(malformed())
            } else {
                Ok(Seeds::Listed(seeds))
            }
        }
    }
}

/// A table's values under their dotted keys, whether or not those were written in quotes.
fn dotted(table: Table) -> Vec<(String, Value)> {
    let flatten = |(key, value): (String, Value)| match value {
        Value::Table(inner) => dotted(inner)
            .into_iter()
            .map(|(rest, value)| (format!("{key}.{rest}"), value))
            .collect(),
        value => vec![(key, value)],
    };
    table.into_iter().flat_map(flatten).collect()
}

/// A value as it stands in the results.
fn label(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Float(number) => number.to_string(),
        Value::Array(items) => items.iter().map(label).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}
