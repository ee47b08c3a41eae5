//! The laws of SAE J2945/1 for the rate and power of safety messages. J3161/1 has the same rate.

use crate::base::Time;

pub(crate) const FULL_POWER_DBM: f64 = 20.0;
const LOWEST_POWER_DBM: f64 = 10.0;

#[derive(Clone, Copy)]
pub(crate) struct Laws {
    /// Running means.
    neighbours: f64,
    busy_ratio: f64,
    pub power_dbm: f64,
}

impl Default for Laws {
    fn default() -> Self {
        Self { neighbours: 0.0, busy_ratio: 0.0, power_dbm: 15.0 }
    }
}

impl Laws {
    /// Every 100 ms.
    pub fn on_measured(&mut self, neighbours: usize, busy_ratio: f64) {
        self.neighbours += 0.05 * (neighbours as f64 - self.neighbours);
        self.busy_ratio += 0.5 * (busy_ratio - self.busy_ratio);
        let load = ((self.busy_ratio - 0.5) / (0.8 - 0.5)).clamp(0.0, 1.0);
        let wanted_dbm = FULL_POWER_DBM + (LOWEST_POWER_DBM - FULL_POWER_DBM) * load;
        self.power_dbm += 0.5 * (wanted_dbm - self.power_dbm);
    }

    pub fn interval(&self) -> Time {
        Time::from_millis(100).scaled((self.neighbours / 25.0).clamp(1.0, 6.0))
    }
}

/// The chance of an early message, if neighbours put the vehicle `error_m` from where it is.
pub(crate) fn early_chance(error_m: f64) -> f64 {
    match error_m {
        ..0.2 => 0.0,
        ..0.5 => 1.0 - libm::exp(-75.0 * (error_m - 0.2).powi(2)),
        _ => 1.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(steps: u32, neighbours: usize, busy_ratio: f64) -> Laws {
        let mut laws = Laws::default();
        (0..steps).for_each(|_| laws.on_measured(neighbours, busy_ratio));
        laws
    }

    #[test]
    fn rate_power_and_chance_have_their_worked_values() {
        let interval_ms = |laws: Laws| (laws.interval().secs() * 1e3).round();
        let settled = [10, 50, 100, 150, 200].map(|count| interval_ms(after(500, count, 0.0)));
        assert_eq!(settled, [100.0, 200.0, 400.0, 600.0, 600.0]);
        assert_eq!(interval_ms(after(45, 100, 0.0)), 360.0);
        let powers_dbm = [0.4, 0.65, 0.9].map(|busy| after(50, 0, busy).power_dbm.round());
        assert_eq!(powers_dbm, [20.0, 15.0, 10.0]);
        let chances = [0.19, 0.3, 0.5].map(|error_m| (early_chance(error_m) * 1e3).round());
        assert_eq!(chances, [0.0, 528.0, 1000.0]);
    }
}
