//! Works out a sidelink's resource pool, and refuses what cannot run on it.

use super::Scenario;
use crate::base::SettingError;
use crate::link::congestion::Control;
use crate::link::sidelink::{LACKS_WIFI_TIMING, Load, Pool};
use crate::link::{Category, MacSettings};
use crate::network::world::IP_AND_UDP_BYTES;

/// What GPSR and CBF put before a packet. The radio is the same for all protocols of a run.
const ROUTING_HEADER_BYTES: u32 = 20;
/// Links are judged by this size if the scenario itself sends nothing.
const USUAL_BYTES: u32 = 300;

impl Scenario {
    /// Call it when all else is checked and the defaults are filled in.
    pub(super) fn prepare_sidelink(&mut self) -> Result<(), SettingError> {
        if !self.radio.standard.is_sidelink() {
            let problem = "has no effect without `radio.standard = \"lte-v2x\"` or `\"nr-v2x\"`";
            let is_idle = self.sidelink.is_some();
            return if is_idle { Err(SettingError::new("sidelink", problem)) } else { Ok(()) };
        }
        let (load, settings) = (self.load(), self.sidelink.get_or_insert_default());
        if self.congestion.control == Control::J3161 {
            settings.default_to_j3161s_limit();
        }
        let (pool, budget) = Pool::new(settings, self.radio.standard, load)
            .map_err(|error| error.within("sidelink"))?;
        self.radio.sidelink = Some(budget);
        self.radio.check().map_err(|error| error.within("radio"))?;
        self.refuse_keys_of_wifi()?;
        for (key, bytes) in self.sizes() {
            pool.check_fit(&key, "is too large: a packet", bytes)?;
        }
        self.check_timers(&pool)?;
        self.pool = Some(pool);
        Ok(())
    }

    /// Call it once the radio is resolved.
    pub fn resolve_sidelink(&mut self) -> Result<(), SettingError> {
        let (Some(settings), Some(pool)) = (&mut self.sidelink, &self.pool) else { return Ok(()) };
        let levels_dbm = self.radio.sidelink_levels_dbm();
        settings.resolve(self.radio.standard, levels_dbm.is_some());
        let checked = levels_dbm.map_or(Ok(()), |(noise_dbm, _)| pool.check_noise(noise_dbm));
        checked.map_err(|error| error.within("sidelink"))
    }

    /// Each key that sets a size, with the least that its packets hand to the link layer.
    fn sizes(&self) -> Vec<(String, u32)> {
        let flows = self.flows.iter().enumerate();
        flows
            .map(|(index, flow)| (format!("flow.{index}.size"), flow.size + IP_AND_UDP_BYTES))
            .chain(self.beacon.as_ref().map(|beacon| ("beacon.size".into(), beacon.size)))
            .chain(self.warning.map(|warning| ("warning.size".into(), warning.geocast_bytes())))
            .collect()
    }

    /// Links are judged by the largest flow, for `reachable` is about flows.
    fn load(&self) -> Load {
        let sizes = self.sizes().into_iter().map(|(_, bytes)| bytes);
        let routed = sizes.clone().take(self.flows.len()).max();
        let other = || sizes.clone().next().unwrap_or(USUAL_BYTES);
        let nominal_bytes = routed.map_or_else(other, |bytes| bytes + ROUTING_HEADER_BYTES);
        Load {
            beacon_period_s: self.beacon.as_ref().map(|beacon| 1.0 / beacon.rate),
            nominal_bytes,
            smallest_bytes: sizes.min().unwrap_or(nominal_bytes),
        }
    }

    fn refuse_keys_of_wifi(&self) -> Result<(), SettingError> {
        let is_set = |category| category != Category::default();
        let control_category = MacSettings::default().control_category;
        let given = [
            ("mac.edca", self.mac.edca),
            ("mac.control_category", self.mac.control_category != control_category),
            ("beacon.category", self.beacon.as_ref().is_some_and(|beacon| is_set(beacon.category))),
        ];
        let of_flow = self.flows.iter().position(|flow| is_set(flow.category));
        let key = given.into_iter().find(|(_, is_given)| *is_given).map(|(key, _)| key.to_owned());
        if let Some(key) = key.or(of_flow.map(|index| format!("flow.{index}.category"))) {
            let problem = "is about 802.11's access categories, and means nothing on sidelink";
            return Err(SettingError::new(&key, problem));
        }
        if self.output.pcap {
            let problem = "writes 802.11 frames, which a sidelink does not send: remove it";
            return Err(SettingError::new("output.pcap", problem));
        }
        Ok(())
    }

    fn check_timers(&self, pool: &Pool) -> Result<(), SettingError> {
        for protocol in &self.configured {
            let name = protocol.entry.name;
            if protocol.entry.needs_wifi_timing {
                let problem = format!("lists {name:?}, which {LACKS_WIFI_TIMING}");
                return Err(SettingError::new("protocols", problem));
            }
            (protocol.check_access_delay)(pool.access_delay())
                .map_err(|error| error.within(name))?;
        }
        let Some(geocast) = &self.geocast else { return Ok(()) };
        geocast.check_access_delay(pool.access_delay()).map_err(|error| error.within("geocast"))
    }
}
