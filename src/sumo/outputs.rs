//! Sends every file that SUMO writes into one folder of ours.
//!
//! SUMO puts `--output-prefix` between the folder and the name of each output, wherever that was
//! asked for. A prefix that climbs to the root and descends to our folder thus catches them all.

use super::arguments::Options;
use super::config::{SumoConfig, files_in};
use crate::base::bad_input;
use crate::input::XmlReader;
use anyhow::{Context, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// More levels than any real folder lies below the root, where `..` stays put.
const CLIMB_LEVELS: usize = 100;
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

/// Must live as long as SUMO does. It removes the folder again if SUMO wrote nothing.
pub(super) struct Redirection {
    /// Options for SUMO's command line, by name.
    pub options: Vec<(String, String)>,
    folder: PathBuf,
    detour: String,
    _alias: Option<TempDir>,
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
        let folder = (std::fs::create_dir_all(folder).and_then(|()| folder.canonicalize()))
            .with_context(|| format!("cannot create {}", folder.display()))?;
        let (plain, _alias) = plain_path_to(&folder)?;
        let detour = format!("{}..{plain}/", "../".repeat(CLIMB_LEVELS));
        let own_prefix = given.get("output-prefix").map_or("", |prefix| last_part(prefix));
        let mut options = vec![("output-prefix".to_owned(), format!("{detour}{own_prefix}"))];
        for (option, value) in given.iter().filter(|(option, _)| is_output(option)) {
            let list =
                if option == STATE_FILES { value.split(',').collect() } else { vec![&**value] };
            let place = |file: &str| names.place(option, file.trim(), &config.path);
            let mut placed = list.into_iter().map(place).collect::<Vec<_>>().join(",");
            if UNPREFIXED.contains(&option.as_str()) && is_file_name(value) {
                placed = format!("{plain}/{}", last_part(&placed));
            }
            options.extend((placed != *value).then(|| (option.clone(), placed)));
        }
        // SUMO deletes old states by their name without the prefix.
        if given.contains_key("save-state.period.keep") || given.contains_key(STATE_PREFIX) {
            let name = given.get(STATE_PREFIX).map_or("state", |prefix| last_part(prefix));
            options.push((STATE_PREFIX.to_owned(), format!("{plain}/{name}")));
        }
        Ok(Self { options, folder, detour, _alias })
    }

    /// SUMO's message with the file names as the user wrote them.
    pub fn without_detour(&self, message: &str) -> String {
        message.replace(&self.detour, "")
    }
}

impl Drop for Redirection {
    fn drop(&mut self) {
        // Fails, as it should, unless the folder is empty.
        let _ = std::fs::remove_dir(&self.folder);
    }
}

/// The outputs' paths by file name: in one folder, two of a name would overwrite each other.
#[derive(Default)]
struct Names {
    paths: BTreeMap<OsString, PathBuf>,
    files_read: BTreeSet<PathBuf>,
}

impl Names {
    /// The error is the other path of that name.
    fn claim(&mut self, path: &Path) -> Result<(), PathBuf> {
        let name = path.file_name().unwrap_or_default();
        let path = path.with_file_name("").canonicalize().map_or(path.into(), |dir| dir.join(name));
        let first = self.paths.entry(name.to_owned()).or_insert_with(|| path.clone());
        if *first == path { Ok(()) } else { Err(first.clone()) }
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
        let free =
            others.find(|name| !self.paths.contains_key(OsStr::new(name))).unwrap_or_default();
        self.paths.insert(free.clone().into(), path);
        free
    }

    fn claim_those_in(&mut self, additional_file: &Path) -> Result<()> {
        let mut unread = vec![additional_file.to_owned()];
        while let Some(file) = unread.pop() {
            // Whether a file is missing or malformed is for SUMO to say.
            if !file.canonicalize().is_ok_and(|file| self.files_read.insert(file)) {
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

/// A path to `folder` in which SUMO finds nothing to replace or to split at, through a temporary
/// link if need be.
fn plain_path_to(folder: &Path) -> Result<(String, Option<TempDir>)> {
    let plain = |path: &Path| {
        let is_plain =
            |text: &&str| !text.contains("TIME") && !text.contains(['$', ',', ':', '%', '\\']);
        path.to_str().filter(is_plain).map(str::to_owned)
    };
    if let Some(path) = plain(folder) {
        return Ok((path, None));
    }
    let alias = TempDir::with_prefix("roadcast-").context("cannot create a temporary folder")?;
    let link = alias.path().canonicalize()?.join("sumo");
    crate::base::os::link_folder(folder, &link)?;
    let path = plain(&link).with_context(|| format!("SUMO cannot write to {}", link.display()))?;
    Ok((path, Some(alias)))
}
