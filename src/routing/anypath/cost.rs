//! The cost of a forwarding set, and the choice of the cheapest.

use crate::base::Vec2;

/// Eq. 7: 1 for two nodes that moved alike, falling to 0 as the difference between their
/// movements over the same interval reaches `limit_m`. The paper takes 1 s and 16 m.
pub fn link_stability(movement_a: Vec2, movement_b: Vec2, limit_m: f64) -> f64 {
    1.0 - movement_a.distance(movement_b).min(limit_m) / limit_m
}

/// A neighbour that could pass a packet on. `N` is its address.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Forwarder<N = usize> {
    /// Its address.
    pub node: N,
    /// The link's delivery probability; for LLA, times its stability.
    pub quality: f64,
    /// Its own cost to the destination.
    pub cost: f64,
}

impl<N> Forwarder<N> {
    /// `quality` lies between 0 and 1, and `cost` is not negative.
    pub fn new(node: N, quality: f64, cost: f64) -> Self {
        Self { node, quality, cost }
    }
}

/// The relays of one node towards one destination, highest priority first.
#[derive(Clone, Debug)]
pub struct ForwardingSet<N = usize> {
    members: Vec<Forwarder<N>>,
    /// The chance that any member receives a frame: the denominator of Eqs. 9 and 10.
    reached: f64,
    /// Eq. 3, times `reached`.
    remaining: f64,
}

impl<N> Default for ForwardingSet<N> {
    fn default() -> Self {
        Self { members: Vec::new(), reached: 0.0, remaining: 0.0 }
    }
}

impl<N> FromIterator<Forwarder<N>> for ForwardingSet<N> {
    /// Exactly these members, in this order of priority.
    fn from_iter<I: IntoIterator<Item = Forwarder<N>>>(members: I) -> Self {
        let mut set = Self::default();
        members.into_iter().for_each(|member| set.push(member));
        set
    }
}

impl<N> ForwardingSet<N> {
    /// Eq. 1: the expected transmissions to the destination, if qualities are delivery
    /// probabilities. Infinite if no member can be reached.
    pub fn cost(&self) -> f64 {
        if self.reached > 0.0 { (1.0 + self.remaining) / self.reached } else { f64::INFINITY }
    }

    /// Highest priority first.
    pub fn members(&self) -> &[Forwarder<N>] {
        &self.members
    }

    /// The step of Fig. 3, for candidates that come in rising order of cost. True if it joined.
    pub(super) fn offer(&mut self, candidate: Forwarder<N>) -> bool {
        let helps = candidate.quality > 0.0 && candidate.cost < self.cost();
        if helps {
            self.push(candidate);
        }
        helps
    }

    fn push(&mut self, member: Forwarder<N>) {
        let relays = (1.0 - self.reached) * member.quality;
        // A member that never relays adds nothing, even if its cost is infinite.
        if relays > 0.0 {
            self.reached += relays;
            self.remaining += relays * member.cost;
        }
        self.members.push(member);
    }
}

impl<N: Copy> ForwardingSet<N> {
    /// The cheapest set of at most `most` of the candidates. Equal costs keep their order.
    pub fn cheapest(candidates: impl IntoIterator<Item = Forwarder<N>>, most: usize) -> Self {
        let mut candidates: Vec<_> = candidates.into_iter().collect();
        candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let mut set = Self::default();
        for &candidate in &candidates {
            set.offer(candidate);
        }
        if set.members.len() <= most {
            return set;
        }
        // The cheapest neighbours are often the hardest to reach, so the first few are only a
        // start. Dinkelbach's iteration for a least ratio improves on it until it is exact.
        let mut set: Self = set.members.into_iter().take(most).collect();
        loop {
            let next = Self::saving_most(&candidates, most, set.cost());
            if next.cost() >= set.cost() {
                return set;
            }
            set = next;
        }
    }

    /// The members' addresses, highest priority first.
    pub fn nodes(&self) -> impl Iterator<Item = N> {
        self.members.iter().map(|member| member.node)
    }

    /// The set whose one transmission lowers the expected cost furthest below `cost`.
    fn saving_most(sorted: &[Forwarder<N>], most: usize, cost: f64) -> Self {
        let useful: Vec<_> =
            sorted.iter().filter(|member| member.quality > 0.0 && member.cost < cost).collect();
        // By the number of free places: the best saving from the candidates seen so far.
        let mut saving = vec![0.0; most + 1];
        let mut joins = vec![false; useful.len() * (most + 1)];
        for (member, joins) in useful.iter().zip(joins.chunks_mut(most + 1)).rev() {
            for places in (1..=most).rev() {
                let with = member.quality * (cost - member.cost)
                    + (1.0 - member.quality) * saving[places - 1];
                joins[places] = with >= saving[places];
                saving[places] = with.max(saving[places]);
            }
        }
        let mut set = Self::default();
        for (&&member, joins) in useful.iter().zip(joins.chunks(most + 1)) {
            if joins[most - set.members.len()] {
                set.push(member);
            }
        }
        set
    }
}
