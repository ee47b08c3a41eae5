//! Finds a central place in traffic that comes without a map.

use super::Mobility;
use crate::base::{Time, Vec2};

const MOST_SAMPLES: usize = 1 << 16;

/// A place that a vehicle passed during the run, near the mean of all such places.
pub(crate) fn central_position(
    mut traffic: Box<dyn Mobility>,
    warmup: Time,
    duration: Time,
) -> anyhow::Result<Option<Vec2>> {
    let (mut samples, mut stride, mut seen, mut begin) = (Vec::new(), 1, 0_usize, None);
    while let Some(snapshot) = traffic.next_snapshot()? {
        crate::base::interrupt::check()?;
        let elapsed = snapshot.time - *begin.get_or_insert(snapshot.time) - warmup;
        if elapsed < Time::ZERO {
            continue;
        }
        if elapsed >= duration && !samples.is_empty() {
            break;
        }
        for vehicle in &snapshot.vehicles {
            samples.extend(seen.is_multiple_of(stride).then_some(vehicle.position));
            seen += 1;
            if samples.len() == MOST_SAMPLES {
                samples = samples.into_iter().step_by(2).collect();
                stride *= 2;
            }
        }
    }
    let mean =
        samples.iter().fold(Vec2::ZERO, |sum, &sample| sum + sample * (1.0 / samples.len() as f64));
    Ok(mean.nearest(samples))
}
