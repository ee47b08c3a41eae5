//! RREQ_RATELIMIT and RERR_RATELIMIT.

use crate::base::Time;
use std::collections::VecDeque;

const WINDOW: Time = Time::from_millis(1000);

/// When the messages of the last second were sent.
#[derive(Default)]
pub(super) struct RateLimit(VecDeque<Time>);

impl RateLimit {
    /// Counts a message, or says how long it must wait.
    pub fn admit(&mut self, per_second: usize, now: Time) -> Result<(), Time> {
        while self.0.pop_front_if(|sent| *sent + WINDOW <= now).is_some() {}
        if self.0.len() >= per_second {
            return Err(self.0[0] + WINDOW - now);
        }
        self.0.push_back(now);
        Ok(())
    }
}
