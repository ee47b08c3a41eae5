//! One Python class in one simulation.

use crate::interpreter::{enter, explain, lock};
use crate::script::to_dict;
use crate::values::RoadMap;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use roadcast::cli::embed::{self, Fault, Session};
use roadcast::routing::Settings;
use roadcast::{NodeId, Time};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex, OnceLock};

/// It stands in for settings, and has their traits for that alone.
#[derive(Default, Deserialize, Serialize)]
pub struct PythonSession {
    #[serde(skip)]
    state: State,
}

#[derive(Default)]
struct State {
    name: &'static str,
    definition: Option<(Arc<Py<PyAny>>, toml::Table)>,
    begun: OnceLock<Begun>,
    /// After the first, Python is called no more.
    fault: OnceLock<Fault>,
    /// By index, whether a node has appeared.
    addresses: Mutex<Vec<bool>>,
    roads: OnceLock<Py<RoadMap>>,
}

/// A `Session` of `_scripts.py`.
#[derive(FromPyObject)]
pub struct Begun {
    pub new_node: Py<PyAny>,
    finish: Py<PyAny>,
    pub settings: Py<PyAny>,
    /// Most protocols ignore most frames, which then need not become objects.
    pub overhears: bool,
    pub wants_transmit_results: bool,
}

impl Settings for PythonSession {}

impl PythonSession {
    pub fn new(name: &'static str, definition: Arc<Py<PyAny>>, table: toml::Table) -> Self {
        Self { state: State { name, definition: Some((definition, table)), ..State::default() } }
    }

    /// `None` after a fault.
    pub fn begun(&self) -> Option<&Begun> {
        self.state.begun.get().filter(|_| self.state.fault.get().is_none())
    }

    /// Does `work` unless the script has failed, and notes the exception that it may raise.
    pub fn attempt<R>(
        &self,
        place: Option<(NodeId, Time)>,
        work: impl FnOnce(Python<'_>) -> PyResult<R>,
    ) -> Option<R> {
        if self.state.fault.get().is_some() {
            return None;
        }
        Python::attach(|py| {
            let fault = |error| Fault { script: self.state.name, place, cause: explain(py, error) };
            work(py).map_err(|error| self.state.fault.set(fault(error))).ok()
        })
    }

    pub fn admit(&self, node: NodeId) {
        let mut addresses = lock(&self.state.addresses);
        if addresses.len() <= node.index() {
            addresses.resize(node.index() + 1, false);
        }
        addresses[node.index()] = true;
    }

    pub fn node(&self, address: u32) -> PyResult<NodeId> {
        match lock(&self.state.addresses).get(address as usize) {
            Some(true) => Ok(embed::node_id(address)),
            _ => Err(PyValueError::new_err(format!("no node has the address {address}"))),
        }
    }

    pub fn roads(&self, py: Python<'_>, map: &roadcast::RoadMap) -> PyResult<Py<RoadMap>> {
        if let Some(roads) = self.state.roads.get() {
            return Ok(roads.clone_ref(py));
        }
        let roads = Py::new(py, RoadMap::new(py, map)?)?;
        Ok(self.state.roads.get_or_init(|| roads).clone_ref(py))
    }

    fn outcome(&self) -> Result<(), Fault> {
        self.state.fault.get().cloned().map_or(Ok(()), Err)
    }
}

impl Session for PythonSession {
    /// The interpreter's lock is held for a whole step: to pass it around at each call would cost
    /// more than the calls.
    fn enter(&self, step: &mut dyn FnMut()) -> Result<(), Fault> {
        enter(|_| {
            if let (Some((definition, table)), None) =
                (&self.state.definition, self.state.begun.get())
            {
                self.attempt(None, |py| {
                    let begun = definition.call_method1(py, "begin", (to_dict(py, table)?,))?;
                    Ok(self.state.begun.set(begun.extract(py)?).is_ok())
                });
            }
            self.outcome()?;
            step();
            self.outcome()
        })
    }

    fn finish(&self) -> Result<Vec<String>, Fault> {
        let finish =
            |begun: &Begun| enter(|_| self.attempt(None, |py| begun.finish.call0(py)?.extract(py)));
        let warnings = self.begun().and_then(finish);
        self.outcome().map(|()| warnings.unwrap_or_default())
    }
}
