//! The route table (RFC 3561, section 6.2).
//!
//! What keeps routes free of loops: along active routes, the sequence number never falls, and where
//! it stays the same the hop count does. A route that ends, even by time-out, therefore raises its
//! number, so that no node upstream can offer it back.

use super::message::{Reply, Sequence};
use super::settings::AodvSettings;
use crate::base::{NodeId, Time};
use crate::routing::shared::room::room_to_keep;
use rustc_hash::FxHashMap;

/// Other files only read its fields.
#[derive(Default)]
pub(super) struct Route {
    pub next_hop: NodeId,
    pub hops: u8,
    /// The least that a new route must have; `None` if none was ever heard.
    pub sequence: Option<Sequence>,
    /// The route is active and came with `sequence`, so it may be offered to others. A neighbour
    /// that was merely heard gives a route that is not.
    advertised: bool,
    pub expires: Time,
    /// Until then a packet for this broken route starts a local repair.
    repairable_until: Time,
    /// The neighbours to tell when it breaks.
    precursors: Vec<NodeId>,
    /// When traffic last concerned it, which puts off its deletion.
    needed: Time,
}

impl Route {
    pub fn is_active(&self, now: Time) -> bool {
        self.expires > now
    }

    pub fn keep_until(&mut self, time: Time) {
        self.expires = self.expires.max(time);
    }

    pub fn add_precursor(&mut self, neighbour: NodeId) {
        if !self.precursors.contains(&neighbour) {
            self.precursors.push(neighbour);
        }
    }

    pub fn invalidate(&mut self, now: Time) {
        self.expires = self.expires.min(now);
        if std::mem::take(&mut self.advertised) {
            self.sequence = self.sequence.map(Sequence::next);
        }
    }

    /// The next hop has reported it broken, with this number.
    pub fn invalidate_as(&mut self, reported: Sequence, now: Time) {
        self.invalidate(now);
        self.sequence = self.sequence.map(|own| own.at_least(Some(reported)));
    }

    /// Those to whom a RERR goes. They stay precursors only if the route does.
    pub fn precursors_to_tell(&mut self, route_stays: bool) -> Vec<NodeId> {
        if route_stays { self.precursors.clone() } else { std::mem::take(&mut self.precursors) }
    }

    pub fn is_repairable(&self, now: Time) -> bool {
        self.repairable_until > now
    }

    pub fn end_repair(&mut self) {
        self.repairable_until = Time::ZERO;
    }

    pub fn allow_repair(&mut self, settings: &AodvSettings, now: Time) {
        if settings.local_repair && self.hops <= settings.max_repair_ttl() {
            self.repairable_until = now + settings.active_route();
        }
    }

    /// Routes time out when they are next looked at, which saves a timer for each.
    fn aged(&mut self, now: Time) -> &mut Self {
        if self.advertised && !self.is_active(now) {
            self.invalidate(now);
            self.precursors.clear();
        }
        self
    }
}

/// A route as a request or a reply describes it.
pub(super) struct Offer {
    pub next_hop: NodeId,
    pub hops: u8,
    pub sequence: Sequence,
    pub expires: Time,
}

pub(super) struct RouteTable {
    routes: FxHashMap<NodeId, Route>,
    delete_period: Time,
    next_sweep: Time,
}

impl RouteTable {
    pub fn new(delete_period: Time) -> Self {
        Self { routes: FxHashMap::default(), delete_period, next_sweep: Time::ZERO }
    }

    /// The entry for `destination`, active or not.
    pub fn get(&mut self, destination: NodeId, now: Time) -> Option<&mut Route> {
        self.routes.get_mut(&destination).map(|route| route.aged(now))
    }

    /// The same for traffic, which puts off the entry's deletion.
    pub fn need(&mut self, destination: NodeId, now: Time) -> Option<&mut Route> {
        let route = self.get(destination, now)?;
        route.needed = now;
        Some(route)
    }

    /// The route to `to` as a reply for `originator`, and its next hop, if it may be offered.
    pub fn describe(
        &mut self,
        to: NodeId,
        originator: NodeId,
        now: Time,
    ) -> Option<(Reply, NodeId)> {
        let route = self.get(to, now).filter(|route| route.advertised)?;
        let (hops, sequence, lifetime) = (route.hops, route.sequence?, route.expires - now);
        let reply =
            Reply { wants_ack: false, hops, destination: to, sequence, originator, lifetime };
        Some((reply, route.next_hop))
    }

    pub fn add_precursor(&mut self, destination: NodeId, precursor: NodeId, now: Time) {
        if let Some(route) = self.active(destination, now) {
            route.add_precursor(precursor);
        }
    }

    pub fn active(&mut self, destination: NodeId, now: Time) -> Option<&mut Route> {
        self.get(destination, now).filter(|route| route.is_active(now))
    }

    /// The active routes whose next hop is `neighbour`.
    pub fn through(
        &mut self,
        neighbour: NodeId,
        now: Time,
    ) -> impl Iterator<Item = (NodeId, &mut Route)> {
        let routes = self.routes.iter_mut().map(|(&destination, route)| (destination, route));
        routes.filter(move |(_, route)| route.next_hop == neighbour && route.is_active(now))
    }

    /// Takes the offer if it is fresher or shorter than what is known, and says whether it did.
    pub fn consider(&mut self, destination: NodeId, offer: Offer, now: Time) -> bool {
        let route = self.entry(destination, now);
        let is_better = route.sequence.is_none_or(|known| {
            offer.sequence.is_newer_than(known)
                || offer.sequence == known && (!route.advertised || offer.hops < route.hops)
        });
        if is_better {
            (route.next_hop, route.hops) = (offer.next_hop, offer.hops);
            (route.sequence, route.advertised) = (Some(offer.sequence), true);
            route.keep_until(offer.expires);
        }
        is_better
    }

    /// Makes the route to a neighbour that was just heard a direct one.
    pub fn hear(&mut self, neighbour: NodeId, expires: Time, now: Time) {
        let route = self.entry(neighbour, now);
        (route.next_hop, route.hops) = (neighbour, 1);
        route.keep_until(expires);
    }

    /// As [`crate::routing::SeenCache::prefetch`].
    pub fn prefetch(&self, destination: NodeId) {
        std::hint::black_box(self.routes.get(&destination).map(|route| route.expires));
    }

    fn entry(&mut self, destination: NodeId, now: Time) -> &mut Route {
        if now >= self.next_sweep {
            self.next_sweep = now + self.delete_period / 4;
            self.routes
                .retain(|_, route| route.expires.max(route.needed) + self.delete_period > now);
            self.routes.shrink_to(room_to_keep(self.routes.len(), self.routes.capacity()));
        }
        self.routes.entry(destination).or_default().aged(now)
    }
}
