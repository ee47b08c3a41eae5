//! What a node hears of the channel: how well each neighbour comes through, and how busy it is.

use super::Context;
use crate::base::{NodeId, Time};
use rustc_hash::FxHashMap;

/// After this much silence a neighbour is a stranger again.
const MEMORY: Time = Time::from_millis(5000);
/// A longer gap in a neighbour's counter says no more about the link as it is now.
const LONGEST_GAP: i16 = 6;
/// What a count keeps of its weight with each frame, and a falling busy ratio with each sample.
const DECAY: f32 = 0.9;
const SAMPLE_TIME: Time = Time::from_millis(25);

#[derive(Default)]
pub(super) struct Links {
    neighbours: FxHashMap<NodeId, Link>,
    pub busy_ratio: f32,
    /// When the busy time was last read, and what it was.
    sample: (Time, Time),
}

#[derive(Default)]
struct Link {
    heard_at: Time,
    counter: u16,
    heard: f32,
    sent: f32,
}

impl Links {
    /// Notes a frame, and returns its link's cost: 1, and 2 for each repeat that a frame needs.
    pub fn hear(&mut self, context: &Context<'_>, from: NodeId, counter: u16) -> f32 {
        let now = context.now();
        if now - self.sample.0 >= SAMPLE_TIME {
            let before = std::mem::replace(&mut self.sample, (now, context.busy_time()));
            let ratio = ((self.sample.1 - before.1).secs() / (now - before.0).secs()) as f32;
            let kept = if ratio > self.busy_ratio { 0.6 } else { DECAY };
            self.busy_ratio = kept * self.busy_ratio + (1.0 - kept) * ratio;
        }
        let link = self.neighbours.entry(from).or_default();
        if link.heard == 0.0 || now - link.heard_at > MEMORY {
            *link = Link { counter, ..Link::default() };
        }
        let gap = counter.wrapping_sub(link.counter).cast_signed().clamp(1, LONGEST_GAP);
        let (heard, sent) = (DECAY * link.heard + 1.0, DECAY * link.sent + f32::from(gap));
        *link = Link { heard_at: now, counter, heard, sent };
        // One miss is assumed, so that a link must prove itself. Heights count in sixteenths.
        let cost = (16.0 * (2.0 * (sent + 1.0) / heard - 1.0)).round() / 16.0;
        if context.settings().link_quality { cost } else { 1.0 }
    }

    pub fn forget(&mut self, now: Time) {
        self.neighbours.retain(|_, link| now - link.heard_at <= MEMORY);
    }
}
