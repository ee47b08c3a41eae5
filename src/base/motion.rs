//! Where every node truly is.
//!
//! Time is cut into epochs of at most a second. Within one, the set of nodes is fixed and each
//! moves in a straight line, so whatever depends on geometry can be prepared once per epoch.

use super::prefetch::{prefetch, prefetch_each};
use super::{Bounds, NodeId, Time, Vec2};
use std::ops::Range;

pub(crate) const LONGEST_EPOCH: Time = Time::from_millis(1000);

/// A node's movement during one epoch.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Track {
    /// The position at the start of the epoch.
    pub origin: Vec2,
    pub velocity: Vec2,
}

impl Track {
    #[inline]
    pub fn after(self, seconds: f64) -> Vec2 {
        self.origin + self.velocity * seconds
    }

    #[inline(always)]
    pub fn relative_to(self, other: Self) -> Self {
        Self { origin: self.origin - other.origin, velocity: self.velocity - other.velocity }
    }

    /// Bounds on its squared distance from zero, from the start until `seconds`.
    #[inline(always)]
    pub fn squared_lengths(self, seconds: f64) -> [f64; 2] {
        let (first, last) = (self.origin, self.after(seconds));
        let (a, b) = (first.dot(first), last.dot(last));
        // It is a parabola in time: highest at an end, and never more than a quarter of the
        // squared displacement below the lower end.
        let dip = 0.25 * first.distance_squared(last);
        [if a < b { a } else { b } - dip, if a > b { a } else { b }]
    }
}

/// The box that a vehicle fills.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Size {
    pub length_m: f64,
    pub width_m: f64,
    pub height_m: f64,
}

impl Size {
    /// SUMO's passenger car.
    pub const CAR: Self = Self { length_m: 5.0, width_m: 1.8, height_m: 1.5 };
}

#[derive(Default)]
pub(crate) struct Motion {
    pub start: Time,
    pub end: Time,
    /// In rising order.
    present: Vec<NodeId>,
    is_present: Vec<bool>,
    /// A node that has left stands at its last position.
    tracks: Vec<Track>,
    top_speed_mps: f64,
    grid: Grid,
}

impl Motion {
    /// Starts an epoch in which exactly the given nodes exist.
    pub fn begin_epoch(
        &mut self,
        start: Time,
        end: Time,
        nodes: impl IntoIterator<Item = (NodeId, Track)>,
    ) {
        let elapsed_s = (start - self.start).secs();
        for node in self.present.drain(..) {
            let track = &mut self.tracks[node.index()];
            *track = Track { origin: track.after(elapsed_s), velocity: Vec2::ZERO };
            self.is_present[node.index()] = false;
        }
        (self.start, self.end, self.top_speed_mps) = (start, end, 0.0);
        for (node, track) in nodes {
            if node.index() >= self.tracks.len() {
                self.tracks.resize(node.index() + 1, Track::default());
                self.is_present.resize(node.index() + 1, false);
            }
            self.tracks[node.index()] = track;
            self.is_present[node.index()] = true;
            self.present.push(node);
            self.top_speed_mps = self.top_speed_mps.max(track.velocity.length());
        }
        self.present.sort_unstable();
        self.grid.rebuild(&self.present, &self.tracks);
    }

    /// One more than the highest node index so far: the length for arrays indexed by node.
    #[inline]
    pub fn node_count(&self) -> usize {
        self.tracks.len()
    }

    #[inline]
    pub fn present(&self) -> &[NodeId] {
        &self.present
    }

    #[inline]
    pub fn is_present(&self, node: NodeId) -> bool {
        self.is_present.get(node.index()) == Some(&true)
    }

    #[inline]
    pub fn track(&self, node: NodeId) -> Track {
        self.tracks[node.index()]
    }

    #[inline]
    pub fn prefetch(&self, node: NodeId) {
        prefetch(&self.tracks[node.index()]);
    }

    #[inline]
    pub fn prefetch_each(&self, nodes: &[NodeId]) {
        prefetch_each(&self.tracks, nodes);
    }

    /// The argument for [`Track::after`] that gives positions at `now`.
    #[inline]
    pub fn elapsed_s(&self, now: Time) -> f64 {
        (now - self.start).nanos() as f64 * 1e-9
    }

    /// The part that holds `now`, when the epoch is cut every `interval`.
    pub fn slice_around(&self, now: Time, interval: Time) -> Range<Time> {
        let interval = interval.max(Time::from_nanos(1));
        let start = self.start + interval * ((now - self.start) / interval.nanos()).nanos();
        start..(start + interval).min(self.end)
    }

    #[inline]
    pub fn position(&self, node: NodeId, now: Time) -> Vec2 {
        self.track(node).after(self.elapsed_s(now))
    }

    /// Slices that hold every node which comes within `radius_m` of `node` in this epoch, along
    /// with some that do not, and `node` itself.
    pub fn around(&self, node: NodeId, radius_m: f64) -> impl Iterator<Item = &[(NodeId, Track)]> {
        self.ranks_around(node, radius_m).map(|ranks| &self.by_place()[ranks])
    }

    /// Those present, in an order that keeps neighbours close together.
    #[inline]
    pub fn by_place(&self) -> &[(NodeId, Track)] {
        &self.grid.nodes
    }

    /// Where in [`Self::by_place`] the slices of [`Self::around`] are.
    #[inline]
    pub fn ranks_around(&self, node: NodeId, radius_m: f64) -> impl Iterator<Item = Range<usize>> {
        let track = self.track(node);
        let closing_mps = self.top_speed_mps + track.velocity.length();
        let reach_m = radius_m + closing_mps * self.elapsed_s(self.end);
        self.grid.rows(track.origin, reach_m)
    }
}

/// Nodes sorted into square cells by where they start the epoch. It has no fixed world size.
#[derive(Default)]
struct Grid {
    corner: Vec2,
    cells_per_m: f64,
    columns: usize,
    row_count: usize,
    /// Cell `c` holds `nodes[first[c]..first[c + 1]]`; cells run row by row.
    first: Vec<u32>,
    nodes: Vec<(NodeId, Track)>,
}

impl Grid {
    const SMALLEST_CELL_M: f64 = 100.0;

    fn rebuild(&mut self, present: &[NodeId], tracks: &[Track]) {
        let origin = |node: &NodeId| tracks[node.index()].origin;
        let bounds = Bounds::around(present.iter().map(origin));
        let (corner, size) = bounds.map_or((Vec2::ZERO, Vec2::ZERO), |b| (b.min, b.size()));
        // A few cells per node at most, however far apart the nodes are.
        let cells_across = 2.0 * (present.len() as f64).sqrt() + 1.0;
        self.corner = corner;
        self.cells_per_m = 1.0 / (size.x.max(size.y) / cells_across).max(Self::SMALLEST_CELL_M);
        self.columns = (size.x * self.cells_per_m) as usize + 1;
        self.row_count = (size.y * self.cells_per_m) as usize + 1;

        let mut first = std::mem::take(&mut self.first);
        first.clear();
        first.resize(self.columns * self.row_count + 2, 0);
        for node in present {
            first[self.cell(origin(node)) + 2] += 1;
        }
        for cell in 1..first.len() {
            first[cell] += first[cell - 1];
        }
        self.nodes.resize(present.len(), Default::default());
        for node in present {
            let next = &mut first[self.cell(origin(node)) + 1];
            self.nodes[*next as usize] = (*node, tracks[node.index()]);
            *next += 1;
        }
        self.first = first;
    }

    fn column_and_row(&self, point: Vec2) -> (usize, usize) {
        let cells = (point - self.corner) * self.cells_per_m;
        let column = (cells.x as usize).min(self.columns - 1);
        (column, (cells.y as usize).min(self.row_count - 1))
    }

    fn cell(&self, point: Vec2) -> usize {
        let (column, row) = self.column_and_row(point);
        row * self.columns + column
    }

    #[inline]
    fn rows(&self, centre: Vec2, reach_m: f64) -> impl Iterator<Item = Range<usize>> {
        let reach = Vec2::new(reach_m, reach_m);
        let (west, south) = self.column_and_row(centre - reach);
        let (east, north) = self.column_and_row(centre + reach);
        (south..=north).map(move |row| {
            let cells = &self.first[row * self.columns..];
            cells[west] as usize..cells[east + 1] as usize
        })
    }
}
