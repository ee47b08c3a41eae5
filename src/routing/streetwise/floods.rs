//! Waves and queries: small frames that spread from node to node.

use super::message::{Body, Effort, Flood, Height};
use super::{Context, QUICK_SEARCH, Streetwise, Timer};
use crate::base::{NodeId, Time};
use crate::routing::Outgoing;

/// Queries for one destination that start within this time count as one, and get one wave.
const SAME_SEARCH: Time = Time::from_millis(15);
/// For how long a node that has heard a query passes on the wave that answers it.
const ANSWER_TIME: Time = Time::from_millis(200);

/// A node's part in the latest wave or query.
pub(super) struct Relay {
    flood: Flood,
    /// Its frames from other nodes: in all, and when this node last sent it.
    heard: u32,
    heard_before: u32,
    sent: u8,
}

impl Streetwise {
    pub(super) fn start_wave(&mut self, context: &mut Context<'_>, effort: Effort) {
        let (destination, started) = (context.id(), context.now());
        self.slope(context, destination).height = Some(Height { wave: started, cost: 0.0 });
        self.join(context, destination, Flood { is_wave: true, started, effort }, 0);
    }

    /// Takes part in a flood that this node starts, or has `heard` once.
    pub(super) fn join(&mut self, context: &mut Context<'_>, to: NodeId, flood: Flood, heard: u32) {
        let quick = self.patience(context, QUICK_SEARCH);
        let (now, settings, slope) = (context.now(), context.settings(), self.slope(context, to));
        slope.relays[usize::from(flood.is_wave)] =
            Some(Relay { flood, heard, heard_before: 0, sent: 0 });
        if !flood.is_wave {
            slope.in_corridor_until = slope.in_corridor_until.max(now + ANSWER_TIME);
            slope.shared_until = if heard > 0 { now + quick } else { slope.shared_until };
        }
        if heard == 0 || now < slope.in_corridor_until || !settings.corridor {
            let wait = Time::from_secs(settings.jitter * (0.25 + context.random()));
            context.set_timer(wait, Timer::Relay(to, flood));
        }
    }

    pub(super) fn on_flood(&mut self, context: &mut Context<'_>, to: NodeId, flood: Flood) {
        let unanswered_from =
            flood.started.min(context.now() - self.patience(context, SAME_SEARCH));
        let slope = self.slope(context, to);
        let margin = if flood.is_wave { Time::ZERO } else { SAME_SEARCH };
        let relay = slope.relays[usize::from(flood.is_wave)].as_mut();
        if let Some(relay) = relay.filter(|relay| flood.started <= relay.flood.started + margin) {
            relay.heard += u32::from(flood.started + margin >= relay.flood.started);
            if relay.sent > 0 && relay.heard == enough(context, relay.flood) {
                let is_own = |body| matches!(body, Body::Flood(queued) if queued == relay.flood);
                context.withdraw(|frame| is_own(frame.message.body).then_some(()));
            }
        } else if to != context.id() {
            self.join(context, to, flood, 1);
        } else if !flood.is_wave && slope.height.is_none_or(|own| own.wave < unanswered_from) {
            self.start_wave(context, flood.effort);
        }
    }

    pub(super) fn relay(&mut self, context: &mut Context<'_>, to: NodeId, flood: Flood) {
        let may_repeat = flood.effort != Effort::Refresh && self.links.busy_ratio < 0.2;
        let (settings, slope) = (context.settings(), self.slope(context, to));
        let is_answered = slope.height.is_some_and(|height| height.wave > flood.started);
        let relay = slope.relays[usize::from(flood.is_wave)].as_mut();
        let Some(relay) = relay.filter(|relay| relay.flood == flood && !is_answered) else {
            return;
        };
        let is_passed_on = relay.sent > 0 && relay.heard > relay.heard_before;
        if is_passed_on || relay.heard >= enough(context, flood) {
            return;
        }
        (relay.sent, relay.heard_before) = (relay.sent + 1, relay.heard);
        if may_repeat && relay.sent <= settings.repeats {
            let wait = Time::from_secs(settings.jitter * (2.0 + context.random()));
            context.set_timer(wait, Timer::Relay(to, flood));
        }
        context.send(Outgoing::broadcast(self.header(context, to, Body::Flood(flood))));
    }
}

/// A node that has heard this many others send a flood would add little.
fn enough(context: &Context<'_>, flood: Flood) -> u32 {
    context.settings().enough * if flood.effort == Effort::Thorough { 2 } else { 1 }
}
