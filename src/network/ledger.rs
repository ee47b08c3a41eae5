//! Issues packets, follows them, and closes their records in order.

use super::packet::{Delivery, Fate, Finished, Loss, Origin, Packet};
use super::records::{Counters, Outcome, PacketRecord};
use crate::base::{NodeId, Time, Vec2, motion::Motion};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;

/// A packet that is stuck holds back no more records than this; its own then comes out of order.
const MOST_WAITING: usize = 100_000;

#[derive(Default)]
pub(crate) struct Ledger {
    finished: Finished,
    /// From the oldest packet still under way to the newest.
    open: VecDeque<Option<PacketRecord>>,
    first_open_id: u64,
    /// Packets before `first_open_id` that are still under way.
    overtaken: FxHashSet<u64>,
    /// By flow, and by source where it has many at once.
    routes: FxHashMap<(usize, Option<NodeId>), Route>,
}

/// How one flow's packets have travelled lately.
#[derive(Clone, Copy, Default)]
struct Route {
    /// Source, destination and path of the last delivery.
    last: Option<(NodeId, NodeId, u64)>,
    /// When a link of the route failed, and under which packet.
    broken: Option<(Time, Origin)>,
}

/// Why the packets being closed lost their last copy.
#[derive(Clone, Copy)]
pub(crate) enum Closing {
    AsNoted,
    NodeLeft(NodeId),
    RunEnded,
}

impl Ledger {
    pub fn next_id(&self) -> u64 {
        self.first_open_id + self.open.len() as u64
    }

    pub fn issue(&mut self, origin: Origin) -> Packet {
        self.open.push_back(None);
        Packet::new(origin, self.finished.clone())
    }

    fn route_of(&mut self, origin: &Origin) -> &mut Route {
        self.routes.entry((origin.flow, origin.shares_flow.then_some(origin.source))).or_default()
    }

    /// A copy has reached its destination.
    pub fn on_arrival(
        &mut self,
        packet: &Packet,
        now: Time,
        position: Vec2,
        counters: &mut Counters,
    ) {
        let first = packet.update(|fate| {
            let first = fate.delivery.is_none();
            fate.delivery.get_or_insert(Delivery { time: now, hops: packet.hops(), position });
            fate.duplicates += u32::from(!first);
            first
        });
        if !first {
            return;
        }
        let origin = packet.origin();
        let ends = (origin.source, origin.destination);
        let route = self.route_of(origin);
        if let Some((source, destination, path)) =
            route.last.replace((ends.0, ends.1, packet.path()))
            && (source, destination) == ends
        {
            counters.path_comparisons += 1;
            counters.path_changes += u64::from(path != packet.path());
        }
        // An older packet was already past the break, so it says nothing about a repair.
        if let Some((since, broken)) = route.broken.take_if(|(_, broken)| broken.id <= origin.id)
            && (broken.source, broken.destination) == ends
        {
            counters.repairs += 1;
            counters.repair_s += (now - since).secs();
        }
    }

    /// The MAC gave up on a unicast frame that carried `packet`.
    pub fn on_link_failure(&mut self, packet: &Packet, now: Time, counters: &mut Counters) {
        let route = self.route_of(packet.origin());
        if route.broken.is_none() {
            route.broken = Some((now, *packet.origin()));
            counters.route_breaks += 1;
        }
    }

    /// Whether the last copy of a packet is gone.
    pub fn has_ended(&self, packet: u64) -> bool {
        match packet.checked_sub(self.first_open_id) {
            Some(place) => matches!(self.open.get(place as usize), Some(Some(_))),
            None => !self.overtaken.contains(&packet),
        }
    }

    pub fn take_finished(&mut self) -> Option<(Origin, Fate)> {
        self.finished.borrow_mut().pop()
    }

    /// Gives a finished packet its outcome, and passes on the records that are now in order.
    pub fn close(
        &mut self,
        (origin, fate): (Origin, Fate),
        closing: Closing,
        motion: &Motion,
        now: Time,
        closed: &mut Vec<PacketRecord>,
    ) {
        let holder_left = fate.loss == Loss::Dropped && !motion.is_present(fate.holder);
        let (outcome, end_node) = match closing {
            _ if fate.delivery.is_some() => (Outcome::Delivered, origin.destination),
            Closing::NodeLeft(node) => (Outcome::Lost(Loss::NodeLeft), node),
            _ if holder_left || !motion.is_present(origin.destination) => {
                (Outcome::Lost(Loss::NodeLeft), fate.holder)
            }
            Closing::RunEnded => (Outcome::InFlight, fate.holder),
            Closing::AsNoted => (Outcome::Lost(fate.loss), fate.holder),
        };
        let (end_time, end_position) = match fate.delivery {
            Some(delivery) => (delivery.time, delivery.position),
            None => (now, motion.position(end_node, now)),
        };
        let record = PacketRecord { origin, fate, outcome, end_time, end_node, end_position };
        match origin.id.checked_sub(self.first_open_id) {
            Some(place) => self.open[place as usize] = Some(record),
            None => {
                self.overtaken.remove(&origin.id);
                closed.push(record);
            }
        }
        while matches!(self.open.front(), Some(Some(_))) || self.open.len() > MOST_WAITING {
            match self.open.pop_front().flatten() {
                Some(record) => closed.push(record),
                None => _ = self.overtaken.insert(self.first_open_id),
            }
            self.first_open_id += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::motion::Track;

    #[test]
    fn a_packet_has_ended_only_when_its_last_copy_is_gone_however_many_overtake_it() {
        let mut motion = Motion::default();
        motion.begin_epoch(Time::ZERO, Time::from_millis(1), [(NodeId(0), Track::default())]);
        let issue = |ledger: &mut Ledger| {
            ledger.issue(Origin {
                id: ledger.next_id(),
                flow: 0,
                shares_flow: false,
                source: NodeId(0),
                destination: NodeId(0),
                bytes: 1,
                category: Default::default(),
                sent: Time::ZERO,
                position: Vec2::ZERO,
                reachable: true,
            })
        };
        let end = |ledger: &mut Ledger, packet: Packet| {
            let id = packet.id();
            assert!(!ledger.has_ended(id));
            drop(packet);
            let finished = ledger.take_finished().unwrap();
            ledger.close(finished, Closing::AsNoted, &motion, Time::ZERO, &mut Vec::new());
            assert!(ledger.has_ended(id));
        };
        let ledger = &mut Ledger::default();
        let stuck = issue(ledger);
        for _ in 0..MOST_WAITING + 2 {
            let packet = issue(ledger);
            end(ledger, packet);
        }
        assert!(ledger.open.is_empty());
        end(ledger, stuck);
    }
}
