//! The application that passes every call on to a Python object, and that object's context.

use crate::frame::Content;
use crate::lending::{Call, Handle};
use crate::session::PythonSession;
use crate::values::{Amount, Seconds, Vec2};
use pyo3::{intern, prelude::*};
use roadcast::app::{self, Application};

type RustContext<'a> = app::Context<'a, PythonApplication>;

/// `None` if the script failed before or while it started.
pub struct PythonApplication(Option<(Py<PyAny>, Py<ApplicationContext>)>);

impl PythonApplication {
    fn call(
        &self,
        context: &mut RustContext<'_>,
        call: impl FnOnce(Python<'_>, &Py<PyAny>, &Py<ApplicationContext>) -> PyResult<Py<PyAny>>,
    ) {
        let Some((object, handle)) = &self.0 else { return };
        context.settings().attempt(Some((context.id(), context.now())), |py| {
            handle.get().lend(Call { context, holdings: &mut () }, || call(py, object, handle))
        });
    }
}

impl Application for PythonApplication {
    const NAME: &'static str = "python";
    type Settings = PythonSession;
    type Message = Content;
    type Timer = Py<PyAny>;

    fn start(context: &mut RustContext<'_>) -> Self {
        let (session, id) = (context.settings(), context.id());
        let application = Self(session.begun().and_then(|begun| {
            session.attempt(Some((id, context.now())), |py| {
                let settings = begun.settings.clone_ref(py);
                let handle = Py::new(py, ApplicationContext { id: id.index(), settings })?;
                Ok((begun.new_node.call0(py)?, handle))
            })
        }));
        application.call(context, |py, it, handle| it.call_method1(py, "start", (handle,)));
        application
    }

    fn on_receive(&mut self, context: &mut RustContext<'_>, message: &Content, via: app::Via) {
        let via = match via {
            app::Via::Geocast => Via::Geocast,
            app::Via::Backbone => Via::Backbone,
            _ => Via::Packet,
        };
        self.call(context, |py, object, handle| {
            let arguments = (handle, message.for_receiver(py)?, via);
            object.call_method1(py, intern!(py, "on_receive"), arguments)
        });
    }

    fn on_timer(&mut self, context: &mut RustContext<'_>, timer: Py<PyAny>) {
        self.call(context, |py, object, handle| {
            object.call_method1(py, intern!(py, "on_timer"), (handle, timer))
        });
    }

    fn on_incident(&mut self, context: &mut RustContext<'_>, incident: &app::Incident) {
        let incident = Incident {
            index: incident.index,
            position: Vec2(incident.position),
            edge: incident.edge.clone(),
            until: incident.until.secs(),
        };
        self.call(context, |py, it, handle| it.call_method1(py, "on_incident", (handle, incident)));
    }
}

/// How an application's message came.
#[pyclass(frozen, eq, hash, module = "roadcast")]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Via {
    Geocast,
    Packet,
    Backbone,
}

/// What a stopped vehicle knows of its incident: it blocks `edge` until the time `until`.
#[pyclass(frozen, get_all, module = "roadcast")]
pub struct Incident {
    index: usize,
    position: Vec2,
    edge: Option<String>,
    until: f64,
}

/// One node's view of the world, and its hold on its vehicle. Driving needs `steers`.
#[pyclass(frozen, module = "roadcast")]
pub struct ApplicationContext {
    id: usize,
    settings: Py<PyAny>,
}

impl Handle for ApplicationContext {
    type Context<'world> = RustContext<'world>;
    type Holdings = ();
}

#[pymethods]
impl ApplicationContext {
    /// This node's address.
    fn id(&self) -> usize {
        self.id
    }

    /// The seconds since the run began.
    fn now(&self) -> PyResult<f64> {
        self.with(|call| call.context.now().secs())
    }

    /// The class's `Settings`, with the scenario's values.
    fn settings(&self) -> &Py<PyAny> {
        &self.settings
    }

    /// Whether this is a `[[node]]` that stands still.
    fn is_roadside_unit(&self) -> PyResult<bool> {
        self.with(|call| call.context.is_roadside_unit())
    }

    /// Where this node believes that it is.
    fn position(&self) -> PyResult<Vec2> {
        self.with(|call| Vec2(call.context.position()))
    }

    /// How this node believes that it moves.
    fn velocity(&self) -> PyResult<Vec2> {
        self.with(|call| Vec2(call.context.velocity()))
    }

    /// A uniform random number, at least 0 and below 1, that follows from the run's seed.
    fn random(&self) -> PyResult<f64> {
        self.with(|call| call.context.random())
    }

    /// Calls `on_timer` with `timer` after `delay` seconds. It cannot be cancelled.
    #[pyo3(signature = (delay, timer = None))]
    fn set_timer(&self, py: Python<'_>, delay: Seconds, timer: Option<Py<PyAny>>) -> PyResult<()> {
        self.with(|call| call.context.set_timer(delay.0, timer.unwrap_or_else(|| py.None())))
    }

    /// Sends a packet to the nearest other unit, by the protocol. False if there is none.
    fn send_to_roadside_unit(&self, message: &Bound<'_, PyAny>, bytes: u32) -> PyResult<bool> {
        let message = Content::new(message)?;
        self.with(|call| call.context.send_to_roadside_unit(message, bytes))
    }

    /// Sends a message of `bytes` to every node within `radius_m` of this one.
    fn geocast(&self, message: &Bound<'_, PyAny>, bytes: u32, radius_m: Amount) -> PyResult<()> {
        let message = Content::new(message)?;
        self.with(|call| call.context.geocast(message, bytes, radius_m.0))
    }

    /// On a roadside unit, hands a message to all the others after `delay`, without loss.
    fn send_over_backbone(&self, message: &Bound<'_, PyAny>, delay: Seconds) -> PyResult<()> {
        let message = Content::new(message)?;
        self.with(|call| call.context.send_over_backbone(message, delay.0))
    }

    /// Holds the vehicle at a speed, as far as is safe, until this is called with `None`.
    fn set_speed(&self, speed_mps: Option<Amount>) -> PyResult<()> {
        self.with(|call| call.context.set_speed(speed_mps.map(|speed| speed.0)))
    }

    /// Changes speed evenly, to reach `speed_mps` after `duration` seconds.
    fn slow_down(&self, speed_mps: Amount, duration: Seconds) -> PyResult<()> {
        self.with(|call| call.context.slow_down(speed_mps.0, duration.0))
    }

    /// Tells this driver that SUMO's edge is blocked, so as to take another route.
    fn avoid(&self, edge: &str) -> PyResult<()> {
        self.with(|call| call.context.avoid(edge))
    }

    /// Takes back `avoid`. The vehicle keeps the route that it has.
    fn stop_avoiding(&self, edge: &str) -> PyResult<()> {
        self.with(|call| call.context.stop_avoiding(edge))
    }
}
