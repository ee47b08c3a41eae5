//! Perimeter mode: a planar subgraph of the links, and the right-hand rule along its faces.

use crate::base::{NodeId, Vec2};
use crate::routing::Neighbour;
use serde::{Deserialize, Serialize};

/// A node and its position.
pub(crate) type Vertex = (NodeId, Vec2);

/// Lets rounding errors fall on the safe side where nodes stand exactly on a grid.
const TOLERANCE_M2: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Planarisation {
    Gabriel,
    /// The relative neighbourhood graph.
    Rng,
}

impl Planarisation {
    /// The neighbours to which `here` keeps an edge.
    pub fn edges(self, here: Vec2, neighbours: &[Neighbour<()>]) -> Vec<Vertex> {
        let rules_out = |witness: Vec2, there: Vec2| match self {
            // The circle's rim counts, or both diagonals of a square would stay and cross.
            Self::Gabriel => {
                witness != here
                    && witness != there
                    && (here - witness).dot(there - witness) <= TOLERANCE_M2
            }
            Self::Rng => {
                let detour = witness.distance_squared(here).max(witness.distance_squared(there));
                detour + TOLERANCE_M2 < here.distance_squared(there)
            }
        };
        let vertices = neighbours.iter().map(|neighbour| (neighbour.id, neighbour.position));
        vertices
            .filter(|&(_, there)| there != here)
            .filter(|&(_, there)| {
                !neighbours.iter().any(|witness| rules_out(witness.position, there))
            })
            .collect()
    }
}

/// The perimeter fields of a packet's header.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tour {
    /// Lp: where greedy forwarding failed.
    entry: Vec2,
    /// Lf: where the line from Lp to the target enters the current face.
    face_entry: Vec2,
    /// e0: the first edge taken on the current face.
    first_edge: (NodeId, NodeId),
    /// The sender, known from the frame itself.
    previous: Vertex,
}

/// The first edge of the current face, and the node that the packet came from.
pub(super) type Stage = ((NodeId, NodeId), NodeId);

impl Tour {
    pub(super) fn stage(&self) -> Stage {
        (self.first_edge, self.previous.0)
    }

    pub fn is_past_void(&self, here: Vec2, target: Vec2) -> bool {
        here.distance_squared(target) < self.entry.distance_squared(target)
    }

    /// Begins or continues a tour at `here`. `None` if there is no edge, or the face has been
    /// walked all round without getting nearer.
    pub fn step(
        tour: Option<Self>,
        here: Vertex,
        target: Vec2,
        edges: &[Vertex],
    ) -> Option<(NodeId, Self)> {
        let (entry, mut face_entry) =
            tour.map_or((here.1, here.1), |tour| (tour.entry, tour.face_entry));
        let mut first_edge = tour.map(|tour| tour.first_edge);
        let mut next = match tour {
            Some(Self { previous, .. }) => {
                let as_listed = edges.iter().find(|edge| edge.0 == previous.0);
                next_counter_clockwise(here.1, as_listed.unwrap_or(&previous).1, edges)?
            }
            None => next_counter_clockwise(here.1, target, edges)?,
        };
        // Each face change moves Lf strictly nearer, so no edge causes two.
        while let Some(cut) = crossing((here.1, next.1), (entry, target))
            && cut.distance_squared(target) + TOLERANCE_M2 < face_entry.distance_squared(target)
        {
            (face_entry, first_edge) = (cut, None);
            next = next_counter_clockwise(here.1, next.1, edges)?;
        }
        let edge = (here.0, next.0);
        let onward =
            Self { entry, face_entry, first_edge: first_edge.unwrap_or(edge), previous: here };
        (first_edge != Some(edge)).then_some((next.0, onward))
    }
}

/// The first edge counter-clockwise from the ray towards `from`. An edge on the ray comes last.
fn next_counter_clockwise(here: Vec2, from: Vec2, edges: &[Vertex]) -> Option<Vertex> {
    let ray = from - here;
    // Rises with the angle, from just above 0 to 4, without a trigonometric function.
    let turn = |edge: &Vertex| {
        let (along, across) = (ray.dot(edge.1 - here), ray.cross(edge.1 - here));
        let cosine_like = along / (along.abs() + across.abs()).max(f64::MIN_POSITIVE);
        if across > 0.0 { 1.0 - cosine_like } else { 3.0 + cosine_like }
    };
    edges.iter().copied().min_by(|a, b| turn(a).total_cmp(&turn(b)))
}

/// Where two segments cross, if each has its ends on opposite sides of the other.
fn crossing((a, b): (Vec2, Vec2), (c, d): (Vec2, Vec2)) -> Option<Vec2> {
    let (side_a, side_b) = ((d - c).cross(a - c), (d - c).cross(b - c));
    let (side_c, side_d) = ((b - a).cross(c - a), (b - a).cross(d - a));
    (side_a * side_b < 0.0 && side_c * side_d < 0.0)
        .then(|| a + (b - a) * (side_a / (side_a - side_b)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Time;
    use crate::routing::NeighbourTable;

    fn vertex(id: u32, x: f64, y: f64) -> Vertex {
        (NodeId(id), Vec2::new(x, y))
    }

    fn kept(rule: Planarisation, vertices: &[Vertex]) -> Vec<u32> {
        let mut table = NeighbourTable::<()>::new(Time::NEVER);
        for &(id, position) in vertices {
            table.hear(id, Time::ZERO, position);
        }
        rule.edges(Vec2::ZERO, table.current(Time::ZERO)).iter().map(|edge| edge.0.0).collect()
    }

    #[test]
    fn a_witness_in_the_lune_but_outside_the_circle_counts_only_in_the_rng() {
        let vertices = [vertex(1, 100.0, 0.0), vertex(2, 50.0, 70.0)];
        assert_eq!(kept(Planarisation::Gabriel, &vertices), [1, 2]);
        assert_eq!(kept(Planarisation::Rng, &vertices), [2]);
    }

    #[test]
    fn the_diagonal_of_a_square_is_removed() {
        let vertices = [vertex(1, 100.0, 0.0), vertex(2, 100.0, 100.0), vertex(3, 0.0, 100.0)];
        assert_eq!(kept(Planarisation::Gabriel, &vertices), [1, 3]);
    }

    #[test]
    fn an_edge_across_the_line_to_the_target_changes_the_face() {
        let (entry, target) = (vertex(0, 0.0, 0.0), Vec2::new(100.0, 0.0));
        let here = vertex(1, 20.0, 200.0);
        let (_, tour) = Tour::step(None, entry, target, &[here]).unwrap();
        let edges = [entry, vertex(2, 20.0, -200.0), vertex(3, 200.0, 200.0)];
        let (next, tour) = Tour::step(Some(tour), here, target, &edges).unwrap();
        assert_eq!(next, NodeId(3));
        assert_eq!(
            (tour.face_entry, tour.first_edge),
            (Vec2::new(20.0, 0.0), (NodeId(1), NodeId(3)))
        );
    }

    #[test]
    fn a_tour_ends_when_it_would_repeat_its_first_edge() {
        let (a, b, target) = (vertex(0, 0.0, 0.0), vertex(1, -100.0, 0.0), Vec2::new(500.0, 0.0));
        let (_, tour) = Tour::step(None, a, target, &[b]).unwrap();
        let (back, tour) = Tour::step(Some(tour), b, target, &[a]).unwrap();
        assert_eq!(back, a.0);
        assert!(Tour::step(Some(tour), a, target, &[b]).is_none());
    }
}
