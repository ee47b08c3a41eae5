//! The nodes that come near one sender during an epoch, in bundles of [`LANES`].

use crate::base::lanes::{Instructions, LANES, Lanes, ones};
use crate::base::motion::{Motion, Track};
use crate::base::{NodeId, Vec2};

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Tracks {
    east_m: Lanes<f64>,
    north_m: Lanes<f64>,
    east_mps: Lanes<f64>,
    north_mps: Lanes<f64>,
}

impl Tracks {
    /// Lanes that are left over stay like this, far from all.
    const NOWHERE: Self = Self {
        east_m: [1e100; LANES],
        north_m: [0.0; LANES],
        east_mps: [0.0; LANES],
        north_mps: [0.0; LANES],
    };

    #[inline(always)]
    fn get(&self, lane: usize) -> Track {
        Track {
            origin: Vec2::new(self.east_m[lane], self.north_m[lane]),
            velocity: Vec2::new(self.east_mps[lane], self.north_mps[lane]),
        }
    }

    #[inline(always)]
    pub fn distances_m2(&self, from: Vec2, elapsed_s: f64) -> Lanes<f64> {
        let mut distances_m2 = [0.0; LANES];
        for (lane, distance_m2) in distances_m2.iter_mut().enumerate() {
            *distance_m2 = self.get(lane).after(elapsed_s).distance_squared(from);
        }
        distances_m2
    }
}

#[derive(Default)]
pub(super) struct Bundles {
    pub all: Vec<Tracks>,
    count: usize,
}

impl Bundles {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.all.clear();
        self.count = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, Track { origin, velocity }: Track) {
        let (bundle, lane) = (self.count / LANES, self.count % LANES);
        if lane == 0 {
            self.all.push(Tracks::NOWHERE);
        }
        let tracks = &mut self.all[bundle];
        (tracks.east_m[lane], tracks.north_m[lane]) = (origin.x, origin.y);
        (tracks.east_mps[lane], tracks.north_mps[lane]) = (velocity.x, velocity.y);
        self.count += 1;
    }
}

#[derive(Default)]
pub(super) struct Surroundings {
    /// All that are present, as in [`Motion::by_place`].
    everyone: Bundles,
    /// Those that come within the reach, each with its rank in `everyone`.
    pub near: Bundles,
    pub listed: Vec<(NodeId, u32)>,
    /// By node: its place in `listed`, or more if it has none.
    pub places: Vec<u32>,
    /// How many stay within the range, and those that are within it for a while at most.
    steady: usize,
    passing: Bundles,
}

impl Surroundings {
    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.places.resize(motion.node_count(), u32::MAX);
        self.everyone.clear();
        motion.by_place().iter().for_each(|&(_, track)| self.everyone.push(track));
    }

    /// A `range_m` must be beyond `reach_m`, and is needed only for [`Self::in_range`].
    #[inline(always)]
    pub fn turn_to(
        &mut self,
        cpu: Instructions,
        motion: &Motion,
        sender: NodeId,
        reach_m: f64,
        range_m: Option<f64>,
    ) {
        self.listed.drain(..).for_each(|(node, _)| self.places[node.index()] = u32::MAX);
        self.near.clear();
        self.passing.clear();
        self.steady = 0;
        let (own, epoch_s) = (motion.track(sender), motion.elapsed_s(motion.end));
        for ranks in motion.ranks_around(sender, range_m.unwrap_or(reach_m)) {
            for bundle in ranks.start / LANES..ranks.end.div_ceil(LANES) {
                let (tracks, first) = (&self.everyone.all[bundle], bundle * LANES);
                let in_row = (u8::MAX << ranks.start.saturating_sub(first))
                    & (u8::MAX >> (first + LANES).saturating_sub(ranks.end));
                let (mut least_m2, mut most_m2) = ([0.0; LANES], [0.0; LANES]);
                for lane in 0..LANES {
                    [least_m2[lane], most_m2[lane]] =
                        tracks.get(lane).relative_to(own).squared_lengths(epoch_s);
                }
                for lane in ones(in_row & cpu.at_most(&least_m2, reach_m * reach_m)) {
                    let (node, track) = motion.by_place()[first + lane];
                    if node != sender {
                        self.places[node.index()] = self.listed.len() as u32;
                        self.listed.push((node, (first + lane) as u32));
                        self.near.push(track);
                    }
                }
                if let Some(range_m) = range_m {
                    let stays = in_row & cpu.at_most(&most_m2, range_m * range_m);
                    let comes = in_row & cpu.at_most(&least_m2, range_m * range_m);
                    self.steady += stays.count_ones() as usize;
                    ones(comes & !stays).for_each(|lane| self.passing.push(tracks.get(lane)));
                }
            }
        }
        self.steady -= usize::from(range_m.is_some() && motion.is_present(sender));
    }

    /// How many others are within the range of the sender, which is `here`.
    #[inline(always)]
    pub fn in_range(&self, cpu: Instructions, here: Vec2, elapsed_s: f64, range_m: f64) -> usize {
        let mut count = self.steady;
        for tracks in &self.passing.all {
            let distances_m2 = tracks.distances_m2(here, elapsed_s);
            count += cpu.at_most(&distances_m2, range_m * range_m).count_ones() as usize;
        }
        count
    }
}
