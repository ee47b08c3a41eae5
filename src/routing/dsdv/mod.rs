//! Perkins and Bhagwat, "Highly Dynamic Destination-Sequenced Distance-Vector Routing (DSDV) for
//! Mobile Computers".

mod gists;
mod table;

use super::shared::advertiser::{self, Advertiser, Scope, Tick};
use super::shared::buffer::{PacketBuffer, Waiting, give_up};
use super::upkeep::{Round, Upkeep};
use super::{
    Context, Frame, Loss, Message, NeighbourTable, Outgoing, Packet, Protocol, TransmitResult,
};
use crate::base::{NodeId, Time, Vec2};
use crate::routing::shared::settings::settings;
use serde::{Deserialize, Serialize};
use table::{Advert, Table};

/// Type, flags and the number of entries.
const HEADER_BYTES: u32 = 4;
/// Address, sequence number and metric.
const ENTRY_BYTES: u32 = 9;

settings!(DsdvSettings {
    /// The mean time between full dumps.
    update_interval: f64 = 5.0, 0.01..=10_000.0;
    /// The least time from any update to a triggered one.
    trigger_interval: f64 = 0.1, 0.01..=10_000.0;
    /// Update intervals of silence after which a link is broken.
    timeout_intervals: f64 = 3.0, 1.5..=1000.0;
    /// The estimate that a new destination starts with.
    settling_time: f64 = 1.0, 0.0..=1000.0;
    /// The old estimate's share in the new one.
    settling_weight: f64 = 0.875, 0.0..=1.0;
    sequence_changes: SequenceChanges = SequenceChanges::Fill;
    /// Break a link that does not acknowledge, and route its packets again.
    mac_feedback: bool = true;
    /// Packets that may wait for a route, in all and for one destination.
    buffer: usize = 500, 1..=100_000;
    buffer_per_destination: usize = 64, 1..=100_000;
    buffer_timeout: f64 = 30.0, 0.0..=1000.0;
    mtu: u32 = 1500, advertiser::MTUS;
});

/// How a new sequence number travels when the metric stays the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum SequenceChanges {
    /// In full dumps only.
    Dump,
    /// Also in the room that a triggered update leaves in its last frame.
    Fill,
    /// It triggers an update.
    Trigger,
}

impl DsdvSettings {
    fn link_timeout(&self) -> Time {
        Time::from_secs(self.update_interval * self.timeout_intervals)
    }
}

pub(super) struct Dsdv {
    table: Table,
    /// Only when each was heard: DSDV knows no positions.
    neighbours: NeighbourTable,
    advertiser: Advertiser,
    buffer: PacketBuffer,
}

pub(super) enum DsdvMessage {
    Update(Vec<Advert>),
    Data {
        /// Not sent: when the sender stops waiting for another route if this link fails.
        deadline: Time,
    },
}

impl Message for DsdvMessage {
    fn bytes(&self) -> u32 {
        match self {
            Self::Update(adverts) => HEADER_BYTES + ENTRY_BYTES * adverts.len() as u32,
            Self::Data { .. } => 0,
        }
    }
}

pub(super) enum DsdvTimer {
    Update(Tick),
    BufferTimeout,
}

impl From<Tick> for DsdvTimer {
    fn from(tick: Tick) -> Self {
        Self::Update(tick)
    }
}

impl Protocol for Dsdv {
    const NAME: &'static str = "dsdv";
    const ABOUT: &'static str =
        "Proactive distance vector with destination sequence numbers (Perkins and Bhagwat)";
    type Settings = DsdvSettings;
    type Message = DsdvMessage;
    type Timer = DsdvTimer;

    fn start(context: &mut Context<'_, Self>) -> Self {
        let settings = context.settings();
        let [interval, gap, settling] =
            [settings.update_interval, settings.trigger_interval, settings.settling_time]
                .map(Time::from_secs);
        let mut advertiser = Advertiser::start(context, interval, gap);
        advertiser.trigger(context, context.now());
        let (weight, changes) = (settings.settling_weight, settings.sequence_changes);
        Self {
            table: Table::new(context.id(), settling, weight, changes),
            neighbours: NeighbourTable::new(settings.link_timeout()),
            advertiser,
            buffer: PacketBuffer::new(settings.buffer),
        }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        self.forward(context, packet, deadline(context));
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, DsdvMessage>) {
        self.neighbours.hear(frame.from, context.now(), Vec2::ZERO);
        if let DsdvMessage::Update(adverts) = frame.message {
            let due = self.table.hear(frame.from, adverts, context.now());
            self.advertiser.trigger(context, due);
            self.release_buffered(context);
        } else if let Some(packet) = frame.packet
            && packet.destination() != context.id()
        {
            self.forward(context, packet.clone(), deadline(context));
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: DsdvTimer) {
        match timer {
            DsdvTimer::BufferTimeout => self.buffer.expire(context),
            DsdvTimer::Update(tick) => {
                if let Some(scope) = self.advertiser.on_timer(context, tick) {
                    self.send_update(context, scope);
                }
            }
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, Self>,
        frame: Frame<'_, DsdvMessage>,
        result: TransmitResult,
    ) {
        let Some(next_hop) = frame.to else { return self.advertiser.on_frame_sent() };
        if !context.settings().mac_feedback {
            return;
        }
        if result == TransmitResult::Sent {
            self.neighbours.hear(next_hop, context.now(), Vec2::ZERO);
            return;
        }
        self.break_link(context, next_hop);
        let stranded = |frame: Frame<'_, DsdvMessage>| match *frame.message {
            DsdvMessage::Data { deadline } if frame.to == Some(next_hop) => {
                Some((frame.packet?.clone(), deadline))
            }
            _ => None,
        };
        for (packet, deadline) in stranded(frame).into_iter().chain(context.withdraw(stranded)) {
            self.wait_for_route(context, packet, deadline);
        }
    }
}

impl Upkeep for Dsdv {
    fn prefetch_for_frame(&self, frame: Frame<'_, DsdvMessage>, round: Round) {
        self.neighbours.prefetch(frame.from, round);
        if let DsdvMessage::Update(adverts) = frame.message {
            self.table.prefetch(frame.from, adverts, round);
        }
    }
}

impl Dsdv {
    fn send_update(&mut self, context: &mut Context<'_, Self>, scope: Scope) {
        let (now, settings) = (context.now(), context.settings());
        let timeout = settings.link_timeout();
        self.table.break_routes(now, |next_hop, confirmed| {
            // A next hop was heard when it last offered the route, which saves most look-ups.
            let age = now - confirmed;
            age > timeout && (age > timeout * 2 || self.neighbours.get(next_hop, now).is_none())
        });
        // By then no neighbour still routes through here, so its offer cannot close a loop.
        self.table.forget_broken_before(now - timeout * 3);
        let per_frame =
            advertiser::entries_per_frame(context, settings.mtu, HEADER_BYTES, ENTRY_BYTES);
        let update = match scope {
            Scope::Whole => Some(self.table.full_dump(now)),
            Scope::Changes => self.table.incremental(now, per_frame),
        };
        if let Some(adverts) = update {
            self.advertiser.broadcast(context, &adverts, per_frame, DsdvMessage::Update);
        }
        self.advertiser.trigger(context, self.table.due());
    }

    fn break_link(&mut self, context: &mut Context<'_, Self>, neighbour: NodeId) {
        self.table.break_routes(context.now(), |next_hop, _| next_hop == neighbour);
        self.advertiser.trigger(context, self.table.due());
    }

    fn forward(&mut self, context: &mut Context<'_, Self>, packet: Packet, deadline: Time) {
        if let Some(next_hop) = self.table.next_hop(packet.destination()) {
            if self.neighbours.get(next_hop, context.now()).is_some() {
                let frame = Outgoing::unicast(next_hop, DsdvMessage::Data { deadline });
                context.send(frame.carrying(packet, "table"));
                return;
            }
            self.break_link(context, next_hop);
        }
        self.wait_for_route(context, packet, deadline);
    }

    fn wait_for_route(&mut self, context: &mut Context<'_, Self>, packet: Packet, deadline: Time) {
        let settings = context.settings();
        if deadline <= context.now() {
            return give_up(context, packet, settings.buffer_timeout);
        }
        let alike = |waiting: &Waiting<()>| waiting.packet.destination() == packet.destination();
        if self.buffer.iter().filter(|waiting| alike(waiting)).count()
            >= settings.buffer_per_destination
        {
            let mut first = true;
            for oldest in self.buffer.take(|waiting| alike(waiting) && std::mem::take(&mut first)) {
                context.discard(oldest.packet, Loss::QueueFull);
            }
        }
        self.buffer.push(context, Waiting { packet, deadline, data: () });
        context.set_timer(deadline - context.now(), DsdvTimer::BufferTimeout);
    }

    fn release_buffered(&mut self, context: &mut Context<'_, Self>) {
        if self.buffer.is_empty() {
            return;
        }
        let routable =
            |waiting: &Waiting<()>| self.table.next_hop(waiting.packet.destination()).is_some();
        for waiting in self.buffer.take(routable) {
            self.forward(context, waiting.packet, waiting.deadline);
        }
    }
}

/// When a node gives up a packet that it gets now.
fn deadline(context: &Context<'_, Dsdv>) -> Time {
    context.now() + context.hold_or(context.settings().buffer_timeout)
}
