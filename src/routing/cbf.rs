//! Contention-based forwarding towards a destination, with the timers of ETSI GeoNetworking.

use super::shared::contention::{check_contention_timers, contention_timer};
use super::upkeep::{Past, Upkeep};
use super::{Context, Frame, Message, Outgoing, Packet, Protocol, SeenCache, Settings};
use crate::base::{SettingError, Time, Vec2};
use serde::{Deserialize, Serialize};

#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct CbfSettings {
    min_timer: f64,
    max_timer: f64,
    /// The progress that earns the shortest timer.
    max_distance: f64,
    /// For how long a packet counts as seen.
    memory: f64,
}

impl Default for CbfSettings {
    fn default() -> Self {
        Self { min_timer: 0.001, max_timer: 0.1, max_distance: 1000.0, memory: 60.0 }
    }
}

impl Settings for CbfSettings {
    fn check(&self) -> Result<(), SettingError> {
        // No timer outlasts the memory, which holds the waiting packet.
        SettingError::check_range("min_timer", self.min_timer, 0.0..=2.0)?;
        SettingError::check_range("max_timer", self.max_timer, self.min_timer..=2.0)?;
        SettingError::check_range("max_distance", self.max_distance, 1.0..=1e6)?;
        SettingError::check_range("memory", self.memory, 5.0..=3600.0)
    }

    fn check_access_delay(&self, delay: Time) -> Result<(), SettingError> {
        check_contention_timers(self.min_timer, self.max_timer, delay)
    }
}

pub(super) struct Cbf {
    seen: SeenCache<u64, Stage>,
}

/// How far this node has got with a packet.
enum Stage {
    /// Its timer runs.
    Waiting(Packet),
    /// It went to the MAC, where it may still be queued.
    Handed,
    Done,
}

pub(super) struct CbfHeader {
    sender_position: Vec2,
    /// Where the source was told that the destination is.
    target: Vec2,
}

impl Message for CbfHeader {
    /// Four bytes of sequence number, and eight for each position.
    fn bytes(&self) -> u32 {
        20
    }
}

impl Protocol for Cbf {
    const NAME: &'static str = "cbf";
    const ABOUT: &'static str =
        "Contention-based forwarding: the receiver with the most progress goes first (ETSI timers)";
    type Settings = CbfSettings;
    type Message = CbfHeader;
    /// A packet's id and target.
    type Timer = (u64, Vec2);

    fn start(context: &mut Context<'_, Self>) -> Self {
        Self { seen: SeenCache::new(Time::from_secs(context.settings().memory)) }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        self.seen.insert(packet.id(), Stage::Done, context.now());
        let target = context.locate(&packet);
        broadcast(context, packet, target, "source");
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, CbfHeader>) {
        let Some(packet) = frame.packet.filter(|packet| packet.destination() != context.id())
        else {
            return;
        };
        let id = packet.id();
        if let Some(stage) = self.seen.get_mut(id, context.now()) {
            if let Stage::Handed = std::mem::replace(stage, Stage::Done) {
                context.withdraw(|queued| (queued.packet?.id() == id).then_some(()));
            }
            return;
        }
        let CbfHeader { sender_position, target } = *frame.message;
        let progress_m = sender_position.distance(target) - context.position().distance(target);
        let stage = if progress_m > 0.0 {
            let CbfSettings { min_timer, max_timer, max_distance, .. } = *context.settings();
            let [shortest, longest] = [min_timer, max_timer].map(Time::from_secs);
            let delay = contention_timer(progress_m, max_distance, shortest, longest);
            context.set_timer(delay, (id, target));
            Stage::Waiting(packet.clone())
        } else {
            Stage::Done
        };
        self.seen.insert(id, stage, context.now());
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, (id, target): (u64, Vec2)) {
        if let Some(stage @ Stage::Waiting(_)) = self.seen.get_mut(id, context.now())
            && let Stage::Waiting(packet) = std::mem::replace(stage, Stage::Handed)
        {
            broadcast(context, packet, target, "contention");
        }
    }
}

impl Upkeep for Cbf {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        self.seen.forget(past.now, |&packet, _| past.has_ended(packet));
    }
}

fn broadcast(context: &mut Context<'_, Cbf>, packet: Packet, target: Vec2, mode: &'static str) {
    let header = CbfHeader { sender_position: context.position(), target };
    context.send(Outgoing::broadcast(header).carrying(packet, mode));
}
