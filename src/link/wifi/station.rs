//! One node's queues and backoff counters (IEEE 802.11-2020, 10.3.4 and 10.23.2).
//!
//! No event marks a backoff slot. A counter holds its value as of the moment the medium last
//! turned idle, and the slots that have passed are taken off when it turns busy again.

use super::timing::Contention;
use crate::base::{Time, random::Stream};
use crate::link::{Access, Frame};
use rand::RngExt;
use std::collections::VecDeque;

/// The room that an empty queue keeps.
const SPARE_FRAMES: usize = 4;

pub(super) struct Station<T> {
    /// From the most urgent access category down.
    pub queues: Vec<Queue<T>>,
    /// When its access event is due; events for any other time are stale.
    pub access_at: Time,
    /// The frame that has left its queue and whose fate is still open.
    pub exchange: Option<Exchange<T>>,
    /// Frames with [`Access::After`], and when each is due.
    pub timed: Vec<(Time, Frame<T>)>,
}

pub(super) struct Exchange<T> {
    pub queue: usize,
    /// Kept for a retry, so `None` for a broadcast.
    pub unicast: Option<Frame<T>>,
    /// Whether the addressee decoded the latest transmission.
    pub decoded: bool,
}

pub(super) struct Queue<T> {
    pub frames: VecDeque<Frame<T>>,
    rules: Contention,
    cw: u32,
    /// Slots still to wait; `None` once a backoff has run out with nothing to send.
    backoff: Option<u32>,
    /// No slot before this counts: the counter did not exist yet.
    drawn_at: Time,
}

impl<T> Station<T> {
    pub fn new(rules: &[Contention]) -> Self {
        let queue = |&rules: &Contention| Queue {
            frames: VecDeque::new(),
            rules,
            cw: rules.cw_min,
            backoff: None,
            drawn_at: Time::ZERO,
        };
        Self {
            queues: rules.iter().map(queue).collect(),
            access_at: Time::NEVER,
            exchange: None,
            timed: Vec::new(),
        }
    }

    /// Whether a change of the medium matters to it.
    pub fn is_contending(&self) -> bool {
        self.queues.iter().any(|queue| queue.backoff.is_some())
    }

    /// Whether it would from now on act as a new one does.
    pub fn is_at_rest(&self) -> bool {
        self.access_at == Time::NEVER
            && self.exchange.is_none()
            && self.timed.is_empty()
            && self.queues.iter().all(|queue| {
                queue.frames.is_empty() && queue.backoff.is_none() && queue.cw == queue.rules.cw_min
            })
    }

    /// For a station at rest: gives back the memory that a burst of frames took.
    pub fn trim(&mut self) {
        for queue in &mut self.queues {
            // This rewinds the ring, so that the next frame goes where the cache has the last.
            queue.frames.clear();
            queue.frames.shrink_to(SPARE_FRAMES);
        }
    }
}

impl<T> Queue<T> {
    fn countdown_start(&self, idle_from: Time) -> Time {
        (idle_from + self.rules.aifs).max(self.drawn_at)
    }

    /// When its first frame goes out if the medium stays idle.
    pub fn due(&self, idle_from: Time, slot: Time) -> Time {
        match self.backoff {
            Some(slots) if !self.frames.is_empty() => {
                self.countdown_start(idle_from) + slot * slots.into()
            }
            _ => Time::NEVER,
        }
    }

    /// Takes off the whole slots of an idle period that ended at `until`.
    pub fn count_down(&mut self, idle_from: Time, until: Time, slot: Time) {
        let Some(slots) = self.backoff else { return };
        let idle = until - self.countdown_start(idle_from);
        if idle >= slot * slots.into() {
            self.backoff = (!self.frames.is_empty()).then_some(0);
        } else if idle > Time::ZERO {
            self.backoff = Some(slots - (idle.nanos() / slot.nanos()) as u32);
        }
    }

    /// Adds `frame`, or gives it back if there is no room. Urgent frames have `capacity` places of
    /// their own, so that a queue full of data does not silence routing. They pass all others but
    /// a first frame that is already contending.
    pub fn insert(&mut self, frame: Frame<T>, capacity: usize) -> Result<(), Frame<T>> {
        let contending = usize::from(self.backoff.is_some() && !self.frames.is_empty());
        let after_urgent = contending
            + self.frames.iter().skip(contending).take_while(|queued| queued.urgent).count();
        let urgent = self.frames.iter().take(after_urgent).filter(|queued| queued.urgent).count();
        let (alike, place) = match frame.urgent {
            true => (urgent, after_urgent),
            false => (self.frames.len() - urgent, self.frames.len()),
        };
        if alike >= capacity {
            return Err(frame);
        }
        self.frames.insert(place, frame);
        Ok(())
    }

    /// Sets the counter for a frame that has come into the empty queue.
    pub fn on_first_frame(&mut self, now: Time, idle_from: Time, slot: Time, random: &mut Stream) {
        let waited = now - self.countdown_start(idle_from);
        let chosen = self.frames[0].access != Access::Contend;
        match self.backoff {
            // The backoff that followed the previous frame is still running.
            Some(slots) if !chosen && waited < slot * slots.into() => {}
            _ if !chosen && waited >= Time::ZERO => (self.backoff, self.drawn_at) = (Some(0), now),
            _ => self.draw_backoff(now, random),
        }
    }

    /// After a success or a frame given up, whether or not another frame waits.
    pub fn restart(&mut self, now: Time, random: &mut Stream) {
        self.cw = self.rules.cw_min;
        self.draw_backoff(now, random);
    }

    /// Puts a frame that failed back in front, with a doubled window.
    pub fn retry(&mut self, frame: Frame<T>, now: Time, random: &mut Stream) {
        self.frames.push_front(frame);
        self.cw = (2 * self.cw + 1).min(self.rules.cw_max);
        self.draw_backoff(now, random);
    }

    /// Takes the first frame for transmission.
    pub fn take_first(&mut self) -> Frame<T> {
        self.backoff = None;
        self.frames.pop_front().expect("a queue that is due has a frame")
    }

    fn draw_backoff(&mut self, now: Time, random: &mut Stream) {
        self.drawn_at = now;
        self.backoff = Some(match self.frames.front() {
            Some(Frame { access: Access::Backoff(slots), progress, .. })
                if progress.attempts == 0 =>
            {
                *slots
            }
            _ => random.random_range(0..=self.cw),
        });
    }
}
