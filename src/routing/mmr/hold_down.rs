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
