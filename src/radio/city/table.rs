//! What the buildings cost between any two places on the roads, traced once for a map.
//!
//! Roads are cut into *pieces* of up to eight *sites* along their centre line, and a node that
//! stands still is a piece of one site. Two pieces that can hear each other share a *tile*: the
//! excess from each site of one to each of the other. A vehicle lies between two sites.

use super::links::Antenna;
use super::store::{self, Row, Tile, Tiles};
use super::{City, Streets};
use crate::base::{Vec2, bad_input, interrupt};
use crate::map::Road;
use crate::radio::streets::{Targets, Tracer, places::Places};
use anyhow::Result;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(super) const SITES_IN_PIECE: usize = 8;
const WIDEST_SPACING_M: f64 = 8.0;
/// A vehicle this near to a road is on it, even where the map lets a wall jut into its lane.
const BESIDE_M: f64 = 8.0;
/// So is one this near with no wall between, as on a wide road or in a large junction.
const FARTHEST_BESIDE_M: f64 = 20.0;
/// A byte counts fine steps up to `FINE_UP_TO_DB`, and coarse ones from there.
const FINE_DB: f64 = 0.25;
const FINE_UP_TO_DB: f64 = 60.0;
const COARSE_DB: f64 = 4.0;
/// Stands for no signal.
const SILENT: u8 = u8::MAX;
/// Two gigabytes.
const MOST_TILES: usize = 30_000_000;

pub(super) struct StreetTable {
    sites: Places,
    /// Each one's sites. Those of the nodes that stand still come first.
    pieces: Vec<Range<usize>>,
    piece_of_site: Vec<u32>,
    /// By node, for those that stand still.
    own_piece: Vec<Option<usize>>,
    /// The rows of those nodes' pieces, and the rows of the roads', which serve any such nodes.
    standing: Arc<Tiles>,
    roads: Arc<Tiles>,
}

/// Where on its piece an antenna is.
#[derive(Clone, Copy)]
struct Spot {
    piece: usize,
    antenna: usize,
    site: usize,
    /// Of the way to the next site.
    share: f64,
}

/// Evenly spaced points from one end of the road to the other.
fn sites_along(road: &Road) -> Vec<Vec2> {
    let gaps = (road.length_m / WIDEST_SPACING_M).ceil().max(1.0) as usize;
    let (mut legs, mut passed_m) = (&road.shape[..], 0.0);
    let site = |gap: usize| {
        let along_m = road.length_m * gap as f64 / gaps as f64;
        while legs.len() > 2 && passed_m + legs[0].distance(legs[1]) < along_m {
            (passed_m, legs) = (passed_m + legs[0].distance(legs[1]), &legs[1..]);
        }
        legs[0] + (legs[1] - legs[0]) * ((along_m - passed_m) / legs[0].distance(legs[1]).max(1e-9))
    };
    (0..=gaps).map(site).collect()
}

impl StreetTable {
    pub fn new(city: &City) -> Result<Self> {
        let (mut sites, mut pieces) = (Vec::new(), Vec::new());
        let mut add = |points: &[Vec2]| {
            pieces.push(sites.len()..sites.len() + points.len());
            sites.extend_from_slice(points);
            pieces.len() - 1
        };
        let own_piece: Vec<_> = city.masts.iter().map(|mast| Some(add(&[mast.place?]))).collect();
        for road in city.scenery.roads.iter().flat_map(|map| map.roads()) {
            let points = sites_along(road);
            for first in (0..points.len() - 1).step_by(SITES_IN_PIECE - 1) {
                add(&points[first..points.len().min(first + SITES_IN_PIECE)]);
            }
        }
        let of_piece = |(piece, own): (u32, &Range<usize>)| std::iter::repeat_n(piece, own.len());
        let piece_of_site = (0..).zip(&pieces).flat_map(of_piece).collect();
        let (standing, roads) = Default::default();
        let mut table = Self {
            sites: Places::new(sites, 0.0),
            pieces,
            piece_of_site,
            own_piece,
            standing,
            roads,
        };
        let first_road = table.own_piece.iter().flatten().count();
        table.roads = table.rows(city, first_road..table.pieces.len(), city.profile.reach)?;
        table.standing = table.rows(city, 0..first_road, city.straight_reach_m)?;
        Ok(table)
    }

    /// Each of `pieces` against itself and all later ones.
    fn rows(&self, city: &City, pieces: Range<usize>, reach_m: f64) -> Result<Arc<Tiles>> {
        if pieces.is_empty() {
            return Ok(Arc::default());
        }
        let later = &self.pieces[pieces.start..];
        let sites = later.iter().map(|piece| &self.sites.all()[piece.clone()]);
        let rings = city.scenery.buildings.iter().flat_map(|building| {
            // An empty list marks where a building ends.
            building.rings.iter().map(Vec::as_slice).chain([&[][..]])
        });
        let key = store::key(
            &format!("{:?} {} {reach_m}", city.rules(), pieces.len()),
            sites.chain(rings),
        );
        // Without roads there is little to trace, and no other run is likely to ask again.
        let is_kept = city.scenery.roads.is_some();
        store::fetch(&key, is_kept, pieces.len(), later.len(), || {
            self.trace(city.streets(), pieces, reach_m)
        })
    }

    /// On all cores. The result does not depend on who takes which piece.
    fn trace(&self, streets: &Streets, pieces: Range<usize>, reach_m: f64) -> Result<Tiles> {
        let targets = streets.targets(self.sites.all().to_vec(), reach_m);
        let (next, tiles) = (AtomicUsize::new(pieces.start), AtomicUsize::new(0));
        let work = || {
            let (mut tracer, mut rows) = (Tracer::default(), Vec::new());
            let mut place_in_row = vec![u32::MAX; self.pieces.len()];
            while let Some(piece) =
                Some(next.fetch_add(1, Ordering::Relaxed)).filter(|piece| pieces.contains(piece))
            {
                interrupt::check()?;
                let row = self.trace_row(&targets, &mut tracer, piece, &mut place_in_row);
                if tiles.fetch_add(row.len(), Ordering::Relaxed) > MOST_TILES {
                    return Err(bad_input!(
                        "the city radio's table of this map would take over 2 GB; cut the map, \
                         or lower `radio.power_dbm`, `radio.cutoff_db` or `radio.reach`"
                    ));
                }
                rows.push((piece, row));
            }
            Ok(rows)
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from).min(pieces.len());
        let parts: Result<Vec<_>> = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().expect("tracing does not panic"))
                .collect()
        });
        let mut rows: Vec<_> = parts?.into_iter().flatten().collect();
        rows.sort_unstable_by_key(|(piece, _)| *piece);
        Ok(rows.into_iter().map(|(_, row)| row).collect())
    }

    /// `place_in_row` is by piece, and all `u32::MAX` between calls.
    fn trace_row(
        &self,
        targets: &Targets<'_>,
        tracer: &mut Tracer,
        piece: usize,
        place_in_row: &mut [u32],
    ) -> Row {
        let (own, mut row) = (self.pieces[piece].clone(), Row::new());
        for (from, &position) in self.sites.all()[own.clone()].iter().enumerate() {
            targets.trace(tracer, position, own.start, |site, excess_db| {
                let other = self.piece_of_site[site] as usize;
                if place_in_row[other] == u32::MAX {
                    place_in_row[other] = row.len() as u32;
                    row.push(((other - piece) as u32, [[SILENT; SITES_IN_PIECE]; SITES_IN_PIECE]));
                }
                let tile = &mut row[place_in_row[other] as usize].1;
                tile[from][site - self.pieces[other].start] = encode(excess_db);
            });
        }
        row.iter().for_each(|(ahead, _)| place_in_row[piece + *ahead as usize] = u32::MAX);
        row.sort_unstable_by_key(|(ahead, _)| *ahead);
        row
    }

    fn locate(
        &self,
        city: &City,
        antenna: usize,
        &Antenna { node, position, .. }: &Antenna,
    ) -> Option<Spot> {
        if let Some(&Some(piece)) = self.own_piece.get(node.index()) {
            return Some(Spot { piece, antenna, site: 0, share: 0.0 });
        }
        let on_gap_after = |(site, from): (usize, Vec2)| {
            let piece = self.piece_of_site[site] as usize;
            let own = Some(&self.pieces[piece]).filter(|own| site + 1 < own.end)?;
            let to = self.sites.at(site + 1);
            let share = position.share_along(from, to);
            let foot = from + (to - from) * share;
            Some((
                foot.distance(position),
                foot,
                Spot { piece, antenna, site: site - own.start, share },
            ))
        };
        let gaps = self
            .sites
            .within(position, FARTHEST_BESIDE_M + WIDEST_SPACING_M)
            .filter_map(on_gap_after);
        let (off_m, foot, spot) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let is_on_road = off_m <= BESIDE_M
            || off_m <= FARTHEST_BESIDE_M && !city.scenery.walls.blocks(position, foot);
        is_on_road.then_some(spot)
    }

    /// Visits the pairs that share a tile, and returns the antennas that are on no piece.
    pub fn for_each_pair(
        &self,
        city: &City,
        antennas: &[Antenna],
        visit: &mut impl FnMut([usize; 2], f64),
    ) -> Vec<usize> {
        let (mut spots, mut unknown) = (Vec::new(), Vec::new());
        for (index, antenna) in antennas.iter().enumerate() {
            match self.locate(city, index, antenna) {
                Some(spot) => spots.push(spot),
                None => unknown.push(index),
            }
        }
        spots.sort_by_key(|spot| spot.piece);
        let groups = || spots.chunk_by(|a, b| a.piece == b.piece);
        let mut on_piece = vec![&[][..]; self.pieces.len()];
        groups().for_each(|group| on_piece[group[0].piece] = group);
        for group in groups() {
            let piece = group[0].piece;
            let (aheads, tiles) = match piece.checked_sub(self.standing.len()) {
                Some(road_piece) => self.roads.row(road_piece),
                None => self.standing.row(piece),
            };
            for (&ahead, tile) in aheads.iter().zip(tiles) {
                for (place, b) in on_piece[piece + ahead as usize].iter().enumerate() {
                    for a in if ahead == 0 { &group[..place] } else { group } {
                        if let Some(excess_db) = between(tile, a, b) {
                            visit([a.antenna, b.antenna], excess_db);
                        }
                    }
                }
            }
        }
        unknown
    }
}

fn encode(excess_db: f64) -> u8 {
    let fine_db = excess_db.min(FINE_UP_TO_DB);
    (fine_db / FINE_DB + (excess_db - fine_db) / COARSE_DB).round() as u8
}

#[inline]
fn decode(steps: u8) -> f64 {
    let fine_db = f64::from(steps) * FINE_DB;
    fine_db + (fine_db - FINE_UP_TO_DB).max(0.0) * (COARSE_DB / FINE_DB - 1.0)
}

/// Interpolates over the sites with a signal, unless those without one weigh more.
#[inline]
fn between(tile: &Tile, a: &Spot, b: &Spot) -> Option<f64> {
    let (mut sum_db, mut weights) = (0.0, 0.0);
    for (from, from_weight) in [(a.site, 1.0 - a.share), (a.site + 1, a.share)] {
        for (to, to_weight) in [(b.site, 1.0 - b.share), (b.site + 1, b.share)] {
            let weight = if tile[from][to] == SILENT { 0.0 } else { from_weight * to_weight };
            (sum_db, weights) = (sum_db + weight * decode(tile[from][to]), weights + weight);
        }
    }
    (weights >= 0.5).then(|| sum_db / weights)
}
