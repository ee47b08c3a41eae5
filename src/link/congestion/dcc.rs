//! ETSI's decentralized congestion control: how long a station must leave between two frames.

use super::{CongestionSettings, Control, StateTable};
use crate::base::Time;

const SHORTEST_PAUSE: Time = Time::from_millis(25);
const LONGEST_INTERVAL: Time = Time::from_millis(1000);
const HIGHEST_DUTY_CYCLE: f64 = 0.03;
const LOWEST_DUTY_CYCLE: f64 = 0.0006;

/// The busy ratio from which each state holds, and its interval in milliseconds.
type States = [(f64, i64); 5];
const TABLE_A1: States = [(0.0, 100), (0.3, 200), (0.4, 400), (0.5, 500), (0.6, 1000)];
const TABLE_A2: States = [(0.0, 50), (0.3, 100), (0.4, 200), (0.5, 250), (0.65, 1000)];

#[derive(Clone, Copy)]
pub(crate) struct Dcc {
    law: Law,
    /// The latest measurement, or the adaptive law's running mean.
    busy_ratio: Option<f64>,
}

#[derive(Clone, Copy)]
enum Law {
    /// TS 102 687, annex A.
    Reactive { states: &'static States, state: usize },
    /// TS 102 687, 5.4. `unpaired` is the first of two measurements.
    Adaptive { target: f64, duty_cycle: f64, unpaired: Option<f64> },
}

impl Dcc {
    /// `None` unless the control is ETSI's.
    pub fn new(settings: &CongestionSettings) -> Option<Self> {
        let law = match settings.control {
            Control::DccReactive => Law::Reactive {
                states: if settings.table == Some(StateTable::A2) { &TABLE_A2 } else { &TABLE_A1 },
                state: 0,
            },
            Control::DccAdaptive => Law::Adaptive {
                target: settings.target.unwrap_or(CongestionSettings::DEFAULT_TARGET),
                duty_cycle: (LOWEST_DUTY_CYCLE + HIGHEST_DUTY_CYCLE) / 2.0,
                unpaired: None,
            },
            _ => return None,
        };
        Some(Self { law, busy_ratio: None })
    }

    pub fn is_adaptive(&self) -> bool {
        matches!(self.law, Law::Adaptive { .. })
    }

    /// Takes the busy ratio of the last 100 ms.
    pub fn on_measured(&mut self, measured: f64) {
        match &mut self.law {
            Law::Reactive { states, state } => {
                let fitting = states[1..].partition_point(|&(from, _)| from <= measured);
                *state = fitting.clamp(state.saturating_sub(1), *state + 1);
                self.busy_ratio = Some(measured);
            }
            Law::Adaptive { target, duty_cycle, unpaired } => {
                let Some(earlier) = unpaired.take() else { return *unpaired = Some(measured) };
                let latest = (earlier + measured) / 2.0;
                let mean = (self.busy_ratio.unwrap_or(latest) + latest) / 2.0;
                let offset = (0.0012 * (*target - mean)).clamp(-0.00025, 0.0005);
                *duty_cycle = ((1.0 - 0.016) * *duty_cycle + offset)
                    .clamp(LOWEST_DUTY_CYCLE, HIGHEST_DUTY_CYCLE);
                self.busy_ratio = Some(mean);
            }
        }
    }

    /// From a frame that lasts `airtime` until the next may follow.
    pub fn interval(&self, airtime: Time) -> Time {
        let wanted = match self.law {
            // The second is EN 302 571's pause under load. The adaptive law keeps that by itself
            // once settled, and settles several times more slowly if it is enforced before.
            Law::Reactive { states, state } => {
                let busy_ratio = self.busy_ratio.unwrap_or(0.0).max(0.62);
                let under_load = airtime.scaled(4000.0 * (busy_ratio - 0.62) / busy_ratio);
                Time::from_millis(states[state].1).max(under_load)
            }
            Law::Adaptive { duty_cycle, .. } => airtime.scaled(1.0 / duty_cycle),
        };
        let shortest = (airtime + SHORTEST_PAUSE).max(airtime.scaled(1.0 / HIGHEST_DUTY_CYCLE));
        wanted.max(shortest).min(LONGEST_INTERVAL)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AIRTIME: Time = Time::from_millis(1);

    fn dcc(control: Control, table: Option<StateTable>) -> Dcc {
        Dcc::new(&CongestionSettings { control, table, ..Default::default() }).unwrap()
    }

    #[test]
    fn the_reactive_state_moves_one_step_for_each_measurement() {
        let intervals_ms = |table, measurements: [f64; 10]| {
            let mut dcc = dcc(Control::DccReactive, Some(table));
            measurements.map(|busy_ratio| {
                dcc.on_measured(busy_ratio);
                dcc.interval(Time::from_micros(100)).nanos() / 1_000_000
            })
        };
        let measurements = [0.29, 0.6, 0.6, 0.6, 0.6, 0.0, 0.45, 0.4, 0.39, 0.0];
        let expected = [100, 200, 400, 500, 1000, 500, 400, 400, 200, 100];
        assert_eq!(intervals_ms(StateTable::A1, measurements), expected);
        let expected = [50, 100, 200, 250, 250, 200, 200, 200, 100, 50];
        assert_eq!(intervals_ms(StateTable::A2, measurements), expected);
    }

    #[test]
    fn the_legal_pause_holds_whatever_the_state() {
        for (busy_ratio, pause_ms) in [(0.68, 351.9), (0.75, 692.3)] {
            let mut dcc = dcc(Control::DccReactive, None);
            dcc.on_measured(busy_ratio);
            assert!(((dcc.interval(AIRTIME) - AIRTIME).secs() * 1e3 - pause_ms).abs() < 0.1);
        }
    }

    #[test]
    fn on_an_ideal_channel_the_duty_cycle_settles_at_the_closed_form() {
        for stations in [5.0, 10.0, 50.0, 200.0, 1000.0, 1200.0] {
            let (mut dcc, mut found) = (dcc(Control::DccAdaptive, None), 0.0);
            for _ in 0..3000 {
                let Law::Adaptive { duty_cycle, .. } = dcc.law else { unreachable!() };
                dcc.on_measured(f64::min(stations * duty_cycle, 1.0));
                found = duty_cycle;
            }
            let expected = f64::clamp(0.000816 / (0.016 + 0.0012 * stations), 0.0006, 0.03);
            assert!((found / expected - 1.0).abs() < 1e-3, "{stations}: {found}");
        }
    }
}
