//! A figure with two axes and a series for each protocol.

use super::drawing::{Drawing, GRID, INK, MARGIN, MUTED, Outline, Path, text_width};
use super::{Axis, Palette, Plot, Style};

const PLOT_HEIGHT: f64 = 270.0;
/// A line with more points than this has markers on only some of them.
const MOST_MARKERS: usize = 25;

pub(in crate::report) struct Chart<'a> {
    pub title: &'a str,
    pub x: &'a Axis,
    pub y: &'a Axis,
    pub shape: Shape,
    pub series: Vec<Series<'a>>,
    /// Heights at which a thin line crosses the plot, as that of a target.
    pub levels: Vec<f64>,
    /// The x of a point is read off the plot, so no line may be shifted aside.
    pub has_exact_x: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::report) enum Shape {
    Line,
    /// A cumulative distribution, which rises from zero.
    Steps,
    /// Points without a line, side by side in each category.
    Groups,
    /// Each protocol is a category, so there is no legend.
    Points,
}

pub(in crate::report) struct Series<'a> {
    pub protocol: &'a str,
    /// By rising x.
    pub points: Vec<Point>,
}

impl Series<'_> {
    pub fn all_x(series: &[Self]) -> Vec<f64> {
        series.iter().flat_map(|series| &series.points).map(|point| point.x).collect()
    }

    pub fn rename(&mut self, name: &'static str) {
        let old = std::mem::replace(&mut self.protocol, name);
        for point in &mut self.points {
            point.tip = point.tip.replacen(old, name, 1);
        }
    }
}

#[derive(Default)]
pub(in crate::report) struct Point {
    pub x: f64,
    /// `None` leaves a gap in the line.
    pub y: Option<f64>,
    pub half_width: Option<f64>,
    pub tip: String,
}

impl Point {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y: Some(y), ..Self::default() }
    }
}

/// The rectangle within the axes.
pub(super) struct Frame {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Frame {
    pub fn x(&self, axis: &Axis, value: f64) -> f64 {
        self.left + axis.share(value) * (self.right - self.left)
    }

    fn y(&self, axis: &Axis, value: f64) -> f64 {
        self.bottom - axis.share(value) * (self.bottom - self.top)
    }

    /// Gives the lower edge of its label.
    pub fn draw_x_axis(&self, drawing: &mut Drawing, axis: &Axis) -> f64 {
        let Self { left, right, bottom, .. } = *self;
        let widest = axis.ticks.iter().map(|tick| text_width(&tick.1)).fold(0.0, f64::max);
        let is_crowded = widest + 4.0 > (right - left) / axis.ticks.len() as f64;
        let mut line = Outline::line([[left, bottom], [right, bottom]]);
        for x in axis.minor_ticks.iter().map(|&value| self.x(axis, value)) {
            line = line.and_line([[x, bottom], [x, bottom + 2.5]]);
        }
        for (value, label) in &axis.ticks {
            let x = self.x(axis, *value);
            line = line.and_line([[x, bottom], [x, bottom + 5.0]]);
            let text = match is_crowded {
                true => drawing.text(label, [x + 4.0, bottom + 12.0], "end"),
                false => drawing.text(label, [x, bottom + 16.0], "middle"),
            };
            text.colour = MUTED;
            // A long name would slant off the sheet.
            text.degrees = if !is_crowded {
                0
            } else if widest > 110.0 {
                -90
            } else {
                -40
            };
        }
        drawing.paths.push(Path::stroked(line, MUTED, 1.0));
        let slant = if widest > 110.0 { 1.0 } else { 0.65 };
        let middle = left.midpoint(right).min(drawing.width - text_width(&axis.label) / 2.0);
        let middle = middle.max(drawing.width / 2.0);
        let label_y = bottom + if is_crowded { 30.0 + widest * slant } else { 39.0 };
        drawing.text(&axis.label, [middle, label_y], "middle").size = 14;
        label_y + 8.0
    }

    fn draw_y_axis(&self, drawing: &mut Drawing, axis: &Axis) {
        let mut grid = Outline::default();
        for (value, label) in &axis.ticks {
            let y = self.y(axis, *value);
            grid = grid.and_line([[self.left, y], [self.right, y]]);
            drawing.text(label, [self.left - 8.0, y], "end").colour = MUTED;
        }
        let mut line = Outline::line([[self.left, self.top], [self.left, self.bottom]]);
        for y in axis.minor_ticks.iter().map(|&value| self.y(axis, value)) {
            line = line.and_line([[self.left - 2.5, y], [self.left, y]]);
        }
        drawing.paths.extend([Path::stroked(grid, GRID, 1.0), Path::stroked(line, MUTED, 1.0)]);
        let middle = self.top.midpoint(self.bottom) - 4.5;
        let label = drawing.text(&axis.label, [MARGIN + 10.0, middle], "middle");
        (label.degrees, label.size) = (-90, 14);
    }
}

impl Plot for Chart<'_> {
    fn title(&self) -> &str {
        self.title
    }

    fn draw(&self, palette: &Palette, width: f64) -> anyhow::Result<String> {
        let mut drawing = Drawing::new(self.title, width);
        let widest = self.y.ticks.iter().map(|tick| text_width(&tick.1)).fold(20.0, f64::max);
        let left = MARGIN + 30.0 + widest;
        let in_legend = self.series.iter().filter(|_| self.shape != Shape::Points);
        let names: Vec<_> = in_legend.map(|series| series.protocol).collect();
        let key_width = if self.shape == Shape::Groups { 12.0 } else { Style::KEY_WIDTH };
        let (keys, legend_bottom) = drawing.legend(&names, left, key_width);
        for (name, at) in names.iter().zip(keys) {
            match self.shape {
                Shape::Groups => drawing.paths.push(palette.style(name).marker(at)),
                _ => drawing.paths.extend(palette.style(name).key_at(at)),
            }
        }
        let top = legend_bottom + 12.0;
        let frame = Frame { left, right: width - MARGIN - 12.0, top, bottom: top + PLOT_HEIGHT };
        frame.draw_y_axis(&mut drawing, self.y);
        let bottom = frame.draw_x_axis(&mut drawing, self.x);
        let (mut lines, mut markers) = (Vec::new(), Vec::new());
        for (index, series) in self.series.iter().enumerate() {
            let style = palette.style(series.protocol);
            let [line, marks] = match self.shape {
                Shape::Steps => self.draw_steps(index, style, &frame),
                _ => self.draw_points(index, style, &frame),
            };
            match style.is_reference() {
                true => drawing.paths.extend(line.into_iter().chain(marks)),
                false => {
                    lines.extend(line);
                    markers.extend(marks);
                }
            }
        }
        for &level in self.levels.iter().filter(|&&level| self.y.contains(level)) {
            let ends = [frame.left, frame.right].map(|x| [x, frame.y(self.y, level)]);
            drawing.paths.push(Path::stroked(Outline::line(ends), INK, 0.8));
        }
        drawing.paths.extend(lines.into_iter().chain(markers));
        drawing.finish(bottom + MARGIN)
    }
}

impl<'a> Chart<'a> {
    pub fn new(
        title: &'a str,
        [x, y]: [&'a Axis; 2],
        shape: Shape,
        series: Vec<Series<'a>>,
    ) -> Self {
        Self { title, x, y, shape, series, levels: Vec::new(), has_exact_x: false }
    }

    /// Where among its fellows a series stands, between 0 and 1.
    fn stagger(&self, index: usize) -> f64 {
        (index as f64 + 0.5) / self.series.len() as f64
    }

    /// The width in pixels over which the series stand side by side at one x.
    fn spread(&self, frame: &Frame) -> f64 {
        let mut points = self.series.iter().flat_map(|series| &series.points);
        match self.shape {
            _ if self.has_exact_x => 0.0,
            Shape::Groups => (frame.x(self.x, 0.35) - frame.x(self.x, -0.35))
                .min(self.series.len() as f64 * 30.0),
            // Intervals on one line would hide each other.
            Shape::Line if points.any(|point| point.half_width > Some(0.0)) => {
                (self.series.len() as f64 * 4.0).min(32.0)
            }
            _ => 0.0,
        }
    }

    fn draw_steps(&self, index: usize, style: Style, frame: &Frame) -> [Vec<Path>; 2] {
        let Series { protocol, points } = &self.series[index];
        let (mut tops, mut corners, mut level) = (Vec::new(), Vec::new(), frame.bottom);
        for point in points {
            let (x, y) = (frame.x(self.x, point.x), frame.y(self.y, point.y.unwrap_or_default()));
            corners.extend([[x, level], [x, y]]);
            level = y;
        }
        // Each series has its markers at heights of its own, so that equal curves show them all.
        for quarter in 0..4 {
            let y = frame.bottom - (f64::from(quarter) + self.stagger(index)) / 4.0 * PLOT_HEIGHT;
            let reached = corners.iter().find(|corner| corner[1] <= y);
            let marker = reached.map(|corner| style.marker([corner[0], y]));
            tops.extend(marker.map(|marker| Path { tip: (*protocol).to_owned(), ..marker }));
        }
        [vec![style.line(Outline::line(corners))], tops]
    }

    /// Gives the lines, and the markers, which go above all lines.
    fn draw_points(&self, index: usize, style: Style, frame: &Frame) -> [Vec<Path>; 2] {
        let (points, mut lines, mut tops) = (&self.series[index].points, Vec::new(), Vec::new());
        let spread = if style.is_reference() { 0.0 } else { self.spread(frame) };
        let shift = (self.stagger(index) - 0.5) * spread;
        let place =
            |point: &Point| Some([frame.x(self.x, point.x) + shift, frame.y(self.y, point.y?)]);
        if self.shape == Shape::Line {
            let pieces = points.split(|point| point.y.is_none());
            let add =
                |line: Outline, piece: &[Point]| line.and_line(piece.iter().filter_map(place));
            lines.push(style.line(pieces.fold(Outline::default(), add)));
        }
        let stride =
            if self.shape == Shape::Line { points.len().div_ceil(MOST_MARKERS) } else { 1 };
        for (number, point) in points.iter().enumerate() {
            let (Some([x, y]), Some(mean)) = (place(point), point.y) else { continue };
            if let Some(half) = point.half_width.filter(|&half| half > 0.0) {
                let ends = [mean - half, mean + half];
                let mut bar = Outline::line(ends.map(|end| [x, frame.y(self.y, end)]));
                // An interval that runs off the axis has no cap there.
                for end in ends.into_iter().filter(|&end| self.y.contains(end)) {
                    bar = bar.and_line([x - 2.5, x + 2.5].map(|x| [x, frame.y(self.y, end)]));
                }
                lines.push(Path { is_faint: true, ..Path::stroked(bar, style.colour, 1.0) });
            }
            if (number + index).is_multiple_of(stride) {
                tops.push(Path { tip: point.tip.clone(), ..style.marker([x, y]) });
            }
        }
        [lines, tops]
    }
}
