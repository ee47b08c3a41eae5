//! Figures as SVG, for the page and for papers.

mod axis;
mod bars;
mod chart;
mod drawing;
mod style;

pub(super) use axis::Axis;
pub(super) use bars::outcome_bars;
pub(super) use chart::{Chart, Point, Series, Shape};
pub(super) use style::{Style, outcome_colour};
