//! DSDV's routing table: which route wins, and when it may be advertised.

use super::SequenceChanges;
use super::gists::{BATCH, Gists};
use crate::base::{NodeId, Time, prefetch::prefetch};
use crate::routing::upkeep::Round;

/// The metric of a broken route.
pub(super) const INFINITE: u8 = u8::MAX;

/// One entry of an update. The sequence number is odd if, and only if, the route is broken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::routing) struct Advert {
    pub destination: NodeId,
    pub sequence: u32,
    pub hops: u8,
}

struct Route {
    /// What packets follow.
    current: Advert,
    /// What neighbours were last told, which lags while a longer route settles.
    advertised: Advert,
    next_hop: NodeId,
    /// A neighbour holds the route for broken, and must hear better.
    contradicted: bool,
    /// When the next hop last offered it, or when it broke.
    confirmed: Time,
    /// When the current sequence number came first, and when by the shortest way.
    first_heard: Time,
    best_heard: Time,
    /// The weighted mean of the time between those two.
    settling: Time,
    held_until: Time,
}

pub(super) struct Table {
    own: Advert,
    /// The own entry is worth a triggered update.
    announce: bool,
    /// In the order of their destinations, as are the entries of an update.
    routes: Vec<Route>,
    gists: Gists,
    first_settling: Time,
    settling_weight: f64,
    sequence_changes: SequenceChanges,
}

impl Route {
    fn new(offer: Advert, next_hop: NodeId, settling: Time, now: Time) -> Self {
        Self {
            current: offer,
            advertised: Advert { hops: INFINITE, ..offer },
            next_hop,
            contradicted: false,
            confirmed: now,
            first_heard: now,
            best_heard: now,
            settling,
            held_until: now,
        }
    }

    fn is_broken(&self) -> bool {
        self.current.hops == INFINITE
    }

    fn is_longer(&self) -> bool {
        !self.is_broken() && self.current.hops > self.advertised.hops
    }

    fn advertisable_at(&self) -> Time {
        if self.is_longer() && !self.contradicted { self.held_until } else { Time::ZERO }
    }

    /// When it calls for a triggered update.
    fn due(&self, sequence_changes: SequenceChanges) -> Time {
        let significant = self.contradicted
            || self.current.hops != self.advertised.hops
            || (sequence_changes == SequenceChanges::Trigger && self.current != self.advertised);
        if significant { self.advertisable_at() } else { Time::NEVER }
    }

    fn consider(&mut self, offer: Advert, from: NodeId, now: Time, settling_weight: f64) {
        let was_longer = self.is_longer();
        if offer.sequence > self.current.sequence {
            if !self.is_broken() {
                self.settling = self.settling.scaled(settling_weight)
                    + (self.best_heard - self.first_heard).scaled(1.0 - settling_weight);
            }
            self.first_heard = now;
        } else if offer.sequence < self.current.sequence || offer.hops >= self.current.hops {
            if offer.hops == INFINITE {
                self.contradicted |= !self.is_broken();
            } else if from == self.next_hop && offer == self.current {
                self.confirmed = now;
            }
            return;
        }
        (self.current, self.next_hop, self.confirmed, self.best_heard) = (offer, from, now, now);
        // A wait that has begun is not prolonged, or frequent sequence numbers would never end it.
        if !was_longer {
            self.held_until = self.first_heard + self.settling * 2;
        }
    }
}

impl Table {
    pub fn new(
        node: NodeId,
        first_settling: Time,
        settling_weight: f64,
        sequence_changes: SequenceChanges,
    ) -> Self {
        let own = Advert { destination: node, sequence: 0, hops: 0 };
        let (routes, gists) = (Vec::new(), Gists::with_room_for(0));
        Self {
            own,
            announce: true,
            routes,
            gists,
            first_settling,
            settling_weight,
            sequence_changes,
        }
    }

    pub fn next_hop(&self, destination: NodeId) -> Option<NodeId> {
        let route = &self.routes[self.place(destination)?];
        (!route.is_broken()).then_some(route.next_hop)
    }

    #[inline]
    fn place(&self, destination: NodeId) -> Option<usize> {
        let hint = self.gists.likely_place(destination);
        if self.routes.get(hint).is_some_and(|route| route.current.destination == destination) {
            return Some(hint);
        }
        if destination == self.own.destination {
            return None;
        }
        self.routes.binary_search_by_key(&destination, |route| route.current.destination).ok()
    }

    fn renew_gists(&mut self) {
        self.gists = Gists::with_room_for(self.routes.len());
        for (place, route) in self.routes.iter().enumerate() {
            self.gists.note(place, route.current, route.next_hop);
        }
    }

    /// Fetches what [`Self::hear`] will touch.
    pub fn prefetch(&self, from: NodeId, adverts: &[Advert], round: Round) {
        match round {
            Round::Addresses => {
                adverts.iter().for_each(|advert| self.gists.prefetch(advert.destination));
            }
            Round::Entry => {
                for advert in adverts.chunks(BATCH).flat_map(|batch| self.gists.news(batch, from)) {
                    let place = self.gists.likely_place(advert.destination);
                    self.routes.get(place).into_iter().for_each(prefetch);
                }
            }
        }
    }

    /// Takes in a neighbour's update, and says when the news in it calls for a triggered one.
    pub fn hear(&mut self, from: NodeId, adverts: &[Advert], now: Time) -> Time {
        let (mut due, mut new_routes) = (Time::NEVER, Vec::new());
        for batch in adverts.chunks(BATCH) {
            for advert in self.gists.news(batch, from) {
                let offer = Advert { hops: advert.hops.saturating_add(1), ..advert };
                if offer.destination == self.own.destination {
                    if advert.hops == INFINITE {
                        self.own.sequence = self.own.sequence.max(advert.sequence + 1);
                        (self.announce, due) = (true, now);
                    }
                } else if advert.hops == INFINITE - 1 {
                    // One more hop would read as a break.
                } else if let Some(place) = self.place(advert.destination) {
                    let route = &mut self.routes[place];
                    route.consider(offer, from, now, self.settling_weight);
                    due = due.min(route.due(self.sequence_changes));
                    self.gists.note(place, route.current, route.next_hop);
                } else if offer.hops != INFINITE {
                    new_routes.push(Route::new(offer, from, self.first_settling, now));
                    due = now;
                }
            }
        }
        if !new_routes.is_empty() {
            self.routes.append(&mut new_routes);
            self.routes.sort_by_key(|route| route.current.destination);
            self.renew_gists();
        }
        due
    }

    /// Breaks the routes for which `is_lost` holds, given their next hop and its last offer's time.
    pub fn break_routes(&mut self, now: Time, is_lost: impl Fn(NodeId, Time) -> bool) {
        for (place, route) in self.routes.iter_mut().enumerate() {
            if !route.is_broken() && is_lost(route.next_hop, route.confirmed) {
                route.current.sequence += 1;
                (route.current.hops, route.confirmed) = (INFINITE, now);
                self.gists.note(place, route.current, route.next_hop);
            }
        }
    }

    pub fn forget_broken_before(&mut self, time: Time) {
        let known = self.routes.len();
        self.routes.retain(|route| !route.is_broken() || route.confirmed >= time);
        if self.routes.len() < known {
            self.renew_gists();
        }
    }

    /// When the next triggered update is called for.
    pub fn due(&self) -> Time {
        self.routes
            .iter()
            .map(|route| route.due(self.sequence_changes))
            .fold(Time::NEVER, Time::min)
    }

    /// Every route, under a new sequence number of this node.
    pub fn full_dump(&mut self, now: Time) -> Vec<Advert> {
        self.own.sequence += 2;
        self.advertise(now, |_| true)
    }

    /// The significant changes, if there are any.
    pub fn incremental(&mut self, now: Time, per_frame: usize) -> Option<Vec<Advert>> {
        let changes = self.sequence_changes;
        let significant = self.routes.iter().filter(|route| route.due(changes) <= now).count();
        if significant == 0 && !self.announce {
            return None;
        }
        let entries = significant + 1;
        let mut room = match changes {
            SequenceChanges::Fill => entries.next_multiple_of(per_frame) - entries,
            _ => 0,
        };
        Some(self.advertise(now, |route| {
            if route.due(changes) <= now {
                return true;
            }
            let fills =
                room > 0 && route.current != route.advertised && route.advertisable_at() <= now;
            room -= usize::from(fills);
            fills
        }))
    }

    fn advertise(&mut self, now: Time, mut include: impl FnMut(&Route) -> bool) -> Vec<Advert> {
        let mut adverts = Vec::new();
        for route in self.routes.iter_mut().filter(|route| include(route)) {
            if route.advertisable_at() <= now {
                (route.advertised, route.contradicted) = (route.current, false);
            }
            adverts.push(route.advertised);
        }
        let place = adverts.partition_point(|advert| advert.destination < self.own.destination);
        adverts.insert(place, self.own);
        self.announce = false;
        adverts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    fn table(node: u32) -> Table {
        Table::new(NodeId(node), Time::from_secs(4.0), 0.75, SequenceChanges::Dump)
    }

    #[test]
    fn a_longer_route_is_used_at_once_but_advertised_after_twice_the_settling_time() {
        let (mut table, at) = (table(0), Time::from_secs);
        let route = |sequence, hops| Advert { destination: NodeId(9), sequence, hops };
        table.hear(NodeId(1), &[route(2, 3)], at(0.0));
        table.hear(NodeId(2), &[route(2, 1)], at(2.0));
        assert_eq!(table.full_dump(at(3.0))[1], route(2, 2));
        // The mean settling time becomes 0.75 · 4 + 0.25 · 2 = 3.5 s.
        assert_eq!(table.hear(NodeId(1), &[route(4, 3)], at(10.0)), at(17.0));
        assert_eq!(table.next_hop(NodeId(9)), Some(NodeId(1)));
        assert_eq!(table.full_dump(at(16.9))[1], route(2, 2));
        assert_eq!(table.incremental(at(16.9), 100), None);
        assert_eq!(table.incremental(at(17.0), 100).unwrap()[1], route(4, 4));
        table.break_routes(at(18.0), |_, _| true);
        assert_eq!(table.incremental(at(18.0), 100).unwrap()[1], route(5, INFINITE));
    }

    #[test]
    fn destinations_that_share_their_low_bits_are_kept_apart() {
        let (mut table, now) = (table(0), Time::ZERO);
        let route = |node, sequence| Advert { destination: NodeId(node), sequence, hops: 1 };
        table.hear(NodeId(1), &[route(8, 2), route(16, 6)], now);
        table.hear(NodeId(2), &[route(8, 4), route(16, 4)], now);
        let next_hops = [8, 16, 24].map(|node| table.next_hop(NodeId(node)));
        assert_eq!(next_hops, [Some(NodeId(2)), Some(NodeId(1)), None]);
    }

    #[test]
    fn next_hops_never_form_a_loop_whatever_is_heard_lost_or_broken() {
        const NODES: u32 = 7;
        let mut random = crate::base::random::stream(1, "test");
        let mut tables: Vec<_> = (0..NODES).map(table).collect();
        let (mut on_air, mut longest) = (Vec::new(), 0);
        for step in 0..20_000 {
            let now = Time::from_millis(step * 50);
            let [node, other] = [(); 2].map(|()| NodeId(random.random_range(0..NODES)));
            let table = &mut tables[node.index()];
            match random.random_range(0..10) {
                0 => on_air.push((node, table.full_dump(now))),
                1 | 2 => on_air.extend(table.incremental(now, 3).map(|update| (node, update))),
                3 => table.break_routes(now, |next_hop, _| next_hop == other),
                _ => {
                    // Any recent update may arrive, late and out of order.
                    let update = on_air.iter().rev().nth(other.index());
                    if let Some((from, adverts)) = update.filter(|update| update.0 != node) {
                        table.hear(*from, adverts, now);
                    }
                }
            }
            for destination in (0..NODES).map(NodeId) {
                let onward = |at: &NodeId| tables[at.index()].next_hop(destination);
                let path = std::iter::successors(Some(node), onward).take(99).count();
                assert!(path <= NODES as usize, "a loop at step {step}");
                longest = longest.max(path);
            }
        }
        assert!(longest >= 5);
    }
}
