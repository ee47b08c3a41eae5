//! What the traffic turned out to be: how many vehicles, how fast, and whether it jammed.

use super::Snapshot;
use super::reservoir::Reservoir;
use crate::base::{Bounds, Time, Vec2};
use crate::map::is_strip;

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
    /// A sample of where vehicles were.
    pub positions: Reservoir<Vec2>,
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
            self.positions.add(vehicle.position);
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

    /// The rectangle around the traffic, unless that kept to one road, straight or not.
    pub fn covered_km2(&self) -> Option<f64> {
        const CELLS_ACROSS: f64 = 16.0;
        let (bounds, positions) = (self.bounds?, self.positions.items());
        let (length_m, count) = (bounds.size().length(), positions.len() as f64);
        // A band of width w has a variance of w² / 12 across it: the covariance's lesser eigenvalue.
        let mean = positions.iter().fold(Vec2::ZERO, |sum, &at| sum + at * (1.0 / count));
        let moment =
            |of: fn(Vec2) -> f64| positions.iter().map(|&at| of(at - mean)).sum::<f64>() / count;
        let (xx, xy, yy) = (moment(|d| d.x * d.x), moment(|d| d.x * d.y), moment(|d| d.y * d.y));
        let width_m = (6.0 * (xx + yy - libm::hypot(xx - yy, 2.0 * xy))).max(0.0).sqrt();
        // A curve passes few cells of a grid, however many positions there are.
        let cell = |at: &Vec2| {
            let cells = (*at - bounds.min) * (CELLS_ACROSS / bounds.size().x.max(bounds.size().y));
            (cells.x as u8, cells.y as u8)
        };
        let cells = positions.iter().map(cell).collect::<rustc_hash::FxHashSet<_>>().len() as f64;
        let is_curve = length_m > 2000.0 && count >= 1000.0 && cells <= 2.0 * CELLS_ACROSS;
        Some(bounds.area_km2()).filter(|&area| {
            area > 0.0 && !is_curve && !is_strip(width_m * length_m / 1e6, length_m)
        })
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
