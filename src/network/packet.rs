//! Packets, and the guarantee that each has exactly one outcome.
//!
//! All copies of a packet share one record. When the last copy is dropped, wherever that happens,
//! the record goes to the ledger with the last thing that was noted about it.

use crate::base::{NodeId, Time, Vec2};
use crate::link::Category;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// Why a packet was lost: the `outcome` column of `packets.csv`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// The protocol knew no next hop.
    NoRoute,
    /// The next hop never acknowledged it.
    RetryLimit,
    /// The MAC's queue or the protocol's buffer had no room.
    QueueFull,
    /// It reached the hop limit.
    Ttl,
    /// The node that held it, or its destination, left the simulation.
    NodeLeft,
    /// It was broadcast, and nobody passed it on.
    NoRelay,
    /// It waited too long in the protocol's buffer.
    Timeout,
    /// The protocol let go of it without giving a reason.
    Dropped,
}

/// A copy of an application's packet, held by one node. Cloning is cheap.
#[derive(Clone)]
pub struct Packet {
    shared: Rc<Shared>,
    hops: u32,
    /// A hash of the nodes that this copy has passed through.
    path: u64,
}

struct Shared {
    origin: Origin,
    fate: Cell<Fate>,
    finished: Finished,
}

/// Records of packets whose last copy is gone.
pub(crate) type Finished = Rc<RefCell<Vec<(Origin, Fate)>>>;

/// What is known of a packet when it is sent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub id: u64,
    pub flow: usize,
    /// Other sources send in the same flow at the same time.
    pub shares_flow: bool,
    pub source: NodeId,
    pub destination: NodeId,
    pub bytes: u32,
    pub category: Category,
    pub sent: Time,
    /// Where the source was.
    pub position: Vec2,
    pub reachable: bool,
}

/// What has happened to it since.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fate {
    /// What counts if it ends now, undelivered, and at which node.
    pub loss: Loss,
    pub holder: NodeId,
    pub delivery: Option<Delivery>,
    /// Further copies that reached the destination.
    pub duplicates: u32,
    /// Times on the air, with retries.
    pub transmissions: u32,
    /// The source's MAC has been done with it once.
    pub left_source: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Delivery {
    pub time: Time,
    pub hops: u32,
    pub position: Vec2,
}

impl Packet {
    pub(crate) fn new(origin: Origin, finished: Finished) -> Self {
        let fate = Cell::new(Fate {
            loss: Loss::Dropped,
            holder: origin.source,
            delivery: None,
            duplicates: 0,
            transmissions: 0,
            left_source: false,
        });
        Self { shared: Rc::new(Shared { origin, fate, finished }), hops: 0, path: 0 }
    }

    /// The same for all copies of a packet. It stands for source address and sequence number.
    pub fn id(&self) -> u64 {
        self.origin().id
    }

    /// The node that sent it first.
    pub fn source(&self) -> NodeId {
        self.origin().source
    }

    /// The node that it is for.
    pub fn destination(&self) -> NodeId {
        self.origin().destination
    }

    /// The application's payload, without any header.
    pub fn bytes(&self) -> u32 {
        self.origin().bytes
    }

    /// How many hops this copy has made, as the IP header's TTL tells.
    pub fn hops(&self) -> u32 {
        self.hops
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.shared.origin
    }

    pub(crate) fn path(&self) -> u64 {
        self.path
    }

    /// The copy that receivers get when `sender` transmits this one.
    pub(crate) fn after_hop(&self, sender: NodeId) -> Self {
        let path = crate::base::random::split_mix(self.path ^ u64::from(sender.0));
        Self { shared: self.shared.clone(), hops: self.hops + 1, path }
    }

    /// Notes the outcome that holds unless something more happens to the packet.
    pub(crate) fn note(&self, loss: Loss, holder: NodeId) {
        self.update(|fate| (fate.loss, fate.holder) = (loss, holder));
    }

    pub(crate) fn update<R>(&self, change: impl FnOnce(&mut Fate) -> R) -> R {
        let mut fate = self.shared.fate.get();
        let result = change(&mut fate);
        self.shared.fate.set(fate);
        result
    }
}

impl std::fmt::Debug for Packet {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "packet {} after {} hops", self.id(), self.hops)
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.finished.borrow_mut().push((self.origin, self.fate.get()));
    }
}
