//! Random streams, one for each purpose, so that a draw for one never shifts another.

use rand::SeedableRng;

/// A generator whose output is the same on every platform.
pub(crate) type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// The stream that `seed` gives for `purpose`, such as `"backoff"` or `"fading"`.
pub(crate) fn stream(seed: u64, purpose: &str) -> Stream {
    Stream::seed_from_u64(mix(seed, purpose))
}

/// A number in [0, 1) that depends on its arguments alone, not on the order of calls.
pub(crate) fn unit_for(seed: u64, purpose: &str, name: &str) -> f64 {
    (mix(mix(seed, purpose), name) >> 11) as f64 / (1u64 << 53) as f64
}

pub(crate) fn mix(seed: u64, text: &str) -> u64 {
    text.bytes().fold(split_mix(seed), |state, byte| split_mix(state ^ u64::from(byte)))
}

/// One step of SplitMix64 (Steele, Lea and Flood).
#[inline]
pub(crate) fn split_mix(state: u64) -> u64 {
    let mut z = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}
