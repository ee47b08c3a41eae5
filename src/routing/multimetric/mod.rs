//! ProMRP, EProMRP and 3MRP: one forwarding engine, and the scores that tell them apart.
//!
//! Lemus Cárdenas et al., "A Probability-Based Multimetric Routing Protocol for VANETs in Urban
//! Scenarios". Equation numbers are that paper's.

mod abe;
mod candidates;
pub(crate) mod curves;
mod measurement;
mod promrp;
mod settings;
mod three_mrp;

use super::shared::buffer::{PacketBuffer, Waiting};
use super::upkeep::{Round, Upkeep};
use super::{
    BeaconClock, Context, Frame, Loss, Message, Neighbour, NeighbourTable, Outgoing, Packet,
    Protocol, Settings, TransmitResult,
};
use crate::base::{NodeId, Time, Vec2};
use crate::network::records::{Choice, DecisionRecord, DecisionResult};
use candidates::{Candidate, Holder};
use measurement::{Link, Meter, Report};
use settings::Forwarding;
use std::marker::PhantomData;

pub(super) type Promrp = Multimetric<promrp::Probabilities<false>>;
pub(super) type Epromrp = Multimetric<promrp::Probabilities<true>>;
pub(super) type ThreeMrp = Multimetric<three_mrp::FiveMetrics>;

/// Type and flags 4, target 8, credited distance 4, carry time 4.
const HEADER_BYTES: u32 = 20;

/// What sets one of the three protocols apart.
pub(super) trait Variant: 'static {
    const NAME: &'static str;
    const ABOUT: &'static str;
    /// Whether its beacons carry these.
    const TELLS_VELOCITY: bool;
    const TELLS_MAC_LOSS: bool;
    /// Whether a neighbour is taken to have moved on since its beacon (Eqs. 6 and 7).
    const PREDICTS: bool;
    type Settings: Settings;

    fn forwarding(settings: &Self::Settings) -> Forwarding;

    /// One score for each candidate. The highest wins.
    fn scores(settings: &Self::Settings, holder: &Holder, candidates: &[Candidate]) -> Vec<f64>;
}

pub(super) struct Multimetric<V> {
    rules: Forwarding,
    neighbours: NeighbourTable<Link>,
    clock: BeaconClock,
    sequence: u16,
    meter: Meter,
    /// Each with its target.
    carried: PacketBuffer<Vec2>,
    variant: PhantomData<V>,
}

pub(super) enum MultimetricMessage {
    Beacon {
        sequence: u16,
        report: Report,
        bytes: u32,
    },
    Data {
        course: Course,
        /// Not sent: kept for `decisions.csv` until the MAC is done.
        choice: Choice,
    },
}

/// The routing state that travels with a packet.
#[derive(Clone, Copy)]
pub(super) struct Course {
    /// Where the source was told that the destination is.
    target: Vec2,
    /// How far from the target the last holder took this one to be. Progress must beat that too,
    /// or stale positions would let vehicles that drive away pass a packet round and round.
    credited_m: f64,
    /// For how much longer the packet may be carried, by all its holders together.
    carry_left: Time,
}

impl Course {
    fn afresh(target: Vec2, carry_left: Time) -> Self {
        Self { target, credited_m: f64::INFINITY, carry_left }
    }
}

impl Message for MultimetricMessage {
    fn bytes(&self) -> u32 {
        match self {
            Self::Beacon { bytes, .. } => *bytes,
            Self::Data { .. } => HEADER_BYTES,
        }
    }
}

pub(super) enum Timer {
    Beacon,
    CarryOver,
}

impl<V: Variant> Protocol for Multimetric<V> {
    const NAME: &'static str = V::NAME;
    const ABOUT: &'static str = V::ABOUT;
    /// The estimate of bandwidth is built on DCF's backoff.
    const NEEDS_WIFI_TIMING: bool = true;
    type Settings = V::Settings;
    type Message = MultimetricMessage;
    type Timer = Timer;

    fn start(context: &mut Context<'_, Self>) -> Self {
        let rules = V::forwarding(context.settings());
        let interval = Time::from_secs(rules.beacon_interval);
        Self {
            rules,
            neighbours: NeighbourTable::new(interval.scaled(rules.timeout_intervals)),
            clock: BeaconClock::start(context, interval, Timer::Beacon)
                .with_jitter(rules.beacon_jitter),
            sequence: 0,
            meter: Meter::new(context.now(), context.busy_time()),
            carried: PacketBuffer::new(rules.carry_packets),
            variant: PhantomData,
        }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        let course =
            Course::afresh(context.locate(&packet), context.hold_or(self.rules.carry_time));
        self.forward(context, packet, course, "scored");
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, Self::Message>) {
        match (frame.message, frame.packet) {
            (&MultimetricMessage::Beacon { sequence, report, .. }, _) => {
                // Only those that it sent while this node was there to hear them.
                let earlier = sequence.wrapping_sub(1).min(self.sequence);
                let missed_before = if self.rules.distrust_newcomers { earlier } else { 0 };
                self.neighbours.hear(frame.from, context.now(), report.position).on_beacon(
                    sequence,
                    report,
                    missed_before,
                );
                self.release_carried(context, Some(frame.from));
            }
            (&MultimetricMessage::Data { course, .. }, Some(packet))
                if packet.destination() != context.id() =>
            {
                // `routing.hold` is for each node, and `carry_time` for all together.
                let carry_left = context.hold().unwrap_or(course.carry_left);
                self.forward(context, packet.clone(), Course { carry_left, ..course }, "scored");
            }
            (MultimetricMessage::Data { .. }, _) => {}
        }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, timer: Timer) {
        match timer {
            Timer::CarryOver => self.carried.expire(context),
            Timer::Beacon => {
                if self.clock.on_timer(context, Timer::Beacon) {
                    self.send_beacon(context);
                    // This node's own movement may have made a known neighbour eligible.
                    self.release_carried(context, None);
                }
            }
        }
    }

    fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, Self>,
        frame: Frame<'_, Self::Message>,
        result: TransmitResult,
    ) {
        let Some((packet, course, choice)) = data_in(frame) else { return };
        let failed = result == TransmitResult::Failed;
        self.meter.on_unicast(failed);
        let result = if failed { DecisionResult::Failed } else { DecisionResult::Acked };
        record(context, &packet, choice, result);
        if !(failed && self.rules.mac_feedback) {
            return;
        }
        if let Some(link) = self.neighbours.data_mut(choice.neighbour) {
            link.is_broken = true;
        }
        let stranded =
            context.withdraw(|queued| if queued.to == frame.to { data_in(queued) } else { None });
        for (packet, _, choice) in &stranded {
            record(context, packet, *choice, DecisionResult::Withdrawn);
        }
        for (packet, course, _) in [(packet, course, choice)].into_iter().chain(stranded) {
            let course = Course::afresh(course.target, course.carry_left);
            self.forward(context, packet, course, "scored");
        }
    }
}

impl<V: Variant> Upkeep for Multimetric<V> {
    fn prefetch_for_frame(&self, frame: Frame<'_, MultimetricMessage>, round: Round) {
        self.neighbours.prefetch(frame.from, round);
    }
}

fn data_in(frame: Frame<'_, MultimetricMessage>) -> Option<(Packet, Course, Choice)> {
    let &MultimetricMessage::Data { course, choice } = frame.message else { return None };
    Some((frame.packet?.clone(), course, choice))
}

fn record<P: Protocol>(
    context: &mut Context<'_, P>,
    packet: &Packet,
    choice: Choice,
    result: DecisionResult,
) {
    let (node, hops_before) = (context.id(), packet.hops());
    context.record_decision(DecisionRecord {
        packet: packet.id(),
        node,
        hops_before,
        choice,
        result,
    });
}

impl<V: Variant> Multimetric<V> {
    /// Type 2, sequence number 2, position 8, idle share 4, density 4; velocity 8; MAC loss 4.
    const BEACON_BYTES: u32 = 20 + 8 * V::TELLS_VELOCITY as u32 + 4 * V::TELLS_MAC_LOSS as u32;

    fn send_beacon(&mut self, context: &mut Context<'_, Self>) {
        self.meter.close_gap(context.now(), context.busy_time(), self.rules.history_intervals);
        let covered_km2 = std::f64::consts::PI * (context.link().range_m / 1e3).powi(2);
        let report = Report {
            position: context.position(),
            velocity: if V::TELLS_VELOCITY { context.velocity() } else { Vec2::ZERO },
            idle_share: self.meter.idle_share(),
            density_per_km2: self.neighbours.current(context.now()).len() as f64 / covered_km2,
            mac_loss: if V::TELLS_MAC_LOSS { self.meter.mac_loss() } else { 0.0 },
        };
        self.sequence = self.sequence.wrapping_add(1);
        let (sequence, bytes) = (self.sequence, Self::BEACON_BYTES);
        context.send(Outgoing::broadcast(MultimetricMessage::Beacon { sequence, report, bytes }));
    }

    fn forward(
        &mut self,
        context: &mut Context<'_, Self>,
        packet: Packet,
        course: Course,
        mode: &'static str,
    ) {
        let Some(choice) = self.choose(context, &packet, course, mode) else {
            return self.carry(context, packet, course);
        };
        let credited_m = if self.rules.credit_distance { choice.distance_m } else { f64::INFINITY };
        let course = Course { credited_m, ..course };
        let frame =
            Outgoing::unicast(choice.neighbour, MultimetricMessage::Data { course, choice });
        if !context.send(frame.carrying(packet.clone(), choice.mode)) {
            record(context, &packet, choice, DecisionResult::Refused);
        }
    }

    fn choose(
        &mut self,
        context: &Context<'_, Self>,
        packet: &Packet,
        course: Course,
        mode: &'static str,
    ) -> Option<Choice> {
        let holder = Holder::new(context, self.rules, packet, course);
        let neighbours = self.neighbours.current(context.now());
        let assess = |neighbour: &Neighbour<Link>| {
            let admitted = holder.admits(context, neighbour);
            admitted.then(|| holder.assess(context, self.meter.idle_share(), neighbour))
        };
        let choice = |candidate: &Candidate, mode, contest| Choice {
            time: context.now(),
            neighbour: candidate.id,
            mode,
            distance_m: candidate.report.position.distance(course.target),
            density_per_km2: candidate.report.density_per_km2,
            bandwidth_mbps: candidate.bandwidth_bps(&candidate.report) / 1e6,
            contest,
        };
        let destination = neighbours.iter().find(|neighbour| neighbour.id == packet.destination());
        if let Some(destination) = destination.and_then(assess) {
            return Some(choice(&destination, "direct", None));
        }
        let mut candidates: Vec<_> = neighbours.iter().filter_map(assess).collect();
        // Ours: where signals go round corners, a hidden neighbour is better than none.
        let passes = |one: &Candidate| holder.passes_building_filter(context, one.report.position);
        if holder.link.goes_round_corners && candidates.iter().any(passes) {
            candidates.retain(passes);
        }
        let scores = V::scores(context.settings(), &holder, &candidates);
        let (best, score) = candidates::best(course.target, &candidates, &scores)?;
        Some(choice(best, mode, Some((score, candidates.len()))))
    }

    fn carry(&mut self, context: &mut Context<'_, Self>, packet: Packet, course: Course) {
        if context.hold_or(self.rules.carry_time) == Time::ZERO {
            return context.discard(packet, Loss::NoRoute);
        }
        let deadline = context.now() + course.carry_left;
        self.carried.push(context, Waiting { packet, deadline, data: course.target });
        context.set_timer(course.carry_left, Timer::CarryOver);
    }

    /// Forwards the carried packets that a neighbour, or `only` that one, can now take.
    fn release_carried(&mut self, context: &mut Context<'_, Self>, only: Option<NodeId>) {
        if self.carried.is_empty() {
            return;
        }
        let now = context.now();
        let neighbours = match only {
            Some(id) => self.neighbours.get(id, now).map_or(&[][..], std::slice::from_ref),
            None => self.neighbours.current(now),
        };
        let course = |waiting: &Waiting<Vec2>| Course::afresh(waiting.data, waiting.deadline - now);
        let released = self.carried.take(|waiting| {
            let holder = Holder::new(context, self.rules, &waiting.packet, course(waiting));
            neighbours.iter().any(|neighbour| holder.admits(context, neighbour))
        });
        for waiting in released {
            let course = course(&waiting);
            self.forward(context, waiting.packet, course, "carried");
        }
    }
}
