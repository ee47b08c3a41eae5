//! How long two nodes stay in range if both keep their velocity.

use crate::base::Vec2;

/// The later root of |offset + relative_velocity · t| = range: infinite for nodes that keep their
/// distance, and zero for nodes already out of range.
pub(crate) fn link_lifetime_s(offset: Vec2, relative_velocity: Vec2, range_m: f64) -> f64 {
    let margin = range_m * range_m - offset.dot(offset);
    let speed_squared = relative_velocity.dot(relative_velocity);
    if margin < 0.0 {
        return 0.0;
    }
    if speed_squared == 0.0 {
        return f64::INFINITY;
    }
    let parting = offset.dot(relative_velocity);
    ((parting * parting + speed_squared * margin).sqrt() - parting) / speed_squared
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lifetime_is_the_time_until_the_distance_equals_the_range() {
        let lifetime = |x, y, vx| link_lifetime_s(Vec2::new(x, y), Vec2::new(vx, 0.0), 250.0);
        assert_eq!(lifetime(100.0, 0.0, 10.0), 15.0);
        assert_eq!(lifetime(100.0, 0.0, -10.0), 35.0);
        assert_eq!(lifetime(0.0, 150.0, 20.0), 10.0);
        assert_eq!(lifetime(100.0, 0.0, 0.0), f64::INFINITY);
        assert_eq!(lifetime(250.0, 0.0, -10.0), 50.0);
        assert_eq!(lifetime(300.0, 0.0, -10.0), 0.0);
    }
}
