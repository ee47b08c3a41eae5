//! The city radio's mean losses, in decibels.

use super::path_loss::{PathLoss, PathLossModel};
use crate::base::lanes::{least, log2, most};
use crate::base::{Vec2, motion::Size};
use crate::map::{self, Building, Walls};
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

    /// [`Self::in_sight_db`] for lanes. WINNER's law does not have this form.
    pub fn two_slopes(&self) -> TwoSlopes {
        let tall = |distance_m| self.in_sight_db(distance_m, [1e3; 2]);
        let steeper = match self.model {
            PathLossModel::Streets => self.far_exponent - self.exponent,
            _ => 0.0,
        };
        TwoSlopes {
            at_1_m_db: tall(1.0) as f32,
            near_db_per_octave: (tall(2.0) - tall(1.0)) as f32,
            steeper_db_per_octave: (10.0 * log10(2.0) * steeper) as f32,
            quarter_wave_m: (self.wavelength_m() / 4.0) as f32,
        }
    }

    /// The direction that most walls follow or stand at right angles to, if this law asks for it.
    pub fn grid_heading(&self, buildings: &[Building]) -> Vec2 {
        if self.model == PathLossModel::WinnerB1 {
            map::grid_heading(buildings)
        } else {
            Vec2::ZERO
        }
    }

    /// A standard's loss without vehicles, and whether the ends are in sight.
    pub fn standard_db(
        &self,
        walls: &Walls,
        grid_heading: Vec2,
        ends @ [from, to]: [Vec2; 2],
        heights_m: [f64; 2],
    ) -> (f64, bool) {
        if walls.is_clear(from, to) {
            (self.in_sight_db(from.distance(to), heights_m), true)
        } else {
            (self.hidden_db(walls, grid_heading, ends, heights_m), false)
        }
    }

    fn hidden_db(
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

#[derive(Clone, Copy)]
pub(super) struct TwoSlopes {
    at_1_m_db: f32,
    near_db_per_octave: f32,
    steeper_db_per_octave: f32,
    quarter_wave_m: f32,
}

impl TwoSlopes {
    #[inline(always)]
    pub fn loss_db(self, distance_m: f32, [one_m, other_m]: [f32; 2]) -> f32 {
        let beyond = distance_m * self.quarter_wave_m / (one_m * other_m);
        self.at_1_m_db
            + self.near_db_per_octave * log2(most(distance_m, 1.0))
            + self.steeper_db_per_octave * log2(most(beyond, 1.0))
    }
}

/// The mean and the deviation of TR 37.885's loss behind a vehicle of `blocker_m`; none behind one of 0 m.
#[inline(always)]
pub(super) fn three_gpp_blockage_db(
    distance_m: f32,
    [one_m, other_m]: [f32; 2],
    blocker_m: f32,
) -> (f32, f32) {
    let far_db = most(15.0 * std::f32::consts::LOG10_2 * log2(most(distance_m, 1.0)) - 41.0, 0.0);
    let is_over_both = most(one_m, other_m) < blocker_m;
    let (mean_db, spread_db) = if is_over_both { (9.0, 4.5) } else { (5.0, 4.0) };
    if least(one_m, other_m) > blocker_m { (0.0, 0.0) } else { (mean_db + far_db, spread_db) }
}
