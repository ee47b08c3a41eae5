//! The NIST error model for the eight OFDM rates of a 10 MHz channel, as ns-3 and Veins use it.

pub(super) const OFDM_RATES_KBPS: [u32; 8] = [3000, 4500, 6000, 9000, 12000, 18000, 24000, 27000];

/// Uncoded bits are wrong with probability `scale · erfc(√(SINR / divisor))`.
struct Modulation {
    scale: f64,
    divisor: f64,
}

const BPSK: Modulation = Modulation { scale: 0.5, divisor: 1.0 };
const QPSK: Modulation = Modulation { scale: 0.5, divisor: 2.0 };
const QAM_16: Modulation = Modulation { scale: 3.0 / 8.0, divisor: 10.0 };
const QAM_64: Modulation = Modulation { scale: 7.0 / 24.0, divisor: 42.0 };

/// The distance spectrum of a punctured convolutional code.
struct Code {
    input_bits: f64,
    free_distance: i32,
    distance_step: i32,
    weights: &'static [u32],
}

const HALF: Code = Code {
    input_bits: 1.0,
    free_distance: 10,
    distance_step: 2,
    weights: &[36, 211, 1404, 11633, 77433, 502690, 3322763, 21292910, 134365911],
};
const TWO_THIRDS: Code = Code {
    input_bits: 2.0,
    free_distance: 6,
    distance_step: 1,
    weights: &[3, 70, 285, 1276, 6160, 27128, 117019, 498860, 2103891, 8784123],
};
const THREE_QUARTERS: Code = Code {
    input_bits: 3.0,
    free_distance: 5,
    distance_step: 1,
    weights: &[42, 201, 1492, 10469, 62935, 379644, 2253373, 13073811, 75152755, 428005675],
};

/// In the order of [`OFDM_RATES_KBPS`].
const MODES: [(Modulation, Code); 8] = [
    (BPSK, HALF),
    (BPSK, THREE_QUARTERS),
    (QPSK, HALF),
    (QPSK, THREE_QUARTERS),
    (QAM_16, HALF),
    (QAM_16, THREE_QUARTERS),
    (QAM_64, TWO_THIRDS),
    (QAM_64, THREE_QUARTERS),
];

/// A modulation and a code rate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mode(usize);

impl Mode {
    pub const SLOWEST: Self = Self(0);

    /// The slowest mode that is at least as fast as `bitrate_kbps`, or else the fastest.
    #[inline]
    pub fn of(bitrate_kbps: u32) -> Self {
        Self(OFDM_RATES_KBPS[..7].partition_point(|&rate| rate < bitrate_kbps))
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0
    }

    /// −ln of the chance that one decoded bit is right: `n` bits survive with `exp(−n · hazard)`.
    pub fn hazard(self, sinr: f64) -> f64 {
        let (modulation, code) = &MODES[self.0];
        let uncoded = modulation.scale * libm::erfc((sinr / modulation.divisor).sqrt());
        let bhattacharyya = (4.0 * uncoded * (1.0 - uncoded)).sqrt();
        let power = |exponent| (0..exponent).fold(1.0, |product, _| product * bhattacharyya);
        let step = power(code.distance_step);
        let series = code.weights.iter().rfold(0.0, |sum, &weight| sum * step + f64::from(weight));
        let bit_error = series * power(code.free_distance) / (2.0 * code.input_bits);
        -libm::log1p(-bit_error.min(1.0))
    }

    /// The SINR at which `bits` bits all survive with probability `chance`.
    pub fn sinr_for(self, bits: f64, chance: f64) -> f64 {
        let hazard = -libm::log(chance) / bits;
        let (mut low, mut high) = (0.0, 1e4);
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            *(if self.hazard(middle) > hazard { &mut low } else { &mut high }) = middle;
        }
        high
    }
}
