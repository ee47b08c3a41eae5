//! Plain values: times, vectors, the link's constants and the map.

use crate::interpreter::lock;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyTuple, PyType};
use roadcast::{Time, routing};
use std::collections::BTreeSet;
use std::sync::Mutex;

/// Texts that are kept for the life of the process.
const MOST_TEXTS: usize = 10_000;

/// A name or a mode, in the form that the library takes.
pub fn intern(text: &str) -> PyResult<&'static str> {
    static TEXTS: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut texts = lock(&TEXTS);
    if let Some(known) = texts.get(text) {
        return Ok(known);
    }
    if texts.len() >= MOST_TEXTS {
        // Start afresh, so that a later run is not refused for this one's fault.
        texts.clear();
        let problem = format!("over {MOST_TEXTS} different modes; a mode is one of a few words");
        return Err(PyValueError::new_err(problem));
    }
    let kept: &'static str = text.to_owned().leak();
    texts.insert(kept);
    Ok(kept)
}

pub struct Seconds(pub Time);

impl FromPyObject<'_, '_> for Seconds {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match object.extract::<f64>()? {
            seconds if seconds.is_nan() => Err(PyValueError::new_err("a time cannot be NaN")),
            seconds => Ok(Self(Time::from_secs(seconds))),
        }
    }
}

/// A finite number that is not negative.
pub struct Amount(pub f64);

impl FromPyObject<'_, '_> for Amount {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match object.extract::<f64>()? {
            amount if amount.is_finite() && amount >= 0.0 => Ok(Self(amount)),
            other => Err(PyValueError::new_err(format!("expected 0 or more, found {other}"))),
        }
    }
}

/// A position in metres, or a velocity in metres per second: x to the east, y to the north.
#[pyclass(frozen, eq, from_py_object, module = "roadcast")]
#[derive(Clone, Copy, PartialEq)]
pub struct Vec2(pub roadcast::Vec2);

impl Vec2 {
    pub fn finite(self) -> PyResult<roadcast::Vec2> {
        match self.0.length().is_finite() {
            true => Ok(self.0),
            false => Err(PyValueError::new_err(format!("{} is no place", self.__repr__()))),
        }
    }
}

#[pymethods]
impl Vec2 {
    #[classattr]
    const ZERO: Self = Self(roadcast::Vec2::ZERO);

    #[new]
    fn new(x: f64, y: f64) -> Self {
        Self(roadcast::Vec2::new(x, y))
    }

    #[getter]
    fn x(&self) -> f64 {
        self.0.x
    }

    #[getter]
    fn y(&self) -> f64 {
        self.0.y
    }

    /// The dot product.
    fn dot(&self, other: Self) -> f64 {
        self.0.dot(other.0)
    }

    /// Positive when `other` points counter-clockwise from this one.
    fn cross(&self, other: Self) -> f64 {
        self.0.cross(other.0)
    }

    /// The Euclidean length.
    fn length(&self) -> f64 {
        self.0.length()
    }

    /// The distance to `other`.
    fn distance(&self, other: Self) -> f64 {
        self.0.distance(other.0)
    }

    /// The square of the distance to `other`.
    fn distance_squared(&self, other: Self) -> f64 {
        self.0.distance_squared(other.0)
    }

    fn __add__(&self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    fn __sub__(&self, other: Self) -> Self {
        Self(self.0 - other.0)
    }

    fn __mul__(&self, factor: f64) -> Self {
        Self(self.0 * factor)
    }

    fn __rmul__(&self, factor: f64) -> Self {
        Self(self.0 * factor)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        (self.0.x, self.0.y).into_pyobject(py)?.try_iter()
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        (self.0.x, self.0.y).into_pyobject(py)?.hash()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (f64, f64)) {
        (py.get_type::<Self>(), (self.0.x, self.0.y))
    }

    pub fn __repr__(&self) -> String {
        format!("Vec2({:?}, {:?})", self.0.x, self.0.y)
    }
}

/// The radio's nominal figures and the MAC's timing in seconds, the same on every node.
#[pyclass(frozen, get_all, module = "roadcast")]
pub struct LinkParameters {
    range_m: f64,
    bitrate_bps: f64,
    slot: f64,
    sifs: f64,
    difs: f64,
    cw_min: u32,
    access_delay: f64,
    mtu_bytes: u32,
}

impl From<routing::LinkParameters> for LinkParameters {
    fn from(link: routing::LinkParameters) -> Self {
        let routing::LinkParameters { range_m, bitrate_bps, cw_min, mtu_bytes, .. } = link;
        let [slot, sifs, difs, access_delay] =
            [link.slot, link.sifs, link.difs, link.access_delay].map(Time::secs);
        Self { range_m, bitrate_bps, slot, sifs, difs, cw_min, access_delay, mtu_bytes }
    }
}

/// A place where `roads` meet or end.
#[pyclass(frozen, get_all, module = "roadcast")]
pub struct Junction {
    position: Vec2,
    roads: Py<PyTuple>,
}

/// The stretch between the junctions `ends`, with the centre line `shape`.
#[pyclass(frozen, get_all, module = "roadcast")]
pub struct Road {
    ends: (usize, usize),
    shape: Py<PyTuple>,
    length_m: f64,
}

// All nodes share one, so nothing in it can be changed.
/// Junctions and the roads between them. Both are named by their index.
#[pyclass(frozen, module = "roadcast")]
pub struct RoadMap {
    junctions: Py<PyTuple>,
    roads: Py<PyTuple>,
}

impl RoadMap {
    pub fn new(py: Python<'_>, map: &roadcast::RoadMap) -> PyResult<Self> {
        let junctions = map.junctions().iter().map(|junction| {
            let roads = PyTuple::new(py, &junction.roads)?.unbind();
            Ok(Junction { position: Vec2(junction.position), roads })
        });
        let roads = map.roads().iter().map(|road| {
            let shape = PyTuple::new(py, road.shape.iter().copied().map(Vec2))?.unbind();
            Ok(Road { ends: road.ends.into(), shape, length_m: road.length_m })
        });
        Ok(Self {
            junctions: PyTuple::new(py, junctions.collect::<PyResult<Vec<_>>>()?)?.unbind(),
            roads: PyTuple::new(py, roads.collect::<PyResult<Vec<_>>>()?)?.unbind(),
        })
    }
}

#[pymethods]
impl RoadMap {
    /// All junctions.
    fn junctions(&self) -> &Py<PyTuple> {
        &self.junctions
    }

    /// All roads.
    fn roads(&self) -> &Py<PyTuple> {
        &self.roads
    }
}
