//! What a sweep found. One result counts as above another only if their intervals are apart.

use super::{
    FEWEST_PACKETS, FEWEST_TRIPS, Finding, by_protocol, counted, listed, percent_with_interval,
};
use crate::report::metrics::Quantity;
use crate::report::sheet::Row;
use crate::study::Threshold;

/// A metric of which more is better.
struct Lead {
    column: &'static str,
    phrase: &'static str,
    /// The column that counts what it is made of, what that is, and how many a finding needs.
    basis: (&'static str, &'static str, f64),
}

/// The first that a sweep has leads its finding.
const LEADS: [Lead; 5] = [
    Lead {
        column: "time_saved_mean_s",
        phrase: "the time saved per trip",
        basis: ("trips", "trip", FEWEST_TRIPS),
    },
    Lead {
        column: "on_time_ratio",
        phrase: "the share of packets on time",
        basis: ("sent", "packet", FEWEST_PACKETS),
    },
    Lead {
        column: "delivery_ratio",
        phrase: "the share of packets delivered",
        basis: ("sent", "packet", FEWEST_PACKETS),
    },
    Lead {
        column: "beacon_heard_ratio",
        phrase: "the share of beacons that neighbours heard",
        basis: ("beacons_sent", "beacon", FEWEST_PACKETS),
    },
    // Release 0.1.0 had only this.
    Lead {
        column: "beacon_reception_ratio",
        phrase: "the share of beacons received",
        basis: ("beacons_sent", "beacon", FEWEST_PACKETS),
    },
];

/// One protocol at one point.
struct Mean<'a> {
    protocol: &'a str,
    point: String,
    value: f64,
    half_width: Option<f64>,
    has_enough: bool,
}

impl Mean<'_> {
    fn is_clearly_above(&self, other: &Self) -> bool {
        let halves = self.half_width.zip(other.half_width);
        halves.is_some_and(|(own, others)| self.value - own > other.value + others)
    }
}

/// The first that is crossed, or else the first of all.
pub(in crate::report) fn leading_threshold(thresholds: &[Threshold]) -> Option<usize> {
    thresholds.iter().position(|it| it.value.is_some()).or((!thresholds.is_empty()).then_some(0))
}

/// `rows` are those of `results.csv`. A threshold comes first, in place of the range.
pub(in crate::report) fn of_study(
    rows: &[Row<'_>],
    keys: &[&str],
    seeds: usize,
    thresholds: &[Threshold],
) -> Finding {
    let has = |lead: &&Lead| rows.iter().any(|row| row.number(lead.column).is_some());
    let mut sentences = Vec::new();
    if let Some(index) = leading_threshold(thresholds) {
        let both = thresholds[index].to_string();
        let (finding, certainty) = both.split_at(both.rfind(". ").map_or(0, |stop| stop + 1));
        sentences.extend([finding, certainty].map(|sentence| sentence.trim().to_owned()));
    }
    match LEADS.iter().find(has) {
        Some(lead) => sentences.extend(lead.sentences(rows, keys, thresholds.is_empty())),
        None if rows.is_empty() => sentences.push("No run has finished.".into()),
        None => sentences.push("No run measured packets, beacons or trips.".into()),
    }
    sentences.extend(super::unsent_beacons(rows));
    let basis = match seeds {
        _ if rows.is_empty() => "",
        1 => "With one seed there are no intervals, so any difference may be chance.",
        _ => "Figures are means over the seeds, ± half the width of their 95% interval.",
    };
    Finding { sentences, basis: basis.into() }
}

impl Lead {
    fn sentences(&self, rows: &[Row<'_>], keys: &[&str], with_range: bool) -> Vec<String> {
        let is_varied = |key: &&&str| rows.iter().any(|row| row.text(key) != rows[0].text(key));
        let keys: Vec<_> = keys.iter().filter(is_varied).collect();
        let (count_column, what, fewest) = self.basis;
        let means = rows.iter().filter_map(|row| {
            Some(Mean {
                protocol: row.text("protocol"),
                point: listed(keys.iter().map(|key| Quantity::setting(key, row.text(key)))),
                value: row.number(self.column)?,
                half_width: row.number(&format!("{}_ci95", self.column)),
                has_enough: (row.number(count_column)? * row.number("runs")?).round() >= fewest,
            })
        });
        let means: Vec<_> = means.collect();
        let all: Vec<_> = means.chunk_by(|a, b| a.point == b.point).collect();
        let mut points = all.clone();
        points.retain(|point| point.iter().all(|mean| mean.has_enough));
        let needed = counted(fewest, what);
        let mut sentences = match points[..] {
            [] => return vec![format!("No point has {needed}, which is too few for a finding.")],
            _ if !with_range => Vec::new(),
            [only] => vec![self.at_one_point(only)],
            _ => self.range(&points).into_iter().collect(),
        };
        sentences.extend(ranking(&points).map(|verdict| format!("In {}, {verdict}.", self.phrase)));
        if points.len() < all.len() {
            let left_out = counted((all.len() - points.len()) as f64, "point");
            sentences.push(format!("This leaves out {left_out} with fewer than {needed}."));
        }
        sentences
    }

    fn show(&self, mean: &Mean<'_>) -> String {
        let quantity = Quantity::of_metric(self.column);
        match (quantity.unit, mean.half_width) {
            ("%", half) => percent_with_interval(mean.value, half),
            (unit, Some(half)) => {
                format!("{} {unit}", quantity.format_interval(mean.value, half).join(" ± "))
            }
            (unit, None) => format!("{} {unit}", quantity.format(mean.value)),
        }
    }

    fn at_one_point(&self, means: &[Mean<'_>]) -> String {
        let figures: Vec<_> = means.iter().map(|mean| (mean.protocol, mean.value)).collect();
        let mut sentence = match means[0].point.as_str() {
            "" => self.phrase.replacen("the", "The", 1),
            point => format!("At {point}, {}", self.phrase),
        };
        sentence += &format!(" was {}", by_protocol(&figures, |index| self.show(&means[index])));
        sentence + self.doubt_of_saving(&[means]) + "."
    }

    /// For the protocol that has the highest mean anywhere.
    fn range(&self, points: &[&[Mean<'_>]]) -> Option<String> {
        let order = |a: &&Mean<'_>, b: &&Mean<'_>| a.value.total_cmp(&b.value);
        let high = points.iter().copied().flatten().rev().max_by(order)?;
        let own = points.iter().copied().flatten().filter(|mean| mean.protocol == high.protocol);
        let (low, Self { phrase, .. }, protocol) = (own.min_by(order)?, self, high.protocol);
        let ([least, most], mut doubt) =
            ([low, high].map(|mean| self.show(mean)), self.doubt_of_saving(points));
        if low.value == high.value {
            return Some(format!("With {protocol}, {phrase} was {most} wherever it ran{doubt}."));
        }
        if doubt.is_empty() && high.half_width.is_some() && !high.is_clearly_above(low) {
            doubt = "; these intervals overlap, so the difference may be chance";
        }
        Some(format!(
            "With {protocol}, {phrase} ranged from {least} at {} to {most} at {}{doubt}.",
            low.point, high.point
        ))
    }

    fn doubt_of_saving(&self, points: &[&[Mean<'_>]]) -> &'static str {
        let includes_zero = |mean: &Mean<'_>| mean.half_width >= Some(mean.value.abs());
        match self.column == "time_saved_mean_s"
            && points.iter().copied().flatten().all(includes_zero)
        {
            true => "; every interval includes zero, so no saving is shown",
            false => "",
        }
    }
}

/// Nothing without intervals, or without a second protocol.
fn ranking(points: &[&[Mean<'_>]]) -> Option<String> {
    let is_contest = |point: &&&[Mean<'_>]| {
        point.len() > 1 && point.iter().all(|mean| mean.half_width.is_some())
    };
    let contests: Vec<_> = points.iter().filter(is_contest).collect();
    let mut wins: Vec<(&str, usize)> = Vec::new();
    for point in &contests {
        let beaten = |own: &Mean<'_>| point.iter().filter(|it| own.is_clearly_above(it)).count();
        if let Some(leader) = point.iter().find(|own| beaten(own) == point.len() - 1) {
            match wins.iter_mut().find(|known| known.0 == leader.protocol) {
                Some(known) => known.1 += 1,
                None => wins.push((leader.protocol, 1)),
            }
        }
    }
    let count = contests.len();
    let undecided = count - wins.iter().map(|it| it.1).sum::<usize>();
    Some(match (&wins[..], count) {
        (_, 0) => return None,
        ([], 1) => "the leading protocols’ intervals overlap".into(),
        ([], _) => "the leading protocols’ intervals overlap at every point".into(),
        ([(leader, _)], 1) => format!("{leader} is clearly ahead"),
        ([(leader, _)], _) if undecided == 0 => format!("{leader} is clearly ahead at every point"),
        ([(leader, won), others @ ..], _) => {
            let first = format!("{leader} is clearly ahead at {won} of the {count} points");
            let others = others.iter().map(|(name, won)| format!("{name} at {won}"));
            let rest = if undecided > 0 { "; elsewhere the leading intervals overlap" } else { "" };
            listed([first].into_iter().chain(others)) + rest
        }
    })
}
