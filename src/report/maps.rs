//! What a page's maps of coverage and losses get from `map-data.json`.

use super::plot::{COVERAGE_COLOURS, outcome_colour};
use crate::network::records::Outcome;
use crate::output::places::{Coverage, MapData, Tally};
use crate::output::sample::position;
use serde_json::{Value, json};
use std::collections::BTreeMap;

pub(super) const HTML: &str = include_str!("assets/coverage.html");
/// More than a map has room for, so that zooming in brings further ones.
const MOST_NAMES: usize = 200;
/// Squares, and again spots of loss, for each protocol.
const MOST_CELLS: usize = 2000;

/// `assets/places.js` reads it. `deadline_s` is `None` if `data` does not count packets on time.
pub(super) fn script_data(data: &MapData, first_shown: usize, deadline_s: Option<f64>) -> Value {
    let mut main_names = main_names(data);
    // The reader will look for the street that the finding names.
    if let Some((weakest, _)) = data.protocols.get(first_shown).and_then(|it| weakest(data, it)) {
        main_names.retain(|name| *name != weakest);
        main_names.insert(0, weakest);
    }
    let is_shown = |&index: &usize| {
        data.protocols.iter().any(|coverage| coverage.streets[index].sent > 0)
            || main_names.contains(&data.streets[index].name.as_str())
    };
    let shown: Vec<_> = (0..data.streets.len()).filter(is_shown).collect();
    let protocol = |coverage: &Coverage| {
        let (mut squares, mut losses) = (coverage.squares.clone(), coverage.losses.clone());
        squares.limit_to(MOST_CELLS);
        losses.limit_to(MOST_CELLS);
        let streets: Vec<_> = shown.iter().map(|&index| coverage.streets[index]).collect();
        json!({ "name": coverage.protocol, "streets": streets, "squares": squares, "losses": losses })
    };
    let classes = Tally::CLASSES.iter().zip(COVERAGE_COLOURS);
    json!({
        "streets": shown.iter().map(|&index| &data.streets[index]).collect::<Vec<_>>(),
        "main_names": main_names,
        "protocols": data.protocols.iter().map(protocol).collect::<Vec<_>>(),
        "first_shown": first_shown,
        "deadline_s": deadline_s,
        "few": Tally::FEW,
        "classes": classes.map(|((least, name), colour)| (least, name, colour)).collect::<Vec<_>>(),
        "outcomes": Outcome::ALL.map(|(_, name, _)| [name, outcome_colour(name)]),
    })
}

/// The protocol that got most packets through, which the maps open on.
pub(super) fn fullest(data: &MapData) -> usize {
    let totals = data.protocols.iter().map(Coverage::total).enumerate();
    totals.rev().max_by_key(|(_, total)| (total.on_time, total.delivered)).map_or(0, |it| it.0)
}

/// The named street from which most packets were late or lost, if that is more than a handful.
pub(super) fn weakest<'a>(data: &'a MapData, coverage: &Coverage) -> Option<(&'a str, Tally)> {
    let mut by_name = BTreeMap::<&str, Tally>::new();
    for (street, &tally) in data.streets.iter().zip(&coverage.streets) {
        *by_name.entry(&street.name).or_default() += tally;
    }
    by_name.remove("");
    let most = by_name.into_iter().max_by_key(|(_, tally)| tally.missed());
    most.filter(|(_, tally)| tally.missed() >= Tally::FEW)
}

/// By length times the rank of the road, the most important first.
fn main_names(data: &MapData) -> Vec<&str> {
    let mut weights = BTreeMap::<&str, f64>::new();
    for street in data.streets.iter().filter(|street| !street.name.is_empty()) {
        let legs = street.shape.windows(2);
        let length_m: f64 = legs.map(|leg| position(leg[0]).distance(position(leg[1]))).sum();
        *weights.entry(&street.name).or_default() += length_m * f64::from(street.priority.max(1));
    }
    let mut names: Vec<_> = weights.into_iter().collect();
    names.sort_by(|a, b| b.1.total_cmp(&a.1));
    names.into_iter().take(MOST_NAMES).map(|(name, _)| name).collect()
}
