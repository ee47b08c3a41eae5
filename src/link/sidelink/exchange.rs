//! Packets on the air: their copies, and the acknowledgement that sidelink itself does not have.
//!
//! The addressee of a unicast frame answers with a short one-off packet, which waits for its slot,
//! takes its subchannel and can be lost like any other. The sender learns nothing in any other way.

use super::air::Shot;
use super::grid::{Burst, Resource};
use super::station::{Content, Process};
use super::{Event, Mac};
use crate::base::random::split_mix;
use crate::base::{NodeId, Time, motion::Motion};
use crate::link::{Attempt, Notice, Purpose};
use crate::radio::from_db;

impl<T: Clone> Mac<T> {
    /// Adds the process's next copy to the slot that starts at `now`, unless it has been moved.
    pub(super) fn on_send(&mut self, node: NodeId, id: u64, now: Time) {
        let Self { pool, stations, notices, .. } = self;
        let Some(station) = stations[node.index()].as_deref_mut() else { return };
        let Some(process) = station.processes.iter_mut().find(|it| it.id == id) else { return };
        let is_due = |copy: &&Resource| copy.slot == pool.slot_at(now);
        let Some(&resource) = process.copies.get(process.sent).filter(is_due) else { return };
        let (format, until) = (process.format, now + pool.slot_length());
        let mut gain_db = 0.0;
        match &mut process.content {
            Content::Ack { to, .. } => {
                notices.push(Notice::AckStarted { from: node, to: *to, until })
            }
            Content::Frame(frame) => {
                let repeated = frame.progress.started.is_some();
                if process.sent == 0 {
                    frame.progress.attempts += 1;
                    frame.progress.started = Some(now);
                }
                // A short frame would carry much farther than data, and find links that are none.
                if frame.purpose == Purpose::Discovery && pool.match_control_range {
                    gain_db = pool.even_chance_db(&format) - pool.even_chance_db(&pool.nominal);
                }
                notices.push(Notice::Started { from: node, frame: frame.clone(), repeated, until });
            }
        }
        let burst = Burst {
            resource,
            interval: if process.reserves { pool.interval as u16 } else { 0 },
            others: process.others(pool),
            element_share: (1.0 / (12.0 * format.weighted_blocks)) as f32,
        };
        self.shots.push(Shot {
            sender: node,
            burst,
            format,
            gain: if gain_db < 0.0 { from_db(gain_db) as f32 } else { 1.0 },
            luck: split_mix(self.luck ^ id),
            combines: process.copies.len() > 1,
            tally: std::mem::take(&mut process.tally),
        });
        process.sent += 1;
        self.shooting.push(id);
    }

    /// Sends the copies that [`Self::on_send`] has gathered.
    pub(super) fn fire(&mut self, motion: &Motion, now: Time) {
        let Self { pool, stations, shots, shooting, events, .. } = self;
        let heard_before: Vec<_> = shots.iter().map(|shot| shot.tally.receivers.len()).collect();
        self.air.carry(pool, &mut *self.radio, motion, now, shots);
        for ((shot, id), before) in shots.drain(..).zip(shooting.drain(..)).zip(heard_before) {
            let station = stations[shot.sender.index()].iter_mut();
            if let Some(process) = station.flat_map(|it| &mut it.processes).find(|it| it.id == id) {
                process.tally = shot.tally;
                events.push_urgent(now + pool.slot_length(), Event::End(shot.sender, id, before));
            }
        }
    }

    /// `heard_before` nodes had the packet from earlier copies.
    pub(super) fn on_end(&mut self, node: NodeId, id: u64, heard_before: usize, now: Time) {
        let Some(mut process) = self.remove_process(node, id) else { return };
        self.ended.heard_before = heard_before;
        if let Some(next) = process.copies.get(process.sent) {
            self.events.push(self.pool.start_of(next.slot), Event::Send(node, id));
            if let Content::Frame(frame) = &process.content {
                self.ended.tally.receivers.clone_from(&process.tally.receivers);
                let (frame, duplicate) = (frame.clone(), frame.progress.arrived);
                self.notices.push(Notice::CopyEnded { from: node, frame, duplicate });
            }
            return self.station(node).processes.push(process);
        }
        let mut spare =
            std::mem::replace(&mut self.ended.tally, std::mem::take(&mut process.tally));
        spare.clear();
        self.spare_tallies.push(spare);
        self.ended.copies.clone_from(&process.copies);
        match process.content {
            Content::Ack { to, process } => {
                if self.receivers().contains(&to) {
                    self.conclude(to, process, true, now);
                }
            }
            Content::Frame(frame) => {
                let duplicate = frame.progress.arrived;
                if let Some(to) = frame.to {
                    let content = Content::Frame(frame.clone());
                    self.await_ack(node, to, Process { content, ..process }, now);
                }
                self.notices.push(Notice::Ended { from: node, frame, duplicate, audience: None });
            }
        }
        self.schedule_waiting(node, now);
    }

    fn await_ack(&mut self, node: NodeId, to: NodeId, mut process: Process<T>, now: Time) {
        if self.receivers().contains(&to) {
            // Kept for the trace and the addressee's own cache. The sender does not act on it.
            process.tally.receivers.push(to);
            self.schedule_ack(to, node, process.id, now);
        }
        let deadline = now + self.pool.access_delay() + self.pool.slot_length();
        self.events.push(deadline, Event::AckTimeout(node, process.id));
        self.station(node).processes.push(process);
    }

    pub(super) fn conclude(&mut self, from: NodeId, id: u64, acked: bool, now: Time) {
        let process = self.remove_process(from, id);
        let Some(Process { content: Content::Frame(mut frame), tally, .. }) = process else {
            return;
        };
        let has_arrived = !tally.receivers.is_empty();
        let attempt = match (acked, has_arrived) {
            (true, _) => Attempt::Acked,
            (false, true) => Attempt::AckLost,
            (false, false) => Attempt::Lost,
        };
        frame.progress.arrived |= has_arrived;
        self.notices.push(Notice::Attempted { from, frame: frame.clone(), attempt });
        if acked || frame.progress.attempts >= self.settings.attempts {
            self.notices.push(Notice::Done { from, frame, success: acked });
        } else {
            self.station(from).waiting.push_front(frame);
        }
        self.schedule_waiting(from, now);
    }
}
