//! Who hears what: propagation, interference and carrier sense.

mod city;
mod coverage;
mod decoder;
mod disk;
mod faded_curve;
mod fading;
mod faint;
mod laws;
mod memo;
mod nist;
mod path_loss;
mod probe;
mod profile;
mod receivers;
mod settings;
mod sidelink;
mod streets;
mod table;
#[cfg(test)]
mod tests;
mod urban;

pub(crate) use city::{Scout, SharedLinks, Tracing, Vehicle};
pub(crate) use laws::{CAR_HEIGHT_M, HEIGHTS_M};
pub(crate) use path_loss::{from_db, to_db};
pub(crate) use probe::{Ends, Probe, probe};
pub(crate) use settings::{Model, RadioSettings, Standard};
pub(crate) use sidelink::SidelinkBudget;

use crate::base::{NodeId, Time, Vec2, motion::Motion};
use crate::map::{Building, RoadMap, Walls};
use std::sync::Arc;

/// How long a receiver takes to detect a preamble. Frames that start closer together than this
/// compete for it as equals.
const PREAMBLE_DETECTION: Time = Time::from_micros(4);

/// Where a run takes place.
#[derive(Clone, Default)]
pub(crate) struct Scenery {
    pub buildings: Arc<[Building]>,
    /// Those of `buildings`.
    pub walls: Arc<Walls>,
    pub roads: Option<Arc<RoadMap>>,
}

/// One of the scenario's own nodes, which have the first ids.
#[derive(Clone, Copy)]
pub(crate) struct Mast {
    /// `None` if it moves.
    pub place: Option<Vec2>,
    pub height_m: f64,
}

/// A radio model with all that can be worked out beforehand. The protocols of a run share it.
pub(crate) enum Blueprint {
    Disk(RadioSettings),
    Urban(RadioSettings, Arc<Walls>),
    City(Arc<city::City>),
}

impl Blueprint {
    /// `settings` must be resolved and checked.
    pub fn new(
        settings: &RadioSettings,
        scenery: &Scenery,
        masts: &[Mast],
        tracing: &Tracing,
    ) -> anyhow::Result<Self> {
        if matches!(settings.model, Some(Model::City | Model::Urban)) {
            scenery.walls.prepare();
        }
        Ok(match settings.model {
            Some(Model::City) => {
                Self::City(Arc::new(city::City::new(settings, scenery, masts, tracing)?))
            }
            Some(Model::Urban) => Self::Urban(settings.clone(), scenery.walls.clone()),
            _ => Self::Disk(settings.clone()),
        })
    }

    /// `None` if the model has nothing to work out ahead.
    pub fn scout(&self, seed: u64) -> Option<Scout> {
        let Self::City(city) = self else { return None };
        Some(Scout::new(city.clone(), seed))
    }

    /// How far a link can reach at mean power.
    pub fn longest_link_m(&self) -> f64 {
        match self {
            Self::City(city) => city.longest_link_m(),
            Self::Disk(settings) | Self::Urban(settings, _) => settings.range_m(),
        }
    }

    pub fn build(&self, seed: u64) -> Box<dyn Radio> {
        match self {
            Self::City(city) => Box::new(city::CityRadio::new(city.clone(), seed)),
            Self::Urban(settings, walls) => Box::new(urban::Urban::new(
                &settings.profile(),
                settings.bitrate_kbps(),
                walls,
                seed,
            )),
            Self::Disk(settings) => {
                let range_m = settings.range_m();
                let sensed_m = settings.carrier_sense_range.unwrap_or(range_m);
                Box::new(disk::Disk::new(
                    range_m,
                    sensed_m,
                    settings.interference_range.unwrap_or(range_m),
                ))
            }
        }
    }
}

/// One frame on the air, as far as the radio cares.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Signal {
    /// A small number that no other signal on the air has, to index arrays with.
    pub slot: usize,
    pub sender: NodeId,
    pub start: Time,
    pub end: Time,
    /// The MAC frame with its header and FCS.
    pub bytes: u32,
    pub bitrate_kbps: u32,
    /// Its share of the radio's power, at most 1.
    pub gain: f32,
}

/// What became of a signal. The caller clears it.
#[derive(Default)]
pub(crate) struct Aftermath {
    /// Nodes that received the frame intact.
    pub decoded: Vec<NodeId>,
    /// Nodes that locked on to its preamble and then lost it. They wait an EIFS.
    pub garbled: Vec<NodeId>,
    /// Nodes whose medium turned idle.
    pub idle: Vec<NodeId>,
}

/// How far signals carry, whatever the technology.
pub(crate) trait Propagation {
    /// Tells of all vehicles, with or without a radio, as they move from `_start` on.
    fn begin_step(
        &mut self,
        _start: Time,
        _vehicles: &mut dyn Iterator<Item = Vehicle>,
        _shared: &SharedLinks,
    ) {
    }

    fn begin_epoch(&mut self, motion: &Motion);

    /// Appends the nodes that would receive `node` at `now` on a quiet channel at mean power.
    /// Asking changes nothing that a later frame can notice.
    fn links(&mut self, motion: &Motion, node: NodeId, now: Time, linked: &mut Vec<NodeId>);

    /// Appends the nodes that `node` reaches, each with its mean power over the link threshold. Those
    /// below 1 are no links, and may be left out.
    fn margins(&mut self, motion: &Motion, node: NodeId, now: Time, found: &mut Vec<Arrival>) {
        let mut linked = Vec::new();
        self.links(motion, node, now, &mut linked);
        found.extend(linked.into_iter().map(|other| (other, f32::INFINITY)));
    }

    /// Appends each node that a sidelink signal of `sender` reaches, with its power in milliwatts.
    fn powers(&mut self, motion: &Motion, sender: NodeId, now: Time, found: &mut Vec<Arrival>);
}

pub(crate) type Arrival = (NodeId, f32);

/// The medium of 802.11. Signals arrive without delay, and receive powers hold for a whole frame.
///
/// A node's medium is busy while it sends or senses a signal, and its reports alternate strictly
/// between busy and idle. A node that leaves during a frame is still reported at that frame's end.
/// Signals that end at a moment are ended before those that start at it are started.
pub(crate) trait Radio: Propagation {
    /// Puts `signal` on the air and appends the nodes whose medium turned busy, which may include
    /// the sender. A node may start to send while it receives; it then loses that frame.
    fn start(&mut self, motion: &Motion, signal: &Signal, busy: &mut Vec<NodeId>);

    /// Takes `signal` off the air.
    fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath);

    /// Appends the nodes at which `signal`, which has just ended, had at least an even chance on a
    /// quiet channel.
    fn audible(&self, signal: &Signal, nodes: &mut Vec<NodeId>);

    /// `_sender` is about to send: fetch what that will touch into the cache.
    fn prefetch(&self, _sender: NodeId) {}

    /// How many nodes were within the nominal range of the signal in `slot`, if the model knows
    /// that anyway and no node beyond the range can have decoded it.
    fn audience(&self, _slot: usize) -> Option<usize> {
        None
    }
}
