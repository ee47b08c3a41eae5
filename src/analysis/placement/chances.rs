//! The chance that a packet is on time, by its [`Way`]: a logistic regression on pilot runs.
//!
//! The pilots bring in all that the way leaves out: the protocol, the deadline, fading and the load.

use super::way::Way;

/// What each hardship takes from the log-odds before any pilot has run. The first is the log-odds
/// without hardship, and the others are in the order of [`hardships`].
const PRIOR: [f64; 14] = [6.0, 0.3, 0.4, 0.5, 0.5, 0.3, 0.5, 0.7, 0.3, 0.2, 1.0, 1.5, 0.1, 0.3];
/// One over the prior's variance. A few dozen packets outweigh it.
const PRIOR_PRECISION: f64 = 1.0;
/// No hardship is ever free, so layouts still differ where the pilots lost nothing.
const LEAST_WEIGHT: f64 = 0.02;
const SWEEPS: usize = 300;

type Weights = [f64; PRIOR.len()];

/// The factors of the weights.
fn hardships(way: Way) -> Weights {
    /// A missing path is no better than one of 16 transmissions.
    const LONG_PATH_DOUBLINGS: f64 = 4.0;
    let weaker_than = |strength| f64::from(way.strength() < strength);
    let deeper_than = |depth| f64::from(way.dead_end() > depth);
    let (cost, distance) = (way.cost_doublings(), way.distance_doublings());
    let lacks_path = f64::from(cost.is_none());
    [
        1.0,
        -weaker_than(Way::STRONGEST),
        -weaker_than(4),
        -weaker_than(3),
        -weaker_than(2),
        -weaker_than(1),
        -cost.unwrap_or(f64::INFINITY).min(LONG_PATH_DOUBLINGS),
        -deeper_than(0),
        -deeper_than(1),
        -deeper_than(2),
        -f64::from(way.is_trap()),
        -lacks_path,
        -distance,
        -distance * lacks_path,
    ]
}

fn log_odds(weights: &Weights, factors: &Weights) -> f64 {
    weights.iter().zip(factors).map(|(weight, factor)| weight * factor).sum()
}

fn chance(log_odds: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-log_odds))
}

/// By way: the pilots' packets, and those of them that were on time.
pub(super) struct Tally(Vec<[u64; 2]>);

/// By way.
pub(super) struct Chances(Vec<f32>);

impl Tally {
    pub fn new() -> Self {
        Self(vec![[0; 2]; Way::COUNT])
    }

    pub fn add(&mut self, way: Way, is_on_time: bool) {
        let [sent, on_time] = &mut self.0[way.index()];
        (*sent, *on_time) = (*sent + 1, *on_time + u64::from(is_on_time));
    }

    /// The most probable weights, by Newton's method on one at a time.
    pub fn fit(&self) -> Chances {
        let seen = Way::all().zip(&self.0).filter(|(_, [sent, _])| *sent > 0);
        let seen: Vec<_> =
            seen.map(|(way, counts)| (hardships(way), counts.map(|n| n as f64))).collect();
        let mut weights = PRIOR;
        for at in (0..PRIOR.len()).cycle().take(SWEEPS * PRIOR.len()) {
            let mut slope = PRIOR_PRECISION * (PRIOR[at] - weights[at]);
            let mut curvature = PRIOR_PRECISION;
            for (factors, [sent, on_time]) in seen.iter().filter(|(factors, _)| factors[at] != 0.0)
            {
                let chance = chance(log_odds(&weights, factors));
                slope += factors[at] * (on_time - sent * chance);
                curvature += factors[at] * factors[at] * sent * chance * (1.0 - chance);
            }
            // Far from the optimum, a whole step overshoots.
            let moved = weights[at] + (slope / curvature).clamp(-0.25, 0.25);
            weights[at] = if at == 0 { moved } else { moved.max(LEAST_WEIGHT) };
        }
        Chances(Way::all().map(|way| chance(log_odds(&weights, &hardships(way))) as f32).collect())
    }
}

impl Chances {
    pub fn of(&self, way: Way) -> f32 {
        self.0[way.index()]
    }
}

#[cfg(test)]
mod tests {
    use super::super::mesh::tests::ways;
    use super::*;

    /// The chances over 1, 2, 4 and 8 hops, after 1000 packets each of which `on_time` arrived.
    fn fitted(on_time: [usize; 4]) -> [f32; 4] {
        let chain = ways(&Vec::from_iter((1..=8).map(|hops| (90.0 * f64::from(hops), 0.0))));
        let (ways, mut tally) = ([0, 1, 3, 7].map(|sender| chain[sender]), Tally::new());
        for (way, on_time) in ways.into_iter().zip(on_time) {
            (0..1000).for_each(|packet| tally.add(way, packet < on_time));
        }
        let chances = tally.fit();
        ways.map(|way| chances.of(way))
    }

    #[test]
    fn the_chances_follow_the_pilots_and_still_fall_with_hops_where_nothing_was_lost() {
        for on_time in [[990, 900, 700, 400], [950, 0, 0, 0], [0; 4]] {
            for (chance, count) in fitted(on_time).into_iter().zip(on_time) {
                assert!((chance - count as f32 / 1000.0).abs() < 0.03, "{chance} for {on_time:?}");
            }
        }
        let lossless = fitted([1000; 4]);
        assert!(
            lossless.is_sorted_by(|near, far| near > far) && lossless[3] > 0.99,
            "{lossless:?}"
        );
    }
}
