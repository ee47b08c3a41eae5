//! What a placement found, by its confirming runs.

use super::run::weakest_street;
use super::{FEWEST_PACKETS, Finding, counted, percent_with_interval};
use crate::analysis::placement::record::{Placement, Step, Target};
use crate::output::places::MapData;
use crate::output::table::format_number;

/// `map` sums the confirming runs.
pub(in crate::report) fn of_placement(placement: &Placement, map: &MapData) -> Finding {
    let Placement { protocol, deadline_s, kept, sites, steps, .. } = placement;
    let mut basis = format!(
        "Figures are means of {} on seeds that the search never saw, ± half the width of their \
         95% interval.",
        counted(placement.runs.len() as f64, "run")
    );
    if placement.repeats_traffic {
        basis += " A trace is the same for every seed, so they may flatter the sites.";
    }
    let coverage = map.protocols.first();
    let sent = coverage.map_or(0, |coverage| coverage.total().sent) as f64;
    let Some(last) = steps.last().filter(|_| sent >= FEWEST_PACKETS) else {
        let sent = counted(sent, "packet");
        let few = format!("The confirming runs sent only {sent}, too few for a finding.");
        return Finding { sentences: vec![few], basis };
    };
    let units = match (sites.len() as f64, kept.len() as f64) {
        (new, 0.0) => counted(new, "unit"),
        (0.0, own) => format!("the scenario’s {} alone", counted(own, "unit")),
        (new, own) => format!("{} beside the scenario’s {own}", counted(new, "new unit")),
    };
    let mut sentences = vec![format!(
        "With {units}, {} of the packets arrive within {deadline_s} s under {protocol}.",
        percent_with_interval(last.on_time_ratio.mean.unwrap_or_default(), last.on_time_ratio.ci95)
    )];
    match &placement.target {
        Some(target) => sentences.insert(usize::from(target.reached), verdict(target, sites.len())),
        None => sentences.extend(last_gain(steps)),
    }
    sentences.extend(coverage.and_then(|coverage| weakest_street(map, coverage)));
    Finding { sentences, basis }
}

fn verdict(target: &Target, new_units: usize) -> String {
    let goal = format!("{}%", format_number(100.0 * target.on_time_ratio));
    let tried = counted(target.most_units_tried as f64, "new unit");
    let found = match target.reached {
        true if new_units == 0 => format!("That meets the target of {goal}"),
        true => format!("These are the fewest units found that meet the target of {goal}"),
        false => format!("No layout found with up to {tried} meets the target of {goal} on time"),
    };
    found + if target.sure { "." } else { ", but the interval includes the target." }
}

fn last_gain(steps: &[Step]) -> Option<String> {
    let [.., before, last] = steps else { return None };
    let (added, count) = (last.added?, last.units.saturating_sub(before.units));
    let points = added.mean? * 100.0;
    let units = if count == 1 { "unit adds".into() } else { format!("{count} units add") };
    let is_clear = added.ci95.is_some_and(|half| points.abs() > half * 100.0);
    let doubt = if is_clear || points == 0.0 { "" } else { ", which may be chance" };
    let mut gain = crate::report::metrics::grouped(points, 1);
    gain.extend(added.ci95.map(|half| format!(" ± {:.1}", half * 100.0)));
    Some(format!("The last {units} {gain} percentage points{doubt}."))
}
