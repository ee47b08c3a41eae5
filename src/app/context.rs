//! All that an application may know and do.

use super::application::Address;
use super::geocast::{self, Geocast};
use super::host::{Envelope, Services, Task};
use super::settings::LARGEST_PAYLOAD_BYTES;
use super::{Application, Via, flows};
use crate::base::{NodeId, Time, Vec2};
use crate::mobility::Action;
use crate::network::world::World;
use rand::RngExt;
use std::rc::Rc;

/// One node's view of the world, and its hold on its own vehicle.
///
/// Driving commands need [`Application::steers`]. They act from SUMO's next step on, and do
/// nothing on a `[[node]]` or if SUMO declines them.
pub struct Context<'a, A: Application> {
    pub(super) world: &'a mut World,
    pub(super) services: &'a mut Services,
    pub(super) name: &'static str,
    pub(super) settings: &'a A::Settings,
    pub(super) steers: bool,
    pub(super) at: Address,
}

impl<'a, A: Application> Context<'a, A> {
    /// This node's address.
    pub fn id(&self) -> NodeId {
        self.at.node
    }

    /// The time since the run began.
    pub fn now(&self) -> Time {
        self.world.now
    }

    /// The application's table in the scenario.
    pub fn settings(&self) -> &'a A::Settings {
        self.settings
    }

    /// Whether this is a `[[node]]` that stands still.
    pub fn is_roadside_unit(&self) -> bool {
        self.services.roadside_units.binary_search(&self.at.node).is_ok()
    }

    /// Where this node believes that it is.
    pub fn position(&self) -> Vec2 {
        self.world.sensors.position(&self.world.motion, self.at.node, self.world.now)
    }

    /// How this node believes that it moves.
    pub fn velocity(&self) -> Vec2 {
        self.world.sensors.velocity(&self.world.motion, self.at.node, self.world.now)
    }

    /// A uniform random number, at least 0 and below 1.
    pub fn random(&mut self) -> f64 {
        self.services.random.random()
    }

    /// Calls [`Application::on_timer`] after `delay`. A timer cannot be cancelled.
    pub fn set_timer(&mut self, delay: Time, timer: A::Timer) {
        self.services.schedule(self.world, delay, self.at, Task::Timer(Box::new(timer)));
    }

    /// Sends a packet of `bytes` to the nearest other roadside unit, by the protocol under test.
    /// Returns false if there is none.
    pub fn send_to_roadside_unit(&mut self, message: A::Message, bytes: u32) -> bool {
        let World { motion, now, .. } = &*self.world;
        let nearest = flows::nearest(&self.services.roadside_units, self.at.node, motion, *now);
        let Some(to) = nearest.filter(|_| self.fits(bytes, LARGEST_PAYLOAD_BYTES)) else {
            return false;
        };
        let task = Task::Send { to, bytes, envelope: self.envelope(message, Via::Packet) };
        self.services.schedule(self.world, Time::ZERO, self.at, task);
        true
    }

    /// Sends a message of `bytes` to every node within `radius_m` of this one. Those nodes pass it
    /// on as the scenario's `[geocast]` table says.
    pub fn geocast(&mut self, message: A::Message, bytes: u32, radius_m: f64) {
        if self.fits(bytes, geocast::LARGEST_MESSAGE_BYTES) {
            let envelope = self.envelope(message, Via::Geocast);
            Geocast::begin(self.world, self.at, envelope, bytes, radius_m);
        }
    }

    /// On a roadside unit, hands a message to all the others after `delay`, without loss.
    pub fn send_over_backbone(&mut self, message: A::Message, delay: Time) {
        if !self.is_roadside_unit() {
            return self.fail("used the backbone on a node that is no roadside unit");
        }
        let envelope = self.envelope(message, Via::Backbone);
        for node in self.services.roadside_units.clone() {
            if node != self.at.node && self.world.motion.is_present(node) {
                let task = Task::Receive { envelope: envelope.clone(), hops: None };
                self.services.schedule(self.world, delay, Address { node, ..self.at }, task);
            }
        }
    }

    /// Holds the vehicle at a speed, as far as is safe and allowed, until this is called with `None`.
    pub fn set_speed(&mut self, speed_mps: Option<f64>) {
        self.steer(Action::SetSpeed(speed_mps));
    }

    /// Changes speed evenly, to reach `speed_mps` after `duration`. Then the driver chooses again.
    pub fn slow_down(&mut self, speed_mps: f64, duration: Time) {
        self.steer(Action::SlowDown { speed_mps, duration });
    }

    /// Tells this driver, and no other, that SUMO's edge `edge` is blocked. If the route passes
    /// through it, the driver takes the fastest other one.
    pub fn avoid(&mut self, edge: &str) {
        self.steer(Action::Avoid { edge: edge.to_owned() });
    }

    /// Takes back [`avoid`](Self::avoid). The vehicle keeps the route that it has.
    pub fn stop_avoiding(&mut self, edge: &str) {
        self.steer(Action::StopAvoiding { edge: edge.to_owned() });
    }

    /// Adds a row to `warnings.csv`, if the message at hand is this node's first of the incident.
    pub(super) fn note_warning(&mut self, incident: usize) {
        self.services.note_warning(self.world, self.at.node, incident);
    }

    fn steer(&mut self, action: Action) {
        match self.steers {
            true => self.services.steer(self.at.node, action),
            false => self.fail("gave a driving command, but its `steers` returns false"),
        }
    }

    fn envelope(&self, message: A::Message, via: Via) -> Envelope {
        Envelope { message: Rc::new(message), sender: self.at.node, via }
    }

    fn fits(&mut self, bytes: u32, most: u32) -> bool {
        if bytes > most {
            self.fail(&format!("sent {bytes} bytes, but a frame has room for {most}"));
        }
        bytes <= most
    }

    fn fail(&mut self, problem: &str) {
        let name = self.name;
        self.services.fault.get_or_insert_with(|| format!("the application `{name}` {problem}"));
    }
}
