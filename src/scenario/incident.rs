//! What incidents and reactions ask of a scenario's traffic.

use super::Scenario;
use crate::base::SettingError;
use crate::mobility::Source;

const MOST_INCIDENTS: usize = 1000;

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
            if warning.reroute
                && self.mobility.generates_routes()
                && self.mobility.trips != Some(true)
            {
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
            Source::Osm(_) | Source::Net(_) | Source::Sumocfg(_) => return Ok(()),
        };
        let advice = "use `mobility.osm` or `mobility.sumocfg`";
        Err(SettingError::new(
            &key,
            format!("changes how vehicles drive, but {obstacle}; {advice}"),
        ))
    }
}
