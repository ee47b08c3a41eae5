//! What the traffic turned out to be: how many vehicles, how fast, and whether it jammed.

use super::Snapshot;
use crate::base::{Bounds, Time};

/// Gridlock is judged over spans this long, so that one red phase does not count.
const GRIDLOCK_WINDOW_S: f64 = 60.0;
const GRIDLOCK_HALTED_SHARE: f64 = 0.4;
/// Little more than walking pace.
const GRIDLOCK_MEAN_SPEED_MPS: f64 = 2.0;
const GRIDLOCK_FEWEST_VEHICLES: f64 = 20.0;

/// Pedestrians are left out.
#[derive(Clone, Debug, Default)]
pub(crate) struct TrafficStatistics {
    pub total: Totals,
    /// Around every position.
    pub bounds: Option<Bounds>,
    /// Vehicles whose class the source does not tell.
    pub unclassified: usize,
    is_pedestrian: Vec<bool>,
    window: Totals,
    /// When the first jammed window ended, and its totals.
    jam: Option<(f64, Totals)>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub elapsed: Time,
    pub vehicle_s: f64,
    pub halted_s: f64,
    pub driven_m: f64,
}

impl Totals {
    fn is_jammed(&self) -> bool {
        self.vehicle_s > GRIDLOCK_FEWEST_VEHICLES * self.elapsed.secs()
            && self.driven_m < GRIDLOCK_MEAN_SPEED_MPS * self.vehicle_s
            && self.halted_s > GRIDLOCK_HALTED_SHARE * self.vehicle_s
    }
}

impl TrafficStatistics {
    pub(super) fn add(&mut self, snapshot: &Snapshot, lasting: Time) {
        for newcomer in &snapshot.newcomers {
            self.is_pedestrian.push(newcomer.is_pedestrian());
            self.unclassified += usize::from(newcomer.class.is_none());
        }
        let (mut count, mut halted, mut speeds_mps) = (0.0, 0.0, 0.0);
        for vehicle in
            snapshot.vehicles.iter().filter(|vehicle| !self.is_pedestrian[vehicle.index as usize])
        {
            count += 1.0;
            halted += f64::from(vehicle.is_halted());
            speeds_mps += vehicle.speed_mps;
        }
        for totals in [&mut self.total, &mut self.window] {
            totals.elapsed += lasting;
            totals.vehicle_s += count * lasting.secs();
            totals.halted_s += halted * lasting.secs();
            totals.driven_m += speeds_mps * lasting.secs();
        }
        if self.window.elapsed.secs() >= GRIDLOCK_WINDOW_S {
            let window = std::mem::take(&mut self.window);
            self.jam =
                self.jam.or(window.is_jammed().then_some((self.total.elapsed.secs(), window)));
        }
        let bounds = Bounds::around(snapshot.vehicles.iter().map(|vehicle| vehicle.position));
        self.bounds = bounds.into_iter().chain(self.bounds).reduce(Bounds::union);
    }

    pub fn gridlock_warning(&self) -> Option<String> {
        let unfinished =
            self.window.elapsed.secs() >= GRIDLOCK_WINDOW_S / 2.0 && self.window.is_jammed();
        let (until_s, window) =
            self.jam.or(unfinished.then_some((self.total.elapsed.secs(), self.window)))?;
        Some(format!(
            "gridlock: {:.0}% of the vehicles stood still between {:.0} and {until_s:.0} s of the run, and the mean speed was {:.1} m/s",
            100.0 * window.halted_s / window.vehicle_s,
            until_s - window.elapsed.secs(),
            window.driven_m / window.vehicle_s,
        ))
    }
}
