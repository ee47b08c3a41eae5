//! What buildings cost a signal that may go round them: the *excess* over the loss in sight.
//!
//! Out of sight, the power that comes round corners and the power that walls reflect add up. The
//! straight way through the buildings counts instead where it is stronger. All of it is plane
//! geometry, which depends on neither time nor antennas.

mod corners;
pub(super) mod places;
mod reflections;

use super::path_loss::{PathLoss, from_db, to_db};
use super::{Scenery, table::Table};
use crate::base::Vec2;
use crate::map::{Building, Walls};
use corners::{Corners, RouteSearch, Sightlines};
use places::{Beside, Places};
use std::sync::Arc;

/// Ways round corners and off walls are dear to follow, so they end this much sooner: by default
/// where they fall below the noise.
const DETOUR_MARGIN_DB: f64 = 6.0;

/// All that the excess depends on, beside the buildings.
#[derive(Clone, Copy, Debug)]
pub(super) struct StreetRules {
    pub law: PathLoss,
    /// Berg's q₉₀; `None` if nothing goes round corners.
    pub corner_factor: Option<f64>,
    /// What a rough facade scatters of a ray that meets it squarely; `None` if nothing is reflected.
    pub roughness_db: Option<f64>,
    pub wall_db: f64,
    pub indoor_db_per_m: f64,
    /// No longer way is followed.
    pub reach_m: f64,
    /// Nor one that loses more between two cars.
    pub most_loss_db: f64,
}

/// The gain in sight between two cars, by distance.
struct CarGain(Table<6>);

impl CarGain {
    fn new(law: PathLoss) -> Self {
        Self(Table::new(1.0..1e7, |distance_m| law.gain(distance_m)))
    }

    #[inline]
    fn at(&self, distance_m: f64) -> f64 {
        self.0.get(distance_m.max(1.0)).unwrap_or(0.0)
    }
}

pub(super) struct Streets {
    rules: StreetRules,
    gain: CarGain,
    spare_db: Table<6>,
    least_gain: f64,
    least_detour_gain: f64,
    /// As the map draws them, each with its own walls.
    buildings: Arc<Walls>,
    blocks: Walls,
    corners: Corners,
}

/// Places whose links are wanted. What is found out about them serves every sender.
pub(super) struct Targets<'a> {
    streets: &'a Streets,
    straight_reach_m: f64,
    places: Places,
    /// By place: a ray may pass near it and yet behind a wall.
    is_near_wall: Vec<bool>,
    /// By place: the least y of it and all later ones.
    south_m: Vec<f64>,
    sightlines: Sightlines,
}

/// Working memory for [`Targets::trace`].
#[derive(Default)]
pub(super) struct Tracer {
    search: RouteSearch,
    /// By place; all zero between calls.
    round_corners: Vec<f64>,
    reflected: Vec<f64>,
    beside: Vec<Beside>,
}

impl Streets {
    /// `blocks` are the scenery's buildings, merged where they touch.
    pub fn new(rules: StreetRules, scenery: &Scenery, blocks: &[Building]) -> Self {
        Self {
            rules,
            gain: CarGain::new(rules.law),
            spare_db: Table::new(1.0..1e7, |way_m| {
                rules.most_loss_db + to_db(rules.law.gain(way_m))
            }),
            least_gain: from_db(-rules.most_loss_db),
            least_detour_gain: from_db(DETOUR_MARGIN_DB - rules.most_loss_db),
            buildings: scenery.walls.clone(),
            blocks: Walls::new(blocks),
            corners: Corners::new(blocks),
        }
    }

    /// The straight way is followed for `straight_reach_m`, which must be at least the rules' reach.
    pub fn targets(&self, places: Vec<Vec2>, straight_reach_m: f64) -> Targets<'_> {
        let is_near_wall =
            |&place: &Vec2| self.blocks.has_wall_within(place, reflections::RADIUS_M);
        let mut south_m: Vec<_> = places.iter().map(|place| place.y).collect();
        (1..places.len()).rev().for_each(|at| south_m[at - 1] = south_m[at - 1].min(south_m[at]));
        Targets {
            streets: self,
            south_m,
            straight_reach_m,
            is_near_wall: places.iter().map(is_near_wall).collect(),
            places: Places::new(places, reflections::RADIUS_M),
            sightlines: self.corners.no_sightlines_yet(),
        }
    }

    /// What a way of this length may lose beyond the loss in sight.
    #[inline]
    fn spare_db(&self, distance_m: f64) -> f64 {
        self.spare_db.get(distance_m.max(1.0)).unwrap_or(0.0).max(0.0)
    }

    /// The loss of the straight way through the buildings, unless it is above `most_db`.
    #[inline]
    fn through_db(&self, from: Vec2, to: Vec2, most_db: f64) -> Option<f64> {
        let StreetRules { wall_db, indoor_db_per_m, .. } = self.rules;
        let between = self.buildings.between(from, to, ((most_db + 1e-9) / wall_db) as usize)?;
        Some(between.loss_db(wall_db, indoor_db_per_m)).filter(|&loss_db| loss_db <= most_db)
    }
}

impl Targets<'_> {
    /// Gives `visit` each place from `first` on that `from` reaches, with the excess in decibels.
    pub fn trace(
        &self,
        tracer: &mut Tracer,
        from: Vec2,
        first: usize,
        mut visit: impl FnMut(usize, f64),
    ) {
        let (streets, Tracer { search, round_corners, reflected, beside }) = (self.streets, tracer);
        round_corners.resize(self.places.all().len(), 0.0);
        reflected.resize(self.places.all().len(), 0.0);
        if !streets.blocks.is_indoors(from) {
            if let Some(factor) = streets.rules.corner_factor {
                search.spread(self, (from, first), factor, round_corners);
            }
            if let Some(roughness_db) = streets.rules.roughness_db {
                reflections::spread(self, (from, first), roughness_db, beside, reflected);
            }
        }
        let radius_m = self.straight_reach_m + reflections::RADIUS_M;
        for (place, to) in self.places.within_from(from, radius_m, self.south_m[first]) {
            let outdoors =
                std::mem::take(&mut round_corners[place]) + std::mem::take(&mut reflected[place]);
            let distance_m = from.distance(to);
            if place < first || distance_m > self.straight_reach_m {
                continue;
            }
            let in_sight = streets.gain.at(distance_m);
            // No way is stronger than the line of sight, so nothing jumps where that ends.
            let round_db =
                (outdoors >= streets.least_gain).then(|| to_db(in_sight / outdoors).max(0.0));
            let most_db = round_db.unwrap_or_else(|| streets.spare_db(distance_m));
            if let Some(excess_db) = streets.through_db(from, to, most_db).or(round_db) {
                visit(place, excess_db);
            }
        }
    }

    /// The pairs `[a, b]`, `a < b`, in which one of the first `senders` places reaches another,
    /// in rising order. Two senders get the mean of both directions, which differ slightly.
    pub fn pairs(&self, senders: usize) -> Vec<([usize; 2], f64)> {
        let (mut tracer, mut found) = (Tracer::default(), Vec::new());
        for from in 0..senders {
            self.trace(&mut tracer, self.places.at(from), 0, |to, excess_db| {
                found.extend((to != from).then_some(([from.min(to), from.max(to)], excess_db)));
            });
        }
        found.sort_by_key(|(pair, _)| *pair);
        let mean =
            |both: &[([usize; 2], f64)]| (both[0].0, (both[0].1 + both[both.len() - 1].1) / 2.0);
        found.chunk_by(|one, other| one.0 == other.0).map(mean).collect()
    }
}
