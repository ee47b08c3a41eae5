//! Extra arguments for SUMO, sorted into options.

use super::config::{SumoConfig, main_name};
use std::collections::BTreeMap;

/// Values by each option's main name.
pub(super) type Options = BTreeMap<String, String>;

/// The words as the user gave them, each option with those that follow it.
fn groups(args: &[String]) -> impl Iterator<Item = &[String]> {
    args.chunk_by(|_, next| name_in(next).is_none())
}

/// `None` for a value, such as `-1` or `-`.
fn name_in(word: &str) -> Option<&str> {
    let name = word.strip_prefix('-')?.trim_start_matches('-').split('=').next()?;
    name.starts_with(char::is_alphabetic).then(|| main_name(name))
}

pub(super) fn options_in(args: &[String]) -> Options {
    let option = |words: &[String]| {
        let joined = words[0].split_once('=').map(|(_, value)| value);
        let value = joined.or(words.get(1).map(String::as_str)).unwrap_or("true");
        Some((name_in(&words[0])?.to_owned(), value.to_owned()))
    };
    groups(args).filter_map(option).collect()
}

/// What SUMO goes by: the command line wins over the configuration.
pub(super) fn options_in_force(config: &SumoConfig, args: &[String]) -> Options {
    config.options.clone().into_iter().chain(options_in(args)).collect()
}

/// `args` with `ours` in the place of the same options, since SUMO refuses one that is given twice.
pub(super) fn overridden(args: &[String], ours: &[(String, String)]) -> Vec<String> {
    let stays = |words: &&[String]| ours.iter().all(|(name, _)| name_in(&words[0]) != Some(name));
    let ours = ours.iter().map(|(name, value)| format!("--{name}={value}"));
    groups(args).filter(stays).flatten().cloned().chain(ours).collect()
}

pub(super) fn is_on(switch: &str) -> bool {
    !["false", "f", "no", "off", "0", "-"].contains(&switch.to_lowercase().as_str())
}
