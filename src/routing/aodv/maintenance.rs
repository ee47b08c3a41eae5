//! Broken links and route errors (6.11).

use super::message::{AodvMessage, RouteError};
use super::router::{Router, Variant, settings};
use crate::base::{NodeId, Time};
use crate::routing::{Context, Frame, Outgoing, Packet, TransmitResult};

/// DestCount is one byte.
const MOST_DESTINATIONS: usize = 255;

impl Router {
    /// Gives the neighbour whose link is broken, if the result shows that.
    pub fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        frame: Frame<'_, AodvMessage>,
        result: TransmitResult,
    ) -> Option<NodeId> {
        let neighbour = frame.to.filter(|_| settings(context).mac_feedback)?;
        if result == TransmitResult::Sent {
            self.failures.remove(&neighbour);
            self.on_sign_of_life(neighbour, context.now());
            return None;
        }
        if matches!(frame.message, AodvMessage::Reply(_)) {
            self.on_reply_failed(context, neighbour);
        }
        let (&AodvMessage::Data { label, deadline }, Some(packet)) = (frame.message, frame.packet)
        else {
            return settings(context).control_feedback.then_some(neighbour);
        };
        let failures = self.failures.entry(neighbour).or_default();
        *failures += 1;
        if *failures >= settings(context).link_failures || deadline <= context.now() {
            return Some(neighbour);
        }
        self.transmit(context, neighbour, packet.clone(), (deadline, label), "again");
        None
    }

    /// Takes back all frames for `neighbour`, and gives the packets in them with their deadlines.
    pub fn stranded(
        context: &mut Context<'_, impl Variant>,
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
        context: &mut Context<'_, impl Variant>,
        neighbour: NodeId,
        stranded: Vec<(Packet, Time)>,
    ) {
        let now = context.now();
        self.failures.remove(&neighbour);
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
        lost.retain(|destination| !self.discoveries.contains_key(destination));
        self.report(context, &lost, false, Vec::new());
    }

    pub fn on_error(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        from: NodeId,
        error: &RouteError,
    ) {
        let now = context.now();
        let mut affected = Vec::new();
        for &(destination, sequence) in &error.unreachable {
            let route = self.routes.active(destination, now);
            let Some(route) = route.filter(|route| route.next_hop == from) else { continue };
            if !error.no_delete {
                route.invalidate(now);
                route.sequence = route.sequence.map(|own| own.at_least(Some(sequence)));
            }
            affected.push(destination);
        }
        self.report(context, &affected, error.no_delete, Vec::new());
    }

    /// Tells the precursors, and the neighbour whose packet could not be forwarded.
    pub fn report_no_route(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        destination: NodeId,
        previous_hop: Option<NodeId>,
    ) {
        if self.routes.active(destination, context.now()).is_none() {
            self.report(context, &[destination], false, Vec::from_iter(previous_hop));
        }
    }

    pub fn report_longer_routes(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        destinations: &[NodeId],
    ) {
        self.report(context, destinations, true, Vec::new());
    }

    /// Sends a RERR to `recipients` and to the precursors of `destinations`.
    fn report(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        destinations: &[NodeId],
        no_delete: bool,
        mut recipients: Vec<NodeId>,
    ) {
        let (now, was_asked) = (context.now(), !recipients.is_empty());
        let mut unreachable = Vec::new();
        for &destination in destinations {
            let mut route = self.routes.get(destination, now);
            let sequence = route.as_ref().and_then(|route| route.sequence);
            let precursors = route.as_mut().map_or_else(Vec::new, |route| match no_delete {
                true => route.precursors.clone(),
                false => std::mem::take(&mut route.precursors),
            });
            if was_asked || !precursors.is_empty() {
                unreachable.push((destination, sequence.unwrap_or_default()));
            }
            recipients.extend(precursors);
        }
        recipients.sort_unstable();
        recipients.dedup();
        for part in unreachable.chunks(MOST_DESTINATIONS) {
            // One over the limit is dropped: the next packet on the dead route brings another.
            if self.error_limit.admit(settings(context).error_rate_limit, now).is_err() {
                return;
            }
            let error = AodvMessage::Error(RouteError { no_delete, unreachable: part.to_vec() });
            match recipients[..] {
                [only] => drop(context.send(Outgoing::unicast(only, error))),
                _ => Self::broadcast(context, error),
            }
        }
    }
}
