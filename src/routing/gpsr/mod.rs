//! Karp and Kung, "GPSR: Greedy Perimeter Stateless Routing for Wireless Networks".

pub(crate) mod perimeter;

use super::upkeep::{Past, Round, Upkeep};
use super::{
    BeaconClock, Context, Frame, Loss, Message, NeighbourTable, Outgoing, Packet, Protocol,
    SeenCache, TransmitResult,
};
use crate::base::{NodeId, Time, Vec2};
use crate::routing::shared::settings::settings;
use perimeter::{Planarisation, Tour};

settings!(GpsrSettings {
    beacon_interval: f64 = 1.0, 0.01..=1000.0;
    /// The share of the interval by which a gap may differ from it.
    beacon_jitter: f64 = 0.5, 0.0..=0.5;
    /// Intervals of silence after which a neighbour is forgotten.
    timeout_intervals: f64 = 4.5, 1.0..=1000.0;
    /// Every data frame that is heard counts as its sender's beacon.
    implicit_beacons: bool = true;
    /// Forget a neighbour that does not acknowledge, and route its packets again.
    mac_feedback: bool = true;
    /// Neighbours farther than this many nominal ranges are ignored: they were heard by luck.
    reach_ranges: f64 = 1.0, 0.1..=1000.0;
    /// Drop a packet that would pass through a node twice in the same way.
    loop_guard: bool = true;
    perimeter: bool = true;
    planarisation: Planarisation = Planarisation::Gabriel;
});

pub(super) struct Gpsr {
    neighbours: NeighbourTable,
    clock: BeaconClock,
    passages: SeenCache<Passage>,
}

/// How a packet passed through this node: the state of its tour, if any, as it came and as it went.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Passage {
    packet: u64,
    came: Option<perimeter::Stage>,
    next_hop: NodeId,
    goes: Option<perimeter::Stage>,
}

/// The next hop, and the tour that the packet is then on.
type Way = (NodeId, Option<Tour>);

/// Longer than a packet takes to come round again.
const LOOP_MEMORY: Time = Time::from_millis(2000);

pub(super) struct GpsrMessage {
    sender_position: Vec2,
    /// `None` in a beacon.
    data: Option<DataHeader>,
}

struct DataHeader {
    onward: Course,
    /// Not sent: how the packet came to the sender, which routes it again from there if the link fails.
    arrived: Course,
}

/// The routing state that travels with a packet.
#[derive(Clone, Copy)]
struct Course {
    /// Where the source was told that the destination is.
    target: Vec2,
    /// `None` in greedy mode.
    tour: Option<Tour>,
}

impl Message for GpsrMessage {
    /// Four bytes of type and flags; then eight for each position, and eight for the first edge.
    fn bytes(&self) -> u32 {
        match &self.data {
            None => 12,
            Some(header) if header.onward.tour.is_none() => 20,
            Some(_) => 44,
        }
    }
}

impl Protocol for Gpsr {
    const NAME: &'static str = "gpsr";
    const ABOUT: &'static str =
        "Greedy geographic forwarding, with perimeter mode around voids (Karp and Kung)";
    type Settings = GpsrSettings;
    type Message = GpsrMessage;
    type Timer = ();

    fn start(context: &mut Context<'_, Self>) -> Self {
        let settings = context.settings();
        let interval = Time::from_secs(settings.beacon_interval);
        Self {
            neighbours: NeighbourTable::new(interval.scaled(settings.timeout_intervals)),
            passages: SeenCache::new(LOOP_MEMORY),
            clock: BeaconClock::start(context, interval, ()).with_jitter(settings.beacon_jitter),
        }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        let course = Course { target: context.locate(&packet), tour: None };
        self.forward(context, packet, course, false);
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, GpsrMessage>) {
        self.on_overhear(context, frame);
        let (Some(packet), Some(header)) = (frame.packet, &frame.message.data) else { return };
        if packet.destination() != context.id() {
            self.forward(context, packet.clone(), header.onward, context.settings().loop_guard);
        }
    }

    fn on_overhear(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, GpsrMessage>) {
        let (settings, there) = (context.settings(), frame.message.sender_position);
        if frame.packet.is_some() && !settings.implicit_beacons {
            return;
        }
        if there.distance_squared(context.position())
            <= (settings.reach_ranges * context.nominal_range_m()).powi(2)
        {
            self.neighbours.hear(frame.from, context.now(), there);
        } else {
            self.neighbours.remove(frame.from);
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, (): ()) {
        if self.clock.on_timer(context, ()) {
            context.send(Outgoing::broadcast(GpsrMessage {
                sender_position: context.position(),
                data: None,
            }));
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, Self>,
        frame: Frame<'_, GpsrMessage>,
        result: TransmitResult,
    ) {
        let Some(next_hop) = frame.to else { return };
        let settings = context.settings();
        if result == TransmitResult::Sent && settings.implicit_beacons {
            self.clock.postpone(context);
        } else if result == TransmitResult::Failed && settings.mac_feedback {
            self.neighbours.remove(next_hop);
            let stranded = |frame: Frame<'_, GpsrMessage>| {
                let header = frame.message.data.as_ref().filter(|_| frame.to == Some(next_hop))?;
                Some((frame.packet?.clone(), header.arrived))
            };
            for (packet, course) in stranded(frame).into_iter().chain(context.withdraw(stranded)) {
                self.forward(context, packet, course, false);
            }
        }
    }
}

impl Upkeep for Gpsr {
    fn free_spent_memory(&mut self, past: Past<'_>) {
        self.passages.forget(past.now, |passage, ()| past.has_ended(passage.packet));
    }

    fn prefetch_for_frame(&self, frame: Frame<'_, GpsrMessage>, round: Round) {
        self.neighbours.prefetch(frame.from, round);
    }
}

impl Gpsr {
    /// `guard` is for a packet that has just been received.
    fn forward(
        &mut self,
        context: &mut Context<'_, Self>,
        packet: Packet,
        arrived: Course,
        guard: bool,
    ) {
        let way = self.choose_next_hop(context, packet.destination(), arrived);
        // The same way in and the same way out again: it is circling, or a second copy.
        let is_new = |&(next_hop, onward): &Way| {
            let [came, goes] = [arrived.tour, onward].map(|tour| tour.map(|tour| tour.stage()));
            let passage = Passage { packet: packet.id(), came, next_hop, goes };
            !guard || self.passages.insert(passage, (), context.now())
        };
        let Some((next_hop, tour)) = way.filter(is_new) else {
            return context.discard(packet, Loss::NoRoute);
        };
        let header = DataHeader { onward: Course { tour, ..arrived }, arrived };
        let message = GpsrMessage { sender_position: context.position(), data: Some(header) };
        let mode = if tour.is_some() { "perimeter" } else { "greedy" };
        context.send(Outgoing::unicast(next_hop, message).carrying(packet, mode));
    }

    fn choose_next_hop(
        &mut self,
        context: &Context<'_, Self>,
        destination: NodeId,
        Course { target, tour }: Course,
    ) -> Option<Way> {
        if self.neighbours.get(destination, context.now()).is_some() {
            return Some((destination, None));
        }
        let (here, settings) = (context.position(), context.settings());
        let neighbours = self.neighbours.current(context.now());
        let tour = tour.filter(|tour| !tour.is_past_void(here, target));
        if tour.is_none()
            && let Some(next_hop) = super::shared::greedy::nearest_to(target, here, neighbours)
        {
            return Some((next_hop, None));
        }
        if !settings.perimeter {
            return None;
        }
        let edges = settings.planarisation.edges(here, neighbours);
        let (next_hop, tour) = Tour::step(tour, (context.id(), here), target, &edges)?;
        Some((next_hop, Some(tour)))
    }
}
