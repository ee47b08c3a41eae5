//! The power between all nodes at one moment, with shadowing but without fast fading.

use super::City;
use super::blockers::{Blockers, Body, MOST_BLOCKAGE_DB};
use super::variation::Variation;
use crate::base::{NodeId, Vec2};
use crate::radio::laws::three_gpp_blockage_db;
use crate::radio::path_loss::{PathLoss, PathLossModel, from_db};
use crate::radio::streets::places::Places;

/// Shadowing has the spread of a hidden link from this excess on, and grows to it evenly.
const HIDDEN_FROM_DB: f64 = 6.0;

pub(super) struct Antenna {
    pub node: NodeId,
    pub position: Vec2,
    pub height_m: f64,
    pub driven_m: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    pub to: NodeId,
    pub power_mw: f32,
}

/// Node `n` has `links[first[n]..first[n + 1]]`. Each link is there in both directions.
#[derive(Default)]
pub(super) struct Links {
    first: Vec<u32>,
    links: Vec<Link>,
}

/// What one pair's loss depends on.
struct Moment<'a> {
    city: &'a City,
    law: PathLoss,
    variation: &'a Variation,
    blockers: Blockers,
}

impl Links {
    /// `antennas` must be in rising order of node.
    pub fn among(
        city: &City,
        variation: &Variation,
        antennas: &[Antenna],
        bodies: Vec<Body>,
    ) -> Self {
        let (profile, law) = (&city.profile, city.profile.line_of_sight());
        let moment =
            Moment { city, law, variation, blockers: Blockers::new(bodies, law.wavelength_m()) };
        let mut pairs = Vec::new();
        for_each_pair(city, antennas, |[a, b], excess_db| {
            let ends = [&antennas[a.min(b)], &antennas[a.max(b)]];
            let power_dbm = profile.power_dbm - moment.loss_db(ends, excess_db);
            if power_dbm >= profile.noise_dbm - profile.cutoff_db {
                pairs.push((ends.map(|end| end.node), from_db(power_dbm) as f32));
            }
        });
        Self::both_ways(antennas.last().map_or(0, |last| last.node.index() + 1), &pairs)
    }

    fn both_ways(node_count: usize, pairs: &[([NodeId; 2], f32)]) -> Self {
        let mut first = vec![0; node_count + 2];
        pairs.iter().flat_map(|(ends, _)| ends).for_each(|node| first[node.index() + 2] += 1);
        (1..first.len()).for_each(|node| first[node] += first[node - 1]);
        let mut links = vec![Link::default(); 2 * pairs.len()];
        for &([a, b], power_mw) in pairs {
            for (from, to) in [(a, b), (b, a)] {
                let next = &mut first[from.index() + 1];
                links[*next as usize] = Link { to, power_mw };
                *next += 1;
            }
        }
        Self { first, links }
    }

    pub fn of(&self, node: NodeId) -> &[Link] {
        match self.first.get(node.index()..node.index() + 2) {
            Some(&[from, to]) => &self.links[from as usize..to as usize],
            _ => &[],
        }
    }
}

/// Visits each pair that may hear each other once, with what the streets add to its loss.
fn for_each_pair(city: &City, antennas: &[Antenna], mut visit: impl FnMut([usize; 2], f64)) {
    let positions = antennas.iter().map(|antenna| antenna.position);
    if !city.follows_streets() {
        let places = Places::new(positions.clone().collect(), 0.0);
        for (a, position) in positions.enumerate() {
            let later = places.within(position, city.straight_reach_m).filter(|&(b, _)| b > a);
            later.for_each(|(b, _)| visit([a, b], 0.0));
        }
        return;
    }
    let mut order = match &city.table {
        Some(table) => table.for_each_pair(city, antennas, &mut visit),
        None => (0..antennas.len()).collect(),
    };
    // Those whom the table does not know are traced from where they are.
    let unknown = order.len();
    if unknown > 0 {
        let known: Vec<_> =
            (0..antennas.len()).filter(|at| order.binary_search(at).is_err()).collect();
        order.extend(known);
        let places = order.iter().map(|&at| city.scenery.walls.off_the_wall(antennas[at].position));
        let targets = city.streets().targets(places.collect(), city.straight_reach_m);
        for (pair, excess_db) in targets.pairs(unknown) {
            visit(pair.map(|place| order[place]), excess_db);
        }
    }
}

impl Moment<'_> {
    fn loss_db(&self, ends @ [a, b]: [&Antenna; 2], excess_db: f64) -> f64 {
        let (distance_m, heights_m) = (a.position.distance(b.position), [a.height_m, b.height_m]);
        let (pair, driven_m) = ([a.node, b.node], a.driven_m + b.driven_m);
        let in_sight_db = self.law.in_sight_db(distance_m, heights_m);
        let (mean_db, hidden_share) = match self.law.model {
            PathLossModel::Streets => {
                // The farther round a corner, the less the signal keeps to the straight line.
                let matters = 2.0 * excess_db < MOST_BLOCKAGE_DB;
                let blocked_db =
                    if matters { self.blockers.loss_db(ends) - excess_db } else { 0.0 };
                (in_sight_db + excess_db.max(blocked_db), (excess_db / HIDDEN_FROM_DB).min(1.0))
            }
            _ if !self.city.scenery.walls.is_clear(a.position, b.position) => {
                let City { scenery, grid_heading, .. } = self.city;
                (
                    self.law.hidden_db(
                        &scenery.walls,
                        *grid_heading,
                        [a.position, b.position],
                        heights_m,
                    ),
                    1.0,
                )
            }
            PathLossModel::WinnerB1 => (in_sight_db, 0.0),
            _ => {
                let blocked_db = self.blockers.tallest_m(ends).map_or(0.0, |blocker_m| {
                    let (mean_db, spread_db) =
                        three_gpp_blockage_db(distance_m, heights_m, blocker_m);
                    (mean_db + spread_db * self.variation.blockage_sigmas(pair, driven_m)).max(0.0)
                });
                (in_sight_db + blocked_db, 0.0)
            }
        };
        mean_db + self.variation.shadow_db(pair, driven_m, hidden_share)
    }
}
