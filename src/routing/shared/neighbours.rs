//! What a node has heard from those around it.

use super::room::{fit_room, insert_snugly};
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
    /// When the silent were last forgotten.
    swept: Time,
    entries: Vec<Neighbour<T>>,
    /// Those of `entries`, packed so that a search touches little memory, and filled up to whole
    /// blocks with [`PAST_ALL`].
    ids: Vec<NodeId>,
    /// The first id of each part of `ids` but the first, so that a search reads only one part.
    signposts: [NodeId; PARTS - 1],
}

const PARTS: usize = BLOCK + 1;
/// A part is so many ids, or a multiple. A search of fixed length has no branch to guess wrong.
const BLOCK: usize = 16;
const PAST_ALL: NodeId = NodeId(i32::MAX as u32);

/// How many of `ids` are below `limit`. Signs add up in lanes; comparisons would go through a count
/// of bits, for which the baseline x86-64 has no instruction.
#[inline]
fn count_below(ids: &[NodeId; BLOCK], limit: u32) -> usize {
    ids.iter().map(|id| id.0.wrapping_sub(limit) >> 31).sum::<u32>() as usize
}

impl<T> NeighbourTable<T> {
    /// A table that forgets a neighbour after `timeout` of silence.
    pub fn new(timeout: Time) -> Self {
        Self {
            timeout,
            swept: Time::ZERO,
            entries: Vec::new(),
            ids: Vec::new(),
            signposts: [PAST_ALL; PARTS - 1],
        }
    }

    /// Notes that `id` was heard at `position`, and gives its data to update. That of a new or
    /// timed-out neighbour is the default.
    pub fn hear(&mut self, id: NodeId, now: Time, position: Vec2) -> &mut T
    where
        T: Default,
    {
        let place = self.place(id).unwrap_or_else(|| {
            // Forgetting here keeps the table small on a node that never looks at it.
            if now - self.swept > self.timeout / 8 {
                self.forget_silent(now);
            }
            let place = self.ids.partition_point(|&known| known < id);
            self.ids.truncate(self.entries.len());
            fit_room(&mut self.ids, (self.entries.len() + 1).next_multiple_of(BLOCK));
            self.ids.insert(place, id);
            let entry = Neighbour { id, heard: now, position, data: T::default() };
            insert_snugly(&mut self.entries, place, entry);
            self.put_up_signposts();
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
            .map(|place| &self.entries[place])
            .filter(|entry| now - entry.heard <= self.timeout)
    }

    /// A neighbour's data, to change it without having heard from it.
    pub(crate) fn data_mut(&mut self, id: NodeId) -> Option<&mut T> {
        self.place(id).map(|place| &mut self.entries[place].data)
    }

    /// Forgets a neighbour, as after a failed transmission to it.
    pub fn remove(&mut self, id: NodeId) {
        if let Some(place) = self.place(id) {
            self.entries.remove(place);
            self.ids.remove(place);
            self.put_up_signposts();
        }
    }

    /// Fetches what [`Self::hear`] will touch.
    pub(crate) fn prefetch(&self, id: NodeId, round: Round) {
        match round {
            Round::Addresses => prefetch(self.part(id).0),
            Round::Entry => match self.place(id) {
                Some(place) => prefetch(&self.entries[place]),
                // A newcomer moves the others, but most that a large table lacks stay out of it.
                None if self.entries.len() <= 2 * BLOCK => prefetch(&self.entries[..]),
                None => {}
            },
        }
    }

    /// The part of `ids` that would hold `id`, and where it starts.
    #[inline]
    fn part(&self, id: NodeId) -> (&[NodeId], usize) {
        let passed = count_below(&self.signposts, id.0.wrapping_add(1));
        let length = self.part_length();
        let start = self.ids.len().min(length * passed);
        (&self.ids[start..self.ids.len().min(start + length)], start)
    }

    #[inline]
    fn place(&self, id: NodeId) -> Option<usize> {
        let (part, start) = self.part(id);
        let blocks = part.as_chunks().0.iter();
        let place = start + blocks.map(|block| count_below(block, id.0)).sum::<usize>();
        (self.ids[..self.entries.len()].get(place) == Some(&id)).then_some(place)
    }

    #[inline]
    fn part_length(&self) -> usize {
        self.ids.len().div_ceil(PARTS * BLOCK) * BLOCK
    }

    fn put_up_signposts(&mut self) {
        self.ids.resize(self.entries.len().next_multiple_of(BLOCK), PAST_ALL);
        let length = self.part_length();
        self.signposts =
            std::array::from_fn(|post| *self.ids.get((post + 1) * length).unwrap_or(&PAST_ALL));
    }

    fn forget_silent(&mut self, now: Time) {
        self.swept = now;
        let before = self.entries.len();
        self.entries.retain(|entry| now - entry.heard <= self.timeout);
        if self.entries.len() < before {
            self.ids.clear();
            self.ids.extend(self.entries.iter().map(|entry| entry.id));
            self.put_up_signposts();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_holds_what_a_plain_map_does() {
        use rand::RngExt;
        for crowd in [3, 20, 400] {
            let random = &mut crate::base::random::stream(crowd.into(), "test");
            let timeout = Time::from_nanos(2 * i64::from(crowd));
            let (mut table, mut map) =
                (NeighbourTable::<()>::new(timeout), std::collections::BTreeMap::new());
            for now in (0..5000).map(Time::from_nanos) {
                let [id, asked] = [(); 2].map(|()| NodeId(random.random_range(0..crowd)));
                if random.random_bool(0.1) {
                    table.remove(id);
                    map.remove(&id);
                } else {
                    table.hear(id, now, Vec2::ZERO);
                    map.insert(id, now);
                }
                map.retain(|_, heard| now - *heard <= timeout);
                assert_eq!(table.get(asked, now).map(|entry| &entry.heard), map.get(&asked));
                if random.random_bool(0.01) {
                    assert!(table.current(now).iter().map(|entry| &entry.id).eq(map.keys()));
                }
            }
        }
    }

    #[test]
    fn a_table_gives_back_the_room_that_a_crowd_took() {
        let mut table: NeighbourTable = NeighbourTable::new(Time::from_millis(10));
        for id in (0..300).rev() {
            table.hear(NodeId(id), Time::ZERO, Vec2::ZERO);
        }
        assert!(table.current(Time::ZERO).iter().map(|entry| entry.id.0).eq(0..300));
        table.hear(NodeId(300), Time::from_millis(11), Vec2::ZERO);
        assert_eq!(table.ids[..2], [NodeId(300), PAST_ALL]);
        assert!(table.entries.capacity() <= 8 && table.ids.capacity() <= BLOCK);
    }
}
