//! Roads in stretches short enough to have one coverage each, with their names.

use super::RoadMap;
use crate::base::Vec2;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};
use std::collections::BTreeSet;

/// One figure for a longer road would hide that only one end of it is covered.
const LONGEST_STRETCH_M: f64 = 200.0;
/// The outer lane of a wide road, or a turn in a large junction, is nearer to a centre line.
const FARTHEST_M: f64 = 50.0;
/// Keeps a road of absurd length from filling the memory.
const MOST_STRETCHES_OF_A_ROAD: f64 = 1000.0;

/// What a network says about a road beside its shape.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sign {
    /// Empty if it has none.
    pub name: String,
    /// SUMO's: the higher, the more important the road.
    pub priority: i32,
}

pub(crate) struct Stretch {
    pub sign: Sign,
    pub shape: Vec<Vec2>,
}

#[derive(Default)]
pub(crate) struct Streets {
    pub stretches: Vec<Stretch>,
    lines: LineIndex,
}

impl Streets {
    pub fn new(roads: &RoadMap) -> Self {
        let mut stretches = Vec::new();
        for road in roads.roads().iter().filter(|road| road.length_m > 0.0) {
            let count = (road.length_m / LONGEST_STRETCH_M).ceil().min(MOST_STRETCHES_OF_A_ROAD);
            let shapes = cut(&road.shape, count as usize).into_iter();
            stretches.extend(shapes.map(|shape| Stretch { sign: road.sign.clone(), shape }));
        }
        Self { lines: LineIndex::new(stretches.iter().map(|it| &it.shape[..])), stretches }
    }

    /// The stretch that a vehicle at `position` is on, if any.
    pub fn at(&self, position: Vec2) -> Option<usize> {
        self.lines.nearest(position, FARTHEST_M)
    }

    /// Empty away from the streets, and on one without a name.
    pub fn name_at(&self, position: Vec2) -> &str {
        self.at(position).map_or("", |stretch| &self.stretches[stretch].sign.name)
    }

    /// The names of the streets that meet at `position` or pass it, in the order of the alphabet.
    pub fn names_around(&self, position: Vec2) -> Vec<String> {
        const AROUND_M: f64 = 15.0;
        let legs =
            self.lines.0.locate_within_distance([position.x, position.y], AROUND_M * AROUND_M);
        let names = legs.map(|leg| self.stretches[leg.data].sign.name.as_str());
        let names: BTreeSet<_> = names.chain([self.name_at(position)]).collect();
        names.into_iter().filter(|name| !name.is_empty()).map(String::from).collect()
    }
}

/// Lines of several points each, by place.
#[derive(Default)]
pub(super) struct LineIndex(RTree<GeomWithData<Line<[f64; 2]>, usize>>);

impl LineIndex {
    pub fn new<'a>(lines: impl Iterator<Item = &'a [Vec2]>) -> Self {
        let legs = lines.enumerate().flat_map(|(index, line)| {
            // The distance to a leg of no length is NaN.
            let legs = line.windows(2).filter(|leg| leg[0].distance(leg[1]) > 1e-6);
            legs.map(move |leg| {
                GeomWithData::new(Line::new([leg[0].x, leg[0].y], [leg[1].x, leg[1].y]), index)
            })
        });
        Self(RTree::bulk_load(legs.collect()))
    }

    pub fn nearest(&self, to: Vec2, within_m: f64) -> Option<usize> {
        let leg = self.0.nearest_neighbor([to.x, to.y])?;
        let [from, onto] = [leg.geom().from, leg.geom().to].map(|[x, y]| Vec2::new(x, y));
        (to.distance_to_segment(from, onto) <= within_m).then_some(leg.data)
    }
}

/// Into `count` pieces of equal length.
pub(super) fn cut(shape: &[Vec2], count: usize) -> Vec<Vec<Vec2>> {
    let piece_m = shape.windows(2).map(|leg| leg[0].distance(leg[1])).sum::<f64>() / count as f64;
    let (mut pieces, mut piece, mut passed_m) = (Vec::new(), vec![shape[0]], 0.0);
    for leg in shape.windows(2) {
        let leg_m = leg[0].distance(leg[1]);
        while pieces.len() + 1 < count {
            let ahead_m = (pieces.len() + 1) as f64 * piece_m - passed_m;
            if ahead_m >= leg_m {
                break;
            }
            let at = leg[0] + (leg[1] - leg[0]) * (ahead_m / leg_m);
            piece.push(at);
            pieces.push(std::mem::replace(&mut piece, vec![at]));
        }
        piece.push(leg[1]);
        passed_m += leg_m;
    }
    pieces.push(piece);
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random;
    use rand::RngExt;

    #[test]
    fn the_stretches_of_a_road_join_up_and_are_equally_long() {
        let random = &mut random::stream(1, "test");
        for bends in 0..40 {
            let mut place =
                || Vec2::new(random.random_range(0.0..400.0), random.random_range(0.0..400.0));
            let ends = [place(), place()];
            let map = RoadMap::new(ends, [([0, 1], (0..bends % 6).map(|_| place()).collect())]);
            let (streets, length_m) = (Streets::new(&map), map.roads()[0].length_m);
            let mut reached = ends[0];
            for (index, Stretch { shape, .. }) in streets.stretches.iter().enumerate() {
                let own_m: f64 = shape.windows(2).map(|leg| leg[0].distance(leg[1])).sum();
                assert!((own_m * streets.stretches.len() as f64 - length_m).abs() < 1e-6);
                assert!(own_m <= 200.0 && shape[0] == reached);
                assert_eq!(streets.at((shape[0] + shape[1]) * 0.5), Some(index));
                reached = shape[shape.len() - 1];
            }
            assert_eq!(reached, ends[1]);
            assert_eq!(streets.at(Vec2::new(451.0, 0.0)), None);
        }
    }
}
