//! The scenario's `[congestion]` table, and the laws of the controls.

mod dcc;
pub(crate) mod sae;

pub(super) use dcc::Dcc;

use crate::base::{SettingError, Time};
use crate::radio::Standard;
use serde::{Deserialize, Serialize};

/// Every control measures the channel over spans of this length.
pub(crate) const WINDOW: Time = Time::from_millis(100);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Control {
    #[default]
    None,
    DccReactive,
    DccAdaptive,
    J2945,
    J3161,
}

/// The tables of TS 102 687, annex A.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum StateTable {
    #[default]
    A1,
    A2,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CongestionSettings {
    pub control: Control,
    pub table: Option<StateTable>,
    /// The busy ratio that adaptive DCC aims at.
    pub target: Option<f64>,
    /// Whether a tracking error or hard braking sends a message early.
    pub early_messages: Option<bool>,
}

impl Control {
    pub fn is_dcc(self) -> bool {
        matches!(self, Self::DccReactive | Self::DccAdaptive)
    }

    pub fn is_sae(self) -> bool {
        matches!(self, Self::J2945 | Self::J3161)
    }

    /// How long it takes from its first state to about its last.
    pub fn settling_s(self) -> Option<f64> {
        match self {
            Self::None => None,
            Self::DccReactive => Some(2.0),
            Self::DccAdaptive | Self::J2945 | Self::J3161 => Some(10.0),
        }
    }
}

impl CongestionSettings {
    const DEFAULT_TARGET: f64 = 0.68;

    /// Fills in the defaults of the control's own keys.
    pub fn resolve(&mut self) {
        match self.control {
            Control::None => {}
            Control::DccReactive => self.table = self.table.or(Some(StateTable::default())),
            Control::DccAdaptive => self.target = self.target.or(Some(Self::DEFAULT_TARGET)),
            Control::J2945 | Control::J3161 => {
                self.early_messages = self.early_messages.or(Some(true))
            }
        }
    }

    pub fn check(&self, standard: Standard) -> Result<(), SettingError> {
        if let Some(target) = self.target {
            SettingError::check_range("target", target, 0.01..=1.0)?;
        }
        let (fits, needed) = match self.control {
            Control::None => return Ok(()),
            Control::J3161 => (standard == Standard::LteV2x, "lte-v2x"),
            _ => (standard == Standard::Dot11p, "802.11p"),
        };
        let problem = format!(
            "is defined only for `radio.standard = {needed:?}`; 802.11p takes \"dcc-reactive\", \
             \"dcc-adaptive\" or \"j2945\", and LTE-V2X \"j3161\""
        );
        if fits { Ok(()) } else { Err(SettingError::new("control", problem)) }
    }

    /// A warning for each key that belongs to another control.
    pub fn idle_keys(&self) -> impl Iterator<Item = String> {
        let keys = [
            ("table", self.table.is_some() && self.control != Control::DccReactive),
            ("target", self.target.is_some() && self.control != Control::DccAdaptive),
            ("early_messages", self.early_messages.is_some() && !self.control.is_sae()),
        ];
        let idle = keys.into_iter().filter(|(_, is_idle)| *is_idle);
        idle.map(|(key, _)| format!("`congestion.{key}` has no effect under this `control`"))
    }
}
