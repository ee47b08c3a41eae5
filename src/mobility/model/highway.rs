//! A straight road along the x axis, whose vehicles re-enter at one end when they leave the other.

use crate::base::{SettingError, Time, Vec2, random};
use crate::map::RoadMap;
use crate::mobility::{Mobility, Roster, Snapshot};
use rand::RngExt;
use serde::{Deserialize, Serialize};

/// Protocols and the placement of units go by junctions, so the road has one at least this often.
const JUNCTION_SPACING_M: f64 = 100.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Spacing {
    #[default]
    Random,
    Even,
}

/// Errors name the keys of the scenario's `[mobility]` table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HighwayOptions {
    pub length_m: f64,
    /// In each direction.
    pub lanes: usize,
    pub lane_width_m: f64,
    pub spacing: Spacing,
    pub vehicles: usize,
    pub min_speed_mps: f64,
    pub max_speed_mps: f64,
    pub step: Time,
    pub seed: u64,
}

struct Highway {
    length_m: f64,
    vehicles: Vec<Vehicle>,
    now: Time,
    step: Time,
    roster: Roster,
}

struct Vehicle {
    name: String,
    start: Vec2,
    /// Negative towards the west.
    velocity_mps: f64,
    /// How often it has passed the eastern end, less how often the western one.
    laps: f64,
}

pub(crate) fn highway(options: &HighwayOptions) -> Result<Box<dyn Mobility>, SettingError> {
    let HighwayOptions { length_m, lanes, min_speed_mps, max_speed_mps, step, .. } = *options;
    if 2.0 * max_speed_mps * step.secs() > length_m {
        let problem = "lets a vehicle drive over half the road between two snapshots";
        return Err(SettingError::new("step", problem));
    }
    let vehicle = |number: usize| {
        let mut random = random::stream(options.seed, &format!("movement of v{number}"));
        let speed_mps = min_speed_mps + (max_speed_mps - min_speed_mps) * random.random::<f64>();
        let share = match options.spacing {
            Spacing::Random => random.random(),
            Spacing::Even => (number as f64 + 0.5) / options.vehicles as f64,
        };
        // The lanes are filled in turn, and traffic keeps to the right.
        let eastwards = if number.is_multiple_of(2) { 1.0 } else { -1.0 };
        let from_centre_m = ((number / 2 % lanes) as f64 + 0.5) * options.lane_width_m;
        let start = Vec2::new(share * length_m, -eastwards * from_centre_m);
        Vehicle { name: String::new(), start, velocity_mps: eastwards * speed_mps, laps: 0.0 }
    };
    let mut vehicles: Vec<_> = (0..options.vehicles).map(vehicle).collect();
    // They are numbered from west to east, so that neighbours on the road are neighbours in memory.
    vehicles.sort_by(|one, other| one.start.x.total_cmp(&other.start.x));
    (0..).zip(&mut vehicles).for_each(|(number, vehicle)| vehicle.name = format!("v{number}"));
    Ok(Box::new(Highway { length_m, vehicles, now: Time::ZERO, step, roster: Roster::default() }))
}

/// The centre line, with a junction in its middle.
pub(crate) fn highway_map(length_m: f64) -> RoadMap {
    let roads = 2 * (length_m / (2.0 * JUNCTION_SPACING_M)).ceil() as usize;
    let junctions = (0..=roads).map(|at| Vec2::new(length_m * at as f64 / roads as f64, 0.0));
    RoadMap::new(junctions, (0..roads).map(|at| ([at, at + 1], Vec::new())))
}

impl Mobility for Highway {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        let now = self.now;
        self.now += self.step;
        for Vehicle { name, start, velocity_mps, laps } in &mut self.vehicles {
            let unrolled_m = start.x + *velocity_mps * now.secs();
            let laps_before = std::mem::replace(laps, (unrolled_m / self.length_m).floor());
            let position = Vec2::new(unrolled_m - *laps * self.length_m, start.y);
            let (speed_mps, jumped) = (velocity_mps.abs(), *laps != laps_before);
            self.roster.add_with_jump(name, || None, position, Some(speed_mps), Some(jumped));
        }
        Ok(Some(Snapshot { lap_m: Some(self.length_m), ..self.roster.snapshot(now)? }))
    }
}
