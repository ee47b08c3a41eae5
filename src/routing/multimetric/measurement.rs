//! What a node measures about itself, and what it keeps from each neighbour's beacons.

use crate::base::{Time, Vec2};
use std::collections::VecDeque;

/// A node's description of itself. A field that its protocol's beacons lack is zero.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::routing) struct Report {
    pub position: Vec2,
    pub velocity: Vec2,
    pub idle_share: f64,
    pub density_per_km2: f64,
    pub mac_loss: f64,
}

impl Report {
    /// Eqs. 6 and 7.
    pub fn position_after(&self, elapsed_s: f64) -> Vec2 {
        self.position + self.velocity * elapsed_s
    }
}

/// One neighbour's beacons.
#[derive(Default)]
pub(super) struct Link {
    pub report: Report,
    pub earlier: Report,
    /// A frame to it has failed since its last beacon.
    pub is_broken: bool,
    last_sequence: u16,
    /// Bit k is set if the beacon k before the last one was heard.
    heard: u64,
    /// Its beacons that this node could have heard.
    expected: u32,
}

impl Link {
    /// The bits in `heard`.
    pub const LONGEST_HISTORY: u32 = u64::BITS;

    /// If this is the first beacon heard, `missed_before` others count as missed.
    pub fn on_beacon(&mut self, sequence: u16, report: Report, missed_before: u16) {
        let is_first = self.expected == 0;
        let step = if is_first {
            1 + u32::from(missed_before)
        } else {
            sequence.wrapping_sub(self.last_sequence).into()
        };
        *self = Self {
            report,
            earlier: if is_first { report } else { self.report },
            is_broken: false,
            last_sequence: sequence,
            heard: self.heard.unbounded_shl(step) | 1,
            expected: self.expected.saturating_add(step),
        };
    }

    /// The share of its last `history` beacons that did not arrive, overdue ones included.
    pub fn missed_share(&self, overdue: u32, history: u32) -> f64 {
        let expected = self.expected.saturating_add(overdue).clamp(1, history);
        let heard = (self.heard.unbounded_shl(overdue) << (u64::BITS - expected)).count_ones();
        1.0 - f64::from(heard) / f64::from(expected)
    }
}

/// A node's own idle time and MAC losses, by the gaps between its beacons.
pub(super) struct Meter {
    gap_began: Time,
    busy_before_gap: Time,
    idle_share: f64,
    open_gap: Unicasts,
    closed_gaps: VecDeque<Unicasts>,
}

#[derive(Default)]
struct Unicasts {
    finished: u64,
    failed: u64,
}

impl Meter {
    pub fn new(now: Time, busy: Time) -> Self {
        Self {
            gap_began: now,
            busy_before_gap: busy,
            idle_share: 1.0,
            open_gap: Unicasts::default(),
            closed_gaps: VecDeque::new(),
        }
    }

    pub fn on_unicast(&mut self, failed: bool) {
        self.open_gap.finished += 1;
        self.open_gap.failed += u64::from(failed);
    }

    pub fn close_gap(&mut self, now: Time, busy: Time, history: u32) {
        if now > self.gap_began {
            self.idle_share =
                1.0 - (busy - self.busy_before_gap).secs() / (now - self.gap_began).secs();
        }
        (self.gap_began, self.busy_before_gap) = (now, busy);
        self.closed_gaps.truncate(history as usize - 1);
        self.closed_gaps.push_front(std::mem::take(&mut self.open_gap));
    }

    /// In the last closed gap.
    pub fn idle_share(&self) -> f64 {
        self.idle_share
    }

    /// The share of unicast frames that the MAC gave up in the remembered gaps.
    pub fn mac_loss(&self) -> f64 {
        let finished: u64 = self.closed_gaps.iter().map(|gap| gap.finished).sum();
        let failed: u64 = self.closed_gaps.iter().map(|gap| gap.failed).sum();
        failed as f64 / finished.max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipped_sequence_numbers_and_long_silence_count_as_missed_beacons() {
        let mut link = Link::default();
        for sequence in [65_533, 65_534, 1, 2, 3, 4] {
            link.on_beacon(sequence, Report::default(), 0);
        }
        assert_eq!(link.missed_share(0, 64), 2.0 / 8.0);
        assert_eq!(link.missed_share(0, 4), 0.0);
        assert_eq!(link.missed_share(2, 4), 2.0 / 4.0);
        assert_eq!(link.missed_share(2, 64), 4.0 / 10.0);
        assert_eq!(link.missed_share(333, 64), 1.0);

        let mut newcomer = Link::default();
        newcomer.on_beacon(40, Report::default(), 3);
        assert_eq!(newcomer.missed_share(0, 10), 3.0 / 4.0);
    }

    #[test]
    fn idle_time_covers_the_last_gap_and_mac_losses_are_forgotten_in_time() {
        let millis = Time::from_millis;
        let mut meter = Meter::new(millis(1000), millis(900));
        for failed in [true, false, false, false] {
            meter.on_unicast(failed);
        }
        let readings = [(2000, 1150), (2500, 1400), (3500, 1400)].map(|(now, busy)| {
            meter.close_gap(millis(now), millis(busy), 2);
            (meter.idle_share(), meter.mac_loss())
        });
        assert_eq!(readings, [(0.75, 0.25), (0.5, 0.25), (1.0, 0.0)]);
    }
}
