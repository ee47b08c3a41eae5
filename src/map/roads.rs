//! The road graph, as a navigation system knows it.

use super::streets::Sign;
use crate::base::Vec2;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};
use std::sync::OnceLock;

/// Junctions and the roads between them. Both are named by their index.
#[derive(Clone, Debug, Default)]
pub struct RoadMap {
    junctions: Vec<Junction>,
    roads: Vec<Road>,
    /// Built by the first spatial query; most protocols make none.
    index: OnceLock<Index>,
}

#[derive(Clone, Debug)]
struct Index {
    junctions: RTree<GeomWithData<[f64; 2], usize>>,
    /// Every straight piece of every road.
    legs: RTree<GeomWithData<Line<[f64; 2]>, usize>>,
}

fn point(position: Vec2) -> [f64; 2] {
    [position.x, position.y]
}

/// A place where roads meet or end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Junction {
    /// Its centre.
    pub position: Vec2,
    /// The roads that touch it, whichever way their traffic runs.
    pub roads: Vec<usize>,
}

/// The stretch between two junctions. A two-way street is one road.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Road {
    /// The junctions at the first and the last point of `shape`.
    pub ends: [usize; 2],
    /// Its centre line, from one junction's centre to the other's.
    pub shape: Vec<Vec2>,
    /// The length of `shape`.
    pub length_m: f64,
    pub(super) sign: Sign,
}

impl RoadMap {
    /// Each road is given as its two junctions and the bends between them.
    pub(crate) fn new(
        junctions: impl IntoIterator<Item = Vec2>,
        roads: impl IntoIterator<Item = ([usize; 2], Vec<Vec2>)>,
    ) -> Self {
        let mut map = Self::default();
        let unconnected = |position| Junction { position, roads: Vec::new() };
        map.junctions.extend(junctions.into_iter().map(unconnected));
        for (ends, bends) in roads {
            let [from, to] = ends.map(|end| map.junctions[end].position);
            let shape: Vec<_> = [from].into_iter().chain(bends).chain([to]).collect();
            let length_m = shape.windows(2).map(|leg| leg[0].distance(leg[1])).sum();
            for end in ends {
                map.junctions[end].roads.push(map.roads.len());
            }
            map.roads.push(Road { ends, shape, length_m, sign: Sign::default() });
        }
        map
    }

    /// `signs` are in the order of the roads.
    pub(super) fn with_signs(mut self, signs: Vec<Sign>) -> Self {
        self.roads.iter_mut().zip(signs).for_each(|(road, sign)| road.sign = sign);
        self
    }

    /// All junctions.
    pub fn junctions(&self) -> &[Junction] {
        &self.junctions
    }

    /// All roads.
    pub fn roads(&self) -> &[Road] {
        &self.roads
    }

    /// The road whose centre line passes nearest to `position`.
    pub(crate) fn nearest_road(&self, position: Vec2) -> Option<usize> {
        self.index().legs.nearest_neighbor(point(position)).map(|leg| leg.data)
    }

    /// The junctions no farther than `distance_m` from `position`, in rising order.
    pub(crate) fn junctions_within(&self, position: Vec2, distance_m: f64) -> Vec<usize> {
        let found =
            self.index().junctions.locate_within_distance(point(position), distance_m * distance_m);
        let mut junctions: Vec<_> = found.map(|junction| junction.data).collect();
        junctions.sort_unstable();
        junctions
    }

    fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            let junctions = self.junctions.iter().enumerate();
            let junctions = junctions.map(|(at, one)| GeomWithData::new(point(one.position), at));
            let legs = self.roads.iter().enumerate().flat_map(|(at, road)| {
                // The distance to a line of no length is NaN.
                let legs = road.shape.windows(2).filter(|leg| leg[0] != leg[1]);
                legs.map(move |leg| GeomWithData::new(Line::new(point(leg[0]), point(leg[1])), at))
            });
            Index {
                junctions: RTree::bulk_load(junctions.collect()),
                legs: RTree::bulk_load(legs.collect()),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn queries_follow_bends_and_ignore_points_given_twice() {
        let junctions = [(0.0, 0.0), (100.0, 0.0), (0.0, 60.0)].map(|(x, y)| Vec2::new(x, y));
        let bends = vec![Vec2::new(50.0, 200.0); 2];
        let map = RoadMap::new(junctions, [([0, 1], Vec::new()), ([1, 2], bends)]);
        assert_eq!(map.nearest_road(Vec2::new(50.0, 30.0)), Some(0));
        assert_eq!(map.nearest_road(Vec2::new(50.0, 210.0)), Some(1));
        assert_eq!(map.junctions_within(Vec2::ZERO, 60.0), [0, 2]);
        assert_eq!(RoadMap::default().nearest_road(Vec2::ZERO), None);
    }
}
