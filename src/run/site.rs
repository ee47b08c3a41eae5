//! Where a run takes place: its roads, its buildings, and how they lie on the globe.

use super::{Options, Setup, places, traffic};
use crate::base::threads::side_by_side;
use crate::base::{Bounds, SettingError, Time, Vec2, bad_input, motion::Track};
use crate::input::TextFile;
use crate::map::{
    self, Building, Extent, Frame, ImportOptions, Network, Polygons, Projection, RoadMap, Streets,
    Walls,
};
use crate::mobility::{
    MobilitySettings, Model, Source, Trace, TraceOptions, TrafficStatistics, highway_map,
};
use crate::network::nodes::{Equipment, Nodes, ScriptedNode};
use crate::radio::{self, RadioSettings, Scenery};
use crate::scenario::{NodeSettings, Scenario};
use crate::sumo::{Inputs, Installation, SumoConfig};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A map with fewer for each kilometre of road has only strays, and counts as having no buildings.
const FEWEST_BUILDINGS_PER_KM: f64 = 0.05;
/// How far a trace in degrees, without a map, is taken to reach from its first position.
const TOWN_RADIUS_M: f64 = 20_000.0;
/// Of the road length. The one-way streets that a crop cuts off can come to a quarter.
const LARGE_SHARE_WITHOUT_TRAFFIC: f64 = 1.0 / 3.0;

#[derive(Default)]
pub(super) struct Site {
    /// If the traffic needs one.
    pub sumo: Option<Installation>,
    pub network: Option<Network>,
    pub net_path: Option<PathBuf>,
    pub polygon_paths: Vec<PathBuf>,
    pub roads: Option<Arc<RoadMap>>,
    pub streets: Arc<Streets>,
    pub is_from_openstreetmap: bool,
    pub buildings: Arc<[Building]>,
    /// How many of `buildings` are not the map's own.
    filled_blocks: usize,
    pub walls: Arc<Walls>,
    pub trace: Option<Trace>,
    /// The network's; or else that of the polygons, or of a trace in degrees.
    pub frame: Option<Frame>,
    /// What vehicles drive on, as far as it is known before they do.
    pub extent: Extent,
    /// Of the road length, under generated traffic.
    pub share_without_traffic: Option<f64>,
    pub warnings: Vec<String>,
}

impl Site {
    pub fn load(scenario: &Scenario, options: &Options) -> Result<Self> {
        let settings = &scenario.mobility;
        let mut site = Self::default();
        let launches_sumo = settings.launches_sumo();
        if options.gui && !launches_sumo {
            return Err(bad_input!("--gui needs a map or a SUMO configuration to show"));
        }
        site.sumo =
            launches_sumo.then(|| Installation::find(options.sumo.as_deref())).transpose()?;
        site.read_roads(scenario)?;
        site.streets = Arc::new(site.roads.as_deref().map(Streets::new).unwrap_or_default());
        site.is_from_openstreetmap = settings.osm.is_some()
            || site.net_path.as_deref().is_some_and(was_made_from_openstreetmap);
        if let Some(paths) = &settings.polygons {
            (site.polygon_paths, site.buildings) = (paths.clone(), Arc::default());
        }
        // Whichever layer knows its place on the globe comes first, and the others follow it.
        let own_projection = match &site.network {
            Some(network) => Some(network.projection().clone()),
            None => Polygons::location(&site.polygon_paths)?,
        };
        if let Some(projection) = own_projection {
            let roads = site.network.as_ref().map(Network::bounds);
            site.read_buildings(settings, &projection, roads)?;
            let built =
                || Bounds::around(site.buildings.iter().map(|building| building.rings[0][0]));
            site.frame = roads.or_else(built).map(|bounds| Frame { projection, bounds });
            site.open_trace(scenario)?;
        } else {
            site.open_trace(scenario)?;
            site.read_buildings(settings, &site.projection(), None)?;
        }
        if let Some((network, pavement_m)) = site.network.as_ref().zip(settings.pavement) {
            let blocks = map::filled_blocks(network, &site.buildings, pavement_m);
            site.filled_blocks = blocks.len();
            site.buildings = site.buildings.iter().cloned().chain(blocks).collect();
        }
        let measure =
            if settings.generates_routes() { Network::extent } else { Network::whole_extent };
        let (extent, walls) =
            side_by_side(|| site.network.as_ref().map(measure), || Walls::new(&site.buildings));
        (site.extent, site.walls) = (extent.unwrap_or(site.extent), Arc::new(walls));
        site.extent.area_km2 = settings.area_km2.or(site.extent.area_km2);
        site.extent.road_km = settings.road_km.or(site.extent.road_km);
        Ok(site)
    }

    /// Also finds the polygon files that come with the roads.
    fn read_roads(&mut self, scenario: &Scenario) -> Result<()> {
        let settings = &scenario.mobility;
        let config = settings.sumocfg.as_deref().map(SumoConfig::read).transpose()?;
        let args = settings.sumo_args.as_deref().unwrap_or_default();
        let Inputs { mut networks, mut additional_files } = Inputs::of(config.as_ref(), args);
        if settings.generates_routes() {
            if !networks.is_empty() {
                let problem = "cannot name a network, since the routes are made for the map's own";
                return Err(SettingError::new("mobility.sumo_args", problem).into());
            }
            // Other paths count from the folder of the traffic, which does not exist yet.
            additional_files.retain(|path| path.is_absolute());
        }
        networks.extend(settings.net.clone());
        match (settings.source(), &self.sumo) {
            (Source::Osm(path), Some(sumo)) => {
                let lefthand = settings.lefthand == Some(true);
                let imported = map::import(path, &ImportOptions { lefthand }, sumo)?;
                self.net_path = Some(imported.net_path());
                self.polygon_paths = vec![imported.polygon_path()];
                self.network = Some(imported.network);
                if additional_files.is_empty() {
                    self.buildings = imported.buildings.into();
                }
            }
            (Source::Model(model), _) => {
                self.extent = traffic::model_extent(settings);
                self.roads = settings.length.map(highway_map).map(Arc::new);
                if model == Model::RandomRoads {
                    let roads = traffic::random_road_map(scenario)?;
                    self.extent.road_km =
                        Some(roads.roads().iter().map(|road| road.length_m / 1e3).sum());
                    self.roads = Some(Arc::new(roads));
                }
            }
            _ if networks.is_empty() => {}
            _ => {
                let (network, has_polygons) = Network::read_all(&networks)?;
                (self.network, self.net_path) = (Some(network), networks.first().cloned());
                self.polygon_paths = if has_polygons { networks } else { Vec::new() };
            }
        }
        self.polygon_paths.extend(additional_files);
        let Some(network) = &mut self.network else { return Ok(()) };
        self.roads = Some(Arc::new(network.road_map()));
        if !settings.generates_routes() {
            return Ok(());
        }
        network.choose_roads(settings.open);
        let share = network.share_without_traffic();
        self.share_without_traffic = Some(share);
        if share > LARGE_SHARE_WITHOUT_TRAFFIC {
            let cause = match settings.open {
                Some(false) => "`mobility.open = false` keeps it to the largest circuit",
                _ => "the map falls into short pieces",
            };
            self.warnings
                .push(format!("{:.0}% of the road length has no traffic: {cause}", 100.0 * share));
        }
        Ok(())
    }

    fn read_buildings(
        &mut self,
        settings: &MobilitySettings,
        projection: &Projection,
        roads: Option<Bounds>,
    ) -> Result<()> {
        if !self.buildings.is_empty() || self.polygon_paths.is_empty() {
            return Ok(());
        }
        let polygons = Polygons::read(&self.polygon_paths, projection, roads)?;
        let holder = match &settings.polygons {
            Some(_) => Some("`mobility.polygons`"),
            None => (polygons.others > 0).then_some("SUMO's input"),
        };
        if let Some(holder) = holder.filter(|_| polygons.buildings.is_empty()) {
            self.warnings.push(format!(
                "{holder} holds no polygon of a building type, and {} of other types; a building's \
                 `type` starts with \"building\", and `mobility.polygons = []` says that there is none",
                polygons.others
            ));
        }
        if self.trace.is_some() && self.frame.is_some() && polygons.has_unlocated {
            self.warnings.push(
                "the trace is in degrees and `mobility.polygons` in metres from an unknown origin, \
                 so they need not line up; give their network as `mobility.net`"
                    .into(),
            );
        }
        self.buildings = polygons.buildings.into();
        Ok(())
    }

    fn open_trace(&mut self, scenario: &Scenario) -> Result<()> {
        let settings = scenario.mobility.clone();
        let Some(path) = &settings.trace else { return Ok(()) };
        let options = TraceOptions {
            frame: self.frame.clone(),
            lonlat: settings.lonlat,
            step: settings.step.map(Time::from_secs),
            activity: settings.activity,
            columns: settings.columns,
            time_format: settings.time_format,
            max_gap: settings.max_gap.map(Time::from_secs),
            warmup: Time::from_secs(settings.warmup),
            duration: scenario.duration.map(Time::from_secs),
        };
        let trace = Trace::open(path, options)?;
        // A pipe cannot be looked into and then played.
        if self.frame.is_none() && path.is_file() {
            let corner = Vec2::new(TOWN_RADIUS_M, TOWN_RADIUS_M);
            let bounds = Bounds { min: corner * -1.0, max: corner };
            self.frame = trace.projection()?.map(|projection| Frame { projection, bounds });
        }
        self.warnings.extend_from_slice(&trace.warnings);
        self.trace = Some(trace);
        Ok(())
    }

    /// Writes generated traffic into `folder`, and gives its SUMO configuration.
    pub fn write_traffic(&self, demand: &map::Demand, folder: &Path) -> Result<PathBuf> {
        let (network, path) =
            self.network.as_ref().zip(self.net_path.as_ref()).context("no network")?;
        map::write_traffic(network, path, demand, folder)
    }

    /// Without a network or a model, only the traffic itself shows it.
    pub fn area_km2(&self, traffic: &TrafficStatistics) -> Option<f64> {
        self.extent.area_km2.or_else(|| traffic.covered_km2().filter(|_| self.roads.is_none()))
    }

    pub fn projection(&self) -> Projection {
        self.frame.as_ref().map(|frame| frame.projection.clone()).unwrap_or_default()
    }

    /// Without the blocks that were filled in.
    pub fn own_buildings(&self) -> &[Building] {
        &self.buildings[..self.buildings.len() - self.filled_blocks]
    }

    pub fn scenery(&self) -> Scenery {
        Scenery {
            buildings: self.buildings.clone(),
            walls: self.walls.clone(),
            roads: self.roads.clone(),
        }
    }

    pub fn resolve_radio(&self, scenario: &Scenario) -> Result<RadioSettings, SettingError> {
        let (mut radio, road_km) =
            (scenario.radio.clone(), self.network.as_ref().map_or(0.0, Network::road_km));
        radio.resolve(self.buildings.len() as f64 > FEWEST_BUILDINGS_PER_KM * road_km);
        radio.check().map_err(|error| error.within("radio")).map(|()| radio)
    }

    /// Quiet for those who chose a radio without buildings, or gave a network without them.
    pub fn missing_buildings_warning(&self, scenario: &Scenario) -> Option<String> {
        let Scenario { mobility, radio, .. } = scenario;
        let is_deliberate = radio.model == Some(radio::Model::Disk)
            || mobility.fill_blocks.is_some()
            || mobility.polygons == Some(Vec::new());
        let roads = self.roads.as_ref().filter(|_| !is_deliberate)?;
        // Polygons are often made only for the part of a network that is studied.
        let area = match mobility.osm {
            Some(_) => self.network.as_ref()?.bounds(),
            None => Bounds::around(self.buildings.iter().map(|building| building.rings[0][0]))?,
        };
        map::missing_buildings_warning(roads, &self.walls, area)
    }

    /// Settles what the scenario left to the map.
    pub fn set_up(&self, scenario: &Scenario) -> Result<Setup> {
        let mut scenario = scenario.clone();
        scenario.mobility = scenario.mobility.fitted_to(self.extent);
        let doubt = self.missing_buildings_warning(&scenario);
        scenario.radio = self.resolve_radio(&scenario)?;
        scenario.resolve_sidelink()?;
        scenario.idle_keys.extend(doubt.into_iter().chain(scenario.idle_height_warning()));
        scenario.idle_keys.extend(scenario.congestion_warning());
        if let Some(protocol) =
            scenario.configured.iter().find(|protocol| protocol.entry.needs_roads)
            && self.roads.is_none()
        {
            let problem = format!(
                "lists {:?}, which needs a road map; give `mobility.net`",
                protocol.entry.name
            );
            return Err(SettingError::new("protocols", problem).into());
        }
        places::settle(&mut scenario, self)?;
        let script = |node: &NodeSettings| ScriptedNode {
            name: node.id.clone(),
            track: Track {
                origin: Vec2::new(node.x.unwrap_or_default(), node.y.unwrap_or_default()),
                velocity: Vec2::new(node.vx, node.vy),
            },
            start: Time::from_secs(node.start),
            stop: node.stop.map_or(Time::NEVER, Time::from_secs),
        };
        let scripted = scenario.nodes.iter().map(script).collect();
        let equipment = Equipment {
            seed: scenario.seed,
            share: scenario.mobility.equipped,
            classes: scenario.mobility.classes.clone(),
            named: scenario.flows.iter().flat_map(|flow| flow.names()).cloned().collect(),
        };
        let (nodes, streets) = (Nodes::new(scripted, equipment), self.streets.clone());
        Ok(Setup { scenario, nodes, scenery: self.scenery(), streets })
    }
}

/// netconvert lists its input at the top of a network, and names road types after the map's tags.
fn was_made_from_openstreetmap(net: &Path) -> bool {
    let signs = ["<osm-files ", "<type id=\"highway.", "OpenStreetMap"];
    TextFile::open(net).is_ok_and(|file| signs.iter().any(|sign| file.start().contains(sign)))
}
