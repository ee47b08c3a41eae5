//! How much memory a node's tables hold on to.
//!
//! Left alone, each would keep the most that it has ever needed, and the sum over all nodes would
//! rise for as long as the run lasts.

/// The capacity to shrink a collection to.
pub(crate) fn room_to_keep(length: usize, capacity: usize) -> usize {
    if capacity > length + length / 2 { length + length / 4 } else { capacity }
}

/// Makes room for `length` items in a list that grows and shrinks all the time.
///
/// Lists come in few sizes and move whole, so the block that one leaves fits another. Doubling
/// them and trimming them in place would fragment the heap.
pub(crate) fn fit_room<T>(items: &mut Vec<T>, length: usize) {
    let room = length.next_multiple_of((length.next_power_of_two() / 8).max(8));
    if items.capacity() != room {
        let mut moved = Vec::with_capacity(room);
        moved.append(items);
        *items = moved;
    }
}

pub(crate) fn insert_snugly<T>(items: &mut Vec<T>, place: usize, item: T) {
    fit_room(items, items.len() + 1);
    items.insert(place, item);
}
