//! What the buildings cost between any two places on the roads, traced once for a map.
//!
//! Roads are cut into *pieces* of up to eight *sites* along their centre line, and a node that
//! stands still is a piece of one site. A piece's *row* has the excess from each of its sites to each
//! site of the later pieces that it can hear. A vehicle lies between two sites.

use super::links::{Antenna, VisitFan};
use super::store::{self, Row, Rows};
use super::{City, Streets};
use crate::base::lanes::{LANES, Lanes, most};
use crate::base::{Vec2, bad_input, interrupt, prefetch::prefetch};
use crate::map::Road;
use crate::radio::streets::{Targets, Tracer, places::Places};
use anyhow::Result;
use byteorder::{ByteOrder, LittleEndian};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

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
const MOST_BYTES: usize = 2_000_000_000;
/// The roads' pieces are numbered from south to north, in bands of this width. A row then looks
/// north, which halves the ground to trace, and the vehicles to search for each link.
const BAND_M: f64 = 60.0;

/// Lets one thread follow, and stop, the tracing that others do.
#[derive(Default)]
pub(crate) struct Tracing {
    pieces: AtomicUsize,
    done: AtomicUsize,
    is_called_off: AtomicBool,
}

impl Tracing {
    /// `None` while nothing needs to be traced.
    pub fn share_done(&self) -> Option<f64> {
        let (done, pieces) = (self.done.load(Relaxed), self.pieces.load(Relaxed));
        (done < pieces).then(|| done as f64 / pieces as f64)
    }

    pub fn call_off(&self) {
        self.is_called_off.store(true, Relaxed);
    }
}

pub(super) struct StreetTable {
    sites: Places,
    /// Each one's sites. Those of the nodes that stand still come first.
    pieces: Vec<Range<usize>>,
    piece_of_site: Vec<u32>,
    /// By node, for those that stand still.
    own_piece: Vec<Option<usize>>,
    /// The rows of those nodes' pieces, and the rows of the roads', which serve any such nodes.
    standing: Rows,
    roads: Rows,
}

/// Where on its piece an antenna is.
#[derive(Clone, Copy, Default)]
struct Spot {
    piece: u32,
    antenna: u32,
    /// Among all sites.
    site: u32,
    /// Of the way to the next site.
    share: f32,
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
    pub fn new(city: &City, tracing: &Tracing) -> Result<Self> {
        let (mut sites, mut pieces) = (Vec::new(), Vec::new());
        let mut add = |points: &[Vec2]| {
            pieces.push(sites.len()..sites.len() + points.len());
            sites.extend_from_slice(points);
            pieces.len() - 1
        };
        let own_piece: Vec<_> = city.masts.iter().map(|mast| Some(add(&[mast.place?]))).collect();
        let roads = city.scenery.roads.iter().flat_map(|map| map.roads());
        let (roads, mut parts) = (Vec::from_iter(roads.map(sites_along)), Vec::new());
        for points in &roads {
            let firsts = (0..points.len() - 1).step_by(SITES_IN_PIECE - 1);
            parts.extend(
                firsts.map(|first| &points[first..points.len().min(first + SITES_IN_PIECE)]),
            );
        }
        parts.sort_by_cached_key(|part| {
            let middle = part[part.len() / 2];
            ((middle.y / BAND_M).floor() as i64, middle.x as i64)
        });
        parts.into_iter().for_each(|part| _ = add(part));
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
        table.roads =
            table.rows(city, first_road..table.pieces.len(), city.profile.reach, tracing)?;
        table.standing = table.rows(city, 0..first_road, city.straight_reach_m, tracing)?;
        Ok(table)
    }

    /// Each of `pieces` against itself and all later ones.
    fn rows(
        &self,
        city: &City,
        pieces: Range<usize>,
        reach_m: f64,
        tracing: &Tracing,
    ) -> Result<Rows> {
        if pieces.is_empty() {
            return Ok(Rows::default());
        }
        let later = &self.pieces[pieces.start..];
        let sites = later.iter().map(|piece| &self.sites.all()[piece.clone()]);
        let rules = format!("{:?} {} {reach_m}", city.rules(), pieces.len());
        let (key, folder) =
            (store::key(&rules, sites, &city.scenery.buildings), store::folder_for(&city.scenery));
        store::fetch(folder.as_deref(), &key, pieces.len(), later.len(), || {
            self.trace(city.streets(), pieces, reach_m, tracing)
        })
    }

    /// On all cores. The result does not depend on who takes which piece.
    fn trace(
        &self,
        streets: &Streets,
        pieces: Range<usize>,
        reach_m: f64,
        tracing: &Tracing,
    ) -> Result<Vec<Row>> {
        tracing.pieces.fetch_add(pieces.len(), Relaxed);
        let targets = streets.targets(self.sites.all().to_vec(), reach_m);
        let (next, bytes) = (AtomicUsize::new(pieces.start), AtomicUsize::new(0));
        let work = || {
            let (mut tracer, mut rows) = (Tracer::default(), Vec::new());
            let mut place_in_row = vec![u32::MAX; self.pieces.len()];
            while let Some(piece) =
                Some(next.fetch_add(1, Relaxed)).filter(|piece| pieces.contains(piece))
            {
                interrupt::check()?;
                anyhow::ensure!(!tracing.is_called_off.load(Relaxed), "the tracing was called off");
                let row = self.trace_row(&targets, &mut tracer, piece, &mut place_in_row);
                tracing.done.fetch_add(1, Relaxed);
                if bytes.fetch_add(row.bytes(), Relaxed) > MOST_BYTES {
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
        let (own, mut row) = (self.pieces[piece].clone(), Vec::new());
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
        let sites = |ahead: u32| self.pieces[piece + ahead as usize].len();
        let width: usize = row.iter().map(|(ahead, _)| sites(*ahead)).sum();
        let mut excesses = Vec::with_capacity(own.len() * width + 1);
        for from in 0..own.len() {
            row.iter().for_each(|(ahead, tile)| excesses.extend(&tile[from][..sites(*ahead)]));
        }
        excesses.push(SILENT);
        Row::new(&Vec::from_iter(row.iter().map(|(ahead, _)| *ahead)), excesses)
    }

    fn locate(
        &self,
        city: &City,
        antenna: u32,
        &Antenna { node, position, .. }: &Antenna,
    ) -> Option<Spot> {
        /// Most vehicles are this near to a centre line, which spares them the wider search.
        const USUALLY_BESIDE_M: f64 = 5.0;
        if let Some(&Some(piece)) = self.own_piece.get(node.index()) {
            let site = self.pieces[piece].start as u32;
            return Some(Spot { piece: piece as u32, antenna, site, share: 0.0 });
        }
        let on_gap_after = |(site, from): (usize, Vec2)| {
            let piece = self.piece_of_site[site];
            self.piece_of_site.get(site + 1).filter(|&&next| next == piece)?;
            let to = self.sites.at(site + 1);
            let share = position.share_along(from, to);
            let foot = from + (to - from) * share;
            let spot = Spot { piece, antenna, site: site as u32, share: share as f32 };
            Some((foot.distance(position), foot, spot))
        };
        let nearest_within = |most_m: f64| {
            let gaps =
                self.sites.within(position, most_m + WIDEST_SPACING_M).filter_map(on_gap_after);
            gaps.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|nearest| nearest.0 <= most_m)
        };
        let (off_m, foot, spot) =
            nearest_within(USUALLY_BESIDE_M).or_else(|| nearest_within(FARTHEST_BESIDE_M))?;
        (off_m <= BESIDE_M || !city.scenery.walls.blocks(position, foot)).then_some(spot)
    }

    /// Visits the pairs that are in a row, and returns the antennas that are on no piece.
    pub fn for_each_fan(
        &self,
        city: &City,
        antennas: &[Antenna],
        visit: VisitFan<'_>,
    ) -> Vec<usize> {
        let (mut spots, mut unknown) = (Vec::with_capacity(antennas.len()), Vec::new());
        for (index, antenna) in antennas.iter().enumerate() {
            match self.locate(city, index as u32, antenna) {
                Some(spot) => spots.push(spot),
                None => unknown.push(index),
            }
        }
        spots.sort_unstable_by_key(|spot| (spot.piece, spot.antenna));
        let ends = self.pieces.iter().map(|piece| Before { spots: 0, sites: piece.end as u32 });
        let mut before = Vec::from_iter(std::iter::once(Before::default()).chain(ends));
        spots.iter().for_each(|spot| before[spot.piece as usize + 1].spots += 1);
        (1..before.len()).for_each(|piece| before[piece].spots += before[piece - 1].spots);

        let mut partners = vec![Partner::default(); spots.len() + LANES];
        let (mut others, mut excesses_db) = (vec![0; spots.len() + 1], vec![0.0; spots.len() + 1]);
        for group in spots.chunk_by(|a, b| a.piece == b.piece) {
            let piece = group[0].piece as usize;
            let Row { runs, excesses } = match piece.checked_sub(self.standing.len()) {
                Some(road_piece) => &self.roads[road_piece],
                None => &self.standing[piece],
            };
            let sites = &self.pieces[piece];
            let width = (excesses.len() - 1) / sites.len();
            // With the byte that follows, which lies past a piece of one site and has no weight.
            let line = |site: u32| {
                &excesses[((site as usize).min(sites.end - 1) - sites.start) * width..][..=width]
            };
            // A large table is not in the processor's cache.
            prefetch(line(group[0].site));
            prefetch(line(group[0].site + 1));
            let count = list_partners(runs, &before[piece..], &mut partners);
            for (place, own) in group.iter().enumerate() {
                // On its own piece, each has those after it.
                let skipped = if matches!(runs[..], [[0, _], ..]) { place + 1 } else { 0 };
                let (lines, partners) =
                    ([line(own.site), line(own.site + 1)], &partners[skipped..count]);
                let heard = city.instructions.run(
                    #[inline(always)]
                    |_| look_up(lines, own.share, &spots, partners, &mut others, &mut excesses_db),
                );
                visit(own.antenna as usize, (&others[..heard], &excesses_db[..heard]));
            }
        }
        unknown
    }
}

/// How many lie on the pieces before some piece.
#[derive(Clone, Copy, Default)]
struct Before {
    spots: u32,
    sites: u32,
}

/// A spot that a row covers.
#[derive(Clone, Copy, Default)]
struct Partner {
    spot: u32,
    /// From the number of its site to its column in the row. It wraps round.
    shift: u32,
}

/// Gives their number. `before` starts at the row's own piece.
fn list_partners(runs: &[[u32; 2]], before: &[Before], partners: &mut [Partner]) -> usize {
    let (mut listed, mut column) = (0, 0u32);
    for &[start, end] in runs {
        let (start, end) = (before[start as usize], before[end as usize]);
        let (count, shift) = ((end.spots - start.spots) as usize, column.wrapping_sub(start.sites));
        // Whole lanes are written, so that most runs need no branch.
        let mut written = 0;
        loop {
            let first = start.spots + written as u32;
            for (spot, partner) in (first..).zip(&mut partners[listed + written..][..LANES]) {
                *partner = Partner { spot, shift };
            }
            written += LANES;
            if written >= count {
                break;
            }
        }
        (listed, column) = (listed + count, column + (end.sites - start.sites));
    }
    listed
}

/// Writes down the antenna and the excess of each partner that has a signal, and gives their number.
/// The own end lies at `own_share` of the way between the sites of `near` and `far`.
#[inline(always)]
fn look_up(
    [near, far]: [&[u8]; 2],
    own_share: f32,
    spots: &[Spot],
    partners: &[Partner],
    others: &mut [u32],
    excesses_db: &mut [f32],
) -> usize {
    let mut heard = 0;
    for partners in partners.chunks(LANES) {
        let (mut corners, mut shares, mut antennas) = ([0; LANES], [0.0; LANES], [0; LANES]);
        for (lane, &Partner { spot, shift }) in partners.iter().enumerate() {
            let Spot { site, share, antenna, .. } = spots[spot as usize];
            let to = site.wrapping_add(shift) as usize;
            let both = |line: &[u8]| u32::from(LittleEndian::read_u16(&line[to..to + 2]));
            corners[lane] = both(near) | both(far) << 16;
            (shares[lane], antennas[lane]) = (share, antenna);
        }
        let found_db = between(corners, own_share, shares);
        for lane in 0..partners.len() {
            (others[heard], excesses_db[heard]) = (antennas[lane], found_db[lane]);
            heard += usize::from(found_db[lane] < f32::INFINITY);
        }
    }
    heard
}

fn encode(excess_db: f64) -> u8 {
    let fine_db = excess_db.min(FINE_UP_TO_DB);
    (fine_db / FINE_DB + (excess_db - fine_db) / COARSE_DB).round() as u8
}

#[inline(always)]
fn decode(steps: u32) -> f32 {
    let fine_db = steps as i32 as f32 * FINE_DB as f32;
    fine_db + most(fine_db - FINE_UP_TO_DB as f32, 0.0) * (COARSE_DB / FINE_DB - 1.0) as f32
}

/// Interpolates over the sites with a signal; infinite if those without one weigh more. Each of
/// `corners` has the bytes from the two sites around one end to the two around the other.
#[inline(always)]
fn between(corners: Lanes<u32>, from: f32, to: Lanes<f32>) -> Lanes<f32> {
    let (mut sums_db, mut weights) = ([0.0; LANES], [0.0; LANES]);
    for corner in 0..4 {
        let from = if corner < 2 { 1.0 - from } else { from };
        for lane in 0..LANES {
            let steps = corners[lane] >> (8 * corner) & 0xff;
            let weight = from * if corner % 2 == 0 { 1.0 - to[lane] } else { to[lane] };
            let weight = if steps == u32::from(SILENT) { 0.0 } else { weight };
            sums_db[lane] += weight * decode(steps);
            weights[lane] += weight;
        }
    }
    for lane in 0..LANES {
        let mean_db = sums_db[lane] / weights[lane];
        sums_db[lane] = if weights[lane] >= 0.5 { mean_db } else { f32::INFINITY };
    }
    sums_db
}
