//! Passing on and answering requests and replies (6.5 to 6.7), and hearing hellos.

use super::message::{AodvMessage, Reply, Request};
use super::router::{Router, Variant, broadcast, settings};
use super::table::Offer;
use crate::base::NodeId;
use crate::routing::{Context, Outgoing};

impl<P: Variant> Router<P> {
    /// 6.5.
    #[inline(never)]
    pub fn on_request(&mut self, context: &mut Context<'_, P>, from: NodeId, request: &Request) {
        let (settings, now) = (settings(context), context.now());
        if self.links.is_blacklisted(from, now) || !self.numbers.see(request, now) {
            return;
        }
        let hops = request.hops.saturating_add(1);
        let expires = now + settings.path_discovery() - settings.node_traversal() * 2 * hops.into();
        let offer = Offer { next_hop: from, hops, sequence: request.originator_sequence, expires };
        self.learn(context, request.originator, offer);

        if request.destination == context.id() {
            self.numbers.raise_for_reply(request);
            self.reply_as_destination(context, from, request.originator);
        } else if !self.reply_as_relay(context, from, request) && request.ttl > 1 {
            let known = self.routes.get(request.destination, now).and_then(|route| route.sequence);
            let asked = request.destination_sequence;
            let destination_sequence = known.map(|known| known.at_least(asked)).or(asked);
            let onward = Request { ttl: request.ttl - 1, hops, destination_sequence, ..*request };
            broadcast(context, AodvMessage::Request(onward));
        }
    }

    /// Notes the routes to `destination` and to the neighbour that offers it. True if the first is new.
    fn learn(&mut self, context: &mut Context<'_, P>, destination: NodeId, offer: Offer) -> bool {
        let (neighbour, now) = (offer.next_hop, context.now());
        let is_new = self.routes.consider(destination, offer, now);
        self.routes.hear(neighbour, now + settings(context).active_route(), now);
        self.on_route(context, destination);
        self.on_route(context, neighbour);
        is_new
    }

    /// 6.6.1.
    pub fn reply_as_destination(
        &mut self,
        context: &mut Context<'_, P>,
        to: NodeId,
        asker: NodeId,
    ) {
        let reply = self.numbers.reply(asker, settings(context).active_route() * 2);
        self.send_reply(context, to, reply);
    }

    /// Replies for the destination if this node may (6.6.2), and says whether it did.
    fn reply_as_relay(
        &mut self,
        context: &mut Context<'_, P>,
        from: NodeId,
        request: &Request,
    ) -> bool {
        let (Request { destination, originator, .. }, now) = (*request, context.now());
        let Some((reply, next_hop)) = self.routes.describe(destination, originator, now) else {
            return false;
        };
        if request.destination_only
            || request.destination_sequence.is_some_and(|asked| asked.is_newer_than(reply.sequence))
            || [from, originator].contains(&next_hop)
        {
            return false;
        }
        self.routes.add_precursor(originator, next_hop, now);
        self.send_reply(context, from, reply);
        if request.gratuitous
            && let Some((way_back, _)) = self.routes.describe(originator, destination, now)
        {
            self.send_reply(context, next_hop, way_back);
        }
        true
    }

    /// 6.7.
    pub fn on_reply(&mut self, context: &mut Context<'_, P>, from: NodeId, reply: &Reply) {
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
        self.routes.add_precursor(from, towards_originator, now);
        self.send_reply(context, towards_originator, Reply { hops, ..*reply });
    }

    /// 6.9.
    pub fn on_hello(&mut self, context: &mut Context<'_, P>, hello: &Reply) {
        let (neighbour, now) = (hello.destination, context.now());
        let expires = now + hello.lifetime;
        let offer = Offer { next_hop: neighbour, hops: 1, sequence: hello.sequence, expires };
        self.routes.consider(neighbour, offer, now);
        self.routes.hear(neighbour, expires, now);
        self.links.watch(neighbour, now);
        self.on_route(context, neighbour);
    }

    fn send_reply(&mut self, context: &mut Context<'_, P>, to: NodeId, reply: Reply) {
        let wants_ack = settings(context).reply_ack;
        self.routes.add_precursor(reply.destination, to, context.now());
        if wants_ack {
            self.links.await_reply_ack(context, to);
        }
        context.send(Outgoing::unicast(to, AodvMessage::Reply(Reply { wants_ack, ..reply })));
    }
}
