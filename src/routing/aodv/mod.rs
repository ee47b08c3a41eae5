//! Perkins, Belding-Royer and Das, "Ad hoc On-Demand Distance Vector (AODV) Routing", RFC 3561.
//! Section numbers in this module are the RFC's, and "Ours" marks what it does not have.

mod answering;
mod discovery;
mod gra;
mod limit;
mod links;
mod maintenance;
mod message;
mod numbers;
mod router;
mod settings;
mod table;
mod wire;

pub(super) use gra::AodvGra;

use super::upkeep::{Past, Round, Upkeep};
use super::{Context, Frame, Packet, Protocol, TransmitResult};
use message::AodvMessage;
use router::{Router, Timer, Variant};
use settings::AodvSettings;

pub(super) struct Aodv(Router<Self>);

impl Variant for Aodv {
    fn aodv_settings(settings: &AodvSettings) -> &AodvSettings {
        settings
    }
}

impl Protocol for Aodv {
    const NAME: &'static str = "aodv";
    const ABOUT: &'static str = "Routes found on demand by flooded requests (RFC 3561)";
    type Settings = AodvSettings;
    type Message = AodvMessage;
    type Timer = Timer;

    fn start(context: &mut Context<'_, Self>) -> Self {
        Self(Router::start(context))
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        self.0.on_send(context, packet);
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, AodvMessage>) {
        self.0.on_receive(context, frame);
    }

    fn on_overhear(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, AodvMessage>) {
        self.0.links.on_sign_of_life(frame.from, context.now());
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: Timer) {
        for silent in self.0.on_timer(context, timer) {
            let stranded = Router::stranded(context, silent, None);
            self.0.on_link_broken(context, silent, stranded);
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, Self>,
        frame: Frame<'_, AodvMessage>,
        result: TransmitResult,
    ) {
        if let Some(neighbour) = self.0.on_transmit_result(context, frame, result) {
            let stranded = Router::stranded(context, neighbour, Some(frame));
            self.0.on_link_broken(context, neighbour, stranded);
        }
    }
}

impl Upkeep for Aodv {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        self.0.numbers.forget(past.now);
    }

    fn prefetch_for_frame(&self, frame: Frame<'_, AodvMessage>, round: Round) {
        if let (AodvMessage::Request(request), Round::Entry) = (frame.message, round)
            && !self.0.numbers.is_last_seen(request)
        {
            self.0.numbers.prefetch(request);
            self.0.routes.prefetch(request.originator);
        }
    }
}
