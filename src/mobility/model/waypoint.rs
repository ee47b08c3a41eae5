//! Random waypoint, started in its steady state so that no warm-up is needed.

use super::{Fleet, Leg, Model, ModelOptions};
use crate::base::{SettingError, Vec2, random::Stream};
use crate::mobility::Mobility;
use rand::RngExt;

/// Vehicles drive straight to a random point at a random speed, wait `pause_s`, and repeat.
pub(crate) fn random_waypoint(
    options: &ModelOptions,
    pause_s: f64,
) -> Result<Box<dyn Mobility>, SettingError> {
    options.check()?;
    SettingError::check_range("pause", pause_s, 0.0..=1e6)?;
    Ok(Box::new(Fleet::new(RandomWaypoint { options: *options, pause_s }, options)))
}

struct RandomWaypoint {
    options: ModelOptions,
    pause_s: f64,
}

impl RandomWaypoint {
    fn random_point(&self, random: &mut Stream) -> Vec2 {
        let (x, y): (f64, f64) = (random.random(), random.random());
        Vec2::new(x * self.options.width_m, y * self.options.height_m)
    }

    fn pause_at(&self, place: Vec2) -> Leg {
        Leg { from: place, to: place, speed_mps: 0.0, duration_s: self.pause_s }
    }
}

impl Model for RandomWaypoint {
    type Memory = ();

    /// Draws a drive or a pause with a chance in proportion to its duration, by rejection.
    fn first_leg(&self, random: &mut Stream) -> (Leg, ()) {
        let ModelOptions { min_speed_mps: low, max_speed_mps: high, .. } = self.options;
        let log_ratio = libm::log(high / low);
        let mean_s_per_m = if log_ratio > 1e-9 { log_ratio / (high - low) } else { 1.0 / low };
        let diagonal_m = Vec2::new(self.options.width_m, self.options.height_m).length();
        loop {
            let (from, to) = (self.random_point(random), self.random_point(random));
            let moment_s = random.random::<f64>() * (self.pause_s + diagonal_m * mean_s_per_m);
            if moment_s < self.pause_s {
                return (self.pause_at(to), ());
            }
            if moment_s < self.pause_s + from.distance(to) * mean_s_per_m {
                // Slow drives last longer, so speeds are met with a density of 1 / v.
                let speed_mps = low * libm::exp(log_ratio * random.random::<f64>());
                return (Leg::drive(from, to, speed_mps), ());
            }
        }
    }

    fn next_leg(&self, last: Leg, (): &mut (), random: &mut Stream) -> Leg {
        if last.speed_mps > 0.0 {
            return self.pause_at(last.to);
        }
        Leg::drive(last.to, self.random_point(random), self.options.random_speed_mps(random))
    }
}
