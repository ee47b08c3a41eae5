use super::super::decoder::Decoder;
use super::super::fading::{Fading, rare_gain_db};
use super::super::nist::{Mode, OFDM_RATES_KBPS};
use super::super::path_loss::{from_db, to_db};
use super::*;
use crate::base::random;
use statrs::distribution::{ContinuousCDF, Gamma, Normal};

fn loss_db(table: &str, distance_m: f64) -> f64 {
    -to_db(resolved(table).profile().line_of_sight().gain(distance_m))
}

fn fading_draws(table: &str, distance_m: f64) -> Vec<f64> {
    let (fading, mut rng) = (Fading::new(&resolved(table).profile()), random::stream(1, "test"));
    (0..200_000).map(|_| fading.draw(distance_m * distance_m, &mut rng)).collect()
}

fn share_below(draws: &[f64], level: f64) -> f64 {
    draws.iter().filter(|&&draw| draw < level).count() as f64 / draws.len() as f64
}

#[test]
fn free_space_loses_47_85_db_at_a_metre_and_20_db_a_decade() {
    for (distance_m, expected_db) in [(0.0, 47.85), (1.0, 47.85), (1000.0, 107.85)] {
        assert_near(loss_db("path_loss = 'free-space'", distance_m), expected_db, 0.005);
    }
}

#[test]
fn log_distance_follows_its_exponent() {
    assert_near(loss_db("path_loss_exponent = 3.2", 100.0), 47.85 + 64.0, 0.005);
    assert_near(loss_db("preset = 'ns-3'", 10.0), 46.6777 + 30.0, 0.01);
}

#[test]
fn two_rays_interfere_nearby_and_follow_the_fourth_power_far_away() {
    let table = "path_loss = 'two-ray'\nantenna_height = 1.895";
    // From the complex form of the model, evaluated with Python's cmath.
    for (distance_m, expected_db) in
        [(10.0, 67.641), (70.0, 90.269), (140.0, 100.698), (282.0, 91.620), (800.0, 105.742)]
    {
        assert_near(loss_db(table, distance_m), expected_db, 0.001);
    }
    assert_near(loss_db(table, 20_000.0), 40.0 * (20_000.0f64 / 1.895).log10(), 0.02);
}

#[test]
fn the_two_ray_ceiling_is_above_every_farther_gain() {
    for permittivity in [1.0, 1.02, 15.0] {
        let table = format!("path_loss = 'two-ray'\nground_permittivity = {permittivity}");
        let path_loss = resolved(&table).profile().line_of_sight();
        let mut highest: f64 = 0.0;
        for distance_m in (0..8000).rev().map(|step| f64::from(step) * 0.5) {
            highest = highest.max(path_loss.gain(distance_m));
            assert!(path_loss.ceiling(distance_m) >= highest, "at {distance_m} m");
        }
    }
}

#[test]
fn nakagami_power_is_gamma_distributed_with_mean_one() {
    let table = "nakagami_shape = 1.5\nnakagami_far_shape = 0.75";
    for (distance_m, shape) in [(79.0, 1.5), (81.0, 0.75)] {
        let draws = fading_draws(table, distance_m);
        assert_near(draws.iter().sum::<f64>() / draws.len() as f64, 1.0, 0.01);
        for level in [0.01, 0.1, 1.0, 3.0] {
            let outage = Gamma::new(shape, shape).unwrap().cdf(level);
            assert_near(share_below(&draws, level), outage, 0.004);
        }
    }
    let rare = from_db(rare_gain_db(&resolved(table).profile()));
    assert_near(Gamma::new(0.75, 0.75).unwrap().sf(rare), 0.001, 0.0002);
}

#[test]
fn log_normal_fading_is_normal_in_decibels() {
    let draws = fading_draws("fading = 'log-normal'\nfading_sigma_db = 6", 100.0);
    for level_db in [-12.0, 0.0, 6.0] {
        let outage = Normal::new(0.0, 6.0).unwrap().cdf(level_db);
        assert_near(share_below(&draws, from_db(level_db)), outage, 0.004);
    }
}

#[test]
fn every_rate_needs_the_sinr_of_the_nist_model() {
    // For 10, 50 and 90% of 4000-bit frames, worked out apart from this code.
    let needed_db = [
        [2.75, 3.10, 3.65],
        [5.59, 5.95, 6.52],
        [5.76, 6.11, 6.66],
        [8.60, 8.96, 9.53],
        [12.16, 12.55, 13.16],
        [15.27, 15.65, 16.26],
        [19.99, 20.39, 21.01],
        [21.20, 21.61, 22.26],
    ];
    for (rate_kbps, row) in OFDM_RATES_KBPS.into_iter().zip(needed_db) {
        for (chance, expected_db) in [0.1, 0.5, 0.9].into_iter().zip(row) {
            assert_near(to_db(Mode::of(rate_kbps).sinr_for(4000.0, chance)), expected_db, 0.006);
        }
    }
}

#[test]
fn error_tables_stay_within_0_0002_of_the_formulas() {
    let decoders =
        [true, false].map(|tables| Decoder::new(crate::radio::profile::ErrorModel::Nist, tables));
    for bitrate_kbps in OFDM_RATES_KBPS {
        for bytes in [14, 2300] {
            let (start, end) = (Time::ZERO, Time::from_micros(FRAME_US));
            let signal =
                Signal { slot: 0, sender: NodeId(0), start, end, bytes, bitrate_kbps, gain: 1.0 };
            for sinr in (-500..3500).map(|step| from_db(f64::from(step) * 0.01)) {
                let [tabulated, exact] = (decoders.each_ref())
                    .map(|decoder| (-decoder.hazard(&signal, start..end, sinr)).exp());
                assert_near(tabulated, exact, 0.0002);
            }
        }
    }
}

/// The laws of Gonzalez-Martín et al. (2019) and of Sepulcre et al. (2021), as their models print them.
#[test]
fn winner_in_sight_has_two_slopes_and_never_beats_free_space() {
    for (keys, free_db, near_db, far_db, breakpoint_m) in [
        ("antenna_height = 2.5\nfrequency_mhz = 5910", 47.88, 42.43, 3.55, 177.3),
        ("antenna_height = 2\nfrequency_mhz = 5890", 47.85, 42.40, 9.64, 78.5),
    ] {
        let settings = super::resolved(&format!("path_loss = 'winner-los'\n{keys}"));
        for distance_m in [10.0, 70.0, 150.0, 200.0, 500.0] {
            let lg = f64::log10(distance_m);
            let law_db =
                if distance_m < breakpoint_m { 22.7 * lg + near_db } else { 40.0 * lg + far_db };
            let gain = settings.profile().line_of_sight().gain(distance_m);
            assert_near(-10.0 * gain.log10(), law_db.max(20.0 * lg + free_db), 0.02);
        }
    }
}
