//! A node's part in one packet's journey: its states, what it may hear, and the transitions.
//!
//! ```text
//!  first heard ─▶ Contending ─sent─▶ AwaitingRelay ─S3─▶ Watching ─▶ Relayed
//!                  S4 │ ▲ recovery     ╰─retransmit─╯       ╰─▶ Contending, with the flag
//!                   Silenced
//! ```

use super::messages::{Ack, Header};
use crate::base::NodeId;

#[derive(Clone, Copy)]
pub(super) struct Part {
    pub state: State,
    /// The node from whose broadcast it took the packet.
    pub previous: Option<NodeId>,
    /// The recovery flag of the copy that it took.
    pub recovery: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    /// Its copy is in the MAC's queue.
    Contending,
    /// It has no copy, and has sent none.
    Silenced,
    /// It has broadcast the packet and heard of no relay. It stays so at a dead end.
    AwaitingRelay,
    /// This relay has taken over, and may yet prove to be a dead end.
    Watching(NodeId),
    /// This relay has taken over, and needs no watching.
    Relayed(NodeId),
    /// The destination has the packet. With the relay, if this node had one.
    Arrived(Option<NodeId>),
}

impl State {
    pub fn relay(self) -> Option<NodeId> {
        match self {
            Self::Watching(relay) | Self::Relayed(relay) | Self::Arrived(Some(relay)) => {
                Some(relay)
            }
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Event {
    /// This relay has taken over this node's own broadcast.
    RelayedBy(NodeId),
    /// `relay` has taken over another's broadcast. If `is_ahead`, its copy makes this node's needless.
    PassedOn { forwarder: Option<NodeId>, relay: NodeId, is_ahead: bool },
    /// The packet has arrived, and `relay` said so or took it there.
    Delivered { relay: NodeId, from_here: bool },
    /// The node from which this one took the packet has sent it again.
    Retransmitted,
    /// The packet has come back with the recovery flag.
    Recovery,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    Contend,
    /// Take this node's copy out of the MAC's queue.
    Withdraw,
    /// Eq. 3, after a success.
    NarrowWindow,
    /// Send the relay ACK. It names the first relay, so that a second one stops.
    Acknowledge,
    /// Tell the previous node, after a contention, that this one has relayed the packet.
    Answer,
}

impl Part {
    /// What a data frame means to node `me`. One from before the recovery means nothing.
    #[inline]
    pub fn on_data(self, me: NodeId, from: NodeId, heard: &Header, ahead: bool) -> Option<Event> {
        if heard.recovery != self.recovery {
            heard.recovery.then_some(Event::Recovery)
        } else if self.previous == Some(from) {
            Some(Event::Retransmitted)
        } else if heard.previous == Some(me) {
            Some(Event::RelayedBy(from))
        } else {
            Some(Event::PassedOn { forwarder: heard.previous, relay: from, is_ahead: ahead })
        }
    }

    /// What an ACK means to node `me`.
    #[inline]
    pub fn on_ack(self, me: NodeId, ack: &Ack) -> Option<Event> {
        let Ack { forwarder, relay, .. } = *ack;
        if ack.delivered {
            Some(Event::Delivered { relay, from_here: forwarder == me })
        } else if ack.recovery != self.recovery {
            None
        } else if forwarder == me {
            Some(Event::RelayedBy(relay))
        } else {
            let is_ahead = !ack.from_relay && self.previous == Some(forwarder) && relay != me;
            Some(Event::PassedOn { forwarder: Some(forwarder), relay, is_ahead })
        }
    }

    /// Moves to the next state, and gives what to do there. No two arms before the last match the
    /// same pair, so their order does not matter.
    #[inline]
    pub fn take(&mut self, event: Event) -> &'static [Action] {
        use {Action::*, Event::*, State::*};
        let (state, actions): (_, &[_]) = match (self.state, event) {
            // The paper. S3: the forwarder acknowledges its relay, or the destination.
            (AwaitingRelay, RelayedBy(relay)) => {
                (Watching(relay), &[Withdraw, NarrowWindow, Acknowledge])
            }
            (AwaitingRelay, Delivered { relay, from_here: true }) => {
                (Arrived(Some(relay)), &[Withdraw, NarrowWindow, Acknowledge])
            }
            // S4: the losers drop their copies. The relay's own candidates have only just begun.
            (Contending, RelayedBy(relay) | PassedOn { relay, .. })
                if self.previous != Some(relay) =>
            {
                (Silenced, &[Withdraw])
            }
            (Contending, Delivered { .. }) => (Arrived(None), &[Withdraw]),
            (Silenced, Delivered { .. }) => (Arrived(None), &[]),
            // III-C: a relay that is relayed is no dead end. Recovery gives all others a new chance.
            (Watching(relay), PassedOn { forwarder, .. }) if forwarder == Some(relay) => {
                (Relayed(relay), &[])
            }
            (Contending | Silenced | Watching(_) | Relayed(_), Recovery) => {
                (Silenced, &[Withdraw, Contend])
            }

            // Our additions, for frames that get lost. The sender has heard no relay:
            (Silenced, Retransmitted) => (Silenced, &[Contend]),
            (AwaitingRelay | Watching(_) | Relayed(_) | Arrived(Some(_)), Retransmitted) => {
                (self.state, &[Answer])
            }
            // A relay has missed the ACK, or there are two:
            (Watching(_) | Relayed(_) | Arrived(Some(_)), RelayedBy(_)) => {
                (self.state, &[Acknowledge])
            }
            (
                Watching(relay) | Relayed(relay) | Arrived(Some(relay)),
                Delivered { from_here, .. },
            ) => (Arrived(Some(relay)), if from_here { &[Acknowledge] } else { &[] }),
            // Two copies are under way, and the other has got further:
            (AwaitingRelay, PassedOn { relay, is_ahead: true, .. }) => {
                (Relayed(relay), &[Withdraw])
            }
            (AwaitingRelay, Delivered { relay, from_here: false }) => {
                (Arrived(Some(relay)), &[Withdraw])
            }

            _ => (self.state, &[]),
        };
        self.state = state;
        actions
    }

    /// The ACK in which this node says that `relay` has taken over from `forwarder`.
    pub fn ack(self, packet: u64, forwarder: NodeId, relay: NodeId, from_relay: bool) -> Ack {
        let delivered = matches!(self.state, State::Arrived(_));
        Ack { packet, forwarder, relay, recovery: self.recovery, delivered, from_relay }
    }
}
