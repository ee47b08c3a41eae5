//! When a cooperative awareness message is due (ETSI EN 302 637-2, 6.1.3).

use crate::base::{Time, Vec2};

const LONGEST_GAP: Time = Time::from_millis(1000);
const HEADING_CHANGE_DEGREES: f64 = 4.0;
const POSITION_CHANGE_M: f64 = 4.0;
const SPEED_CHANGE_MPS: f64 = 0.5;
/// N_GenCam: this many messages keep a shortened gap after the movement that caused it.
const REPEATS: u8 = 3;

#[derive(Clone, Copy)]
pub(super) struct CamRules {
    /// Time, position and velocity of the last message.
    last: Option<(Time, Vec2, Vec2)>,
    /// T_GenCam.
    gap: Time,
    repeats: u8,
}

impl Default for CamRules {
    fn default() -> Self {
        Self { last: None, gap: LONGEST_GAP, repeats: 0 }
    }
}

impl CamRules {
    /// Checks the conditions, and notes the message if one is due.
    /// `shortest_gap` is T_GenCam_Dcc, what congestion control allows.
    pub fn is_due(
        &mut self,
        now: Time,
        position: Vec2,
        velocity: Vec2,
        shortest_gap: Time,
    ) -> bool {
        if let Some((sent, sent_position, sent_velocity)) = self.last {
            if now - sent < shortest_gap {
                return false;
            }
            let speeds = (velocity.length(), sent_velocity.length());
            let turned = velocity.dot(sent_velocity)
                < speeds.0 * speeds.1 * libm::cos(HEADING_CHANGE_DEGREES.to_radians());
            let moved = position.distance(sent_position) > POSITION_CHANGE_M;
            if turned || moved || (speeds.0 - speeds.1).abs() > SPEED_CHANGE_MPS {
                (self.gap, self.repeats) = (now - sent, 0);
            } else if now - sent >= self.gap {
                self.repeats = (self.repeats + 1) % REPEATS;
                if self.repeats == 0 {
                    self.gap = LONGEST_GAP;
                }
            } else {
                return false;
            }
        }
        self.last = Some((now, position, velocity));
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tenths of a second, of the first 30, at which a message goes out.
    fn messages(state: impl Fn(f64) -> (Vec2, Vec2)) -> Vec<i64> {
        let mut rules = CamRules::default();
        let is_due = |&tenth: &i64| {
            let (position, velocity) = state(tenth as f64 / 10.0);
            rules.is_due(Time::from_millis(100 * tenth), position, velocity, Time::ZERO)
        };
        (0..30).filter(is_due).collect()
    }

    #[test]
    fn a_standing_vehicle_sends_once_a_second() {
        assert_eq!(messages(|_| (Vec2::ZERO, Vec2::ZERO)), [0, 10, 20]);
    }

    #[test]
    fn a_moving_vehicle_sends_after_every_four_metres() {
        let velocity = Vec2::new(7.0, 0.0);
        assert_eq!(messages(|t| (velocity * t, velocity)), [0, 6, 12, 18, 24]);
    }

    #[test]
    fn a_turn_or_a_change_of_speed_shortens_the_gap_for_three_more_messages() {
        for after in [Vec2::new(1.0, 0.08), Vec2::new(1.6, 0.0)] {
            let state = |t| (Vec2::ZERO, if t < 0.15 { Vec2::new(1.0, 0.0) } else { after });
            assert_eq!(messages(state), [0, 2, 4, 6, 8, 18, 28]);
        }
    }
}
