//! The area that a set of roads serves.
//!
//! It is their morphological closing: all ground that a disc of [`GAP_RADIUS_M`] cannot cover
//! without touching a road. Blocks count, while the sea and the corners of a round crop do not.

use crate::base::{Bounds, Vec2};

/// Gaps between roads of up to twice this width count as part of the town.
const GAP_RADIUS_M: f64 = 250.0;

/// The area served by roads that are given as straight pieces.
pub(super) fn served_area_km2(pieces: &[[Vec2; 2]]) -> f64 {
    let Some(bounds) = Bounds::around(pieces.iter().flatten().copied()) else { return 0.0 };
    // The outline is up to a cell too wide, so cells are small beside the map: 400 to 2,000 a side.
    let side_m = bounds.size().x.max(bounds.size().y);
    let cell_m = (side_m / 400.0).clamp(2.0, 10.0).max(side_m / 2000.0);
    let radius = GAP_RADIUS_M / cell_m;
    let margin = radius as usize + 2;
    let cell_of = |offset_m: f64| (offset_m / cell_m).round() as usize + margin;
    let (width, height) = (cell_of(bounds.size().x) + margin, cell_of(bounds.size().y) + margin);

    let mut cells = vec![false; width * height];
    for &[from, to] in pieces {
        let steps = (from.distance(to) / cell_m).ceil().max(1.0);
        for step in 0..=steps as usize {
            let at = from + (to - from) * (step as f64 / steps) - bounds.min;
            cells[cell_of(at.y) * width + cell_of(at.x)] = true;
        }
    }
    dilate(&mut cells, width, radius);
    cells.iter_mut().for_each(|cell| *cell = !*cell);
    dilate(&mut cells, width, radius);
    cells.iter().filter(|open_country| !**open_country).count() as f64 * cell_m * cell_m / 1e6
}

/// Whether an area is so thin beside its length that it is a road's, and not a town's. A density
/// in it would say more about the raster than about the traffic.
pub(crate) fn is_strip(area_km2: f64, length_m: f64) -> bool {
    area_km2 * 1e6 <= length_m * GAP_RADIUS_M.min(length_m / 20.0)
}

/// Sets every cell within `radius` cells of one that is set, in time linear in the cells.
fn dilate(cells: &mut [bool], width: usize, radius: f64) {
    // The distance to the nearest set cell of the same column. The radius is at most 125.
    let mut rise: Vec<u8> = cells.iter().map(|&set| if set { 0 } else { u8::MAX }).collect();
    for at in width..rise.len() {
        rise[at] = rise[at].min(rise[at - width].saturating_add(1));
    }
    for at in (0..rise.len() - width).rev() {
        rise[at] = rise[at].min(rise[at + width].saturating_add(1));
    }
    // How many cells of a row, from that column on, a disc so far above or below it covers.
    let covered: [u8; 256] = std::array::from_fn(|rise| {
        let half_chord_squared = radius * radius - (rise * rise) as f64;
        if half_chord_squared < 0.0 { 0 } else { half_chord_squared.sqrt() as u8 + 1 }
    });
    let sweep = |left: u8, (cell, rise): (&mut bool, &u8)| {
        let left = left.saturating_sub(1).max(covered[usize::from(*rise)]);
        *cell |= left > 0;
        left
    };
    for (row, rise) in cells.chunks_mut(width).zip(rise.chunks(width)) {
        row.iter_mut().zip(rise).fold(0, sweep);
        row.iter_mut().zip(rise).rfold(0, sweep);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    /// The streets of a 100 m grid that have both ends inside a shape, turned by `angle`.
    fn grid(angle: f64, inside: impl Fn(f64, f64) -> bool) -> Vec<[Vec2; 2]> {
        let (sin, cos) = angle.sin_cos();
        let steps = || (-40..=40).map(|step| f64::from(step) * 100.0);
        steps()
            .flat_map(|x| steps().map(move |y| (x, y)))
            .flat_map(|(x, y)| [[(x, y), (x + 100.0, y)], [(x, y), (x, y + 100.0)]])
            .filter(|ends| ends.iter().all(|&(x, y)| inside(x, y)))
            .map(|ends| ends.map(|(x, y)| Vec2::new(x * cos - y * sin, x * sin + y * cos + 5.5e6)))
            .collect()
    }

    #[track_caller]
    fn assert_area(pieces: &[[Vec2; 2]], expected_km2: f64, tolerance: f64) {
        let area = served_area_km2(pieces);
        assert!((area / expected_km2 - 1.0).abs() < tolerance, "{area} against {expected_km2}");
    }

    #[test]
    fn a_grid_gives_its_rectangle_however_it_is_turned() {
        for angle in [0.0, 0.3, PI / 4.0] {
            assert_area(&grid(angle, |x, y| x.abs() <= 1000.0 && y.abs() <= 500.0), 2.0, 0.015);
        }
    }

    #[test]
    fn a_round_crop_gives_its_circle() {
        // The last junctions lie up to a block inside the circle.
        assert_area(&grid(0.0, |x, y| x.hypot(y) <= 3000.0), PI * 9.0, 0.03);
    }

    #[test]
    fn a_bay_and_a_lake_are_left_out_but_a_park_is_not() {
        let town = |x: f64, y: f64| x.abs() <= 2000.0 && y.abs() <= 2000.0;
        let without_square =
            |half: f64| grid(0.0, move |x, y| town(x, y) && (x.abs() >= half || y.abs() >= half));
        assert_area(&grid(0.0, |x, y| town(x, y) && (x <= 0.0 || y <= 0.0)), 12.0, 0.015);
        assert_area(&without_square(1000.0), 12.0, 0.02);
        assert_area(&without_square(200.0), 16.0, 0.015);
    }

    #[test]
    fn a_long_road_out_of_town_adds_next_to_nothing() {
        let mut pieces = grid(0.0, |x, y| x.abs() <= 1000.0 && y.abs() <= 1000.0);
        pieces.push([Vec2::new(0.0, 5.5e6), Vec2::new(3000.0, 5.503e6)]);
        assert_area(&pieces, 4.0, 0.03);
    }
}
