//! The protocol that passes every call on to a Python object, and that object's context.

use crate::frame::{Frame, Message, Outgoing};
use crate::lending::{Call, Handle};
use crate::packet::{Holdings, Loss, Packet};
use crate::session::PythonSession;
use crate::values::{LinkParameters, RoadMap, Seconds, Vec2};
use pyo3::types::PyString;
use pyo3::{IntoPyObjectExt, intern, prelude::*};
use roadcast::Time;
use roadcast::routing::{self, Protocol};

type RustContext<'a> = routing::Context<'a, PythonProtocol>;
type RustFrame<'a> = routing::Frame<'a, Message>;

/// `None` if the script failed before or while it started.
pub struct PythonProtocol(Option<Node>);

struct Node {
    object: Py<PyAny>,
    context: Py<Context>,
    holdings: Holdings,
}

/// A method's name, and up to two arguments after the context.
type Invocation<'py> = (&'py Bound<'py, PyString>, Option<Py<PyAny>>, Option<TransmitResult>);

impl PythonProtocol {
    fn call(
        &mut self,
        context: &mut RustContext<'_>,
        prepare: impl for<'py> FnOnce(Python<'py>, &mut Holdings) -> PyResult<Invocation<'py>>,
    ) {
        let Some(Node { object, context: handle, holdings }) = &mut self.0 else { return };
        context.settings().attempt(Some((context.id(), context.now())), |py| {
            let (method, argument, result) = prepare(py, holdings)?;
            let (object, handle) = (object.bind(py), &*handle);
            let returned =
                handle.get().lend(Call { context, holdings }, || match (argument, result) {
                    (None, _) => object.call_method1(method, (handle,)),
                    (Some(argument), None) => object.call_method1(method, (handle, argument)),
                    (Some(frame), Some(result)) => {
                        object.call_method1(method, (handle, frame, result))
                    }
                });
            returned.map(drop)
        });
        holdings.drop_released();
    }
}

fn frame_object(py: Python<'_>, frame: RustFrame<'_>, own: &mut Holdings) -> PyResult<Py<PyAny>> {
    Frame::new(py, frame, own)?.into_py_any(py)
}

impl Protocol for PythonProtocol {
    const NAME: &'static str = "python";
    const ABOUT: &'static str = "Runs a Python class, whose own name takes this one's place";
    type Settings = PythonSession;
    type Message = Message;
    type Timer = Py<PyAny>;

    fn start(context: &mut RustContext<'_>) -> Self {
        let (session, id) = (context.settings(), context.id());
        session.admit(id);
        let mut protocol = Self(session.begun().and_then(|begun| {
            session.attempt(Some((id, context.now())), |py| {
                let settings = begun.settings.clone_ref(py);
                let context = Py::new(py, Context { id: id.index(), settings })?;
                Ok(Node {
                    object: begun.new_node.call0(py)?,
                    context,
                    holdings: Holdings::default(),
                })
            })
        }));
        protocol.call(context, |py, _| Ok((intern!(py, "start"), None, None)));
        protocol
    }

    fn on_send(&mut self, context: &mut RustContext<'_>, packet: routing::Packet) {
        self.call(context, |py, holdings| {
            Ok((intern!(py, "on_send"), Some(holdings.hold(py, packet)?.into_any()), None))
        });
    }

    fn on_receive(&mut self, context: &mut RustContext<'_>, frame: RustFrame<'_>) {
        self.call(context, |py, holdings| {
            Ok((intern!(py, "on_receive"), Some(frame_object(py, frame, holdings)?), None))
        });
    }

    fn on_overhear(&mut self, context: &mut RustContext<'_>, frame: RustFrame<'_>) {
        if context.settings().begun().is_some_and(|begun| begun.overhears) {
            self.call(context, |py, holdings| {
                Ok((intern!(py, "on_overhear"), Some(frame_object(py, frame, holdings)?), None))
            });
        }
    }

    fn on_timer(&mut self, context: &mut RustContext<'_>, timer: Py<PyAny>) {
        self.call(context, |py, _| Ok((intern!(py, "on_timer"), Some(timer), None)));
    }

    fn on_transmit_result(
        &mut self,
        context: &mut RustContext<'_>,
        frame: RustFrame<'_>,
        result: routing::TransmitResult,
    ) {
        if context.settings().begun().is_some_and(|begun| begun.wants_transmit_results) {
            let is_sent = result == routing::TransmitResult::Sent;
            let result = if is_sent { TransmitResult::Sent } else { TransmitResult::Failed };
            self.call(context, |py, holdings| {
                let frame = frame_object(py, frame, holdings)?;
                Ok((intern!(py, "on_transmit_result"), Some(frame), Some(result)))
            });
        }
    }
}

/// `Sent` if a frame was acknowledged or broadcast, and otherwise `Failed`.
#[pyclass(frozen, eq, hash, module = "roadcast")]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum TransmitResult {
    Sent,
    Failed,
}

/// One node's view of the world. Of other nodes it tells only through `locate`.
#[pyclass(frozen, module = "roadcast")]
pub struct Context {
    id: usize,
    settings: Py<PyAny>,
}

impl Handle for Context {
    type Context<'world> = RustContext<'world>;
    type Holdings = Holdings;
}

#[pymethods]
impl Context {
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

    /// Where this node believes that it is.
    fn position(&self) -> PyResult<Vec2> {
        self.with(|call| Vec2(call.context.position()))
    }

    /// How this node believes that it moves.
    fn velocity(&self) -> PyResult<Vec2> {
        self.with(|call| Vec2(call.context.velocity()))
    }

    /// The largest relative error of `velocity`.
    fn velocity_error(&self) -> PyResult<f64> {
        self.with(|call| call.context.velocity_error())
    }

    /// Asks the location service where the packet's destination is. This costs no airtime.
    fn locate(&self, packet: &Packet) -> PyResult<Vec2> {
        self.with(|call| Ok(Vec2(call.context.locate(call.holdings.get(packet)?))))?
    }

    /// The scenario's `routing.hold`. A protocol that buffers obeys it where it is set.
    fn hold(&self) -> PyResult<Option<f64>> {
        self.with(|call| call.context.hold().map(Time::secs))
    }

    /// The road map, if the scenario has one.
    fn roads(&self, py: Python<'_>) -> PyResult<Option<Py<RoadMap>>> {
        self.with(|Call { context, .. }| {
            context.roads().map(|map| context.settings().roads(py, map)).transpose()
        })?
    }

    /// Whether the map shows no building between two places.
    fn line_of_sight(&self, from_: Vec2, to: Vec2) -> PyResult<bool> {
        let (from, to) = (from_.finite()?, to.finite()?);
        self.with(|call| call.context.line_of_sight(from, to))
    }

    /// The radio's and the MAC's constants.
    fn link(&self) -> PyResult<LinkParameters> {
        self.with(|call| call.context.link().into())
    }

    /// How long a data frame lasts whose payload and protocol header take `bytes` together.
    fn data_airtime(&self, bytes: u16) -> PyResult<f64> {
        self.with(|call| call.context.data_airtime(bytes.into()).secs())
    }

    /// How long `message` lasts as a broadcast without a packet.
    fn control_airtime(&self, message: &Bound<'_, PyAny>) -> PyResult<f64> {
        let message = Message::new(message)?;
        self.with(|call| call.context.control_airtime(&message).secs())
    }

    /// For how long in all this node has sent or sensed a signal.
    fn busy_time(&self) -> PyResult<f64> {
        self.with(|call| call.context.busy_time().secs())
    }

    /// A uniform random number, at least 0 and below 1, that follows from the run's seed.
    fn random(&self) -> PyResult<f64> {
        self.with(|call| call.context.random())
    }

    /// A uniform random time between zero and `longest`.
    fn jitter(&self, longest: Seconds) -> PyResult<f64> {
        self.with(|call| call.context.jitter(longest.0).secs())
    }

    /// Calls `on_timer` with `timer` after `delay` seconds. It cannot be cancelled.
    #[pyo3(signature = (delay, timer = None))]
    fn set_timer(&self, py: Python<'_>, delay: Seconds, timer: Option<Py<PyAny>>) -> PyResult<()> {
        self.with(|call| call.context.set_timer(delay.0, timer.unwrap_or_else(|| py.None())))
    }

    /// Hands a frame to the MAC. False if the queue is full or the hop limit is reached.
    fn send(&self, py: Python<'_>, frame: &Outgoing) -> PyResult<bool> {
        let message = frame.message(py)?;
        self.with(|Call { context, holdings }| {
            Ok(context.send(frame.build(message, context.settings(), holdings)?))
        })?
    }

    /// Takes back the waiting frames for which `select` gives neither `None` nor `False`.
    ///
    /// Returns what it gave for them.
    fn withdraw(&self, select: &Bound<'_, PyAny>) -> PyResult<Vec<Py<PyAny>>> {
        let mut failure = None;
        let selected = self.with(|Call { context, holdings }| {
            context.withdraw(|frame| {
                let frame = Frame::new(select.py(), frame, holdings);
                let value = frame.and_then(|frame| select.call1((frame,)));
                let value = value.map_err(|error| _ = failure.get_or_insert(error)).ok()?;
                // A test such as `frame.to == lost` gives False for the frames to keep.
                let keeps = value.is_none() || value.extract::<bool>().is_ok_and(|is| !is);
                (!keeps).then(|| value.unbind())
            })
        })?;
        failure.map_or(Ok(selected), Err)
    }

    /// Gives up this copy of a packet. `reason` is the outcome unless another gets further.
    fn discard(&self, packet: &Packet, reason: Loss) -> PyResult<()> {
        self.with(|call| {
            call.holdings.take(packet).map(|packet| call.context.discard(packet, reason.into()))
        })?
    }
}
