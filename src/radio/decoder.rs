//! The chance that a frame survives each stretch of constant interference.

use super::nist::{Mode, OFDM_RATES_KBPS};
use super::profile::ErrorModel;
use super::table::Table;
use super::{Signal, faded_curve};
use crate::base::Time;
use std::cell::OnceCell;
use std::ops::Range;

const PREAMBLE: Time = Time::from_micros(32);
/// The SIGNAL field follows the preamble, always at the slowest rate.
const SIGNAL_FIELD: Time = Time::from_micros(8);
const SIGNAL_BITS: f64 = 24.0;

/// With tables, bits that are wrong less often than this count as never wrong.
const NEGLIGIBLE_BIT_ERROR: f64 = 1e-13;

pub(super) struct Decoder {
    model: ErrorModel,
    /// By mode, made on first use; `None` to evaluate the formulas each time.
    curves: Option<[OnceCell<Curve>; OFDM_RATES_KBPS.len()]>,
}

struct Curve {
    flawless_sinr: f64,
    hazards: Table<8>,
}

impl Decoder {
    pub fn new(model: ErrorModel, lookup_tables: bool) -> Self {
        Self { model, curves: (lookup_tables && model == ErrorModel::Nist).then(Default::default) }
    }

    /// The SINR from which on [`Self::hazard`] is zero for `signal`.
    pub fn flawless_sinr(&self, signal: &Signal) -> f64 {
        self.curve(Mode::of(signal.bitrate_kbps)).map_or(f64::INFINITY, |curve| curve.flawless_sinr)
    }

    /// A frame's hazard after one more `stretch`. The curve goes by the worst that the frame met.
    #[inline]
    pub fn after(&self, so_far: f64, signal: &Signal, stretch: Range<Time>, sinr: f64) -> f64 {
        match self.model {
            ErrorModel::Nist => so_far + self.hazard(signal, stretch, sinr),
            ErrorModel::FadedCurve if stretch.is_empty() => so_far,
            ErrorModel::FadedCurve => so_far.max(faded_curve::hazard(sinr, signal.bitrate_kbps)),
        }
    }

    /// −ln of the chance that the bits of `signal` which arrive during `stretch` are all right.
    #[inline]
    pub fn hazard(&self, signal: &Signal, stretch: Range<Time>, sinr: f64) -> f64 {
        let payload_start = signal.start + PREAMBLE + SIGNAL_FIELD;
        let parts = [
            (signal.start + PREAMBLE..payload_start, SIGNAL_BITS, Mode::SLOWEST),
            (
                payload_start..signal.end,
                8.0 * f64::from(signal.bytes),
                Mode::of(signal.bitrate_kbps),
            ),
        ];
        let mut hazard = 0.0;
        for (part, bits, mode) in parts {
            let overlap = part.end.min(stretch.end) - part.start.max(stretch.start);
            if overlap > Time::ZERO {
                let share = overlap.nanos() as f64 / (part.end - part.start).nanos() as f64;
                hazard += share * bits * self.hazard_per_bit(mode, sinr);
            }
        }
        hazard
    }

    #[inline]
    fn hazard_per_bit(&self, mode: Mode, sinr: f64) -> f64 {
        match self.curve(mode) {
            None => mode.hazard(sinr),
            Some(curve) if sinr >= curve.flawless_sinr => 0.0,
            Some(curve) => curve.hazards.get(sinr).unwrap_or(f64::INFINITY),
        }
    }

    #[inline]
    fn curve(&self, mode: Mode) -> Option<&Curve> {
        Some(self.curves.as_ref()?[mode.index()].get_or_init(|| {
            // Just below the table, the model has every bit wrong.
            let hopeless_sinr = mode.sinr_for(1.0, 1e-6) * 1.01;
            let flawless_sinr = mode.sinr_for(1.0, 1.0 - NEGLIGIBLE_BIT_ERROR);
            let hazards = Table::new(hopeless_sinr..flawless_sinr, |sinr| mode.hazard(sinr));
            Curve { flawless_sinr, hazards }
        }))
    }
}
