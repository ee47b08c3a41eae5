//! ProMRP's score: the mean of three probabilities. EProMRP feeds it predicted positions.

use super::candidates::{Candidate, Holder};
use super::settings::{Forwarding, settings_table};
use super::{Variant, curves};
use crate::base::SettingError;
use crate::routing::Settings;

settings_table!(PromrpSettings, building_filter = false, {
    scaled_curves: bool = true,
    distance_decay_per_m: f64 = 0.00139,
    distance_onset: f64 = 200.0,
    density_mean_per_km2: f64 = 175.0,
    density_deviation_per_km2: f64 = 93.0,
    density_peak: f64 = 1.0,
    bandwidth_beta0: f64 = 0.0,
    bandwidth_beta1_per_mbps: f64 = -8.6707,
});

impl Settings for PromrpSettings {
    fn check(&self) -> Result<(), SettingError> {
        self.forwarding().check()?;
        let ranges = [
            ("distance_decay_per_m", self.distance_decay_per_m, 1e-9..=10.0),
            ("distance_onset", self.distance_onset, -1e9..=1e9),
            ("density_mean_per_km2", self.density_mean_per_km2, -1e9..=1e9),
            ("density_deviation_per_km2", self.density_deviation_per_km2, 1e-3..=1e9),
            ("density_peak", self.density_peak, 0.0..=1.0),
            ("bandwidth_beta0", self.bandwidth_beta0, -1e6..=1e6),
            ("bandwidth_beta1_per_mbps", self.bandwidth_beta1_per_mbps, -1e6..=0.0),
        ];
        ranges
            .into_iter()
            .try_for_each(|(key, value, allowed)| SettingError::check_range(key, value, allowed))
    }
}

impl PromrpSettings {
    /// Eqs. 1 to 3.
    fn probabilities(&self, distance_m: f64, density: f64, bandwidth_mbps: f64) -> [f64; 3] {
        let (decay, deviation) = (self.distance_decay_per_m, self.density_deviation_per_km2);
        let (distance_peak, onset_m, density_peak) = match self.scaled_curves {
            true => (1.0, self.distance_onset, self.density_peak),
            false => (decay, 0.0, 1.0 / (deviation * std::f64::consts::TAU.sqrt())),
        };
        let (beta0, beta1) = (self.bandwidth_beta0, self.bandwidth_beta1_per_mbps);
        [
            distance_peak * curves::by_distance(distance_m, decay, onset_m),
            density_peak * curves::by_density(density, self.density_mean_per_km2, deviation),
            curves::by_bandwidth(bandwidth_mbps, beta0, beta1),
        ]
    }
}

/// ProMRP, or EProMRP if `ENHANCED`.
pub(in crate::routing) struct Probabilities<const ENHANCED: bool>;

impl<const ENHANCED: bool> Variant for Probabilities<ENHANCED> {
    const NAME: &'static str = if ENHANCED { "epromrp" } else { "promrp" };
    const ABOUT: &'static str = if ENHANCED {
        "ProMRP with neighbours' positions predicted at the moment of sending"
    } else {
        "Next hop by delivery probability from distance, density and bandwidth (Lemus Cárdenas et al.)"
    };
    const TELLS_VELOCITY: bool = ENHANCED;
    const TELLS_MAC_LOSS: bool = false;
    const PREDICTS: bool = ENHANCED;
    type Settings = PromrpSettings;

    fn forwarding(settings: &PromrpSettings) -> Forwarding {
        settings.forwarding()
    }

    /// Eq. 4.
    fn scores(settings: &PromrpSettings, holder: &Holder, candidates: &[Candidate]) -> Vec<f64> {
        let score = |candidate: &Candidate| {
            let report = &candidate.report;
            let probabilities = settings.probabilities(
                report.position.distance(holder.target),
                report.density_per_km2,
                candidate.bandwidth_bps(report) / 1e6,
            );
            probabilities.iter().sum::<f64>() / 3.0
        };
        candidates.iter().map(score).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::candidates::examples::{candidate, holder};
    use super::super::measurement::Report;
    use super::*;
    use crate::base::Vec2;

    #[track_caller]
    fn assert_close(found: [f64; 3], expected: [f64; 3]) {
        let is_close = |(a, b): (&f64, f64)| (a / b - 1.0).abs() < 1e-3;
        assert!(found.iter().zip(expected).all(is_close), "{found:?} is not {expected:?}");
    }

    #[test]
    fn the_scaled_curves_have_the_values_of_the_papers_figures() {
        let settings = PromrpSettings::default();
        assert_close(settings.probabilities(850.0, 175.0, 0.0), [0.405, 1.0, 0.5]);
        assert_close(settings.probabilities(200.0, 82.0, 0.2), [1.0, 0.6065, 0.8499]);
        assert_close(settings.probabilities(50.0, 361.0, 6.0), [1.0, 0.1353, 1.0]);
    }

    #[test]
    fn the_printed_curves_are_probability_densities() {
        let settings = PromrpSettings { scaled_curves: false, ..Default::default() };
        assert_close(settings.probabilities(0.0, 175.0, 0.0), [0.00139, 0.00429, 0.5]);
        assert_close(settings.probabilities(1000.0, 268.0, 6.0), [0.0003462, 0.002602, 1.0]);
    }

    #[test]
    fn prediction_reverses_the_order_of_the_papers_two_candidates() {
        let remaining_m = |elapsed_s| {
            [(500.0, 20.0), (510.0, 2.0)].map(|(place, speed)| {
                let (position, velocity) = (Vec2::new(place, place), Vec2::new(speed, speed));
                let report = Report { position, velocity, ..Report::default() };
                report.position_after(elapsed_s).distance(Vec2::new(1000.0, 1000.0))
            })
        };
        assert_eq!(remaining_m(0.7).map(|metres| (metres * 10.0).round()), [6873.0, 6910.0]);
        let chances = |elapsed_s| {
            remaining_m(elapsed_s).map(|m| PromrpSettings::default().probabilities(m, 0.0, 0.0)[0])
        };
        assert!(chances(0.0)[0] < chances(0.0)[1] && chances(0.7)[0] > chances(0.7)[1]);
    }

    #[test]
    fn the_score_is_the_mean_of_the_three_probabilities() {
        let settings = PromrpSettings::default();
        let holder = holder(settings.forwarding());
        let scores = Probabilities::<false>::scores(&settings, &holder, &[candidate()]);
        // exp(−1.1815), exp(−0.32518) and 1 / (1 + exp(−2.6012)).
        assert!((scores[0] - (0.30682 + 0.72240 + 0.93094) / 3.0).abs() < 1e-5, "{scores:?}");
    }

    #[test]
    fn fitted_heights_and_offsets_take_effect() {
        let settings =
            PromrpSettings { density_peak: 0.5, bandwidth_beta0: 8.6707, ..Default::default() };
        assert_close(settings.probabilities(200.0, 175.0, 1.0), [1.0, 0.5, 0.5]);
    }

    #[test]
    fn the_bandwidth_curve_may_rise_but_not_fall() {
        let check = |bandwidth_beta1_per_mbps| {
            PromrpSettings { bandwidth_beta1_per_mbps, ..Default::default() }.check().is_ok()
        };
        assert_eq!([-8.6707, 8.6707].map(check), [true, false]);
    }
}
