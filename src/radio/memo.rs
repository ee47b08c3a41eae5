//! Remembers for one slice of time what the buildings leave of the power between two nodes.

use crate::base::{NodeId, motion::Motion};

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
    known: Vec<u32>,
}

impl GainMemo {
    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.side = Some(motion.present().len()).filter(|&nodes| nodes <= MOST_NODES).unwrap_or(0);
        self.ranks.resize(motion.node_count(), u32::MAX);
        self.ranks.fill(u32::MAX);
        (0..).zip(motion.present()).for_each(|(rank, node)| self.ranks[node.index()] = rank);
    }

    pub fn forget(&mut self) {
        self.known.drain(..).for_each(|place| self.gains[place as usize] = 0);
    }

    /// `measure` must give the same both ways. `None` for a pair that has no place here.
    #[inline]
    pub fn gain(&mut self, pair: [NodeId; 2], measure: impl FnOnce() -> f32) -> Option<f32> {
        let (from, to) =
            (self.ranks[pair[0].index()] as usize, self.ranks[pair[1].index()] as usize);
        if from.max(to) >= self.side {
            return None;
        }
        Some(match self.gains.get(from * self.side + to) {
            Some(&known) if known != 0 => f32::from_bits(!known),
            _ => self.note([from, to], measure()),
        })
    }

    fn note(&mut self, [from, to]: [usize; 2], gain: f32) -> f32 {
        if self.gains.len() < self.side * self.side {
            self.known.clear();
            self.gains = vec![0; self.side.next_multiple_of(100).pow(2)];
        }
        for place in [from * self.side + to, to * self.side + from] {
            self.gains[place] = !gain.to_bits();
            self.known.push(place as u32);
        }
        gain
    }
}
