//! 3MRP's score: a weighted sum of five metrics. A reconstruction; see `docs/protocols/3mrp.md`.

use super::Variant;
use super::candidates::{Candidate, Holder};
use super::measurement::Report;
use super::settings::{Forwarding, settings_table};
use crate::base::SettingError;
use crate::routing::Settings;

settings_table!(ThreeMrpSettings, building_filter = true, {
    density_optimum_per_km2: f64 = 200.0,
    top_speed: f64 = 14.0,
    dynamic_share: f64 = 0.5,
});

impl Settings for ThreeMrpSettings {
    fn check(&self) -> Result<(), SettingError> {
        self.forwarding().check()?;
        let optimum = self.density_optimum_per_km2;
        SettingError::check_range("density_optimum_per_km2", optimum, 0.001..=1e9)?;
        SettingError::check_range("top_speed", self.top_speed, 0.1..=1000.0)?;
        SettingError::check_range("dynamic_share", self.dynamic_share, 0.0..=1.0)
    }
}

/// Distance, trajectory, density, bandwidth and MAC losses, each from 0 (worst) to 1.
type Metrics = [f64; 5];

pub(in crate::routing) struct FiveMetrics;

impl Variant for FiveMetrics {
    const NAME: &'static str = "3mrp";
    const ABOUT: &'static str =
        "Next hop by five weighted metrics, among neighbours in line of sight (a reconstruction)";
    const TELLS_VELOCITY: bool = true;
    const TELLS_MAC_LOSS: bool = true;
    const PREDICTS: bool = false;
    type Settings = ThreeMrpSettings;

    fn forwarding(settings: &ThreeMrpSettings) -> Forwarding {
        settings.forwarding()
    }

    fn scores(settings: &ThreeMrpSettings, holder: &Holder, candidates: &[Candidate]) -> Vec<f64> {
        let metrics = |candidate: &Candidate, report: &Report| {
            let remaining_m = report.position.distance(holder.target);
            let later_m = report.position_after(settings.beacon_interval).distance(holder.target);
            let own_m = holder.position.distance(holder.target);
            [
                distance_metric(own_m, remaining_m, holder.link.range_m),
                trajectory_metric(
                    (remaining_m - later_m) / settings.beacon_interval,
                    settings.top_speed,
                ),
                density_metric(report.density_per_km2 / settings.density_optimum_per_km2),
                candidate.bandwidth_bps(report) / holder.link.bitrate_bps,
                1.0 - report.mac_loss,
            ]
        };
        let (earlier, latest): (Vec<_>, Vec<_>) = candidates
            .iter()
            .map(|one| (metrics(one, &one.earlier), metrics(one, &one.report)))
            .unzip();
        let weights = weights(&earlier, &latest, settings.dynamic_share);
        let score = |metrics: &Metrics| metrics.iter().zip(weights).map(|(m, w)| m * w).sum();
        latest.iter().map(score).collect()
    }
}

/// The share of the way to the destination's range that the hop covers.
fn distance_metric(own_m: f64, neighbour_m: f64, range_m: f64) -> f64 {
    if neighbour_m < range_m {
        1.0
    } else if neighbour_m >= own_m {
        0.0
    } else {
        (own_m - neighbour_m) / (own_m - range_m)
    }
}

fn trajectory_metric(approach_speed: f64, top_speed: f64) -> f64 {
    (0.5 + approach_speed / (2.0 * top_speed)).clamp(0.0, 1.0)
}

fn density_metric(share_of_optimum: f64) -> f64 {
    (share_of_optimum * (2.0 - share_of_optimum)).max(0.0)
}

/// `dynamic_share` of the weight goes to the metrics in which the candidates have drawn apart
/// between their last two beacons, in proportion; the rest is shared equally.
fn weights(earlier: &[Metrics], latest: &[Metrics], dynamic_share: f64) -> Metrics {
    /// Less growth than this, as from the jitter of idle times, does not stand out.
    const NOTICEABLE: f64 = 0.01;
    const EQUAL: f64 = 0.2;
    let growth: Metrics = std::array::from_fn(|metric| {
        let growth = mean_deviation(latest, metric) - mean_deviation(earlier, metric);
        if growth >= NOTICEABLE { growth } else { 0.0 }
    });
    let total: f64 = growth.iter().sum();
    if total == 0.0 {
        return [EQUAL; 5];
    }
    growth.map(|growth| (1.0 - dynamic_share) * EQUAL + dynamic_share * growth / total)
}

fn mean_deviation(sample: &[Metrics], metric: usize) -> f64 {
    let (values, count) = (sample.iter().map(|row| row[metric]), sample.len().max(1) as f64);
    let mean = values.clone().sum::<f64>() / count;
    values.map(|value| (value - mean).abs()).sum::<f64>() / count
}

#[cfg(test)]
mod tests {
    use super::super::candidates::examples::{candidate, holder};
    use super::*;

    #[test]
    fn the_metrics_match_hand_arithmetic() {
        let distances = [(1250.0, 1000.0), (400.0, 249.0), (900.0, 950.0), (250.0, 250.0)];
        let by_distance = distances.map(|(own, other)| distance_metric(own, other, 250.0));
        assert_eq!(by_distance, [0.25, 1.0, 0.0, 0.0]);
        let by_speed = [-30.0, 0.0, 7.0, 30.0].map(|speed| trajectory_metric(speed, 14.0));
        assert_eq!(by_speed, [0.0, 0.5, 0.75, 1.0]);
        assert_eq!([0.0, 0.5, 1.0, 1.5, 3.0].map(density_metric), [0.0, 0.75, 1.0, 0.75, 0.0]);
    }

    #[test]
    fn weight_moves_to_the_metrics_in_which_candidates_draw_apart() {
        let earlier = [[0.5, 0.5, 0.0, 0.5, 1.0], [0.5, 0.5, 1.0, 0.5, 1.0]];
        let latest = [[0.25, 0.0, 0.5, 0.5, 1.0], [0.5, 0.75, 0.5, 0.501, 1.0]];
        assert_eq!(mean_deviation(&latest, 1), 0.375);
        assert_eq!(weights(&earlier, &latest, 1.0), [0.25, 0.75, 0.0, 0.0, 0.0]);
        assert_eq!(weights(&earlier, &latest, 0.5), [0.225, 0.475, 0.1, 0.1, 0.1]);
        assert_eq!(weights(&earlier, &latest, 0.0), [0.2; 5]);
        assert_eq!(weights(&latest, &latest, 1.0), [0.2; 5]);
    }

    #[test]
    fn a_lone_candidates_score_is_the_mean_of_its_five_metrics() {
        let settings = ThreeMrpSettings { beacon_interval: 2.0, ..Default::default() };
        assert!(ThreeMrpSettings { top_speed: 0.0, ..Default::default() }.check().is_err());
        let scores = FiveMetrics::scores(&settings, &holder(settings.forwarding()), &[candidate()]);
        assert!((scores[0] - (0.2 + 0.75 + 0.75 + 0.05 + 0.9) / 5.0).abs() < 1e-9, "{scores:?}");
    }
}
