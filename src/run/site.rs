//! Where a run takes place: roads, buildings, and the places of the scenario's nodes.

use super::{Options, Setup, traffic};
use crate::base::{Bounds, SettingError, Time, Vec2, bad_input, motion::Track};
use crate::map::{self, Building, Frame, ImportOptions, Network, Projection, RoadMap, Walls};
use crate::mobility::{self, Model, Source, Trace, TraceOptions};
use crate::network::nodes::{Equipment, Nodes, ScriptedNode};
use crate::radio::{self, RadioSettings, Scenery};
use crate::scenario::{NodeSettings, Scenario};
use crate::sumo::{Installation, SumoConfig};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A map with fewer for each kilometre of road has only strays, and counts as having no buildings.
const FEWEST_BUILDINGS_PER_KM: f64 = 0.05;
/// A node this far outside the roads' rectangle is probably misplaced.
const STRAY_MARGIN_M: f64 = 1000.0;

#[derive(Default)]
pub(super) struct Site {
    /// If the traffic needs one.
    pub sumo: Option<Installation>,
    pub network: Option<Network>,
    pub net_path: Option<PathBuf>,
    pub polygon_paths: Vec<PathBuf>,
    pub roads: Option<Arc<RoadMap>>,
    pub buildings: Vec<Building>,
    /// How many of `buildings` are not the map's own.
    pub filled_blocks: usize,
    pub trace: Option<Trace>,
    walls: Arc<Walls>,
    /// The area that vehicles drive in, if it is known before they do.
    pub area_km2: Option<f64>,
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
        match (settings.source(), site.sumo.clone()) {
            (Source::Osm(path), Some(sumo)) => {
                let imported = map::import(
                    path,
                    &ImportOptions { lefthand: settings.lefthand == Some(true) },
                    &sumo,
                )?;
                (site.net_path, site.polygon_paths) =
                    (Some(imported.net_path()), vec![imported.polygon_path()]);
                site.area_km2 = Some(imported.network.area_km2());
                (site.network, site.buildings) = (Some(imported.network), imported.buildings);
            }
            (Source::Sumocfg(path), _) => {
                let config = SumoConfig::read(path)?;
                site.read_network(config.net_file)?;
                if settings.polygons.is_none() {
                    site.read_buildings(config.additional_files)?;
                }
            }
            (Source::Model(model), _) => {
                site.area_km2 = Some(traffic::model_area_km2(settings));
                if model == Model::RandomRoads {
                    let (_, roads) = traffic::random_roads(scenario)?;
                    site.roads = Some(Arc::new(roads));
                }
            }
            _ => site.read_network(settings.net.clone())?,
        }
        if let Some(paths) = &settings.polygons {
            site.read_buildings(paths.clone())?;
            if site.buildings.is_empty() && !paths.is_empty() {
                site.warnings
                    .push("`mobility.polygons` holds no polygon of a building type".into());
            }
        }
        if let Some(path) = &settings.trace {
            let trace = Trace::open(path, site.trace_options(scenario))?;
            site.warnings.extend_from_slice(&trace.warnings);
            site.trace = Some(trace);
        }
        if let Some(network) = &site.network {
            site.roads = Some(Arc::new(network.road_map()));
            site.warnings.extend(map::misplaced_buildings_warning(&site.buildings, network));
            if let Some(pavement_m) = settings.pavement {
                let blocks = map::filled_blocks(network, &site.buildings, pavement_m);
                site.filled_blocks = blocks.len();
                site.buildings.extend(blocks);
            }
        }
        site.area_km2 = settings.area_km2.or(site.area_km2);
        site.walls = Arc::new(Walls::new(&site.buildings));
        Ok(site)
    }

    fn trace_options(&self, scenario: &Scenario) -> TraceOptions {
        let settings = scenario.mobility.clone();
        let frame =
            |network: &Network| Frame { projection: self.projection(), bounds: network.bounds() };
        TraceOptions {
            frame: self.network.as_ref().map(frame),
            lonlat: settings.lonlat,
            step: settings.step.map(Time::from_secs),
            activity: settings.activity,
            columns: settings.columns,
            time_format: settings.time_format,
            max_gap: settings.max_gap.map(Time::from_secs),
            warmup: Time::from_secs(settings.warmup),
            duration: scenario.duration.map(Time::from_secs),
        }
    }

    fn read_network(&mut self, path: Option<PathBuf>) -> Result<()> {
        self.network = path.as_deref().map(Network::read).transpose()?;
        self.area_km2 = self.network.as_ref().map(Network::whole_area_km2);
        self.net_path = path;
        Ok(())
    }

    fn read_buildings(&mut self, paths: Vec<PathBuf>) -> Result<()> {
        self.buildings = map::read_polygons(&paths, &self.projection())?;
        self.polygon_paths = paths;
        Ok(())
    }

    /// Writes generated traffic into `folder`, and gives its SUMO configuration.
    pub fn write_traffic(&self, demand: &map::Demand, folder: &Path) -> Result<PathBuf> {
        let (network, path) =
            self.network.as_ref().zip(self.net_path.as_ref()).context("no network")?;
        map::write_traffic(network, path, demand, folder)
    }

    pub fn projection(&self) -> Projection {
        self.network.as_ref().map(|network| network.projection().clone()).unwrap_or_default()
    }

    pub fn scenery(&self) -> Scenery {
        Scenery {
            buildings: self.buildings.as_slice().into(),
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
        let doubt = self.missing_buildings_warning(&scenario);
        scenario.radio = self.resolve_radio(&scenario)?;
        scenario.idle_keys.extend(doubt.into_iter().chain(scenario.idle_height_warning()));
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
        let mut scripted = Vec::new();
        for index in 0..scenario.nodes.len() {
            let origin = self.place(&scenario, index)?;
            let node = &mut scenario.nodes[index];
            (node.x, node.y, node.lon, node.lat) = (Some(origin.x), Some(origin.y), None, None);
            scripted.push(ScriptedNode {
                name: node.id.clone(),
                track: Track { origin, velocity: Vec2::new(node.vx, node.vy) },
                start: Time::from_secs(node.start),
                stop: node.stop.map_or(Time::NEVER, Time::from_secs),
            });
        }
        for (index, incident) in scenario.incidents.iter_mut().enumerate() {
            if let Some((lon, lat)) = incident.lon.take().zip(incident.lat.take()) {
                let place = self.project(lon, lat, &format!("incident.{index}"))?;
                (incident.x, incident.y) = (Some(place.x), Some(place.y));
            }
        }
        let equipment = Equipment {
            seed: scenario.seed,
            share: scenario.mobility.equipped,
            classes: scenario.mobility.classes.clone(),
            named: scenario
                .flows
                .iter()
                .flat_map(|flow| [flow.from.clone(), flow.to.clone()])
                .collect(),
        };
        Ok(Setup { scenario, nodes: Nodes::new(scripted, equipment), scenery: self.scenery() })
    }

    /// `table` is the one whose keys `lon` and `lat` are.
    fn project(&self, lon: f64, lat: f64, table: &str) -> Result<Vec2> {
        let of_trace = self.trace.as_ref().map(Trace::projection).transpose()?.flatten();
        of_trace.unwrap_or_else(|| self.projection()).to_xy(lon, lat).map_err(|error| {
            SettingError::new("lon", format!("cannot be used: {error:#}")).within(table).into()
        })
    }

    fn place(&self, scenario: &Scenario, index: usize) -> Result<Vec2> {
        let fault = |key: &str, problem: String| {
            SettingError::new(&format!("node.{index}.{key}"), problem).into()
        };
        match scenario.nodes[index] {
            NodeSettings { x: Some(x), y: Some(y), .. } => Ok(Vec2::new(x, y)),
            NodeSettings { lon: Some(lon), lat: Some(lat), .. } => {
                self.project(lon, lat, &format!("node.{index}"))
            }
            _ => self.centre(scenario)?.ok_or_else(|| {
                fault("x", "is missing, and there is no map to find a centre on".into())
            }),
        }
    }

    fn centre(&self, scenario: &Scenario) -> Result<Option<Vec2>> {
        let settings = &scenario.mobility;
        if let Some(network) = &self.network {
            return Ok(Some(network.central_junction()));
        }
        if let Some((width, height)) = settings.width.zip(settings.height) {
            let middle = Vec2::new(width, height) * 0.5;
            let junctions = self
                .roads
                .iter()
                .flat_map(|roads| roads.junctions())
                .map(|junction| junction.position);
            return Ok(middle.nearest(junctions).or(Some(middle)));
        }
        match &self.trace {
            Some(trace) => mobility::central_position(
                trace.play()?,
                Time::from_secs(settings.warmup),
                scenario.duration(),
            ),
            _ => Ok(None),
        }
    }

    /// Catches swapped `lon` and `lat`, and coordinates from another crop of the map.
    pub fn stray_node_warning(&self, scenario: &Scenario) -> Option<String> {
        let bounds = self.network.as_ref()?.bounds();
        scenario.nodes.iter().filter(|node| node.stands_still()).find_map(|node| {
            let (x, y) = node.x.zip(node.y)?;
            let nearest =
                Vec2::new(x.clamp(bounds.min.x, bounds.max.x), y.clamp(bounds.min.y, bounds.max.y));
            let away_m = nearest.distance(Vec2::new(x, y));
            (away_m > STRAY_MARGIN_M).then(|| {
                format!("node {:?} stands {:.1} km outside the roads", node.id, away_m / 1e3)
            })
        })
    }
}
