//! Slot times, interframe spaces and air times of IEEE 802.11.

use crate::base::Time;
use crate::radio::Standard;

pub(crate) const ACK_BYTES: u32 = 14;
const CW_MAX: u32 = 1023;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    standard: Standard,
    pub slot: Time,
    pub sifs: Time,
    /// aCCATime: a station that is due to send this soon after a frame starts does not notice it.
    pub sensing_delay: Time,
    /// Preamble and PHY header.
    preamble: Time,
    pub cw_min: u32,
    pub data_kbps: u32,
    pub basic_kbps: u32,
    lowest_kbps: u32,
}

/// How one queue contends for the medium.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contention {
    pub aifs: Time,
    pub cw_min: u32,
    pub cw_max: u32,
}

impl Timing {
    pub fn new(standard: Standard, data_kbps: u32, basic_kbps: u32) -> Self {
        let (micros, cw_min, lowest_kbps) = match standard {
            Standard::Dot11b => ([20, 10, 15, 192], 31, 1000),
            _ => ([13, 32, 8, 40], 15, 3000),
        };
        let [slot, sifs, sensing_delay, preamble] = micros.map(Time::from_micros);
        Self {
            standard,
            slot,
            sifs,
            sensing_delay,
            preamble,
            cw_min,
            data_kbps,
            basic_kbps,
            lowest_kbps,
        }
    }

    /// For a MAC frame of `bytes`, header and FCS included.
    pub fn airtime(&self, bytes: u32, kbps: u32) -> Time {
        let micros = match self.standard {
            Standard::Dot11b => (8000 * bytes).div_ceil(kbps),
            // 16 service bits and 6 tail bits, in whole OFDM symbols of 8 µs.
            _ => 8 * (22 + 8 * bytes).div_ceil(kbps * 8 / 1000),
        };
        self.preamble + Time::from_micros(micros.into())
    }

    pub fn difs(&self) -> Time {
        self.sifs + self.slot * 2
    }

    /// From the end of a data frame to the end of its ACK.
    pub fn ack_exchange(&self) -> Time {
        self.sifs + self.airtime(ACK_BYTES, self.basic_kbps)
    }

    /// From the end of a data frame until its sender knows that no ACK has started.
    pub(super) fn ack_timeout(&self) -> Time {
        self.sifs + self.slot + self.preamble
    }

    /// EIFS − DIFS: room for an ACK at the lowest rate.
    pub(super) fn eifs_extra(&self) -> Time {
        self.sifs + self.airtime(ACK_BYTES, self.lowest_kbps)
    }

    /// DCF's one queue, or EDCA's four with the values for operation outside a BSS.
    pub(super) fn contention(&self, edca: bool) -> Vec<Contention> {
        let queue = |aifsn, cw_min, cw_max| Contention {
            aifs: self.sifs + self.slot * aifsn,
            cw_min,
            cw_max,
        };
        let cw = self.cw_min;
        if edca {
            vec![
                queue(2, cw / 4, cw / 2),
                queue(3, cw / 2, cw),
                queue(6, cw, CW_MAX),
                queue(9, cw, CW_MAX),
            ]
        } else {
            vec![queue(2, cw, CW_MAX)]
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn air_times_match_the_ofdm_formula_at_every_rate() {
        let timing = Timing::new(Standard::Dot11p, 6000, 6000);
        let rates_kbps = [3000, 4500, 6000, 9000, 12000, 18000, 24000, 27000];
        let micros = |bytes| rates_kbps.map(|kbps| timing.airtime(bytes, kbps).nanos() / 1000);
        assert_eq!(micros(ACK_BYTES), [88, 72, 64, 56, 56, 48, 48, 48]);
        assert_eq!(micros(500), [1384, 936, 712, 488, 376, 264, 208, 192]);
    }

    #[test]
    fn edca_uses_the_values_for_operation_outside_a_bss() {
        let timing = Timing::new(Standard::Dot11p, 6000, 6000);
        let rows = timing.contention(true).into_iter().map(|queue| {
            let eifs = queue.aifs + timing.eifs_extra();
            (queue.aifs.nanos() / 1000, eifs.nanos() / 1000, queue.cw_min, queue.cw_max)
        });
        let expected =
            [(58, 178, 3, 7), (71, 191, 7, 15), (110, 230, 15, 1023), (149, 269, 15, 1023)];
        assert_eq!(rows.collect::<Vec<_>>(), expected);
    }

    #[test]
    fn dsss_has_the_long_preamble_and_an_eifs_of_364_microseconds() {
        let timing = Timing::new(Standard::Dot11b, 11000, 2000);
        assert_eq!(timing.airtime(1100, 11000), Time::from_micros(192 + 800));
        assert_eq!(timing.difs() + timing.eifs_extra(), Time::from_micros(364));
    }
}
