//! The anypath algorithm on frozen graphs, against worked examples and brute force.

use crate::common::assert_near;
use rand::{RngExt, SeedableRng};
use roadcast::Vec2;
use roadcast::routing::anypath::{Forwarder, ForwardingSet, Graph, Metric, link_stability};

const S: usize = 0;
const A: usize = 1;
const B: usize = 2;
const D: usize = 3;

fn example() -> Graph {
    let mut graph = Graph::new(5);
    let links =
        [(S, A, 0.8, 0.3), (S, B, 0.6, 0.9), (A, D, 0.9, 0.4), (B, D, 0.7, 1.0), (A, B, 0.9, 0.5)];
    for (from, to, delivery, stability) in links {
        graph.add_link(from, to, delivery, stability);
    }
    graph
}

#[test]
fn the_worked_example_gives_its_costs_and_priorities() {
    let graph = example();
    let expected = [
        (Metric::Saf, [(S, 2.2395, vec![A, B]), (A, 1.1111, vec![D]), (B, 1.4286, vec![D])]),
        (Metric::Lla, [(S, 3.0933, vec![B, A]), (A, 2.1781, vec![D, B]), (B, 1.4286, vec![D])]),
    ];
    for (metric, nodes) in expected {
        let anypaths = graph.anypaths_to(D, metric);
        for (node, cost, set) in nodes {
            assert_near(anypaths.cost(node), cost, 5e-5);
            assert_near(anypaths.costs_by(metric)[node], cost, 5e-5);
            assert_eq!(anypaths.forwarding_set(node).nodes().collect::<Vec<_>>(), set);
        }
        assert_eq!([anypaths.cost(D), anypaths.cost(4)], [0.0, f64::INFINITY]);
    }
}

#[test]
fn safs_sets_can_be_priced_by_llas_cost() {
    let by_hand = (1.0 + 0.24 / 0.36 + 0.76 * 0.54 / 0.7) / (1.0 - 0.76 * 0.46);
    assert_near(example().anypaths_to(D, Metric::Saf).costs_by(Metric::Lla)[S], by_hand, 1e-12);
}

#[test]
fn the_primary_path_is_the_cheapest_single_path() {
    for (metric, expected) in [(Metric::Saf, [0.3, 0.35, 0.12]), (Metric::Lla, [0.9, 0.95, 0.9])] {
        let paths = example().anypaths_to(D, metric).primary_paths();
        let path = paths[S].unwrap();
        let found = [path.least_stability, path.mean_stability, path.end_to_end_stability];
        found.iter().zip(expected).for_each(|(&found, value)| assert_near(found, value, 1e-12));
        assert_eq!((path.hops, paths[D], paths[4]), (2, None, None));
    }
}

#[test]
fn a_forwarder_that_costs_more_than_the_sender_is_left_out() {
    let all = [(1, 0.3, 2.0), (2, 0.2, 3.3), (3, 0.7, 10.0)].map(|f| Forwarder::new(f.0, f.1, f.2));
    for (count, cost) in [(1, 5.3333), (2, 4.6864), (3, 7.1899)] {
        assert_near(ForwardingSet::from_iter(all.into_iter().take(count)).cost(), cost, 5e-5);
    }
    assert!(ForwardingSet::cheapest(all, 3).nodes().eq([1, 2]));
}

#[test]
fn stability_falls_with_the_difference_between_two_movements() {
    let stability = |x, y| link_stability(Vec2::new(8.0, 0.0), Vec2::new(x, y), 16.0);
    let found = [(8.0, 0.0), (4.0, 0.0), (0.0, 6.0), (-8.0, 0.0), (-16.0, 0.0)];
    assert_eq!(found.map(|(x, y)| stability(x, y)), [1.0, 0.75, 0.375, 0.0, 0.0]);
}

/// The least of Eqs. 1 to 4, as printed, over every ordered choice of up to `most` more of the
/// (quality, cost) pairs in `rest`.
fn brute_force(chosen: &[(f64, f64)], rest: &[(f64, f64)], most: usize) -> f64 {
    let missed = |members: &[(f64, f64)]| members.iter().map(|m| 1.0 - m.0).product::<f64>();
    let reached = 1.0 - missed(chosen);
    let weighted = |j: usize| chosen[j].0 * missed(&chosen[..j]) / reached * chosen[j].1;
    let own = 1.0 / reached + (0..chosen.len()).map(weighted).sum::<f64>();
    let longer = (0..rest.len()).filter(|_| most > 0).map(|next| {
        let others = [&rest[..next], &rest[next + 1..]].concat();
        brute_force(&[chosen, &[rest[next]]].concat(), &others, most - 1)
    });
    longer.fold(own, f64::min)
}

#[test]
fn no_choice_of_forwarding_sets_on_a_random_graph_is_cheaper() {
    const NODES: usize = 6;
    let (mut cut_off, mut large_sets) = (0, 0);
    for seed in 0..100 {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let (mut graph, mut links) = (Graph::new(NODES), Vec::new());
        for (from, to) in (0..NODES * NODES).map(|pair| (pair / NODES, pair % NODES)) {
            let [p, s] = [(); 2].map(|()| random.random_range(-0.1..1.1_f64).clamp(0.0, 1.0));
            if from != to && random.random_bool(0.6) {
                graph.add_link(from, to, p, s);
                links.push((from, to, [p, p * s]));
            }
        }
        for (index, metric) in [Metric::Saf, Metric::Lla].into_iter().enumerate() {
            let mut costs = [f64::INFINITY; NODES];
            costs[0] = 0.0;
            for node in (1..NODES).cycle().take(NODES * NODES) {
                let own = links.iter().filter(|link| link.0 == node);
                let offers = own.map(|link| (link.2[index], costs[link.1]));
                let offers: Vec<_> = offers.filter(|o| o.0 > 0.0 && o.1.is_finite()).collect();
                costs[node] = brute_force(&[], &offers, NODES);
            }
            let anypaths = graph.anypaths_to(0, metric);
            for (node, cost) in costs.into_iter().enumerate() {
                let found = anypaths.cost(node);
                assert!(found == cost || (found / cost - 1.0).abs() < 1e-9, "seed {seed}");
                cut_off += usize::from(cost.is_infinite());
                large_sets += usize::from(anypaths.forwarding_set(node).members().len() > 2);
            }
        }
    }
    assert!(cut_off > 10 && large_sets > 10, "{cut_off} and {large_sets} cases are too few");
}

#[test]
fn a_set_of_limited_size_is_the_cheapest_of_that_size() {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    for most in (1..=4).cycle().take(400) {
        let offers =
            [(); 7].map(|()| (random.random_range(0.02..1.1_f64).min(1.0), random.random()));
        let set = ForwardingSet::cheapest(offers.map(|o| Forwarder::new((), o.0, o.1)), most);
        assert!(set.members().len() <= most);
        assert_near(set.cost(), brute_force(&[], &offers, most), 1e-9);
    }
}

#[test]
fn a_neighbour_that_cannot_lower_the_cost_changes_nothing() {
    let useful = Forwarder::new(A, 0.5, 1.0);
    // One that is never reached, and one that costs just what the sender does.
    for useless in [Forwarder::new(B, 0.0, 2.0), Forwarder::new(B, 0.9, 3.0)] {
        assert_eq!(ForwardingSet::cheapest([useful, useless], 8).members(), [useful]);
    }
    let set = ForwardingSet::from_iter([useful, Forwarder::new(B, 0.0, f64::INFINITY)]);
    assert_eq!(set.cost(), 3.0);
}

#[test]
fn the_primary_path_counts_both_the_first_link_and_the_rest() {
    // A has the higher priority in both. Its way costs 11 against 3, and then 5 against 5.5.
    for (over_a, over_b, stability) in
        [([0.1, 1.0], [1.0, 0.5], 0.25), ([0.4, 0.4], [1.0, 0.22], 0.75)]
    {
        let mut graph = Graph::new(4);
        for (relay, [first, second], stability) in [(A, over_a, 0.75), (B, over_b, 0.25)] {
            graph.add_link(S, relay, first, stability);
            graph.add_link(relay, D, second, stability);
        }
        let anypaths = graph.anypaths_to(D, Metric::Saf);
        assert!(anypaths.forwarding_set(S).nodes().eq([A, B]));
        assert_eq!(anypaths.primary_paths()[S].unwrap().least_stability, stability);
    }
}
