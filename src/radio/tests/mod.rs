//! The radios, driven as the MAC drives them.

mod city;
mod disk;
mod formulas;
mod settings;
mod traffic;
mod urban;

use super::{Aftermath, Blueprint, Mast, Radio, RadioSettings, Scenery, Signal};
use crate::base::motion::{Motion, Track};
use crate::base::{NodeId, Time, Vec2};
use crate::map::{Building, Walls};
use std::sync::Arc;

/// 500 bytes at 6 Mb/s.
const FRAME_US: i64 = 712;

fn resolved(table: &str) -> RadioSettings {
    let mut settings: RadioSettings = toml::from_str(table).unwrap();
    settings.resolve(false);
    settings.check().unwrap();
    settings
}

fn block(west: f64, south: f64, east: f64, north: f64) -> Building {
    let corners = [(west, south), (east, south), (east, north), (west, north)];
    Building { rings: vec![corners.map(|(x, y)| Vec2::new(x, y)).to_vec()] }
}

fn scenery(buildings: &[Building]) -> Scenery {
    Scenery { buildings: buildings.into(), walls: Arc::new(Walls::new(buildings)), roads: None }
}

fn radio(settings: &RadioSettings, scenery: &Scenery, masts: &[Mast], seed: u64) -> Box<dyn Radio> {
    Blueprint::new(settings, scenery, masts, &Default::default()).unwrap().build(seed)
}

fn indices(nodes: &[NodeId]) -> Vec<usize> {
    let mut indices: Vec<_> = nodes.iter().map(|node| node.index()).collect();
    indices.sort_unstable();
    indices
}

/// What one frame did, by node index.
#[derive(Clone, Debug, Default, PartialEq)]
struct Fate {
    busy: Vec<usize>,
    decoded: Vec<usize>,
    garbled: Vec<usize>,
    idle: Vec<usize>,
}

struct Bench {
    radio: Box<dyn Radio>,
    motion: Motion,
    bitrate_kbps: u32,
}

impl Bench {
    fn new(table: &str, buildings: &[Building], tracks: &[Track]) -> Self {
        let settings = resolved(table);
        let mut bench = Self {
            radio: radio(&settings, &scenery(buildings), &[], 1),
            motion: Motion::default(),
            bitrate_kbps: settings.bitrate_kbps(),
        };
        bench.begin_epoch(Time::ZERO, tracks);
        bench
    }

    /// Nodes that stand on the x axis.
    fn in_line(table: &str, buildings: &[Building], places_m: &[f64]) -> Self {
        let standing = |&x: &f64| Track { origin: Vec2::new(x, 0.0), velocity: Vec2::ZERO };
        Self::new(table, buildings, &places_m.iter().map(standing).collect::<Vec<_>>())
    }

    fn begin_epoch(&mut self, start: Time, tracks: &[Track]) {
        let nodes = (0..).map(NodeId).zip(tracks.iter().copied());
        self.motion.begin_epoch(start, start + Time::from_millis(1000), nodes);
        self.radio.begin_epoch(&self.motion);
    }

    /// Sends frames of 500 bytes, each given as its sender and its start in microseconds.
    fn play(&mut self, frames: &[(u32, i64)]) -> Vec<Fate> {
        let mut events: Vec<_> = (frames.iter().enumerate())
            .flat_map(|(frame, &(_, start))| {
                [(start, true, frame), (start + FRAME_US, false, frame)]
            })
            .collect();
        events.sort_unstable();
        let mut fates = vec![Fate::default(); frames.len()];
        let (mut slots, mut free) =
            (vec![0; frames.len()], Vec::from_iter((0..frames.len()).rev()));
        for (_, is_start, frame) in events {
            if is_start {
                slots[frame] = free.pop().unwrap();
            }
            let (sender, start_us) = frames[frame];
            let signal = Signal {
                gain: 1.0,
                slot: slots[frame],
                sender: NodeId(sender),
                start: Time::from_micros(start_us),
                end: Time::from_micros(start_us + FRAME_US),
                bytes: 500,
                bitrate_kbps: self.bitrate_kbps,
            };
            let (mut busy, mut after, fate) = (Vec::new(), Aftermath::default(), &mut fates[frame]);
            if is_start {
                self.radio.start(&self.motion, &signal, &mut busy);
                fate.busy = indices(&busy);
            } else {
                self.radio.end(&signal, &mut after);
                free.push(signal.slot);
                [fate.decoded, fate.garbled, fate.idle] =
                    [after.decoded, after.garbled, after.idle].map(|nodes| indices(&nodes));
            }
        }
        fates
    }

    /// How often `receiver` decodes the first of `frames`.
    fn success(&mut self, frames: &[(u32, i64)], receiver: usize) -> f64 {
        const ROUNDS: usize = 10_000;
        let decoded = (0..ROUNDS).filter(|_| self.play(frames)[0].decoded.contains(&receiver));
        decoded.count() as f64 / ROUNDS as f64
    }

    fn links(&mut self, node: u32, now: Time) -> Vec<usize> {
        let mut linked = Vec::new();
        self.radio.links(&self.motion, NodeId(node), now, &mut linked);
        indices(&linked)
    }
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance}");
}
