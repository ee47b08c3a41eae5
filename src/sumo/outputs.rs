//! Sends every file that SUMO writes into one folder of ours.
//!
//! SUMO puts `--output-prefix` between the folder and the name of each output, wherever that was
//! asked for. A prefix that climbs to the root and descends to our folder thus catches them all.
//! On Windows it cannot leave the drive on which it starts.

use super::arguments::Options;
use super::config::{SumoConfig, files_in};
use super::landing::{Landing, PlainPath, volume_of};
use crate::base::{bad_input, os};
use crate::input::XmlReader;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

/// Elements of additional files that write, with the attribute that names their file.
const WRITERS: [(&str, &[&str]); 3] = [
    ("dest", &["timedEvent"]),
    ("output", &["calibrator"]),
    (
        "file",
        &[
            "e1Detector",
            "inductionLoop",
            "instantInductionLoop",
            "e2Detector",
            "laneAreaDetector",
            "e3Detector",
            "entryExitDetector",
            "edgeData",
            "laneData",
            "routeProbe",
            "vTypeProbe",
        ],
    ),
];

/// Options whose files SUMO opens without the prefix.
const UNPREFIXED: [&str; 3] = ["vtk-output", "pedestrian.jupedsim.wkt", "pedestrian.jupedsim.py"];
const STATE_FILES: &str = "save-state.files";
const STATE_PREFIX: &str = "save-state.prefix";
/// Options that start like this make SUMO write files of its own naming where it runs.
const SELF_NAMING: [&str; 2] = ["save-state.", "device.ssm."];

/// Must live as long as SUMO does.
pub(super) struct Redirection {
    /// Options for SUMO's command line, by name.
    pub options: Vec<(String, String)>,
    landing: Landing,
    detour: String,
}

impl Redirection {
    pub fn new(config: &SumoConfig, given: &Options, folder: &Path) -> Result<Self> {
        for option in ["save-configuration", "save-template", "save-schema"] {
            if given.contains_key(option) {
                let path = config.path.display();
                return Err(bad_input!("{path}: `{option}` makes SUMO quit at once; remove it"));
            }
        }
        let mut names = Names::default();
        for file in &config.additional_files {
            names.claim_those_in(file)?;
        }
        let landing = Landing::new(folder, names.anchor(config, given)?.as_deref())?;
        let PlainPath { volume, below } = &landing.path;
        let plain = format!("{volume}{below}");
        let mut options = Vec::new();
        for (option, value) in given.iter().filter(|(option, _)| is_output(option)) {
            let list =
                if option == STATE_FILES { value.split(',').collect() } else { vec![&**value] };
            let place = |file: &str| {
                on_volume(volume, names.place(option, file.trim(), &config.path), &config.path)
            };
            let mut placed = list.into_iter().map(place).collect::<Vec<_>>().join(",");
            if UNPREFIXED.contains(&option.as_str()) && is_file_name(value) {
                placed = format!("{plain}/{}", last_part(&placed));
            }
            options.extend((placed != *value).then(|| (option.clone(), placed)));
        }
        let starts = names.paths.values().chain(&config.route_files).chain([&config.path]);
        let depths = starts.map(|path| path.components().count());
        let depth = depths.fold(below.matches('/').count(), usize::max);
        let detour = format!("{}..{below}/", "../".repeat(os::steps_to_root(depth)));
        let own_prefix = given.get("output-prefix").map_or("", |prefix| last_part(prefix));
        options.push(("output-prefix".to_owned(), format!("{detour}{own_prefix}")));
        // SUMO deletes old states by their name without the prefix.
        if given.contains_key("save-state.period.keep") || given.contains_key(STATE_PREFIX) {
            let name = given.get(STATE_PREFIX).map_or("state", |prefix| last_part(prefix));
            options.push((STATE_PREFIX.to_owned(), format!("{plain}/{name}")));
        }
        Ok(Self { options, landing, detour })
    }

    /// SUMO's message with the file names as the user wrote them.
    pub fn without_detour(&self, message: &str) -> String {
        message.replace(&self.detour, "")
    }

    /// To be called once SUMO has ended.
    pub fn collect(self) -> Result<()> {
        self.landing.collect()
    }
}

/// An option's `file`, moved to `volume` if it is a file that lies elsewhere.
fn on_volume(volume: &str, file: String, config: &Path) -> String {
    match files_in(&file, config).pop().filter(|_| is_file_name(&file)) {
        Some(path) if volume_of(&path) != volume => format!("{volume}/{}", last_part(&file)),
        _ => file,
    }
}

/// The outputs' paths by file name: in one folder, two of a name would overwrite each other.
#[derive(Default)]
struct Names {
    paths: BTreeMap<OsString, PathBuf>,
    files_read: BTreeSet<PathBuf>,
}

impl Names {
    /// Equal for names that would be one file.
    fn key(name: &OsStr) -> OsString {
        if os::IGNORES_CASE { name.to_string_lossy().to_lowercase().into() } else { name.into() }
    }

    /// The error is the other path of that name.
    fn claim(&mut self, path: &Path) -> Result<(), PathBuf> {
        let resolved = |path: &Path| {
            let folder = path.with_file_name("");
            os::canonical(&folder).unwrap_or(folder).join(path.file_name().unwrap_or_default())
        };
        let key = Self::key(path.file_name().unwrap_or_default());
        let first = resolved(self.paths.entry(key).or_insert_with(|| path.to_owned()));
        if first == resolved(path) { Ok(()) } else { Err(first) }
    }

    /// A folder on the volume of those outputs that no option can move, if there are any. So far,
    /// only the outputs of additional files must have been claimed.
    fn anchor(&self, config: &SumoConfig, given: &Options) -> Result<Option<PathBuf>> {
        let names_own = given.keys().any(|key| SELF_NAMING.iter().any(|it| key.starts_with(it)));
        let mut fixed = self.paths.values().chain(names_own.then_some(&config.path));
        let Some(first) = fixed.next() else { return Ok(None) };
        match fixed.find(|other| volume_of(other) != volume_of(first)) {
            Some(other) => Err(bad_input!(
                "{} and {} are on different drives; SUMO's outputs all go into one folder, so \
                 they must start on one drive",
                first.display(),
                other.display()
            )),
            None => Ok(first.parent().map(Path::to_owned)),
        }
    }

    /// What to give `option` in place of `file`, so that it can be written and replaces no other.
    fn place(&mut self, option: &str, file: &str, config: &Path) -> String {
        let Some(path) = files_in(file, config).pop().filter(|_| is_file_name(file)) else {
            return file.to_owned();
        };
        if self.claim(&path).is_ok() {
            // The way up leads through the output's own folder, which must therefore exist.
            return if path.with_file_name("").is_dir() { file } else { last_part(file) }
                .to_owned();
        }
        let numbers = [String::new()].into_iter().chain((2..).map(|number| format!("{number}.")));
        let mut others = numbers.map(|number| format!("{option}.{number}{}", last_part(file)));
        let free = others
            .find(|name| !self.paths.contains_key(&Self::key(name.as_ref())))
            .unwrap_or_default();
        self.paths.insert(Self::key(free.as_ref()), path);
        free
    }

    fn claim_those_in(&mut self, additional_file: &Path) -> Result<()> {
        let mut unread = vec![additional_file.to_owned()];
        while let Some(file) = unread.pop() {
            // Whether a file is missing or malformed is for SUMO to say.
            if !os::canonical(&file).is_ok_and(|file| self.files_read.insert(file)) {
                continue;
            }
            let Ok(mut reader) = XmlReader::open(&file) else { continue };
            while let Ok(Some(element)) = reader.next_element() {
                if element.name() == "include" {
                    unread.extend(element.get("href").map(|name| file.with_file_name(name)));
                }
                let writer = WRITERS.iter().find(|(_, names)| names.contains(&element.name()));
                let name = writer.and_then(|(attribute, _)| element.get(attribute));
                let Some(name) = name.filter(|name| is_file_name(name)) else { continue };
                self.claim(&file.with_file_name(name)).map_err(|other| {
                    element.error(format!(
                        "the output `{name}` has the same file name as {}; \
                         SUMO's outputs all go into one folder, so rename one of them",
                        other.display()
                    ))
                })?;
            }
        }
        Ok(())
    }
}

fn is_output(option: &str) -> bool {
    // Switches such as `tripinfo-output.write-unfinished` do not end like this.
    option.ends_with("-output")
        || option.ends_with(".output")
        || ["log", "message-log", "error-log", "netstate-dump"].contains(&option)
        || [STATE_FILES, "device.ssm.file", "device.toc.file"].contains(&option)
        || UNPREFIXED.contains(&option)
}

/// Not a stream, the null device or `HOST:PORT`.
pub(super) fn is_file_name(output: &str) -> bool {
    let is_socket = output.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
    let is_stream = ["-", "stdout", "STDOUT", "stderr", "STDERR"].contains(&output);
    !is_socket && !is_stream && !is_null(output)
}

pub(super) fn is_null(output: &str) -> bool {
    ["", "nul", "NUL", "/dev/null"].contains(&output)
}

fn last_part(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}
