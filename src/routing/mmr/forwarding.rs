//! The macro and the micro level (Section II-B).

use super::table::Path;
use super::{Mmr, MmrMessage, MmrTimer, roads};
use crate::base::{NodeId, Time, Vec2};
use crate::routing::shared::buffer::{Waiting, give_up};
use crate::routing::shared::greedy;
use crate::routing::{Context, Frame, Loss, Outgoing, Packet};

/// The routing state that travels with a packet.
#[derive(Clone, Copy)]
pub(in crate::routing) struct Course {
    /// Where the source was told that the destination is.
    target: Vec2,
    /// The ends of the road there, the destination vertex first. On the air: the road and one bit.
    ends: [usize; 2],
    level: Level,
    swaps: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    /// Still at the source, which has a route to neither end.
    Undecided,
    Macro,
    Micro,
}

/// How a packet last left this node.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    next_hop: NodeId,
    level: Level,
    hops: u32,
}

enum Step {
    Send(NodeId, Course),
    /// There is no route to the vertex at present.
    Wait(Course),
    /// A hole, and no swap is left.
    DeadEnd,
}

impl Course {
    fn swapped(self) -> Self {
        let [vertex, other] = self.ends;
        Self { ends: [other, vertex], level: Level::Macro, swaps: self.swaps + 1, ..self }
    }
}

impl Mmr {
    pub(super) fn originate(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        let target = context.locate(&packet);
        let map = roads(context);
        let Some(road) = map.nearest_road(target) else {
            return context.discard(packet, Loss::NoRoute);
        };
        let mut ends = map.roads()[road].ends;
        // Between equal metrics the end nearer to the destination wins.
        let [first_m, second_m] = ends.map(|end| map.junctions()[end].position.distance(target));
        if second_m < first_m {
            ends.reverse();
        }
        self.forward(context, packet, Course { target, ends, level: Level::Undecided, swaps: 0 });
    }

    /// Passes on a packet that was received. One that comes back shows up its route as a loop.
    pub(super) fn relay(
        &mut self,
        context: &mut Context<'_, Self>,
        packet: Packet,
        course: Course,
    ) {
        let (now, vertex) = (context.now(), course.ends[0]);
        if context.settings().loop_guard
            && let Some(&mut visit) = self.visits.get_mut((packet.id(), course.swaps), now)
            && visit.level == course.level
            && packet.hops() >= visit.hops + 2
        {
            if course.level == Level::Micro {
                // Greedy steps turn back only if a position is out of date.
                self.neighbours.remove(visit.next_hop);
            } else if self.table.route(vertex, now).is_some_and(|route| route.0 == visit.next_hop) {
                self.table.remove(vertex);
            }
        }
        self.forward(context, packet, course);
    }

    /// Routes again the packet of a failed frame, and those queued for the same neighbour.
    pub(super) fn reroute(
        &mut self,
        context: &mut Context<'_, Self>,
        failed: Frame<'_, MmrMessage>,
    ) {
        let stranded = |frame: Frame<'_, MmrMessage>| match *frame.message {
            MmrMessage::Data { arrived, deadline, .. } if frame.to == failed.to => {
                Some((frame.packet?.clone(), arrived, deadline))
            }
            _ => None,
        };
        let packets = stranded(failed).into_iter().chain(context.withdraw(stranded));
        for (packet, course, deadline) in packets {
            self.forward_by(context, packet, course, deadline);
        }
    }

    pub(super) fn release_buffered(&mut self, context: &mut Context<'_, Self>) {
        if self.buffer.is_empty() {
            return;
        }
        for Waiting { packet, deadline, data } in self.buffer.take(|_| true) {
            self.send_or_keep(context, packet, data, deadline);
        }
    }

    fn forward(&mut self, context: &mut Context<'_, Self>, packet: Packet, course: Course) {
        let deadline = context.now() + context.hold_or(context.settings().buffer_timeout);
        self.forward_by(context, packet, course, deadline);
    }

    fn forward_by(
        &mut self,
        context: &mut Context<'_, Self>,
        packet: Packet,
        course: Course,
        deadline: Time,
    ) {
        if self.send_or_keep(context, packet, course, deadline) {
            context.set_timer(deadline - context.now(), MmrTimer::BufferTimeout);
        }
    }

    /// True if the packet has gone into the buffer.
    fn send_or_keep(
        &mut self,
        context: &mut Context<'_, Self>,
        packet: Packet,
        arrived: Course,
        deadline: Time,
    ) -> bool {
        let now = context.now();
        match self.step(context, packet.destination(), arrived) {
            Step::Send(next_hop, onward) => {
                let mode = match (onward.level, onward.swaps) {
                    (Level::Micro, 0) => "micro",
                    (Level::Micro, _) => "micro-swapped",
                    (_, 0) => "macro",
                    (_, _) => "macro-swapped",
                };
                let visit = Visit { next_hop, level: onward.level, hops: packet.hops() };
                self.visits.set((packet.id(), onward.swaps), visit, now);
                let header = MmrMessage::Data { onward, arrived, deadline };
                context.send(Outgoing::unicast(next_hop, header).carrying(packet, mode));
            }
            Step::Wait(course) if deadline > now => {
                self.buffer.push(context, Waiting { packet, deadline, data: course });
                return true;
            }
            Step::Wait(_) => give_up(context, packet, context.settings().buffer_timeout),
            Step::DeadEnd => context.discard(packet, Loss::NoRoute),
        }
        false
    }

    fn step(
        &mut self,
        context: &Context<'_, Self>,
        destination: NodeId,
        mut course: Course,
    ) -> Step {
        let (now, settings) = (context.now(), context.settings());
        let is_at_hand = self.neighbours.get(destination, now).is_some_and(|link| link.data > now);
        if is_at_hand && settings.shortcut {
            return Step::Send(destination, Course { level: Level::Micro, ..course });
        }
        if course.level == Level::Undecided {
            match course.ends.map(|end| self.path_to(context, end)) {
                [None, None] => return Step::Wait(course),
                [None, Some(_)] => course.ends.reverse(),
                [Some(first), Some(second)] if second.beats(first, now) => course.ends.reverse(),
                _ => {}
            }
            course.level = Level::Macro;
        }
        loop {
            let [vertex, other] = course.ends;
            let may_swap = course.swaps < settings.max_swaps;
            if course.level == Level::Micro || is_near(context, vertex) {
                let direct = is_at_hand.then_some(destination);
                if let Some(next_hop) =
                    direct.or_else(|| self.greedy_next_hop(context, course.target))
                {
                    return Step::Send(next_hop, Course { level: Level::Micro, ..course });
                }
                if !may_swap {
                    return Step::DeadEnd;
                }
            } else if let Some((next_hop, _)) = self.table.route(vertex, now) {
                return Step::Send(next_hop, course);
            } else if !(may_swap && settings.early_swap) || self.path_to(context, other).is_none() {
                return Step::Wait(course);
            }
            course = course.swapped();
        }
    }

    /// A vertex that this node is near beats any route.
    fn path_to(&self, context: &Context<'_, Self>, vertex: usize) -> Option<Path> {
        if is_near(context, vertex) {
            return Some(Path { until: context.now() + Time::from_millis(1), hops: 0 });
        }
        self.table.route(vertex, context.now()).map(|route| route.1)
    }

    fn greedy_next_hop(&mut self, context: &Context<'_, Self>, target: Vec2) -> Option<NodeId> {
        let now = context.now();
        let linked: Vec<_> =
            self.neighbours.current(now).iter().filter(|link| link.data > now).cloned().collect();
        greedy::nearest_to(target, context.position(), &linked)
    }
}

fn is_near(context: &Context<'_, Mmr>, vertex: usize) -> bool {
    let junction = roads(context).junctions()[vertex].position;
    junction.distance(context.position()) <= context.settings().threshold
}
