//! How much memory a node's tables hold on to.
//!
//! Left alone, each would keep the most that it has ever needed, and the sum over all nodes would
//! rise for as long as the run lasts.

/// The capacity to shrink a collection to.
pub(crate) fn room_to_keep(length: usize, capacity: usize) -> usize {
    if capacity > length + length / 2 { length + length / 4 } else { capacity }
}

/// Inserts into a list that grows and shrinks all the time.
///
/// Lists come in few sizes and move whole, so the block that one leaves fits another. Doubling
/// them and trimming them in place would fragment the heap.
pub(crate) fn insert_snugly<T>(items: &mut Vec<T>, place: usize, item: T) {
    let step = (items.len().next_power_of_two() / 8).max(8);
    let room = (items.len() + 1).next_multiple_of(step);
    if items.capacity() != room {
        let mut moved = Vec::with_capacity(room);
        moved.append(items);
        *items = moved;
    }
    items.insert(place, item);
}
