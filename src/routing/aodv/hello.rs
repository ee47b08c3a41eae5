//! Hello messages, and links that fall silent (6.9, 6.10).

use super::message::{AodvMessage, Reply};
use super::router::{Router, Timer, Variant, settings};
use super::table::Offer;
use crate::base::{NodeId, Time};
use crate::routing::Context;
use std::collections::BTreeMap;

pub(super) struct Hellos {
    /// The neighbours that ought to keep talking, and when each was last heard.
    watched: BTreeMap<NodeId, Time>,
    pub last_broadcast: Time,
    /// Until then this node is part of an active route.
    pub on_route_until: Time,
}

impl Hellos {
    pub fn start(context: &mut Context<'_, impl Variant>) -> Box<Self> {
        let interval = Time::from_secs(settings(context).hello_interval);
        let delay = context.jitter(interval);
        context.set_timer(delay, Timer::Hello);
        let last_broadcast = context.now() - interval;
        Box::new(Self { watched: BTreeMap::new(), last_broadcast, on_route_until: Time::ZERO })
    }

    pub fn watch(&mut self, neighbour: NodeId, now: Time) {
        self.watched.entry(neighbour).or_insert(now);
    }
}

impl Router {
    #[inline]
    pub fn on_sign_of_life(&mut self, neighbour: NodeId, now: Time) {
        if let Some(hellos) = &mut self.hellos
            && let Some(heard) = hellos.watched.get_mut(&neighbour)
        {
            *heard = now;
        }
    }

    pub fn on_hello(&mut self, context: &mut Context<'_, impl Variant>, hello: &Reply) {
        let (neighbour, now) = (hello.destination, context.now());
        let expires = now + hello.lifetime;
        let offer = Offer { next_hop: neighbour, hops: 1, sequence: hello.sequence, expires };
        self.routes.consider(neighbour, offer, now);
        self.routes.hear(neighbour, expires, now);
        if let Some(hellos) = &mut self.hellos {
            hellos.watch(neighbour, now);
        }
        self.on_route(context, neighbour);
    }

    pub fn on_hello_timer(&mut self, context: &mut Context<'_, impl Variant>) -> Vec<NodeId> {
        let (settings, now) = (settings(context), context.now());
        let hello = self.own_reply(context.id(), context.id(), settings.hello_timeout());
        let Some(hellos) = &mut self.hellos else { return Vec::new() };
        let interval = Time::from_secs(settings.hello_interval);
        // Any broadcast does a hello's job.
        let mut wait = hellos.last_broadcast + interval - now;
        if wait <= Time::ZERO {
            wait = interval;
            if hellos.on_route_until > now {
                Self::broadcast(context, AodvMessage::Hello(hello));
            }
        }
        context.set_timer(wait, Timer::Hello);
        let overdue = now - settings.hello_timeout() - Time::from_secs(settings.jitter);
        let silent = hellos.watched.extract_if(.., |_, heard| *heard < overdue);
        silent.map(|(neighbour, _)| neighbour).collect()
    }
}
