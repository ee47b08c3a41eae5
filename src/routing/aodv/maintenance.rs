//! Broken links and route errors (6.11).

use super::message::{AodvMessage, RouteError};
use super::router::{Router, Variant, broadcast, settings};
use crate::base::{NodeId, Time};
use crate::routing::shared::advertiser::entries_per_frame;
use crate::routing::{Context, Frame, Outgoing, Packet, TransmitResult};

/// DestCount is one byte.
const MOST_DESTINATIONS: usize = 255;

impl<P: Variant> Router<P> {
    /// Gives the neighbour whose link is broken, if the result shows that.
    pub fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, P>,
        frame: Frame<'_, AodvMessage>,
        result: TransmitResult,
    ) -> Option<NodeId> {
        let neighbour = frame.to.filter(|_| settings(context).mac_feedback)?;
        if result == TransmitResult::Sent {
            self.links.clear_failures(neighbour);
            self.links.on_sign_of_life(neighbour, context.now());
            return None;
        }
        if matches!(frame.message, AodvMessage::Reply(_)) {
            self.links.on_reply_failed(context, neighbour);
        }
        let (&AodvMessage::Data { label, deadline }, Some(packet)) = (frame.message, frame.packet)
        else {
            return settings(context).control_feedback.then_some(neighbour);
        };
        // Ours: the RFC breaks the link at the first failure.
        let failures = self.links.count_failure(neighbour);
        let is_overdue = deadline <= context.now() && context.hold().is_none();
        if failures >= settings(context).link_failures || is_overdue {
            return Some(neighbour);
        }
        self.transmit(context, neighbour, packet.clone(), (deadline, label), "again");
        None
    }

    /// Takes back all frames for `neighbour`, and gives the packets in them with their deadlines.
    pub fn stranded(
        context: &mut Context<'_, P>,
        neighbour: NodeId,
        failed: Option<Frame<'_, AodvMessage>>,
    ) -> Vec<(Packet, Time)> {
        let content = |frame: Frame<'_, AodvMessage>| {
            (frame.to == Some(neighbour)).then(|| match frame.message {
                AodvMessage::Data { deadline, .. } => Some((frame.packet?.clone(), *deadline)),
                _ => None,
            })
        };
        failed.and_then(content).into_iter().chain(context.withdraw(content)).flatten().collect()
    }

    /// Ends the routes through `neighbour`, and finds other ways for the packets that were for it.
    pub fn on_link_broken(
        &mut self,
        context: &mut Context<'_, P>,
        neighbour: NodeId,
        stranded: Vec<(Packet, Time)>,
    ) {
        let now = context.now();
        self.links.clear_failures(neighbour);
        let mut lost = Vec::new();
        for (destination, route) in self.routes.through(neighbour, now) {
            route.invalidate(now);
            route.allow_repair(settings(context), now);
            lost.push(destination);
        }
        lost.sort_unstable();
        for (packet, deadline) in stranded {
            self.forward(context, packet, None, deadline);
        }
        // Precursors hear of a route under repair only if the repair fails.
        lost.retain(|&destination| !self.discoveries.includes(destination));
        self.report(context, &lost, false, Vec::new());
    }

    pub fn on_error(&mut self, context: &mut Context<'_, P>, from: NodeId, error: &RouteError) {
        let now = context.now();
        let mut affected = Vec::new();
        for &(destination, sequence) in &error.unreachable {
            let route = self.routes.active(destination, now);
            let Some(route) = route.filter(|route| route.next_hop == from) else { continue };
            if !error.no_delete {
                route.invalidate_as(sequence, now);
            }
            affected.push(destination);
        }
        self.report(context, &affected, error.no_delete, Vec::new());
    }

    /// Tells the precursors, and the neighbour whose packet could not be forwarded.
    pub fn report_no_route(
        &mut self,
        context: &mut Context<'_, P>,
        destination: NodeId,
        previous_hop: Option<NodeId>,
    ) {
        if self.routes.active(destination, context.now()).is_none() {
            self.report(context, &[destination], false, Vec::from_iter(previous_hop));
        }
    }

    /// Sends a RERR to `recipients` and to the precursors of `destinations`.
    pub fn report(
        &mut self,
        context: &mut Context<'_, P>,
        destinations: &[NodeId],
        no_delete: bool,
        mut recipients: Vec<NodeId>,
    ) {
        let (now, was_asked) = (context.now(), !recipients.is_empty());
        let mut unreachable = Vec::new();
        for &destination in destinations {
            let route = self.routes.get(destination, now);
            let sequence = route.as_ref().and_then(|route| route.sequence);
            let precursors = route.map_or_else(Vec::new, |old| old.precursors_to_tell(no_delete));
            if was_asked || !precursors.is_empty() {
                unreachable.push((destination, sequence.unwrap_or_default()));
            }
            recipients.extend(precursors);
        }
        recipients.sort_unstable();
        recipients.dedup();
        let per_frame = entries_per_frame(context, u32::MAX, 4, 8).min(MOST_DESTINATIONS);
        for part in unreachable.chunks(per_frame) {
            // One over the limit is dropped: the next packet on the dead route brings another.
            if self.error_limit.admit(settings(context).error_rate_limit, now).is_err() {
                return;
            }
            let error = AodvMessage::Error(RouteError { no_delete, unreachable: part.to_vec() });
            match recipients[..] {
                [only] => drop(context.send(Outgoing::unicast(only, error))),
                _ => broadcast(context, error),
            }
        }
    }
}
