//! How protocols and outcomes look, the same in every figure.
//!
//! The colours are from Okabe and Ito's palette and Paul Tol's, both made for colour-blind readers.
//! No set of 14 colours is safe on its own, so each protocol also has a marker of its own.

use super::drawing::{Drawing, INK, Outline, Path};

const CIRCLE: &str = "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z";
const SQUARE: &str = "m-3.5-3.5h7v7h-7z";
const UP: &str = "m0-5 4.6 8h-9.2z";
const DOWN: &str = "m0 5 4.6-8h-9.2z";
const DIAMOND: &str = "m0-5 5 5-5 5-5-5z";
const PLUS: &str = "m-1.6-4.8h3.2v3.2h3.2v3.2h-3.2v3.2h-3.2v-3.2h-3.2v-3.2h3.2z";
const HOURGLASS: &str = "m-4-4h8l-8 8h8z";
const RIGHT: &str = "m5 0-8 4.6v-9.2z";
const LEFT: &str = "m-5 0 8 4.6v-9.2z";

const DASHES: [&str; 5] = ["", "7 4", "1 4", "9 4 1 4", "3 4"];

const PROTOCOLS: [(&str, Style); 14] = [
    ("direct", Style::new("#777777", CIRCLE, false, 2)),
    ("flood", Style::new("#e69f00", DOWN, true, 4)),
    ("gpsr", Style::new("#0072b2", CIRCLE, true, 0)),
    ("aodv", Style::new("#d55e00", SQUARE, true, 1)),
    ("dsdv", Style::new("#009e73", UP, true, 3)),
    ("cbf", Style::new("#cc79a7", DIAMOND, true, 0)),
    ("3mrp", Style::new("#56b4e9", SQUARE, false, 1)),
    ("promrp", Style::new("#332288", UP, false, 4)),
    ("epromrp", Style::new("#882255", PLUS, true, 3)),
    ("relay-ack", Style::new("#999933", DIAMOND, false, 0)),
    ("aodv-gra", Style::new("#111111", HOURGLASS, true, 1)),
    ("mmr", Style::new("#117733", DOWN, false, 4)),
    ("saf", Style::new("#aa4499", HOURGLASS, false, 2)),
    ("lla", Style::new("#44aa99", PLUS, false, 0)),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::report) struct Style {
    pub(super) colour: &'static str,
    marker: &'static str,
    is_filled: bool,
    dashes: &'static str,
}

impl Style {
    const fn new(colour: &'static str, marker: &'static str, is_filled: bool, dash: usize) -> Self {
        Self { colour, marker, is_filled, dashes: DASHES[dash] }
    }

    /// The name of a series that stands for every protocol.
    pub const ALL: &str = "all protocols";
    /// The name of the series that shows, beside delivery, the share of packets that had a path.
    pub const REACHABLE: &str = "reachable";

    /// A protocol from another crate gets a style by its name, with a marker that none of ours has.
    pub fn of(protocol: &str) -> Self {
        if protocol == Self::ALL || protocol == Self::REACHABLE {
            return Self::new(INK, CIRCLE, true, 0);
        }
        if let Some((_, style)) = PROTOCOLS.iter().find(|(name, _)| *name == protocol) {
            return *style;
        }
        if protocol == crate::report::trips::BASELINE {
            return Self::new("#777777", SQUARE, false, 0);
        }
        let pick = protocol.bytes().fold(0, |sum, byte| (sum * 31 + usize::from(byte)) % 65_521);
        let (colour, rest) = (PROTOCOLS[pick % 14].1.colour, pick / 14);
        Self::new(colour, [RIGHT, LEFT][rest % 2], rest % 4 < 2, pick % DASHES.len())
    }

    pub(super) fn line(self, outline: Outline) -> Path {
        Path { dashes: self.dashes, ..Path::stroked(outline, self.colour, 1.8) }
    }

    pub(super) fn marker(self, at: [f64; 2]) -> Path {
        let fill = if self.is_filled { self.colour } else { "#fff" };
        Path { fill, ..Path::stroked(Outline::shape(at, self.marker), self.colour, 1.3) }
    }

    pub(super) const KEY_WIDTH: f64 = 34.0;

    /// A piece of the line with the marker on it.
    pub(super) fn key_at(self, [x, y]: [f64; 2]) -> [Path; 2] {
        let half = Self::KEY_WIDTH / 2.0 - 1.0;
        [self.line(Outline::line([[x - half, y], [x + half, y]])), self.marker([x, y])]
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
        "delivered" => "#2b7bba",
        "in-flight" => "#b9c0ca",
        "no-route" => "#d55e00",
        "retry-limit" => "#eeb422",
        "queue-full" => "#882255",
        "ttl" => "#cc79a7",
        "node-left" => "#6b7280",
        "no-relay" => "#f0a07c",
        "timeout" => "#44aa99",
        _ => "#332288",
    }
}
