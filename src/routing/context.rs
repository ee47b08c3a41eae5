//! All that a protocol may know and do.

use super::instances::Timers;
use super::{AnyFrame, Encapsulation, Frame, Loss, Message, Outgoing, Packet, Protocol};
use crate::base::{NodeId, Time, Vec2};
use crate::link::{self, wifi::Timing};
use crate::map::RoadMap;
use crate::network::records::DecisionRecord;
use crate::network::world::{Event, Payload, Routed, World};
use rand::RngExt;
use std::any::Any;
use std::rc::Rc;

/// One node's view of the world. It tells nothing about other nodes but through
/// [`locate`](Self::locate); the rest a protocol must hear over the air.
pub struct Context<'a, P: Protocol> {
    pub(super) world: &'a mut World,
    pub(super) settings: &'a P::Settings,
    pub(super) timers: &'a mut Timers<P::Timer>,
    pub(super) node: NodeId,
}

/// The radio's nominal figures and the MAC's timing, the same on every node. Sidelink has no
/// backoff and no interframe spaces, so there those are zero.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LinkParameters {
    /// The range in line of sight at mean power, or the scenario's `routing.nominal_range`.
    pub range_m: f64,
    /// The bit rate of data frames.
    pub bitrate_bps: f64,
    /// One backoff slot.
    pub slot: Time,
    /// The short interframe space.
    pub sifs: Time,
    /// DCF's interframe space.
    pub difs: Time,
    /// DCF's smallest contention window, in slots.
    pub cw_min: u32,
    /// The longest that a frame waits for its slot on a free sidelink. Zero on 802.11.
    pub access_delay: Time,
    /// The size of IP packet to which tables and other long messages should be cut.
    pub mtu_bytes: u32,
    /// Every node within twice the range is sensed, as the disk radio can promise.
    pub(crate) senses_two_hops: bool,
    /// A building between two nodes need not part them.
    pub(crate) goes_round_corners: bool,
    /// From the end of a data frame to the end of its ACK.
    pub(crate) ack_exchange: Time,
}

impl<'a, P: Protocol> Context<'a, P> {
    /// This node's address.
    pub fn id(&self) -> NodeId {
        self.node
    }

    /// The time since the run began.
    pub fn now(&self) -> Time {
        self.world.now
    }

    /// The protocol's table in the scenario.
    pub fn settings(&self) -> &'a P::Settings {
        self.settings
    }

    /// Where this node believes that it is.
    pub fn position(&self) -> Vec2 {
        self.world.sensors.position(&self.world.motion, self.node, self.world.now)
    }

    /// How this node believes that it moves.
    pub fn velocity(&self) -> Vec2 {
        self.world.sensors.velocity(&self.world.motion, self.node, self.world.now)
    }

    /// The largest relative error of [`velocity`](Self::velocity), as the sensor's maker states it.
    pub fn velocity_error(&self) -> f64 {
        self.world.sensors.velocity_error
    }

    /// Asks the location service where the packet's destination is. This costs no airtime.
    pub fn locate(&self, packet: &Packet) -> Vec2 {
        self.world.sensors.locate(&self.world.motion, packet.destination(), self.world.now)
    }

    /// The scenario's `routing.hold`: for how long a packet may wait at this node for a way onward.
    /// Where it is set, a protocol that buffers uses it in place of its own limit.
    pub fn hold(&self) -> Option<Time> {
        self.world.hold
    }

    /// [`hold`](Self::hold), or else the protocol's own limit.
    pub(super) fn hold_or(&self, own_s: f64) -> Time {
        self.hold().unwrap_or_else(|| Time::from_secs(own_s))
    }

    /// The road map, if the scenario has one.
    pub fn roads(&self) -> Option<&RoadMap> {
        self.world.roads.as_deref()
    }

    /// Whether the map shows no building between two places.
    pub fn line_of_sight(&self, from: Vec2, to: Vec2) -> bool {
        !self.world.walls.blocks(from, to)
    }

    /// The radio's and the MAC's constants.
    pub fn link(&self) -> LinkParameters {
        let timing = self.world.link.wifi_timing();
        let span = |of: fn(&Timing) -> Time| timing.map_or(Time::ZERO, of);
        LinkParameters {
            range_m: self.world.nominal_range_m,
            bitrate_bps: f64::from(self.world.link.data_kbps()) * 1000.0,
            slot: span(|timing| timing.slot),
            sifs: span(|timing| timing.sifs),
            difs: span(Timing::difs),
            cw_min: timing.map_or(0, |timing| timing.cw_min),
            access_delay: self.world.link.access_delay(),
            mtu_bytes: self.world.link.mtu_bytes(),
            senses_two_hops: self.world.senses_two_hops,
            goes_round_corners: self.world.goes_round_corners,
            ack_exchange: span(Timing::ack_exchange),
        }
    }

    /// That of [`link`](Self::link), cheap enough to ask for with every frame heard.
    pub(super) fn nominal_range_m(&self) -> f64 {
        self.world.nominal_range_m
    }

    /// How long a data frame lasts whose payload and protocol header take `bytes` together.
    pub fn data_airtime(&self, bytes: u32) -> Time {
        let link = &self.world.link;
        link.airtime(self.world.frame_bytes(Encapsulation::Udp, bytes), link.data_kbps())
    }

    /// How long `message` lasts as a broadcast without a packet.
    pub fn control_airtime(&self, message: &P::Message) -> Time {
        let link = &self.world.link;
        link.airtime(
            self.world.frame_bytes(message.encapsulation(), message.bytes()),
            link.basic_kbps(),
        )
    }

    /// For how long in all this node has sent or sensed a signal. The difference between two
    /// readings gives the channel busy ratio.
    pub fn busy_time(&self) -> Time {
        self.world.link.busy_time(self.node, self.world.now)
    }

    /// A uniform random number, at least 0 and below 1.
    pub fn random(&mut self) -> f64 {
        self.world.protocol_random.random()
    }

    /// A uniform random time between zero and `longest`.
    pub fn jitter(&mut self, longest: Time) -> Time {
        longest.scaled(self.random())
    }

    /// Calls [`Protocol::on_timer`] after `delay`. A timer cannot be cancelled: ignore a stale one.
    pub fn set_timer(&mut self, delay: Time, timer: P::Timer) {
        let key = self.timers.insert((self.node, self.world.lives[self.node.index()], timer));
        self.world.events.push(self.world.now + delay.max(Time::ZERO), Event::Timer(key));
    }

    /// Hands a frame to the MAC. Control frames wait ahead of data frames.
    ///
    /// Returns false, and no transmit result follows, if the queue is full or the packet has
    /// reached the hop limit. That is then the packet's outcome.
    pub fn send(&mut self, frame: Outgoing<P::Message>) -> bool {
        let Outgoing { to, message, packet, mode, access, reserve, delivers } = frame;
        let (message_bytes, encapsulation) = (message.bytes(), message.encapsulation());
        let wire_format = |message: &dyn Any| message.downcast_ref::<P::Message>()?.wire_format();
        let routed = Rc::new(Routed {
            packet,
            mode,
            delivers,
            message_bytes,
            encapsulation,
            wire_format,
            message,
        });
        self.world.send(self.node, to, routed, access, reserve)
    }

    /// Takes back this node's waiting frames for which `select` gives a value, and returns those
    /// values. A frame that is on the air or waits for its ACK is past recall.
    pub fn withdraw<R>(
        &mut self,
        mut select: impl FnMut(Frame<'_, P::Message>) -> Option<R>,
    ) -> Vec<R> {
        let (from, mut selected) = (self.node, Vec::new());
        self.world.link.withdraw(from, self.world.now, |frame: &link::Frame<Payload>| {
            let Payload::Routed(routed) = &frame.payload else { return false };
            let frame = AnyFrame {
                from,
                to: frame.to,
                message: &routed.message,
                packet: routed.packet.as_ref(),
            };
            Frame::downcast(frame).and_then(&mut select).map(|value| selected.push(value)).is_some()
        });
        selected
    }

    /// Adds a row to `decisions.csv`.
    pub(super) fn record_decision(&mut self, record: DecisionRecord) {
        self.world.records.decisions.push(record);
    }

    /// Gives up this copy of a packet. `reason` is the outcome unless another copy gets further.
    pub fn discard(&mut self, packet: Packet, reason: Loss) {
        packet.note(reason, self.node);
    }
}
