//! Greedy geographic forwarding.

use crate::base::{NodeId, Vec2};
use crate::routing::Neighbour;

/// The neighbour nearest to `target`, if it is strictly nearer than `here`.
pub(crate) fn nearest_to<T>(
    target: Vec2,
    here: Vec2,
    neighbours: &[Neighbour<T>],
) -> Option<NodeId> {
    let remaining = neighbours
        .iter()
        .map(|neighbour| (neighbour.position.distance_squared(target), neighbour.id));
    let (nearest, id) = remaining.min_by(|a, b| a.0.total_cmp(&b.0))?;
    (nearest < here.distance_squared(target)).then_some(id)
}
