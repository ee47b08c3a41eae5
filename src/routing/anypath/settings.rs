//! The scenario's `[saf]` and `[lla]` tables.

use super::link_stability;
use crate::base::{SettingError, Time, Vec2};
use crate::routing::Settings;
use serde::{Deserialize, Serialize};

pub(super) const MOST_FORWARDERS: usize = 8;

/// All that tells the two protocols apart.
pub(in crate::routing) trait Variant: Settings {
    const NAME: &'static str;
    const ABOUT: &'static str;
    fn parameters(&self) -> Parameters;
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

/// Declares both tables from one list of the keys that they share.
macro_rules! tables {
    ($($(#[$about:meta])* $key:ident: $kind:ty = $default:expr, $allowed:expr;)*) => {
        #[derive(Clone, Copy)]
        pub(in crate::routing) struct Parameters {
            $($(#[$about])* pub $key: $kind,)*
            /// `None` for SAF.
            pub stability: Option<Stability>,
        }

        #[derive(Deserialize, Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub(in crate::routing) struct SafSettings {
            $($key: $kind,)*
        }

        #[derive(Deserialize, Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub(in crate::routing) struct LlaSettings {
            $($key: $kind,)*
            stability_interval: f64,
            stability_limit: f64,
            stability_floor: f64,
        }

        impl Default for SafSettings {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }

        impl Default for LlaSettings {
            fn default() -> Self {
                Self {
                    $($key: $default,)*
                    stability_interval: Stability::PAPER.interval_s,
                    stability_limit: Stability::PAPER.limit_m,
                    stability_floor: Stability::PAPER.floor,
                }
            }
        }

        impl Variant for SafSettings {
            const NAME: &'static str = "saf";
            const ABOUT: &'static str =
                "Shortest anypath first: the best of several neighbours that hears a packet relays it";

            fn parameters(&self) -> Parameters {
                Parameters { $($key: self.$key,)* stability: None }
            }
        }

        impl Variant for LlaSettings {
            const NAME: &'static str = "lla";
            const ABOUT: &'static str =
                "Long lifetime anypaths: anypath routing over links whose ends move alike (Rak)";

            fn parameters(&self) -> Parameters {
                let stability = Stability {
                    interval_s: self.stability_interval,
                    limit_m: self.stability_limit,
                    floor: self.stability_floor,
                };
                Parameters { $($key: self.$key,)* stability: Some(stability) }
            }
        }

        impl Parameters {
            fn check_ranges(&self) -> Result<(), SettingError> {
                $(SettingError::check_range(stringify!($key), self.$key, $allowed)?;)*
                self.stability.map_or(Ok(()), Stability::check)
            }
        }
    };
}

tables! {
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
}

impl Parameters {
    pub fn beacon_intervals(&self, count: f64) -> Time {
        Time::from_secs(self.beacon_interval * count)
    }

    fn check(&self) -> Result<(), SettingError> {
        self.check_ranges()?;
        // A round starts with a beacon, which may come one and a half intervals late.
        let least_s = self.round_interval + 1.5 * self.beacon_interval;
        if self.route_timeout <= least_s {
            let problem = format!(
                "must exceed `round_interval` plus 1.5 times `beacon_interval` ({least_s}), but is {}",
                self.route_timeout
            );
            return Err(SettingError::new("route_timeout", problem));
        }
        Ok(())
    }
}

impl Settings for SafSettings {
    fn check(&self) -> Result<(), SettingError> {
        self.parameters().check()
    }
}

impl Settings for LlaSettings {
    fn check(&self) -> Result<(), SettingError> {
        self.parameters().check()
    }
}
