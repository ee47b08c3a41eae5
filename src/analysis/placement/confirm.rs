//! Ordinary runs of the chosen sites, on seeds that had no part in choosing them.

use super::record::{Confirmed, Step};
use super::{OnProgress, Problem, folder};
use crate::base::{bad_input, files, statistics::Estimate};
use crate::output::{Summary, Traces};
use crate::run::{self, Job, Options, Progress, Results};
use crate::scenario::{Scenario, Verdict};
use anyhow::Result;
use std::path::Path;

/// Of more sites, only some counts are measured.
const MOST_MEASURED_SINGLY: usize = 10;
const PARTS_MEASURED: usize = 5;
const BARE_RUNS: &str = "trials";

pub(super) struct Confirmer<'a> {
    pub problem: &'a Problem,
    pub seeds: &'a [u64],
    pub options: Options,
    /// The draft of the placement's folder.
    pub out: &'a Path,
}

pub(super) struct Confirmation {
    pub steps: Vec<Step>,
    pub results: Vec<Confirmed>,
    pub warnings: Vec<String>,
    /// By protocol and seed, with all units.
    summaries: Vec<Vec<Summary>>,
}

impl Confirmer<'_> {
    /// The first protocol's mean share on time, as [`Self::confirm`] would find it.
    pub fn try_out(&self, sites: &[usize], on_progress: OnProgress<'_>) -> Result<f64> {
        let mut sum = 0.0;
        for (done, &seed) in self.seeds.iter().enumerate() {
            let what = format!("trying {}", super::units(sites.len()));
            let on_share =
                &mut |share| on_progress(&what, (done as f64 + share) / self.seeds.len() as f64);
            sum += share_on_time(&self.execute(&[self.bare_job(sites, seed)], on_share)?[0])?;
        }
        Ok(sum / self.seeds.len() as f64)
    }

    /// Leaves the runs with all of `sites` in their folders.
    pub fn confirm(&self, sites: &[usize], on_progress: OnProgress<'_>) -> Result<Confirmation> {
        let counts = self.counts_below(sites.len());
        let mut shares = vec![Vec::new(); counts.len() + 1];
        let mut summaries = vec![Vec::new(); self.problem.scenario.protocols.len()];
        let mut warnings = Vec::new();
        for (done, &seed) in self.seeds.iter().enumerate() {
            let mut scenario = self.problem.with_sites(sites, seed);
            scenario.output.report &= done == 0;
            scenario.expectations.clear();
            let whole = Job { scenario, out: self.out.join(folder::run_name(seed)) };
            files::remove(&whole.out)?;
            let fewer = counts.iter().rev().map(|&count| self.bare_job(&sites[..count], seed));
            let jobs: Vec<_> = [whole].into_iter().chain(fewer).collect();
            let what = format!("confirming, run {} of {}", done + 1, self.seeds.len());
            let mut results = self.execute(&jobs, &mut |share| on_progress(&what, share))?;
            for (shares, results) in shares.iter_mut().rev().zip(&results) {
                shares.push(share_on_time(results)?);
            }
            let Results { summaries: own, manifest } = results.swap_remove(0);
            summaries.iter_mut().zip(own).for_each(|(all, own)| all.push(own));
            let new = manifest.warnings.into_iter().filter(|it| !warnings.contains(it));
            warnings.extend(new.collect::<Vec<_>>());
        }
        let step = |(at, units): (usize, usize)| Step {
            units,
            on_time_ratio: Estimate::of(shares[at].iter().copied()),
            added: at.checked_sub(1).map(|before| {
                Estimate::of(
                    shares[at].iter().zip(&shares[before]).map(|(with, without)| with - without),
                )
            }),
        };
        let steps = counts.into_iter().chain([sites.len()]).enumerate().map(step).collect();
        let results = summaries.iter().map(|runs| Confirmed {
            protocol: runs[0].protocol.clone(),
            on_time_ratio: estimate(runs, "on_time_ratio"),
            delivery_ratio: estimate(runs, "delivery_ratio"),
            reachable_ratio: estimate(runs, "reachable_ratio"),
            delay_median_ms: estimate(runs, "delay_median_ms"),
        });
        Ok(Confirmation { steps, results: results.collect(), warnings, summaries })
    }

    fn counts_below(&self, all: usize) -> Vec<usize> {
        let parts = if all <= MOST_MEASURED_SINGLY { all } else { PARTS_MEASURED };
        let counts = (0..parts).map(|part| part * all / parts);
        counts.filter(|count| self.problem.counts().start() <= count).collect()
    }

    /// A run of the first protocol, of which only the summary is wanted.
    fn bare_job(&self, sites: &[usize], seed: u64) -> Job {
        let mut scenario = self.problem.with_sites(sites, seed);
        let Scenario { output, protocols, configured, expectations, .. } = &mut scenario;
        (output.traces, output.report, output.pcap, output.mobility) =
            (Traces::None, false, false, false);
        protocols.truncate(1);
        configured.truncate(1);
        expectations.clear();
        Job { scenario, out: self.out.join(BARE_RUNS).join(sites.len().to_string()) }
    }

    /// The jobs share their traffic, unless packets change it.
    fn execute(&self, jobs: &[Job], on_share: &mut dyn FnMut(f64)) -> Result<Vec<Results>> {
        let together = if self.problem.scenario.closes_loop() { 1 } else { jobs.len() };
        let mut on_progress = |progress| match progress {
            Progress::Simulating { done, total: Some(total) } => {
                on_share(done.secs() / total.secs())
            }
            _ => on_share(0.0),
        };
        let mut results = Vec::new();
        for batch in jobs.chunks(together) {
            results.extend(run::execute(batch, &self.options, &mut on_progress)?);
        }
        files::remove(&self.out.join(BARE_RUNS))?;
        Ok(results)
    }
}

impl Confirmation {
    /// The scenario's expectations, held against the means.
    pub fn judge(&self, scenario: &Scenario) -> Vec<Verdict> {
        let pairs = self
            .summaries
            .iter()
            .flat_map(|runs| scenario.expectations.iter().map(move |it| (runs, it)));
        pairs
            .filter_map(|(runs, it)| {
                it.judge("", &runs[0].protocol, |name| estimate(runs, name).mean)
            })
            .collect()
    }
}

fn estimate(runs: &[Summary], metric: &str) -> Estimate {
    Estimate::of(runs.iter().filter_map(|run| run.get(metric)))
}

fn share_on_time(Results { summaries, .. }: &Results) -> Result<f64> {
    summaries[0].get("on_time_ratio").ok_or_else(|| {
        let seed = summaries[0].seed;
        bad_input!(
            "no packet was sent with seed {seed}; equip more vehicles, or let the flows send more"
        )
    })
}
