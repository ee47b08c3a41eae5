//! Where the vehicles were, at even intervals.

use super::packing::{Packer, Place, place};
use super::survives;
use crate::base::Time;
use crate::mobility::Step;
use crate::network::nodes::Nodes;
use serde::{Deserialize, Serialize};

const MAX_FRAMES: usize = 2000;
const MAX_POSITIONS: usize = 100_000;
/// With more vehicles than this in a frame, vehicles are thinned before frames are.
const CROWD: usize = 600;

pub(crate) struct TrafficSampler<'a> {
    nodes: &'a Nodes,
    /// By vehicle index.
    equipped: Vec<bool>,
    interval_s: i64,
    vehicle_halvings: u32,
    /// Each by rising vehicle index.
    frames: Vec<Vec<(u32, Place)>>,
    positions: usize,
}

#[derive(Deserialize, Serialize)]
pub(crate) struct TrafficSample {
    pub interval_s: i64,
    pub one_vehicle_in: u64,
    /// For each frame its number of vehicles. For each of those: twice the rise of its index, plus
    /// one if it has a radio; and its place, from its place in the frame before if it was in that.
    packed: String,
    nodes: Vec<Node>,
}

/// One of the scenario's own nodes.
#[derive(Deserialize, Serialize)]
struct Node {
    name: String,
    place: Place,
    velocity_mps: [f64; 2],
    start_s: f64,
    stop_s: f64,
}

impl<'a> TrafficSampler<'a> {
    pub fn new(nodes: &'a Nodes) -> Self {
        let (equipped, frames) = Default::default();
        Self { nodes, equipped, interval_s: 1, vehicle_halvings: 0, frames, positions: 0 }
    }

    pub fn observe(&mut self, step: &Step) {
        self.equipped.extend(step.newcomers.iter().map(|new| self.nodes.equipment.equips(new)));
        loop {
            let due = Time::from_millis(self.frames.len() as i64 * self.interval_s * 1000);
            if due >= step.end {
                return;
            }
            let elapsed_s = (due - step.start).secs();
            let mut frame: Vec<_> = (step.vehicles.iter())
                .filter(|(index, _)| survives((*index).into(), self.vehicle_halvings))
                .map(|(index, track)| (*index, place(track.after(elapsed_s))))
                .collect();
            frame.shrink_to_fit();
            self.positions += frame.len();
            self.frames.push(frame);
            while self.frames.len() > MAX_FRAMES || self.positions > MAX_POSITIONS {
                self.halve();
            }
        }
    }

    fn halve(&mut self) {
        if self.positions > CROWD * self.frames.len() {
            self.vehicle_halvings += 1;
            for frame in &mut self.frames {
                frame.retain(|(index, _)| survives((*index).into(), self.vehicle_halvings));
                frame.shrink_to_fit();
            }
        } else {
            self.interval_s *= 2;
            self.frames = self.frames.drain(..).step_by(2).collect();
        }
        self.positions = self.frames.iter().map(Vec::len).sum();
    }

    pub fn finish(self) -> TrafficSample {
        let mut packer = Packer::default();
        let mut before = &[][..];
        for frame in &self.frames {
            packer.count(frame.len());
            let (mut earlier, mut last_index) = (before.iter().peekable(), 0);
            for &(index, at) in frame {
                while earlier.next_if(|(other, _)| *other < index).is_some() {}
                let from = earlier.next_if(|(other, _)| *other == index).map_or([0, 0], |it| it.1);
                let rise = i64::from(index - std::mem::replace(&mut last_index, index));
                packer.integer(rise * 2 + i64::from(self.equipped[index as usize]));
                packer.offset(from, at);
            }
            before = frame;
        }
        let nodes = self.nodes.scripted().iter().map(|node| Node {
            name: node.name.clone(),
            place: place(node.track.origin),
            velocity_mps: [node.track.velocity.x, node.track.velocity.y],
            start_s: node.start.secs(),
            stop_s: node.stop.secs(),
        });
        TrafficSample {
            interval_s: self.interval_s,
            one_vehicle_in: 1 << self.vehicle_halvings,
            packed: packer.finish(),
            nodes: nodes.collect(),
        }
    }
}
