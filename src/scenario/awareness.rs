//! What `[beacon]` and `[congestion]` need from each other, from the radio and from the road.

use super::Scenario;
use crate::base::{SettingError, Time};
use crate::link::congestion::Control;
use crate::link::sidelink::Pool;
use crate::link::wifi::Timing;

/// EN 302 571 defines the busy ratio by this power, and allows no longer frame than this.
const BUSY_FROM_DBM: f64 = -85.0;
const LONGEST_FRAME: Time = Time::from_millis(4);
/// The most that UDP, IP, LLC and the MAC add.
const HEADER_BYTES: u32 = 66;
/// On a highway, the margin is at most this, and reception is followed as far.
const HIGHWAY_HORIZON_M: f64 = 1000.0;

impl Scenario {
    pub(super) fn check_awareness(&self) -> Result<(), SettingError> {
        self.congestion.check(self.radio.standard).map_err(|error| error.within("congestion"))?;
        let refuse = |key, problem: &str| Err(SettingError::new(key, problem));
        let control = self.congestion.control;
        if control.is_dcc() {
            self.check_frame_lengths()?;
        }
        let Some(beacon) = &self.beacon else {
            let problem = "controls beacons only, and the scenario has no [beacon]";
            return if control.is_sae() { refuse("congestion.control", problem) } else { Ok(()) };
        };
        beacon.check().map_err(|error| error.within("beacon"))?;
        if control.is_sae() && beacon.cam {
            refuse("beacon.cam", "is ETSI's rule, and SAE's control has its own: remove one")
        } else if control.is_sae() && beacon.rate != 10.0 {
            refuse("beacon.rate", "must be 10 under SAE's control, which lowers it from there")
        } else if beacon.warmup.zip(self.duration).is_some_and(|(warmup, end)| warmup >= end) {
            refuse("beacon.warmup", "must be shorter than `duration`, or no beacon would count")
        } else if beacon.margin.is_some()
            && !self.mobility.is_highway()
            && self.mobility.trace.is_none()
        {
            refuse("beacon.margin", "needs `mobility.model = \"highway\"`, or a recording of it")
        } else {
            Ok(())
        }
    }

    fn check_frame_lengths(&self) -> Result<(), SettingError> {
        let (data_kbps, basic_kbps) = (self.radio.bitrate_kbps(), self.radio.basic_bitrate_kbps());
        let timing = Timing::new(self.radio.standard, data_kbps, basic_kbps);
        let flows = self.flows.iter().enumerate();
        let flows = flows.map(|(index, flow)| (format!("flow.{index}.size"), flow.size, data_kbps));
        let beacon = self.beacon.iter().map(|it| ("beacon.size".to_owned(), it.size, basic_kbps));
        let is_too_long = |&(_, bytes, kbps): &(_, u32, _)| {
            timing.airtime(bytes.min(u16::MAX.into()) + HEADER_BYTES, kbps) > LONGEST_FRAME
        };
        flows.chain(beacon).find(is_too_long).map_or(Ok(()), |(key, ..)| {
            Err(SettingError::new(
                &key,
                "makes frames of over 4 ms at this bit rate, which DCC forbids",
            ))
        })
    }

    /// Call it once the mobility and the duration have their defaults, and a sidelink its pool.
    pub(super) fn resolve_awareness(&mut self) -> Result<(), SettingError> {
        self.idle_keys.extend(self.congestion.idle_keys());
        self.congestion.resolve();
        let Some(beacon) = &mut self.beacon else { return Ok(()) };
        let control = self.congestion.control.settling_s().map(|s| (s, "the congestion control"));
        let pool = self.pool.as_ref().and_then(Pool::settling_s);
        let settling = control.into_iter().chain(pool.map(|s| (s, "the choice of resources")));
        let slowest = settling.max_by(|one, other| one.0.total_cmp(&other.0));
        if let (None, Some((settling_s, what))) = (beacon.warmup, slowest) {
            let warmup = settling_s.min(self.duration.unwrap_or(f64::INFINITY) / 2.0);
            beacon.warmup = Some(warmup);
            self.idle_keys.extend((warmup < settling_s).then(|| {
                format!(
                    "{what} takes about {settling_s} s to settle, and beacons count from {warmup} s \
                     on; lengthen `duration`, or set `beacon.warmup`"
                )
            }));
        }
        let Some(length_m) = self.mobility.length else { return Ok(()) };
        if beacon.distance_bin.is_none() {
            beacon.max_distance.get_or_insert(HIGHWAY_HORIZON_M.min(length_m));
        }
        let margin_m =
            *beacon.margin.get_or_insert((length_m / 3.0).floor().min(HIGHWAY_HORIZON_M));
        let problem = "must be less than half of `mobility.length`, or no beacon would count";
        if 2.0 * margin_m < length_m {
            Ok(())
        } else {
            Err(SettingError::new("beacon.margin", problem))
        }
    }

    /// Call it once the radio is resolved.
    pub fn congestion_warning(&self) -> Option<String> {
        let control = self.congestion.control;
        match self.radio.sensed_dbm() {
            None if control == Control::J2945 => {
                Some("the disk radio has no power, so J2945/1 controlled only the rate".into())
            }
            Some(dbm) if control.is_dcc() && (dbm - BUSY_FROM_DBM).abs() > 0.5 => Some(format!(
                "DCC counted the channel as busy from the carrier-sense level, {dbm:.0} dBm, where \
                 ETSI has {BUSY_FROM_DBM} dBm"
            )),
            _ => None,
        }
    }
}
