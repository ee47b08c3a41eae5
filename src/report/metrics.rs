//! What columns and scenario keys are called in a table or on an axis, and their units.

/// The columns of the comparison tables, and the first figures of a study.
pub(super) const HEADLINE: [&str; 13] = [
    "time_saved_mean_s",
    "on_time_ratio",
    "delivery_ratio",
    "reachable_ratio",
    "beacon_heard_ratio",
    "beacon_gap_p95_ms",
    "beacon_age_mean_ms",
    "beacon_range_90_m",
    "delay_median_ms",
    "delay_p95_ms",
    "hops_mean",
    "overhead_ratio",
    "channel_busy_ratio",
];

/// Those that their column's name does not say well enough.
const NAMES: [(&str, &str); 47] = [
    ("vehicles_mean", "Vehicles on the road"),
    ("sent", "Packets sent"),
    ("delivered", "Packets delivered"),
    ("delivery_ratio", "Delivered"),
    ("reachable_ratio", "Reachable"),
    ("delay_mean_ms", "Mean delay"),
    ("delay_median_ms", "Median delay"),
    ("delay_p95_ms", "95th percentile delay"),
    ("hops_mean", "Mean hops"),
    ("control_bytes", "Control traffic"),
    ("beacon_reception_ratio", "Beacons received within the radio's range"),
    ("beacon_heard_ratio", "Beacons heard by neighbours"),
    ("beacon_within_m", "Distance that makes a neighbour"),
    ("beacon_gap_p95_ms", "95th percentile beacon gap"),
    ("beacon_age_mean_ms", "Mean age of information"),
    ("beacon_silent_ratio", "Neighbours unheard for over 1 s"),
    ("beacon_range_90_m", "Range for 90% of beacons"),
    ("beacon_too_weak_ratio", "Beacons lost: too weak"),
    ("beacon_interference_ratio", "Beacons lost: interference"),
    ("beacon_half_duplex_ratio", "Beacons lost: half duplex"),
    ("beacon_dropped_ratio", "Beacons lost: never sent"),
    ("beacon_rate_hz", "Beacon rate"),
    ("beacon_power_mean_dbm", "Mean beacon power"),
    ("beacon_busy_ratio", "Channel busy at counted senders"),
    ("density_per_km2", "Measured density"),
    ("density_per_km", "Vehicles on the road, by its length"),
    ("density_requested_per_km2", "Requested density"),
    ("equipped_mean", "Vehicles with a radio"),
    ("speed_mean_mps", "Mean speed"),
    ("halted_ratio", "Time halted"),
    ("control_frames_per_delivered", "Control frames per delivery"),
    ("duplicate_ratio", "Duplicates per delivery"),
    ("repair_mean_ms", "Mean time to repair a route"),
    ("path_change_ratio", "Path changes"),
    ("frames", "Frames on the air"),
    ("in_flight", "Packets in flight at the end"),
    ("lost_ttl", "Lost: hop limit"),
    ("rsu_warning_delay_ms", "Time to warn a roadside unit"),
    ("travel_time_mean_s", "Mean travel time"),
    ("baseline_travel_time_mean_s", "Mean travel time without communication"),
    ("time_lost_mean_s", "Mean time lost"),
    ("baseline_time_lost_mean_s", "Mean time lost without communication"),
    ("time_saved_mean_s", "Time saved per trip"),
    ("time_saved_rerouted_mean_s", "Time saved per rerouted trip"),
    ("mobility.density", "Vehicle density"),
    ("mobility.per_km", "Vehicle density along the road"),
    ("mobility.equipped", "Share of vehicles with a radio"),
];

/// By the end of a name. The first that fits counts.
const SUFFIX_UNITS: [(&str, &str); 15] = [
    ("_ratio", "%"),
    ("_ms", "ms"),
    ("_s", "s"),
    ("_m", "m"),
    ("_per_km2", "vehicles/km²"),
    ("_per_km", "vehicles/km"),
    ("_km2", "km²"),
    ("_mps", "m/s"),
    ("_kbps", "kb/s"),
    ("_mbps", "Mb/s"),
    ("_bytes", "bytes"),
    ("_dbm", "dBm"),
    ("_db", "dB"),
    ("_ghz", "GHz"),
    ("_hz", "Hz"),
];

/// Scenario keys in metres, seconds and bytes have no suffix, so their last word tells the unit.
const KEY_UNITS: [(&[&str], &str); 10] = [
    (&["density"], "vehicles/km²"),
    (&["range", "width", "height", "distance", "radius", "position_error", "x", "y"], "m"),
    (&["length", "within", "margin"], "m"),
    (&["per_km"], "vehicles/km"),
    (&["speed", "vx", "vy"], "m/s"),
    (&["duration", "interval", "timeout", "warmup", "pause", "step", "start", "stop"], "s"),
    (&["deadline", "hold"], "s"),
    (&["size"], "bytes"),
    (&["rate"], "packets/s"),
    (&["queue"], "frames"),
];

pub(super) struct Quantity {
    pub name: String,
    /// Empty for a plain number.
    pub unit: &'static str,
    /// Whole values of it need no decimals.
    is_count: bool,
}

impl Quantity {
    /// For a column of `summary.csv`.
    pub fn of_metric(column: &str) -> Self {
        let (stem, unit) = split_unit(column);
        let words = match stem.strip_prefix("lost_") {
            Some(cause) => format!("lost: {cause}"),
            None => stem.to_owned(),
        };
        let mut name = words.replace('_', " ");
        name.get_mut(..1).map(str::make_ascii_uppercase);
        let unit = if column.starts_with("lost_") { "packets" } else { unit };
        let is_count = unit != "ms" && !column.contains("hop");
        Self { name: known_name(column).unwrap_or(name), unit, is_count }
    }

    /// For a key that a study varies.
    pub fn of_key(key: &str) -> Self {
        let ends_in = |word: &&str| {
            key.strip_suffix(word).is_some_and(|rest| rest.is_empty() || rest.ends_with(['.', '_']))
        };
        let by_word = KEY_UNITS.iter().find(|(words, _)| words.iter().any(ends_in));
        let by_suffix = Some(split_unit(key).1).filter(|&unit| unit != "%").unwrap_or_default();
        let name = known_name(key).unwrap_or_else(|| key.to_owned());
        Self { name, unit: by_word.map_or(by_suffix, |found| found.1), is_count: true }
    }

    /// A varied key with a value, as in `radio.range = 250 m`.
    pub fn setting(key: &str, value: &str) -> String {
        format!("{key} = {value} {}", Self::of_key(key).unit).trim_end().to_owned()
    }

    pub fn label(&self) -> String {
        match self.unit {
            "" => self.name.clone(),
            unit => format!("{} ({unit})", self.name),
        }
    }

    /// From the value in a file to the value in [`Self::unit`].
    pub fn convert(&self, value: f64) -> f64 {
        if self.unit == "%" { value * 100.0 } else { value }
    }

    /// A value from a file, converted and rounded, without its unit.
    pub fn format(&self, value: f64) -> String {
        let value = self.convert(value);
        grouped(value, if self.is_whole(value) { 0 } else { self.decimals(value) })
    }

    /// A mean and half the width of its interval, to the same decimal place.
    pub fn format_interval(&self, mean: f64, half_width: f64) -> [String; 2] {
        let both = [mean, half_width].map(|value| self.convert(value));
        let are_whole = both.iter().all(|&value| self.is_whole(value));
        let decimals = if are_whole { 0 } else { self.decimals(both[0].abs().max(both[1])) };
        both.map(|value| grouped(value, decimals))
    }

    fn is_whole(&self, converted: f64) -> bool {
        self.is_count && self.unit != "%" && converted.fract() == 0.0
    }

    fn decimals(&self, converted: f64) -> usize {
        match converted.abs() {
            size if self.unit == "%" => 1 + usize::from(size > 0.0 && size < 0.1),
            100.0.. => 0,
            10.0.. => 1,
            size => 2 + usize::from(size > 0.0 && size < 0.1),
        }
    }
}

fn known_name(name: &str) -> Option<String> {
    NAMES.iter().find(|known| known.0 == name).map(|known| known.1.to_owned())
}

fn split_unit(name: &str) -> (&str, &'static str) {
    let split = |&(suffix, unit): &(&str, &'static str)| Some((name.strip_suffix(suffix)?, unit));
    SUFFIX_UNITS.iter().find_map(split).unwrap_or((name, ""))
}

/// With commas between thousands, and a proper minus sign.
pub(super) fn grouped(value: f64, decimals: usize) -> String {
    let mut text = format!("{:.decimals$}", value.abs());
    let whole_digits = text.find('.').unwrap_or(text.len());
    for at in (1..whole_digits.saturating_sub(2)).rev().step_by(3) {
        text.insert(at, ',');
    }
    if value < 0.0 && text.contains(|digit| matches!(digit, '1'..='9')) {
        text.insert(0, '−');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_and_its_interval_end_at_the_same_decimal_place() {
        let shown = |column, mean, half| Quantity::of_metric(column).format_interval(mean, half);
        assert_eq!(shown("delay_p95_ms", 24.68, 5.77), ["24.7", "5.8"]);
        assert_eq!(shown("on_time_ratio", 0.866, 0.0004), ["86.6", "0.0"]);
        assert_eq!(shown("time_saved_mean_s", -0.04, 12.34), ["0.0", "12.3"]);
        assert_eq!(shown("trips", 5.0, 0.42), ["5.00", "0.42"]);
        assert_eq!(shown("trips", 5.0, 0.0), ["5", "0"]);
    }
}
