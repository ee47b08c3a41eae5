//! What the vehicles between two antennas cost, as knife edges (ITU-R P.526).

use super::links::Antenna;
use crate::base::{NodeId, Vec2, motion::Size};
use crate::radio::streets::places::Places;
use std::ops::ControlFlow;

/// Behind more than this, the power that comes by other ways takes over. A truck was measured at 27.
pub(super) const MOST_BLOCKAGE_DB: f64 = 30.0;
/// Just over that, as a ratio of fields.
const MOST_WEAKENING: f64 = 31.7;
/// An edge that is farther out of the way than this Fresnel parameter costs nothing.
const CLEAR: f64 = -0.78;
/// That clearance in the middle of a kilometre at 5.9 GHz.
const WIDEST_CLEARANCE_M: f64 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct Body {
    pub node: Option<NodeId>,
    pub centre: Vec2,
    /// Zero if unknown.
    pub heading: Vec2,
    pub size: Size,
}

pub(super) struct Blockers {
    bodies: Vec<Body>,
    places: Places,
    wavelength_m: f64,
    highest_m: f64,
}

/// A body as seen along a line.
struct Silhouette {
    /// Of the way.
    share: f64,
    /// How far its nearer side reaches across the line; negative if that passes beside it.
    across_m: f64,
    height_m: f64,
}

impl Blockers {
    pub fn new(bodies: Vec<Body>, wavelength_m: f64) -> Self {
        let longest_m =
            bodies.iter().map(|body| body.size.length_m + body.size.width_m).fold(0.0, f64::max);
        let centres = bodies.iter().map(|body| body.centre).collect();
        Self {
            places: Places::new(centres, longest_m / 2.0 + WIDEST_CLEARANCE_M),
            highest_m: bodies.iter().map(|body| body.size.height_m).fold(0.0, f64::max),
            bodies,
            wavelength_m,
        }
    }

    /// Ends when `visit` returns true. On a highway, hundreds of vehicles may lie between two.
    #[inline]
    fn for_each_near(
        &self,
        [a, b]: [&Antenna; 2],
        distance_m: f64,
        mut visit: impl FnMut(Silhouette) -> bool,
    ) {
        if self.bodies.is_empty() || distance_m == 0.0 {
            return;
        }
        let heading = (b.position - a.position) * (1.0 / distance_m);
        self.places.beside_until(a.position, heading, distance_m, |place, along_m, off_m| {
            let Body { node, heading: own, size, .. } = self.bodies[place];
            let sine = own.cross(heading).abs();
            let cosine = if own == Vec2::ZERO { 1.0 } else { own.dot(heading).abs() };
            let across_m = (size.length_m * sine + size.width_m * cosine) / 2.0 - off_m.abs();
            let is_done = across_m > -WIDEST_CLEARANCE_M
                && along_m > 0.0
                && node != Some(a.node)
                && node != Some(b.node)
                && visit(Silhouette {
                    share: along_m / distance_m,
                    across_m,
                    height_m: size.height_m,
                });
            if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
    }

    /// Each vehicle is passed over its roof or round its nearer side, whichever costs less.
    pub fn loss_db(&self, ends @ [a, b]: [&Antenna; 2]) -> f64 {
        let distance_m = a.position.distance(b.position);
        let mut weakening = 1.0;
        self.for_each_near(ends, distance_m, |Silhouette { share, across_m, height_m }| {
            let above_m = height_m - (a.height_m + (b.height_m - a.height_m) * share);
            let zone_m2 = self.wavelength_m * distance_m * share * (1.0 - share) / 2.0;
            let fresnel = above_m.min(across_m) / zone_m2.sqrt();
            // N edges that just touch the line leave 1/(N + 1) of the field, not 1/2ᴺ.
            weakening += if fresnel > CLEAR { knife_edge(fresnel) - 1.0 } else { 0.0 };
            weakening > MOST_WEAKENING
        });
        if weakening > 1.0 { (20.0 * libm::log10(weakening)).min(MOST_BLOCKAGE_DB) } else { 0.0 }
    }

    /// The height of the tallest vehicle that the line crosses, seen from above.
    pub fn tallest_m(&self, ends @ [a, b]: [&Antenna; 2]) -> Option<f64> {
        let mut tallest_m = None::<f64>;
        self.for_each_near(ends, a.position.distance(b.position), |seen| {
            if seen.across_m > 0.0 {
                tallest_m = Some(seen.height_m.max(tallest_m.unwrap_or(0.0)));
            }
            tallest_m == Some(self.highest_m)
        });
        tallest_m
    }
}

/// By how many times one edge weakens the field: J(v) = 6.9 + 20·lg(√((v − 0.1)² + 1) + v − 0.1) dB.
fn knife_edge(fresnel: f64) -> f64 {
    const AT_6_9_DB: f64 = 2.213_094_7;
    let shifted = fresnel - 0.1;
    AT_6_9_DB * ((shifted * shifted + 1.0).sqrt() + shifted)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random;
    use rand::RngExt;

    /// Abbas et al. measured 8.6 to 10 dB between links in sight and links behind vehicles.
    #[test]
    fn in_light_traffic_a_blocked_link_loses_what_was_measured() {
        let random = &mut random::stream(1, "test");
        let car = |id: u32| {
            let centre = Vec2::new(random.random_range(0.0..10_000.0), f64::from(id % 2) * 3.2);
            Body { node: Some(NodeId(id)), centre, heading: Vec2::new(1.0, 0.0), size: Size::CAR }
        };
        let cars: Vec<_> = (0..100).map(car).collect();
        let antenna = |car: &Body| Antenna {
            node: car.node.unwrap(),
            position: car.centre,
            height_m: 1.5,
            driven_m: 0.0,
        };
        let antennas: Vec<_> = cars.iter().map(antenna).collect();
        let blockers = Blockers::new(cars, 0.0508);
        let pairs = antennas.iter().flat_map(|a| antennas.iter().map(move |b| [a, b]));
        let is_blocked = |&[a, b]: &[&Antenna; 2]| {
            (10.0..400.0).contains(&a.position.distance(b.position))
                && blockers.tallest_m([a, b]).is_some()
        };
        let losses_db: Vec<_> =
            pairs.filter(is_blocked).map(|ends| blockers.loss_db(ends)).collect();
        let mean_db = losses_db.iter().sum::<f64>() / losses_db.len() as f64;
        assert!((6.0..12.0).contains(&mean_db), "{mean_db}");
    }
}
