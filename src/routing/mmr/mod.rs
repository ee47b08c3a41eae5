//! Lee, Lee, Choi, Choi and Kwon, "Macro-level and Micro-level Routing (MMR) for Urban Vehicular
//! Ad Hoc Networks".

mod forwarding;
mod hold_down;
mod settings;
mod table;

use super::shared::advertiser::{self, Advertiser, Scope, Tick};
use super::shared::buffer::PacketBuffer;
use super::shared::lifetime::link_lifetime_s;
use super::upkeep::{Past, Round, Upkeep};
use super::{Context, Frame, Message, NeighbourTable, Packet, Protocol, SeenCache, TransmitResult};
use crate::base::{NodeId, Time, Vec2};
use crate::map::RoadMap;
use forwarding::{Course, Visit};
use settings::MmrSettings;
use table::{Element, Table};

/// Type and number of elements, address, position and velocity.
const RIA_HEADER_BYTES: u32 = 4 + 4 + 8 + 8;
/// Type, level, chosen end and swaps; the destination's road; its position.
const DATA_HEADER_BYTES: u32 = 4 + 4 + 8;
/// Longer than a packet takes to go round a loop.
const VISIT_MEMORY: Time = Time::from_millis(2000);

pub(super) struct Mmr {
    table: Table,
    /// Each with the time until which it may be used.
    neighbours: NeighbourTable<Time>,
    advertiser: Advertiser,
    buffer: PacketBuffer<Course>,
    /// By packet and number of swaps.
    visits: SeenCache<(u64, u8), Visit>,
}

pub(super) enum MmrMessage {
    Ria(Ria),
    Data {
        onward: Course,
        /// Not sent: where the sender starts again if the link fails.
        arrived: Course,
        /// Not sent: until when it may then wait for a route.
        deadline: Time,
    },
}

/// One frame of a routing information advertisement. Each can be used without the others.
pub(super) struct Ria {
    position: Vec2,
    velocity: Vec2,
    element_bytes: u32,
    elements: Vec<Element>,
}

impl Message for MmrMessage {
    fn bytes(&self) -> u32 {
        match self {
            Self::Ria(ria) => RIA_HEADER_BYTES + ria.element_bytes * ria.elements.len() as u32,
            Self::Data { .. } => DATA_HEADER_BYTES,
        }
    }
}

pub(super) enum MmrTimer {
    Ria(Tick),
    BufferTimeout,
}

impl From<Tick> for MmrTimer {
    fn from(tick: Tick) -> Self {
        Self::Ria(tick)
    }
}

impl Protocol for Mmr {
    const NAME: &'static str = "mmr";
    const ABOUT: &'static str =
        "Distance vector to road junctions by path lifetime, then greedy forwarding (Lee et al.)";
    const NEEDS_ROADS: bool = true;
    type Settings = MmrSettings;
    type Message = MmrMessage;
    type Timer = MmrTimer;

    fn start(context: &mut Context<'_, Self>) -> Self {
        let settings = context.settings();
        let [interval, gap, hold_down] =
            [settings.ria_interval, settings.trigger_interval, settings.hold_down]
                .map(Time::from_secs);
        let timeout = interval.scaled(settings.timeout_intervals);
        let vertices = roads(context).junctions().len();
        Self {
            table: Table::new(vertices, timeout, hold_down, settings.max_hops),
            neighbours: NeighbourTable::new(timeout),
            advertiser: Advertiser::start(context, interval, gap).with_jitter(settings.ria_jitter),
            buffer: PacketBuffer::new(settings.buffer),
            visits: SeenCache::new(VISIT_MEMORY),
        }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        self.originate(context, packet);
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, MmrMessage>) {
        match (frame.message, frame.packet) {
            (MmrMessage::Ria(ria), _) => self.hear_ria(context, frame.from, ria),
            (MmrMessage::Data { onward, .. }, Some(packet))
                if packet.destination() != context.id() =>
            {
                self.relay(context, packet.clone(), *onward);
            }
            _ => {}
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: MmrTimer) {
        let MmrTimer::Ria(tick) = timer else { return self.buffer.expire(context) };
        if let Some(scope) = self.advertiser.on_timer(context, tick) {
            self.send_ria(context, scope);
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, Self>,
        frame: Frame<'_, MmrMessage>,
        result: TransmitResult,
    ) {
        match frame.to {
            None => self.advertiser.on_frame_sent(),
            Some(next_hop)
                if result == TransmitResult::Failed && context.settings().mac_feedback =>
            {
                self.neighbours.remove(next_hop);
                self.table.remove_through(next_hop);
                self.reroute(context, frame);
            }
            Some(_) => {}
        }
    }
}

impl Upkeep for Mmr {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        self.visits.forget(past.now, |&(packet, _), _| past.has_ended(packet));
    }

    fn prefetch_for_frame(&self, frame: Frame<'_, MmrMessage>, round: Round) {
        if let MmrMessage::Ria(_) = frame.message {
            self.neighbours.prefetch(frame.from, round);
            self.table.prefetch(round);
        }
    }
}

impl Mmr {
    fn hear_ria(&mut self, context: &mut Context<'_, Self>, from: NodeId, ria: &Ria) {
        let now = context.now();
        let let_s = link_lifetime_s(
            ria.position - context.position(),
            ria.velocity - context.velocity(),
            context.nominal_range_m(),
        );
        let link_until = expiry(context, let_s);
        let usable_until =
            if context.settings().lifetime_filter { link_until } else { Time::NEVER };
        *self.neighbours.hear(from, now, ria.position) = usable_until;
        if self.table.hear(from, link_until, &ria.elements, now) && context.settings().triggered {
            self.advertiser.trigger(context, now);
        }
        self.release_buffered(context);
    }

    fn send_ria(&mut self, context: &mut Context<'_, Self>, scope: Scope) {
        let (position, velocity) = (context.position(), context.velocity());
        let (settings, map) = (context.settings(), roads(context));
        let vet_s = if settings.exact_vet { link_lifetime_s } else { table::vertex_lifetime_s };
        let with_vet = |vertex: usize| {
            let offset = position - map.junctions()[vertex].position;
            (vertex, expiry(context, vet_s(offset, velocity, settings.threshold).max(0.0)))
        };
        let near: Vec<_> =
            map.junctions_within(position, settings.threshold).into_iter().map(with_vet).collect();
        let only_new = scope == Scope::Changes && settings.incremental;
        let elements = self.table.advertise(&near, only_new, context.now());
        if elements.is_empty() && only_new {
            return;
        }
        // The vertex, two bytes of PET and one of hops.
        let element_bytes = if map.junctions().len() <= 1 << 16 { 2 + 3 } else { 4 + 3 };
        let per_frame =
            advertiser::entries_per_frame(context, settings.mtu, RIA_HEADER_BYTES, element_bytes);
        self.advertiser.broadcast(context, &elements, per_frame, |elements| {
            MmrMessage::Ria(Ria { position, velocity, element_bytes, elements })
        });
    }
}

fn roads<'a>(context: &'a Context<'_, Mmr>) -> &'a RoadMap {
    context.roads().expect("a run without roads refuses a protocol that needs them")
}

/// When a LET or VET ends, once scaled (Section II-E) and capped. A PET is the least of such
/// times, so it is scaled once however many hops it has.
fn expiry(context: &Context<'_, Mmr>, lifetime_s: f64) -> Time {
    let settings = context.settings();
    let scale = if settings.error_scaling { 1.0 - context.velocity_error() } else { 1.0 };
    // `min` also takes the cap if an infinite lifetime times zero is NaN.
    context.now() + Time::from_secs((lifetime_s * scale).min(settings.max_lifetime))
}
