//! A scenario that can still be changed key by key.

use super::keys::{RIVALS, idle_keys, keys_overlap};
use super::scripts::{self, APPLICATIONS, PROTOCOLS, Scripts};
use super::{Registry, Scenario, sheets};
use crate::app::{ALL, ApplicationEntry, ConfiguredApplication, NEAREST_RSU};
use crate::base::{RANDOM, SettingError, bad_input, files::FORMAT_VERSION};
use crate::input::{TomlFile, read_table, suggestion, unknown_key};
use crate::mobility::MobilitySettings;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

const DEFAULT_DURATION_S: f64 = 100.0;
/// The default workload leaves this long for protocols to settle, and for the last packets to arrive.
const WORKLOAD_MARGIN_S: f64 = 5.0;
/// Tables in double brackets.
const LISTS: [&str; 2] = ["node", "flow"];

#[derive(Clone)]
pub(crate) struct Draft {
    table: Table,
    /// `None` if the input was a map, a SUMO configuration or a trace.
    file: Option<TomlFile>,
    /// Keys that were set afterwards, each with a phrase that says where.
    changes: Vec<(String, String)>,
    has_default_workload: bool,
    /// The only node is that of the default workload.
    has_default_unit: bool,
    /// By list, what was assumed in reading its CSV file.
    sheet_warnings: BTreeMap<String, Vec<String>>,
    /// Every Python file that was listed at some time.
    scripts: Vec<PathBuf>,
}

impl Draft {
    /// `input` is a scenario, or a map, a SUMO configuration or a trace to make one around.
    pub fn open(input: &Path) -> anyhow::Result<Self> {
        let mut draft = Self {
            table: Table::new(),
            file: None,
            changes: Vec::new(),
            has_default_workload: false,
            has_default_unit: false,
            sheet_warnings: BTreeMap::new(),
            scripts: Vec::new(),
        };
        let (key, path) = super::kind::of_input(input)?;
        match key {
            Some(key) => {
                let value = Value::try_from(absolute(Path::new(""), &path))?;
                draft
                    .table
                    .insert("mobility".into(), Table::from_iter([(key.to_owned(), value)]).into());
            }
            None => draft.read_file(&path)?,
        }
        draft.add_default_workload();
        Ok(draft)
    }

    fn read_file(&mut self, path: &Path) -> anyhow::Result<()> {
        let (file, mut table) = TomlFile::read(path)?;
        if let Some(format) = table.get("format").and_then(Value::as_integer)
            && format != i64::from(FORMAT_VERSION)
        {
            let problem = format!(
                "is {format}, but this roadcast reads format {FORMAT_VERSION}; is it out of date?"
            );
            return Err(file.locate(&SettingError::new("format", problem)));
        }
        for key in MobilitySettings::PATH_KEYS {
            if let Some(value) =
                table.get_mut("mobility").and_then(|mobility| mobility.get_mut(key))
            {
                make_absolute(file.folder(), value);
            }
        }
        for list in LISTS {
            if let Some(Value::String(sheet)) = table.get(list) {
                let rows = self.read_sheet(list, &absolute(file.folder(), Path::new(sheet)))?;
                table.insert(list.into(), rows);
            }
        }
        for (key, value) in &mut table {
            self.scripts.extend(scripts::resolve(key, value, file.folder()));
        }
        (self.file, self.table) = (Some(file), table);
        Ok(())
    }

    fn read_sheet(&mut self, list: &str, path: &Path) -> anyhow::Result<Value> {
        let sheet = sheets::read(list, path)?;
        self.sheet_warnings.insert(list.to_owned(), sheet.warnings);
        Ok(sheet.rows)
    }

    /// Ten vehicles at a time report to a roadside unit, if there is traffic and nothing to send.
    fn add_default_workload(&mut self) {
        let has_source = |mobility: &Value| {
            let has_any = |keys: &[&str]| keys.iter().any(|key| mobility.get(key).is_some());
            has_any(&MobilitySettings::SOURCE_KEYS)
                || has_any(&["net"]) && has_any(&MobilitySettings::FLEET_KEYS)
        };
        let table = &mut self.table;
        self.has_default_workload = table.get("mobility").is_some_and(has_source)
            && !["flow", "incident", "beacon"].iter().any(|key| table.contains_key(*key));
        if self.has_default_workload {
            self.has_default_unit = !table.contains_key("node");
            table.entry("node").or_insert_with(|| vec![toml::toml! { id = "rsu" }].into());
            table.insert(
                "flow".into(),
                vec![toml::toml! { from = RANDOM to = NEAREST_RSU count = 10 }].into(),
            );
        }
    }

    /// Takes `KEY=VALUE` from the command line, where a string needs no quotes.
    pub fn assign(&mut self, assignment: &str) -> anyhow::Result<()> {
        let origin = format!("--set {assignment}");
        let Some((key, text)) = assignment.split_once('=') else {
            return Err(bad_input!("{origin}: expected KEY=VALUE, as in radio.range=340"));
        };
        let value = text.trim().parse().unwrap_or_else(|_| Value::from(text));
        self.set(key.trim(), value, Path::new(""), &origin)
    }

    /// Sets a dotted key. `flow.rate` is every flow's, `flow.0.rate` the first one's. A path is
    /// relative to `folder`, and `origin` tells an error's reader where the value came from.
    pub fn set(
        &mut self,
        key: &str,
        mut value: Value,
        folder: &Path,
        origin: &str,
    ) -> anyhow::Result<()> {
        let key = key.to_lowercase();
        self.scripts.extend(scripts::resolve(&key, &mut value, folder));
        let parts: Vec<_> = key.split('.').collect();
        match (&parts[..], &value) {
            (&["mobility", name], _) => {
                if MobilitySettings::PATH_KEYS.contains(&name) {
                    make_absolute(folder, &mut value);
                }
                self.remove_rivals(name);
            }
            (&[list], Value::String(sheet)) if LISTS.contains(&list) => {
                value = self.read_sheet(list, &absolute(folder, Path::new(sheet)))?;
            }
            (&[list], _) => drop(self.sheet_warnings.remove(list)),
            (&[list, _, ..], _) if LISTS.contains(&list) || list == "incident" => {
                self.table.entry(list).or_insert_with(|| vec![Table::new()].into());
            }
            _ => {}
        }
        let mut root = Value::Table(std::mem::take(&mut self.table));
        let outcome = set_within(&mut root, &parts, &value);
        if let Value::Table(table) = root {
            self.table = table;
        }
        self.changes.push((key, origin.to_owned()));
        outcome.map_err(|problem| bad_input!("{origin}: {problem}"))
    }

    /// Lets the scenario have the tables of the scripts that another point of a sweep lists.
    pub fn foresee(&mut self, key: &str, value: &Value, folder: &Path) {
        if [PROTOCOLS, APPLICATIONS].contains(&key) {
            self.scripts.extend(scripts::resolve(key, &mut value.clone(), folder));
        }
    }

    /// A value that is set afterwards replaces the keys that it cannot stand beside.
    fn remove_rivals(&mut self, name: &str) {
        let Some(Value::Table(mobility)) = self.table.get_mut("mobility") else { return };
        for rivals in RIVALS {
            mobility.retain(|key, _| !(rivals.contains(&name) && rivals.contains(&key)));
        }
    }

    /// Checks everything that can be checked without opening the map.
    pub fn build(&self, registry: &Registry) -> anyhow::Result<Scenario> {
        let scenario = self.build_without_nodes(registry)?;
        if scenario.nodes.is_empty() && !scenario.mobility.has_vehicles() {
            let problem = "names no `osm`, `sumocfg`, `trace` or `model`, and there is no [[node]]: nothing to simulate";
            return Err(self.locate(&SettingError::new("mobility", problem)));
        }
        Ok(scenario)
    }

    /// For a scenario that is yet to get roadside units: its flows may lack one, and the default
    /// workload's own is left out.
    pub fn build_for_placement(&self, registry: &Registry) -> anyhow::Result<Scenario> {
        let mut draft = self.clone();
        if self.has_default_unit && !self.was_set("node") {
            draft.table.remove("node");
        }
        if let Value::Array(nodes) = draft.table.entry("node").or_insert(Value::Array(Vec::new())) {
            nodes.push(toml::toml! { id = "(a new unit)" }.into());
        }
        let mut scenario = draft.build(registry)?;
        scenario.nodes.pop();
        Ok(scenario)
    }

    /// For a command that needs only the map and the radio.
    pub fn build_without_nodes(&self, registry: &Registry) -> anyhow::Result<Scenario> {
        self.interpret(registry).map_err(|error| self.locate(&error))
    }

    /// If `error` is about a setting, adds where that was given.
    pub fn explain(&self, error: anyhow::Error) -> anyhow::Error {
        error.downcast_ref().map(|setting| self.locate(setting)).unwrap_or(error)
    }

    fn locate(&self, error: &SettingError) -> anyhow::Error {
        let concerns = |key: &str| keys_overlap(key, &error.key);
        match (self.changes.iter().rev().find(|(key, _)| concerns(key)), &self.file) {
            (Some((_, origin)), _) => bad_input!("{origin}: {error}"),
            (None, Some(file)) => file.locate(error),
            (None, None) => bad_input!("{error}"),
        }
    }

    fn interpret(&self, registry: &Registry) -> Result<Scenario, SettingError> {
        let mut table = self.table.clone();
        let Scripts { registry, files, idle_applications } =
            &Scripts::load(&mut table, &self.scripts, registry)?;
        let mut configured = Vec::new();
        for entry in registry.entries() {
            configured.push(match table.remove(&entry.name.to_lowercase()) {
                Some(Value::Table(own)) => entry.configure(own)?,
                Some(_) => {
                    return Err(SettingError::new(
                        entry.name,
                        "must be a table of that protocol's settings",
                    ));
                }
                None if !is_listed(&table, entry.name) => continue,
                None => entry.configure(Table::new())?,
            });
        }
        let applications = take_applications(&mut table, registry)?;
        check_top_level_keys(&table, registry)?;
        accept_loose_spellings(&mut table);
        let mut scenario =
            Scenario { applications, script_files: files.clone(), ..read_table(table)? };
        for name in std::mem::take(&mut scenario.protocols) {
            let Some(protocol) =
                configured.iter().find(|known| known.entry.name.eq_ignore_ascii_case(&name))
            else {
                let hint = suggestion(&name, registry.entries().iter().map(|entry| entry.name));
                return Err(SettingError::new(
                    "protocols",
                    format!("lists {name:?}, which is no protocol{hint}"),
                ));
            };
            if scenario.protocols.iter().any(|listed| listed == protocol.entry.name) {
                return Err(SettingError::new("protocols", format!("lists {name:?} twice")));
            }
            scenario.protocols.push(protocol.entry.name.to_owned());
            scenario.configured.push(protocol.clone());
        }
        if scenario.protocols.is_empty() {
            return Err(SettingError::new(
                "protocols",
                "is empty; `direct` is the one without routing",
            ));
        }
        self.mark_flows_from_all(&mut scenario);
        scenario.check()?;
        let names = registry.entries().iter().map(|entry| entry.name);
        let mut unused: Vec<_> =
            names.filter(|name| !scenario.protocols.iter().any(|runs| runs == name)).collect();
        unused.extend(idle_applications);
        scenario.idle_keys =
            idle_keys(&scenario, self.changes.iter().map(|(key, _)| key.as_str()), &unused);
        scenario.idle_keys.extend(self.sheet_warnings.values().flatten().cloned());
        scenario.idle_keys.extend(self.default_flows_warning(&scenario));
        self.fill_defaults(&mut scenario);
        scenario.prepare_sidelink()?;
        scenario.resolve_awareness()?;
        Ok(scenario)
    }

    /// A node may be called "all", as it could before that was a keyword.
    fn mark_flows_from_all(&self, scenario: &mut Scenario) {
        for flow in scenario.flows.iter_mut().filter(|flow| flow.from.eq_ignore_ascii_case(ALL)) {
            flow.is_from_all = !scenario.nodes.iter().any(|node| node.id == flow.from);
            if flow.is_from_all && self.has_default_workload && !self.was_set("flow.count") {
                flow.count = 1;
            }
        }
    }

    fn was_set(&self, name: &str) -> bool {
        self.changes.iter().any(|(key, _)| keys_overlap(key, name))
    }

    /// In a file, these tables take the default workload's place. Set afterwards, they join it.
    fn default_flows_warning(&self, scenario: &Scenario) -> Option<String> {
        let added = [
            ("[beacon]", scenario.beacon.is_some()),
            ("[[incident]]", !scenario.incidents.is_empty()),
        ];
        let (table, _) = added.into_iter().find(|(_, is_there)| *is_there)?;
        (self.has_default_workload && !self.was_set("flow")).then(|| {
            format!(
                "the default flows were sent too, unlike in a scenario file with {table}; \
                 add --set 'flow=[]' to send none, or --set flow.count=10 to keep them"
            )
        })
    }

    fn fill_defaults(&self, scenario: &mut Scenario) {
        scenario.mobility.resolve();
        if scenario.mobility.is_highway() {
            scenario.radio.default_to_highway();
        }
        if !scenario.incidents.is_empty() {
            scenario.warning.get_or_insert_default();
        }
        if scenario.warning.is_some() || !scenario.applications.is_empty() {
            scenario.geocast.get_or_insert_default();
        }
        if !scenario.mobility.is_finite() {
            scenario.duration.get_or_insert(DEFAULT_DURATION_S);
        }
        if let (true, [flow]) = (self.has_default_workload, &mut scenario.flows[..]) {
            let margin_s = WORKLOAD_MARGIN_S
                .min(flow.stop.or(scenario.duration).unwrap_or(f64::INFINITY) / 10.0);
            if !self.was_set("flow.start") {
                flow.start = margin_s;
            }
            if !self.was_set("flow.stop") {
                flow.stop =
                    scenario.duration.map(|end| end - margin_s).filter(|&stop| stop > flow.start);
            }
        }
    }
}

/// Without a list of protocols, any may be the default.
fn is_listed(table: &Table, protocol: &str) -> bool {
    let is_it = |item: &Value| item.as_str().is_some_and(|it| it.eq_ignore_ascii_case(protocol));
    table.get(PROTOCOLS).and_then(Value::as_array).is_none_or(|list| list.iter().any(is_it))
}

fn take_applications(
    table: &mut Table,
    registry: &Registry,
) -> Result<Vec<ConfiguredApplication>, SettingError> {
    let configure = |entry: &ApplicationEntry| match table.remove(&entry.name.to_lowercase())? {
        Value::Table(own) => Some((entry.configure)(own)),
        _ => Some(Err(SettingError::new(
            entry.name,
            "must be a table of that application's settings",
        ))),
    };
    registry.applications().iter().filter_map(configure).collect()
}

/// Done by hand so that the suggestion can be a protocol's name too.
fn check_top_level_keys(table: &Table, registry: &Registry) -> Result<(), SettingError> {
    let known = crate::input::field_names::<Scenario>();
    let Some(unknown) = table.keys().find(|key| !known.contains(&key.as_str())) else {
        return Ok(());
    };
    let protocols = registry.entries().iter().map(|entry| entry.name);
    let tables = protocols.chain(registry.applications().iter().map(|entry| entry.name));
    Err(unknown_key(unknown, &known.iter().copied().chain(tables).collect::<Vec<_>>()))
}

/// Lists as text, numbers as names, and keywords in any letter case.
fn accept_loose_spellings(table: &mut Table) {
    let split = |value: &mut Value| {
        if let Value::String(text) = value {
            *value = text.split(',').map(str::trim).collect::<Vec<_>>().into();
        }
    };
    table.get_mut("mobility").and_then(|mobility| mobility.get_mut("classes")).map(split);
    table.get_mut("mobility").and_then(|mobility| mobility.get_mut("columns")).map(split);
    let polygons = table.get_mut("mobility").and_then(|mobility| mobility.get_mut("polygons"));
    if let Some(path) = polygons.filter(|polygons| polygons.is_str()) {
        *path = vec![path.clone()].into();
    }
    // `read_table` would start again for each of what may be thousands.
    for flow in table.get_mut("flow").and_then(Value::as_array_mut).into_iter().flatten() {
        if let Some(Value::String(category)) = flow.get_mut("category") {
            category.make_ascii_lowercase();
        }
    }
    for (list, key) in [("node", "id"), ("flow", "from"), ("flow", "to"), ("incident", "vehicle")] {
        let items = table.get_mut(list).and_then(Value::as_array_mut).into_iter().flatten();
        for name in items.filter_map(|item| item.get_mut(key)) {
            let is_name =
                |word: &&str| name.as_str().is_some_and(|name| name.eq_ignore_ascii_case(word));
            if let Some(keyword) = [RANDOM, NEAREST_RSU].into_iter().find(is_name) {
                *name = keyword.into();
            } else if name.is_integer() {
                *name = name.to_string().into();
            }
        }
    }
}

fn set_within(target: &mut Value, parts: &[&str], value: &Value) -> Result<(), String> {
    let Some((&part, rest)) = parts.split_first() else {
        *target = value.clone();
        return Ok(());
    };
    match (target, part.parse::<usize>()) {
        (Value::Table(table), _) => {
            set_within(table.entry(part).or_insert(Table::new().into()), rest, value)
        }
        (Value::Array(items), Ok(index)) => {
            if index == items.len() {
                items.push(Table::new().into());
            }
            let missing =
                format!("there is no entry {index}; there are {}, counted from 0", items.len());
            set_within(items.get_mut(index).ok_or(missing)?, rest, value)
        }
        (Value::Array(items), Err(_)) if items.is_empty() => {
            Err(format!("there is no entry to set `{part}` in"))
        }
        (Value::Array(items), Err(_)) => {
            items.iter_mut().try_for_each(|item| set_within(item, parts, value))
        }
        _ => Err(format!("the key before `{part}` is a value, not a table")),
    }
}

pub(super) fn absolute(folder: &Path, path: &Path) -> PathBuf {
    let joined = folder.join(path);
    // The folder is made canonical and the file is not: a link's neighbours are found beside it.
    let canonical =
        || Some(crate::base::os::canonical(joined.parent()?).ok()?.join(joined.file_name()?));
    canonical().or_else(|| std::path::absolute(&joined).ok()).unwrap_or(joined)
}

fn make_absolute(folder: &Path, value: &mut Value) {
    match value {
        Value::String(path) => {
            *path = absolute(folder, Path::new(path)).to_string_lossy().into_owned()
        }
        Value::Array(paths) => paths.iter_mut().for_each(|path| make_absolute(folder, path)),
        _ => {}
    }
}
