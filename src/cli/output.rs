//! What the terminal shows: results on stdout; progress, warnings and errors on stderr.

use crate::network::records::Outcome;
use crate::output::Summary;
use crate::output::table::format_number;
use crate::run::{Progress, Results};
use crate::scenario::{Registry, Verdict};
use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;
use std::ffi::OsString;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

static HAS_PRINTED: AtomicBool = AtomicBool::new(false);
static LISTENER: RwLock<Option<Listener>> = RwLock::new(None);

/// What a terminal would show.
pub enum Notice<'a> {
    /// Text for stdout.
    Printed(&'a str),
    /// A line for stderr.
    Told(&'a str),
    /// What is under way, and the share of it that is done, if that is known.
    Progress(&'a str, Option<f64>),
}

/// Takes the terminal's place.
pub type Listener = Box<dyn Fn(Notice<'_>) + Send + Sync>;

pub(super) fn redirect(listener: Option<Listener>) {
    *LISTENER.write().unwrap_or_else(PoisonError::into_inner) = listener;
}

/// False if there is no listener, and so the terminal is to show it.
pub(super) fn notify(notice: Notice<'_>) -> bool {
    let listener = LISTENER.read().unwrap_or_else(PoisonError::into_inner);
    listener.as_ref().map(|listen| listen(notice)).is_some()
}

/// Hides the bar if a listener shows the progress.
pub(super) fn unless_redirected(bar: ProgressBar) -> ProgressBar {
    if notify(Notice::Progress("", None)) {
        bar.set_draw_target(indicatif::ProgressDrawTarget::hidden());
    }
    bar
}

/// With `--json`, a script finds one JSON object on stdout however the command ends.
pub(super) fn print_failure_if_json(words: &[OsString], message: &str, exit_code: u8) {
    // The arguments are searched, since they may be what could not be read.
    let mut own_arguments = words.iter().take_while(|word| *word != "--");
    if own_arguments.any(|word| word == "--json") && !HAS_PRINTED.load(Ordering::Relaxed) {
        let failure = json!({ "status": "failed", "error": message, "exit_code": exit_code });
        let _ = print(&format!("{failure:#}\n"));
    }
}

/// Writes to stdout, which may have been closed.
pub(super) fn print(text: &str) -> Result<()> {
    if notify(Notice::Printed(text)) {
        return Ok(());
    }
    HAS_PRINTED.store(true, Ordering::Relaxed);
    let mut stdout = std::io::stdout().lock();
    stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
        .context("cannot write to standard output")
}

/// Writes a line to stderr. If that fails, there is nowhere left to say so.
pub(super) fn tell(line: &str) {
    if !notify(Notice::Told(line)) {
        let _ = writeln!(std::io::stderr(), "{line}");
    }
}

/// A progress bar on a terminal.
pub(super) struct ProgressDisplay(ProgressBar);

impl ProgressDisplay {
    pub fn new() -> Self {
        let bar = unless_redirected(ProgressBar::new_spinner());
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Self(bar)
    }

    /// For long work in stages. Away from a terminal, each stage gets a line.
    pub fn show_stage(&self, what: &str, share_done: f64) {
        const TICKS: f64 = 1000.0;
        notify(Notice::Progress(what, Some(share_done)));
        let bar = &self.0;
        if bar.length().is_none() {
            let style = ProgressStyle::with_template("{spinner} {bar:20} {elapsed} {wide_msg}");
            bar.set_style(style.expect("the template is valid"));
            bar.set_length(TICKS as u64);
        }
        if bar.message() != what {
            bar.set_message(what.to_owned());
            if bar.is_hidden() {
                tell(what);
            }
        }
        bar.set_position((share_done * TICKS) as u64);
    }

    pub fn show(&self, progress: Progress) {
        notify(match progress {
            Progress::Preparing(what) => Notice::Progress(what, None),
            Progress::Tracing(share) => Notice::Progress("tracing the streets", Some(share)),
            Progress::Simulating { done, total } => {
                Notice::Progress("simulating", total.map(|total| done.secs() / total.secs()))
            }
        });
        let bar = &self.0;
        match progress {
            _ if bar.is_hidden() => {}
            Progress::Preparing(what) => bar.set_message(what),
            Progress::Tracing(share) => bar.set_message(format!(
                "tracing the streets, once for this map: {:.0}%",
                100.0 * share
            )),
            Progress::Simulating { done, total } => {
                if let (Some(total), None) = (total, bar.length()) {
                    let style = ProgressStyle::with_template("{wide_bar} {msg}, {eta} left");
                    bar.set_style(style.expect("the template is valid"));
                    bar.set_length(total.nanos() as u64);
                }
                bar.set_position(done.nanos() as u64);
                bar.set_message(format!("{:.0} s simulated", done.secs()));
            }
        }
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Aligns the first column to the left and the others to the right.
pub(super) fn aligned(rows: &[Vec<String>]) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cell = |(column, text)| match column {
            0 => format!("{text:<0$}", width(0)),
            _ => format!("  {text:>0$}", width(column)),
        };
        row.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

pub(super) fn print_results(Results { summaries, manifest }: &Results, out: &Path) -> Result<()> {
    let radio = format!(
        "{} radio, {:.0} m range, {} buildings",
        manifest.radio_model, manifest.range_m, manifest.buildings
    );
    let traffic = describe_traffic(&summaries[0], manifest.road_without_traffic_ratio);
    let (beacons, mut table) = (awareness(summaries), String::new());
    if beacons.is_empty() || summaries[0].get("sent") > Some(0.0) {
        table = format!("\n{}", comparison(summaries, manifest.deadline_s));
    }
    table = table + &beacons + &effects(summaries);
    print(&format!("{traffic}\n{radio}\n{table}\n{}", where_results_are(out)))
}

pub(super) fn where_results_are(out: &Path) -> String {
    let page = out.join(crate::run::PAGE);
    let hint = page.exists().then(|| format!("; open {} in a browser", page.display()));
    format!("Results are in {}{}\n", out.display(), hint.unwrap_or_default())
}

pub(super) fn print_results_as_json(Results { summaries, manifest }: &Results) -> Result<()> {
    let row = |summary: &Summary| -> serde_json::Map<_, _> {
        let metrics = summary.metrics.iter().map(|&(name, value)| (name, json_number(value)));
        let cells = [("protocol", json!(summary.protocol)), ("seed", json!(summary.seed))]
            .into_iter()
            .chain(metrics);
        cells.map(|(name, value)| (name.to_owned(), value)).collect()
    };
    let rows: Vec<_> = summaries.iter().map(row).collect();
    let all = json!({ "status": manifest.status, "summary": rows, "expectations": manifest.expectations, "warnings": manifest.warnings });
    print(&format!("{all:#}\n"))
}

/// With the digits that the CSV files have.
pub(super) fn json_number(value: Option<f64>) -> serde_json::Value {
    value.and_then(|value| format_number(value).parse().ok()).unwrap_or_default()
}

/// The results are whole, but not what was expected or aimed at.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Unmet(pub String);

pub(super) fn check_expectations(verdicts: &[Verdict]) -> Result<()> {
    let unmet: String = verdicts
        .iter()
        .filter(|verdict| !verdict.met)
        .map(|verdict| format!("\n  {verdict}"))
        .collect();
    if unmet.is_empty() {
        Ok(())
    } else {
        Err(Unmet(format!("expectations not met:{unmet}")).into())
    }
}

fn describe_traffic(summary: &Summary, share_without_traffic: Option<f64>) -> String {
    let mut parts = vec![format!("{} s", summary.get("duration_s").unwrap_or_default())];
    if let Some(speed_mps) = summary.get("speed_mean_mps") {
        let mut fleet = format!("{:.1} vehicles", summary.get("vehicles_mean").unwrap_or_default());
        if let Some((area_km2, density)) =
            summary.get("area_km2").zip(summary.get("density_per_km2"))
        {
            fleet += &format!(" on {area_km2:.2} km²: {density:.1} per km²");
        } else if let Some(per_km) = summary.get("density_per_km") {
            fleet += &format!(": {per_km:.1} per km of road");
        }
        if let Some(requested) = summary.get("density_requested_per_km2") {
            fleet += &format!(" ({requested} asked for)");
        }
        parts.extend([fleet, format!("mean speed {speed_mps:.1} m/s")]);
    }
    if let Some(share) = share_without_traffic.filter(|&share| share >= 0.005) {
        parts.push(format!("no traffic on {:.0}% of the road length", 100.0 * share));
    }
    parts.join(", ")
}

fn comparison(summaries: &[Summary], deadline_s: Option<f64>) -> String {
    let on_time = deadline_s.map_or("on time".into(), |seconds| format!("within {seconds} s"));
    let percent: fn(f64) -> String = |ratio| format!("{:.1}%", ratio * 100.0);
    let whole: fn(f64) -> String = |count| format!("{count:.0}");
    let millis: fn(f64) -> String = |delay| format!("{delay:.2} ms");
    let columns = [
        ("sent", "sent", whole),
        ("delivered", "delivery_ratio", percent),
        (&on_time, "on_time_ratio", percent),
        ("reachable", "reachable_ratio", percent),
        ("median delay", "delay_median_ms", millis),
        ("p95 delay", "delay_p95_ms", millis),
        ("hops", "hops_mean", |hops| format!("{hops:.1}")),
        ("control frames", "control_frames", whole),
    ];
    let headings = columns.iter().map(|column| column.0);
    let mut rows = vec![
        ["protocol"].into_iter().chain(headings).chain(["main loss"]).map(String::from).collect(),
    ];
    for summary in summaries {
        let cells = columns
            .iter()
            .map(|(_, metric, format)| summary.get(metric).map_or("-".into(), format));
        rows.push(
            [summary.protocol.clone()]
                .into_iter()
                .chain(cells)
                .chain([main_loss(summary).into()])
                .collect(),
        );
    }
    aligned(&rows)
}

/// A table for runs with beacons.
fn awareness(summaries: &[Summary]) -> String {
    let within_m = summaries[0].get("beacon_within_m").unwrap_or_default();
    let heard = format!("beacons heard within {within_m:.0} m");
    let columns = [
        (&*heard, "beacon_heard_ratio", 1, "%"),
        ("never sent", "beacon_dropped_ratio", 1, "%"),
        ("p95 gap", "beacon_gap_p95_ms", 0, " ms"),
        ("mean age", "beacon_age_mean_ms", 0, " ms"),
        ("90% range", "beacon_range_90_m", 0, " m"),
        ("rate", "beacon_rate_hz", 1, " Hz"),
        ("power", "beacon_power_mean_dbm", 1, " dBm"),
        ("channel busy", "beacon_busy_ratio", 1, "%"),
    ];
    further_table(summaries, &columns)
}

/// A table for runs with incidents or reactions.
fn effects(summaries: &[Summary]) -> String {
    let columns = [
        ("warned", "warned_vehicles", 0, ""),
        ("rerouted", "rerouted_vehicles", 0, ""),
        ("trips", "trips", 0, ""),
        ("travel time", "travel_time_mean_s", 1, " s"),
        ("without radio", "baseline_travel_time_mean_s", 1, " s"),
        ("saved", "time_saved_mean_s", 1, " s"),
    ];
    further_table(summaries, &columns)
}

/// Each column has a heading, a metric, its decimals and a unit. Empty if none has a value.
fn further_table(summaries: &[Summary], columns: &[(&str, &str, usize, &str)]) -> String {
    let has_value = |metric| summaries.iter().any(|summary| summary.get(metric).is_some());
    let columns: Vec<_> = columns.iter().filter(|column| has_value(column.1)).collect();
    if columns.is_empty() {
        return String::new();
    }
    let headings = ["protocol"].into_iter().chain(columns.iter().map(|column| column.0));
    let mut rows = vec![headings.map(String::from).collect()];
    for summary in summaries {
        let cells = columns.iter().map(|&&(_, metric, decimals, unit)| {
            let value = summary.get(metric).map(|it| if unit == "%" { 100.0 * it } else { it });
            value.map_or("-".into(), |value| format!("{value:.decimals$}{unit}"))
        });
        rows.push([summary.protocol.clone()].into_iter().chain(cells).collect());
    }
    format!("\n{}", aligned(&rows))
}

fn main_loss(summary: &Summary) -> &'static str {
    let losses = Outcome::ALL.iter().filter(|row| matches!(row.0, Outcome::Lost(_)));
    let counts = losses.filter_map(|&(_, name, column)| {
        Some((summary.get(column).filter(|&count| count > 0.0)?, name))
    });
    counts.max_by(|a, b| a.0.total_cmp(&b.0)).map_or("-", |(_, name)| name)
}

pub(super) fn list_protocols(registry: &Registry) -> Result<()> {
    for entry in registry.entries() {
        let settings = entry.configure(toml::Table::new())?.table;
        let lines: String =
            settings.iter().map(|(key, value)| format!("    {key} = {value}\n")).collect();
        print(&format!("{}: {}\n{lines}", entry.name, entry.about))?;
    }
    Ok(())
}
