//! What a node knows of the links to its neighbours: the blacklist (6.8), hellos (6.9), and the
//! MAC's reports (6.10).

use super::message::{AodvMessage, Reply};
use super::router::{Timer, Variant, broadcast, settings};
use crate::base::{NodeId, Time};
use crate::routing::{Context, SeenCache};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

pub(super) struct Links {
    blacklist: SeenCache<NodeId>,
    /// Neighbours that owe a RREP-ACK, and by when.
    awaited_acks: FxHashMap<NodeId, Time>,
    hellos: Option<Box<Hellos>>,
    /// Ours: how many data frames in a row have failed, for each neighbour whose link is in doubt.
    failures: FxHashMap<NodeId, u8>,
}

struct Hellos {
    /// The neighbours that ought to keep talking, and when each was last heard.
    watched: BTreeMap<NodeId, Time>,
    last_broadcast: Time,
    /// Until then this node is part of an active route.
    on_route_until: Time,
}

impl Links {
    pub fn start(context: &mut Context<'_, impl Variant>) -> Self {
        let settings = settings(context);
        let hellos = settings.hello.then(|| {
            let interval = Time::from_secs(settings.hello_interval);
            let (delay, last_broadcast) = (context.jitter(interval), context.now() - interval);
            context.set_timer(delay, Timer::Hello);
            Box::new(Hellos {
                watched: BTreeMap::new(),
                last_broadcast,
                on_route_until: Time::ZERO,
            })
        });
        let blacklist = SeenCache::new(settings.blacklist_timeout());
        Self { blacklist, awaited_acks: <_>::default(), hellos, failures: <_>::default() }
    }

    pub fn is_blacklisted(&mut self, neighbour: NodeId, now: Time) -> bool {
        self.blacklist.get_mut(neighbour, now).is_some()
    }

    pub fn await_reply_ack(&mut self, context: &mut Context<'_, impl Variant>, neighbour: NodeId) {
        let wait = settings(context).next_hop_wait();
        self.awaited_acks.entry(neighbour).or_insert(context.now() + wait);
        context.set_timer(wait, Timer::ReplyAck(neighbour));
    }

    pub fn on_reply_ack(&mut self, neighbour: NodeId) {
        self.awaited_acks.remove(&neighbour);
    }

    pub fn on_reply_ack_timer(&mut self, context: &Context<'_, impl Variant>, neighbour: NodeId) {
        if self.awaited_acks.get(&neighbour) == Some(&context.now()) {
            self.awaited_acks.remove(&neighbour);
            self.on_reply_failed(context, neighbour);
        }
    }

    /// The link may work one way only.
    pub fn on_reply_failed(&mut self, context: &Context<'_, impl Variant>, neighbour: NodeId) {
        if settings(context).blacklist {
            self.blacklist.insert(neighbour, (), context.now());
        }
    }

    /// Counts a failed data frame, and gives the number in a row.
    pub fn count_failure(&mut self, neighbour: NodeId) -> u8 {
        *self.failures.entry(neighbour).and_modify(|count| *count += 1).or_insert(1)
    }

    pub fn clear_failures(&mut self, neighbour: NodeId) {
        self.failures.remove(&neighbour);
    }

    pub fn watch(&mut self, neighbour: NodeId, now: Time) {
        self.hellos.as_mut().map(|hellos| hellos.watched.entry(neighbour).or_insert(now));
    }

    #[inline]
    pub fn on_sign_of_life(&mut self, neighbour: NodeId, now: Time) {
        if let Some(heard) = self.hellos.as_mut().and_then(|own| own.watched.get_mut(&neighbour)) {
            *heard = now;
        }
    }

    /// Any broadcast does a hello's job.
    pub fn on_broadcast(&mut self, now: Time) {
        self.hellos.iter_mut().for_each(|hellos| hellos.last_broadcast = now);
    }

    pub fn stay_on_route(&mut self, until: Time) {
        self.hellos.iter_mut().for_each(|hellos| hellos.on_route_until = until);
    }

    /// Sends `hello` if it is due, and gives the neighbours that have fallen silent.
    pub fn on_timer(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        hello: Reply,
    ) -> Vec<NodeId> {
        let (settings, now) = (settings(context), context.now());
        let Some(hellos) = &mut self.hellos else { return Vec::new() };
        let interval = Time::from_secs(settings.hello_interval);
        let mut wait = hellos.last_broadcast + interval - now;
        if wait <= Time::ZERO {
            wait = interval;
            if hellos.on_route_until > now {
                broadcast(context, AodvMessage::Hello(hello));
            }
        }
        context.set_timer(wait, Timer::Hello);
        let overdue = now - settings.hello_timeout() - Time::from_secs(settings.jitter);
        let silent = hellos.watched.extract_if(.., |_, heard| *heard < overdue);
        silent.map(|(neighbour, _)| neighbour).collect()
    }
}
