//! Looking for a route: the expanding ring (6.3, 6.4) and local repair (6.12).

use super::limit::RateLimit;
use super::message::{AodvMessage, Request};
use super::router::{Router, Timer, Variant, broadcast, settings};
use super::settings::AodvSettings;
use crate::base::{NodeId, Time};
use crate::routing::{Context, Loss};
use rustc_hash::FxHashMap;

const LOCAL_ADD_TTL: u8 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// This node is the source.
    Route,
    /// A relay has lost its next hop, this far from the source.
    Repair { hops_behind: u32 },
}

pub(super) struct Discoveries {
    by_destination: FxHashMap<NodeId, Discovery>,
    request_limit: RateLimit,
    /// Until then, others may hold routes through this node from before it was last switched on.
    newcomer_until: Time,
}

struct Discovery {
    purpose: Purpose,
    /// Of the route that there was before.
    former_hops: Option<u8>,
    /// For the next request; `None` when the last one has gone out.
    ttl: Option<u8>,
    network_wide_requests: u8,
    /// Timers for any other moment are stale.
    due: Time,
}

impl Discoveries {
    pub fn new(settings: &AodvSettings, now: Time) -> Self {
        let newcomer_until = if now > Time::ZERO { now + settings.delete_period() } else { now };
        Self { by_destination: <_>::default(), request_limit: <_>::default(), newcomer_until }
    }

    pub fn includes(&self, destination: NodeId) -> bool {
        self.by_destination.contains_key(&destination)
    }
}

impl<P: Variant> Router<P> {
    /// Starts to look for `destination` after `delay`, unless this node is already doing so.
    pub fn discover(
        &mut self,
        context: &mut Context<'_, P>,
        destination: NodeId,
        purpose: Purpose,
        delay: Time,
    ) {
        if self.discoveries.includes(destination) {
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
        self.discoveries.by_destination.insert(destination, discovery);
        context.set_timer(delay, Timer::Discovery(destination));
    }

    pub fn on_discovery_timer(&mut self, context: &mut Context<'_, P>, destination: NodeId) {
        let (settings, now) = (settings(context), context.now());
        let discovery = self.discoveries.by_destination.get_mut(&destination);
        let Some(discovery) = discovery.filter(|discovery| discovery.due == now) else { return };
        let Some(ttl) = discovery.ttl else { return self.give_up(context, destination) };
        let admitted = self.discoveries.request_limit.admit(settings.request_rate_limit, now);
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

    fn send_request(
        &mut self,
        context: &mut Context<'_, P>,
        destination: NodeId,
        ttl: u8,
        purpose: Purpose,
    ) {
        let (settings, now) = (settings(context), context.now());
        self.numbers.raise_for_request();
        let (id, originator_sequence) = self.numbers.current();
        let destination_sequence = self.routes.need(destination, now).and_then(|old| old.sequence);
        // A relay might offer a newcomer a route that leads through the newcomer itself (6.13).
        let distrusts_relays =
            destination_sequence.is_none() && now < self.discoveries.newcomer_until;
        let measure = P::MEASURES_PATHS && purpose == Purpose::Route;
        let request = Request {
            ttl,
            gratuitous: settings.gratuitous_reply,
            destination_only: settings.destination_only || distrusts_relays || measure,
            measure,
            hops: 0,
            id,
            destination,
            destination_sequence,
            originator: context.id(),
            originator_sequence,
        };
        broadcast(context, AodvMessage::Request(request));
    }

    /// Call when there may be a new route to `destination`: it ends the discovery, if there is one.
    pub fn on_route(&mut self, context: &mut Context<'_, P>, destination: NodeId) {
        if self.discoveries.by_destination.is_empty() {
            return;
        }
        let Some(route) = self.routes.active(destination, context.now()) else { return };
        let Some(discovery) = self.discoveries.by_destination.remove(&destination) else { return };
        if matches!(discovery.purpose, Purpose::Repair { .. })
            && discovery.former_hops.is_some_and(|hops| route.hops > hops)
        {
            self.report(context, &[destination], true, Vec::new());
        }
        for waiting in self.buffer.take(|waiting| waiting.packet.destination() == destination) {
            self.forward(context, waiting.packet, None, waiting.deadline);
        }
    }

    fn give_up(&mut self, context: &mut Context<'_, P>, destination: NodeId) {
        let ended = self.discoveries.by_destination.remove(&destination);
        let was_repair = ended.is_some_and(|discovery| discovery.purpose != Purpose::Route);
        if let Some(route) = self.routes.get(destination, context.now()) {
            route.end_repair();
        }
        self.report_no_route(context, destination, None);
        for waiting in self.buffer.take(|waiting| waiting.packet.destination() == destination) {
            // Ours: a relay's own packets, which waited for its repair, are owed a full search.
            if was_repair && waiting.packet.source() == context.id() {
                self.forward(context, waiting.packet, None, waiting.deadline);
            } else {
                context.discard(waiting.packet, Loss::NoRoute);
            }
        }
    }
}
