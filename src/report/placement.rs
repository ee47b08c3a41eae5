//! The report of a placement: where the units go, and what each adds.

use super::figures::{Figure, Gallery};
use super::metrics::{Quantity, grouped};
use super::page::{Cell, Page, Table, render};
use super::plot::{Axis, Chart, Palette, Point, Series, Shape};
use super::{finding, maps, study_runs};
use crate::analysis::placement::record::{Placement, Step, Unit};
use crate::base::bad_input;
use crate::base::statistics::Estimate;
use crate::output::places::MapData;
use crate::output::sample::{MapSample, Sample};
use crate::run::{Manifest, SUMMARY};
use anyhow::Result;
use minijinja::context;
use minijinja::value::Serde;
use serde_json::json;
use std::path::Path;

const SCRIPT: &str = concat!(
    include_str!("assets/unpack.js"),
    include_str!("assets/sites.js"),
    include_str!("assets/names.js"),
    include_str!("assets/map.js"),
    include_str!("assets/places.js"),
    include_str!("assets/placement.js"),
);

/// Makes `report.html` and `plots/` from `placement.json` and the confirming runs.
pub(crate) fn write_placement_report(folder: &Path) -> Result<()> {
    let placement = Placement::read(folder)?;
    let runs: Vec<_> = placement.runs.iter().map(|run| folder.join(run)).collect();
    let Some((first, others)) = runs.split_first() else {
        return Err(bad_input!("{} lists no runs", folder.join(Placement::FILE).display()));
    };
    let (manifest, map) = (Manifest::read_complete(first)?, MapData::pool(first, others)?);
    let ground = match first.join(Sample::FILE).exists() {
        true => Sample::read(first)?.map,
        false => MapSample::new(None, &[], map.from_openstreetmap),
    };
    let gallery = Gallery::new(folder, &manifest.protocols);
    let links = placement.confirming_seeds.iter().zip(&placement.runs);
    let links: Vec<_> = links.map(|(seed, run)| (seed, study_runs::address(folder, run))).collect();
    let body = context! {
        coverage => maps::HTML,
        protocols => Serde(&manifest.protocols),
        protocol => &placement.protocol,
        sites => sites(&placement).render()?,
        figures => Figure::render_all(&[gains(&placement, &gallery)?])?,
        results => results(&placement, &gallery.palette)?.render()?,
        links => Serde(links),
        from_openstreetmap => map.from_openstreetmap,
    };
    let is_new = |name: &String| placement.sites.iter().any(|site| site.id == *name);
    let units: Vec<_> = map.units.iter().map(|it| (&it.name, it.place, is_new(&it.name))).collect();
    let data = json!({
        "run": { "units": units },
        "sample": { "map": ground },
        "places": maps::script_data(&map, 0, Some(placement.deadline_s)),
    });
    let input = manifest.input.clone().unwrap_or_default();
    let page = Page {
        title: &format!("{input}: where the units go"),
        kind: "placement",
        facts: facts(&placement, &manifest, first)?,
        finding: finding::of_placement(&placement, &map),
        failures: &[],
        warnings: &placement.warnings,
        expectations: &placement.expectations,
        body: render("placement", body)?,
        data: Some(data),
        script: SCRIPT,
        footer: format!(
            "Simulated with roadcast {}. units.csv holds the sites, and “roadcast export” writes \
             them and the coverage as layers for a GIS.",
            placement.program_version
        ),
    };
    page.write(folder)
}

fn facts(placement: &Placement, manifest: &Manifest, run: &Path) -> Result<Vec<(String, String)>> {
    let summaries = crate::output::summary::read(&run.join(SUMMARY))?;
    let vehicles = summaries.first().and_then(|summary| summary.get("vehicles_mean"));
    Ok(vec![
        (grouped(vehicles.unwrap_or_default(), 0), "vehicles".into()),
        (finding::percent(placement.equipped).replace(".0%", "%"), "equipped".into()),
        super::run::radio_fact(manifest),
        (format!("{} s", placement.deadline_s), "deadline".into()),
        (grouped(placement.candidates as f64, 0), "candidate sites".into()),
    ])
}

fn cell(metric: &str, estimate: Estimate) -> Cell {
    Cell::number(&Quantity::of_metric(metric), estimate.mean, estimate.ci95)
}

/// A row for each unit. The figures are for all units down to that row.
fn sites(Placement { kept, sites, steps, .. }: &Placement) -> Table {
    let has_streets = kept.iter().chain(sites).any(|unit| !unit.streets.is_empty());
    let has_degrees = kept.iter().chain(sites).all(|unit| unit.lon.is_some());
    let axes = if has_degrees { ["Longitude", "Latitude"] } else { ["x (m)", "y (m)"] };
    let mut table = Table { headings: vec![Cell::text("Unit")], ..Table::default() };
    table.headings.extend(has_streets.then(|| Cell::text("Street")));
    let headings = ["On time (%)", "Gain (points)"].into_iter().chain(axes);
    table.headings.extend(headings.map(Cell::right_aligned));
    let mut add = |name: &str, unit: &Unit, count: Option<usize>| {
        let step = steps.iter().find(|step| Some(step.units) == count);
        let mut cells = vec![Cell::text(name)];
        cells.extend(has_streets.then(|| Cell::text(&unit.streets.join(" / "))));
        let figures = [step.map(|it| it.on_time_ratio), step.and_then(|it| it.added)];
        cells.extend(figures.map(|it| cell("on_time_ratio", it.unwrap_or_default())));
        let place = match unit.lon.zip(unit.lat).filter(|_| has_degrees) {
            Some((lon, lat)) => [lon, lat].map(|degrees| format!("{degrees:.5}")),
            None => [unit.x, unit.y].map(|metres| format!("{metres:.0}")),
        };
        cells.extend(place.map(|text| Cell::right_aligned(&text)));
        table.rows.push(cells);
    };
    for (count, unit) in (1..).zip(kept) {
        add(&format!("{} (existing)", unit.id), unit, (count == kept.len()).then_some(0));
    }
    (1..).zip(sites).for_each(|(count, unit)| add(&unit.id, unit, Some(count)));
    table
}

fn gains(placement: &Placement, gallery: &Gallery<'_>) -> Result<Figure> {
    let quantity = Quantity::of_metric("on_time_ratio");
    let point = |&Step { units, on_time_ratio: Estimate { mean, ci95, .. }, .. }: &Step| Point {
        x: units as f64,
        y: mean.map(|mean| quantity.convert(mean)),
        half_width: ci95.map(|half| quantity.convert(half)),
        tip: format!("{units}: {}", finding::percent(mean.unwrap_or_default())),
    };
    let points = placement.steps.iter().map(point).collect();
    let series = vec![Series { protocol: &placement.protocol, points }];
    let x = Axis::of_counts("New units".into(), placement.sites.len());
    let y = Axis::of_shares(quantity.label(), [100.0]);
    let mut chart = Chart::new("What each further unit adds", [&x, &y], Shape::Line, series);
    chart.levels.extend(placement.target.as_ref().map(|it| quantity.convert(it.on_time_ratio)));
    let mut caption = "Means with 95% confidence intervals. Fewer units are the first of these \
                       sites; a search for fewer may find better ones."
        .to_owned();
    caption.extend(placement.target.as_ref().map(|_| " The level line is the target."));
    gallery.save(Placement::PLOT, &chart, &caption)
}

fn results(placement: &Placement, palette: &Palette) -> Result<Table> {
    let metrics = ["on_time_ratio", "delivery_ratio", "reachable_ratio", "delay_median_ms"];
    let mut table = Table { headings: vec![Cell::text("Protocol")], ..Table::default() };
    table.headings.extend(metrics.map(|metric| Cell::heading(&Quantity::of_metric(metric))));
    for it in &placement.results {
        let figures = [it.on_time_ratio, it.delivery_ratio, it.reachable_ratio, it.delay_median_ms];
        let mut cells = vec![Cell::protocol(&it.protocol, palette)?];
        cells.extend(metrics.into_iter().zip(figures).map(|(metric, figure)| cell(metric, figure)));
        table.rows.push(cells);
    }
    Ok(table)
}
