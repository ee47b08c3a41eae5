//! The Python files that a scenario names in `protocols` and `applications`.

use super::{Registry, Scenario, draft::absolute};
use crate::base::SettingError;
use crate::input::{field_names, suggestion};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

pub(super) const PROTOCOLS: &str = "protocols";
pub(super) const APPLICATIONS: &str = "applications";
/// A protocol's folder lies beside these in a result folder.
const FOLDERS: [&str; 4] = ["gis", "plots", "sumo", "traffic"];
const LONGEST_NAME: usize = 64;

fn is_script(name: &str) -> bool {
    Path::new(name).extension().is_some_and(|ending| ending.eq_ignore_ascii_case("py"))
}

/// If `key` lists protocols or applications, makes the files in it absolute and gives them.
pub(super) fn resolve(key: &str, value: &mut Value, folder: &Path) -> Vec<PathBuf> {
    if ![PROTOCOLS, APPLICATIONS].contains(&key) {
        return Vec::new();
    }
    if let Value::String(text) = value {
        *value = text.split(',').map(str::trim).collect::<Vec<_>>().into();
    }
    let resolve = |item: &mut Value| {
        let path = absolute(folder, Path::new(item.as_str().filter(|name| is_script(name))?));
        *item = path.to_string_lossy().as_ref().into();
        Some(path)
    };
    value.as_array_mut().into_iter().flatten().filter_map(resolve).collect()
}

/// Refuses a script's name that could not be its table, its folder or its name in a list.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_".contains(c);
    if !name.starts_with(char::is_alphanumeric)
        || name.len() > LONGEST_NAME
        || !name.chars().all(is_plain)
    {
        return Err(format!(
            "the NAME {name:?} must be 1 to {LONGEST_NAME} small letters, digits, `-` and `_`"
        ));
    }
    let is_taken = FOLDERS.iter().chain(field_names::<Scenario>()).any(|taken| *taken == name)
        || Registry::builtin().entries().iter().any(|entry| entry.name == name);
    if is_taken { Err(format!("the NAME {name:?} is one of roadcast's own")) } else { Ok(()) }
}

/// A registry with the scripts of one scenario.
pub(super) struct Scripts {
    pub registry: Registry,
    /// By the name of a protocol or an application, its file.
    pub files: BTreeMap<String, String>,
    pub idle_applications: Vec<&'static str>,
}

impl Scripts {
    /// Replaces each file in the table's lists with the names of what it holds, and gives each
    /// application listed a table. `mentioned` are files that may not run here, but whose tables
    /// the scenario may have.
    pub fn load(
        table: &mut Table,
        mentioned: &[PathBuf],
        registry: &Registry,
    ) -> Result<Self, SettingError> {
        let mut scripts = Self {
            registry: registry.clone(),
            files: BTreeMap::new(),
            idle_applications: Vec::new(),
        };
        let mut unlisted = BTreeMap::new();
        for file in mentioned {
            // A faulty file is reported where it is listed.
            let Ok(loaded) = registry.load(file) else { continue };
            let file = file.to_string_lossy();
            unlisted.extend(loaded.names().map(|name| (name.to_owned(), file.to_string())));
            scripts.registry.extend(loaded);
        }
        scripts.expand(table, PROTOCOLS)?;
        scripts.expand(table, APPLICATIONS)?;
        scripts.files = unlisted.into_iter().chain(scripts.files).collect();
        let known = scripts.registry.names_in(APPLICATIONS);
        let listed = table.get(APPLICATIONS).and_then(Value::as_array).cloned().unwrap_or_default();
        let listed: Vec<_> = listed.iter().filter_map(Value::as_str).collect();
        // A table starts a compiled application, but a script runs only where it is listed.
        let compiled = registry.names_in(APPLICATIONS);
        for name in known.iter().filter(|it| !compiled.contains(it) && !listed.contains(it)) {
            table.remove(*name);
            scripts.idle_applications.push(name);
        }
        for name in listed {
            if !known.iter().any(|known| known.eq_ignore_ascii_case(name)) {
                let hint = suggestion(name, known.iter().copied());
                let problem = format!("lists {name:?}, which is no application or .py file{hint}");
                return Err(SettingError::new(APPLICATIONS, problem));
            }
            table.entry(name.to_lowercase()).or_insert(Table::new().into());
        }
        Ok(scripts)
    }

    fn expand(&mut self, table: &mut Table, key: &str) -> Result<(), SettingError> {
        let Some(Value::Array(items)) = table.get_mut(key) else { return Ok(()) };
        for item in std::mem::take(items) {
            let Some(file) = item.as_str().filter(|name| is_script(name)) else {
                items.push(item);
                continue;
            };
            let refuse = |problem| SettingError::new(key, format!("lists {file}, {problem}"));
            let loaded = self.registry.load(Path::new(file)).map_err(refuse)?;
            let names = loaded.names_in(key);
            if names.is_empty() {
                let base = if key == PROTOCOLS { "Protocol" } else { "Application" };
                return Err(refuse(format!("which defines no subclass of roadcast.{base}")));
            }
            for name in loaded.names() {
                let other = self.files.insert(name.to_owned(), file.to_owned());
                if let Some(other) = other.filter(|other| other != file) {
                    return Err(refuse(format!("whose NAME {name:?} is also in {other}")));
                }
            }
            items.extend(names.into_iter().map(Value::from));
            self.registry.extend(loaded);
        }
        Ok(())
    }
}

impl Scenario {
    /// Puts each script's file in place of its name, so that the table repeats the run.
    pub(super) fn name_script_files(&self, table: &mut Table) {
        for (key, names) in
            [(PROTOCOLS, &self.protocols), (APPLICATIONS, &self.listed_applications)]
        {
            let mut items: Vec<_> =
                names.iter().map(|name| self.script_files.get(name).unwrap_or(name)).collect();
            items.dedup();
            if let Some(list) = table.get_mut(key) {
                *list = items.into_iter().cloned().collect::<Vec<_>>().into();
            }
        }
    }

    /// The code of its scripts, and the files that they read.
    pub fn script_inputs(&self) -> impl Iterator<Item = &PathBuf> {
        let protocols = self.configured.iter().flat_map(|protocol| &protocol.inputs);
        protocols.chain(self.applications.iter().flat_map(|application| &application.inputs))
    }
}
