//! Delivery probability and stability of a node's links, from beacons.

use super::message::{Beacon, MOST_REPORTS};
use super::settings::{Parameters, Stability};
use crate::base::{NodeId, Time, Vec2};
use crate::routing::upkeep::Round;
use crate::routing::{Neighbour, NeighbourTable};
use std::cmp::Reverse;

/// A share is taken of at least this many beacons, so that one lucky beacon makes no good link.
const LEAST_SAMPLE: u32 = 3;

pub(super) struct Links {
    own: NodeId,
    neighbours: NeighbourTable<Link>,
    suspended: Vec<NodeId>,
    sequence: u32,
    interval: Time,
    timeout: Time,
    window: u32,
    stability: Option<Stability>,
}

#[derive(Default)]
struct Link {
    /// Bit k is set if the neighbour's beacon number `last_sequence` − k arrived.
    arrived: u128,
    first_sequence: u32,
    last_sequence: u32,
    /// From this node to the neighbour, which alone can measure it.
    delivery: f64,
    /// When the neighbour was where, relative to this node.
    earlier_offset: Option<(Time, Vec2)>,
    stability: Option<f64>,
}

impl Links {
    pub fn new(own: NodeId, parameters: &Parameters, stability: Option<Stability>) -> Self {
        let memory = parameters.timeout_intervals.max(parameters.window_beacons.into());
        Self {
            own,
            neighbours: NeighbourTable::new(parameters.beacon_intervals(memory)),
            suspended: Vec::new(),
            sequence: 0,
            interval: parameters.beacon_intervals(1.0),
            timeout: parameters.beacon_intervals(parameters.timeout_intervals),
            window: parameters.window_beacons,
            stability,
        }
    }

    pub fn prefetch(&self, neighbour: NodeId, round: Round) {
        self.neighbours.prefetch(neighbour, round);
    }

    pub fn next_beacon(&mut self, now: Time, here: Vec2) -> Beacon {
        let (interval, window) = (self.interval, self.window);
        let report = |neighbour: &Neighbour<Link>| {
            // Gaps are at most one and a half intervals; a longer silence is a loss.
            let overdue = (now - neighbour.heard - interval / 2).nanos() / interval.nanos();
            let share = neighbour.data.share_arrived(overdue as u32, window);
            (share > 0.0).then(|| (neighbour.id, (share * 255.0).round() as u8))
        };
        let mut reports: Vec<_> = self.neighbours.current(now).iter().filter_map(report).collect();
        if reports.len() > MOST_REPORTS {
            reports.sort_by_key(|&(_, share)| Reverse(share));
            reports.truncate(MOST_REPORTS);
            reports.sort_unstable();
        }
        self.sequence += 1;
        Beacon { sequence: self.sequence, position: self.stability.map(|_| here), reports }
    }

    pub fn hear(&mut self, from: NodeId, beacon: &Beacon, now: Time, here: Vec2) {
        let link = self.neighbours.hear(from, now, beacon.position.unwrap_or_default());
        // A lower number comes from a node that has started afresh.
        if link.arrived == 0 || beacon.sequence <= link.last_sequence {
            *link = Link { first_sequence: beacon.sequence, ..Link::default() };
        }
        link.arrived =
            link.arrived.checked_shl(beacon.sequence - link.last_sequence).unwrap_or(0) | 1;
        link.last_sequence = beacon.sequence;
        let place = beacon.reports.binary_search_by_key(&self.own, |report| report.0);
        link.delivery = place.map_or(0.0, |place| f64::from(beacon.reports[place].1) / 255.0);
        if let Some((stability, there)) = self.stability.zip(beacon.position) {
            link.track(there - here, now, stability, self.interval);
        }
    }

    /// p, or for LLA p·s, of the link to a neighbour; `None` if it cannot be used.
    pub fn quality(&self, to: NodeId, now: Time) -> Option<f64> {
        let neighbour = self.neighbours.get(to, now).filter(|_| !self.suspended.contains(&to))?;
        let stability = if self.stability.is_some() { neighbour.data.stability? } else { 1.0 };
        let quality = neighbour.data.delivery * stability;
        (quality > 0.0 && now - neighbour.heard <= self.timeout).then_some(quality)
    }

    /// Leaves a neighbour unused until it is heard again.
    pub fn suspend(&mut self, neighbour: NodeId, now: Time) {
        self.suspended
            .retain(|&node| node != neighbour && self.neighbours.get(node, now).is_some());
        self.suspended.push(neighbour);
    }

    pub fn note_alive(&mut self, neighbour: NodeId) {
        self.suspended.retain(|&node| node != neighbour);
    }
}

impl Link {
    fn share_arrived(&self, overdue: u32, window: u32) -> f64 {
        let in_window = u128::MAX >> (u128::BITS - window);
        let arrived = (self.arrived.checked_shl(overdue).unwrap_or(0) & in_window).count_ones();
        let sent = self.last_sequence - self.first_sequence + 1 + overdue;
        f64::from(arrived) / f64::from(sent.max(LEAST_SAMPLE).min(window))
    }

    /// Eq. 7. The offset changes by the difference of the two movements; beacons are not exactly
    /// Δt apart, so that change is scaled to Δt.
    fn track(&mut self, offset: Vec2, now: Time, stability: Stability, beacon_interval: Time) {
        if let Some((then, earlier)) = self.earlier_offset {
            let elapsed = now - then;
            let is_early = (elapsed + beacon_interval / 2).secs() < stability.interval_s;
            if is_early && self.stability.is_some() {
                return;
            }
            let drift = (offset - earlier) * (stability.interval_s / elapsed.secs());
            self.stability = Some(stability.of(drift, Vec2::ZERO));
        }
        self.earlier_offset = Some((now, offset));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The qualities a → b and b → a after a minute in which b drives off at `speed_mps` and hears
    /// one in `one_in` of a's beacons, while a hears all of b's.
    fn qualities(one_in: i64, speed_mps: f64) -> [Option<f64>; 2] {
        let ids = [NodeId(0), NodeId(1)];
        let [mut a, mut b] =
            ids.map(|id| Links::new(id, &Parameters::default(), Some(Stability::PAPER)));
        let mut now = Time::ZERO;
        for beat in 0..=60 {
            now = Time::from_millis(1100 * beat);
            let there = Vec2::new(speed_mps * now.secs(), 0.0);
            let beacon = a.next_beacon(now, Vec2::ZERO);
            if beat % one_in == 0 {
                b.hear(ids[0], &beacon, now, there);
            }
            a.hear(ids[1], &b.next_beacon(now, there), now, Vec2::ZERO);
        }
        [a.quality(ids[1], now), b.quality(ids[0], now)]
            .map(|quality| quality.map(|quality| (quality * 100.0).round() / 100.0))
    }

    #[test]
    fn delivery_is_that_towards_the_neighbour_not_that_from_it() {
        assert_eq!(qualities(2, 0.0), [Some(0.5), Some(1.0)]);
    }

    #[test]
    fn stability_falls_with_relative_speed_whatever_the_gap_between_beacons() {
        assert_eq!(qualities(1, 4.0), [Some(0.75); 2]);
        assert_eq!(qualities(5, 8.0), [Some(0.1), Some(0.5)]);
        assert_eq!(qualities(1, 17.0), [None; 2]);
    }
}
