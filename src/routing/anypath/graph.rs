//! The algorithm of Fig. 3 on a frozen network.

use super::{Forwarder, ForwardingSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// What makes a link good.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// Its delivery probability (Eqs. 2 and 4).
    Saf,
    /// Its delivery probability times its stability (Eqs. 8 to 10).
    Lla,
}

/// Directed links between nodes that are numbered from 0.
///
/// Every method here and of [`Anypaths`] panics if it is given a node that the graph lacks.
#[derive(Clone, Debug)]
pub struct Graph {
    /// By receiver, in the order of their senders.
    incoming: Vec<Vec<Link>>,
}

#[derive(Clone, Copy, Debug)]
struct Link {
    from: usize,
    delivery: f64,
    stability: f64,
}

impl Link {
    fn quality(&self, metric: Metric) -> f64 {
        match metric {
            Metric::Saf => self.delivery,
            Metric::Lla => self.delivery * self.stability,
        }
    }
}

impl Graph {
    /// `nodes` nodes without any link.
    pub fn new(nodes: usize) -> Self {
        Self { incoming: vec![Vec::new(); nodes] }
    }

    /// Adds the link in one direction, in place of any earlier one.
    ///
    /// # Panics
    /// Unless `delivery` and `stability` lie between 0 and 1.
    pub fn add_link(&mut self, from: usize, to: usize, delivery: f64, stability: f64) {
        assert!(from.max(to) < self.incoming.len(), "the graph has no node {}", from.max(to));
        assert!((0.0..=1.0).contains(&delivery), "{delivery} is no delivery probability");
        assert!((0.0..=1.0).contains(&stability), "{stability} is no stability");
        let (links, link) = (&mut self.incoming[to], Link { from, delivery, stability });
        match links.binary_search_by_key(&from, |link| link.from) {
            Ok(place) => links[place] = link,
            Err(place) => links.insert(place, link),
        }
    }

    /// Every node's cheapest anypath to `destination`.
    pub fn anypaths_to(&self, destination: usize, metric: Metric) -> Anypaths<'_> {
        let nodes = self.incoming.len();
        let mut sets = vec![ForwardingSet::default(); nodes];
        let (mut order, mut is_settled) = (Vec::new(), vec![false; nodes]);
        // The bits of a cost order as it does.
        let mut queue = BinaryHeap::from([Reverse((0_f64.to_bits(), destination))]);
        while let Some(Reverse((bits, node))) = queue.pop() {
            if std::mem::replace(&mut is_settled[node], true) {
                continue;
            }
            order.push(node);
            for link in self.incoming[node].iter().filter(|link| !is_settled[link.from]) {
                let set = &mut sets[link.from];
                if set.offer(Forwarder::new(node, link.quality(metric), f64::from_bits(bits))) {
                    queue.push(Reverse((set.cost().to_bits(), link.from)));
                }
            }
        }
        Anypaths { graph: self, destination, sets, order }
    }

    fn link(&self, from: usize, to: usize) -> &Link {
        let links = &self.incoming[to];
        &links[links.partition_point(|link| link.from < from)]
    }
}

/// The anypaths from all nodes of a [`Graph`] to one destination.
#[derive(Clone, Debug)]
pub struct Anypaths<'a> {
    graph: &'a Graph,
    destination: usize,
    sets: Vec<ForwardingSet>,
    /// The nodes that have an anypath, each after its forwarders; the destination is first.
    order: Vec<usize>,
}

/// The single path within an anypath whose links cost least in sum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PrimaryPath {
    /// The number of its links.
    pub hops: u32,
    /// The stability of its least stable link.
    pub least_stability: f64,
    /// The mean stability of its links.
    pub mean_stability: f64,
    /// The product of its links' stabilities.
    pub end_to_end_stability: f64,
}

impl PrimaryPath {
    const EMPTY: Self =
        Self { hops: 0, least_stability: 1.0, mean_stability: 1.0, end_to_end_stability: 1.0 };

    fn extended(self, stability: f64) -> Self {
        let hops = f64::from(self.hops);
        Self {
            hops: self.hops + 1,
            least_stability: self.least_stability.min(stability),
            mean_stability: (self.mean_stability * hops + stability) / (hops + 1.0),
            end_to_end_stability: self.end_to_end_stability * stability,
        }
    }
}

impl Anypaths<'_> {
    /// By the metric that chose the anypaths: 0 at the destination, infinite where there is none.
    pub fn cost(&self, node: usize) -> f64 {
        if node == self.destination { 0.0 } else { self.sets[node].cost() }
    }

    /// Empty at the destination, and where there is no anypath.
    pub fn forwarding_set(&self, node: usize) -> &ForwardingSet {
        &self.sets[node]
    }

    /// By node: what these same sets and priorities cost by `metric`. That is infinite if a packet
    /// can come to a node whose forwarders all have a quality of 0.
    pub fn costs_by(&self, metric: Metric) -> Vec<f64> {
        let mut costs = vec![f64::INFINITY; self.sets.len()];
        costs[self.destination] = 0.0;
        for &node in &self.order[1..] {
            let priced = |next| {
                Forwarder::new(next, self.graph.link(node, next).quality(metric), costs[next])
            };
            costs[node] = self.sets[node].nodes().map(priced).collect::<ForwardingSet>().cost();
        }
        costs
    }

    /// By node; `None` at the destination, and where there is no anypath.
    pub fn primary_paths(&self) -> Vec<Option<PrimaryPath>> {
        let mut paths = vec![None; self.sets.len()];
        let mut costs = vec![0.0; self.sets.len()];
        for &node in &self.order[1..] {
            let members = self.sets[node].members().iter();
            let ways = members.map(|next| (1.0 / next.quality + costs[next.node], next.node));
            if let Some((cost, next)) = ways.min_by(|a, b| a.0.total_cmp(&b.0)) {
                let onward = paths[next].unwrap_or(PrimaryPath::EMPTY);
                paths[node] = Some(onward.extended(self.graph.link(node, next).stability));
                costs[node] = cost;
            }
        }
        paths
    }
}
