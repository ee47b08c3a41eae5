//! `roadcast._native`: the commands, and what protocols and applications in Python act through.
//!
//! `_native.pyi` has the types, and repeats the docstrings for editors. A test keeps the two alike.

mod application;
mod command;
mod frame;
mod interpreter;
mod lending;
mod packet;
mod parts;
mod protocol;
mod script;
mod session;
mod values;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        application::{ApplicationContext, Incident, Via},
        command::{call, declare, main},
        frame::{Encapsulation, Frame, Outgoing},
        interpreter::is_in_script,
        packet::{Loss, Packet},
        parts::{BeaconClock, Neighbour, NeighbourTable},
        protocol::{Context, TransmitResult},
        values::{Junction, LinkParameters, Road, RoadMap, Vec2},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
