//! The parts that protocols share.

use crate::lending::Handle;
use crate::protocol::Context;
use crate::values::{Amount, Seconds, Vec2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use roadcast::cli::embed::node_id;
use roadcast::{Time, routing};

/// Spaces a node's beacons by half to one and a half of an interval, at random.
#[pyclass(module = "roadcast")]
pub struct BeaconClock(routing::BeaconClock);

#[pymethods]
impl BeaconClock {
    /// Sets `timer` for the first beacon, at a random moment within one interval.
    #[staticmethod]
    #[pyo3(signature = (context, interval, timer = None))]
    fn start(
        py: Python<'_>,
        context: &Context,
        interval: Seconds,
        timer: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        if interval.0 <= Time::ZERO {
            return Err(PyValueError::new_err("the interval must be above zero"));
        }
        let timer = timer.unwrap_or_else(|| py.None());
        context.with(|call| Self(routing::BeaconClock::start(call.context, interval.0, timer)))
    }

    /// A clock whose gaps differ from the interval by up to this share of it.
    fn with_jitter(&self, share: Amount) -> Self {
        Self(self.0.with_jitter(share.0))
    }

    /// Call when the timer has run out. Sets it again, and says whether a beacon is due.
    #[pyo3(signature = (context, timer = None))]
    fn on_timer(
        &mut self,
        py: Python<'_>,
        context: &Context,
        timer: Option<Py<PyAny>>,
    ) -> PyResult<bool> {
        context.with(|call| self.0.on_timer(call.context, timer.unwrap_or_else(|| py.None())))
    }

    /// Starts a new gap, because another frame has just told what a beacon would.
    fn postpone(&mut self, context: &Context) -> PyResult<()> {
        context.with(|call| self.0.postpone(call.context))
    }
}

/// A neighbour as it last described itself, at the time `heard`.
#[pyclass(frozen, get_all, module = "roadcast")]
pub struct Neighbour {
    id: usize,
    heard: f64,
    position: Vec2,
    data: Option<Py<PyAny>>,
}

impl Neighbour {
    fn new(py: Python<'_>, entry: &routing::Neighbour<Option<Py<PyAny>>>) -> Self {
        Self {
            id: entry.id.index(),
            heard: entry.heard.secs(),
            position: Vec2(entry.position),
            data: entry.data.as_ref().map(|data| data.clone_ref(py)),
        }
    }
}

#[pymethods]
impl Neighbour {
    fn __repr__(&self) -> String {
        format!("<neighbour {} at {}>", self.id, self.position.__repr__())
    }
}

/// The neighbours heard within `timeout` seconds, in the order of their addresses.
#[pyclass(module = "roadcast")]
pub struct NeighbourTable(routing::NeighbourTable<Option<Py<PyAny>>>);

/// The table keeps the largest `u32` for itself, so addresses are taken as smaller numbers.
fn address(id: i32) -> PyResult<roadcast::NodeId> {
    let refuse = |_| PyValueError::new_err(format!("no node has the address {id}"));
    id.try_into().map(node_id).map_err(refuse)
}

#[pymethods]
impl NeighbourTable {
    #[new]
    fn new(timeout: Seconds) -> Self {
        Self(routing::NeighbourTable::new(timeout.0))
    }

    /// Notes that `id` was heard at `position`. Without `data`, it keeps what it had.
    #[pyo3(signature = (id, now, position, data = None))]
    fn hear(
        &mut self,
        id: i32,
        now: Seconds,
        position: Vec2,
        data: Option<Py<PyAny>>,
    ) -> PyResult<()> {
        let kept = self.0.hear(address(id)?, now.0, position.0);
        if data.is_some() {
            *kept = data;
        }
        Ok(())
    }

    /// The neighbours that have not timed out.
    fn current(&mut self, py: Python<'_>, now: Seconds) -> Vec<Neighbour> {
        self.0.current(now.0).iter().map(|entry| Neighbour::new(py, entry)).collect()
    }

    /// One neighbour, unless it is unknown or has timed out.
    fn get(&self, py: Python<'_>, id: i32, now: Seconds) -> PyResult<Option<Neighbour>> {
        Ok(self.0.get(address(id)?, now.0).map(|entry| Neighbour::new(py, entry)))
    }

    /// Forgets a neighbour, as after a failed transmission to it.
    fn remove(&mut self, id: i32) -> PyResult<()> {
        address(id).map(|id| self.0.remove(id))
    }
}
