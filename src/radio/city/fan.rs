//! The straight lines from one antenna to others, sorted by direction and in bundles of [`LANES`].
//! A vehicle can then stand in the way of only a few neighbouring bundles.

use super::links::Antenna;
use crate::base::lanes::{LANES, Lanes, least, most};
use crate::base::{NodeId, Vec2};
use std::ops::Range;

/// Lanes that are left over hold lines of no length.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Bundle {
    /// The direction, of unit length.
    pub east: Lanes<f32>,
    pub north: Lanes<f32>,
    pub length_m: Lanes<f32>,
    pub per_m: Lanes<f32>,
    /// What the streets add to the loss.
    pub excess_db: Lanes<f32>,
    /// What the vehicles in the way have come to, from 0 on.
    pub blocking: Lanes<f32>,
    /// This and the rest are the far end's.
    pub height_m: Lanes<f32>,
    pub node: Lanes<NodeId>,
    pub driven_m: Lanes<f64>,
    pub antenna: Lanes<u32>,
}

#[derive(Default)]
pub(super) struct Fan {
    pub bundles: Vec<Bundle>,
    pub lines: usize,
    /// The south-west and north-east corners of the sorted lines, seen from their start.
    pub extent: [Vec2; 2],
    /// Sector `s` has the lines `first[s]..first[s + 1]`. Those that are not sorted follow.
    first: Vec<u32>,
    /// A power of two.
    sectors: u32,
    /// Working memory: the lines as they were given.
    unsorted: Vec<Unsorted>,
}

#[derive(Clone, Copy, Default)]
struct Unsorted {
    east_m: Lanes<f32>,
    north_m: Lanes<f32>,
    sector: Lanes<u32>,
}

/// A stand-in for the angle, from 1 to 5 once round, which never grows faster than it.
#[inline(always)]
pub(super) fn bearing(east: f32, north: f32) -> f32 {
    let share = east / most(east.abs() + north.abs(), f32::MIN_POSITIVE);
    if north < 0.0 { 4.0 + share } else { 2.0 - share }
}

impl Fan {
    /// Lines to `antennas[others[i]]`, each with its excess. Those from `sorted_below_db` on are
    /// put last, where no search by direction finds them.
    #[inline(always)]
    pub fn spread(
        &mut self,
        from: Vec2,
        antennas: &[Antenna],
        (others, excesses_db): (&[u32], &[f32]),
        sorted_below_db: f32,
    ) {
        self.lines = others.len();
        self.sectors = (2 * self.lines as u32).next_power_of_two().max(64);
        self.first.clear();
        self.first.resize(self.sectors as usize + 3, 0);
        self.unsorted.clear();
        let (mut low, mut high) = ([[0.0; LANES]; 2], [[0.0; LANES]; 2]);
        for (others, excesses_db) in others.chunks(LANES).zip(excesses_db.chunks(LANES)) {
            let (mut given, mut given_db) = (Unsorted::default(), [0.0; LANES]);
            for (lane, given_db) in given_db.iter_mut().enumerate() {
                // Lanes that are left over repeat the last line.
                let line = lane.min(others.len() - 1);
                let way = antennas[others[line] as usize].position - from;
                (given.east_m[lane], given.north_m[lane]) = (way.x as f32, way.y as f32);
                *given_db = excesses_db[line];
            }
            for lane in 0..LANES {
                let way = [given.east_m[lane], given.north_m[lane]];
                let (own, is_sorted) =
                    (self.sector(bearing(way[0], way[1])), given_db[lane] < sorted_below_db);
                given.sector[lane] = if is_sorted { own } else { self.sectors };
                for axis in 0..2 {
                    let reached_m = if is_sorted { way[axis] } else { 0.0 };
                    low[axis][lane] = least(low[axis][lane], reached_m);
                    high[axis][lane] = most(high[axis][lane], reached_m);
                }
            }
            for &sector in &given.sector[..others.len()] {
                self.first[sector as usize + 2] += 1;
            }
            self.unsorted.push(given);
        }
        let (low, high) = (
            low.map(|lanes| lanes.into_iter().fold(0.0, least)),
            high.map(|lanes| lanes.into_iter().fold(0.0, most)),
        );
        self.extent = [low, high].map(|[x, y]| Vec2::new(x.into(), y.into()));
        let mut before = 0;
        for first in &mut self.first {
            before += *first;
            *first = before;
        }

        self.bundles.resize(self.lines.div_ceil(LANES), Bundle::default());
        if let Some(last) = self.bundles.last_mut() {
            *last = Bundle::default();
        }
        for (line, (&other, &excess_db)) in others.iter().zip(excesses_db).enumerate() {
            let (given, at) = (&self.unsorted[line / LANES], line % LANES);
            let next = &mut self.first[given.sector[at] as usize + 1];
            let (bundle, lane) =
                (&mut self.bundles[*next as usize / LANES], *next as usize % LANES);
            *next += 1;
            let Antenna { node, height_m, driven_m, .. } = antennas[other as usize];
            (bundle.east[lane], bundle.north[lane]) = (given.east_m[at], given.north_m[at]);
            (bundle.excess_db[lane], bundle.height_m[lane]) = (excess_db, height_m as f32);
            (bundle.node[lane], bundle.driven_m[lane], bundle.antenna[lane]) =
                (node, driven_m, other);
        }
        for bundle in &mut self.bundles {
            for lane in 0..LANES {
                let (east, north) = (bundle.east[lane], bundle.north[lane]);
                let length_m = (east * east + north * north).sqrt();
                let per_m = 1.0 / most(length_m, 1e-9);
                (bundle.east[lane], bundle.north[lane]) = (east * per_m, north * per_m);
                (bundle.length_m[lane], bundle.per_m[lane]) = (length_m, per_m);
                bundle.blocking[lane] = 0.0;
            }
        }
    }

    /// `bearing` may lie up to a turn outside its usual span.
    #[inline(always)]
    pub fn sector(&self, bearing: f32) -> u32 {
        /// Keeps the seam between the last and the first sector off the axes, which streets follow.
        const SEAM: f32 = 4.37;
        /// Adding it rounds to a whole number, which the lowest bits then hold.
        const ROUNDER: f32 = (1 << 23) as f32;
        ((bearing + SEAM) * (self.sectors / 4) as f32 + ROUNDER).to_bits() & (self.sectors - 1)
    }

    /// The bundles that hold the lines from one sector on to another, less than a turn away.
    #[inline(always)]
    pub fn bundles_between(&self, from: u32, to: u32) -> Range<u32> {
        let (from, to) = if from <= to { (from, to) } else { (0, self.sectors - 1) };
        let (start, end) = (self.first[from as usize], self.first[to as usize + 1]);
        let past = std::hint::select_unpredictable(start == end, 0, end.div_ceil(LANES as u32));
        start / LANES as u32..past
    }
}
