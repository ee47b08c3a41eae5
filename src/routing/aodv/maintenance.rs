//! Broken links and route errors (6.11).

use super::message::{AodvMessage, RouteError};
use super::router::{Router, Variant, settings};
use crate::routing::{Context, Frame, Outgoing, TransmitResult};
use crate::sim::NodeId;

/// DestCount is one byte.
const MOST_DESTINATIONS: usize = 255;

impl Router {
    pub fn on_transmit_result(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        frame: Frame<'_, AodvMessage>,
        result: TransmitResult,
    ) {
        let Some(neighbour) = frame.to.filter(|_| settings(context).mac_feedback) else { return };
        if result == TransmitResult::Sent {
            return self.on_sign_of_life(neighbour, context.now());
        }
        if matches!(frame.message, AodvMessage::Reply(_)) {
            self.on_reply_failed(context, neighbour);
        }
        self.on_link_broken(context, neighbour, Some(frame));
    }

    /// Ends the routes through `neighbour`, and finds other ways for the packets that were for it.
    pub fn on_link_broken(
        &mut self,
        context: &mut Context<'_, impl Variant>,
        neighbour: NodeId,
        failed: Option<Frame<'_, AodvMessage>>,
    ) {
        let (settings, now) = (settings(context), context.now());
        let mut lost = Vec::new();
        for (destination, route) in self.routes.through(neighbour, now) {
            route.invalidate(now);
            if settings.local_repair && route.hops <= settings.max_repair_ttl() {
                route.repairable_until = now + settings.active_route();
            }
            lost.push(destination);
        }
        lost.sort_unstable();

        let stranded = |frame: Frame<'_, AodvMessage>| {
            (frame.to == Some(neighbour)).then(|| match frame.message {
                AodvMessage::Data { deadline, .. } => Some((frame.packet?.clone(), *deadline)),
                _ => None,
            })
        };
        let frames = failed.and_then(stranded).into_iter().chain(context.withdraw(stranded));
        for (packet, deadline) in frames.flatten() {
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
