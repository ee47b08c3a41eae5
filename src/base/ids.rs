//! How nodes are named.

use std::net::Ipv4Addr;

/// In place of a name: a vehicle that is drawn at random.
pub(crate) const RANDOM: &str = "random";

/// The address of a vehicle or a fixed node. It stays the same for the whole run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// A small number, different for every node, that can index an array.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// Its IP address in `frames.pcap`, counting from 10.0.0.1.
    pub fn address(self) -> Ipv4Addr {
        Ipv4Addr::from_bits(0x0a00_0001 + self.0)
    }
}
