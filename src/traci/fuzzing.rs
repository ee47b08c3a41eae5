//! Hands any bytes to each decoder of a reply.

use super::census::PendingCensus;
use super::client::{read_setup, read_step};
use super::codec::Reply;
use crate::base::Time;
use bytes::Bytes;

pub(crate) fn decode(bytes: &[u8]) {
    let body = Bytes::copy_from_slice(bytes);
    let _ = Reply::new(&body).version();
    if let Ok((_, step_length, _)) = read_setup(&mut Reply::new(&body)) {
        assert!(Time::ZERO < step_length && step_length <= Time::NEVER);
    }
    if let Ok(progress) = read_step(&mut Reply::new(&body)) {
        assert!(4 * progress.vehicle_ids.len() <= bytes.len());
    }
    let pending =
        PendingCensus { asks_class: vec![true], person_ids: vec!["p".into()], then_step: false };
    if let Ok(census) = pending.read(&mut Reply::new(&body), Time::ZERO, &["a".into()]) {
        let mut all = census.vehicles.iter().chain(&census.pedestrians);
        assert!(all.all(|one| one.position.x.is_finite() && one.position.y.is_finite()));
    }
}
