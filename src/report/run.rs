//! The report of one run.

use super::figures::{Figure, Gallery};
use super::metrics::{HEADLINE, Quantity, grouped};
use super::page::{Cell, Page, Table, render};
use super::plot::{Axis, Chart, OutcomeBars, Palette, Point, Series, Shape};
use super::sheet::{Row, Sheet};
use super::trips::{self, Trips};
use super::{beacons, finding, maps};
use crate::base::{bad_input, files::stream_whole};
use crate::output::places::MapData;
use crate::output::sample::Sample;
use crate::run::{Manifest, SUMMARY};
use anyhow::Result;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::path::Path;

const SCRIPT: &str = concat!(
    include_str!("assets/unpack.js"),
    include_str!("assets/sample.js"),
    include_str!("assets/names.js"),
    include_str!("assets/map.js"),
    include_str!("assets/places.js"),
    include_str!("assets/inspector.js"),
    include_str!("assets/incidents.js"),
    include_str!("assets/replay.js"),
    include_str!("assets/run.js"),
);

#[derive(Serialize)]
struct ScriptData<'a> {
    run: serde_json::Value,
    sample: &'a Sample,
    places: serde_json::Value,
}

/// Stores `sample` beside the run's tables, and makes the report from them.
pub(crate) fn write_run_report(folder: &Path, manifest: &Manifest, sample: &Sample) -> Result<()> {
    stream_whole(&folder.join(Sample::FILE), |file| Ok(serde_json::to_writer(file, sample)?))?;
    write(folder, manifest, sample)
}

/// Makes the report again from the result folder alone.
pub(crate) fn rebuild_run_report(folder: &Path) -> Result<()> {
    let (manifest, shown) = (Manifest::read_complete(folder)?, folder.display());
    if !folder.join(Sample::FILE).exists() {
        return Err(bad_input!(
            "{shown} has no {}; repeat the run with `output.report = true`",
            Sample::FILE
        ));
    }
    write(folder, &manifest, &Sample::read(folder)?)
}

fn write(folder: &Path, manifest: &Manifest, sample: &Sample) -> Result<()> {
    let summary = Sheet::read(&folder.join(SUMMARY), &["protocol"])?;
    let rows = summary.rows();
    let is_one_run = rows.len() == sample.protocols.len()
        && rows.iter().map(|row| row.text("protocol")).eq(&manifest.protocols);
    let Some(&first) = rows.first().filter(|_| is_one_run) else {
        return Err(bad_input!("the files in {} list different protocols", folder.display()));
    };
    let has_packets = rows.iter().any(|row| row.number("sent") > Some(0.0));
    let has_incidents = !sample.incidents.is_empty();
    let sent = if has_packets { "sent" } else { "beacons_sent" };
    let columns = HEADLINE.into_iter().chain([sent, "control_frames"]);
    let columns = columns.filter(|column| !trips::COLUMNS.contains(column));
    let (gallery, trips) = (Gallery::new(folder, &manifest.protocols), Trips::read(folder, &rows)?);
    let (map, counts_on_time) = map_data(folder, manifest, sample)?;
    let deadline_s = manifest.deadline_s.filter(|_| first.number("on_time_ratio").is_some());
    let mut plots = Vec::from_iter(trips.time_lost(&gallery)?);
    plots.extend(figures(&gallery, &rows, sample, has_packets)?);
    plots.extend(beacons::of_run(&gallery, &manifest.protocols)?);
    let traffic = || comparison(&rows, trips::COLUMNS, &gallery.palette)?.render();
    let body = context! {
        comparison => comparison(&rows, columns, &gallery.palette)?.render()?,
        traffic => has_incidents.then(traffic).transpose()?,
        all_metrics => all_metrics(&summary).render()?,
        figures => Figure::render_all(&plots)?,
        protocols => Serde(&manifest.protocols),
        thinning => Serde(thinning(&rows, sample)),
        from_openstreetmap => sample.map.from_openstreetmap,
        coverage => maps::HTML,
        has_packets,
        has_incidents,
    };
    let run = serde_json::json!({
        "begin_s": manifest.begin_s.unwrap_or_default(),
        "duration_s": manifest.simulated_s.unwrap_or_default(),
    });
    let places =
        maps::script_data(&map, maps::fullest(&map), deadline_s.filter(|_| counts_on_time));
    let sumo = manifest.sumo_version.as_ref().map(|version| format!(" and SUMO {version}"));
    let page = Page {
        title: &sample.title,
        kind: "run",
        facts: facts(first, manifest),
        finding: finding::of_run(&rows, &trips.savings(), &map, deadline_s),
        failures: &[],
        warnings: &manifest.warnings,
        expectations: &manifest.expectations,
        body: render("run", body)?,
        data: Some(ScriptData { run, sample, places }),
        script: SCRIPT,
        footer: format!(
            "Simulated with roadcast {}{}. scenario.toml repeats the run.",
            manifest.program_version,
            sumo.unwrap_or_default()
        ),
    };
    page.write(folder)
}

/// Also tells whether it counts packets on time, which a run from before that file did not.
fn map_data(folder: &Path, manifest: &Manifest, sample: &Sample) -> Result<(MapData, bool)> {
    let samples = sample.protocols.iter().zip(&manifest.protocols);
    let earlier = samples.map(|(packets, protocol)| packets.earlier_coverage(protocol));
    if let Some(protocols) = earlier.collect() {
        return Ok((MapData { protocols, ..MapData::default() }, false));
    }
    let data = MapData::read(folder)?;
    if !data.protocols.iter().map(|coverage| &coverage.protocol).eq(&manifest.protocols) {
        return Err(bad_input!("the files in {} list different protocols", folder.display()));
    }
    Ok((data, true))
}

pub(super) fn radio_fact(
    Manifest { range_m, radio_model, radio_standard, .. }: &Manifest,
) -> (String, String) {
    let standard = radio_standard.as_ref().map(|it| format!(", {it}")).unwrap_or_default();
    (grouped(*range_m, 0) + " m", format!("range, {radio_model} radio{standard}"))
}

fn facts(row: Row<'_>, manifest: &Manifest) -> Vec<(String, String)> {
    let mut facts = Vec::new();
    for (column, unit, what) in [
        ("duration_s", " s", "simulated"),
        ("vehicles_mean", "", "vehicles"),
        ("equipped_mean", "", "with a radio"),
        ("area_km2", " km²", "area"),
        ("density_per_km2", "", "vehicles per km²"),
        ("density_per_km", "", "vehicles per km of road"),
        ("speed_mean_mps", " m/s", "mean speed"),
    ] {
        let is_news = |&value: &f64| match column {
            "equipped_mean" => Some(value) < row.number("vehicles_mean"),
            _ => value > 0.0,
        };
        if let Some(value) = row.number(column).filter(is_news) {
            facts.push((Quantity::of_metric(column).format(value) + unit, what.to_owned()));
        }
    }
    facts.push(radio_fact(manifest));
    if manifest.buildings > 0 {
        facts.push((grouped(manifest.buildings as f64, 0), "buildings".into()));
    }
    if let Some(deadline_s) = manifest.deadline_s.filter(|_| row.number("sent") > Some(0.0)) {
        facts.push((format!("{deadline_s} s"), "deadline".into()));
    }
    facts.push((String::new(), format!("seed {}", row.text("seed"))));
    facts
}

fn comparison<'a>(
    rows: &[Row<'_>],
    columns: impl IntoIterator<Item = &'a str>,
    palette: &Palette,
) -> Result<Table> {
    let columns: Vec<_> = (columns.into_iter())
        .filter(|column| rows.iter().any(|row| row.number(column).is_some()))
        .map(|column| (column, Quantity::of_metric(column)))
        .collect();
    let mut table =
        Table { headings: vec![Cell::text("Protocol")], rows: Vec::new(), is_abridged: true };
    table.headings.extend(columns.iter().map(|(_, quantity)| Cell::heading(quantity)));
    for row in rows {
        let mut cells = vec![Cell::protocol(row.text("protocol"), palette)?];
        cells.extend(columns.iter().enumerate().map(|(index, (column, quantity))| {
            let has_bar = index == 0 && quantity.unit == "%";
            let value = row.number(column);
            Cell::number(quantity, value, None).with_bar(value.filter(|_| has_bar))
        }));
        table.rows.push(cells);
    }
    Ok(table)
}

/// A row for each metric that applies, and a column for each protocol.
fn all_metrics(summary: &Sheet) -> Table {
    let rows = summary.rows();
    let mut table = Table { headings: vec![Cell::text("Metric")], ..Table::default() };
    table.headings.extend(rows.iter().map(|row| Cell::right_aligned(row.text("protocol"))));
    for column in summary.columns.iter().filter(|column| *column != "seed") {
        if rows.iter().any(|row| row.number(column).is_some()) {
            let quantity = Quantity::of_metric(column);
            let values = rows.iter().map(|row| Cell::number(&quantity, row.number(column), None));
            table.rows.push([Cell::text(&quantity.label())].into_iter().chain(values).collect());
        }
    }
    table
}

fn figures(
    gallery: &Gallery<'_>,
    rows: &[Row<'_>],
    sample: &Sample,
    has_packets: bool,
) -> Result<Vec<Figure>> {
    let mut figures = Vec::new();
    if has_packets {
        let caption = "The black mark is the share that had a radio path when it was sent. Deliveries \
                       pass it where packets waited for a path, or fading favoured them.";
        figures.push(gallery.save("losses", &OutcomeBars(rows), caption)?);
    }
    figures.extend(arrivals(gallery, rows, sample)?);
    Ok(figures)
}

/// Of the packets sent, so that a protocol does not look fast for losing the difficult ones.
fn arrivals(gallery: &Gallery<'_>, rows: &[Row<'_>], sample: &Sample) -> Result<Option<Figure>> {
    let curves = || rows.iter().zip(sample.protocols.iter().map(|packets| &packets.delay_curve));
    let longest_ms = curves().filter_map(|(_, curve)| Some(curve.last()?[0])).reduce(f64::max);
    let Some(longest_ms) = longest_ms else { return Ok(None) };
    let series = curves().filter_map(|(row, curve)| {
        let delivered = row.number("delivery_ratio")? * 100.0;
        let steps = curve.iter().copied().chain([[longest_ms, curve.last()?[1]]]);
        let points = steps.map(|[ms, share]| Point::at(ms, share * delivered)).collect();
        Some(Series { protocol: row.text("protocol"), points })
    });
    let (title, series) = ("How many arrived in time", series.collect::<Vec<_>>());
    let caption = "Choose a deadline, and read off the share of the packets sent that met it. \
                   Each curve ends at the share delivered.";
    let x = Axis::of_durations("Delay (ms)".into(), Series::all_x(&series));
    let y = Axis::of_shares("Packets sent that arrived by then (%)".into(), [100.0]);
    gallery.save("delay", &Chart::new(title, [&x, &y], Shape::Steps, series), caption).map(Some)
}

/// All that the replay and the maps leave out.
fn thinning(rows: &[Row<'_>], Sample { map, traffic, protocols, .. }: &Sample) -> Vec<String> {
    let part =
        |kept: usize, all: f64| format!("{} of {}", grouped(kept as f64, 0), grouped(all, 0));
    let mut notes = Vec::new();
    let thinned = rows.iter().zip(protocols).filter_map(|(row, packets)| {
        let sent = row.number("sent").filter(|&sent| sent > packets.kept as f64)?;
        Some(format!("{}: {}", row.text("protocol"), part(packets.kept, sent)))
    });
    let thinned: Vec<_> = thinned.collect();
    if !thinned.is_empty() {
        notes.push(format!("an even sample of the packets ({})", thinned.join("; ")));
    }
    if traffic.one_vehicle_in > 1 {
        notes.push(format!("one vehicle in {}", traffic.one_vehicle_in));
    }
    if traffic.interval_s > 1 && rows[0].number("vehicles_mean") > Some(0.0) {
        notes.push(format!("the vehicles' positions every {} s", traffic.interval_s));
    }
    for (shapes, what) in [(&map.roads, "roads"), (&map.buildings, "buildings")] {
        if shapes.kept < shapes.total {
            notes.push(format!("the largest {} {what}", part(shapes.kept, shapes.total as f64)));
        }
    }
    notes
}
