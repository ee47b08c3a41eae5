//! Asks the processor for memory ahead of its use. No result depends on it.
//!
//! The state of thousands of nodes outgrows the cache, and one load from main memory then takes
//! as long as ten receptions. Loads that are asked for early overlap with other work.

use super::NodeId;

/// Up to this many, a pass that only prefetches costs more than it saves.
pub(crate) const NODES_THAT_FIT_THE_CACHE: usize = 1500;

const CACHE_LINE_BYTES: usize = 64;
/// Several events ahead in an array that is passed through in order.
const LEAD_BYTES: usize = 1024;

/// Starts to load `value` into the cache.
#[inline(always)]
pub(crate) fn prefetch<T: ?Sized>(value: &T) {
    fetch_lines(std::ptr::from_ref(value).cast(), size_of_val(value));
}

/// Starts to load the items of `nodes`, unless all of `by_node` fit the cache.
#[inline(always)]
pub(crate) fn prefetch_each<'a, T>(by_node: &[T], nodes: impl IntoIterator<Item = &'a NodeId>) {
    if by_node.len() > NODES_THAT_FIT_THE_CACHE {
        for node in nodes {
            let item = by_node.as_ptr().wrapping_add(node.index()).cast::<i8>();
            fetch_lines(item, 1);
            // It may lie in two lines.
            if size_of::<T>() > align_of::<T>().max(size_of::<u128>()) {
                fetch_lines(item.wrapping_add(size_of::<T>() - 1), 1);
            }
        }
    }
}

/// For an item of an array that is passed through in order: starts to load as much memory some
/// way further on. The processor itself does not notice so slow a pass.
#[inline(always)]
pub(crate) fn prefetch_following<T: ?Sized>(item: &T) {
    fetch_lines(std::ptr::from_ref(item).cast::<i8>().wrapping_add(LEAD_BYTES), size_of_val(item));
}

/// Starts to load the items that [`prefetch_following`] comes too late for.
#[inline(always)]
pub(crate) fn prefetch_start<T>(items: &[T]) {
    fetch_lines(items.as_ptr().cast(), size_of_val(items).min(LEAD_BYTES));
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn fetch_lines(start: *const i8, bytes: usize) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    if bytes <= size_of::<u128>() {
        // SAFETY: as below. So small a value seldom lies in two lines.
        return unsafe { _mm_prefetch::<_MM_HINT_T0>(start) };
    }
    for offset in (0..start.addr() % CACHE_LINE_BYTES + bytes).step_by(CACHE_LINE_BYTES) {
        // SAFETY: x86-64 always has SSE, and a prefetch cannot fault, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(offset)) };
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn fetch_lines(_start: *const i8, _bytes: usize) {}
