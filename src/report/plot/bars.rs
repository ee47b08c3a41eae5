//! A bar for each protocol, divided by what became of its packets.

use super::chart::Frame;
use super::drawing::{Drawing, INK, MARGIN, Outline, Path, text_width};
use super::{Axis, Palette, Plot, outcome_colour};
use crate::network::records::Outcome;
use crate::report::sheet::Row;

/// Of the rows of `summary.csv`.
pub(in crate::report) struct OutcomeBars<'a>(pub &'a [Row<'a>]);

impl Plot for OutcomeBars<'_> {
    fn title(&self) -> &str {
        "What became of the packets"
    }

    fn draw(&self, _: &Palette, width: f64) -> anyhow::Result<String> {
        draw_bars(Drawing::new(self.title(), width), self.0)
    }
}

fn draw_bars(mut drawing: Drawing, rows: &[Row<'_>]) -> anyhow::Result<String> {
    let width = drawing.width;
    let occurs = |column: &str| rows.iter().any(|row| row.number(column) > Some(0.0));
    let outcomes: Vec<_> = Outcome::ALL.iter().filter(|outcome| occurs(outcome.2)).collect();
    let widest = rows.iter().map(|row| text_width(row.text("protocol"))).fold(0.0, f64::max);
    let left = MARGIN + widest + 10.0;

    let names: Vec<_> = outcomes.iter().map(|outcome| outcome.1).chain(["reachable"]).collect();
    let (keys, legend_bottom) = drawing.legend(&names, left, 12.0);
    for (&name, [x, y]) in names.iter().zip(keys) {
        let swatch = Outline::rectangle([x - 6.0, y - 6.0], [x + 6.0, y + 6.0]);
        match name {
            "reachable" => drawing.paths.extend(reachable_mark(x, y - 4.0, y + 7.0)),
            _ => drawing.paths.push(Path::filled(swatch, outcome_colour(name))),
        }
    }

    let (top, count) = (legend_bottom + 12.0, rows.len() as f64);
    let pitch = (width * 0.45 / count).clamp(26.0, 70.0);
    let frame = Frame { left, right: width - MARGIN - 12.0, top, bottom: top + pitch * count };
    let axis = Axis::of_shares("Share of the packets sent (%)".into(), [100.0]);
    for (index, row) in rows.iter().enumerate() {
        let (protocol, middle) = (row.text("protocol"), top + (index as f64 + 0.5) * pitch);
        let (upper, lower) = (middle - pitch * 0.31, middle + pitch * 0.31);
        drawing.text(protocol, [left - 10.0, middle], "end");
        let sent = row.number("sent").unwrap_or_default();
        let reachable_x = row.number("reachable_ratio").map(|it| frame.x(&axis, it * 100.0));
        let mut passed = 0.0;
        for &&(_, name, column) in &outcomes {
            let Some(packets) = row.number(column).filter(|&it| it > 0.0) else { continue };
            let percent = packets / sent * 100.0;
            let (from, to) = (frame.x(&axis, passed), frame.x(&axis, passed + percent));
            passed += percent;
            let colour = outcome_colour(name);
            let tip = format!("{protocol}, {name}: {packets} packets, {percent:.1}%");
            let outline = Outline::rectangle([from, upper], [to, lower]);
            drawing.paths.push(Path { fill: colour, tip, ..Path::stroked(outline, "#fff", 0.6) });
            // The figure stands in the larger part of a piece that the mark cuts.
            let (from, to) = match reachable_x.filter(|x| (from..to).contains(x)) {
                Some(x) if x - from > to - x => (from, x),
                Some(x) => (x, to),
                None => (from, to),
            };
            if to - from > 30.0 {
                let label = format!("{percent:.1}");
                let label = drawing.text(&label, [from.midpoint(to), middle - 0.5], "middle");
                (label.colour, label.size) = (if is_light(colour) { INK } else { "#fff" }, 11);
            }
        }
        drawing.paths.extend(reachable_x.into_iter().flat_map(|x| reachable_mark(x, upper, lower)));
    }
    let bottom = frame.draw_x_axis(&mut drawing, &axis);
    drawing.finish(bottom + MARGIN)
}

fn reachable_mark(x: f64, top: f64, bottom: f64) -> [Path; 2] {
    [
        Path::stroked(Outline::line([[x, top], [x, bottom]]), INK, 2.0),
        Path::filled(Outline::shape([x, top + 2.0], "l-5-7h10z"), INK),
    ]
}

/// Judges `#rrggbb` by its green, which carries most of a colour's brightness.
fn is_light(colour: &str) -> bool {
    colour[3..5] >= *"80"
}
