//! What built-in protocols do to save memory and time. No result may depend on it.

use super::{Frame, Protocol};
use crate::base::Time;
use crate::network::ledger::Ledger;

pub(crate) trait Upkeep: Protocol {
    /// Frees the memory of what can never matter again.
    fn free_spent_memory(&mut self, _past: Past<'_>) {}

    /// A frame is about to arrive: fetch what it will touch into the cache.
    fn prefetch_for_frame(&self, _frame: Frame<'_, Self::Message>, _round: Round) {}
}

/// Which part of a table to fetch into the cache. Each can be found only once the one before is there.
#[derive(Clone, Copy)]
pub(crate) enum Round {
    Addresses,
    Entry,
}

/// What no node can meet again, and so need not remember. It is for freeing memory only: acting on
/// it would be knowledge that did not come over the air.
#[derive(Clone, Copy)]
pub(crate) struct Past<'a> {
    pub now: Time,
    pub ledger: &'a Ledger,
}

impl Past<'_> {
    /// Whether the last copy of a packet is gone.
    pub(crate) fn has_ended(self, packet: u64) -> bool {
        self.ledger.has_ended(packet)
    }
}
