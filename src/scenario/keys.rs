//! How dotted keys relate to each other and to the run.

use super::Scenario;
use crate::link::{Category, MacSettings};
use crate::mobility::MobilitySettings;

/// Sets of `[mobility]` keys of which a scenario has one at most.
pub(super) const RIVALS: [&[&str]; 2] =
    [&MobilitySettings::FLEET_KEYS, &MobilitySettings::SOURCE_KEYS];

/// Whether setting one key can undo the setting of the other.
pub(crate) fn keys_overlap(one: &str, other: &str) -> bool {
    let split = |key: &str| -> (Vec<String>, Vec<String>) {
        key.split('.').map(str::to_owned).partition(|part| part.parse::<usize>().is_err())
    };
    let agree = |a: &[String], b: &[String]| a.iter().zip(b).all(|(a, b)| a == b);
    let ((words, indices), (other_words, other_indices)) = (split(one), split(other));
    let is_among = |key: &str, rivals: &[&str]| {
        key.strip_prefix("mobility.").is_some_and(|name| rivals.contains(&name))
    };
    agree(&words, &other_words) && agree(&indices, &other_indices)
        || RIVALS.iter().any(|rivals| is_among(one, rivals) && is_among(other, rivals))
}

/// Warnings about keys without effect. `unused_tables` are those of protocols that do not run.
pub(super) fn idle_keys<'a>(
    scenario: &Scenario,
    changed: impl Iterator<Item = &'a str>,
    unused_tables: &[&str],
) -> Vec<String> {
    let idle = changed.filter(|key| unused_tables.iter().any(|table| keys_overlap(key, table)));
    let mut warnings: Vec<_> =
        idle.map(|key| format!("`{key}` has no effect: that protocol does not run")).collect();
    warnings.extend(scenario.configured.iter().filter_map(|it| scenario.routing.idle_key(it)));
    let mut categories = scenario
        .flows
        .iter()
        .map(|flow| flow.category)
        .chain(scenario.beacon.iter().map(|beacon| beacon.category));
    let has_categories = categories.any(|category| category != Category::default())
        || scenario.mac.control_category != MacSettings::default().control_category;
    if has_categories && !scenario.mac.edca {
        warnings.push("access categories have no effect without `mac.edca = true`".into());
    }
    warnings
}

impl Scenario {
    /// Call it once the radio is resolved.
    pub fn idle_height_warning(&self) -> Option<String> {
        let is_idle = self.radio.model != Some(crate::radio::Model::City)
            && self.nodes.iter().any(|node| node.height.is_some());
        is_idle.then(|| "a node's `height` has no effect without the city radio".to_owned())
    }
}
