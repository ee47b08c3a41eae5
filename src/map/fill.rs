//! Towns whose map lacks the buildings: noticing them, and filling the blocks between the streets.

use super::blocks::{SHARPEST_CORNER, Shape, building_of, relative};
use super::building::ring_area_m2;
use super::{Building, Network, RoadMap, Walls};
use crate::base::{Bounds, Vec2};
use i_overlay::core::fill_rule::FillRule;
use i_overlay::float::simplify::SimplifyShape;
use i_overlay::mesh::float::outline::offset::OutlineOffset;
use i_overlay::mesh::float::stroke::offset::StrokeOffset;
use i_overlay::mesh::float::style::{LineCap, LineJoin, OutlineStyle, StrokeStyle};

const LANE_M: f64 = 3.2;
/// A larger block is more likely a park, a field or a railway yard.
const LARGEST_BLOCK_M2: f64 = 100_000.0;
/// A narrower one is a central reservation or a traffic island.
const NARROWEST_BLOCK_M: f64 = 12.0;
/// A block of which the map's outlines cover this much is taken to be mapped.
const MAPPED_SHARE: f64 = 0.2;

/// A town's street is short, and meets others at both ends.
const TOWN_STREET_M: std::ops::Range<f64> = 30.0..250.0;
const FEWEST_TOWN_STREETS: usize = 50;
/// From a street's middle to where its houses would stand.
const FRONTAGES_M: [f64; 4] = [-25.0, -15.0, 15.0, 25.0];
/// Even detached houses in gardens cover more of that.
const LEAST_BUILT_SHARE: f64 = 0.15;

/// A solid building for each block that the streets enclose and that has next to no outlines.
/// `pavement_m` lies between the lanes and the walls.
pub(crate) fn filled_blocks(
    network: &Network,
    known: &[Building],
    pavement_m: f64,
) -> Vec<Building> {
    let origin = network.bounds().centre();
    let street = |(line, lanes): (Vec<Vec2>, usize)| {
        let style = StrokeStyle::new(2.0 * (lanes as f64 * LANE_M + pavement_m));
        let style =
            style.line_join(LineJoin::Bevel).start_cap(LineCap::Square).end_cap(LineCap::Square);
        relative(&line, origin).stroke(style, false)
    };
    let streets: Vec<Shape> = network.lines_with_lanes().flat_map(street).collect();
    let holes = streets
        .simplify_shape(FillRule::NonZero)
        .into_iter()
        .flat_map(|shape| shape.into_iter().skip(1));
    let blocks: Vec<Shape> = holes.map(|hole| vec![hole.into_iter().rev().collect()]).collect();
    let grow = |by_m: f64| OutlineStyle::new(by_m).line_join(LineJoin::Miter(SHARPEST_CORNER));
    let wide =
        blocks.outline(&grow(-NARROWEST_BLOCK_M / 2.0)).outline(&grow(NARROWEST_BLOCK_M / 2.0));
    let known = Walls::new(known);
    let is_wanted = |block: &Building| {
        ring_area_m2(&block.rings[0]) <= LARGEST_BLOCK_M2
            && covered_share(block, &known) < MAPPED_SHARE
    };
    wide.iter().filter_map(|shape| building_of(shape, origin)).filter(is_wanted).collect()
}

fn covered_share(block: &Building, known: &Walls) -> f64 {
    const ACROSS: usize = 16;
    let Some(bounds) = Bounds::around(block.rings[0].iter().copied()) else { return 0.0 };
    let share = |step: usize| (step as f64 + 0.5) / ACROSS as f64;
    let point = |at: usize| {
        bounds.min
            + Vec2::new(bounds.size().x * share(at % ACROSS), bounds.size().y * share(at / ACROSS))
    };
    let inside = (0..ACROSS * ACROSS).map(point).filter(|&point| block.encloses(point));
    indoor_share(known, inside)
}

fn indoor_share(walls: &Walls, points: impl Iterator<Item = Vec2>) -> f64 {
    let (indoors, all) = points
        .fold((0, 0), |(indoors, all), at| (indoors + u32::from(walls.is_indoors(at)), all + 1));
    f64::from(indoors) / f64::from(all.max(1))
}

/// A warning if the streets within `area` are a town's, and hardly a building stands beside them.
pub(crate) fn missing_buildings_warning(
    roads: &RoadMap,
    walls: &Walls,
    area: Bounds,
) -> Option<String> {
    let is_crossing = |&end: &usize| roads.junctions()[end].roads.len() >= 3;
    let streets: Vec<_> = (roads.roads().iter())
        .filter(|road| TOWN_STREET_M.contains(&road.length_m) && road.ends.iter().all(is_crossing))
        .map(|road| [road.shape[road.shape.len() / 2 - 1], road.shape[road.shape.len() / 2]])
        .filter(|[from, to]| from != to && area.distance_to(*from) == 0.0)
        .collect();
    let frontages = |&[from, to]: &[Vec2; 2]| {
        let left = Vec2::new(from.y - to.y, to.x - from.x) * (1.0 / from.distance(to));
        FRONTAGES_M.map(|away_m| (from + to) * 0.5 + left * away_m)
    };
    let built_share = indoor_share(walls, streets.iter().flat_map(frontages));
    (streets.len() >= FEWEST_TOWN_STREETS && built_share < LEAST_BUILT_SHARE).then(|| {
        format!(
            "the map has a town's streets, but buildings cover only {:.0}% of the ground beside them, \
             so signals cross it like open country; `mobility.fill_blocks = true` puts buildings between the streets",
            built_share * 100.0
        )
    })
}
