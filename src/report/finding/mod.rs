//! The sentences that open a page. They say what the figures show, and claim nothing beyond them.

mod placement;
mod run;
mod study;

pub(super) use placement::of_placement;
pub(super) use run::of_run;
pub(super) use study::{leading_threshold, of_study};

use super::metrics::grouped;

/// With fewer, a share's 95% interval can be wider than ±10 points even if packets are independent.
const FEWEST_PACKETS: f64 = 100.0;
const FEWEST_TRIPS: f64 = 20.0;
/// More protocols than this make a sentence a table.
const MOST_LISTED: usize = 4;

#[derive(Default, serde::Serialize)]
pub(super) struct Finding {
    pub sentences: Vec<String>,
    /// In smaller type: how far they can be trusted.
    pub basis: String,
}

/// Only all is 100%, and only none is 0%.
pub(super) fn percent(share: f64) -> String {
    match share * 100.0 {
        0.0 => "0%".into(),
        100.0 => "100%".into(),
        ..0.05 => "under 0.1%".into(),
        99.95..100.0 => "over 99.9%".into(),
        value => format!("{value:.1}%"),
    }
}

/// As in `86.6 ± 3.6%`.
fn percent_with_interval(share: f64, half_width: Option<f64>) -> String {
    match half_width {
        Some(half_width) => percent(share).replace('%', &format!(" ± {:.1}%", half_width * 100.0)),
        None => percent(share),
    }
}

/// As in `1,800 packets`.
pub(super) fn counted(count: f64, what: &str) -> String {
    format!("{} {what}{}", grouped(count, 0), if count == 1.0 { "" } else { "s" })
}

/// As in `a, b and c`.
pub(super) fn listed(parts: impl IntoIterator<Item = String>) -> String {
    let mut parts: Vec<_> = parts.into_iter().collect();
    let last = parts.pop().unwrap_or_default();
    if parts.is_empty() { last } else { format!("{} and {last}", parts.join(", ")) }
}

/// Without this remark, a control that drops beacons would seem worse than one that makes fewer.
fn unsent_beacons(rows: &[super::sheet::Row<'_>]) -> Option<String> {
    let shares = rows.iter().filter_map(|row| row.number("beacon_dropped_ratio"));
    let most = shares.reduce(f64::max).filter(|&share| share >= 0.01)?;
    let up_to = if rows.len() > 1 { "Up to " } else { "" };
    Some(format!(
        "{up_to}{} of the beacons never went on the air, and count as lost; the age of information \
         is the fairer measure.",
        percent(most)
    ))
}

/// Each protocol's figure in the order given, or the range of many.
fn by_protocol(figures: &[(&str, f64)], show: impl Fn(usize) -> String) -> String {
    let with = |index: usize| format!("{} with {}", show(index), figures[index].0);
    let indices = || 0..figures.len();
    if figures.len() > 1 && indices().all(|index| show(index) == show(0)) {
        return format!("{} with every protocol", show(0));
    }
    if figures.len() <= MOST_LISTED {
        return listed(indices().map(with));
    }
    let order = |a: &usize, b: &usize| figures[*a].1.total_cmp(&figures[*b].1);
    let [low, high] =
        [indices().min_by(order), indices().max_by(order)].map(Option::unwrap_or_default);
    format!("between {} and {}", with(low), with(high))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_turns_no_share_into_all_or_none() {
        let shown = [0.0, 0.0004, 0.0005, 0.9994, 0.9996, 1.0].map(percent);
        assert_eq!(shown, ["0%", "under 0.1%", "0.1%", "99.9%", "over 99.9%", "100%"]);
    }
}
