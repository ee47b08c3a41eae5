//! Axes: their range, and where their ticks stand.

use crate::output::table::format_number;
use crate::report::metrics::grouped;

/// Values that differ by this factor get a logarithmic axis.
const LOG_SPAN: f64 = 50.0;

pub(in crate::report) struct Axis {
    pub(super) label: String,
    low: f64,
    high: f64,
    is_log: bool,
    pub(super) ticks: Vec<(f64, String)>,
    /// Ticks without a label.
    pub(super) minor_ticks: Vec<f64>,
}

fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

fn spans_decades((low, high): (f64, f64)) -> bool {
    low > 0.0 && high / low >= LOG_SPAN
}

fn tick(value: f64) -> (f64, String) {
    let decimals = format_number(value).split_once('.').map_or(0, |(_, digits)| digits.len());
    (value, grouped(value, decimals))
}

impl Axis {
    /// From a round number to a round number.
    fn linear(label: String, low: f64, high: f64) -> Self {
        let high = if high > low { high } else { low + low.abs().max(1.0) };
        let rough = (high - low) / 6.0;
        let power = libm::exp10(libm::log10(rough).floor());
        let step = [1.0, 2.0, 5.0].map(|digit| digit * power).into_iter().find(|&it| it >= rough);
        let step = step.unwrap_or(10.0 * power);
        let (first, last) = ((low / step + 1e-9).floor(), (high / step - 1e-9).ceil());
        let ticks = (0..=(last - first) as u8).map(|index| tick((first + f64::from(index)) * step));
        let (low, high, ticks) = (first * step, last * step, ticks.collect());
        Self { label, low, high, is_log: false, ticks, minor_ticks: Vec::new() }
    }

    fn logarithmic(label: String, low: f64, high: f64) -> Self {
        let decades = libm::log10(low).floor() as i32..=libm::log10(high).ceil() as i32;
        let multiples = |digits: &[u8]| -> Vec<f64> {
            let powers = decades.clone().map(|decade| libm::exp10(decade.into()));
            powers.flat_map(|power| digits.iter().map(move |&it| f64::from(it) * power)).collect()
        };
        let round = multiples(&[1, 2, 5]);
        let low = round.iter().copied().rfind(|&value| value <= low).unwrap_or(low);
        let high = round.iter().copied().find(|&value| value >= high).unwrap_or(high);
        let within = |digits| multiples(digits).into_iter().filter(|it| (low..=high).contains(it));
        let labelled: &[u8] = if high / low > 500.0 { &[1] } else { &[1, 2, 5] };
        let ticks = within(labelled).map(tick).collect();
        let minor_ticks = within(&[2, 3, 4, 5, 6, 7, 8, 9]).collect();
        Self { label, low, high, is_log: true, ticks, minor_ticks }
    }

    pub fn from_zero(label: String, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = extent(values.into_iter().chain([0.0]));
        Self::linear(label, low, high)
    }

    /// From zero to `most`, with ticks at whole numbers only.
    pub fn of_counts(label: String, most: usize) -> Self {
        let mut axis = Self::linear(label, 0.0, most as f64);
        axis.ticks.retain(|tick| tick.0.fract() == 0.0);
        Self { low: -0.04 * axis.high, high: 1.04 * axis.high, ..axis }
    }

    /// For per cent. It ends at 100 at the latest.
    pub fn of_shares(label: String, values: impl IntoIterator<Item = f64>) -> Self {
        Self::from_zero(label, values.into_iter().map(|value| value.clamp(0.0, 100.0)))
    }

    /// Logarithmic if the values span decades.
    pub fn of_durations(label: String, values: Vec<f64>) -> Self {
        match extent(values.iter().copied()) {
            (low, high) if spans_decades((low, high)) => Self::logarithmic(label, low, high),
            _ => Self::from_zero(label, values),
        }
    }

    /// For the values that a study gave a key. Each has a tick if there is room.
    pub fn of_settings(label: String, values: &[f64]) -> Self {
        let (low, high) = extent(values.iter().copied());
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        // Even steps, as in 1, 50, 100, are meant for a linear axis whatever they span.
        let is_log = spans_decades((low, high)) && sorted[(sorted.len() - 1) / 2] < high / 5.0;
        let build = if is_log { Self::logarithmic } else { Self::linear };
        let mut axis = build(label, low, high);
        let round = (axis.low, axis.high);
        (axis.low, axis.high) = match is_log {
            true => (low / 1.25, high * 1.25),
            false => (low - (high - low) * 0.05, high + (high - low) * 0.05),
        };
        if sorted.windows(2).all(|pair| axis.share(pair[1]) - axis.share(pair[0]) > 0.075) {
            (axis.ticks, axis.minor_ticks) = (sorted.into_iter().map(tick).collect(), Vec::new());
        } else {
            (axis.low, axis.high) = round;
        }
        axis
    }

    /// The names stand at 0, 1, 2 and so on.
    pub fn of_categories(label: String, names: &[&str]) -> Self {
        let ticks = (0..).map(f64::from).zip(names.iter().map(|&name| name.to_owned())).collect();
        let high = names.len() as f64 - 0.5;
        Self { label, low: -0.5, high, is_log: false, ticks, minor_ticks: Vec::new() }
    }

    pub(super) fn contains(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// How far along the axis a value lies, from 0 to 1. One beyond an end lies at that end.
    pub(super) fn share(&self, value: f64) -> f64 {
        let value = value.max(self.low).min(self.high);
        match self.is_log {
            true => libm::log(value / self.low) / libm::log(self.high / self.low),
            false => (value - self.low) / (self.high - self.low),
        }
    }
}
