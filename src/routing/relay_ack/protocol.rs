//! Section III of the paper: turns frames into the events of `states`, and does what they ask.

use super::channel::{self, Node, RelayWindow, Timer};
use super::messages::{Ack, Header, RelayMessage};
use super::settings::RelayAckSettings;
use super::states::{Action, Event, Part, State};
use crate::base::{NodeId, Time};
use crate::routing::upkeep::{Past, Round, Upkeep};
use crate::routing::{Frame, Outgoing, Packet, Protocol, SeenCache, TransmitResult};

pub(in crate::routing) struct RelayAck {
    cw_max: u32,
    parts: SeenCache<u64, Part>,
}

impl Protocol for RelayAck {
    const NAME: &'static str = "relay-ack";
    const ABOUT: &'static str = "Receivers contend by MAC backoff, and a relay ACK silences the losers (Jang, Choi and Lim)";
    const NEEDS_WIFI_TIMING: bool = true;
    type Settings = RelayAckSettings;
    type Message = RelayMessage;
    type Timer = Timer;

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
                let (state, recovery) = (State::Arrived(None), header.recovery);
                let part = Part { state, previous: None, recovery };
                let ack = part.ack(packet.id(), frame.from, context.id(), true);
                channel::acknowledge_delivery(context, ack, header);
            }
            (RelayMessage::Data(header), Some(packet)) => {
                self.on_data(context, (frame.from, packet, header));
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
            self.enter(context, packet.id(), State::AwaitingRelay, header);
            RelayWindow::open(context, packet.clone(), *header, true);
        }
    }

    fn on_timer(&mut self, context: &mut Node<'_>, timer: Timer) {
        let window = match timer {
            Timer::Window(window) => window,
            Timer::Delivery(ack, busy) => return channel::follow_previous_hop(context, ack, busy),
        };
        let Some(part) = self.parts.get_mut(window.packet.id(), context.now()) else { return };
        let awaits_it = match window.own {
            true => part.state == State::AwaitingRelay,
            false => matches!(part.state, State::Watching(_)),
        };
        if !awaits_it || part.recovery != window.header.recovery {
            return;
        }
        let Some(RelayWindow { packet, header, own, .. }) = window.closed(context) else { return };
        if own {
            self.retransmit(context, packet, header);
        } else {
            // Section III-C: the relay's last retransmission has failed too.
            self.offer(context, packet, Header { previous: None, recovery: true, ..header }, None);
        }
    }
}

impl Upkeep for RelayAck {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        // An ACK may outlive its packet, and a node that has sent the packet might act on it.
        self.parts.forget(past.now, |&packet, part| {
            matches!(part.state, State::Silenced | State::Arrived(None)) && past.has_ended(packet)
        });
    }

    fn prefetch_for_frame(&self, frame: Frame<'_, RelayMessage>, round: Round) {
        match (frame.message, frame.packet, round) {
            (RelayMessage::Ack(ack), _, Round::Entry) => self.parts.prefetch(ack.packet),
            (_, Some(packet), Round::Entry) => self.parts.prefetch(packet.id()),
            _ => {}
        }
    }
}

/// A data frame that was heard: its sender, packet and header.
type Heard<'a> = (NodeId, &'a Packet, &'a Header);

impl RelayAck {
    fn on_data(&mut self, context: &mut Node<'_>, heard @ (from, packet, header): Heard<'_>) {
        let Some(part) = self.parts.get_mut(packet.id(), context.now()) else {
            return self.contend(context, heard);
        };
        let is_ahead =
            part.state == State::AwaitingRelay && channel::progress_m(context, header) < 0.0;
        let Some(event) = part.on_data(context.id(), from, header, is_ahead) else { return };
        let (actions, part) = (part.take(event), *part);
        for &action in actions {
            self.act(context, action, packet.id(), part, Some(heard));
        }
        let settings = context.settings();
        let may_recover = settings.recovery && !header.recovery;
        let is_last_try = header.retransmission == settings.retransmissions;
        let is_watched = event == Event::RelayedBy(from) && part.state == State::Watching(from);
        if is_watched && is_last_try && may_recover {
            RelayWindow::open(context, packet.clone(), *header, false);
        }
    }

    fn on_ack(&mut self, context: &mut Node<'_>, ack: &Ack) {
        if ack.delivered {
            let part = Part { state: State::Silenced, previous: None, recovery: ack.recovery };
            self.parts.insert(ack.packet, part, context.now());
        }
        let Some(part) = self.parts.get_mut(ack.packet, context.now()) else { return };
        let Some(event) = part.on_ack(context.id(), ack) else { return };
        let (actions, part) = (part.take(event), *part);
        for &action in actions {
            self.act(context, action, ack.packet, part, None);
        }
    }

    /// `heard` is there for all that a data frame asks for.
    fn act(
        &mut self,
        context: &mut Node<'_>,
        action: Action,
        packet: u64,
        part: Part,
        heard: Option<Heard<'_>>,
    ) {
        match (action, heard, part.state.relay()) {
            (Action::Contend, Some(heard), _) => self.contend(context, heard),
            (Action::Withdraw, ..) => channel::withdraw(context, packet),
            (Action::NarrowWindow, ..) => self.cw_max = context.settings().narrowed(self.cw_max),
            (Action::Acknowledge, _, Some(relay)) => {
                channel::acknowledge(context, part.ack(packet, context.id(), relay, false));
            }
            (Action::Answer, Some((from, _, header)), _) => {
                let answer = RelayMessage::Ack(part.ack(packet, from, context.id(), true));
                let slots = channel::backoff_slots(context, header);
                context.send(Outgoing::broadcast(answer).with_backoff(slots));
            }
            _ => unreachable!("no transition asks for this"),
        }
    }

    fn enter(&mut self, context: &Node<'_>, packet: u64, state: State, own: &Header) {
        let part = Part { state, previous: own.previous, recovery: own.recovery };
        self.parts.set(packet, part, context.now());
    }

    /// Step S1. The frame gets the MAC's own backoff unless it is given `slots`.
    fn offer(&mut self, context: &mut Node<'_>, packet: Packet, own: Header, slots: Option<u32>) {
        let (id, own) = (packet.id(), Header { cw_max: self.cw_max, retransmission: 0, ..own });
        let mut frame = channel::data_frame(context, packet, own);
        if let Some(slots) = slots {
            frame = frame.with_backoff(slots);
        }
        let state = if context.send(frame) { State::Contending } else { State::Silenced };
        self.enter(context, id, state, &own);
    }

    /// Step S2.
    fn contend(&mut self, context: &mut Node<'_>, (from, packet, header): Heard<'_>) {
        let anyone_may = context.settings().backward || header.recovery;
        if anyone_may || channel::progress_m(context, header) > 0.0 {
            let slots = Some(channel::backoff_slots(context, header));
            self.offer(context, packet.clone(), Header { previous: Some(from), ..*header }, slots);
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
}
