//! Follows the vehicles from step to step, for what their links depend on beside their places.

use super::City;
use super::blockers::Body;
use super::links::{Antenna, Link, Links};
use super::variation::Variation;
use crate::base::lanes::{LANES, Lanes};
use crate::base::motion::{Motion, Size, Track};
use crate::base::prefetch::{prefetch, prefetch_each};
use crate::base::{NodeId, Time, Vec2};
use crate::radio::CAR_HEIGHT_M;
use std::ops::Range;
use std::sync::Arc;

/// A vehicle during one step of the traffic.
pub(crate) struct Vehicle {
    pub index: u32,
    /// `None` without a radio.
    pub node: Option<NodeId>,
    pub track: Track,
    pub size: Size,
    /// Where it faces, if that is known without its movement; else zero.
    pub heading: Vec2,
    /// A person is none: a trace lists those who ride at the place of their vehicle.
    pub is_obstacle: bool,
}

pub(super) struct Fleet {
    pub city: Arc<City>,
    variation: Variation,
    step_start: Time,
    /// As they stand at `step_start`, each with its velocity.
    bodies: Vec<(Body, Vec2)>,
    /// By vehicle index: where it last drove towards; zero if it has never moved.
    headings: Vec<Vec2>,
    /// By node.
    heights_m: Vec<f64>,
    odometers: Vec<Odometer>,
    /// The start of the epoch.
    read_at: Time,
}

#[derive(Clone, Copy, Default)]
struct Odometer {
    driven_m: f64,
    speed_mps: f64,
}

impl Odometer {
    #[inline(always)]
    fn after(self, seconds: f64) -> f64 {
        self.driven_m + self.speed_mps * seconds
    }
}

impl Fleet {
    pub fn new(city: Arc<City>, seed: u64) -> Self {
        Self {
            variation: Variation::new(&city.profile, &city.distributions, seed),
            step_start: Time::ZERO,
            bodies: Vec::new(),
            headings: Vec::new(),
            heights_m: city.masts.iter().map(|mast| mast.height_m).collect(),
            odometers: Vec::new(),
            read_at: Time::ZERO,
            city,
        }
    }

    pub fn begin_step(&mut self, start: Time, vehicles: &mut dyn Iterator<Item = Vehicle>) {
        /// Slower than this, a vehicle may only be shifting in its lane.
        const DRIVING_MPS: f64 = 0.5;
        self.step_start = start;
        self.bodies.clear();
        for Vehicle { index, node, track, size, heading: stated, is_obstacle } in vehicles {
            if let Some(node) = node {
                self.heights_m.resize(self.heights_m.len().max(node.index() + 1), CAR_HEIGHT_M);
                self.heights_m[node.index()] = size.height_m;
            }
            self.headings.resize(self.headings.len().max(index as usize + 1), Vec2::ZERO);
            let (heading, speed_mps) =
                (&mut self.headings[index as usize], track.velocity.length());
            if speed_mps > DRIVING_MPS {
                *heading = track.velocity * (1.0 / speed_mps);
            } else if *heading == Vec2::ZERO {
                *heading = stated;
            }
            // A vehicle's position is that of its front.
            let centre = track.origin - *heading * (size.length_m / 2.0);
            let body = Body { node, centre, heading: *heading, size };
            if is_obstacle && self.city.profile.vehicles_block {
                self.bodies.push((body, track.velocity));
            }
        }
    }

    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.heights_m.resize(self.heights_m.len().max(motion.node_count()), CAR_HEIGHT_M);
        self.odometers.resize(motion.node_count(), Odometer::default());
        let elapsed_s = (motion.start - std::mem::replace(&mut self.read_at, motion.start)).secs();
        for &node in motion.present() {
            let odometer = &mut self.odometers[node.index()];
            *odometer = Odometer {
                driven_m: odometer.after(elapsed_s),
                speed_mps: motion.track(node).velocity.length(),
            };
        }
    }

    pub fn slice_around(&self, motion: &Motion, now: Time) -> Range<Time> {
        motion.slice_around(now, Time::from_secs(self.city.profile.shadowing_interval))
    }

    /// Appends the power that each of the sender's `links` has for a frame that starts at `now`.
    #[inline]
    pub fn fade<T>(
        &self,
        motion: &Motion,
        (sender, now): (NodeId, Time),
        links: &[Link],
        arrivals: &mut Vec<T>,
        arrival: impl Fn(NodeId, f64) -> T,
    ) {
        let (odometers, elapsed_s) = (&self.odometers[..], motion.elapsed_s(now));
        let (own_m, length) = (odometers[sender.index()].after(elapsed_s), arrivals.len());
        prefetch_each(odometers, links.iter().map(|link| &link.to));
        let (whole, rest) = links.as_chunks::<LANES>();
        // Lanes that are left over repeat the last link.
        let last = rest.last().map(|last| std::array::from_fn(|at| *rest.get(at).unwrap_or(last)));
        self.city.instructions.run(
            #[inline(always)]
            |_| {
                for links in whole.iter().chain(&last) {
                    let (mut to, mut driven_m) = ([sender; LANES], [0.0; LANES]);
                    for lane in 0..LANES {
                        to[lane] = links[lane].to;
                        driven_m[lane] = own_m + odometers[to[lane].index()].after(elapsed_s);
                    }
                    let fades = self.variation.fades(now, sender, to, driven_m);
                    let mut powers_mw = [0.0; LANES];
                    for lane in 0..LANES {
                        powers_mw[lane] = f64::from(links[lane].power_mw) * f64::from(fades[lane]);
                    }
                    let some: Lanes<T> = std::array::from_fn(|at| arrival(to[at], powers_mw[at]));
                    arrivals.extend(some);
                }
            },
        );
        arrivals.truncate(length + links.len());
    }

    #[inline]
    pub fn prefetch(&self, node: NodeId) {
        prefetch(&self.odometers[node.index()]);
    }

    /// The links at the middle of `slice`.
    pub fn measure(&self, motion: &Motion, slice: &Range<Time>) -> Links {
        let middle = slice.start + (slice.end - slice.start) / 2;
        let antenna = |&node: &NodeId| Antenna {
            node,
            position: (self.city.masts.get(node.index()).and_then(|mast| mast.place))
                .unwrap_or_else(|| motion.position(node, middle)),
            height_m: self.heights_m[node.index()],
            driven_m: self.odometers[node.index()].after(motion.elapsed_s(middle)),
        };
        let antennas: Vec<_> = motion.present().iter().map(antenna).collect();
        let since_s = (middle - self.step_start).secs();
        let moved = |&(body, velocity): &(Body, Vec2)| Body {
            centre: body.centre + velocity * since_s,
            ..body
        };
        let bodies: Vec<_> = self.bodies.iter().map(moved).collect();
        Links::among(&self.city, &self.variation, &antennas, &bodies)
    }
}
