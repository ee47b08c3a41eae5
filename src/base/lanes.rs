//! Arithmetic on several numbers at once.
//!
//! Loops over [`LANES`] values without a branch compile to vector instructions. They use only the
//! operations that IEEE 754 rounds exactly, and Rust neither fuses nor reorders those, so every
//! processor gives the same bits.

pub(crate) const LANES: usize = 8;

pub(crate) type Lanes<T> = [T; LANES];

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instructions(Level);

#[derive(Clone, Copy, Debug)]
enum Level {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Instructions {
    /// The narrowest first.
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut)]
        let mut levels = vec![Self(Level::Baseline)];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
        {
            levels.push(Self(Level::Avx2));
            let has_avx512 =
                is_x86_feature_detected!("avx512dq") && is_x86_feature_detected!("avx512vl");
            levels.extend(has_avx512.then_some(Self(Level::Avx512)));
        }
        levels
    }

    pub fn widest() -> Self {
        Self::available().pop().unwrap_or(Self(Level::Baseline))
    }

    /// Only what is inlined into `work` gains, so mark it and all that it calls `#[inline(always)]`.
    /// It is given `self` as a constant.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce(Self) -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi2,popcnt")]
        fn with_avx2<T>(work: impl FnOnce(Instructions) -> T) -> T {
            work(Instructions(Level::Avx2))
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512dq,avx512vl,bmi2,popcnt")]
        fn with_avx512<T>(work: impl FnOnce(Instructions) -> T) -> T {
            work(Instructions(Level::Avx512))
        }
        match self.0 {
            Level::Baseline => work(Self(Level::Baseline)),
            // SAFETY: only `available` makes this level, after it has found the feature.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { with_avx2(work) },
            // SAFETY: likewise.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { with_avx512(work) },
        }
    }

    /// A bit for each of `values` that is at most `limit`. The compiler does not find these
    /// instructions by itself.
    #[inline(always)]
    pub fn at_most(self, values: &Lanes<f64>, limit: f64) -> u8 {
        #[cfg(target_arch = "x86_64")]
        use std::arch::x86_64::*;
        match self.0 {
            Level::Baseline => (0..LANES).map(|lane| u8::from(values[lane] <= limit) << lane).sum(),
            // SAFETY: as in `run`, and each load reads half of `values`.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe {
                let (values, limit) = (values.as_ptr(), _mm256_set1_pd(limit));
                let low = _mm256_cmp_pd::<_CMP_LE_OQ>(_mm256_loadu_pd(values), limit);
                let high = _mm256_cmp_pd::<_CMP_LE_OQ>(_mm256_loadu_pd(values.add(4)), limit);
                (_mm256_movemask_pd(low) | _mm256_movemask_pd(high) << 4) as u8
            },
            // SAFETY: as in `run`, and the load reads all of `values`.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe {
                _mm512_cmp_pd_mask::<_CMP_LE_OQ>(
                    _mm512_loadu_pd(values.as_ptr()),
                    _mm512_set1_pd(limit),
                )
            },
        }
    }
}

/// Unlike `f32::min`, one instruction, and defined for zeros of both signs. `b` if either is NaN.
#[inline(always)]
pub(crate) fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(crate) fn most(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The lanes whose bit is set.
#[inline(always)]
pub(crate) fn ones(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize % LANES);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// For a positive, normal `x`.
#[inline(always)]
pub(crate) fn log2(x: f32) -> f32 {
    use std::f32::consts::{FRAC_1_SQRT_2, LOG2_E};
    // Splits off the power of two that leaves a number between √½ and √2.
    let exponent = (x.to_bits() as i32 - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let rest = f32::from_bits((x.to_bits() as i32).wrapping_sub(exponent << 23) as u32);
    // The series of 2·artanh.
    let ratio = (rest - 1.0) / (rest + 1.0);
    let square = ratio * ratio;
    let series = 1.0 + square * (1.0 / 3.0 + square * (1.0 / 5.0 + square * (1.0 / 7.0)));
    exponent as f32 + 2.0 * LOG2_E * ratio * series
}

/// `x` counts as no less than −126, and no more than 126.
#[inline(always)]
pub(crate) fn exp2(x: f32) -> f32 {
    /// Adding it rounds to a whole number, which the lowest bits then hold.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    let x = least(most(x, -126.0), 126.0);
    let rounded = x + ROUNDER;
    let y = (x - (rounded - ROUNDER)) * std::f32::consts::LN_2;
    let tail = 1.0 / 6.0 + y * (1.0 / 24.0 + y * (1.0 / 120.0 + y * (1.0 / 720.0)));
    let series = 1.0 + y * (1.0 + y * (0.5 + y * tail));
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

/// Adding it rounds to a whole number, which the lowest bits then hold.
const WIDE_ROUNDER: f64 = (1u64 << 52) as f64;

/// The nearest to a number from 0 to 2⁵². A cast would not vectorise.
#[inline(always)]
pub(crate) fn whole(x: f64) -> u64 {
    (x + WIDE_ROUNDER).to_bits().wrapping_sub(WIDE_ROUNDER.to_bits())
}

/// The whole part and the rest of such a number.
#[inline(always)]
pub(crate) fn split(x: f64) -> (u64, f64) {
    let rest = x - ((x + WIDE_ROUNDER) - WIDE_ROUNDER);
    (whole(x).wrapping_sub(u64::from(rest < 0.0)), if rest < 0.0 { rest + 1.0 } else { rest })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random;
    use rand::RngExt;

    #[test]
    fn the_functions_agree_with_the_standard_library() {
        let random = &mut random::stream(1, "test");
        for _ in 0..20_000 {
            let x: f32 = random.random_range(-60.0..60.0);
            assert!((f64::from(exp2(x)) / f64::from(x).exp2() - 1.0).abs() < 4e-7, "{x}");
            let power = x.exp2();
            assert!((f64::from(log2(power)) - f64::from(power).log2()).abs() < 3e-6, "{x}");
            let y = f64::from(x.abs()) * 1e3;
            assert_eq!(split(y), (y as u64, y.fract()));
        }
        assert_eq!([log2(1.0), exp2(0.0)], [0.0, 1.0]);
        assert_eq!([split(2.5), split(3.0)], [(2, 0.5), (3, 0.0)]);
    }
}
