//! Checks that traffic, roads, buildings and fixed nodes lie in the same place.
//!
//! Layers from different crops or projections simulate without a fault, and give a wrong answer.

use super::site::Site;
use crate::base::{Bounds, Vec2};
use crate::map::{Building, LegIndex, Reading};
use crate::mobility::{Source, TrafficStatistics};
use crate::scenario::Scenario;
use rstar::RTree;
use rstar::primitives::GeomWithData;

/// From a road's centre line: the outer lane of a wide road, or a fix's error.
const OFF_ROAD_M: f64 = 30.0;
/// Of the vehicles' positions, off the roads or indoors.
const MISPLACED_SHARE: f64 = 0.15;
/// Of the buildings. Gateways, tunnels and loose outlines give under 1% on real maps.
const CROSSED_SHARE: f64 = 0.05;
const BUILDINGS_MARGIN_M: f64 = 200.0;
/// A node this far from all roads is misplaced, however far the radio carries.
const STRAY_M: f64 = 1000.0;
/// How many nodes a warning describes.
const NODES_NAMED: usize = 3;

/// The scenario's nodes have their places, and `traffic` is what the run saw.
pub(super) fn warnings(
    scenario: &Scenario,
    site: &Site,
    traffic: &TrafficStatistics,
) -> Vec<String> {
    let fixed = scenario.nodes.iter().filter(|node| node.stands_still());
    let nodes = fixed.filter_map(|node| Some((&*node.id, Vec2::new(node.x?, node.y?)))).collect();
    let legs = site.roads.iter().flat_map(|map| map.roads()).flat_map(|road| road.shape.windows(2));
    let roads = LegIndex::new(legs.map(|leg| [leg[0], leg[1]]));
    let layers = Layers { scenario, site, traffic, nodes, roads };
    let buildings = layers.buildings_elsewhere().or_else(|| layers.buildings_on_roads());
    let nodes = [layers.nodes_indoors(), layers.nodes_out_of_reach(), layers.nodes_in_degrees()];
    let traffic = [layers.traffic_off_roads(), layers.traffic_indoors()];
    traffic.into_iter().chain([buildings]).chain(nodes).flatten().collect()
}

struct Layers<'a> {
    scenario: &'a Scenario,
    site: &'a Site,
    traffic: &'a TrafficStatistics,
    /// Those that stand still.
    nodes: Vec<(&'a str, Vec2)>,
    roads: LegIndex,
}

impl Layers<'_> {
    fn traffic_off_roads(&self) -> Option<String> {
        // A SUMO of our own drives on the very network that we read.
        let network =
            self.site.network.as_ref().filter(|_| !self.scenario.mobility.launches_sumo())?;
        let ways = network.all_ways();
        let share = self
            .misplaced_share(|at| ways.nearest(at).is_none_or(|on| on.distance(at) > OFF_ROAD_M))?;
        Some(format!(
            "the traffic is off the roads: {share} of its positions are over {OFF_ROAD_M} m from \
             any road of `mobility.net`. It spans {} and the roads {}; was it made on another network?",
            span(self.traffic.bounds?),
            span(network.bounds())
        ))
    }

    /// With a network, the checks against its roads say more.
    fn traffic_indoors(&self) -> Option<String> {
        let share = self
            .misplaced_share(|at| self.site.network.is_none() && self.site.walls.is_indoors(at))?;
        Some(format!(
            "the traffic drives through the buildings: {share} of its positions are inside one \
             of `mobility.polygons`"
        ))
    }

    /// As a percentage, if it is too large.
    fn misplaced_share(&self, is_misplaced: impl Fn(Vec2) -> bool) -> Option<String> {
        let positions = self.traffic.positions.items();
        let share = positions.iter().filter(|&&at| is_misplaced(at)).count() as f64
            / positions.len() as f64;
        (share > MISPLACED_SHARE).then(|| format!("{:.0}%", 100.0 * share))
    }

    fn buildings_elsewhere(&self) -> Option<String> {
        let buildings = self.site.own_buildings();
        let outline = |building: &Building| Bounds::around(building.rings[0].iter().copied());
        let built = buildings.iter().filter_map(outline).reduce(Bounds::union)?;
        let nodes = Bounds::around(self.nodes.iter().map(|node| node.1));
        let (what, used) = match (&self.site.network, self.traffic.bounds) {
            (Some(network), _) => ("roads", network.bounds()),
            (None, Some(traffic)) => ("traffic", traffic),
            (None, None) => {
                ("nodes", nodes.filter(|_| self.nodes.len() == self.scenario.nodes.len())?)
            }
        };
        let is_near = |outline: &Bounds| {
            used.distance_to(outline.centre()) <= BUILDINGS_MARGIN_M + outline.size().length() / 2.0
        };
        let near = buildings.iter().filter_map(outline).filter(is_near).count();
        // A little traffic, or a few nodes, may well use a corner of a town.
        let fewest = if self.site.network.is_some() { buildings.len().div_ceil(2) } else { 1 };
        (near < fewest).then(|| {
            format!(
                "only {near} of {} buildings lie among the {what}: the buildings span {} and the \
                 {what} {}; were the polygons made for another network?",
                buildings.len(),
                span(built),
                span(used)
            )
        })
    }

    fn buildings_on_roads(&self) -> Option<String> {
        const MOST_TESTED: usize = 2000;
        let (settings, buildings) = (&self.scenario.mobility, self.site.own_buildings());
        let has_one_source =
            matches!(settings.source(), Source::Osm(_)) && settings.polygons.is_none();
        self.site.network.as_ref().filter(|_| !has_one_source)?;
        let tested = buildings.iter().step_by(buildings.len().div_ceil(MOST_TESTED).max(1));
        let count = tested.len();
        let crossed = tested.filter(|building| self.roads.crosses(&building.rings[0])).count();
        let share = crossed as f64 / count as f64;
        (crossed > 1 && share > CROSSED_SHARE).then(|| {
            format!(
                "roads run through {:.0}% of the buildings; were the polygons made for another \
                 network?",
                100.0 * share
            )
        })
    }

    fn nodes_indoors(&self) -> Option<String> {
        let indoors = self.nodes.iter().filter(|node| self.site.walls.is_indoors(node.1));
        describe(indoors.collect(), |&&(id, at)| {
            let passed = || at.nearest(self.traffic.positions.items().iter().copied());
            let road = self.roads.nearest(at).or_else(passed).map(|road| {
                let degrees = self.site.projection().to_lon_lat(road);
                let degrees = degrees.map(|(lon, lat)| format!(" (lon {lon:.6}, lat {lat:.6})"));
                let (Vec2 { x, y }, away_m) = (road, road.distance(at));
                let degrees = degrees.unwrap_or_default();
                format!("; the nearest road is {away_m:.0} m away, at x {x:.1}, y {y:.1}{degrees}")
            });
            format!("node {id:?} stands inside a building{}", road.unwrap_or_default())
        })
    }

    /// Catches swapped `lon` and `lat`, and coordinates from another crop of the map.
    fn nodes_out_of_reach(&self) -> Option<String> {
        let away_m = |at: Vec2| match self.roads.nearest(at) {
            Some(road) => road.distance(at),
            None => self.traffic.bounds.map_or(0.0, |bounds| bounds.distance_to(at)),
        };
        let range_m = self.scenario.radio.range_m();
        let has_traffic = self.traffic.bounds.is_some();
        let (near, far): (Vec<_>, Vec<_>) = (0..self.nodes.len())
            .partition(|&node| !has_traffic || away_m(self.nodes[node].1) <= range_m);
        // Without roads, a node a little beyond the traffic may wait for vehicles that come later.
        let margin_m = if self.site.roads.is_some() || near.is_empty() { 0.0 } else { STRAY_M };
        let mut strays = self.unlinked(near, far, range_m);
        strays.retain(|&node| away_m(self.nodes[node].1) > margin_m);
        let is_off_map = |at| {
            self.site.network.as_ref().is_some_and(|net| net.bounds().distance_to(at) > STRAY_M)
        };
        strays.extend((0..self.nodes.len()).filter(|&node| is_off_map(self.nodes[node].1)));
        strays.sort_unstable();
        strays.dedup();
        describe(strays, |&node| {
            let (id, at) = self.nodes[node];
            let what = if self.site.roads.is_some() { "roads" } else { "traffic" };
            let hint = if self.is_swapped(at) { "; are `lon` and `lat` swapped?" } else { "" };
            format!("node {id:?} stands {:.1} km outside the {what}{hint}", away_m(at) / 1e3)
        })
    }

    /// Those of `far` that no chain of nodes links to one of `near`.
    fn unlinked(&self, mut near: Vec<usize>, far: Vec<usize>, range_m: f64) -> Vec<usize> {
        let point = |node: usize| [self.nodes[node].1.x, self.nodes[node].1.y];
        let mut far =
            RTree::bulk_load(far.into_iter().map(|n| GeomWithData::new(point(n), n)).collect());
        while let Some(node) = near.pop() {
            near.extend(
                far.drain_within_distance(point(node), range_m * range_m).map(|found| found.data),
            );
        }
        far.iter().map(|found| found.data).collect()
    }

    fn is_swapped(&self, at: Vec2) -> bool {
        self.site.frame.as_ref().is_some_and(|frame| {
            let degrees = frame.projection.to_lon_lat(at);
            degrees.is_ok_and(|(lon, lat)| {
                frame.reading_of(Vec2::new(lon, lat)) == Reading::SwappedDegrees
            })
        })
    }

    fn nodes_in_degrees(&self) -> Option<String> {
        centre_if_degrees(self.nodes.iter().map(|node| node.1)).map(|Vec2 { x, y }| {
            format!(
                "all nodes stand within half a metre of x {x:.2}, y {y:.2}; if these are degrees, \
                 call them `lon` and `lat`"
            )
        })
    }
}

/// Degrees that were taken for metres leave the places of a town within half a metre of each other.
pub(super) fn centre_if_degrees(places: impl Iterator<Item = Vec2>) -> Option<Vec2> {
    let all = Bounds::around(places)?;
    let (centre, spread_m) = (all.centre(), all.size().length());
    let could_be_degrees = centre.x.abs().max(centre.y.abs()) <= 180.0;
    (spread_m > 0.0 && spread_m < 0.5 && could_be_degrees).then_some(centre)
}

/// The first few in words, and a count of the rest.
fn describe<T>(nodes: Vec<T>, in_words: impl Fn(&T) -> String) -> Option<String> {
    let mut parts: Vec<_> = nodes.iter().take(NODES_NAMED).map(in_words).collect();
    let more = nodes.len() - parts.len();
    parts.extend((more > 0).then(|| format!("so do {more} more")));
    (!parts.is_empty()).then(|| parts.join("; "))
}

fn span(Bounds { min, max }: Bounds) -> String {
    format!("({:.0}, {:.0}) to ({:.0}, {:.0})", min.x, min.y, max.x, max.y)
}
