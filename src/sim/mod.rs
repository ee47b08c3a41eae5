//! The clock, the event queue, the nodes and the loop.

pub(crate) mod agents;
pub(crate) mod capture;
mod dispatch;
mod ledger;
pub(crate) mod motion;
pub(crate) mod neighbourhood;
pub(crate) mod nodes;
pub(crate) mod packet;
pub(crate) mod prefetch;
pub(crate) mod queue;
pub(crate) mod random;
mod reach;
pub(crate) mod records;
mod sensors;
mod simulation;
pub(crate) mod slots;
mod time;
pub(crate) mod world;

pub(crate) use simulation::{Ending, Setup, Simulation};
pub use time::Time;

use std::net::Ipv4Addr;

/// The address of a vehicle or a fixed node. It stays the same for the whole run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// A small number, different for every node, that can index an array.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Its IP address in `frames.pcap`, counting from 10.0.0.1.
    pub fn address(self) -> Ipv4Addr {
        Ipv4Addr::from_bits(0x0a00_0001 + self.0)
    }
}
