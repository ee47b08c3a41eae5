//! Yusof and Flint, "Performance Metrics for the Prediction of Link and Path Availability in
//! VANETs": AODV that measures its routes and leaves one before it breaks.
//!
//! AODV's table holds one route to a destination, and anyone's discovery may replace it. So each
//! measured path has a label, which its relays remember and its packets carry. A packet that
//! cannot follow its label is left to AODV.

mod paths;

pub(super) use paths::Forecast;

use super::discovery::Purpose;
use super::message::{AodvMessage, Measurement, Request};
use super::router::{Router, Timer, Variant};
use super::settings::AodvSettings;
use crate::base::{NodeId, SettingError, Time};
use crate::routing::shared::settings::settings;
use crate::routing::upkeep::{Past, Upkeep};
use crate::routing::{
    Context, Frame, Outgoing, Packet, Protocol, SeenCache, Settings, TransmitResult,
};
use paths::{Choice, Path};
use std::collections::BTreeMap;

settings!(GraSettings and Self::check_together, timed by Self::check_traversal {
    /// The most copies of one request that the destination answers.
    replies: u8 = 4, 1..=100;
    /// How many hops longer than the first an answered copy may have travelled.
    max_detour: u8 = 2, 0..=100;
    /// How long before a predicted break the source leaves a path.
    switch_lead: f64 = 1.0, 0.0..=1000.0;
    /// The least time between two searches for paths while there is still a route.
    search_interval: f64 = 0.5, 0.01..=10_000.0;
    /// How long a measurement is trusted.
    measurement_lifetime: f64 = 30.0, 0.01..=10_000.0;
    /// Take a path with a higher GRA as soon as it is known, not only before a break.
    prefer_best: bool = false;
    aodv: AodvSettings = AodvSettings::default();
});

impl GraSettings {
    fn check_traversal(&self, access_delay: Time) -> Result<(), SettingError> {
        self.aodv.check_access_delay(access_delay).map_err(|error| error.within("aodv"))
    }

    fn check_together(&self) -> Result<(), SettingError> {
        if self.measurement_lifetime <= self.switch_lead {
            let problem = format!("must exceed `switch_lead` ({})", self.switch_lead);
            return Err(SettingError::new("measurement_lifetime", problem));
        }
        self.aodv.check().map_err(|error| error.within("aodv"))
    }
}

pub(crate) struct AodvGra {
    router: Router<Self>,
    /// As a source, by destination.
    choices: BTreeMap<NodeId, Choice>,
    /// As a relay, by destination and label.
    relayed: BTreeMap<(NodeId, u32), Relayed>,
    /// As a destination, by originator and request id.
    answered: SeenCache<(NodeId, u32), Answered>,
    last_label: u32,
}

struct Relayed {
    next_hop: NodeId,
    /// Known once a packet has come.
    previous_hop: Option<NodeId>,
    expires: Time,
}

struct Answered {
    first_hops: u8,
    replies: u8,
}

impl Variant for AodvGra {
    const MEASURES_PATHS: bool = true;

    fn aodv_settings(settings: &GraSettings) -> &AodvSettings {
        &settings.aodv
    }
}

impl Protocol for AodvGra {
    const NAME: &'static str = "aodv-gra";
    const ABOUT: &'static str =
        "AODV that changes to the most available route before a predicted break (Yusof and Flint)";
    type Settings = GraSettings;
    type Message = AodvMessage;
    type Timer = Timer;

    fn start(context: &mut Context<'_, Self>) -> Self {
        let router = Router::start(context);
        Self {
            choices: BTreeMap::new(),
            relayed: BTreeMap::new(),
            answered: SeenCache::new(context.settings().aodv.path_discovery()),
            last_label: router.numbers.current().0,
            router,
        }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        let deadline = Router::deadline(context);
        self.send_own(context, packet, deadline);
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, AodvMessage>) {
        let from = frame.from;
        if let (&AodvMessage::Data { label: Some(label), .. }, Some(packet)) =
            (frame.message, frame.packet)
            && packet.destination() != context.id()
            && self.relay(context, from, packet, label)
        {
            return;
        }
        self.router.on_receive(context, frame);
        match *frame.message {
            AodvMessage::Request(ref request) if request.destination == context.id() => {
                self.answer(context, from, request);
            }
            AodvMessage::Measurement(ref measurement) => {
                self.on_measurement(context, from, measurement);
            }
            AodvMessage::PathError { destination, label } => {
                self.close_paths(context, |path, next_hop| {
                    path == (destination, label) && next_hop == from
                });
            }
            _ => {}
        }
    }

    fn on_overhear(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, AodvMessage>) {
        self.router.links.on_sign_of_life(frame.from, context.now());
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: Timer) {
        for silent in self.router.on_timer(context, timer) {
            self.on_link_broken(context, silent, None);
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, Self>,
        frame: Frame<'_, AodvMessage>,
        result: TransmitResult,
    ) {
        if let Some(neighbour) = self.router.on_transmit_result(context, frame, result) {
            self.on_link_broken(context, neighbour, Some(frame));
        }
    }
}

impl Upkeep for AodvGra {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        self.router.numbers.forget(past.now);
        self.answered.forget(past.now, |_, _| false);
    }
}

impl AodvGra {
    /// Process III: the source acts before the break.
    fn send_own(&mut self, context: &mut Context<'_, Self>, packet: Packet, deadline: Time) {
        let (settings, now, destination) =
            (context.settings(), context.now(), packet.destination());
        let lead = Time::from_secs(settings.switch_lead);
        if !self.choices.contains_key(&destination) {
            self.choices.retain(|_, choice| {
                choice.next_search > now || choice.paths.iter().any(|path| path.breaks > now)
            });
        }
        let choice = self.choices.entry(destination).or_default();
        let before = choice.current;
        let path = choice.select(now, lead);
        let is_searching = self.router.discoveries.includes(destination);
        if path.is_none_or(|path| path.breaks <= now + lead)
            && (is_searching || choice.next_search <= now)
        {
            choice.next_search = now + Time::from_secs(settings.search_interval);
            // A request sent right behind this packet would collide with it two hops on.
            let mut delay = Time::ZERO;
            if path.is_some() || self.router.routes.active(destination, now).is_some() {
                let half = settings.aodv.node_traversal() / 2;
                delay = half + context.jitter(half);
            }
            self.router.discover(context, destination, Purpose::Route, delay);
        }
        match path.filter(|_| deadline > now || context.hold().is_some()) {
            Some(Path { label, next_hop, .. }) => {
                let has_switched = before.is_some_and(|before| before != label);
                let mode = if has_switched { "switch" } else { "measured" };
                self.router.transmit(context, next_hop, packet, (deadline, Some(label)), mode);
            }
            None => self.router.forward(context, packet, None, deadline),
        }
    }

    /// Passes a packet along its label. False, after telling `from`, if that path is gone.
    fn relay(
        &mut self,
        context: &mut Context<'_, Self>,
        from: NodeId,
        packet: &Packet,
        label: u32,
    ) -> bool {
        let destination = packet.destination();
        let Some(relayed) = self.relayed.get_mut(&(destination, label)) else {
            self.send_path_error(context, from, (destination, label));
            return false;
        };
        relayed.previous_hop = Some(from);
        self.router.links.on_sign_of_life(from, context.now());
        self.router.refresh(context, from, packet.source());
        let header = (Router::deadline(context), Some(label));
        self.router.transmit(context, relayed.next_hop, packet.clone(), header, "measured");
        true
    }

    /// Process I. The router has replied to the first copy of the request, and ignored any other.
    fn answer(&mut self, context: &mut Context<'_, Self>, from: NodeId, request: &Request) {
        let (settings, now) = (context.settings(), context.now());
        if !request.measure || self.router.links.is_blacklisted(from, now) {
            return;
        }
        let key = (request.originator, request.id);
        if let Some(answered) = self.answered.get_mut(key, now) {
            let longest = answered.first_hops.saturating_add(settings.max_detour);
            if answered.replies >= settings.replies || request.hops > longest {
                return;
            }
            answered.replies += 1;
            self.router.reply_as_destination(context, from, request.originator);
        } else {
            self.answered.insert(key, Answered { first_hops: request.hops, replies: 1 }, now);
        }
        self.last_label = self.last_label.wrapping_add(1);
        let lifetime = Time::from_secs(settings.measurement_lifetime);
        let measurement = Measurement {
            hops: 0,
            destination: context.id(),
            sequence: self.router.numbers.current().1,
            originator: request.originator,
            label: self.last_label,
            position: context.position(),
            velocity: context.velocity(),
            forecast: Forecast { availability: 1.0, lifetime },
        };
        context.send(Outgoing::unicast(from, AodvMessage::Measurement(measurement)));
    }

    /// Process II: each node adds the link over which the RMEA came.
    fn on_measurement(
        &mut self,
        context: &mut Context<'_, Self>,
        from: NodeId,
        measurement: &Measurement,
    ) {
        let Measurement { destination, originator, label, .. } = *measurement;
        let (settings, now) = (context.settings(), context.now());
        let (position, velocity) = (context.position(), context.velocity());
        let forecast = measurement.forecast.extended(
            measurement.position - position,
            measurement.velocity - velocity,
            context.nominal_range_m(),
        );
        if originator == context.id() {
            let Forecast { availability, lifetime } = forecast;
            let choice = self.choices.entry(destination).or_default();
            choice.paths.retain(|path| path.breaks > now);
            // The first reply is the route that AODV would take.
            if choice.paths.is_empty() {
                choice.current = Some(label);
            }
            choice.paths.push(Path { label, next_hop: from, availability, breaks: now + lifetime });
            if settings.prefer_best {
                choice.current = None;
            }
            return;
        }
        self.relayed.retain(|_, relayed| relayed.expires > now);
        // A way back that changes under the RMEA can lead it to one node twice.
        if destination == context.id() || self.relayed.contains_key(&(destination, label)) {
            return;
        }
        let Some(way_back) = self.router.routes.active(originator, now) else { return };
        let expires = now + forecast.lifetime + settings.aodv.net_traversal();
        let relayed = Relayed { next_hop: from, previous_hop: None, expires };
        self.relayed.insert((destination, label), relayed);
        let hops = measurement.hops.saturating_add(1);
        let onward = Measurement { hops, position, velocity, forecast, ..*measurement };
        context.send(Outgoing::unicast(way_back.next_hop, AodvMessage::Measurement(onward)));
    }

    /// A break that was not predicted, or not avoided.
    fn on_link_broken(
        &mut self,
        context: &mut Context<'_, Self>,
        neighbour: NodeId,
        failed: Option<Frame<'_, AodvMessage>>,
    ) {
        self.close_paths(context, |_, next_hop| next_hop == neighbour);
        let (mut own, mut others) = (Router::stranded(context, neighbour, failed), Vec::new());
        others.extend(own.extract_if(.., |(packet, _)| packet.source() != context.id()));
        self.router.on_link_broken(context, neighbour, others);
        for (packet, deadline) in own {
            self.send_own(context, packet, deadline);
        }
    }

    /// Forgets the paths for whose key and next hop `is_broken` holds, and tells those who use them.
    fn close_paths(
        &mut self,
        context: &mut Context<'_, Self>,
        is_broken: impl Fn((NodeId, u32), NodeId) -> bool,
    ) {
        for (&destination, choice) in &mut self.choices {
            choice.paths.retain(|path| !is_broken((destination, path.label), path.next_hop));
        }
        let broken = self.relayed.extract_if(.., |&key, relayed| is_broken(key, relayed.next_hop));
        for (key, relayed) in broken.collect::<Vec<_>>() {
            if let Some(previous_hop) = relayed.previous_hop {
                self.send_path_error(context, previous_hop, key);
            }
        }
    }

    fn send_path_error(
        &mut self,
        context: &mut Context<'_, Self>,
        to: NodeId,
        (destination, label): (NodeId, u32),
    ) {
        let (settings, now) = (&context.settings().aodv, context.now());
        // AODV's own route may have timed out unused, but the packets on the path deserve a repair.
        if let Some(route) = self.router.routes.get(destination, now) {
            route.allow_repair(settings, now);
        }
        if self.router.error_limit.admit(settings.error_rate_limit, now).is_ok() {
            context.send(Outgoing::unicast(to, AodvMessage::PathError { destination, label }));
        }
    }
}
