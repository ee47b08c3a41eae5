//! Messages, and the frames that carry them.

use crate::packet::{Holdings, Packet};
use crate::session::PythonSession;
use crate::values::{Seconds, intern};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use roadcast::Time;
use roadcast::routing::{self, WireFormat};

/// A message as it was when it was sent. Neither its sender nor a receiver can change what
/// another node hears.
pub struct Content {
    value: Py<PyAny>,
    is_immutable: bool,
}

impl Content {
    pub fn new(value: &Bound<'_, PyAny>) -> PyResult<Self> {
        static SNAPSHOT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let snapshot = SNAPSHOT.import(value.py(), "roadcast._messages", "snapshot")?;
        let (value, is_immutable) = snapshot.call1((value,))?.extract()?;
        Ok(Self { value, is_immutable })
    }

    pub fn for_receiver(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        static DEEPCOPY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        if self.is_immutable {
            return Ok(self.value.clone_ref(py));
        }
        Ok(DEEPCOPY.import(py, "copy", "deepcopy")?.call1((&self.value,))?.unbind())
    }
}

/// The bytes, the port and the TTL.
type Wire = (Vec<u8>, Option<u16>, Option<u8>);

/// A protocol's message.
pub struct Message {
    content: Content,
    bytes: u32,
    encapsulation: Encapsulation,
    wire_format: Option<WireFormat>,
}

impl Message {
    pub fn new(value: &Bound<'_, PyAny>) -> PyResult<Self> {
        static MEASURE: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let measure = MEASURE.import(value.py(), "roadcast._messages", "measure")?;
        let (bytes, encapsulation, wire): (_, _, Option<Wire>) =
            measure.call1((value,))?.extract()?;
        let wire_format = wire.map(|(bytes, port, ttl)| {
            let format = port.into_iter().fold(WireFormat::new(bytes), WireFormat::on_port);
            ttl.into_iter().fold(format, WireFormat::with_ttl)
        });
        Ok(Self { content: Content::new(value)?, bytes, encapsulation, wire_format })
    }
}

impl routing::Message for Message {
    fn bytes(&self) -> u32 {
        self.bytes
    }

    fn encapsulation(&self) -> routing::Encapsulation {
        match self.encapsulation {
            Encapsulation::Udp => routing::Encapsulation::Udp,
            Encapsulation::Link => routing::Encapsulation::Link,
            Encapsulation::MacControl => routing::Encapsulation::MacControl,
        }
    }

    fn wire_format(&self) -> Option<WireFormat> {
        self.wire_format.clone()
    }
}

/// The headers around a message: 64 bytes for `Udp`, 36 for `Link` and 14 for `MacControl`.
#[pyclass(frozen, eq, hash, from_py_object, module = "roadcast")]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Encapsulation {
    Udp,
    Link,
    MacControl,
}

/// A frame that was received or sent.
#[pyclass(frozen, get_all, module = "roadcast")]
pub struct Frame {
    /// The node that transmitted it.
    from_: usize,
    /// Its addressee; `None` for a broadcast.
    to: Option<usize>,
    /// The protocol's message or header.
    message: Py<PyAny>,
    /// The packet in a data frame.
    packet: Option<Py<Packet>>,
}

impl Frame {
    pub fn new(
        py: Python<'_>,
        frame: routing::Frame<'_, Message>,
        holdings: &mut Holdings,
    ) -> PyResult<Self> {
        Ok(Self {
            from_: frame.from.index(),
            to: frame.to.map(|node| node.index()),
            message: frame.message.content.for_receiver(py)?,
            packet: frame.packet.map(|packet| holdings.hold(py, packet.clone())).transpose()?,
        })
    }
}

#[pymethods]
impl Frame {
    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let to = self.to.map_or("all".to_owned(), |to| to.to_string());
        Ok(format!("<frame from {} to {to}: {}>", self.from_, self.message.bind(py).repr()?))
    }
}

/// A frame to hand to `Context.send`.
#[pyclass(frozen, module = "roadcast")]
pub struct Outgoing {
    message: Py<PyAny>,
    packet: Option<Py<Packet>>,
    options: Options,
}

#[derive(Clone, Copy, Default)]
struct Options {
    to: Option<u32>,
    delay: Option<Time>,
    mode: &'static str,
    backoff_slots: Option<u16>,
    reserve: Time,
}

#[pymethods]
impl Outgoing {
    /// A frame for one neighbour, repeated until it is acknowledged or the MAC gives up.
    #[staticmethod]
    #[pyo3(signature = (to, message = None))]
    fn unicast(py: Python<'_>, to: u32, message: Option<Py<PyAny>>) -> Self {
        let options = Options { to: Some(to), ..Options::default() };
        Self { options, ..Self::broadcast(py, message) }
    }

    /// A frame for everyone in range, sent once.
    #[staticmethod]
    #[pyo3(signature = (message = None))]
    fn broadcast(py: Python<'_>, message: Option<Py<PyAny>>) -> Self {
        let message = message.unwrap_or_else(|| py.None());
        Self { message, packet: None, options: Options::default() }
    }

    /// A broadcast exactly `delay` from now, past the queue and without carrier sense.
    #[staticmethod]
    #[pyo3(signature = (delay, message = None))]
    fn timed(py: Python<'_>, delay: Seconds, message: Option<Py<PyAny>>) -> Self {
        let options = Options { delay: Some(delay.0), ..Options::default() };
        Self { options, ..Self::broadcast(py, message) }
    }

    /// This frame with a packet. `mode` says how the next hop was chosen, for `hops.csv`.
    #[pyo3(signature = (packet, mode = ""))]
    fn carrying(&self, py: Python<'_>, packet: Py<Packet>, mode: &str) -> PyResult<Self> {
        let options = Options { mode: intern(mode)?, ..self.options };
        Ok(Self { packet: Some(packet), ..self.with(py, options) })
    }

    /// This frame with a backoff counter of your choice, in place of a random one.
    fn with_backoff(&self, py: Python<'_>, slots: u16) -> Self {
        self.with(py, Options { backoff_slots: Some(slots), ..self.options })
    }

    /// This broadcast with a Duration field: all who decode it hold back for so long.
    fn reserving(&self, py: Python<'_>, duration: Seconds) -> Self {
        self.with(py, Options { reserve: duration.0.max(Time::ZERO), ..self.options })
    }
}

impl Outgoing {
    fn with(&self, py: Python<'_>, options: Options) -> Self {
        let packet = self.packet.as_ref().map(|packet| packet.clone_ref(py));
        Self { message: self.message.clone_ref(py), packet, options }
    }

    pub fn message(&self, py: Python<'_>) -> PyResult<Message> {
        Message::new(self.message.bind(py))
    }

    pub fn build(
        &self,
        message: Message,
        session: &PythonSession,
        holdings: &Holdings,
    ) -> PyResult<routing::Outgoing<Message>> {
        let Options { to, delay, mode, backoff_slots, reserve } = self.options;
        let mut frame = match (to, delay) {
            (Some(to), _) => routing::Outgoing::unicast(session.node(to)?, message),
            (None, Some(delay)) => routing::Outgoing::timed(delay, message),
            (None, None) => routing::Outgoing::broadcast(message),
        };
        if let Some(packet) = &self.packet {
            frame = frame.carrying(holdings.get(packet.get())?.clone(), mode);
        }
        if let Some(slots) = backoff_slots {
            frame = frame.with_backoff(slots.into());
        }
        Ok(frame.reserving(reserve))
    }
}
