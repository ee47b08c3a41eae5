//! A choice of sites, judged on the samples, and improved by swapping one site at a time.
//!
//! A packet goes to the nearest unit, not to the best one, so a further unit can do harm and adding
//! greedily is not enough. Each sender knows its two nearest units, so one pass over the senders
//! prices a candidate against every site, as in Whitaker's fast interchange for the p-median.

use super::chances::Chances;
use super::samples::Samples;
use crate::base::{interrupt, random::Stream};
use anyhow::Result;
use rand::RngExt;

/// Of the packets: a smaller gain is rounding.
const LEAST_GAIN: f64 = 1e-7;
const RESTARTS: usize = 12;
/// A short list of candidates leaves few swaps out of a poor layout, but is cheap to search again.
/// It gets as many restarts as go through this many candidates in all.
const RESTARTED_CANDIDATES: usize = 1000;

#[derive(Clone)]
pub(super) struct Layout<'a> {
    samples: &'a Samples,
    chances: &'a Chances,
    /// Candidates.
    sites: Vec<usize>,
    /// By sender: its nearest unit, and the next.
    nearest: Vec<[Service; 2]>,
}

/// What a unit does for a sender.
#[derive(Clone, Copy)]
struct Service {
    distance_m2: f32,
    /// Packets per second.
    on_time: f32,
    /// One past the last candidate stands for the scenario's own units, and for none.
    candidate: u32,
}

impl<'a> Layout<'a> {
    pub fn new(samples: &'a Samples, chances: &'a Chances, sites: &[usize]) -> Self {
        let mut layout = Self { samples, chances, sites: sites.to_vec(), nearest: Vec::new() };
        layout.nearest =
            (0..samples.senders.len()).map(|sender| layout.two_nearest(sender)).collect();
        layout
    }

    pub fn sites(&self) -> &[usize] {
        &self.sites
    }

    pub fn share_on_time(&self) -> f64 {
        self.nearest.iter().map(|[first, _]| f64::from(first.on_time)).sum::<f64>()
            / self.total_rate()
    }

    fn total_rate(&self) -> f64 {
        self.samples.senders.iter().map(|sender| f64::from(sender.rate)).sum()
    }

    #[inline]
    fn service(&self, sender: usize, candidate: usize) -> Service {
        let Samples { senders, places, ways } = self.samples;
        Service {
            distance_m2: senders[sender].place.distance_squared(places[candidate]) as f32,
            on_time: senders[sender].rate * self.chances.of(ways[candidate][sender]),
            candidate: candidate as u32,
        }
    }

    fn two_nearest(&self, sender: usize) -> [Service; 2] {
        let (own, candidate) = (&self.samples.senders[sender], self.samples.places.len() as u32);
        let none = Service { distance_m2: f32::INFINITY, on_time: 0.0, candidate };
        let kept = own.kept.map_or(none, |(place, way)| Service {
            distance_m2: own.place.distance_squared(place) as f32,
            on_time: own.rate * self.chances.of(way),
            candidate,
        });
        self.sites.iter().fold([kept, none], |pair, &site| with(pair, self.service(sender, site)))
    }

    fn add(&mut self, candidate: usize) {
        self.sites.push(candidate);
        for sender in 0..self.nearest.len() {
            self.nearest[sender] = with(self.nearest[sender], self.service(sender, candidate));
        }
    }

    fn remove(&mut self, site: usize) {
        self.sites.retain(|&other| other != site);
        for sender in 0..self.nearest.len() {
            if self.nearest[sender].iter().any(|service| service.candidate as usize == site) {
                self.nearest[sender] = self.two_nearest(sender);
            }
        }
    }

    /// The site that `candidate` had best replace, and what that gains. Without a candidate, the
    /// site that is missed least.
    fn best_swap(&self, candidate: Option<usize>) -> Option<(usize, f64)> {
        // What the candidate gains whichever site goes, and by site, what more changes if that one does.
        let (mut shared, mut by_site) = (0.0, vec![0.0; self.samples.places.len() + 1]);
        for (sender, &[first, second]) in self.nearest.iter().enumerate() {
            let new = candidate.map_or(second, |candidate| self.service(sender, candidate));
            if new.distance_m2 < first.distance_m2 {
                shared += f64::from(new.on_time - first.on_time);
            } else {
                let heir = if new.distance_m2 < second.distance_m2 { new } else { second };
                by_site[first.candidate as usize] += f64::from(heir.on_time - first.on_time);
            }
        }
        let gains = self.sites.iter().map(|&site| (site, shared + by_site[site]));
        gains.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Swaps until no swap gains anything.
    pub fn improve(&mut self) -> Result<()> {
        let (count, least_gain) = (self.samples.places.len(), LEAST_GAIN * self.total_rate());
        let (mut candidate, mut tried_in_vain) = (0, 0);
        while tried_in_vain < count {
            interrupt::check()?;
            (candidate, tried_in_vain) = ((candidate + 1) % count, tried_in_vain + 1);
            let swap = (!self.sites.contains(&candidate)).then(|| self.best_swap(Some(candidate)));
            if let Some((site, _)) = swap.flatten().filter(|&(_, gain)| gain > least_gain) {
                self.add(candidate);
                self.remove(site);
                tried_in_vain = 0;
            }
        }
        Ok(())
    }

    /// Drops the sites that are missed least, or adds random ones.
    pub fn resize(&mut self, count: usize, random: &mut Stream) {
        while self.sites.len() > count {
            self.drop_least_useful();
        }
        while self.sites.len() < count {
            let candidate = random.random_range(0..self.samples.places.len() as u32) as usize;
            if !self.sites.contains(&candidate) {
                self.add(candidate);
            }
        }
    }

    fn drop_least_useful(&mut self) -> Option<usize> {
        self.best_swap(None).map(|(site, _)| site).inspect(|&site| self.remove(site))
    }

    /// Starts afresh up to `affordable` times, and keeps the best of those and this.
    pub fn restart(&mut self, affordable: usize, random: &mut Stream) -> Result<()> {
        let wanted = RESTARTS.max(RESTARTED_CANDIDATES / self.samples.places.len());
        for _ in 0..wanted.min(affordable) {
            let mut other = Self::new(self.samples, self.chances, &[]);
            other.resize(self.sites.len(), random);
            other.improve()?;
            if other.share_on_time() > self.share_on_time() {
                *self = other;
            }
        }
        Ok(())
    }

    /// The sites in the order in which to build them: the last is missed least, and so on.
    pub fn into_order(mut self) -> Vec<usize> {
        let mut order: Vec<_> = std::iter::from_fn(|| self.drop_least_useful()).collect();
        order.reverse();
        order
    }
}

#[inline]
fn with([first, second]: [Service; 2], new: Service) -> [Service; 2] {
    if new.distance_m2 < first.distance_m2 {
        [new, first]
    } else if new.distance_m2 < second.distance_m2 {
        [first, new]
    } else {
        [first, second]
    }
}

#[cfg(test)]
mod tests {
    use super::super::{chances::Tally, samples::Sender, way::Way};
    use super::*;
    use crate::base::{Vec2, random};

    /// Any way may lead to any candidate, which is harder than a real city.
    fn arbitrary_samples(random: &mut Stream) -> Samples {
        let ways: Vec<_> = Way::all().collect();
        let place = |random: &mut Stream| Vec2::new(random.random(), random.random()) * 1000.0;
        let way = |random: &mut Stream| ways[random.random_range(0..ways.len())];
        let mut samples = Samples::new((0..9).map(|_| place(random)).collect());
        let own_unit = random.random::<bool>().then(|| place(random));
        for _ in 0..60 {
            let kept = own_unit.map(|unit| (unit, way(random)));
            samples.senders.push(Sender { place: place(random), rate: random.random(), kept });
            samples.ways.iter_mut().for_each(|ways| ways.push(way(random)));
        }
        samples
    }

    #[test]
    fn the_search_finds_the_best_of_all_layouts_of_three() {
        let (chances, random) = (Tally::new().fit(), &mut random::stream(1, "test"));
        for _ in 0..30 {
            let samples = arbitrary_samples(random);
            let by_definition = |sites: &[usize]| {
                let on_time = samples.senders.iter().enumerate().map(|(at, sender)| {
                    let units =
                        sites.iter().map(|&site| (samples.places[site], samples.ways[site][at]));
                    let units = units
                        .chain(sender.kept)
                        .map(|(place, way)| (place.distance(sender.place), way));
                    sender.rate * chances.of(units.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1)
                });
                on_time.sum::<f32>() / samples.senders.iter().map(|sender| sender.rate).sum::<f32>()
            };
            let triples =
                (0..9).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])));
            let best = triples.map(|sites| by_definition(&sites)).fold(0.0, f32::max);
            let mut layout = Layout::new(&samples, &chances, &[0, 1, 2]);
            layout.restart(usize::MAX, random).unwrap();
            assert!((layout.share_on_time() as f32 - best).abs() < 1e-5);
            let order = layout.into_order();
            let pairs =
                [[0, 1], [0, 2], [1, 2]].map(|pair| by_definition(&pair.map(|at| order[at])));
            assert!(pairs[0] >= pairs[1].max(pairs[2]));
        }
    }
}
