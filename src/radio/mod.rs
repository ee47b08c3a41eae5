//! Who hears what: propagation, interference and carrier sense.

mod coverage;
mod decoder;
mod disk;
mod fading;
mod nist;
mod path_loss;
mod profile;
mod settings;
mod table;
#[cfg(test)]
mod tests;
mod urban;

pub(crate) use settings::{Model, RadioSettings, Standard};

use crate::base::{NodeId, Time, motion::Motion};
use crate::map::Walls;
use std::sync::Arc;

/// How long a receiver takes to detect a preamble. Frames that start closer together than this
/// compete for it as equals.
const PREAMBLE_DETECTION: Time = Time::from_micros(4);

/// The radio that resolved and checked `settings` describe.
pub(crate) fn build(settings: &RadioSettings, walls: &Arc<Walls>, seed: u64) -> Box<dyn Radio> {
    if settings.model == Some(Model::Urban) {
        return Box::new(urban::Urban::new(
            &settings.profile(),
            settings.bitrate_kbps(),
            walls,
            seed,
        ));
    }
    let range_m = settings.range_m();
    Box::new(disk::Disk::new(
        range_m,
        settings.carrier_sense_range.unwrap_or(range_m),
        settings.interference_range.unwrap_or(range_m),
    ))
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

/// The shared medium. Signals arrive without delay, and receive powers hold for a whole frame.
///
/// A node's medium is busy while it sends or senses a signal, and its reports alternate strictly
/// between busy and idle. A node that leaves during a frame is still reported at that frame's end.
/// Signals that end at a moment are ended before those that start at it are started.
pub(crate) trait Radio {
    fn begin_epoch(&mut self, motion: &Motion);

    /// Puts `signal` on the air and appends the nodes whose medium turned busy, which may include
    /// the sender. A node may start to send while it receives; it then loses that frame.
    fn start(&mut self, motion: &Motion, signal: &Signal, busy: &mut Vec<NodeId>);

    /// Takes `signal` off the air.
    fn end(&mut self, signal: &Signal, aftermath: &mut Aftermath);

    /// Appends the nodes that would receive `node` at `now` on a quiet channel at mean power.
    /// Asking changes nothing that a later frame can notice.
    fn links(&mut self, motion: &Motion, node: NodeId, now: Time, linked: &mut Vec<NodeId>);

    /// `_sender` is about to send: fetch what that will touch into the cache.
    fn prefetch(&self, _sender: NodeId) {}

    /// How many nodes were within the nominal range of the signal in `slot`, if the model knows
    /// that anyway and no node beyond the range can have decoded it.
    fn audience(&self, _slot: usize) -> Option<usize> {
        None
    }
}
