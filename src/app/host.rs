//! Runs a scenario's applications within one simulation.
//!
//! Whatever reaches an application is an event of its own, so none is called from inside the MAC,
//! a protocol or another application.

use super::application::{Address, Call, ConfiguredApplication, Instances, instances_of};
use super::geocast::{Geocast, GeocastFrame, GeocastSettings};
use super::warning::{WarningSettings, Warnings};
use super::{Incident, Via, flows};
use crate::base::random::{self, Stream};
use crate::base::slots::Slots;
use crate::base::{NodeId, Time, Vec2};
use crate::mobility::{Action, Command, Crash};
use crate::network::nodes::ScriptedNode;
use crate::network::packet::Packet;
use crate::network::world::{Event, World};
use crate::routing::script::Session;
use rustc_hash::{FxHashMap, FxHashSet};
use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) struct ApplicationSettings<'a> {
    pub warning: Option<WarningSettings>,
    pub geocast: Option<GeocastSettings>,
    pub others: &'a [ConfiguredApplication],
}

pub(crate) struct Applications {
    instances: Vec<Box<dyn Instances>>,
    services: Services,
    /// What the packets under way say, by packet id, each with its application.
    contents: FxHashMap<u64, (usize, Envelope)>,
}

/// What all applications share.
pub(super) struct Services {
    /// In rising order.
    pub roadside_units: Vec<NodeId>,
    pub geocast: GeocastSettings,
    pub random: Stream,
    pub geocast_random: Stream,
    /// The first misuse of a context, which ends the run.
    pub fault: Option<String>,
    first_vehicle: usize,
    /// Each with the life of its node when it was scheduled.
    tasks: Slots<(Address, u32, Task)>,
    commands: Vec<(NodeId, Action)>,
    held_at_speed: FxHashSet<NodeId>,
    /// Sender, way and hops of the message that is being handed to an application.
    reception: Option<(NodeId, Via, Option<u32>)>,
    warned: Vec<Warned<NodeId>>,
    has_been_warned: FxHashSet<(usize, NodeId)>,
}

#[derive(Clone)]
pub(super) struct Envelope {
    pub message: Rc<dyn Any>,
    pub sender: NodeId,
    pub via: Via,
}

pub(super) enum Task {
    Timer(Box<dyn Any>),
    Receive { envelope: Envelope, hops: Option<u32> },
    Incident(Incident),
    Send { to: NodeId, bytes: u32, envelope: Envelope },
    Forward { geocast: Rc<Geocast>, hops: u32 },
}

/// A packet that the loop must issue next, and hand to the protocol.
pub(crate) struct PacketOrder {
    pub application: usize,
    pub ends: [NodeId; 2],
    pub bytes: u32,
}

/// A node's first warning of an incident. `N` stands for a node.
#[derive(Clone, Debug)]
pub(crate) struct Warned<N = String> {
    pub incident: usize,
    pub node: N,
    pub is_vehicle: bool,
    pub time: Time,
    pub position: Vec2,
    pub via: Via,
    pub sender: N,
    pub hops: Option<u32>,
}

impl Applications {
    /// `None` if the scenario has none.
    pub fn new(
        settings: &ApplicationSettings<'_>,
        scripted: &[ScriptedNode],
        seed: u64,
    ) -> Option<Self> {
        let warnings = settings.warning.map(|own| instances_of::<Warnings>(Arc::new(own)));
        let others = settings.others.iter().map(|application| (application.instances)());
        let instances: Vec<_> = warnings.into_iter().chain(others).collect();
        let services = Services {
            roadside_units: flows::roadside_units(scripted),
            geocast: settings.geocast.unwrap_or_default(),
            random: random::stream(seed, "applications"),
            geocast_random: random::stream(seed, "geocast"),
            fault: None,
            first_vehicle: scripted.len(),
            tasks: Slots::default(),
            commands: Vec::new(),
            held_at_speed: FxHashSet::default(),
            reception: None,
            warned: Vec::new(),
            has_been_warned: FxHashSet::default(),
        };
        (!instances.is_empty()).then(|| Self {
            instances,
            services,
            contents: FxHashMap::default(),
        })
    }

    pub fn sessions(&self) -> impl Iterator<Item = Arc<dyn Session>> {
        self.instances.iter().filter_map(|instances| instances.session())
    }

    pub fn start(&mut self, world: &mut World, node: NodeId) {
        // It is back from a teleport, and the state that would have released it is gone.
        if self.services.held_at_speed.contains(&node) {
            self.services.steer(node, Action::SetSpeed(None));
        }
        for (application, instances) in self.instances.iter_mut().enumerate() {
            instances.call(world, &mut self.services, Address { application, node }, Call::Start);
        }
    }

    pub fn stop(&mut self, node: NodeId) {
        self.instances.iter_mut().for_each(|instances| instances.stop(node));
    }

    pub fn on_crash(&mut self, world: &mut World, node: NodeId, crash: &Crash) {
        for application in 0..self.instances.len() {
            let task = Task::Incident(crash.incident.clone());
            self.services.schedule(world, Time::ZERO, Address { application, node }, task);
        }
    }

    /// `receivers` decoded a geocast's frame.
    pub fn on_geocast(&mut self, world: &mut World, frame: &GeocastFrame, receivers: &[NodeId]) {
        for &node in receivers {
            if world.motion.is_present(node) {
                frame.on_heard(world, &mut self.services, node);
            }
        }
    }

    /// A copy of some packet has reached its destination.
    pub fn on_arrival(&mut self, world: &mut World, packet: &Packet) {
        if let Some((application, envelope)) = self.contents.remove(&packet.id()) {
            let at = Address { application, node: packet.destination() };
            let task = Task::Receive { envelope, hops: Some(packet.hops()) };
            self.services.schedule(world, Time::ZERO, at, task);
        }
    }

    /// The last copy of some packet is gone.
    pub fn on_packet_closed(&mut self, id: u64) {
        self.contents.remove(&id);
    }

    pub fn on_event(
        &mut self,
        world: &mut World,
        key: u32,
        next_packet: u64,
    ) -> Option<PacketOrder> {
        let (at, life, task) = self.services.tasks.remove(key);
        if world.lives[at.node.index()] != life {
            return None;
        }
        let (instances, services) = (&mut self.instances[at.application], &mut self.services);
        match task {
            Task::Timer(timer) => instances.call(world, services, at, Call::Timer(timer)),
            Task::Incident(incident) => {
                instances.call(world, services, at, Call::Incident(&incident))
            }
            Task::Receive { envelope: Envelope { message, sender, via }, hops } => {
                services.reception = Some((sender, via, hops));
                instances.call(world, services, at, Call::Receive(&*message, via));
            }
            Task::Forward { geocast, hops } => geocast.forward(world, at.node, hops),
            Task::Send { to, bytes, envelope } => {
                self.contents.insert(next_packet, (at.application, envelope));
                return Some(PacketOrder {
                    application: at.application,
                    ends: [at.node, to],
                    bytes,
                });
            }
        }
        None
    }

    pub fn check(&mut self) -> anyhow::Result<()> {
        self.services.fault.take().map_or(Ok(()), |fault| Err(anyhow::anyhow!(fault)))
    }

    /// The driving commands since the last call. `names` are the nodes', by index.
    pub fn take_commands(&mut self, names: &[String]) -> Vec<Command> {
        let named =
            |(node, action): (NodeId, _)| Command { vehicle: names[node.index()].clone(), action };
        self.services.commands.drain(..).map(named).collect()
    }

    /// In the order of time.
    pub fn into_warned(self, names: &[String]) -> Vec<Warned> {
        let named = |Warned { incident, node, is_vehicle, time, position, via, sender, hops }| {
            let [node, sender] = [node, sender].map(|id: NodeId| names[id.index()].clone());
            Warned { incident, node, is_vehicle, time, position, via, sender, hops }
        };
        self.services.warned.into_iter().map(named).collect()
    }
}

impl Services {
    pub fn schedule(&mut self, world: &mut World, delay: Time, at: Address, task: Task) {
        let key = self.tasks.insert((at, world.lives[at.node.index()], task));
        world.events.push(world.now + delay.max(Time::ZERO), Event::Application(key));
    }

    pub fn steer(&mut self, node: NodeId, action: Action) {
        if node.index() < self.first_vehicle {
            return;
        }
        match action {
            Action::SetSpeed(Some(_)) => self.held_at_speed.insert(node),
            Action::SetSpeed(None) => self.held_at_speed.remove(&node),
            _ => false,
        };
        self.commands.push((node, action));
    }

    pub fn note_warning(&mut self, world: &World, node: NodeId, incident: usize) {
        if let Some((sender, via, hops)) = self.reception
            && self.has_been_warned.insert((incident, node))
        {
            let (time, is_vehicle) = (world.now, node.index() >= self.first_vehicle);
            let position = world.motion.position(node, time);
            self.warned.push(Warned {
                incident,
                node,
                is_vehicle,
                time,
                position,
                via,
                sender,
                hops,
            });
        }
    }
}
