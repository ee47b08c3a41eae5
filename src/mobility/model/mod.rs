//! Synthetic traffic: a fixed fleet that moves in straight legs for as long as it is asked to.

mod highway;
mod roads;
mod waypoint;

pub(crate) use highway::{HighwayOptions, Spacing, highway, highway_map};
pub(crate) use roads::random_roads;
pub(crate) use waypoint::random_waypoint;

use super::{Mobility, Roster, Snapshot};
use crate::base::random::{self, Stream};
use crate::base::{SettingError, Time, Vec2};
use rand::RngExt;

/// What the random models take. Errors name the keys of the scenario's `[mobility]` table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ModelOptions {
    pub width_m: f64,
    pub height_m: f64,
    pub vehicles: usize,
    pub min_speed_mps: f64,
    pub max_speed_mps: f64,
    /// The time between snapshots.
    pub step: Time,
    pub seed: u64,
}

impl ModelOptions {
    fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("width", self.width_m, 10.0..=1e6)?;
        SettingError::check_range("height", self.height_m, 10.0..=1e6)?;
        SettingError::check_range("vehicles", self.vehicles, 1..=1_000_000)?;
        SettingError::check_range("min_speed", self.min_speed_mps, 0.01..=1000.0)?;
        SettingError::check_range("max_speed", self.max_speed_mps, self.min_speed_mps..=1000.0)?;
        SettingError::check_range("step", self.step.secs(), 0.001..=10.0)
    }

    fn random_speed_mps(&self, random: &mut Stream) -> f64 {
        self.min_speed_mps + (self.max_speed_mps - self.min_speed_mps) * random.random::<f64>()
    }
}

/// A steady movement, or a pause.
#[derive(Clone, Copy)]
struct Leg {
    from: Vec2,
    to: Vec2,
    speed_mps: f64,
    duration_s: f64,
}

impl Leg {
    fn drive(from: Vec2, to: Vec2, speed_mps: f64) -> Self {
        Self { from, to, speed_mps, duration_s: from.distance(to) / speed_mps }
    }
}

/// How a model chooses legs.
trait Model {
    /// What it keeps for each vehicle.
    type Memory;

    /// The leg on which the model's steady state finds a vehicle: long legs are the likelier.
    fn first_leg(&self, random: &mut Stream) -> (Leg, Self::Memory);

    fn next_leg(&self, last: Leg, memory: &mut Self::Memory, random: &mut Stream) -> Leg;
}

struct Fleet<M: Model> {
    model: M,
    vehicles: Vec<Vehicle<M::Memory>>,
    now: Time,
    step: Time,
    roster: Roster,
}

struct Vehicle<Memory> {
    name: String,
    /// Its own, so that its path depends on neither the step nor the size of the fleet.
    random: Stream,
    leg: Leg,
    leg_start_s: f64,
    memory: Memory,
}

impl<M: Model> Fleet<M> {
    fn new(model: M, options: &ModelOptions) -> Self {
        let vehicle = |number| {
            let name = format!("v{number}");
            let mut random = random::stream(options.seed, &format!("movement of {name}"));
            let (leg, memory) = model.first_leg(&mut random);
            let leg_start_s = -leg.duration_s * random.random::<f64>();
            Vehicle { name, random, leg, leg_start_s, memory }
        };
        let vehicles = (0..options.vehicles).map(vehicle).collect();
        Self { model, vehicles, now: Time::ZERO, step: options.step, roster: Roster::default() }
    }
}

impl<M: Model> Mobility for Fleet<M> {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        let now = self.now;
        self.now += self.step;
        for Vehicle { name, random, leg, leg_start_s, memory } in &mut self.vehicles {
            while *leg_start_s + leg.duration_s <= now.secs() {
                *leg_start_s += leg.duration_s;
                *leg = self.model.next_leg(*leg, memory, random);
            }
            let share = (now.secs() - *leg_start_s) / leg.duration_s;
            let position = leg.from + (leg.to - leg.from) * share;
            self.roster.add_with_jump(name, || None, position, Some(leg.speed_mps), Some(false));
        }
        self.roster.snapshot(now).map(Some)
    }
}
