//! The city radio's mean losses, in decibels.

use super::path_loss::{PathLoss, PathLossModel};
use crate::base::{Vec2, motion::Size};
use crate::map::Walls;
use libm::log10;
use std::f64::consts::PI;

/// A vehicle has its antenna on its roof.
pub(crate) const CAR_HEIGHT_M: f64 = Size::CAR.height_m;

pub(crate) const HEIGHTS_M: std::ops::RangeInclusive<f64> = 0.1..=100.0;

impl PathLoss {
    fn lg_gigahertz(&self) -> f64 {
        log10(self.frequency_mhz / 1e3)
    }

    /// Antennas closer than a metre count as a metre apart.
    pub fn in_sight_db(&self, distance_m: f64, [one_m, other_m]: [f64; 2]) -> f64 {
        let lg_distance = log10(distance_m.max(1.0));
        match self.model {
            // 3GPP TR 37.885.
            PathLossModel::ThreeGppUrban => 38.77 + 16.7 * lg_distance + 18.2 * self.lg_gigahertz(),
            PathLossModel::ThreeGppHighway => {
                32.4 + 20.0 * lg_distance + 20.0 * self.lg_gigahertz()
            }
            // WINNER+ B1 as in 3GPP TR 36.885, which takes the heights above a metre of clutter.
            PathLossModel::WinnerB1 | PathLossModel::WinnerLos => {
                let heights_m2 = (one_m - 1.0).max(0.1) * (other_m - 1.0).max(0.1);
                let lg_distance = lg_distance.max(log10(3.0));
                if distance_m <= 4.0 * heights_m2 / self.wavelength_m() {
                    22.7 * lg_distance + 27.0 + 20.0 * self.lg_gigahertz()
                } else {
                    40.0 * lg_distance + 7.56 - 17.3 * log10(heights_m2) + 2.7 * self.lg_gigahertz()
                }
            }
            // Two slopes from free space at a metre. The far one begins where the ground enters
            // the first Fresnel zone.
            _ => {
                let beyond = distance_m * self.wavelength_m() / (4.0 * one_m * other_m);
                let steeper = if beyond > 1.0 {
                    (self.far_exponent - self.exponent) * log10(beyond)
                } else {
                    0.0
                };
                20.0 * log10(4.0 * PI / self.wavelength_m())
                    + 10.0 * (self.exponent * lg_distance + steeper)
            }
        }
    }

    /// A standard's loss between ends that a building parts. `heading` is that of the street grid.
    pub fn hidden_db(
        &self,
        walls: &Walls,
        heading: Vec2,
        [from, to]: [Vec2; 2],
        heights_m: [f64; 2],
    ) -> f64 {
        if self.model != PathLossModel::WinnerB1 {
            return 36.85 + 30.0 * log10(from.distance(to).max(1.0)) + 18.9 * self.lg_gigahertz();
        }
        // The law knows only two streets that cross. Parallel ones have no link.
        let along = heading * heading.dot(to - from);
        let is_crossing =
            |&corner: &Vec2| walls.is_clear(from, corner) && walls.is_clear(corner, to);
        let Some(corner) = [from + along, to - along].into_iter().find(is_crossing) else {
            return f64::INFINITY;
        };
        let (a, b) = (from.distance(corner), corner.distance(to));
        let round = |first_m: f64, second_m: f64| {
            let slope = (2.8 - 0.0024 * first_m).max(1.84);
            self.in_sight_db(first_m, heights_m) + 17.3 - 12.5 * slope
                + 10.0 * slope * log10(second_m.max(10.0))
                + 3.0 * self.lg_gigahertz()
        };
        // The law is for ends well inside their streets; near a corner it would beat the line of sight.
        round(a, b).min(round(b, a)).max(self.in_sight_db(libm::hypot(a, b), heights_m))
    }
}

/// The mean and the deviation of TR 37.885's loss behind a vehicle of `blocker_m`.
pub(super) fn three_gpp_blockage_db(
    distance_m: f64,
    heights_m: [f64; 2],
    blocker_m: f64,
) -> (f64, f64) {
    let far_db = (15.0 * log10(distance_m) - 41.0).max(0.0);
    match heights_m {
        _ if heights_m.iter().all(|&height_m| height_m > blocker_m) => (0.0, 0.0),
        _ if heights_m.iter().all(|&height_m| height_m < blocker_m) => (9.0 + far_db, 4.5),
        _ => (5.0 + far_db, 4.0),
    }
}
