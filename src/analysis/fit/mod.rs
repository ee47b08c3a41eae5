//! ProMRP's offline step: fits its three curves to the forwarding decisions of finished runs.

mod bins;
mod runs;
mod shapes;
mod verdict;

use crate::base::bad_input;
use crate::output::table::CsvFile;
use anyhow::Result;
use bins::{Bin, Bins};
use shapes::Shape;
use std::path::Path;
use verdict::Verdict;

struct Metric {
    name: &'static str,
    unit: &'static str,
    /// Its curve in words.
    shape: &'static str,
    fit: fn(&[Bin]) -> Shape,
}

const METRICS: [Metric; 3] = [
    Metric {
        name: "distance",
        unit: "m",
        shape: "a falling exponential",
        fit: shapes::falling_exponential,
    },
    Metric { name: "density", unit: "1/km2", shape: "a bell curve", fit: shapes::bell },
    Metric {
        name: "bandwidth",
        unit: "Mb/s",
        shape: "a rising logistic curve",
        fit: shapes::rising_logistic,
    },
];

const BIN_COLUMNS: &str = "metric,unit,from,to,mean,samples,successes,probability,used,fitted";

pub(crate) struct Fit {
    /// Those whose decisions were used.
    pub runs: usize,
    /// Complete, but without decisions.
    pub other_runs: usize,
    pub incomplete_runs: usize,
    bins: [Bins; 3],
    verdicts: [Verdict; 3],
}

impl Fit {
    /// Pools the decisions of `protocols`, or of all if none is named, in and below `folder`.
    /// `widths` are those of the bins of distance, density and bandwidth.
    pub fn of_runs(folder: &Path, protocols: &[String], widths: [f64; 3]) -> Result<Self> {
        let found = runs::find(folder, protocols)?;
        if found.traces.is_empty() {
            return Err(bad_input!("{} {}", folder.display(), why_empty(&found, protocols)));
        }
        let mut bins = widths.map(Bins::new);
        for traces in &found.traces {
            runs::add_decisions(traces, &mut bins)?;
        }
        Ok(Self {
            runs: found.runs_with_decisions,
            other_runs: found.complete_runs - found.runs_with_decisions,
            incomplete_runs: found.incomplete_runs,
            verdicts: std::array::from_fn(|index| Verdict::new(&METRICS[index], &bins[index])),
            bins,
        })
    }

    /// Each with its metric's name.
    pub fn verdicts(&self) -> impl Iterator<Item = (&'static str, &Verdict)> {
        METRICS.iter().map(|metric| metric.name).zip(&self.verdicts)
    }

    pub fn write_bins(&self, path: &Path) -> Result<()> {
        let mut file = CsvFile::create(path, BIN_COLUMNS.split(','))?;
        for ((metric, bins), verdict) in METRICS.iter().zip(&self.bins).zip(&self.verdicts) {
            for (from, bin) in bins.iter() {
                file.text(metric.name).text(metric.unit);
                file.number(Some(from)).number(Some(from + bins.width)).number(Some(bin.mean()));
                file.integer(bin.samples).integer(bin.successes).number(Some(bin.probability()));
                file.text(if verdict::is_full_enough(&bin) { "true" } else { "false" });
                file.number(verdict.curve.as_ref().ok().map(|shape| shape.at(bin.mean())));
                file.end_row()?;
            }
        }
        file.finish()
    }

    /// The `[promrp]` and `[epromrp]` tables, if the data support any curve.
    pub fn tables(&self) -> Option<String> {
        let mut lines = String::new();
        for (name, verdict) in self.verdicts() {
            if let Some(remark) = verdict.remark() {
                lines += &format!("# {name}: {remark}.\n");
            }
            let Ok(shape) = verdict.curve else {
                lines += &format!("# The paper's {name} curve stays in force.\n");
                continue;
            };
            for (key, value) in shape.settings() {
                lines += &format!("{key} = {:?}\n", to_six_digits(value));
            }
        }
        let is_worth_having = self.verdicts.iter().any(Verdict::is_supported);
        is_worth_having.then(|| format!("[promrp]\n{lines}\n[epromrp]\n{lines}"))
    }
}

fn to_six_digits(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

fn why_empty(found: &runs::Found, protocols: &[String]) -> String {
    match (found.complete_runs, found.incomplete_runs) {
        (0, 0) => "holds no run: there is no run.json in or below it".to_owned(),
        (0, _) => "holds no complete run".to_owned(),
        _ => format!(
            "holds no decisions.csv{}; it takes a run in which promrp, epromrp or 3mrp forwards \
             packets, with `output.traces` other than \"none\"",
            if protocols.is_empty() {
                String::new()
            } else {
                format!(" of {}", protocols.join(" or "))
            }
        ),
    }
}
