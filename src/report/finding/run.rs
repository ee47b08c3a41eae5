//! What one run found. It has no intervals, so it gives figures and names no winner.

use super::{FEWEST_PACKETS, FEWEST_TRIPS, Finding, by_protocol, counted, listed, percent};
use crate::base::statistics::Estimate;
use crate::network::packet::Loss;
use crate::network::records::Outcome;
use crate::output::places::{Coverage, MapData};
use crate::report::maps::{fullest, weakest};
use crate::report::metrics::{Quantity, grouped};
use crate::report::sheet::Row;

const MOST_SENTENCES: usize = 3;

/// `savings` are by row: the time saved on a trip, with its scatter among the trips.
/// `deadline_s` is `None` for a run that did not count packets on time.
pub(in crate::report) fn of_run(
    rows: &[Row<'_>],
    savings: &[Estimate],
    map: &MapData,
    deadline_s: Option<f64>,
) -> Finding {
    let mut sentences = time_saved(rows, savings);
    sentences.extend(warned(rows));
    let sent = figures(rows, "sent");
    if sent.iter().any(|it| it.1 > 0.0) {
        sentences.push(arrivals(rows, deadline_s));
        if sent.iter().all(|it| it.1 >= FEWEST_PACKETS) {
            let shown = fullest(map);
            sentences.extend(losses(rows, rows[shown]));
            let coverage = map.protocols.get(shown);
            sentences.extend(coverage.and_then(|coverage| weakest_street(map, coverage)));
        }
    }
    if let Some(beacons) = beacons(rows) {
        sentences.insert(sentences.len().min(MOST_SENTENCES - 1), beacons);
    }
    sentences.truncate(MOST_SENTENCES);
    sentences.extend(super::unsent_beacons(rows));
    if sentences.is_empty() {
        let nothing = "No packet was sent and no beacon had a node in range, so this run says \
                       nothing about communication.";
        return Finding { sentences: vec![nothing.into()], basis: String::new() };
    }
    let basis = match rows.len() {
        1 => "This is one run, and another seed gives other figures. A sweep gives intervals.",
        _ => "This is one run, so a difference between protocols may be chance. A sweep can tell.",
    };
    Finding { sentences, basis: basis.into() }
}

/// Of the protocols that have one.
fn figures<'a>(rows: &[Row<'a>], column: &str) -> Vec<(&'a str, f64)> {
    rows.iter().filter_map(|row| Some((row.text("protocol"), row.number(column)?))).collect()
}

fn shares(rows: &[Row<'_>], column: &str) -> String {
    let shares = figures(rows, column);
    by_protocol(&shares, |index| percent(shares[index].1))
}

fn time_saved(rows: &[Row<'_>], savings: &[Estimate]) -> Vec<String> {
    let saved = figures(rows, "time_saved_mean_s");
    let Some(trips) = figures(rows, "trips").iter().map(|it| it.1).reduce(f64::min) else {
        return Vec::new();
    };
    if saved.is_empty() {
        return vec!["Too few trips ended to tell whether communication saved time.".into()];
    }
    if trips < FEWEST_TRIPS {
        let trips = counted(trips, "trip");
        return vec![format!(
            "Only {trips} ended, too few to tell whether communication saved time."
        )];
    }
    let costs = saved.iter().all(|it| it.1 < 0.0);
    let (verb, sign) = if costs { ("cost", -1.0) } else { ("saved", 1.0) };
    let seconds = |index: usize| {
        format!("{} s", Quantity::of_metric("time_saved_mean_s").format(sign * saved[index].1))
    };
    let trip_s = rows.iter().find_map(|row| row.number("baseline_travel_time_mean_s"));
    let mut sentence = format!(
        "On an average trip of {} s, communication {verb} {}",
        grouped(trip_s.unwrap_or_default(), 0),
        by_protocol(&saved, seconds)
    );
    let is_unclear = |(row, saving): &(&Row<'_>, &Estimate)| {
        let mean = row.number("time_saved_mean_s");
        mean.is_some_and(|mean| mean != 0.0 && saving.ci95.is_none_or(|half| mean.abs() <= half))
    };
    let unclear: Vec<_> = rows.iter().zip(savings).filter(is_unclear).collect();
    if unclear.len() == saved.len() {
        sentence += "; the trips vary so much that this may be chance";
    } else if !unclear.is_empty() {
        let names = listed(unclear.iter().map(|(row, _)| row.text("protocol").to_owned()));
        sentence += &format!("; the trips vary so much that with {names} this may be chance");
    }
    vec![sentence + "."]
}

fn warned(rows: &[Row<'_>]) -> Option<String> {
    let warned = figures(rows, "warned_vehicles");
    if rows[0].number("incidents")? == 0.0 {
        return Some("No incident happened, so nobody was warned.".into());
    }
    let rerouted = figures(rows, "rerouted_vehicles");
    // The table has each protocol's count.
    let span = |counts: &[(&str, f64)]| {
        let [least, most] = [f64::min, f64::max]
            .map(|pick| counts.iter().map(|it| it.1).reduce(pick).unwrap_or_default());
        (most, if least < most { format!("{} to ", grouped(least, 0)) } else { String::new() })
    };
    let ((most_warned, from_warned), (most_rerouted, from_rerouted)) =
        (span(&warned), span(&rerouted));
    let detours = if most_rerouted == 0.0 {
        "none".into()
    } else {
        from_rerouted + &grouped(most_rerouted, 0)
    };
    Some(format!(
        "The warning reached {from_warned}{}, and {detours} changed route.",
        counted(most_warned, "vehicle")
    ))
}

fn arrivals(rows: &[Row<'_>], deadline_s: Option<f64>) -> String {
    let (column, arrived) = match deadline_s {
        Some(seconds) => ("on_time_ratio", format!("arrived within {seconds} s")),
        None => ("delivery_ratio", "arrived".to_owned()),
    };
    let sent = figures(rows, "sent");
    let fewest = sent.iter().map(|it| it.1).fold(f64::INFINITY, f64::min);
    // A flow that saturates sends as much as its protocol takes.
    let is_even = sent.iter().all(|it| it.1 == fewest);
    let packets = counted(fewest, "packet");
    match (fewest < FEWEST_PACKETS, is_even) {
        (true, true) => format!("This run sent only {packets}, too few for a finding."),
        (true, false) => format!("One protocol sent only {packets}, too few for a finding."),
        (false, true) => {
            format!("Of {packets}, the share that {arrived} was {}.", shares(rows, column))
        }
        (false, false) => {
            format!("The share of packets that {arrived} was {}.", shares(rows, column))
        }
    }
}

/// `shown` is the row of the protocol that the maps open on.
fn losses(rows: &[Row<'_>], shown: Row<'_>) -> Option<String> {
    let reachable = figures(rows, "reachable_ratio");
    let paths = match shown.number("reachable_ratio")? {
        own if reachable.iter().any(|it| percent(it.1) != percent(own)) => {
            format!("A radio path existed for {}", shares(rows, "reachable_ratio"))
        }
        1.0 => "Every packet had a radio path when it was sent".to_owned(),
        0.0 => "No packet had a radio path when it was sent".to_owned(),
        share => format!("A radio path existed for {} of them when they were sent", percent(share)),
    };
    let causes = Outcome::ALL.iter().filter_map(|&(outcome, _, column)| match outcome {
        Outcome::Lost(loss) => Some((because(loss), shown.number(column)?)),
        _ => None,
    });
    let lost: f64 = causes.clone().map(|it| it.1).sum();
    let (cause, packets) = causes.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (protocol, all) = (shown.text("protocol"), grouped(lost, 0));
    Some(match grouped(packets, 0) {
        _ if lost == 0.0 => format!("{paths}, and {protocol} lost none."),
        _ if packets == lost => format!("{paths}, and {protocol} lost {all} {cause}."),
        part => format!("{paths}, and {protocol} lost {all}, {part} of them {cause}."),
    })
}

/// As the end of a sentence.
fn because(loss: Loss) -> &'static str {
    match loss {
        Loss::NoRoute => "for want of a route",
        Loss::RetryLimit => "because the next hop did not answer",
        Loss::QueueFull => "to full queues",
        Loss::Ttl => "at the hop limit",
        Loss::NodeLeft => "because a vehicle left",
        Loss::NoRelay => "because nobody passed them on",
        Loss::Timeout => "after waiting too long",
        Loss::Dropped => "for no stated reason",
    }
}

pub(super) fn weakest_street(map: &MapData, coverage: &Coverage) -> Option<String> {
    let (name, tally) = weakest(map, coverage)?;
    let [missed, sent] = [tally.missed(), tally.sent].map(|count| grouped(count as f64, 0));
    Some(format!(
        "The named street with the most late or lost packets under {} is {name}: {missed} of the \
         {sent} sent there.",
        coverage.protocol
    ))
}

fn beacons(rows: &[Row<'_>]) -> Option<String> {
    // Release 0.1.0 counted within the radio's range only.
    let (column, within) = match rows[0].number("beacon_within_m") {
        Some(metres) if !figures(rows, "beacon_heard_ratio").is_empty() => {
            ("beacon_heard_ratio", format!("{metres:.0} m"))
        }
        _ => ("beacon_reception_ratio", "range".into()),
    };
    let (_, share) = *figures(rows, column).first()?;
    let sent = rows[0].number("beacons_sent")?;
    Some(match rows.len() {
        _ if sent < FEWEST_PACKETS => {
            format!("This run sent only {}, too few for a finding.", counted(sent, "beacon"))
        }
        1 => format!("Nodes within {within} received {} of the beacons.", percent(share)),
        _ => {
            format!("Of the beacons sent within {within}, nodes received {}.", shares(rows, column))
        }
    })
}
