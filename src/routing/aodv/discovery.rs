//! Looking for a route: the expanding ring (6.3, 6.4) and local repair (6.12).

use super::message::{AodvMessage, Request};
use super::router::{Router, Timer, Variant, settings};
use crate::base::{NodeId, Time};
use crate::routing::{Context, Loss};

const LOCAL_ADD_TTL: u8 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// This node is the source.
    Route,
    /// A relay has lost its next hop, this far from the source.
    Repair { hops_behind: u32 },
}

pub(super) struct Discovery {
    purpose: Purpose,
    /// Of the route that there was before.
    former_hops: Option<u8>,
    /// For the next request; `None` when the last one has gone out.
    ttl: Option<u8>,
    network_wide_requests: u8,
    /// Timers for any other moment are stale.
    due: Time,
}

impl Router {
    /// Starts to look for `destination` after `delay`, unless this node is already doing so.
    pub fn discover(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        destination: NodeId,
        purpose: Purpose,
        delay: Time,
    ) {
        if self.discoveries.contains_key(&destination) {
            return;
        }
        let (settings, now) = (settings(context), context.now());
        let former_hops = self.routes.get(destination, now).map(|route| route.hops);
        let ttl = match (purpose, former_hops) {
            (Purpose::Repair { hops_behind }, _) => {
                let half_way_back = u8::try_from(hops_behind / 2).unwrap_or(u8::MAX);
                former_hops.unwrap_or(0).max(half_way_back).saturating_add(LOCAL_ADD_TTL)
            }
            (_, Some(hops)) => hops.saturating_add(settings.ttl_increment),
            (_, None) => settings.ttl_start,
        };
        let ttl = Some(ttl.min(settings.net_diameter));
        let discovery =
            Discovery { purpose, former_hops, ttl, network_wide_requests: 0, due: now + delay };
        self.discoveries.insert(destination, discovery);
        context.set_timer(delay, Timer::Discovery(destination));
    }

    pub fn on_discovery_timer(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        destination: NodeId,
    ) {
        let (settings, now) = (settings(context), context.now());
        let Some(discovery) = self.discoveries.get_mut(&destination).filter(|d| d.due == now)
        else {
            return;
        };
        let Some(ttl) = discovery.ttl else { return self.give_up(context, destination) };
        let admitted = self.request_limit.admit(settings.request_rate_limit, now);
        let wait = if let Err(wait) = admitted {
            wait
        } else if matches!(discovery.purpose, Purpose::Repair { .. }) {
            discovery.ttl = None;
            settings.ring_traversal(ttl)
        } else if ttl < settings.net_diameter {
            let wider = ttl.saturating_add(settings.ttl_increment);
            let in_ring = wider <= settings.ttl_threshold.min(settings.net_diameter);
            discovery.ttl = Some(if in_ring { wider } else { settings.net_diameter });
            settings.ring_traversal(ttl)
        } else {
            let retries = discovery.network_wide_requests;
            discovery.network_wide_requests += 1;
            discovery.ttl = (retries < settings.request_retries).then_some(ttl);
            settings.net_traversal() * (1 << retries)
        };
        discovery.due = now + wait;
        context.set_timer(wait, Timer::Discovery(destination));
        if admitted.is_ok() {
            let purpose = discovery.purpose;
            self.send_request(context, destination, ttl, purpose);
        }
    }

    fn send_request<P: Variant>(
        &mut self,
        context: &mut Context<'_, P>,
        destination: NodeId,
        ttl: u8,
        purpose: Purpose,
    ) {
        let (settings, now) = (settings(context), context.now());
        self.sequence = self.sequence.next();
        self.request_id = self.request_id.wrapping_add(1);
        self.last_request = (context.id(), self.request_id);
        let destination_sequence = self.routes.get(destination, now).and_then(|route| {
            route.needed = now;
            route.sequence
        });
        // A relay might offer a newcomer a route that leads through the newcomer itself (6.13).
        let distrusts_relays = destination_sequence.is_none() && now < self.newcomer_until;
        let measure = P::MEASURES_PATHS && purpose == Purpose::Route;
        let request = Request {
            ttl,
            gratuitous: settings.gratuitous_reply,
            destination_only: settings.destination_only || distrusts_relays || measure,
            measure,
            hops: 0,
            id: self.request_id,
            destination,
            destination_sequence,
            originator: context.id(),
            originator_sequence: self.sequence,
        };
        Self::broadcast(context, AodvMessage::Request(request));
    }

    /// Call when there may be a new route to `destination`: it ends the discovery, if there is one.
    pub fn on_route(&mut self, context: &mut Context<'_, impl Variant>, destination: NodeId) {
        if self.discoveries.is_empty() {
            return;
        }
        let Some(route) = self.routes.active(destination, context.now()) else { return };
        let Some(discovery) = self.discoveries.remove(&destination) else { return };
        if matches!(discovery.purpose, Purpose::Repair { .. })
            && discovery.former_hops.is_some_and(|hops| route.hops > hops)
        {
            self.report_longer_routes(context, &[destination]);
        }
        for waiting in self.buffer.take(|waiting| waiting.packet.destination() == destination) {
            self.forward(context, waiting.packet, None, waiting.deadline);
        }
    }

    fn give_up(&mut self, context: &mut Context<'_, impl Variant>, destination: NodeId) {
        let purpose = self.discoveries.remove(&destination).map(|discovery| discovery.purpose);
        let was_repair = matches!(purpose, Some(Purpose::Repair { .. }));
        if let Some(route) = self.routes.get(destination, context.now()) {
            route.repairable_until = Time::ZERO;
        }
        self.report_no_route(context, destination, None);
        for waiting in self.buffer.take(|waiting| waiting.packet.destination() == destination) {
            // A relay's own packets, which waited for its repair, are owed a full search.
            if was_repair && waiting.packet.source() == context.id() {
                self.forward(context, waiting.packet, None, waiting.deadline);
            } else {
                context.discard(waiting.packet, Loss::NoRoute);
            }
        }
    }
}
