//! Where along a varied key a sweep meets an expectation, and how sure that is.

use crate::base::statistics::Estimate;
use crate::output::table::format_number;
use crate::scenario::Expectation;
use serde::{Deserialize, Serialize};
use std::fmt;

/// One expectation and protocol along one key. All values are the key's.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Threshold {
    pub key: String,
    /// The other varied keys and their values.
    pub point: String,
    #[serde(flatten)]
    pub expected: Expectation,
    pub course: Course,
    /// The value nearest to the crossing at which the mean meets the expectation.
    pub value: Option<f64>,
    /// Where a straight line between the two means around it crosses the bound.
    pub crossing: Option<f64>,
    /// The nearest values on either side, up to which all 95% intervals lie wholly on one side of
    /// the bound. The threshold lies between them; `None` leaves that side open.
    pub surely_unmet: Option<f64>,
    pub surely_met: Option<f64>,
    /// In rising order.
    pub trials: Vec<Trial>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Course {
    /// Met at `value` and above, and nowhere below.
    From,
    /// Met at `value` and below, and nowhere above.
    UpTo,
    Always,
    Never,
    /// It crosses the bound more than once.
    Irregular,
}

/// The metric at one value of the key.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(crate) struct Trial {
    pub value: f64,
    pub mean: Option<f64>,
    pub ci95: Option<f64>,
    pub met: bool,
    /// Its interval does not reach across the bound.
    pub sure: bool,
}

impl Trial {
    fn new(value: f64, Estimate { mean, ci95, .. }: Estimate, expected: &Expectation) -> Self {
        let margin = mean.map(|mean| expected.margin(mean));
        let sure = margin.zip(ci95).is_some_and(|(margin, half)| margin.abs() >= half);
        Self { value, mean, ci95, met: margin.is_some_and(|margin| margin >= 0.0), sure }
    }
}

impl Threshold {
    /// `results` are the metric at two or more values of `key`, in any order.
    pub(super) fn find(
        key: &str,
        point: String,
        expected: Expectation,
        results: &[(f64, Estimate)],
    ) -> Self {
        let mut trials: Vec<_> =
            results.iter().map(|&(value, result)| Trial::new(value, result, &expected)).collect();
        trials.sort_by(|a, b| a.value.total_cmp(&b.value));
        let changes = trials.windows(2).filter(|pair| pair[0].met != pair[1].met).count();
        let course = match (changes, trials[0].met) {
            (0, true) => Course::Always,
            (0, false) => Course::Never,
            (1, true) => Course::UpTo,
            (1, false) => Course::From,
            _ => Course::Irregular,
        };
        // From the end that fails to the end that meets it; empty unless there is one crossing.
        let towards_met: Vec<_> = match course {
            Course::From => trials.iter().collect(),
            Course::UpTo => trials.iter().rev().collect(),
            _ => Vec::new(),
        };
        let (unmet, met) = towards_met.split_at(towards_met.partition_point(|trial| !trial.met));
        let crossing = unmet.last().zip(met.first()).and_then(|(before, after)| {
            let (from, to) = (before.mean?, after.mean?);
            let bound = expected.at_least.filter(|&low| from < low).or(expected.at_most)?;
            Some(before.value + (after.value - before.value) * (bound - from) / (to - from))
        });
        Self {
            key: key.to_owned(),
            point,
            course,
            value: met.first().map(|trial| trial.value),
            crossing,
            surely_unmet: unmet.iter().take_while(|it| it.sure).last().map(|it| it.value),
            surely_met: met.iter().rev().take_while(|it| it.sure).last().map(|it| it.value),
            expected,
            trials,
        }
    }

    /// As in "90% on time".
    fn goal(&self) -> String {
        match (self.expected.metric.as_str(), self.expected.at_least, self.expected.at_most) {
            ("on_time_ratio", Some(share), None) => format!("{} on time", percent(share)),
            ("delivery_ratio", Some(share), None) => format!("{} delivered", percent(share)),
            (metric, ..) => format!("{metric} {}", self.expected.bounds()),
        }
    }

    fn number(&self, value: f64) -> String {
        if self.key == EQUIPPED { percent(value) } else { format_number(value) }
    }

    /// As in "40% equipped", for `numbers` from [`Self::number`].
    fn with_key(&self, numbers: &str) -> String {
        match self.key.as_str() {
            EQUIPPED => format!("{numbers} equipped"),
            key => format!("{key} = {numbers}"),
        }
    }

    fn list(&self, is_chosen: impl Fn(&Trial) -> bool) -> String {
        let chosen = self.trials.iter().filter(|trial| is_chosen(trial));
        chosen.map(|trial| self.number(trial.value)).collect::<Vec<_>>().join(", ")
    }

    fn finding(&self) -> String {
        let (goal, all) = (self.goal(), self.with_key(&self.list(|_| true)));
        let value = self.with_key(&self.number(self.value.unwrap_or_default()));
        // Three digits, since it is only an interpolation.
        let rounded = self.crossing.and_then(|at| format!("{at:.2e}").parse().ok());
        let crossing = rounded.map(|at| format!("; the mean crosses near {}", self.number(at)));
        let crossing = crossing.unwrap_or_default();
        match self.course {
            Course::From => format!("{goal} from {value}{crossing}"),
            Course::UpTo => format!("{goal} up to {value}{crossing}"),
            Course::Always => format!("{goal} at every value tried ({all})"),
            Course::Never => format!("{goal} at no value tried ({all})"),
            Course::Irregular => format!(
                "{goal} at {} but not at {}, so there is no single threshold",
                self.with_key(&self.list(|trial| trial.met)),
                self.list(|trial| !trial.met)
            ),
        }
    }

    fn certainty(&self) -> String {
        if self.trials.iter().all(|trial| trial.ci95.is_none()) {
            return "One seed gives no interval: run more seeds".to_owned();
        }
        let between = |[low, high]: [Option<f64>; 2]| match [low, high]
            .map(|end| end.map(|value| self.number(value)))
        {
            [Some(low), Some(high)] => format!("put it between {low} and {high}"),
            [Some(low), None] => format!("put it above {low}, perhaps past all values tried"),
            [None, Some(high)] => format!("put it below {high}, perhaps under all values tried"),
            [None, None] => "rule out no value: run more seeds".to_owned(),
        };
        let verdict = match (self.course, self.list(|trial| !trial.sure)) {
            (Course::From, _) => between([self.surely_unmet, self.surely_met]),
            (Course::UpTo, _) => between([self.surely_met, self.surely_unmet]),
            (_, unsure) if unsure.is_empty() => "leave no doubt of that".to_owned(),
            (_, unsure) => format!("leave it open at {unsure}"),
        };
        format!("The 95% intervals {verdict}")
    }
}

const EQUIPPED: &str = "mobility.equipped";

fn percent(share: f64) -> String {
    format!("{}%", format_number(100.0 * share))
}

/// Two sentences: the finding, and how sure it is.
impl fmt::Display for Threshold {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let protocol = self.expected.protocol.as_deref().unwrap_or_default();
        let point = if self.point.is_empty() { "" } else { " at " }.to_owned() + &self.point;
        write!(out, "Under {protocol}{point}: {}. {}.", self.finding(), self.certainty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 90% on time, at 20%, 40%, … equipped, given in falling order.
    fn said(means: &[f64], ci95: Option<f64>) -> String {
        let result = |(step, &mean)| {
            (0.2 * (step + 1) as f64, Estimate { count: 5, mean: Some(mean), ci95 })
        };
        let results: Vec<_> = means.iter().enumerate().rev().map(result).collect();
        let expected = Expectation { protocol: Some("gpsr".into()), ..Expectation::on_time(0.9) };
        let text = Threshold::find(EQUIPPED, String::new(), expected, &results).to_string();
        text.strip_prefix("Under gpsr: 90% on time ").unwrap().to_owned()
    }

    #[test]
    fn a_crossing_is_bracketed_by_the_values_whose_intervals_clear_the_bound() {
        assert_eq!(
            said(&[0.5, 0.88, 0.92, 0.97, 0.99], Some(0.03)),
            "from 60% equipped; the mean crosses near 50%. The 95% intervals put it between 20% and 80%."
        );
        assert_eq!(
            said(&[0.99, 0.8, 0.5], Some(0.01)),
            "up to 20% equipped; the mean crosses near 29.5%. The 95% intervals put it between 20% and 40%."
        );
        assert!(
            said(&[0.5, 0.91], Some(0.03)).ends_with("above 20%, perhaps past all values tried.")
        );
        assert!(
            said(&[0.89, 0.99], Some(0.03)).ends_with("below 40%, perhaps under all values tried.")
        );
        assert!(said(&[0.89, 0.91], Some(0.03)).ends_with("rule out no value: run more seeds."));
        assert!(said(&[0.5, 0.99], None).ends_with("One seed gives no interval: run more seeds."));
    }

    #[test]
    fn no_threshold_is_made_up_where_there_is_not_exactly_one_crossing() {
        assert_eq!(
            said(&[0.5, 0.89], Some(0.03)),
            "at no value tried (20%, 40% equipped). The 95% intervals leave it open at 40%."
        );
        assert_eq!(
            said(&[0.95, 0.99], Some(0.03)),
            "at every value tried (20%, 40% equipped). The 95% intervals leave no doubt of that."
        );
        assert_eq!(
            said(&[0.5, 0.95, 0.89, 0.95], Some(0.03)),
            "at 40%, 80% equipped but not at 20%, 60%, so there is no single threshold. \
             The 95% intervals leave it open at 60%."
        );
    }
}
