//! How protocols and outcomes look, the same in every figure.
//!
//! A colour has one meaning on a page, so each subject has hues of its own. Protocols are blue,
//! purple or grey; what got through is green; causes of loss are yellow, orange or brown; poor
//! coverage is red. Each protocol also has its own marker and dashes, for greyscale and for
//! colour-blind readers.

use super::drawing::{Drawing, INK, Outline, Path};

const CIRCLE: &str = "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z";
const SQUARE: &str = "m-3.5-3.5h7v7h-7z";
const UP: &str = "m0-5 4.6 8h-9.2z";
const DOWN: &str = "m0 5 4.6-8h-9.2z";
const DIAMOND: &str = "m0-5 5 5-5 5-5-5z";
const PLUS: &str = "m-1.6-4.8h3.2v3.2h3.2v3.2h-3.2v3.2h-3.2v-3.2h-3.2v-3.2h3.2z";
const HOURGLASS: &str = "m-4-4h8l-8 8h8z";
const STAR: &str = "m0-6 1.5 4.1 4.2.1-3.3 2.6 1.1 4.1-3.5-2.4-3.5 2.4 1.1-4.1-3.3-2.6 4.2-.1z";
const RIGHT: &str = "m5 0-8 4.6v-9.2z";
const LEFT: &str = "m-5 0 8 4.6v-9.2z";

const PROTOCOLS: [(&str, Style); 15] = [
    ("direct", Style::new("#8f9cc0", CIRCLE, false, "5 8")),
    ("flood", Style::new("#707070", DOWN, true, "9 4 0.1 4")),
    ("gpsr", Style::new("#0060c0", CIRCLE, true, "")),
    ("aodv", Style::new("#c026b3", SQUARE, true, "8 4")),
    ("dsdv", Style::new("#0b4a63", UP, true, "9 4 0.1 4 0.1 4")),
    ("cbf", Style::new("#14a5dd", DIAMOND, true, "0.1 3.5")),
    ("3mrp", Style::new("#6f9ff2", SQUARE, false, "12 4 4 4")),
    ("promrp", Style::new("#70157d", UP, false, "4 4 0.1 4")),
    ("epromrp", Style::new("#e077dc", PLUS, true, "3 4 3 9")),
    ("relay-ack", Style::new("#7a2ff5", DIAMOND, false, "0.1 3.5 0.1 8")),
    ("aodv-gra", Style::new("#000000", HOURGLASS, true, "16 4 0.1 4")),
    ("mmr", Style::new("#4f7f9f", DOWN, false, "0.1 7")),
    ("saf", Style::new("#9a7be8", HOURGLASS, false, "3 4")),
    ("lla", Style::new("#0088b0", PLUS, false, "8 4 8 10")),
    ("streetwise", Style::new("#24126e", STAR, true, "16 5")),
];

/// For protocols from other crates, in the order in which a page has them.
const GUESTS: [Style; 4] = [
    Style::new("#3d3d3d", RIGHT, true, "12 9"),
    Style::new("#a03cd8", LEFT, false, "5 4 5 4 0.1 4"),
    Style::new("#3c50f0", LEFT, true, "20 4 4 4 4 4"),
    Style::new("#8c6496", RIGHT, false, "2 6"),
];

/// In the order of `Tally::CLASSES`.
pub(in crate::report) const COVERAGE_COLOURS: [&str; 4] =
    [DELIVERED, "#ff9d9d", "#e02434", "#6e0618"];
const DELIVERED: &str = "#2fae83";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::report) struct Style {
    pub(super) colour: &'static str,
    /// Empty for a reference, which is a wide pale line.
    marker: &'static str,
    is_filled: bool,
    dashes: &'static str,
}

/// The styles of one page.
pub(in crate::report) struct Palette {
    guests: Vec<String>,
}

impl Palette {
    /// So many series of other names can be told apart.
    pub const GUEST_STYLES: usize = GUESTS.len();

    pub fn new(protocols: &[String]) -> Self {
        let guests = protocols.iter().filter(|name| Self::built_in(name).is_none());
        Self { guests: guests.cloned().collect() }
    }

    fn built_in(name: &str) -> Option<Style> {
        PROTOCOLS
            .iter()
            .chain(&Style::BEACON_CAUSES)
            .find(|known| known.0 == name)
            .map(|known| known.1)
    }

    /// A series that is neither a protocol nor a reference is black.
    pub fn style(&self, name: &str) -> Style {
        let guest = self.guests.iter().position(|guest| guest == name);
        let other = match name {
            Style::REACHABLE | Style::BASELINE => Style::REFERENCE,
            _ => Style::new(INK, CIRCLE, true, ""),
        };
        Self::built_in(name).or(guest.map(|place| GUESTS[place % GUESTS.len()])).unwrap_or(other)
    }
}

impl Style {
    const fn new(
        colour: &'static str,
        marker: &'static str,
        is_filled: bool,
        dashes: &'static str,
    ) -> Self {
        Self { colour, marker, is_filled, dashes }
    }

    /// The name of a series that stands for every protocol.
    pub const ALL: &str = "all protocols";
    /// The name of the series that shows, beside delivery, the share of packets that had a path.
    pub const REACHABLE: &str = "reachable";
    /// The name of the traffic in which nobody is warned.
    pub const BASELINE: &str = "no communication";
    /// In the order of the columns of `beacons.csv`.
    pub const BEACON_CAUSES: [(&str, Self); 4] = [
        ("too weak", Self::new("#b87333", CIRCLE, false, "8 4")),
        ("interference", Self::new("#f26a0f", SQUARE, true, "")),
        ("half duplex", Self::new("#d4b106", UP, true, "0.1 3.5")),
        ("dropped", Self::new("#5c3a21", DIAMOND, true, "9 4 0.1 4")),
    ];
    const REFERENCE: Self = Self::new("#c4c7cc", "", false, "");

    pub(super) fn is_reference(self) -> bool {
        self.marker.is_empty()
    }

    pub(super) fn line(self, outline: Outline) -> Path {
        let width = if self.is_reference() { 6.0 } else { 2.0 };
        Path { dashes: self.dashes, ..Path::stroked(outline, self.colour, width) }
    }

    pub(super) fn marker(self, at: [f64; 2]) -> Path {
        if self.is_reference() {
            return Path::stroked(Outline::line([at, at]), self.colour, 6.0);
        }
        let fill = if self.is_filled { self.colour } else { "#fff" };
        Path { fill, ..Path::stroked(Outline::shape(at, self.marker), self.colour, 1.3) }
    }

    pub(super) const KEY_WIDTH: f64 = 44.0;

    /// A piece of the line, and the marker at its end, where it hides no dash.
    pub(super) fn key_at(self, [x, y]: [f64; 2]) -> [Path; 2] {
        let (left, right) = (x - Self::KEY_WIDTH / 2.0 + 3.0, x + Self::KEY_WIDTH / 2.0 - 6.0);
        [self.line(Outline::line([[left, y], [right, y]])), self.marker([right, y])]
    }

    /// The key as an SVG of its own.
    pub fn key(self) -> anyhow::Result<String> {
        let paths = self.key_at([Self::KEY_WIDTH / 2.0, 7.0]).into();
        Drawing { width: Self::KEY_WIDTH, paths, ..Drawing::default() }.finish(14.0)
    }
}

/// For an `outcome` of `packets.csv`.
pub(in crate::report) fn outcome_colour(outcome: &str) -> &'static str {
    match outcome {
        "delivered" => DELIVERED,
        "in-flight" => "#c5e8da",
        "no-route" => "#ee8a00",
        "retry-limit" => "#f7dc4a",
        "queue-full" => "#45300f",
        "ttl" => "#a88f00",
        "node-left" => "#c2ab82",
        "no-relay" => "#fbd3a0",
        "timeout" => "#94601c",
        _ => "#6b6330",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::records::Outcome;
    use std::collections::BTreeSet;

    #[test]
    fn no_two_subjects_share_a_colour_and_no_two_protocols_their_dashes_or_marker() {
        let mut names: Vec<_> = PROTOCOLS.iter().map(|known| known.0.to_owned()).collect();
        names.extend(["mine", "yours"].map(String::from));
        let palette = Palette::new(&names);
        let styles: Vec<_> = names.iter().map(|name| palette.style(name)).collect();
        let dashes: BTreeSet<_> = styles.iter().map(|it| it.dashes).collect();
        let markers: BTreeSet<_> = styles.iter().map(|it| (it.marker, it.is_filled)).collect();
        assert_eq!([dashes.len(), markers.len()], [names.len(); 2]);

        let mut colours = vec![INK, Style::REFERENCE.colour];
        colours.extend(styles.iter().map(|it| it.colour));
        colours.extend(Outcome::ALL.map(|outcome| outcome_colour(outcome.1)));
        colours.extend(Style::BEACON_CAUSES.map(|cause| cause.1.colour));
        colours.extend(&COVERAGE_COLOURS[1..]);
        assert_eq!(colours.iter().collect::<BTreeSet<_>>().len(), colours.len());
    }
}
