//! Which neighbours may take a packet, and what its holder knows about each.

use super::abe::{self, Exchange};
use super::measurement::{Link, Report};
use super::settings::Forwarding;
use super::{Course, Multimetric, Variant};
use crate::base::{NodeId, Vec2};
use crate::routing::{Context, LinkParameters, Neighbour, Packet};

/// A node with a packet to pass on.
pub(in crate::routing) struct Holder {
    pub position: Vec2,
    pub target: Vec2,
    pub link: LinkParameters,
    rules: Forwarding,
    destination: NodeId,
    packet_bytes: u32,
    /// A neighbour makes progress if it is nearer to the target than this.
    to_beat_m: f64,
}

/// A neighbour that may take the packet.
pub(in crate::routing) struct Candidate {
    pub id: NodeId,
    /// Its last beacon; with the predicted position if the protocol predicts.
    pub report: Report,
    /// The beacon before that one.
    pub earlier: Report,
    /// ABE's estimate, were the neighbour always idle.
    pub ceiling_bps: f64,
}

impl Candidate {
    pub fn bandwidth_bps(&self, report: &Report) -> f64 {
        self.ceiling_bps * report.idle_share
    }
}

impl Holder {
    pub(super) fn new<V: Variant>(
        context: &Context<'_, Multimetric<V>>,
        rules: Forwarding,
        packet: &Packet,
        course: Course,
    ) -> Self {
        let position = context.position();
        Self {
            position,
            target: course.target,
            link: context.link(),
            rules,
            destination: packet.destination(),
            packet_bytes: packet.bytes(),
            to_beat_m: position.distance(course.target).min(course.credited_m),
        }
    }

    pub(super) fn admits<V: Variant>(
        &self,
        context: &Context<'_, Multimetric<V>>,
        neighbour: &Neighbour<Link>,
    ) -> bool {
        let there = believed_position(context, neighbour);
        let is_usable = !neighbour.data.is_broken
            && (!self.rules.range_filter || self.position.distance(there) <= self.link.range_m);
        let may_relay = || {
            (!self.rules.progress_only || there.distance(self.target) < self.to_beat_m)
                && (self.link.goes_round_corners || self.passes_building_filter(context, there))
        };
        is_usable && (neighbour.id == self.destination || may_relay())
    }

    pub(super) fn passes_building_filter<V: Variant>(
        &self,
        context: &Context<'_, Multimetric<V>>,
        there: Vec2,
    ) -> bool {
        !self.rules.building_filter || context.line_of_sight(self.position, there)
    }

    pub(super) fn assess<V: Variant>(
        &self,
        context: &Context<'_, Multimetric<V>>,
        own_idle_share: f64,
        neighbour: &Neighbour<Link>,
    ) -> Candidate {
        let link = &neighbour.data;
        let longest_gap_s = self.rules.beacon_interval * (1.0 + self.rules.beacon_jitter);
        let overdue = ((context.now() - neighbour.heard).secs() / longest_gap_s) as u32;
        let missed = link.missed_share(overdue, self.rules.history_intervals);
        let size_factor =
            if self.rules.scale_collisions { abe::size_factor(self.packet_bytes) } else { 1.0 };
        let exchange = Exchange {
            link: self.link,
            data_airtime: context.data_airtime(super::HEADER_BYTES + self.packet_bytes),
        };
        Candidate {
            id: neighbour.id,
            report: Report { position: believed_position(context, neighbour), ..link.report },
            earlier: link.earlier,
            ceiling_bps: own_idle_share * exchange.usable_bps((size_factor * missed).min(1.0)),
        }
    }
}

fn believed_position<V: Variant>(
    context: &Context<'_, Multimetric<V>>,
    neighbour: &Neighbour<Link>,
) -> Vec2 {
    let elapsed_s = if V::PREDICTS { (context.now() - neighbour.heard).secs() } else { 0.0 };
    neighbour.data.report.position_after(elapsed_s)
}

/// The candidate with the highest score; of equals, the one nearest to `target`.
pub(super) fn best<'a>(
    target: Vec2,
    candidates: &'a [Candidate],
    scores: &[f64],
) -> Option<(&'a Candidate, f64)> {
    let remaining = |candidate: &Candidate| candidate.report.position.distance_squared(target);
    let scored = candidates.iter().zip(scores.iter().copied());
    scored.min_by(|a, b| b.1.total_cmp(&a.1).then(remaining(a.0).total_cmp(&remaining(b.0))))
}

#[cfg(test)]
pub(super) mod examples {
    use super::*;
    use crate::base::Time;

    /// 802.11p at 6 Mb/s.
    pub const LINK: LinkParameters = LinkParameters {
        range_m: 250.0,
        bitrate_bps: 6e6,
        slot: Time::from_micros(13),
        sifs: Time::from_micros(32),
        difs: Time::from_micros(58),
        cw_min: 15,
        senses_two_hops: false,
        goes_round_corners: false,
        ack_exchange: Time::from_micros(96),
        access_delay: Time::ZERO,
        mtu_bytes: 2296,
    };

    /// At the origin, with a packet for a place 1250 m to the east.
    pub fn holder(rules: Forwarding) -> Holder {
        let (position, target, destination) = (Vec2::ZERO, Vec2::new(1250.0, 0.0), NodeId(0));
        Holder { position, target, link: LINK, rules, destination, packet_bytes: 0, to_beat_m: 0.0 }
    }

    /// 1050 m from that place and nearing it at 7 m/s, with 0.3 Mb/s available.
    pub fn candidate() -> Candidate {
        let (position, velocity) = (Vec2::new(200.0, 0.0), Vec2::new(7.0, 0.0));
        let report =
            Report { position, velocity, idle_share: 0.5, density_per_km2: 100.0, mac_loss: 0.1 };
        Candidate { id: NodeId(1), report, earlier: report, ceiling_bps: 6e5 }
    }
}
