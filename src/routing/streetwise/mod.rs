//! streetwise: packets run down a slope that small floods from their destination lay out.
//!
//! docs/protocols/streetwise.md explains the design, and what each part of it is worth.

mod floods;
mod helper;
mod holder;
mod links;
mod message;

use super::shared::settings::settings;
use super::upkeep::{Past, Upkeep};
use super::{Frame, Packet, Protocol, SeenCache, TransmitResult};
use crate::base::{NodeId, Time};
use message::{Body, Flood, Header, Height, Ticket};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

type Context<'a> = super::Context<'a, Streetwise>;

/// The backoff slots over which claims are spread.
const CLAIM_SLOTS: u32 = 48;
/// The wait for the wave that answers one of the first queries.
const QUICK_SEARCH: Time = Time::from_millis(30);
/// For how long a node that has heard a destination's packets passes on its waves.
const CORRIDOR_TIME: Time = Time::from_millis(2000);
/// For how long a node remembers a packet, and a destination beyond `lifetime`.
const MEMORY: Time = Time::from_millis(5000);

settings!(StreetwiseSettings {
    refresh: f64 = 1.0, 0.05..=1000.0;
    lifetime: f64 = 4.0, 0.5..=30.0;
    jitter: f64 = 0.0015, 0.0..=0.1;
    enough: u32 = 4, 2..=1000;
    repeats: u8 = 1, 0..=10;
    corridor: bool = true;
    link_quality: bool = true;
    copies: bool = true;
    calls: u8 = 5, 0..=100;
    quick_retries: u8 = 2, 0..=100;
    patience: f64 = 10.0, 0.0..=1000.0;
    pacing: f64 = 0.008, 0.0..=1.0;
    buffer: usize = 256, 1..=10_000;
    buffer_time: f64 = 3.0, 0.0..=1000.0;
});

pub(super) struct Streetwise {
    frames_sent: u16,
    /// From the end of a frame to the end of the ACK of the relay that it names.
    ack_time: Time,
    links: links::Links,
    slopes: FxHashMap<NodeId, Slope>,
    exchange: Option<holder::Exchange>,
    queue: Vec<holder::Held>,
    /// No packet of the backlog starts before this.
    backlog_from: Time,
    /// Overheard packets, oldest first.
    copies: VecDeque<Packet>,
    /// By packet: the turn at which this node last took it.
    turns: SeenCache<u64, u16>,
    /// The packet for which this node's answer to a call may still wait in the MAC.
    answering: Option<u64>,
}

/// What a node knows of the way to one destination.
#[derive(Default)]
struct Slope {
    height: Option<Height>,
    /// The neighbour that gives this height, unless it has failed since.
    via: Option<NodeId>,
    in_corridor_until: Time,
    /// For the latest query and the latest wave.
    relays: [Option<floods::Relay>; 2],
    /// Whether packets that are stuck here may try again.
    is_open: bool,
    /// Queries since a packet last went on from here, and the earliest time for the next.
    searches: u8,
    next_search: Time,
    /// Until then a query of another node does for this one too.
    shared_until: Time,
    forget_at: Time,
}

pub(super) enum Timer {
    Relay(NodeId, Flood),
    Answer,
    /// Opens a slope, unless the time is given and is no longer its `next_search`.
    Open(NodeId, Option<Time>),
    Serve,
    Copy,
}

impl Protocol for Streetwise {
    const NAME: &'static str = "streetwise";
    const ABOUT: &'static str = "Down a slope laid by small floods; whoever overhears can step in";
    const NEEDS_WIFI_TIMING: bool = true;
    type Settings = StreetwiseSettings;
    type Message = Header;
    type Timer = Timer;

    fn start(context: &mut Context<'_>) -> Self {
        let body = Body::Ack(0, 0);
        let ack = Header { counter: 0, destination: context.id(), height: None, body };
        Self {
            frames_sent: 0,
            ack_time: context.link().sifs + context.control_airtime(&ack),
            links: links::Links::default(),
            slopes: FxHashMap::default(),
            exchange: None,
            queue: Vec::new(),
            backlog_from: Time::ZERO,
            copies: VecDeque::new(),
            turns: SeenCache::new(MEMORY),
            answering: None,
        }
    }

    fn on_send(&mut self, context: &mut Context<'_>, packet: Packet) {
        let ticket = Ticket { packet: packet.id(), turn: 0, lowest: None };
        self.take(context, packet, ticket);
    }

    fn on_receive(&mut self, context: &mut Context<'_>, frame: Frame<'_, Header>) {
        let Header { counter, destination, height, body } = *frame.message;
        let link_cost = self.links.hear(context, frame.from, counter);
        let offered = height.map(|height| height.plus(link_cost));
        self.learn(context, frame, offered);
        let (packet, turn) = match body {
            Body::Flood(flood) => return self.on_flood(context, destination, flood),
            Body::Hand(ticket, ..) | Body::Call(ticket, ..) => (ticket.packet, ticket.turn),
            Body::Ack(packet, turn) => (packet, turn),
            Body::Claim(packet, _) => (packet, 0),
        };
        self.stop_answering(context, |answered| answered == packet);
        self.release(context, packet, turn);
        match body {
            Body::Hand(..) => self.on_hand(context, frame),
            Body::Call(..) => self.on_call(context, frame, link_cost),
            Body::Claim(_, copy) => self.on_claim(context, packet, (frame.from, offered, copy)),
            Body::Flood(_) | Body::Ack(..) => {}
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_>, timer: Timer) {
        match timer {
            Timer::Relay(destination, flood) => self.relay(context, destination, flood),
            Timer::Answer => self.on_no_answer(context),
            Timer::Open(destination, at) => {
                let slope = self.slope(context, destination);
                slope.is_open |= at.is_none_or(|at| at == slope.next_search);
                self.serve(context);
            }
            Timer::Serve => self.serve(context),
            Timer::Copy => _ = self.copies.pop_front(),
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Context<'_>,
        frame: Frame<'_, Header>,
        result: TransmitResult,
    ) {
        self.frames_sent = self.frames_sent.wrapping_add((result == TransmitResult::Sent).into());
        if let Body::Hand(ticket, ..) | Body::Call(ticket, ..) = frame.message.body
            && self.exchange.as_ref().is_some_and(|it| it.held.ticket.packet == ticket.packet)
        {
            self.await_answer(context);
        }
    }
}

impl Streetwise {
    /// Takes in the height that a frame offers, if it is better or comes from the present relay.
    fn learn(
        &mut self,
        context: &mut Context<'_>,
        frame: Frame<'_, Header>,
        offered: Option<Height>,
    ) {
        let (destination, has_packets) = (frame.message.destination, !self.queue.is_empty());
        let slope = self.slope(context, destination);
        if matches!(frame.message.body, Body::Hand(..) | Body::Ack(..)) {
            slope.in_corridor_until = context.now() + CORRIDOR_TIME;
        }
        let Some(offered) = offered.filter(|_| destination != context.id()) else { return };
        if has_packets && slope.height.is_none_or(|own| offered.wave > own.wave) {
            // The wait lets better offers of the same wave come in.
            let wait = Time::from_secs(context.settings().jitter / 2.0);
            context.set_timer(wait, Timer::Open(destination, None));
        }
        let follows = |own: Height| own.wave == offered.wave && slope.via == Some(frame.from);
        if slope.height.is_none_or(|own| offered.is_below(own) || follows(own)) {
            (slope.height, slope.via) = (Some(offered), Some(frame.from));
        }
    }

    fn slope(&mut self, context: &Context<'_>, destination: NodeId) -> &mut Slope {
        let (now, lifetime) = (context.now(), Time::from_secs(context.settings().lifetime));
        let slope = self.slopes.entry(destination).or_default();
        if now > slope.forget_at {
            *slope = Slope::default();
        } else if slope.height.is_some_and(|height| now - height.wave > lifetime) {
            (slope.height, slope.via) = (None, None);
        }
        slope.forget_at = now + lifetime + MEMORY;
        slope
    }

    fn header(&mut self, context: &Context<'_>, destination: NodeId, body: Body) -> Header {
        let height = self.slope(context, destination).height;
        Header { counter: self.frames_sent, destination, height, body }
    }

    /// `wait`, stretched on a busy channel, where haste would only add to the load.
    fn patience(&self, context: &Context<'_>, wait: Time) -> Time {
        let busy = f64::from(self.links.busy_ratio);
        wait.scaled(1.0 + context.settings().patience * busy / (1.05 - busy))
    }
}

impl Upkeep for Streetwise {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        self.links.forget(past.now);
        self.turns.forget(past.now, |_, _| false);
        self.slopes.retain(|_, slope| past.now <= slope.forget_at);
    }
}
