//! Gives the edges of an imported network the names of their streets.
//!
//! netconvert can do that too, but then no longer joins edges whose names differ. The network, and
//! with it the traffic, would depend on the names.

use super::Network;
use super::streets::{LineIndex, cut};
use crate::base::Vec2;
use quick_xml::escape::escape;
use rustc_hash::FxHashMap;

/// How many places along an edge vote on its name.
const VOTES: usize = 9;
/// An edge follows its way closely, except where junctions were joined or ramps added.
const FARTHEST_M: f64 = 10.0;

/// `net_xml` is netconvert's file of `network`. `ways` are the map's roads, named or not.
pub(super) fn with_names(net_xml: &str, network: &Network, ways: &[(String, Vec<Vec2>)]) -> String {
    let index = LineIndex::new(ways.iter().map(|way| &way.1[..]));
    let name_along = |line: &[Vec2]| {
        let pieces = cut(line, VOTES + 1);
        let voters = pieces[1..].iter().filter_map(|piece| index.nearest(piece[0], FARTHEST_M));
        let mut votes: Vec<_> = voters.map(|way| ways[way].0.as_str()).collect();
        votes.sort_unstable();
        votes.chunk_by(|a, b| a == b).max_by_key(|alike| alike.len()).map_or("", |alike| alike[0])
    };
    let names: FxHashMap<_, _> = (network.edges.iter())
        .map(|edge| (edge.id.as_str(), name_along(&network.line_of(edge))))
        .collect();
    const START: &str = "<edge id=\"";
    let named = |part: &str| {
        let found = part.split_once('"').and_then(|(id, rest)| Some((id, names.get(id)?, rest)));
        match found.filter(|(_, name, _)| !name.is_empty()) {
            Some((id, name, rest)) => format!("{id}\" name=\"{}\"{rest}", escape(*name)),
            None => part.to_owned(),
        }
    };
    net_xml.split(START).map(named).collect::<Vec<_>>().join(START)
}
