//! Spreads a message over a circle around its source, beside whichever protocol routes packets.

use super::application::Address;
use super::host::{Envelope, Services, Task};
use crate::base::{NodeId, SettingError, Time, Vec2};
use crate::link::Access;
use crate::network::world::{Encapsulation, Payload, Routed, World};
use crate::routing::{check_contention_timers, contention_timer};
use rand::RngExt;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::rc::Rc;

/// GeoNetworking's basic (4), common (8) and GeoBroadcast (44) headers, and BTP's (4).
pub(super) const HEADER_BYTES: u32 = 60;
/// The largest MSDU of 802.11, less those headers and LLC's.
pub(super) const LARGEST_MESSAGE_BYTES: u32 = 2304 - 8 - HEADER_BYTES;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GeocastSettings {
    forwarding: Forwarding,
    min_timer: f64,
    max_timer: f64,
    /// The distance from the sender that earns CBF's shortest timer.
    max_distance: f64,
    /// Flooding's longest wait.
    jitter: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Forwarding {
    Cbf,
    Flood,
}

impl Default for GeocastSettings {
    fn default() -> Self {
        let forwarding = Forwarding::Cbf;
        Self { forwarding, min_timer: 0.001, max_timer: 0.1, max_distance: 1000.0, jitter: 0.01 }
    }
}

impl GeocastSettings {
    pub fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("min_timer", self.min_timer, 0.0..=2.0)?;
        SettingError::check_range("max_timer", self.max_timer, self.min_timer..=2.0)?;
        SettingError::check_range("max_distance", self.max_distance, 1.0..=1e6)?;
        SettingError::check_range("jitter", self.jitter, 0.0..=1.0)
    }

    pub fn check_access_delay(&self, delay: Time) -> Result<(), SettingError> {
        match self.forwarding {
            Forwarding::Cbf => check_contention_timers(self.min_timer, self.max_timer, delay),
            Forwarding::Flood => Ok(()),
        }
    }
}

/// One message under way.
pub(super) struct Geocast {
    application: usize,
    envelope: Envelope,
    bytes: u32,
    centre: Vec2,
    radius_m: f64,
    /// Stands in for every node's duplicate list, and goes with the last copy. A node reads only
    /// its own entry.
    stages: RefCell<FxHashMap<NodeId, Stage>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Waiting,
    /// It went to the MAC, where it may still be queued.
    Handed,
    Done,
}

/// What a geocast's frame carries.
pub(crate) struct GeocastFrame {
    geocast: Rc<Geocast>,
    sender_position: Vec2,
    /// With this one.
    hops: u32,
}

impl Geocast {
    pub fn begin(world: &mut World, at: Address, envelope: Envelope, bytes: u32, radius_m: f64) {
        let Address { application, node } = at;
        let centre = world.sensors.position(&world.motion, node, world.now);
        let stages = RefCell::new(FxHashMap::from_iter([(node, Stage::Done)]));
        Rc::new(Self { application, envelope, bytes, centre, radius_m, stages })
            .broadcast(world, node, 1);
    }

    /// The node's timer has run out.
    pub fn forward(self: Rc<Self>, world: &mut World, node: NodeId, hops: u32) {
        if self.stages.borrow()[&node] == Stage::Waiting {
            self.stages.borrow_mut().insert(node, Stage::Handed);
            self.broadcast(world, node, hops + 1);
        }
    }

    fn broadcast(self: Rc<Self>, world: &mut World, node: NodeId, hops: u32) {
        let sender_position = world.sensors.position(&world.motion, node, world.now);
        let routed = Routed {
            delivers: false,
            packet: None,
            mode: "",
            message_bytes: HEADER_BYTES + self.bytes,
            encapsulation: Encapsulation::Link,
            wire_format: |_| None,
            message: GeocastFrame { geocast: self, sender_position, hops },
        };
        world.send(node, None, Rc::new(routed), Access::Contend, Time::ZERO);
    }

    fn is_in(self: &Rc<Self>, payload: &Payload) -> bool {
        let Payload::Routed(routed) = payload else { return false };
        let frame = routed.message.downcast_ref::<GeocastFrame>();
        frame.is_some_and(|frame| Rc::ptr_eq(&frame.geocast, self))
    }
}

impl GeocastFrame {
    pub(super) fn on_heard(&self, world: &mut World, services: &mut Services, node: NodeId) {
        let (geocast, settings) = (&self.geocast, services.geocast);
        let stage = geocast.stages.borrow().get(&node).copied();
        if let Some(stage) = stage {
            if settings.forwarding == Forwarding::Cbf {
                geocast.stages.borrow_mut().insert(node, Stage::Done);
                if stage == Stage::Handed {
                    world.link.withdraw(node, world.now, |frame| geocast.is_in(&frame.payload));
                }
            }
            return;
        }
        let here = world.sensors.position(&world.motion, node, world.now);
        let is_inside = here.distance(geocast.centre) <= geocast.radius_m;
        if !is_inside {
            return;
        }
        geocast.stages.borrow_mut().insert(node, Stage::Waiting);
        let at = Address { application: geocast.application, node };
        let receive = Task::Receive { envelope: geocast.envelope.clone(), hops: Some(self.hops) };
        services.schedule(world, Time::ZERO, at, receive);
        if self.hops >= world.hop_limit {
            return;
        }
        let delay = match settings.forwarding {
            Forwarding::Cbf => contention_timer(
                here.distance(self.sender_position),
                settings.max_distance,
                Time::from_secs(settings.min_timer),
                Time::from_secs(settings.max_timer),
            ),
            Forwarding::Flood => {
                Time::from_secs(settings.jitter * services.geocast_random.random::<f64>())
            }
        };
        let forward = Task::Forward { geocast: geocast.clone(), hops: self.hops };
        services.schedule(world, delay, at, forward);
    }
}
