//! Passes what the MAC reports to the protocol, the applications and the records.

use super::simulation::Simulation;
use crate::app::GeocastFrame;
use crate::base::{NodeId, Time};
use crate::link::{Attempt, Frame, Notice};
use crate::network::packet::Loss;
use crate::network::records::HopRecord;
use crate::network::world::{Payload, Routed};
use crate::routing::AnyFrame;
use std::any::Any;

impl Simulation {
    pub(super) fn handle_notices(&mut self) {
        if self.world.link.notices().is_empty() {
            return;
        }
        let mut notices = std::mem::take(self.world.link.notices());
        for notice in &notices {
            match notice {
                Notice::Started { from, frame, repeated, until } => {
                    self.note_sending(*from, *until);
                    self.world.capture_frame(*from, frame, *repeated);
                    self.on_started(frame, *repeated);
                }
                Notice::AckStarted { from, to, until } => {
                    self.note_sending(*from, *until);
                    self.world.capture_ack(*to);
                    self.world.counters.frames += 1;
                }
                Notice::Ended { from, frame, duplicate, audience } => match &frame.payload {
                    Payload::Routed(routed) if frame.to.is_some() => {
                        self.on_ended(*from, frame.to, routed, *duplicate)
                    }
                    Payload::Routed(routed) => {
                        let is_heard = !self.world.link.receivers().is_empty();
                        self.record_hop(
                            *from,
                            frame,
                            if is_heard { Attempt::Heard } else { Attempt::Unheard },
                        );
                        self.on_ended(*from, None, routed, false);
                        self.on_done(*from, None, routed, true);
                    }
                    &Payload::Beacon { made } => {
                        if let Some(beacons) = &mut self.beacons {
                            beacons.on_ended(&mut self.world, *from, (made, frame.gain), *audience);
                        }
                    }
                },
                // Beacons are counted once, when their last copy has ended.
                Notice::CopyEnded { from, frame, duplicate } => {
                    if let Payload::Routed(routed) = &frame.payload {
                        self.on_ended(*from, frame.to, routed, *duplicate);
                    }
                }
                Notice::Attempted { from, frame, attempt } => {
                    self.record_hop(*from, frame, *attempt)
                }
                Notice::Done { from, frame, success } => {
                    match (&frame.payload, &mut self.beacons) {
                        (Payload::Routed(routed), _) => {
                            self.on_done(*from, frame.to, routed, *success)
                        }
                        (&Payload::Beacon { made }, Some(beacons)) if !success => {
                            beacons.on_dropped(&mut self.world, *from, made)
                        }
                        _ => {}
                    }
                }
            }
        }
        notices.clear();
        *self.world.link.notices() = notices;
    }

    fn note_sending(&mut self, node: NodeId, until: Time) {
        if let Some(beacons) = &mut self.beacons {
            beacons.on_sending(&self.world, node, until);
        }
    }

    fn on_started(&mut self, frame: &Frame<Payload>, repeated: bool) {
        let counters = &mut self.world.counters;
        counters.frames += 1;
        let Payload::Routed(routed) = &frame.payload else { return };
        if let Some(packet) = &routed.packet {
            packet.update(|fate| fate.transmissions += 1);
        }
        if repeated {
            return;
        }
        if routed.packet.is_some() {
            counters.unicast_data_frames += u64::from(frame.to.is_some());
            counters.data_bytes += u64::from(frame.bytes);
            counters.header_bytes += u64::from(routed.message_bytes);
        } else if self.applications.is_some() && routed.message.is::<GeocastFrame>() {
            counters.geocast_frames += 1;
        } else {
            counters.control_frames += 1;
            counters.control_bytes += u64::from(frame.bytes);
        }
    }

    fn on_ended(
        &mut self,
        from: NodeId,
        to: Option<NodeId>,
        routed: &Routed<dyn Any>,
        duplicate: bool,
    ) {
        let world = &mut self.world;
        self.receivers.clear();
        self.receivers.extend_from_slice(world.link.new_receivers());
        // The packet's fate now lies with those who had it from an earlier copy.
        if self.receivers.is_empty() && !world.link.receivers().is_empty() {
            return;
        }
        if let Some(applications) = &mut self.applications
            && let Some(frame) = routed.message.downcast_ref()
        {
            return applications.on_geocast(world, frame, &self.receivers);
        }
        if duplicate {
            self.receivers.retain(|&node| Some(node) != to);
        }
        let packet = routed.packet.as_ref().map(|packet| packet.after_hop(from));
        if let Some(packet) = &packet {
            match to {
                None => packet.note(Loss::NoRelay, from),
                Some(to) if self.receivers.contains(&to) => packet.note(Loss::Dropped, to),
                Some(_) => {}
            }
            let destination = packet.destination();
            if to.map_or(routed.delivers, |to| to == destination)
                && self.receivers.contains(&destination)
                && world.motion.is_present(destination)
            {
                let position = world.motion.position(destination, world.now);
                world.ledger.on_arrival(packet, world.now, position, &mut world.counters);
                if let Some(applications) = &mut self.applications {
                    applications.on_arrival(world, packet);
                }
            }
        }
        let frame = AnyFrame { from, to, message: &routed.message, packet: packet.as_ref() };
        self.protocol.on_frame(world, frame, &self.receivers);
    }

    fn record_hop(&mut self, from: NodeId, frame: &Frame<Payload>, result: Attempt) {
        let Payload::Routed(routed) = &frame.payload else { return };
        let (Some(packet), Some(time)) = (&routed.packet, frame.progress.started) else { return };
        let position = |node| self.world.motion.position(node, time);
        let record = HopRecord {
            packet: packet.id(),
            time,
            from,
            to: frame.to,
            position: position(from),
            to_position: frame.to.map(position),
            mode: routed.mode,
            result,
            attempt: frame.progress.attempts,
            hops_before: packet.hops(),
        };
        self.world.records.hops.push(record);
    }

    fn on_done(
        &mut self,
        from: NodeId,
        to: Option<NodeId>,
        routed: &Routed<dyn Any>,
        success: bool,
    ) {
        if let Some(packet) = &routed.packet {
            if !success {
                packet.note(Loss::RetryLimit, from);
            }
            if !success && to.is_some() {
                self.world.ledger.on_link_failure(packet, self.world.now, &mut self.world.counters);
            }
            if !packet.update(|fate| std::mem::replace(&mut fate.left_source, true)) {
                self.on_left_source(packet.origin());
            }
        }
        let frame = AnyFrame { from, to, message: &routed.message, packet: routed.packet.as_ref() };
        self.protocol.on_transmit_result(&mut self.world, frame, success);
    }
}
