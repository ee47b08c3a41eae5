//! Passing on and answering requests and replies (6.5 to 6.8).

use super::message::{AodvMessage, Reply, Request};
use super::router::{Router, Timer, Variant, settings};
use super::table::Offer;
use crate::base::{NodeId, Time};
use crate::routing::{Context, Outgoing};

impl Router {
    #[inline(never)]
    pub fn on_request(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        from: NodeId,
        request: &Request,
    ) {
        let (settings, now) = (settings(context), context.now());
        let key = (request.originator, request.id);
        if request.originator == context.id()
            || self.blacklist.get_mut(from, now).is_some()
            || !self.requests.insert(key, (), now)
        {
            return;
        }
        self.last_request = key;
        let hops = request.hops.saturating_add(1);
        let expires = now + settings.path_discovery() - settings.node_traversal() * 2 * hops.into();
        let offer = Offer { next_hop: from, hops, sequence: request.originator_sequence, expires };
        self.learn(context, request.originator, offer);

        if request.destination == context.id() {
            // Relays pass on a D request though they have a route, and would then drop a reply
            // that is no fresher than it.
            let own = if request.destination_only { self.sequence.next() } else { self.sequence };
            self.sequence = own.at_least(request.destination_sequence);
            self.reply_as_destination(context, from, request.originator);
        } else if !self.reply_as_relay(context, from, request) && request.ttl > 1 {
            let known = self.routes.get(request.destination, now).and_then(|route| route.sequence);
            let asked = request.destination_sequence;
            let destination_sequence = known.map(|known| known.at_least(asked)).or(asked);
            let onward = Request { ttl: request.ttl - 1, hops, destination_sequence, ..*request };
            Self::broadcast(context, AodvMessage::Request(onward));
        }
    }

    /// Notes the routes to `destination` and to the neighbour that offers it. True if the first is new.
    fn learn(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        destination: NodeId,
        offer: Offer,
    ) -> bool {
        let (neighbour, now) = (offer.next_hop, context.now());
        let is_new = self.routes.consider(destination, offer, now);
        self.routes.hear(neighbour, now + settings(context).active_route(), now);
        self.on_route(context, destination);
        self.on_route(context, neighbour);
        is_new
    }

    pub fn reply_as_destination(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        neighbour: NodeId,
        originator: NodeId,
    ) {
        let reply = self.own_reply(context.id(), originator, settings(context).active_route() * 2);
        self.send_reply(context, neighbour, reply);
    }

    pub fn own_reply(&self, id: NodeId, originator: NodeId, lifetime: Time) -> Reply {
        let sequence = self.sequence;
        Reply { wants_ack: false, hops: 0, destination: id, sequence, originator, lifetime }
    }

    /// Replies for the destination if this node may (6.6.2), and says whether it did.
    fn reply_as_relay(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        from: NodeId,
        request: &Request,
    ) -> bool {
        let Request { destination, originator, .. } = *request;
        let Some((reply, next_hop)) = self.describe(context, destination, originator) else {
            return false;
        };
        if request.destination_only
            || request.destination_sequence.is_some_and(|asked| asked.is_newer_than(reply.sequence))
            || [from, originator].contains(&next_hop)
        {
            return false;
        }
        self.add_precursor(context, originator, next_hop);
        self.send_reply(context, from, reply);
        if request.gratuitous
            && let Some((way_back, _)) = self.describe(context, originator, destination)
        {
            self.send_reply(context, next_hop, way_back);
        }
        true
    }

    /// This node's route to `destination` as a reply for `originator`, and its next hop.
    fn describe(
        &mut self,
        context: &Context<'_, impl Variant>,
        destination: NodeId,
        originator: NodeId,
    ) -> Option<(Reply, NodeId)> {
        let now = context.now();
        let route = self.routes.get(destination, now).filter(|route| route.advertised)?;
        let (hops, sequence, lifetime) = (route.hops, route.sequence?, route.expires - now);
        let reply = Reply { wants_ack: false, hops, destination, sequence, originator, lifetime };
        Some((reply, route.next_hop))
    }

    pub fn on_reply(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        from: NodeId,
        reply: &Reply,
    ) {
        if reply.wants_ack {
            context.send(Outgoing::unicast(from, AodvMessage::ReplyAck));
        }
        if reply.destination == context.id() {
            return;
        }
        let (now, hops) = (context.now(), reply.hops.saturating_add(1));
        let expires = now + reply.lifetime;
        let offer = Offer { next_hop: from, hops, sequence: reply.sequence, expires };
        if !self.learn(context, reply.destination, offer) {
            return;
        }
        // The originator has no route to itself, so the reply ends there.
        let Some(way_back) = self.routes.active(reply.originator, now) else { return };
        way_back.keep_until(now + settings(context).active_route());
        way_back.add_precursor(from);
        let towards_originator = way_back.next_hop;
        self.add_precursor(context, from, towards_originator);
        self.send_reply(context, towards_originator, Reply { hops, ..*reply });
    }

    fn send_reply(&mut self, context: &mut Context<'_, impl Variant>, to: NodeId, reply: Reply) {
        let settings = settings(context);
        self.add_precursor(context, reply.destination, to);
        if settings.reply_ack {
            self.awaited_acks.entry(to).or_insert(context.now() + settings.next_hop_wait());
            context.set_timer(settings.next_hop_wait(), Timer::ReplyAck(to));
        }
        let reply = Reply { wants_ack: settings.reply_ack, ..reply };
        context.send(Outgoing::unicast(to, AodvMessage::Reply(reply)));
    }

    fn add_precursor(
        &mut self,
        context: &Context<'_, impl Variant>,
        destination: NodeId,
        precursor: NodeId,
    ) {
        if let Some(route) = self.routes.active(destination, context.now()) {
            route.add_precursor(precursor);
        }
    }

    pub fn on_reply_ack_timer(&mut self, context: &Context<'_, impl Variant>, neighbour: NodeId) {
        if self.awaited_acks.get(&neighbour) == Some(&context.now()) {
            self.awaited_acks.remove(&neighbour);
            self.on_reply_failed(context, neighbour);
        }
    }

    /// The link may work one way only (6.8).
    pub fn on_reply_failed(&mut self, context: &Context<'_, impl Variant>, neighbour: NodeId) {
        if settings(context).blacklist {
            self.blacklist.insert(neighbour, (), context.now());
        }
    }
}
