//! Remembers for one slice of time what the buildings leave of the power between two nodes.

use crate::base::{NodeId, motion::Motion, prefetch::prefetch};

/// Among more, the table would be as slow to read as the buildings are. It then takes 25 MB.
const MOST_NODES: usize = 2500;

#[derive(Default)]
pub(super) struct GainMemo {
    /// By node: its place among those present.
    ranks: Vec<u32>,
    /// 0 if there are too many.
    side: usize,
    /// By both ranks: the complement of a gain's bits, so that untouched memory means "unknown".
    gains: Vec<u32>,
    /// A bit for each of those, set if it is 0. Most are, and this stays in the processor's cache.
    cut_off: Vec<u64>,
    known: Vec<u32>,
}

impl GainMemo {
    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.forget();
        self.side = Some(motion.present().len()).filter(|&nodes| nodes <= MOST_NODES).unwrap_or(0);
        self.ranks.clear();
        self.ranks.resize(motion.node_count(), u32::MAX);
        (0..).zip(motion.present()).for_each(|(rank, node)| self.ranks[node.index()] = rank);
    }

    pub fn forget(&mut self) {
        for place in self.known.drain(..).map(|place| place as usize) {
            (self.gains[place], self.cut_off[place / 64]) = (0, 0);
        }
    }

    /// Where the pair is kept, if anywhere.
    #[inline]
    fn place(&self, from: NodeId, to: NodeId) -> Option<usize> {
        if self.side == 0 {
            return None;
        }
        let (from, to) = (self.ranks[from.index()] as usize, self.ranks[to.index()] as usize);
        (from.max(to) < self.side).then(|| from * self.side + to)
    }

    /// Whether the pair's gain is known to be 0.
    #[inline]
    pub fn is_cut_off(&self, from: NodeId, to: NodeId) -> bool {
        let Some(place) = self.place(from, to).filter(|&at| at < self.gains.len()) else {
            return false;
        };
        self.cut_off[place / 64] >> (place % 64) & 1 == 1
    }

    #[inline]
    pub fn prefetch(&self, from: NodeId, to: NodeId) {
        self.place(from, to).and_then(|place| self.gains.get(place)).into_iter().for_each(prefetch);
    }

    /// `measure` must give the same both ways. `None` for a pair that has no place here.
    #[inline]
    pub fn gain(&mut self, from: NodeId, to: NodeId, measure: impl FnOnce() -> f32) -> Option<f32> {
        let place = self.place(from, to)?;
        Some(match self.gains.get(place) {
            Some(&known) if known != 0 => f32::from_bits(!known),
            _ => self.note([place, self.place(to, from)?], measure()),
        })
    }

    fn note(&mut self, places: [usize; 2], gain: f32) -> f32 {
        if self.gains.len() < self.side * self.side {
            self.gains = vec![0; self.side.next_multiple_of(64).pow(2)];
            self.cut_off = vec![0; self.gains.len() / 64];
        }
        for place in places {
            self.gains[place] = !gain.to_bits();
            self.cut_off[place / 64] |= u64::from(gain == 0.0) << (place % 64);
            self.known.push(place as u32);
        }
        gain
    }
}
