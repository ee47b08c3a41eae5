//! What the XML and CSV forms of SUMO's floating car data (FCD) have in common.

use super::coordinates::Coordinates;
use super::time_from_secs;
use crate::base::{Time, Vec2};
use crate::input::{excerpt, parse_number};
use crate::mobility::{Roster, Snapshot};

/// One vehicle or person in one step, as the file gives it.
pub(super) struct Entry<'a> {
    pub id: &'a str,
    pub is_person: bool,
    pub written_position: Vec2,
    pub speed_mps: Option<f64>,
    pub jumped: Option<bool>,
}

/// Collects entries into snapshots. Its errors lack the place, which only the caller knows.
pub(super) struct Steps {
    pub roster: Roster,
    pub coordinates: Coordinates,
    has_vehicles: bool,
}

impl Steps {
    pub fn new(coordinates: Coordinates) -> Self {
        Self { roster: Roster::default(), coordinates, has_vehicles: false }
    }

    pub fn add(
        &mut self,
        entry: Entry,
        class: impl FnOnce() -> Option<String>,
    ) -> Result<(), String> {
        let position = self.coordinates.in_metres(entry.written_position)?;
        if entry.is_person {
            self.roster.add_person(entry.id, position, entry.speed_mps);
        } else {
            self.roster.add_with_jump(entry.id, class, position, entry.speed_mps, entry.jumped);
        }
        self.roster.problem().map_or(Ok(()), |problem| Err(problem.to_owned()))
    }

    pub fn close_step(&mut self, time: Time) -> Result<Snapshot, String> {
        let snapshot = self.roster.snapshot(time).map_err(|error| error.to_string())?;
        self.coordinates.check_unit(&snapshot)?;
        self.has_vehicles |= !snapshot.vehicles.is_empty();
        Ok(snapshot)
    }

    pub fn close_trace(&self) -> Result<(), String> {
        if !self.has_vehicles {
            return Err("the trace ends without a single vehicle".to_owned());
        }
        self.coordinates.check_unit_at_end()
    }
}

/// Reads seconds, or the `[D:]HH:MM:SS[.s]` that `--human-readable-time` writes.
pub(super) fn parse_time(text: &str) -> Result<Time, String> {
    let malformed = || format!("`{}` is not a time in seconds or as HH:MM:SS", excerpt(text));
    let (sign, unsigned) = text.trim().strip_prefix('-').map_or((1, text), |rest| (-1, rest));
    let parts: Vec<_> = unsigned.rsplitn(4, ':').map(parse_number).collect();
    let units_s = [1.0, 60.0, 3600.0, 86400.0];
    let in_seconds = |(part, unit): (&Option<f64>, f64)| Some(part.filter(|&n| n >= 0.0)? * unit);
    let seconds: Option<f64> = parts.iter().zip(units_s).map(in_seconds).sum();
    let seconds = seconds.filter(|_| parts.len() != 2).ok_or_else(malformed)?;
    let rounded = time_from_secs(seconds)?;
    // After some weeks, an f64 no longer holds nanoseconds.
    let exact = unsigned.split_once('.').and_then(|(whole, decimals)| {
        let nanos: u32 = format!("{decimals:0<9}").parse().ok().filter(|_| decimals.len() <= 9)?;
        Some(i64::from(whole.parse::<u32>().ok()?) * 1_000_000_000 + i64::from(nanos))
    });
    Ok(exact.map_or(rounded, Time::from_nanos) * sign)
}

/// FCD names a vehicle's type, not its class. These are the types that SUMO and its tools define.
pub(super) fn class_of_type(vehicle_type: &str) -> Option<&'static str> {
    // A vehicle whose type was changed during the run has `TYPE@ID`.
    Some(match vehicle_type.split('@').next()? {
        "DEFAULT_VEHTYPE" | "veh_passenger" => "passenger",
        "DEFAULT_PEDTYPE" | "ped_pedestrian" => "pedestrian",
        "DEFAULT_BIKETYPE" | "bike_bicycle" => "bicycle",
        "DEFAULT_TAXITYPE" | "pt_share_taxi" => "taxi",
        "DEFAULT_RAILTYPE" | "rail_rail" | "pt_train" => "rail",
        "truck_truck" => "truck",
        "bus_bus" | "pt_bus" | "pt_trolleybus" | "pt_minibus" => "bus",
        "motorcycle_motorcycle" => "motorcycle",
        "tram_tram" | "pt_tram" => "tram",
        "rail_urban_rail_urban" | "pt_light_rail" | "pt_monorail" => "rail_urban",
        "ship_ship" | "pt_ferry" => "ship",
        _ => return None,
    })
}
