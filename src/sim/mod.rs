//! The clock, the event queue, the nodes and the loop.

pub(crate) mod motion;
pub(crate) mod neighbourhood;
pub(crate) mod random;
mod time;

pub use time::Time;

/// The address of a vehicle or a fixed node. It stays the same for the whole run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub(crate) u32);

impl NodeId {
    /// A small number, different for every node, that can index an array.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
