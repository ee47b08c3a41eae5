//! Evenly spaced moments of one seed's traffic.

use crate::base::{Time, Vec2};
use crate::mobility::{Step, VehicleInfo};

const MOST_KEPT: usize = 128;

pub(super) struct Moments {
    pub seed: u64,
    /// All that were seen, by index.
    pub vehicles: Vec<VehicleInfo>,
    /// Without newcomers or crashes.
    pub steps: Vec<Step>,
    /// It doubles whenever `steps` is full, since the traffic's length may be unknown.
    spacing: Time,
}

impl Moments {
    pub fn new(seed: u64) -> Self {
        Self { seed, vehicles: Vec::new(), steps: Vec::new(), spacing: Time::from_millis(1000) }
    }

    pub fn observe(&mut self, mut step: Step, is_of_interest: bool) {
        self.vehicles.append(&mut step.newcomers);
        if is_of_interest
            && self.steps.last().is_none_or(|last| step.start - last.start >= self.spacing)
        {
            self.steps.push(Step { crashes: Vec::new(), ..step });
        }
        if self.steps.len() > MOST_KEPT {
            self.spacing = self.spacing.max(self.steps[1].start - self.steps[0].start) * 2;
            self.steps = std::mem::take(&mut self.steps).into_iter().step_by(2).collect();
        }
    }

    pub fn positions(&self) -> impl Iterator<Item = Vec2> {
        self.steps.iter().flat_map(|step| &step.vehicles).map(|(_, track)| track.origin)
    }

    pub fn mean_fleet(&self) -> f64 {
        self.positions().count() as f64 / self.steps.len().max(1) as f64
    }

    /// At most `count`, each from the middle of its part of the run.
    pub fn spread(&self, count: usize) -> impl Iterator<Item = &Step> {
        let (all, count) = (self.steps.len(), count.min(self.steps.len()));
        (0..count).map(move |part| &self.steps[(2 * part + 1) * all / (2 * count)])
    }
}
