//! Straight roads laid at random across a rectangle, with vehicles that turn at the crossings.

use super::{Fleet, Leg, Model, ModelOptions};
use crate::base::random::{self, Stream};
use crate::base::{SettingError, Vec2};
use crate::map::RoadMap;
use crate::mobility::Mobility;
use rand::RngExt;

/// The traffic, and its map: a junction at every crossing and at both ends of every straight road.
pub(crate) fn random_roads(
    options: &ModelOptions,
    roads: usize,
) -> Result<(Box<dyn Mobility>, RoadMap), SettingError> {
    options.check()?;
    SettingError::check_range("roads", roads, 1..=500)?;
    let size = Vec2::new(options.width_m, options.height_m);
    let map = join(&lay_lines(size, roads, &mut random::stream(options.seed, "roads")));
    let running_total = |total_m: &mut f64, length_m| {
        *total_m += length_m;
        Some(*total_m)
    };
    let total_m = map.roads().iter().map(|road| road.length_m).scan(0.0, running_total).collect();
    let model = RandomRoads { options: *options, map: map.clone(), total_m };
    Ok((Box::new(Fleet::new(model, options)), map))
}

type Line = [Vec2; 2];

/// Each line joins two sides of the rectangle and crosses an earlier line.
fn lay_lines(size: Vec2, count: usize, random: &mut Stream) -> Vec<Line> {
    let corners = [Vec2::ZERO, Vec2::new(size.x, 0.0), size, Vec2::new(0.0, size.y)];
    let mut lines: Vec<Line> = Vec::new();
    while lines.len() < count {
        let side = pick(4, random);
        // The first line spans the area, so that at least one candidate in six crosses it.
        let other_side = side + if lines.is_empty() { 2 } else { 1 + pick(3, random) };
        let line = [side, other_side].map(|side| {
            let (from, to) = (corners[side % 4], corners[(side + 1) % 4]);
            from + (to - from) * random.random::<f64>()
        });
        if lines.is_empty() || lines.iter().any(|&earlier| crossing(line, earlier).is_some()) {
            lines.push(line);
        }
    }
    lines
}

/// How far along each of two lines they cross, as shares of their lengths.
fn crossing([a, a_end]: Line, [b, b_end]: Line) -> Option<[f64; 2]> {
    let (along_a, along_b) = (a_end - a, b_end - b);
    let shares = [along_b, along_a].map(|other| (b - a).cross(other) / along_a.cross(along_b));
    shares.iter().all(|&share| share > 0.0 && share < 1.0).then_some(shares)
}

fn join(lines: &[Line]) -> RoadMap {
    let mut junctions: Vec<Vec2> = lines.iter().flatten().copied().collect();
    // For each line, its junctions and how far along it they lie.
    let mut stops: Vec<_> =
        (0..lines.len()).map(|at| vec![(0.0, 2 * at), (1.0, 2 * at + 1)]).collect();
    for (a, &[from, to]) in lines.iter().enumerate() {
        for b in 0..a {
            if let Some([share_a, share_b]) = crossing([from, to], lines[b]) {
                stops[a].push((share_a, junctions.len()));
                stops[b].push((share_b, junctions.len()));
                junctions.push(from + (to - from) * share_a);
            }
        }
    }
    stops.iter_mut().for_each(|stops| stops.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let stretches = stops.iter().flat_map(|stops| stops.windows(2));
    RoadMap::new(junctions, stretches.map(|pair| ([pair[0].1, pair[1].1], Vec::new())))
}

/// Drawn as `u32`, which gives the same on every platform.
fn pick(count: usize, random: &mut Stream) -> usize {
    random.random_range(0..count as u32) as usize
}

struct RandomRoads {
    options: ModelOptions,
    map: RoadMap,
    /// For each road, the length of all roads up to and including it.
    total_m: Vec<f64>,
}

struct Heading {
    road: usize,
    junction_ahead: usize,
}

impl RandomRoads {
    fn enter(&self, road: usize, from: usize, speed_mps: f64) -> (Leg, Heading) {
        let ends = self.map.roads()[road].ends;
        let junction_ahead = ends[usize::from(ends[0] == from)];
        let [from, to] = [from, junction_ahead].map(|end| self.map.junctions()[end].position);
        (Leg::drive(from, to, speed_mps), Heading { road, junction_ahead })
    }
}

impl Model for RandomRoads {
    type Memory = Heading;

    /// Turning at random keeps traffic even over all metres of road, so that is how it starts.
    fn first_leg(&self, random: &mut Stream) -> (Leg, Heading) {
        let place_m = self.total_m[self.total_m.len() - 1] * random.random::<f64>();
        let road = self.total_m.partition_point(|&total_m| total_m < place_m);
        let from = self.map.roads()[road].ends[pick(2, random)];
        self.enter(road, from, self.options.random_speed_mps(random))
    }

    fn next_leg(&self, last: Leg, heading: &mut Heading, random: &mut Stream) -> Leg {
        let roads = &self.map.junctions()[heading.junction_ahead].roads;
        let mut onward = roads.iter().filter(|&&road| road != heading.road);
        let road = onward.nth(pick((roads.len() - 1).max(1), random)).unwrap_or(&heading.road);
        let (leg, next) = self.enter(*road, heading.junction_ahead, last.speed_mps);
        *heading = next;
        leg
    }
}
