//! The holder's neighbours: they take a packet, keep a copy of it, or claim it.

use super::message::{Body, Effort, Header, Height, Ticket};
use super::{CLAIM_SLOTS, Context, Streetwise, Timer};
use crate::base::Time;
use crate::routing::{Frame, Outgoing};

/// For how long an overheard packet is kept: through its holder's calls.
const COPY_TIME: Time = Time::from_millis(30);
/// The destination's turn, which is later than any relay's.
const ARRIVED: u16 = u16::MAX;

impl Streetwise {
    pub(super) fn on_hand(&mut self, context: &mut Context<'_>, frame: Frame<'_, Header>) {
        let Header { destination, body: Body::Hand(ticket, to, _), .. } = *frame.message else {
            return;
        };
        let (now, settings, is_named) = (context.now(), context.settings(), to == context.id());
        let slope = self.slope(context, destination);
        slope.via.take_if(|via| is_named && *via == frame.from);
        let height = slope.height;
        if destination == context.id() && frame.packet.is_some() {
            self.turns.set(ticket.packet, ARRIVED, now);
            let ack = self.header(context, destination, Body::Ack(ticket.packet, ARRIVED));
            // Unless it is named, it follows the named relay's ACK, and so stops that relay.
            context.send(match is_named {
                true => Outgoing::timed(context.link().sifs, ack),
                false => Outgoing::broadcast(ack).with_backoff(0),
            });
            if height.is_none_or(|own| now - own.wave >= Time::from_secs(settings.refresh)) {
                self.start_wave(context, Effort::Refresh);
            }
        } else if is_named {
            let copy = || self.copies.iter().rfind(|copy| copy.id() == ticket.packet);
            let (packet, known) =
                (frame.packet.or_else(copy).cloned(), self.later_turn(ticket, now));
            let next = packet.as_ref().map(|_| ticket.turn.min(ARRIVED - 2) + 1);
            let Some(turn) = known.or(next) else { return };
            let ack = self.header(context, destination, Body::Ack(ticket.packet, turn));
            context.send(Outgoing::timed(context.link().sifs, ack));
            if let (Some(packet), None) = (packet, known) {
                self.take(context, packet, Ticket { turn, ..ticket });
            }
        } else if let (Some(packet), Some(own), Some(holder)) =
            (frame.packet, height, frame.message.height)
            && settings.copies
            && own.is_below(holder.plus(1.0))
        {
            self.copies.push_back(packet.clone());
            context.set_timer(COPY_TIME, Timer::Copy);
        }
    }

    pub(super) fn on_call(
        &mut self,
        context: &mut Context<'_>,
        call: Frame<'_, Header>,
        link_cost: f32,
    ) {
        let Header { destination, body: Body::Call(ticket, limit, bytes), .. } = *call.message
        else {
            return;
        };
        if let Some(turn) = self.later_turn(ticket, context.now()) {
            let ack = self.header(context, destination, Body::Ack(ticket.packet, turn));
            return self.answer(context, ticket, Outgoing::broadcast(ack));
        }
        let (slope, is_destination) =
            (self.slope(context, destination), destination == context.id());
        if is_destination {
            slope.height.get_or_insert(Height { wave: context.now(), cost: 0.0 });
        }
        let is_low = |own: &Height| limit.is_none_or(|limit| own.is_below(limit));
        let Some(own) = slope.height.filter(|own| is_low(own) && slope.via != Some(call.from))
        else {
            return;
        };
        let has_copy = self.copies.iter().any(|copy| copy.id() == ticket.packet);
        // The more transmissions that a relay saves, the sooner it claims. The root keeps early
        // claims few, so that they seldom collide, however many relays there are.
        let descent = limit.filter(|it| it.wave == own.wave).map_or(2.0, |it| it.cost - own.cost);
        let saved = f64::from(if has_copy { descent } else { descent - link_cost });
        let share = 0.6 * (0.5 - saved / 4.0).clamp(0.0, 1.0) + 0.4 * context.random().sqrt();
        let slots = if is_destination { 0 } else { (share * f64::from(CLAIM_SLOTS)) as u32 };
        let data_time = context.link().sifs + context.data_airtime(bytes);
        let claim = self.header(context, destination, Body::Claim(ticket.packet, has_copy));
        let claim =
            Outgoing::broadcast(claim).reserving(if has_copy { Time::ZERO } else { data_time });
        self.answer(context, ticket, claim.with_backoff(slots));
    }

    /// A node answers the latest call only: in a queue, answers would come too late.
    fn answer(&mut self, context: &mut Context<'_>, ticket: Ticket, frame: Outgoing<Header>) {
        self.stop_answering(context, |_| true);
        self.answering = Some(ticket.packet);
        context.send(frame);
    }

    pub(super) fn stop_answering(
        &mut self,
        context: &mut Context<'_>,
        is_settled: impl Fn(u64) -> bool,
    ) {
        let Some(packet) = self.answering.take_if(|packet| is_settled(*packet)) else { return };
        let is_answer =
            |body| matches!(body, Body::Claim(id, _) | Body::Ack(id, _) if id == packet);
        context.withdraw(|frame| is_answer(frame.message.body).then_some(()));
    }

    /// The turn at which this node took the packet, if that is after the ticket's.
    fn later_turn(&mut self, ticket: Ticket, now: Time) -> Option<u16> {
        self.turns.get_mut(ticket.packet, now).copied().filter(|&turn| turn > ticket.turn)
    }
}
