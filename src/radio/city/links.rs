//! The power between all nodes at one moment, with shadowing but without fast fading.

use super::City;
use super::blockers::{self, Blockers, Body, MOST_BLOCKAGE_DB};
use super::fan::{Bundle, Fan};
use super::variation::Variation;
use crate::base::lanes::{self, LANES, Lanes, least, most};
use crate::base::{NodeId, Vec2};
use crate::radio::laws::{TwoSlopes, three_gpp_blockage_db};
use crate::radio::path_loss::{PathLoss, PathLossModel};
use crate::radio::streets::places::Places;
use std::cell::Cell;
use std::sync::{Arc, Mutex};

/// Shadowing has the spread of a hidden link from this excess on, and grows to it evenly.
const HIDDEN_FROM_DB: f32 = 6.0;
/// The farther round a corner, the less the signal keeps to the straight line, and from this excess
/// on no vehicle there matters.
const PAST_VEHICLES_DB: f32 = MOST_BLOCKAGE_DB / 2.0;

pub(super) struct Antenna {
    pub node: NodeId,
    pub position: Vec2,
    pub height_m: f64,
    pub driven_m: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Link {
    pub to: NodeId,
    pub power_mw: f32,
}

/// Node `n` has `links[first[n]..first[n + 1]]`. Each link is there in both directions.
#[derive(Default)]
pub(super) struct Links {
    first: Vec<u32>,
    links: Vec<Link>,
    spares: Spares,
}

/// The memory of links that are past. It is used again, since fresh pages cost a tenth as much as the
/// links on them.
pub(super) type Spares = Arc<Mutex<Vec<Vec<Link>>>>;

impl Drop for Links {
    fn drop(&mut self) {
        if let Ok(mut spares) = self.spares.lock() {
            spares.push(std::mem::take(&mut self.links));
        }
    }
}

/// Takes an antenna, others that may hear it, and what the streets add to the loss of each.
pub(super) type VisitFan<'a> = &'a mut dyn FnMut(usize, (&[u32], &[f32]));

/// Works out the links of one antenna after the other.
struct Budget<'a> {
    city: &'a City,
    law: PathLoss,
    slopes: TwoSlopes,
    variation: &'a Variation,
    antennas: &'a [Antenna],
    blockers: Blockers,
    fan: Fan,
    /// Each link in one direction, and each node with the number of those that are its own.
    links: Vec<Link>,
    owners: Vec<(NodeId, usize)>,
}

thread_local! {
    /// Kept from slice to slice, as the [`Spares`] are.
    static ROOM_FOR_LINKS: Cell<Vec<Link>> = const { Cell::new(Vec::new()) };
}

impl Links {
    /// `antennas` must be in rising order of node.
    pub fn among(
        city: &City,
        variation: &Variation,
        antennas: &[Antenna],
        bodies: &[Body],
    ) -> Self {
        let law = city.profile.line_of_sight();
        let mut budget = Budget {
            city,
            law,
            slopes: law.two_slopes(),
            variation,
            antennas,
            blockers: Blockers::new(bodies),
            fan: Fan::default(),
            links: ROOM_FOR_LINKS.take(),
            owners: Vec::new(),
        };
        for_each_fan(city, antennas, &mut |from, lines| {
            city.instructions.run(
                #[inline(always)]
                |_| budget.add_links(&antennas[from], lines),
            );
        });
        let node_count = antennas.last().map_or(0, |last| last.node.index() + 1);
        let links = Self::both_ways(&city.spares, node_count, &budget.owners, &budget.links);
        budget.links.clear();
        ROOM_FOR_LINKS.set(budget.links);
        links
    }

    fn both_ways(
        spares: &Spares,
        node_count: usize,
        owners: &[(NodeId, usize)],
        mut one_way: &[Link],
    ) -> Self {
        let mut first = vec![0; node_count + 2];
        owners.iter().for_each(|&(owner, count)| first[owner.index() + 2] += count as u32);
        one_way.iter().for_each(|link| first[link.to.index() + 2] += 1);
        (1..first.len()).for_each(|node| first[node] += first[node - 1]);
        let mut links = spares.lock().ok().and_then(|mut all| all.pop()).unwrap_or_default();
        links.reserve_exact((2 * one_way.len()).saturating_sub(links.len()));
        links.resize(2 * one_way.len(), Link::default());
        for &(owner, count) in owners {
            let own;
            (own, one_way) = one_way.split_at(count);
            let next = &mut first[owner.index() + 1];
            links[*next as usize..][..count].copy_from_slice(own);
            *next += count as u32;
            for &Link { to, power_mw } in own {
                let next = &mut first[to.index() + 1];
                links[*next as usize] = Link { to: owner, power_mw };
                *next += 1;
            }
        }
        Self { first, links, spares: spares.clone() }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.first[..]) + size_of_val(&self.links[..])
    }

    #[inline]
    pub fn of(&self, node: NodeId) -> &[Link] {
        match self.first.get(node.index()..node.index() + 2) {
            Some(&[from, to]) => &self.links[from as usize..to as usize],
            _ => &[],
        }
    }
}

/// Visits each pair that may hear each other once.
fn for_each_fan(city: &City, antennas: &[Antenna], visit: VisitFan<'_>) {
    let (mut others, mut excesses_db) = (Vec::new(), Vec::new());
    if !city.follows_streets() {
        let places = Places::new(antennas.iter().map(|antenna| antenna.position).collect(), 0.0);
        for (from, &position) in places.all().iter().enumerate() {
            others.clear();
            // The northern one of a pair is listed, so that only vehicles to the north are searched.
            places.within(position, city.straight_reach_m).for_each(|(to, there)| {
                others.extend(((there.y, to) > (position.y, from)).then_some(to as u32));
            });
            excesses_db.resize(others.len(), 0.0);
            visit(from, (&others, &excesses_db));
        }
        return;
    }
    let mut order = match &city.table {
        Some(table) => table.for_each_fan(city, antennas, visit),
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
        for pairs in targets.pairs(unknown).chunk_by(|one, other| one.0[0] == other.0[0]) {
            (others, excesses_db) = pairs
                .iter()
                .map(|&([_, to], excess_db)| (order[to] as u32, excess_db as f32))
                .unzip();
            visit(order[pairs[0].0[0]], (&others, &excesses_db));
        }
    }
}

impl Budget<'_> {
    #[inline(always)]
    fn add_links(&mut self, from: &Antenna, lines: (&[u32], &[f32])) {
        const OCTAVES_PER_DB: f32 = std::f32::consts::LOG2_10 / 10.0;
        if lines.0.is_empty() {
            return;
        }
        self.fan.spread(from.position, self.antennas, lines, PAST_VEHICLES_DB);
        match self.law.model {
            PathLossModel::Streets => {
                self.blockers.weaken(from, &mut self.fan, self.law.wavelength_m() as f32)
            }
            PathLossModel::WinnerB1 => {}
            _ => self.blockers.find_tallest(from, &mut self.fan),
        }
        let profile = &self.city.profile;
        let (sent_dbm, least_dbm) =
            (profile.power_dbm as f32, (profile.noise_dbm - profile.cutoff_db) as f32);
        let start = self.links.len();
        self.links.resize(start + self.fan.lines, Link::default());
        let mut end = start;
        for (lines, first) in self.fan.bundles.iter().zip((0..).step_by(LANES)) {
            let count = LANES.min(self.fan.lines - first);
            let (losses_db, hidden_shares) = match self.law.model {
                PathLossModel::Streets => self.along_streets(from, lines),
                _ => self.by_a_standard(from, lines, count),
            };
            let mut powers_mw = [0.0; LANES];
            for lane in 0..LANES {
                let shadow_db = self.variation.shadow_db(
                    [from.node, lines.node[lane]],
                    from.driven_m + lines.driven_m[lane],
                    hidden_shares[lane],
                );
                let power_dbm = sent_dbm - (losses_db[lane] + shadow_db);
                let power_mw = lanes::exp2(power_dbm * OCTAVES_PER_DB);
                powers_mw[lane] = if power_dbm >= least_dbm { power_mw } else { 0.0 };
            }
            for (&to, power_mw) in lines.node[..count].iter().zip(powers_mw) {
                self.links[end] = Link { to, power_mw };
                end += usize::from(power_mw > 0.0);
            }
        }
        self.links.truncate(end);
        self.owners.push((from.node, end - start));
    }

    /// The mean losses, and how far each link is hidden.
    #[inline(always)]
    fn along_streets(&self, from: &Antenna, lines: &Bundle) -> (Lanes<f32>, Lanes<f32>) {
        let (mut losses_db, mut hidden_shares) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let heights_m = [from.height_m as f32, lines.height_m[lane]];
            let excess_db = lines.excess_db[lane];
            let blocked_db = blockers::loss_db(lines.blocking[lane]) - excess_db;
            losses_db[lane] =
                self.slopes.loss_db(lines.length_m[lane], heights_m) + most(excess_db, blocked_db);
            hidden_shares[lane] = least(excess_db / HIDDEN_FROM_DB, 1.0);
        }
        (losses_db, hidden_shares)
    }

    /// The same under a standard's law, for the first `count` lines.
    #[inline(always)]
    fn by_a_standard(&self, a: &Antenna, lines: &Bundle, count: usize) -> (Lanes<f32>, Lanes<f32>) {
        let (mut losses_db, mut hidden_shares) = ([0.0; LANES], [0.0; LANES]);
        let mut blocked_db = [0.0; LANES];
        for lane in 0..LANES {
            let (distance_m, blocker_m) = (lines.length_m[lane], lines.blocking[lane]);
            let heights_m = [a.height_m as f32, lines.height_m[lane]];
            let (mean_db, spread_db) = three_gpp_blockage_db(distance_m, heights_m, blocker_m);
            let (pair, driven_m) = ([a.node, lines.node[lane]], a.driven_m + lines.driven_m[lane]);
            let drawn_db = mean_db + spread_db * self.variation.blockage_sigmas(pair, driven_m);
            blocked_db[lane] = most(drawn_db, 0.0);
            losses_db[lane] = self.slopes.loss_db(distance_m, heights_m) + blocked_db[lane];
        }
        let City { scenery, grid_heading, .. } = self.city;
        if scenery.walls.is_empty() && self.law.model != PathLossModel::WinnerB1 {
            return (losses_db, hidden_shares);
        }
        for lane in 0..count {
            let b = &self.antennas[lines.antenna[lane] as usize];
            let (ends, heights_m) = ([a.position, b.position], [a.height_m, b.height_m]);
            let (loss_db, is_in_sight) =
                self.law.standard_db(&scenery.walls, *grid_heading, ends, heights_m);
            losses_db[lane] = loss_db as f32 + if is_in_sight { blocked_db[lane] } else { 0.0 };
            hidden_shares[lane] = f32::from(!is_in_sight);
        }
        (losses_db, hidden_shares)
    }
}
