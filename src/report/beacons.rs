//! Beacon reception and its losses against distance, for a run and for a sweep.

use super::figures::{Figure, Gallery};
use super::metrics::Quantity;
use super::plot::{Axis, Chart, Palette, Point, Series, Shape, Style};
use super::sheet::{Row, Sheet};
use super::study::distinct;
use crate::input::parse_number;
use crate::output::beacons::{COLUMNS, FILE};
use anyhow::Result;
use rustc_hash::FxHashMap;
use std::path::Path;

/// A sweep's plots have this name and a number.
pub(super) const STEM: &str = "beacons_by_distance";
const TITLE: &str = "Beacon reception by distance";
const CAPTION: &str = "Of the nodes at each distance from a sender, the share that received its \
                       beacon. The level line is at 90%.";

fn read(folder: &Path, texts: &[&str]) -> Result<Option<Sheet>> {
    let path = folder.join(FILE);
    path.exists().then(|| Sheet::read(&path, texts)).transpose()
}

/// The share of each bin's pairs that `column` counts.
fn curve<'a>(name: &'a str, bins: &[Row<'_>], column: &str) -> Series<'a> {
    let point = |row: &Row<'_>| {
        let middle_m = row.number("distance_from_m")?.midpoint(row.number("distance_to_m")?);
        let pairs = row.number("pairs").filter(|&pairs| pairs > 0.0)?;
        let percent = 100.0 * row.number(column)? / pairs;
        Some(Point {
            half_width: row.number("reception_ratio_ci95").map(|half| 100.0 * half),
            tip: format!("{name} at {middle_m} m: {percent:.1}% of {pairs} pairs"),
            ..Point::at(middle_m, percent)
        })
    };
    Series { protocol: name, points: bins.iter().filter_map(point).collect() }
}

fn save_reception(
    gallery: &Gallery<'_>,
    name: &str,
    curves: Vec<Series<'_>>,
    x: &Axis,
    caption: &str,
) -> Result<Figure> {
    let y = Axis::of_shares("Beacons received (%)".into(), [100.0]);
    let chart = Chart {
        levels: vec![90.0],
        has_exact_x: true,
        ..Chart::new(TITLE, [x, &y], Shape::Line, curves)
    };
    gallery.save(name, &chart, caption)
}

fn distance_axis(curves: &[Series<'_>]) -> Axis {
    Axis::from_zero("Distance (m)".into(), Series::all_x(curves))
}

pub(super) fn of_run(gallery: &Gallery<'_>, protocols: &[String]) -> Result<Vec<Figure>> {
    let sheets = protocols.iter().map(|protocol| read(&gallery.folder.join(protocol), &[]));
    let sheets = sheets.collect::<Result<Vec<_>>>()?;
    let tables: Vec<_> =
        sheets.iter().map(|it| it.as_ref().map_or(Vec::new(), Sheet::rows)).collect();
    let curves = protocols.iter().zip(&tables).map(|(name, bins)| curve(name, bins, "received"));
    let curves: Vec<_> = curves.filter(|curve| !curve.points.is_empty()).collect();
    if curves.is_empty() {
        return Ok(Vec::new());
    }
    let x = distance_axis(&curves);
    let mut figures = vec![save_reception(gallery, "beacons", curves, &x, CAPTION)?];

    let causes = Style::BEACON_CAUSES.iter().zip(&COLUMNS[5..]);
    let mut causes: Vec<_> = causes.map(|(it, column)| curve(it.0, &tables[0], column)).collect();
    causes.retain(|cause| cause.points.iter().any(|point| point.y > Some(0.0)));
    if !causes.is_empty() {
        let shares = causes.iter().flat_map(|cause| &cause.points).filter_map(|point| point.y);
        let y = Axis::of_shares("Beacons lost (%)".into(), shares.collect::<Vec<_>>());
        let chart = Chart::new("Why beacons were lost", [&x, &y], Shape::Line, causes);
        let caption = format!(
            "Under {}. At each distance, the causes add up to all that was not received.",
            protocols[0]
        );
        figures.push(gallery.save("beacon-losses", &chart, &caption)?);
    }
    Ok(figures)
}

/// The curves of one figure differ in one of `keys` or in the protocol. A choice, such as the
/// radio's standard, is preferred to a number.
pub(super) fn of_study(folder: &Path, keys: &[&str]) -> Result<Vec<Figure>> {
    let keys = [keys, &["protocol"]].concat();
    let Some(sheet) = read(folder, &keys)? else { return Ok(Vec::new()) };
    let mut rows = sheet.rows();
    rows.retain(|row| row.number("pairs") > Some(0.0));
    let values = |key: &str| distinct(rows.iter().map(|row| row.text(key)));
    let mut varied: Vec<_> = keys.iter().copied().filter(|key| values(key).len() > 1).collect();
    let is_choice = |key: &&str| values(key).iter().any(|value| parse_number(value).is_none());
    let compared = varied.iter().copied().find(is_choice).or(varied.first().copied());
    let compared = compared.unwrap_or("protocol");
    varied.retain(|key| *key != compared);

    let setting = |row: &Row<'_>| {
        let parts = varied.iter().map(|key| Quantity::setting(key, row.text(key)));
        parts.collect::<Vec<_>>().join(", ")
    };
    let mut bins = FxHashMap::<_, Vec<_>>::default();
    for row in &rows {
        bins.entry((setting(row), row.text(compared))).or_default().push(*row);
    }
    let (values, x) = (values(compared), distance_axis(&[curve("", &rows, "received")]));
    let most_curves = if compared == "protocol" { usize::MAX } else { Palette::GUEST_STYLES };
    let mut figures = Vec::new();
    for setting in distinct(rows.iter().map(setting)) {
        for some in values.chunks(most_curves) {
            let label = |value: &&str| match compared {
                "protocol" => (*value).to_owned(),
                key => Quantity::setting(key, value),
            };
            let labels: Vec<_> = some.iter().map(label).collect();
            let curves = some.iter().zip(&labels).filter_map(|(value, label)| {
                Some(curve(label, bins.get(&(setting.clone(), *value))?, "received"))
            });
            let curves: Vec<_> = curves.collect();
            if curves.is_empty() {
                continue;
            }
            let opening = if setting.is_empty() { String::new() } else { format!("{setting}. ") };
            let caption = format!(
                "{opening}{CAPTION} The seeds' counts are added up, and their own shares give the \
                 95% intervals."
            );
            let name = format!("{STEM}-{}", figures.len() + 1);
            figures.push(save_reception(
                &Gallery::new(folder, &labels),
                &name,
                curves,
                &x,
                &caption,
            )?);
        }
    }
    Ok(figures)
}
