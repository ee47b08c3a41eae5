//! Frames on the air: transmission, the ACK, retries.

use super::station::Exchange;
use super::timing::ACK_BYTES;
use super::{Event, Mac};
use crate::base::{NodeId, Time, motion::Motion, prefetch::prefetch_each};
use crate::link::{Attempt, Frame, Notice};
use crate::radio::Signal;

pub(super) struct Transmission<T> {
    signal: Signal,
    content: Content<T>,
}

enum Content<T> {
    /// From a queue, so its sender holds an [`Exchange`].
    Queued(Frame<T>),
    Timed(Frame<T>),
    Ack {
        to: NodeId,
    },
}

impl<T: Clone> Mac<T> {
    pub(super) fn on_access(&mut self, motion: &Motion, node: NodeId, now: Time) {
        let Some(queue) = self.win_access(node, now) else { return };
        let mut frame = self.station(node).queues[queue].take_first();
        let until = self.announce(node, &mut frame, now);
        self.station(node).exchange =
            Some(Exchange { queue, unicast: frame.to.map(|_| frame.clone()), decoded: false });
        self.transmit(motion, node, [now, until], Content::Queued(frame));
    }

    pub(super) fn on_timed(&mut self, motion: &Motion, node: NodeId, now: Time) {
        let Some(station) = self.stations.active(node) else { return };
        let Some(place) = station.timed.iter().position(|(due, _)| *due == now) else { return };
        let (_, mut frame) = station.timed.remove(place);
        if self.senses[node.index()].sending {
            self.notices.push(Notice::Done { from: node, frame, success: false });
        } else {
            let until = self.announce(node, &mut frame, now);
            self.transmit(motion, node, [now, until], Content::Timed(frame));
        }
    }

    pub(super) fn on_ack_due(&mut self, motion: &Motion, from: NodeId, to: NodeId, now: Time) {
        if !self.stations.is_present(from) || self.senses[from.index()].sending {
            self.events
                .push(now - self.timing.sifs + self.timing.ack_timeout(), Event::AckTimeout(to));
        } else {
            let until = now + self.timing.airtime(ACK_BYTES, self.timing.basic_kbps);
            self.notices.push(Notice::AckStarted { from, to, until });
            self.transmit(motion, from, [now, until], Content::Ack { to });
        }
    }

    /// Gives the time at which the frame will end.
    #[inline]
    fn announce(&mut self, from: NodeId, frame: &mut Frame<T>, now: Time) -> Time {
        frame.progress.attempts += 1;
        let repeated = frame.progress.started.replace(now).is_some();
        if repeated {
            self.charge_retry(from, frame, now);
        }
        let until = now + self.timing.airtime(frame.bytes, frame.bitrate_kbps);
        self.notices.push(Notice::Started { from, frame: frame.clone(), repeated, until });
        until
    }

    fn transmit(
        &mut self,
        motion: &Motion,
        sender: NodeId,
        [now, end]: [Time; 2],
        content: Content<T>,
    ) {
        let (bytes, bitrate_kbps, gain) = match &content {
            Content::Queued(frame) | Content::Timed(frame) => {
                (frame.bytes, frame.bitrate_kbps, frame.gain)
            }
            Content::Ack { .. } => (ACK_BYTES, self.timing.basic_kbps, 1.0),
        };
        let slot = self.on_air.next_key() as usize;
        let signal = Signal { slot, sender, start: now, end, bytes, bitrate_kbps, gain };
        let key = self.on_air.insert(Transmission { signal, content });
        self.events.push_urgent(end, Event::End(key));

        self.freeze(sender, now);
        self.senses[sender.index()].sending = true;
        let mut turned_busy = std::mem::take(&mut self.turned_busy);
        turned_busy.clear();
        self.radio.start(motion, &signal, &mut turned_busy);
        prefetch_each(&self.senses, &turned_busy);
        for &node in &turned_busy {
            self.on_busy(node, now);
        }
        self.turned_busy = turned_busy;
    }

    pub(super) fn on_end(&mut self, key: u32, now: Time) {
        let Transmission { signal, content } = self.on_air.remove(key);
        let from = signal.sender;
        let audience = self.radio.audience(signal.slot);
        self.take_off_air(&signal, &content);
        self.ended = Some(signal);
        match content {
            Content::Ack { to } => self.conclude_unicast(to, self.receivers().contains(&to), now),
            Content::Queued(frame @ Frame { to: Some(to), .. }) => {
                let decoded = self.receivers().contains(&to);
                if let Some(Exchange { unicast: Some(kept), decoded: noted, .. }) =
                    self.exchange(from)
                {
                    *noted = decoded;
                    kept.progress.arrived |= decoded;
                }
                match decoded {
                    true => self
                        .events
                        .push(now + self.timing.sifs, Event::AckDue { from: to, to: from }),
                    false => {
                        self.events.push(now + self.timing.ack_timeout(), Event::AckTimeout(from))
                    }
                }
                let duplicate = frame.progress.arrived;
                self.notices.push(Notice::Ended { from, frame, duplicate, audience });
            }
            Content::Queued(frame) => {
                self.end_exchange(from, now);
                self.notices.push(Notice::Ended { from, frame, duplicate: false, audience });
            }
            Content::Timed(frame) => {
                self.notices.push(Notice::Ended { from, frame, duplicate: false, audience })
            }
        }
    }

    /// Updates the view of the medium of every node that the signal reached.
    fn take_off_air(&mut self, signal: &Signal, content: &Content<T>) {
        let now = signal.end;
        let (others_wait, sender_waits) = match content {
            Content::Queued(Frame { to: Some(_), .. }) => {
                (self.ack_exchange, self.timing.ack_timeout())
            }
            Content::Queued(frame) | Content::Timed(frame) => (frame.reserve, frame.reserve),
            Content::Ack { .. } => (Time::ZERO, Time::ZERO),
        };
        let own = &mut self.senses[signal.sender.index()];
        own.sending = false;
        own.reserved_until = own.reserved_until.max(now + sender_waits);

        let mut aftermath = std::mem::take(&mut self.aftermath);
        aftermath.decoded.clear();
        aftermath.garbled.clear();
        aftermath.idle.clear();
        self.radio.end(signal, &mut aftermath);
        prefetch_each(&self.senses, &aftermath.decoded);
        prefetch_each(&self.senses, &aftermath.idle);
        for node in &aftermath.garbled {
            self.senses[node.index()].garbled = true;
        }
        for node in &aftermath.decoded {
            let sense = &mut self.senses[node.index()];
            sense.garbled = false;
            sense.reserved_until = sense.reserved_until.max(now + others_wait);
        }
        for &node in &aftermath.idle {
            self.on_idle(node, now);
        }
        self.aftermath = aftermath;
    }

    pub(super) fn conclude_unicast(&mut self, from: NodeId, acked: bool, now: Time) {
        let Some(station) = self.stations.active(from) else { return };
        let awaited = station.exchange.take_if(|exchange| exchange.unicast.is_some());
        let Some(Exchange { queue, unicast: Some(frame), decoded }) = awaited else { return };
        let attempt = match (acked, decoded) {
            (true, _) => Attempt::Acked,
            (false, true) => Attempt::AckLost,
            (false, false) => Attempt::Lost,
        };
        self.notices.push(Notice::Attempted { from, frame: frame.clone(), attempt });
        if acked {
            station.queues[queue].restart(now, &mut self.random);
            self.notices.push(Notice::Done { from, frame, success: true });
        } else {
            self.retry_or_give_up(from, queue, frame, now);
        }
        self.schedule_access(from, now);
    }

    pub(super) fn retry_or_give_up(
        &mut self,
        from: NodeId,
        queue: usize,
        frame: Frame<T>,
        now: Time,
    ) {
        let Some(station) = self.stations.active(from) else { return };
        if frame.progress.attempts < self.settings.attempts {
            station.queues[queue].retry(frame, now, &mut self.random);
        } else {
            station.queues[queue].restart(now, &mut self.random);
            self.notices.push(Notice::Done { from, frame, success: false });
        }
    }

    fn end_exchange(&mut self, node: NodeId, now: Time) {
        let Some(station) = self.stations.active(node) else { return };
        if let Some(exchange) = station.exchange.take() {
            station.queues[exchange.queue].restart(now, &mut self.random);
            self.schedule_access(node, now);
        }
    }

    fn exchange(&mut self, node: NodeId) -> Option<&mut Exchange<T>> {
        self.stations.active(node)?.exchange.as_mut()
    }
}
