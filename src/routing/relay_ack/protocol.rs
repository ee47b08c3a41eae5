//! Section III of the paper: contention, suppression, retransmission and recovery.

use super::channel::{self, Node, RelayWindow};
use super::messages::{Ack, Header, RelayMessage};
use super::settings::RelayAckSettings;
use crate::base::{NodeId, Time};
use crate::routing::upkeep::{Past, Upkeep};
use crate::routing::{Frame, Outgoing, Packet, Protocol, SeenCache, TransmitResult};

pub(in crate::routing) struct RelayAck {
    cw_max: u32,
    parts: SeenCache<u64, Part>,
}

/// This node's part in one packet's journey.
#[derive(Clone, Copy)]
struct Part {
    role: Role,
    /// The node from whose broadcast it took the packet.
    previous: Option<NodeId>,
    recovery: bool,
    /// It has heard that the packet arrived.
    delivered: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// Its copy is in the MAC's queue.
    Candidate,
    /// It has no copy, and has sent none.
    Suppressed,
    /// It has broadcast the packet and heard of no relay. It stays so at a dead end.
    AwaitingRelay,
    /// It has broadcast the packet and `relay` has taken over. While `watching`, it has not heard
    /// that anyone took over from `relay`.
    Relayed { relay: NodeId, watching: bool },
}

impl Part {
    fn new(role: Role, previous: Option<NodeId>, recovery: bool) -> Self {
        Self { role, previous, recovery, delivered: false }
    }

    fn suppress(&mut self, context: &mut Node<'_>, packet: u64) {
        self.role = Role::Suppressed;
        channel::withdraw(context, packet);
    }

    /// Stops retransmitting, because `relay` has the packet.
    fn hand_over(&mut self, context: &mut Node<'_>, packet: u64, relay: NodeId, watching: bool) {
        self.role = Role::Relayed { relay, watching };
        channel::withdraw(context, packet);
    }

    fn stop_watching(&mut self, passed_on_by: NodeId) {
        if let Role::Relayed { relay, watching } = &mut self.role {
            *watching &= *relay != passed_on_by;
        }
    }

    fn ack(&self, packet: u64, forwarder: NodeId, relay: NodeId) -> Ack {
        let Self { recovery, delivered, .. } = *self;
        Ack { packet, forwarder, relay, recovery, delivered, from_relay: false }
    }
}

impl Protocol for RelayAck {
    const NAME: &'static str = "relay-ack";
    const ABOUT: &'static str = "Receivers contend by MAC backoff, and a relay ACK silences the losers (Jang, Choi and Lim)";
    type Settings = RelayAckSettings;
    type Message = RelayMessage;
    type Timer = RelayWindow;

    fn start(context: &mut Node<'_>) -> Self {
        let settings = context.settings();
        Self { cw_max: settings.cw_low, parts: SeenCache::new(Time::from_secs(settings.memory)) }
    }

    fn on_send(&mut self, context: &mut Node<'_>, packet: Packet) {
        let header = Header {
            sender_position: context.position(),
            target: context.locate(&packet),
            previous: None,
            cw_max: self.cw_max,
            retransmission: 0,
            recovery: false,
        };
        self.offer(context, packet, header, None);
    }

    fn on_receive(&mut self, context: &mut Node<'_>, frame: Frame<'_, RelayMessage>) {
        match (frame.message, frame.packet) {
            (RelayMessage::Data(header), Some(packet)) if packet.destination() == context.id() => {
                let ack = Ack {
                    packet: packet.id(),
                    forwarder: frame.from,
                    relay: context.id(),
                    recovery: header.recovery,
                    delivered: true,
                    from_relay: true,
                };
                channel::acknowledge_delivery(context, ack);
            }
            (RelayMessage::Data(header), Some(packet)) => {
                self.on_data(context, frame.from, packet, header);
            }
            (RelayMessage::Ack(ack), _) => self.on_ack(context, ack),
            (RelayMessage::Data(_), None) => {}
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Node<'_>,
        frame: Frame<'_, RelayMessage>,
        _: TransmitResult,
    ) {
        if let (RelayMessage::Data(header), Some(packet)) = (frame.message, frame.packet) {
            let part = Part::new(Role::AwaitingRelay, header.previous, header.recovery);
            self.remember(context, packet.id(), part);
            RelayWindow::open(context, packet.clone(), *header, true);
        }
    }

    fn on_timer(&mut self, context: &mut Node<'_>, window: RelayWindow) {
        let Some(part) = self.parts.get_mut(window.packet.id(), context.now()) else { return };
        let is_unanswered = match part.role {
            Role::AwaitingRelay => window.own,
            Role::Relayed { watching, .. } => watching && !window.own,
            Role::Candidate | Role::Suppressed => false,
        };
        if !is_unanswered || part.delivered || part.recovery != window.header.recovery {
            return;
        }
        match window.closed(context) {
            Some(RelayWindow { packet, header, own: true, .. }) => {
                self.retransmit(context, packet, header);
            }
            Some(RelayWindow { packet, header, own: false, .. }) => {
                self.offer(
                    context,
                    packet,
                    Header { previous: None, recovery: true, ..header },
                    None,
                );
            }
            None => {}
        }
    }
}

impl Upkeep for RelayAck {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        // An ACK may outlive its packet, and any but a suppressed node might act on it.
        self.parts.forget(past.now, |&packet, part| {
            part.role == Role::Suppressed && past.has_ended(packet)
        });
    }
}

impl RelayAck {
    fn remember(&mut self, context: &Node<'_>, packet: u64, part: Part) {
        match self.parts.get_mut(packet, context.now()) {
            Some(known) => *known = part,
            None => _ = self.parts.insert(packet, part, context.now()),
        }
    }

    /// Queues this node's first broadcast of a packet, with the MAC's own backoff unless given one.
    fn offer(
        &mut self,
        context: &mut Node<'_>,
        packet: Packet,
        header: Header,
        slots: Option<u32>,
    ) {
        let (id, header) =
            (packet.id(), Header { cw_max: self.cw_max, retransmission: 0, ..header });
        let mut frame = channel::data_frame(context, packet, header);
        if let Some(slots) = slots {
            frame = frame.with_backoff(slots);
        }
        let role = if context.send(frame) { Role::Candidate } else { Role::Suppressed };
        self.remember(context, id, Part::new(role, header.previous, header.recovery));
    }

    /// Step S2.
    fn contend(&mut self, context: &mut Node<'_>, from: NodeId, packet: &Packet, heard: &Header) {
        if context.settings().backward
            || heard.recovery
            || channel::progress_m(context, heard) > 0.0
        {
            let slots = channel::backoff_slots(context, heard);
            self.offer(
                context,
                packet.clone(),
                Header { previous: Some(from), ..*heard },
                Some(slots),
            );
        }
    }

    /// After the last retransmission the packet is let go, with the outcome `no-relay`.
    fn retransmit(&mut self, context: &mut Node<'_>, packet: Packet, sent: Header) {
        self.cw_max = context.settings().widened(self.cw_max);
        if sent.retransmission < context.settings().retransmissions {
            let header =
                Header { cw_max: self.cw_max, retransmission: sent.retransmission + 1, ..sent };
            context.send(channel::data_frame(context, packet, header));
        }
    }

    fn on_data(&mut self, context: &mut Node<'_>, from: NodeId, packet: &Packet, heard: &Header) {
        let (me, id) = (context.id(), packet.id());
        let Some(part) = self.parts.get_mut(id, context.now()) else {
            return self.contend(context, from, packet, heard);
        };
        if heard.recovery != part.recovery {
            // Recovery gives everyone a new chance but the dead end, and the node that started it.
            if heard.recovery && !part.delivered && part.role != Role::AwaitingRelay {
                channel::withdraw(context, id);
                self.contend(context, from, packet, heard);
            }
            return;
        }
        let is_repeat = part.previous == Some(from);
        match part.role {
            Role::Candidate if !is_repeat => part.suppress(context, id),
            // The sender has heard no relay, so whatever silenced this node did not settle it.
            Role::Suppressed if is_repeat && !part.delivered => {
                self.contend(context, from, packet, heard);
            }
            Role::Candidate | Role::Suppressed => {}
            // The sender missed this node's relay. Several may answer, so they contend.
            _ if is_repeat => {
                let answer = RelayMessage::Ack(Ack { from_relay: true, ..part.ack(id, from, me) });
                let slots = channel::backoff_slots(context, heard);
                context.send(Outgoing::broadcast(answer).with_backoff(slots));
            }
            _ if heard.previous == Some(me) => self.on_relay_heard(context, from, packet, heard),
            Role::AwaitingRelay if channel::progress_m(context, heard) < 0.0 => {
                // Two copies are under way, and the other is ahead.
                part.hand_over(context, id, from, false);
            }
            _ => heard.previous.into_iter().for_each(|previous| part.stop_watching(previous)),
        }
    }

    /// Section III-C: watches the relay's last retransmission, and starts recovery if it fails too.
    fn on_relay_heard(
        &mut self,
        context: &mut Node<'_>,
        from: NodeId,
        packet: &Packet,
        heard: &Header,
    ) {
        let watched = Role::Relayed { relay: from, watching: true };
        let role = self.confirm(context, packet.id(), from);
        let settings = context.settings();
        if role == Some(watched)
            && heard.retransmission == settings.retransmissions
            && settings.recovery
            && !heard.recovery
        {
            RelayWindow::open(context, packet.clone(), *heard, false);
        }
    }

    /// Step S3: `claimant` has taken over this node's broadcast. The ACK names the first that did,
    /// so that a second one stops. Gives the role that this node has then.
    fn confirm(&mut self, context: &mut Node<'_>, packet: u64, claimant: NodeId) -> Option<Role> {
        let part = self.parts.get_mut(packet, context.now())?;
        if part.role == Role::AwaitingRelay {
            part.hand_over(context, packet, claimant, true);
            self.cw_max = context.settings().narrowed(self.cw_max);
        }
        if let Role::Relayed { relay, .. } = part.role {
            channel::acknowledge(context, part.ack(packet, context.id(), relay));
        }
        Some(part.role)
    }

    /// Step S4.
    fn on_ack(&mut self, context: &mut Node<'_>, ack: &Ack) {
        let Ack { packet, forwarder, relay, .. } = *ack;
        if ack.delivered {
            self.parts.insert(
                packet,
                Part::new(Role::Suppressed, None, ack.recovery),
                context.now(),
            );
        }
        let Some(part) = self.parts.get_mut(packet, context.now()) else { return };
        if ack.recovery != part.recovery && !ack.delivered {
            return;
        }
        part.delivered |= ack.delivered;
        let lost_to_another =
            !ack.from_relay && part.previous == Some(forwarder) && relay != context.id();
        match part.role {
            // The relay's own candidates hear this ACK too, and have only just begun.
            Role::Candidate if ack.delivered || part.previous != Some(relay) => {
                part.suppress(context, packet);
            }
            Role::Candidate | Role::Suppressed => {}
            _ if forwarder == context.id() => _ = self.confirm(context, packet, relay),
            Role::AwaitingRelay if ack.delivered || lost_to_another => {
                part.hand_over(context, packet, relay, false);
            }
            _ => part.stop_watching(forwarder),
        }
    }
}
