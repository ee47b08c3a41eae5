//! What a node has heard from those around it.

use super::room::insert_snugly;
use crate::base::{NodeId, Time, Vec2, prefetch::prefetch};
use crate::routing::upkeep::Round;

/// A neighbour as it last described itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Neighbour<T> {
    /// Its address.
    pub id: NodeId,
    /// When it was last heard.
    pub heard: Time,
    /// Where it said that it was.
    pub position: Vec2,
    /// Whatever else the protocol keeps about it.
    pub data: T,
}

/// Neighbours heard within a time-out, in the order of their addresses.
#[derive(Clone, Debug)]
pub struct NeighbourTable<T = ()> {
    timeout: Time,
    entries: Vec<Neighbour<T>>,
    /// Those of `entries`, packed so that a search touches little memory.
    ids: Vec<NodeId>,
}

impl<T> NeighbourTable<T> {
    /// A table that forgets a neighbour after `timeout` of silence.
    pub fn new(timeout: Time) -> Self {
        Self { timeout, entries: Vec::new(), ids: Vec::new() }
    }

    /// Notes that `id` was heard at `position`, and gives its data to update. That of a new or
    /// timed-out neighbour is the default.
    pub fn hear(&mut self, id: NodeId, now: Time, position: Vec2) -> &mut T
    where
        T: Default,
    {
        let place = self.place(id).unwrap_or_else(|_| {
            // Forgetting here keeps the table small on a node that never looks at it.
            self.forget_silent(now);
            let place = self.ids.partition_point(|&known| known < id);
            insert_snugly(&mut self.ids, place, id);
            let entry = Neighbour { id, heard: now, position, data: T::default() };
            insert_snugly(&mut self.entries, place, entry);
            place
        });
        let entry = &mut self.entries[place];
        if now - entry.heard > self.timeout {
            entry.data = T::default();
        }
        (entry.heard, entry.position) = (now, position);
        &mut entry.data
    }

    /// The neighbours that have not timed out.
    pub fn current(&mut self, now: Time) -> &[Neighbour<T>] {
        self.forget_silent(now);
        &self.entries
    }

    /// One neighbour, unless it is unknown or has timed out.
    pub fn get(&self, id: NodeId, now: Time) -> Option<&Neighbour<T>> {
        self.place(id)
            .ok()
            .map(|place| &self.entries[place])
            .filter(|entry| now - entry.heard <= self.timeout)
    }

    /// A neighbour's data, to change it without having heard from it.
    pub(crate) fn data_mut(&mut self, id: NodeId) -> Option<&mut T> {
        self.place(id).ok().map(|place| &mut self.entries[place].data)
    }

    /// Forgets a neighbour, as after a failed transmission to it.
    pub fn remove(&mut self, id: NodeId) {
        if let Ok(place) = self.place(id) {
            self.entries.remove(place);
            self.ids.remove(place);
        }
    }

    /// Fetches what [`Self::hear`] will touch.
    pub(crate) fn prefetch(&self, id: NodeId, round: Round) {
        match round {
            Round::Addresses => prefetch(&self.ids[..]),
            Round::Entry => match self.place(id) {
                Ok(place) => prefetch(&self.entries[place]),
                Err(_) => prefetch(&self.entries[..]),
            },
        }
    }

    fn place(&self, id: NodeId) -> Result<usize, usize> {
        self.ids.binary_search(&id)
    }

    fn forget_silent(&mut self, now: Time) {
        self.entries.retain(|entry| now - entry.heard <= self.timeout);
        if self.entries.len() < self.ids.len() {
            self.ids.clear();
            self.ids.extend(self.entries.iter().map(|entry| entry.id));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_gives_back_the_room_that_a_crowd_took() {
        let mut table: NeighbourTable = NeighbourTable::new(Time::from_millis(10));
        for id in (0..300).rev() {
            table.hear(NodeId(id), Time::ZERO, Vec2::ZERO);
        }
        assert!(table.current(Time::ZERO).iter().map(|entry| entry.id.0).eq(0..300));
        table.hear(NodeId(300), Time::from_millis(11), Vec2::ZERO);
        assert_eq!(table.ids, [NodeId(300)]);
        assert!(table.entries.capacity().max(table.ids.capacity()) <= 8);
    }
}
