//! Tells from a position how it was meant, since files seldom say.

use super::Projection;
use crate::base::{Bounds, Vec2};

/// A position this far outside a map still belongs to it.
const MARGIN_M: f64 = 2000.0;

/// Where a map lies: on the globe, and in its own coordinates.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub projection: Projection,
    pub bounds: Bounds,
}

/// What an `x` and a `y` stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    /// The map's own coordinates, or nothing that lies on the map.
    Metres,
    Degrees,
    /// Latitude, then longitude.
    SwappedDegrees,
    /// Those of the map's projection, such as UTM, without the map's offset.
    Projected,
}

impl Frame {
    /// The reading that puts `written` on the map. As metres, the degrees of a town span a few
    /// centimetres, so only whole numbers could fall among them by chance.
    pub fn reading_of(&self, written: Vec2) -> Reading {
        let Vec2 { x, y } = written;
        let is_on_map = |place: Vec2| self.bounds.distance_to(place) <= MARGIN_M;
        let are_degrees = |lon, lat| {
            (x.fract() != 0.0 || y.fract() != 0.0)
                && self.projection.to_xy(lon, lat).is_ok_and(is_on_map)
        };
        let offset = self.projection.offset();
        if are_degrees(x, y) {
            Reading::Degrees
        } else if are_degrees(y, x) {
            Reading::SwappedDegrees
        } else if offset.length() > 50.0 * MARGIN_M
            && !is_on_map(written)
            && is_on_map(written + offset)
        {
            Reading::Projected
        } else {
            Reading::Metres
        }
    }
}
