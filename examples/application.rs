//! An application of your own: roadside units announce a speed zone, and vehicles that hear it
//! slow down and report their speed back.
//!
//! ```text
//! cargo run --release --example application -- run examples/speed-zone.toml --out zone
//! ```

use roadcast::app::{Application, Context, Via};
use roadcast::routing::{Registry, Settings};
use roadcast::{SettingError, Time};
use serde::{Deserialize, Serialize};

const ANNOUNCE_EVERY: Time = Time::from_millis(1000);
/// A vehicle that hears nothing for this long has left the zone.
const SILENCE: Time = Time::from_millis(3000);
const MESSAGE_BYTES: u32 = 40;

/// The scenario's `[speed-zone]` table.
#[derive(Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
struct ZoneSettings {
    radius: f64,
    speed: f64,
}

impl Default for ZoneSettings {
    fn default() -> Self {
        Self { radius: 200.0, speed: 4.0 }
    }
}

impl Settings for ZoneSettings {
    fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("radius", self.radius, 1.0..=10_000.0)?;
        SettingError::check_range("speed", self.speed, 1.0..=50.0)
    }
}

enum Message {
    Limit { speed_mps: f64 },
    Entered { speed_mps: f64 },
}

enum Timer {
    Announce,
    CheckSilence,
}

struct SpeedZone {
    /// `None` outside the zone.
    last_heard: Option<Time>,
}

impl Application for SpeedZone {
    const NAME: &'static str = "speed-zone";
    type Settings = ZoneSettings;
    type Message = Message;
    type Timer = Timer;

    fn steers(_: &ZoneSettings) -> bool {
        true
    }

    fn start(context: &mut Context<'_, Self>) -> Self {
        if context.is_roadside_unit() {
            let phase = ANNOUNCE_EVERY.scaled(context.random());
            context.set_timer(phase, Timer::Announce);
        }
        Self { last_heard: None }
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, message: &Message, _: Via) {
        match *message {
            Message::Limit { .. } if context.is_roadside_unit() => {}
            Message::Limit { speed_mps } => {
                if self.last_heard.replace(context.now()).is_none() {
                    context.set_speed(Some(speed_mps));
                    let report = Message::Entered { speed_mps: context.velocity().length() };
                    context.send_to_roadside_unit(report, MESSAGE_BYTES);
                }
                context.set_timer(SILENCE, Timer::CheckSilence);
            }
            Message::Entered { speed_mps } if speed_mps > 3.0 * context.settings().speed => {
                eprintln!("{:.1} s: a vehicle came in at {speed_mps:.1} m/s", context.now().secs());
            }
            Message::Entered { .. } => {}
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: Timer) {
        match timer {
            Timer::Announce => {
                let ZoneSettings { radius, speed } = *context.settings();
                context.geocast(Message::Limit { speed_mps: speed }, MESSAGE_BYTES, radius);
                context.set_timer(ANNOUNCE_EVERY, Timer::Announce);
            }
            Timer::CheckSilence => {
                if self.last_heard.take_if(|heard| context.now() - *heard >= SILENCE).is_some() {
                    context.set_speed(None);
                }
            }
        }
    }
}

pub fn main() -> std::process::ExitCode {
    roadcast::cli::main(&Registry::builtin().with_application::<SpeedZone>())
}
