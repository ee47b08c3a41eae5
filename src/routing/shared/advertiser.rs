//! When and how a distance-vector protocol broadcasts its table.

use crate::base::Time;
use crate::link::WIFI_MTU_BYTES;
use crate::network::world::IP_AND_UDP_BYTES;
use crate::routing::{BeaconClock, Context, Outgoing, Protocol};
use std::ops::RangeInclusive;

const LEAST_JITTER: Time = Time::from_millis(10);

/// The timers that an [`Advertiser`] sets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tick {
    Periodic,
    Triggered,
}

/// How much of the table is due.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    Whole,
    Changes,
}

/// Paces periodic and triggered advertisements. None starts while the last one still waits in the
/// MAC's queue, where a busy channel would otherwise pile up stale tables.
pub(crate) struct Advertiser {
    clock: BeaconClock,
    /// The least time from any advertisement to a triggered one.
    gap: Time,
    quiet_until: Time,
    triggered_at: Time,
    scope: Scope,
    queued_frames: usize,
}

/// From the least that IPv4 allows to the most that 802.11 carries.
pub(crate) const MTUS: RangeInclusive<u32> = 68..=WIFI_MTU_BYTES;

/// How many entries fit into an IP packet of `mtu` bytes, or of less if the link asks for that.
pub(crate) fn entries_per_frame<P: Protocol>(
    context: &Context<'_, P>,
    mtu: u32,
    header_bytes: u32,
    entry_bytes: u32,
) -> usize {
    let mtu = mtu.min(context.link().mtu_bytes).max(*MTUS.start());
    ((mtu - IP_AND_UDP_BYTES - header_bytes) / entry_bytes) as usize
}

impl Advertiser {
    pub fn start<P>(context: &mut Context<'_, P>, interval: Time, gap: Time) -> Self
    where
        P: Protocol<Timer: From<Tick>>,
    {
        Self {
            clock: BeaconClock::start(context, interval, Tick::Periodic.into()),
            gap,
            quiet_until: Time::ZERO,
            triggered_at: Time::NEVER,
            scope: Scope::Changes,
            queued_frames: 0,
        }
    }

    /// As [`BeaconClock::with_jitter`].
    pub fn with_jitter(self, share: f64) -> Self {
        Self { clock: self.clock.with_jitter(share), ..self }
    }

    /// Asks for an advertisement soon after `earliest`; [`Time::NEVER`] asks for none.
    pub fn trigger<P>(&mut self, context: &mut Context<'_, P>, earliest: Time)
    where
        P: Protocol<Timer: From<Tick>>,
    {
        let earliest = earliest.max(self.quiet_until).max(context.now());
        // All who heard the same news would otherwise pass it on at the same moment.
        let spread = (self.gap / 2).max(LEAST_JITTER);
        if earliest + spread < self.triggered_at {
            self.triggered_at = earliest + context.jitter(spread);
            context.set_timer(self.triggered_at - context.now(), Tick::Triggered.into());
        }
    }

    /// What to advertise now, if anything. That answers every trigger so far.
    pub fn on_timer<P>(&mut self, context: &mut Context<'_, P>, tick: Tick) -> Option<Scope>
    where
        P: Protocol<Timer: From<Tick>>,
    {
        match tick {
            Tick::Periodic if self.clock.on_timer(context, tick.into()) => {
                self.scope = Scope::Whole;
            }
            Tick::Triggered if context.now() == self.triggered_at => {}
            _ => return None,
        }
        self.triggered_at = Time::NEVER;
        if self.queued_frames > 0 {
            self.trigger(context, context.now());
            return None;
        }
        Some(std::mem::replace(&mut self.scope, Scope::Changes))
    }

    /// Sends `entries` in as many frames as they need, and in one if there are none.
    pub fn broadcast<P: Protocol, E: Clone>(
        &mut self,
        context: &mut Context<'_, P>,
        entries: &[E],
        per_frame: usize,
        message: impl Fn(Vec<E>) -> P::Message,
    ) {
        self.quiet_until = context.now() + self.gap;
        for part in entries.chunks(per_frame).chain(entries.is_empty().then_some(entries)) {
            let accepted = context.send(Outgoing::broadcast(message(part.to_vec())));
            self.queued_frames += usize::from(accepted);
        }
    }

    /// Call when the MAC is done with a frame from [`broadcast`](Self::broadcast).
    pub fn on_frame_sent(&mut self) {
        self.queued_frames -= 1;
    }
}
