use super::*;
use statrs::distribution::{ContinuousCDF, Gamma};

/// The power at `d` metres is −85 + 20·log10(250 / d) dBm, over noise of −97 dBm.
const STEADY: &str = "path_loss = 'free-space'\nfading = 'none'\n";

fn steady(more: &str, places_m: &[f64]) -> Bench {
    Bench::in_line(&format!("{STEADY}{more}"), &[], places_m)
}

#[test]
fn frames_and_links_end_at_the_range_under_every_path_loss() {
    for path_loss in ["free-space", "log-distance", "two-ray"] {
        for tables in [true, false] {
            let table = format!(
                "path_loss = '{path_loss}'\nfading = 'none'\nrange = 340\nlookup_tables = {tables}"
            );
            let mut bench = Bench::in_line(&table, &[], &[0.0, 340.0, -340.1]);
            assert_eq!(bench.links(0, Time::ZERO), [1], "{table}");
            let fate = &bench.play(&[(0, 0)])[0];
            assert_eq!((&fate.busy, &fate.decoded), (&vec![0, 1], &vec![1]), "{table}");
        }
    }
}

#[test]
fn where_noise_limits_the_range_half_the_frames_arrive_at_it() {
    for more in ["bitrate_mbps = 27", "sensitivity_dbm = -100"] {
        assert_near(steady(more, &[0.0, 250.0]).success(&[(0, 0)], 1), 0.5, 0.02);
    }
}

#[test]
fn under_fading_frames_arrive_as_often_as_the_gamma_distribution_says() {
    for distance_m in [150.0, 250.0, 330.0] {
        let mut bench = Bench::in_line("model = 'urban'", &[], &[0.0, distance_m]);
        let expected = Gamma::new(3.0, 3.0).unwrap().sf((distance_m / 250.0f64).powf(2.5));
        assert_near(bench.success(&[(0, 0)], 1), expected, 0.02);
    }
}

#[test]
fn a_building_costs_9_db_a_wall_and_0_4_db_a_metre() {
    // 18 + 2 dB shorten the range in free space tenfold.
    let kiosk = [block(10.0, -5.0, 15.0, 5.0)];
    let mut bench = Bench::in_line(STEADY, &kiosk, &[0.0, 24.99, 25.01, -249.0]);
    assert_eq!(bench.links(0, Time::ZERO), [1, 3]);
    assert_eq!(bench.play(&[(0, 0)])[0].decoded, [1, 3]);
}

#[test]
fn two_weak_interferers_add_up() {
    // The frame is 20 dB above the noise and each interferer 12 dB: SINRs of 7.7 and 4.9 dB.
    let mut bench = steady("", &[0.0, 100.0, 250.0, -250.0]);
    assert!(bench.success(&[(1, 0), (2, 10)], 0) > 0.99);
    assert!(bench.success(&[(1, 0), (3, 10)], 0) > 0.99);
    assert!(bench.success(&[(1, 0), (2, 10), (3, 20)], 0) < 0.01);
}

#[test]
fn interference_harms_only_the_bits_that_it_overlaps() {
    // With little noise, this distance gives the 6.11 dB at which half of all such frames arrive.
    let interferer_m = 100.0 * 10f64.powf(6.11 / 20.0);
    let mut bench = steady("noise_dbm = -150", &[0.0, 100.0, -interferer_m]);
    assert_near(bench.success(&[(1, 0), (2, 40)], 0), 0.5, 0.02);
    assert_near(bench.success(&[(1, 0), (2, 40 + 672 / 2)], 0), 0.5f64.sqrt(), 0.02);
}

#[test]
fn a_much_stronger_frame_captures_the_receiver() {
    let (places_m, frames) = ([0.0, 200.0, -20.0], [(1, 0), (2, 100)]);
    let captured = steady("", &places_m).play(&frames);
    assert!(captured[0].decoded.is_empty() && captured[0].garbled.is_empty());
    assert_eq!(captured[1].decoded, [0]);
    for more in ["capture = false", "capture_db = 21"] {
        let held = steady(more, &places_m).play(&frames);
        assert_eq!((&held[0].garbled, &held[1].decoded), (&vec![0], &vec![]));
    }
}

#[test]
fn of_frames_that_start_together_only_a_clearly_stronger_one_is_detected() {
    for frames in [[(1, 0), (2, 0)], [(2, 0), (1, 0)]] {
        let fates = steady("capture = false", &[0.0, 200.0, -20.0]).play(&frames);
        for ((sender, _), fate) in frames.iter().zip(fates) {
            assert_eq!(fate.decoded.contains(&0), *sender == 2);
        }
        let fates = steady("", &[0.0, 110.0, -100.0]).play(&frames);
        assert!(fates.iter().all(|fate| fate.decoded.is_empty() && fate.garbled.is_empty()));
    }
}

#[test]
fn a_node_that_sends_receives_nothing() {
    let fates = steady("", &[0.0, 10.0]).play(&[(0, 0), (1, 100)]);
    assert!(fates.iter().all(|fate| fate.decoded.is_empty() && fate.garbled.is_empty()));
}

#[test]
fn signals_too_weak_to_sense_alone_make_the_medium_busy_together() {
    // Each arrives with −91 dBm.
    let mut bench = steady("energy_threshold_dbm = -89", &[0.0, 500.0, -500.0]);
    let fates = bench.play(&[(1, 0), (2, 100)]);
    assert_eq!((&fates[0].busy, &fates[1].busy), (&vec![1], &vec![0, 2]));
    assert_eq!(fates[0].idle, [0, 1]);
}

#[test]
fn the_carrier_sense_range_sets_the_threshold() {
    let mut bench = steady("carrier_sense_range = 3000", &[0.0, 3000.0, -3001.0]);
    let fate = &bench.play(&[(0, 0)])[0];
    assert_eq!((&fate.busy, &fate.decoded), (&vec![0, 1], &vec![]));
}

#[test]
fn the_cutoff_drops_only_signals_that_far_below_the_noise() {
    // The frame's SNR is 6.66 dB, good for 90%. An interferer 6.5 dB below the noise takes 0.9 dB.
    let places_m = [0.0, 250.0 * 10f64.powf(-0.55 / 20.0), -250.0 * 10f64.powf(12.61 / 20.0)];
    let success = |cutoff_db| {
        let more = format!("sensitivity_dbm = -92\ncutoff_db = {cutoff_db}");
        steady(&more, &places_m).success(&[(1, 0), (2, 10)], 0)
    };
    assert_near(success("6"), 0.9, 0.02);
    assert_near(success("7"), 0.11, 0.03);
    assert_near(success("inf"), 0.11, 0.03);
}

#[test]
fn buildings_are_measured_in_the_middle_of_each_interval() {
    // The line of sight opens after 0.4 s.
    let tracks =
        [0.0, 200.0].map(|x| Track { origin: Vec2::new(x, 0.0), velocity: Vec2::new(0.0, 10.0) });
    for (interval, opens_ms) in [(0.0, 400), (0.25, 500), (0.5, 500), (1.0, 0)] {
        let table = format!("shadowing_interval = {interval}");
        let mut bench = Bench::new(&table, &[block(50.0, -9.0, 90.0, 3.995)], &tracks);
        let first = (0..1000).find(|&ms| bench.links(0, Time::from_millis(ms)) == [1]);
        assert_eq!(first, Some(opens_ms), "{table}");
    }
}
