//! Lookup tables for smooth functions that are too slow to evaluate for every frame and receiver.

use std::ops::Range;

/// Values of a function at `2^BITS` points per octave, joined by straight lines. The leading bits
/// of the argument are its index, so a lookup needs no logarithm.
#[derive(Clone)]
pub(super) struct Table<const BITS: u32> {
    first_index: u64,
    values: Vec<f64>,
}

impl<const BITS: u32> Table<BITS> {
    const SHIFT: u32 = f64::MANTISSA_DIGITS - 1 - BITS;

    /// `domain` must be positive.
    pub fn new(domain: Range<f64>, function: impl Fn(f64) -> f64) -> Self {
        let first_index = domain.start.to_bits() >> Self::SHIFT;
        let indices = first_index..=(domain.end.to_bits() >> Self::SHIFT) + 1;
        let values = indices.map(|index| function(f64::from_bits(index << Self::SHIFT))).collect();
        Self { first_index, values }
    }

    /// `None` outside the domain.
    #[inline]
    pub fn get(&self, argument: f64) -> Option<f64> {
        let (bits, steps) = (argument.to_bits(), 1u64 << Self::SHIFT);
        let index = (bits >> Self::SHIFT).checked_sub(self.first_index)? as usize;
        let (above, below) = (*self.values.get(index + 1)?, self.values[index]);
        Some(below + (above - below) * ((bits % steps) as f64 / steps as f64))
    }
}
