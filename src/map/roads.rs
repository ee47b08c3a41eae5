//! The road graph, as a navigation system knows it.

use crate::geometry::Vec2;

/// Junctions and the roads between them. Both are named by their index.
#[derive(Clone, Debug, Default)]
pub struct RoadMap {
    junctions: Vec<Junction>,
    roads: Vec<Road>,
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
            map.roads.push(Road { ends, shape, length_m });
        }
        map
    }

    /// All junctions.
    pub fn junctions(&self) -> &[Junction] {
        &self.junctions
    }

    /// All roads.
    pub fn roads(&self) -> &[Road] {
        &self.roads
    }
}
