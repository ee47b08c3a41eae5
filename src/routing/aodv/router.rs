//! One node's AODV state, and how it forwards data.

use super::discovery::{Discoveries, Purpose};
use super::limit::RateLimit;
use super::links::Links;
use super::message::AodvMessage;
use super::numbers::Numbers;
use super::settings::AodvSettings;
use super::table::RouteTable;
use crate::base::{NodeId, Time};
use crate::routing::shared::buffer::{PacketBuffer, Waiting};
use crate::routing::{Context, Frame, Loss, Outgoing, Packet, Protocol};
use std::marker::PhantomData;

/// A protocol that is built on a [`Router`].
pub(super) trait Variant: Protocol<Message = AodvMessage, Timer = Timer> {
    /// Whether a source asks the destination to measure the paths that its request finds.
    const MEASURES_PATHS: bool = false;

    fn aodv_settings(settings: &Self::Settings) -> &AodvSettings;
}

pub(super) fn settings<'a, P: Variant>(context: &Context<'a, P>) -> &'a AodvSettings {
    P::aodv_settings(context.settings())
}

pub(crate) enum Timer {
    /// Its jitter is over.
    Broadcast(AodvMessage),
    /// The discovery for this destination may be due for its next request.
    Discovery(NodeId),
    /// This neighbour should have acknowledged a reply.
    ReplyAck(NodeId),
    Buffer,
    Hello,
}

/// Without jitter, all who heard one broadcast would answer within the same few slots.
pub(super) fn broadcast<P: Variant>(context: &mut Context<'_, P>, message: AodvMessage) {
    let delay = context.jitter(Time::from_secs(settings(context).jitter));
    context.set_timer(delay, Timer::Broadcast(message));
}

/// Each part keeps its fields to its own file. The RFC's procedures call on them: data here, then
/// `discovery`, `answering` and `maintenance`.
pub(super) struct Router<P> {
    pub numbers: Numbers,
    pub routes: RouteTable,
    pub discoveries: Discoveries,
    pub links: Links,
    pub buffer: PacketBuffer,
    pub error_limit: RateLimit,
    variant: PhantomData<P>,
}

impl<P: Variant> Router<P> {
    pub fn start(context: &mut Context<'_, P>) -> Self {
        let (settings, now) = (settings(context), context.now());
        Self {
            numbers: Numbers::new(context.id(), settings.path_discovery(), now),
            routes: RouteTable::new(settings.delete_period()),
            discoveries: Discoveries::new(settings, now),
            links: Links::start(context),
            buffer: PacketBuffer::new(settings.buffer_packets),
            error_limit: RateLimit::default(),
            variant: PhantomData,
        }
    }

    pub fn on_send(&mut self, context: &mut Context<'_, P>, packet: Packet) {
        let deadline = Self::deadline(context);
        self.forward(context, packet, None, deadline);
    }

    #[inline]
    pub fn on_receive(&mut self, context: &mut Context<'_, P>, frame: Frame<'_, AodvMessage>) {
        let from = frame.from;
        self.links.on_sign_of_life(from, context.now());
        match frame.message {
            AodvMessage::Request(request) if self.numbers.is_last_seen(request) => {}
            AodvMessage::Request(request) => self.on_request(context, from, request),
            AodvMessage::Reply(reply) => self.on_reply(context, from, reply),
            AodvMessage::ReplyAck => self.links.on_reply_ack(from),
            AodvMessage::Hello(hello) => self.on_hello(context, hello),
            AodvMessage::Error(error) => self.on_error(context, from, error),
            AodvMessage::Measurement(_) | AodvMessage::PathError { .. } => {}
            AodvMessage::Data { .. } => {
                let Some(packet) = frame.packet else { return };
                self.refresh(context, from, packet.source());
                if packet.destination() != context.id() {
                    let deadline = Self::deadline(context);
                    self.forward(context, packet.clone(), Some(from), deadline);
                }
            }
        }
    }

    /// Gives the neighbours whose links are broken because they have fallen silent.
    pub fn on_timer(&mut self, context: &mut Context<'_, P>, timer: Timer) -> Vec<NodeId> {
        match timer {
            Timer::Broadcast(message) => {
                self.links.on_broadcast(context.now());
                context.send(Outgoing::broadcast(message));
            }
            Timer::Discovery(destination) => self.on_discovery_timer(context, destination),
            Timer::ReplyAck(neighbour) => self.links.on_reply_ack_timer(context, neighbour),
            Timer::Buffer => self.buffer.expire(context),
            Timer::Hello => {
                let hello = self.numbers.reply(context.id(), settings(context).hello_timeout());
                return self.links.on_timer(context, hello);
            }
        }
        Vec::new()
    }

    /// When a node gives up a packet that it gets now.
    pub fn deadline(context: &Context<'_, P>) -> Time {
        context.now() + context.hold_or(settings(context).buffer_timeout)
    }

    /// Sends a packet on, holds it for a discovery, or gives it up. `previous_hop` is `None` if the
    /// packet has not just arrived.
    pub fn forward(
        &mut self,
        context: &mut Context<'_, P>,
        packet: Packet,
        previous_hop: Option<NodeId>,
        deadline: Time,
    ) {
        let (destination, now) = (packet.destination(), context.now());
        // `routing.hold` limits only the wait for a route, so that it may be shorter than a hop.
        if deadline <= now && context.hold().is_none() {
            return context.discard(packet, Loss::Timeout);
        }
        let mut is_repairable = false;
        if let Some(route) = self.routes.need(destination, now) {
            previous_hop.into_iter().for_each(|neighbour| route.add_precursor(neighbour));
            if route.is_active(now) {
                let next_hop = route.next_hop;
                return self.transmit(context, next_hop, packet, (deadline, None), "route");
            }
            is_repairable = route.is_repairable(now);
        }
        if packet.source() == context.id() {
            self.discover(context, destination, Purpose::Route, Time::ZERO);
        } else if is_repairable {
            let purpose = Purpose::Repair { hops_behind: packet.hops() };
            self.discover(context, destination, purpose, Time::ZERO);
        } else if !self.discoveries.includes(destination) {
            if previous_hop.is_some() {
                self.report_no_route(context, destination, previous_hop);
            }
            return context.discard(packet, Loss::NoRoute);
        }
        if deadline <= now {
            return context.discard(packet, Loss::Timeout);
        }
        context.set_timer(deadline - now, Timer::Buffer);
        self.buffer.push(context, Waiting { packet, deadline, data: () });
    }

    pub fn transmit(
        &mut self,
        context: &mut Context<'_, P>,
        next_hop: NodeId,
        packet: Packet,
        (deadline, label): (Time, Option<u32>),
        mode: &'static str,
    ) {
        self.refresh(context, next_hop, packet.destination());
        self.links.watch(next_hop, context.now());
        let frame = Outgoing::unicast(next_hop, AodvMessage::Data { label, deadline });
        context.send(frame.carrying(packet, mode));
    }

    /// Data prolongs the routes to `neighbour` and to `far_end` that lead the way it goes (6.2).
    pub fn refresh(&mut self, context: &Context<'_, P>, neighbour: NodeId, far_end: NodeId) {
        let (now, expires) = (context.now(), context.now() + settings(context).active_route());
        for destination in [neighbour, far_end] {
            let Some(route) = self.routes.need(destination, now) else { continue };
            if route.is_active(now) && route.next_hop == neighbour {
                route.keep_until(expires);
            }
        }
        self.links.stay_on_route(expires);
    }
}
