//! The trait that an application implements, and one instance of it on every node.

use super::host::Services;
use super::{Context, Incident};
use crate::base::{NodeId, SettingError};
use crate::network::world::World;
use crate::routing::script::{Checked, Script, Session, check_table};
use crate::routing::{Settings, read_settings};
use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;

/// One node's part in an application: a state machine that the simulation calls.
///
/// It runs on every `[[node]]` and every vehicle with a radio, in scenarios that have its table.
/// Add it with [`Registry::with_application`](crate::scenario::Registry::with_application).
pub trait Application: Sized + 'static {
    /// The name of its table in a scenario.
    const NAME: &'static str;

    /// Its table in a scenario.
    type Settings: Settings;
    /// What it says. The size on the air is given with each message.
    type Message: 'static;
    /// What it wants to be woken for.
    type Timer: 'static;

    /// Whether it changes how vehicles drive. Each protocol then gets a SUMO of its own, and
    /// travel times are compared with those of traffic without communication.
    fn steers(_settings: &Self::Settings) -> bool {
        false
    }

    /// The node has appeared. If it leaves, this state is dropped.
    fn start(context: &mut Context<'_, Self>) -> Self;

    /// A message from this application on another node has arrived.
    fn on_receive(&mut self, context: &mut Context<'_, Self>, message: &Self::Message, via: Via);

    /// A timer from [`Context::set_timer`] has run out.
    fn on_timer(&mut self, _context: &mut Context<'_, Self>, _timer: Self::Timer) {}

    /// An `[[incident]]` stops this node's vehicle.
    fn on_incident(&mut self, _context: &mut Context<'_, Self>, _incident: &Incident) {}
}

/// How a message came.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Via {
    /// From [`Context::geocast`].
    Geocast,
    /// From [`Context::send_to_roadside_unit`].
    Packet,
    /// From [`Context::send_over_backbone`].
    Backbone,
}

/// An application's name, and how to read its table.
#[derive(Clone)]
pub(crate) struct ApplicationEntry {
    pub name: &'static str,
    pub configure: Configure,
}

type Configure =
    Arc<dyn Fn(toml::Table) -> Result<ConfiguredApplication, SettingError> + Send + Sync>;

/// An application with its settings, ready to run on any thread.
#[derive(Clone)]
pub(crate) struct ConfiguredApplication {
    pub name: &'static str,
    /// Every setting, with the defaults filled in.
    pub table: toml::Table,
    pub steers: bool,
    /// A script's code, and the files that it reads.
    pub inputs: Vec<PathBuf>,
    pub(super) instances: Arc<dyn Fn() -> Box<dyn Instances> + Send + Sync>,
}

impl ApplicationEntry {
    pub fn of<A: Application>() -> Self {
        let configure = |table| {
            let (settings, table) = read_settings::<A::Settings>(A::NAME, table)?;
            let (steers, settings) = (A::steers(&settings), Arc::new(settings));
            let instances = Arc::new(move || instances_of::<A>(settings.clone()));
            Ok(ConfiguredApplication {
                name: A::NAME,
                table,
                steers,
                inputs: Vec::new(),
                instances,
            })
        };
        Self { name: A::NAME, configure: Arc::new(configure) }
    }

    /// `A` runs the script.
    pub fn scripted<A: Application>(script: impl Script<Session = A::Settings>) -> Self
    where
        A::Settings: Session,
    {
        let (name, script) = (script.description().name, Arc::new(script));
        let configure = move |table| {
            let Checked { table, inputs, steers } = check_table(&*script, &table)?;
            let (script, own) = (script.clone(), table.clone());
            let instances = Arc::new(move || {
                let settings = Arc::new(script.session(&own));
                let session = Some(settings.clone() as _);
                Box::new(InstancesOf::<A> { name, steers, settings, session, nodes: Vec::new() })
                    as _
            });
            Ok(ConfiguredApplication { name, table, steers, inputs, instances })
        };
        Self { name, configure: Arc::new(configure) }
    }
}

/// Which application on which node.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub application: usize,
    pub node: NodeId,
}

/// A call of [`Application`], its types erased.
pub(super) enum Call<'a> {
    Start,
    Receive(&'a dyn Any, Via),
    Timer(Box<dyn Any>),
    Incident(&'a Incident),
}

pub(super) trait Instances {
    fn call(&mut self, world: &mut World, services: &mut Services, at: Address, call: Call<'_>);
    fn stop(&mut self, node: NodeId);
    /// `None` unless it is a script.
    fn session(&self) -> Option<Arc<dyn Session>>;
}

struct InstancesOf<A: Application> {
    name: &'static str,
    steers: bool,
    settings: Arc<A::Settings>,
    session: Option<Arc<dyn Session>>,
    nodes: Vec<Option<Box<A>>>,
}

pub(super) fn instances_of<A: Application>(settings: Arc<A::Settings>) -> Box<dyn Instances> {
    let (name, steers) = (A::NAME, A::steers(&settings));
    Box::new(InstancesOf::<A> { name, steers, settings, session: None, nodes: Vec::new() })
}

impl<A: Application> Instances for InstancesOf<A> {
    fn call(&mut self, world: &mut World, services: &mut Services, at: Address, call: Call<'_>) {
        const OWN_TYPE: &str = "an application gets only its own messages and timers";
        self.nodes.resize_with(world.motion.node_count(), || None);
        let (name, settings, steers) = (self.name, &*self.settings, self.steers);
        let context = &mut Context { world, services, name, settings, steers, at };
        match (call, &mut self.nodes[at.node.index()]) {
            (Call::Start, state) => *state = Some(Box::new(A::start(context))),
            (_, None) => {}
            (Call::Receive(message, via), Some(state)) => {
                state.on_receive(context, message.downcast_ref().expect(OWN_TYPE), via);
            }
            (Call::Timer(timer), Some(state)) => {
                state.on_timer(context, *timer.downcast().expect(OWN_TYPE));
            }
            (Call::Incident(incident), Some(state)) => state.on_incident(context, incident),
        }
    }

    fn stop(&mut self, node: NodeId) {
        self.nodes[node.index()] = None;
    }

    fn session(&self) -> Option<Arc<dyn Session>> {
        self.session.clone()
    }
}
