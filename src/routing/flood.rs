//! Plain flooding: every node but the destination repeats every packet once.

use super::upkeep::{Past, Round, Upkeep};
use super::{Context, Frame, Message, Outgoing, Packet, Protocol, SeenCache, Settings};
use crate::base::{SettingError, Time};
use serde::{Deserialize, Serialize};

#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct FloodSettings {
    /// The longest wait before a packet is repeated.
    jitter: f64,
    /// For how long a packet counts as seen.
    memory: f64,
}

impl Default for FloodSettings {
    fn default() -> Self {
        Self { jitter: 0.01, memory: 60.0 }
    }
}

impl Settings for FloodSettings {
    fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("jitter", self.jitter, 0.0..=1.0)?;
        SettingError::check_range("memory", self.memory, 5.0..=3600.0)
    }
}

pub(super) struct Flood {
    seen: SeenCache<u64>,
}

/// The source's sequence number, which with its address makes [`Packet::id`].
pub(super) struct FloodHeader;

impl Message for FloodHeader {
    fn bytes(&self) -> u32 {
        4
    }
}

impl Protocol for Flood {
    const NAME: &'static str = "flood";
    const ABOUT: &'static str = "Every node repeats every packet once";
    type Settings = FloodSettings;
    type Message = FloodHeader;
    type Timer = Packet;

    fn start(context: &mut Context<'_, Self>) -> Self {
        Self { seen: SeenCache::new(Time::from_secs(context.settings().memory)) }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        self.seen.insert(packet.id(), (), context.now());
        context.send(Outgoing::broadcast(FloodHeader).carrying(packet, "source"));
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, FloodHeader>) {
        if let Some(packet) = frame.packet
            && packet.destination() != context.id()
            && self.seen.insert(packet.id(), (), context.now())
        {
            let delay = context.jitter(Time::from_secs(context.settings().jitter));
            context.set_timer(delay, packet.clone());
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        context.send(Outgoing::broadcast(FloodHeader).carrying(packet, "flood"));
    }
}

impl Upkeep for Flood {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        self.seen.forget(past.now, |&packet, ()| past.has_ended(packet));
    }

    fn prefetch_for_frame(&self, frame: Frame<'_, FloodHeader>, round: Round) {
        if let (Some(packet), Round::Entry) = (frame.packet, round) {
            self.seen.prefetch(packet.id());
        }
    }
}
