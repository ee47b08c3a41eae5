//! Pending events in a total order: by time, then urgency, then order of scheduling.

use super::Time;
use super::prefetch::prefetch_following;
use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

/// So many events take longer than a load from main memory.
const LANE_AHEAD: usize = 4;

pub(crate) struct EventQueue<E> {
    heap: BinaryHeap<Entry<E>>,
    /// Events that were scheduled in the order in which they are due, and need no sorting.
    lane: VecDeque<Entry<E>>,
    scheduled: u64,
}

struct Entry<E> {
    time: Time,
    rank: u64,
    event: E,
}

impl<E> Default for EventQueue<E> {
    fn default() -> Self {
        Self { heap: BinaryHeap::new(), lane: VecDeque::new(), scheduled: 0 }
    }
}

impl<E> EventQueue<E> {
    pub fn push(&mut self, time: Time, event: E) {
        let entry = self.ordinary(time, event);
        self.heap.push(entry);
    }

    /// As `push`, but quicker for events that all recur with the same period.
    pub fn push_periodic(&mut self, time: Time, event: E) {
        let entry = self.ordinary(time, event);
        self.push_to_lane_if_last(entry);
    }

    fn push_to_lane_if_last(&mut self, entry: Entry<E>) {
        match self.lane.back() {
            Some(last) if last.key() > entry.key() => self.heap.push(entry),
            _ => prefetch_following(self.lane.push_back_mut(entry)),
        }
    }

    fn ordinary(&mut self, time: Time, event: E) -> Entry<E> {
        self.scheduled += 1;
        Entry { time, rank: self.scheduled | 1 << 63, event }
    }

    /// Schedules `event` ahead of the ordinary events of the same moment.
    pub fn push_urgent(&mut self, time: Time, event: E) {
        self.scheduled += 1;
        self.push_to_lane_if_last(Entry { time, rank: self.scheduled, event });
    }

    pub fn next_time(&self) -> Time {
        let time = |entry: Option<&Entry<E>>| entry.map_or(Time::NEVER, |entry| entry.time);
        time(self.heap.peek()).min(time(self.lane.front()))
    }

    /// A periodic event that is due soon, but not so soon that its memory would come too late.
    pub fn upcoming(&self) -> Option<&E> {
        let entry = self.lane.get(LANE_AHEAD)?;
        prefetch_following(entry);
        Some(&entry.event)
    }

    pub fn pop(&mut self) -> Option<(Time, E)> {
        // The greater entry is the one that is due sooner, and any is greater than none.
        let entry = if self.lane.front() > self.heap.peek() {
            self.lane.pop_front()
        } else {
            self.heap.pop()
        };
        entry.map(|entry| (entry.time, entry.event))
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random;
    use rand::RngExt;

    #[test]
    fn events_come_by_time_then_urgency_then_order_of_scheduling() {
        for seed in 0..20 {
            let random = &mut random::stream(seed, "test");
            let (mut queue, mut pending, mut now) = (EventQueue::default(), Vec::new(), Time::ZERO);
            for number in 0..500 {
                let (time, kind) = (now + Time::from_nanos(random.random_range(0..8)), number % 3);
                [EventQueue::push_urgent, EventQueue::push, EventQueue::push_periodic][kind](
                    &mut queue, time, number,
                );
                pending.push((time, kind != 0, number));
                pending.sort_unstable();
                while !pending.is_empty() && random.random_bool(0.45) {
                    let (time, _, expected) = pending.remove(0);
                    assert_eq!(queue.next_time(), time, "seed {seed}");
                    assert_eq!(queue.pop(), Some((time, expected)), "seed {seed}");
                    now = time;
                }
            }
        }
    }
}
