//! The mean power that each node receives from a sender: path loss and buildings.
//!
//! Epochs are cut into slices, and the buildings between two nodes are measured at the middle of
//! each. Every answer thus depends on time and movement alone, never on what was asked before.

use super::memo::{GainMemo, Pair};
use super::path_loss::{PathLoss, PathLossModel, from_db, to_db};
use super::profile::Profile;
use super::table::Table;
use crate::base::prefetch::{NODES_THAT_FIT_THE_CACHE, prefetch};
use crate::base::{NodeId, Time, Vec2, motion::Motion};
use crate::map::Walls;
use std::ops::Range;
use std::sync::Arc;

/// Covers rounding, and the small step that WINNER's law has at its breakpoint.
const SLACK: f64 = 1.1;
/// More than the relative error of an `f32`.
const TIE: f64 = 1e-6;

pub(super) struct Coverage {
    power: LineOfSightPower,
    /// `None` where buildings cost nothing.
    shadowing: Option<Shadowing>,
    /// Weaker signals may be left out.
    floor_mw: f64,
    radius_m: f64,
    slice: Range<Time>,
    /// By node: its part of `paths`, once it was asked for in this slice.
    lists: Vec<Option<Range<usize>>>,
    paths: Vec<Path>,
    /// By node: the paths to it that other nodes' lists hold, which spares measuring them twice.
    paths_back: Vec<Vec<Path>>,
    /// Nodes with a list or with paths back.
    touched: Vec<NodeId>,
    /// By node; all zero between calls.
    gain_back: Vec<f32>,
    memo: GainMemo,
}

/// What a node gets without fading.
#[derive(Clone, Copy, Default)]
pub(super) struct Mean {
    pub to: NodeId,
    pair: Pair,
    pub power_mw: f64,
    pub distance_m2: f64,
}

#[derive(Clone, Copy)]
struct Path {
    to: NodeId,
    building_gain: f32,
}

impl Coverage {
    pub fn new(profile: &Profile, walls: &Arc<Walls>, floor_dbm: f64) -> Self {
        let costs = profile.wall_db > 0.0 || profile.indoor_db_per_m > 0.0;
        let shadowing = (costs && !walls.is_empty()).then(|| Shadowing {
            walls: Arc::clone(walls),
            is_sparse: walls.is_sparse(),
            wall_db: profile.wall_db,
            indoor_db_per_m: profile.indoor_db_per_m,
            walls_per_octave: to_db(2.0) / profile.wall_db.abs(),
            interval: Time::from_secs(profile.shadowing_interval),
        });
        Self {
            power: LineOfSightPower::new(profile),
            shadowing,
            floor_mw: from_db(floor_dbm),
            radius_m: profile.reach_m(floor_dbm),
            slice: Range::default(),
            lists: Vec::new(),
            paths: Vec::new(),
            paths_back: Vec::new(),
            touched: Vec::new(),
            gain_back: Vec::new(),
            memo: GainMemo::default(),
        }
    }

    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.slice = Range::default();
        self.lists.resize(motion.node_count(), None);
        self.paths_back.resize_with(motion.node_count(), Vec::new);
        self.gain_back.resize(motion.node_count(), 0.0);
        self.memo.begin_epoch(motion);
    }

    /// Gives `visit` each node at which `sender` reaches the floor, along with a few at which it
    /// just does not, with the mean power in milliwatts and the squared distance.
    #[inline]
    pub fn visit(
        &mut self,
        motion: &Motion,
        sender: NodeId,
        now: Time,
        mut visit: impl FnMut(NodeId, f64, f64),
    ) {
        if !self.slice.contains(&now) {
            self.begin_slice(motion, now);
        }
        let list = match &self.lists[sender.index()] {
            Some(list) => list.clone(),
            None => self.make_list(motion, sender),
        };
        let elapsed_s = motion.elapsed_s(now);
        let here = motion.track(sender).after(elapsed_s);
        let paths = &self.paths[list];
        if motion.present().len() > NODES_THAT_FIT_THE_CACHE {
            paths.iter().for_each(|path| motion.prefetch(path.to));
        }
        for path in paths {
            let distance_m2 = motion.track(path.to).after(elapsed_s).distance_squared(here);
            let mean_mw = self.power.at(distance_m2) * f64::from(path.building_gain);
            visit(path.to, mean_mw, distance_m2);
        }
    }

    pub fn prefetch(&self, sender: NodeId) {
        prefetch(&self.lists[sender.index()]);
    }

    /// Those of `others` at which the mean power of `sender` is at least `least_mw`, which must be
    /// the same in all calls. Call it after [`Self::visit`] for the same moment.
    #[inline]
    pub fn among<'a>(
        &mut self,
        motion: &Motion,
        (sender, others): (NodeId, &[NodeId]),
        now: Time,
        least_mw: f64,
        means: &'a mut Vec<Mean>,
    ) -> &'a [Mean] {
        if means.len() < others.len() {
            means.resize(others.len(), Mean::default());
        }
        let (means, mut count, mut kept) = (&mut means[..], 0, 0);
        for (&to, pair) in others.iter().zip(others.iter().copied().map(self.memo.pairs_of(sender)))
        {
            (means[count].to, means[count].pair) = (to, pair);
            count += usize::from(!self.memo.is_cut_off(pair));
        }
        let (own, elapsed_s) = (motion.track(sender), motion.elapsed_s(now));
        let half = (self.slice.end - self.slice.start) / 2;
        let middle_s = motion.elapsed_s(self.slice.start + half);
        for place in 0..count {
            let Mean { to, pair, .. } = means[place];
            let other = motion.track(to);
            let distance_m2 = other.after(elapsed_s).distance_squared(own.after(elapsed_s));
            let open_mw = self.power.at(distance_m2);
            let gain = self.shadowing.as_ref().map_or(1.0, |shadowing| {
                let gain = |most_mw: f64| match most_mw >= least_mw {
                    true => shadowing.gain(
                        own.after(middle_s),
                        other.after(middle_s),
                        most_mw / least_mw,
                    ),
                    false => 0.0,
                };
                let remembered = self.memo.gain(pair, || {
                    let offset = other.after(middle_s) - own.after(middle_s);
                    let closing = (other.velocity - own.velocity) * half.secs();
                    gain(SLACK * self.power.most_beyond(nearest_m2(offset, closing)))
                });
                // A remembered gain is rounded, so it cannot decide a near tie.
                let is_clear =
                    |&gain: &f32| (open_mw * f64::from(gain) - least_mw).abs() > TIE * least_mw;
                remembered.filter(is_clear).unwrap_or_else(|| gain(open_mw))
            });
            means[kept] = Mean { to, pair, power_mw: open_mw * f64::from(gain), distance_m2 };
            kept += usize::from(
                (means[kept].power_mw >= (1.0 - TIE) * least_mw) & (open_mw >= least_mw),
            );
        }
        &means[..kept]
    }

    fn begin_slice(&mut self, motion: &Motion, now: Time) {
        self.slice = match &self.shadowing {
            None => motion.start..motion.end,
            Some(shadowing) => motion.slice_around(now, shadowing.interval),
        };
        for node in self.touched.drain(..) {
            self.lists[node.index()] = None;
            self.paths_back[node.index()].clear();
            // Or the memory would grow with every vehicle that has ever driven.
            if !motion.is_present(node) {
                self.paths_back[node.index()] = Vec::new();
            }
        }
        self.paths.clear();
        self.memo.forget();
    }

    fn make_list(&mut self, motion: &Motion, node: NodeId) -> Range<usize> {
        let half = (self.slice.end - self.slice.start) / 2;
        let (half_s, middle_s) = (half.secs(), motion.elapsed_s(self.slice.start + half));
        let own = motion.track(node);
        let here = own.after(middle_s);
        let first = self.paths.len();
        for path in &self.paths_back[node.index()] {
            self.gain_back[path.to.index()] = path.building_gain;
        }
        for &(other, track) in motion.around(node, self.radius_m).flatten() {
            let there = track.after(middle_s);
            let nearest_m2 = nearest_m2(there - here, (track.velocity - own.velocity) * half_s);
            if nearest_m2 > self.radius_m * self.radius_m || other == node {
                continue;
            }
            let building_gain = match &self.shadowing {
                None => 1.0,
                Some(shadowing)
                    if shadowing.is_sparse && shadowing.walls.is_open_around(here, there) =>
                {
                    1.0
                }
                Some(_) if self.lists[other.index()].is_some() => self.gain_back[other.index()],
                Some(shadowing) => {
                    let headroom = self.power.most_beyond(nearest_m2) / self.floor_mw;
                    let building_gain = shadowing.gain(here, there, headroom);
                    if building_gain > 0.0 {
                        let back = &mut self.paths_back[other.index()];
                        self.touched.extend(back.is_empty().then_some(other));
                        back.push(Path { to: node, building_gain });
                    }
                    building_gain
                }
            };
            if building_gain > 0.0 {
                self.paths.push(Path { to: other, building_gain });
            }
        }
        for path in &self.paths_back[node.index()] {
            self.gain_back[path.to.index()] = 0.0;
        }
        self.touched.push(node);
        self.lists[node.index()].insert(first..self.paths.len()).clone()
    }
}

/// No more than the least squared length of `offset`, as it changes by `closing` either way.
#[inline]
fn nearest_m2(offset: Vec2, closing: Vec2) -> f64 {
    offset.dot(offset) - 2.0 * offset.dot(closing).abs()
}

/// The obstacle model of Veins: a loss for each wall and for each metre indoors.
struct Shadowing {
    walls: Arc<Walls>,
    /// Most lines are in the open, and finding that out twice is quicker than remembering it.
    is_sparse: bool,
    wall_db: f64,
    indoor_db_per_m: f64,
    walls_per_octave: f64,
    interval: Time,
}

impl Shadowing {
    /// The share of the power that passes the buildings, or 0 if they take more than `headroom`.
    #[inline]
    fn gain(&self, a: Vec2, b: Vec2, headroom: f64) -> f32 {
        // A float's bits, read as a fixed-point number, are at most 0.09 below its log2.
        let octaves = headroom.to_bits() as f64 / (1u64 << 52) as f64 - 1023.0 + 0.09;
        let Some(between) = self.walls.between(a, b, (octaves * self.walls_per_octave) as usize)
        else {
            return 0.0;
        };
        let loss_db = between.loss_db(self.wall_db, self.indoor_db_per_m);
        let gain = if loss_db > 0.0 { from_db(-loss_db) } else { 1.0 };
        if gain * headroom >= 1.0 { gain as f32 } else { 0.0 }
    }
}

/// Received milliwatts by squared distance.
struct LineOfSightPower {
    sent_mw: f64,
    path_loss: PathLoss,
    table: Option<Table<6>>,
}

impl LineOfSightPower {
    fn new(profile: &Profile) -> Self {
        let (sent_mw, path_loss) = (from_db(profile.power_dbm), profile.line_of_sight());
        // The two-ray gain has dips that a table would fill in.
        let table = (profile.lookup_tables && path_loss.model != PathLossModel::TwoRay)
            .then(|| Table::new(1.0..1e9, |m2| sent_mw * path_loss.gain(m2.sqrt())));
        Self { sent_mw, path_loss, table }
    }

    #[inline]
    fn tabulated(&self, distance_m2: f64) -> Option<f64> {
        self.table.as_ref()?.get(distance_m2)
    }

    #[inline]
    fn at(&self, distance_m2: f64) -> f64 {
        self.tabulated(distance_m2)
            .unwrap_or_else(|| self.sent_mw * self.path_loss.gain(distance_m2.sqrt()))
    }

    /// No less than the power at this or any greater distance.
    #[inline]
    fn most_beyond(&self, distance_m2: f64) -> f64 {
        self.tabulated(distance_m2)
            .unwrap_or_else(|| self.sent_mw * self.path_loss.ceiling(distance_m2.max(0.0).sqrt()))
    }
}
