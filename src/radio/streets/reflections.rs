//! The power that facades reflect, across squares and from side to side along a street.
//!
//! Rays leave the sender evenly. A receiver gets the mean over those that pass near it, as a
//! measurement's local mean does, so the edge of a reflection is soft.

use super::{Targets, places::Beside};
use crate::base::Vec2;
use crate::radio::path_loss::from_db;
use std::f64::consts::TAU;
use std::sync::LazyLock;

/// A ray counts for less the farther off it passes, and for nothing from here on.
pub(super) const RADIUS_M: f64 = 5.0;
const RAYS: usize = 720;
const MOST_BOUNCES: usize = 4;
/// Of a wall, as in GEMV².
const PERMITTIVITY: f64 = 4.5;
/// A reflected ray starts this far from its wall, so as not to meet it again.
const CLEARANCE_M: f64 = 1e-3;

static HEADINGS: LazyLock<[Vec2; RAYS]> = LazyLock::new(|| {
    // Half a step off the axes, along which walls are often drawn.
    let angle = |ray: usize| TAU * (ray as f64 + 0.5) / RAYS as f64;
    std::array::from_fn(|ray| Vec2::new(libm::cos(angle(ray)), libm::sin(angle(ray))))
});

/// Adds the reflected gain from `source` to `gains`, by place, for those from `first` on.
pub(super) fn spread(
    targets: &Targets<'_>,
    (source, first): (Vec2, usize),
    roughness_db: f64,
    room: &mut Vec<Beside>,
    gains: &mut [f64],
) {
    let (streets, south_m) = (targets.streets, targets.south_m[first] - RADIUS_M);
    for mut heading in *HEADINGS {
        let (mut from, mut travelled_m, mut kept) = (source, 0.0, 1.0);
        for bounces in 0..=MOST_BOUNCES {
            let left_m = streets.rules.reach_m - travelled_m;
            let hit = streets.blocks.first_hit(from, heading * left_m);
            let length_m = hit.as_ref().map_or(left_m, |hit| hit.share * left_m);
            if bounces > 0 && from.y.max(from.y + heading.y * length_m) >= south_m {
                let share_per_m = kept * (TAU / RAYS as f64) / (RADIUS_M * RADIUS_M);
                for &Beside { place, along_m, off_m } in
                    targets.places.beside((from, heading, length_m), first, room)
                {
                    let is_hidden = || {
                        streets.blocks.blocks(from + heading * along_m, targets.places.at(place))
                    };
                    if !(targets.is_near_wall[place] && is_hidden()) {
                        // The ray grows wider with its way, and counts for less the farther off it passes.
                        let way_m = travelled_m + along_m;
                        gains[place] +=
                            streets.gain.at(way_m) * way_m * share_per_m * (RADIUS_M - off_m);
                    }
                }
            }
            let Some(hit) = hit else { break };
            let normal = hit.normal();
            let sine = heading.dot(normal);
            travelled_m += length_m;
            kept *= reflected_share(sine.abs(), roughness_db);
            if kept * streets.gain.at(travelled_m) < streets.least_detour_gain {
                break;
            }
            from = from + heading * length_m - normal * CLEARANCE_M.copysign(sine);
            heading = heading - normal * (2.0 * sine);
        }
    }
}

/// Fresnel's coefficient for a vertical antenna and an upright wall, times Rayleigh's factor for
/// a rough surface. `sine` is that of the grazing angle.
pub(super) fn reflected_share(sine: f64, roughness_db: f64) -> f64 {
    let root = (PERMITTIVITY - 1.0 + sine * sine).sqrt();
    ((sine - root) / (sine + root)).powi(2) * from_db(-roughness_db * sine * sine)
}
