//! Figures as SVG, for the page and for papers. They hold no captions.

mod axis;
mod bars;
mod chart;
mod drawing;
mod style;

pub(super) use axis::Axis;
pub(super) use bars::OutcomeBars;
pub(super) use chart::{Chart, Point, Series, Shape};
pub(super) use style::{COVERAGE_COLOURS, Palette, Style, outcome_colour};

/// In pixels: of a file, and of a figure on a wide screen.
pub(super) const WIDE: f64 = 600.0;
/// On a phone, and in a column of a printed page. Shrinking the other would make its text too small.
pub(super) const NARROW: f64 = 370.0;

pub(super) trait Plot {
    fn title(&self) -> &str;
    fn draw(&self, palette: &Palette, width: f64) -> anyhow::Result<String>;
}
