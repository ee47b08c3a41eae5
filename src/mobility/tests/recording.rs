use super::replay;
use crate::base::{Time, Vec2};
use crate::input::tests::assert_refused;
use crate::mobility::recorder::Recorder;
use crate::mobility::{Roster, Snapshot};
use proptest::collection::{btree_map, vec};
use proptest::option;
use proptest::prelude::*;

/// Snapshots of a few vehicles with awkward names that come, go and jump at will.
fn traffic() -> impl Strategy<Value = Vec<Snapshot>> {
    let coordinate = || prop_oneof![-1e8..1e8, -1e-3..1e-3];
    let known = (option::of("[a-z<\"]{0,3}"), option::of(-5.0..90.0), option::of(any::<bool>()));
    let vehicles =
        btree_map("[a1 <&\"'\t\r\nö]|v[0-9]{1,2}", (coordinate(), coordinate(), known), 0..12);
    let gap_ns = prop_oneof![1..2_000_000_000i64, 1..1i64 << 55];
    vec((gap_ns, vehicles), 0..8).prop_map(|steps| {
        let (mut roster, mut time) = (Roster::default(), Time::from_secs(-2.0));
        let snapshots = steps.into_iter().map(|(gap_ns, vehicles)| {
            for (name, (x, y, (class, speed_mps, jumped))) in vehicles {
                roster.add_with_jump(&name, || class, Vec2::new(x, y), speed_mps, jumped);
            }
            time += Time::from_nanos(gap_ns);
            roster.snapshot(time).unwrap()
        });
        snapshots.collect()
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_replay_gives_exactly_what_was_recorded(snapshots in traffic()) {
        let mut recorder = Recorder::new(Vec::new()).unwrap();
        snapshots.iter().for_each(|snapshot| recorder.record(snapshot).unwrap());
        prop_assert_eq!(replay(recorder.finish().unwrap()).unwrap(), snapshots);
    }
}

#[test]
fn an_abandoned_recording_is_refused() {
    let mut bytes = Vec::new();
    Recorder::new(&mut bytes).unwrap().record(&Snapshot::default()).unwrap();
    assert_refused(replay(bytes), "cut off");
}
