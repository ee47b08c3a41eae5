//! The city radio: signals go along streets, round corners and across squares, vehicles block
//! them, and the channel changes as its ends move.
//!
//! Work is done as seldom as it can be. What the buildings cost is traced once for a map
//! ([`table`]). Every link's power is worked out once for each slice of time ([`links`]), for all
//! protocols and ahead of them ([`sharing`]). Only fast fading is left for each frame.

mod blockers;
mod fan;
mod fleet;
mod links;
mod sharing;
mod store;
mod table;
#[cfg(test)]
mod tests;
mod variation;

pub(crate) use fleet::Vehicle;
pub(crate) use sharing::{Scout, SharedLinks};
pub(crate) use table::Tracing;

use super::path_loss::{PathLoss, PathLossModel, from_db};
use super::profile::Profile;
use super::receivers::{Receivers, threshold};
use super::streets::{StreetRules, Streets};
use super::{
    Aftermath, Arrival, CAR_HEIGHT_M, Mast, Propagation, Radio, RadioSettings, Scenery, Signal,
};
use crate::base::lanes::Instructions;
use crate::base::prefetch::{prefetch, prefetch_each};
use crate::base::{NodeId, Time, Vec2, motion::Motion};
use fleet::Fleet;
use links::{Links, Spares};
use sharing::Advance;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use table::StreetTable;
use variation::Distributions;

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
    grid_heading: Vec2,
    distributions: Distributions,
    instructions: Instructions,
    advance: Advance,
    spares: Spares,
}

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
        tracing: &Tracing,
    ) -> anyhow::Result<Self> {
        let profile = settings.profile();
        let mut city = Self {
            link_threshold_mw: threshold(profile.link_threshold_dbm(settings.bitrate_kbps())),
            straight_reach_m: profile.reach,
            distributions: Distributions::new(&profile),
            advance: Advance::default(),
            spares: Spares::default(),
            grid_heading: profile.line_of_sight().grid_heading(&scenery.buildings),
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
            instructions: Instructions::widest(),
        };
        city.straight_reach_m = city.range_m([city.tallest_m(); 2]).max(city.profile.reach);
        if city.follows_streets() && city.profile.street_table {
            city.table = Some(StreetTable::new(&city, tracing)?);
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
        self.streets.get_or_init(|| {
            let blocks =
                store::blocks(store::folder_for(&self.scenery).as_deref(), &self.scenery.buildings);
            Streets::new(self.rules(), &self.scenery, &blocks)
        })
    }
}

/// One simulation's view of a [`City`].
pub(super) struct CityRadio {
    fleet: Fleet,
    receivers: Receivers,
    shared: SharedLinks,
    slice: Range<Time>,
    links: Arc<Links>,
}

impl CityRadio {
    pub fn new(city: Arc<City>, seed: u64) -> Self {
        Self {
            receivers: Receivers::new(&city.profile, seed),
            fleet: Fleet::new(city, seed),
            shared: SharedLinks::default(),
            slice: Range::default(),
            links: Arc::default(),
        }
    }

    /// Makes `links` those of the slice that holds `now`.
    #[inline]
    fn turn_to(&mut self, motion: &Motion, now: Time) {
        if !self.slice.contains(&now) {
            self.slice = self.fleet.slice_around(motion, now);
            self.links = self.shared.of(&self.fleet, motion, &self.slice);
        }
    }
}

impl Propagation for CityRadio {
    fn begin_step(
        &mut self,
        start: Time,
        vehicles: &mut dyn Iterator<Item = Vehicle>,
        shared: &SharedLinks,
    ) {
        self.shared = shared.clone();
        self.fleet.begin_step(start, vehicles);
    }

    fn begin_epoch(&mut self, motion: &Motion) {
        self.receivers.make_room(motion.node_count());
        self.fleet.begin_epoch(motion);
        self.slice = Range::default();
    }

    fn links(&mut self, motion: &Motion, node: NodeId, now: Time, linked: &mut Vec<NodeId>) {
        self.turn_to(motion, now);
        let least_mw = self.fleet.city.link_threshold_mw;
        let holds = |link: &&links::Link| f64::from(link.power_mw) >= least_mw;
        linked.extend(self.links.of(node).iter().filter(holds).map(|link| link.to));
    }

    fn margins(&mut self, motion: &Motion, node: NodeId, now: Time, found: &mut Vec<Arrival>) {
        self.turn_to(motion, now);
        let threshold_mw = self.fleet.city.link_threshold_mw as f32;
        found
            .extend(self.links.of(node).iter().map(|link| (link.to, link.power_mw / threshold_mw)));
    }

    fn powers(&mut self, motion: &Motion, sender: NodeId, now: Time, found: &mut Vec<Arrival>) {
        self.turn_to(motion, now);
        let arrival = |node, power_mw: f64| (node, power_mw as f32);
        self.fleet.fade(motion, (sender, now), self.links.of(sender), found, arrival);
    }
}

impl Radio for CityRadio {
    fn start(&mut self, motion: &Motion, signal: &Signal, busy: &mut Vec<NodeId>) {
        self.turn_to(motion, signal.start);
        self.receivers.announce(signal);
        let links = self.links.of(signal.sender);
        // Another core has written them.
        prefetch(links);
        prefetch_each(&self.receivers.nodes, links.iter().map(|link| &link.to));
        let (start, arrivals) =
            ((signal.sender, signal.start), &mut self.receivers.arrivals[signal.slot]);
        self.fleet.fade(motion, start, links, arrivals, |node, power_mw| (node, power_mw));
        self.receivers.start(signal, busy);
    }

    fn prefetch(&self, sender: NodeId) {
        prefetch(&self.receivers.nodes[sender.index()]);
        self.fleet.prefetch(sender);
        prefetch(self.links.of(sender));
    }

    fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath) {
        self.receivers.end(signal, aftermath);
    }

    fn audible(&self, signal: &Signal, nodes: &mut Vec<NodeId>) {
        self.receivers.audible(signal, nodes);
    }
}
