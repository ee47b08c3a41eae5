use super::super::Model;
use super::*;

#[test]
fn the_default_model_follows_the_buildings_and_the_keys() {
    use Model::{City, Disk, Urban};
    let cases = [
        ("", Disk, City),
        ("power_dbm = 20", Urban, City),
        ("range = 300", Disk, Urban),
        ("path_loss_exponent = 3", Urban, Urban),
        ("path_loss = 'two-ray'", Urban, Urban),
        ("path_loss = 'winner-b1'", City, City),
        ("shadowing = false", City, City),
    ];
    for (table, in_the_open, among_buildings) in cases {
        let mut settings: RadioSettings = toml::from_str(table).unwrap();
        settings.resolve(true);
        assert_eq!(
            [resolved(table).model, settings.model],
            [in_the_open, among_buildings].map(Some),
            "{table}"
        );
    }
}

#[test]
fn a_resolved_table_repeats_the_radio_and_resolves_to_itself() {
    let tables = [
        "",
        "standard = '802.11b'\nbitrate_mbps = 5.5\nbasic_bitrate_mbps = 1",
        "model = 'urban'",
        "model = 'city'\nreach = 2000",
        "path_loss = '3gpp-urban'\nfading = 'none'\nreach = 5000",
        "preset = 'veins'\nfading = 'nakagami'",
        "preset = 'ns-3'\nrange = 300\ncarrier_sense_range = 500",
        "power_dbm = 20\npath_loss = 'two-ray'\nfading = 'log-normal'\ncutoff_db = inf",
    ];
    for table in tables {
        let settings = resolved(table);
        assert_eq!(resolved(&toml::to_string(&settings).unwrap()), settings);
        let unresolved = RadioSettings { model: settings.model, ..toml::from_str(table).unwrap() };
        assert_eq!(format!("{:?}", unresolved.profile()), format!("{:?}", settings.profile()));
    }
}

#[test]
fn power_and_range_follow_from_each_other() {
    // −85 dBm + 47.85 dB + 25·log10(250)
    assert_near(resolved("model = 'urban'").profile().power_dbm, 22.80, 0.005);
    assert_near(resolved("power_dbm = 22.8").range_m(), 250.0, 0.1);
    // 10^((13.01 − 47.85 + 98 − 6.11) / 20) and 10^((16.02 − 46.68 + 82) / 30)
    assert_near(resolved("preset = 'veins'").range_m(), 712.0, 1.0);
    assert_near(resolved("preset = 'ns-3'").range_m(), 51.4, 0.1);
}

#[test]
fn useless_and_contradictory_keys_are_refused_by_name() {
    let cases = [
        ("range = 0", "range"),
        ("range = nan", "range"),
        ("model = 'urban'\nrange = -1", "range"),
        ("noise_dbm = nan", "noise_dbm"),
        ("nakagami_shape = 0", "nakagami_shape"),
        ("bitrate_mbps = 11", "bitrate_mbps"),
        ("basic_bitrate_mbps = 12", "basic_bitrate_mbps"),
        ("carrier_sense_range = 100", "carrier_sense_range"),
        ("preset = 'veins'\ncarrier_sense_range = 1000", "carrier_sense_range"),
        ("model = 'disk'\nfading = 'none'", "fading"),
        ("model = 'urban'\nstandard = '802.11b'", "standard"),
        ("model = 'urban'\ninterference_range = 500", "interference_range"),
        ("range = 300\npower_dbm = 20", "power_dbm"),
        ("power_dbm = -50", "power_dbm"),
        ("carrier_sense_range = 500\ncarrier_sense_dbm = -90", "carrier_sense_dbm"),
        ("carrier_sense_dbm = -70", "carrier_sense_dbm"),
        ("model = 'city'\nrange = 300", "range"),
        ("model = 'city'\npreset = 'veins'", "preset"),
        ("model = 'city'\nreach = 500", "reach"),
        ("model = 'urban'\ncorners = false", "corners"),
        ("model = 'urban'\npath_loss = 'winner-b1'", "path_loss"),
        ("path_loss = 'winner-b1'\nreflections = false", "reflections"),
        ("far_exponent = 1.5", "far_exponent"),
        ("antenna_height = 2", "antenna_height"),
        ("fading_sigma_db = 8", "fading_sigma_db"),
        ("capture = false\ncapture_db = 10", "capture_db"),
    ];
    for (table, key) in cases {
        let mut settings: RadioSettings = toml::from_str(table).unwrap();
        settings.resolve(false);
        assert_eq!(settings.check().expect_err(table).key, key);
    }
}
