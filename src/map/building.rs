//! Building outlines.

use crate::geometry::Vec2;

/// One building's footprint. A point is indoors when an odd number of its rings enclose it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Building {
    /// Outer walls and courtyards. Each has at least three corners and does not repeat the first.
    pub rings: Vec<Vec<Vec2>>,
}
