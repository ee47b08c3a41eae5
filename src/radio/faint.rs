//! The urban radio's signals between the cut-off and the weakest that a node might notice.
//!
//! They matter only as interference, so they are added only at nodes that receive a frame. In a
//! flood that comes to hundreds of pairs for each frame, most of them ruled out at once. Each step
//! therefore sifts a whole list without a branch, and hands the rest on to the next.

use super::Signal;
use super::coverage::{Coverage, Mean};
use super::fading::Fading;
use super::receivers::Receivers;
use crate::base::random::Stream;
use crate::base::{NodeId, Vec2, motion::Motion, prefetch::prefetch};
use std::collections::VecDeque;

pub(super) struct Faint {
    cutoff_mw: f64,
    /// Two senders farther apart cannot disturb each other's receivers.
    reach_m: f64,
    /// The slots and places of the signals on the air.
    on_air: VecDeque<(usize, Vec2)>,
    /// By slot: the nodes that may lock on to its signal.
    strong: Vec<Vec<NodeId>>,
    arriving: Arriving,
    /// Working memory: the slots within reach of the signal that starts, and what is being sifted.
    nearby: Vec<usize>,
    candidates: Vec<NodeId>,
    means: Vec<Mean>,
}

/// For each node, a bit for each slot whose signal is known to arrive there, or is its own.
#[derive(Default)]
struct Arriving {
    /// By slot / 64, and then by node.
    words: Vec<Vec<u64>>,
    node_count: usize,
}

impl Arriving {
    /// The words by node, and the slot's bit in them.
    #[inline]
    fn of(&mut self, slot: usize) -> (&mut [u64], u64) {
        if slot / 64 >= self.words.len() {
            self.words.resize(slot / 64 + 1, vec![0; self.node_count]);
        }
        (&mut self.words[slot / 64], 1 << (slot % 64))
    }
}

impl Faint {
    pub fn new(cutoff_mw: f64, reach_m: f64) -> Self {
        Self {
            cutoff_mw,
            reach_m,
            on_air: VecDeque::new(),
            strong: Vec::new(),
            arriving: Arriving::default(),
            nearby: Vec::new(),
            candidates: Vec::new(),
            means: Vec::new(),
        }
    }

    pub fn make_room(&mut self, node_count: usize) {
        self.arriving.node_count = node_count;
        self.arriving.words.iter_mut().for_each(|words| words.resize(node_count, 0));
        self.candidates.resize(node_count + 1, NodeId::default());
    }

    /// Adds the faint arrivals between `signal`, which is about to start, and those on the air.
    pub fn start(
        &mut self,
        motion: &Motion,
        signal: &Signal,
        coverage: &mut Coverage,
        (fading, random): (&Fading, &mut Stream),
        Receivers { air, nodes, arrivals, .. }: &mut Receivers,
    ) {
        let Self { cutoff_mw, on_air, strong, arriving, nearby, candidates, means, .. } = self;
        let (now, here) = (signal.start, motion.position(signal.sender, signal.start));
        let reach_m2 = self.reach_m * self.reach_m;
        nearby.clear();
        for &(slot, there) in &*on_air {
            if there.distance_squared(here) <= reach_m2 {
                prefetch(&strong[slot][..]);
                nearby.push(slot);
            }
        }
        on_air.push_back((signal.slot, here));
        strong.resize_with(strong.len().max(signal.slot + 1), Vec::new);
        let (words, bit) = arriving.of(signal.slot);
        words[signal.sender.index()] |= bit;
        let mut count = 0;
        for &(node, power_mw) in &arrivals[signal.slot] {
            words[node.index()] |= bit;
            candidates[count] = node;
            count += usize::from(power_mw >= air.sensitivity_mw);
        }
        strong[signal.slot].clear();
        strong[signal.slot].extend_from_slice(&candidates[..count]);

        // Those who may lock on to the new signal catch up on the others.
        for &slot in &*nearby {
            let ((words, bit), mut count) = (arriving.of(slot), 0);
            for &node in &strong[signal.slot] {
                candidates[count] = node;
                count += usize::from(words[node.index()] & bit == 0);
            }
            let Signal { sender, gain, .. } = air.frames[slot].0;
            for mean in
                coverage.among(motion, (sender, &candidates[..count]), now, *cutoff_mw, means)
            {
                let power_mw =
                    mean.power_mw * fading.draw(mean.distance_m2, random) * f64::from(gain);
                nodes[mean.to.index()].add_power(air, now, power_mw);
                words[mean.to.index()] |= bit;
                arrivals[slot].push((mean.to, power_mw));
                strong[slot].extend((power_mw >= air.sensitivity_mw).then_some(mean.to));
            }
        }

        // Those who are receiving the others get the new one.
        let ((words, bit), mut count) = (arriving.of(signal.slot), 0);
        for &node in nearby.iter().flat_map(|&slot| &strong[slot]) {
            let is_new = nodes[node.index()].is_receiving() & (words[node.index()] & bit == 0);
            words[node.index()] |= bit * u64::from(is_new);
            candidates[count] = node;
            count += usize::from(is_new);
        }
        let asked = &candidates[..count];
        asked.iter().for_each(|node| words[node.index()] &= !bit);
        for mean in coverage.among(motion, (signal.sender, asked), now, *cutoff_mw, means) {
            let power_mw = mean.power_mw * fading.draw(mean.distance_m2, random);
            words[mean.to.index()] |= bit;
            arrivals[signal.slot].push((mean.to, power_mw));
            strong[signal.slot].extend((power_mw >= air.sensitivity_mw).then_some(mean.to));
        }
    }

    pub fn end(&mut self, signal: &Signal, arrivals: &[(NodeId, f64)]) {
        if let Some(place) = self.on_air.iter().position(|other| other.0 == signal.slot) {
            self.on_air.remove(place);
        }
        let (words, bit) = self.arriving.of(signal.slot);
        words[signal.sender.index()] &= !bit;
        arrivals.iter().for_each(|(node, _)| words[node.index()] &= !bit);
    }
}
