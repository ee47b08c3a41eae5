//! Semi-persistent scheduling: how long a node keeps its resources (TS 36.321 5.14.1.1, and
//! TS 38.321 5.22.1).

use super::grid::{Resource, Slot};
use super::pool::Pool;
use crate::base::random::Stream;
use rand::RngExt;
use std::ops::RangeInclusive;

pub(super) struct Reservation {
    /// The copies of the next occasion, in order of time.
    pub copies: Vec<Resource>,
    /// Packets that are still to go before the node decides whether to keep it.
    counter: u32,
    /// The occasions since it was last used.
    unused: Slot,
}

pub(super) fn draw_counter(pool: &Pool, random: &mut Stream) -> u32 {
    let interval_ms = (pool.interval / pool.slots_per_ms) as u32;
    let factor = 100u32.div_ceil(interval_ms.max(20));
    random.random_range(5 * factor..=15 * factor)
}

impl Reservation {
    pub fn new(copies: Vec<Resource>, counter: u32) -> Self {
        Self { copies, counter, unused: 0 }
    }

    /// Its next occasion becomes the one after `copies`.
    pub fn follow(&mut self, pool: &Pool, copies: &[Resource]) {
        self.copies = copies.to_vec();
        self.advance(pool, 1);
    }

    fn advance(&mut self, pool: &Pool, occasions: Slot) {
        self.copies.iter_mut().for_each(|copy| copy.slot += occasions * pool.interval);
    }

    /// Moves on to the first occasion that `window` has not passed, and says whether a packet of
    /// `width` subchannels may go in it.
    pub fn serves(&mut self, pool: &Pool, window: &RangeInclusive<Slot>, width: u8) -> bool {
        let late = (window.start() - self.copies[0].slot).max(0);
        let missed = (late + pool.interval - 1) / pool.interval;
        self.advance(pool, missed);
        self.unused += missed;
        !self.has_lapsed(pool, 0)
            && width == self.copies[0].span.width
            && self.copies.iter().all(|copy| window.contains(&copy.slot))
    }

    /// Whether it is given up for want of use, were `more` occasions to pass.
    fn has_lapsed(&self, pool: &Pool, more: Slot) -> bool {
        let unused = self.unused + more;
        unused * pool.interval >= 1000 * pool.slots_per_ms
            || pool.reselect_after.is_some_and(|most| unused >= most)
    }

    /// Gives the coming occasion to a packet. The reservation comes back unless it ends there.
    pub fn take(mut self, pool: &Pool, random: &mut Stream) -> (Vec<Resource>, Option<Self>) {
        self.counter -= 1;
        if self.counter == 0 {
            if !random.random_bool(pool.keep_probability) {
                return (self.copies, None);
            }
            self.counter = draw_counter(pool, random);
        }
        let copies = self.copies.clone();
        self.advance(pool, 1);
        (copies, Some(Self { unused: 0, ..self }))
    }

    /// Appends the slots up to `last` that it holds.
    pub fn slots_until(&self, pool: &Pool, last: Slot, slots: &mut Vec<Slot>) {
        for occasion in (0..).take_while(|&occasion| !self.has_lapsed(pool, occasion)) {
            if self.copies[0].slot + occasion * pool.interval > last {
                break;
            }
            slots.extend(self.copies.iter().map(|copy| copy.slot + occasion * pool.interval));
        }
    }
}
