//! Timing of periodic beacons.

use crate::base::Time;
use crate::routing::{Context, Protocol};

/// Spaces a node's beacons by half to one and a half of an interval, at random, so that
/// neighbours never fall into step.
#[derive(Clone, Copy, Debug)]
pub struct BeaconClock {
    interval: Time,
    /// The longest gap less the shortest.
    spread: Time,
    due: Time,
}

impl BeaconClock {
    /// Sets `timer` for the first beacon, at a random moment within one interval.
    pub fn start<P: Protocol>(
        context: &mut Context<'_, P>,
        interval: Time,
        timer: P::Timer,
    ) -> Self {
        let delay = context.jitter(interval);
        context.set_timer(delay, timer);
        Self { interval, spread: interval, due: context.now() + delay }
    }

    /// Lets each gap differ from the interval by up to this share of it, in place of a half. With
    /// 0 the beacons are strictly periodic.
    #[must_use]
    pub fn with_jitter(self, share: f64) -> Self {
        Self { spread: self.interval.scaled(2.0 * share.clamp(0.0, 0.5)), ..self }
    }

    /// Call when the timer has run out. Sets it again, and says whether to send a beacon now.
    pub fn on_timer<P: Protocol>(&mut self, context: &mut Context<'_, P>, timer: P::Timer) -> bool {
        let is_due = context.now() >= self.due;
        if is_due {
            self.postpone(context);
        }
        context.set_timer(self.due - context.now(), timer);
        is_due
    }

    /// Starts a new gap, because another frame has just told the neighbours what a beacon would.
    pub fn postpone<P: Protocol>(&mut self, context: &mut Context<'_, P>) {
        self.due =
            context.now() + (self.interval * 2 - self.spread) / 2 + context.jitter(self.spread);
    }
}
