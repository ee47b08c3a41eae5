//! Channel access: carrier sense, the NAV, EIFS, and freezing and resuming backoff.

use super::{Event, Mac};
use crate::base::{NodeId, Time};

/// A node's view of the medium. It is touched for every frame nearby, so it is apart from the
/// queues and lies within one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Sense {
    /// When the AIFS starts to run; `NEVER` while backoff is frozen.
    pub idle_from: Time,
    /// The end of the NAV.
    pub reserved_until: Time,
    /// Total busy time, less the present time while the medium is busy.
    pub busy_balance: Time,
    pub busy: bool,
    pub sending: bool,
    /// Some queue has a backoff counter.
    pub contending: bool,
    /// The last frame that it locked on was lost, so an EIFS is due.
    pub garbled: bool,
}

impl<T: Clone> Mac<T> {
    #[inline]
    pub(super) fn on_busy(&mut self, node: NodeId, now: Time) {
        let sense = &mut self.senses[node.index()];
        sense.busy = true;
        sense.busy_balance = sense.busy_balance - now;
        if !sense.contending {
            sense.idle_from = Time::NEVER;
            return;
        }
        // A station that is due before it can sense the frame sends all the same, and collides.
        let sensed_at = now + self.timing.sensing_delay;
        if self.station(node).access_at > sensed_at {
            self.freeze(node, sensed_at);
            self.stations.release_if_at_rest(node);
        }
    }

    #[inline]
    pub(super) fn on_idle(&mut self, node: NodeId, now: Time) {
        let sense = &mut self.senses[node.index()];
        sense.busy = false;
        sense.busy_balance += now;
        let wait = std::hint::select_unpredictable(sense.garbled, self.eifs_extra, Time::ZERO);
        sense.garbled = false;
        sense.idle_from = sense.reserved_until.max(now + wait);
        if sense.contending {
            self.schedule_access(node, now);
        }
    }

    /// Stops the backoff counters at `now` until the medium next turns idle.
    pub(super) fn freeze(&mut self, node: NodeId, now: Time) {
        let sense = &mut self.senses[node.index()];
        let idle_from = std::mem::replace(&mut sense.idle_from, Time::NEVER);
        if let Some(station) = self.stations.active(node) {
            for queue in &mut station.queues {
                queue.count_down(idle_from, now, self.timing.slot);
            }
            station.access_at = Time::NEVER;
            sense.contending = station.is_contending();
        }
    }

    /// Call after anything that may change when `node` is next due to send.
    pub(super) fn schedule_access(&mut self, node: NodeId, now: Time) {
        let sense = &mut self.senses[node.index()];
        let Some(station) = self.stations.active(node) else { return };
        sense.contending = station.is_contending();
        if sense.busy || station.exchange.is_some() {
            return;
        }
        let dues = station.queues.iter().map(|queue| queue.due(sense.idle_from, self.timing.slot));
        let due = dues.min().unwrap_or(Time::NEVER).max(now);
        if due != station.access_at {
            station.access_at = due;
            if due < Time::NEVER {
                self.events.push(due, Event::Access(node));
            }
        }
    }

    /// The queue of `node` that may send at `now`. Others that are due too back off as after a
    /// collision (IEEE 802.11-2020, 10.23.2.4).
    pub(super) fn win_access(&mut self, node: NodeId, now: Time) -> Option<usize> {
        let sense = self.senses[node.index()];
        let station = self.stations.active(node).filter(|station| station.access_at == now)?;
        let mut due = [false; 4];
        for (due, queue) in due.iter_mut().zip(&station.queues) {
            *due = queue.due(sense.idle_from, self.timing.slot) <= now;
        }
        let Some(winner) = due.iter().position(|&due| due) else {
            // The frame was withdrawn in the moment before the station noticed a busy medium.
            station.access_at = Time::NEVER;
            if sense.busy {
                self.freeze(node, now);
            }
            self.schedule_access(node, now);
            return None;
        };
        self.freeze(node, now);
        for loser in (winner + 1..due.len()).filter(|&queue| due[queue]) {
            let mut frame = self.station(node).queues[loser].take_first();
            frame.progress.attempts += 1;
            self.retry_or_give_up(node, loser, frame, now);
        }
        Some(winner)
    }
}
