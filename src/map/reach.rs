//! Which roads generated traffic drives on, and where it enters and leaves them.

use super::network::Edge;
use petgraph::graph::DiGraph;
use petgraph::unionfind::UnionFind;

/// Traffic keeps to a circuit that has at least this share of all road length,
const CIRCUIT_SHARE: f64 = 2.0 / 3.0;
/// unless that leaves out more fast road than this, and more than this share of it.
const FAST_LEFT_OUT_M: f64 = 1000.0;
const FAST_LEFT_OUT_SHARE: f64 = 0.1;
/// A piece of road that joins no other is a scrap of the crop if it is shorter than both of these.
const SCRAP_M: f64 = 1000.0;
const SCRAP_SHARE: f64 = 0.05;

/// Edges are named by their index in the network.
#[derive(Clone, Debug, Default)]
pub(super) struct Reach {
    /// In file order.
    pub edges: Vec<usize>,
    /// `None` for a circuit, in which a car can get from each edge to every other.
    pub rim: Option<Rim>,
}

/// Each list is in file order. Every edge that is not sealed lies between an entry and an exit.
#[derive(Clone, Debug, Default)]
pub(super) struct Rim {
    pub entries: Vec<usize>,
    pub exits: Vec<usize>,
    /// The edges of circuits that no car can enter or leave.
    pub sealed: Vec<usize>,
}

impl Reach {
    /// The largest circuit by lane length. Empty if no route leads back to its start.
    pub fn circuit(edges: &[Edge]) -> Self {
        let lane_m = |component: &Vec<usize>| -> f64 {
            component.iter().flat_map(|&edge| &edges[edge].lanes).map(|lane| lane.length_m).sum()
        };
        let circuits = strong_components(edges).into_iter().filter(|component| component.len() > 1);
        let mut largest =
            circuits.max_by(|a, b| lane_m(a).total_cmp(&lane_m(b))).unwrap_or_default();
        largest.sort_unstable();
        Self { edges: largest, rim: None }
    }

    /// Whether it leaves out too much to stand for the map.
    pub fn falls_short(&self, edges: &[Edge]) -> bool {
        let length_m = |counts: fn(&Edge) -> bool| {
            let own = self.edges.iter().map(|&edge| &edges[edge]);
            let [own, all]: [Vec<_>; 2] = [own.collect(), edges.iter().collect()];
            [own, all]
                .map(|some| some.iter().filter(|e| counts(e)).map(|e| e.length_m()).sum::<f64>())
        };
        let ([own_m, all_m], [own_fast_m, fast_m]) = (length_m(|_| true), length_m(Edge::is_fast));
        own_m < CIRCUIT_SHARE * all_m
            || fast_m - own_fast_m > FAST_LEFT_OUT_M.max(FAST_LEFT_OUT_SHARE * fast_m)
    }

    /// All roads for cars. `remoteness` ranks an edge by its distance from the map's middle.
    pub fn open(edges: &[Edge], remoteness: impl Fn(&Edge) -> f64) -> Self {
        let is_kept = without_scraps(edges);
        let mut components = strong_components(edges);
        components.retain(|component| is_kept[component[0]]);
        let mut component_of = vec![0; edges.len()];
        for (number, component) in components.iter().enumerate() {
            component.iter().for_each(|&edge| component_of[edge] = number);
        }
        let (mut is_entered, mut is_left) =
            (vec![false; components.len()], vec![false; components.len()]);
        for (from, onto) in turns(edges).filter(|&(from, _)| is_kept[from]) {
            if component_of[from] != component_of[onto] {
                (is_left[component_of[from]], is_entered[component_of[onto]]) = (true, true);
            }
        }
        let mut rim = Rim::default();
        for (number, component) in components.iter().enumerate() {
            if component.len() > 1 && !is_entered[number] && !is_left[number] {
                rim.sealed.extend(component);
                continue;
            }
            // Mostly one edge, a carriageway's first or last. A town that a one-way road only
            // enters, or only leaves, needs a gate too.
            let by_remoteness =
                |a: &usize, b: &usize| remoteness(&edges[*a]).total_cmp(&remoteness(&edges[*b]));
            let outermost = || component.iter().copied().max_by(by_remoteness);
            rim.entries.extend((!is_entered[number]).then(outermost).flatten());
            rim.exits.extend((!is_left[number]).then(outermost).flatten());
        }
        for list in [&mut rim.entries, &mut rim.exits, &mut rim.sealed] {
            list.sort_unstable();
        }
        Self { edges: (0..edges.len()).filter(|&edge| is_kept[edge]).collect(), rim: Some(rim) }
    }
}

fn turns(edges: &[Edge]) -> impl Iterator<Item = (usize, usize)> {
    let edges = edges.iter().enumerate();
    edges.flat_map(|(from, edge)| edge.turns.iter().map(move |turn| (from, turn.onto)))
}

fn strong_components(edges: &[Edge]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::from_edges(turns(edges).map(|(a, b)| (a as u32, b as u32)));
    while graph.node_count() < edges.len() {
        graph.add_node(());
    }
    // Unlike petgraph's Tarjan, its Kosaraju does not recurse, so a long road cannot fill the stack.
    let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
    components.map(|component| component.iter().map(|edge| edge.index()).collect()).collect()
}

/// By edge: whether it is for cars, and part of something larger than a scrap.
fn without_scraps(edges: &[Edge]) -> Vec<bool> {
    let mut pieces = UnionFind::new(edges.len());
    for (from, onto) in turns(edges) {
        pieces.union(from, onto);
    }
    let (piece_of, mut piece_m) = (pieces.into_labeling(), vec![0.0; edges.len()]);
    edges.iter().zip(&piece_of).for_each(|(edge, &piece)| piece_m[piece] += edge.length_m());
    let scrap_m = SCRAP_M.min(SCRAP_SHARE * piece_m.iter().copied().fold(0.0, f64::max));
    piece_of.iter().map(|&piece| piece_m[piece] > scrap_m).collect()
}
