//! Our guard against routing loops, of which the paper has none.
//!
//! Neighbours go on repeating a path that this node has advertised, even after it has broken. So
//! the node keeps the best such path in mind for a while, and does not take it back from them.

use super::table::Path;
use crate::base::Time;

/// How much later a path seems to end when it comes back, for the time that RIAs spent in queues.
const ECHO_SLACK: Time = Time::from_millis(250);

/// For one vertex.
#[derive(Clone, Copy, Default)]
pub(super) struct HoldDown {
    advertised: Path,
    ends: Time,
}

impl HoldDown {
    /// Whether neighbours may still be repeating the advertised path.
    pub fn is_on(&self, now: Time) -> bool {
        now < self.ends.min(self.advertised.until)
    }

    /// This node has advertised `path`. A better one stays in mind until its hold-down is over.
    pub fn note(&mut self, path: Path, duration: Time, now: Time) {
        if path.until > now && !(self.is_on(now) && self.advertised.beats(path, now)) {
            *self = Self { advertised: path, ends: now + duration };
        }
    }

    /// Whether `offered` may lead through this node: it has more hops, and ends no later.
    pub fn is_echo(&self, offered: Path, now: Time) -> bool {
        self.is_on(now)
            && offered.hops > self.advertised.hops
            && offered.until <= self.advertised.until + ECHO_SLACK
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: i64) -> Time {
        Time::from_millis(millis)
    }

    fn path(until_ms: i64, hops: u8) -> Path {
        Path { until: at(until_ms), hops }
    }

    #[test]
    fn an_echo_has_more_hops_ends_no_later_and_comes_within_the_hold_down() {
        let mut held = HoldDown::default();
        held.note(path(9000, 2), at(3000), at(1000));
        let offers = [(9250, 3, 3999), (9251, 3, 3999), (9000, 2, 3999), (9000, 3, 4000)];
        let echoes = offers.map(|(until, hops, now)| held.is_echo(path(until, hops), at(now)));
        assert_eq!(echoes, [true, false, false, false]);
    }

    #[test]
    fn a_worse_or_withdrawn_path_does_not_replace_one_that_is_held() {
        let mut held = HoldDown::default();
        held.note(path(9000, 1), at(3000), at(0));
        held.note(path(9000, 4), at(3000), at(1000));
        held.note(path(2000, 0), at(3000), at(2000));
        assert!(held.is_echo(path(9000, 2), at(2999)) && !held.is_on(at(3000)));
        held.note(path(9000, 4), at(3000), at(3000));
        assert!(held.is_echo(path(9000, 5), at(5999)));
    }
}
