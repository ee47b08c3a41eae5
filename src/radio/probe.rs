//! The mean loss between given places, without vehicles, shadowing or fading.

use super::path_loss::{PathLossModel, to_db};
use super::profile::Profile;
use super::streets::Streets;
use super::{Model, RadioSettings, Scenery};
use crate::base::{Vec2, interrupt};
use crate::map::merge_into_blocks;
use rustc_hash::FxHashMap;

/// Far more than any receiver can use, so that weak links can be held to measurements too.
const MOST_LOSS_DB: f64 = 145.0;
/// Each place of a batch is traced to all the others, so a batch should share its places or be small.
const PLACES_IN_BATCH: usize = 256;

/// Two antennas, by place and height.
pub(crate) type Ends = ([Vec2; 2], [f64; 2]);

pub(crate) struct Probe {
    pub is_in_sight: bool,
    /// The loss and the power received; infinite past the model's reach. The disk radio has none.
    pub levels_db: Option<(f64, f64)>,
    pub is_linked: bool,
}

/// `settings` must be resolved and checked.
pub(crate) fn probe(
    settings: &RadioSettings,
    scenery: &Scenery,
    pairs: &[Ends],
) -> anyhow::Result<Vec<Probe>> {
    let (profile, walls) = (settings.profile(), &scenery.walls);
    let law = profile.line_of_sight();
    let heading = law.grid_heading(&scenery.buildings);
    let is_city = !law.model.is_urban();
    let place = |end| if is_city { walls.off_the_wall(end) } else { end };
    let pairs: &[Ends] =
        &Vec::from_iter(pairs.iter().map(|&(ends, heights_m)| (ends.map(place), heights_m)));
    let has_streets = profile.path_loss == PathLossModel::Streets;
    let excesses_db = if has_streets {
        street_excesses_db(&profile, scenery, pairs)?
    } else {
        vec![0.0; pairs.len()]
    };
    let threshold_dbm = (settings.model != Some(Model::Disk))
        .then(|| profile.link_threshold_dbm(settings.bitrate_kbps()));
    let measure = |(&([a, b], heights_m), excess_db): (&Ends, f64)| {
        let (distance_m, is_in_sight) = (a.distance(b), walls.is_clear(a, b));
        let Some(threshold_dbm) = threshold_dbm else {
            return Probe {
                is_in_sight,
                levels_db: None,
                is_linked: distance_m <= settings.range_m(),
            };
        };
        let loss_db = if !is_city {
            let between = walls.between(a, b, usize::MAX).unwrap_or_default();
            between.loss_db(profile.wall_db, profile.indoor_db_per_m) - to_db(law.gain(distance_m))
        } else if has_streets {
            law.in_sight_db(distance_m, heights_m) + if is_in_sight { 0.0 } else { excess_db }
        } else {
            law.standard_db(walls, heading, [a, b], heights_m).0
        };
        let is_lost =
            is_city && distance_m > profile.reach && profile.power_dbm - loss_db < threshold_dbm;
        let loss_db = if is_lost { f64::INFINITY } else { loss_db };
        let power_dbm = profile.power_dbm - loss_db;
        Probe {
            is_in_sight,
            levels_db: Some((loss_db, power_dbm)),
            is_linked: power_dbm >= threshold_dbm,
        }
    };
    Ok(pairs.iter().zip(excesses_db).map(measure).collect())
}

fn street_excesses_db(
    profile: &Profile,
    scenery: &Scenery,
    pairs: &[Ends],
) -> anyhow::Result<Vec<f64>> {
    let blocks = merge_into_blocks(&scenery.buildings);
    let streets = Streets::new(profile.street_rules(MOST_LOSS_DB), scenery, &blocks);
    let mut excesses_db = vec![f64::INFINITY; pairs.len()];
    let is_hidden = |(_, ([a, b], _)): &(usize, &Ends)| {
        a.distance(*b) <= profile.reach && !scenery.walls.is_clear(*a, *b)
    };
    let mut hidden = pairs.iter().enumerate().filter(is_hidden).peekable();
    while hidden.peek().is_some() {
        interrupt::check()?;
        let (mut places, mut numbers, mut batch) = (Vec::new(), FxHashMap::default(), Vec::new());
        while let Some((row, (ends, _))) = hidden.next_if(|_| places.len() < PLACES_IN_BATCH) {
            let [a, b] = ends.map(|end| {
                *numbers.entry([end.x, end.y].map(f64::to_bits)).or_insert_with(|| {
                    places.push(end);
                    places.len() - 1
                })
            });
            batch.push((row, [a.min(b), a.max(b)]));
        }
        let found = streets.targets(places, profile.reach).pairs(numbers.len());
        for (row, pair) in batch {
            if let Ok(at) = found.binary_search_by_key(&pair, |(pair, _)| *pair) {
                excesses_db[row] = found[at].1;
            }
        }
    }
    Ok(excesses_db)
}
