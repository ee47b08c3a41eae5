//! Chooses sites on the stand-in, on seeds of its own.
//!
//! Each seed's traffic adds samples. Every other one also carries a pilot run of the best layout so
//! far, which corrects the chances where the search has come to rely on them.

use super::chances::{Chances, Tally};
use super::layout::Layout;
use super::moments::Moments;
use super::pilot::Pilot;
use super::samples::{Sampler, Samples};
use super::{Goal, OnProgress, Problem, count};
use crate::base::bad_input;
use crate::base::random::{self, Stream};
use anyhow::Result;

/// Pairs of a sender and a candidate, at two bytes each.
const MOST_WAYS: usize = 100_000_000;
const FEWEST_SENDERS: usize = 12_000;
const SENDERS_PER_UNIT: usize = 1000;

pub(super) struct Search<'a> {
    /// Its radio keeps the map's traced streets in memory for the confirming runs.
    sampler: Sampler<'a>,
    samples: Samples,
    chances: Chances,
    /// The latest layout, from which the next starts.
    sites: Vec<usize>,
    random: Stream,
}

impl<'a> Search<'a> {
    /// `first` is the traffic of the first of `seeds`, of which there is an even number.
    pub fn new(
        problem: &'a Problem,
        goal: Goal,
        (seeds, first): (&[u64], Moments),
        on_progress: OnProgress<'_>,
    ) -> Result<Self> {
        let places = problem.candidates.len();
        on_progress("preparing the radio", 0.0);
        let on_tracing = &mut |share: f64| {
            // In tenths, since a log gets a line for each new text.
            let percent = 10.0 * (10.0 * share).floor();
            on_progress(
                &format!("tracing the streets, once for this map and these candidates: {percent}%"),
                share,
            )
        };
        let mut tally = Tally::new();
        let mut search = Self {
            sampler: Sampler::new(problem, on_tracing)?,
            samples: Samples::new(problem.candidates.iter().map(|it| it.place).collect()),
            chances: tally.fit(),
            sites: Vec::new(),
            random: random::stream(seeds[0], "placement"),
        };
        let mut first = Some(first);
        for (round, &seed) in seeds.iter().enumerate() {
            let what = format!("searching, seed {} of {}", round + 1, seeds.len());
            on_progress(&what, 0.0);
            let moments = match first.take() {
                Some(moments) => moments,
                None if round % 2 == 0 => search.fly_pilot(problem, seed, &mut tally)?,
                None => {
                    super::watch(&problem.rehearsal, &problem.with_sites(&[], seed), |_| Ok(()))?
                }
            };
            let units = if let Goal::Units(count) = goal { count } else { search.sites.len() };
            let wanted = (SENDERS_PER_UNIT * units).max(FEWEST_SENDERS).min(MOST_WAYS / places);
            let on_share = &mut |share| on_progress(&what, share);
            search.sampler.add(&moments, wanted / seeds.len(), &mut search.samples, on_share)?;
            if round % 2 == 1 {
                search.chances = tally.fit();
                let count = search.count_for(goal, problem)?;
                search.optimise(count)?;
            }
        }
        if search.samples.senders.is_empty() {
            return Err(bad_input!(
                "nothing is sent to a roadside unit: no sender with a radio is there while its flow runs"
            ));
        }
        Ok(search)
    }

    fn fly_pilot(&self, problem: &Problem, seed: u64, tally: &mut Tally) -> Result<Moments> {
        let mut scenario = problem.with_sites(&self.sites, seed);
        scenario.output.pcap = false;
        let stage = problem.rehearsal.stage(&scenario, &mut |_| ())?;
        let mut pilot = Pilot::new(problem, &stage, seed, tally);
        let moments = super::watch(&problem.rehearsal, &scenario, |step| pilot.advance(step))?;
        pilot.finish();
        Ok(moments)
    }

    fn count_for(&mut self, goal: Goal, problem: &Problem) -> Result<usize> {
        match goal {
            Goal::Units(count) => Ok(count),
            Goal::OnTime(_) if self.samples.senders.is_empty() => Ok(1),
            Goal::OnTime(target) => {
                let guess = self.sites.len();
                Ok(count::fewest(target, guess, problem.counts(), |count| self.optimise(count))?
                    .units)
            }
        }
    }

    /// Gives the stand-in's share on time.
    fn optimise(&mut self, count: usize) -> Result<f64> {
        let mut layout = Layout::new(&self.samples, &self.chances, &self.sites);
        layout.resize(count, &mut self.random);
        layout.improve()?;
        self.sites = layout.sites().to_vec();
        Ok(layout.share_on_time())
    }

    /// How many units the stand-in takes to be enough.
    pub fn count(&self) -> usize {
        self.sites.len()
    }

    /// The best layout of `count` candidates, the most useful first.
    pub fn best(&mut self, count: usize) -> Result<Vec<usize>> {
        self.optimise(count)?;
        let mut layout = Layout::new(&self.samples, &self.chances, &self.sites);
        let ways = self.samples.senders.len() * self.samples.places.len();
        // One pass over all the fresh starts visits no more than `MOST_WAYS`.
        layout.restart(MOST_WAYS / ways, &mut self.random)?;
        Ok(layout.into_order())
    }
}
