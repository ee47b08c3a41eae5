//! Pending events in a total order: by time, then urgency, then order of scheduling.

use super::Time;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

pub(crate) struct EventQueue<E> {
    heap: BinaryHeap<Entry<E>>,
    scheduled: u64,
}

struct Entry<E> {
    time: Time,
    rank: u64,
    event: E,
}

impl<E> Default for EventQueue<E> {
    fn default() -> Self {
        Self { heap: BinaryHeap::new(), scheduled: 0 }
    }
}

impl<E> EventQueue<E> {
    pub fn push(&mut self, time: Time, event: E) {
        self.scheduled += 1;
        self.heap.push(Entry { time, rank: self.scheduled | 1 << 63, event });
    }

    /// Schedules `event` ahead of the ordinary events of the same moment.
    pub fn push_urgent(&mut self, time: Time, event: E) {
        self.scheduled += 1;
        self.heap.push(Entry { time, rank: self.scheduled, event });
    }

    pub fn next_time(&self) -> Time {
        self.heap.peek().map_or(Time::NEVER, |entry| entry.time)
    }

    pub fn pop(&mut self) -> Option<(Time, E)> {
        self.heap.pop().map(|entry| (entry.time, entry.event))
    }
}

impl<E> Entry<E> {
    /// One integer compares without a branch. Events never lie before time zero.
    fn key(&self) -> u128 {
        (self.time.nanos() as u128) << 64 | u128::from(self.rank)
    }
}

impl<E> Ord for Entry<E> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key().cmp(&self.key())
    }
}

impl<E> PartialOrd for Entry<E> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<E> PartialEq for Entry<E> {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl<E> Eq for Entry<E> {}
