//! The scenario's `[saf]` and `[lla]` tables.

use super::link_stability;
use crate::base::{SettingError, Time, Vec2};
use crate::routing::shared::settings::settings;
use crate::routing::{Configured, Settings, read_settings};

pub(super) const MOST_FORWARDERS: usize = 8;

/// All that tells the two protocols apart.
pub(in crate::routing) trait Variant: Settings {
    const NAME: &'static str;
    const ABOUT: &'static str;
    fn parameters(&self) -> (Parameters, Option<Stability>);
}

/// The parameters of Eq. 7.
#[derive(Clone, Copy)]
pub(crate) struct Stability {
    pub interval_s: f64,
    pub limit_m: f64,
    /// No link counts as less stable than this.
    pub floor: f64,
}

impl Stability {
    pub const PAPER: Self = Self { interval_s: 1.0, limit_m: 16.0, floor: 0.0 };

    pub fn of(self, movement_a: Vec2, movement_b: Vec2) -> f64 {
        link_stability(movement_a, movement_b, self.limit_m).max(self.floor)
    }

    pub fn check(self) -> Result<(), SettingError> {
        SettingError::check_range("stability_interval", self.interval_s, 0.01..=100.0)?;
        SettingError::check_range("stability_limit", self.limit_m, 0.01..=1e5)?;
        SettingError::check_range("stability_floor", self.floor, 0.0..=1.0)
    }
}

/// Declares a protocol's table: the keys that both have, then its own. serde's `flatten` would lose
/// the place of a fault and the suggestion for a misspelt key.
macro_rules! anypath_settings {
    ($name:ident { $($own:tt)* }) => {
        anypath_settings!($name { $($own)* }
            beacon_interval: f64 = 1.0, 0.01..=1000.0;
            /// Intervals of silence after which a neighbour is no forwarder.
            timeout_intervals: f64 = 3.5, 1.5..=1000.0;
            /// How many of a neighbour's latest beacons give the delivery probability.
            window_beacons: u32 = 10, 2..=u128::BITS;
            forwarders: usize = 4, 1..=MOST_FORWARDERS;
            /// Transmissions without an ACK after which the forwarders count as gone.
            attempts: u32 = 16, 1..=255;
            /// How often a destination in use starts a new round of costs.
            round_interval: f64 = 4.0, 0.01..=1e4;
            /// How long the costs of a round hold, and a destination stays in use without a packet.
            route_timeout: f64 = 12.0, 0.01..=1e5;
            request_interval: f64 = 1.0, 0.01..=1000.0;
            buffer_packets: usize = 64, 1..=10_000;
            buffer_time: f64 = 3.0, 0.01..=1000.0;
        );
    };
    ($name:ident { $($own:tt)* } $($(#[$about:meta])* $key:ident: $kind:ty = $($value:expr),+;)+) => {
        settings!($name and check_together { $($(#[$about])* $key: $kind = $($value),+;)+ $($own)* });

        impl From<&$name> for Parameters {
            fn from(table: &$name) -> Self {
                Self { $($key: table.$key,)+ }
            }
        }
    };
}

// LLA is SAF with stabilities, so SAF's table is all that the two have in common.
anypath_settings!(Parameters {});
anypath_settings!(LlaSettings {
    stability_interval: f64 = Stability::PAPER.interval_s;
    stability_limit: f64 = Stability::PAPER.limit_m;
    stability_floor: f64 = Stability::PAPER.floor;
});

impl Variant for Parameters {
    const NAME: &'static str = "saf";
    const ABOUT: &'static str =
        "Shortest anypath first: the best of several neighbours that hears a packet relays it";

    fn parameters(&self) -> (Parameters, Option<Stability>) {
        (self.into(), None)
    }
}

impl Variant for LlaSettings {
    const NAME: &'static str = "lla";
    const ABOUT: &'static str =
        "Long lifetime anypaths: anypath routing over links whose ends move alike (Rak)";

    fn parameters(&self) -> (Parameters, Option<Stability>) {
        let (interval_s, limit_m) = (self.stability_interval, self.stability_limit);
        (self.into(), Some(Stability { interval_s, limit_m, floor: self.stability_floor }))
    }
}

/// A warning if `protocol` is LLA, and a vehicle at `mean_speed_mps` has no stable link to a node
/// that stands. The paper's limit suits its own vehicles, which drive no faster than that.
pub(crate) fn speed_warning(protocol: &Configured, mean_speed_mps: f64) -> Option<String> {
    let table = (protocol.entry.name == LlaSettings::NAME).then(|| protocol.table.clone())?;
    let (settings, _) = read_settings::<LlaSettings>(LlaSettings::NAME, table).ok()?;
    let limit_mps = settings.stability_limit / settings.stability_interval;
    (settings.stability_floor == 0.0 && mean_speed_mps >= limit_mps).then(|| {
        format!(
            "lla uses no link whose ends differ by {limit_mps:.1} m/s, and vehicles drove at \
             {mean_speed_mps:.1} m/s on average; raise `lla.stability_limit` for this road"
        )
    })
}

impl Parameters {
    pub(super) fn beacon_intervals(&self, count: f64) -> Time {
        Time::from_secs(self.beacon_interval * count)
    }
}

fn check_together(table: &impl Variant) -> Result<(), SettingError> {
    let (Parameters { round_interval, beacon_interval, route_timeout, .. }, stability) =
        table.parameters();
    // A round starts with a beacon, which may come one and a half intervals late.
    let least_s = round_interval + 1.5 * beacon_interval;
    if route_timeout <= least_s {
        let least = format!("`round_interval` plus 1.5 times `beacon_interval` ({least_s})");
        let problem = format!("must exceed {least}, but is {route_timeout}");
        return Err(SettingError::new("route_timeout", problem));
    }
    stability.map_or(Ok(()), Stability::check)
}
