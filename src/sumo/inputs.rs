//! The networks and additional files that SUMO loads, once its command line has had its say.

use super::config::{SumoConfig, files_in, main_name};
use crate::input::XmlReader;
use std::path::{Path, PathBuf};

pub(crate) struct Inputs {
    pub networks: Vec<PathBuf>,
    pub additional_files: Vec<PathBuf>,
}

impl Inputs {
    /// Paths in `args` count from the configuration's folder. Without one, they stay as given.
    pub fn of(config: Option<&SumoConfig>, args: &[String]) -> Self {
        let named_in = config.map_or(Path::new(""), |config| &config.path);
        let files = |option: &str| {
            let written = config.and_then(|config| config.options.get(option));
            let mut files = written.map_or_else(Vec::new, |list| files_in(list, named_in));
            for (at, arg) in args.iter().enumerate() {
                let (switch, joined) =
                    arg.split_once('=').map_or((&**arg, None), |(s, v)| (s, Some(v)));
                let Some(list) = joined.or(args.get(at + 1).map(String::as_str)) else { continue };
                if option_of(switch).map(main_name) == Some(option) {
                    // `-a` replaces the configuration's list, and `+a` adds to it.
                    files.retain(|_| switch.starts_with('+'));
                    files.extend(files_in(list, named_in));
                }
            }
            files
        };
        Self { networks: files("net-file"), additional_files: files("additional-files") }
    }
}

/// Of several letters after one dash, as in `-va`, the last takes the value.
fn option_of(switch: &str) -> Option<&str> {
    let last_letter = || switch.strip_prefix('-')?.get(switch.len().checked_sub(2)?..);
    switch.strip_prefix("--").or(switch.strip_prefix('+')).or_else(last_letter)
}

/// The files that `file` includes, at any depth. Whether one is missing or malformed is for its
/// reader to say.
pub(crate) fn included_by(file: &Path) -> Vec<PathBuf> {
    let (mut found, mut read) = (vec![file.to_owned()], 0);
    while let Some(file) = found.get(read).cloned() {
        read += 1;
        let Ok(mut reader) = XmlReader::open(&file) else { continue };
        while let Ok(Some(element)) = reader.next_element() {
            let href = element.get("href").filter(|_| element.name() == "include");
            let path =
                href.and_then(|name| crate::base::os::canonical(&file.with_file_name(name)).ok());
            found.extend(path.filter(|path| !found.contains(path)));
        }
    }
    found.split_off(1)
}
