//! The node that holds a packet: it names a relay, or calls for one, or searches.

use super::message::{Body, Effort, Flood, Height, Ticket};
use super::{CLAIM_SLOTS, Context, QUICK_SEARCH, Streetwise, Timer};
use crate::base::{NodeId, Time};
use crate::routing::{Loss, Outgoing, Packet, shared::buffer::give_up};

/// Each call admits relays that are this much higher, and waits up to this much longer, so that
/// it meets another fade and not the same hidden sender.
const CALL_SLACK: f32 = 0.375;
const CALL_PAUSE: Time = Time::from_millis(2);
/// Heights rise as nodes fail, so a packet that has climbed this far is in a pocket or a loop.
const LONGEST_CLIMB: f32 = 12.0;
/// What a failure counts for when a collision, and not a lack of relays, may have caused it.
const DOUBTFUL: f32 = 0.15;
/// The least and the longest time between two queries, once the quick ones have failed.
const SLOW_SEARCH: (Time, Time) = (Time::from_millis(300), Time::from_millis(1000));
/// A packet that has been stuck for this long is backlog, and gives way to all others.
const FRESH: Time = Time::from_millis(100);

pub(super) struct Held {
    packet: Packet,
    pub ticket: Ticket,
    taken_at: Time,
    /// It waits for its slope to open.
    is_stuck: bool,
}

/// The handing on of one packet. A node does one at a time.
pub(super) struct Exchange {
    pub held: Held,
    calls: u8,
    /// The calls that nobody answered, with doubtful ones counted in part.
    silence: f32,
    /// While it calls: what no answer would add to `silence`.
    call: Option<f32>,
    /// When the wait for an answer ends, and the radio's busy time when that was set.
    timeout: Option<(Time, Time)>,
}

/// The claimant, the height that it offers, and whether it has a copy.
type Claim = (NodeId, Option<Height>, bool);

impl Streetwise {
    pub(super) fn take(&mut self, context: &mut Context<'_>, packet: Packet, ticket: Ticket) {
        self.turns.set(ticket.packet, ticket.turn, context.now());
        self.queue.push(Held { packet, ticket, taken_at: context.now(), is_stuck: false });
        if self.queue.len() > context.settings().buffer {
            context.discard(self.queue.remove(0).packet, Loss::QueueFull);
        }
        self.serve(context);
    }

    /// Lets go of a packet that another node has at a later turn.
    pub(super) fn release(&mut self, context: &mut Context<'_>, packet: u64, turn: u16) {
        let is_taken = |held: &Held| held.ticket.packet == packet && held.ticket.turn < turn;
        self.queue.retain(|held| !is_taken(held));
        let Some(done) = self.exchange.take_if(|it| is_taken(&it.held)) else { return };
        withdraw_exchange(context);
        let slope = self.slope(context, done.held.packet.destination());
        (slope.searches, slope.is_open) = (0, true);
        // A pause that each new packet prolonged would starve the backlog.
        if !self.queue.is_empty() && context.now() >= self.backlog_from {
            let pause = self.patience(context, Time::from_secs(context.settings().pacing));
            self.backlog_from = context.now() + pause;
            context.set_timer(pause, Timer::Serve);
        }
        self.serve(context);
    }

    /// Drops what may wait no longer, and starts the next exchange if the node is free.
    pub(super) fn serve(&mut self, context: &mut Context<'_>) {
        let (now, limit_s) = (context.now(), context.settings().buffer_time);
        let hold = context.hold_or(limit_s);
        loop {
            let is_open = |to| self.slopes.get(&to).is_some_and(|slope| slope.is_open);
            let is_shut = |held: &Held| held.is_stuck && !is_open(held.packet.destination());
            for held in
                self.queue.extract_if(.., |held| held.taken_at + hold <= now && is_shut(held))
            {
                give_up(context, held.packet, limit_s);
            }
            let is_backlog = |held: &Held| held.is_stuck && held.taken_at + FRESH <= now;
            let next = (self.queue.iter().enumerate())
                .filter(|(_, held)| self.exchange.is_none() && !is_shut(held))
                .filter(|(_, held)| !is_backlog(held) || now >= self.backlog_from)
                .min_by_key(|(_, held)| (is_backlog(held), held.taken_at));
            let Some((place, _)) = next else { return };
            let held = self.queue.remove(place);
            let exchange = Exchange { held, calls: 0, silence: 0.0, call: None, timeout: None };
            self.attempt(context, exchange);
        }
    }

    fn attempt(&mut self, context: &mut Context<'_>, mut exchange: Exchange) {
        let Held { packet, ticket, .. } = &mut exchange.held;
        let (destination, most_calls) = (packet.destination(), f32::from(context.settings().calls));
        let slope = self.slope(context, destination);
        let (height, via) = (slope.height, slope.via);
        let is_lowest = |own: &Height| ticket.lowest.is_none_or(|lowest| own.is_below(lowest));
        ticket.lowest = height.filter(is_lowest).or(ticket.lowest);
        let has_climbed = (height.zip(ticket.lowest))
            .is_some_and(|(own, low)| own.wave == low.wave && own.cost > low.cost + LONGEST_CLIMB);
        if let Some(to) = via.filter(|_| !has_climbed && exchange.calls == 0) {
            return self.hand(context, exchange, to, None);
        }
        if has_climbed || exchange.silence >= most_calls || exchange.calls > 0 && height.is_none() {
            self.queue.insert(0, exchange.held);
            return self.search(context, destination);
        }
        let limit = height.map(|height| height.plus(CALL_SLACK * exchange.silence));
        let call = self.header(context, destination, Body::Call(*ticket, limit, packet.bytes()));
        let calls = exchange.calls.saturating_add(1);
        self.exchange = Some(Exchange { calls, call: Some(1.0), timeout: None, ..exchange });
        if !context.send(Outgoing::broadcast(call)) {
            self.await_answer(context);
        }
    }

    /// If `to` has just claimed the packet, `copy` says whether it has one.
    fn hand(&mut self, context: &mut Context<'_>, it: Exchange, to: NodeId, copy: Option<bool>) {
        let (packet, has_payload) = (it.held.packet.clone(), copy != Some(true));
        let body = Body::Hand(it.held.ticket, to, has_payload);
        let header = self.header(context, packet.destination(), body);
        let (frame, mode) = match copy {
            Some(_) => (Outgoing::timed(context.link().sifs, header), "called"),
            None => (Outgoing::broadcast(header), "named"),
        };
        let frame = frame.reserving(self.ack_time);
        if context.send(if has_payload { frame.carrying(packet, mode) } else { frame }) {
            self.exchange = Some(Exchange { call: None, timeout: None, ..it });
        }
    }

    pub(super) fn on_claim(&mut self, context: &mut Context<'_>, packet: u64, claim: Claim) {
        let is_asked = |it: &mut Exchange| it.call.is_some() && it.held.ticket.packet == packet;
        let Some(exchange) = self.exchange.take_if(is_asked) else { return };
        let slope = self.slope(context, exchange.held.packet.destination());
        (slope.via, slope.height) = (Some(claim.0), claim.1);
        withdraw_exchange(context);
        self.hand(context, exchange, claim.0, Some(claim.2));
        self.serve(context);
    }

    /// The exchange's frame has left.
    pub(super) fn await_answer(&mut self, context: &mut Context<'_>) {
        let (Some(exchange), link) = (&mut self.exchange, context.link()) else { return };
        let mut wait = self.ack_time + link.slot;
        if exchange.call.is_some() {
            wait += link.difs + link.slot * CLAIM_SLOTS.into();
            wait += context.jitter(CALL_PAUSE * exchange.calls.min(5).into());
        }
        exchange.timeout = Some((context.now() + wait, context.busy_time()));
        context.set_timer(wait, Timer::Answer);
    }

    pub(super) fn on_no_answer(&mut self, context: &mut Context<'_>) {
        let is_due = |it: &mut Exchange| it.timeout.is_some_and(|(at, _)| at == context.now());
        let Some(mut exchange) = self.exchange.take_if(is_due) else { return };
        // Claims wait while the channel is busy, so only idle time counts.
        let busy = exchange.timeout.map_or(Time::ZERO, |(_, before)| context.busy_time() - before);
        if exchange.call.is_some() && busy > Time::ZERO {
            let timeout = Some((context.now() + busy, context.busy_time()));
            let call = if self.links.busy_ratio > 0.1 { Some(DOUBTFUL) } else { exchange.call };
            self.exchange = Some(Exchange { timeout, call, ..exchange });
            return context.set_timer(busy, Timer::Answer);
        }
        exchange.silence += exchange.call.unwrap_or(DOUBTFUL * f32::from(exchange.calls.min(1)));
        self.slope(context, exchange.held.packet.destination()).via = None;
        self.attempt(context, exchange);
        self.serve(context);
    }

    /// No neighbour leads on: the destination's packets wait, and a query asks for a wave.
    fn search(&mut self, context: &mut Context<'_>, destination: NodeId) {
        let (now, settings) = (context.now(), context.settings());
        for held in &mut self.queue {
            if held.packet.destination() == destination && !held.is_stuck {
                held.is_stuck = true;
                let deadline = held.taken_at + context.hold_or(settings.buffer_time);
                context.set_timer(deadline - now, Timer::Serve);
            }
        }
        let quick = self.patience(context, QUICK_SEARCH);
        let slope = self.slope(context, destination);
        slope.is_open = false;
        if now < slope.next_search {
            return;
        }
        if now < slope.shared_until {
            slope.next_search = slope.shared_until;
            let open = Timer::Open(destination, Some(slope.next_search));
            return context.set_timer(slope.next_search - now, open);
        }
        let is_fresh = now > slope.next_search + SLOW_SEARCH.1;
        slope.searches = if is_fresh { 1 } else { slope.searches.saturating_add(1) };
        let is_quick = slope.searches <= settings.quick_retries;
        let (least, longest) = if is_quick { (quick, quick) } else { SLOW_SEARCH };
        slope.next_search = now + least;
        context.set_timer(longest, Timer::Open(destination, Some(slope.next_search)));
        let effort = if slope.searches == 2 { Effort::Thorough } else { Effort::Search };
        self.join(context, destination, Flood { is_wave: false, started: now, effort }, 0);
    }
}

/// Takes back the exchange's frame, if it still waits for the channel.
fn withdraw_exchange(context: &mut Context<'_>) {
    context.withdraw(|it| matches!(it.message.body, Body::Hand(..) | Body::Call(..)).then_some(()));
}
