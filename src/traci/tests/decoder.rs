//! Replies written out byte by byte, and what the decoder makes of damaged ones.

use crate::base::Time;
use crate::traci::census::PendingCensus;
use crate::traci::client::{read_setup, read_step};
use crate::traci::codec::{Decoded, NO_VALUE, Reply, body_length};
use bytes::Bytes;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub(super) fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_be_bytes(), text.as_bytes()].concat()
}

pub(super) fn command(id: u8, payload: &[&[u8]]) -> Vec<u8> {
    let payload = payload.concat();
    [&[0][..], &(payload.len() as u32 + 6).to_be_bytes(), &[id], &payload].concat()
}

pub(super) fn ok(id: u8) -> Vec<u8> {
    vec![7, id, 0, 0, 0, 0, 0]
}

fn double(number: f64) -> Vec<u8> {
    [&[0x0b][..], &number.to_be_bytes()].concat()
}

fn answer(get: u8, variable: u8, id: &str, value: &[u8]) -> Vec<u8> {
    [ok(get), command(get + 0x10, &[&[variable], &text(id), value])].concat()
}

fn subscriptions(time_s: f64, ids: &[String]) -> [Vec<u8>; 2] {
    let list: Vec<_> = ids.iter().flat_map(|id| text(id)).collect();
    let count = (ids.len() as u32).to_be_bytes();
    [
        command(0xeb, &[&text(""), &[2, 0x66, 0], &double(time_s), &[0x7d, 0, 0x09], &count]),
        command(0xe4, &[&text(""), &[1, 0x00, 0, 0x0e], &count, &list]),
    ]
}

/// From a SUMO that does not know the variable for `end`.
pub(super) fn setup_reply() -> Vec<u8> {
    let [simulation, vehicles] = subscriptions(0.0, &[]);
    let (step, end) =
        (answer(0xab, 0x7b, "", &double(0.1)), command(0xab, &[&[0xff], &text("no")]));
    [ok(0xdb), simulation, ok(0xd4), vehicles, step, end].concat()
}

pub(super) fn step_reply(time_s: f64, ids: &[String]) -> Vec<u8> {
    [ok(0x02), vec![0, 0, 0, 2], subscriptions(time_s, ids).concat()].concat()
}

/// Every vehicle is a bus at (x, 2) with speed 3, and a step follows.
fn census_reply(ids: &[String], x: f64) -> Vec<u8> {
    let position = [&[0x01][..], &x.to_be_bytes(), &2f64.to_be_bytes()].concat();
    let values = [
        (0x42, position),
        (0x40, double(3.0)),
        (0x49, [vec![0x0c], text("bus")].concat()),
        (0x44, double(12.0)),
        (0x4d, double(2.5)),
        (0xbc, double(3.4)),
        (0x43, double(90.0)),
    ];
    let about =
        |id| values.iter().flat_map(move |(variable, value)| answer(0xa4, *variable, id, value));
    ids.iter().flat_map(|id| about(id)).chain(step_reply(1.0, ids)).collect()
}

/// The vehicles' x, and the ids after the step.
fn decode(body: Vec<u8>, ids: &[String]) -> Decoded<(Vec<f64>, Vec<String>)> {
    let body = Bytes::from(body);
    let mut reply = Reply::new(&body);
    let asks_class = vec![true; ids.len()];
    let pending = PendingCensus { asks_class, person_ids: Vec::new(), then_step: true };
    let vehicles = pending.read(&mut reply, Time::ZERO, ids)?.vehicles;
    Ok((vehicles.iter().map(|v| v.position.x).collect(), read_step(&mut reply)?.vehicle_ids))
}

fn ids() -> impl Strategy<Value = Vec<String>> {
    prop::collection::vec("\\PC{0,12}", 0..6)
}

/// Values that make lengths and counts absurd, mixed with any others.
fn damage() -> impl Strategy<Value = Vec<(prop::sample::Index, u8)>> {
    let byte = prop_oneof![Just(0), Just(0x7f), Just(0xff), any::<u8>()];
    prop::collection::vec((any::<prop::sample::Index>(), byte), 1..5)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_reply_decodes_whole_and_no_part_of_it_does(
        ids in ids(), x in -1e7..1e7, cut: prop::sample::Index,
    ) {
        let body = census_reply(&ids, x);
        prop_assert!(decode(body[..cut.index(body.len())].to_vec(), &ids).is_err());
        prop_assert_eq!(decode(body, &ids).unwrap(), (vec![x; ids.len()], ids));
    }

    #[test]
    fn a_damaged_reply_never_yields_more_than_it_holds(ids in ids(), damage in damage()) {
        let (mut census, mut setup) = (census_reply(&ids, 1.0), setup_reply());
        for (at, byte) in damage {
            *at.get_mut(&mut census) = byte;
            *at.get_mut(&mut setup) = byte;
        }
        let size = census.len();
        if let Ok((xs, ids)) = decode(census, &ids) {
            prop_assert!(xs.iter().all(|x| x.is_finite()));
            prop_assert!(4 * ids.len() + ids.concat().len() <= size);
        }
        if let Ok((_, step_length, _)) = read_setup(&mut Reply::new(&setup.into())) {
            prop_assert!(Time::ZERO < step_length && step_length <= Time::NEVER);
        }
    }

    #[test]
    fn noise_is_refused(noise in prop::collection::vec(any::<u8>(), 0..200)) {
        let body = Bytes::from(noise);
        prop_assert!(Reply::new(&body).version().is_err());
        prop_assert!(read_step(&mut Reply::new(&body)).is_err());
    }
}

#[test]
fn the_marker_for_no_value_and_nan_never_become_positions() {
    let ids = ["a".to_owned()];
    assert!(decode(census_reply(&ids, NO_VALUE), &ids).unwrap().0.is_empty());
    assert!(decode(census_reply(&ids, f64::NAN), &ids).is_err());
}

#[test]
fn absurd_lengths_are_refused_before_anything_is_allocated() {
    for length in [0, 3, i32::MAX, -1] {
        assert!(body_length(length.to_be_bytes()).is_err());
    }
    assert!(Reply::new(&Bytes::from_static(&[0x0e, 0x7f, 0xff, 0xff, 0xff, 0])).texts().is_err());
}
