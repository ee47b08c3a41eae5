//! The scenario's `[mobility]` table.

use super::Spacing;
use super::trace::COLUMN_NAMES;
use crate::base::{SettingError, Time};
use crate::map::Extent;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const DEFAULT_DENSITY_PER_KM2: f64 = 100.0;
/// For a map without an area.
const DEFAULT_PER_KM: f64 = 20.0;
const DEFAULT_HIGHWAY_PER_KM: f64 = 100.0;
const DEFAULT_HIGHWAY_SPEEDS_MPS: [f64; 2] = [25.0, 35.0];
const MOST_VEHICLES: usize = 1_000_000;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MobilitySettings {
    pub osm: Option<PathBuf>,
    pub sumocfg: Option<PathBuf>,
    /// `HOST:PORT` of a SUMO that is already running.
    pub attach: Option<String>,
    pub trace: Option<PathBuf>,
    pub model: Option<Model>,

    pub density: Option<f64>,
    pub vehicles: Option<usize>,
    pub per_km: Option<f64>,
    /// Whether `density` was filled in, and may give way to `per_km`.
    #[serde(skip)]
    pub has_default_density: bool,
    pub min_speed: Option<f64>,
    pub max_speed: Option<f64>,
    pub step: Option<f64>,
    pub lefthand: Option<bool>,
    pub trips: Option<bool>,
    pub open: Option<bool>,
    pub width: Option<f64>,
    pub height: Option<f64>,
    pub pause: Option<f64>,
    pub roads: Option<usize>,
    pub length: Option<f64>,
    pub lanes: Option<usize>,
    pub lane_width: Option<f64>,
    pub spacing: Option<Spacing>,
    pub net: Option<PathBuf>,
    pub polygons: Option<Vec<PathBuf>>,
    pub fill_blocks: Option<bool>,
    pub pavement: Option<f64>,
    pub lonlat: Option<bool>,
    pub activity: Option<PathBuf>,
    pub columns: Option<Vec<String>>,
    pub time_format: Option<String>,
    pub max_gap: Option<f64>,
    pub area_km2: Option<f64>,
    pub road_km: Option<f64>,
    pub sumo_args: Option<Vec<String>>,
    pub timeout: Option<f64>,

    pub warmup: f64,
    pub equipped: f64,
    pub classes: Option<Vec<String>>,
    pub position_error: f64,
    pub velocity_error: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Model {
    RandomWaypoint,
    RandomRoads,
    Highway,
}

/// Where the vehicles come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source<'a> {
    Osm(&'a Path),
    /// A SUMO network, with a fleet to generate on it.
    Net(&'a Path),
    Sumocfg(&'a Path),
    Attach(&'a str),
    Trace(&'a Path),
    Model(Model),
    Nowhere,
}

impl Default for MobilitySettings {
    fn default() -> Self {
        Self {
            osm: None,
            sumocfg: None,
            attach: None,
            trace: None,
            model: None,
            density: None,
            vehicles: None,
            per_km: None,
            has_default_density: false,
            min_speed: None,
            max_speed: None,
            step: None,
            lefthand: None,
            trips: None,
            open: None,
            width: None,
            height: None,
            pause: None,
            roads: None,
            length: None,
            lanes: None,
            lane_width: None,
            spacing: None,
            net: None,
            polygons: None,
            fill_blocks: None,
            pavement: None,
            lonlat: None,
            activity: None,
            columns: None,
            time_format: None,
            max_gap: None,
            area_km2: None,
            road_km: None,
            sumo_args: None,
            timeout: None,
            warmup: 0.0,
            equipped: 1.0,
            classes: None,
            position_error: 0.0,
            velocity_error: 0.0,
        }
    }
}

impl MobilitySettings {
    /// The keys whose values are paths.
    pub const PATH_KEYS: [&str; 6] = ["osm", "sumocfg", "trace", "activity", "net", "polygons"];
    /// The keys that name a source, of which a scenario has one at most.
    pub const SOURCE_KEYS: [&str; 5] = ["osm", "sumocfg", "attach", "trace", "model"];

    /// The keys that give the size of a generated fleet, of which a scenario has one at most.
    pub const FLEET_KEYS: [&str; 3] = ["density", "vehicles", "per_km"];

    /// Those of [`Self::FLEET_KEYS`] that are given.
    fn fleet_keys(&self) -> impl Iterator<Item = &str> {
        let given = [self.density.is_some(), self.vehicles.is_some(), self.per_km.is_some()];
        Self::FLEET_KEYS.into_iter().zip(given).filter_map(|(key, given)| given.then_some(key))
    }

    /// In the order of [`Self::SOURCE_KEYS`].
    fn sources(&self) -> [Option<Source<'_>>; 5] {
        [
            self.osm.as_deref().map(Source::Osm),
            self.sumocfg.as_deref().map(Source::Sumocfg),
            self.attach.as_deref().map(Source::Attach),
            self.trace.as_deref().map(Source::Trace),
            self.model.map(Source::Model),
        ]
    }

    /// Every file that it names.
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let single =
            [&mut self.osm, &mut self.sumocfg, &mut self.trace, &mut self.net, &mut self.activity];
        single.into_iter().flatten().chain(self.polygons.iter_mut().flatten())
    }

    pub fn source(&self) -> Source<'_> {
        let on_net = || self.fleet_keys().next().and(self.net.as_deref()).map(Source::Net);
        self.sources().into_iter().flatten().next().or_else(on_net).unwrap_or(Source::Nowhere)
    }

    /// Whether we write the routes that SUMO drives.
    pub fn generates_routes(&self) -> bool {
        matches!(self.source(), Source::Osm(_) | Source::Net(_))
    }

    pub fn has_vehicles(&self) -> bool {
        self.source() != Source::Nowhere
    }

    pub fn launches_sumo(&self) -> bool {
        self.generates_routes() || self.sumocfg.is_some()
    }

    /// These settings without those that have no bearing on how vehicles move.
    pub fn movement(&self) -> Self {
        Self {
            equipped: 1.0,
            classes: None,
            position_error: 0.0,
            velocity_error: 0.0,
            ..self.clone()
        }
    }

    /// Whether the traffic comes to an end by itself.
    pub fn is_finite(&self) -> bool {
        matches!(self.source(), Source::Sumocfg(_) | Source::Attach(_) | Source::Trace(_))
    }

    pub fn is_highway(&self) -> bool {
        self.model == Some(Model::Highway)
    }

    /// Fills in the defaults that apply to the source.
    pub fn resolve(&mut self) {
        if self.is_highway() {
            self.resolve_highway();
        }
        if self.generates_routes() || self.model.is_some() {
            if self.fleet_keys().next().is_none() {
                (self.density, self.has_default_density) = (Some(DEFAULT_DENSITY_PER_KM2), true);
            }
            self.step.get_or_insert(1.0);
        }
        if self.osm.is_some() {
            self.lefthand.get_or_insert(false);
        }
        if self.generates_routes() {
            self.trips.get_or_insert(false);
        }
        if self.fill_blocks == Some(true) {
            self.pavement.get_or_insert(4.0);
        }
        if self.launches_sumo() || self.attach.is_some() {
            self.timeout.get_or_insert(60.0);
        }
        if let Some(model) = self.model.filter(|_| !self.is_highway()) {
            self.width.get_or_insert(1000.0);
            self.height.get_or_insert(1000.0);
            let max_speed = *self.max_speed.get_or_insert(self.min_speed.unwrap_or(0.0).max(20.0));
            self.min_speed.get_or_insert(max_speed.min(1.0));
            match model {
                Model::RandomWaypoint => self.pause = self.pause.or(Some(0.0)),
                _ => self.roads = self.roads.or(Some(10)),
            }
        }
    }

    fn resolve_highway(&mut self) {
        if self.fleet_keys().next().is_none() {
            self.per_km = Some(DEFAULT_HIGHWAY_PER_KM);
        }
        self.length.get_or_insert(2000.0);
        self.lanes.get_or_insert(3);
        self.lane_width.get_or_insert(4.0);
        self.spacing.get_or_insert_default();
        let [slowest_mps, fastest_mps] = DEFAULT_HIGHWAY_SPEEDS_MPS;
        let given_mps = self.min_speed.or(self.max_speed);
        self.min_speed.get_or_insert(given_mps.unwrap_or(slowest_mps));
        self.max_speed.get_or_insert(given_mps.unwrap_or(fastest_mps));
    }

    pub fn check(&self) -> Result<(), SettingError> {
        let mut given =
            Self::SOURCE_KEYS.iter().zip(self.sources()).filter(|(_, source)| source.is_some());
        if let (Some((first, _)), Some((second, _))) = (given.next(), given.next()) {
            return Err(SettingError::new(second, format!("cannot be given beside `{first}`")));
        }
        if let [first, second, ..] = self.fleet_keys().collect::<Vec<_>>()[..] {
            return Err(SettingError::new(second, format!("cannot be given beside `{first}`")));
        }
        let sets_seed = |word: &String| {
            matches!(word.split('=').next(), Some("--seed" | "--srand" | "--random" | "--abs-rand"))
        };
        if self.sumo_args.iter().flatten().any(sets_seed) {
            return Err(SettingError::new(
                "sumo_args",
                "cannot set SUMO's seed; that follows `seed`",
            ));
        }
        self.check_ranges()?;
        self.check_columns()?;
        let unknown_class = self
            .classes
            .iter()
            .flatten()
            .find(|class| !VEHICLE_CLASSES.split(' ').any(|c| c == *class));
        unknown_class.map_or_else(
            || self.check_keys_fit_source(),
            |class| {
                let hint = crate::input::suggestion(class, VEHICLE_CLASSES.split(' '));
                Err(SettingError::new(
                    "classes",
                    format!("lists {class:?}, which is no SUMO vehicle class{hint}"),
                ))
            },
        )
    }

    fn check_columns(&self) -> Result<(), SettingError> {
        let columns = self.columns.as_deref().unwrap_or_default();
        for (at, name) in columns.iter().enumerate().filter(|(_, name)| *name != "-") {
            let problem = if !COLUMN_NAMES.contains(&&**name) {
                format!("lists {name:?}, but may list only {} and \"-\"", COLUMN_NAMES.join(", "))
            } else if columns[..at].contains(name) {
                format!("lists {name:?} twice")
            } else {
                continue;
            };
            return Err(SettingError::new("columns", problem));
        }
        Ok(())
    }

    /// A key that had no effect would let a sweep over it give flat, plausible results.
    fn check_keys_fit_source(&self) -> Result<(), SettingError> {
        let source = self.source();
        let (osm, model) = (self.osm.is_some(), self.model.is_some());
        let launched = self.launches_sumo();
        let routed = (self.generates_routes(), "`osm`, or `net` and a fleet");
        let generated = (routed.0 || model, "`osm` or `model`, or `net` and a fleet");
        let highway = (self.is_highway(), "`model = \"highway\"`");
        let on_area = (model && !highway.0, "random-waypoint or random-roads");
        let on_roads = routed.0 || highway.0 || source == Source::Model(Model::RandomRoads);
        let measured = (self.is_finite(), "`sumocfg`, `attach` or `trace`");
        let unmapped =
            (!osm && self.sumocfg.is_none() && !model, "`trace`, `attach`, or no other source");
        let any_traffic = (self.has_vehicles(), "a source of traffic");
        let traced = (self.trace.is_some(), "`trace`");
        let rules = [
            ("density", self.density.is_some(), generated),
            ("density", self.density.is_some(), (!highway.0, "an area; a highway takes `per_km`")),
            ("vehicles", self.vehicles.is_some(), generated),
            (
                "per_km",
                self.per_km.is_some(),
                (on_roads, "`osm`, `net`, random-roads or a highway"),
            ),
            ("min_speed", self.min_speed.is_some(), generated),
            ("max_speed", self.max_speed.is_some(), generated),
            (
                "step",
                self.step.is_some(),
                (generated.0 || self.trace.is_some(), "`osm`, `model` or `trace`"),
            ),
            ("lefthand", self.lefthand.is_some(), (osm, "`osm`")),
            ("trips", self.trips.is_some(), routed),
            ("open", self.open.is_some(), routed),
            ("width", self.width.is_some(), on_area),
            ("height", self.height.is_some(), on_area),
            ("length", self.length.is_some(), highway),
            ("lanes", self.lanes.is_some(), highway),
            ("lane_width", self.lane_width.is_some(), highway),
            ("spacing", self.spacing.is_some(), highway),
            (
                "pause",
                self.pause.is_some(),
                (source == Source::Model(Model::RandomWaypoint), "random-waypoint"),
            ),
            (
                "roads",
                self.roads.is_some(),
                (source == Source::Model(Model::RandomRoads), "random-roads"),
            ),
            ("net", self.net.is_some(), unmapped),
            (
                "fill_blocks",
                self.fill_blocks.is_some(),
                (launched || self.net.is_some(), "`osm`, `sumocfg` or `net`"),
            ),
            (
                "pavement",
                self.pavement.is_some(),
                (self.fill_blocks == Some(true), "`fill_blocks = true`"),
            ),
            ("area_km2", self.area_km2.is_some(), measured),
            ("road_km", self.road_km.is_some(), measured),
            ("warmup", self.warmup != 0.0, any_traffic),
            ("equipped", self.equipped != 1.0, any_traffic),
            ("classes", self.classes.is_some(), any_traffic),
            ("lonlat", self.lonlat.is_some(), traced),
            ("activity", self.activity.is_some(), traced),
            ("columns", self.columns.is_some(), traced),
            ("time_format", self.time_format.is_some(), traced),
            ("max_gap", self.max_gap.is_some(), traced),
            ("sumo_args", self.sumo_args.is_some(), (launched, "`osm` or `sumocfg`")),
            ("timeout", self.timeout.is_some(), (launched || self.attach.is_some(), "a live SUMO")),
        ];
        match rules.into_iter().find(|(_, given, (applies, _))| *given && !applies) {
            Some((key, _, (_, needed))) => {
                Err(SettingError::new(key, format!("works only with {needed}")))
            }
            None => Ok(()),
        }
    }

    fn check_ranges(&self) -> Result<(), SettingError> {
        let slowest_mps = if self.is_highway() { 0.0 } else { 0.1 };
        let ranges = [
            ("density", self.density, 0.01..=100_000.0),
            ("vehicles", self.vehicles.map(|count| count as f64), 1.0..=MOST_VEHICLES as f64),
            ("min_speed", self.min_speed, slowest_mps..=100.0),
            ("max_speed", self.max_speed, self.min_speed.unwrap_or(slowest_mps)..=100.0),
            ("step", self.step, 0.001..=10.0),
            ("width", self.width, 1.0..=1e6),
            ("height", self.height, 1.0..=1e6),
            ("length", self.length, 10.0..=1e6),
            ("lanes", self.lanes.map(|count| count as f64), 1.0..=10.0),
            ("lane_width", self.lane_width, 0.0..=10.0),
            ("pavement", self.pavement, 0.0..=100.0),
            ("pause", self.pause, 0.0..=1e6),
            ("max_gap", self.max_gap, 0.001..=Time::LONGEST_RUN_S),
            ("roads", self.roads.map(|count| count as f64), 1.0..=500.0),
            ("area_km2", self.area_km2, 1e-6..=1e6),
            ("per_km", self.per_km, 0.001..=10_000.0),
            ("road_km", self.road_km, 1e-6..=1e7),
            ("timeout", self.timeout, 0.1..=1e6),
            ("warmup", Some(self.warmup), 0.0..=Time::LONGEST_RUN_S),
            ("equipped", Some(self.equipped), 0.0..=1.0),
            ("position_error", Some(self.position_error), 0.0..=10_000.0),
            ("velocity_error", Some(self.velocity_error), 0.0..=1.0),
        ];
        ranges.into_iter().try_for_each(|(key, value, allowed)| {
            value.map_or(Ok(()), |value| SettingError::check_range(key, value, allowed))
        })
    }

    /// Replaces the default density where there is no area for it.
    pub fn fitted_to(&self, extent: Extent) -> Self {
        match self.has_default_density && extent.area_km2.is_none() {
            true => Self { density: None, per_km: Some(DEFAULT_PER_KM), ..self.clone() },
            false => self.clone(),
        }
    }

    /// How many vehicles it asks for, before rounding.
    pub fn wanted_vehicles(&self, extent: Extent) -> Option<f64> {
        let Self { density, per_km, vehicles, .. } = self.fitted_to(extent);
        let by_rate = density.zip(extent.area_km2).or(per_km.zip(extent.road_km));
        by_rate.map(|(rate, size)| rate * size).or(vehicles.map(|count| count as f64))
    }

    /// How many vehicles to generate.
    pub fn vehicle_count(&self, extent: Extent) -> Result<usize, SettingError> {
        let count = self.wanted_vehicles(extent).map(f64::round);
        if let Some(count) = count.filter(|count| (1.0..=MOST_VEHICLES as f64).contains(count)) {
            return Ok(count as usize);
        }
        let road = format!("{:.3} km of road", extent.road_km.unwrap_or_default());
        let (key, ground) = match (self.fitted_to(extent).density, extent.area_km2) {
            (Some(_), Some(area_km2)) => ("mobility.density", format!("{area_km2:.3} km²")),
            (Some(_), None) => {
                let problem = format!(
                    "is per km², but this map is {road} without an area; give `per_km` or `vehicles`"
                );
                return Err(SettingError::new("mobility.density", problem));
            }
            (None, _) => ("mobility.per_km", road),
        };
        let count = count.unwrap_or_default();
        Err(SettingError::new(
            key,
            format!("gives {count} vehicles on {ground}; it must give 1 to {MOST_VEHICLES}"),
        ))
    }
}

const VEHICLE_CLASSES: &str = "ignoring private emergency authority army vip pedestrian passenger hov taxi bus \
    coach delivery truck trailer motorcycle moped bicycle evehicle tram rail_urban rail rail_electric rail_fast \
    ship container cable_car subway aircraft wheelchair scooter drone custom1 custom2";
