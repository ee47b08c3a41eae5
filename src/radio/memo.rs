//! Remembers for one slice of time what the buildings leave of the power between two nodes.

use crate::base::{NodeId, motion::Motion};

/// Among more, the table would be as slow to read as the buildings are. It then takes 13 MB.
const MOST_NODES: usize = 2500;
const UNRANKED: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct GainMemo {
    /// By node: its place among those present. Empty if there are too many.
    ranks: Vec<u32>,
    pairs: usize,
    /// By pair, where `is_known`.
    gains: Vec<f32>,
    /// A bit for each pair. Most gains are 0, and these stay in the processor's cache.
    is_known: Vec<u64>,
    is_cut_off: Vec<u64>,
    is_blank: bool,
}

/// Where two nodes are kept, whichever comes first.
#[derive(Clone, Copy, Default)]
pub(super) struct Pair(u32);

impl Pair {
    /// For those that have no place.
    const NONE: Self = Self(u32::MAX);

    #[inline]
    fn is_in(self, set: &[u64]) -> bool {
        set.get(self.0 as usize / 64).is_some_and(|word| word >> (self.0 % 64) & 1 == 1)
    }
}

impl GainMemo {
    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.forget();
        self.ranks.clear();
        let present = motion.present();
        if present.len() <= MOST_NODES {
            self.pairs = present.len() * (present.len() + 1) / 2;
            self.ranks.resize(motion.node_count(), UNRANKED);
            (0..).zip(present).for_each(|(rank, node)| self.ranks[node.index()] = rank);
        }
    }

    pub fn forget(&mut self) {
        if !std::mem::replace(&mut self.is_blank, true) {
            self.is_known.fill(0);
            self.is_cut_off.fill(0);
        }
    }

    #[inline]
    pub fn pairs_of(&self, node: NodeId) -> impl Fn(NodeId) -> Pair {
        let rank = |node: NodeId| self.ranks.get(node.index()).copied().unwrap_or(UNRANKED);
        let own = rank(node);
        move |other| match (own.min(rank(other)), own.max(rank(other))) {
            (_, UNRANKED) => Pair::NONE,
            (low, high) => Pair(high * (high + 1) / 2 + low),
        }
    }

    /// Whether the pair's gain is known to be 0.
    #[inline]
    pub fn is_cut_off(&self, pair: Pair) -> bool {
        pair.is_in(&self.is_cut_off)
    }

    /// `measure` must give the same both ways. `None` for a pair that has no place here.
    #[inline]
    pub fn gain(&mut self, pair: Pair, measure: impl FnOnce() -> f32) -> Option<f32> {
        if pair.is_in(&self.is_known) {
            return Some(self.gains[pair.0 as usize]);
        }
        (pair.0 != Pair::NONE.0).then(|| self.note(pair.0 as usize, measure()))
    }

    #[inline]
    fn note(&mut self, place: usize, gain: f32) -> f32 {
        if place >= self.gains.len() {
            self.gains.resize(self.pairs, 0.0);
            self.is_known.resize(self.pairs.div_ceil(64), 0);
            self.is_cut_off.resize(self.pairs.div_ceil(64), 0);
        }
        (self.gains[place], self.is_blank) = (gain, false);
        self.is_known[place / 64] |= 1 << (place % 64);
        self.is_cut_off[place / 64] |= u64::from(gain == 0.0) << (place % 64);
        gain
    }
}
