//! Anypath costs as a distance vector, for the destinations in use.
//!
//! A destination's costs belong to rounds, which it alone starts. A node uses only neighbours whose
//! label is ahead of the best that it has ever announced itself. Labels thus improve strictly along
//! every anypath, so there is no loop and no counting to infinity. A node that this leaves without
//! a forwarder asks for a new round.

use super::labels::Label;
use super::links::Links;
use super::message::{Entry, stamp};
use super::settings::Parameters;
use super::{Forwarder, ForwardingSet};
use crate::base::{NodeId, Time};
use crate::routing::shared::room::room_to_keep;
use std::collections::BTreeMap;

/// News waits this long for each unit of the cost of the link that brought it, so that a round
/// spreads roughly in the order in which Fig. 3 settles the nodes.
const WAIT_PER_COST: Time = Time::from_millis(5);
const LONGEST_WAIT: Time = Time::from_millis(100);

pub(super) struct Routes {
    own: NodeId,
    routes: BTreeMap<NodeId, Route>,
    /// When a packet last arrived here.
    last_arrival: Option<Time>,
    forwarders: usize,
    round_interval: Time,
    timeout: Time,
    request_interval: Time,
}

struct Route {
    /// What neighbours announced last, if it is finite and ahead of `best`; by rising address.
    offers: Vec<(NodeId, Label)>,
    /// The best label that this node has announced.
    best: Label,
    /// Its last announcement had a finite cost.
    is_offered: bool,
    /// When to announce it without waiting for a beacon.
    due: Option<Time>,
    /// The latest request made or passed on, and whether it has still to go out.
    requested: Option<Time>,
    request_waits: bool,
}

impl Default for Route {
    fn default() -> Self {
        let (offers, best) = (Vec::new(), Label::NONE);
        Self { offers, best, is_offered: false, due: None, requested: None, request_waits: false }
    }
}

/// Methods that give an `Option<Time>` may ask for [`Routes::take_due`] after that wait.
impl Routes {
    pub fn new(own: NodeId, parameters: &Parameters) -> Self {
        Self {
            own,
            routes: BTreeMap::new(),
            last_arrival: None,
            forwarders: parameters.forwarders,
            round_interval: Time::from_secs(parameters.round_interval),
            timeout: Time::from_secs(parameters.route_timeout),
            request_interval: Time::from_secs(parameters.request_interval),
        }
    }

    pub fn reaches(&self, destination: NodeId, links: &Links, now: Time) -> bool {
        let route = self.routes.get(&destination);
        route.is_some_and(|route| route.usable(links, now, self.timeout).next().is_some())
    }

    /// The forwarders towards a destination, and this node's label.
    pub fn choose(&self, destination: NodeId, links: &Links, now: Time) -> (Vec<NodeId>, Label) {
        let Some(route) = self.routes.get(&destination) else { return (Vec::new(), Label::NONE) };
        let usable = route.usable(links, now, self.timeout).map(|(_, forwarder)| forwarder);
        (ForwardingSet::cheapest(usable, self.forwarders).nodes().collect(), route.best)
    }

    /// The best label that this node has announced.
    pub fn label(&self, destination: NodeId) -> Label {
        self.routes.get(&destination).map_or(Label::NONE, |route| route.best)
    }

    pub fn note_arrival(&mut self, now: Time) {
        self.last_arrival = Some(now);
    }

    /// `quality` is that of the link to `from`.
    pub fn hear(
        &mut self,
        from: NodeId,
        entry: Entry,
        quality: Option<f64>,
        now: Time,
    ) -> Option<Time> {
        match entry {
            Entry::Request { destination, issued } => self.hear_request(destination, issued, now),
            Entry::Cost { destination, label } => {
                if destination == self.own || now - label.round > self.timeout {
                    return None;
                }
                let route = self.routes.entry(destination).or_default();
                let is_usable = route.note_offer(from, label);
                let is_news = is_usable && (label.round > route.best.round || !route.is_offered);
                let quality = quality.filter(|_| is_news)?;
                route.announce_within(WAIT_PER_COST.scaled(1.0 / quality).min(LONGEST_WAIT), now)
            }
        }
    }

    fn hear_request(&mut self, destination: NodeId, issued: Time, now: Time) -> Option<Time> {
        let route = self.routes.entry(destination).or_default();
        // Requests that several nodes make at about the same time count as one.
        let is_repeat =
            route.requested.is_some_and(|last| issued <= last + self.request_interval / 2);
        if is_repeat || issued <= route.best.round || now - issued > self.timeout {
            return None;
        }
        route.requested = Some(issued);
        if destination == self.own {
            route.best = Label { round: stamp(now), cost: 0.0 };
            return route.announce_within(Time::ZERO, now);
        }
        route.request_waits = true;
        Some(Time::ZERO)
    }

    /// Asks for a new round, unless somebody just has.
    pub fn request(&mut self, destination: NodeId, now: Time) -> Option<Time> {
        let route = self.routes.entry(destination).or_default();
        if route.requested.is_none_or(|last| now >= last + self.request_interval) {
            (route.requested, route.request_waits) = (Some(stamp(now)), true);
            self.retract(destination, now);
            return Some(Time::ZERO);
        }
        if route.is_offered { self.retract(destination, now) } else { None }
    }

    /// Tells the neighbours soon that this node has no forwarder left.
    pub fn retract(&mut self, destination: NodeId, now: Time) -> Option<Time> {
        self.routes.get_mut(&destination)?.announce_within(Time::ZERO, now)
    }

    /// Forgets what is too old, and starts a round if this node is in use and one is due.
    pub fn prepare_beacon(&mut self, now: Time) {
        let is_recent = |time: Time| now - time <= self.timeout;
        self.routes.retain(|_, route| {
            route.offers.retain(|(_, label)| is_recent(label.round));
            route.offers.shrink_to(room_to_keep(route.offers.len(), route.offers.capacity()));
            let has_round = route.best.cost.is_finite() && is_recent(route.best.round);
            has_round || !route.offers.is_empty() || route.requested.is_some_and(is_recent)
        });
        if self.last_arrival.is_some_and(is_recent) {
            let own = self.routes.entry(self.own).or_default();
            if now - own.best.round >= self.round_interval {
                own.best = Label { round: stamp(now), cost: 0.0 };
            }
        }
        self.routes.values_mut().for_each(|route| route.due = Some(now));
    }

    /// The requests that wait, and the costs that are due by `horizon`.
    pub fn take_due(&mut self, links: &Links, now: Time, horizon: Time) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (&destination, route) in &mut self.routes {
            if let Some(issued) = route.requested.filter(|_| route.request_waits) {
                route.request_waits = false;
                entries.push(Entry::Request { destination, issued });
            }
            if route.due.take_if(|due| *due <= horizon).is_none() {
                continue;
            }
            let label = match destination == self.own {
                true => route.best,
                false => route.relabel(links, now, self.timeout, self.forwarders),
            };
            if route.best.cost.is_finite() && now - label.round <= self.timeout {
                entries.push(Entry::Cost { destination, label });
            }
        }
        entries
    }
}

impl Route {
    /// True if the neighbour may be a forwarder.
    fn note_offer(&mut self, from: NodeId, label: Label) -> bool {
        let is_usable = label.cost.is_finite() && label.is_ahead_of(self.best);
        match self.offers.binary_search_by_key(&from, |offer| offer.0) {
            Ok(place) if is_usable => self.offers[place].1 = label,
            Ok(place) => drop(self.offers.remove(place)),
            Err(place) if is_usable => self.offers.insert(place, (from, label)),
            Err(_) => {}
        }
        is_usable
    }

    fn announce_within(&mut self, wait: Time, now: Time) -> Option<Time> {
        self.due.is_none_or(|due| now + wait < due).then(|| {
            self.due = Some(now + wait);
            wait
        })
    }

    /// The possible forwarders, each with its round.
    fn usable(
        &self,
        links: &Links,
        now: Time,
        timeout: Time,
    ) -> impl Iterator<Item = (Time, Forwarder<NodeId>)> {
        let fresh = self.offers.iter().filter(move |(_, label)| now - label.round <= timeout);
        fresh.filter_map(move |&(node, label)| {
            Some((label.round, Forwarder::new(node, links.quality(node, now)?, label.cost.into())))
        })
    }

    /// The label to announce: the cost in the newest round that a forwarder offers.
    fn relabel(&mut self, links: &Links, now: Time, timeout: Time, most: usize) -> Label {
        let usable: Vec<_> = self.usable(links, now, timeout).collect();
        let round = usable.iter().map(|offer| offer.0).max().unwrap_or(self.best.round);
        let newest = usable.iter().filter(|offer| offer.0 == round).map(|offer| offer.1);
        let label = Label { round, cost: ForwardingSet::cheapest(newest, most).cost() as f32 };
        self.is_offered = label.cost.is_finite();
        if label.is_ahead_of(self.best) {
            self.best = label;
            self.offers.retain(|(_, offered)| offered.is_ahead_of(label));
        }
        label
    }
}
