//! Packets as Python holds them.
//!
//! A packet gets its outcome when its last copy is dropped, which must not be left to Python alone:
//! a global variable would keep it for ever. So a node's [`Holdings`] own the copies, and Python
//! has only keys to them.

use crate::interpreter::lock;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use roadcast::routing;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

/// The keys that Python has let go of, on whichever thread.
type Released = Arc<Mutex<Vec<u64>>>;

#[derive(Default)]
pub struct Holdings {
    copies: BTreeMap<u64, routing::Packet>,
    next_key: u64,
    released: Released,
}

/// One node's copy of an application's packet. It is lost when no node holds a copy.
#[pyclass(frozen, module = "roadcast")]
pub struct Packet {
    key: u64,
    released: Released,
    id: u64,
    source: usize,
    destination: usize,
    bytes: u32,
    hops: u32,
}

impl Holdings {
    pub fn hold(&mut self, py: Python<'_>, copy: routing::Packet) -> PyResult<Py<Packet>> {
        self.next_key += 1;
        let packet = Packet {
            key: self.next_key,
            released: self.released.clone(),
            id: copy.id(),
            source: copy.source().index(),
            destination: copy.destination().index(),
            bytes: copy.bytes(),
            hops: copy.hops(),
        };
        self.copies.insert(packet.key, copy);
        Py::new(py, packet)
    }

    pub fn get(&self, packet: &Packet) -> PyResult<&routing::Packet> {
        let refuse = |problem| PyValueError::new_err(format!("packet {} {problem}", packet.id));
        if !Arc::ptr_eq(&self.released, &packet.released) {
            return Err(refuse(
                "is another node's; a packet moves only in a frame that carries it",
            ));
        }
        self.copies.get(&packet.key).ok_or_else(|| refuse("has been discarded"))
    }

    pub fn take(&mut self, packet: &Packet) -> PyResult<routing::Packet> {
        let copy = self.get(packet)?.clone();
        self.copies.remove(&packet.key);
        Ok(copy)
    }

    pub fn drop_released(&mut self) {
        if !self.copies.is_empty() {
            lock(&self.released).drain(..).for_each(|key| drop(self.copies.remove(&key)));
        }
    }
}

impl Drop for Packet {
    fn drop(&mut self) {
        lock(&self.released).push(self.key);
    }
}

#[pymethods]
impl Packet {
    /// The same for all copies of a packet.
    fn id(&self) -> u64 {
        self.id
    }

    /// The node that sent it first.
    fn source(&self) -> usize {
        self.source
    }

    /// The node that it is for.
    fn destination(&self) -> usize {
        self.destination
    }

    /// The application's payload, without any header.
    fn bytes(&self) -> u32 {
        self.bytes
    }

    /// How many hops this copy has made.
    fn hops(&self) -> u32 {
        self.hops
    }

    fn __repr__(&self) -> String {
        format!("<packet {} after {} hops>", self.id, self.hops)
    }

    fn __reduce__(&self) -> PyResult<()> {
        Err(PyTypeError::new_err(
            "a packet cannot be copied or be part of a message; send it with Outgoing.carrying",
        ))
    }
}

/// Why a packet was lost: the `outcome` column of `packets.csv`.
#[pyclass(frozen, eq, hash, from_py_object, module = "roadcast")]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Loss {
    NoRoute,
    RetryLimit,
    QueueFull,
    Ttl,
    NodeLeft,
    NoRelay,
    Timeout,
    Dropped,
}

impl From<Loss> for routing::Loss {
    fn from(loss: Loss) -> Self {
        match loss {
            Loss::NoRoute => Self::NoRoute,
            Loss::RetryLimit => Self::RetryLimit,
            Loss::QueueFull => Self::QueueFull,
            Loss::Ttl => Self::Ttl,
            Loss::NodeLeft => Self::NodeLeft,
            Loss::NoRelay => Self::NoRelay,
            Loss::Timeout => Self::Timeout,
            Loss::Dropped => Self::Dropped,
        }
    }
}
