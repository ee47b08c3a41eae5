//! What the vehicles between two antennas cost, as knife edges (ITU-R P.526).

use super::fan::{Bundle, Fan, bearing};
use super::links::Antenna;
use crate::base::lanes::{self, LANES, Lanes, least, most};
use crate::base::lists::Lists;
use crate::base::{Bounds, NodeId, Vec2, motion::Size};
use crate::map::Grid;
use std::ops::Range;

/// Behind more than this, the power that comes by other ways takes over. A truck was measured at 27.
pub(super) const MOST_BLOCKAGE_DB: f32 = 30.0;
/// Just over that, as a ratio of fields.
const MOST_WEAKENING: f32 = 31.7;
/// An edge that is farther out of the way than this Fresnel parameter costs nothing.
const CLEAR: f32 = -0.78;
/// That clearance in the middle of a kilometre at 5.9 GHz.
const WIDEST_CLEARANCE_M: f32 = 2.0;
const SMALLEST_CELL_M: f64 = 150.0;
const NO_NODE: NodeId = NodeId(u32::MAX);

#[derive(Clone, Copy)]
pub(super) struct Body {
    pub node: Option<NodeId>,
    pub centre: Vec2,
    /// Zero if unknown.
    pub heading: Vec2,
    pub size: Size,
}

/// A [`Body`] as the lanes need it.
#[derive(Clone, Copy, Default)]
struct Obstacle {
    centre: Vec2,
    node: NodeId,
    heading: [f32; 2],
    half_length_m: f32,
    half_width_m: f32,
    /// Its half width if its heading is unknown, as it is then taken to follow the line; else 0.
    half_unturned_m: f32,
    height_m: f32,
    /// It costs nothing to a line that passes farther from its centre.
    radius_m: f32,
}

pub(super) struct Blockers {
    corner: Vec2,
    grid: Grid,
    obstacles: Lists<Obstacle>,
    largest_radius_m: f64,
    highest_m: f32,
    /// Working memory: the obstacles around a fan, and each with a bundle that it may block.
    near: Vec<Near>,
    meetings: Vec<[u32; 2]>,
    /// By bundle: the length of its longest line that more obstacles can still change.
    open_m: Vec<f32>,
}

/// Obstacles as seen from an antenna.
#[derive(Clone, Copy, Default)]
struct Near {
    east_m: Lanes<f32>,
    north_m: Lanes<f32>,
    radius_m: Lanes<f32>,
    obstacle: Lanes<u32>,
}

/// A body as seen along a line.
#[derive(Clone, Copy)]
struct Silhouette {
    /// The product of its distances from both ends, over their sum.
    depth_m: f32,
    /// How far its nearer side reaches across the line; negative if that passes beside it.
    across_m: f32,
    /// How far its roof reaches above the line.
    above_m: f32,
    height_m: f32,
}

impl Obstacle {
    fn of(&Body { node, centre, heading, size }: &Body) -> Self {
        let [half_length_m, half_width_m] = [size.length_m, size.width_m].map(|m| m as f32 / 2.0);
        let corner_m = (half_length_m * half_length_m + half_width_m * half_width_m).sqrt();
        Self {
            centre,
            node: node.unwrap_or(NO_NODE),
            heading: [heading.x as f32, heading.y as f32],
            half_length_m,
            half_width_m,
            half_unturned_m: if heading == Vec2::ZERO { half_width_m } else { 0.0 },
            height_m: size.height_m as f32,
            radius_m: corner_m + WIDEST_CLEARANCE_M,
        }
    }

    /// Takes it into the `blocking` of the lines that it stands on or near.
    #[inline(always)]
    fn meet(self, from: &Antenna, lines: &mut Bundle, add: impl Fn(f32, Silhouette) -> f32) {
        let way = self.centre - from.position;
        let (x, y, own_m) = (way.x as f32, way.y as f32, from.height_m as f32);
        let mut blocking = lines.blocking;
        for (lane, blocking) in blocking.iter_mut().enumerate() {
            let (east, north) = (lines.east[lane], lines.north[lane]);
            let (along_m, off_m) = (east * x + north * y, east * y - north * x);
            let sine = (self.heading[0] * north - self.heading[1] * east).abs();
            let cosine = (self.heading[0] * east + self.heading[1] * north).abs();
            let half_m = self.half_length_m * sine + self.half_width_m * cosine;
            let (share, left_m) = (along_m * lines.per_m[lane], lines.length_m[lane] - along_m);
            let seen = Silhouette {
                depth_m: share * left_m,
                across_m: half_m + self.half_unturned_m - off_m.abs(),
                above_m: self.height_m - (own_m + (lines.height_m[lane] - own_m) * share),
                height_m: self.height_m,
            };
            let is_near = (seen.across_m > -WIDEST_CLEARANCE_M)
                & (seen.depth_m > 0.0)
                & (self.node != lines.node[lane]);
            *blocking = std::hint::select_unpredictable(is_near, add(*blocking, seen), *blocking);
        }
        lines.blocking = blocking;
    }
}

impl Blockers {
    pub fn new(bodies: &[Body]) -> Self {
        let bounds = Bounds::around(bodies.iter().map(|body| body.centre));
        let (corner, size) = bounds.map_or((Vec2::ZERO, Vec2::ZERO), |all| (all.min, all.size()));
        let grid = Grid::covering(size, SMALLEST_CELL_M, 1.0 + (bodies.len() as f64).sqrt());
        let listed =
            bodies.iter().map(|body| (grid.cell_at(body.centre - corner), Obstacle::of(body)));
        let obstacles = Lists::new(grid.cell_count(), listed.collect());
        let radii_m = obstacles.all().iter().map(|obstacle| obstacle.radius_m);
        Self {
            corner,
            grid,
            largest_radius_m: radii_m.fold(0.0, most).into(),
            highest_m: obstacles.all().iter().map(|obstacle| obstacle.height_m).fold(0.0, most),
            obstacles,
            open_m: Vec::new(),
            near: vec![Near::default(); bodies.len() / LANES + 1],
            meetings: Vec::new(),
        }
    }

    /// Makes each line's `blocking` the argument for [`loss_db`]. Each vehicle is passed over its
    /// roof or round its nearer side, whichever costs less.
    #[inline(always)]
    pub fn weaken(&mut self, from: &Antenna, fan: &mut Fan, wavelength_m: f32) {
        self.sweep(
            from,
            fan,
            MOST_WEAKENING - 1.0,
            #[inline(always)]
            |sum, Silhouette { depth_m, across_m, above_m, .. }| {
                let fresnel = least(above_m, across_m) / (wavelength_m / 2.0 * depth_m).sqrt();
                // N edges that just touch the line leave 1/(N + 1) of the field, not 1/2ᴺ.
                let added = knife_edge(fresnel) - 1.0;
                sum + if fresnel > CLEAR { added } else { 0.0 }
            },
        );
    }

    /// Makes each line's `blocking` the height of the tallest vehicle that it crosses, seen from above.
    #[inline(always)]
    pub fn find_tallest(&mut self, from: &Antenna, fan: &mut Fan) {
        self.sweep(
            from,
            fan,
            self.highest_m,
            #[inline(always)]
            |tallest_m, seen| {
                most(tallest_m, if seen.across_m > 0.0 { seen.height_m } else { 0.0 })
            },
        );
    }

    /// Lists first and works after, because a branch for each obstacle would be guessed wrong too
    /// often. A line whose `blocking` has reached `enough` need not meet any more.
    #[inline(always)]
    fn sweep(
        &mut self,
        from: &Antenna,
        fan: &mut Fan,
        enough: f32,
        add: impl Fn(f32, Silhouette) -> f32 + Copy,
    ) {
        /// On a highway, hundreds of vehicles lie between two, and the first few decide.
        const MEETINGS_IN_ROUND: usize = 512;
        let (near_count, mut listed) = (self.list_near(from, fan), 0);
        self.open_m.clear();
        self.open_m.resize(fan.bundles.len(), f32::INFINITY);
        for first in (0..near_count).step_by(LANES) {
            listed = self.list_meetings(first..near_count.min(first + LANES), listed, fan);
            let is_last = first + LANES >= near_count;
            if listed < MEETINGS_IN_ROUND && !is_last {
                continue;
            }
            let obstacles = self.obstacles.all();
            for &[obstacle, bundle] in &self.meetings[..std::mem::take(&mut listed)] {
                obstacles[obstacle as usize].meet(from, &mut fan.bundles[bundle as usize], add);
            }
            for (open_m, lines) in self.open_m.iter_mut().zip(&fan.bundles).filter(|_| !is_last) {
                let open =
                    |lane: usize| lines.length_m[lane] * f32::from(lines.blocking[lane] < enough);
                *open_m = (0..LANES).map(open).fold(0.0, most);
            }
        }
    }

    /// Gives how many obstacles it has put into `near`.
    #[inline(always)]
    fn list_near(&mut self, from: &Antenna, fan: &Fan) -> usize {
        let at = from.position - self.corner;
        let margin = Vec2::new(self.largest_radius_m, self.largest_radius_m);
        let (mut count, obstacles) = (0, self.obstacles.all());
        for cells in
            self.grid.rows_touching(at + fan.extent[0] - margin, at + fan.extent[1] + margin)
        {
            for index in self.obstacles.places_of(cells) {
                let Obstacle { centre, node, radius_m, .. } = obstacles[index];
                let (near, lane) = (&mut self.near[count / LANES], count % LANES);
                let way = centre - from.position;
                (near.east_m[lane], near.north_m[lane]) = (way.x as f32, way.y as f32);
                (near.radius_m[lane], near.obstacle[lane]) = (radius_m, index as u32);
                count += usize::from(node != from.node);
            }
        }
        count
    }

    /// Appends to the first `count` of `meetings` those of some of `near`, and gives the new count.
    #[inline(always)]
    fn list_meetings(&mut self, some: Range<usize>, mut count: usize, fan: &Fan) -> usize {
        /// An obstacle is in front of the antenna only for lines within a right angle of it.
        const WIDEST_BEARING: f32 = 1.01;
        const ROUNDING: f32 = 1e-5;
        let near = &self.near[some.start / LANES];
        let (mut from, mut to, mut nearest_m) = ([0; LANES], [0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let (x, y, radius_m) = (near.east_m[lane], near.north_m[lane], near.radius_m[lane]);
            // The least way along a line that passes within the radius, to the foot of the centre.
            nearest_m[lane] = most(x * x + y * y - radius_m * radius_m, 1e-12).sqrt();
            // The tangent of half the angle that it fills, which is more than that angle.
            let half = least(radius_m / nearest_m[lane] + ROUNDING, WIDEST_BEARING);
            let middle = bearing(x, y);
            (from[lane], to[lane]) = (fan.sector(middle - half), fan.sector(middle + half));
        }
        let room = count + LANES * (fan.bundles.len() + 2);
        if self.meetings.len() < room {
            self.meetings.resize(2 * room, [0; 2]);
        }
        let (meetings, open_m) = (&mut self.meetings[..], &self.open_m[..]);
        for lane in 0..some.len().min(LANES) {
            let (bundles, obstacle) =
                (fan.bundles_between(from[lane], to[lane]), near.obstacle[lane]);
            // Most meet no more than two, and those need no branch.
            meetings[count] = [obstacle, bundles.start];
            meetings[count + 1] = [obstacle, bundles.start + 1];
            count += bundles.end.saturating_sub(bundles.start).min(2) as usize;
            for bundle in bundles.start + 2..bundles.end {
                meetings[count] = [obstacle, bundle];
                count += usize::from(nearest_m[lane] < open_m[bundle as usize]);
            }
        }
        count
    }
}

/// The loss of a line whose `blocking` is that of [`Blockers::weaken`].
#[inline(always)]
pub(super) fn loss_db(blocking: f32) -> f32 {
    const DB_PER_OCTAVE: f32 = 20.0 * std::f32::consts::LOG10_2;
    least(DB_PER_OCTAVE * lanes::log2(1.0 + blocking), MOST_BLOCKAGE_DB)
}

/// By how many times one edge weakens the field: J(v) = 6.9 + 20·lg(√((v − 0.1)² + 1) + v − 0.1) dB.
#[inline(always)]
fn knife_edge(fresnel: f32) -> f32 {
    const AT_6_9_DB: f32 = 2.213_094_7;
    let shifted = fresnel - 0.1;
    AT_6_9_DB * ((shifted * shifted + 1.0).sqrt() + shifted)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random;
    use rand::RngExt;

    /// Abbas et al. measured 8.6 to 10 dB between links in sight and links behind vehicles.
    #[test]
    fn in_light_traffic_a_blocked_link_loses_what_was_measured() {
        let random = &mut random::stream(1, "test");
        let car = |id: u32| {
            let centre = Vec2::new(random.random_range(0.0..10_000.0), f64::from(id % 2) * 3.2);
            Body { node: Some(NodeId(id)), centre, heading: Vec2::new(1.0, 0.0), size: Size::CAR }
        };
        let cars: Vec<_> = (0..100).map(car).collect();
        let antenna = |car: &Body| Antenna {
            node: car.node.unwrap(),
            position: car.centre,
            height_m: 1.5,
            driven_m: 0.0,
        };
        let antennas: Vec<_> = cars.iter().map(antenna).collect();
        let mut blockers = Blockers::new(&cars);
        let (mut fan, mut losses_db) = (Fan::default(), Vec::new());
        for (from, to) in antennas.iter().flat_map(|from| (0..100).map(move |to| (from, to))) {
            fan.spread(from.position, &antennas, (&[to], &[0.0]), f32::INFINITY);
            blockers.find_tallest(from, &mut fan);
            let line = &mut fan.bundles[0];
            if (10.0..400.0).contains(&line.length_m[0])
                && std::mem::take(&mut line.blocking[0]) > 0.0
            {
                blockers.weaken(from, &mut fan, 0.0508);
                losses_db.push(f64::from(loss_db(fan.bundles[0].blocking[0])));
            }
        }
        let mean_db = losses_db.iter().sum::<f64>() / losses_db.len() as f64;
        assert!((6.0..12.0).contains(&mean_db), "{mean_db}");
    }
}
