//! The report of a sweep: each metric against a varied key.

use super::figures::{Figure, Gallery};
use super::metrics::{HEADLINE, Quantity};
use super::page::{Cell, Page, Table, render};
use super::plot::{Axis, Chart, Palette, Point, Series, Shape, Style};
use super::sheet::{Row, Sheet};
use super::study_runs;
use super::{beacons, finding};
use crate::base::files;
use crate::input::parse_number;
use crate::output::table::CsvFile;
use crate::run::PLOTS;
use crate::scenario::Expectation;
use crate::study::{StudyManifest, stored_points};
use anyhow::Result;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::path::Path;

/// Panels that would take the page's figures beyond this are only written to `plots/`.
const MOST_FIGURE_BYTES: usize = 8 << 20;
const MOST_DISTANCE_FIGURES: usize = 12;
const CAPTIONS: &str = "captions.csv";
const MOST_TABLE_ROWS: usize = 2000;

/// Makes `report.html` and `plots/` from `study.json` and `results.csv`.
pub(crate) fn write_study_report(folder: &Path) -> Result<()> {
    let manifest: StudyManifest = crate::input::read_json(&folder.join(StudyManifest::FILE))?;
    let keys: Vec<_> = manifest.keys.iter().map(String::as_str).collect();
    let texts = [&keys[..], &["protocol", "baseline"]].concat();
    let sheet = Sheet::read(&folder.join("results.csv"), &texts)?;
    let results = Results::new(&sheet, &keys, manifest.seeds);

    remove_earlier_plots(folder, &sheet)?;
    let mut baselines = distinct(results.rows.iter().map(|row| row.text("baseline")));
    baselines.retain(|name| !name.is_empty());
    let gallery = Gallery::new(folder, &manifest.protocols);
    let target = manifest.target.map(Expectation::on_time);
    let expected = manifest.expectations.iter().map(|it| it.expected.clone()).chain(target);
    let mut by_distance = beacons::of_study(folder, &keys)?;
    let describe = |it: &Figure| [&it.file, &it.title, &it.caption].map(String::clone);
    let mut captions: Vec<_> = by_distance.iter().map(describe).collect();
    let (panels, panel_count) =
        results.panels(&gallery, &expected.collect::<Vec<_>>(), &mut captions)?;
    write_captions(folder, &captions)?;
    let distances_left_out = by_distance.len().saturating_sub(MOST_DISTANCE_FIGURES);
    by_distance.truncate(MOST_DISTANCE_FIGURES);
    let leading = finding::leading_threshold(&manifest.thresholds);
    let others = manifest.thresholds.iter().enumerate().filter(|it| Some(it.0) != leading);
    let thresholds = others.map(|it| it.1).take(MOST_TABLE_ROWS);
    let stored = stored_points(folder)?;
    let (links, links_left_out) = study_runs::links(folder, &keys, &stored);
    let body = context! {
        panels => Serde(panels),
        panel_count,
        by_distance => (!by_distance.is_empty()).then(|| Figure::render_all(&by_distance)).transpose()?,
        distances_left_out,
        thresholds => Serde(thresholds.map(ToString::to_string).collect::<Vec<_>>()),
        links => Serde(links),
        links_left_out,
        has_intervals => manifest.seeds > 1,
        means => results.table("", &gallery.palette)?,
        differences => results.table("_diff", &gallery.palette)?,
        baseline => if let [only] = baselines[..] { only } else { "each point’s first protocol" },
        rows_left_out => results.rows.len().saturating_sub(MOST_TABLE_ROWS),
    };
    let points = distinct(results.rows.iter().map(|row| settings(*row, &keys))).len();
    let counts =
        [(manifest.protocols.len(), "protocol"), (points, "point"), (manifest.seeds, "seed")];
    let fact = |(count, what): (usize, &str)| {
        (count.to_string(), format!("{what}{}", if count == 1 { "" } else { "s" }))
    };
    let names: Vec<_> = keys.iter().map(|key| Quantity::of_key(key).name).collect();
    let subject = if keys.is_empty() { "Protocols compared".into() } else { names.join(" × ") };
    let (inputs, radio_facts) = study_runs::setting(folder, &stored);
    let page = Page {
        title: &if inputs.is_empty() { subject } else { format!("{inputs}: {subject}") },
        kind: "study",
        facts: radio_facts.into_iter().chain(counts.map(fact)).collect(),
        finding: finding::of_study(&results.rows, &keys, manifest.seeds, &manifest.thresholds),
        failures: &manifest.failures,
        warnings: &manifest.warnings,
        expectations: &manifest.expectations,
        body: render("study", body)?,
        data: None::<()>,
        script: include_str!("assets/study.js"),
        footer: format!(
            "Simulated with roadcast {}. results.csv holds every mean, and runs.csv every run.",
            manifest.program_version
        ),
    };
    page.write(folder)
}

/// A changed study may have other panels. Files that are not named after a metric stay.
fn remove_earlier_plots(folder: &Path, sheet: &Sheet) -> Result<()> {
    for entry in std::fs::read_dir(folder.join(PLOTS)).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let Some(stem) = name.to_str().and_then(|name| name.strip_suffix(".svg")) else { continue };
        let (metric, panel) = stem.split_once('-').unwrap_or((stem, "1"));
        let is_known = metric == beacons::STEM || sheet.columns.contains(&format!("{metric}_diff"));
        if panel.parse::<usize>().is_ok() && is_known {
            files::remove(&entry.path())?;
        }
    }
    Ok(())
}

/// The files of the plots hold no captions, so this tells which panel each is.
fn write_captions(folder: &Path, captions: &[[String; 3]]) -> Result<()> {
    files::make_whole(&folder.join(PLOTS).join(CAPTIONS), |path| {
        let mut file = CsvFile::create(path, ["file", "title", "caption"])?;
        for row in captions {
            row.iter().fold(&mut file, |file, text| file.text(text)).end_row()?;
        }
        file.finish()
    })
}

/// The bounds that expectations set on `metric`, in the unit of its axis.
fn bounds_on(metric: &str, expected: &[Expectation]) -> Vec<f64> {
    let expected = expected.iter().filter(|it| it.metric == metric);
    let bounds = expected.flat_map(|it| [it.at_least, it.at_most]).flatten();
    let quantity = Quantity::of_metric(metric);
    match distinct(bounds.map(f64::to_bits))[..] {
        // Among several lines, none would tell whose it is.
        [only] => vec![quantity.convert(f64::from_bits(only))],
        _ => Vec::new(),
    }
}

/// In the order in which they first appear.
pub(super) fn distinct<T: Clone + Eq + std::hash::Hash>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = rustc_hash::FxHashSet::default();
    values.filter(|value| seen.insert(value.clone())).collect()
}

fn settings<'a>(row: Row<'a>, keys: &[&str]) -> Vec<&'a str> {
    keys.iter().map(|key| row.text(key)).collect()
}

/// The figures for one combination of the keys that are not on the x axis.
#[derive(Serialize)]
struct Panel {
    name: String,
    /// As HTML.
    headline: String,
    others: String,
}

struct Results<'a> {
    rows: Vec<Row<'a>>,
    keys: &'a [&'a str],
    seeds: usize,
    /// Those with a value, the headline ones first. Counts that are zero throughout are left out.
    metrics: Vec<&'a str>,
    /// The column on the x axis, and its values.
    x_column: &'a str,
    x_values: Vec<&'a str>,
    shape: Shape,
}

impl<'a> Results<'a> {
    fn new(sheet: &'a Sheet, keys: &'a [&'a str], seeds: usize) -> Self {
        let rows = sheet.rows();
        let values = |key: &str| distinct(rows.iter().map(|row| row.text(key)));
        let varied = || keys.iter().copied().filter(|key| values(key).len() > 1);
        let is_numeric = |key: &&str| values(key).iter().all(|it| parse_number(it).is_some());
        let (x_column, shape) = (varied().find(is_numeric).map(|key| (key, Shape::Line)))
            .or(varied().next().map(|key| (key, Shape::Groups)))
            .unwrap_or(("protocol", Shape::Points));
        let is_telling = |metric: &&str| {
            let mut values = rows.iter().filter_map(|row| row.number(metric));
            values.any(|value| value != 0.0 || HEADLINE.contains(metric))
        };
        let all = sheet.columns.iter().filter_map(|column| column.strip_suffix("_diff"));
        let metrics = distinct(HEADLINE.into_iter().chain(all).filter(is_telling));
        Self { x_values: values(x_column), rows, keys, seeds, metrics, x_column, shape }
    }

    /// Writes every panel's figures. Gives those that fit on the page, and how many there are.
    fn panels(
        &self,
        gallery: &Gallery<'_>,
        expected: &[Expectation],
        captions: &mut Vec<[String; 3]>,
    ) -> Result<(Vec<Panel>, usize)> {
        let keys: Vec<_> = self.keys.iter().copied().filter(|key| *key != self.x_column).collect();
        let combinations = distinct(self.rows.iter().map(|row| settings(*row, &keys)));
        let x = self.x_axis();
        // All panels of a metric share its axis, so that they can be compared by eye.
        let y_axes: Vec<_> = self
            .metrics
            .iter()
            .map(|metric| self.y_axis(metric, &bounds_on(metric, expected)))
            .collect();
        let (mut panels, mut bytes) = (Vec::new(), 0);
        for (number, values) in (1..).zip(&combinations) {
            let mut rows = self.rows.clone();
            rows.retain(|row| settings(*row, &keys) == *values);
            let parts = keys.iter().zip(values).map(|(key, value)| Quantity::setting(key, value));
            let name = parts.collect::<Vec<_>>().join(", ");
            let reachable = || self.shared_reachable(&rows);
            let suffix = if combinations.len() > 1 { format!("-{number}") } else { String::new() };
            let (mut headline, mut others) = (Vec::new(), Vec::new());
            for (metric, y) in self.metrics.iter().zip(&y_axes) {
                let title = &Quantity::of_metric(metric).name;
                let mut chart = Chart::new(title, [&x, y], self.shape, self.series(&rows, metric));
                chart.levels = bounds_on(metric, expected);
                chart.series.extend((*metric == "delivery_ratio").then(reachable).flatten());
                if *metric == "reachable_ratio" && reachable().is_some() {
                    continue;
                }
                let mut caption = if name.is_empty() { String::new() } else { format!("{name}. ") };
                caption += &self.method(&rows, metric);
                caption.extend(chart.levels.first().map(|_| " The level line is the goal."));
                let figure = gallery.save(&format!("{metric}{suffix}"), &chart, &caption)?;
                captions.push([figure.file.clone(), figure.title.clone(), caption]);
                bytes += figure.bytes();
                match HEADLINE.contains(metric) {
                    true => headline.push(figure),
                    false => others.push(figure),
                }
            }
            if number == 1 || bytes <= MOST_FIGURE_BYTES {
                let (headline, others) =
                    (Figure::render_all(&headline)?, Figure::render_all(&others)?);
                panels.push(Panel { name, headline, others });
            }
        }
        Ok((panels, combinations.len()))
    }

    fn method(&self, rows: &[Row<'_>], metric: &str) -> String {
        let count = format!("{metric}_n");
        let is_whole = rows.iter().all(|row| row.number(&count) == Some(self.seeds as f64));
        let most = if is_whole { "" } else { "up to " };
        match self.seeds {
            1 => "One seed, so there are no confidence intervals.".into(),
            seeds => format!("Means of {most}{seeds} seeds, with 95% confidence intervals."),
        }
    }

    fn x_axis(&self) -> Axis {
        let label = Quantity::of_key(self.x_column).label();
        let numbers: Vec<_> = self.x_values.iter().filter_map(|it| parse_number(it)).collect();
        match self.shape {
            Shape::Line => Axis::of_settings(label, &numbers),
            Shape::Points => Axis::of_categories("Protocol".into(), &self.x_values),
            _ => Axis::of_categories(label, &self.x_values),
        }
    }

    fn y_axis(&self, metric: &str, levels: &[f64]) -> Axis {
        let quantity = Quantity::of_metric(metric);
        let points = self.rows.iter().map(|row| self.point(*row, metric, &quantity));
        let beside = (metric == "delivery_ratio").then_some(&self.rows).into_iter().flatten();
        let points = points.chain(beside.map(|row| self.point(*row, "reachable_ratio", &quantity)));
        let (means, tops): (Vec<_>, Vec<_>) = points
            .chain(levels.iter().map(|&level| Point::at(0.0, level)))
            .filter_map(|point| Some((point.y?, point.y? + point.half_width.unwrap_or_default())))
            .unzip();
        match quantity.unit {
            "%" if means.iter().all(|&mean| mean <= 100.0) => {
                Axis::of_shares(quantity.label(), tops)
            }
            "ms" => Axis::of_durations(quantity.label(), [means, tops].concat()),
            // Time saved can be negative, and then its interval reaches below zero.
            _ if metric.starts_with("time_saved") => {
                let bottoms = means.iter().zip(&tops).map(|(mean, top)| 2.0 * mean - top);
                Axis::from_zero(quantity.label(), bottoms.chain(tops.iter().copied()))
            }
            _ => Axis::from_zero(quantity.label(), tops),
        }
    }

    fn series(&self, rows: &[Row<'a>], metric: &str) -> Vec<Series<'a>> {
        let quantity = Quantity::of_metric(metric);
        let of_protocol = |protocol| {
            let own = rows.iter().filter(|row| row.text("protocol") == protocol);
            let mut points: Vec<_> = own.map(|row| self.point(*row, metric, &quantity)).collect();
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
            Series { protocol, points }
        };
        let protocols = distinct(rows.iter().map(|row| row.text("protocol")));
        let mut series: Vec<_> = protocols.into_iter().map(of_protocol).collect();
        // What describes the traffic is the same for every protocol, and is drawn once.
        let figures = |series: &Series<'_>| -> Vec<_> {
            series.points.iter().map(|point| (point.x, point.y, point.half_width)).collect()
        };
        if series.len() > 1 && series.iter().all(|other| figures(other) == figures(&series[0])) {
            series.truncate(1);
            series[0].rename(Style::ALL);
        }
        series
    }

    /// Delivery is judged against what was reachable, if that is one curve for all protocols.
    /// It then has no plot of its own.
    fn shared_reachable(&self, rows: &[Row<'a>]) -> Option<Series<'a>> {
        let applies = self.shape == Shape::Line && self.metrics.contains(&"reachable_ratio");
        let [mut shared] =
            applies.then(|| self.series(rows, "reachable_ratio"))?.try_into().ok()?;
        shared.rename(Style::REACHABLE);
        Some(shared)
    }

    fn point(&self, row: Row<'_>, metric: &str, quantity: &Quantity) -> Point {
        let setting = row.text(self.x_column);
        let x = match self.shape {
            Shape::Line => parse_number(setting),
            _ => self.x_values.iter().position(|it| *it == setting).map(|place| place as f64),
        };
        let (mean, half_width) = (row.number(metric), row.number(&format!("{metric}_ci95")));
        let shown: Vec<_> =
            mean.into_iter().chain(half_width).map(|it| quantity.format(it)).collect();
        let subject = distinct([row.text("protocol"), setting].into_iter()).join(" at ");
        let runs = row.text(&format!("{metric}_n"));
        Point {
            x: x.unwrap_or_default(),
            y: mean.map(|mean| quantity.convert(mean)),
            half_width: half_width.map(|half| quantity.convert(half)),
            tip: format!("{subject}: {} {} (n = {runs})", shown.join(" ± "), quantity.unit),
        }
    }

    /// The headline metrics' columns that end in `suffix`, or nothing if they are empty.
    fn table(&self, suffix: &str, palette: &Palette) -> Result<Option<String>> {
        // All protocols share what is reachable, so its difference says nothing.
        let is_shown =
            |it: &&&str| HEADLINE.contains(it) && (suffix.is_empty() || **it != "reachable_ratio");
        let metrics = self.metrics.iter().filter(is_shown);
        let columns: Vec<_> = metrics.map(|it| (it, Quantity::of_metric(it))).collect();
        let mut table = Table::default();
        table
            .headings
            .extend(self.keys.iter().map(|key| Cell::text(&Quantity::of_key(key).label())));
        table.headings.push(Cell::text("Protocol"));
        table.headings.extend(columns.iter().map(|(_, quantity)| Cell::heading(quantity)));
        table.headings.push(Cell::right_aligned("Runs"));
        for row in self.rows.iter().take(MOST_TABLE_ROWS) {
            if !suffix.is_empty() && row.text("baseline").is_empty() {
                continue;
            }
            let mut cells: Vec<_> = settings(*row, self.keys).into_iter().map(Cell::text).collect();
            cells.push(Cell::protocol(row.text("protocol"), palette)?);
            cells.extend(columns.iter().map(|(metric, quantity)| {
                let [mean, half_width] =
                    ["", "_ci95"].map(|it| row.number(&format!("{metric}{suffix}{it}")));
                let count = row.number(&format!("{metric}_n"));
                let is_short = suffix.is_empty() && mean.is_some() && count < row.number("runs");
                Cell::number(quantity, mean, half_width).with_count(count.filter(|_| is_short))
            }));
            cells.push(Cell::right_aligned(row.text("runs")));
            table.rows.push(cells);
        }
        (!table.rows.is_empty()).then(|| table.render()).transpose()
    }
}
