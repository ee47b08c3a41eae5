//! Asks the processor for memory ahead of its use. No result depends on it.
//!
//! The state of thousands of nodes outgrows the cache, and one load from main memory then takes
//! as long as ten receptions. Loads that are asked for early overlap with other work.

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

/// For an item of an array that is passed through in order: starts to load as much memory some
/// way further on. The processor itself does not notice so slow a pass.
#[inline(always)]
pub(crate) fn prefetch_following<T: ?Sized>(item: &T) {
    fetch_lines(std::ptr::from_ref(item).cast::<i8>().wrapping_add(LEAD_BYTES), size_of_val(item));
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
