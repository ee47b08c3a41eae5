//! Traffic that holds a given number of vehicles on a network.

mod paths;
mod roaming;
mod streets;
mod through;

use super::Network;
use crate::base::random::{Stream, stream};
use crate::base::{SettingError, Time, bad_input};
use anyhow::{Context, Result};
use paths::Paths;
use quick_xml::escape::escape;
use rand::RngExt;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use streets::{Slot, Streets};

const ROUTE_FILE: &str = "traffic.rou.xml";
const CONFIG_FILE: &str = "traffic.sumocfg";
/// SUMO's own top speed for a car.
const DEFAULT_TOP_SPEED_MPS: f64 = 55.55;
/// SUMO keeps 8 bytes for each edge of each route, so this stands for 2 GB.
const MAX_ROUTE_EDGES: usize = 250_000_000;
const MAX_TRIPS: usize = 2_000_000;
/// Trips end at one of this many places, so that they can share their searches for a path.
const DESTINATIONS: usize = 256;

/// The traffic to generate.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Demand {
    /// How many are on the road at every step.
    pub vehicles: usize,
    pub duration: Time,
    /// SUMO's step length.
    pub step: Time,
    /// With this, top speeds are drawn from a range, and outweigh ordinary speed limits.
    pub min_speed_mps: Option<f64>,
    /// Alone, this only caps the speed.
    pub max_speed_mps: Option<f64>,
    pub seed: u64,
    /// Whether vehicles drive to a destination and are replaced, or roam for the whole run.
    pub trips: bool,
}

/// Writes routes and a configuration for SUMO into `dir`, and returns the configuration's path.
pub(crate) fn write_traffic(
    network: &Network,
    net_path: &Path,
    demand: &Demand,
    dir: &Path,
) -> Result<PathBuf> {
    demand.check()?;
    let streets = Streets::new(network);
    let slots = streets.slots_in_random_order(demand.vehicles, demand.seed)?;
    let write = || {
        fs::create_dir_all(dir)?;
        let mut out = BufWriter::new(File::create(dir.join(ROUTE_FILE))?);
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<routes>")?;
        writeln!(out, r#"    <vType id="car" {CAR} maxSpeed="{}"/>"#, demand.speed_cap_mps())?;
        let mut file = RouteFile { out, streets: &streets, demand, route_edges: 0 };
        match (&network.reach.rim, demand.trips) {
            (Some(_), _) => file.write_through(&slots),
            (None, true) => file.write_trips(&slots),
            (None, false) => file.write_roaming(&slots),
        }?;
        writeln!(file.out, "</routes>")?;
        file.out.flush()?;
        fs::write(dir.join(CONFIG_FILE), config(&net_reference(net_path, dir)?, demand))?;
        anyhow::Ok(dir.join(CONFIG_FILE))
    };
    write().with_context(|| format!("cannot generate the traffic in {}", dir.display()))
}

/// Stated in full, so that no SUMO version's defaults matter.
const CAR: &str = r#"vClass="passenger" length="5" minGap="2.5" accel="2.6" decel="4.5" sigma="0.5" speedDev="0""#;

/// How fast one vehicle goes where nothing is in its way.
#[derive(Clone, Copy)]
struct Driver {
    top_speed_mps: f64,
    /// The multiple of the speed limit that it aims for.
    speed_factor: f64,
}

impl Driver {
    fn quickest_s(self, length_m: f64, limit_mps: f64) -> f64 {
        length_m / self.top_speed_mps.min(limit_mps * self.speed_factor)
    }
}

impl Demand {
    fn check(&self) -> Result<(), SettingError> {
        for (key, speed) in [("min_speed", self.min_speed_mps), ("max_speed", self.max_speed_mps)] {
            speed.map_or(Ok(()), |speed| SettingError::check_range(key, speed, 0.1..=100.0))?;
        }
        if self.min_speed_mps.zip(self.max_speed_mps).is_some_and(|(min, max)| min > max) {
            return Err(SettingError::new("min_speed", "must not be above `max_speed`"));
        }
        if self.step <= Time::ZERO || self.step.nanos() % 1_000_000 != 0 {
            return Err(SettingError::new("step", "must be a positive multiple of 0.001 s"));
        }
        Ok(())
    }

    fn speed_cap_mps(&self) -> f64 {
        self.max_speed_mps.unwrap_or(DEFAULT_TOP_SPEED_MPS)
    }

    fn draw_driver(&self, usual_limit_mps: f64, random: &mut Stream) -> Driver {
        // Rounded as they are written, since routes are measured out for these very values.
        let rounded = |value: f64| (value * 1e3).round() / 1e3;
        let [a, b]: [f64; 2] = [random.random(), random.random()];
        let Some(min) = self.min_speed_mps else {
            let speed_factor = rounded(0.8 + 0.2 * (a + b));
            return Driver { top_speed_mps: self.speed_cap_mps(), speed_factor };
        };
        let max = self.max_speed_mps.unwrap_or(usual_limit_mps.max(min));
        let top_speed_mps = rounded(min + (max - min) * a);
        Driver { top_speed_mps, speed_factor: rounded(top_speed_mps / usual_limit_mps).max(1.0) }
    }

    /// Each vehicle has its own stream, so that a longer run or a larger fleet keeps its draws.
    fn stream_of(&self, vehicle: usize) -> Stream {
        stream(self.seed, &format!("vehicle {vehicle}"))
    }
}

struct RouteFile<'a> {
    out: BufWriter<File>,
    streets: &'a Streets<'a>,
    demand: &'a Demand,
    /// In all routes so far, with their repeats.
    route_edges: usize,
}

#[derive(Clone, Copy)]
enum Start {
    Standing(Slot),
    /// It drives in, as fast as is safe.
    Rim,
}

/// One vehicle's entry in the route file.
struct Journey<'a> {
    vehicle: usize,
    depart: Time,
    start: Start,
    driver: Driver,
    route: &'a [usize],
    /// How often the route is driven again after the first time.
    repeats: usize,
}

impl RouteFile<'_> {
    fn write_roaming(&mut self, slots: &[Slot]) -> Result<()> {
        let mut paths = Paths::new(self.streets);
        for (vehicle, &slot) in slots.iter().enumerate() {
            let random = &mut self.demand.stream_of(vehicle);
            let driver = self.demand.draw_driver(self.streets.usual_limit_mps, random);
            let (depart, start) = (Time::ZERO, Start::Standing(slot));
            let beginning = self.streets.first_two(slot, random);
            let (route, repeats) =
                roaming::route(&mut paths, beginning, driver, self.demand, depart, random);
            self.write(&Journey { vehicle, depart, start, driver, route: &route, repeats })?;
        }
        Ok(())
    }

    /// Each trip's successor is ready at the earliest time that the trip can end. SUMO lets it in
    /// when a vehicle has really arrived (`max-num-vehicles`).
    fn write_trips(&mut self, slots: &[Slot]) -> Result<()> {
        let streets = self.streets;
        let mut paths = Paths::new(streets);
        let random = &mut stream(self.demand.seed, "destinations");
        let destinations: Vec<_> =
            (0..DESTINATIONS).map(|_| streets.random_slot(random).street).collect();
        let mut ready: std::collections::BinaryHeap<_> =
            slots.iter().map(|_| std::cmp::Reverse(Time::ZERO)).collect();
        for vehicle in 0..MAX_TRIPS {
            let Some(std::cmp::Reverse(depart)) = ready.pop() else { return Ok(()) };
            let random = &mut self.demand.stream_of(vehicle);
            let driver = self.demand.draw_driver(streets.usual_limit_mps, random);
            let slot = slots.get(vehicle).copied().unwrap_or_else(|| streets.random_slot(random));
            let mut route = streets.first_two(slot, random);
            paths.extend_to_destination(
                &mut route,
                destinations[random.random_range(..DESTINATIONS)],
            );
            let start = Start::Standing(slot);
            self.write(&Journey { vehicle, depart, start, driver, route: &route, repeats: 0 })?;
            let quickest_s = streets.quickest_s(&route[1..], driver);
            let next = depart + Time::from_millis(quickest_s.clamp(1.0, 1e9) as i64 * 1000);
            if next <= self.demand.duration {
                ready.push(std::cmp::Reverse(next));
            }
        }
        Err(self.too_much(format!("over {MAX_TRIPS} trips")))
    }

    fn too_much(&self, need: String) -> anyhow::Error {
        let (vehicles, seconds) = (self.demand.vehicles, self.demand.duration.secs());
        bad_input!("{vehicles} vehicles for {seconds} s need {need}; use fewer, or a shorter run")
    }

    fn write(&mut self, journey: &Journey) -> Result<()> {
        let &Journey { vehicle, depart, start, driver, route, repeats } = journey;
        self.route_edges = self.route_edges.saturating_add(route.len().saturating_mul(repeats + 1));
        if self.route_edges > MAX_ROUTE_EDGES {
            return Err(self.too_much(format!("routes of over {MAX_ROUTE_EDGES} edges")));
        }
        let out = &mut self.out;
        let mut kind = "car".to_owned();
        if self.demand.min_speed_mps.is_some() {
            kind = format!("car{vehicle}");
            writeln!(out, r#"    <vType id="{kind}" {CAR} maxSpeed="{}"/>"#, driver.top_speed_mps)?;
        }
        write!(out, r#"    <vehicle id="v{vehicle}" type="{kind}" depart="{}" "#, depart.secs())?;
        match start {
            Start::Standing(slot) => {
                let (lane, position_m) = (slot.lane, slot.position_m());
                write!(out, r#"departLane="{lane}" departPos="{position_m}" departSpeed="0" "#)?;
            }
            Start::Rim => write!(out, r#"departLane="best" departPos="base" departSpeed="max" "#)?,
        }
        write!(out, r#"speedFactor="{}">"#, driver.speed_factor)?;
        write!(out, "\n        <route edges=\"{}", self.streets.all[route[0]].xml_id)?;
        for &street in &route[1..] {
            out.write_all(b" ")?;
            out.write_all(self.streets.all[street].xml_id.as_bytes())?;
        }
        if repeats > 0 {
            write!(out, "\" repeat=\"{repeats}")?;
        }
        Ok(writeln!(out, "\"/>\n    </vehicle>")?)
    }
}

/// The network's path for the configuration, or the name of a copy if SUMO would misread the path:
/// it splits at commas, decodes `%` and expands `${}`.
fn net_reference(net_path: &Path, dir: &Path) -> std::io::Result<String> {
    let absolute = std::path::absolute(net_path)?;
    if let Some(name) = absolute.strip_prefix(std::path::absolute(dir)?).ok().and_then(plain) {
        return Ok(name);
    }
    plain(&absolute).map_or_else(
        || fs::copy(net_path, dir.join("traffic.net.xml")).map(|_| "traffic.net.xml".into()),
        Ok,
    )
}

fn plain(path: &Path) -> Option<String> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/\\:._- ".contains(c);
    path.to_str().filter(|text| text.chars().all(is_plain)).map(|text| escape(text).into_owned())
}

/// On a short edge, two vehicles that need each other's lane wait for ever, and trips must end.
const FREE_WRONG_LANE: &str = r#"
        <time-to-teleport.highways value="120"/>
        <time-to-teleport.highways.min-speed value="0"/>"#;

/// Teleports would take vehicles off the road, so they are off. Drivers who push in from a side
/// road, and go round a vehicle that blocks a junction, free most deadlocks instead.
fn config(net: &str, demand: &Demand) -> String {
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<configuration>
    <input>
        <net-file value="{net}"/>
        <route-files value="{ROUTE_FILE}"/>
    </input>
    <time>
        <begin value="0"/>
        <end value="{end}"/>
        <step-length value="{step}"/>
    </time>
    <processing>
        <max-num-vehicles value="{vehicles}"/>
        <time-to-teleport value="-1"/>{wrong_lane}
        <time-to-impatience value="30"/>
        <collision.action value="warn"/>
        <ignore-junction-blocker value="20"/>
    </processing>
    <report>
        <xml-validation value="never"/>
        <no-step-log value="true"/>
    </report>
    <random_number>
        <seed value="{seed}"/>
    </random_number>
</configuration>
"#,
        // SUMO stops before the step at `end`.
        end = (demand.duration + demand.step).secs(),
        step = demand.step.secs(),
        wrong_lane = if demand.trips { FREE_WRONG_LANE } else { "" },
        vehicles = demand.vehicles,
        seed = demand.seed % (1 << 31),
    )
}
