//! The built-in application: a stopped vehicle warns the others, and they react.

use super::geocast::{HEADER_BYTES, LARGEST_MESSAGE_BYTES};
use super::{Application, Context, Incident, Via};
use crate::base::{SettingError, Time, Vec2};
use crate::routing::Settings;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Incident, sequence number, position and road take about this much.
const SMALLEST_WARNING_BYTES: u32 = 24;
/// Roadside units get a warning at the same moment, so each waits up to this long to repeat it.
const REPEAT_JITTER: Time = Time::from_millis(10);

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct WarningSettings {
    interval: f64,
    size: u32,
    /// Of the stopped vehicle's geocast; 0 is none.
    radius: f64,
    /// For how long after the last warning a vehicle heeds it.
    validity: f64,
    pub reroute: bool,
    pub slow: bool,
    slow_speed: f64,
    pub backbone: bool,
    backbone_delay: f64,
    /// Of each roadside unit's geocast, with `backbone`; 0 is none.
    rsu_radius: f64,
}

impl Default for WarningSettings {
    fn default() -> Self {
        Self {
            interval: 1.0,
            size: 300,
            radius: 500.0,
            validity: 10.0,
            reroute: false,
            slow: false,
            slow_speed: 5.0,
            backbone: false,
            backbone_delay: 0.01,
            rsu_radius: 500.0,
        }
    }
}

impl WarningSettings {
    /// A warning with the headers of its geocast.
    pub fn geocast_bytes(&self) -> u32 {
        self.size + HEADER_BYTES
    }
}

impl Settings for WarningSettings {
    fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("interval", self.interval, 0.01..=3600.0)?;
        SettingError::check_range(
            "size",
            self.size,
            SMALLEST_WARNING_BYTES..=LARGEST_MESSAGE_BYTES,
        )?;
        SettingError::check_range("radius", self.radius, 0.0..=1e6)?;
        SettingError::check_range("validity", self.validity, 1.0..=Time::LONGEST_RUN_S)?;
        SettingError::check_range("slow_speed", self.slow_speed, 0.1..=200.0)?;
        SettingError::check_range("backbone_delay", self.backbone_delay, 0.0..=3600.0)?;
        SettingError::check_range("rsu_radius", self.rsu_radius, 0.0..=1e6)
    }
}

#[derive(Clone)]
pub(super) struct Warning {
    incident: usize,
    sequence: u64,
    position: Vec2,
    edge: Option<String>,
}

pub(super) enum Timer {
    /// The stopped vehicle sends this warning, if its incident lasts.
    Warn { warning: Warning, until: Time },
    /// A roadside unit geocasts it.
    Repeat(Warning),
    /// The incident's warning may have run out.
    Expire(usize),
}

#[derive(Default)]
pub(super) struct Warnings {
    /// The incidents that this node heeds, by index.
    known: BTreeMap<usize, Known>,
    /// Incidents of its own, whose warnings roadside units may echo.
    own: Vec<usize>,
    is_slowed: bool,
}

struct Known {
    latest: Warning,
    expiry: Time,
    is_approaching: bool,
}

impl Application for Warnings {
    const NAME: &'static str = "warning";
    type Settings = WarningSettings;
    type Message = Warning;
    type Timer = Timer;

    fn steers(settings: &WarningSettings) -> bool {
        settings.reroute || settings.slow
    }

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self::default()
    }

    fn on_incident(&mut self, context: &mut Context<'_, Self>, incident: &Incident) {
        let Incident { index, position, edge, until } = incident.clone();
        self.own.push(index);
        let warning = Warning { incident: index, sequence: 0, position, edge };
        self.on_timer(context, Timer::Warn { warning, until });
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, warning: &Warning, via: Via) {
        let (settings, incident) = (context.settings(), warning.incident);
        let earlier = self.known.get(&incident);
        let is_stale = earlier.is_some_and(|known| known.latest.sequence >= warning.sequence);
        if is_stale || self.own.contains(&incident) {
            return;
        }
        let validity = Time::from_secs(settings.validity);
        if earlier.is_none() {
            context.note_warning(incident);
            context.set_timer(validity, Timer::Expire(incident));
            if let Some(edge) = warning.edge.as_ref().filter(|_| settings.reroute) {
                context.avoid(edge);
            }
        }
        let is_approaching = context.velocity().dot(warning.position - context.position()) > 0.0;
        let expiry = context.now() + validity;
        self.known.insert(incident, Known { latest: warning.clone(), expiry, is_approaching });
        self.choose_speed(context);
        if settings.backbone && context.is_roadside_unit() {
            if via != Via::Backbone {
                context
                    .send_over_backbone(warning.clone(), Time::from_secs(settings.backbone_delay));
            }
            if settings.rsu_radius > 0.0 {
                let delay = REPEAT_JITTER.scaled(context.random());
                context.set_timer(delay, Timer::Repeat(warning.clone()));
            }
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: Timer) {
        let settings = context.settings();
        match timer {
            Timer::Warn { until, .. } if context.now() >= until => {}
            Timer::Warn { mut warning, until } => {
                if settings.radius > 0.0 {
                    context.geocast(warning.clone(), settings.size, settings.radius);
                }
                context.send_to_roadside_unit(warning.clone(), settings.size);
                warning.sequence += 1;
                context
                    .set_timer(Time::from_secs(settings.interval), Timer::Warn { warning, until });
            }
            Timer::Repeat(warning) => context.geocast(warning, settings.size, settings.rsu_radius),
            Timer::Expire(incident) => self.expire(context, incident),
        }
    }
}

impl Warnings {
    fn expire(&mut self, context: &mut Context<'_, Self>, incident: usize) {
        let left = self.known[&incident].expiry - context.now();
        if left > Time::ZERO {
            return context.set_timer(left, Timer::Expire(incident));
        }
        let edge = self.known.remove(&incident).and_then(|known| known.latest.edge);
        let is_blocked_still = self.known.values().any(|other| other.latest.edge == edge);
        if let Some(edge) = edge.filter(|_| context.settings().reroute && !is_blocked_still) {
            context.stop_avoiding(&edge);
        }
        self.choose_speed(context);
    }

    fn choose_speed(&mut self, context: &mut Context<'_, Self>) {
        let settings = context.settings();
        let slows = settings.slow && self.known.values().any(|known| known.is_approaching);
        if std::mem::replace(&mut self.is_slowed, slows) != slows {
            context.set_speed(slows.then_some(settings.slow_speed));
        }
    }
}
