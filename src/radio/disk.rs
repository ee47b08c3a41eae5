//! The unit-disk radio: a frame arrives within a fixed range unless another overlaps it there.

use super::{Aftermath, Arrival, PREAMBLE_DETECTION, Propagation, Radio, Signal};
use crate::base::{NodeId, Time, motion::Motion, neighbourhood::Neighbourhood, prefetch::prefetch};

pub(super) struct Disk {
    receiving: Neighbourhood,
    /// `None` when carrier sense and interference both end at the range, as they do by default.
    wider: Option<Wider>,
    nodes: Vec<Node>,
    /// By slot.
    footprints: Vec<Footprint>,
    latest_start: Time,
}

struct Wider {
    sensing: Neighbourhood,
    disturbed: Neighbourhood,
}

/// The nodes that a signal touches. They are fixed when it starts.
#[derive(Default)]
struct Footprint {
    start: Time,
    receiving: Vec<NodeId>,
    sensing: Vec<NodeId>,
    disturbed: Vec<NodeId>,
}

/// Both counts include the node's own signal.
#[derive(Clone, Copy)]
struct Node {
    sensed: u32,
    disturbances: u32,
    lock: Lock,
}

/// Twice the slot of the frame being received, plus one once another has overlapped it. This form
/// lets the loops below run without branches that depend on the traffic.
#[derive(Clone, Copy, PartialEq)]
struct Lock(u32);

impl Lock {
    const NONE: Self = Self(u32::MAX);

    fn on(slot: usize) -> Self {
        Self(2 * slot as u32)
    }

    fn spoiled(self) -> Self {
        Self(self.0 | 1)
    }

    fn slot(self) -> usize {
        self.0 as usize / 2
    }
}

impl Node {
    const QUIET: Self = Self { sensed: 0, disturbances: 0, lock: Lock::NONE };

    /// True if the medium turns busy.
    fn sense(&mut self) -> bool {
        self.sensed += 1;
        self.sensed == 1
    }

    /// True if the medium turns idle.
    fn stop_sensing(&mut self) -> bool {
        self.sensed -= 1;
        self.sensed == 0
    }

    fn disturb(&mut self) {
        self.disturbances += 1;
        self.lock = self.lock.spoiled();
    }

    fn lock_if_alone(&mut self, lock: Lock) {
        self.lock = if self.disturbances == 1 { lock } else { self.lock };
    }

    /// Whether the frame was decoded, and whether it was garbled.
    fn release(&mut self, lock: Lock) -> [bool; 2] {
        let held = self.lock;
        self.lock = if held.spoiled() == lock.spoiled() { Lock::NONE } else { held };
        [held == lock, held == lock.spoiled()]
    }
}

/// Appends each node to those of `outputs` for which `judge` says so.
///
/// Every node is written to every output and then kept or not, which is faster than a branch that
/// the processor cannot predict.
#[inline(always)]
fn sort_into<const N: usize>(
    nodes: &[NodeId],
    mut outputs: [&mut Vec<NodeId>; N],
    mut judge: impl FnMut(usize) -> [bool; N],
) {
    let mut lengths = outputs.each_ref().map(|output| output.len());
    for output in &mut outputs {
        output.extend_from_slice(nodes);
    }
    let spaces = outputs.each_mut().map(|output| output.as_mut_slice());
    for &node in nodes {
        let verdicts = judge(node.index());
        for output in 0..N {
            spaces[output][lengths[output]] = node;
            lengths[output] += usize::from(verdicts[output]);
        }
    }
    for output in 0..N {
        outputs[output].truncate(lengths[output]);
    }
}

impl Disk {
    /// Neither of the other ranges may be shorter than `range_m`.
    pub fn new(range_m: f64, carrier_sense_range_m: f64, interference_range_m: f64) -> Self {
        let wider = (carrier_sense_range_m.max(interference_range_m) > range_m).then(|| Wider {
            sensing: Neighbourhood::new(carrier_sense_range_m),
            disturbed: Neighbourhood::new(interference_range_m),
        });
        Self {
            receiving: Neighbourhood::new(range_m),
            wider,
            nodes: Vec::new(),
            footprints: Vec::new(),
            latest_start: Time::ZERO,
        }
    }

    /// Nodes cannot detect a preamble that `signal` overlaps from its first microseconds on.
    fn drop_fresh_locks(&mut self, signal: &Signal) {
        let footprint = &self.footprints[signal.slot];
        for node in footprint.receiving.iter().chain(&footprint.disturbed) {
            let lock = &mut self.nodes[node.index()].lock;
            let locked_on = self.footprints.get(lock.slot());
            if locked_on.is_some_and(|other| signal.start - other.start < PREAMBLE_DETECTION) {
                *lock = Lock::NONE;
            }
        }
    }
}

impl Propagation for Disk {
    fn begin_epoch(&mut self, motion: &Motion) {
        self.nodes.resize(motion.node_count(), Node::QUIET);
        self.receiving.begin_epoch(motion);
        if let Some(wider) = &mut self.wider {
            wider.sensing.begin_epoch(motion);
            wider.disturbed.begin_epoch(motion);
        }
    }

    fn links(&mut self, motion: &Motion, node: NodeId, now: Time, linked: &mut Vec<NodeId>) {
        self.receiving.within(motion, node, now, linked);
    }

    /// The disk knows no levels, so everyone in range gets a milliwatt.
    fn powers(&mut self, motion: &Motion, sender: NodeId, now: Time, found: &mut Vec<Arrival>) {
        let mut in_range = Vec::with_capacity(found.capacity());
        self.receiving.within(motion, sender, now, &mut in_range);
        found.extend(in_range.into_iter().map(|node| (node, 1.0)));
    }
}

impl Radio for Disk {
    fn start(&mut self, motion: &Motion, signal: &Signal, busy: &mut Vec<NodeId>) {
        let Signal { slot, sender, start, .. } = *signal;
        if slot >= self.footprints.len() {
            self.footprints.resize_with(slot + 1, Footprint::default);
        }
        let footprint = &mut self.footprints[slot];
        footprint.start = start;
        footprint.receiving.clear();
        self.receiving.within(motion, sender, start, &mut footprint.receiving);
        if let Some(wider) = &mut self.wider {
            footprint.sensing.clear();
            wider.sensing.within(motion, sender, start, &mut footprint.sensing);
            footprint.disturbed.clear();
            wider.disturbed.within(motion, sender, start, &mut footprint.disturbed);
        }
        if start - std::mem::replace(&mut self.latest_start, start) < PREAMBLE_DETECTION {
            self.drop_fresh_locks(signal);
        }

        let (nodes, footprint) = (self.nodes.as_mut_slice(), &self.footprints[slot]);
        let own = &mut nodes[sender.index()];
        own.disturbances += 1;
        own.lock = Lock::NONE;
        if own.sense() {
            busy.push(sender);
        }
        let lock = Lock::on(slot);
        if self.wider.is_none() {
            sort_into(&footprint.receiving, [busy], |index| {
                let node = &mut nodes[index];
                node.disturb();
                node.lock_if_alone(lock);
                [node.sense()]
            });
        } else {
            footprint.disturbed.iter().for_each(|node| nodes[node.index()].disturb());
            footprint.receiving.iter().for_each(|node| nodes[node.index()].lock_if_alone(lock));
            sort_into(&footprint.sensing, [busy], |index| [nodes[index].sense()]);
        }
    }

    fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath) {
        let Aftermath { decoded, garbled, idle } = aftermath;
        let (nodes, footprint) = (self.nodes.as_mut_slice(), &self.footprints[signal.slot]);
        let own = &mut nodes[signal.sender.index()];
        own.disturbances -= 1;
        if own.stop_sensing() {
            idle.push(signal.sender);
        }
        let lock = Lock::on(signal.slot);
        if self.wider.is_none() {
            sort_into(&footprint.receiving, [decoded, garbled, idle], |index| {
                let node = &mut nodes[index];
                node.disturbances -= 1;
                let [is_decoded, is_garbled] = node.release(lock);
                [is_decoded, is_garbled, node.stop_sensing()]
            });
        } else {
            footprint.disturbed.iter().for_each(|node| nodes[node.index()].disturbances -= 1);
            sort_into(&footprint.receiving, [decoded, garbled], |index| nodes[index].release(lock));
            sort_into(&footprint.sensing, [idle], |index| [nodes[index].stop_sensing()]);
        }
    }

    fn audible(&self, signal: &Signal, nodes: &mut Vec<NodeId>) {
        nodes.extend_from_slice(&self.footprints[signal.slot].receiving);
    }

    fn prefetch(&self, sender: NodeId) {
        prefetch(&self.nodes[sender.index()]);
        self.receiving.prefetch(sender);
    }

    fn audience(&self, slot: usize) -> Option<usize> {
        Some(self.footprints[slot].receiving.len())
    }
}
