//! The city radio: signals go along streets, round corners and across squares, vehicles block
//! them, and the channel changes as its ends move.
//!
//! Work is done as seldom as it can be. What the buildings cost is traced once for a map
//! ([`table`]). Every link's power is worked out once for each slice of time, by the first
//! protocol that needs it ([`links`]). Only fast fading is left for each frame.

mod blockers;
mod links;
mod store;
mod table;
mod variation;

use super::path_loss::{PathLoss, PathLossModel, from_db};
use super::profile::Profile;
use super::receivers::{Receivers, threshold};
use super::streets::{StreetRules, Streets};
use super::{
    Aftermath, Arrival, CAR_HEIGHT_M, Mast, Propagation, Radio, RadioSettings, Scenery, Signal,
};
use crate::base::motion::{Motion, Size, Track};
use crate::base::{NodeId, Time, Vec2};
use blockers::Body;
use links::{Antenna, Links};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};
use table::StreetTable;
use variation::Variation;

/// What stays the same throughout a run.
pub(crate) struct City {
    profile: Profile,
    link_threshold_mw: f64,
    scenery: Scenery,
    masts: Vec<Mast>,
    /// `reach`, or more if two masts can be linked farther apart.
    straight_reach_m: f64,
    /// Left empty for as long as the table has every answer.
    streets: OnceLock<Streets>,
    table: Option<StreetTable>,
    /// The direction that most walls follow, or stand at right angles to.
    grid_heading: Vec2,
}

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

/// The links of one step's slices, by [`City`] and start, for all simulations that run that step.
#[derive(Clone, Default)]
pub(crate) struct SharedLinks(Arc<Mutex<FxHashMap<(usize, Time), LinksOnceKnown>>>);

type LinksOnceKnown = Arc<OnceLock<Arc<Links>>>;

impl Profile {
    /// Ways that lose more than `most_loss_db` between two cars are not followed.
    pub(in crate::radio) fn street_rules(&self, most_loss_db: f64) -> StreetRules {
        StreetRules {
            law: self.line_of_sight(),
            corner_factor: self.corners.then_some(self.corner_factor),
            roughness_db: self.reflections.then_some(self.roughness_db),
            wall_db: self.wall_db,
            indoor_db_per_m: self.indoor_db_per_m,
            reach_m: self.reach,
            most_loss_db,
        }
    }
}

impl City {
    pub fn new(
        settings: &RadioSettings,
        scenery: &Scenery,
        masts: &[Mast],
    ) -> anyhow::Result<Self> {
        let profile = settings.profile();
        let mut city = Self {
            link_threshold_mw: threshold(profile.link_threshold_dbm(settings.bitrate_kbps())),
            straight_reach_m: profile.reach,
            profile,
            scenery: scenery.clone(),
            masts: masts
                .iter()
                .map(|&mast| Mast {
                    place: mast.place.map(|at| scenery.walls.off_the_wall(at)),
                    ..mast
                })
                .collect(),
            streets: OnceLock::new(),
            table: None,
            grid_heading: crate::map::grid_heading(&scenery.buildings),
        };
        city.straight_reach_m = city.range_m([city.tallest_m(); 2]).max(city.profile.reach);
        if city.follows_streets() && city.profile.street_table {
            city.table = Some(StreetTable::new(&city)?);
        }
        Ok(city)
    }

    /// The range in sight between a car and the tallest of the scenario's nodes.
    pub fn longest_link_m(&self) -> f64 {
        self.range_m([CAR_HEIGHT_M, self.tallest_m()]).min(self.profile.reach)
    }

    fn tallest_m(&self) -> f64 {
        self.masts.iter().map(|mast| mast.height_m).fold(CAR_HEIGHT_M, f64::max)
    }

    fn range_m(&self, heights_m: [f64; 2]) -> f64 {
        let law = PathLoss { heights_m, ..self.profile.line_of_sight() };
        law.reach_m(self.link_threshold_mw / from_db(self.profile.power_dbm))
    }

    fn follows_streets(&self) -> bool {
        self.profile.path_loss == PathLossModel::Streets && !self.scenery.walls.is_empty()
    }

    fn rules(&self) -> StreetRules {
        /// Lower powers share the table of the default one.
        const LEAST_BUDGET_DB: f64 = 126.0;
        const MOST_BUDGET_DB: f64 = 160.0;
        let Profile { power_dbm, noise_dbm, cutoff_db, .. } = self.profile;
        let budget_db = (power_dbm - noise_dbm + cutoff_db).ceil();
        self.profile.street_rules(budget_db.clamp(LEAST_BUDGET_DB, MOST_BUDGET_DB))
    }

    fn streets(&self) -> &Streets {
        self.streets.get_or_init(|| Streets::new(self.rules(), &self.scenery))
    }
}

/// One simulation's view of a [`City`].
pub(super) struct CityRadio {
    city: Arc<City>,
    variation: Variation,
    receivers: Receivers,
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
    shared: SharedLinks,
    slice: Range<Time>,
    links: Arc<Links>,
}

#[derive(Clone, Copy, Default)]
struct Odometer {
    driven_m: f64,
    speed_mps: f64,
}

impl Odometer {
    fn after(self, seconds: f64) -> f64 {
        self.driven_m + self.speed_mps * seconds
    }
}

impl CityRadio {
    pub fn new(city: Arc<City>, seed: u64) -> Self {
        Self {
            variation: Variation::new(&city.profile, seed),
            receivers: Receivers::new(&city.profile, seed),
            step_start: Time::ZERO,
            bodies: Vec::new(),
            headings: Vec::new(),
            heights_m: city.masts.iter().map(|mast| mast.height_m).collect(),
            odometers: Vec::new(),
            read_at: Time::ZERO,
            shared: SharedLinks::default(),
            slice: Range::default(),
            links: Arc::default(),
            city,
        }
    }

    /// Makes `links` those of the slice that holds `now`.
    #[inline]
    fn turn_to(&mut self, motion: &Motion, now: Time) {
        if self.slice.contains(&now) {
            return;
        }
        self.slice =
            motion.slice_around(now, Time::from_secs(self.city.profile.shadowing_interval));
        let key = (Arc::as_ptr(&self.city).addr(), self.slice.start);
        let links = self.shared.0.lock().expect("no holder panics").entry(key).or_default().clone();
        self.links = links.get_or_init(|| Arc::new(self.measure(motion))).clone();
    }

    /// The links at the middle of the slice.
    fn measure(&self, motion: &Motion) -> Links {
        let middle = self.slice.start + (self.slice.end - self.slice.start) / 2;
        let antenna = |&node: &NodeId| Antenna {
            node,
            position: self
                .city
                .masts
                .get(node.index())
                .and_then(|mast| mast.place)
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
        Links::among(
            &self.city,
            &self.variation,
            &antennas,
            self.bodies.iter().map(moved).collect(),
        )
    }
}

impl Propagation for CityRadio {
    fn begin_step(
        &mut self,
        start: Time,
        vehicles: &mut dyn Iterator<Item = Vehicle>,
        shared: &SharedLinks,
    ) {
        /// Slower than this, a vehicle may only be shifting in its lane.
        const DRIVING_MPS: f64 = 0.5;
        (self.step_start, self.shared) = (start, shared.clone());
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

    fn begin_epoch(&mut self, motion: &Motion) {
        self.receivers.make_room(motion.node_count());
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
        self.slice = Range::default();
    }

    fn links(&mut self, motion: &Motion, node: NodeId, now: Time, linked: &mut Vec<NodeId>) {
        self.turn_to(motion, now);
        let holds = |link: &&links::Link| f64::from(link.power_mw) >= self.city.link_threshold_mw;
        linked.extend(self.links.of(node).iter().filter(holds).map(|link| link.to));
    }

    fn margins(&mut self, motion: &Motion, node: NodeId, now: Time, found: &mut Vec<Arrival>) {
        self.turn_to(motion, now);
        let threshold_mw = self.city.link_threshold_mw as f32;
        found
            .extend(self.links.of(node).iter().map(|link| (link.to, link.power_mw / threshold_mw)));
    }

    fn powers(&mut self, motion: &Motion, sender: NodeId, now: Time, found: &mut Vec<Arrival>) {
        self.turn_to(motion, now);
        let driven_m = |node: NodeId| self.odometers[node.index()].after(motion.elapsed_s(now));
        found.extend(self.links.of(sender).iter().map(|link| {
            let both_m = driven_m(sender) + driven_m(link.to);
            (link.to, link.power_mw * self.variation.fade([sender, link.to], both_m, now) as f32)
        }));
    }
}

impl Radio for CityRadio {
    fn start(&mut self, motion: &Motion, signal: &Signal, busy: &mut Vec<NodeId>) {
        self.turn_to(motion, signal.start);
        self.receivers.announce(signal);
        let elapsed_s = motion.elapsed_s(signal.start);
        let driven_m = |node: NodeId| self.odometers[node.index()].after(elapsed_s);
        let own_m = driven_m(signal.sender);
        self.receivers.arrivals[signal.slot].extend(self.links.of(signal.sender).iter().map(
            |link| {
                let fade = self.variation.fade(
                    [signal.sender, link.to],
                    own_m + driven_m(link.to),
                    signal.start,
                );
                (link.to, f64::from(link.power_mw) * fade)
            },
        ));
        self.receivers.start(signal, busy);
    }

    fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath) {
        self.receivers.end(signal, aftermath);
    }

    fn audible(&self, signal: &Signal, nodes: &mut Vec<NodeId>) {
        self.receivers.audible(signal, nodes);
    }
}
