//! One node's AODV state, and how it forwards data.

use super::discovery::{Discovery, Purpose};
use super::hello::Hellos;
use super::limit::RateLimit;
use super::message::{AodvMessage, Sequence};
use super::settings::AodvSettings;
use super::table::RouteTable;
use crate::base::{NodeId, Time};
use crate::routing::shared::buffer::{PacketBuffer, Waiting};
use crate::routing::{Context, Frame, Loss, Outgoing, Packet, Protocol, SeenCache};
use rustc_hash::FxHashMap;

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

pub(super) struct Router {
    /// Originator and id of the request that was accepted last. Most frames that a node hears are
    /// copies of it, and this spares them the look-up in `requests`.
    pub last_request: (NodeId, u32),
    pub requests: SeenCache<(NodeId, u32)>,
    pub routes: RouteTable,
    pub sequence: Sequence,
    pub request_id: u32,
    /// Until then, others may hold routes through this node from before it was last switched on.
    pub newcomer_until: Time,
    pub discoveries: FxHashMap<NodeId, Discovery>,
    pub buffer: PacketBuffer,
    pub blacklist: SeenCache<NodeId>,
    /// Neighbours that owe a RREP-ACK, and by when.
    pub awaited_acks: FxHashMap<NodeId, Time>,
    /// How many data frames in a row have failed, for each neighbour whose link is in doubt.
    pub failures: FxHashMap<NodeId, u8>,
    pub request_limit: RateLimit,
    pub error_limit: RateLimit,
    pub hellos: Option<Box<Hellos>>,
}

impl Router {
    pub fn start(context: &mut Context<'_, impl Variant>) -> Self {
        let (settings, now) = (settings(context), context.now());
        // Counting from the clock keeps a node that returns ahead of what others remember of it.
        let first_number = (now.nanos() / 1_000_000) as u32;
        Self {
            last_request: (context.id(), first_number),
            requests: SeenCache::new(settings.path_discovery()),
            routes: RouteTable::new(settings.delete_period()),
            sequence: Sequence(first_number),
            request_id: first_number,
            newcomer_until: if now > Time::ZERO { now + settings.delete_period() } else { now },
            discoveries: FxHashMap::default(),
            buffer: PacketBuffer::new(settings.buffer_packets),
            blacklist: SeenCache::new(settings.blacklist_timeout()),
            awaited_acks: FxHashMap::default(),
            failures: FxHashMap::default(),
            request_limit: RateLimit::default(),
            error_limit: RateLimit::default(),
            hellos: settings.hello.then(|| Hellos::start(context)),
        }
    }

    pub fn forget(&mut self, now: Time) {
        self.requests.forget(now, |_, ()| false);
    }

    pub fn on_send(&mut self, context: &mut Context<'_, impl Variant>, packet: Packet) {
        let deadline = Self::deadline(context);
        self.forward(context, packet, None, deadline);
    }

    #[inline]
    pub fn on_receive(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        frame: Frame<'_, AodvMessage>,
    ) {
        let from = frame.from;
        self.on_sign_of_life(from, context.now());
        match frame.message {
            AodvMessage::Request(request) => {
                if (request.originator, request.id) != self.last_request {
                    self.on_request(context, from, request);
                }
            }
            AodvMessage::Reply(reply) => self.on_reply(context, from, reply),
            AodvMessage::ReplyAck => drop(self.awaited_acks.remove(&from)),
            AodvMessage::Hello(hello) => self.on_hello(context, hello),
            AodvMessage::Error(error) => self.on_error(context, from, error),
            AodvMessage::Measurement(_) | AodvMessage::PathError { .. } => {}
            AodvMessage::Data { .. } => {
                let Some(packet) = frame.packet else { return };
                self.note_arrival(context, from, packet);
                if packet.destination() != context.id() {
                    let deadline = Self::deadline(context);
                    self.forward(context, packet.clone(), Some(from), deadline);
                }
            }
        }
    }

    /// Gives the neighbours whose links are broken because they have fallen silent.
    pub fn on_timer(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        timer: Timer,
    ) -> Vec<NodeId> {
        match timer {
            Timer::Broadcast(message) => {
                if let Some(hellos) = &mut self.hellos {
                    hellos.last_broadcast = context.now();
                }
                context.send(Outgoing::broadcast(message));
            }
            Timer::Discovery(destination) => self.on_discovery_timer(context, destination),
            Timer::ReplyAck(neighbour) => self.on_reply_ack_timer(context, neighbour),
            Timer::Buffer => self.buffer.expire(context),
            Timer::Hello => return self.on_hello_timer(context),
        }
        Vec::new()
    }

    /// When a node gives up a packet that it gets now.
    pub fn deadline(context: &Context<'_, impl Variant>) -> Time {
        context.now() + Time::from_secs(settings(context).buffer_timeout)
    }

    /// Without jitter, all who heard one broadcast would answer within the same few slots.
    pub fn broadcast(context: &mut Context<'_, impl Variant>, message: AodvMessage) {
        let delay = context.jitter(Time::from_secs(settings(context).jitter));
        context.set_timer(delay, Timer::Broadcast(message));
    }

    /// Sends a packet on, holds it for a discovery, or gives it up. `previous_hop` is `None` if the
    /// packet has not just arrived.
    pub fn forward(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        packet: Packet,
        previous_hop: Option<NodeId>,
        deadline: Time,
    ) {
        let (destination, now) = (packet.destination(), context.now());
        if deadline <= now {
            return context.discard(packet, Loss::Timeout);
        }
        let mut is_repairable = false;
        if let Some(route) = self.routes.get(destination, now) {
            route.needed = now;
            previous_hop.into_iter().for_each(|neighbour| route.add_precursor(neighbour));
            if route.is_active(now) {
                let next_hop = route.next_hop;
                return self.transmit(context, next_hop, packet, (deadline, None), "route");
            }
            is_repairable = route.repairable_until > now;
        }
        if packet.source() == context.id() {
            self.discover(context, destination, Purpose::Route, Time::ZERO);
        } else if is_repairable {
            let purpose = Purpose::Repair { hops_behind: packet.hops() };
            self.discover(context, destination, purpose, Time::ZERO);
        } else if !self.discoveries.contains_key(&destination) {
            if previous_hop.is_some() {
                self.report_no_route(context, destination, previous_hop);
            }
            return context.discard(packet, Loss::NoRoute);
        }
        context.set_timer(deadline - now, Timer::Buffer);
        self.buffer.push(context, Waiting { packet, deadline, data: () });
    }

    /// Data keeps the way back to its source alive (6.2), where that is the way it came.
    pub fn note_arrival(
        &mut self,
        context: &Context<'_, impl Variant>,
        previous_hop: NodeId,
        packet: &Packet,
    ) {
        self.refresh(context, previous_hop, packet.source());
    }

    pub fn transmit(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        next_hop: NodeId,
        packet: Packet,
        (deadline, label): (Time, Option<u32>),
        mode: &'static str,
    ) {
        self.refresh(context, next_hop, packet.destination());
        if let Some(hellos) = &mut self.hellos {
            hellos.watch(next_hop, context.now());
        }
        let frame = Outgoing::unicast(next_hop, AodvMessage::Data { label, deadline });
        context.send(frame.carrying(packet, mode));
    }

    /// Prolongs the routes to `neighbour` and to `far_end`, if they lead through `neighbour`.
    fn refresh(&mut self, context: &Context<'_, impl Variant>, neighbour: NodeId, far_end: NodeId) {
        let now = context.now();
        let expires = now + settings(context).active_route();
        for destination in [neighbour, far_end] {
            let Some(route) = self.routes.get(destination, now) else { continue };
            route.needed = now;
            if route.is_active(now) && route.next_hop == neighbour {
                route.keep_until(expires);
            }
        }
        if let Some(hellos) = &mut self.hellos {
            hellos.on_route_until = expires;
        }
    }
}
