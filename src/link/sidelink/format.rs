//! How many bytes a packet's subchannels hold, and what SINR it takes to decode them.

use crate::base::random::split_mix;
use crate::radio::{from_db, to_db};

/// Bits per resource element by I_TBS, as in TS 38.214 table 5.1.3.1-1. LTE's table of block sizes
/// follows the same figures, at 120 elements to a resource block.
const EFFICIENCIES: [f64; 27] = [
    0.2344, 0.3066, 0.3770, 0.4902, 0.6016, 0.7402, 0.8770, 1.0273, 1.1758, 1.3262, 1.4766, 1.6953,
    1.9141, 2.1602, 2.4063, 2.5703, 2.7305, 3.0293, 3.3223, 3.6094, 3.9023, 4.2129, 4.5234, 4.8164,
    5.1152, 5.3320, 5.5547,
];

/// These two fit the simulated curves of WiLabV2Xsim for LTE on a highway in line of sight.
const SHARE_OF_SHANNON: f64 = 0.85;
const QAM_PENALTY_DB: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Generation {
    Lte,
    Nr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Modulation {
    Qpsk,
    Qam16,
    Qam64,
}

/// One way to send a packet: a number of subchannels and an MCS.
#[derive(Clone, Copy, Debug)]
pub(super) struct Format {
    pub width: u8,
    pub modulation: Modulation,
    /// With all headers.
    pub capacity_bytes: u32,
    /// The packet's power over that of one resource block of its data.
    pub weighted_blocks: f64,
    /// At which half of the packets are lost.
    pub median_sinr_db: f64,
}

impl Generation {
    pub fn highest_mcs(self) -> u8 {
        match self {
            // Above it, the code rate on the nine data symbols comes too near 1.
            Self::Lte => 18,
            Self::Nr => 28,
        }
    }

    /// The power of a block of the control message over that of a block of data.
    pub fn control_boost(self) -> f64 {
        if self == Self::Lte { 2.0 } else { 1.0 }
    }

    pub fn format(self, width: u8, subchannel_blocks: u32, mcs: u8) -> Format {
        let (index, modulation) = match (self, mcs) {
            (_, ..=9) | (Self::Lte, 10) => (mcs, Modulation::Qpsk),
            (Self::Lte, _) | (Self::Nr, ..=16) => (mcs - 1, Modulation::Qam16),
            (Self::Nr, _) => (mcs - 2, Modulation::Qam64),
        };
        let (efficiency, blocks) =
            (EFFICIENCIES[usize::from(index)], u32::from(width) * subchannel_blocks);
        let (bits, bits_per_element, weighted_blocks) = match self {
            Self::Lte => {
                // Two blocks carry the SCI, 24 bits the checksum, and 108 elements a block's data.
                let data_blocks = f64::from(largest_smooth(blocks - 2));
                let bits = efficiency * 120.0 * data_blocks - 24.0;
                (bits, efficiency * 120.0 / 108.0, data_blocks + 2.0 * self.control_boost())
            }
            Self::Nr => {
                // 18 reference elements a block, 3 symbols of 10 blocks for the SCI's first stage,
                // and 60 elements for its second.
                let elements = blocks * (144 - 18) - 12 * 3 * 10 - 60;
                (efficiency * f64::from(elements), efficiency, f64::from(blocks))
            }
        };
        let penalty_db = if modulation == Modulation::Qpsk { 0.0 } else { QAM_PENALTY_DB };
        Format {
            width,
            modulation,
            capacity_bytes: (bits / 8.0) as u32,
            weighted_blocks,
            median_sinr_db: to_db(libm::exp2(bits_per_element / SHARE_OF_SHANNON) - 1.0)
                + penalty_db,
        }
    }
}

/// The largest product of twos, threes and fives up to `most`, as SC-FDMA needs.
fn largest_smooth(most: u32) -> u32 {
    let is_smooth = |&blocks: &u32| {
        let strip = |mut rest: u32, prime| {
            while rest.is_multiple_of(prime) {
                rest /= prime;
            }
            rest
        };
        [2, 3, 5].into_iter().fold(blocks, strip) == 1
    };
    (1..=most).rev().find(is_smooth).unwrap_or(1)
}

const QUANTILE_BITS: u32 = 12;

/// The block error rate, a logistic function of the SINR in decibels. It is applied by drawing the
/// SINR that a receiver needs, so the same draw also tells what a quiet channel would have given.
pub(super) struct ErrorCurve(Box<[f32; 1 << QUANTILE_BITS]>);

impl ErrorCurve {
    /// `spread_db` lies between half and a tenth of the packets being lost.
    pub fn new(spread_db: f64) -> Self {
        Self(Box::new(std::array::from_fn(|step| {
            let chance = (step as f64 + 0.5) / f64::from(1 << QUANTILE_BITS);
            from_db(spread_db * libm::log(chance / (1.0 - chance)) / libm::log(9.0)) as f32
        })))
    }

    /// The needed SINR over the median one. The same `key` gives the same answer.
    #[inline]
    pub fn draw(&self, key: u64) -> f32 {
        self.0[(split_mix(key) >> (64 - QUANTILE_BITS)) as usize]
    }
}
