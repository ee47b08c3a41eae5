//! Starts the traffic that a scenario asks for.

use super::folder::{RECORDING, REPLAY, ResultFolder, TRAFFIC};
use super::site::Site;
use super::{Options, Setup};
use crate::base::{SettingError, Time};
use crate::map::{Demand, Extent, Network, RoadMap};
use crate::mobility::{
    self, Crash, HighwayOptions, IncidentSettings, LiveSource, LiveSumo, Mobility,
    MobilitySettings, Model, ModelOptions, NoTraffic, Recording, Source, Steering, Steps,
    TrafficStatistics,
};
use crate::output::Driven;
use crate::routing::anypath::speed_warning;
use crate::scenario::Scenario;
use crate::sumo::{Launch, TripFile, is_mesoscopic};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// How far the measured density may be from the one asked for without a warning.
const DENSITY_TOLERANCE: f64 = 0.02;

/// Traffic that is ready to start, without anything written yet.
pub(super) enum Prepared {
    Ready(Box<dyn Mobility>),
    Generated(Demand),
    Configured(PathBuf),
    Attached(String),
}

pub(super) struct Traffic {
    pub steps: Steps,
    pub sumo_version: Option<String>,
    /// How long the run will last, if that is known.
    pub length: Option<Time>,
    /// How its SUMO was started, if by us.
    pub launch: Option<Launch>,
    trips: Option<TripFile>,
}

pub(super) fn prepare(scenario: &Scenario, site: &Site) -> Result<Prepared> {
    refuse_mesoscopic_steering(scenario)?;
    let settings = &scenario.mobility;
    Ok(match settings.source() {
        Source::Nowhere => Prepared::Ready(Box::new(NoTraffic::default())),
        Source::Trace(_) => Prepared::Ready(site.trace.as_ref().context("no trace")?.play()?),
        Source::Model(Model::RandomRoads) => {
            Prepared::Ready(random_roads(scenario, site.extent)?.0)
        }
        Source::Model(Model::Highway) => Prepared::Ready(highway(scenario, site.extent)?),
        Source::Model(Model::RandomWaypoint) => {
            let model = mobility::random_waypoint(
                &model_options(scenario, site.extent)?,
                settings.pause.unwrap_or_default(),
            );
            Prepared::Ready(model.map_err(|error| error.within("mobility"))?)
        }
        Source::Osm(_) | Source::Net(_) => Prepared::Generated(Demand {
            vehicles: settings.vehicle_count(site.extent)?,
            duration: Time::from_secs(settings.warmup) + scenario.duration(),
            step: Time::from_secs(settings.step.unwrap_or_default()),
            min_speed_mps: settings.min_speed,
            max_speed_mps: settings.max_speed,
            seed: scenario.seed,
            trips: settings.trips == Some(true),
        }),
        Source::Sumocfg(path) => Prepared::Configured(path.to_owned()),
        Source::Attach(address) => Prepared::Attached(address.to_owned()),
    })
}

impl Prepared {
    pub fn start(
        self,
        setups: &[Setup],
        site: &Site,
        folders: &[ResultFolder],
        options: &Options,
    ) -> Result<Traffic> {
        let (mut feed, launch) = self.open(setups, site, &folders[0].path, options.gui)?;
        for (setup, folder) in
            setups.iter().zip(folders).filter(|(setup, _)| setup.scenario.output.mobility)
        {
            feed.source = Box::new(Recording::start(feed.source, folder.path.join(RECORDING))?);
            write_replay(&setup.scenario, &[], site, folder)?;
        }
        Ok(Traffic { launch, ..feed.into_traffic(&setups[0].scenario, None)? })
    }

    /// Without a result folder: SUMO's files go to `scratch`.
    pub fn start_alone(self, setup: &Setup, site: &Site, scratch: &Path) -> Result<Traffic> {
        let (feed, _) = self.open(std::slice::from_ref(setup), site, scratch, false)?;
        feed.into_traffic(&setup.scenario, None)
    }

    fn open(
        self,
        setups: &[Setup],
        site: &Site,
        out: &Path,
        gui: bool,
    ) -> Result<(Feed, Option<Launch>)> {
        let scenario = &setups[0].scenario;
        let launch = |config: PathBuf| {
            let launch = launch_of(scenario, site, config, out)?;
            // With reactions, the traffic worth watching is each protocol's own.
            let shown = launch.clone().gui(gui && !scenario.closes_loop());
            anyhow::Ok((Feed::launch(shown, setups)?, Some(launch)))
        };
        Ok(match self {
            Self::Ready(source) => {
                (Feed { source, sumo_version: None, end: None, trips: None }, None)
            }
            Self::Configured(config) => launch(config)?,
            Self::Attached(address) => {
                let source = LiveSource::Attach { address, timeout: Some(timeout(scenario)) };
                (Feed::live(&source, setups)?, None)
            }
            Self::Generated(demand) => launch(site.write_traffic(&demand, &out.join(TRAFFIC))?)?,
        })
    }
}

/// A source of snapshots, with what a SUMO adds.
struct Feed {
    source: Box<dyn Mobility>,
    sumo_version: Option<String>,
    end: Option<Time>,
    trips: Option<TripFile>,
}

impl Feed {
    fn launch(launch: Launch, setups: &[Setup]) -> Result<Self> {
        if !setups[0].scenario.compares_trips() {
            return Self::live(&LiveSource::Launch(launch), setups);
        }
        let (launch, trips) = launch.with_trips()?;
        Ok(Self { trips: Some(trips), ..Self::live(&LiveSource::Launch(launch), setups)? })
    }

    fn live(source: &LiveSource, setups: &[Setup]) -> Result<Self> {
        let mut classes =
            setups.iter().flat_map(|setup| setup.nodes.equipment.classes.iter().flatten());
        let sumo = LiveSumo::start(source, classes.any(|class| class == "pedestrian"))?;
        let (sumo_version, end) = (Some(sumo.sumo_version().to_owned()), sumo.end());
        let source = Box::new(sumo.resting(setups[0].scenario.steers()));
        Ok(Self { source, sumo_version, end, trips: None })
    }

    fn into_traffic(self, scenario: &Scenario, travellers: Option<&[String]>) -> Result<Traffic> {
        let Self { source, sumo_version, end, trips } = self;
        let warmup = Time::from_secs(scenario.mobility.warmup);
        let mut steps = Steps::new(source, warmup, scenario.duration())?;
        steps.steering =
            scenario.steers().then(|| Steering::new(&scenario.incidents, scenario.seed));
        if let Some(steering) = steps.steering.as_mut().filter(|_| scenario.compares_trips()) {
            steering.follow(travellers);
        }
        let lengths = [scenario.duration.map(Time::from_secs), end.map(|end| end - steps.origin())];
        let length = lengths.into_iter().flatten().min();
        Ok(Traffic { steps, sumo_version, length, launch: None, trips })
    }
}

impl Traffic {
    /// Another SUMO for the same traffic, which follows the trips of `travellers`.
    pub fn again(launch: Launch, setup: &Setup, travellers: &[String]) -> Result<Self> {
        Feed::launch(launch, std::slice::from_ref(setup))?
            .into_traffic(&setup.scenario, Some(travellers))
    }

    pub fn finish(self) -> Result<Driven> {
        let origin = self.steps.origin();
        let (statistics, steered) = self.steps.finish()?;
        let trips = self.trips.as_ref().map(TripFile::read).transpose()?;
        Ok(Driven { origin, statistics, steered, trips })
    }
}

fn timeout(scenario: &Scenario) -> Duration {
    Duration::from_secs_f64(scenario.mobility.timeout.unwrap_or_default())
}

fn launch_of(scenario: &Scenario, site: &Site, config: PathBuf, out: &Path) -> Result<Launch> {
    let sumo = site.sumo.as_ref().context("SUMO was not looked for")?;
    let launch = Launch::new(sumo, config, out).args(scenario.mobility.sumo_args.iter().flatten());
    Ok(launch.seed(scenario.seed).timeout(timeout(scenario)))
}

fn refuse_mesoscopic_steering(scenario: &Scenario) -> Result<()> {
    if !scenario.steers() || !scenario.mobility.launches_sumo() {
        return Ok(());
    }
    let config = scenario.mobility.sumocfg.as_deref();
    let args = scenario.mobility.sumo_args.as_deref().unwrap_or_default();
    if !is_mesoscopic(config, args)? {
        return Ok(());
    }
    let key = scenario.reacting_key().unwrap_or("incident".to_owned());
    let problem = "cannot work with `mesosim`, in which SUMO has no lanes to stop on and ignores speed commands";
    Err(SettingError::new(&key, problem).into())
}

/// In the replay, each of the `crashes` befalls the same vehicle at the same time.
pub(super) fn write_replay(
    scenario: &Scenario,
    crashes: &[Crash],
    site: &Site,
    folder: &ResultFolder,
) -> Result<()> {
    let mut replay = replay_of(scenario, site, folder)?;
    for Crash { incident, time, vehicle, .. } in crashes {
        let settings = &mut replay.incidents[incident.index];
        let (vehicle, start, duration) = (Some(vehicle.clone()), time.secs(), settings.duration);
        *settings = IncidentSettings { vehicle, start, duration, ..IncidentSettings::default() };
    }
    folder.write_scenario(REPLAY, replay)
}

/// The scenario that replays a run's recorded traffic on the same map, without SUMO.
fn replay_of(scenario: &Scenario, site: &Site, folder: &ResultFolder) -> Result<Scenario> {
    let (mut net, mut polygons) = (site.net_path.clone(), site.polygon_paths.clone());
    // An import lives in the cache, which the user may empty.
    if scenario.mobility.osm.is_some() {
        let imported = if scenario.mobility.polygons.is_some() { polygons.len() } else { 1 };
        for path in net.iter_mut().chain(polygons.iter_mut().take(imported)) {
            let copy = Path::new(TRAFFIC).join(path.file_name().unwrap_or_default());
            let bytes =
                std::fs::read(&*path).with_context(|| format!("cannot read {}", path.display()))?;
            crate::base::files::write_whole(&folder.path.join(&copy), &bytes)?;
            *path = copy;
        }
    }
    let MobilitySettings { warmup, equipped, classes, position_error, velocity_error, .. } =
        scenario.mobility.clone();
    let mut replay = scenario.clone();
    replay.output.mobility = false;
    replay.radio = folder.given_radio.clone();
    replay.mobility = MobilitySettings {
        trace: Some(RECORDING.into()),
        net,
        area_km2: site.extent.area_km2,
        road_km: site.extent.road_km,
        polygons: (!site.own_buildings().is_empty()).then_some(polygons),
        fill_blocks: scenario.mobility.fill_blocks,
        pavement: scenario.mobility.pavement,
        warmup,
        equipped,
        classes,
        position_error,
        velocity_error,
        ..MobilitySettings::default()
    };
    Ok(replay)
}

pub(super) fn model_extent(settings: &MobilitySettings) -> Extent {
    let area_km2 = settings.width.zip(settings.height).map(|(width, height)| width * height / 1e6);
    Extent { area_km2, road_km: settings.length.map(|length_m| length_m / 1e3) }
}

fn highway(scenario: &Scenario, extent: Extent) -> Result<Box<dyn Mobility>, SettingError> {
    let settings = &scenario.mobility;
    let ModelOptions { vehicles, min_speed_mps, max_speed_mps, step, seed, .. } =
        model_options(scenario, extent)?;
    let options = HighwayOptions {
        length_m: settings.length.unwrap_or_default(),
        lanes: settings.lanes.unwrap_or_default(),
        lane_width_m: settings.lane_width.unwrap_or_default(),
        spacing: settings.spacing.unwrap_or_default(),
        vehicles,
        min_speed_mps,
        max_speed_mps,
        step,
        seed,
    };
    mobility::highway(&options).map_err(|error| error.within("mobility"))
}

fn model_options(scenario: &Scenario, extent: Extent) -> Result<ModelOptions, SettingError> {
    let settings = &scenario.mobility;
    Ok(ModelOptions {
        width_m: settings.width.unwrap_or_default(),
        height_m: settings.height.unwrap_or_default(),
        vehicles: settings.vehicle_count(extent)?,
        min_speed_mps: settings.min_speed.unwrap_or_default(),
        max_speed_mps: settings.max_speed.unwrap_or_default(),
        step: Time::from_secs(settings.step.unwrap_or_default()),
        seed: scenario.seed,
    })
}

/// The roads do not depend on the fleet, whose size may depend on them.
pub(super) fn random_road_map(scenario: &Scenario) -> Result<RoadMap, SettingError> {
    let mobility = MobilitySettings {
        density: None,
        per_km: None,
        vehicles: Some(1),
        ..scenario.mobility.clone()
    };
    let extent = model_extent(&mobility);
    Ok(random_roads(&Scenario { mobility, ..scenario.clone() }, extent)?.1)
}

fn random_roads(
    scenario: &Scenario,
    extent: Extent,
) -> Result<(Box<dyn Mobility>, RoadMap), SettingError> {
    let roads = scenario.mobility.roads.unwrap_or_default();
    mobility::random_roads(&model_options(scenario, extent)?, roads)
        .map_err(|error| error.within("mobility"))
}

/// Where the traffic was not what the scenario asked for.
pub(super) fn warnings(
    scenario: &Scenario,
    site: &Site,
    traffic: &TrafficStatistics,
) -> Vec<String> {
    let settings = &scenario.mobility;
    let elapsed = traffic.total.elapsed;
    let vehicles = traffic.total.vehicle_s / elapsed.secs();
    let mut warnings =
        Vec::from_iter(traffic.gridlock_warning().filter(|_| !settings.is_highway()));
    warnings.extend(super::alignment::warnings(scenario, site, traffic));
    if scenario.duration.is_some() && elapsed < scenario.duration() {
        warnings.push(format!(
            "the traffic ended after {} s, before `duration` was over",
            elapsed.secs()
        ));
    }
    if let Some(wanted) = settings.wanted_vehicles(site.extent)
        && (vehicles / wanted - 1.0).abs() > DENSITY_TOLERANCE
    {
        let is_open = site.network.as_ref().is_some_and(Network::is_open);
        let cause = if is_open && vehicles < wanted.round() {
            ": the roads at the rim let no more in"
        } else {
            ""
        };
        warnings.push(format!(
            "{wanted:.1} vehicles were asked for, but there were {vehicles:.1} on average{cause}"
        ));
    }
    if settings.has_vehicles() && traffic.bounds.is_none() {
        warnings.push("no vehicle was on the road at any time".into());
    }
    if settings.classes.is_some() && traffic.unclassified > 0 {
        warnings.push(format!(
            "the class of {} vehicles is unknown; they counted as passenger",
            traffic.unclassified
        ));
    }
    if !scenario.flows.is_empty() {
        let mean_speed_mps = traffic.total.driven_m / traffic.total.vehicle_s;
        let protocols = scenario.configured.iter();
        warnings.extend(protocols.filter_map(|protocol| speed_warning(protocol, mean_speed_mps)));
    }
    let has_applications = scenario.warning.is_some() || !scenario.applications.is_empty();
    if !has_applications
        && scenario.flows.is_empty()
        && scenario.beacon.is_none()
        && scenario.snapshots.is_none()
    {
        warnings.push("nothing was sent: the scenario has no [[flow]] and no [beacon]".into());
    }
    warnings
}
