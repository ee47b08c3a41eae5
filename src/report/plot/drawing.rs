//! Paths and texts on a white sheet. Coordinates are pixels from the top left corner.

use crate::input::excerpt;
use crate::report::page::render;
use minijinja::value::Serde;
use serde::Serialize;
use std::fmt::Write;

pub(super) const MARGIN: f64 = 14.0;
pub(super) const INK: &str = "#1c2430";
pub(super) const MUTED: &str = "#56606e";
pub(super) const GRID: &str = "#e4e7ec";
const LEGEND_ROW: f64 = 21.0;

#[derive(Default, Serialize)]
pub(super) struct Drawing {
    pub title: String,
    pub width: f64,
    pub height: f64,
    pub paths: Vec<Path>,
    pub texts: Vec<Text>,
}

#[derive(Default, Serialize)]
pub(super) struct Path {
    pub outline: Outline,
    pub fill: &'static str,
    pub stroke: &'static str,
    pub width: f64,
    pub dashes: &'static str,
    pub is_faint: bool,
    /// Shown under the pointer.
    pub tip: String,
}

impl Path {
    pub fn stroked(outline: Outline, stroke: &'static str, width: f64) -> Self {
        Self { outline, stroke, width, ..Self::default() }
    }

    pub fn filled(outline: Outline, fill: &'static str) -> Self {
        Self { outline, fill, ..Self::default() }
    }
}

/// The `d` attribute of a path.
#[derive(Default, Serialize)]
pub(super) struct Outline(String);

impl Outline {
    pub fn line(points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self::default().and_line(points)
    }

    pub fn and_line(mut self, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        for (index, [x, y]) in points.into_iter().enumerate() {
            let command = if index == 0 { 'M' } else { 'L' };
            let _ = write!(self.0, "{command}{} {}", rounded(x), rounded(y));
        }
        self
    }

    /// `shape` is in relative commands.
    pub fn shape(centre: [f64; 2], shape: &str) -> Self {
        Self(Self::line([centre]).0 + shape)
    }

    pub fn rectangle([left, top]: [f64; 2], [right, bottom]: [f64; 2]) -> Self {
        Self(Self::line([[left, top], [right, top], [right, bottom], [left, bottom]]).0 + "z")
    }
}

#[derive(Serialize)]
pub(super) struct Text {
    text: String,
    x: f64,
    y: f64,
    anchor: &'static str,
    pub colour: &'static str,
    pub size: u8,
    pub degrees: i16,
}

fn rounded(pixels: f64) -> f64 {
    (pixels * 10.0).round() / 10.0
}

/// The reader's font is unknown, so this errs on the wide side.
pub(super) fn text_width(text: &str) -> f64 {
    excerpt(text).chars().count() as f64 * 7.2
}

impl Drawing {
    pub fn new(title: &str, width: f64) -> Self {
        Self { title: excerpt(title).into(), width, ..Self::default() }
    }

    /// `y` is the middle of the line, and `anchor` is `start`, `middle` or `end`.
    pub fn text(&mut self, text: &str, [x, y]: [f64; 2], anchor: &'static str) -> &mut Text {
        let (text, x, y) = (excerpt(text).into(), rounded(x), rounded(y + 4.5));
        self.texts.push_mut(Text { text, x, y, anchor, colour: INK, size: 13, degrees: 0 })
    }

    /// Lays out `names` in columns at the top, from `left` on, with room for a key before each.
    /// Gives the middle of each key, and the lower edge of the legend.
    pub fn legend(&mut self, names: &[&str], left: f64, key_width: f64) -> (Vec<[f64; 2]>, f64) {
        let widest = names.iter().map(|name| text_width(name)).fold(0.0, f64::max);
        let column_width = key_width + widest + 12.0;
        let left = if self.width < super::WIDE { MARGIN } else { left };
        let most_columns = (((self.width - left) / column_width) as usize).max(1);
        let rows = names.len().div_ceil(most_columns);
        let columns = names.len().div_ceil(rows.max(1));
        let keys = names.iter().enumerate().map(|(index, name)| {
            let x = left + (index % columns) as f64 * column_width;
            let y = MARGIN + ((index / columns) as f64 + 0.4) * LEGEND_ROW;
            self.text(name, [x + key_width + 6.0, y], "start");
            [x + key_width / 2.0, y]
        });
        (keys.collect(), MARGIN + rows as f64 * LEGEND_ROW)
    }

    pub fn finish(mut self, height: f64) -> anyhow::Result<String> {
        self.height = height.ceil();
        render("drawing", Serde(&self).into())
    }
}
