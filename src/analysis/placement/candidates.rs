//! The places where a unit may stand: the user's, or junctions and roadsides.

use super::moments::Moments;
use crate::base::{Bounds, Vec2, bad_input};
use crate::input::error_at;
use crate::map::{RoadMap, Walls};
use crate::radio::Model;
use crate::run::Rehearsal;
use crate::scenario::{Scenario, read_candidates};
use anyhow::Result;
use rstar::RTree;
use rustc_hash::FxHashSet;
use std::path::Path;

/// A larger map gets them farther apart.
const MOST_PROPOSED: usize = 2500;
const MOST_LISTED: usize = 5000;
/// Between roadside places. Junctions may be half as far apart.
const LEAST_SPACING_M: f64 = 40.0;
/// Where the user's traffic keeps to a part of the network, so do the proposals.
const NEAR_TRAFFIC_M: f64 = 200.0;
/// From the box around the roads, the traffic and the nodes.
const OFF_THE_MAP_M: f64 = 1000.0;
const LINES_NAMED: usize = 5;

pub(super) struct Candidate {
    pub place: Vec2,
    /// The user's.
    pub name: Option<String>,
    pub height_m: Option<f64>,
}

/// To the centimetre, so that `units.csv` gives the very same place.
fn rounded(place: Vec2) -> Vec2 {
    Vec2::new((place.x * 100.0).round() / 100.0, (place.y * 100.0).round() / 100.0)
}

fn point(place: Vec2) -> [f64; 2] {
    [place.x, place.y]
}

/// Without a road map, the places where vehicles drove.
pub(super) fn propose(
    rehearsal: &Rehearsal,
    scenario: &Scenario,
    moments: &Moments,
) -> Result<Vec<Candidate>> {
    let scenery = rehearsal.scenery();
    let (mut junctions, mut roadsides) = match &scenery.roads {
        Some(roads) => (junctions_of(roads), roadsides_of(roads)),
        None => (Vec::new(), moments.positions().collect()),
    };
    let traffic = RTree::bulk_load(moments.positions().map(point).collect());
    let is_in_use = |place: Vec2| {
        let mut near = traffic.locate_within_distance(point(place), NEAR_TRAFFIC_M.powi(2));
        !scenario.mobility.is_finite() || near.next().is_some()
    };
    for places in [&mut junctions, &mut roadsides] {
        places.iter_mut().for_each(|place| *place = rounded(*place));
        places.retain(|&place| is_in_use(place) && !scenery.walls.is_indoors(place));
    }
    let spacings = std::iter::successors(Some(LEAST_SPACING_M), |spacing_m| Some(spacing_m * 1.15));
    let mut choices = spacings.map(|spacing_m| thinned(&junctions, &roadsides, spacing_m));
    let places = choices.find(|places| places.len() <= MOST_PROPOSED).unwrap_or_default();
    if places.is_empty() {
        return Err(bad_input!(
            "there are no roads and no vehicles outdoors to take sites from; list some with --candidates"
        ));
    }
    Ok(places.into_iter().map(|place| Candidate { place, name: None, height_m: None }).collect())
}

/// Those with the most roads first.
fn junctions_of(map: &RoadMap) -> Vec<Vec2> {
    let mut junctions: Vec<_> = map.junctions().iter().filter(|it| it.roads.len() > 2).collect();
    junctions.sort_by_key(|junction| std::cmp::Reverse(junction.roads.len()));
    junctions.into_iter().map(|junction| junction.position).collect()
}

fn roadsides_of(map: &RoadMap) -> Vec<Vec2> {
    let legs = map.roads().iter().flat_map(|road| road.shape.windows(2));
    let along = |leg: &[Vec2]| {
        let (from, to) = (leg[0], leg[1]);
        let parts = (4.0 * from.distance(to) / LEAST_SPACING_M).ceil().max(1.0);
        (0..=parts as usize).map(move |part| from + (to - from) * (part as f64 / parts))
    };
    legs.flat_map(along).collect()
}

fn thinned(junctions: &[Vec2], roadsides: &[Vec2], spacing_m: f64) -> Vec<Vec2> {
    let (mut taken, mut places) = (RTree::new(), Vec::new());
    for (offered, apart_m) in [(junctions, spacing_m / 2.0), (roadsides, spacing_m)] {
        for &place in offered {
            if taken.locate_within_distance(point(place), apart_m * apart_m).next().is_none() {
                taken.insert(point(place));
                places.push(place);
            }
        }
    }
    places
}

/// Leaves out, with a warning, those that are of no use.
pub(super) fn read(
    path: &Path,
    rehearsal: &Rehearsal,
    scenario: &Scenario,
    moments: &Moments,
    warnings: &mut Vec<String>,
) -> Result<Vec<Candidate>> {
    let (scenery, file) = (rehearsal.scenery(), path.display());
    let roads = scenery.roads.iter().flat_map(|map| map.junctions()).map(|it| it.position);
    let nodes = scenario.nodes.iter().filter_map(|node| Some(Vec2::new(node.x?, node.y?)));
    let map = Bounds::around(roads.chain(nodes).chain(moments.positions()));
    let has_walls = rehearsal.radio_model(scenario)? != Some(Model::Disk);
    let is_indoors =
        |walls: &Walls, place| has_walls && walls.is_indoors(walls.off_the_wall(place));
    let (mut candidates, mut seen) = (Vec::new(), FxHashSet::default());
    let (mut off_the_map, mut indoors) = (Vec::new(), Vec::new());
    for (line, node) in read_candidates(path, MOST_LISTED, warnings)? {
        let place = rehearsal.locate(&node).map_err(|error| error_at(path, line, error))?;
        let place = rounded(place.ok_or_else(|| error_at(path, line, "the row has no position"))?);
        if map.is_some_and(|map| map.distance_to(place) > OFF_THE_MAP_M) {
            off_the_map.push(line);
        } else if is_indoors(&scenery.walls, place) {
            indoors.push(line);
        } else if seen.insert(point(place).map(f64::to_bits)) {
            let name = Some(node.id).filter(|id| !id.is_empty());
            candidates.push(Candidate { place, name, height_m: node.height });
        }
    }
    let faults = [
        (off_the_map, "over 1 km off the map (are the coordinates swapped, or of another kind?)"),
        (indoors, "inside a building (the radio knows no roofs)"),
    ];
    for (lines, fault) in faults.into_iter().filter(|(lines, _)| !lines.is_empty()) {
        let named: Vec<_> = lines.iter().take(LINES_NAMED).map(u64::to_string).collect();
        let (named, more) = (named.join(", "), if lines.len() > LINES_NAMED { ", …" } else { "" });
        let which = match lines.len() {
            1 => format!("the candidate on line {named}"),
            count => format!("the {count} candidates on lines {named}{more}"),
        };
        warnings.push(format!("{file}: left out {which}: {fault}"));
    }
    Ok(candidates)
}
