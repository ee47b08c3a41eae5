//! `[[expect]]` tables: bounds on a metric that make a CI job fail.

use crate::base::SettingError;
use crate::input::suggestion;
use crate::output::Summary;
use crate::output::table::format_number;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Expectation {
    /// `None` is each protocol of the run.
    pub protocol: Option<String>,
    /// A column of `summary.csv`.
    pub metric: String,
    pub at_least: Option<f64>,
    pub at_most: Option<f64>,
}

/// An expectation held against one protocol's result.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Verdict {
    /// In a sweep, the varied keys and their values.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub point: String,
    #[serde(flatten)]
    pub expected: Expectation,
    pub value: Option<f64>,
    pub met: bool,
}

impl Expectation {
    /// At least `share` of the packets arrive within the deadline.
    pub fn on_time(share: f64) -> Self {
        Self { metric: "on_time_ratio".into(), at_least: Some(share), ..Self::default() }
    }

    /// How far `value` lies inside the nearer bound; negative outside.
    pub fn margin(&self, value: f64) -> f64 {
        let margins = [self.at_least.map(|low| value - low), self.at_most.map(|high| high - value)];
        margins.into_iter().flatten().fold(f64::INFINITY, f64::min)
    }

    /// As in "at least 0.9".
    pub fn bounds(&self) -> String {
        let bounds = [
            self.at_least.map(|low| format!("at least {low}")),
            self.at_most.map(|high| format!("at most {high}")),
        ];
        bounds.into_iter().flatten().collect::<Vec<_>>().join(" and ")
    }

    /// An expectation that applied to nothing could never fail, so that is refused.
    pub fn check(&self, protocols: &[String]) -> Result<(), SettingError> {
        let metrics = Summary::metric_names();
        if !metrics.contains(&self.metric.as_str()) {
            let hint = suggestion(&self.metric, metrics);
            return Err(SettingError::new(
                "metric",
                format!("is {:?}, which is no column of summary.csv{hint}", self.metric),
            ));
        }
        if let Some(protocol) =
            self.protocol.as_ref().filter(|_| !protocols.iter().any(|name| self.applies_to(name)))
        {
            return Err(SettingError::new(
                "protocol",
                format!("is {protocol:?}, which is not among the protocols that run"),
            ));
        }
        let lowest = self.at_least.unwrap_or(-1e18);
        SettingError::check_range("at_least", lowest, -1e18..=1e18)?;
        match self.at_most {
            Some(at_most) => SettingError::check_range("at_most", at_most, lowest..=1e18),
            None if self.at_least.is_none() => {
                Err(SettingError::new("at_least", "or `at_most` must be given"))
            }
            None => Ok(()),
        }
    }

    pub fn applies_to(&self, protocol: &str) -> bool {
        self.protocol.as_ref().is_none_or(|wanted| wanted.eq_ignore_ascii_case(protocol))
    }

    /// `metric` looks up the protocol's results. A metric without a value meets no bound.
    pub fn judge(
        &self,
        point: &str,
        protocol: &str,
        metric: impl Fn(&str) -> Option<f64>,
    ) -> Option<Verdict> {
        let value = metric(&self.metric);
        let expected = Self { protocol: Some(protocol.to_owned()), ..self.clone() };
        self.applies_to(protocol).then(|| Verdict {
            point: point.to_owned(),
            expected,
            value,
            met: value.is_some_and(|value| self.margin(value) >= 0.0),
        })
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Expectation { protocol, metric, .. } = &self.expected;
        let bounds = self.expected.bounds();
        let value = self.value.map_or("empty".to_owned(), format_number);
        write!(
            out,
            "{metric} of {} is {value}, expected {bounds}",
            protocol.as_deref().unwrap_or_default()
        )?;
        if self.point.is_empty() { Ok(()) } else { write!(out, ", at {}", self.point) }
    }
}
