//! A scenario's `[[incident]]` tables, and what incidents and reactions ask of its traffic.

use super::node::check_place;
use super::{Scenario, Source};
use crate::app::RANDOM;
use crate::error::SettingError;
use crate::sim::Time;
use serde::{Deserialize, Serialize};

const MOST_INCIDENTS: usize = 1000;

/// Stops one vehicle: the one named, the one nearest a place, or else one drawn at random.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct IncidentSettings {
    pub vehicle: Option<String>,
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub lon: Option<f64>,
    pub lat: Option<f64>,
    /// Wait until a vehicle is this near the place.
    pub within: Option<f64>,
    pub start: f64,
    pub duration: f64,
}

impl Default for IncidentSettings {
    fn default() -> Self {
        let [x, y, lon, lat, within] = [None; 5];
        Self { vehicle: None, x, y, lon, lat, within, start: 0.0, duration: 60.0 }
    }
}

impl IncidentSettings {
    pub fn named_vehicle(&self) -> Option<&str> {
        self.vehicle.as_deref().filter(|&name| name != RANDOM)
    }

    fn check(&self) -> Result<(), SettingError> {
        check_place([self.x, self.y, self.lon, self.lat])?;
        Time::check_span(self.start, None)?;
        SettingError::check_range("duration", self.duration, 1.0..=Time::LONGEST_RUN_S)?;
        let has_place = self.x.or(self.lon).is_some();
        if has_place && self.vehicle.is_some() {
            return Err(SettingError::new("vehicle", "cannot be given beside a place"));
        }
        match self.within {
            Some(_) if !has_place => {
                Err(SettingError::new("within", "needs a place: `x` and `y`, or `lon` and `lat`"))
            }
            Some(within) => SettingError::check_range("within", within, 1.0..=1e6),
            None => Ok(()),
        }
    }
}

impl Scenario {
    /// The key that lets packets change how vehicles drive, if there is one.
    pub fn reacting_key(&self) -> Option<String> {
        let warning = self.warning.as_ref();
        let own = self.applications.iter().find(|application| application.steers);
        (warning.filter(|warning| warning.reroute).map(|_| "warning.reroute"))
            .or(warning.filter(|warning| warning.slow).map(|_| "warning.slow"))
            .or(own.map(|application| application.name))
            .map(str::to_owned)
    }

    /// Whether each protocol needs a SUMO of its own.
    pub fn closes_loop(&self) -> bool {
        self.reacting_key().is_some()
    }

    /// Whether the traffic is given any command.
    pub fn steers(&self) -> bool {
        !self.incidents.is_empty() || self.closes_loop()
    }

    /// Whether there are travel times to compare, and a SUMO of ours to measure them.
    pub fn compares_trips(&self) -> bool {
        self.steers() && (self.mobility.sumocfg.is_some() || self.mobility.trips == Some(true))
    }

    pub(super) fn check_incidents(&self) -> Result<(), SettingError> {
        let refuse = |key: &str, problem: &str| Err(SettingError::new(key, problem));
        if self.incidents.len() > MOST_INCIDENTS {
            return refuse("incident", &format!("lists more than {MOST_INCIDENTS} incidents"));
        }
        for (index, incident) in self.incidents.iter().enumerate() {
            incident.check().map_err(|error| error.within(&format!("incident.{index}")))?;
        }
        if !self.incidents.is_empty() && !self.mobility.has_vehicles() {
            return refuse("incident", "needs vehicles, but `mobility` names no traffic");
        }
        if let Some(geocast) = &self.geocast {
            geocast.check().map_err(|error| error.within("geocast"))?;
            if self.incidents.is_empty() && self.applications.is_empty() {
                return refuse("geocast", "has no effect without an [[incident]]");
            }
        }
        if let Some(warning) = &self.warning {
            crate::routing::Settings::check(warning).map_err(|error| error.within("warning"))?;
            if self.incidents.is_empty() {
                return refuse("warning", "has no effect without an [[incident]]");
            }
            if warning.backbone && !self.nodes.iter().any(|node| node.stands_still()) {
                return refuse("warning.backbone", "needs a [[node]] that stands still");
            }
            if warning.reroute && self.mobility.osm.is_some() && self.mobility.trips != Some(true) {
                let problem = "needs `mobility.trips = true`: roaming vehicles have no destination";
                return refuse("warning.reroute", problem);
            }
        }
        self.check_reactions()
    }

    fn check_reactions(&self) -> Result<(), SettingError> {
        let Some(key) = self.reacting_key() else { return Ok(()) };
        let obstacle = match self.mobility.source() {
            Source::Trace(_) => "a trace is a recording, which no packet can change",
            Source::Model(_) => "the vehicles of a `model` take no commands",
            Source::Attach(_) => "that takes a SUMO for each protocol, and `attach` gives only one",
            Source::Nowhere => "there are no vehicles",
            _ if self.output.mobility || self.snapshots.is_some() => {
                let other = if self.output.mobility { "output.mobility" } else { "snapshots" };
                let problem = format!("needs one traffic, but `{key}` gives each protocol its own");
                return Err(SettingError::new(other, problem));
            }
            Source::Osm(_) | Source::Sumocfg(_) => return Ok(()),
        };
        let advice = "use `mobility.osm` or `mobility.sumocfg`";
        Err(SettingError::new(
            &key,
            format!("changes how vehicles drive, but {obstacle}; {advice}"),
        ))
    }
}
